"""The tangents that hold the clearing function in a linear program."""

import numpy as np

from planlib.core.types import Array, Indices, Numbers
from planlib.robust._engine.inputs import MAX_UTILIZATION, clearing_time
from planlib.robust.model import Stage

TOLERANCE = 1e-8  # how far output may be above the curve, as a share of a typical quantity
MAX_ROUNDS = 60
FAN = np.linspace(-0.6, 0.6, 7)  # where new tangents touch, in shares of a gap; tuned
FIRST_TANGENTS = 8  # a period; tuned: more make a larger program, and fewer take more rounds
UNCONVERGED = "The plan is still above the clearing function after the last round of tangents."


def tangent(stage: Stage, utilization: Numbers) -> tuple[Numbers, Numbers]:
    """The line share * capacity + slope * WIP that touches a congested stage's curve.

    Returns the share and the slope. Neither depends on the capacity.
    """
    return utilization**2, (1 - utilization) ** 2 / clearing_time(stage)


def spread_tangents(stage: Stage, count: int) -> Array:
    """Utilisations at which `count` tangents miss the curve by the same amount between each pair.

    Two tangents that are x apart in sqrt(1 - u) overstate output by about capacity * x**2.
    """
    if not stage.congested:
        return np.empty(0)
    first, last = np.sqrt([1 - (stage.critical_utilization or 0.0), 1 - MAX_UTILIZATION])
    return 1 - np.linspace(first, last, count) ** 2


def missing_tangents(
    stage: Stage, production: Array, wip: Array, tolerance: float
) -> tuple[Indices, Array]:
    """Where a plan is above the curve: the periods, and the utilisations of tangents to add.

    `wip` starts with the initial WIP. Each such period gets a fan of tangents, one at the plan's
    own WIP, which cuts the plan off, and the others across the gap that it was found in.
    """
    if not stage.congested:
        return np.empty(0, dtype=int), np.empty(0)
    capacity = np.full(len(production), stage.capacity)
    capacity[np.isinf(capacity)] = 0  # no curve there
    average = np.maximum(wip[:-1] + wip[1:], 0) / 2
    load = average / np.maximum(stage.curvature + average, 1e-300)
    excess = production - capacity * load
    late = np.flatnonzero((excess > tolerance) & (capacity > 0))
    gap = np.sqrt(excess[late] / capacity[late])
    fan = np.sqrt(1 - load[late, None]) + gap[:, None] * FAN
    return np.repeat(late, fan.shape[1]), np.clip(1 - fan.ravel() ** 2, 0, MAX_UTILIZATION)
