"""What makes `solve` fast, general and certified. `textbook.py` has the method itself.

`promises` turns the orders into the mean output that each variance requires. `optimum` passes that
to `multipliers` for normal or fixed demand, and otherwise to `search`: a branch and bound, with
bounds from `relaxation`. Budgets on a grid always go to `search`.
"""
