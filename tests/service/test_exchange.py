from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from service_cases import factory, single, true_cost

from planlib import InputError, SolverError, service
from planlib.service import Source, paper
from planlib.service._engine import exchange


@pytest.fixture(scope="module")
def plan():
    return service.solve(paper.dip(), "exchange")


@pytest.mark.slow
def test_it_stops_where_no_single_move_pays_but_short_of_the_optimum(plan):
    assert plan.cost / plan.lower_bound == approx(1.008, abs=0.001)
    for i, source, target in np.ndindex(5, 10, 10):
        moved = plan.production.copy()
        moved[i, source] -= 0.5
        moved[i, target] += 0.5
        assert moved.min() < 0 or true_cost(plan.problem, moved)[0] > plan.cost - 0.002


def test_the_trace_leads_from_the_reference_plan_to_the_result(plan):
    assert plan.after(0).production == approx(service.reference_plan(plan.problem).production)
    costs = [plan.after(move).cost for move in plan.trace.index]
    assert costs == approx(plan.trace["cost"].tolist())
    assert costs[-1] == approx(plan.cost)
    improving = plan.trace.query("step == 3")["cost"]
    assert len(improving) > 1 and improving.is_monotonic_decreasing
    with pytest.raises(InputError, match="moves"):
        plan.after(len(costs) + 1)
    with pytest.raises(InputError, match="exchange"):
        service.solve(plan.problem).after(0)


@pytest.mark.parametrize("terminal", ["each", "total", "free"])
@pytest.mark.parametrize("seed", range(3))
def test_one_product_reaches_the_optimum(seed, terminal):
    problem = replace(factory(1, 8, seed), terminal=terminal)
    assert service.solve(problem, "exchange").cost == approx(service.solve(problem).cost, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"sources": [Source(10, 2400)]},
        {"sources": [Source(10, 2400)], "terminal": "total"},
        {"sources": [Source(10, 2650)]},
        {"hard": True},
        {"initial_inventory": [0, 9000, 0, 700, -50]},
    ],
)
def test_it_keeps_every_limit_and_comes_near(changes):
    problem = replace(paper.dip(), **changes)
    plan, best = service.solve(problem, "exchange"), service.solve(problem)
    assert true_cost(problem, plan.production)[1] < 1e-5
    assert plan.production.sum() == approx(best.production.sum())
    assert best.lower_bound <= plan.cost < 1.06 * best.cost
    assert not problem.hard or plan.service.min() > 0.8 - 1e-6


def test_nothing_to_move():
    plan = service.solve(single(), "exchange")
    assert plan.trace.empty and plan.after(0).cost == approx(plan.lower_bound)


def test_it_raises_rather_than_stop_early(monkeypatch):
    monkeypatch.setattr(exchange, "MAX_MOVES", 3)
    with pytest.raises(SolverError):
        service.solve(paper.dip(), "exchange")


def test_one_product_reaches_the_optimum_of_a_deviation_cost():
    problem = service.Problem(
        demand=[100, 100],
        holding_cost=1,
        service_level=0.9,
        sources=[Source([10, 30])],
        deviation=service.Deviation.quadratic([[0.5, 9]]),
    )
    # A unit made early saves 20, and the slope of 0.5 x² reaches that at x = 20.
    assert service.solve(problem, "exchange").production[0] == approx([120, 80], abs=0.01)
