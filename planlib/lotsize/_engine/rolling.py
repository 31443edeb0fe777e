"""Rules that plan one cycle ahead, act on its first period, and plan again a period later."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from scipy import special, stats

from planlib.core import checks
from planlib.core.distributions import as_law
from planlib.core.laws import Law
from planlib.core.sums import running_totals
from planlib.core.types import Array
from planlib.lotsize._engine.cycle import CRITERIA, MAX_COVER, Cycle, choose
from planlib.lotsize._engine.grids import as_discrete
from planlib.lotsize.model import COSTS, Problem, in_order, period_demand
from planlib.lotsize.policies import Policy

READINGS = ("sums", "independent", "exponential")
NODES_PER_SPREAD = 10
# Under discrete demand a risk moves in jumps, so it is interpolated only past both of these.
FEW_STOCKS = 100
FEW_PATHS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class _RollingRule(Policy):
    criterion: str
    reading: str
    lookahead: int

    def _levels(self, period: int, stocks: Array) -> Array:
        cycle = Cycle(self._seen_from(period))
        stocks, which = np.unique(stocks, return_inverse=True)
        levels = cycle.levels(stocks)
        costs = cycle.costs(stocks, levels)
        eligible = cycle.eligible(stocks, levels, costs)
        risks = np.ones(costs.shape)
        # Risk matters only where the eligible covers lead to different levels.
        lowest = levels.min(axis=0, where=eligible, initial=np.inf)
        matters = (eligible & (levels > lowest)).any(axis=0)
        if self.criterion != "cost" and matters.any():
            risks[:, matters] = _risks_of_many(cycle, stocks[matters], eligible[:, matters])
        covers = choose(self.criterion, eligible, costs, risks)
        return np.where(covers, levels[covers - 1, np.arange(len(stocks))], stocks)[which]

    def _seen_from(self, period: int) -> Problem:
        ahead = slice(period, period + self.lookahead)
        inputs = {name: getattr(self.problem, name)[ahead] for name in COSTS}
        if self.problem.capacity is not None:
            inputs["capacity"] = self.problem.capacity[ahead]
        law = _demand_ahead(self.problem.demand, period, self.lookahead, self.reading)
        inputs["demand" if self.reading == "sums" else "cumulative_demand"] = law
        return Problem(**inputs)


# Rules that get the very same law share its tables of totals, which may take megabytes.
@lru_cache(maxsize=24)
def _demand_ahead(demand: Law, period: int, lookahead: int, reading: str) -> Law:
    """The coming periods' demands for the reading "sums", and their totals for the others."""
    ahead = demand[period : period + lookahead]
    if reading == "exponential":
        totals = [stats.expon(scale=mean) if mean else 0 for mean in np.cumsum(ahead.mean)]
        return as_law("demand", totals)
    return ahead if reading == "sums" else running_totals(ahead)


def _risks_of_many(cycle: Cycle, stocks: Array, needed: Any) -> Array:
    """Risks for thousands of sorted stocks: computed at some of them, and interpolated between."""
    tables: list[Any] = [as_discrete(period.draw) for period in cycle.periods]
    if all(tables) and (
        len(stocks) <= FEW_STOCKS or prod(t.points.size for t in tables) <= FEW_PATHS
    ):
        return cycle.risks(stocks, needed)
    spreads = [period.spread for period in cycle.periods]
    step = max(spreads[0], max(spreads) / 4) / NODES_PER_SPREAD
    is_node = np.diff(stocks // step, prepend=-np.inf) > 0
    is_node[-1] = True
    nodes = stocks[is_node]
    at_nodes = np.zeros((len(needed), len(nodes)), dtype=bool)
    rows, columns = np.nonzero(needed)
    at_nodes[rows, np.searchsorted(nodes, stocks[columns])] = True
    at_nodes[rows, np.searchsorted(nodes, stocks[columns], side="right") - 1] = True
    logs = np.log(np.maximum(cycle.risks(nodes, at_nodes), 1e-7))
    risks = np.exp([np.interp(stocks, nodes, row) for row in logs])
    # Cover 1 has the largest jumps, and a closed form.
    risks[0] = cycle.risks(stocks, needed & (cycle.covers == 1))[0]
    return risks


def rolling_rule(
    problem: Problem,
    *,
    criterion: str = "risk",
    reading: str = "sums",
    lookahead: int | None = 12,
) -> Policy:
    """Sung and Lee's procedure, applied afresh in every period to the periods then ahead.

    When many stocks are asked for at once, risks are interpolated between stocks about a tenth of
    a standard deviation apart. For discrete demand this happens only with more than 100 stocks and
    more than 10,000 possible paths. Where two covers are almost equally risky, the rule may then
    take another than `solve` does.

    Parameters
    ----------
    problem
        It must be given `demand`, not `cumulative_demand`.
    criterion
        `"risk"`, `"cost"` or `"product"`, as in `solve`.
    reading
        How the rule sees the totals of the demand ahead: as true partial `"sums"`; with their true
        distributions but `"independent"`, as the paper assumes; or as independent and
        `"exponential"` with their true means, as in the paper's tables.
    lookahead
        The most periods that a lot may cover, up to 120. None means all that remain.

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


def silver_meal(problem: Problem, *, safety_factor: Any = None) -> Policy:
    """Silver and Meal's rule on mean demand, with a safety stock.

    It produces when the stock is below the period's mean demand plus safety stock. The cover grows
    until the setup and holding cost per period first rises. The lot brings the stock to the cover's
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
