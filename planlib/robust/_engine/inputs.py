"""The checks and limits of the input, and its checked fields as arrays.

`model` calls them, so they cannot import its classes. It hands over those that they need.
"""

from __future__ import annotations

from types import UnionType
from typing import TYPE_CHECKING

import numpy as np

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis
from planlib.core.inputs.labels import Labelled, by_label, in_order, numbers
from planlib.core.types import Array, PerPeriod

if TYPE_CHECKING:
    from planlib.robust.model import AnyProblem, ClassProblem, CustomerClass, Problem, Stage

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


def check_stage(stage: Stage) -> None:
    """Check what a stage can know without its problem."""
    for name in PER_PERIOD:
        given = getattr(stage, name)
        values = numbers(name, given, unlimited=name == "capacity", at_least=0)
        if values.ndim > 1:
            raise checks.refuse(name, "one number, or one for each period", values.tolist())
        checks.store(stage, **{name: values if values.ndim else float(values)})
    checks.store(
        stage,
        lead_time=checks.number("lead_time", stage.lead_time, at_least=0),
        initial_wip=checks.number("initial_wip", stage.initial_wip, at_least=0),
        initial_inventory=checks.number("initial_inventory", stage.initial_inventory),
    )
    if stage.critical_utilization is not None:
        critical = checks.number("critical_utilization", stage.critical_utilization)
        if not 0 <= critical < MAX_UTILIZATION:
            allowed = f"at least 0 and below {MAX_UTILIZATION} (write 80% as 0.8), or None"
            raise checks.refuse("critical_utilization", allowed, critical)
        checks.store(stage, critical_utilization=critical)


def checked_wip(stage: Stage, wip: PerPeriod) -> Array:
    """WIP of any shape, or one value for each period if the capacity varies."""
    if np.ndim(stage.capacity):
        periods = Axis("period", building=True)
        by_label("capacity", stage.capacity, periods)
        periods.fix(len(stage.capacity))
        wip = by_label("wip", wip, periods)
    wip = checks.array("wip", wip, at_least=0)
    if np.ndim(stage.capacity):
        wip = checks.per_period("wip", wip, len(stage.capacity))
    return wip


def values_at(stage: Stage, t: int) -> dict[str, float]:
    """The fields that vary by period, at a period `t` that they all have."""
    varying = {name: getattr(stage, name) for name in PER_PERIOD if np.ndim(getattr(stage, name))}
    last = min(map(len, varying.values()), default=MAX_PERIODS) - 1
    t = checks.integer("t", t, at_least=0, at_most=last)
    return {name: np.asarray(values)[t] for name, values in varying.items()}


def check_demand(problem: Problem, stage: type[Stage]) -> None:
    """Check a problem with one demand, whose mean sets the horizon."""
    periods = Axis("period", problem.periods, building=True)
    mean = period_values("mean", by_label("mean", problem.mean, periods))
    periods.fix(len(mean))
    sd = checks.per_period("sd", by_label("sd", problem.sd, periods), len(mean), at_least=0)
    checks.store(problem, mean=mean, sd=sd)
    _check_shared_fields(problem, stage, periods, len(mean))


def check_class(group: CustomerClass) -> None:
    """Check a class. Labels wait for the problem, which knows the order of the periods."""
    given = {name: checks.as_given(getattr(group, name)) for name in BY_CLASS}
    given["mean"] = group.mean  # its length is the horizon
    given = {name: numbers(name, values, at_least=0) for name, values in given.items()}
    count = len(period_values("mean", given["mean"]))
    for name, values in given.items():
        plain = checks.per_period(name, values, count)
        checks.store(group, **{name: values if isinstance(values, Labelled) else plain})
    if not any(isinstance(given[name], Labelled) for name in ("mean", "committed")):
        fits = group.committed <= group.mean
        checks.everywhere("committed", group.committed, fits, "at most the mean")
    scale = checks.number("budget_scale", group.budget_scale, at_least=0)
    checks.store(group, budget_scale=scale)


def check_classes(problem: ClassProblem, stage: type[Stage], kind: type[CustomerClass]) -> None:
    """Check a problem with classes, whose means set the horizon."""
    classes = checks.instances("classes", problem.classes, kind)
    lengths = sorted({len(group.mean) for group in classes})
    if len(lengths) > 1:
        raise checks.refuse("classes", "given a mean for the same number of periods", lengths)
    most = min(MAX_CLASSES, MAX_ORDERS // lengths[0])
    if len(classes) > most:
        raise InputError(f"classes must be at most {most} here; got {len(classes):,}.")
    periods = Axis("period", problem.periods, building=True)
    classes = tuple(in_order(group, ["mean"], periods) for group in classes)
    periods.fix(lengths[0])
    if getattr(problem.classes, "notes", None) is not None:
        periods.lent_by = None  # `read_classes` set these labels, and not the user
    checks.store(problem, classes=tuple(in_order(group, BY_CLASS, periods) for group in classes))
    checks.labels("the names of the classes", problem.names, len(classes))
    _check_shared_fields(problem, stage, periods, lengths[0])


def check_kind(kinds: UnionType, problem: object) -> None:
    """Refuse anything but the two kinds of problem."""
    if not isinstance(problem, kinds):
        raise checks.refuse("problem", "a robust.Problem or a robust.ClassProblem", problem)


def checked_set(deviations: PerPeriod, budgets: PerPeriod) -> tuple[Array, Array]:
    """The deviations and the budgets of an uncertainty set, one of each for every period."""
    deviations = period_values("deviations", deviations)
    return deviations, checks.per_period("budgets", budgets, len(deviations), at_least=0)


def _check_shared_fields(problem: AnyProblem, kind: type[Stage], periods: Axis, count: int) -> None:
    stage = in_order(checks.instance("stage", problem.stage, kind), PER_PERIOD, periods)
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


def period_values(name: str, value: PerPeriod) -> Array:
    """The non-negative values that set the horizon. A single number is one period."""
    values = np.atleast_1d(checks.array(name, value, at_least=0))
    if values.ndim > 1 or len(values) > MAX_PERIODS:
        raise checks.refuse(name, f"one number a period, for at most {MAX_PERIODS:,}", value)
    return values


def by_period(stage: Stage, periods: int) -> dict[str, Array]:
    """The capacity and the costs, each as an array with an entry for every period."""
    return {name: np.full(periods, getattr(stage, name)) for name in PER_PERIOD}


def stacked(problem: ClassProblem, field: str) -> Array:
    """A field of the classes as an array, classes × periods."""
    return np.array([getattr(group, field) for group in problem.classes])


def clearing_time(stage: Stage) -> float:
    """The curvature for each unit of capacity: the time to clear that much WIP."""
    critical = stage.critical_utilization
    return 0.0 if critical is None else stage.lead_time * (1 - critical)


def top_utilization(stage: Stage) -> float:
    """The share of capacity that a plan may use."""
    return MAX_UTILIZATION if stage.congested else 1.0
