"""The form's table of products. A typed value comes first, then the file's, then the setting."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
import pandas as pd

from planlib.book.explorer import labelled, line
from planlib.book.planner.demand import Demand
from planlib.book.planner.fields import COLUMNS
from planlib.book.planner.parts import buttons, lines, link, offer, plain, show
from planlib.book.planner.upload import File
from planlib.core.errors import InputError
from planlib.core.types import Input
from planlib.data._reader.advice import as_refusal
from planlib.data._reader.vocabulary import some
from planlib.data.records import read_entries
from planlib.data.writing import workbook

PAGE = 10  # a browser takes seconds to draw hundreds of fields
_HELP = (
    "Type each product's values, or take them from a file. A grey value applies while its field is "
    "empty. Stock is the units that you have when the first planned period starts, less those that "
    "you owe to customers. Open orders are your own production or purchase orders that arrive "
    "within the lead time, not customers' orders. Usage is the capacity that one unit takes."
)
_HEADINGS = ["Product", *(field.label for field in COLUMNS.values())]


class Products:
    """Calls `changed` at every change. What was typed is kept by name, whatever file is read."""

    def __init__(self, demand: Demand, changed: Callable[[], None]) -> None:
        self._demand, self._changed, self._drawing = demand, changed, False
        self.names: list[str] = []
        self.typed: dict[tuple[str, str], str] = {}
        self.filed: dict[tuple[Input, str], float] = {}
        self.fault, self.notes, self._arguments = "", list[str](), dict[str, Any]()
        self._general = {"usage": "1"}
        self.file = File("Path of a table of products", lambda: self._from(("file", "")))
        self.origin, self.page = widgets.Dropdown(), widgets.Dropdown()
        self.report, self.download = widgets.HTML(), widgets.HTML()
        self.ways = widgets.VBox().add_class("planlib-ways")
        self._labels = [widgets.HTML() for _ in range(PAGE)]
        self.cells = {
            (k, column): widgets.Text(description=f"{field.label}, row {k + 1}")
            for k in range(PAGE)
            for column, field in COLUMNS.items()
        }
        self._rows = [
            widgets.HBox([label, *(self.cells[k, column] for column in COLUMNS)])
            for k, label in enumerate(self._labels)
        ]
        titles = [widgets.HTML(f"<b>{title}</b>") for title in _HEADINGS]
        grid = widgets.VBox([widgets.HBox(titles), *self._rows]).add_class("planlib-grid")
        self._pages = labelled("Products shown", self.page)
        origin = labelled("Take the values from", self.origin)
        table = [widgets.HTML(line(_HELP)), self._pages, grid, self.download]
        self.widget = widgets.VBox([*table, self.file.widget, origin, self.report, self.ways])
        self.widget.add_class("planlib-planner-products")
        for place, cell in self.cells.items():
            cell.observe(partial(self._type, *place), "value")
        self.page.observe(lambda _: None if self._drawing else self._draw(), "value")
        self.origin.observe(lambda _: self._from(self.origin.value), "value")

    def _type(self, k: int, column: str, change: Input) -> None:
        if not self._drawing:
            self.typed[self.names[self.page.value + k], column] = change["new"].strip()
            self._describe()
            self._changed()

    def _from(self, origin: tuple[str, str]) -> None:
        if not self._drawing:
            self._arguments = {}
            self.read({}, origin)

    def read(self, arguments: Mapping[str, Any], origin: tuple[str, str] | None = None) -> None:
        """Read the table again, for the products of the demand file."""
        found, self._arguments = self._demand.found, self._arguments | dict(arguments)
        self.names = [] if found.table is None else list(found.table)
        self.filed, self.fault, self.notes, ways = {}, "", [], list()
        kind, sheet = origin = origin or self.origin.value or ("none", "")
        if self.names and sheet and sheet not in found.sheets:  # it was the last demand file's
            kind, sheet = origin = "none", ""
        origins = {("none", ""): "no file"}
        if self.file.name:
            origins["file", ""] = self.file.name
        for name in filter(None, dict.fromkeys([*found.sheets, sheet])):
            origins["sheet", name] = f"the sheet {name} of the demand file"
        if self.names and kind != "none":
            file, chosen = (self._demand.file, sheet) if sheet else (self.file, None)
            try:
                options: Input = {"sheet": chosen} | self._arguments
                self.filed, notes = read_entries(file.source(), [*COLUMNS], self.names, **options)
                self.notes = [plain(note) for note in notes]
            except InputError as error:
                refusal = as_refusal(
                    error, f"The table of products in {file.name} has not been read. "
                )
                self.fault, ways = refusal.cause, list(refusal.ways)
                for column, field in COLUMNS.items():
                    self.fault = self.fault.replace(column, field.label)
        self.ways.children = buttons(ways, self.read)
        self._drawing = True
        offer(self.origin, ((text, key) for key, text in origins.items()), origin)
        starts = range(0, (count := len(self.names)) or 1, PAGE)
        pages = [(f"{k + 1} to {min(k + PAGE, count)} of {count}", k) for k in starts]
        offer(self.page, pages, self.page.value if self.page.value in starts else 0)
        self._draw()
        self._describe()
        self._changed()

    def _draw(self) -> None:
        self._drawing, names = True, self.names[self.page.value :][:PAGE]
        show(self._pages, self.names[PAGE:])
        for k, row in enumerate(self._rows):
            show(row, k < len(names))
        for k, name in enumerate(names):
            self._labels[k].value = f'<span class="mathjax_ignore">{escape(name)}</span>'
            for column in COLUMNS:
                self.cells[k, column].value = self.typed.get((name, column), "")
        self._drawing = False
        self.suggest()

    def suggest(self, **general: str) -> None:
        """Show in grey what an empty field stands for."""
        self._general |= general
        for k, name in enumerate(self.names[self.page.value :][:PAGE]):
            stocked = self._entry(name, "initial_inventory") is not None
            for column in COLUMNS:
                filed = self._filed(name, column)
                usual = self._general.get(column, "0" if stocked else "assumed")
                self.cells[k, column].placeholder = usual if filed is None else f"{filed:.10g}"

    def _filed(self, name: str, column: str) -> float | None:
        value = self.filed.get((name, column))
        share = column == "service_level" and value is not None and value <= 1
        return round(100 * self.filed[name, column], 10) if share else value

    def _entry(self, name: str, column: str) -> float | str | None:
        """What is given for a product: a number, or a text that is none."""
        if text := self.typed.get((name, column)):
            with suppress(InputError):
                return COLUMNS[column].read(text)
        return text or self._filed(name, column)

    def _describe(self) -> None:
        rows = [[name, *(self._entry(name, column) for column in COLUMNS)] for name in self.names]
        table = workbook(None, {"products": pd.DataFrame(rows, columns=_HEADINGS)})
        self.download.value = link(table, "products", "this table to fill in") * bool(rows)
        both = (key for key in self.filed if self._entry(*key) != self._filed(*key))
        typed = list(dict.fromkeys(name for name, _ in both))
        alerts = [f"Typed values are used in place of the file's for {some(typed)}."] * bool(typed)
        self.report.value = lines(filter(None, [self.fault, *alerts]), True) + lines(self.notes)

    def values(self) -> pd.DataFrame:
        """The checked values, with a row for each product. Those that are not given are missing."""
        if self.fault:
            raise InputError(self.fault)

        def value(name: str, column: str) -> float | None:
            entry, field, of = self._entry(name, column), COLUMNS[column], f" of {name}"
            if isinstance(entry, str):
                return field.read(entry, of)
            return None if entry is None else field.checked(entry, of)

        rows = [[value(name, column) for column in COLUMNS] for name in self.names]
        return pd.DataFrame(rows, self.names, list(COLUMNS), float)
