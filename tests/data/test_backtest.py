import sys
import time
from itertools import product

import numpy as np
import pandas as pd
import pytest
from project import run
from scipy import stats

from planlib import InputError, backtest, export, forecast, service
from planlib.data import Method

Z = stats.norm.ppf(0.95)
MONTHS = pd.date_range("2022-01", periods=30, freq="MS")
HISTORY = pd.DataFrame(
    np.random.default_rng(0).gamma(20, [5, 10, 2], (30, 3)), MONTHS, ["A", "$b$", "=c"]
)
FACTORY = {
    "sources": [service.Source(50, 330), service.Source(55)],
    "holding_cost": 0.2,
    "shortage_cost": 3.8,
    "horizon": 4,
}
EVERY = {
    f"{spread} {rule} {replan}": Method(spread, rule, replan)
    for spread, rule, replan in product(["replan", "full", "root", "flat"], *[[True, False]] * 2)
}


def rows(result, method, column):
    return result.ledger.loc[method, column].to_numpy().reshape(result.demand.shape)


@pytest.fixture(scope="module")
def result():
    return backtest(HISTORY, 5, **FACTORY)


@pytest.mark.slow
@pytest.mark.parametrize("changed", range(3))
def test_no_decision_sees_its_own_period_or_a_later_one(changed):
    other = HISTORY.copy()
    other.iloc[changed - 3 :] *= [1.6, 1.2, 2]
    first, second = (backtest(past, 3, **FACTORY, methods=EVERY) for past in (HISTORY, other))
    for name, method in EVERY.items():
        same = (rows(first, name, "production") == rows(second, name, "production")).all(axis=1)
        assert same.tolist() == [t <= changed or not method.replan for t in range(3)], name


@pytest.mark.slow
def test_the_plan_is_what_a_user_would_get_from_the_plain_calls(result):
    stock = Z * forecast(HISTORY.iloc[:25], 4).sd.iloc[0]
    factory = {name: value for name, value in FACTORY.items() if name != "horizon"}
    for t in range(25, 30):
        demand = forecast(HISTORY.iloc[:t], 4).for_service(replan=True)
        plan = service.solve(service.Problem(**demand, **factory, initial_inventory=stock))
        stock = stock + plan.production[:, 0] - HISTORY.iloc[t]
        assert rows(result, "plan", "stock")[t - 25] == pytest.approx(stock.to_numpy(), abs=0.01)


@pytest.mark.parametrize(("spread", "growth"), [("root", np.sqrt([1, 2, 3])), ("flat", [1, 1, 1])])
def test_a_rule_adds_its_safety_stock_to_the_forecast(spread, growth):
    methods = {"rule": Method(spread, rule=True, replan=False)}
    inputs = FACTORY | {"sources": [service.Source(50)], "initial_inventory": 0}
    made = rows(backtest(HISTORY, 3, **inputs, methods=methods), "rule", "production")
    outlook = forecast(HISTORY.iloc[:-3], 3)
    wanted = outlook.cumulative_mean.to_numpy() + Z * np.outer(growth, outlook.sd.iloc[0])
    assert made.cumsum(axis=0) == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize(
    "sources",
    [
        [service.Source([3] * 8 + [1])],
        [service.Source(3), service.Source(1, 0)],
        [service.Source(3), service.Source([1] + [3] * 8, [0] + [50] * 8)],
        [service.Source(3), service.Source(1, [0] * 8 + [50])],
    ],
    ids=["later", "no capacity", "none while cheap", "capacity later"],
)
def test_a_price_that_was_never_on_offer_adds_no_premium(sources):
    history = pd.DataFrame({"A": np.random.default_rng(0).poisson(100, 30)})
    table, plain = (
        backtest(
            history, 6, horizon=3, sources=given, holding_cost=0.2, service_level=0.95
        ).to_frame()
        for given in (sources, [service.Source(3)])
    )
    assert table.cost["plan"] == pytest.approx(28.4, abs=0.05)
    assert table.to_numpy() == pytest.approx(plain.to_numpy(), abs=1e-3)


def test_a_dearer_period_has_a_premium_over_the_cheapest_that_was_replayed():
    prices = np.array([3, 3.1, 3.2, 3.3, 2, 2, 2])
    result = backtest(HISTORY, 4, **FACTORY | {"sources": [service.Source(prices)], "horizon": 3})
    table = result.to_frame()
    paid = [prices[:4] @ rows(result, name, "production").sum(axis=1) for name in table.index]
    made = result.ledger.production.groupby("method", sort=False).sum().to_numpy()
    assert table.premium.to_numpy() == pytest.approx(paid - 3 * made)


def test_the_accounts_agree_with_a_count_by_hand():
    capacity, usage, holding = [380, 300, 450, 350, 380, 380, 380], [1, 1, 2], [0.1, 0.2, 0.4]
    result = backtest(
        HISTORY,
        4,
        sources=[service.Source(57), service.Source(50, capacity), service.Source(52, 20)],
        holding_cost=dict(zip(HISTORY.columns[::-1], holding[::-1], strict=True)),
        shortage_cost=1.5,
        usage=usage,
        initial_inventory=[0, -30, 10],
        horizon=3,
    )
    for name, row in result.to_frame().iterrows():
        stock, premium, held, owed, served, late = [0, -30, 10], 0, 0, 0, 0, 0
        for t, made in enumerate(rows(result, name, "production")):
            extra = max(made @ usage - capacity[t], 0)
            premium += 2 * min(extra, 20) + 7 * max(extra - 20, 0)
            for i, asked in enumerate(HISTORY.iloc[26 + t]):
                late += asked - min(asked, max(stock[i] + made[i], 0))
                stock[i] += made[i] - asked
                held += holding[i] * max(stock[i], 0)
                owed += 1.5 * max(-stock[i], 0)
                served += stock[i] >= 0
        assert min(premium, held, owed) > 0
        fill = 1 - late / HISTORY.iloc[26:].to_numpy().sum()
        counted = [premium + held + owed, premium, held, owed, served / 12, fill, sum(stock)]
        assert row.tolist()[:7] == pytest.approx(counted)


