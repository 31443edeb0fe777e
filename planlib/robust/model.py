"""A congested stage and its two problems: meet one demand, or choose among customer classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis
from planlib.core.inputs.labels import Labelled, by_label, in_order, numbers
from planlib.core.types import Array, Label, Labels, Numbers, PerPeriod, frozen

MAX_PERIODS = 1_000
MAX_CLASSES = 50
MAX_ORDERS = 10_000  # classes × periods
# Full capacity takes infinite WIP, so with free WIP there would be no best plan without a limit.
MAX_UTILIZATION = 0.9999
BY_CLASS = ("mean", "price", "sd", "committed")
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
        for name in PER_PERIOD:
            given = getattr(self, name)
            values = numbers(name, given, unlimited=name == "capacity", at_least=0)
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
    def curvature(self) -> Numbers:
        """The constant of the clearing function, in units of WIP; 0 without congestion or limit."""
        return np.where(np.isinf(self.capacity), 0.0, self.capacity) * clearing_time(self)

    def at(self, t: int) -> "Stage":
        """The stage with the capacity and the costs of period `t`, which counts from 0."""
        varying = {name: getattr(self, name) for name in PER_PERIOD if np.ndim(getattr(self, name))}
        last = min(map(len, varying.values()), default=MAX_PERIODS) - 1
        t = checks.integer("t", t, at_least=0, at_most=last)
        return replace(self, **{name: np.asarray(values)[t] for name, values in varying.items()})

    def output(self, wip: PerPeriod) -> Numbers:
        """The most that the stage finishes in a period in which the average WIP is `wip`."""
        if np.ndim(self.capacity):
            periods = Axis("period", building=True)
            by_label("capacity", self.capacity, periods)
            periods.fix(len(self.capacity))
            wip = by_label("wip", wip, periods)
        wip = checks.array("wip", wip, at_least=0)
        if np.ndim(self.capacity):
            wip = checks.per_period("wip", wip, len(self.capacity))
        if self.lead_time == 0:
            return self.capacity + np.zeros_like(wip)
        unlimited = np.isinf(self.capacity)
        share = wip / np.maximum(self.curvature + wip, 1e-300) if self.congested else 1.0
        return np.minimum(wip / self.lead_time, self.capacity * np.where(unlimited, 1, share))


def clearing_time(stage: Stage) -> float:
    """The time that it takes to clear as much WIP as the curvature at full capacity."""
    critical = stage.critical_utilization
    return 0.0 if critical is None else stage.lead_time * (1 - critical)


def by_period(stage: Stage, periods: int) -> dict[str, Array]:
    """The capacity and the costs, each as an array with an entry for every period."""
    return {name: np.full(periods, getattr(stage, name)) for name in PER_PERIOD}


def top_utilization(stage: Stage) -> float:
    """The share of capacity that a plan may use."""
    return MAX_UTILIZATION if stage.congested else 1.0


def square_root_budgets(factor: float, periods: int) -> Array:
    """The budgets factor * sqrt(t + 1). A budget of t already covers all of the first t periods."""
    t = np.arange(1, periods + 1)
    return np.minimum(factor * np.sqrt(t + 1), t)


def protection(deviations: PerPeriod, budgets: PerPeriod) -> Array:
    """The largest total deviation up to each period that its budget allows.

    >>> protection([10, 30, 20], budgets=[1, 1.5, 1.5])
    array([10., 35., 40.])
    """
    deviations = period_values("deviations", deviations)
    periods = len(deviations)
    budgets = checks.per_period("budgets", budgets, periods, at_least=0)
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
        periods = Axis("period", self.periods, building=True)
        mean = period_values("mean", by_label("mean", self.mean, periods))
        periods.fix(len(mean))
        sd = checks.per_period("sd", by_label("sd", self.sd, periods), len(mean), at_least=0)
        checks.store(self, mean=mean, sd=sd)
        _check_shared_fields(self, periods, len(mean))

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
        # Labels wait for the problem, which knows the order of the periods.
        given = {name: checks.as_given(getattr(self, name)) for name in BY_CLASS}
        given["mean"] = self.mean  # its length is the horizon
        given = {name: numbers(name, values, at_least=0) for name, values in given.items()}
        count = len(period_values("mean", given["mean"]))
        for name, values in given.items():
            plain = checks.per_period(name, values, count)
            checks.store(self, **{name: values if isinstance(values, Labelled) else plain})
        if not any(isinstance(given[name], Labelled) for name in ("mean", "committed")):
            fits = self.committed <= self.mean
            checks.everywhere("committed", self.committed, fits, "at most the mean")
        scale = checks.number("budget_scale", self.budget_scale, at_least=0)
        checks.store(self, budget_scale=scale)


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
        classes = checks.instances("classes", self.classes, CustomerClass)
        lengths = sorted({len(group.mean) for group in classes})
        if len(lengths) > 1:
            raise checks.refuse("classes", "given a mean for the same number of periods", lengths)
        most = min(MAX_CLASSES, MAX_ORDERS // lengths[0])
        if len(classes) > most:
            raise InputError(f"classes must be at most {most} here; got {len(classes):,}.")
        periods = Axis("period", self.periods, building=True)
        classes = tuple(in_order(group, ["mean"], periods) for group in classes)
        periods.fix(lengths[0])
        if getattr(self.classes, "notes", None) is not None:
            periods.lent_by = None  # `read_classes` set these labels, and not the user
        checks.store(self, classes=tuple(in_order(group, BY_CLASS, periods) for group in classes))
        checks.labels("the names of the classes", self.names, len(classes))
        _check_shared_fields(self, periods, lengths[0])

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


def stacked(problem: ClassProblem, field: str) -> Array:
    """A field of the classes as an array, classes × periods."""
    return np.array([getattr(group, field) for group in problem.classes])


def _check_shared_fields(problem: AnyProblem, periods: Axis, count: int) -> None:
    stage = in_order(checks.instance("stage", problem.stage, Stage), PER_PERIOD, periods)
    for name in PER_PERIOD:
        if np.ndim(getattr(stage, name)):
            checks.per_period(name, getattr(stage, name), count, unlimited=True)
    checks.store(
        problem,
        stage=stage,
        variability=checks.number("variability", problem.variability, at_least=0),
        budget_factor=checks.number("budget_factor", problem.budget_factor, at_least=0),
        periods=periods.labels(count),
    )


def check_problem(problem: object) -> None:
    """Refuse anything but the two kinds of problem."""
    if not isinstance(problem, AnyProblem):
        raise checks.refuse("problem", "a robust.Problem or a robust.ClassProblem", problem)


def period_values(name: str, value: PerPeriod) -> Array:
    """The non-negative values that set the horizon. A single number is one period."""
    values = np.atleast_1d(checks.array(name, value, at_least=0))
    if values.ndim > 1 or len(values) > MAX_PERIODS:
        raise checks.refuse(name, f"one number a period, for at most {MAX_PERIODS:,}", value)
    return values
