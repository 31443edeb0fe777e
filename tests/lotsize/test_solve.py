import copy
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lotsize_cases import all_paths, cycle_costs, problem, small_discrete
from pytest import approx
from scipy import stats

from planlib import InputError, lotsize

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize(
    ("demand", "level", "cost"),
    [(stats.norm(50, 8), 56.603956, 1.997605), (stats.poisson(50), 56, 1.797235)],
)
def test_one_period_without_a_setup_is_the_newsvendor(demand, level, cost):
    made = lotsize.Problem(demand=demand, setup_cost=0, holding_cost=0.18, backlog_cost=0.7)
    decision, policy = lotsize.solve(made), lotsize.optimal_policy(made, step=0.01)
    assert (decision.quantity, decision.cost) == approx((level, cost), abs=1e-6)
    assert policy.cost == approx(cost, abs=1e-5)
    assert policy.quantity(0, 0) == approx(level, abs=0.01)


@given(seeds, st.sampled_from(["risk", "cost", "product"]))
def test_the_whole_procedure_against_a_search_over_all_levels(seed, criterion):
    made, tables = small_discrete(seed)
    decision, stock = lotsize.solve(made, criterion=criterion), made.initial_inventory
    drawn, masses = all_paths(tables)
    totals = drawn.cumsum(axis=1)
    idle = (cycle_costs(made, stock, totals[:, :1]) - made.setup_cost[0]) @ masses
    levels = stock + np.arange(30 if made.capacity is None else made.capacity[0] + 1)
    options = [(np.inf, np.inf, 0, 0)]
    for cover in range(1, 5):
        means = np.round([cycle_costs(made, x, totals[:, :cover]) @ masses for x in levels], 10)
        level, cost = levels[means.argmin()], means.min()
        risk = masses[cycle_costs(made, level, totals[:, :cover]) > idle + 1e-9].sum().round(5)
        assert decision.candidates.level[cover] == level
        if level > stock and cost < idle - 1e-9:
            score = {"risk": risk, "cost": cost, "product": risk * cost}[criterion]
            options.append((score, cost, cover, level - stock))
    assert decision.idle_cost == approx(idle)
    assert (decision.cover, decision.quantity) == min(options)[2:]


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-3, 1e6])
@pytest.mark.parametrize("family", [stats.norm, stats.expon])
def test_units_change_nothing_else(family, unit):
    def scaled(goods, money):
        rates = {"unit_cost": 1, "holding_cost": 0.5, "backlog_cost": 9}
        return problem(
            demand=family(np.array([50, 30, 40]) * goods, 20 * goods),
            setup_cost=60 * money,
            capacity=130 * goods,
            initial_inventory=35 * goods,
            **{name: rate * money / goods for name, rate in rates.items()},
        )

    plain, best = lotsize.solve(scaled(1, 1)), lotsize.optimal_policy(scaled(1, 1))
    for goods, money in (unit, 1), (1, unit):
        decision = lotsize.solve(scaled(goods, money))
        assert decision.quantity == approx(plain.quantity * goods, rel=1e-6)
        assert decision.cost == approx(plain.cost * money, rel=1e-6)
        assert decision.candidates.risk.tolist() == approx(plain.candidates.risk.tolist(), abs=1e-5)
        assert lotsize.optimal_policy(scaled(goods, money)).cost == approx(best.cost * money)


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": [0, 0, 0]},
        {"initial_inventory": 1e4},
        {"capacity": 0},
        {"backlog_cost": 0},
        {"unit_cost": 100},
        {"setup_cost": 1e6},
        {"setup_cost": 0, "unit_cost": 0, "holding_cost": 0, "backlog_cost": 0},
    ],
    ids=str,
)
def test_nothing_is_produced_when_it_cannot_pay(changes):
    made = problem(**changes)
    decision, policy = lotsize.solve(made), lotsize.optimal_policy(made)
    assert (decision.quantity, decision.cover, decision.cost) == (0, 0, decision.idle_cost)
    assert policy.quantity(0, made.initial_inventory) == 0
    assert lotsize.simulate(made, policy, runs=2000).cost.value == approx(
        policy.cost, rel=0.02, abs=1e-5
    )
    for result in decision, policy:
        assert all(np.isfinite(t.to_numpy(float)).all() for t in result.tables().values())


def test_free_stock_covers_the_highest_demand():
    made = problem(demand=stats.uniform(0, [10, 10]), holding_cost=0, unit_cost=0, setup_cost=1)
    assert lotsize.solve(made).quantity == approx(20, abs=0.01)


def test_a_fractile_of_six_nines():
    made = problem(demand=stats.norm(100, 20), unit_cost=0, backlog_cost=999_999)
    level = stats.norm(100, 20).ppf(0.999999)
    assert lotsize.solve(made).quantity == approx(level)
    assert lotsize.optimal_policy(made).quantity(0, 0) == approx(level, abs=1)


def test_a_tie_between_two_levels_goes_to_the_lower():
    made = problem(demand=stats.randint(1, 11), setup_cost=0, unit_cost=0, backlog_cost=4)
    assert lotsize.solve(made).quantity == lotsize.optimal_policy(made).quantity(0, 0) == 8


def test_a_backlog_is_made_up_as_far_as_the_capacity_allows():
    level = lotsize.solve(problem(), criterion="cost").quantity
    owing = lotsize.solve(problem(initial_inventory=-40, capacity=70))
    assert owing.quantity == 70 < level
    assert owing.idle_cost == approx(9 * 140)
    assert owing.candidates.level.tolist() == [30] * 3


