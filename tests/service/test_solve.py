"""The exact methods against closed forms, brute force, SciPy and each other."""

from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats
from service_cases import awkward, factory, loads, single, true_cost

from planlib import InfeasibleError, InputError, SolverError, data, service
from planlib.core.highs import Highs
from planlib.service import Deviation, Source, paper
from planlib.service._engine import interior, lp
from planlib.service._engine.riccati import Riccati
from planlib.service.solve import _program_of

both_methods = pytest.mark.parametrize("method", ["interior", "lp"])
seeds = st.integers(0, 10**6)


def close(cost):
    return approx(cost, rel=1e-7, abs=1e-3)


def within_reach(problem):
    """Whether any production meets every target within the capacity, by SciPy's LP solver."""
    products, periods = problem.shape
    rows = [-np.kron(np.eye(products), np.tri(periods))]
    limits = [(problem.initial_inventory[:, None] - problem.targets).ravel()]
    for name, rates in problem.usage.items():
        own = [source.capacity for source in problem.sources if source.resource == name]
        if all(capacity is not None for capacity in own):
            rows.append(np.hstack([np.diag(row) for row in rates]))
            limits.append(sum(own))
    return optimize.linprog(
        np.zeros(products * periods), np.vstack(rows), np.hstack(limits)
    ).success


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(90))
def test_the_two_methods_agree_on_awkward_instances(seed):
    problem = awkward(seed, unit=[1, 1e-3, 1e6][seed % 3])
    if problem.hard and not within_reach(awkward(seed)):
        for method in "interior", "lp":
            with pytest.raises(InfeasibleError):
                service.solve(problem, method)
        return
    fast, slow = (service.solve(problem, method) for method in ("interior", "lp"))
    assert fast.cost == close(slow.cost)
    assert fast.lower_bound <= slow.cost + 1e-5 + 1e-9 * slow.cost
    assert slow.lower_bound <= fast.cost + 1e-5 + 1e-9 * fast.cost


@pytest.mark.slow
@given(seeds)
def test_the_plan_is_feasible_and_costs_what_it_says(seed):
    problem = replace(awkward(seed), hard=False)
    plan = service.solve(problem)
    cost, uncovered = true_cost(problem, plan.production)
    assert plan.production.min() >= 0 and uncovered < 1e-6
    assert plan.lower_bound <= plan.cost == close(cost) and plan.lower_bound == close(cost)
    if problem.terminal == "each":
        wanted = np.maximum(problem.targets[:, -1], problem.initial_inventory)
        assert plan.supply[:, -1] + plan.shortfall == approx(wanted, abs=1e-4)


@pytest.mark.slow
@given(seeds, st.sampled_from([1e-3, 1e6]))
def test_units_change_nothing(seed, unit):
    plain, scaled = (service.solve(replace(awkward(seed, u), hard=False)) for u in (1, unit))
    assert scaled.cost == close(plain.cost)
    assert scaled.shortfall.any() == plain.shortfall.any() or plain.problem.terminal != "each"


@given(seeds)
def test_the_order_of_products_changes_nothing(seed):
    problem = factory(4, 6, seed)
    back = {
        name: getattr(problem, name)[::-1] for name in ("holding_cost", "service_level", "usage")
    }
    plan = service.solve(replace(problem, demand=problem.demand[::-1], **back))
    assert plan.production[::-1] == approx(service.solve(problem).production, abs=1e-4)


@pytest.mark.slow
@given(seeds)
def test_a_stricter_target_or_less_capacity_is_never_cheaper(seed):
    problem = factory(3, 6, seed)
    regular, overtime = problem.sources
    harder = [
        replace(problem, service_level=(1 + problem.service_level) / 2),
        replace(problem, sources=[replace(regular, capacity=0.9 * regular.capacity), overtime]),
        replace(problem, hard=True),
    ]
    plan = service.solve(problem)
    assert all(service.solve(other).cost >= plan.lower_bound for other in harder)
    assert service.solve(replace(problem, terminal="free")).lower_bound <= plan.cost


