from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lotsize_cases import all_paths, cycle_costs, history, problem, recursion, small_discrete
from pytest import approx
from scipy import stats

from planlib import InputError, lotsize
from planlib.book.exercises import exercises
from planlib.lotsize._engine import risk
from planlib.lotsize._engine.paths import likely_paths

seeds = st.integers(0, 10_000)


def certain(demand, setup_cost, holding_cost):
    rates = {"setup_cost": setup_cost, "holding_cost": holding_cost}
    return lotsize.Problem(demand=demand, backlog_cost=1e9, **rates)


@pytest.mark.parametrize(
    ("made", "cost", "lots"),
    [
        (
            certain(
                [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56],
                [85, 102, 102, 101, 98, 114, 105, 86, 119, 110, 98, 114],
                1,
            ),
            864,
            [98, 0, 97, 0, 121, 0, 0, 112, 0, 67, 135, 0],
        ),
        (certain([90, 120, 80, 70], 500, 2), 1380, [210, 0, 150, 0]),
        (certain([0] * 5 + [7], [110, 108, 110, 120, 125, 134], 1), 131, [0, 0, 7, 0, 0, 0]),
        (certain([18, 30, 42, 5, 20], 80, 2), 310, [48, 0, 47, 0, 20]),
        (certain([0.9, 1.2, 0.8, 0.7], 5, 2), 13.8, [2.1, 0, 1.5, 0]),
        (certain([9000, 12001, 8000, 7000], 50_000, 2), 138_002, [21_001, 0, 15_000, 0]),
    ],
)
def test_known_answers_for_certain_demand(made, cost, lots):
    policy = lotsize.optimal_policy(made)
    assert policy.exact
    assert policy.cost == approx(cost, rel=1e-9)
    assert policy.tables()["on mean demand"].production.tolist() == approx(lots)
    assert lotsize.simulate(made, policy, runs=2).cost.value == approx(cost)


def test_the_known_policy_for_poisson_demand():
    demand = stats.poisson([20, 40, 60, 40])
    made = problem(demand=demand, setup_cost=100, unit_cost=0, backlog_cost=10)
    policy = lotsize.optimal_policy(made)
    assert policy.cost == approx(332.177, abs=5e-4)
    assert policy.to_frame().reorder_point.tolist() == [15, 28, 55, 28]
    assert policy.to_frame().order_up_to.tolist() == [67, 49, 109, 49]
    assert policy.quantity(0, [[-5000], [5000]]).tolist() == [[5067], [0]]


def test_silver_meal_on_certain_demand():
    lots = lotsize.silver_meal(certain([18, 30, 42, 5, 20], 80, 2)).to_frame().production
    assert lots.tolist() == [48, 0, 47, 0, 20]
    late = lotsize.silver_meal(certain([0, 0, 7, 0], 80, 2)).to_frame().production
    assert late.tolist() == [0, 0, 7, 0]


def test_silver_meal_adds_safety_stock_for_its_cover():
    rule = lotsize.silver_meal(problem(setup_cost=100), safety_factor=2)
    level = 160 + 2 * 20 * 2**0.5
    assert rule.quantity(0, [0, 139, 141]) == approx([level, level - 139, 0])


@given(seeds)
def test_the_dynamic_program_against_trying_every_quantity(seed):
    made, tables = small_discrete(seed)
    policy, (drawn, masses) = lotsize.optimal_policy(made), all_paths(tables)
    assert policy.cost == approx(recursion(made, tables)(0, int(made.initial_inventory)))
    assert lotsize.simulate(made, policy, paths=drawn).costs @ masses == approx(policy.cost)


@given(seeds, st.sampled_from(["risk", "cost", "product"]))
def test_no_rule_beats_the_optimal_policy(seed, criterion):
    made, tables = small_discrete(seed)
    drawn, masses = all_paths(tables)
    for rule in lotsize.silver_meal(made), lotsize.rolling_rule(made, criterion=criterion):
        run = lotsize.simulate(made, rule, paths=drawn)
        assert run.costs @ masses >= lotsize.optimal_policy(made).cost - 1e-9
        assert made.capacity is None or np.all(run.production <= made.capacity)


@given(st.floats(0, 200), st.floats(0, 100), st.floats(0, 20))
def test_less_capacity_or_dearer_backlog_is_never_cheaper(capacity, more, dearer):
    def cost(**changes):
        return lotsize.optimal_policy(problem(**changes), step=1).cost

    assert cost() - 1e-6 <= cost(capacity=capacity + more) <= cost(capacity=capacity) + 1e-6
    assert cost(capacity=capacity) <= cost(capacity=capacity, backlog_cost=9 + dearer) + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"demand": stats.norm([10, 0, 10, 5], 20)},  # often negative
        {"demand": stats.lognorm(1, scale=[30, 60, 20]), "capacity": [90.3, 0, 55.5]},
        {"demand": [stats.poisson(30), 12.34, stats.expon(scale=20)], "initial_inventory": -7.7},
        {"setup_cost": [10, 300, 20], "unit_cost": [1, 0, 5], "backlog_cost": [2, 9, 30]},
    ],
)
def test_the_simulated_cost_is_the_programs(changes):
    made = problem(**changes)
    policy = lotsize.optimal_policy(made)
    cost = lotsize.simulate(made, policy, runs=200_000).cost
    assert not policy.exact
    assert abs(cost.value - policy.cost) < 1.7 * cost.half_width
    assert lotsize.optimal_policy(made, step=policy.step / 4).cost == approx(policy.cost, rel=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [stats.pareto(1.3, scale=10), stats.t(1.5, 100, 10)])
