"""The lot-sizing problem: one product, a setup cost, and demand that may be backlogged."""

from dataclasses import dataclass

import numpy as np

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis
from planlib.core.inputs.distributions import as_law
from planlib.core.inputs.labels import by_label
from planlib.core.laws.kinds import Law
from planlib.core.laws.stacks import stack
from planlib.core.laws.sums import running_totals
from planlib.core.types import Distribution, Labels, PerPeriod

MAX_PERIODS = 1_000
COSTS = ("setup_cost", "unit_cost", "holding_cost", "backlog_cost")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """When to produce one product, and how much.

    In each period production arrives first, demand follows, and the stock or backlog at the end
    is charged. Nothing is paid or recovered after the last period. A demand below zero, which a
    normal distribution allows, is a return to stock in every method of this package.

    Each cost and the capacity is one number for all periods, or one for each. A Series or dict is
    matched to `periods` by its labels.

    Parameters
    ----------
    demand
        The demand of each period, independent of the others: `scipy.stats` distributions,
        or numbers where it is deterministic. Cumulative demands are then partial sums. To plan on
        past values, give ``stats.ecdf(past)`` for each period.
    cumulative_demand
        In place of `demand`: the demand up to each period. These are taken as independent of
        each other, as Sung and Lee assume.
    setup_cost
        Paid in every period with production.
    unit_cost
        Paid for each unit produced.
    holding_cost, backlog_cost
        Paid for each unit in stock, or owed, at the end of a period.
    capacity
        The most that a period can produce. None or infinity means no limit.
    initial_inventory
        The stock at the start. A negative number is a backlog.
    periods
        Labels for tables and plots; 1, 2, ... by default.

    Examples
    --------
    >>> from scipy import stats
    >>> problem = Problem(
    ...     demand=stats.poisson([20, 40, 60]), setup_cost=100, holding_cost=1, backlog_cost=10
    ... )
    >>> problem.horizon
    3
    """

    demand: Distribution = None
    cumulative_demand: Distribution = None
    setup_cost: PerPeriod
    unit_cost: PerPeriod = 0.0
    holding_cost: PerPeriod
    backlog_cost: PerPeriod
    capacity: PerPeriod = None
    initial_inventory: float = 0.0
    periods: Labels = None

    def __post_init__(self) -> None:
        if (self.demand is None) == (self.cumulative_demand is None):
            raise InputError("Give either demand or cumulative_demand, and not both.")
        name = "cumulative_demand" if self.demand is None else "demand"
        periods = Axis("period", self.periods, building=True)
        law = as_law(name, by_label(name, getattr(self, name), periods))
        if law.shape:
            periods.fix(law.shape[0])
        values = {}
        for field in [*COSTS] + ["capacity"] * (self.capacity is not None):
            values[field] = by_label(field, getattr(self, field), periods)
            checks.array(field, values[field], unlimited=field == "capacity", at_least=0)
        horizon = law.shape[0] if law.shape else max(map(np.size, values.values()))
        if not law.shape and self.periods is not None:
            horizon = len(checks.sequence("periods", self.periods))
        checks.integer(f"the number of periods in {name}", horizon, at_most=MAX_PERIODS)
        law = demand_by_period(name, law, horizon)
        if self.demand is None:
            rising = np.diff(law.mean, prepend=0) >= -1e-9 * law.mean
            checks.everywhere(name, law.mean, rising, "on average at least its previous value")
        checks.store(
            self,
            **{name: law},
            **{f: checks.per_period(f, v, horizon, unlimited=True) for f, v in values.items()},
            initial_inventory=checks.number("initial_inventory", self.initial_inventory),
            periods=periods.labels(horizon),
        )
        if self.capacity is not None and np.isinf(self.capacity).all():
            checks.store(self, capacity=None)

    @property
    def horizon(self) -> int:
        """The number of periods."""
        return len(self.periods)

    @property
    def cumulative(self) -> Law:
        """The distribution of cumulative demand by period, with `mean`, `cdf`, `ppf`, `loss`."""
        # The sums stay with the demand, so a copy of the problem with another cost shares them.
        return self.cumulative_demand or self.demand.derived(running_totals)


def demand_by_period(name: str, value: Distribution, horizon: int) -> Law:
    """A distribution for each period, none with a negative mean. One may serve all periods."""
    law = as_law(name, value)
    if not law.shape:
        law = stack([law] * horizon)
    if law.shape != (horizon,):
        raise checks.refuse(
            name, f"one distribution or number for each of {horizon} periods", value
        )
    checks.everywhere(name, law.mean, law.mean >= 0, "at least 0 on average")
    return law


def period_demand(problem: Problem) -> Law:
    """The demand of each period, which every method that looks at later decisions needs."""
    if checks.instance("problem", problem, Problem).demand is None:
        raise InputError(
            "problem must be given demand, period by period: cumulative_demand does not "
            "give the distribution of the remaining demand once a period has passed."
        )
    return problem.demand


def in_order(problem: Problem, name: str, value: PerPeriod) -> PerPeriod:
    """A per-period input in the order of the problem's periods."""
    return by_label(name, value, Axis("period", problem.periods))


def capacity_in(problem: Problem, period: int) -> float:
    """A period's capacity, which is infinite where there is no limit."""
    return np.inf if problem.capacity is None else float(problem.capacity[period])