@pytest.mark.slow
@pytest.mark.parametrize("terminal", ["each", "total", "free"])
@pytest.mark.parametrize("hard", [False, True])
def test_a_general_solver_finds_the_same_cost(terminal, hard):
    problem = factory(2, 3, seed=4)
    limit = loads(problem, problem.demand.mean)["capacity"].mean() * np.array([2.6, 0.5, 1.2])
    problem = replace(problem, sources=[Source([1, 3, 2], limit)], terminal=terminal, hard=hard)

    def above(x):
        return 100 * x.reshape(2, 3).cumsum(axis=1) - problem.targets

    rules = [("ineq", lambda x: limit - loads(problem, 100 * x.reshape(2, 3))["capacity"])]
    if hard:
        rules.append(("ineq", lambda x: above(x)[:, : 3 if terminal == "free" else 2].ravel()))
    if terminal == "each" or (hard and terminal == "total"):
        rules.append(("eq", lambda x: above(x)[:, -1]))
    elif terminal == "total":
        rules.append(("eq", lambda x: above(x)[:, -1].sum()))
    unlimited = replace(problem, sources=[Source([1, 3, 2])])
    found = optimize.minimize(
        lambda x: true_cost(unlimited, 100 * x.reshape(2, 3))[0] / 1e3,
        problem.demand.mean.ravel() / 100,
        bounds=[(0, None)] * 6,
        constraints=[{"type": kind, "fun": rule} for kind, rule in rules],
        options={"ftol": 1e-10},
    )
    assert service.solve(problem).cost == approx(1e3 * found.fun, rel=1e-6)


@both_methods
def test_discrete_demand_agrees_with_enumeration(method):
    means, capacity, counts = np.array([[1.0, 2.0], [2.0, 0.5]]), [4, 2], np.arange(60)
    problem = single(
        demand=stats.poisson(means),
        holding_cost=[1, 2],
        sources=[Source(1, capacity)],
        terminal="free",
    )
    masses = stats.poisson(means.cumsum(axis=1)).pmf(counts[:, None, None])

    def cost(made):
        net = made.cumsum(axis=1) - counts[:, None, None]
        return made.sum() + (masses * [[1], [2]] * np.maximum(net, -9 * net)).sum()

    plans = (np.reshape(made, (2, 2)) for made in product(range(5), repeat=4))
    plan = service.solve(problem, method)
    assert plan.cost == approx(min(cost(q) for q in plans if np.all(q.sum(axis=0) <= capacity)))


@pytest.mark.parametrize(
    ("demand", "level", "cost"),
    [(stats.norm(50, 8), 56.603956, 1.997605), (stats.poisson(50), 56, 1.797235)],
)
def test_one_period_is_the_newsvendor(demand, level, cost):
    costs = {"holding_cost": 0.18, "shortage_cost": 0.7, "service_level": None}
    plan = service.solve(single(demand=demand, sources=[Source(0)], **costs))
    assert [plan.production.item(), plan.cost] == approx([level, cost], abs=1e-6)


TOTALS = 500.0 * np.arange(1, 11) * np.ones((5, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"demand": stats.gamma(4, scale=np.full((5, 10), 125))},
        {"demand": None, "cumulative_demand": stats.uniform(0.9 * TOTALS, 0.2 * TOTALS)},
        {"demand": None, "cumulative_demand": stats.t(1.5, TOTALS, 50)},
        {"demand": None, "cumulative_demand": stats.pareto(1.5, scale=TOTALS / 3)},
        {
            "demand": None,
            "cumulative_demand": [[stats.expon(0, m) for m in TOTALS[0]], *TOTALS[1:]],
        },
        {"deviation": Deviation(lambda x: np.hypot(x, 20), lambda x: x / np.hypot(x, 20), 3)},
        {
            "deviation": Deviation(
                lambda x: np.exp(-x / 200) + x / 200, lambda x: -np.expm1(-x / 200) / 200, 300
            )
        },
    ],
)
def test_other_laws_and_deviation_costs_take_the_fast_method(changes):
    problem = replace(paper.dip(), **changes)
    plan = service.solve(problem)
    assert plan.method == "interior"
    assert plan.cost == close(service.solve(problem, "lp").cost)


