import base64
import io
import re
from datetime import UTC, datetime

import pandas as pd
import pytest
from project import ROOT

from planlib import InputError, forecast, read_demand, service
from planlib.book import building
from planlib.book.planner import Planner

SAMPLE = ROOT / "chapters/practice/samples/shipments.csv"
SHORT = "Month,Kind,<b>,=A1\n1,Actual,10,5\n2,Actual,14,6\n3,Actual,12,4\n4,Forecast,99,99"


def upload(form, text, name="mine.csv"):
    content = memoryview(text.encode())
    details = {"type": "", "size": len(content), "last_modified": datetime.now(UTC)}
    form._upload.value = [{"name": name, "content": content, **details}]


def test_the_form_gives_the_plan_of_the_plain_calls_and_its_workbook():
    form = Planner(SAMPLE)
    for name, value in {"horizon": 6, "service_level": 90, "capacity": 7000, "cover": 0}.items():
        form._settings[name].value = value
    assert form.plan is None and not form._outcome.value
    form._button.click()

    sources = [service.Source(3, 7000), service.Source(4, form._settings["overtime"].value)]
    demand = forecast(read_demand(SAMPLE), 6).for_service()
    plan = service.solve(
        service.Problem(**demand, holding_cost=0.15, service_level=0.9, sources=sources)
    )
    assert form.plan.cost == pytest.approx(plan.cost)
    content = base64.b64decode(re.search(r'sheet;base64,([^"]+)', form._outcome.value)[1])
    sheet = pd.read_excel(io.BytesIO(content), "production", index_col=0)
    assert sheet.to_numpy() == pytest.approx(plan.production.T, abs=0.01)


def test_a_refused_file_opens_the_arguments_and_the_next_file_clears_them():
    form = Planner()
    upload(form, SHORT, name="<i>.csv")
    assert form.history is None and form._button.disabled
    assert "where=" in form._report.value and form._arguments.selected_index == 0
    form._reading["where"].value = "Kind = Actual"
    form._button.click()
    assert form.plan.problem.products == ("<b>", "=A1") and len(form.history) == 3
    shown = form._report.value + form._outcome.value
    assert "&lt;b&gt; has only 3 periods" in shown and not re.search("<[bi]>", shown)

    form._path.value = "no-such-file.csv"
    assert (form.history, form.outlook, form.plan) == (None, None, None)
    assert "cannot be opened" in form._report.value and form._reading["where"].value == ""


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("service_level", 0.95, "Service level (%) must be above 1"),
        ("horizon", 2.5, "Periods to plan must be a whole number"),
        ("capacity", -1, "Regular capacity (units a period) must be at least 0"),
        ("capacity", 1, "short of its targets"),
    ],
)
def test_a_bad_setting_is_explained_in_place_and_the_next_recovers(name, value, message):
    form = Planner()
    upload(form, "Month,A\n1,100\n2,101\n3,99")
    start, form._settings[name].value = form._settings[name].value, value
    form._button.click()
    assert message in form._outcome.value
    form._settings[name].value = start
    form._button.click()
    assert form.plan and "alert" not in form._outcome.value


def test_the_book_is_not_built_with_a_form_that_has_no_plan(monkeypatch):
    monkeypatch.setenv(building.VARIABLE, "html")
    with pytest.raises(InputError, match="missing.csv"):
        Planner("missing.csv")._ipython_display_()


def test_capacity_starts_from_the_last_year_and_stock_from_the_first_forecast():
    form = Planner()
    upload(form, "Month,A" + "".join(f"\n{k},{100 * k + k % 2}" for k in range(1, 25)))
    form._button.click()
    regular, overtime = form.plan.problem.sources
    assert (regular.capacity, overtime.capacity) == (1850, 462)
    assert form.plan.problem.initial_inventory == pytest.approx([2500 / 4], rel=0.02)
