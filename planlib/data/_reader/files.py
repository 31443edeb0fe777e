"""From a text file or a workbook to sheets of text cells."""

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from planlib.core.errors import InputError, require
from planlib.core.inputs import checks
from planlib.data._reader import workbooks
from planlib.data._reader.advice import NoTable, Refusal, as_refusal, way
from planlib.data._reader.numbers import is_number
from planlib.data._reader.sheet import MAX_CELLS, SAMPLE, Sheet, clean
from planlib.data._reader.vocabulary import KNOWN, some, words

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | bytes | bytearray | memoryview
Reader: TypeAlias = Callable[[Sheet], pd.DataFrame]

MAX_BYTES = 50_000_000

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF",
    rb"\x1f\x8b": "compressed with gzip",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_CODE_PAGES = "cp1250 cp1251 cp1253 cp1254 cp850 mac_roman cp932 gb18030 big5 cp949"
# What a text from another code page looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7f]{4}|[\ufffdƒ†‡ˆ‰‹›˜¤¦¨¬¯¸ÐÞðþ]|[‚„…³¹£¥¿Ÿ™][a-z]|[a-z][‚„]|œ[^iu]|ì[a-z]"
)
_UNPACKED = "Split the lines, which were all in one column, into cells."


class Options(TypedDict, total=False):
    """What the user may say about any file, as in `read_demand`."""

    sheet: str | int | None
    decimal: str | None
    encoding: str | None
    separator: str | None


def pick(source: Source, read: Reader, options: Options) -> tuple[Sheet, pd.DataFrame | Refusal]:
    """The sheet that is likeliest to hold the table, and what `read` makes of it, with notes."""
    if (decimal := options.get("decimal")) is not None:
        checks.choice("decimal", decimal, [".", ","])
    sheets = [found for found in _load(source, options) if found.cells.size]
    if not sheets:
        raise InputError("The file is empty.")
    outcomes: list[tuple[Sheet, pd.DataFrame | InputError]] = []
    for found in sheets:
        try:
            outcomes.append((found, read(found)))
        except InputError as error:
            outcomes.append((found, error))
    # A faulty table still counts: reading another sheet in its place would hide the fault.
    tables = [pair for pair in outcomes if not isinstance(pair[1], NoTable)]
    tables = [pair for pair in tables if not pair[0].doubtful] or tables
    if len(tables) > 1:
        names = [found.name for found, _ in tables]
        ranked = sorted((found for found, _ in tables), key=_numbers_on, reverse=True)
        ways = (way(f"the table is on {s.name!r}", sheet=s.name) for s in ranked[:3])
        return ranked[0], Refusal(f"The sheets {some(names, 20)} each hold a table.", *ways)
    found, table = tables[0] if tables else max(outcomes, key=lambda pair: pair[0].cells.size)
    if isinstance(table, InputError):
        return found, as_refusal(table, f"Sheet {found.name!r}: " * bool(found.name))
    if others := [other.name for other in sheets if other is not found]:
        found.notes.insert(0, f"Read the sheet {found.name!r}, and left out {some(others)}.")
    table.attrs["notes"] = found.notes
    return found, table


def _numbers_on(sheet: Sheet) -> float:
    """About how many numbers a sheet holds. An index of the other sheets has few."""
    sample = sheet.cells[:SAMPLE]
    return sum(map(is_number, sample.flat)) * len(sheet.cells) / len(sample)


def _load(source: Source, options: Options) -> list[Sheet]:
    """The sheets that may hold the table: the one asked for, or else all that are visible."""
    content, sheet = _content(source), options.get("sheet")
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise InputError(f"The file is {kind}. Save it as .xlsx or CSV.")
    if content.startswith((workbooks.ZIP, workbooks.XLS)):
        return [_unpacked(found) for found in workbooks.load(content, sheet)]
    if sheet is not None:
        raise checks.refuse("sheet", "left out for a text file", sheet)
    text, notes = _decode(content, options.get("encoding"))
    return [_split(text, options.get("separator"), notes)]


