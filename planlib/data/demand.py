"""A demand history from a file: a row for each period and a column for each product."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from planlib.core import checks
from planlib.core.errors import InputError
from planlib.core.types import Array
from planlib.data import calendar
from planlib.data._reader import dates, files, numbers
from planlib.data._reader import periods_in_columns as across
from planlib.data._reader import periods_in_rows as down
from planlib.data._reader.layout import Choices, Layout
from planlib.data._reader.sheet import MAX_CELLS, SAMPLE, TOP, NoTable, Sheet
from planlib.data._reader.vocabulary import PIVOT_HEADINGS, TOTAL, has, is_total, some, words
from planlib.data.calendar import DAYS, Step


def read_demand(
    source: Any,
    *,
    sheet: str | int | None = None,
    period: Any = None,
    product: Any = None,
    quantity: Any = None,
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    period_length: str | None = None,
    blanks: str = "refuse",
    negatives: str = "refuse",
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    """Read a demand history from a CSV file, a text file or an .xlsx workbook.

    Most files need no argument but the first. When a file can be read in two ways, the
    `InputError` says which argument chooses between them.

    Parameters
    ----------
    source : path, open file or bytes
        At most 50 MB, and 5 million cells on a sheet.
    sheet : str or int, optional
        The sheet's name, or its position from 0.
    period : str or list of str, optional
        The column of periods, or several such as ``["Year", "Month"]``.
    product : str, optional
        The column that names the products.
    quantity : str or list of str, optional
        The column of quantities; the columns to read when each is a product.
    where : dict, optional
        Read only the rows with these values, as in ``{"Status": ["Shipped", "Open"]}``.
    dayfirst : bool, optional
        Whether 03/04/2025 is the third of April.
    decimal : {".", ","}, optional
        The decimal mark.
    period_length : {"day", "week", "month", "quarter", "year"}, optional
        Add the rows up into periods of this length.
    blanks : {"refuse", "zero"}
        What to do about a blank cell, a dash or a missing period.
    negatives : {"refuse", "zero", "keep"}
        What to do about a negative quantity. "keep" sets a return off against its period's orders.
    encoding, separator : str, optional
        For a text file, such as "cp1250" and ";".

    Returns
    -------
    DataFrame
        A row for each period, oldest first, labelled by its first day or its number, and a column
        for each product. ``.attrs["notes"]`` lists what was assumed and what was left out.

    Examples
    --------
    >>> history = read_demand(b"Item;Jan 25;Feb 25;Total\\nBolt;1.200;80,5;1.280,5")
    >>> history["Bolt"].tolist()
    [1200.0, 80.5]
    >>> history.attrs["notes"][1]
    "Left out the column 'Total'."
    """
    checks.choice("blanks", blanks, ["refuse", "zero"])
    checks.choice("negatives", negatives, ["refuse", "zero", "keep"])
    if period_length is not None:
        checks.choice("period_length", period_length, list(DAYS))
    if dayfirst is not None and not isinstance(dayfirst, bool):
        raise checks.refuse("dayfirst", "True or False", dayfirst)
    if not isinstance(where, Mapping | None):
        raise checks.refuse("where", "a dict such as {'Status': 'Shipped'}", where)
    choices = Choices(_names(period), product, _names(quantity), dict(where or {}))

    def read(sheet: Sheet) -> pd.DataFrame:
        layout = _without_idle_periods(_locate(sheet, choices))
        values = _quantities(layout, decimal, blanks, negatives)
        index, positions = _periods(layout, dayfirst, period_length, blanks)
        table = _tabulate(layout, values, index, positions, period_length, blanks)
        named = choices.quantity and set(table) <= set(layout.header)
        if layout.products.shape[0] > 1 and " ".join(words(layout.header[0])) in PIVOT_HEADINGS:
            table = _without_groups(table, sheet.notes)
        return table if named else _without_totals(table, sheet.notes)

    return files.read_one(source, read, sheet, decimal, encoding, separator)


def _names(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)


def _locate(sheet: Sheet, choices: Choices) -> Layout:
    """Find the table. The surest signs of a period are tried first."""
    if not numbers.holds_numbers(sheet.cells[:SAMPLE].flat):
        raise NoTable("No numbers were found. If the cells are not split, pass separator=.")
    if choices.period:
        return down.by_name(sheet, choices)
    layout = (
        across.locate(sheet, choices, dates.is_dated)
        or down.by_labels(sheet, choices, dates.is_dated)
        or across.locate(sheet, choices, dates.is_named)
        or down.by_heading(sheet, choices)
        or down.by_labels(sheet, choices, dates.is_named)
        or across.locate(sheet, choices, dates.parse)
    )
    sheet.doubtful = layout is None or len(set(layout.periods.flat)) == 1
    layout = layout or down.by_position(sheet, choices)
    if layout is None:
        widest = max(sheet.cells[:TOP], key=lambda row: sum(row != ""))
        raise NoTable(
            f"No row or column of periods was found among {some(filter(None, widest))}. Name the "
            "column with period=, and write periods as 2025-01-31, Jan 2025, 2025-W05 or 1, 2, 3."
        )
    return layout


def _without_idle_periods(layout: Layout) -> Layout:
    """Blank the labels of subtotals by quarter or year, and of the empty end of a template."""
    notes, cells = layout.sheet.notes, layout.cells
    labels: dict[str, Any] = {text: dates.parse(text, layout.hint) for text in layout.periods.flat}
    if faulty := [text for text, label in labels.items() if label is None]:
        raise InputError(f"{some(faulty[:1])} is not a period. Correct it.")
    days = {text: DAYS.get(label.length, 30) for text, label in labels.items()}
    finest = max(min(days.values()), 31)
    if coarse := [text for text in days if days[text] > finest]:
        notes.append(f"Left out {some(coarse)}, as totals of the shorter periods.")
    order = [text for text in days if days[text] <= finest]
    if all(labels[text].year and labels[text].doubt != "order" for text in order):
        order.sort(key=lambda text: labels[text][1:4])
    used = set(np.broadcast_to(layout.periods, cells.shape)[cells != ""])
    last = max((k for k, text in enumerate(order) if text in used), default=len(order))
    # A single blank cell is more likely to be an oversight.
    idle = [] if layout.lines or np.sum(cells == "") == 1 else order[last + 1 :]
    if idle:
        notes.append(f"Left out the last periods, which are blank: {some(idle)}.")
    dropped = _apply({*coarse, *idle}.__contains__, layout.periods, bool)
    layout.periods = np.where(dropped, "", layout.periods)
    return layout


def _apply(function: Any, cells: np.ndarray, kind: Any) -> np.ndarray:
    return np.array([function(cell) for cell in cells.flat], dtype=kind).reshape(cells.shape)


def _quantities(layout: Layout, decimal: str | None, blanks: str, negatives: str) -> Array:
    sheet, cells = layout.sheet, layout.cells
    used = np.broadcast_to(layout.periods != "", cells.shape)
    known = numbers.read(cells[used], sheet, decimal, lambda text: layout.place(cells == text))
    values = np.where(used, _apply(known.get, cells, float), 0.0)
    blank = used & _apply({"", "-", "–", "—", "--"}.__contains__, cells, bool)
    if (text := np.isnan(values) & ~blank).any():
        raise numbers.not_a_number(layout.place(text), cells[text][0])
    if blank.any() and blanks == "refuse":
        found = f"holds only {cells[blank][0]!r}" if cells[blank][0] else "is blank"
        raise InputError(
            f"{layout.place(blank)} {found}. Fill it in, or pass blanks='zero' if a blank means "
            "that there was no demand."
        )
    if (negative := values < 0).any() and negatives == "refuse":
        raise InputError(
            f"{layout.place(negative)} holds the negative quantity {cells[negative][0]}. Pass "
            "negatives='zero' to ignore returns, or negatives='keep' to subtract them."
        )
    kept = "Kept as they are" if negatives == "keep" else "Counted as 0"
    for mask, done in (blank, "Counted as 0 the blank"), (negative, f"{kept} the negative"):
        if mask.any():
            sheet.notes.append(f"{done} cells: {mask.sum():,}, from {layout.place(mask)}.")
    return np.where(blank | (negative & (negatives == "zero")), 0.0, values)


def _periods(
    layout: Layout, dayfirst: bool | None, length: str | None, blanks: str
) -> tuple[pd.Index, np.ndarray]:
    """All periods from the first to the last, and each label's position among them (or -1)."""
    notes, used = layout.sheet.notes, layout.periods != ""
    labels: dict[str, Any] = {text: dates.parse(text, layout.hint) for text in layout.periods[used]}
    starts, stated = dates.resolve(labels, layout.hint, dayfirst, notes)
    keys = [starts[text] for text in layout.periods[used]]
    if isinstance(keys[0], date):
        step = _step(sorted(set(keys)), stated, length, notes)
        index = step.between(min(keys), max(keys))
        number = {day: n for n, day in enumerate(index.date)}
        position = {day: number[step.start(day)] for day in set(keys)}
        name = str(step)
    else:
        if length is not None:
            raise InputError("period_length needs dates, but these periods have no year.")
        keys = _numbered(keys, stated, layout)
        index, name = pd.RangeIndex(min(keys), max(keys) + 1, name="period"), stated or "period"
        position = {key: key - index[0] for key in keys}
    positions = np.full(used.shape, -1)
    positions[used] = [position[key] for key in keys]
    shown = calendar.labels(index)
    if missing := [shown[n] for n in sorted(set(range(len(index))) - set(position.values()))]:
        sparse = len(missing) > max(len(index) / 2, 12 if stated == "day" else 3)
        if blanks == "refuse" and (sparse or not (layout.lines or (length and stated == "day"))):
            raise InputError(
                f"The periods run from {shown[0]} to {shown[-1]} by {name}, but these are missing: "
                f"{some(missing)}. Correct the file, pass blanks='zero' if they had no demand, or "
                "choose another period_length=."
            )
        notes.append(f"Counted as 0 the periods that the file skips: {some(missing)}.")
    notes.append(f"The periods run from {shown[0]} to {shown[-1]} by {name}.")
    return index, positions


