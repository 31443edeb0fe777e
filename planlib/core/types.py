"""Names for what planlib's functions take and return, and the read-only array."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Position: TypeAlias = int | slice | Indices | Mask | tuple | None  # in an array's brackets
Label: TypeAlias = Hashable  # the name of a product, plant, order, class or period

# mypy cannot follow the rest. A problem swaps each input for its checked form under the same name,
# NumPy picks a number or an array by its arguments, and a Pyomo model grows its parts as it runs.
Numbers: TypeAlias = Any  # one number or an array of them, as in NumPy's functions
PerPeriod: TypeAlias = Any  # one number, or one for each period in a list, Series or dict
PerProduct: TypeAlias = Any  # likewise for products or plants, or a table of them by period
Distribution: TypeAlias = Any  # a scipy.stats distribution, a certain number, or lists of them
Input: TypeAlias = Any  # any of the last three
Labels: TypeAlias = Any  # a list, Series or index of labels
Model: TypeAlias = Any  # a Pyomo model, or a block of one
Expression: TypeAlias = Any  # a Pyomo variable, expression or constraint, with or without an index


def frozen(values: Numbers) -> Array:
    """A read-only float copy, which a later change to the original cannot reach."""
    copy = np.array(values, dtype=float)
    copy.flags.writeable = False
    return copy
