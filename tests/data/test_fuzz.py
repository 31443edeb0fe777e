"""The readers return a table or raise InputError, and a table written in any style comes back."""

import csv
import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from project import ROOT

from planlib import InputError
from planlib.data import read_demand, read_plants, read_products

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAMPLES = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("files/**/[!.]*.*"))]
MANY = settings(max_examples=150)
LIKELY = (
    "|||1|2|3|0|12|53|-4|1,5|1.200|1e400|2024|2025|45658|202501|99999|2025-01|2025-02|Jan|Feb|Q1|Q2"
    "|Jan 25|Feb 25|01/02/2025|13/02/2025|2025-01-06|2025-01-31|2025-W53|0/0/00|Month|Year|Week|Day"
    '|Date|Item|Qty|Price|Total|A total|A|a|pcs|-|%|95 %|Forecast|Usage|Stock|²|٣|"|(|='
    "|M-1|Usage -1|Hour|Movement type"
)
CELLS = st.sampled_from(LIKELY.split("|"))
NO_OPTIONS = st.just({})
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "period": st.sampled_from(["Month", "Date", ["Year", "Month"]]),
        "product": st.sampled_from(["Item", "Month", "B"]),
        "quantity": st.sampled_from(["Qty", ["A", "Qty"], 1, "B:C"]),
        "where": st.just({"Item": "A"}),
        "dayfirst": st.booleans(),
        "decimal": st.sampled_from(".,"),
        "period_length": st.sampled_from(["day", "week", "month", "year"]),
        "blanks": st.just("zero"),
        "negatives": st.sampled_from(["zero", "flip"]),
        "numbered": st.sampled_from([True, "reversed"]),
        "drop_last": st.integers(0, 2),
        "header": st.integers(1, 3),
    },
)


def is_read(content, **options):
    """Whether the file gives a demand table. Any error but an InputError fails the test."""
    with suppress(InputError):
        assert np.isfinite(read_products(content).to_numpy()).all()
    with suppress(InputError):
        read_plants(content)
    try:
        table = read_demand(content, **options)
    except InputError:
        return False
    values = table.to_numpy()
    assert values.size and np.isfinite(values).all() and (values >= 0).all()
    assert table.index.is_monotonic_increasing and table.columns.is_unique
    return True


def share_read(files, options=NO_OPTIONS):
    outcomes = []

    @settings(MANY, derandomize=True)
    @given(files, options)
    def attempt(content, options):
        outcomes.append(is_read(content, **options))

    attempt()
    return np.mean(outcomes)


@pytest.mark.slow
def test_any_bytes():
    numbers = st.text("0123456789,\n", max_size=30).map(str.encode)
    files = st.binary(max_size=200) | st.text(max_size=200).map(str.encode) | numbers
    assert 0 < share_read(files) < 1


@pytest.mark.slow
def test_any_grid_of_likely_cells():
    grids = st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=7)
    files = grids.map(lambda rows: "\n".join(map(";".join, rows)).encode())
    assert 0 < share_read(files, NO_OPTIONS | OPTIONS) < 1


@st.composite
def damaged_samples(draw):
    def damaged(content):
        for _ in range(draw(st.integers(1, 3))):
            start, length = draw(st.integers(0, len(content))), draw(st.integers(0, 12))
            patch = draw(CELLS.map(str.encode) | st.sampled_from([b"\n", b",", b"\xff"]))
            content = content[:start] + patch + content[start + length :]
        return content

    content = draw(st.sampled_from(SAMPLES))
    if not content.startswith(b"PK"):
        return damaged(content)
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(buffer, "w") as target:
        chosen = draw(st.sampled_from(source.namelist()))
        for name in source.namelist():
            target.writestr(name, (damaged if name == chosen else bytes)(source.read(name)))
    return buffer.getvalue()


@pytest.mark.slow
def test_a_damaged_sample():
    assert 0.05 < share_read(damaged_samples(), NO_OPTIONS | OPTIONS) < 1


NAMES = ["Bolt", "Écrou", "007", "1002", "Total care", 'Pipe 12"', "Nut, M6; zinc", "=A1", "May"]
CALENDARS = [
    *(("MS", style) for style in ("%Y-%m", "%b %y", "%B %Y", "%d.%m.%Y", "%m/%Y", "%Y%m%d")),
    *(("W-MON", style) for style in ("%F", "%G-W%V", "%d %b %Y", "%d/%m/%Y", "%m/%d/%Y")),
    ("D", "%F %T"),
]


@pytest.mark.slow
@MANY
@given(
    products=st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    calendar=st.sampled_from(CALENDARS),
    start=st.dates(pd.Timestamp("2015").date(), pd.Timestamp("2030").date()),
    count=st.integers(4, 15),
    shape=st.sampled_from(["down", "across", "long"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    extras=st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_a_table_in_any_style_comes_back(
    products, calendar, start, count, shape, separator, marks, encoding, extras
):
    title, totals, newest_first = extras
    index = pd.date_range(start, periods=count, freq=calendar[0])
    values = (
        np.random.default_rng(start.toordinal()).integers(0, 20_000, (count, len(products))) / 4
    )
    table = pd.DataFrame(values, index.strftime(calendar[1]), products)[
        :: -1 if newest_first else 1
    ]
    if shape == "long":
        header = ["Period", "Item", "Qty"]
        rows = [[*key, value] for key, value in table.stack().items()]
        rows += [["Total", "", float(values.sum())]] * totals
    else:
        table = table.T if shape == "across" else table
        if totals:
            table["Total"] = table.sum(axis=1)
            table.loc["Total"] = table.sum()
        header = ["Item" if shape == "across" else "Period", *table]
        rows = list(table.itertuples())
    local = str.maketrans(",.", marks)
    rows = [[c if isinstance(c, str) else f"{c:,.2f}".translate(local) for c in r] for r in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([["Sales, 2025"], []] * title + [header, *rows])

    read = read_demand(text.getvalue().encode(encoding))
    assert list(read) == products
    assert read.index.tolist() == index.tolist()
    assert read.to_numpy().tolist() == values.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("read", "name"), [(read_products, "products"), (read_plants, "plants")])
def test_a_table_of_records_with_one_cell_replaced(read, name):
    text = (ROOT / f"chapters/practice/samples/{name}.csv").read_text("utf-8")
    cells, outcomes = re.split("([,\n])", text), []

    @settings(MANY, derandomize=True)
    @given(st.sampled_from(range(0, len(cells), 2)), CELLS)
    def attempt(place, cell):
        outcomes.append(False)
        with suppress(InputError):
            outcomes[-1] = (
                len(read("".join([*cells[:place], cell, *cells[place + 1 :]]).encode())) > 0
            )

    attempt()
    assert 0.1 < np.mean(outcomes) < 1
