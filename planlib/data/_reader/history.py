"""From a sheet to a demand history: find the table, read its cells and add them up by period."""

from collections import Counter
from datetime import date

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.types import Array, Indices, Mask
from planlib.data import calendar
from planlib.data._reader import dates, numbers, periods_in_columns, periods_in_rows
from planlib.data._reader.layout import Choices, Layout
from planlib.data._reader.sheet import MAX_CELLS, SAMPLE, TOP, Cells, NoTable, Sheet
from planlib.data._reader.vocabulary import PIVOT_HEADINGS, TOTAL, has, is_total, some, words
from planlib.data.calendar import DAYS, Step


def read(sheet: Sheet, choices: Choices) -> pd.DataFrame:
    """The demand on a sheet, with a row for each period and a column for each product."""
    layout = _without_idle_periods(_locate(sheet, choices))
    values = _quantities(layout, choices)
    index, positions = _periods(layout, choices)
    table = _tabulate(layout, values, index, positions, choices)
    named = choices.quantity and set(table) <= set(layout.header)
    if layout.products.shape[0] > 1 and " ".join(words(layout.header[0])) in PIVOT_HEADINGS:
        table = _without_groups(table, sheet.notes)
    return table if named else _without_totals(table, sheet.notes)


def _locate(sheet: Sheet, choices: Choices) -> Layout:
    """Find the table. The surest signs of a period are tried first."""
    if not numbers.holds_numbers(sheet.cells[:SAMPLE].flat):
        raise NoTable("No numbers were found. If the cells are not split, pass separator=.")
    if choices.period:
        return periods_in_rows.by_name(sheet, choices)
    layout = (
        periods_in_columns.by_labels(sheet, choices, dates.is_dated)
        or periods_in_rows.by_labels(sheet, choices, dates.is_dated)
        or periods_in_columns.by_labels(sheet, choices, dates.is_named)
        or periods_in_rows.by_heading(sheet, choices)
        or periods_in_rows.by_labels(sheet, choices, dates.is_named)
        or periods_in_columns.by_labels(sheet, choices, dates.parse)
    )
    sheet.doubtful = layout is None or len(set(layout.periods.flat)) == 1
    layout = layout or periods_in_rows.by_position(sheet, choices)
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
    labels = layout.labels
    if faulty := [text for text in layout.periods.flat if text not in labels]:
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
    layout.periods = np.where(_among(layout.periods, {*coarse, *idle}), "", layout.periods)
    return layout


def _among(cells: Cells, texts: set[str]) -> Mask:
    """As `np.isin`, but without comparing each cell with each text."""
    return np.vectorize(texts.__contains__, [bool])(cells)


def _quantities(layout: Layout, choices: Choices) -> Array:
    sheet, cells, negatives = layout.sheet, layout.cells, choices.negatives
    used = np.broadcast_to(layout.periods != "", cells.shape)
    known = numbers.read(cells[used], sheet, choices.decimal, lambda s: layout.place(cells == s))
    values = np.where(used, np.vectorize(known.get, [float])(cells), 0.0)
    blank = used & _among(cells, {"", "-", "–", "—", "--"})
    if (text := np.isnan(values) & ~blank).any():
        raise numbers.not_a_number(layout.place(text), cells[text][0])
    if blank.any() and choices.blanks == "refuse":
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


def _periods(layout: Layout, choices: Choices) -> tuple[pd.Index, Indices]:
    """All periods from the first to the last, and each label's position among them (or -1)."""
    notes, used, length = layout.sheet.notes, layout.periods != "", choices.period_length
    labels = layout.labels
    starts, stated = dates.resolve(labels, layout.hint, choices.dayfirst, notes)
    positions = np.full(used.shape, -1)
    if days := sorted(set(starts.values())):
        step = _step(days, stated, length, notes)
        index, name = step.between(days[0], days[-1]), str(step)
        number = {day: n for n, day in enumerate(index.date)}
        position = {text: number[step.start(day)] for text, day in starts.items()}
        positions[used] = [position[text] for text in layout.periods[used]]
    else:
        if length is not None:
            raise InputError("period_length needs dates, but these periods have no year.")
        keys = _numbered([labels[text].number for text in layout.periods[used]], stated, layout)
        index, name = pd.RangeIndex(min(keys), max(keys) + 1, name="period"), stated or "period"
        positions[used] = np.subtract(keys, index[0])
    shown = calendar.labels(index)
    if missing := [shown[n] for n in np.setdiff1d(range(len(index)), positions)]:
        sparse = len(missing) > max(len(index) / 2, 12 if stated == "day" else 3)
        expected = layout.lines or (length and stated == "day")
        if choices.blanks == "refuse" and (sparse or not expected):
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
    layout: Layout, values: Array, index: pd.Index, positions: Indices, choices: Choices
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
    columns = np.vectorize(lambda name: number[name.casefold()], [int])(layout.products)
    used = np.broadcast_to(positions >= 0, values.shape)
    slots = np.broadcast_to(positions * len(names) + columns, values.shape)
    used = used & ~_repeated_totals(layout, values, slots)
    counts = np.bincount(slots[used], minlength=len(index) * len(names))
    if counts.max() > 1:
        _check_repeats(layout, used & (counts[slots] > 1), slots, choices.period_length)
    absent = counts.reshape(len(index), -1) == 0
    gaps = absent & ~absent.all(axis=1, keepdims=True)
    if layout.lines and absent.any():
        notes.append(f"Counted as 0 where a product has no row for a period: {absent.sum():,}.")
    elif choices.blanks == "refuse" and gaps.any():
        period, product = np.argwhere(gaps)[0]
        raise InputError(
            f"{list(names.values())[product]!r} has no entry for {calendar.labels(index)[period]}. "
            "Add it, or pass blanks='zero' if there was no demand."
        )
    sums = np.bincount(slots[used], values[used], len(counts)).reshape(len(index), -1)
    return pd.DataFrame(sums, index, [str(name) for name in names.values()])


def _repeated_totals(layout: Layout, values: Array, slots: Indices) -> Mask:
    """Rows such as "Bolt, Total" under "Bolt, North" and "Bolt, South", if they do add up."""
    aside = np.delete(layout.sheet.cells[layout.rows], layout.columns, axis=1)
    totals = {cell for cell in set(aside.flat) if not cell.isdigit() and is_total(cell)}
    marked = _among(aside, totals).any(axis=1, keepdims=True) & (slots >= 0)
    if marked.any():
        rest = ~marked & (slots >= 0)
        others = np.bincount(slots[rest], values[rest], slots.max() + 1)
        agrees = (np.isclose(others[slots], values) | (slots < 0)).all(axis=1, keepdims=True)
        marked &= agrees & (others[slots] != 0).any(axis=1, keepdims=True)
        layout.sheet.leave_out_rows(layout.rows[marked.any(axis=1)], "totals")
    return marked


def _check_repeats(layout: Layout, repeated: Mask, slots: Indices, length: str | None) -> None:
    """Rows for one period and product are added up only where they can be parts of its demand."""
    sheet, rows = layout.sheet, layout.rows[repeated.any(axis=1)]
    same = repeated & (slots == slots[repeated][0])
    one, other = (layout.rows[i] for i, _ in np.argwhere(same)[:2])
    label = np.broadcast_to(layout.periods, slots.shape)[same][0]
    yearless = dates.is_named(label) and layout.labels[label].year is None
    # With periods in columns, two rows may share a product if another column tells them apart.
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
        agrees = (np.abs(side.cumsum(axis=1) - own) <= rounding).all(axis=0)
        if own.any() and agrees[least - 1 :].any():
            return True
    return False
