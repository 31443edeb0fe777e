"""The simulators against the solver, closed forms and enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from robust_cases import in_other_units, objective, random_problem, with_stage
from scipy import stats

from planlib import InputError, robust
from planlib.robust import model, paper


def near(estimate, truth):
    """Within about four standard errors."""
    return np.all(np.abs(estimate.value - truth) <= 2 * estimate.half_width)


@pytest.mark.parametrize("classes", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_certain_demand_gives_the_solvers_objective(seed, classes):
    problem = replace(random_problem(seed, classes, degenerate=seed % 2), budget_factor=0)
    plan = robust.solve(problem)
    run = robust.simulate(problem, plan, runs=2, demand=problem.mean)
    simulated = -run.profit.value if classes else run.cost.value
    assert simulated == pytest.approx(objective(plan), rel=1e-6, abs=1e-2)
    assert run.production == pytest.approx(plan.production, abs=1e-4)
    assert not run.violations.value.any()


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_normal_demand_gives_the_closed_forms(correlation):
    problem = paper.problem()
    plan = robust.solve(problem)
    run = robust.simulate(problem, plan, runs=40_000, correlation=correlation)
    own, common = np.cumsum(problem.sd**2), np.cumsum(problem.sd) ** 2
    spread = np.sqrt((1 - correlation) * own + correlation * common)
    z = plan.inventory / spread
    short = spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    flows = 20 * plan.releases + 100 * plan.production + 4 * plan.wip
    assert near(run.cost, np.sum(flows + 10 * plan.inventory + 70 * short))
    assert near(run.period_service, stats.norm.cdf(z))
    assert near(run.service, stats.norm.cdf(z).mean())
    assert near(run.violations, stats.norm.sf(problem.protection / spread))


def test_a_class_buys_the_smaller_of_its_promise_and_its_demand():
    stage = robust.Stage(capacity=99, lead_time=0, holding_cost=1, backlog_cost=9)
    problem = robust.ClassProblem(
        stage=stage, classes=[robust.CustomerClass(price=5, mean=[10, 10])]
    )
    run = robust.simulate(problem, robust.solve(problem), runs=2, demand=[4, 30])
    assert run.profit.value == pytest.approx(5 * 20 - 6)
    assert run.violations.value.tolist() == [[1, 0]]


def test_a_plan_that_ignores_congestion_gets_only_what_the_curve_gives():
    problem, blind = paper.problem(), robust.solve(paper.problem(congestion=False))
    run = robust.simulate(problem, blind, runs=2)
    assert run.wip == pytest.approx(254 + np.cumsum(blind.releases - run.production))
    average = (np.append(254, run.wip[:-1]) + run.wip) / 2
    most = np.minimum(average / 2, 200 * average / (80 + average))
    behind = np.cumsum(blind.production - run.production) > 1e-6
    assert behind.any()
    assert run.production[behind] == pytest.approx(most[behind])
    assert np.all(run.production <= most + 1e-9)
    assert run.production.sum() == pytest.approx(blind.production.sum())  # it catches up


def test_one_seed_gives_common_random_numbers():
    problem = paper.problem()
    plans = [robust.solve(paper.problem(1, gamma)) for gamma in (0.9, 1)]
    first, second = (robust.simulate(problem, plan, runs=500).costs for plan in plans)
    assert np.std(first - second) < 0.2 * np.std(first)
    assert np.array_equal(first, robust.simulate(problem, plans[0], runs=500).costs)
    assert not np.array_equal(first, robust.simulate(problem, plans[0], runs=500, seed=1).costs)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_for_every_toss_of_the_coins(seed):
    rng = np.random.default_rng(seed)
    deviations, budgets = rng.uniform(1 - seed / 10, 1, 10), rng.uniform(0, 4, 10)
    totals = np.cumsum(np.array(list(product([-1, 1], repeat=10))) * deviations, axis=1)
    exact = (totals > model.protection(deviations, budgets) + 1e-12).mean(axis=0)
    assert np.all(exact <= robust.violation_bound(budgets) + 1e-12)


def test_the_bound_is_reached_by_equal_coins():
    # Just under a budget of 4, ten coins pass it with 7 heads or more.
    assert robust.violation_bound([4 - 1e-9] * 10)[-1] == pytest.approx((120 + 45 + 10 + 1) / 1024)


def test_the_best_fixed_plan_is_the_newsvendors_when_nothing_limits_it():
    stage = robust.Stage(capacity=1000, lead_time=0, holding_cost=0.18, backlog_cost=0.70)
    plan = robust.best_fixed_plan(robust.Problem(stage=stage, mean=50, sd=8))
    assert plan.production == pytest.approx([56.603956], abs=0.05 * 8)
    assert 1.997605 - 0.00013 * 0.88 * 8 <= plan.cost <= 1.997605


def test_the_best_fixed_plan_costs_what_it_says_and_beats_the_robust_plans():
    problem = with_stage(paper.problem(), backlog_cost=[60] * 11 + [300])
    best = robust.simulate(problem, robust.best_fixed_plan(problem))
    assert near(best.cost, best.plan.cost)
    for gamma in (0, 0.5, 1):
        plan = robust.solve(replace(problem, budget_factor=gamma))
        assert robust.simulate(problem, plan).cost.low > best.cost.high


@pytest.mark.parametrize("cv", [0, 0.5, 1])
def test_the_queue_follows_pollaczek_and_khinchine(cv):
    u = np.array([0.3, 0.6, 0.8])
    wip = robust.simulate_queue(u, lot_size=80, process_cv=cv, lots=10_000)
    assert near(wip, 80 * (u + u**2 * (1 + cv**2) / (2 * (1 - u))))
    assert np.all(wip.half_width < 0.1 * wip.value)


def test_the_bound_obeys_the_recursion_that_proves_it():
    x = np.arange(-15, 15.25, 0.25)
    chance = np.clip(1 - x / 2, 0, 1)  # no coins yet
    for t in range(1, 13):
        chance = (np.interp(x - 1, x, chance) + np.interp(x + 1, x, chance)) / 2
        inside = (x >= 0) & (x < t)
        bound = robust.violation_bound(np.tile(x[inside, None], t))[:, -1]
        assert bound == pytest.approx(chance[inside], abs=1e-12)


def test_a_plan_for_the_same_classes_in_another_order_is_refused():
    problem = paper.class_problem()
    with pytest.raises(InputError, match=r"result.*order"):
        robust.simulate(replace(problem, classes=problem.classes[::-1]), robust.solve(problem))


def test_titles_write_large_quantities_in_full():
    problem = in_other_units(paper.problem(), 1000, 1)
    blind = robust.solve(with_stage(problem, critical_utilization=None))
    for result in (blind, robust.simulate(problem, blind, runs=10)):
        title = result.plot().texts[0].get_text()
        assert "e+" not in title and "," in title


def test_the_table_of_a_known_path_on_a_smaller_stage():
    stage = robust.Stage(capacity=100, lead_time=0, holding_cost=1, backlog_cost=1)
    plan = robust.solve(robust.Problem(stage=stage, mean=[50, 70, 10], sd=10, budget_factor=9))
    # The protection that counts is the plan's 10, 20, 30, not that of the problem it is run on.
    real = replace(with_stage(plan.problem, capacity=60), budget_factor=0)
    tables = robust.simulate(real, plan, runs=2, demand=[45, 90, 30]).tables()
    assert tables["simulation"][["planned", "production", "service"]].round(5).to_dict("list") == {
        "planned": [50, 70, 10],
        "production": [50, 60, 20],
        "service": [1, 0, 0],
    }
    assert tables["violations"]["violations"].tolist() == [0, 0, 1]


def test_each_class_has_its_own_rows_of_violations():
    stage = robust.Stage(capacity=100, lead_time=0, holding_cost=1, backlog_cost=9)
    classes = [
        robust.CustomerClass(name=name, price=5, mean=[10, 10], sd=1, budget_scale=scale)
        for name, scale in {"bold": 0, "safe": 9}.items()
    ]
    problem = robust.ClassProblem(stage=stage, classes=classes)
    run = robust.simulate(problem, robust.solve(problem), runs=2, demand=[[11, 5], [20, 20]])
    assert run.tables()["violations"][["violations", "bound"]].T.to_dict("list") == {
        ("bold", 1): pytest.approx([0, 0.75]),
        ("bold", 2): pytest.approx([1, 0.75]),
        ("safe", 1): [0, 0],
        ("safe", 2): [0, 0],
    }
