"""What makes `lotsize` fast, general and certified. `textbook.py` has the method itself.

`solve` builds a `cycle` of `period`s, and `rolling` does that for many stocks at once.
`risk` takes the first route that applies:

1. A closed form, if at most one period is random.
2. A list of all `paths`, if demand is discrete and they are few.
3. `laplace` inversion. Likely discrete paths and a sharp `corner` are counted apart.
4. Sampled `paths`, if the cost's distribution is too rough for that.

`optimal_policy` runs `dynamic`. `grids` puts demand on a grid for it and for route 3.
"""
