"""The Pyomo model as a student meets it, and the two forms of the protection."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from robust_cases import largest_deviation, objective, random_problem, with_stage

from planlib import InfeasibleError, robust
from planlib.core.highs import Highs
from planlib.robust import model, paper
from planlib.robust._engine import formulation, tangents


@pytest.mark.parametrize("seed", range(8))
def test_sorting_the_dual_and_brute_force_give_one_protection(seed):
    rng = np.random.default_rng(seed)
    deviations = rng.integers(0, 6, 6).astype(float)
    budgets = rng.choice([0, 0.4, 1, 2, 2.7, 9], 6)
    m = pyo.ConcreteModel()
    dual = formulation.dual_protection(m, *(dict(enumerate(v, 1)) for v in (deviations, budgets)))
    m.objective = pyo.Objective(expr=sum(dual.values()))
    Highs(m).solve()
    expected = [largest_deviation(deviations[: t + 1], budgets[t]) for t in range(6)]
    assert model.protection(deviations, budgets) == pytest.approx(expected)
    assert [pyo.value(bound) for bound in dual.values()] == pytest.approx(expected)


@pytest.mark.parametrize("protection", ["sorted", "dual"])
def test_the_model_as_it_stands_is_a_close_bound(protection):
    for problem, sign in ((paper.problem(3, 1), 1), (paper.class_problem(), -1)):
        value = sign * Highs(robust.build_model(problem, protection=protection)).solve()
        exact = objective(robust.solve(problem))
        assert exact - 1e-4 * abs(exact) <= value <= exact + 1e-6


@pytest.mark.parametrize("critical", [0, 0.5, 0.8, 0.99])
def test_forty_tangents_stay_above_the_curve_and_near_it(critical):
    congested = with_stage(paper.problem(), critical_utilization=critical).stage
    u = np.linspace(critical, 0.9999, 5000)
    share, slope = tangents.tangent(congested, tangents.spread_tangents(congested, 40))
    wip = congested.curvature * u / (1 - u)
    gap = (share + np.outer(wip, slope) / 200).min(axis=1) - u
    assert -1e-12 < gap.min() < gap.max() < 7e-4


@pytest.mark.slow
def test_setup_costs_match_trying_every_pattern_of_open_periods():
    problem = with_stage(random_problem(2, periods=5), critical_utilization=0.6, lead_time=1)
    m = robust.build_model(problem)
    m.open = pyo.Var(m.T, within=pyo.Binary)
    m.link = pyo.Constraint(m.T, rule=lambda m, t: m.q[t] <= m.capacity[t] * m.open[t])
    m.objective.expr += 12000 * sum(m.open.values())
    plan = robust.solve_model(m)
    costs = [
        robust.solve(with_stage(problem, capacity=problem.stage.capacity * np.array(on))).cost
        + 12000 * sum(on)
        for on in product([0, 1], repeat=5)
    ]
    assert plan.cost == pytest.approx(min(costs), rel=1e-6)
    assert min(costs) < min(costs[0], costs[-1])
    assert plan.shadow_prices is None
    assert list(plan.tables()["stage"]) == ["average_wip", "utilization", "lead_time"]


def test_a_model_can_be_changed_and_solved_again():
    m = robust.build_model(paper.class_problem())
    first = robust.solve_model(m)
    m.a[2, 12].fix(0)
    second = robust.solve_model(m)
    assert first.profit == pytest.approx(88895.22, abs=0.02)
    assert second.accepted[1, 11] == 0
    assert second.profit < first.profit
    m.impossible = pyo.Constraint(expr=m.q[1] >= 201)
    with pytest.raises(InfeasibleError):
        robust.solve_model(m)
