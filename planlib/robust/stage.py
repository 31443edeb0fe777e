"""The production stage: its costs, and how much it can finish with a given load."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from planlib.core import checks, labels
from planlib.core.axes import Axis
from planlib.core.types import Array

# Full capacity takes infinite WIP, so with free WIP there would be no best plan without a limit.
MAX_UTILIZATION = 0.9999
PER_PERIOD = (
    "capacity",
    "release_cost",
    "production_cost",
    "wip_cost",
    "holding_cost",
    "backlog_cost",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage:
    """One production stage, which turns releases into finished stock.

    The capacity and each cost take one number, or one for each period.

    Parameters
    ----------
    capacity
        The most that can be finished in a period. Infinity means no limit.
    lead_time
        The periods that a unit spends in the stage when it is not congested. With 0, no work in
        process (WIP) is needed and there is no congestion.
    critical_utilization
        The share of capacity above which the lead time grows, or None for no congestion.
        A congested stage is never planned above 99.99% of its capacity.
    release_cost, production_cost
        The cost of starting a unit and of finishing it.
    wip_cost, holding_cost, backlog_cost
        The cost of a unit of WIP, of stock and of backlog at the end of a period.
    initial_wip, initial_inventory
        The WIP and the net stock at the start. A negative stock is a backlog.

    Examples
    --------
    >>> stage = Stage(capacity=200, lead_time=2, critical_utilization=0.8,
    ...               holding_cost=10, backlog_cost=60)
    >>> stage.output([100, 320, 720]).round(6)
    array([ 50., 160., 180.])
    """

    capacity: Any
    lead_time: float
    critical_utilization: float | None = None
    release_cost: Any = 0.0
    production_cost: Any = 0.0
    wip_cost: Any = 0.0
    holding_cost: Any
    backlog_cost: Any
    initial_wip: float = 0.0
    initial_inventory: float = 0.0

    def __post_init__(self) -> None:
        for name in PER_PERIOD:
            given = getattr(self, name)
            values = labels.numbers(name, given, unlimited=name == "capacity", at_least=0)
            if values.ndim > 1:
                raise checks.refuse(name, "one number, or one for each period", values.tolist())
            checks.store(self, **{name: values if values.ndim else float(values)})
        checks.store(
            self,
            lead_time=checks.number("lead_time", self.lead_time, at_least=0),
            initial_wip=checks.number("initial_wip", self.initial_wip, at_least=0),
            initial_inventory=checks.number("initial_inventory", self.initial_inventory),
        )
        if self.critical_utilization is not None:
            critical = checks.number("critical_utilization", self.critical_utilization)
            if not 0 <= critical < MAX_UTILIZATION:
                allowed = f"at least 0 and below {MAX_UTILIZATION} (write 80% as 0.8), or None"
                raise checks.refuse("critical_utilization", allowed, critical)
            checks.store(self, critical_utilization=critical)

    @property
    def congested(self) -> bool:
        """Whether the lead time grows with the load."""
        return self.critical_utilization is not None and self.lead_time > 0

    @property
    def curvature(self) -> Any:
        """The constant of the clearing function, in units of WIP; 0 without congestion or limit."""
        return np.nan_to_num(self.capacity, posinf=0) * _delay(self)

    def output(self, wip: Any) -> Any:
        """The most that the stage finishes in a period in which the average WIP is `wip`."""
        if np.ndim(self.capacity):
            periods = Axis("period")
            labels.by_label("capacity", self.capacity, periods)
            wip = labels.by_label("wip", wip, periods)
        wip = checks.array("wip", wip, at_least=0)
        if np.ndim(self.capacity):
            wip = checks.per_period("wip", wip, len(self.capacity))
        if self.lead_time == 0:
            return self.capacity + np.zeros_like(wip)
        unlimited = np.isinf(self.capacity)
        share = wip / np.maximum(self.curvature + wip, 1e-300) if self.congested else 1.0
        return np.minimum(wip / self.lead_time, self.capacity * np.where(unlimited, 1, share))


def tangent(stage: Stage, utilization: Any) -> tuple[Any, Any]:
    """The line share * capacity + slope * WIP that touches a congested stage's curve.

    Returns the share and the slope. Neither depends on the capacity.
    """
    return utilization**2, (1 - utilization) ** 2 / _delay(stage)


def _delay(stage: Stage) -> float:
    """The time that it takes to clear as much WIP as the curvature at full capacity."""
    critical = stage.critical_utilization
    return 0.0 if critical is None else stage.lead_time * (1 - critical)


def by_period(stage: Stage, periods: int) -> dict[str, Array]:
    """The capacity and the costs, each as an array with an entry for every period."""
    return {name: np.full(periods, getattr(stage, name)) for name in PER_PERIOD}


def top_utilization(stage: Stage) -> float:
    """The share of capacity that a plan may use."""
    return MAX_UTILIZATION if stage.congested else 1.0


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
) -> tuple[Any, Array]:
    """Where a plan is above the curve: the periods, and the utilisations of tangents to add.

    `wip` starts with the initial WIP. Each such period gets a fan of tangents, one at the plan's
    own WIP, which cuts the plan off, and the others across the gap that it was found in.
    """
    if not stage.congested:
        return np.empty(0, dtype=int), np.empty(0)
    capacity = np.nan_to_num(np.full(len(production), stage.capacity), posinf=0)  # no curve there
    average = np.maximum(wip[:-1] + wip[1:], 0) / 2
    load = average / np.maximum(stage.curvature + average, 1e-300)
    excess = production - capacity * load
    late = np.flatnonzero((excess > tolerance) & (capacity > 0))
    gap = np.sqrt(excess[late] / capacity[late])
    fan = np.sqrt(1 - load[late, None]) + gap[:, None] * np.linspace(-0.6, 0.6, 7)
    return np.repeat(late, fan.shape[1]), np.clip(1 - fan.ravel() ** 2, 0, MAX_UTILIZATION)
