"""A production cycle: produce now, and live on that supply for some periods."""

import numpy as np

from planlib.core.errors import InputError
from planlib.core.laws.kinds import Law, is_discrete
from planlib.core.laws.sums import running_totals
from planlib.core.laws.tables import Rounded
from planlib.core.output.progress import counted
from planlib.core.types import Array, Indices, Mask, Numbers, frozen
from planlib.lotsize._engine import risk
from planlib.lotsize._engine.grids import spread
from planlib.lotsize._engine.period import TAIL, Period
from planlib.lotsize.model import Problem, capacity_in

CRITERIA = ("risk", "cost", "product")
MAX_COVER = 120  # the work on risks grows faster than the square of this
ROUNDING = 1e-10  # two costs this close, relatively, are equal
PARTS, PASSES = 128, 7  # of the search for a level: 49 bits, nearly all that a float has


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
        # Explorers move the stock or the setup cost, on which neither of these depends.
        law, by_period = problem.demand or problem.cumulative, problem.demand is not None
        holding, backlog = tuple(problem.holding_cost), tuple(problem.backlog_cost)
        parts = zip(law.derived(_demands, by_period), holding, backlog, strict=True)
        self.periods = [Period(*demand, *costs) for demand, *costs in parts]
        costs = problem.unit_cost[0], holding, backlog
        self.ideal_levels = problem.cumulative.derived(_ideal_levels, *costs)[:, None]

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


def _demands(law: Law, by_period: bool) -> list[tuple]:
    """For each period, the fields of `Period` that do not depend on costs."""
    totals, fields = law.derived(running_totals) if by_period else law, []
    for t in range(law.shape[0]):
        total, demand = totals[t], law[t] if by_period and t else None
        try:
            low, high = total.ppf(np.array([TAIL, 1 - TAIL]))
        except InputError:  # a sum of heavy tails is tabulated only so far; its terms bound it
            if not by_period:
                raise
            low, high = total.ppf(TAIL), law[: t + 1].ppf(1 - TAIL).sum()
        fields.append((demand, total, low, high, (demand or total).derived(spread)))
    return fields


def _ideal_levels(law: Law, unit_cost: float, holding: tuple, backlog: tuple) -> Array:
    """For each cover, the least X with sum (h + b) F(X) >= sum b - c; -inf if all X do."""
    totals, rows = [law[t] for t in range(len(holding))], np.arange(len(holding))
    weights, wanted = np.add(holding, backlog), np.cumsum(backlog) - unit_cost
    pays = wanted > 0
    fractiles = np.where(pays, wanted / np.where(pays, np.cumsum(weights), 1), 0.5)
    fractiles = np.minimum(fractiles * (1 - 1e-14), 1 - 1e-13)  # a cdf may fall short by rounding
    wanted = fractiles * np.cumsum(weights)
    # The root lies between the totals' own quantiles. Each pass keeps one part of that range.
    quantiles = np.array([total.ppf(fractiles) for total in totals])
    low = quantiles.min(axis=0, where=rows[:, None] <= rows, initial=np.inf)
    high = quantiles.max(axis=0, where=rows[:, None] <= rows, initial=-np.inf)
    for _ in range(PASSES):
        levels = np.linspace(low, high, PARTS + 1, axis=1)
        reached = np.zeros(levels.shape)
        for t, total in enumerate(totals):
            reached[t:] += weights[t] * total.cdf(levels[t:])
        first = np.minimum((reached < wanted[:, None]).sum(axis=1), PARTS)
        low, high = levels[rows, np.maximum(first - 1, 0)], levels[rows, first]
    for total in (total for total in totals if is_discrete(total) or isinstance(total, Rounded)):
        jump = total.ppf(np.maximum(total.cdf(high), 1e-300))
        high = np.where((low <= jump) & (jump <= high + 1e-12 * np.abs(high)), jump, high)
    return frozen(np.where(pays, high, -np.inf))
