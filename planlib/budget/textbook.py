"""Chapter 1's method: give the deterministic equivalent of each chance constraint to SciPy.

It covers normal or deterministic orders and up to 50 plants. `budget.solve` covers the rest.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from planlib.budget.model import Plant, Problem
from planlib.core.errors import InfeasibleError, SolverError
from planlib.core.inputs import checks
from planlib.core.laws.kinds import Normal
from planlib.core.types import Array


class Plan(NamedTuple):
    """A budget for each plant, and their sum."""

    budgets: Array
    cost: float


def mean_output(plant: Plant, budget: float) -> float:
    """m: the output at the normal budget, plus g for each further dollar."""
    return plant.base + plant.gain * (budget - plant.normal_budget)


def total_output(problem: Problem, budgets: Array) -> tuple[float, float]:
    """M and V: the plants are independent, so their means and their variances add."""
    mean = variance = 0.0
    for plant, budget in zip(problem.plants, budgets, strict=True):
        output = mean_output(plant, budget)
        mean += output
        variance += (plant.variation * output) ** 2
    return mean, variance


def margins(problem: Problem, budgets: Array) -> Array:
    """The slack of each order: its dependable output minus its mean cumulative demand."""
    mean, variance = total_output(problem, budgets)
    share, demand = problem.shares, problem.cumulative
    z = stats.norm.ppf([order.confidence for order in problem.orders])
    safety_stock = z * np.sqrt(share**2 * variance + demand.sd**2)
    return share * mean - safety_stock - demand.mean


def cheapest_budgets(problem: Problem, solver: str | Callable = "SLSQP") -> Array:
    """Minimise the sum of the budgets, within their bounds and with no negative slack."""
    bounds = [(plant.normal_budget, plant.crash_budget) for plant in problem.plants]
    slack = {"type": "ineq", "fun": lambda budgets: margins(problem, budgets)}
    start = np.mean(bounds, axis=1)
    found = optimize.minimize(np.sum, start, method=solver, bounds=bounds, constraints=[slack])
    return found.x


def solve(problem: Problem) -> Plan:
    """`cheapest_budgets` for a problem in any units, with checks of the input and the answer.

    >>> from planlib import budget
    >>> round(budget.textbook.solve(budget.paper.fixed_orders()).cost, 2)
    838.06
    """
    _check(problem)
    budgets = cheapest_budgets(problem, partial(_rescaled, problem))
    return Plan(budgets, float(budgets.sum()))


def _rescaled(
    problem: Problem, cost: Callable, _: Array, *, bounds: list, constraints: list, **unused: object
) -> optimize.OptimizeResult:
    """`best_budgets` as a `method` for SciPy. It follows a reader's own bounds and constraints."""
    plain = all(isinstance(row, dict) and row["type"] == "ineq" for row in constraints)
    checks.covered({'a list of "ineq" constraints': plain}, "cheapest_budgets directly")
    ranges = zip(problem.plants, bounds, strict=True)
    plants = [replace(p, normal_budget=low, crash_budget=high) for p, (low, high) in ranges]

    def slacks(budgets: Array) -> Array:
        return np.hstack([row["fun"](budgets) for row in constraints])

    return optimize.OptimizeResult(x=best_budgets(replace(problem, plants=plants), cost, slacks))


def best_budgets(problem: Problem, objective: Callable, constraints: Callable) -> Array:
    """The budgets, within their ranges, with the least objective and no negative constraint."""
    low = np.array([plant.normal_budget for plant in problem.plants])
    high = np.array([plant.crash_budget for plant in problem.plants])
    # SLSQP's tolerances are absolute, so its variables, objective and constraints are scaled to 1.
    money, units = high.sum() or 1, total_output(problem, high)[0] or 1

    def budgets_at(x: Array) -> Array:
        return low + x * (high - low)

    best = minimize(
        objective=lambda x: objective(budgets_at(x)) / money,
        constraints=lambda x: constraints(budgets_at(x)) / units,
        count=len(low),
    )
    return budgets_at(best)


def minimize(objective: Callable, constraints: Callable, count: int) -> Array:
    """SciPy's SLSQP: `count` numbers from 0 to 1 that leave no constraint negative."""
    settings = {"method": "SLSQP", "jac": "3-point", "tol": 1e-11, "options": {"maxiter": 1000}}
    rows = {"type": "ineq", "fun": constraints}
    found = optimize.minimize(
        objective, np.full(count, 0.5), bounds=[(0, 1)] * count, constraints=rows, **settings
    )
    if constraints(found.x).min() < -1e-8:
        raise InfeasibleError("No budgets were found that meet every target. See budget.solve.")
    if not found.success:
        raise SolverError(f"SLSQP stopped early: {found.message}. Use budget.solve.")
    return found.x


def _check(problem: Problem) -> None:
    checks.instance("problem", problem, Problem)
    needs = {
        "normal or deterministic orders": isinstance(problem.cumulative, Normal),
        "at most 50 plants": len(problem.plants) <= 50,
    }
    checks.covered(needs, "budget.solve")
