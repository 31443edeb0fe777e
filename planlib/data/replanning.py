"""The standard deviations that set the safety stock when a new plan is made in every period.

Arrays are products × periods.
"""

import numpy as np

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.types import Array

REPAIR = 6  # chosen on the tuning factories of `tests/benchmarks/backtesting.py`


def guard(response: Array, shared: float, repair: int, lead_time: int = 0) -> Array:
    """The standard deviations of cumulative demand to plan with, for each period of release.

    No plan can react to the errors from a release to the period of its arrival, so those count in
    full. Later plans correct earlier errors. Errors that cancel between products need no extra
    capacity, so only the part `shared` counts. Every error is assumed to be corrected within
    `repair` periods.
    """
    own, unrepaired = np.empty((2, len(response), response.shape[1] - lead_time))
    effects = response[:, :lead_time].sum(axis=1)
    for t in range(own.shape[1]):
        effects += response[:, t + lead_time]
        own[:, t] = np.linalg.norm(effects[:, t : t + lead_time + 1], axis=1)
        unrepaired[:, t] = np.linalg.norm(
            effects[:, max(t + 1 - repair, 0) : t + lead_time + 1], axis=1
        )
    own = np.maximum.accumulate(own, axis=1)  # stock, once made, stays
    # The last period has only its own error: the terminal constraint forces its stock at any cost.
    unrepaired[:, -1] = 0
    return own + shared * np.maximum(unrepaired - own, 0)


def checked_lead_time(lead_time: int, horizon: int) -> int:
    """A lead time short enough for something to arrive within the horizon."""
    if checks.integer("lead_time", lead_time) >= horizon:
        raise InputError(
            f"lead_time must be less than the forecast's horizon of {horizon}, or nothing arrives "
            f"within it; got {lead_time}. Add the lead time to the horizon."
        )
    return int(lead_time)
