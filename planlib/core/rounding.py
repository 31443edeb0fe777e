"""The one way in which a computed value is brought back within its bounds."""

import numpy as np

from planlib.core.errors import SolverError
from planlib.core.types import Numbers


def settled(
    what: str, values: Numbers, low: Numbers, high: Numbers = np.inf, *, noise: Numbers
) -> Numbers:
    """The values within their bounds. One that was further out than `noise` shows a failure.

    >>> settled("A risk", [-1e-12, 0.3], 0, 1, noise=1e-9)
    array([0. , 0.3])
    """
    nearest = np.clip(values, low, high)
    fine = np.abs(nearest - values) <= noise
    if not np.all(fine):
        found, bound = (np.broadcast_to(v, fine.shape)[~fine][0] for v in (values, nearest))
        raise SolverError(
            f"{what} came out as {found:.9g}"
            + (f", past its bound of {bound:.9g}" if np.isfinite(found) else "")
            + ". The computation has failed on this input, so no answer is given."
        )
    return nearest
