"""The simulator against the solver and against closed forms."""

import numpy as np
import pytest
from budget_cases import erratic, random_problem
from pytest import approx
from scipy import stats

from planlib import InputError, budget
from planlib.budget import Order, Plant, Problem, paper

FIXED = paper.fixed_orders()
PLAN = budget.solve(FIXED)


def close(estimate, truth):
    """Within four standard errors, so that dozens of comparisons can all pass."""
    return np.all(np.abs(estimate.value - truth) <= 2 * estimate.half_width)


@pytest.mark.parametrize("kind", ["fixed", "normal", "uniform", "poisson", "two modes", "gap"])
def test_simulated_and_computed_probabilities_agree(kind):
    problem = random_problem(3, kind, plants=4, orders=3)
    plan = budget.evaluate(
        problem, [(p.normal_budget + p.crash_budget) / 2 for p in problem.plants]
    )
    run = budget.simulate(problem, plan, runs=100_000)
    assert close(run.probabilities, plan.probabilities)
    assert (run.outputs.mean(), run.outputs.std()) == approx((plan.mean, plan.sd), rel=0.01)


def test_all_orders_together_against_the_bivariate_normal_law():
    problem = Problem(FIXED.plants, [Order(t, stats.norm(200, 30), 0.8) for t in (1, 2)])
    plan = budget.solve(problem)
    covariance = plan.sd**2 * np.outer([0.5, 1], [0.5, 1]) + 900 * np.array([[1, 1], [1, 2]])
    both = stats.multivariate_normal(cov=covariance).cdf([plan.mean / 2 - 200, plan.mean - 400])
    assert close(budget.simulate(problem, plan, runs=100_000).all_orders, both)


def test_other_laws_for_yield_and_demand():
    problem = Problem([Plant(100, 100, 5, 5, 10)], [Order(1, 95, 0.6)])
    plan = budget.solve(problem)
    skewed = budget.simulate(problem, plan, runs=50_000, yields=stats.expon(3, 7))
    assert close(skewed.all_orders, np.exp(-0.5))  # output is 90 plus an exponential of mean 10
    busier = budget.simulate(problem, plan, runs=50_000, demand=[stats.norm(110, 10)])
    assert close(busier.all_orders, stats.norm.cdf(-10 / np.hypot(10, 10)))


def test_one_seed_gives_common_random_numbers():
    more = budget.evaluate(FIXED, PLAN.budgets + [0, 0, 10])
    first, again, second = (budget.simulate(FIXED, plan, seed=4) for plan in (PLAN, PLAN, more))
    assert np.array_equal(first.outputs, again.outputs)
    assert np.all(second.outputs > first.outputs)
    assert np.all(second.missed <= first.missed)


def test_a_certain_output_that_equals_the_order_covers_it():
    problem = Problem([Plant(0.1, 7, 0, 3, 0)], [Order(1, 0.7, 0.9), Order(3, 1.4, 0.9)])
    assert budget.simulate(problem, budget.solve(problem), runs=10).all_orders.value == 1


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("runs", 10**9),
        ("seed", -1),
        ("demand", [1, 2, 3]),
        ("yields", 1),
        ("yields", stats.t(2)),
        ("yields", [stats.norm()] * 2),
        ("result", [100, 200, 300]),
        ("result", budget.solve(erratic())),
    ],
)
def test_a_wrong_argument_is_named(name, value):
    with pytest.raises(InputError, match=name):
        budget.simulate(FIXED, **{"result": PLAN, name: value})


def test_the_table_and_the_summary_count_the_runs():
    problem = Problem([Plant(400, 400, 0, 0, 40)], [Order(1, 90, 0.9), Order(4, 320, 0.8)])
    run = budget.simulate(problem, budget.evaluate(problem, [0]), runs=200)
    covered = [np.sum(run.outputs >= needed) for needed in (360, 410)]
    low, high = np.transpose(
        [stats.binomtest(k, 200).proportion_ci(0.95, "wilson") for k in covered]
    )
    assert run.tables()["orders"].to_dict("list") == {
        "promised": [0.9, 0.8],
        "achieved": approx(np.divide(covered, 200)),
        "achieved_low": approx(low),
        "achieved_high": approx(high),
    }
    assert run.summary()["runs"] == 200
    assert run.summary()["all orders covered"].value == covered[1] / 200
