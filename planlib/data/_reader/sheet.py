"""A grid of text cells that remembers where each cell was, and what was assumed about it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from planlib.core.errors import InputError
from planlib.core.types import Indices
from planlib.data._reader.vocabulary import some, words

# An array of str objects, since one of NumPy text would forget `Number` and `Formula`.
Cells = np.ndarray

MAX_CELLS = 5_000_000
EPOCH = datetime(1899, 12, 30)  # the day from which most spreadsheets count
TOP = 60  # a table must begin within this many rows that are not empty
SAMPLE = 300  # the rows that decide what a column holds
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\ufeff]")


class Number(str):
    """A workbook's number as text. Its point is always a decimal point."""


class Formula(str):
    """A formula whose value the workbook does not hold."""


class NoTable(InputError):
    """A sheet holds nothing like the table that is wanted, so another sheet may."""


class Unordered(InputError):
    """The labels do not put the periods in order, so their order in the file may have to."""


class NoPeriods(NoTable, Unordered):
    """A sheet holds no table, unless its rows or columns are simply numbered."""


@dataclass
class Sheet:
    """The rows and columns that are not empty, with their positions in the file."""

    name: str
    cells: Cells
    rows: Indices
    columns: Indices
    notes: list[str]
    separator: str | None = None
    doubtful: bool = False  # its table has no dates or a single row, so may be a list of settings
    turned: bool = False  # its rows are the file's columns
    headed: bool = False  # the user has said that its first row holds the headings
    hides_errors: bool = False  # a cell such as #N/A has been read as a blank
    epoch: datetime = EPOCH  # the day with the serial number 0

    @classmethod
    def from_rows(
        cls, name: str, rows: list[list[str]], notes: list[str], separator: str | None = None
    ) -> "Sheet":
        kept = [i for i, row in enumerate(rows) if any(row)]
        columns = sorted({j for i in kept for j, cell in enumerate(rows[i]) if cell})
        if len(kept) * len(columns) > MAX_CELLS:
            raise InputError(f"The table has more than the limit of {MAX_CELLS:,} cells.")
        padded = [[rows[i][j] if j < len(rows[i]) else "" for j in columns] for i in kept]
        cells = np.array(padded, dtype=object).reshape(len(kept), len(columns))
        return cls(name, cells, np.array(kept) + 1, np.array(columns), notes, separator)

    def under(self, header: int) -> "Sheet":
        """The part that starts with the headings, which are in this row of the file."""
        if header not in self.rows[:-1]:
            raise NoTable(f"header must be a row with headings above a table; got {header}.")
        top = int(np.searchsorted(self.rows, header))
        self.leave_out_rows(range(top), "what stands above the table")
        used = (self.cells[top:] != "").any(axis=0)
        cells, rows, columns = self.cells[top:, used], self.rows[top:], self.columns[used]
        return replace(self, cells=cells, rows=rows, columns=columns, headed=True)

    @property
    def top(self) -> Cells:
        """The rows that may hold the headings."""
        return self.cells[:-1][: 1 if self.headed else TOP]

    def opening(self, i: int) -> str:
        """The first cell of a row that is not blank."""
        return next(filter(None, self.cells[i]))

    def letter(self, j: int) -> str:
        """A column's name in a spreadsheet: A, B, ..., AA."""
        return _letters(self.columns[j] + 1)

    def place(self, i: int, j: int, heading: str = "") -> str:
        """A cell's position, for a message."""
        row, column = self.rows[i], self.columns[j] + 1
        row, column = (column, row) if self.turned else (row, column)
        return f"Row {row}, column {_letters(column)}" + f" ({some([heading])})" * bool(heading)

    def leave_out_rows(self, rows: Iterable[int], reason: str) -> None:
        """Note that rows were not used."""
        if rows := list(rows):
            shown = ", ".join(f"{self.rows[i]} ({some([self.opening(i)])})" for i in rows[:5])
            more = f" and {len(rows) - 5:,} more" * (len(rows) > 5)
            self.notes.append(f"Left out {reason}: row{'s' * (len(rows) > 1)} {shown}{more}.")

    def leave_out_columns(self, columns: Iterable[int], header: Sequence[str] | Cells) -> None:
        """Note that columns were not used."""
        if names := [header[j] or self.letter(j) for j in columns]:
            self.notes.append(f"Left out the column{'s' * (len(names) > 1)} {some(names, 12)}.")


def clean(cell: str) -> str:
    """A cell without what cannot be seen or changes nothing."""
    if not cell.isascii():
        cell = _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)).translate(_FULL_WIDTH)
    # ="007" is how an export protects leading zeros from a spreadsheet.
    return " ".join((cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' else cell).split())


def _letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def find(argument: str, name: object, header: Sequence[str]) -> int:
    """The column that the user names, whatever its case, spaces and accents."""
    found = [j for j, heading in enumerate(header) if heading == str(name)]
    found = found or [j for j, h in enumerate(header) if h and words(h) == words(str(name))]
    if len(found) != 1:
        known = some(filter(None, header), 20)
        raise InputError(f"{argument} must name exactly one of the columns {known}; got {name!r}.")
    return found[0]
