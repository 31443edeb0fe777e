"""A labelled input gives the answer of the plain one, in whatever order its labels come."""

import pickle
import warnings
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from planlib import InputError, budget, data, lotsize, robust, service

NUMBERED = "results will number them"
pytestmark = pytest.mark.filterwarnings("error", f"ignore:.*{NUMBERED}")

PRODUCTS, MONTHS = ["A", "B", "C"], ["Jan", "Feb", "Mar"]
MEAN = pd.DataFrame([[100.0, 140, 90], [10, 30, 5], [55, 40, 70]], PRODUCTS, MONTHS)
SHUFFLE = [2, 0, 1]  # not its own inverse, so that a permutation applied backwards shows


def shuffled(values, labels):
    return pd.Series(values, labels).iloc[SHUFFLE]


def mixed(frame):
    return frame.iloc[SHUFFLE, SHUFFLE[::-1]]


forms = pytest.mark.parametrize(
    "form",
    [shuffled, lambda *a: shuffled(*a).to_dict(), lambda *a: shuffled(*a).to_frame("value")],
    ids=["series", "dict", "column"],
)
TABLES = {
    "upright": mixed,
    "turned": lambda frame: mixed(frame).T,
    "dict of dicts": lambda frame: mixed(frame).to_dict(),
    "dict of lists": lambda frame: frame.iloc[SHUFFLE].T.to_dict("list"),
    "dict of series": lambda frame: dict(mixed(frame).T.items()),
    "list of series": lambda frame: [row.iloc[SHUFFLE] for _, row in frame.iterrows()],
    "stacked": lambda frame: mixed(frame).stack(),
    "numbered rows": lambda frame: frame.iloc[SHUFFLE].T.reset_index(drop=True),
}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


def factory(**changes):
    given = {
        "demand": stats.norm(MEAN.to_numpy(), MEAN.to_numpy() / 5),
        "holding_cost": [1, 2, 3],
        "service_level": 0.9,
        "sources": [service.Source(1, [260, 100, 200]), service.Source(9)],
        "products": PRODUCTS,
        "periods": MONTHS,
    }
    return service.Problem(**given | changes)


def same_plan(first, second):
    assert service.solve(first).production == approx(service.solve(second).production, abs=1e-4)


def test_stock_goes_to_the_product_that_is_named():
    problem = service.Problem(
        demand=stats.norm([[100] * 3, [10] * 3], [[20], [2]]),
        products=["A", "B"],
        holding_cost=1,
        service_level=0.95,
        sources=[service.Source(1)],
        initial_inventory=pd.Series({"B": 0, "A": 300}),
    )
    assert service.solve(problem).cost == approx(481.27, abs=0.005)


@forms
@pytest.mark.parametrize("field", ["holding_cost", "service_level", "usage", "initial_inventory"])
def test_a_value_by_product(form, field):
    values = [0.6, 0.7, 0.95]
    same_plan(factory(**{field: form(values, PRODUCTS)}), factory(**{field: values}))


@forms
def test_a_value_by_period(form):
    levels, costs, limits = [0.6, 0.7, 0.95], [1, 5, 2], [300, 50, 200]
    sources = [service.Source(shuffled(costs, MONTHS), shuffled(limits, MONTHS).to_dict())]
    same_plan(
        factory(service_level=form(levels, MONTHS), sources=sources),
        factory(service_level=[levels], sources=[service.Source(costs, limits)]),
    )


@pytest.mark.slow
@tables
def test_a_table_of_products_and_periods(table):
    plain, given = MEAN.to_numpy() / 50, table(MEAN / 50)
    for field in "demand", "holding_cost", "usage":
        same_plan(factory(**{field: given}), factory(**{field: plain}))
    same_plan(factory(usage={"capacity": given}), factory(usage=plain))
    assert service.evaluate(factory(), given).production == approx(plain)
    plan = service.solve(factory())
    costs = [service.simulate(plan.problem, plan, runs=2, demand=d).costs for d in (given, plain)]
    assert costs[0] == approx(costs[1])


