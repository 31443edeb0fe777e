"""A production cycle: produce now, and live on that supply for some periods."""

import numpy as np

from planlib.core.errors import InputError
from planlib.core.laws.kinds import Law, is_discrete
from planlib.core.output.progress import counted
from planlib.core.types import Array, Indices, Mask, Numbers
from planlib.lotsize._engine import risk
from planlib.lotsize._engine.grids import spread
from planlib.lotsize._engine.period import TAIL, Period
from planlib.lotsize.model import Problem, capacity_in

CRITERIA = ("risk", "cost", "product")
MAX_COVER = 120  # the work on risks grows faster than the square of this
ROUNDING = 1e-10  # two costs this close, relatively, are equal


class Cycle:
    """The cycles that may start in a problem's first period, from any stock.

    Tables have a row for each cover 1, 2, ... and a column for each stock.
    """

    def __init__(self, problem: Problem) -> None:
        if problem.horizon > MAX_COVER:
            raise InputError(
                f"demand must span at most {MAX_COVER} periods for the risk rule; "
                f"got {problem.horizon}. Use rolling_rule with a lookahead."
            )
        self.problem = problem
        self.covers = np.arange(1, problem.horizon + 1)[:, None]
        # Explorers move the stock or the setup cost, on which the ideal levels do not depend.
        last = (problem.demand or problem.cumulative_demand).derived(_last_levels)
        rates = problem.demand is None, problem.unit_cost[0]
        key = (*rates, *problem.holding_cost, *problem.backlog_cost)
        if (found := last.get(key)) is None:
            self.periods = [_period(problem, t) for t in range(problem.horizon)]
            last.clear()
            found = last[key] = self.periods, self._solve_fractile_equations()[:, None]
        self.periods, self.ideal_levels = found

    def _solve_fractile_equations(self) -> Array:
        """For each cover, the least X with sum (h + b) F(X) >= sum b - c; -inf if all X do."""
        weights = self.problem.holding_cost + self.problem.backlog_cost
        wanted = np.cumsum(self.problem.backlog_cost) - self.problem.unit_cost[0]
        pays = wanted > 0
        fractiles = np.where(pays, wanted / np.where(pays, np.cumsum(weights), 1), 0.5)
        fractiles = np.minimum(fractiles * (1 - 1e-14), 1 - 1e-13)
        wanted = fractiles * np.cumsum(weights)
        # The root lies between the totals' own quantiles. Each pass cuts that range into 128.
        quantiles = np.array([p.total.ppf(fractiles) for p in self.periods])
        in_cycle = self.covers <= self.covers.T
        low = quantiles.min(axis=0, where=in_cycle, initial=np.inf)
        high = quantiles.max(axis=0, where=in_cycle, initial=-np.inf)
        rows = np.arange(len(low))
        for _ in range(7):
            levels = np.linspace(low, high, 129, axis=1)
            reached = np.zeros(levels.shape)
            for t, period in enumerate(self.periods):
                reached[t:] += weights[t] * period.total.cdf(levels[t:])
            first = np.minimum((reached < wanted[:, None]).sum(axis=1), 128)
            low, high = levels[rows, np.maximum(first - 1, 0)], levels[rows, first]
        for total in (p.total for p in self.periods):
            if is_discrete(total):
                jump = total.ppf(np.maximum(total.cdf(high), 1e-300))
                high = np.where((low <= jump) & (jump <= high), jump, high)
        return np.where(pays, high, -np.inf)

    def levels(self, stocks: Array) -> Array:
        """The ideal levels, brought within what the stock and the capacity allow."""
        return np.clip(self.ideal_levels, stocks, stocks + capacity_in(self.problem, 0))

    def idle_costs(self, stocks: Array) -> Array:
        """The expected cost of the first period without production."""
        return self.periods[0].expected_cost(stocks)

    def production_costs(self, stocks: Numbers, levels: Numbers) -> Numbers:
        return self.problem.setup_cost[0] + self.problem.unit_cost[0] * (levels - stocks)

    def costs(self, stocks: Array, levels: Array) -> Array:
        """The expected cost per period of each cycle."""
        costs = self.production_costs(stocks, levels)
        for t, period in enumerate(self.periods):
            # Most stocks lead to the ideal level, whose cost needs computing only once.
            distinct, which = np.unique(levels[t:], return_inverse=True)
            costs[t:] += period.expected_cost(distinct)[which]
        return costs / self.covers

    def exceedance(
        self, cover: int, stocks: Numbers, levels: Numbers, per_period: Numbers
    ) -> Array:
        """The probability that a cycle costs more than `per_period` a period. Cover 0 is idle."""
        allowances = max(cover, 1) * per_period * (1 + ROUNDING)
        if cover:
            allowances = allowances - self.production_costs(stocks, levels)
        pairs = np.broadcast_arrays(np.atleast_1d(levels), allowances)
        return risk.exceedance(self.periods[: max(cover, 1)], *pairs)

    def risks(self, stocks: Array, needed: Mask) -> Array:
        """The probability that each needed cycle costs more per period than the idle cost."""
        levels, idle = self.levels(stocks), self.idle_costs(stocks)
        risks = np.ones(levels.shape)
        for row in counted(np.flatnonzero(needed.any(axis=1)).tolist(), "Finding risks", "cycle"):
            at = needed[row]
            risks[row, at] = self.exceedance(row + 1, stocks[at], levels[row, at], idle[at])
        return risks

    def eligible(self, stocks: Array, levels: Array, costs: Array) -> Mask:
        """The paper's candidate set: cycles that produce something and beat the idle cost."""
        produces = levels - stocks > ROUNDING * np.abs(levels)
        return produces & (costs < self.idle_costs(stocks) * (1 - ROUNDING))


def choose(criterion: str, eligible: Mask, costs: Array, risks: Array) -> Indices:
    """The best eligible cover for each stock, or 0. Of equally good ones, the cheapest."""
    # Digits past the fifth are numerical noise, which must not decide between two tiny risks.
    risks = risks.round(5)
    scores = {"risk": risks, "cost": costs, "product": costs * risks}[criterion]
    best = eligible
    for measure in scores, costs:
        least = measure.min(axis=0, where=best, initial=np.inf)
        best = best & (measure <= least * (1 + ROUNDING))
    return np.where(best.any(axis=0), best.argmax(axis=0) + 1, 0)


def _last_levels(_: Law) -> dict[tuple, tuple[list[Period], Array]]:
    return {}


def _period(problem: Problem, t: int) -> Period:
    total = problem.cumulative[t]
    demand = problem.demand[t] if problem.demand and t else None
    try:
        low, high = total.ppf(np.array([TAIL, 1 - TAIL]))
    except InputError:  # a sum of heavy tails is tabulated only so far; its terms still bound it
        if problem.demand is None:
            raise
        low, high = total.ppf(TAIL), problem.demand[: t + 1].ppf(1 - TAIL).sum()
    costs = problem.holding_cost[t], problem.backlog_cost[t]
    return Period(demand, total, low, high, (demand or total).derived(spread), *costs)
