"""Chapter 3's methods: Sung and Lee's rule for the first period, and the dynamic program.

Both are slow, and the rule needs holding costs above 0. `lotsize.solve` and `optimal_policy` do
more. Periods count from 0. `cover` is the cycle length n, which spans the periods 0 to n - 1.

The chapter lists the functions down to `cost_to_go`. Those below it check the input, settle ties
and call the listed ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from planlib.core.inputs import checks
from planlib.core.laws.kinds import Law
from planlib.core.types import Array, Numbers
from planlib.lotsize.model import Problem, capacity_in, period_demand

TIE = 1e-10  # two costs this close, relatively, are equal
TAIL = 1e-11  # the probability that the grid leaves out at each end of a demand


class Decision(NamedTuple):
    """What to make now, for how many periods, its expected cost per period, and its risk."""

    quantity: float
    cover: int
    cost: float
    risk: float


def period_cost(problem: Problem, t: int, level: Numbers) -> Numbers:
    """H: the expected holding and backlog cost of period t, at an order-up-to level."""
    h, b, total = problem.holding_cost[t], problem.backlog_cost[t], problem.cumulative[t]
    return h * (level - total.mean) + (h + b) * total.loss(level)


def idle_cost(problem: Problem) -> float:
    """G⁰: the expected cost of not producing in the first period."""
    return period_cost(problem, 0, problem.initial_inventory)


def best_level(problem: Problem, cover: int) -> float:
    """X*: the solution of the fractile equation, within the stock and the capacity."""
    h, b = problem.holding_cost[:cover], problem.backlog_cost[:cover]
    totals, stock = problem.cumulative[:cover], problem.initial_inventory

    def left_side(level: float) -> float:
        return problem.unit_cost[0] + np.sum((h + b) * totals.cdf(level))

    # The solution is at most the highest level that one period alone would need.
    highest = totals.ppf(np.max(b / (h + b))).max()
    top = min(highest, stock + capacity_in(problem, 0))
    return bisection(left_side, np.sum(b), stock, top)


def sample_totals(problem: Problem, runs: int, seed: int) -> Array:
    """D: random paths of cumulative demand, with a row for each run."""
    chances = np.random.default_rng(seed).random((runs, problem.horizon))
    if problem.demand is None:  # the problem gives cumulative demand directly
        return problem.cumulative_demand.ppf(chances)
    return problem.demand.ppf(chances).cumsum(axis=1)  # ppf is the inverse of the cdf


def risk(problem: Problem, level: float, totals: Array, allowance: float) -> float:
    """ρ: the share of paths whose holding and backlog cost exceeds the allowance."""
    net, cover = level - totals, totals.shape[1]
    h, b = problem.holding_cost[:cover], problem.backlog_cost[:cover]
    costs = np.maximum(h * net, -b * net).sum(axis=1)  # the sum of U on each path
    return np.mean(costs > allowance)


def evaluate(problem: Problem, cover: int, totals: Array, idle: float) -> Decision:
    """The lot, cost per period and risk of one cycle length. `idle` is G⁰."""
    level = best_level(problem, cover)
    quantity = level - problem.initial_inventory
    making = problem.setup_cost[0] + problem.unit_cost[0] * quantity
    expected = making + sum(period_cost(problem, t, level) for t in range(cover))
    allowance = cover * idle - making
    chance = risk(problem, level, totals[:, :cover], allowance)
    return Decision(quantity, cover, expected / cover, chance)


def least_risky(lots: list[Decision], idle: float) -> int:
    """The eligible cycle length with the least risk, or 0 for no production."""
    eligible = [lot for lot in lots if lot.quantity > 0 and lot.cost < idle]
    if not eligible:
        return 0
    return min(eligible, key=lambda lot: (lot.risk, lot.cost)).cover


def on_grid(demand: Law, step: float) -> tuple[Array, Array]:
    """Multiples of `step`, and the probability that the grid gives to each."""
    low, high = demand.ppf(np.array([TAIL, 1 - TAIL])) // step
    values = step * np.arange(low - 2, high + 4)  # with spare points at both ends
    return values[1:-1], np.diff(demand.loss(values), 2) / step


def outlook(problem: Problem, t: int, stocks: Array, to_come: Array) -> Array:
    """J at each level of the grid `stocks`. `to_come` is the next period's V."""
    h, b = problem.holding_cost[t], problem.backlog_cost[t]
    after = np.maximum(h * stocks, -b * stocks) + to_come  # U + V, by closing stock
    demands, chances = on_grid(problem.demand[t], stocks[1] - stocks[0])
    outlooks = problem.unit_cost[t] * stocks
    for demand, chance in zip(demands, chances, strict=True):
        outlooks += chance * np.interp(stocks - demand, stocks, after)
    return outlooks