@pytest.mark.parametrize("table", [mixed, lambda frame: mixed(frame).T], ids=["upright", "turned"])
def test_a_distributions_parameters(table):
    mean, sd = MEAN.to_numpy(), MEAN.to_numpy() / 5
    given = table(MEAN)
    for law in (
        stats.norm(given, MEAN.T / 5),
        stats.norm(loc=given, scale=given.to_numpy() / 5),
    ):
        demand = factory(demand=law).demand
        assert (demand.mean, demand.sd) == (approx(mean, rel=1e-6), approx(sd, rel=1e-6))
    for law in stats.Normal(mu=given, sigma=1), stats.truncate(stats.Normal(mu=given), lb=-9):
        assert factory(demand=law).demand.mean == approx(mean, rel=1e-6)
    assert factory(demand=stats.poisson(given)).demand.mean == approx(mean)
    spreads = [1, 2, 3]
    for labels, expected in (PRODUCTS, np.c_[spreads]), (MONTHS, np.array([spreads])):
        demand = factory(demand=stats.norm(given, shuffled(spreads, labels))).demand
        assert demand.sd == approx(expected + 0 * mean)
    weights = [service.Deviation.quadratic(w) for w in (given / 99, mean / 99)]
    same_plan(factory(deviation=weights[0]), factory(deviation=weights[1]))


def test_a_dict_of_distributions():
    laws = {name: stats.poisson(row.iloc[SHUFFLE]) for name, row in MEAN.iloc[SHUFFLE].iterrows()}
    assert factory(demand=laws).demand.mean == approx(MEAN.to_numpy())


@pytest.mark.parametrize(
    "months",
    [MONTHS, pd.date_range("2026-01", periods=3, freq="MS"), ["2026-01", "2026-02", "2026-03"]],
)
def test_months_down_the_side_are_periods_even_without_names(months):
    frame = MEAN.T.set_axis(months)
    costs = shuffled([1, 2, 3], PRODUCTS)
    with pytest.warns(UserWarning, match=NUMBERED):
        problem = factory(
            demand=stats.norm(frame, frame / 5), holding_cost=costs, products=None, periods=None
        )
    same_plan(problem, factory())
    assert problem.products == (1, 2, 3)
    stock = replace(problem, initial_inventory=costs).initial_inventory
    assert stock.tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="unknown 'D' and lacks 'C'"):
        replace(problem, holding_cost=costs.rename({"C": "D"}))


@pytest.mark.parametrize(
    "names",
    [
        {},
        {"products": None, "periods": None},
        {"products": [2, 0, 1]},
        {"products": [0, 1, 2], "periods": None},
    ],
)
def test_a_service_plans_own_tables_go_back(names):
    plan = service.solve(factory(**names))
    for table in plan.to_frame(), plan.to_frame().T, mixed(plan.to_frame()):
        assert service.evaluate(plan.problem, table).production == approx(plan.production)
    promised = service.simulate(plan.problem, plan, runs=500).to_frame().service.clip(0.1, 0.99)
    level = replace(plan.problem, service_level=promised.sort_values()).service_level
    assert level == approx(promised.to_numpy().reshape(3, 3))


def test_a_plan_is_simulated_by_its_products_names():
    plan = service.solve(factory())
    other = factory(
        products=["C", "A", "B"],
        demand=stats.norm(MEAN, MEAN / 5),
        holding_cost=shuffled([1, 2, 3], PRODUCTS),
    )
    assert service.simulate(other, plan, runs=2, demand=MEAN).costs == approx(
        service.simulate(plan.problem, plan, runs=2, demand=MEAN).costs
    )
    with pytest.warns(UserWarning, match="do not match the product labels 'A', 'B', 'D'"):
        service.simulate(factory(products=["A", "B", "D"]), plan)
    with pytest.raises(InputError, match="lacks 'D'"):
        service.simulate(factory(products=["B", "A", "D"]), plan)
    for periods in MONTHS[::-1], ["Feb", "Jan", "Mar"]:
        with pytest.warns(UserWarning, match="not that of time"):
            other = factory(periods=periods)
        with pytest.raises(InputError, match="periods in the problem's order"):
            service.simulate(other, plan)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"A": 1, "B": 2}, "lacks 'C'"),
        ({"A": 1, "B": 2, "C": 3, "Z": 4}, "unknown 'Z'"),
        (pd.Series([1, 2, 3], ["B", "A", "Z"]), "unknown 'Z' and lacks 'C'"),
        (pd.Series([1, 2, 3], ["A", "A", "C"]), "more than once 'A'"),
        (pd.Series([1, 2], ["A", "B"]), "lacks 'C'"),
        (MEAN.set_axis(["Feb", "Mar", "Apr"], axis=1), "unknown 'Apr' and lacks 'Jan'"),
    ],
)
def test_a_wrong_label_is_refused_by_name(value, message):
    with pytest.raises(InputError, match=f"holding_cost.*{message}"):
        factory(holding_cost=value)