def _content(source: Source) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).expanduser().open("rb") as file:
                source = file.read(MAX_BYTES + 1)
        except (OSError, RuntimeError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"source {str(source)[:200]!r} cannot be opened: {reason}.") from None
    try:
        content = source.read(MAX_BYTES + 1) if hasattr(source, "read") else source
    except (OSError, ValueError) as error:
        raise InputError(f"source cannot be read: {error}. Give its path instead.") from None
    content = content.encode() if isinstance(content, str) else content
    if not isinstance(content, bytes | bytearray | memoryview):
        raise checks.refuse("source", "a path, an open file or a file's bytes", source)
    if len(content) > MAX_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_BYTES // 10**6} MB.")
    return bytes(content)


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or next((v for k, v in _MARKS.items() if content.startswith(k)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        little_endian = content[1:400:2].count(0) > content[:400:2].count(0)
        encoding = "utf-16-le" if little_endian else "utf-16-be"
    if encoding is None and content.decode(errors="ignore").encode() != content:
        encoding = _code_page(content)
        notes.append(f"Took the encoding to be {encoding}. If names look wrong, pass encoding=.")
    try:
        text = content.decode(encoding or "utf-8").rstrip("\0\x1a")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"The file is not text in {encoding!r}. Choose another encoding."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"Line {line} holds a zero byte, so the file is not text. Save it as CSV.")
    return text.lstrip("\ufeff"), notes


def _code_page(content: bytes) -> str:
    text = content.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise Refusal(
            f"Line {line} is not UTF-8, unlike the rest. Retype it.",
            way("the whole file is in Windows-1252", encoding="cp1252"),
        )
    cells = dict.fromkeys(c for c in re.split(rb"[\r\n\t,;]", content[: 10**6]) if not c.isascii())
    if page := _page_of_known_words(b" ".join(islice(cells, 200))):
        return page
    # Detectors guess wildly from one accent in a table of numbers, so the usual case comes first.
    if b"\0" in content or not _NOT_WESTERN.search(content.decode("cp1252", errors="replace")):
        return "cp1252"
    detector = require("charset_normalizer", "data")
    matches = detector.from_bytes(b" ".join(cells), cp_isolation=_CODE_PAGES.split())
    if matches and matches.best().coherence > 0.2:
        return matches.best().encoding
    sample = [*cells, b""][0][:30]
    pages = [match.encoding for match in matches][:5] or ["cp1252"]
    ways = (way(f"one cell reads {sample.decode(p, 'replace')!r}", encoding=p) for p in pages)
    raise Refusal("The file's encoding is unclear.", *ways)


def _page_of_known_words(sample: bytes) -> str | None:
    """The one code page, if any, in which most words are headings or months, such as "Ilość"."""
    readings = {sample.decode(page, "replace"): page for page in [*_CODE_PAGES.split(), "cp1252"]}
    known = {
        page: sum(
            len(word) > 1 and not word.isascii() and "".join(words(word)) in KNOWN
            for word in re.findall(r"[^\s\d.()/_-]+", text)
            if word.isalpha()
        )
        for text, page in readings.items()
    }
    best = [page for page in known if known[page] == max(known.values()) > 0]
    return best[0] if len(best) == 1 else None


def _split(text: str, separator: str | None, notes: list[str], name: str = "") -> Sheet:
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        separator = _separator(text[:100_000])
    elif not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise checks.refuse("separator", "one character, such as ';'", separator)
    if (separator != " ") * text.count(separator) + max(map(text.count, "\r\n")) > MAX_CELLS:
        raise InputError(f"The table has more than the limit of {MAX_CELLS:,} cells.")
    if separator == " " and re.search(r"\S  +\S", text):
        text, separator = re.sub(r"  +", "\t", re.sub(r"(?m)^ +", "", text)), "\t"
    try:
        rows = [[clean(cell) for cell in row] for row in _records(text, separator)]
    except csv.Error as error:
        raise InputError(f"The file cannot be split into cells: {error}.") from None
    return _unpacked(Sheet.from_rows(name, rows, notes, separator))


def _records(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for number, row in enumerate(reader, start=1):
        # A stray quote swallows the rows after it, whose demand would be lost without a word.
        if reader.line_num > number and any(_swallowed(cell, separator, len(row)) for cell in row):
            raise InputError(f"Row {number} opens a quote that it does not close.")
        yield row


def _swallowed(cell: str, separator: str, width: int) -> bool:
    later, full = cell.split("\n")[1:], max(width - 1, 1)
    return any(line.count(separator) >= full and re.search(r"\d", line) for line in later)


def _separator(sample: str) -> str:
    """The separator that sets the most numbers free; a space only if no other splits the rows."""
    lines = [line for line in islice(io.StringIO(sample, newline=None), 300) if line.strip()]

    def score(separator: str) -> tuple[bool, int]:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        cells = [cell.strip() for row in rows for cell in row]
        free = sum(bool(re.fullmatch(r"[-(]?\d[\d.,'’/:\s-]*\)?", cell)) for cell in cells)
        caught = sum(bool(re.search(r'[;|\t]"?(\S{1,3} )?\d', cell)) for cell in cells)
        return sum(len(row) > 1 for row in rows) >= min(2, len(rows)), free - caught

    best = max("\t;|,", key=score)
    spaced = sum(bool(re.search(r"\S +\d", line)) for line in lines) > len(lines) / 2
    thousands = any(re.fullmatch(r"\s*\d{1,3}( \d{3})*([.,]\d+)?\s*", line) for line in lines[-1:])
    return " " if not score(best)[0] and spaced and not thousands and '"' not in sample else best


def _unpacked(sheet: Sheet) -> Sheet:
    """Split again a CSV file whose lines a spreadsheet has put whole into its first column."""
    lines = list(sheet.cells[:, 0]) if sheet.cells.shape[1] == 1 else []
    packed = [line for line in lines if re.search(r"[;|]|,.*,|[^\d],|[-/]\d+,", line)]
    if len(packed) <= max(len(lines) / 2, 1) or sheet.notes[-1:] == [_UNPACKED]:
        return sheet
    text = "".join("\n" * n + s for n, s in zip(np.diff([1, *sheet.rows]), lines, strict=True))
    return replace(_split(text, None, [*sheet.notes, _UNPACKED], sheet.name), book=sheet.book)
