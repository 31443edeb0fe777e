"""Valid workbooks in the less usual forms that programs write."""

import io
import re
import zipfile
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

from planlib import InputError, export, forecast, read_demand
from planlib.data import read_products
from planlib.data._reader import workbooks

FILES = Path(__file__).parent / "files"
MONTHS = [date(2025, month, 1) for month in (1, 2, 3, 4)]
RIGHT = {"Bolt": [120, 130, 125, 140], "Nut": [30, 35, 20, 25]}
ROWS = [["Month", *RIGHT], *zip(MONTHS, *RIGHT.values(), strict=True)]
STRICT = {
    "schemas.openxmlformats.org/spreadsheetml/2006/main": "purl.oclc.org/ooxml/spreadsheetml/main",
    "schemas.openxmlformats.org/officeDocument/2006/rel": "purl.oclc.org/ooxml/officeDocument/rel",
}
FONT = '<rPr><family val="34"/><u val="odd"/></rPr>'
ODDITIES = {
    "strict": STRICT,
    "strict with ISO dates": STRICT | {"><v>45658<": ' t="d"><v>2025-01-01T00:00:00<'},
    "empty fill": {"<fill>.*?</fill>": "<fill/>"},
    "font family": {'family val="2"': 'family val="34"'},
    "colour": {'<color theme="1"/>': '<color rgb="FFF"/>'},
    "border": {"<left/>": '<left style="solid"/>'},
    "no fonts": {"<fonts.*</fonts>": ""},
    "unknown attribute": {"<xf ": '<xf applyQuotePrefix="1" '},
    "nameless style": {' name="Normal"': ""},
    "style beyond the list": {'<c r="B2"': '<c r="B2" s="99"'},
    "wrapped style": {
        '(<xf numFmtId="164".*?/>)': r'<m:AlternateContent xmlns:m="m"><m:Choice>\1</m:Choice>'
        r"<m:Fallback>\1</m:Fallback></m:AlternateContent>"
    },
    "font in a text": {"<t>Bolt</t>": f"<r>{FONT}<t>Bo</t></r><r><t>lt</t></r>"},
    "pronunciation": {"<t>Nut</t>": '<t>Nut</t><rPh sb="0" eb="1"><t>natto</t></rPh>'},
    "inline text": {'t="s"><v>1</v>': f't="inlineStr"><is><r>{FONT}<t>Bolt</t></r></is>'},
    "view": {"<sheetView ": '<sheetView showWhiteSpaces="0" '},
    "margins": {'left="0.7"': 'left=""'},
    "filter": {
        "</sheetData>": '</sheetData><autoFilter ref="A:C"><filterColumn colId="0"><customFilters>'
        '<customFilter val="Jan"/></customFilters></filterColumn></autoFilter>'
    },
    "print titles": {
        "</sheets>": '</sheets><definedNames><definedName name="_xlnm.Print_Titles" '
        'localSheetId="0">#N/A</definedName></definedNames>'
    },
    "date of creation": {r">\d{4}-\d\d-\d\dT[\d:]+Z<": ">2025<"},
    "no places": {' r="[A-C]?[1-5]"': ""},
    "absolute links": {'Target="worksheets': 'Target="/xl/worksheets'},
    "link in another case": {'Target="sharedStrings': 'Target="SharedStrings'},
}


@pytest.fixture(autouse=True, params=["small", "large"])
def size(request, monkeypatch):
    """A large workbook may go to another reader."""
    if request.param == "large":
        monkeypatch.setattr(workbooks, "_LARGE", 0)


def saved(rows=ROWS, **options):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "d/m/yy", **options}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
    return buffer.getvalue()


def edited(content, changes):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    for old, new in changes.items():
        before = parts
        parts = {name: re.sub(old.encode(), new.encode(), part) for name, part in parts.items()}
        assert parts != before
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as target:
        for name, part in parts.items():
            target.writestr(name, part)
    return buffer.getvalue()


def serials(days):
    return [(day - datetime(1904, 1, 1)).days for day in days]


@pytest.mark.slow
@pytest.mark.parametrize("oddity", ODDITIES)
def test_what_holds_no_data_changes_nothing(oddity):
    history = read_demand(edited(saved(), ODDITIES[oddity]))
    assert history.to_dict("list") == RIGHT and list(history.index.date) == MONTHS


