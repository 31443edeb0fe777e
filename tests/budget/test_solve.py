"""The solvers against a general optimiser, brute force, quadrature and closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
from budget_cases import (
    atoms,
    discrete_margins,
    erratic,
    feasible_on_grid,
    moments,
    normal_margins,
    random_demand,
    random_problem,
)
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

from planlib import InfeasibleError, InputError, SolverError, budget
from planlib.budget import Order, Plant, Problem, paper
from planlib.budget._engine import search
from planlib.budget._engine.promises import Promises

seeds = st.integers(0, 10**6)
FIXED = paper.fixed_orders()


def least_cost(problem, **options):
    try:
        plan = budget.solve(problem, **options)
    except InfeasibleError:
        return np.inf
    assert plan.feasible
    return plan.cost


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_normal_demand_against_a_general_optimiser(seed):
    problem = random_problem(seed, ("normal", "fixed")[seed % 2], plants=8, orders=4)
    bounds = np.array([(p.normal_budget, p.crash_budget) for p in problem.plants])
    rows = {"type": "ineq", "fun": lambda budgets: normal_margins(problem, budgets)}
    other = optimize.minimize(
        np.sum, bounds.mean(axis=1), bounds=bounds, constraints=rows, method="SLSQP", tol=1e-10
    )
    assert normal_margins(problem, other.x).min() > -1e-5
    assert least_cost(problem) == approx(other.fun, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_the_global_optimum_and_the_tie_rule_against_brute_force(seed):
    kind = ("normal", "two modes", "three modes")[seed % 3]
    problem = random_problem(seed, kind, plants=2 + seed % 2, orders=1 + seed // 6 % 3)
    margins = normal_margins if kind == "normal" else discrete_margins
    step = 0.5 if len(problem.plants) == 2 else 2
    plans = feasible_on_grid(problem, step, margins)
    assert (len(plans) == 0) == (seed in (5, 12, 17))
    if not len(plans):
        assert least_cost(problem, step=step) == np.inf
        return
    assert budget.solve(problem, step=step).budgets.tolist() == plans[0].tolist()
    plan = budget.solve(problem)
    assert plan.cost <= plans[0].sum() + 1e-6
    assert margins(problem, plan.budgets).min() > -1e-8


@pytest.mark.slow
def test_the_optimum_may_seek_variance():
    plants = [Plant(50, 400, 50, 390, 0.5), Plant(50, 400, 50, 400, 10)]
    problem = Problem(plants, [Order(1, atoms([200, 400], [0.8, 0.2]), 0.85)])
    plan, best = budget.solve(problem), feasible_on_grid(problem, 0.5, discrete_margins)[0]
    assert plan.budgets[1] > 250  # the dearer and more erratic plant does the work
    assert best.sum() - 0.5 <= plan.cost <= best.sum()


def test_identical_plants_with_many_equal_optima():
    plant = Plant(20, 300, 20, 300, 6)
    problem = Problem([plant] * 3, [Order(1, atoms([200, 400], [0.8, 0.2]), 0.85)])

    def required(sd):
        def excess(mean):
            return stats.norm.cdf((mean - np.array([200, 400])) / sd) @ [0.8, 0.2] - 0.85

        return optimize.brentq(excess, 0, 1000)

    lowest = optimize.minimize_scalar(required, bounds=(30, 100))
    assert budget.solve(problem).cost == approx(lowest.fun, abs=1e-4)


@pytest.mark.slow
def test_identical_plants_that_seek_variance_are_filled_one_by_one():
    order = Order(1, atoms([300, 700], [0.8, 0.2]), 0.83)
    problem = Problem([Plant(20, 100, 20, 100, 6)] * 10, [order])

    def excess(extra):
        return discrete_margins(problem, 20 + np.clip(extra - 80 * np.arange(10), 0, 80))[0]

    assert budget.solve(problem).cost == approx(200 + optimize.brentq(excess, 0, 800), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["uniform", "gamma", "gap"])
@pytest.mark.parametrize("sd", [0.3, 10, 200])
def test_the_probability_against_adaptive_quadrature(kind, sd):
    law = random_demand(None, kind, 100)
    plan = budget.evaluate(Problem([Plant(128, 128, 0, 0, sd)], [Order(1, law, 0.9)]), [0])
    points = [50, 60, 70, 125, 128, 130, 140, 150]
    exact = integrate.quad(lambda x: law.pdf(x) * stats.norm.sf(x, 128, sd), 0, 400, points=points)
    assert plan.probabilities[0] == approx(exact[0], abs=1e-7)


@pytest.mark.slow
def test_gamma_orders_against_a_scan_with_their_exact_sum():
    orders = [Order(50, stats.gamma(30, scale=5), 0.9), Order(100, stats.gamma(40, scale=5), 0.995)]
    plan = budget.solve(Problem(FIXED.plants, orders))
    z, weights = np.polynomial.hermite_e.hermegauss(60)

    def cost(first):
        def excess(third):
            mean, sd = moments(FIXED, np.array([first, 350, third]))
            return np.average(stats.gamma.cdf(mean + sd * z, 70, scale=5), weights=weights) - 0.995

        return first + 350 + optimize.brentq(excess, 25, 450)

    best = optimize.minimize_scalar(cost, bounds=(120, 250))
    assert plan.cost == approx(best.fun, abs=1e-3)


@pytest.mark.slow
@given(seeds)
def test_the_plan_is_feasible_and_the_two_methods_agree(seed):
    problem = random_problem(seed, plants=1 + seed % 6, orders=1 + seed % 5)
    searched = search.cheapest(problem.fleet, Promises.of(problem))
    assert least_cost(problem) == approx(np.inf if searched is None else searched.sum(), rel=1e-7)
    if searched is not None:
        plan = budget.solve(problem)
        assert normal_margins(problem, plan.budgets).min() > -1e-9
        assert (plan.cost, plan.mean, plan.sd) == approx(
            (sum(plan.budgets), *moments(problem, plan.budgets))
        )


@pytest.mark.slow
@given(seeds, st.sampled_from(["normal", "fixed", "two modes"]))
def test_the_lower_bound_is_below_the_cost(seed, kind):
    problem = random_problem(seed, kind)
    fleet = problem.fleet
    variances = fleet.totals(np.array([fleet.low, fleet.high]))[1]
    blend = search.relax(fleet, search._tabulate(Promises.of(problem), *variances, 17), whole=False)
    assert (blend.bound if blend else np.inf) <= least_cost(problem) + 1e-6


@pytest.mark.slow
@given(seeds, st.sampled_from(["normal", "fixed", "three modes"]))
def test_a_stricter_promise_or_less_capacity_is_never_cheaper(seed, kind):
    problem = random_problem(seed, kind)
    stricter = [replace(order, confidence=(1 + order.confidence) / 2) for order in problem.orders]
    first, *rest = problem.plants
    halved = replace(
        first,
        crash_output=(first.normal_output + first.crash_output) / 2,
        crash_budget=(first.normal_budget + first.crash_budget) / 2,
    )
    cost = least_cost(problem) - 1e-5
    assert least_cost(replace(problem, orders=stricter)) >= cost
    assert least_cost(replace(problem, plants=[halved, *rest])) >= cost


@pytest.mark.slow
@given(seeds, st.sampled_from([1e-3, 1, 1e6]), st.sampled_from([1e-3, 1e6]), st.booleans())
def test_units_and_the_order_of_plants_change_nothing(seed, unit, money, uniform):
    problem = random_problem(seed, plants=4, orders=1 if uniform else 3)
    law = stats.uniform if uniform else stats.norm

    def scaled(plants, u, m):
        return Problem(
            [
                Plant(
                    *(u * p.normal_output, u * p.crash_output),
                    *(m * p.normal_budget, m * p.crash_budget, u * p.normal_sd),
                )
                for p in plants
            ],
            [
                Order(u * o.due, law(u * o.demand.mean(), u * o.demand.std()), o.confidence)
                for o in problem.orders
            ],
        )

    expected = money * least_cost(scaled(problem.plants, 1, 1))
    assert least_cost(scaled(problem.plants[::-1], unit, money)) == approx(expected, rel=1e-7)


@pytest.mark.slow
def test_two_orders_that_bind_together():
    problems = [
        Problem(FIXED.plants, [Order(50, 190, 0.995), Order(100, stats.norm(size, 30), 0.9)])
        for size in range(200, 250, 5)
    ]
    corners = [
        plan
        for plan in map(budget.solve, problems)
        if np.allclose(plan.probabilities, [0.995, 0.9], rtol=0, atol=1e-9)
    ]
    assert corners
    for plan in corners:
        searched = search.cheapest(plan.problem.fleet, Promises.of(plan.problem))
        assert plan.cost == approx(searched.sum(), rel=1e-8)


STEADY = Plant(10, 110, 0, 100, 0)
Z = stats.norm.ppf(0.999999)


@pytest.mark.parametrize(
    ("plants", "demand", "confidence", "cost"),
    [
        ([STEADY], 60, 0.9, 50),
        ([STEADY], 110, 0.9, 100),  # only full crash will do
        ([STEADY], 0, 0.9, 0),
        ([STEADY] * 3, 200, 0.9, 170),  # ties
        ([STEADY, Plant(0, 50, 0, 25, 0)], 100, 0.9, 65),
        ([STEADY, Plant(30, 30, 7, 7, 0)], 100, 0.9, 67),
        ([STEADY, Plant(30, 30, 7, 70, 0)], 100, 0.9, 67),  # money that buys nothing
        ([Plant(30, 80, 0, 0, 1)], 60, 0.9, 0),  # output that costs nothing
        ([STEADY], stats.norm(50, 5), 0.999999, 40 + 5 * Z),
        ([Plant(10, 110, 0, 100, 1)], 50, 0.999999, 50 / (1 - 0.1 * Z) - 10),
        ([STEADY], stats.poisson(50), 0.95, stats.poisson.ppf(0.95, 50) - 10),
        ([STEADY], atoms([20, 50, 90], [0.7, 0.1, 0.2]), 0.8, 40),
        ([STEADY], stats.pareto(1.1, scale=5), 0.95, 5 * 20 ** (1 / 1.1) - 10),
        ([STEADY], stats.expon(scale=5), 0.999999, 5 * np.log(1e6) - 10),
    ],
)
def test_edge_cases_with_closed_forms(plants, demand, confidence, cost):
    plan = budget.solve(Problem(plants, [Order(3, demand, confidence)]))
    assert plan.cost == approx(cost, abs=1e-6)
    assert plan.feasible
    assert plan.probabilities[0] >= confidence - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "confidence"),
    [
        (stats.gamma(50), 0.999999),
        (stats.gamma(50), 1 - 1e-9),
        (stats.pareto(1.2, scale=3), 0.95),
        (stats.t(1.5, 80, 5), 0.9),
        (stats.poisson(70), 0.999999),
        (atoms([80, 300], [0.8, 0.2]), 0.8),  # the confidence lies on a flat part of the cdf
    ],
)
def test_hard_laws_meet_their_confidence_exactly(demand, confidence):
    plan = budget.solve(
        Problem(FIXED.plants, [Order(1, demand, 0.6), Order(1.1, demand, confidence)])
    )
    single = budget.solve(Problem([Plant(10, 400, 0, 390, 0.5)], [Order(1, demand, confidence)]))
    assert plan.feasible
    assert 1 - single.probabilities[0] == approx(1 - confidence, rel=3e-3)


def test_infeasibility_names_the_order_and_the_best_confidence():
    problem = paper.normal_orders()
    orders = [problem.orders[0], Order(100, stats.norm(400, 15), 0.975, name="autumn")]
    problem = replace(problem, orders=orders)
    best = budget.evaluate(problem, [250, 350, 450]).probabilities[1]
    with pytest.raises(InfeasibleError, match=rf"Order autumn .* 0\.975\. .* {best:.6f}"):
        budget.solve(problem)


@pytest.mark.parametrize("problem", [erratic(), FIXED])
def test_the_best_confidence_need_not_be_at_full_crash(problem):
    fleet = problem.fleet
    budgets = np.stack(np.meshgrid(*np.linspace(fleet.low, fleet.high, 60).T), axis=-1)
    mean, sd = moments(problem, budgets)
    z = (mean - problem.orders[0].demand / Promises.of(problem).shares[0]) / sd
    assert stats.norm.ppf(budget.best_confidence(problem, 0)) == approx(z.max(), abs=2e-3)
    assert z.max() > z.flat[-1] + 0.1


@pytest.mark.slow
def test_promises_that_are_feasible_alone_but_not_together():
    problem = replace(erratic(), orders=[Order(1, 90, 0.999), Order(2, 140, 0.9)])
    with pytest.raises(InfeasibleError, match="Order 2 .* while the earlier") as error:
        budget.solve(problem)
    plans = feasible_on_grid(replace(problem, orders=[Order(1, 180, 0.999)]), 0.25, normal_margins)
    mean, sd = moments(problem, plans)
    best = float(re.findall(r"0\.\d+", str(error.value))[-1])
    assert best == approx(stats.norm.cdf((mean - 230) / sd).max(), abs=0.02)


def test_a_grid_with_no_feasible_plan():
    problem = Problem([Plant(10, 110, 0, 100, 0)], [Order(1, 105, 0.9)])
    with pytest.raises(InfeasibleError, match="multiples of 30 .* 95"):
        budget.solve(problem, step=30)


def test_the_marginal_cost_of_confidence_against_its_formula():
    plan, z = budget.solve(FIXED), stats.norm.ppf(0.999)
    price = 1 / (150 / 425 * (1 - z * 0.1**2 * plan.outputs[2] / plan.sd))
    slopes = budget.marginal_costs(FIXED)
    assert slopes == approx([price * plan.sd / stats.norm.pdf(z), 0], rel=1e-3)


def test_an_unfinished_search_is_an_error(monkeypatch):
    monkeypatch.setattr(search, "MAX_REGIONS", 3)
    with pytest.raises(SolverError, match="regions"):
        budget.solve(FIXED, step=0.01)


def test_the_required_mean_gives_the_confidence():
    promises = Promises.of(paper.uniform_orders()).only([1])
    variances = np.array([0.01, 1, 100, 1e4])
    assert promises.probability(0, promises.required(variances), variances) == approx(0.975)


def near_twins(count):
    rng = np.random.default_rng(count)
    plants = [
        Plant(*np.array([10, 60, 10, 60, 3]) * rng.uniform(1, 1.001, 5)) for _ in range(count)
    ]
    return Problem(plants, [Order(1, atoms([15 * count, 35 * count], [0.8, 0.2]), 0.85)])


@pytest.mark.slow
@pytest.mark.parametrize("gap", [1e-4, 0.01, 1])
def test_a_gap_bounds_the_loss(gap):
    problem = near_twins(4)
    least, plan = budget.solve(problem).cost, budget.solve(problem, gap=gap)
    assert discrete_margins(problem, plan.budgets).min() > -1e-9
    assert (1 - gap) * plan.cost <= least <= plan.cost + 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("count", [20, 200])
def test_many_nearly_identical_plants_are_solved_with_the_gap_advised(count, monkeypatch):
    monkeypatch.setattr("planlib.budget._engine.search.MAX_REGIONS", 100)
    problem = near_twins(count)
    with pytest.raises(SolverError, match=r"gap=0\.01"):
        budget.solve(problem)
    plan = budget.solve(problem, gap=0.01)
    assert discrete_margins(problem, plan.budgets).min() > -1e-9
    twins = Problem([Plant(10, 60, 10, 60, 3)] * count, problem.orders)
    monkeypatch.undo()
    assert plan.cost == approx(budget.solve(twins).cost, rel=0.012)


@pytest.mark.parametrize("gap", [-0.1, 5, np.nan, "small"])
def test_a_wrong_gap_is_refused(gap):
    with pytest.raises(InputError, match="gap"):
        budget.solve(near_twins(2), gap=gap)


def test_orders_due_together_are_served_as_listed():
    plants, firm, loose = [Plant(0, 500, 0, 500, 0)], stats.norm(100, 20), 30
    first = budget.solve(Problem(plants, [Order(5, firm, 0.999), Order(5, loose, 0.6)]))
    last = budget.solve(Problem(plants, [Order(5, loose, 0.6), Order(5, firm, 0.999)]))
    assert [first.cost, last.cost] == approx([firm.ppf(0.999), firm.ppf(0.999) + loose])


def test_a_step_that_misses_a_range_names_the_plant():
    problem = Problem([Plant(10, 60, 10.5, 60.5, 0), Plant(5, 6, 7.2, 7.8, 0)], [Order(1, 6, 0.9)])
    assert budget.solve(problem, step=0.75).budgets.tolist() == [10.5, 7.5]
    assert budget.solve(problem, step=2.5).budgets.tolist() == [12.5, 7.5]
    with pytest.raises(InputError, match=r"step.*plant 2.*7\.2 to 7\.8"):
        budget.solve(problem, step=1)


@pytest.mark.slow
def test_a_long_table_of_past_values_gives_the_chance_of_all_its_sums():
    past = np.random.default_rng(0).gamma(4, 5, (3, 30))
    orders = [budget.Order(t + 1, stats.ecdf(values), 0.9) for t, values in enumerate(past)]
    plan = budget.solve(budget.Problem([budget.Plant(10, 500, 1, 100, normal_sd=0.5)], orders))
    sums = np.add.outer(np.add.outer(*past[:2]), past[2])
    chance = stats.norm(plan.outputs[0], 0.05 * plan.outputs[0]).sf(sums).mean()
    assert plan.probabilities[2] == pytest.approx(chance, abs=1e-12)
    assert plan.probabilities.min() == pytest.approx(0.9, abs=1e-8)
