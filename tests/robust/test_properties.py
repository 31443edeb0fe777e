"""What must hold for every problem."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from robust_cases import evaluate, in_other_units, objective, random_problem, with_stage
from scipy import stats

from planlib import robust
from planlib.core.highs import Highs

seeds = st.integers(0, 10**6)
problems = st.builds(random_problem, seeds, st.booleans(), degenerate=st.booleans())


def at_most(first, second):
    return first <= second + 1e-6 * abs(second) + 1e-4


@given(problems)
def test_the_plan_is_feasible_and_costs_what_it_says(problem):
    plan = robust.solve(problem)
    assert evaluate(plan) == pytest.approx(objective(plan), rel=1e-6, abs=1e-3)


@given(problems)
def test_a_few_tangents_give_a_lower_bound(problem):
    m = robust.build_model(problem, tangents=3)
    bound, plan = int(m.objective.sense) * Highs(m).solve(), robust.solve(problem)
    assert at_most(bound, objective(plan))
    assert at_most(bound, evaluate(plan))


def as_carried_out(problem, plan):
    """The plan with what the exact curve lets the stage finish, and so feasible for `problem`."""
    run = robust.simulate(problem, plan, runs=2)
    inventory = plan.inventory + np.cumsum(run.production - plan.production)
    return replace(
        plan, problem=problem, production=run.production, wip=run.wip, inventory=inventory
    )


@given(problems)
def test_the_objective_is_a_tight_lower_bound_on_plans_that_obey_the_exact_curve(problem):
    # The objective is that of a relaxation, since tangents lie above the curve.
    plan = robust.solve(problem)
    blind = robust.solve(with_stage(problem, critical_utilization=None))
    own, other = (evaluate(as_carried_out(problem, each)) for each in (plan, blind))
    assert at_most(objective(plan), min(own, other))
    assert own == pytest.approx(objective(plan), rel=1e-5, abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_best_fixed_plans_cost_is_a_tight_lower_bound_on_expected_cost(seed):
    problem = random_problem(seed)
    stage, spread = problem.stage, np.sqrt(np.cumsum(problem.sd**2))
    both = stage.holding_cost + stage.backlog_cost

    def expected_cost(plan):
        z = plan.inventory / spread
        short = spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))
        flows = stage.release_cost * plan.releases + stage.production_cost * plan.production
        held = stage.wip_cost * plan.wip + stage.holding_cost * plan.inventory
        return np.sum(flows + held + both * short)

    best = robust.best_fixed_plan(problem)
    assert at_most(best.cost, min(expected_cost(best), expected_cost(robust.solve(problem))))
    assert expected_cost(best) - best.cost <= 0.00013 * np.sum(both * spread)


@pytest.mark.slow
@pytest.mark.parametrize(("quantity", "money"), [(1e-3, 1e-9), (1e6, 1e6)])
def test_units_change_nothing_for_the_best_fixed_plan(quantity, money):
    problem = robust.paper.problem()
    cost = robust.best_fixed_plan(in_other_units(problem, quantity, money)).cost
    assert cost / (quantity * money) == pytest.approx(robust.best_fixed_plan(problem).cost)


@given(problems)
def test_more_caution_less_capacity_and_congestion_are_never_cheaper(problem):
    def best(changed):
        return objective(robust.solve(changed))

    value = best(problem)
    assert at_most(best(replace(problem, budget_factor=problem.budget_factor / 2)), value)
    assert at_most(best(replace(problem, variability=problem.variability / 2)), value)
    assert at_most(best(with_stage(problem, critical_utilization=None)), value)
    assert at_most(value, best(with_stage(problem, capacity=0.8 * problem.stage.capacity)))


@given(problems, st.sampled_from([1e-3, 1, 1e6]), st.sampled_from([1e-3, 1, 1e6]))
def test_units_change_nothing(problem, quantity, money):
    plan, other = robust.solve(problem), robust.solve(in_other_units(problem, quantity, money))
    assert objective(other) / (quantity * money) == pytest.approx(objective(plan), abs=1e-3)
    assert other.production / quantity == pytest.approx(plan.production, abs=0.05)
    assert len(other.warnings) == len(plan.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e-3, 1e6])
def test_units_change_nothing_for_pyomo(factor):
    problem = in_other_units(robust.paper.class_problem(), factor, factor)
    assert robust.solve(problem, method="dual").profit / factor**2 == pytest.approx(88895.21)


@given(seeds, st.booleans())
def test_the_order_of_the_classes_changes_nothing(seed, degenerate):
    problem = random_problem(seed, classes=True, degenerate=degenerate)
    plan, other = (
        robust.solve(problem),
        robust.solve(replace(problem, classes=problem.classes[::-1])),
    )
    assert other.accepted[::-1] == pytest.approx(plan.accepted, abs=1e-6)
    assert other.wip == pytest.approx(plan.wip, abs=1e-6)


@given(seeds)
def test_no_demand_within_the_budgets_costs_more_than_the_objective(seed):
    problem = random_problem(seed)
    plan = robust.solve(problem)
    noise = np.random.default_rng(seed).uniform(-1, 1, len(problem.mean))
    noise *= min(1, np.min(problem.budgets / np.abs(noise).cumsum()))
    path = problem.mean + problem.variability * problem.sd * noise
    assert at_most(robust.simulate(problem, plan, runs=2, demand=path).cost.value, plan.cost)
