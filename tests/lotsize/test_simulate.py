import numpy as np
import pytest
from lotsize_cases import problem
from pytest import approx
from scipy import stats

from planlib import InputError, lotsize
from planlib.core import estimates


def make_80(period, stocks):
    return 80


def test_one_path_by_hand():
    made = problem(holding_cost=[1, 2, 3], initial_inventory=10)
    run = lotsize.simulate(made, make_80, paths=[100, -20, 150])
    assert run.stock.tolist() == [[-10, 90, 20]]
    assert run.cost.value == run.tail_cost.value == 3 * (50 + 80) + 9 * 10 + 2 * 90 + 3 * 20
    assert (run.setups.value, run.fill_rate.value) == approx((3, 1 - 10 / 250))
    assert run.service.value.tolist() == [0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["sums", "exponential"])
@pytest.mark.parametrize("stock", [0, 98, 400])
def test_a_decision_keeps_its_cost_and_risk(reading, stock):
    made = lotsize.paper.example(stock, reading=reading)
    decision = lotsize.solve(made, criterion="cost")
    run = lotsize.simulate(made, decision, runs=400_000)
    assert abs(run.cost.value - decision.cost) < 1.7 * run.cost.half_width
    assert abs(run.risk.value - decision.risk) < 1.7 * run.risk.half_width


def test_a_seed_gives_the_same_demand_to_every_rule_and_in_any_batches(monkeypatch):
    made = problem()
    rules = make_80, lotsize.silver_meal(made)
    runs = [lotsize.simulate(made, rule, runs=50, seed=3) for rule in rules]
    first, second = (run.production.cumsum(axis=1) - run.stock for run in runs)
    assert first == approx(second)
    monkeypatch.setattr(estimates, "BATCH_DRAWS", 21)
    batched = lotsize.simulate(made, make_80, runs=50, seed=3)
    assert batched.costs == approx(runs[0].costs)
    assert batched.stock == approx(runs[0].stock)
    assert lotsize.simulate(made, make_80, runs=50, seed=4).cost.value != runs[0].cost.value


def test_demand_may_come_from_another_law():
    run = lotsize.simulate(problem(), make_80, demand=stats.uniform(0, 100), runs=40_000)
    assert run.service.value[0] == approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("result", "options", "named"),
    [
        ("optimal", {}, "result"),
        (lotsize.silver_meal(problem(demand=[1, 2])), {}, "result"),
        (lambda t, stocks: 101, {}, "capacity"),
        (lambda t, stocks: -1, {}, "period 1"),
        (lambda t, stocks: stocks * np.nan, {}, "finite"),
        (lambda t, stocks: [1, 2], {}, "each stock"),
        (make_80, {"runs": 10**9}, "runs"),
        (make_80, {"seed": 0.5}, "seed"),
        (make_80, {"demand": [1, 2]}, "demand"),
        (make_80, {"paths": [1, 2]}, "paths"),
        (make_80, {"paths": [1, 2, 3], "demand": 2}, "not both"),
    ],
)
def test_a_wrong_call_is_named(result, options, named):
    with pytest.raises(InputError, match=named):
        lotsize.simulate(problem(capacity=100), result, **options)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [stats.norm([100, 60, 80], 20), [0, 0, 0]])
def test_every_result_has_tables_and_a_picture_with_hostile_labels(demand):
    made = problem(demand=demand, periods=["$x^$", "<b>", "=A1"])
    decision = lotsize.solve(made)
    rules = lotsize.optimal_policy(made), lotsize.silver_meal(made), lotsize.rolling_rule(made)
    runs = [lotsize.simulate(made, result, runs=20) for result in (decision, rules[0])]
    for result in decision, *rules, *runs:
        assert b"<svg" in result.plot().to_svg()
        assert "$x^$" in result._repr_html_()
        assert "<b>" not in result._repr_html_()
        assert not result.to_frame().isna().any().any()


def test_the_table_of_two_paths_and_a_backlog_that_is_late_only_once():
    run = lotsize.simulate(problem(), make_80, paths=[[200, 10, 0], [40, 100, 120]])
    assert run.stock.tolist() == [[-120, -50, 30], [40, 20, -20]]
    assert run.to_frame()[["service", "production", "stock"]].to_dict("list") == {
        "service": [0.5, 0.5, 0.5],
        "production": [80, 80, 80],
        "stock": [-40, -15, 5],
    }
    assert run.summary()["fill_rate"].value == approx(1 - (120 + 10 + 20) / 470)


def test_an_empty_shelf_with_no_backlog_counts_as_served():
    run = lotsize.simulate(problem(), make_80, paths=[80, 81, 79])
    assert run.service.value.tolist() == [1, 0, 1]