@pytest.mark.slow
def test_a_heavy_tailed_sum_with_stock_far_above_its_grid():
    problem = single(demand=stats.pareto(1.2, scale=[10, 10]), initial_inventory=1e7)
    plan = service.solve(problem)
    assert not plan.production.any() and plan.lower_bound == close(plan.cost)


@both_methods
def test_the_quadratic_cost_has_its_closed_form(method):
    changes = {"sources": [Source([10, 14, 14])], "deviation": Deviation.quadratic(0.1)}
    plan = service.solve(single(**changes), method)
    assert (plan.supply - plan.problem.targets)[0] == approx([4 / 0.2, 0, 0], abs=0.05)
    assert plan.expected_cost == approx(
        service.evaluate(single(sources=changes["sources"]), plan.production).cost
    )


@both_methods
@pytest.mark.parametrize(
    ("changes", "production", "cost"),
    [
        ({"demand": [5, 0, 7]}, [5, 0, 7], 120),
        ({"demand": [0, 0, 0]}, [0, 0, 0], 0),
        ({"demand": [5, 5], "initial_inventory": 30}, [0, 0], 90),
        ({"demand": [5, 5], "initial_inventory": -3}, [8, 5], 130),
        ({"demand": [5, 5], "sources": [Source(10, 0)]}, [0, 0], 18 * 15),
        ({"demand": [5, 5], "sources": [Source(10, [10, 0])]}, [10, 0], 110),
        ({"demand": [5, 5], "sources": [Source(10, 0)], "usage": 0}, [5, 5], 0),
        ({"demand": [5], "holding_cost": 0, "sources": [Source(0)]}, [5], 0),
        ({"demand": [5, 5], "sources": [Source(10, 3), Source(10, 3)]}, [5, 5], 100),
        ({"demand": [5, 5], "sources": [Source(1e9), Source(1, [3, 9])]}, [3, 7], 46),
    ],
)
def test_certain_demand_by_hand(changes, production, cost, method):
    plan = service.solve(single(**changes), method)
    assert plan.production[0] == approx(production, abs=1e-5)
    assert plan.cost == approx(cost, abs=1e-5)


@both_methods
def test_an_extreme_target_is_met(method):
    plan = service.solve(single(service_level=0.999999), method)
    assert 1 - plan.service == approx(1e-6, rel=0.02)


@both_methods
def test_a_shortfall_uses_all_capacity_and_cuts_where_it_hurts_least(method):
    given = {"demand": [[10], [10], [10]], "usage": [2, 1, 0], "holding_cost": [3, 2, 1]}
    plan = service.solve(single(**given, sources=[Source(10, 22)]), method)
    assert plan.shortfall == approx([4, 0, 0], abs=1e-5)  # 3 for two hours is less than 2 for one
    assert plan.summary()["shortfall"] == approx(4, abs=1e-5)


def test_two_resources_leave_only_the_work_that_neither_can_do(tmp_path):
    sources = [Source(1, 12, "saw"), Source(1, 4, "oven")]
    usage = {"saw": 1, "oven": [1, 0]}
    plan = service.solve(single(demand=[[10], [5]], sources=sources, usage=usage))
    assert plan.production[:, 0] == approx([4, 5], abs=1e-5)
    assert plan.shadow_prices is None and "shadow prices" not in plan.tables()
    assert "shortfall" in plan._repr_html_() and plan.plot().alt
    assert all(path.stat().st_size for path in data.export(plan, tmp_path / "plan.xlsx"))


