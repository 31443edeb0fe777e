"""Chapter 2's method: find the protection by sorting, and solve by cutting planes.

Periods and classes count from 0 here, and from 1 in `robust.build_model`. `protection` takes the
budget factor, where `robust.model.protection` takes the budgets. The program keeps the problem's
units, so it covers numbers of ordinary size. `robust.solve` covers the rest, and breaks ties.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from planlib.core.errors import SolverError
from planlib.core.highs import Highs
from planlib.core.inputs import checks
from planlib.core.types import Array, Expression, Model
from planlib.robust import model
from planlib.robust.model import AnyProblem, ClassProblem, Problem, Stage

# The tangents only approach the curve, so output may exceed it by the sum of these two.
CUT_TOLERANCE = 1e-8  # a share of capacity
SOLVER_TOLERANCE = 1e-7  # in units: HiGHS may violate any constraint by this much


class Plan(NamedTuple):
    """The flows of each period, and the worst-case cost."""

    releases: Array
    production: Array
    cost: float


class ClassPlan(NamedTuple):
    """The flows of each period, and the profit."""

    releases: Array
    production: Array
    profit: float


def protection(deviations: Array, factor: float) -> Array:
    """The protection A of each period: the budget is spent on the largest deviations first."""
    A = np.zeros(len(deviations))
    for t in range(len(deviations)):
        budget = factor * np.sqrt(t + 2)  # t counts from 0 here, and from 1 in the text
        for deviation in sorted(deviations[: t + 1], reverse=True):
            share = min(budget, 1)  # at most 1 each, so a budget above the cap is never spent
            A[t] += share * deviation
            budget -= share
    return A


def stage_model(stage: Stage, periods: int) -> Model:
    """Releases r, production q, closing WIP w and average WIP W, with their linear constraints."""
    m = pyo.ConcreteModel()
    m.T = range(periods)
    m.r, m.q, m.w, m.W = (pyo.Var(m.T, within=pyo.NonNegativeReals) for _ in range(4))
    m.rules = pyo.ConstraintList()
    for t in m.T:
        opening = m.w[t - 1] if t > 0 else stage.initial_wip
        m.rules.add(m.w[t] == opening + m.r[t] - m.q[t])
        m.rules.add(m.W[t] == (opening + m.w[t]) / 2)
        m.rules.add(m.W[t] >= stage.lead_time * m.q[t])  # Little's law
        m.q[t].setub(model.top_utilization(stage) * stage.at(t).capacity)  # upper bound on q
    return m


def add_cost(m: Model, stage: Stage, demand: Expression, protection: Array) -> Expression:
    """Add the worst-case holding and backlog cost H of each period. Return the total cost."""
    m.H = pyo.Var(m.T)
    stock, cost = stage.initial_inventory, 0
    for t in m.T:
        now = stage.at(t)
        stock = stock + m.q[t] - demand[t]
        m.rules.add(m.H[t] >= now.holding_cost * (stock + protection[t]))  # lowest demand
        m.rules.add(m.H[t] >= now.backlog_cost * (protection[t] - stock))  # highest demand
        cost += now.release_cost * m.r[t] + now.production_cost * m.q[t]
        cost += now.wip_cost * m.w[t] + m.H[t]
    return cost


def robust_counterpart(problem: Problem) -> Model:
    """The linear program for the least worst-case cost, still without the clearing function."""
    m = stage_model(problem.stage, len(problem.periods))
    A = protection(problem.variability * problem.sd, problem.budget_factor)
    m.objective = pyo.Objective(expr=add_cost(m, problem.stage, problem.mean, A))
    return m


def add_orders(m: Model, problem: ClassProblem) -> Expression:
    """Add the accepted orders a, up to each class's lowest demand. Return the revenue."""
    m.a = pyo.Var(range(len(problem.classes)), m.T)
    for n, group in enumerate(problem.classes):
        factor = group.budget_scale * problem.budget_factor
        lowest = group.mean.cumsum() - protection(problem.variability * group.sd, factor)
        for t in m.T:
            m.a[n, t].bounds = group.committed[t], group.mean[t]
            m.rules.add(sum(m.a[n, tau] for tau in range(t + 1)) <= max(lowest[t], 0))
    return sum(problem.classes[n].price[t] * m.a[n, t] for n, t in m.a)


def order_acceptance(problem: ClassProblem) -> Model:
    """The linear program for the most profit, still without the clearing function."""
    m = stage_model(problem.stage, len(problem.periods))
    revenue = add_orders(m, problem)
    accepted = [sum(m.a[:, t]) for t in m.T]
    cost = add_cost(m, problem.stage, accepted, np.zeros(len(m.T)))  # no protection
    m.objective = pyo.Objective(expr=revenue - cost, sense=pyo.maximize)
    return m


def add_tangents(m: Model, stage: Stage) -> int:
    """Add a tangent in each period whose output is above the curve. Return how many were added."""
    before = len(m.rules)
    for t in m.T:
        now = stage.at(t)
        C, kappa = now.capacity, now.curvature  # kappa is 0 without congestion
        q, W = m.q[t].value, m.W[t].value
        if kappa > 0 and q > C * W / (kappa + W) + CUT_TOLERANCE * C + SOLVER_TOLERANCE:
            u = q / C
            m.rules.add(m.q[t] <= u**2 * C + (1 - u) ** 2 * C / kappa * m.W[t])
    return len(m.rules) - before


def cutting_planes(m: Model, stage: Stage, solver: Highs) -> float:
    """Solve, add tangents, and solve again, until no period's output is above the curve."""
    objective = solver.solve()
    while add_tangents(m, stage) > 0:
        objective = solver.solve()
    return objective


def build(problem: AnyProblem) -> Model:
    """The linear program of either kind of problem, without its tangents."""
    if isinstance(problem, Problem):
        return robust_counterpart(problem)
    return order_acceptance(problem)


def solve(problem: AnyProblem) -> Plan | ClassPlan:
    """Check the problem, build its linear program, and solve it by cutting planes.

    >>> from planlib import robust
    >>> round(robust.textbook.solve(robust.paper.problem()).cost)
    199594
    """
    _check(problem)
    m = build(problem)
    objective = cutting_planes(m, problem.stage, _Capped(m))
    releases, production = (np.array([x[t].value for t in m.T]) for x in (m.r, m.q))
    if isinstance(problem, Problem):
        return Plan(releases, production, cost=objective)
    return ClassPlan(releases, production, profit=objective)


class _Capped(Highs):
    """Stops a loop that would never end, as it may after a reader has changed `add_tangents`."""

    rounds = 0

    def solve(self, best_found: bool = False) -> float:
        self.rounds += 1
        if self.rounds > 500:
            raise SolverError("The plan is still above the clearing function. Use robust.solve.")
        return super().solve(best_found)


def _check(problem: AnyProblem) -> None:
    model.check_problem(problem)
    sizes = problem.mean.max(), np.max(problem.stage.backlog_cost)
    ordinary = all(size == 0 or 0.01 <= size <= 1e7 for size in sizes)
    checks.covered({"at most 120 periods": len(problem.periods) <= 120}, "robust.solve")
    checks.covered({"demand and backlog cost from 0.01 to 1e7": ordinary}, "robust.solve")