def _numbered(keys: list[int], length: str, layout: Layout) -> list[int]:
    if length:
        layout.sheet.notes.append(f"The {length}s have no year, so they are numbered.")
    if not layout.lines:
        return dates.unrolled(keys, length) or keys
    order = list(dict.fromkeys(keys))
    number = dict(zip(order, dates.unrolled(order, length) or order, strict=True))
    return [number[key] for key in keys]


def _step(days: list[date], stated: str, length: str | None, notes: list[str]) -> Step:
    found = calendar.step_of(days)
    if stated != "day" and not (stated == "month" and len(days) > 3):
        found = Step(stated)
    if length is None:
        if found is None:
            raise InputError(
                f"The dates {some(days)} are not evenly spaced. Say which periods to add them up "
                "into, with period_length='day', 'week', 'month' or 'quarter'."
            )
        return found
    step, kind = Step(length), found.length if found else "day"
    if DAYS[length] < DAYS.get(kind if len(days) > 2 else stated, 1):
        raise InputError(f"period_length must be at least the file's {kind}; got {length!r}.")
    if kind == length:
        return found._replace(times=1) if found else step
    if kind == "week":
        notes.append(
            f"Counted each week in the {length} that holds its date, without splitting it."
        )
    if DAYS.get(kind, 1) < DAYS[length]:
        notes.append(
            f"Added up the dates from {days[0]} to {days[-1]} by {length}. "
            f"Check that the first and the last {length} are complete."
        )
    return step


