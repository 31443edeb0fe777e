"""The cells of an .xlsx file, in the usual form or the strict one.

Only values, formulas and number formats are read. The loader of openpyxl checks every font, fill,
filter and print area too, and refuses many that a spreadsheet accepts.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from planlib.core.errors import require

ESCAPE = "_x([0-9A-Fa-f]{4})_"  # stands for a character that XML cannot hold


class Cell(NamedTuple):
    row: int
    column: int
    value: object  # None if the file holds none
    number_format: str
    formula: str | None


class Workbook:
    """An open file. `visible` says of each worksheet, by its name, whether it is shown."""

    def __init__(self, archive: ZipFile, epoch: datetime) -> None:
        openpyxl = require("openpyxl", "data")
        self._utils, self._numbers = openpyxl.utils, openpyxl.styles.numbers
        self._archive, self._epoch = archive, epoch
        self._members = {f"/{name.lower()}": name for name in archive.namelist()}
        links = self._tree("_rels/workbook.xml.rels")
        paths = {link.get("Id"): link.attrib["Target"] for link in links}
        kinds = {link.get("Id"): posixpath.basename(link.attrib["Type"]) for link in links}
        self.visible, self._paths = {}, {}
        for sheet in self._tree("workbook.xml").iterfind("{*}sheets/{*}sheet"):
            key = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            if kinds.get(key) == "worksheet" and self._member(paths[key]):
                name = _unescaped(sheet.attrib["name"])
                self.visible[name] = sheet.get("state", "visible") == "visible"
                self._paths[name] = self._member(paths[key])
        parts = {kinds[key]: path for key, path in paths.items()}
        strings = self._tree(parts.get("sharedStrings", "sharedStrings.xml"))
        self._strings = list(map(_string, strings.iterfind("{*}si")))
        self._formats = self._number_formats(self._tree(parts.get("styles", "styles.xml")))

    def cells(self, name: str) -> Iterator[Cell]:
        """A worksheet's cells. One that does not state its place follows the one before it."""
        row, located = 0, self._utils.coordinate_to_tuple
        with self._archive.open(self._paths[name]) as file:
            for line in (element for _, element in iterparse(file) if element.tag[-4:] == "}row"):
                row, column, prefix = int(float(line.get("r", row + 1))), 0, line.tag[:-3]
                for cell in line.findall(f"{prefix}c"):
                    place = cell.get("r")
                    row, column = located(place) if place else (row, column + 1)
                    code = self._formats.get(int(cell.get("s") or 0), "")
                    value = self._value(cell, cell.findtext(f"{prefix}v"), code)
                    yield Cell(row, column, value, code, cell.findtext(f"{prefix}f"))
                line.clear()

    def _value(self, cell: Element, text: str | None, code: str) -> object:
        kind, dates = cell.get("t", "n"), self._utils.datetime
        if kind == "inlineStr":
            return "".join(map(_string, cell.iterfind("{*}is")))
        if not text:
            return None if kind == "n" else ""
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return text in ("1", "true")
        if kind != "n":
            return dates.from_ISO8601(text) if kind == "d" else _unescaped(text)
        number = float(text) if re.search("[.Ee]", text) else int(text)
        if not self._numbers.is_date_format(code):
            return number
        try:
            return dates.from_excel(number, self._epoch, self._numbers.is_timedelta_format(code))
        except (OverflowError, ValueError):
            return "#VALUE!"

    def _number_formats(self, styles: Element) -> dict[int, str]:
        codes = {str(key): code for key, code in self._numbers.BUILTIN_FORMATS.items()}
        for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[custom.get("numFmtId", "")] = custom.get("formatCode", "")
        # Some programs wrap a style in a list of alternatives.
        found = (next(xf.iterfind(".//{*}xf"), xf) for xf in styles.iterfind("{*}cellXfs/*"))
        return dict(enumerate(codes.get(xf.get("numFmtId", "0"), "") for xf in found))

    def _member(self, path: str) -> str:
        return self._members.get(posixpath.normpath(posixpath.join("/xl", path)).lower(), "")

    def _tree(self, path: str) -> Element:
        member = self._member(path)
        return fromstring(member and self._archive.read(member) or "<absent/>")


def _string(element: Element) -> str:
    """A text's runs, without their fonts and without the hints on how to pronounce them."""
    runs = *element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t")
    return "".join(_unescaped(run.text or "") for run in runs)


def _unescaped(text: str) -> str:
    units = re.sub(ESCAPE, lambda found: chr(int(found[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins the pairs