def test_a_tail_without_a_variance_is_charged_in_full(demand):
    made = problem(demand=demand, setup_cost=0)
    newsvendor = lotsize.solve(made).cost
    assert lotsize.optimal_policy(made, step=0.1).cost == approx(newsvendor, rel=1e-4)
    assert lotsize.optimal_policy(made).cost == approx(newsvendor, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["risk", "cost", "product"])
@pytest.mark.parametrize("reading", ["sums", "exponential"])
def test_the_rolling_rule_starts_as_solve_does(criterion, reading):
    made, stocks = lotsize.paper.example(reading="sums"), np.linspace(-50, 250, 3001)
    rule = lotsize.rolling_rule(made, criterion=criterion, reading=reading)
    seen = lotsize.paper.example(reading=reading)
    decisions = [
        lotsize.solve(replace(seen, initial_inventory=stock), criterion=criterion)
        for stock in stocks[::170]
    ]
    assert rule.quantity(0, stocks)[::170] == approx([d.quantity for d in decisions])


def test_a_later_period_sees_only_the_lookahead():
    means, setups = [90, 100, 60, 80, 500], [1, 150, 2, 3, 4]
    made = problem(demand=stats.norm(means, 20), setup_cost=setups)
    sums = problem(demand=stats.norm(means[1:4], 20), setup_cost=150, initial_inventory=80)
    totals = stats.norm([100, 160, 240], 20 * np.sqrt([1, 2, 3]))
    independent = replace(sums, demand=None, cumulative_demand=totals)
    for reading, seen in ("sums", sums), ("independent", independent):
        rule = lotsize.rolling_rule(made, reading=reading, lookahead=3)
        assert rule.quantity(1, 80) == approx(lotsize.solve(seen).quantity)
        assert rule.quantity(1, 80) > 0


@pytest.mark.slow
def test_the_answer_of_the_lost_sales_exercise():
    means, values = [20, 40, 60, 40], np.arange(130)
    made = problem(demand=means, setup_cost=100, unit_cost=2, backlog_cost=8, capacity=170)
    tables = [(values, stats.poisson.pmf(values, mean)) for mean in means]
    assert exercises("3")["3.8"].answer() == approx(recursion(made, tables, lost=True)(0, 0))


def test_a_grid_too_coarse_to_trust_is_refused_unless_it_is_asked_for():
    made = problem(initial_inventory=1e9)
    with pytest.raises(InputError, match="step must be at least"):
        lotsize.optimal_policy(made)
    assert lotsize.optimal_policy(made, step=1e5).cost == approx(3e9 - 500)


@pytest.mark.slow
def test_many_stocks_under_an_observed_history_share_their_risks(monkeypatch):
    values = history(decimals=2)
    demand = stats.rv_discrete(values=(values, np.full(len(values), 1 / len(values))))
    made = problem(demand=[demand] * 3, setup_cost=200, capacity=220)
    stocks, listed = np.linspace(-20, 120, 2000), []
    monkeypatch.setattr(
        risk, "likely_paths", lambda *cycle: listed.append(1) or likely_paths(*cycle)
    )
    together = lotsize.rolling_rule(made).quantity(0, stocks)
    assert 0 < len(listed) < 200
    assert 0 < np.count_nonzero(together[::50]) < 40
    for stock, quantity in zip(stocks[::50], together[::50], strict=True):
        alone = lotsize.solve(replace(made, initial_inventory=stock))
        assert (quantity > 0) == (alone.quantity > 0)
        if quantity:
            # Interpolation may miss one jump in the risk of cover 2, that of a single path.
            chosen = alone.candidates[np.isclose(alone.candidates.level, stock + quantity)]
            assert chosen.risk.min() <= alone.risk + 1.01 / len(values) ** 2


def test_the_table_and_the_summary_of_a_rule_by_hand():
    rule = lotsize.silver_meal(problem(demand=[20, 30, 50], initial_inventory=5))
    assert rule.summary() == {"policy": "Silver–Meal", "quantity": 45}
    assert rule.to_frame().to_dict("list") == {
        "mean_demand": [20, 30, 50],
        "production": [45, 0, 50],
        "stock": [30, 0, 0],
    }


@pytest.mark.slow
def test_independent_totals_may_have_a_tail_without_a_variance():
    heavy = problem(demand=[stats.pareto(1.8, scale=5)] * 3)
    totals = replace(heavy, demand=None, cumulative_demand=heavy.cumulative)
    decision = lotsize.solve(totals)
    assert lotsize.rolling_rule(heavy, reading="independent").quantity(0, 0) == decision.quantity
    drawn = stats.pareto(1.8, scale=5).rvs((400_000, 3, 3), random_state=0)
    costs = cycle_costs(totals, decision.candidates.level[3], np.tril(drawn).sum(axis=2))
    assert decision.candidates.risk[3] == approx(np.mean(costs > decision.idle_cost), abs=2e-3)


@pytest.mark.parametrize(("backlog", "z"), [(0.5, 0), (9999, 3.719016), (1e12, 5)])
def test_the_default_safety_factor_lies_between_0_and_5(backlog, z):
    rule = lotsize.silver_meal(problem(demand=stats.norm([100], 10), backlog_cost=backlog))
    assert rule.quantity(0, 0) == approx(100 + 10 * z)


def test_the_rolling_rule_plans_with_the_capacity_of_its_own_period():
    rule = lotsize.rolling_rule(problem(demand=[10, 10, 10], capacity=[0, 15, 99]))
    assert [rule.quantity(t, -20) for t in range(3)] == [0, 15, 30]
