"""The two planning problems: meet one uncertain demand, or choose among customer classes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from planlib.core import checks
from planlib.core.axes import Axis
from planlib.core.errors import InfeasibleError, InputError
from planlib.core.labels import by_label, in_order, numbers
from planlib.core.types import Array
from planlib.robust.stage import PER_PERIOD, Stage
from planlib.robust.uncertainty import period_values, protection, square_root_budgets

MAX_CLASSES = 50
MAX_ORDERS = 10_000  # classes × periods


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Meet an uncertain demand at the least worst-case cost (the paper's RO-CPP).

    With ``budget_factor=0`` it is the plan on averages (CPP).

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
    mean: Any
    sd: Any = 0.0
    variability: float = 1.0
    budget_factor: float = 1.0
    periods: Any = None

    def __post_init__(self) -> None:
        periods = Axis("period", self.periods, building=True)
        mean = period_values("mean", by_label("mean", self.mean, periods))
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
        return checks.frozen(protection(self.variability * self.sd, self.budgets))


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
        What is already promised for each period, at most the mean demand.
    name
        A label for tables and plots.
    """

    price: Any
    mean: Any
    sd: Any = 0.0
    budget_scale: float = 1.0
    committed: Any = 0.0
    name: Any = None

    def __post_init__(self) -> None:
        periods = Axis("period")
        mean = period_values("mean", by_label("mean", self.mean, periods))
        for field in ("price", "sd", "committed"):
            given = by_label(field, getattr(self, field), periods)
            checks.store(self, **{field: checks.per_period(field, given, len(mean), at_least=0)})
        checks.everywhere("committed", self.committed, self.committed <= mean, "at most the mean")
        scale = checks.number("budget_scale", self.budget_scale, at_least=0)
        if periods.names:  # the mean carries the labels of all four to the problem
            mean = numbers("mean", pd.Series(mean, periods.names))
        checks.store(self, mean=mean, budget_scale=scale)


@dataclass(frozen=True, eq=False, kw_only=True)
class ClassProblem:
    """Choose what to promise each class, for the most profit (the paper's RO-CPPMC).

    No class is promised more, up to any period, than its lowest demand within the budget.
    With ``budget_factor=0`` the limit is the mean demand (CPPMC).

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
    periods: Any = None

    def __post_init__(self) -> None:
        classes = checks.instances("classes", self.classes, CustomerClass)
        lengths = sorted({len(group.mean) for group in classes})
        if len(lengths) > 1:
            raise checks.refuse("classes", "given a mean for the same number of periods", lengths)
        most = min(MAX_CLASSES, MAX_ORDERS // lengths[0])
        if len(classes) > most:
            raise InputError(f"classes must be at most {most} here; got {len(classes):,}.")
        periods = Axis("period", self.periods, building=True)
        checks.store(self, classes=tuple(_in_order(group, periods) for group in classes))
        checks.labels("the names of the classes", self.names, len(classes))
        _check_shared_fields(self, periods, lengths[0])

    @property
    def names(self) -> tuple[Any, ...]:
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
        return checks.frozen([protection(*pair) for pair in pairs])

    @property
    def limits(self) -> Array:
        """The most that may be promised up to each period, classes × periods; never below 0."""
        return np.maximum(self.mean.cumsum(axis=1) - self.protection, 0.0)


AnyProblem = Problem | ClassProblem


def stacked(problem: ClassProblem, field: str) -> Array:
    """A field of the classes as an array, classes × periods."""
    return np.array([getattr(group, field) for group in problem.classes])


def _in_order(group: CustomerClass, periods: Axis) -> CustomerClass:
    if not (axes := getattr(group.mean, "axes", None)):
        return group
    places = periods.order("a class's mean", axes[0])
    if places == sorted(places):
        return group
    fields = {name: getattr(group, name)[places] for name in ("price", "mean", "sd", "committed")}
    return replace(group, **fields)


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


def check_problem(problem: Any) -> None:
    """Refuse anything but the two kinds of problem."""
    if not isinstance(problem, AnyProblem):
        raise checks.refuse("problem", "a robust.Problem or a robust.ClassProblem", problem)


def check_feasible(problem: AnyProblem) -> None:
    """Raise if past promises already pass a limit. Nothing else can make a problem infeasible."""
    check_problem(problem)
    if isinstance(problem, Problem):
        return
    promised = stacked(problem, "committed").cumsum(axis=1)
    # The allowance is for rounding, when the commitments were taken from an earlier plan.
    allowed = promised - 1e-12 * problem.mean.sum(axis=1, keepdims=True)
    broken = np.argwhere(allowed > problem.limits)
    if not len(broken):
        return
    n, t = broken[0]
    reach = min(_largest_factor(problem, other, allowed[other]) for other in set(broken[:, 0]))
    raise InfeasibleError(
        f"{problem.names[n]} has {promised[n, t]:,.6g} units committed up to period "
        f"{problem.periods[t]}, but its demand may be as low as {problem.limits[n, t]:,.6g}. "
        f"The commitments allow a budget_factor of at most {np.floor(reach * 1e4) / 1e4:g}."
    )


def _largest_factor(problem: ClassProblem, n: int, promised: Array) -> float:
    group = problem.classes[n]

    def room(factor: float) -> float:
        budgets = square_root_budgets(group.budget_scale * factor, len(promised))
        lowest = group.mean.cumsum() - protection(problem.variability * group.sd, budgets)
        return 1.0 if np.all(promised <= np.maximum(lowest, 0)) else -1.0

    return optimize.bisect(room, 0, problem.budget_factor, xtol=1e-9)


def natural_units(problem: AnyProblem) -> tuple[float, float]:
    """A typical quantity and a typical unit cost. HiGHS's tolerances suit numbers near 1."""
    stage = problem.stage
    demand = np.atleast_2d(problem.mean).sum(axis=0).max()
    stocks = (problem.protection.max(), stage.initial_wip, abs(stage.initial_inventory))
    rates = [getattr(stage, name) for name in PER_PERIOD if name != "capacity"]
    if isinstance(problem, ClassProblem):
        rates.append(stacked(problem, "price"))
    positive = sorted(rate for rate in map(np.max, rates) if rate > 0) or [1.0]
    return float(max(demand, *stocks)) or 1.0, float(positive[(len(positive) - 1) // 2])


def class_shares(problem: ClassProblem, least: float) -> Array:
    """Each class's largest demand in natural units. A method resolves none below its `least`."""
    shares = problem.mean.max(axis=1) / natural_units(problem)[0]
    for n in np.flatnonzero((shares > 0) & (shares < least))[:1]:
        raise InputError(
            f"The demand of {problem.names[n]} is below {least:g} of the problem's largest "
            "quantity, which is too little for this method to see. Leave the class out"
            + (", or use method='direct'." if least > 1e-13 else ".")
        )
    return shares
