"""A form that takes a demand file to a production plan, with the model of chapter 4."""

import base64
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd
from IPython.display import display

from planlib import service
from planlib.book.building import build_format
from planlib.core import checks
from planlib.core.display import Table
from planlib.core.errors import InfeasibleError, InputError, SolverError
from planlib.core.style import image_tag
from planlib.core.text import console
from planlib.data import Forecast, calendar, forecast, read_demand
from planlib.data.writing import workbook

_STYLE = (
    files("planlib.book").joinpath("static/live.css").read_text(encoding="utf-8")
    + """
.planlib-planner { max-width: 680px; }
.planlib-planner .widget-html-content { line-height: 1.5; overflow-wrap: anywhere; }
.planlib-planner table { border-collapse: collapse; margin-bottom: 8px; }
.planlib-planner :is(th, td) { padding: 2px 10px; border-bottom: 1px solid #8884; }
.planlib-planner [role=alert] { border-left: 4px solid #d55e00; padding-left: 8px; }
.planlib-planner a { color: var(--jp-content-link-color); text-decoration: underline; }
"""
)
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FAULTS = InputError, InfeasibleError, SolverError

# The arguments of `read_demand`: a hint for those that are typed, the options for the others.
_READING: dict[str, Any] = {
    "sheet": "the sheet's name",
    "period": "a column, or Year; Month",
    "product": "a column",
    "quantity": "a column, or Bolt; Nut",
    "where": "Status = Shipped; Open",
    "dayfirst": [None, True, False],
    "decimal": [None, ".", ","],
    "period_length": [None, *calendar.DAYS],
    "blanks": ["refuse", "zero"],
    "negatives": ["refuse", "zero", "keep"],
    "encoding": "such as cp1250",
    "separator": "one character",
}
_SETTINGS = {
    "horizon": ("Periods to plan", 12),
    "service_level": ("Service level (%)", 95),
    "holding_cost": ("Holding cost, a unit and period", 0.15),
    "unit_cost": ("Cost of a unit in regular time", 3),
    "overtime_cost": ("Cost of a unit in overtime", 4),
    "capacity": ("Regular capacity (units a period)", 0),
    "overtime": ("Overtime capacity (units a period)", 0),
    "cover": ("Starting stock (periods of demand)", 0.25),
}