def test_an_input_without_labels_goes_by_position():
    plain = factory(holding_cost=pd.Series([1, 2, 3]), demand=pd.DataFrame(MEAN.to_numpy()))
    same_plan(plain, factory(demand=MEAN.to_numpy()))


@pytest.mark.parametrize("names", [["Leeds", "Hull", "York"], [None] * 3])
def test_budgets_go_to_the_plants_that_are_named(names):
    problem = budget.paper.normal_orders()
    plants = [replace(plant, name=name) for plant, name in zip(problem.plants, names, strict=True)]
    plan = budget.solve(problem := replace(problem, plants=plants))
    table = plan.to_frame().iloc[SHUFFLE]
    for given in table, table.budget, table.budget.to_dict(), table.budget.sort_values()[::-1]:
        assert budget.evaluate(problem, given).budgets == approx(plan.budgets)
    assert budget.monotonicity(problem, table).equals(budget.monotonicity(problem, plan.budgets))
    laws = [stats.expon(), stats.norm(), stats.uniform()]
    by_name = shuffled(laws, plan.to_frame().index).to_dict()
    runs = [
        budget.simulate(problem, plan, runs=9, yields=yields, demand=demand)
        for yields, demand in ((laws, [10, 999]), (by_name, {2: 999, 1: 10}))
    ]
    assert runs[0].outputs == approx(runs[1].outputs)
    assert runs[1].probabilities.value.tolist() == [1, 0]
    if names[0]:
        other = replace(problem, plants=plants[::-1])
        assert budget.simulate(other, plan).outputs.mean() == approx(plan.mean, rel=0.01)
        with pytest.raises(InputError, match="lacks 'York'"):
            budget.evaluate(problem, table.budget.drop("York"))


@forms
def test_lot_sizing_by_period(form):
    inputs = {
        "demand": [20, 90, 45],
        "setup_cost": [10, 80, 40],
        "unit_cost": [1, 3, 2],
        "holding_cost": [2, 1, 3],
        "backlog_cost": [9, 20, 4],
        "capacity": [50, 70, 99],
    }
    problem = lotsize.Problem(periods=MONTHS, **{k: form(v, MONTHS) for k, v in inputs.items()})
    for field, values in inputs.items():
        held = getattr(problem, field)
        assert (held.mean if field == "demand" else held).tolist() == values
    problem = replace(problem, demand=stats.poisson(shuffled(inputs["demand"], MONTHS)))
    assert problem.demand.mean == approx(inputs["demand"])
    rules = [
        lotsize.silver_meal(problem, safety_factor=z) for z in ([0, 1, 2], form([0, 1, 2], MONTHS))
    ]
    assert rules[0].to_frame().equals(rules[1].to_frame())
    plain = lotsize.simulate(problem, rules[0], paths=MEAN.to_numpy()).costs
    for paths in MEAN.iloc[:, SHUFFLE], MEAN.T.iloc[SHUFFLE]:
        assert lotsize.simulate(problem, rules[0], paths=paths).costs == approx(plain)
    for way in "demand", "paths":
        once = lotsize.simulate(problem, rules[0], runs=2, **{way: form(MEAN.values[0], MONTHS)})
        assert once.costs[0] == approx(plain[0])