def _tabulate(
    layout: Layout, values: Array, index: pd.Index, positions: Any, length: Any, blanks: str
) -> pd.DataFrame:
    sheet, notes = layout.sheet, layout.sheet.notes
    if (unnamed := layout.products == "").any():
        row = sheet.rows[layout.rows[unnamed[:, 0]][0]]
        raise InputError(f"Row {row} names no product. Fill it in or remove the row.")
    names: dict[str, str] = {}
    spellings = dict.fromkeys(layout.products.flat)
    if merged := [name for name in spellings if names.setdefault(name.casefold(), name) != name]:
        notes.append(f"Took {some(merged)} for other spellings of the same products.")
    lookalikes = Counter(map(words, names.values()))
    if alike := [name for name in names.values() if lookalikes[words(name)] > 1]:
        notes.append(f"Kept {some(alike)} apart, though their names are much alike.")
    if len(index) * len(names) > 4 * MAX_CELLS:
        raise InputError(
            f"{len(index):,} periods × {len(names):,} products pass the limit of "
            f"{4 * MAX_CELLS:,} values. Choose a longer period_length=."
        )
    number = {key: n for n, key in enumerate(names)}
    columns = _apply(lambda name: number[name.casefold()], layout.products, int)
    used = np.broadcast_to(positions >= 0, values.shape)
    slots = np.broadcast_to(positions * len(names) + columns, values.shape)
    used = used & ~_repeated_totals(layout, values, slots)
    counts = np.bincount(slots[used], minlength=len(index) * len(names))
    if counts.max() > 1:
        _check_repeats(layout, used & (counts[slots] > 1), slots, index, length)
    if layout.lines and not counts.all():
        notes.append(
            f"Counted as 0 where a product has no row for a period: {np.sum(counts == 0):,}."
        )
    elif blanks == "refuse" and (gaps := _holes(counts.reshape(len(index), -1))).any():
        period, product = np.argwhere(gaps)[0]
        raise InputError(
            f"{list(names.values())[product]!r} has no entry for {calendar.labels(index)[period]}. "
            "Add it, or pass blanks='zero' if there was no demand."
        )
    sums = np.bincount(slots[used], values[used], len(counts)).reshape(len(index), -1)
    return pd.DataFrame(sums, index, [str(name) for name in names.values()])


