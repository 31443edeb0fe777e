"""Tables with a row for each plant, customer class or product."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar, Unpack

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.types import Label
from planlib.data._reader import numbers
from planlib.data._reader.advice import NoTable, Refusal
from planlib.data._reader.files import Options, Source, pick
from planlib.data._reader.sheet import TOP, Cells, Formula, Number, Sheet
from planlib.data._reader.vocabulary import NAME, PRODUCT, is_total, only, some, words
from planlib.data.forecasts import Forecast

if TYPE_CHECKING:
    from planlib.budget import Plant
    from planlib.robust import CustomerClass

T = TypeVar("T")

_NAMES = NAME | PRODUCT | {"plant", "site", "factory", "class", "customer", "segment"}
_OTHER_HEADINGS = {
    "normal_budget": ("normalcost",),
    "crash_budget": ("crashcost",),
    "normal_sd": ("sd", "normalstandarddeviation", "standarddeviation", "normalstddev", "stddev"),
    "price": ("sellingprice", "salesprice"),
    "holding_cost": ("carryingcost",),
    "initial_inventory": ("stock", "inventory", "onhand", "stockonhand"),
    "open_orders": ("onorder", "intransit"),
    "shortage_cost": ("backlogcost", "backordercost"),
}
# "Per year" is not among these: such a cost must not pass for a cost per period.
_QUALIFIERS = words("per unit period target required initial opening starting current")
_CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₺₽]|EUR|USD|GBP|CHF|SEK|NOK|DKK|PLN|CZK|INR|kr\.?|zł|Kč|Ft)"


class Records(list[T]):
    """A list whose `notes` say what was assumed and left out when it was read."""

    notes: list[str]


@progress("Reading")
def read_plants(source: Source, **options: Unpack[Options]) -> "Records[Plant]":
    """The plants of a `budget.Problem`, from a table with a row for each.

    The columns are a name and the fields of `budget.Plant`, in any order and letter case. The
    options are `sheet`, `decimal`, `encoding` and `separator`, as in `read_demand`.

    >>> header = b"Plant;Normal output;Crash output;Normal budget;Crash budget;SD"
    >>> read_plants(header + b"\\nLeeds;25;220;75;250;8")[0].crash_output
    220.0
    """
    from planlib.budget import Plant

    fields = "normal_output", "crash_output", "normal_budget", "crash_budget", "normal_sd"
    return _records(_read(source, fields, (), options), Plant)


@progress("Reading")
def read_classes(
    source: Source, outlook: Forecast, **options: Unpack[Options]
) -> "Records[CustomerClass]":
    """The classes of a `robust.ClassProblem`, from a table with a row for each.

    The columns are a name, `price`, and optionally `budget_scale` and `committed`. Demand comes
    from `outlook`, a forecast whose products are the classes. The options are as in `read_plants`.
    """
    from planlib.robust import CustomerClass

    def customer_class(name: str, **fields: float) -> CustomerClass:
        return CustomerClass(name=name, mean=outlook.mean[name], sd=outlook.sd[name], **fields)

    checks.instance("outlook", outlook, Forecast)
    table = _read(source, ("price",), ("budget_scale", "committed"), options, list(outlook.mean))
    return _records(table, customer_class)


@progress("Reading")
def read_products(
    source: Source, products: Iterable[Label] | None = None, **options: Unpack[Options]
) -> pd.DataFrame:
    """Product data for a `service.Problem`, which takes the result as ``**table``.

    The columns are a name and any of `holding_cost`, `service_level`, `shortage_cost`, `usage` and
    `initial_inventory`. Pass the names of the `products`, or a demand history, to get the rows in
    that order. The options are as in `read_plants`, and ``.attrs["notes"]`` as in `read_demand`.

    >>> read_products(b"Item,Service level\\nNut,90%\\nBolt,95%", ["Bolt", "Nut"]).to_dict()
    {'service_level': {'Bolt': 0.95, 'Nut': 0.9}}
    """
    fields = "holding_cost", "service_level", "shortage_cost", "usage", "initial_inventory"
    names = () if products is None else checks.sequence("products", products)
    return _read(source, (), fields, options, names)


def read_entries(
    source: Source, fields: Sequence[str], names: Sequence[Label], **options: Unpack[Options]
) -> tuple[dict[tuple[Label, str], float], list[str]]:
    """The cells that are filled in, by name and field, and the notes. Any row may be missing."""
    table = _read(source, (), fields, options, names, gaps=True)
    return table.stack().dropna().to_dict(), table.attrs["notes"]


def _records(table: pd.DataFrame, build: Callable[..., T]) -> Records[T]:
    records: Records[T] = Records()
    records.notes = table.attrs["notes"]
    for name, fields in table.to_dict("index").items():
        try:
            records.append(build(name=name, **fields))
        except InputError as error:
            raise InputError(f"In the row of {name!r}, {error}") from None
    return records


def _in_order(table: pd.DataFrame, names: Sequence[Label], gaps: bool) -> pd.DataFrame:
    rows = {name.casefold(): name for name in table.index}
    missing = [name for name in names if str(name).casefold() not in rows]
    names = [name for name in names if str(name).casefold() in rows]
    if missing and not (gaps and names):
        raise InputError(f"The table has no row for {some(missing)}; it has {some(table.index)}.")
    chosen = table.loc[[rows[str(name).casefold()] for name in names]]
    if len(chosen) < len(table):
        unused = table.index.difference(chosen.index)
        chosen.attrs["notes"] = [*table.attrs["notes"], f"Left out the rows of {some(unused)}."]
    return chosen.set_axis(pd.Index(names, name="name"))


def _field(heading: str, fields: Sequence[str]) -> str | None:
    said = words(re.sub(rf"[(\[].*|{_CURRENCY}$", "", heading))
    keys = {"".join(said), "".join(word for word in said if word not in _QUALIFIERS)}
    matching = (f for f in fields if keys & {f.replace("_", ""), *_OTHER_HEADINGS.get(f, ())})
    return next(matching, None)


def _read(
    source: Source,
    needed: Sequence[str],
    optional: Sequence[str],
    options: Options,
    wanted: Sequence[Label] = (),
    gaps: bool = False,
) -> pd.DataFrame:
    for name in options:
        checks.choice("an option", name, list(Options.__annotations__))

    def read(sheet: Sheet) -> pd.DataFrame:
        sheet = _upright(sheet, [*needed, *optional])
        top, columns = _header(sheet, needed, optional)
        header, cells, used = sheet.cells[top], sheet.cells, list(columns.values())
        spare = [j for j in range(len(header)) if j not in used]
        # Of a code and a description, take the one that the demand history uses.
        sought = {str(name).casefold() for name in wanted}
        shared = {j: len(sought & {*map(str.casefold, cells[top + 1 :, j])}) for j in spare}
        named = [j for j in spare if shared[j] == max(shared.values()) > 0]
        headed = [j for j in spare if only(header[j], _NAMES)]
        key = next(iter([j for j in headed if j in named] or headed or named or spare), None)
        below = range(top + 1, len(cells))
        rows = [i for i in below if key is None or not is_total(cells[i, key])]
        rows = [i for i in rows if not _is_remark(cells[i], used, i == top + 1)]
        if not rows:
            raise NoTable("The table has no row under its header.")
        sheet.leave_out_rows(sorted({*range(top), *below} - {*rows}), "titles, totals and remarks")
        sheet.leave_out_columns([j for j in spare if j != key and header[j]], header)
        for j in spare:
            if j != key and not header[j] and j > min(used):
                numbers.refuse_stray(sheet, rows, j, "its column has no heading")
        names = [str(n if key is None else cells[i, key]) for n, i in enumerate(rows, start=1)]
        if not all(names):
            place = sheet.place(rows[names.index("")], key or 0)
            raise InputError(f"{place} has no name. Fill it in.")
        checks.labels("the rows' names", [name.casefold() for name in names], len(names))
        values = _values(sheet, header, rows, columns, options.get("decimal"), gaps)
        return pd.DataFrame(values, pd.Index(names, name="name"))

    _, table = pick(source, read, options)
    if isinstance(table, Refusal):
        raise table from None
    return _in_order(table, wanted, gaps) if wanted else table


def _upright(sheet: Sheet, fields: Sequence[str]) -> Sheet:
    """The sheet, turned if its fields run down the first column, as in a printed table."""
    found = np.array([[bool(_field(cell, fields)) for cell in row] for row in sheet.cells[:TOP]])
    if found[:, 0].sum() <= max(found.sum(axis=1).max(), 1):
        return sheet
    sheet.notes.append("Swapped rows and columns, since it has a column for each name.")
    body = np.flatnonzero((sheet.cells[:, 1:] != "").any(axis=1))
    rows, columns = sheet.columns + 1, sheet.rows[body] - 1
    return replace(sheet, cells=sheet.cells[body].T, rows=rows, columns=columns, turned=True)


def _is_remark(row: Cells, used: list[int], under_header: bool) -> bool:
    """Whether a row is a footnote, a section's title, or the units under the header."""
    suspect = under_header or sum(row != "") == 1
    return not any(row[used]) or (suspect and not numbers.holds_numbers(map(_bare, row)))


