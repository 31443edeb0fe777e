"""An explorer: live widgets in JupyterLab, solved frames on the static page, a still in print."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from html import escape
from importlib.resources import files
from itertools import count
from typing import Any

import ipywidgets as widgets
from IPython.display import display

from planlib.book.building import build_format
from planlib.book.controls import Control, Slider
from planlib.book.frames import Frame, remembered, static_html
from planlib.core.errors import InfeasibleError
from planlib.core.inputs import checks
from planlib.core.output.display import latex
from planlib.core.output.style import Figure, svg_address
from planlib.core.output.text import console

_STATIC = files("planlib.book") / "static"
STYLE = (_STATIC / "live.css").read_text("utf-8")
_SCRIPT = "".join((_STATIC / name).read_text("utf-8") for name in ("explorer.js", "live.js"))
_MADE = count()  # tells apart the explorers of one cell


@dataclass(frozen=True)
class View:
    """What one setting shows: a figure, a line with the result in numbers, and their sources."""

    figure: Figure
    summary: str
    problem: object = None
    result: object = None


class Explorer:
    """Controls that solve a model again at every move. Make one with `explore`.

    `settings`, `problem` and `result` follow the controls; the last two are None while the setting
    is infeasible. `frame` holds the line and the picture on show.
    """

    def __init__(self, view: Callable[..., View], controls: dict[str, Control]) -> None:
        self.view, self.controls = view, controls
        self._current: View | None = None
        self._paused, self._serial = False, next(_MADE)
        self._inputs = {name: _input(control) for name, control in controls.items()}
        # An image keeps its old picture until the new one is ready, so nothing flickers.
        self._summary, self._picture = widgets.HTML(), widgets.Image(format="url")
        self._summary.add_class("planlib-live-summary")
        self._picture.add_class("planlib-live-picture")
        reset = widgets.Button(description="Reset", tooltip="Back to the starting values")
        reset.on_click(lambda _: self.reset())
        rows = [labelled(controls[name].label, widget) for name, widget in self._inputs.items()]
        style = widgets.HTML(f"<style>{STYLE}</style>", layout={"display": "none"})
        self.widget = widgets.VBox([style, *rows, reset, self._summary, self._picture])
        self.widget.add_class("planlib-live")
        self._refresh()
        for widget in self._inputs.values():
            widget.observe(self._refresh, "index")

    @property
    def settings(self) -> dict[str, Any]:
        return {name: self.controls[name].values[w.index] for name, w in self._inputs.items()}

    @property
    def problem(self) -> object:
        return self._current.problem if self._current else None

    @property
    def result(self) -> object:
        return self._current.result if self._current else None

    def set(self, **settings: object) -> None:
        """Move the named controls, and solve once."""
        for name, value in settings.items():
            checks.choice("a control's name", name, list(self.controls))
            if value not in self.controls[name].values:
                raise checks.refuse(name, "one of the control's values", value)
        self._paused = True
        for name, value in settings.items():
            self._inputs[name].index = self.controls[name].values.index(value)
        self._paused = False
        self._refresh()

    def reset(self) -> None:
        """Go back to the starting values."""
        self.set(**{name: control.start for name, control in self.controls.items()})

    def _solve(self, settings: dict[str, Any]) -> tuple[View | None, Frame]:
        try:
            view = self.view(**settings)
        except InfeasibleError as reason:
            return None, Frame(f"Infeasible. {reason}")
        return view, Frame(view.summary, view.figure.to_svg(), view.figure.alt)

    def _refresh(self, _change: object = None) -> None:
        if self._paused:
            return
        self.widget.add_class("planlib-busy")
        self._current = None
        try:
            self._current, frame = self._solve(self.settings)
        except Exception as error:
            # JupyterLab sends a callback's exception to a hidden log, so say it here as well.
            self._show(Frame(f"{type(error).__name__}: {error}"))
            raise
        else:
            self._show(frame)
        finally:
            self.widget.remove_class("planlib-busy")

    def _show(self, frame: Frame) -> None:
        self.frame = frame
        # The image widget takes no alternative text, so screen readers get it with the summary.
        text = f"{escape(frame.summary)} <span>{escape(frame.alt)}</span>"
        self._summary.value = f'<p role="status" class="mathjax_ignore">{text}</p>'
        if frame.svg is None:
            self.widget.add_class("planlib-infeasible")
        else:
            self._picture.value = svg_address(frame.svg).encode()
            self.widget.remove_class("planlib-infeasible")

    def _ipython_display_(self) -> None:
        if not build_format():
            show_live(self.widget)
            return
        shown = (f"{c.label}: {c.text(self.settings[n])}" for n, c in self.controls.items())
        caption = f"Explorer at {'; '.join(shown)}. {self.frame.summary}"
        still: dict[str, str | bytes] = {"text/plain": self.frame.alt}
        if self._current:
            still["image/png"] = self._current.figure.to_png()
        if build_format() == "html":
            make = partial(static_html, self.controls, lambda values: self._solve(values)[1])
            still["text/html"] = remembered(make, self._serial)
        elif build_format() == "latex":
            display({"text/latex": rf"\par\textit{{{latex(caption)}}}\par"}, raw=True)
        display(still, metadata={"explorer": caption}, raw=True)

    def __repr__(self) -> str:
        return console(f"Explorer({self.settings})")


def explore(view: Callable[..., View], **controls: Control) -> Explorer:
    """An explorer that calls `view` with one keyword for each control.

    An `InfeasibleError` from `view` is shown in place of the result. Any other exception is raised,
    and so fails the book's build.
    """
    return Explorer(view, controls)


def show_live(widget: widgets.Widget, more: str = "", script: str = "") -> None:
    """Display a widget, or where a notebook cannot bring it back, a line that says what to do."""
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    line = "If no controls appear here, run this cell. After a restart, run all cells."
    # Plain text shows in an untrusted notebook, as jupyterlab-myst leaves one with `eval` roles.
    display({"application/vnd.jupyter.widget-view+json": view, "text/plain": line + more}, raw=True)
    script = _SCRIPT.replace("LINE", line) + script
    display({"application/javascript": script, "text/plain": ""}, raw=True)


def _input(control: Control) -> widgets.Widget:
    options = [(control.text(value), k) for k, value in enumerate(control.values)]
    kind = widgets.SelectionSlider if isinstance(control, Slider) else widgets.Dropdown
    return kind(options=options, index=control.values.index(control.start))


def labelled(label: str, widget: widgets.Widget) -> widgets.Widget:
    """A control with its label beside it, and as its tooltip."""
    widget.tooltip = label
    return widgets.HBox([widgets.Label(label), widget]).add_class("planlib-live-control")


def button_for(description: str, action: Callable[[], None]) -> widgets.Button:
    button = widgets.Button(description=description)
    button.on_click(lambda _: action())
    return button


def line(text: str, alert: bool = False) -> str:
    """A paragraph of plain text."""
    return f'<p role="{"alert" if alert else "status"}" class="mathjax_ignore">{escape(text)}</p>'
