"""What makes `solve` fast, general and certified. `textbook.py` has the method itself.

`inputs` checks a problem, `program` turns it into arrays with `costs`, and `ending` adds what the
plan must reach. `optimum` then picks the route, and `program` proves its answer by a dual bound.

- `interior` runs first, from up to three starts, and `riccati` solves its Newton equations. Random
  demand with atoms has kinks: `cuts` then holds the costs, and `corner` moves the plan onto them.
- `lp` runs for method="lp", or if "auto" got no proof. `ending` asks it what capacity allows.
- `exchange` runs only for method="exchange", and takes its bound from the routes above.
- `replan` serves a simulation: `interior` for many runs at once, and `optimum` for any that fail.
"""