@forms
def test_robust_planning_by_period(form):
    def problems(form):
        def by_month(*values):
            return form(values, MONTHS)

        stage = robust.Stage(
            capacity=by_month(40, 90, 60),
            lead_time=0,
            holding_cost=1,
            backlog_cost=by_month(9, 5, 7),
        )
        # A stage keeps its labels when it is changed before it meets a problem.
        stage = replace(stage, capacity=1.5 * stage.capacity, production_cost=by_month(1, 3, 2))
        demand = {"mean": by_month(50, 20, 130), "sd": by_month(9, 1, 4)}
        groups = [
            robust.CustomerClass(price=by_month(9, 2, 6), name="x", **demand),
            robust.CustomerClass(price=4, mean=[30, 60, 10], name="y"),
        ]
        yield robust.Problem(stage=stage, periods=MONTHS, **demand)
        yield robust.ClassProblem(stage=stage, classes=groups, periods=MONTHS)

    for plain, labelled in zip(problems(lambda v, _: v), problems(form), strict=True):
        plan = robust.solve(labelled)
        pd.testing.assert_frame_equal(plan.to_frame(), robust.solve(plain).to_frame())
        real = [[1, 70, 30], form([1, 70, 30], MONTHS)]
        costs = [robust.simulate(labelled, plan, runs=2, demand=d).costs for d in real]
        assert costs[0] == approx(costs[1])
    accepted = plan.tables()["accepted"].iloc[SHUFFLE, ::-1]
    assert robust.simulate(labelled, plan, runs=2, demand=accepted).profit.value == approx(
        plan.profit
    )
    real = [[[99] * 3, [0] * 3], {"y": 0, "x": 99}]
    profits = [robust.simulate(labelled, plan, runs=2, demand=d).profits for d in real]
    assert profits[0] == approx(profits[1])


@pytest.mark.parametrize("frequency", ["MS", "ME", "QS", "YS", "W", "D"])
def test_a_forecasts_dates_match_its_short_labels(frequency):
    dates = pd.date_range("2020-01-01", periods=4, freq=frequency)
    outlook = data.forecast(pd.DataFrame({"A": [9, 11, 10, 12]}, dates), 3)
    capacity = shuffled([1, 2, 3], outlook.mean.index)
    rates = {"setup_cost": 1, "holding_cost": 1, "backlog_cost": 9}
    problem = lotsize.Problem(**outlook.for_lotsize(), capacity=capacity, **rates)
    assert problem.capacity.tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="capacity.*lacks"):
        replace(problem, capacity=dict(zip(dates[1:], [1, 2, 3], strict=True)))


def one_class(periods, **fields):
    stage = robust.Stage(capacity=100, lead_time=0, holding_cost=1, backlog_cost=10)
    group = robust.CustomerClass(**fields)
    return robust.ClassProblem(stage=stage, classes=[group], periods=periods).classes[0]


def lots(demand, **changes):
    rates = {"setup_cost": 9, "holding_cost": 1, "backlog_cost": 9}
    return lotsize.Problem(demand=demand, **rates | changes)


def test_a_class_takes_the_order_of_the_problems_periods():
    fiscal = [3, 4, 1, 2]
    group = one_class(fiscal, mean=pd.Series([10, 50, 200, 20], fiscal), price=5)
    assert group.mean.tolist() == [10, 50, 200, 20]
    mean, price = shuffled([10, 50, 200], MONTHS), pd.Series([5, 7, 9], MONTHS).sort_index()
    for given in [10, 50, 200], mean:
        group = one_class(MONTHS, mean=given, price=price, committed=mean[::-1])
        assert (group.mean.tolist(), group.price.tolist()) == ([10, 50, 200], [5, 7, 9])
    with pytest.raises(InputError, match="price.*unknown 'May'"):
        one_class(MONTHS, mean=mean, price=price.rename({"Mar": "May"}))
    with pytest.raises(InputError, match="committed.*at most the mean"):
        one_class(MONTHS, mean=mean, price=5, committed=pd.Series([200, 10, 50], MONTHS))


