"""A congested stage and its two problems: meet one demand, or choose among customer classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from planlib.core import moved
from planlib.core.types import Array, Label, Labels, Numbers, PerPeriod, frozen
from planlib.robust._engine import inputs
from planlib.robust._engine.inputs import PER_PERIOD, by_period, stacked, top_utilization  # noqa: F401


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

    capacity: PerPeriod
    lead_time: float
    critical_utilization: float | None = None
    release_cost: PerPeriod = 0.0
    production_cost: PerPeriod = 0.0
    wip_cost: PerPeriod = 0.0
    holding_cost: PerPeriod
    backlog_cost: PerPeriod
    initial_wip: float = 0.0
    initial_inventory: float = 0.0

    def __post_init__(self) -> None:
        inputs.check_stage(self)

    @property
    def congested(self) -> bool:
        """Whether the lead time grows with the load."""
        return self.critical_utilization is not None and self.lead_time > 0

    @property
    def curvature(self) -> Numbers:
        """The constant of the clearing function, in units of WIP; 0 without congestion or limit."""
        spare = 0.0 if self.critical_utilization is None else 1 - self.critical_utilization
        return np.where(np.isinf(self.capacity), 0.0, self.capacity) * (self.lead_time * spare)

    def at(self, t: int) -> "Stage":
        """The stage with the capacity and the costs of period `t`, which counts from 0."""
        return replace(self, **inputs.values_at(self, t))

    def output(self, wip: PerPeriod) -> Numbers:
        """The most that the stage finishes in a period in which the average WIP is `wip`."""
        wip = inputs.checked_wip(self, wip)
        if self.lead_time == 0:
            return self.capacity + np.zeros_like(wip)
        unlimited = np.isinf(self.capacity)
        share = wip / np.maximum(self.curvature + wip, 1e-300) if self.congested else 1.0
        return np.minimum(wip / self.lead_time, self.capacity * np.where(unlimited, 1, share))


def square_root_budgets(factor: float, periods: int) -> Array:
    """The budgets factor * sqrt(t + 1). A budget of t already covers all of the first t periods."""
    t = np.arange(1, periods + 1)
    return np.minimum(factor * np.sqrt(t + 1), t)


def protection(deviations: PerPeriod, budgets: PerPeriod) -> Array:
    """The largest total deviation up to each period that its budget allows.

    `textbook.protection` takes other arguments: the budget factor in place of the budgets.

    >>> protection([10, 30, 20], budgets=[1, 1.5, 1.5])
    array([10., 35., 40.])
    """
    deviations, budgets = inputs.checked_set(deviations, budgets)
    periods = len(deviations)
    so_far = np.tril(np.tile(deviations, (periods, 1)))  # row t: periods 1 to t
    largest_first = np.sort(so_far, axis=1)[:, ::-1]
    taken = np.clip(budgets[:, None] - np.arange(periods), 0, 1)
    return (taken * largest_first).sum(axis=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Meet an uncertain demand at the least worst-case cost (the paper's RO-CPP).

    With ``budget_factor=0`` it is the nominal plan, which assumes mean demand (CPP).

    Parameters
    ----------
    stage
        The production stage.
    mean
        The mean demand of each period, for at most 1,000 periods.
    sd
        The standard deviation of demand: one number, or one for each period.
    variability
        Demand stays within this many standard deviations of its mean.
    budget_factor
        Up to period t, ``budget_factor * sqrt(t + 1)`` periods may be at their extremes.
        A factor of ``sqrt(len(mean))`` or more covers every period: the worst case.
    periods
        Labels for the periods; 1, 2, ... by default.
    """

    stage: Stage
    mean: PerPeriod
    sd: PerPeriod = 0.0
    variability: float = 1.0
    budget_factor: float = 1.0
    periods: Labels = None

    def __post_init__(self) -> None:
        inputs.check_demand(self, Stage)

    @property
    def budgets(self) -> Array:
        """The budget of uncertainty of each period."""
        return square_root_budgets(self.budget_factor, len(self.periods))

    @cached_property
    def protection(self) -> Array:
        """How far cumulative demand may be from its mean in each period."""
        return frozen(protection(self.variability * self.sd, self.budgets))


@dataclass(frozen=True, eq=False, kw_only=True)
class CustomerClass:
    """Customers who pay the same price.

    Parameters
    ----------
    price
        The revenue from an accepted unit: one number, or one for each period.
    mean, sd
        The mean demand of each period, and its standard deviation.
    budget_scale
        Multiplies the problem's budget of uncertainty for this class.
    committed
        The orders already accepted for each period, at most the mean demand.
    name
        A label for tables and plots.
    """

    price: PerPeriod
    mean: PerPeriod
    sd: PerPeriod = 0.0
    budget_scale: float = 1.0
    committed: PerPeriod = 0.0
    name: Label = None

    def __post_init__(self) -> None:
        inputs.check_class(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassProblem:
    """Choose which orders to accept from each class, for the most profit (the paper's RO-CPPMC).

    Up to any period, a class's accepted orders are at most its lowest demand in the uncertainty
    set. With ``budget_factor=0`` the limit is the mean demand (CPPMC).

    Parameters
    ----------
    stage, variability, budget_factor, periods
        As in `Problem`.
    classes
        At most 50 customer classes over the same periods, and 10,000 classes × periods.
    """

    stage: Stage
    classes: Sequence[CustomerClass]
    variability: float = 1.0
    budget_factor: float = 1.0
    periods: Labels = None

    def __post_init__(self) -> None:
        inputs.check_classes(self, Stage, CustomerClass)

    @property
    def names(self) -> tuple[Label, ...]:
        """The names of the classes; "class 1", "class 2", ... for those that have none."""
        numbered = enumerate(self.classes, start=1)
        return tuple(f"class {n}" if group.name is None else group.name for n, group in numbered)

    @property
    def mean(self) -> Array:
        """Mean demand, classes × periods."""
        return stacked(self, "mean")

    @property
    def sd(self) -> Array:
        """The standard deviation of demand, classes × periods."""
        return stacked(self, "sd")

    @property
    def budgets(self) -> Array:
        """The budgets of uncertainty, classes × periods."""
        factors = (group.budget_scale * self.budget_factor for group in self.classes)
        return np.array([square_root_budgets(factor, len(self.periods)) for factor in factors])

    @cached_property
    def protection(self) -> Array:
        """How far cumulative demand may fall below its mean, classes × periods."""
        pairs = zip(self.variability * self.sd, self.budgets, strict=True)
        return frozen([protection(*pair) for pair in pairs])

    @property
    def limits(self) -> Array:
        """The most that may be accepted up to each period, classes × periods; never below 0."""
        return np.maximum(self.mean.cumsum(axis=1) - self.protection, 0.0)


AnyProblem = Problem | ClassProblem
check_problem = partial(inputs.check_kind, AnyProblem)
__getattr__ = moved.lookup(__name__)