def cost_to_go(problem: Problem, t: int, stocks: Array, outlooks: Array) -> Array:
    """V at each stock, by the Bellman equation. `outlooks` is J."""
    reach = capacity_steps(problem, t, stocks)  # C, in steps of the grid
    best = np.array([outlooks[k : k + reach + 1].min() for k in range(len(stocks))])
    cheaper = np.minimum(outlooks, problem.setup_cost[t] + best)
    return cheaper - problem.unit_cost[t] * stocks


def bisection(rising: Callable[[float], float], target: float, low: float, high: float) -> float:
    """The lowest level from `low` to `high` at which `rising` reaches `target`, or else `high`."""
    target *= 1 - 1e-12  # so that a tie between levels goes to the lowest
    if rising(low) >= target:
        return low
    if rising(high) <= target:
        return high
    return optimize.bisect(lambda x: rising(x) - target, low, high, xtol=(high - low) / 1e15)


def capacity_steps(problem: Problem, t: int, stocks: Array) -> int:
    """Period t's capacity as a number of steps of the grid, at most the whole grid."""
    return round(min(capacity_in(problem, t) / (stocks[1] - stocks[0]), len(stocks)))


def candidate(problem: Problem, cover: int, totals: Array) -> Decision:
    """`evaluate` in plain floats. A cost that ties with G⁰ does not count as exceeding it."""
    quantity, _, cost, chance = evaluate(problem, cover, totals, idle_cost(problem) * (1 + TIE))
    return Decision(float(quantity), cover, float(cost), float(chance))


def solve(problem: Problem, *, runs: int = 500_000, seed: int = 0) -> Decision:
    """Sung and Lee's rule: the lot of the least risky eligible cycle length, or no production.

    Risks are compared to five decimals, and a tie goes to the lower cost. A risk's standard error
    is at most 0.5 / sqrt(runs), so the sample may decide between two risks that are close.

    >>> from planlib import lotsize
    >>> decision = lotsize.textbook.solve(lotsize.paper.example(initial_inventory=98))
    >>> decision.cover, round(decision.quantity, 2), round(decision.risk, 2)
    (1, 135.23, 0.09)
    """
    _check(problem, checks.integer("runs", runs, at_least=1))
    totals = sample_totals(problem, runs, checks.integer("seed", seed))
    lots = [candidate(problem, cover, totals) for cover in range(1, problem.horizon + 1)]
    rounded = [Decision(*lot[:3], round(lot.risk, 5)) for lot in lots]
    idle = float(idle_cost(problem))
    if cover := least_risky(rounded, idle * (1 - TIE)):
        return lots[cover - 1]
    chance = risk(problem, problem.initial_inventory, totals[:, :1], idle * (1 + TIE))
    return Decision(0.0, 0, idle, float(chance))


def optimal_cost(problem: Problem, *, step: float = 1) -> float:
    """The least expected total cost, by dynamic programming on the multiples of `step`.

    >>> from planlib.lotsize import paper
    >>> round(optimal_cost(paper.example(reading="sums"), step=5))
    936
    """
    stocks = _stocks(problem, checks.number("step", step, above=0))
    to_come = np.zeros(len(stocks))
    for t in reversed(range(problem.horizon)):
        to_come = cost_to_go(problem, t, stocks, outlook(problem, t, stocks, to_come))
    return float(np.interp(problem.initial_inventory, stocks, to_come))


def _stocks(problem: Problem, step: float) -> Array:
    """A grid that demand cannot leave. Refuses what the grid would blur or cannot hold."""
    demand, way_out = period_demand(problem), "lotsize.optimal_policy or lotsize.solve"
    start, span = problem.initial_inventory, np.abs(demand.ppf([[TAIL], [1 - TAIL]])).max(axis=0)
    checks.covered({"a larger step": (abs(start) + span.sum()) / step < 50_000}, way_out)
    grids = [on_grid(demand[t], step) for t in range(problem.horizon)]
    variance = sum((d - mean) ** 2 @ p for (d, p), mean in zip(grids, demand.mean, strict=True))
    sharp = variance <= 1.1 * np.sum(demand.sd**2) + 1e-6 * step**2
    amounts = np.append(start, 0 if problem.capacity is None else problem.capacity) / step
    whole = np.allclose(amounts, amounts.round(), rtol=0)
    needs = {"a finer step for this demand": sharp, "a step that divides stock and capacity": whole}
    checks.covered(needs, way_out)
    reach = (abs(start) + np.abs(problem.cumulative.ppf(1 - 1e-9)).max()) // step + 5
    return step * np.arange(-reach, reach + 1)


def _check(problem: Problem, runs: int) -> None:
    held = checks.instance("problem", problem, Problem).holding_cost.min() > 0
    needs = {"holding costs above 0": held, "fewer runs or periods": runs * problem.horizon <= 3e7}
    checks.covered(needs, "lotsize.solve")
