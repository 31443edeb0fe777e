"""Draw the plants' outputs and the orders, and count how often the orders are covered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.budget.model import Order, Plant, Problem, axis, checked_budgets, names
from planlib.budget.solve import Plan
from planlib.core.errors import InputError
from planlib.core.estimates import Estimate, estimate_table, share_of, uniform_batches
from planlib.core.inputs import checks
from planlib.core.inputs.axes import plan_order
from planlib.core.inputs.distributions import as_law
from planlib.core.inputs.labels import by_label
from planlib.core.laws.kinds import Law, Normal
from planlib.core.laws.negatives import warn_if_negative
from planlib.core.laws.stacks import stack
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.types import Array, Distribution, frozen

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """How often a plan covered its orders. Estimates carry 95% confidence intervals.

    Attributes
    ----------
    problem
        The problem that was simulated.
    probabilities
        For each order, the share of runs in which cumulative demand was covered on its due date.
    all_orders
        The share of runs in which every order was covered.
    outputs
        The total output of each run.
    missed
        The number of orders missed in each run. Differences between runs with one seed are paired.
    """

    problem: Problem
    probabilities: Estimate
    all_orders: Estimate
    outputs: Array
    missed: Array

    def summary(self) -> dict[str, Any]:
        """The number of runs, and the chance of covering all the orders."""
        return {"runs": len(self.outputs), "all orders covered": self.all_orders}

    def to_frame(self) -> pd.DataFrame:
        """A row for each order: the service target (`promised`), and the service `achieved`."""
        index = pd.Index(names(self.problem.orders), name="order")
        frame = estimate_table(index, {"achieved": self.probabilities})
        frame.insert(0, "promised", [order.confidence for order in self.problem.orders])
        return frame

    def tables(self) -> dict[str, pd.DataFrame]:
        """The table `orders`."""
        return {"orders": self.to_frame()}

    def plot(self) -> "Figure":
        """The allowed and the simulated risk of a stockout for each order."""
        from planlib.budget import plots

        return plots.simulation(self)


@progress("Simulating")
def simulate(
    problem: Problem,
    result: Plan,
    *,
    runs: int = 10_000,
    seed: int = 0,
    demand: Distribution = None,
    yields: Distribution = None,
) -> Simulation:
    """Run a plan's budgets many times. One seed always gives the same random numbers.

    Parameters
    ----------
    problem, result
        The problem, and a plan from `solve` or `evaluate` whose budgets fit its plants.
    runs, seed
        The number of runs, at most 10,000,000, and the seed of the random numbers.
    demand
        The distribution that the orders are really drawn from: one for all, or one for each order.
    yields
        The shape that outputs really have: one distribution for all, or one for each plant. It is
        shifted and scaled to each plant's mean and standard deviation. By default it is normal.
        As in the model, a negative output is not cut off at 0.

    Examples
    --------
    >>> from planlib import budget
    >>> problem = budget.paper.normal_orders()
    >>> plan = budget.solve(problem)
    >>> budget.simulate(problem, plan, runs=100_000).probabilities[0].covers(0.999)
    True
    """
    checks.instance("result", result, Plan)
    plants, orders = checks.instance("problem", problem, Problem).plants, problem.orders
    own = axis("plant", result.problem.plants)
    places = plan_order("result", axis("plant", plants), own, len(result.budgets))
    budgets = checked_budgets(problem, result.budgets[places], "result.budgets")
    planned = stack([order.law for order in orders])
    sizes = planned if demand is None else _one_each("demand", demand, orders, "order")
    shapes = _one_each("yields", Normal(0, 1) if yields is None else yields, plants, "plant")
    if not np.all((shapes.sd > 0) & np.isfinite(shapes.sd)):
        raise InputError("yields must be distributions with a finite standard deviation above 0.")
    warn_if_negative(sizes)
    means = np.array(
        [
            np.interp(b, [p.normal_budget, p.crash_budget], [p.normal_output, p.crash_output])
            for p, b in zip(plants, budgets, strict=True)
        ]
    )
    sds = means * [p.normal_sd and p.normal_sd / p.normal_output for p in plants]
    due = np.array([order.due for order in orders])
    covered, outputs, missed = np.zeros(len(orders)), [], []
    for uniforms in uniform_batches(runs, seed, (len(plants) + len(orders),)):
        luck = (shapes.ppf(uniforms[:, : len(plants)]) - shapes.mean) / shapes.sd
        output = (means + sds * luck).sum(axis=1)
        ordered = sizes.ppf(uniforms[:, len(plants) :]).cumsum(axis=1)
        # The allowance lets a deterministic output that equals a deterministic order cover it.
        met = np.outer(output, due / due[-1]) >= ordered - 1e-11 * np.abs(ordered)
        covered += met.sum(axis=0)
        outputs.append(output)
        missed.append((~met).sum(axis=1))
    misses = frozen(np.concatenate(missed))
    return Simulation(
        problem,
        probabilities=share_of(covered, len(misses)),
        all_orders=share_of(np.sum(misses == 0), len(misses)),
        outputs=frozen(np.concatenate(outputs)),
        missed=misses,
    )


def _one_each(name: str, value: Distribution, entries: Sequence[Plant | Order], noun: str) -> Law:
    law, count = as_law(name, by_label(name, value, axis(noun, entries))), len(entries)
    if law.shape not in ((), (count,)):
        raise checks.refuse(name, f"one distribution, or {count}: one for each {noun}", value)
    return law
