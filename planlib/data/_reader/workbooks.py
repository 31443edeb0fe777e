"""From a workbook to sheets of text cells.

Calamine reads every format, and fast, but gives values alone: an error or a formula without a
saved value is blank, and 00042 is 42. So `xlsx` reads an .xlsx file that may hold any of these.
"""

import io
import json
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

from planlib.core.errors import InputError, require
from planlib.core.inputs import checks
from planlib.data._reader import unpack, xlsx
from planlib.data._reader.sheet import EPOCH, MAX_CELLS, Formula, Number, Sheet, clean
from planlib.data._reader.vocabulary import some

ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED = 250_000_000
_LARGE = 200_000  # unpacked bytes, below which `xlsx` is done before another process has started
# The setting by which a workbook counts its days from 1904: in .xlsx or .ods, and in .xls.
_FROM_1904 = rb"""date1904\s*=\s*["'](1|true)|:null-date [^>]*["']1904-01-01"""
_DATE_MODE = rb"\x22\0\x02\0([\0\x01])\0"
_NOT_PLAIN = (
    ("worksheets/", rb"<(\w+:)?f[ >]"),
    ("worksheets/", b'="e"'),
    ("styles", b'Code="00+"'),
    ("worksheets/|strings|workbook", xlsx.ESCAPE.encode()),
)
_UNREADABLE = (
    "The file is not a readable .xlsx, .xls or .ods workbook: it is damaged, has a password, or "
    f"passes the limit of {MAX_CELLS:,} cells. Save the table alone as .xlsx or CSV."
)


def load(content: bytes, wanted: str | int | None) -> list[Sheet]:
    """The sheet that is wanted, or else all that are visible."""
    try:
        if content.startswith(XLS):
            epoch = _epoch(re.findall(_DATE_MODE, content)[:1] == [b"\x01"])
        else:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                if size > MAX_UNPACKED:
                    limit = MAX_UNPACKED // 10**6
                    raise InputError(f"The workbook unpacks to more than {limit} MB.")
                epoch = _epoch(_holds(archive, r"^(xl/workbook|content)\.xml", _FROM_1904))
                if "xl/workbook.xml" in archive.namelist():
                    sheets = _xlsx(content, archive, wanted, size > _LARGE, epoch)
                    return [replace(sheet, epoch=epoch) for sheet in sheets]
        return [replace(s, hides_errors=True, epoch=epoch) for s in _by_calamine(content, wanted)]
    except (InputError, ModuleNotFoundError):
        raise
    except Exception as error:  # a damaged archive can fail anywhere inside zipfile or its XML
        raise InputError(_UNREADABLE) from error


def _epoch(from_1904: bool) -> datetime:
    return datetime(1904, 1, 1) if from_1904 else EPOCH


def _holds(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    names = (name for name in archive.namelist() if re.search(part, name, re.IGNORECASE))
    # A part may be in UTF-16, which has a zero byte beside each of these letters.
    return any(re.search(pattern, archive.read(name).replace(b"\0", b"")) for name in names)


def _xlsx(
    content: bytes, archive: zipfile.ZipFile, wanted: str | int | None, large: bool, epoch: datetime
) -> list[Sheet]:
    if large and not any(_holds(archive, *sign) for sign in _NOT_PLAIN):
        # One stray cell far from the table is too much for calamine.
        with suppress(InputError, OSError):
            return _by_calamine(content, wanted)
    book = xlsx.Workbook(archive, epoch)
    if not book.visible:
        raise InputError(_UNREADABLE)
    # Some programs save 0 for every formula, and ask the spreadsheet to calculate them.
    stale = _holds(archive, "xl/workbook.xml", b'fullCalcOnLoad="1"')
    sheets = [_sheet(book, name, stale) for name in _chosen(book.visible, wanted)]
    return [replace(sheet, book=_chosen(book.visible, None)) for sheet in sheets]


def _by_calamine(content: bytes, wanted: str | int | None) -> list[Sheet]:
    require("python_calamine", "data")
    # -P keeps the modules beside the program from hiding the standard ones of the same name.
    command = [sys.executable, "-P", unpack.__file__, str(MAX_CELLS)]
    done = subprocess.run(command, input=content, capture_output=True)
    if done.returncode:
        raise InputError(_UNREADABLE)
    found = json.loads(done.stdout)
    values = {name: rows for name, _, rows in found}
    sheets, visible = [], {name: shown for name, shown, _ in found}
    for name in _chosen(visible, wanted):
        if values[name] is None:
            raise _too_large(name)
        sheets.append(Sheet.from_rows(name, [list(map(_text, row)) for row in values[name]], []))
    return [replace(sheet, book=_chosen(visible, None)) for sheet in sheets]


def _chosen(visible: dict[str, bool], wanted: str | int | None) -> list[str]:
    names = list(visible)
    if wanted is None:
        return [name for name in names if visible[name]] or names
    if named := [n for n in names if n.strip().casefold() == str(wanted).strip().casefold()]:
        return named
    if type(wanted) is int and 0 <= wanted < len(names):
        return [names[wanted]]
    raise checks.refuse("sheet", f"one of {some(names, 20)}", wanted)


def _sheet(book: xlsx.Workbook, name: str, stale: bool) -> Sheet:
    rows: list[list[str]] = []
    formulas, size = [], 0
    for cell in book.cells(name):
        if max(cell.row, size) > MAX_CELLS:
            raise _too_large(name)
        rows.extend([] for _ in range(cell.row - len(rows)))
        row = rows[cell.row - 1]
        blanks = [""] * (cell.column - len(row))
        row += blanks
        size += len(blanks)
        row[cell.column - 1] = _text(cell.value, cell.number_format)
        if cell.formula is not None:
            formulas.append(cell)
    unsaved = stale and not any(cell.value for cell in formulas)
    for cell in formulas:
        if unsaved or cell.value is None:
            rows[cell.row - 1][cell.column - 1] = Formula(f"={cell.formula}")
    return Sheet.from_rows(name, rows, [])


def _too_large(name: str) -> InputError:
    return InputError(f"Sheet {name!r} has more than the limit of {MAX_CELLS:,} cells.")


def _text(value: object, number_format: str | None = None) -> str:
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else clean(str(value))
    digits = str(int(value)) if value % 1 == 0 else repr(value)
    padded = number_format and re.fullmatch("00+", number_format)
    return Number(digits.zfill(len(padded[0])) if padded else digits)