def test_lists_tuples_and_series_are_alike_and_are_copied():
    demand, holding = np.array([10.0, 20, 30]), pd.Series([1.0, 2, 3], index=[7, 8, 9])
    made = problem(demand=demand, holding_cost=holding)
    expected = lotsize.solve(problem(demand=(10, 20, 30), holding_cost=[1, 2, 3])).candidates
    demand[0] = holding[7] = 99
    for twin in made, replace(made), copy.deepcopy(made), pickle.loads(pickle.dumps(made)):
        assert lotsize.solve(twin).candidates.equals(expected)


def test_results_can_be_pickled_after_use():
    made = problem(demand=stats.expon(scale=[50, 50]))
    decision, rule = lotsize.solve(made), lotsize.rolling_rule(made)
    assert rule.quantity(0, 0) == decision.quantity
    assert pickle.loads(pickle.dumps(decision)).cost_cdf(2, 200) == decision.cost_cdf(2, 200)
    assert pickle.loads(pickle.dumps(rule)).quantity(0, 0) == decision.quantity


def test_changing_one_input_gives_the_same_as_starting_afresh():
    first = problem()
    for changes in {}, {"unit_cost": 3}, {"backlog_cost": 4}, {"setup_cost": 9}, {"capacity": 90}:
        changed = lotsize.solve(replace(first, **changes))
        assert changed.candidates.equals(lotsize.solve(problem(**changes)).candidates)


def test_one_distribution_serves_every_period():
    assert problem(demand=stats.poisson(4), setup_cost=[1, 2]).horizon == 2
    assert problem(demand=5, periods=["May", "June", "July"]).horizon == 3


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"demand": None}, "demand"),
        ({"demand": [1], "cumulative_demand": [1]}, "not both"),
        ({"demand": []}, "demand"),
        ({"demand": [1, np.nan]}, "demand"),
        ({"demand": [5, -1]}, r"demand\[1\]"),
        ({"demand": [[1, 2], [3, 4]]}, "demand"),
        ({"demand": stats.norm(5, -1)}, "demand"),
        ({"demand": stats.cauchy(5)}, "demand"),
        ({"demand": [1] * 1001}, "periods in demand"),
        ({"cumulative_demand": [110, 40]}, r"cumulative_demand\[1\]"),
        ({"setup_cost": -1}, "setup_cost"),
        ({"holding_cost": [1, 2]}, "holding_cost"),
        ({"backlog_cost": np.inf}, "backlog_cost"),
        ({"unit_cost": "1"}, "unit_cost"),
        ({"capacity": [1, -2, 3]}, "capacity"),
        ({"initial_inventory": np.nan}, "initial_inventory"),
        ({"periods": ["a", "b"]}, "periods"),
    ],
)
def test_a_wrong_input_is_named(changes, named):
    with pytest.raises(InputError, match=named):
        problem(**changes)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: lotsize.solve("plan"), "problem"),
        (lambda: lotsize.solve(problem(), criterion="safe"), "criterion"),
        (lambda: lotsize.solve(problem(demand=[1] * 121)), "at most 120"),
        (lambda: lotsize.solve(problem()).cost_cdf(4, 100), "cover"),
        (lambda: lotsize.optimal_policy(lotsize.paper.example()), "cumulative_demand"),
        (lambda: lotsize.optimal_policy(problem(), step=1e-7), "step"),
        (lambda: lotsize.optimal_policy(problem(), step=0), "step"),
        (lambda: lotsize.optimal_policy(problem()).quantity(3, 0), "period"),
        (lambda: lotsize.optimal_policy(problem()).quantity(0, [np.nan]), "stock"),
        (lambda: lotsize.rolling_rule(problem(), reading="joint"), "reading"),
        (lambda: lotsize.rolling_rule(problem(), lookahead=0), "lookahead"),
        (lambda: lotsize.silver_meal(problem(), safety_factor=-1), "safety_factor"),
        (lambda: lotsize.silver_meal(problem(demand=stats.pareto(1.5))), "variance"),
        (lambda: lotsize.variant(-1), "seed"),
    ],
)
def test_a_wrong_call_is_named(call, named):
    with pytest.raises(InputError, match=named):
        call()


def test_the_table_and_the_summary_by_hand():
    made = problem(demand=[20, 30, 400], unit_cost=0, periods=["May", "June", "July"])
    decision = lotsize.solve(replace(made, setup_cost=60, initial_inventory=5, capacity=100))
    assert decision.to_frame().round(6).to_dict("list") == {
        "last_period": ["May", "June", "July"],
        "ideal_level": [20, 50, 450],
        "level": [20, 50, 105],
        "cost": [60, (60 + 30) / 2, approx((60 + 85 + 55 + 9 * 345) / 3)],
        "risk": [0, 0, 1],
        "eligible": [True, True, False],
    }
    assert decision.summary() == approx(
        {"quantity": 45, "cover": 2, "cost": 45, "risk": 0, "idle_cost": 9 * 15}
    )


@pytest.mark.slow
def test_the_product_criterion_takes_the_least_cost_times_risk():
    chosen = set()
    for stock in range(0, 160, 10):
        decision = lotsize.solve(lotsize.paper.example(stock), criterion="product")
        table = decision.candidates.loc[list(decision.eligible)]
        assert decision.cover == (table.cost * table.risk).idxmin()
        chosen.add(decision.cover)
    assert len(chosen) > 1