def test_the_plans_own_simulation_of_the_real_demand_costs_the_same():
    sources = [service.Source(0, 330), service.Source(5), service.Source(0, 150, resource="oven")]
    sources.append(service.Source(1, resource="oven"))
    inputs = {"holding_cost": 0.2, "service_level": 0.9, "initial_inventory": 20}
    inputs |= {"sources": sources, "usage": {"capacity": 1, "oven": [1, 0, 2]}}
    result = backtest(HISTORY, 6, **inputs, methods={"fixed": Method("full", replan=False)})
    problem = service.Problem(**forecast(HISTORY.iloc[:-6], 6).for_service(), **inputs)
    real = HISTORY.iloc[-6:].to_numpy().T
    simulated = service.simulate(problem, service.solve(problem), runs=2, demand=real)
    assert result.to_frame().loc["fixed", "cost"] == pytest.approx(simulated.cost.value)


def test_a_method_that_ends_in_debt_pays_for_it_in_closing():
    # A free end never buys at 50 to save 3.8, and its debt of 100 must then be made in overtime.
    result = backtest(
        {"A": [100] * 6},
        1,
        **FACTORY | {"sources": [service.Source(50, 100), service.Source(55)], "horizon": 1},
        methods={"idle": Method(terminal="free"), "plan": Method()},
    )
    assert result.to_frame()[["cost", "end_stock", "closing"]].to_numpy() == pytest.approx(
        np.array([[380, -100, 500], [0, 0, 0]]), abs=1e-3
    )


def test_the_summary_says_when_closing_stock_changes_the_winner():
    sources = [service.Source(0, 90), service.Source(5)]
    methods = {"idle": Method(terminal="free"), "plan": Method(), "same": Method("flat")}
    inputs = FACTORY | {"sources": sources, "horizon": 1, "methods": methods}
    result = backtest({"A": [100] * 6}, 1, **inputs)
    assert result.to_frame()["cost"].tolist() == pytest.approx([38, 50, 50], abs=1e-3)
    assert result.summary()["cheapest"] == "idle"
    assert result.summary()["with closing stock"] == "plan = same"


@pytest.mark.slow
def test_the_result_is_drawn_and_exported(result, tmp_path):
    table = result.to_frame()
    bars, lines = result.plot().axes
    widths = np.reshape([bar.get_width() for bar in bars.patches], (3, 3)).T
    assert widths == pytest.approx(table[["premium", "holding", "backlog"]].to_numpy())
    assert [line.get_ydata()[-1] for line in lines.lines] == pytest.approx(table["cost"].tolist())
    export(result, tmp_path / "replay.xlsx")
    sheets = pd.read_excel(tmp_path / "replay.xlsx", None, engine="openpyxl")
    assert sheets["methods"]["cost"].tolist() == pytest.approx(table["cost"].tolist())
    assert sheets["cost by product"]["product"].tolist() == list(HISTORY)
    assert sheets["cost by period"]["period"].tolist() == [f"2024-0{m}" for m in range(2, 7)]
    assert sheets["ledger"]["cost"].sum() == pytest.approx(table["cost"].sum())


def test_a_long_replay_shows_its_progress(monkeypatch, capsys):
    def slow_forecast(*args, **kwargs):
        time.sleep(0.3)  # the line's thread may still be in an earlier test's longer interval
        return forecast(*args, **kwargs)

    monkeypatch.setattr("planlib.data.backtests.forecast", slow_forecast)
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr("planlib.core.output.progress.DELAY", 0)
    monkeypatch.setattr("planlib.core.output.progress.INTERVAL", 0.001)
    backtest(HISTORY, 2, **FACTORY)
    assert "Replaying" in capsys.readouterr().err


@pytest.mark.slow
def test_new_ended_rare_and_absent_products_are_replayed_without_any_capacity_to_spare():
    odd = HISTORY.assign(
        new=[0] * 27 + [40, 50, 60], ended=[30] * 24 + [0] * 6, rare=[0, 0, 9] * 10, never=0
    )
    result = backtest(odd, 5, **FACTORY | {"sources": [service.Source(50, 200)]})
    assert np.isfinite(result.to_frame().to_numpy()).all()
    assert result.by("period", "production").to_numpy() == pytest.approx(200)
    assert result.by("product").loc["never"].tolist() == pytest.approx([0] * 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"periods": 28}, "periods must be at most 27"),
        ({"periods": 0}, "periods must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"methods": {}}, "methods must be"),
        ({"methods": {"mine": "flat"}}, "mine"),
        ({"service_level": 0.9}, "exactly one of"),
        ({"sources": [service.Source(1, [300, 300])]}, "capacity.* 6"),
        ({"initial_inventory": [1, 2]}, "initial_inventory"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        backtest(HISTORY, **{"periods": 2} | FACTORY | change)


@pytest.mark.parametrize("field", ["spread", "rule", "replan", "repair", "terminal"])
def test_a_bad_method_is_refused(field):
    with pytest.raises(InputError, match=f"{field} must be"):
        Method(**{field: "other"})


@pytest.mark.slow
def test_reading_data_loads_no_model():
    code = "import sys, planlib.data; print('planlib.service' in sys.modules)"
    assert run(sys.executable, "-c", code).strip() == "False"