class Planner:
    """A form that reads a demand file, shows how it was read, and plans production from it.

    Parameters
    ----------
    path
        The file to start with. Another can be typed in or uploaded.

    Attributes
    ----------
    history, outlook, plan
        The demand table, its forecast and the `service.Plan`. Each is None until the form has one.
    """

    def __init__(self, path: str | Path = "") -> None:
        self.history: pd.DataFrame | None = None
        self.outlook: Forecast | None = None
        self.plan: service.Plan | None = None
        self._name = ""
        self._source: str | Path | bytes | None = None
        self._path = widgets.Text(str(path), continuous_update=False)
        self._upload = widgets.FileUpload(accept=".csv,.tsv,.txt,.xlsx,.xlsm")
        self._reading = {name: _reading_input(kind) for name, kind in _READING.items()}
        self._settings = {name: widgets.FloatText(start) for name, (_, start) in _SETTINGS.items()}
        self._report = widgets.HTML().add_class("planlib-planner-report")
        self._outcome = widgets.HTML().add_class("planlib-planner-outcome")
        self._button = widgets.Button(description="Plan", button_style="primary")
        arguments = widgets.VBox([_row(name, widget) for name, widget in self._reading.items()])
        self._arguments = widgets.Accordion([arguments], titles=["How to read the file"])
        self.widget = widgets.VBox(
            [
                widgets.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"}),
                _row("Path of a demand file", self._path),
                _row("Or upload one", self._upload),
                self._arguments,
                self._report,
                *(_row(_SETTINGS[name][0], widget) for name, widget in self._settings.items()),
                self._button,
                self._outcome,
            ]
        ).add_class("planlib-planner")
        self._path.observe(self._open_path, "value")
        self._upload.observe(self._open_upload, "value")
        self._button.on_click(self._solve)
        for widget in self._reading.values():
            widget.observe(self._read, "value")
        for widget in self._settings.values():
            widget.observe(self._forget_plan, "value")
        self._open_path()
        self._solve()

    def _open_path(self, _change: object = None) -> None:
        if path := self._path.value.strip().strip('"'):  # Windows copies a path with quotes
            self._open(path, path)

    def _open_upload(self, _change: object = None) -> None:
        for file in self._upload.value:
            self._path.value = ""
            self._open(file["name"], bytes(file["content"]))

    def _open(self, name: str, source: str | Path | bytes) -> None:
        # What settled the last file could make this one be misread.
        self._source = None
        for argument, widget in self._reading.items():
            widget.value = "" if isinstance(widget, widgets.Text) else _READING[argument][0]
        self._name, self._source = name, source
        self._read()

    def _options(self) -> dict[str, Any]:
        options = {name: w.value for name, w in self._reading.items() if w.value not in ("", None)}
        for name in options.keys() & {"period", "quantity"}:
            options[name] = _listed(options[name])
        if "where" in options:
            column, _, values = options["where"].partition("=")
            options["where"] = {column.strip(): _listed(values)}
        return options

    def _read(self, _change: object = None) -> None:
        if self._source is None:
            return
        self.history = self.outlook = None
        self._forget_plan()
        self._report.value = _line(f"Reading {self._name}…")
        try:
            self.history = read_demand(self._source, **self._options())
        except InputError as error:
            self._report.value = _line(f"{self._name} was not read. {error}", alert=True)
            if any(f"{name}=" in str(error) for name in _READING):
                self._arguments.selected_index = 0
        else:
            self._report.value = self._described(self.history)._repr_html_()
            usual = float(f"{self.history.tail(12).sum(axis=1).mean():.3g}")
            self._settings["capacity"].value = usual
            self._settings["overtime"].value = float(f"{usual / 4:.3g}")
        self._button.disabled = self.history is None

    def _described(self, history: pd.DataFrame) -> Table:
        shown = history.iloc[-4:, :5]
        return Table(
            shown.set_axis(pd.Index(calendar.labels(history.index)[-4:], name="Period")),
            caption=f"{self._name} holds {history.shape[1]:,} products over {len(history):,} "
            f"periods. These are the last periods{' of the first five' * (history.shape[1] > 5)}.",
            notes=history.attrs["notes"],
        )

    def _forget_plan(self, _change: object = None) -> None:
        self.plan, self._outcome.value = None, ""

    def _problem(self, history: pd.DataFrame) -> service.Problem:
        given = {
            name: checks.number(_SETTINGS[name][0], widget.value, at_least=0)
            for name, widget in self._settings.items()
        }
        level = checks.number("Service level (%)", given["service_level"], above=1, below=100)
        if self.outlook is None or len(self.outlook.mean) != given["horizon"]:
            horizon = checks.integer("Periods to plan", given["horizon"], at_least=1)
            self.outlook = forecast(history, horizon)
        return service.Problem(
            **self.outlook.for_service(),
            holding_cost=given["holding_cost"],
            service_level=level / 100,
            initial_inventory=given["cover"] * self.outlook.mean.iloc[0],
            sources=[
                service.Source(given["unit_cost"], given["capacity"], name="regular time"),
                service.Source(given["overtime_cost"], given["overtime"], name="overtime"),
            ],
        )

    def _solve(self, _button: object = None) -> None:
        if self.history is None:
            return
        self.plan, self._outcome.value = None, _line("Forecasting and planning…")
        try:
            self.plan = service.solve(self._problem(self.history))
            self._outcome.value = self._presented(self.plan)
        except Exception as error:
            # JupyterLab sends a callback's exception to a hidden log, so say it here as well.
            self._outcome.value = _line(f"There is no plan. {error}", alert=True)
            if not isinstance(error, _FAULTS):
                raise

    def _presented(self, plan: service.Plan) -> str:
        figure, content = plan.plot(), base64.b64encode(workbook(plan)).decode()
        warning = f"The plan ends {plan.shortfall.sum():,.0f} units short of its targets."
        return (
            _line(warning, alert=True) * bool(plan.shortfall.any())
            + image_tag(figure.to_svg(), figure.alt)
            + self._production(plan)._repr_html_()
            + f'<p><a download="plan.xlsx" href="data:{_XLSX};base64,{content}">'
            "Download the workbook</a></p>"
        )

    def _production(self, plan: service.Plan) -> Table:
        table, notes = plan.to_frame(), self.outlook.notes if self.outlook else ()
        whole = table.to_numpy().max() >= 100
        caption = f"Units to make{' of the first five products' * (table.shape[1] > 5)}."
        more = [f"{len(notes) - 5:,} more are in outlook.notes."] * (len(notes) > 5)
        shown = table.iloc[:, :5].rename_axis("Period")
        formats = ",.0f" if whole else ".2f"
        return Table(shown, formats, caption=caption, notes=[*notes[:5], *more], max_rows=12)

    def _ipython_display_(self) -> None:
        if not build_format():
            display(self.widget)
        elif self.history is None or self.plan is None:
            raise InputError(f"The book needs a file that can be planned; got {self._name!r}.")
        else:
            settings = [(_SETTINGS[name][0], f"{w.value:,g}") for name, w in self._settings.items()]
            display(
                self._described(self.history),
                Table(pd.DataFrame(settings, columns=["Setting", "Value"])),
                self.plan.plot(),
                self._production(self.plan),
            )

    def __repr__(self) -> str:
        return console(f"Planner({self._name!r})")


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(";")]


def _reading_input(kind: str | list | tuple) -> widgets.Widget:
    if isinstance(kind, str):
        return widgets.Text(placeholder=kind, continuous_update=False)
    return widgets.Dropdown(options=[("" if v is None else repr(v), v) for v in kind], index=0)


def _row(label: str, widget: widgets.Widget) -> widgets.Widget:
    widget.tooltip = label
    return widgets.HBox([widgets.Label(label), widget]).add_class("planlib-live-control")


def _line(text: str, alert: bool = False) -> str:
    role = "alert" if alert else "status"
    return f'<p role="{role}" class="mathjax_ignore">{escape(text)}</p>'
