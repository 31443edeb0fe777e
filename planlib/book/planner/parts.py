"""The pieces that every section of the form is made of. A user's text stays text."""

import base64
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import ipywidgets as widgets

from planlib.book.explorer import button_for, line
from planlib.core.types import Input
from planlib.data._reader.advice import Way

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def lines(texts: Iterable[str], alert: bool = False) -> str:
    return "".join(line(text, alert) for text in texts)


def plain(message: str) -> str:
    """A note or a warning without its advice to a programmer."""
    message = re.sub("family=.* better", "its service level is only a rough estimate", message)
    return re.sub(r"(?<=\.) (If [^.]*, pass \w+=|Give the problem).*", "", message)


def link(content: bytes, file: str, name: str) -> str:
    address = f"data:{_XLSX};base64,{base64.b64encode(content).decode()}"
    return f'<p><a download="{file}.xlsx" href="{address}">Download {name}</a></p>'


def buttons(ways: Sequence[Way], choose: Callable[[Mapping], None]) -> list[widgets.Widget]:
    """A button for each way to read a file."""
    heading = [widgets.HTML(line("If a statement is true, press it:"))] if ways else []
    return heading + [
        button_for(f"{when[0].upper()}{when[1:]}.", partial(choose, arguments))
        for when, arguments in ways
    ]


def offer(widget: widgets.Widget, options: Iterable[tuple[str, Input]], value: Input) -> None:
    """Give a list its options. Setting the same ones again would make it jump."""
    if tuple(widget.options) != (options := tuple(options)):
        widget.options = options
    widget.value = value


def show(widget: widgets.Widget, shown: object) -> None:
    widget.layout.display = None if shown else "none"
