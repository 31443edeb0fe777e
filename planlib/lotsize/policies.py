"""Rules for all periods and all stocks: the optimal one, the rolling one, and Silver–Meal."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from planlib.core.inputs import checks
from planlib.core.output.progress import counted, progress
from planlib.core.output.result import Result
from planlib.core.types import Array, Numbers, PerPeriod
from planlib.lotsize._engine import dynamic
from planlib.lotsize._engine.cycle import CRITERIA, MAX_COVER
from planlib.lotsize._engine.rolling import READINGS, levels_from, seen_from
from planlib.lotsize.model import Problem, capacity_in, in_order, period_demand

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Policy(Result):
    """A rule that gives the production for any period and stock.

    `optimal_policy`, `rolling_rule` and `silver_meal` make one, and `simulate` runs it.

    Attributes
    ----------
    problem
        The problem that the rule was made for.
    name
        A label for tables and plots.
    """

    problem: Problem
    name: str

    def quantity(self, period: int, stock: Numbers) -> Numbers:
        """The production in `period`, counted from 0, for one opening stock or an array of them."""
        period = checks.integer("period", period, at_most=self.problem.horizon - 1)
        stocks = checks.array("stock", stock)
        wanted = self._levels(period, stocks.ravel()).reshape(stocks.shape) - stocks
        return np.clip(wanted, 0, capacity_in(self.problem, period))[()]

    @abstractmethod
    def _levels(self, period: int, stocks: Array) -> Array:
        """The order-up-to level from each stock; the stock itself for no production."""

    def summary(self) -> dict[str, Any]:
        """The rule's name and its production in the first period."""
        first = float(self.quantity(0, self.problem.initial_inventory))
        return {"policy": self.name, "quantity": first}

    def to_frame(self) -> pd.DataFrame:
        """What the rule does in each period if every demand equals its mean."""
        stock, rows = self.problem.initial_inventory, []
        for period, demand in enumerate(counted(self.problem.demand.mean, "Deciding", "period")):
            quantity = self.quantity(period, stock)
            stock += quantity - demand
            rows.append((demand, quantity, stock))
        index = pd.Index(self.problem.periods, name="period")
        return pd.DataFrame(rows, index=index, columns=["mean_demand", "production", "stock"])

    def plot(self) -> "Figure":
        """The first period's production against the stock."""
        from planlib.lotsize import plots

        return plots.policy(self)


