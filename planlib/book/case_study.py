"""The case study's calculations. The replay itself is `planlib.backtest`."""

import numpy as np
import pandas as pd

from planlib.core import moved
from planlib.core.estimates import Estimate, mean_of
from planlib.core.inputs import checks
from planlib.core.types import Array, Numbers

__getattr__ = moved.lookup(__name__)


def rows(table: pd.DataFrame) -> Array:
    """A table with a column for each product, as the products × months that the models take."""
    return table.to_numpy(dtype=float).T


def change(after: Numbers, before: Numbers) -> Estimate:
    """How far `after` lies above `before`, as a share: the geometric mean over pairs.

    With ratios, a small factory counts as much as a large one. With their logarithms, a halved
    cost cancels a doubled one.

    >>> f"{change([55, 180, 330], [100, 300, 500]):+.0%}"
    '−40% (−52% to −25%)'
    """
    ratios = checks.array("after", after, above=0) / checks.array("before", before, above=0)
    logs = mean_of(np.log(ratios))
    return Estimate(*np.expm1([logs.value, logs.low, logs.high]))
