import csv
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from planlib import InputError, export, forecast, lotsize, read_demand, service
from planlib.catalogue import MODELS, load
from planlib.core.estimates import Estimate

NAMES = ["=A1", "<b>", "$x$", "+1", "-2", "@SUM(1)", "#N/A", "007", "Écrou, 6 mm"]


@pytest.fixture(scope="module")
def plan():
    months = pd.date_range("2025-01-01", periods=4, freq="MS")
    outlook = forecast(pd.DataFrame(np.arange(36).reshape(4, 9), months, NAMES), 3)
    fields = {"holding_cost": 1, "service_level": 0.9, "sources": [service.Source(unit_cost=1)]}
    return service.solve(service.Problem(**outlook.for_service(), **fields))


def test_a_workbook_keeps_names_as_text_and_numbers_as_numbers(plan, tmp_path):
    (path,) = export(plan, tmp_path / "plan.xlsx")
    header, *rows = openpyxl.load_workbook(path)["production"].iter_rows()
    assert [(cell.value, cell.data_type) for cell in header[1:]] == [(name, "s") for name in NAMES]
    assert [row[0].value for row in rows] == ["2025-05", "2025-06", "2025-07"]
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    table = read_demand(path, sheet="production")
    assert list(table) == NAMES and table.to_numpy() == pytest.approx(plan.production.T)


def test_csv_guards_what_a_spreadsheet_would_run(plan, tmp_path):
    main, *others = export(plan, tmp_path / "plan.csv")
    header, *rows = csv.reader(main.read_text(encoding="utf-8-sig").splitlines())
    assert header == ["period", "'=A1", "<b>", "$x$", "'+1", "'-2", "'@SUM(1)", *NAMES[6:]]
    assert np.array(rows)[:, 1:].astype(float).tolist() == plan.production.T.tolist()
    assert {main, *others} == set(tmp_path.iterdir())
    assert "\n'=A1," in (tmp_path / "plan-shortfall.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize("name", MODELS)
def test_every_result_is_written_whole(name, tmp_path):
    model = load(name)
    problem = model.variant(0)
    plan = model.solve(problem)
    for result in plan, model.simulate(problem, plan, runs=20):
        (path,) = export(result, tmp_path / "result.xlsx", overwrite=True)
        summary, *sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl").values()
        assert summary["item"].tolist() == list(result.summary())
        for written, value in zip(summary["value"], result.summary().values(), strict=True):
            expected = value.value if isinstance(value, Estimate) else value
            assert written == expected or written == pytest.approx(expected)
        for sheet, frame in zip(sheets, result.tables().values(), strict=True):
            numbers = frame.select_dtypes("number").rename(columns=str)
            written = sheet.rename(columns=str)[list(numbers)]
            assert written.to_numpy(float) == pytest.approx(numbers.to_numpy(float))
        assert len(export(result, tmp_path / "result.csv", overwrite=True)) == len(sheets) + 1


@pytest.mark.parametrize(
    ("asked", "existing"),
    [("plan.xlsx", "plan.xlsx"), ("plan.csv", "plan.csv"), ("plan.csv", "plan-service.csv")],
)
def test_nothing_is_overwritten_unasked(plan, tmp_path, asked, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(InputError, match=f"{existing} exists.*overwrite=True"):
        export(plan, tmp_path / asked)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(existing, "mine")]
    export(plan, tmp_path / asked, overwrite=True)
    assert (tmp_path / existing).read_bytes() != b"mine"


def test_a_full_disk_leaves_the_old_file_alone(plan, tmp_path, monkeypatch):
    def fail(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.xlsx").write_text("mine")
    monkeypatch.setattr(Path, "write_bytes", fail)
    with pytest.raises(InputError, match="No space"):
        export(plan, tmp_path / "plan.xlsx", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_markup_links_and_array_formulas_stay_text_in_a_workbook(tmp_path):
    names = ["<r><t>x</t></r>", "{=A1}", "mailto:sales", "1e3"]
    (path,) = export(forecast(dict.fromkeys(names, [1, 2, 4]), 2), tmp_path / "odd.xlsx")
    cells = openpyxl.load_workbook(path)["mean"][1][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in cells] == [(n, "s", None) for n in names]


def test_a_control_character_does_not_break_a_workbook(tmp_path):
    (path,) = export(forecast({"a\x07b": [1, 2, 4]}, 2), tmp_path / "odd.xlsx")
    assert openpyxl.load_workbook(path)["mean"]["B1"].value == "a\ufffdb"


def test_wrong_arguments_are_named(plan, tmp_path):
    for arguments, message in (
        ((plan.problem, tmp_path / "a.csv"), "result must be"),
        ((plan, tmp_path / "a.xls"), "path must be"),
        ((plan, tmp_path / "missing/a.csv"), "cannot be written"),
        ((plan, tmp_path / "a.csv", "no"), "overwrite must be"),
    ):
        with pytest.raises(InputError, match=message):
            export(*arguments)
    assert not list(tmp_path.iterdir())


def test_the_summary_holds_each_interval(tmp_path):
    problem = lotsize.Problem(demand=[5], setup_cost=0, holding_cost=1, backlog_cost=1)
    run = lotsize.simulate(problem, lambda *_: 0, paths=[[9], [10], [11]])
    (path,) = export(run, tmp_path / "run.xlsx")
    low, high = stats.t(2, 10, 3**-0.5).interval(0.95)
    row = pd.read_excel(path, "summary", index_col="item", engine="openpyxl").loc["cost"]
    assert row.to_dict() == pytest.approx({"value": 10, "95% low": low, "95% high": high})


@pytest.mark.slow
def test_a_table_wider_than_a_sheet_is_refused(tmp_path):
    fields = {"holding_cost": 1, "service_level": 0.9, "sources": [service.Source(unit_cost=1)]}
    # With the column of periods, this is one more than a sheet holds.
    problem = service.Problem(demand=stats.norm(np.ones((16_384, 1)), 1), **fields)
    with pytest.raises(InputError, match="'production' is too large.*csv"):
        export(service.reference_plan(problem), tmp_path / "plan.xlsx")
    assert not list(tmp_path.iterdir())


def test_an_unknown_home_folder_is_an_input_error(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="cannot be written"):
        export(plan, "~nobody-of-this-name/plan.csv")


def test_a_workbook_opened_as_text_is_an_input_error(plan, tmp_path):
    (path,) = export(plan, tmp_path / "plan.xlsx")
    with path.open(encoding="utf-8") as file, pytest.raises(InputError, match="Give its path"):
        read_demand(file)


@pytest.mark.parametrize("as_given", [lambda days: days, lambda days: days.date])
def test_dated_periods_are_written_as_dates(as_given, tmp_path):
    days = pd.date_range("2026-01-01", periods=2, freq="MS")
    problem = lotsize.Problem(
        demand=[5, 5], setup_cost=1, holding_cost=1, backlog_cost=9, periods=as_given(days)
    )
    (file,) = export(lotsize.silver_meal(problem), tmp_path / "plan.xlsx")
    assert [cell.value for cell in openpyxl.load_workbook(file)["result"]["A"][1:]] == list(days)