def _holes(counts: np.ndarray) -> np.ndarray:
    return (counts == 0) & counts.any(axis=1, keepdims=True)


def _repeated_totals(layout: Layout, values: Array, slots: np.ndarray) -> np.ndarray:
    """Rows such as "Bolt, Total" under "Bolt, North" and "Bolt, South", if they do add up."""
    aside = np.delete(layout.sheet.cells[layout.rows], layout.columns, axis=1)
    totals = {cell for cell in set(aside.flat) if not cell.isdigit() and is_total(cell)}
    marked = _apply(totals.__contains__, aside, bool).any(axis=1, keepdims=True) & (slots >= 0)
    if marked.any():
        rest = ~marked & (slots >= 0)
        others = np.bincount(slots[rest], values[rest], slots.max() + 1)
        agrees = (np.isclose(others[slots], values) | (slots < 0)).all(axis=1, keepdims=True)
        marked &= agrees & (others[slots] != 0).any(axis=1, keepdims=True)
        layout.sheet.leave_out_rows(layout.rows[marked.any(axis=1)], "totals")
    return marked


def _check_repeats(layout: Layout, repeated: Any, slots: Any, index: pd.Index, length: Any) -> None:
    """Rows for one period and product are added up only where they can be parts of its demand."""
    sheet, rows = layout.sheet, layout.rows[repeated.any(axis=1)]
    same = repeated & (slots == slots[repeated][0])
    one, other = (layout.rows[i] for i, _ in np.argwhere(same)[:2])
    label = np.broadcast_to(layout.periods, slots.shape)[same][0]
    yearless = isinstance(index, pd.RangeIndex) and dates.is_named(label)
    # Across the page, two rows may share a product if another column tells them apart.
    keys = np.delete(sheet.cells[rows], layout.columns, axis=1)
    told_apart = len({tuple(row) for row in keys}) == len(rows)
    parts = layout.lines or (layout.periods.shape[0] == 1 and one != other and told_apart)
    if not length and (not parts or (yearless and not told_apart)):
        place = f"Rows {sheet.rows[one]} and {sheet.rows[other]}" if one != other else "Two columns"
        raise InputError(
            f"{place} both give demand for {some([label])}. Remove one, add the year if it is "
            "missing, or pass product= or where= to tell them apart, or period_length= to add them."
        )
    copies = len(rows) - len({tuple(row) for row in sheet.cells[rows]})
    differing = np.setdiff1d(np.flatnonzero(sheet.cells[one] != sheet.cells[other]), layout.columns)
    example = "".join(
        f", such as those for {some([sheet.cells[one, j]])} and {some([sheet.cells[other, j]])}"
        for j in differing[:1]
    )
    sheet.notes.append(
        f"Added up the {repeated.sum():,} entries that share a period and a product{example}."
        + f" Rows that are exact copies of another: {copies:,}." * bool(copies)
    )


def _without_groups(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """A pivot table lists each group in the products' column, above the ones that add up to it."""
    if not _sums_neighbours(table, table.columns[0], 1):
        return table
    groups = [n for j, n in enumerate(table) if _sums_neighbours(table.iloc[:, j:], n, 1)]
    notes.append(f"Left out {some(groups)}, as totals of the rows under them.")
    return table.drop(columns=groups)


def _without_totals(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out totals among the products. "Total care" is one only if others add up to it."""
    labelled = [name for name in table if has(name, TOTAL)]
    plain = [name for name in table if not is_total(name)] or list(table)
    for name in set(labelled) & set(plain):
        neighbours = table[[other for other in table if other == name or other not in labelled]]
        if _sums_neighbours(neighbours, name, 1):
            plain.remove(name)
    if totals := list(table.columns.difference(plain, sort=False)):
        notes.append(f"Left out the totals {some(totals)}.")
    table = table[plain]
    search = len(table) > 2 and table.size * len(plain) < 10**7
    doubtful = [n for n in plain if n in labelled or (search and _sums_neighbours(table, n, 2))]
    if doubtful and len(plain) > 1:
        notes.append(f"Kept {some(doubtful)} as products. Drop any that is a total of others.")
    return table


def _sums_neighbours(table: pd.DataFrame, name: str, least: int) -> bool:
    """Whether a column is, to within rounding, the sum of those just before or just after it."""
    values, j = table.to_numpy(), table.columns.get_loc(name)
    own = values[:, [j]]
    for side in values[:, :j][:, ::-1], values[:, j + 1 :]:
        rounding = np.minimum(0.5 * np.arange(side.shape[1]), 0.002 * own) + 1e-9 * own
        if (
            own.any()
            and (np.abs(side.cumsum(axis=1) - own) <= rounding).all(axis=0)[least - 1 :].any()
        ):
            return True
    return False
