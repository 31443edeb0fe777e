"""A form's fields as widgets."""

from collections.abc import Callable
from functools import partial

import ipywidgets as widgets

from planlib.book.bench.fields import Count, Field, Options, Parts, Row, Series, label, titled
from planlib.book.explorer import button_for, line

MOST_ROWS = 20  # of one kind; a browser takes seconds to draw more


class Form:
    """Widgets that write what the reader types into `parts`, and then call `changed`."""

    def __init__(self, parts: Parts, changed: Callable[[], None]) -> None:
        self.parts, self._changed = parts, changed
        self.widget = widgets.VBox().add_class("planlib-bench-form")
        self._layout = widgets.Layout()  # shared, since each would be a widget of its own
        self._inputs: dict[Field, widgets.Widget] = {}
        self._cards: dict[Row, widgets.Widget] = {}
        self._adders: dict[str, widgets.Widget] = {}
        self._edited: Row | Field | None = None
        self._blamed: tuple[Row | Field | None, str] = None, ""
        self._resize()

    def mark(self, fault: str) -> None:
        """Show the rows and the fields that were read, and a fault's message beside its cause."""
        self._draw()
        rows, fields = titled(self.parts), self._fields()
        unreadable = next((field for field in fields if field.faulty), None)
        # A message that is not new stays where it first appeared.
        if unreadable or fault != self._blamed[1]:
            self._blamed = unreadable or self._edited, fault
        culprit = self._blamed[0] if fault else None
        for row in rows.keys() & self._cards.keys():
            here = culprit is row or culprit in row.fields.values()
            self._cards[row].children[-1].value = line(fault, alert=True) if here else ""
        for field in self._inputs.keys() & set(fields):
            _switch(self._inputs[field], "planlib-faulty", field is culprit)
            if field.used or not fault:  # after a fault, some were never reached
                _switch(self._inputs[field], "planlib-unused", not field.used)
        for field in fields:
            field.used = field.faulty = False

    def _fields(self) -> list[Field]:
        return [field for row in titled(self.parts) for field in row.fields.values()]

    def _draw(self) -> None:
        titles, shown = titled(self.parts), []
        for noun, part in self.parts.items():
            rows = part if isinstance(part, list) else [part]
            for row in rows[:MOST_ROWS]:
                card = self._cards[row] = self._cards.get(row) or self._card(row, part)
                title, *remove = card.children[0].children
                title.value = f"<b>{titles[row]}</b>"
                for button in remove:
                    button.disabled, button.tooltip = len(rows) == 1, f"Remove {titles[row]}"
                shown.append(card)
            if len(rows) > MOST_ROWS:
                shown.append(
                    widgets.HTML(line(f"{len(rows) - MOST_ROWS:,} more stay as they are."))
                )
            elif isinstance(part, list) and len(part) < MOST_ROWS:
                self._adders[noun] = self._adders.get(noun) or button_for(
                    f"Add {noun}", partial(self._add, part)
                )
                shown.append(self._adders[noun])
        self.widget.children = shown

    def _card(self, row: Row, part: Row | list[Row]) -> widgets.Widget:
        heading = [widgets.HTML()]
        if isinstance(part, list):
            heading.append(button_for("Remove", partial(self._remove, part, row)))
        inputs = [self._input(name, field) for name, field in row.fields.items()]
        children = [widgets.HBox(heading), *inputs, widgets.HTML()]
        return widgets.HBox(children).add_class("planlib-bench-row")

    def _input(self, name: str, field: Field) -> widgets.Widget:
        shared = {"value": field.text, "description": label(name), "layout": self._layout}
        if isinstance(field, Options):
            widget = widgets.Dropdown(options=list(field.options), **shared)
        else:
            widget = widgets.Text(placeholder=field.empty, continuous_update=False, **shared)
        widget.observe(lambda change: self._edit(field, change["new"]), "value")
        self._inputs[field] = widget
        _fit(widget, field)
        return widget

    def _edit(self, field: Field, text: str) -> None:
        _fit(self._inputs[field], field, text)
        if text != field.text:  # otherwise the form itself wrote it
            field.text, self._edited = text, field
            self._resize()
            self._changed()

    def _resize(self) -> None:
        fields = self._fields()
        if periods := next((f.periods() for f in fields if isinstance(f, Count)), None):
            for field in fields:
                if isinstance(field, Series):
                    field.resize(periods)
        for field, widget in self._inputs.items():
            widget.value = field.text

    def _add(self, part: list[Row]) -> None:
        self._edited = row = part[-1].copy()
        row.fields["name"].text = ""
        part.append(row)
        self._changed()

    def _remove(self, part: list[Row], row: Row) -> None:
        if row in part and len(part) > 1:  # a double click sends two
            self._edited = part[part.index(row) - 1]
            part.remove(row)
            self._changed()


def _fit(widget: widgets.Widget, field: Field, text: str = "") -> None:
    _switch(widget, "planlib-wide", isinstance(field, Series) and len(text or field.text) > 9)
    _switch(widget, "planlib-name", type(field) is Field)


def _switch(widget: widgets.Widget, name: str, on: bool) -> None:
    (widget.add_class if on else widget.remove_class)(name)
