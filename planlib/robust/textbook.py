"""Chapter 2's method: find the protection by sorting, and solve a linear program with tangents.

Periods and classes count from 0. The program is solved in the problem's own units, so it covers
quantities and costs of ordinary size. `robust.solve` covers the rest, and breaks ties.
"""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from planlib.core import checks
from planlib.core.errors import SolverError
from planlib.core.highs import Highs
from planlib.core.types import Array, Expression, Model
from planlib.robust import model
from planlib.robust.model import AnyProblem, ClassProblem, Problem, Stage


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
    """A: up to each period, the opponent spends the budget on the largest deviations first."""
    worst = []
    for t in range(1, len(deviations) + 1):
        budget = factor * np.sqrt(t + 1)
        largest_first = sorted(deviations[:t], reverse=True)
        worst.append(sum(d * np.clip(budget - k, 0, 1) for k, d in enumerate(largest_first)))
    return np.array(worst)


def stage_model(stage: Stage, periods: int) -> Model:
    """Releases r, production q and WIP w, with the limits on output and the cost of the flow."""
    m, rate = pyo.ConcreteModel(), model.by_period(stage, periods)
    m.r, m.q, m.w = (pyo.Var(range(periods), within=pyo.NonNegativeReals) for _ in range(3))
    m.W, m.rules, m.cost = pyo.Expression(range(periods)), pyo.ConstraintList(), 0
    for t in m.q:
        opening = m.w[t - 1] if t else stage.initial_wip
        m.W[t] = (opening + m.w[t]) / 2
        m.rules.add(m.w[t] == opening + m.r[t] - m.q[t])
        m.rules.add(stage.lead_time * m.q[t] - m.W[t] <= 0)  # Little's law
        m.q[t].setub(model.top_utilization(stage) * rate["capacity"][t])
        m.cost += rate["release_cost"][t] * m.r[t] + rate["production_cost"][t] * m.q[t]
        m.cost += rate["wip_cost"][t] * m.w[t]
    return m


def add_stock(m: Model, stage: Stage, demand: Expression, protection: Array) -> None:
    """H: the worse of holding, if demand is low by A, and of backlog, if it is high by A."""
    rate, stock = model.by_period(stage, len(m.q)), stage.initial_inventory
    m.H = pyo.Var(range(len(m.q)))
    for t in m.q:
        stock = stock + m.q[t] - demand[t]
        m.rules.add(m.H[t] >= rate["holding_cost"][t] * (stock + protection[t]))
        m.rules.add(m.H[t] >= rate["backlog_cost"][t] * (protection[t] - stock))
        m.cost += m.H[t]


def add_orders(m: Model, problem: ClassProblem) -> Expression:
    """Accepted orders a, which never pass a class's lowest cumulative demand. Gives the revenue."""
    m.a = pyo.Var(range(len(problem.classes)), range(len(m.q)))
    for n, group in enumerate(problem.classes):
        factor = group.budget_scale * problem.budget_factor
        lowest = group.mean.cumsum() - protection(problem.variability * group.sd, factor)
        for t in m.q:
            m.a[n, t].bounds = group.committed[t], group.mean[t]
            m.rules.add(sum(m.a[n, k] for k in range(t + 1)) <= max(lowest[t], 0))
    return sum(problem.classes[n].price[t] * m.a[n, t] for n, t in m.a)


def build(problem: AnyProblem) -> Model:
    """The linear program without its tangents: least cost or, with classes, most profit."""
    m = stage_model(problem.stage, len(problem.periods))
    if isinstance(problem, Problem):
        guard = protection(problem.variability * problem.sd, problem.budget_factor)
        add_stock(m, problem.stage, problem.mean, guard)
        m.objective = pyo.Objective(expr=m.cost)
    else:
        revenue = add_orders(m, problem)
        add_stock(m, problem.stage, [sum(m.a[:, t]) for t in m.q], np.zeros(len(m.q)))
        m.objective = pyo.Objective(expr=revenue - m.cost, sense=pyo.maximize)
    return m


def add_tangents(m: Model, stage: Stage) -> int:
    """Add a tangent in each period whose output is above the clearing function, and count them."""
    capacity = np.full(len(m.q), stage.capacity)
    cleared = stage.output([abs(m.W[t]()) for t in m.q])
    above = [t for t in m.q if m.q[t].value > cleared[t] + 1e-8 * capacity[t] + 1e-7]
    for t in above:
        u = m.q[t].value / capacity[t]
        slope = (1 - u) ** 2 / model.clearing_time(stage)
        m.rules.add(m.q[t] <= u**2 * capacity[t] + slope * m.W[t])
    return len(above)


def solve(problem: AnyProblem) -> Plan | ClassPlan:
    """Solve, add tangents where the plan is above the curve, and solve again until it is on it.

    >>> from planlib import robust
    >>> round(robust.textbook.solve(robust.paper.problem()).cost)
    199594
    """
    _check(problem)
    m = build(problem)
    for _ in range(100):
        objective = Highs(m).solve()
        if not (problem.stage.congested and add_tangents(m, problem.stage)):
            kind = Plan if isinstance(problem, Problem) else ClassPlan
            releases, production = (np.array([x[t].value for t in x]) for x in (m.r, m.q))
            return kind(releases, production, objective)
    raise SolverError("The plan is still above the clearing function. Use robust.solve.")


def _check(problem: AnyProblem) -> None:
    model.check_problem(problem)
    sizes = problem.mean.max(), np.max(problem.stage.backlog_cost)
    ordinary = all(size == 0 or 0.01 <= size <= 1e7 for size in sizes)
    checks.covered({"at most 120 periods": len(problem.periods) <= 120}, "robust.solve")
    checks.covered({"demand and backlog cost from 0.01 to 1e7": ordinary}, "robust.solve")
