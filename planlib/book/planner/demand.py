"""The form's section on the demand file: its first rows, how to read it, and what was read."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd

from planlib.book.explorer import button_for, labelled, line
from planlib.book.planner.parts import buttons, lines, offer, show
from planlib.book.planner.upload import File
from planlib.core.errors import InputError
from planlib.core.output.display import Table
from planlib.core.types import Input
from planlib.data import calendar
from planlib.data._reader.reading import Reading
from planlib.data._reader.vocabulary import some
from planlib.data.demand import examine

_AUTOMATIC = {"": "find out from the file"}
_WARN = {"": "0, but warn if the last looks unfinished"}
_ENCODINGS = {"utf-8": "Unicode", "cp1252": "Western European", "cp1250": "Central European"}
_ENCODINGS |= {"cp1251": "Cyrillic", "cp1253": "Greek", "cp1254": "Turkish", "cp932": "Japanese"}
_ENCODINGS |= {"gb18030": "simplified Chinese", "big5": "traditional Chinese", "cp949": "Korean"}
_NEGATIVES = {"refuse": "is an error", "zero": "counts as 0", "keep": "is a return"}
_ORDER = {False: "as their labels say", True: "oldest first", "reversed": "newest first"}
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
# The arguments of `read_demand` that name no column: a label, and the values, the default first.
_OPTIONS: dict[str, tuple[str, dict[Any, str]]] = {
    "period_length": ("Length of a period", _AUTOMATIC | {name: name for name in calendar.DAYS}),
    "drop_last": ("Last periods to leave out", _WARN | {n: str(n) for n in range(25)}),
    "header": ("Row of the headings", _AUTOMATIC | {n: str(n) for n in range(1, 61)}),
    "numbered": ("Order of the periods", _ORDER),
    "dayfirst": ("03/04/2025 means", _AUTOMATIC | {True: "3 April", False: "4 March"}),
    "decimal": ("Decimal mark", _AUTOMATIC | {".": "point, as in 0.8", ",": "comma, as in 0,8"}),
    "blanks": ("A blank or a missing period", {"refuse": "is an error", "zero": "counts as 0"}),
    "negatives": ("A negative quantity", _NEGATIVES | {"flip": "is demand (a stock movement)"}),
    "encoding": ("Encoding of a text file", _AUTOMATIC | _ENCODINGS),
    "separator": ("Separator of a text file", _AUTOMATIC | _SEPARATORS),
}
_ROLES = {"sheet": "Sheet", "period": "Periods", "product": "Products", "quantity": "Quantities"}
_LISTS = {
    "period": "Periods in several columns",
    "quantity": "Quantities in several columns",
    "where": "The entries to keep",
}
_MOST = 2000  # entries in a list


class Demand:
    """Reads the file again at every choice, and then calls `changed`."""

    def __init__(self, path: str | Path, changed: Callable[[], None]) -> None:
        self.file, self.found = File("Path of a demand file", self.open, path), Reading(None)
        self.arguments: dict[str, Any] = {}  # only what was chosen, so that a guess stays one
        self._changed, self._name, self._drawing = changed, "", False
        self.fields = {name: widgets.Dropdown() for name in (*_ROLES, *_OPTIONS)}
        self.lists = {name: widgets.SelectMultiple(rows=4) for name in _LISTS}
        self.filter, self.rows = widgets.Dropdown(), widgets.HTML()
        self.doubts, self.report = widgets.HTML(), widgets.HTML()
        self.ways = widgets.VBox().add_class("planlib-ways")
        labels = _ROLES | {name: label for name, (label, _) in _OPTIONS.items()}
        self._lines = {name: labelled(labels[name], field) for name, field in self.fields.items()}
        fields = list(self._lines.values())
        *several, kept = (labelled(_LISTS[name], field) for name, field in self.lists.items())
        others = [*fields[6:], *several, labelled("Keep only some rows, by", self.filter), kept]
        more = widgets.Accordion([widgets.VBox(others)], selected_index=None)
        more.set_title(0, "More on how to read the file")
        self.undo = button_for("Undo my choices", self._undo)
        reading = [self.rows, *fields[:6], more, self.undo, self.doubts, self.ways, self.report]
        self.widget = widgets.VBox([self.file.widget, *reading]).add_class("planlib-planner-report")
        for name, field in (*self.fields.items(), *self.lists.items()):
            field.observe(partial(self._chosen, name), "value")
        self.filter.observe(lambda _: None if self._drawing else self._draw(), "value")

    def open(self) -> None:
        if self.file.name != self._name:  # what settled the last file could make this one misread
            self.arguments, self._name = {}, self.file.name
        self.choose({})

    def _undo(self) -> None:
        self.arguments = {}
        self.choose({})

    def _chosen(self, name: str, change: Input) -> None:
        if self._drawing:
            return
        value = change["new"]
        value = list(value) if isinstance(value, tuple) else None if value == "" else value
        if name == "where":
            kept = {**self.arguments.get("where", {}), self.filter.value: value}
            value = {column: entries for column, entries in kept.items() if entries}
        if name in ("sheet", "header", "encoding", "separator"):  # the columns will be others
            gone = "period", "product", "quantity", "where"
            self.arguments = {k: v for k, v in self.arguments.items() if k not in gone}
        implied: dict[str, Any] = {"numbered": not value} if name == "period" else {}
        if name == "product" and value is None and not self.found.across:
            value, implied = False, {"period": self.found.period, "quantity": self.found.quantity}
        self.choose({name: value} | implied)

    def choose(self, arguments: Mapping[str, Any]) -> None:
        """Read the file with these arguments too."""
        self.arguments |= arguments
        self.found, self.report.value = Reading(None), ""
        if self._name:
            self.doubts.value = line(f"Reading {self._name}…")
            try:
                self.found = examine(self.file.source(), **self.arguments)
            except InputError as error:
                self.found = Reading(None, str(error))
            finally:
                self._changed()
        self._draw()

    def _draw(self) -> None:
        self._drawing = True
        try:
            self._draw_fields(self.found)
        finally:
            self._drawing = False
        found = self.found
        first = pd.DataFrame(found.rows[:5], columns=found.columns).iloc[:, :100]
        caption = f"The first rows of {self._name}:"
        self.rows.value = Table(first, caption=caption)._repr_html_() * bool(found.columns)
        cause = re.sub("^source ", "", found.refusal)
        refused = [f"{self._name} has not been read. {cause}"] * bool(cause)
        self.doubts.value = lines(refused + found.guesses, alert=True)
        self.ways.children = buttons(found.ways, self.choose)
        self.report.value = "" if found.table is None else self.described()._repr_html_()
        self.undo.disabled = not self.arguments

    def _draw_fields(self, found: Reading) -> None:
        columns = {name: name for name in found.columns[:_MOST]}
        single = {(name,): name for name in columns}
        options: dict[str, dict] = {name: values for name, (_, values) in _OPTIONS.items()}
        chosen = {name: self.arguments.get(name, next(iter(options[name]))) for name in options}
        options["sheet"] = {name: name for name in found.sheets}
        options["period"] = single | {(): "none: each row is the next period"}
        options["product"] = columns | {"": "none: each column of quantities is a product"}
        options["quantity"] = single | {(1,): "none: each row is one unit"}
        chosen |= {"sheet": found.sheet, "product": found.product}
        chosen |= {"period": tuple(found.period), "quantity": tuple(found.quantity)}
        for name, given in chosen.items():
            value = "" if given is None else given  # a list shows nothing for None
            label = some(value, 3) if isinstance(value, tuple) else str(value)
            entries = options[name] if value in options[name] else {value: label} | options[name]
            offer(self.fields[name], ((text, entry) for entry, text in entries.items()), value)
        show(self._lines["sheet"], found.sheets[1:])
        show(self._lines["product"], columns)
        where = self.arguments.get("where", {})
        column = next((c for c in (self.filter.value, *where) if c in columns), None)
        offer(self.filter, [("", None), *columns.items()], column)
        kept = {*map(str, np.ravel(where.get(column, [])))}
        lists = dict.fromkeys(["period", "quantity"], list(columns))
        lists["where"] = found.values(column)[:_MOST] if column else []
        for name, texts in lists.items():
            marked = tuple(text for text in texts if text in chosen.get(name, kept))
            offer(self.lists[name], zip(texts, texts, strict=True), marked)
            if name in self._lines:
                show(self._lines[name], columns and not found.across)

    def described(self) -> Table:
        """The last periods of every product, with the reader's notes."""
        history = pd.DataFrame(self.found.table)
        last = history.set_axis(calendar.labels(history.index)).tail(6).T.rename_axis("Product")
        count = f"{len(last):,} product{'s' * (len(last) > 1)}"
        caption = f"{self._name} holds {count} over {len(history):,} periods. "
        caption += "These are the last periods." + " Scroll for more products." * (len(last) > 10)
        formats = ",.0f" if (last % 1 == 0).all(axis=None) else ",.2f"
        return Table(last, formats, caption=caption, notes=self.found.notes, max_rows=len(last))