@dataclass(frozen=True, eq=False, repr=False)
class OptimalPolicy(Policy):
    """The policy with the least expected total cost.

    Attributes
    ----------
    cost
        The expected total cost from the initial inventory.
    step
        The distance between two stocks of the grid.
    exact
        Whether every demand, capacity and the initial inventory lie on the grid.
    """

    cost: float
    step: float
    exact: bool
    _grid: Array
    _outlooks: Array  # by period and level: unit cost × level + expected cost from then on

    def _levels(self, period: int, stocks: Array) -> Array:
        outlook = self._outlooks[period]
        return dynamic.best_move(self.problem, period, self._grid, outlook, stocks)[0]

    def summary(self) -> dict[str, Any]:
        """The expected cost, the first period's production and the grid."""
        return super().summary() | {"cost": self.cost, "step": self.step, "exact": self.exact}

    def to_frame(self) -> pd.DataFrame:
        """By period, the highest stock at which a lot is made, and the level it is raised to.

        Without a capacity, and with setup costs that never rise, these are the s and S of an
        (s, S) policy. Otherwise `quantity` has the whole rule. In a period that `produces` at no
        stock of the grid, both are the grid's lowest stock.
        """
        rows = []
        for period in counted(range(self.problem.horizon), "Deciding", "period"):
            quantities = self.quantity(period, self._grid)
            last = np.flatnonzero(quantities).max(initial=0)
            rows.append((self._grid[last], self._grid[last] + quantities[last], quantities.any()))
        index = pd.Index(self.problem.periods, name="period")
        return pd.DataFrame(rows, index=index, columns=["reorder_point", "order_up_to", "produces"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """The reorder points, and what the policy does if every demand equals its mean."""
        return {"policy": self.to_frame(), "on mean demand": super().to_frame()}


@progress("Solving")
def optimal_policy(problem: Problem, *, step: float | None = None) -> OptimalPolicy:
    """Minimise the expected total cost over all periods, with setups, capacity and backlog.

    The result is exact when demand is discrete or deterministic and, like the capacity and the
    initial inventory, comes in multiples of one unit. Otherwise each demand is shared between its
    two neighbours on the grid, which keeps its mean; halve `step` to see the effect.

    Parameters
    ----------
    problem
        It must be given `demand`, not `cumulative_demand`.
    step
        The distance between the stocks of the grid. By default it is that common unit, or a round
        number near a twentieth of a period's standard deviation. The grid may have 2 million
        stocks, and 30 million over all periods. Demand that is too narrow for any such grid is
        refused, unless a step is given.

    Examples
    --------
    >>> from scipy import stats
    >>> from planlib import lotsize
    >>> problem = lotsize.Problem(
    ...     demand=stats.poisson([20, 40, 60, 40]), setup_cost=100, holding_cost=1, backlog_cost=10
    ... )
    >>> policy = lotsize.optimal_policy(problem)
    >>> round(policy.cost, 3), policy.quantity(0, [0, 15, 16])
    (332.177, array([67., 52.,  0.]))
    """
    return OptimalPolicy(problem, "optimal", *dynamic.backward_pass(problem, step))


@dataclass(frozen=True, eq=False, repr=False)
class _RollingRule(Policy):
    criterion: str
    reading: str
    lookahead: int

    @progress("Deciding")
    def _levels(self, period: int, stocks: Array) -> Array:
        ahead = seen_from(self.problem, period, self.lookahead, self.reading)
        return levels_from(ahead, stocks, self.criterion)


def rolling_rule(
    problem: Problem,
    *,
    criterion: str = "risk",
    reading: str = "sums",
    lookahead: int | None = 12,
) -> Policy:
    """Sung and Lee's procedure, applied again in every period to the periods that remain.

    When many stocks are asked for at once, risks are interpolated between stocks about a tenth of
    a standard deviation apart. For discrete demand this happens only with more than 100 stocks and
    more than 10,000 possible paths. Where two cycle lengths are almost equally risky, the rule and
    `solve` may then choose differently.

    Parameters
    ----------
    problem
        It must be given `demand`, not `cumulative_demand`.
    criterion
        `"risk"`, `"cost"` or `"product"`, as in `solve`.
    reading
        The rule's model of future cumulative demands: partial `"sums"`; with their true
        distributions but `"independent"`, as the paper assumes; or independent and
        `"exponential"` with their true means, as in the paper's tables.
    lookahead
        The longest cycle length, up to 120. None means all the periods that remain.

    Examples
    --------
    >>> from planlib import lotsize
    >>> rule = lotsize.rolling_rule(lotsize.paper.example(reading="sums"), criterion="cost")
    >>> rule.quantity(0, [0, 200, 400]).round(1)
    array([300. , 215.1,   0. ])
    """
    period_demand(problem)
    checks.choice("criterion", criterion, CRITERIA)
    checks.choice("reading", reading, READINGS)
    lookahead = problem.horizon if lookahead is None else lookahead
    lookahead = checks.integer("lookahead", lookahead, at_least=1, at_most=MAX_COVER)
    name = f"by {criterion}" + ("" if reading == "sums" else f", {reading} totals")
    return _RollingRule(problem, name, criterion, reading, lookahead)


@dataclass(frozen=True, eq=False, repr=False)
class _SilverMeal(Policy):
    safety_factor: Array

    def _levels(self, period: int, stocks: Array) -> Array:
        problem = self.problem
        means, sds = problem.demand.mean[period:], problem.demand.sd[period:]
        carrying = np.cumsum(problem.holding_cost[period:]) - problem.holding_cost[period:]
        costs = problem.setup_cost[period] + np.cumsum(carrying * means)
        rises = np.diff(costs / np.arange(1, len(means) + 1), append=np.inf) > 1e-12 * costs
        needs = np.cumsum(means) + self.safety_factor[period] * np.sqrt(np.cumsum(sds**2))
        short = stocks < needs[0] - 1e-9 * (abs(needs[0]) + means.max())
        return np.where(short, needs[rises.argmax()], stocks)


def silver_meal(problem: Problem, *, safety_factor: PerPeriod = None) -> Policy:
    """The Silver–Meal heuristic on mean demand, with a safety stock.

    It produces when the stock is below the period's mean demand plus safety stock. The cycle grows
    until the setup and holding cost per period first rises. The lot brings the stock to the cycle's
    mean demand plus safety stock, as far as the capacity allows.

    Parameters
    ----------
    problem
        It must be given `demand`, with a finite variance.
    safety_factor
        The safety stock in standard deviations of the demand that it protects: one number, or one
        for each period. By default, the normal quantile of backlog / (backlog + holding cost),
        kept between 0 and 5.

    Examples
    --------
    >>> from planlib import lotsize
    >>> problem = lotsize.Problem(
    ...     demand=[18, 30, 42, 5, 20], setup_cost=80, holding_cost=2, backlog_cost=1000
    ... )
    >>> lotsize.silver_meal(problem).to_frame().production.tolist()
    [48.0, 0.0, 47.0, 0.0, 20.0]
    """
    sds = period_demand(problem).sd
    checks.everywhere("demand", sds, np.isfinite(sds), "of finite variance for a safety stock")
    if safety_factor is None:
        both = problem.backlog_cost + problem.holding_cost
        safety_factor = special.ndtri(problem.backlog_cost / np.where(both, both, 1)).clip(0, 5)
    safety_factor = in_order(problem, "safety_factor", safety_factor)
    factors = checks.per_period("safety_factor", safety_factor, problem.horizon, at_least=0)
    return _SilverMeal(problem, "Silver–Meal", factors)