def _bare(cell: str) -> str:
    """A cell without its currency or percent sign, or the dash of a whole price: 9.–."""
    signs = rf"^{_CURRENCY} ?| ?(%|{_CURRENCY})$|[.,][-–]$"
    return cell if isinstance(cell, Number | Formula) else re.sub(signs, "", cell)


def _header(
    sheet: Sheet, needed: Sequence[str], optional: Sequence[str]
) -> tuple[int, dict[str, int]]:
    found = [[_field(cell, [*needed, *optional]) for cell in row] for row in sheet.cells[:TOP]]
    top = max(range(len(found)), key=lambda i: sum(map(bool, found[i])))
    columns = {f: found[top].index(f) for f in (*needed, *optional) if f in found[top]}
    if not columns or set(needed) - set(columns):
        missing = [field for field in needed if field not in columns]
        raise NoTable(
            f"The table needs {'the columns' if missing else 'one of the columns'} "
            f"{some(missing or optional)}; it has {some(filter(None, sheet.cells[top]), 12)}."
        )
    if twice := [field for field in columns if found[top].count(field) > 1]:
        raise InputError(f"Two columns give {twice[0]}. Remove one.")
    return top, columns


def _values(
    sheet: Sheet,
    header: Cells,
    rows: list[int],
    columns: dict[str, int],
    decimal: str | None,
    gaps: bool,
) -> dict[str, list[float]]:
    cells = sheet.cells
    bare = {(i, j): _bare(cells[i, j]) for i in rows for j in columns.values()}

    def place(text: str) -> str:
        i, j = next(at for at, cell in bare.items() if cell == text)
        return sheet.place(i, j, header[j])

    known = numbers.read(bare.values(), sheet, decimal, place)

    def number(i: int, j: int) -> float:
        value = known[bare[i, j]]
        if gaps and cells[i, j] == "":
            return np.nan
        if value is None:
            raise numbers.not_a_number(sheet.place(i, j, header[j]), cells[i, j])
        percent = cells[i, j].endswith("%") or ("%" in header[j] and value > 1)
        if percent and j != columns.get("service_level"):
            raise InputError(f"{sheet.place(i, j, header[j])} is a percentage. Give the amount.")
        return value / 100 if percent else value

    return {field: [number(i, j) for i in rows] for field, j in columns.items()}