@pytest.mark.slow
@both_methods
@pytest.mark.parametrize("terminal", ["each", "total", "free"])
@pytest.mark.parametrize("capacity", [[400, 0, 250], [150, 0, 200]])
def test_shadow_prices_are_the_savings_from_more_capacity(capacity, terminal, method):
    def solved(extra, method="interior"):
        demand, sources = (
            stats.norm([[100, 120, 80], [40, 40, 60]], 20),
            [Source(3, capacity + extra)],
        )
        problem = single(demand=demand, holding_cost=[2, 1], sources=sources, terminal=terminal)
        return service.solve(problem, method, tolerance=1e-10 if method == "interior" else 1e-8)

    base = solved(np.zeros(3)).cost
    savings = [3 + (base - solved(0.01 * extra).cost) / 0.01 for extra in np.eye(3)]
    assert solved(np.zeros(3), method).shadow_prices[0] == approx(savings, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_the_bound_holds_at_any_prices(seed):
    problem, rng = replace(awkward(seed), hard=False), np.random.default_rng(seed)
    program, best = _program_of(problem), service.solve(problem, "lp").cost
    duals = interior.solve_interior(program, 1e-3)[0].duals
    for spread in 0, 0.01, 1, 100:
        prices = duals.prices + spread * rng.normal(size=duals.prices.shape)
        shaken = duals._replace(prices=prices, end_price=duals.end_price + spread * rng.normal())
        assert program.bound(shaken)[0] <= best + 1e-9 * best + 1e-6


def test_hard_targets_say_what_capacity_is_missing():
    problem = single(demand=[5, 9, 1], hard=True, periods=["May", "June", "July"])
    for usage, missing in (1, "2 more units.*June"), ([[1, 2, 1]], "5 more units.*May"):
        with pytest.raises(InfeasibleError, match=missing):
            service.solve(replace(problem, usage=usage, sources=[Source(1, 6)]))
    plan = service.solve(replace(problem, sources=[Source(1, 7)]))
    assert plan.production[0] == approx([7, 7, 1])
    assert plan.service.min() == 1


def test_hard_targets_can_leave_shortage_out_of_the_cost():
    plan = service.solve(single(hard=True, shortage_cost=0, terminal="free"))
    assert plan.supply == approx(plan.problem.targets, abs=1e-4)
    assert plan.cost < service.solve(single(hard=True)).cost - 1


def test_the_reference_plan_never_unmakes_and_reports_an_overload():
    problem = single(demand=stats.norm([100, 1, 100], 20), service_level=[[0.99, 0.5, 0.5]])
    plan = service.reference_plan(replace(problem, sources=[Source(10, 100)]))
    first = stats.norm(100, 20).ppf(0.99)
    assert plan.production[0] == approx([first, 0, 201 - first])
    assert plan.overload[0] == approx([first - 100, 0, 0])
    assert plan.lower_bound is None


def test_an_unproved_plan_is_never_returned(monkeypatch):
    monkeypatch.setattr(interior, "MAX_ITERATIONS", 2)
    with pytest.raises(SolverError):
        service.solve(paper.dip(), "interior")
    assert service.solve(paper.dip()).method == "lp"
    monkeypatch.setattr(lp, "MAX_ROUNDS", 2)
    with pytest.raises(SolverError):
        service.solve(paper.dip())


def test_a_large_problem_takes_few_steps_and_is_refused_by_the_slow_methods():
    problem = factory(1000)
    plan = service.solve(problem)
    assert plan.cost == approx(288_812_505.97, rel=1e-8)  # Ipopt's value
    assert plan.iterations <= 3 * service.solve(paper.dip()).iterations
    for method in "lp", "exchange":
        with pytest.raises(InputError, match="products × periods"):
            service.solve(problem, method)


@pytest.mark.slow
def test_the_pyomo_model_closes_in_from_below():
    best = service.solve(paper.dip()).cost
    models = [service.build_model(paper.dip(), tangents) for tangents in (3, 60)]
    coarse, fine = (Highs(model).solve() for model in models)
    assert coarse < fine < best == approx(fine, rel=1e-4)
    assert sum(map(pyo.value, models[1].production.values())) == approx(26104.754)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_a_severe_shortfall_in_the_total_makes_only_the_lightest_product(share):
    problem = factory(1000)
    capacity, usage = share * problem.sources[0].capacity, problem.usage[:, 0]
    plan = service.solve(replace(problem, terminal="total", sources=[Source(10, capacity)]))
    assert plan.production[usage.argmin()] == approx(capacity / usage.min(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "most"), [(106, (40, 26)), (372, (90, 40)), (399, (90, 40))])
def test_degenerate_problems_need_no_linear_program(seed, most):
    problem = awkward(seed, most=most)
    plan = service.solve(problem, "interior")
    cost, uncovered = true_cost(problem, plan.production)
    assert plan.lower_bound == close(cost) and uncovered < 1e-4


@pytest.mark.slow
def test_idle_products_and_closed_weeks_at_scale():
    problem = factory(1000)
    sold, working = np.arange(1000)[:, None] % 10 > 0, np.arange(52) % 7 > 0
    demand = stats.norm(problem.demand.mean * sold, problem.demand.sd * sold)
    sources = [Source(10, problem.sources[0].capacity * working)]
    plan = service.solve(replace(problem, demand=demand, sources=sources))
    assert not plan.production[~(sold & working)].any()
    assert plan.lower_bound == close(true_cost(plan.problem, plan.production)[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "demand",
    [
        stats.lognorm(np.full((1000, 52), 0.5)),
        stats.gamma(9, scale=np.ones((1000, 1)) + np.arange(52)),
        [[stats.lognorm(0.5)] * 52] * 1000,
        [[stats.ecdf([0.1, 2.5])] * 52] * 1000,
    ],
)
def test_demand_too_large_to_tabulate_is_refused_with_a_way_out(demand):
    with pytest.raises(InputError, match=r"got 52,000.*cumulative_demand"):
        single(demand=demand)


@pytest.mark.parametrize("n", [5, 23])
def test_the_riccati_recursion_agrees_with_dense_algebra(n):
    rng = np.random.default_rng(0)
    w, a, f, e = rng.uniform(0.1, 2, (4, n, 1, 1))
    usage, totals = rng.random((n, 2, 1)), np.tri(n)
    matrix = np.diag(w.ravel()) + totals[:-1].T @ np.diag(a.ravel()[:-1]) @ totals[:-1]
    inverse = np.linalg.inv(np.block([[matrix, np.ones((n, 1))], [np.ones(n), 0]]))
    q = inverse @ np.append(-f.ravel() - totals[:-1].T @ e.ravel()[:-1], 3.0)
    assert Riccati(w, a).solve(f, e[:-1], 3.0)[0].ravel() == approx(q[:n])
    response = np.einsum("se,st,tf->setf", usage[..., 0], inverse[:n, :n], usage[..., 0])
    two_runs = Riccati(np.dstack([2 * w, w]), np.dstack([a, a]))
    assert two_runs.schur_complement(usage)[1] == approx(response.reshape(2 * n, 2 * n))


@pytest.mark.parametrize("method", ["interior", "lp", "exchange"])
def test_a_total_out_of_reach_takes_the_mix_that_two_resources_allow(method):
    problem = service.Problem(
        demand=np.full((2, 2), 100),
        holding_cost=1,
        service_level=0.9,
        terminal="total",
        sources=[Source(1, 90, "oven"), Source(1, 90, "press")],
        usage={"oven": [1, 2], "press": [2, 1]},
    )
    # Either product alone gives 45 a period.
    assert service.solve(problem, method).production == approx(np.full((2, 2), 30), abs=1e-4)