def test_columns_of_one_table_stay_together():
    table = pd.DataFrame({"name": ["old", *PRODUCTS], "cost": [0, 1, 5, 9]}).query("cost > 0")
    for costs in table.cost, table.cost.iloc[SHUFFLE]:
        problem = factory(products=table.name, periods=None, holding_cost=costs)
        assert problem.holding_cost[:, 0].tolist() == [1, 5, 9]
    table = table.iloc[SHUFFLE]
    assert lots(table.cost, periods=table.name).demand.mean.tolist() == [9, 1, 5]


def test_keys_that_could_be_products_or_periods_are_refused():
    demand = {"Nut": stats.norm(40, 4), "Bolt": 9}
    with pytest.raises(InputError, match="rename_axis"):
        factory(demand=demand, products=None, periods=None, sources=[service.Source(1)])


def test_codes_are_periods_where_they_cannot_be_products():
    levels = pd.Series([0.6, 0.7, 0.8], ["W1", "W2", "W3"])
    two = {"demand": MEAN.to_numpy()[:2], "holding_cost": 1, "products": None, "periods": None}
    with pytest.warns(UserWarning, match="go to the periods by position"):
        assert factory(**two, service_level=levels).service_level[1].tolist() == [0.6, 0.7, 0.8]


def test_row_numbers_left_by_sorting_are_not_taken_for_periods():
    demand = pd.Series([10, 20, 30], [3, 1, 2])
    assert lots(demand.to_dict()).demand.mean.tolist() == [20, 30, 10]
    assert lots(demand.sort_index(), capacity=demand).capacity.tolist() == [20, 30, 10]
    for changes in (
        {"demand": stats.poisson(demand)},
        {"demand": demand.rename_axis("period")},
        {"demand": demand.set_axis([1, 2, 0]), "periods": range(3)},
        {"capacity": demand},
        {"capacity": demand.rename_axis("quarter")},
    ):
        with pytest.warns(UserWarning, match="labels (3, 1, 2|1, 2, 0)"):
            problem = lots(**{"demand": [5, 5, 5]} | changes)
        held = problem.capacity if "capacity" in changes else problem.demand.mean
        assert held == approx([10, 20, 30])


def test_what_went_by_position_and_reads_one_way_still_does():
    unnamed = {"products": None, "periods": None, "holding_cost": 1, "sources": [service.Source(1)]}
    quarters = pd.MultiIndex.from_product([[2026, 2027], [1, 2]], names=["year", "quarter"])
    problem = factory(demand=stats.norm(pd.Series([5, 6, 7, 8], quarters), 1), **unnamed)
    assert problem.demand.mean.tolist() == [[5, 6, 7, 8]]
    numbered = MEAN.set_axis([1, 2, 3], axis=1)
    with pytest.warns(UserWarning, match="which side"):
        assert factory(demand=numbered, **unnamed).demand.mean == approx(MEAN.to_numpy())


def test_a_dict_never_goes_by_position():
    with pytest.raises(InputError, match="unknown 'x', 'y', 'z'"):
        factory(demand=MEAN, products=None, holding_cost={"x": 1, "y": 2, "z": 3})
    with pytest.raises(InputError, match="unknown 0 and lacks 3"):
        lots([10, 20, 30], setup_cost={2: 30, 0: 10, 1: 20})
    with pytest.raises(InputError, match="unknown 'Fbe'"):
        replace(lots(MEAN.loc["A"]), setup_cost={"Mar": 3, "Jan": 1, "Fbe": 2})
    with pytest.raises(InputError, match="unknown 4 and lacks 1"):
        budget.evaluate(budget.paper.fixed_orders(), {2: 200, 3: 200, 4: 200})


def test_labels_inside_a_list():
    rows = [row.iloc[SHUFFLE] for _, row in MEAN.iloc[SHUFFLE].iterrows()]
    for demand in rows, stats.norm(rows, 5):
        assert factory(demand=demand).demand.mean == approx(MEAN.to_numpy())


