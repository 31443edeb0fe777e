"""The risk rule in any period, for thousands of stocks at once."""

from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from scipy import stats

from planlib.core.inputs.distributions import as_law
from planlib.core.laws.kinds import Law, as_discrete
from planlib.core.laws.sums import running_totals
from planlib.core.types import Array, Mask
from planlib.lotsize._engine.cycle import Cycle, choose
from planlib.lotsize.model import COSTS, Problem

READINGS = ("sums", "independent", "exponential")
NODES_PER_SPREAD = 10  # the logarithm of a risk is nearly straight between such nodes
LEAST_RISK = 1e-7  # keeps that logarithm finite, and is 0 to the five decimals that count
# Under discrete demand a risk moves in jumps, so it is interpolated only past both of these.
FEW_STOCKS = 100
FEW_PATHS = 10_000


def levels_from(ahead: Problem, stocks: Array, criterion: str) -> Array:
    """The level that the rule aims at from each stock; the stock itself to stay idle."""
    cycle = Cycle(ahead)
    stocks, which = np.unique(stocks, return_inverse=True)
    levels = cycle.levels(stocks)
    costs = cycle.costs(stocks, levels)
    eligible = cycle.eligible(stocks, levels, costs)
    risks = np.ones(costs.shape)
    # Risk matters only where the eligible covers lead to different levels.
    lowest = levels.min(axis=0, where=eligible, initial=np.inf)
    matters = (eligible & (levels > lowest)).any(axis=0)
    if criterion != "cost" and matters.any():
        risks[:, matters] = _risks_of_many(cycle, stocks[matters], eligible[:, matters])
    covers = choose(criterion, eligible, costs, risks)
    return np.where(covers, levels[covers - 1, np.arange(len(stocks))], stocks)[which]


def seen_from(problem: Problem, period: int, lookahead: int, reading: str) -> Problem:
    """The problem that the rule solves in this period."""
    ahead = slice(period, period + lookahead)
    inputs = {name: getattr(problem, name)[ahead] for name in COSTS}
    if problem.capacity is not None:
        inputs["capacity"] = problem.capacity[ahead]
    law = _demand_ahead(problem.demand, period, lookahead, reading)
    inputs["demand" if reading == "sums" else "cumulative_demand"] = law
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


def _risks_of_many(cycle: Cycle, stocks: Array, needed: Mask) -> Array:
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
    logs = np.log(np.maximum(cycle.risks(nodes, at_nodes), LEAST_RISK))
    risks = np.exp([np.interp(stocks, nodes, row) for row in logs])
    # Cover 1 has the largest jumps, and a closed form.
    risks[0] = cycle.risks(stocks, needed & (cycle.covers == 1))[0]
    return risks
