"""Sums of past values against a plain convolution on the whole numbers."""

from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest
from pytest import approx
from scipy import signal, stats

from planlib import budget, lotsize, service
from planlib.core import laws
from planlib.core.inputs.distributions import as_law
from planlib.core.laws import Discrete
from planlib.core.laws.stacks import pieces_of
from planlib.core.laws.sums import running_totals

PAST = {
    "even": lambda r: r.integers(500, 5000, 36),
    "a year": lambda r: r.integers(500, 5000, 12),
    "lumpy": lambda r: r.integers(500, 5000, 36) * (r.random(36) < 0.6),
    "two groups": lambda r: np.append(r.normal(1000, 30, 18), r.normal(9000, 50, 18)).astype(int),
    "packs and one odd value": lambda r: np.append(100 * r.integers(5, 50, 35), 1234),
}
LEVELS = np.linspace(0.001, 0.999, 500)


def histories(kind, products):
    rng = np.random.default_rng(1)
    return [PAST[kind](rng) for _ in range(products)]


def demand(pasts, periods=12):
    return [[stats.ecdf(past)] * periods for past in pasts]


def exact_totals(past, periods=12):
    masses = accumulate([np.bincount(past) / len(past)] * periods, signal.fftconvolve)
    return [Discrete(np.flatnonzero(m > 1e-15), m[m > 1e-15]) for m in masses]


@pytest.mark.parametrize("kind", PAST)
def test_one_product_adds_exactly(kind):
    (past,) = histories(kind, 1)
    totals = running_totals(as_law("d", demand([past])[0]))
    for t, exact in enumerate(exact_totals(past)):
        x = exact.ppf(LEVELS)
        assert totals[t].cdf(x) == approx(exact.cdf(x), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("kind", PAST)
def test_many_products_keep_the_documented_accuracy(kind):
    pasts = histories(kind, 60)
    totals = running_totals(as_law("d", demand(pasts)))
    for t, exact in enumerate(exact_totals(pasts[0])):
        x, total = exact.ppf(LEVELS), totals[0, t]
        assert total.cdf(x) == approx(exact.cdf(x), abs=1e-12 if t < 2 else 2e-3)
        assert total.loss(x) == approx(exact.loss(x), abs=1e-5 * exact.sd)
        assert total.mean == approx(exact.mean, rel=1e-9)
    assert np.all(totals.ppf(0.9) % 1 == 0)
    if kind == "even":
        assert total.cdf(x) == approx(exact.cdf(x), abs=2e-6)


@pytest.mark.slow
def test_a_likely_value_keeps_its_place_and_its_probability():
    pasts = [past * np.pi for past in histories("lumpy", 60)]
    totals, nil = running_totals(as_law("d", demand(pasts, 6))), np.mean(np.equal(pasts, 0), 1)
    jump = totals.cdf(np.zeros((1, 1))) - totals.cdf(np.full((1, 1), -0.01))
    expected = nil[:, None] ** np.arange(1, 7)
    assert jump[expected > 1e-3] == approx(expected[expected > 1e-3], rel=1e-6)


@pytest.mark.slow
def test_the_tables_do_not_grow_with_the_values():
    def size(factor):
        pasts = [past * factor + np.arange(36) for past in histories("even", 60)]
        parts = [part for part, _ in pieces_of(running_totals(as_law("d", demand(pasts))))]
        return max(len(getattr(part, "law", part).edges) for part in parts)

    assert max(map(size, (1, 10, 1000))) < 60 * 12 * 4000


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["even", "lumpy"])
def test_a_plan_on_the_grid_is_the_plan_on_exact_sums(kind):
    pasts = histories(kind, 20)
    problem = service.Problem(
        demand=demand(pasts),
        holding_cost=1,
        service_level=0.95,
        sources=[service.Source(10, 1.1 * np.mean(pasts) * 20), service.Source(15)],
        terminal="free",
    )
    exact = replace(problem, demand=None, cumulative_demand=[exact_totals(p) for p in pasts])
    plan, best = service.solve(problem), service.solve(exact)
    assert plan.lower_bound <= best.cost
    assert plan.cost == approx(best.cost, rel=1e-6)
    assert service.evaluate(exact, plan.production).cost == approx(best.cost, rel=1e-6)


@pytest.mark.slow
def test_a_budget_covers_orders_whose_sum_is_rounded_from_a_grid():
    past, rng = np.random.default_rng(0).integers(50_000, 500_000, 36), np.random.default_rng(1)
    plant = budget.Plant(1e5, 1e8, 1, 1e4, normal_sd=1e4)
    orders = [budget.Order(t + 1, stats.ecdf(past), 0.9) for t in range(8)]
    plan = budget.solve(budget.Problem([plant], orders))
    output = rng.normal(plan.outputs[0], 0.1 * plan.outputs[0], 200_000)
    covered = np.sum(output >= rng.choice(past, (len(output), 8)).sum(axis=1))
    interval = stats.binomtest(int(covered), len(output)).proportion_ci(0.999)
    assert interval.low < plan.probabilities[-1] < interval.high


@pytest.mark.parametrize(
    ("given", "total"),
    [
        ([stats.expon(scale=5)] * 3, stats.gamma(3, scale=5)),
        ([stats.expon(scale=5), stats.expon(scale=5), stats.uniform()], stats.gamma(2, scale=5)),
        ([stats.poisson(4), 0, stats.poisson(5)], stats.poisson(9)),
    ],
)
def test_the_models_add_the_same_demand_exactly(given, total):
    costs, x = {"demand": given, "holding_cost": 1}, total.ppf([0.1, 0.5, 0.9])
    t = 1 if given[-1].dist.name == "uniform" else 2
    one = lotsize.Problem(**costs, setup_cost=1, backlog_cost=1).cumulative[t]
    many = service.Problem(**costs, service_level=0.9, sources=[service.Source(1)]).cumulative
    for law in one, many[0, t]:
        assert law.cdf(x) == approx(total.cdf(x), abs=1e-13)


def test_a_released_stack_still_takes_a_list_of_laws():
    law = laws.Stack([laws.Normal(3, 1), as_law("d", stats.ecdf([1, 5]))])
    assert law.cdf(3) == approx([0.5, 0.5])
    assert law[1].mean == law.laws[1].mean == 3


def test_a_problem_prints_its_demand():
    problem = lotsize.Problem(demand=[4, 9], setup_cost=1, holding_cost=1, backlog_cost=1)
    assert "demand=Normal(mean=[4. 9.], sd=[0. 0.])" in repr(problem)


@pytest.mark.slow
def test_the_levels_of_a_lot_are_whole_on_the_grid_too():
    past = np.random.default_rng(0).integers(50_000, 500_000, 36)
    costs = {"setup_cost": 1e6, "holding_cost": 1, "backlog_cost": 10}
    levels = lotsize.solve(lotsize.Problem(demand=demand([past])[0], **costs)).candidates.level
    assert levels.tolist() == levels.round().tolist()