def test_a_source_keeps_its_labels_in_another_process_and_in_whole_numbers():
    source = service.Source(1, shuffled([300, 100, 0], MONTHS))
    whole = replace(source, capacity=source.capacity.astype(int))
    for copy in pickle.loads(pickle.dumps(source)), whole:
        assert factory(sources=[copy]).sources[0].capacity.tolist() == [300, 100, 0]


def test_a_copied_stage_keeps_its_labels():
    stage = robust.Stage(capacity={"b": 200, "a": 100}, lead_time=1, holding_cost=1, backlog_cost=2)
    problem = robust.Problem(stage=deepcopy(stage), mean=[1, 2], periods=["a", "b"])
    assert problem.stage.capacity.tolist() == [100, 200]


STARTS = pd.date_range("2026-01", periods=3, freq="MS")
ALIKE = {
    "case": (["Nut", "Bolt", "Größe"], ["nut", "BOLT", "GRÖSSE"]),
    "spaces": (["Nut", "Hex bolt", "Pin"], ["Nut ", "Hex\xa0 bolt", " Pin"]),
    "zeros": (["007", "010", "100"], [7, 10, 100]),
    "zeros within": (["W01", "W02", "W10"], ["w1", "w2", "w10"]),
    "floats": (["1002", "1020", "1200"], [1002.0, 1020.0, 1200.0]),
    "thousands": ([1002, 1020, 1_000_200], ["1,002", "1 020", "1,000,200"]),
    "floats as text": ([1002, 1020, 1200], ["1002.0", "1020.00", "1200"]),
    "only case tells them apart": (["a", "A", "b"], ["a", "A", "b"]),
    "pairs": ([("A", 1), ("A", 2), ("B", 1)], [("a", "01"), ("a", "02"), ("b", "01")]),
    "months": (["Jul", "Aug", "Sept."], ["July", "august", "September"]),
    "weekdays": (["Mon", "Tues", "Wed"], ["monday", "Tuesday", "Wednesday"]),
    "month ends": (STARTS, STARTS + pd.offsets.MonthEnd()),
    "months and dates": (MONTHS, STARTS),
    "months and years": (["2026-01", "2026-02", "2026-03"], ["Jan 2026", "Feb 2026", "Mar 2026"]),
    "short years": (STARTS, ["Jan-26", "Feb-26", "Mar-26"]),
    "run together": (STARTS.to_period(), [202601, 202602, 202603]),
    "day first": (STARTS, ["01.01.2026", "01.02.2026", "01.03.2026"]),
    "month first": (STARTS, ["1/31/2026", "2/28/2026", "3/31/2026"]),
    "a time zone": (STARTS, STARTS.tz_localize("Asia/Tokyo")),
    "quarters": (["2025-Q4", "2026-Q1", "2026-Q2"], ["Q4 2025", "Q1 2026", "Q2 2026"]),
    "weeks": (pd.date_range("2026-01-04", periods=3, freq="W"), ["2026-W01", "2026-W2", "2026W03"]),
}


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("labels", "others"), ALIKE.values(), ids=ALIKE)
def test_labels_match_but_for_their_form(labels, others, named):
    for first, second in (labels, others), (others, labels):
        demand, costs = pd.Series([10, 20, 30], first), shuffled([1, 2, 3], second)
        for given in costs, costs.to_dict():
            problem = lots(demand, setup_cost=given, periods=list(first) if named else None)
            assert problem.setup_cost.tolist() == [1, 2, 3]


def test_a_cost_goes_to_the_column_with_nearly_its_name_and_a_warning_says_how_to_keep_it():
    demand = pd.DataFrame({"Nut": [4, 5, 6], "Bolt": [7, 8, 9]}, MONTHS)
    with pytest.warns(UserWarning, match="'Nut', 'Bolt' for its products.*products=") as caught:
        problem = factory(
            demand=demand, products=None, holding_cost=pd.Series({"bolt": 3, "nut": 1})
        )
    assert problem.holding_cost[:, 0].tolist() == [1, 3]
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):  # it is not said again
        replace(problem, service_level=0.8)


