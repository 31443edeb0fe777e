"""Plans: the cheapest one, the evaluation of a given one, and the highest feasible target."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.budget._engine import search
from planlib.budget._engine.optimum import cheapest, reach
from planlib.budget._engine.promises import Promises
from planlib.budget.model import Problem, checked_budgets, names
from planlib.core.errors import InfeasibleError
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.rounding import settled
from planlib.core.types import Array, PerProduct, frozen

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """A budget for each plant, and what it achieves.

    Attributes
    ----------
    problem
        The problem that the plan is for.
    budgets, outputs
        Each plant's budget, and its mean output over the horizon.
    cost
        The sum of the budgets.
    mean, sd
        The mean and the standard deviation of total output over the horizon.
    probabilities
        For each order, the chance that output by its due date covers cumulative demand.
    feasible
        Whether every probability reaches its order's service target, `confidence`.
    """

    problem: Problem
    budgets: Array
    outputs: Array
    cost: float
    mean: float
    sd: float
    probabilities: Array
    feasible: bool

    def summary(self) -> dict[str, Any]:
        """The cost, the total output, and whether the service targets are met (`promises kept`)."""
        return {
            "cost": self.cost,
            "mean output": self.mean,
            "sd of output": self.sd,
            "promises kept": self.feasible,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each plant: its budget beside its bounds, and its output."""
        fleet = self.problem.fleet
        columns = {"normal_budget": fleet.low, "budget": self.budgets, "crash_budget": fleet.high}
        columns |= {"output": self.outputs, "sd": self.outputs * fleet.variation}
        return pd.DataFrame(columns, index=pd.Index(names(self.problem.plants), name="plant"))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables `plants` and `orders`."""
        problem, orders = self.problem, self.problem.orders
        columns = {
            "due": [order.due for order in orders],
            "cumulative_demand": problem.cumulative.mean,
            "cumulative_output": problem.shares * self.mean,
            "confidence": [order.confidence for order in orders],
            "probability": self.probabilities,
        }
        by_order = pd.DataFrame(columns, index=pd.Index(names(orders), name="order"))
        return {"plants": self.to_frame(), "orders": by_order}

    def plot(self) -> "Figure":
        """The budgets within their ranges, and output against the orders over time."""
        from planlib.budget import plots

        return plots.plan(self)


@progress("Evaluating")
def evaluate(problem: Problem, budgets: PerProduct) -> Plan:
    """The cost of given budgets and the probabilities that they reach, feasible or not.

    `budgets` is a list in the order of the plants, a Series or dict by name, or a plan's table.

    Examples
    --------
    >>> from planlib import budget
    >>> plan = budget.evaluate(budget.paper.fixed_orders(), [250, 300, 25])
    >>> plan.cost, plan.feasible, plan.probabilities.round(3).tolist()
    (575.0, False, [0.87, 0.966])
    """
    return _plan(problem, Promises.of(problem), budgets)


def _plan(problem: Problem, promises: Promises, budgets: PerProduct) -> Plan:
    fleet, budgets = problem.fleet, checked_budgets(problem, budgets)
    mean, variance = fleet.totals(budgets)
    return Plan(
        problem,
        budgets,
        outputs=frozen(fleet.outputs(budgets)),
        cost=float(budgets.sum()),
        mean=float(mean),
        sd=float(np.sqrt(variance)),
        probabilities=frozen(promises.probabilities(mean, variance)),
        feasible=promises.kept(mean, variance, search.TOLERANCE),
    )


@progress("Solving")
def solve(problem: Problem, *, step: float | None = None, gap: float = 0.0) -> Plan:
    """The cheapest budgets that meet every service target.

    Normal and deterministic demand give a convex problem, which is solved to rounding error. Other
    demand is solved by a global search, to 1e-8 of the sum of the crash budgets.

    Parameters
    ----------
    problem
        The plants and the orders.
    step
        Allow only multiples of this amount, as the paper does with 0.01. Of equally cheap plans,
        the one with the smallest first budget is returned, then the smallest second, and so on.
        A bound that is not a multiple is rounded into the plant's range.
        It takes up to 100 plants, whose crash budgets add up to at most 1e9 steps.
    gap
        Let the global search stop at a feasible plan once it has proved that no other saves more
        than this share of its cost. Ten or more nearly identical plants can need it, when demand
        is so lumpy that variance helps. It has no effect on normal demand, or with `step`.

    Raises
    ------
    InfeasibleError
        Names the first order whose target cannot be met, and the highest target that can.
    SolverError
        If the search has not proved a plan optimal after 20,000 regions.

    Examples
    --------
    >>> from planlib import budget
    >>> problem = budget.paper.fixed_orders()
    >>> round(budget.solve(problem).cost, 4)
    838.0604
    >>> budget.solve(problem, step=0.01).budgets.tolist()
    [114.7, 350.0, 373.37]
    """
    promises = Promises.of(problem)
    gap = checks.number("gap", gap, at_least=0, at_most=1)
    if step is not None:
        step = checks.number("step", step, above=0)
        on_grid = next(search.on_grid(problem.fleet, promises, step), None)
        if on_grid is not None:
            return _plan(problem, promises, on_grid)
    budgets = cheapest(problem.fleet, promises, gap)
    if budgets is None:
        raise InfeasibleError(_why_infeasible(problem, promises))
    if step is not None:
        raise InfeasibleError(
            f"No budgets in multiples of {step:g} meet every service target. "
            f"Without the step, the cheapest plan costs {budgets.sum():,.6g}."
        )
    return _plan(problem, promises, budgets)


@progress("Solving")
def best_confidence(problem: Problem, order: int) -> float:
    """The highest probability that any budgets give one order, if the others are ignored.

    `order` counts from 0. The answer is right to about 1e-5 on the scale of z.
    """
    promises = Promises.of(problem)
    order = checks.integer("order", order, at_most=len(problem.orders) - 1)
    return reach(problem.fleet, promises, [order], problem.fleet.high)


@progress("Solving")
def marginal_costs(problem: Problem) -> Array:
    """For each order, the slope of the least cost in its service target, taken from below.

    Divide by 100 for the cost of a percentage point. An order with positive slack has 0.
    """
    plan, promises = solve(problem), Promises.of(problem)
    slopes = np.zeros(len(problem.orders))
    for order, confidence in enumerate(promises.confidences):
        change = 1e-4 * (1 - confidence)
        if plan.probabilities[order] < confidence + change:
            others = [j for j in range(len(slopes)) if j != order]
            eased = cheapest(problem.fleet, promises.only([*others, order], confidence - change))
            saving = plan.cost - (np.nan if eased is None else eased.sum())
            noise = 1e-7 * problem.fleet.high.sum()
            slopes[order] = settled("A lower target's saving", saving, 0, noise=noise) / change
    return slopes


def _why_infeasible(problem: Problem, promises: Promises) -> str:
    def plan_for(orders: Sequence[int]) -> Array | None:
        return cheapest(problem.fleet, promises.only(orders), gap=1)

    last = len(problem.orders) - 1
    order = bisect_left(range(last), True, key=lambda j: plan_for(range(j + 1)) is None)
    earlier = plan_for(range(order)) if order and plan_for([order]) is not None else None
    if earlier is None:
        best, proviso = best_confidence(problem, order), ""
    else:
        best = reach(problem.fleet, promises, range(order + 1), earlier)
        proviso = " while the earlier targets are met"
    confidence = promises.confidences[order]
    digits = int(np.clip(1 - np.log10(max(min(confidence - best, 1 - best), 1e-12)), 6, 12))
    return (
        f"Order {names(problem.orders)[order]} (due at {problem.orders[order].due:g}) cannot be "
        f"covered with confidence {confidence:.12g}{proviso}. "
        f"The highest possible is {best:.{digits}f}."
    )
