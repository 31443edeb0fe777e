"""The four linear programs as Pyomo models, to read and to extend."""

import numpy as np
import pyomo.environ as pyo
from scipy import special

from planlib.core.inputs import checks
from planlib.core.laws.kinds import standard_density
from planlib.core.output.progress import progress
from planlib.core.types import Array, Expression, Model
from planlib.robust._engine.feasibility import check_feasible
from planlib.robust._engine.tangents import FIRST_TANGENTS, spread_tangents, tangent
from planlib.robust.model import (
    AnyProblem,
    ClassProblem,
    Problem,
    Stage,
    by_period,
    stacked,
    top_utilization,
)


@progress("Building")
def build_model(problem: AnyProblem, *, protection: str = "sorted", tangents: int = 40) -> Model:
    """The Pyomo model of a problem, ready for any LP solver or for `solve_model`.

    Periods ``m.T`` and classes ``m.N`` count from 1, unlike those of `textbook`'s model and of
    `service.build_model`, which count from 0. The variables are releases ``m.r``,
    production ``m.q``, WIP ``m.w``, net stock ``m.I``, stock cost ``m.H`` and, with classes,
    accepted orders ``m.a``. The objective ``m.objective`` is the cost, or with classes the profit.

    Parameters
    ----------
    problem
        A `Problem` or a `ClassProblem`.
    protection
        "sorted" puts in the protection as numbers; "dual" lets the model find it, as in the paper.
    tangents
        The tangents of the clearing function in each period. With 40 they overstate output by
        less than 0.07% of capacity; `solve_model` adds more where they are needed.
    """
    check_feasible(problem)
    dual = checks.choice("protection", protection, ("sorted", "dual")) == "dual"
    periods = len(problem.periods)
    tangents = checks.integer("tangents", tangents, at_least=1, at_most=100_000 // periods)
    if dual and problem.mean.size * periods > 250_000:
        raise checks.refuse("protection", "'sorted' when classes × periods² > 250,000", protection)
    m = pyo.ConcreteModel()
    m.problem = problem
    m.T = pyo.RangeSet(periods)
    for name, values in by_period(problem.stage, periods).items():
        m.add_component(name, pyo.Param(m.T, initialize=_from_one(values)))
    add_stage(m, problem.stage)
    for t in (t for t in m.T if m.capacity[t] < np.inf):
        for utilization in spread_tangents(problem.stage, tangents):
            add_tangent(m, t, utilization)
    if isinstance(problem, ClassProblem):
        _complete_with_classes(m, problem, dual)
    else:
        _complete_with_demand(m, problem, dual)
    return m


def add_stage(m: Model, stage: Stage) -> None:
    """Releases r, production q and WIP w, with the limits on output."""
    m.r = pyo.Var(m.T, within=pyo.NonNegativeReals)
    m.q = pyo.Var(m.T, within=pyo.NonNegativeReals)
    m.w = pyo.Var(m.T, within=pyo.NonNegativeReals)
    w = {0: stage.initial_wip, **m.w}
    m.W = pyo.Expression(m.T, rule=lambda m, t: (w[t - 1] + w[t]) / 2)

    @m.Constraint(m.T)
    def wip_balance(m: Model, t: int) -> Expression:
        return w[t] == w[t - 1] + m.r[t] - m.q[t]

    @m.Constraint(m.T)
    def within_capacity(m: Model, t: int) -> Expression:
        return m.q[t] <= top_utilization(stage) * m.capacity[t]

    @m.Constraint(m.T)
    def littles_law(m: Model, t: int) -> Expression:
        return stage.lead_time * m.q[t] - m.W[t] <= 0

    m.clearing = pyo.Constraint(pyo.Any)  # indexed by period and utilisation


def add_tangent(m: Model, t: int, u: float) -> None:
    """Keep period t's output below the tangent at utilisation u."""
    share, slope = tangent(m.problem.stage, u)
    # Dividing by 1 - u keeps the solver from taking a small slope for zero.
    output = (m.q[t] - slope * m.W[t]) / (1 - u)
    m.clearing[t, u] = output <= share * m.capacity[t] / (1 - u)


def add_stock(m: Model, demand: Expression, A: Expression) -> None:
    """Net stock I, its worst cost H under the protection A, and the total cost."""
    m.I = pyo.Var(m.T)
    m.H = pyo.Var(m.T)
    stock = {0: m.problem.stage.initial_inventory, **m.I}

    @m.Constraint(m.T)
    def stock_balance(m: Model, t: int) -> Expression:
        return stock[t - 1] + m.q[t] - demand[t] - stock[t] == 0

    @m.Constraint(m.T)
    def low_demand(m: Model, t: int) -> Expression:
        return m.H[t] >= m.holding_cost[t] * (m.I[t] + A[t])

    @m.Constraint(m.T)
    def high_demand(m: Model, t: int) -> Expression:
        return m.H[t] >= m.backlog_cost[t] * (A[t] - m.I[t])

    @m.Expression()
    def cost(m: Model) -> Expression:
        flow = (m.release_cost[t] * m.r[t] + m.production_cost[t] * m.q[t] for t in m.T)
        return sum(flow) + sum(m.wip_cost[t] * m.w[t] + m.H[t] for t in m.T)


def dual_protection(
    block: Model, deviation: Expression, budget: Expression
) -> dict[int, Expression]:
    """Expressions that are at least the protection, and can equal it."""
    pairs = [(t, tau) for t in budget for tau in range(1, t + 1)]
    block.xi = pyo.Var(list(budget), within=pyo.NonNegativeReals)
    block.zeta = pyo.Var(pairs, within=pyo.NonNegativeReals)

    @block.Constraint(pairs)
    def covers(block: Model, t: int, tau: int) -> Expression:
        return block.xi[t] + block.zeta[t, tau] >= deviation[tau]

    return {
        t: budget[t] * block.xi[t] + sum(block.zeta[t, tau] for tau in range(1, t + 1))
        for t in budget
    }


def add_orders(m: Model, committed: Expression, mean: Expression, limit: Expression) -> None:
    """Accepted orders a, within each class's commitments, means and limits."""
    m.a = pyo.Var(m.N, m.T, bounds=lambda m, n, t: (committed[n][t], mean[n][t]))

    @m.Constraint(m.N, m.T)
    def within_demand(m: Model, n: int, t: int) -> Expression:
        return sum(m.a[n, tau] for tau in range(1, t + 1)) <= limit[n][t]


def _complete_with_demand(m: Model, problem: Problem, dual: bool) -> None:
    protection = _from_one(problem.protection)
    if dual:
        m.protection = pyo.Block()
        deviation = _from_one(problem.variability * problem.sd)
        protection = dual_protection(m.protection, deviation, _from_one(problem.budgets))
    add_stock(m, _from_one(problem.mean), protection)
    m.objective = pyo.Objective(expr=m.cost)


def _complete_with_classes(m: Model, problem: ClassProblem, dual: bool) -> None:
    m.N = pyo.RangeSet(len(problem.classes))
    limit = _from_one(problem.limits)
    if dual:
        m.protection = pyo.Block(m.N)
        deviation, budget = _from_one(problem.variability * problem.sd), _from_one(problem.budgets)
        total = _from_one(problem.mean.cumsum(axis=1))
        for n in m.N:
            protection = dual_protection(m.protection[n], deviation[n], budget[n])
            # A limit that was raised to 0 stays there, or no order at all would be allowed.
            limit[n] |= {t: total[n][t] - protection[t] for t in m.T if limit[n][t] > 0}
    add_orders(m, _from_one(stacked(problem, "committed")), _from_one(problem.mean), limit)
    add_stock(m, {t: sum(m.a[:, t]) for t in m.T}, dict.fromkeys(m.T, 0))
    price = _from_one(stacked(problem, "price"))
    m.revenue = pyo.Expression(expr=sum(price[n][t] * m.a[n, t] for n, t in m.a))
    m.objective = pyo.Objective(expr=m.revenue - m.cost, sense=pyo.maximize)


def _from_one(values: Array) -> dict[int, Expression]:
    """An array as nested dictionaries that count from 1, as the equations do."""
    return {k: _from_one(v) if np.ndim(v) else float(v) for k, v in enumerate(values, start=1)}


def expected_cost_model(problem: Problem) -> Model:
    """The model with tangents of the expected stock cost in place of the worst one."""
    m = build_model(problem, tangents=FIRST_TANGENTS)
    m.low_demand.deactivate()
    m.high_demand.deactivate()
    spread = np.sqrt(np.cumsum(problem.sd**2))
    scores = np.append(np.linspace(-3.5, 3.5, 141), [-40, 40])  # 0.05 apart, and the asymptotes
    below, density = special.ndtr(scores), standard_density(scores)

    @m.Constraint(m.T, range(len(scores)))
    def expected_stock_cost(m: Model, t: int, k: int) -> Expression:
        h, b = m.holding_cost[t], m.backlog_cost[t]
        return m.H[t] >= ((h + b) * below[k] - b) * m.I[t] + (h + b) * spread[t - 1] * density[k]

    return m