@pytest.mark.parametrize("oddity", ["strict", "empty fill", "font family"])
def test_an_odd_workbook_keeps_its_formulas_and_errors(oddity):
    def with_cell(cell):
        return edited(saved(), ODDITIES[oddity] | {"><v>130</v>": cell})

    assert read_demand(with_cell("><f>2*65</f><v>130</v>")).to_dict("list") == RIGHT
    with pytest.raises(InputError, match=r"Row 3, column B.*'=2\*65' but not its value"):
        read_demand(with_cell("><f>2*65</f>"), blanks="zero")
    with pytest.raises(InputError, match="Row 3, column B.*'#N/A'"):
        read_demand(with_cell(' t="e"><v>#N/A</v>'), blanks="zero")


def test_products_are_read_from_a_strict_workbook():
    content = edited(saved([["Item", "Holding\r\ncost"], ["Bolt", 2], ["Nut", 3]]), STRICT)
    assert read_products(content)["holding_cost"].to_dict() == {"Bolt": 2, "Nut": 3}


@pytest.mark.parametrize(
    "cell", [None, 't="inlineStr"><is><t>{}</t></is>', 't="str"><f>D1</f><v>{}</v>']
)
@pytest.mark.parametrize(
    ("stored", "name"),
    [
        ("Bolt_x000D_\nM6", "Bolt M6"),
        ("Bolt_x000d__x000a_M6_x0009_", "Bolt M6"),
        ("Bolt_x005F_x000D_", "Bolt_x000D_"),
        ("_x0141_o_x017C_e _xD83D__xDD29_", "Łoże 🔩"),
        ("Box005F_x12_", "Box005F_x12_"),
    ],
)
def test_an_escape_is_read_as_its_character(cell, stored, name):
    change = {'t="s"><v>1</v>': cell.format(stored)} if cell else {">Bolt<": f">{stored}<"}
    assert list(read_demand(edited(saved(), change))) == [name, "Nut"]


def test_an_escape_in_the_name_of_a_sheet_is_read_too():
    content = edited(saved(), {'name="Sheet1"': 'name="Sales_x0020_2025"'})
    assert read_demand(content, sheet="Sales 2025").to_dict("list") == RIGHT


def test_a_name_that_looks_like_an_escape_survives_an_export(tmp_path):
    (path,) = export(forecast({"Box_x1200_A": [1, 2, 4]}, 2), tmp_path / "plan.xlsx")
    assert list(read_demand(path, sheet="mean")) == ["Box_x1200_A"]


@pytest.mark.slow
@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("heading", ["Date", "Key"])
@pytest.mark.parametrize("step", ["MS", "ME", "W-MON", "B"])
def test_serial_numbers_count_from_the_day_that_the_workbook_states(step, heading, across):
    days = pd.date_range("2025-01-01", periods=14, freq=step)

    def read(labels):
        rows = [[heading, *labels], ["Bolt", *[5, 9] * 7]]
        return read_demand(saved(rows if across else zip(*rows, strict=True), date_1904=True))

    history = read(serials(days))
    assert list(history.index) == list(days.to_period("M").start_time if step == "ME" else days)
    assert history.equals(read(days))
    assert f"as {days[0].date()}, since the workbook counts" in " ".join(history.attrs["notes"])


@pytest.mark.parametrize(("setting", "first"), [("true", "2025-01-01"), ("false", "2020-12-31")])
def test_the_setting_may_be_a_word(setting, first):
    rows = zip(["Day", 44196, 44197, 44198], ["Bolt", 5, 9, 7], strict=True)
    content = edited(saved(rows, date_1904=True), {'date1904="1"': f'date1904="{setting}"'})
    assert read_demand(content).index[0] == pd.Timestamp(first)


def test_xls_and_ods_files_may_count_from_1904_too():
    xls, ods = ((FILES / f"third-sheet.{kind}").read_bytes() for kind in ("xls", "ods"))
    setting = '<table:null-date table:date-value="1904-01-01"/>'
    settings = f"<table:calculation-settings>{setting}</table:calculation-settings>"
    changed = (
        xls.replace(b"\x22\0\x02\0\0\0", b"\x22\0\x02\0\x01\0", 1),
        edited(ods, {"<office:spreadsheet>": f"<office:spreadsheet>{settings}"}),
    )
    years = [workbooks.load(content, None)[0].epoch.year for content in (xls, ods, *changed)]
    assert years == [1899, 1899, 1904, 1904]


@pytest.mark.parametrize("change", [{"</sheetData>.*": ""}, {"worksheets/sheet1": "lost"}])
def test_a_damaged_workbook_is_not_called_empty(change):
    with pytest.raises(InputError, match="damaged"):
        read_demand(edited(saved(), change))
