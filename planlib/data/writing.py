"""Any result as a workbook or as CSV files. Text stays text, and no file is replaced unasked."""

import csv
import io
import math
import os
import re
from collections.abc import Mapping
from datetime import date, datetime
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from planlib.core.errors import InputError, require
from planlib.core.estimates import Estimate
from planlib.core.inputs import checks
from planlib.core.output.display import readable
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.output.text import inert
from planlib.data import csv_sets
from planlib.data.saving import save

Rows = list[list[object]]
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@progress("Writing")
def export(result: Result, path: str | os.PathLike[str], overwrite: bool = False) -> list[Path]:
    """Write a plan, decision, simulation or forecast to `path`, and return the files written.

    Parameters
    ----------
    result
        Anything that `solve`, `simulate` or `forecast` returns.
    path
        A name that ends in .xlsx gets a workbook with a summary and a sheet for each table. One
        that ends in .csv gets the main table, and the others go beside it, as in plan-summary.csv.
    overwrite
        Whether existing files may be replaced. If not, and one exists, nothing is written.
        If so, the CSV files of an earlier export to `path` that this one lacks are deleted.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from planlib.data import forecast
    >>> with TemporaryDirectory() as folder:
    ...     [file.name for file in export(forecast([9, 11, 10], 2), f"{folder}/demand.xlsx")]
    ['demand.xlsx']
    """
    if not isinstance(result, Result):
        raise checks.refuse("result", "a plan, decision, simulation or forecast", result)
    if not isinstance(overwrite, bool):
        raise checks.refuse("overwrite", "True or False", overwrite)
    suffix = Path(path).suffix.lower() if isinstance(path, str | os.PathLike) else None
    if suffix not in (".xlsx", ".csv"):
        raise checks.refuse("path", "a file name that ends in .xlsx or .csv", path)
    path = Path(os.path.expanduser(path))
    if suffix == ".xlsx":
        save({path: workbook(result)}, overwrite)
        return [path]
    (name, summary), (_, main), *others = _tables(result).items()
    contents = {path: _csv(main)}
    for table, rows in (name, summary), *others:
        contents[csv_sets.beside(path, table)] = _csv(rows)
    save(contents, overwrite, csv_sets.stale(path, contents) if overwrite else [])
    return list(contents)


@progress("Writing")
def workbook(result: Result | None, first: Mapping[str, pd.DataFrame] | None = None) -> bytes:
    """The result as the bytes of an .xlsx file, after a sheet for each of the tables `first`."""
    tables = {name: _rows(frame) for name, frame in (first or {}).items()}
    tables = {name: [list(map(_value, row)) for row in rows] for name, rows in tables.items()}
    own = _tables(result) if result else {}
    tables |= own
    for name, rows in tables.items():
        if len(rows) > SHEET_ROWS or len(rows[0]) > SHEET_COLUMNS:
            raise InputError(
                f"The table {name!r} is too large for a sheet. Export to .csv instead."
            )
    buffer = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd"}  # no temporary files
    book = require("xlsxwriter", "data").Workbook(buffer, options)
    bold = book.add_format({"bold": True})
    # A number format shows the mark to a person, and leaves the value as it is for a program.
    later = book.add_format({"num_format": '0" (outlook)";-0" (outlook)";0;@" (outlook)"'})
    outlook = getattr(result, "method", None) == "outlook"
    cells = sum(len(rows) * len(rows[0]) for rows in tables.values())
    with progress("Writing", cells, "cell") as advance:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            for j, column in enumerate(zip(*rows[:200], strict=True)):
                texts = (str(value) for value in column if not isinstance(value, float))
                sheet.set_column(j, j, min(max(max(map(len, texts), default=0) + 2, 12), 60))
            if marked := outlook and name in own and rows[0][0] == "period":
                sheet.set_column(0, 0, 22)
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    # `write` alone would take "=A1" for a formula.
                    write = sheet.write_string if isinstance(value, str) else sheet.write
                    style = bold if i == 0 else later if marked and i > 1 and j == 0 else None
                    write(i, j, value, None if isinstance(value, date) else style)
                advance(len(row))
    book.close()
    return buffer.getvalue()


def _tables(result: Result) -> dict[str, Rows]:
    """The summary and then every table, under names that suit a sheet and a file."""
    summary: Rows = [["item", "value", "95% low", "95% high"]]
    for name, value in result.summary().items():
        single = isinstance(value, Estimate) and not np.ndim(value.value)
        entries = (value.value, value.low, value.high) if single else (value, None, None)
        summary.append([name, *entries])
    width = 4 if any(row[2] is not None for row in summary[1:]) else 2
    tables = {"summary": [row[:width] for row in summary]}
    for title, frame in result.tables().items():
        name = re.sub(r"[^\w -]", "_", str(title))[:28] or "table"
        taken = name.casefold() in map(str.casefold, tables)
        tables[f"{name} {len(tables)}" if taken else name] = _rows(frame)
    return {name: [list(map(_value, row)) for row in rows] for name, rows in tables.items()}


def _rows(frame: pd.DataFrame) -> Rows:
    counts = frame.index.names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))
    levels = [] if counts else [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    headings = [", ".join(map(readable, h)) if isinstance(h, tuple) else h for h in frame.columns]
    columns = [*levels, *frame.to_numpy(object).T]
    return [[*(level.name for level in levels), *headings], *map(list, zip(*columns, strict=True))]


def _value(value: object) -> object:
    if type(value) is float and math.isfinite(value):  # nearly every cell of a large table
        return value
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, Real):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if isinstance(value, datetime):
        moment = pd.Timestamp(value)
        return moment.date() if moment == moment.normalize() else str(moment)
    if isinstance(value, date):
        return value
    return _NOT_XML.sub("\ufffd", readable(value))


def _csv(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(inert, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # the mark tells Excel the encoding
