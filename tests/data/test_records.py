import numpy as np
import pytest
from project import ROOT

from planlib import InputError, budget, forecast, lotsize, read_demand, robust, service
from planlib.data import read_classes, read_plants, read_products

SAMPLES = ROOT / "chapters/practice/samples"
HEADER = "Plant,Normal output,Crash output,Normal budget,Crash budget,Normal SD\n"


@pytest.fixture(scope="module")
def outlook():
    return forecast(read_demand(SAMPLES / "shipments.csv"), 6)


def test_plants_come_through_titles_totals_and_european_numbers():
    text = (
        "Plants;;\n\n"
        "normal_sd;SITE;Manager;Normal output (t);CrashOutput;normal-budget;Crash budget\n"
        "8,5;Köln;Ann;25;1.220;75;250\n2;007;Bo;50;250;100;350\n"
        ";Total;;75;1.470;175;600\n* estimate"
    )
    first, second = plants = read_plants(text.encode("cp1252"))
    assert vars(first) == vars(budget.Plant(25, 1220, 75, 250, 8.5, name="Köln"))
    assert second.name == "007"
    assert all(words in " ".join(plants.notes) for words in ("'Manager'", "'Total'", "estimate"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Plant,Normal output\nA,1", "needs the columns 'crash_output'"),
        (HEADER, "no row"),
        (HEADER + "A,25,,75,250,8", r"Row 2, column C \('Crash output'\) is blank"),
        (HEADER + "A,25,many,75,250,8", "'many'"),
        (HEADER + "A,25,1,220,75,250,8", "no heading"),
        (HEADER + "A,25,220,75,250,8 %", "percentage"),
        (HEADER + "A,25,20,75,250,8", "row of 'A', crash_output must be at least"),
        (HEADER + "A,25,220,75,250,8\na,25,220,75,250,8", "must all differ"),
        (HEADER + ",25,220,75,250,8\nB,25,220,75,250,8", "Row 2, column A has no name"),
    ],
)
def test_a_faulty_table_of_plants_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_plants(text.encode())


def test_products_are_matched_by_name_and_not_by_position():
    content = b"SKU;Service level (%);Holding costs\nnut;90;1\nBolt;97,5;2\nSpare;50;3"
    table = read_products(content, ["Bolt", "Nut"])
    assert table["service_level"].to_dict() == {"Bolt": 0.975, "Nut": 0.9}
    assert "'Spare'" in table.attrs["notes"][-1] and "'Holding costs'" in table.attrs["notes"][0]
    with pytest.raises(InputError, match="no row for 'Washer'"):
        read_products(content, ["Washer"])
    with pytest.raises(InputError, match="an option"):
        read_products(content, dayfirst=True)


def test_the_service_model_gets_the_forecasts_quantiles(outlook):
    products = read_products(SAMPLES / "products.csv", outlook.history)
    fields = {"sources": [service.Source(unit_cost=1)], **products}
    problem = service.Problem(**outlook.for_service(), **fields)
    covered = outlook.sample(20_000).cumsum(axis=2) <= problem.targets
    assert covered.mean(axis=(0, 2)) == pytest.approx(products["service_level"], abs=0.01)
    skewed = service.Problem(**outlook.for_service(family="gamma"), **fields)
    assert np.all(skewed.targets > problem.targets)
    assert list(service.solve(problem).to_frame()) == list(outlook.history)


def test_the_budget_model_keeps_its_promise_on_the_forecasts_correlated_paths():
    total = forecast(read_demand(SAMPLES / "shipments.csv").sum(axis=1), 6)
    plant = budget.Plant(1, 10**6, 1, 10**6, normal_sd=0)
    plan = budget.solve(budget.Problem([plant], total.for_budget(confidence=0.9)))
    supply = plan.cost * np.arange(1, 7) / 6
    covered = (total.sample(40_000)[:, 0].cumsum(axis=1) <= supply).mean(axis=0)
    assert covered == pytest.approx(plan.probabilities, abs=0.006)


def test_the_single_product_models_take_a_forecast(outlook):
    costs = {"holding_cost": 0.1, "backlog_cost": 2}
    stage = robust.Stage(capacity=4000, lead_time=0, **costs)
    plan = robust.solve(
        robust.Problem(stage=stage, budget_factor=0, **outlook.for_robust("Primer"))
    )
    assert plan.production == pytest.approx(outlook.mean["Primer"].to_numpy())
    problem = lotsize.Problem(setup_cost=0, **costs, **outlook.for_lotsize("Primer"))
    level = lotsize.solve(problem).candidates["ideal_level"].iloc[0]
    law = outlook.for_lotsize("Primer")["cumulative_demand"][0]
    assert law.cdf(level) == pytest.approx(2 / 2.1, abs=1e-4)


def test_classes_take_their_demand_from_a_forecast():
    outlook = forecast(read_demand(SAMPLES / "shipments.csv", product="Customer"), 3)
    trade, retail = read_classes(b"Segment,Price\nRetail,$9\nTrade,$7", outlook)
    assert (trade.name, trade.price[0], retail.price[0]) == ("Trade", 7, 9)
    assert retail.sd.tolist() == outlook.sd["Retail"].tolist()


def test_plants_may_run_across_the_page():
    text = (
        "Plants\n,North,South\nNormal output,20,15\nCrash output,55,45\n"
        "Normal cost,650,500\nCrash cost,1650,1250\nStd. dev.,1,2"
    )
    assert vars(read_plants(text.encode())[1]) == vars(
        budget.Plant(15, 45, 500, 1250, 2, name="South")
    )
    with pytest.raises(InputError, match="Row 4, column C.*'ask'"):
        read_plants(text.replace("45", "ask").encode())


@pytest.mark.parametrize("costs", ["CHF 7.50|CHF 9.–", "7,50 zł|9,00 zł", "R$ 7,50|R$ 9,00"])
def test_currencies_are_ignored(costs):
    text = "Item;Holding cost per unit\nA;{}\nB;{}".format(*costs.split("|"))
    assert read_products(text.encode()).to_dict() == {"holding_cost": {"A": 7.5, "B": 9}}


def test_rows_are_matched_by_code_or_by_description():
    content = b"Description,SKU,Target service level,Holding cost per year\nBolt,A,0.9,12"
    for name in "Bolt", "A":
        assert read_products(content, [name]).to_dict() == {"service_level": {name: 0.9}}


def test_the_order_of_the_columns_changes_nothing():
    one = read_products(b"Item,Usage,Holding cost\nA,1,2")
    assert one.equals(read_products(b"Holding cost,Item,Usage\n2,A,1"))


def test_two_columns_for_one_field_are_not_chosen_between():
    with pytest.raises(InputError, match="Two columns give initial_inventory"):
        read_products(b"Item,Stock,On hand\nA,1,2")


def test_a_share_under_a_percent_heading_is_not_divided_again():
    table = read_products(b"Item,Service level (%)\nA,0.9\nB,95")
    assert table["service_level"].tolist() == [0.9, 0.95]


def test_two_decimal_marks_are_refused_with_both_places():
    with pytest.raises(InputError, match=r"Row 3, column B .* '2.25'. Row 2, column B .* '1,5'"):
        read_products(b"Item;Holding cost\nA;1,5\nB;2.25")
