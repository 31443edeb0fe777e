"""Probability distributions in the form that the solvers use, and their sums.

`kinds` has `Law` and its plain kinds, with `quantiles` for speed and `tabulation` for those that
have no formula. `counts` and `tables` hold many tabulated laws as one array, and `stacks` joins any
kinds. Every array takes NumPy's indices. `sums.running_totals` adds up demand for all the models:
by a formula, in `counts`, in `lists`, or on `grids` with their `tails`. `negatives` warns of demand
below zero.
"""

from planlib.core import moved
from planlib.core.laws.kinds import (
    EDGE,
    Continuous,
    Discrete,
    Histogram,
    Law,
    Normal,
    as_discrete,
    is_discrete,
    standard_density,
)
from planlib.core.laws.stacks import Composite, stack

__all__ = [
    "EDGE",
    "Composite",
    "Continuous",
    "Discrete",
    "Histogram",
    "Law",
    "Normal",
    "as_discrete",
    "is_discrete",
    "stack",
    "standard_density",
]
__getattr__ = moved.lookup(__name__)