def test_numbered_products_keep_their_costs_and_a_plans_table_goes_back():
    demand = MEAN.set_axis([3, 1, 2])
    with pytest.warns(UserWarning, match=f"3, 1, 2 for its products, but {NUMBERED}"):
        problem = factory(demand=demand, products=None, holding_cost={1: 10, 2: 20, 3: 30})
    assert problem.holding_cost[:, 0].tolist() == [30, 10, 20]
    plan = service.solve(problem)
    assert service.evaluate(problem, plan.to_frame()).production == approx(plan.production)


FILTERED = pd.DataFrame({"sku": [4, 3, 1, 2], "cost": [0, 1, 2, 3]}).query("cost > 0")
SORTED = pd.DataFrame({"sku": ["C", "A", "B"], "cost": [3, 1, 2]}).sort_values("sku")


@pytest.mark.parametrize(
    "changes",
    [
        {"products": list(SORTED.sku), "holding_cost": SORTED.cost},
        {"products": FILTERED.sku, "holding_cost": FILTERED.cost},
        {"products": SORTED.sku, "holding_cost": pd.Series([1, 2, 3])},
        {"products": [2, 3, 4], "holding_cost": SORTED.cost},
        {"products": [2, 0, 1], "holding_cost": pd.Series([1, 2, 3])},
        {"products": None, "holding_cost": pd.Series([1, 2, 3], [3, 1, 2])},
        {"products": None, "holding_cost": pd.Series([1, 2, 3], ["W100", "W200", "W300"])},
        {"holding_cost": pd.Series([1, 2, 3], ["A", "B", "See"])},
        {"holding_cost": pd.Series([1, 2, 3], ["steel", "steel", "brass"])},
        {"demand": pd.DataFrame(MEAN.to_numpy(), ["x", "y", "z"], ["p", "q", "r"])},
        {"demand": MEAN.set_axis(STARTS - pd.DateOffset(years=1), axis=1), "periods": STARTS},
    ],
)
def test_labels_that_match_nothing_go_by_position_with_a_warning(changes):
    with pytest.warns(UserWarning) as caught:
        problem = factory(**changes)
    assert any("by position" in str(warning.message) for warning in caught)
    assert problem.holding_cost[:, 0].tolist() == [1, 2, 3]
    assert problem.demand.mean == approx(MEAN.to_numpy())


@pytest.mark.parametrize("named", [True, False])
def test_periods_that_do_not_run_forwards_are_warned_of(named):
    def build(labels):
        return lots(pd.Series([1, 2, 3], labels), periods=labels if named else None)

    for labels in STARTS[::-1], ["2026-Q2", "2026-Q1", "2026-Q3"], sorted(MONTHS):
        with pytest.warns(UserWarning, match="not that of time"):
            build(labels)
    for labels in ["Nov", "Dec", "Jan"], ["1/12/2026", "2/1/2026", "3/1/2026"], ["c", "b", "a"]:
        assert build(labels).demand.mean.tolist() == [1, 2, 3]


def test_periods_that_the_user_did_not_name_are_numbered_in_silence():
    history = pd.DataFrame({"x": [9, 11, 10]}, STARTS)
    classes = data.read_classes(b"name,price\nx,5", data.forecast(history, 2))
    stage = robust.Stage(capacity=100, lead_time=0, holding_cost=1, backlog_cost=10)
    with warnings.catch_warnings(action="error"):
        assert robust.ClassProblem(stage=stage, classes=classes).periods == (1, 2)
        assert lots(data.forecast([9, 11, 10], 2).mean.demand).periods == (1, 2)


def test_too_few_dates_are_counted():
    with pytest.raises(InputError, match="has 2 labels for 3 periods"):
        lots([1, 2, 3], periods=STARTS.to_period(), capacity=pd.Series(9, STARTS[:2]))


def test_a_table_that_does_not_say_has_a_row_for_each_product():
    table = pd.DataFrame(MEAN.to_numpy(), ["x", "y", "z"], ["p", "q", "r"])
    with pytest.warns(UserWarning, match="each row is taken as a product"):
        problem = factory(demand=table, products=None, periods=None)
    assert problem.demand.mean == approx(MEAN.to_numpy())
