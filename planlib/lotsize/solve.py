"""Sung and Lee's risk-averse decision for the first period."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.types import Numbers
from planlib.lotsize._engine.cycle import CRITERIA, Cycle, choose
from planlib.lotsize.model import Problem, capacity_in

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Result):
    """Whether to produce in the first period, and how much.

    Attributes
    ----------
    problem, criterion
        What was solved, and how the cycle length was chosen.
    quantity
        The amount to produce now.
    cover
        The cycle length: how many periods the lot is meant to last, or 0 if there is no lot.
    cost
        The expected cost per period of the chosen cycle, or of one period without production.
    risk
        The probability that this cost turns out above `idle_cost`.
    idle_cost
        The cost of not producing: the expected cost of the first period without a lot.
    eligible
        The cycle lengths that produce something and have a `cost` below `idle_cost`.
    """

    problem: Problem
    criterion: str
    quantity: float
    cover: int
    cost: float
    risk: float
    idle_cost: float
    eligible: tuple[int, ...]
    _candidates: pd.DataFrame
    _cycle: Cycle

    @property
    def candidates(self) -> pd.DataFrame:
        """Each cycle length's `ideal_level`, `level`, expected `cost` per period and `risk`.

        `ideal_level` is the unconstrained order-up-to level. `level` is the nearest level between
        the stock and the stock plus the capacity. Where a unit costs more than all the backlog
        that it could prevent, both are the stock.
        """
        return self._candidates.copy()

    @progress("Finding the distribution")
    def cost_cdf(self, cover: int, cost: Numbers) -> Numbers:
        """The probability that a cycle of length `cover` costs at most `cost` a period.

        `cost` may be an array. A `cover` of 0 means one period without production.
        """
        cover = checks.integer("cover", cover, at_most=self.problem.horizon)
        costs, stock = checks.array("cost", cost), self.problem.initial_inventory
        level = self._candidates.level[cover] if cover else stock
        above = self._cycle.exceedance(cover, stock, level, costs.ravel())
        return (1 - above).reshape(costs.shape)[()]

    def summary(self) -> dict[str, Any]:
        """The quantity, the cycle length, the cost per period, the risk and `idle_cost`."""
        names = ("quantity", "cover", "cost", "risk", "idle_cost")
        return {name: getattr(self, name) for name in names}

    def to_frame(self) -> pd.DataFrame:
        """The candidates, with the last period of each cycle and whether it is eligible."""
        frame = self.candidates.assign(eligible=self._candidates.index.isin(self.eligible))
        if self.problem.periods != tuple(frame.index):
            frame.insert(0, "last_period", list(self.problem.periods))
        return frame

    def plot(self) -> "Figure":
        """The expected cost and the risk of each cycle length."""
        from planlib.lotsize import plots

        return plots.candidates(self)


@progress("Solving")
def solve(problem: Problem, *, criterion: str = "risk") -> Decision:
    """Decide the first period's production by Sung and Lee's procedure.

    For each cycle length, take the order-up-to level with the least expected cost per period. Keep
    the lengths for which that cost is below the cost of not producing, and choose among them.
    Risks are accurate to about 2e-4, and the same on every call. With only five values of demand,
    we have seen a long cycle's risk off by 3.5e-4. The horizon may have up to 120 periods.

    Parameters
    ----------
    problem
        Only the first period's setup cost, unit cost and capacity enter the decision.
    criterion
        `"risk"` for the least chance of exceeding the cost of not producing, `"cost"` for the least
        expected cost per period, or `"product"` for the least product of the two. Risks are
        compared to five decimals, and a tie goes to the lower cost.

    Examples
    --------
    >>> from planlib import lotsize
    >>> decision = lotsize.solve(lotsize.paper.example(initial_inventory=98))
    >>> decision.cover, round(decision.quantity, 2), round(decision.risk, 4)
    (1, 135.23, 0.0903)
    """
    checks.choice("criterion", criterion, CRITERIA)
    cycle = Cycle(checks.instance("problem", problem, Problem))
    stock = np.array([problem.initial_inventory])
    levels, idle = cycle.levels(stock), cycle.idle_costs(stock)
    costs, risks = cycle.costs(stock, levels), cycle.risks(stock, np.full(levels.shape, True))
    eligible = cycle.eligible(stock, levels, costs)
    cover = int(choose(criterion, eligible, costs, risks)[0])
    ideal = np.where(np.isfinite(cycle.ideal_levels), cycle.ideal_levels, stock)
    table = pd.DataFrame(
        np.hstack([ideal, levels, costs, risks]),
        index=pd.RangeIndex(1, problem.horizon + 1, name="cover"),
        columns=["ideal_level", "level", "cost", "risk"],
    )
    if cover:
        level, cost, risk = levels[cover - 1], costs[cover - 1], risks[cover - 1]
    else:
        level, cost, risk = stock, idle, cycle.exceedance(0, stock, stock, idle)
    return Decision(
        problem=problem,
        criterion=criterion,
        quantity=min((level - stock).item(), capacity_in(problem, 0)),
        cover=cover,
        cost=cost.item(),
        risk=risk.item(),
        idle_cost=idle.item(),
        eligible=tuple(cycle.covers[eligible].tolist()),
        _candidates=table,
        _cycle=cycle,
    )
