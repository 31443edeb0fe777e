"""What the four models share.

A user's input passes through `inputs/`, which checks it and turns each random quantity into one of
the `laws/`. A model solves with those, and with HiGHS through `highs` (a Pyomo model, whose numbers
`magnitudes` checks) or `matrix` (arrays). Its simulation ends in `estimates`, and its results reach
the user through `output/`. Every part may use `errors`, `rounding` and `types`.
"""

from planlib.core import moved

__getattr__ = moved.lookup(__name__)
