"""The form as a whole: its settings, and the plan and the backtest that they give."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd
from IPython.display import display

from planlib import service
from planlib.book.building import build_format
from planlib.book.explorer import STYLE, button_for, labelled, line, show_live
from planlib.book.planner.demand import Demand
from planlib.book.planner.fields import SETTINGS
from planlib.book.planner.parts import lines, plain
from planlib.book.planner.products import Products
from planlib.book.planner.report import Report, verdict
from planlib.book.planner.upload import SCRIPT
from planlib.core.errors import InfeasibleError, InputError, SolverError
from planlib.core.inputs import checks
from planlib.core.output.display import Table
from planlib.core.output.text import console
from planlib.data import Backtest, Forecast, backtest, forecast
from planlib.data.forecasts import MAX_HORIZON, MAX_VALUES, MIN_PERIODS
from planlib.data.outlooks import roll_forward

COVER = 0.25  # the periods of demand that are in stock where none is given
_STYLE = STYLE + (files(__package__) / "form.css").read_text("utf-8")
_FAULTS = InputError, InfeasibleError, SolverError
_REPLAN = "Plan again every period"
_CAPACITIES = "capacity", "overtime"
_GENERAL = "service_level", "holding_cost"  # settings that a product's own value replaces
_BACKTEST = (
    "The backtest uses the values above, with two exceptions. It starts in the past, so it takes "
    "a safety stock and open orders for the lead time in place of your stock and open orders. And "
    "it always plans again every period."
)


class Planner:
    """A form that reads a demand file, shows how it was read, and plans production from it.

    Parameters
    ----------
    path
        The file to start with. Another can be typed in or uploaded.
    replan
        Whether the form starts with a plan whose first period alone will be carried out. Its later
        periods are then the outlook of `data.roll_forward`.

    Attributes
    ----------
    history, outlook, plan
        The demand table, its forecast and the `service.Plan`. Each is None until the form has one.
    backtest
        Likewise, the replay of the history's last periods with the form's costs and capacities.
    """

    def __init__(self, path: str | Path = "", *, replan: bool = False) -> None:
        self.history: pd.DataFrame | None = None
        self.outlook: Forecast | None = None
        self.plan: service.Plan | None = None
        self.backtest: Backtest | None = None
        self._demand = Demand(path, self._read)
        self._products = Products(self._demand, self._changed)
        self._settings = {name: widgets.Text(field.start) for name, field in SETTINGS.items()}
        self._replan = widgets.Checkbox(replan, indent=False)
        self._button = button_for("Plan", self._solve)
        self._button.button_style = "primary"
        self._replay_button = button_for("Backtest", self._replay)
        self._outcome = widgets.HTML().add_class("planlib-planner-outcome")
        self._verdict = widgets.HTML().add_class("planlib-planner-verdict")
        *settings, replayed = (labelled(SETTINGS[n].label, w) for n, w in self._settings.items())
        sections = {
            "1. Demand": [self._demand.widget],
            "2. Settings": [*settings, labelled(_REPLAN, self._replan)],
            "3. Products": [self._products.widget],
            "4. Plan": [self._button, self._outcome],
            "5. Backtest": [widgets.HTML(_BACKTEST), replayed, self._replay_button, self._verdict],
        }
        children = [widgets.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"})]
        for title, section in sections.items():
            children += [widgets.HTML(f"<h4>{title}</h4>"), *section]
        self.widget = widgets.VBox(children).add_class("planlib-planner")
        for name, widget in (*self._settings.items(), ("replan", self._replan)):
            widget.observe(self._forget_backtest if name == "replayed" else self._changed, "value")
        self._demand.open()
        self._solve()

    def _read(self) -> None:
        self.history, self.outlook = self._demand.found.table, None
        self._products.read({})

    def _forget_backtest(self, _change: object = None) -> None:
        self.backtest, self._verdict.value = None, ""

    def _changed(self, _change: object = None) -> None:
        """Forget the results, and suggest values in grey. No field's own text is ever changed."""
        self.plan, self._outcome.value = None, ""
        self._forget_backtest()
        self._button.disabled = self._replay_button.disabled = self.history is None
        self._products.suggest(**{name: self._settings[name].value for name in _GENERAL})
        if self.history is not None:
            with suppress(InputError):  # Plan and Backtest report it
                for name, value in self._suggested(self.history).items():
                    self._settings[name].placeholder = f"{value:.12g}"

    def _suggested(self, history: pd.DataFrame) -> dict[str, float]:
        load = history.tail(12).mean() @ self._products.values()["usage"].fillna(1)
        usual, replayed = float(f"{load:.3g}"), min(12, max(len(history) // 3, 1))
        return {"capacity": usual, "overtime": float(f"{usual / 4:.3g}"), "replayed": replayed}

    def _given(self, history: pd.DataFrame, unused: str = "") -> dict[str, Any]:
        """The checked settings."""
        suggested = self._suggested(history)
        texts = {name: w.value.strip() for name, w in self._settings.items() if name != unused}
        return {
            name: SETTINGS[name].read(text) if text or name not in suggested else suggested[name]
            for name, text in texts.items()
        }

    def _table(self, given: dict[str, Any]) -> pd.DataFrame:
        return self._products.values().fillna(
            {name: given[name] for name in _GENERAL} | {"usage": 1}
        )

    def _solve(self) -> None:
        self.plan = None
        self._run(self._planned, self._outcome, "Forecasting and planning…", "plan")

    def _replay(self) -> None:
        self.backtest = None
        self._run(self._replayed, self._verdict, "Replaying the history…", "backtest")

    def _run(
        self, work: Callable[[pd.DataFrame], str], box: widgets.HTML, doing: str, noun: str
    ) -> None:
        if self.history is None:
            return
        box.value = line(doing)
        # JupyterLab sends a callback's warnings and exceptions to a hidden log, so say them here.
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                shown = work(self.history)
            said = [plain(str(w.message)) for w in caught if w.category is UserWarning]
            box.value = lines(dict.fromkeys(self._demand.found.guesses + said), alert=True) + shown
        except Exception as error:
            box.value = line(f"There is no {noun}. {error}", alert=True)
            if not isinstance(error, _FAULTS):
                raise

    def _planned(self, history: pd.DataFrame) -> str:
        given = self._given(history, unused="replayed")
        count, lead, table = given["horizon"], given["lead_time"], self._table(given)
        most = min(MAX_HORIZON, int((MAX_VALUES / len(table)) ** 0.5))
        checks.integer("Periods to plan and lead time together", count + lead, at_most=most)
        if self.outlook is None or len(self.outlook.mean) != count + lead:
            self.outlook = forecast(history, count + lead)
        mean, assumed = self.outlook.mean, table["initial_inventory"].isna()
        coming = mean.iloc[:lead].sum() * assumed
        table = table.fillna({"initial_inventory": COVER * mean.iloc[0], "open_orders": coming})
        inputs = _factory(given, table)
        inputs["initial_inventory"] = table["initial_inventory"] + table["open_orders"]
        demand = self.outlook.for_service(replan=self._replan.value, lead_time=lead)
        plan = service.solve(service.Problem(**demand, **inputs))
        if plan.note:  # the last period's plan must look as far ahead as the first one's
            longer = forecast(history, min(2 * count - 1 + lead, most))
            rolled = roll_forward(longer, count, horizon=count, lead_time=lead, **inputs)
            plan = replace(rolled, shadow_prices=plan.shadow_prices)
        found, settings = self._demand.found, {"Demand file": self._demand.file.name}
        settings |= {SETTINGS[name].label: value for name, value in given.items()}
        settings[_REPLAN] = "yes" if self._replan.value else "no"
        notes = [*found.guesses, *found.notes, *self._products.notes]
        empty = {n: given[n] for n in _CAPACITIES if not self._settings[n].value.strip()}
        self._report = Report(plan, table, assumed, empty, self.outlook, settings, notes)
        self.plan = plan
        return self._report.html()

    def _replayed(self, history: pd.DataFrame) -> str:
        given, most = self._given(history), len(history) - MIN_PERIODS
        lead, label = given["lead_time"], SETTINGS["replayed"].label
        if most <= lead:
            raise InputError(f"It needs a history of more than {MIN_PERIODS + lead} periods.")
        periods = checks.integer(label, given["replayed"], at_least=lead + 1, at_most=most)
        inputs = _factory(given, self._table(given)) | {"horizon": given["horizon"] + lead}
        self.backtest = backtest(history, periods, lead_time=lead, **inputs)
        return verdict(self.backtest)

    def _ipython_display_(self) -> None:
        if not build_format():
            show_live(self.widget, script=SCRIPT)
        elif self.plan is None:
            name = self._demand.file.name
            raise InputError(f"The book needs a file that can be planned; got {name!r}.")
        else:
            report = self._report
            settings = pd.DataFrame(list(report.settings.items())[1:], columns=["Setting", "Value"])
            shown = Table(settings, ",g", notes=[*report.alerts(), *report.headline()])
            now = Table(report.first(), ",.12g", caption="What to make now.")
            display(self._demand.described(), shown, now, report.figure())

    def __repr__(self) -> str:
        return console(f"Planner({self._demand.file.name!r})")


def _factory(given: dict[str, Any], products: pd.DataFrame) -> dict[str, Any]:
    """The arguments that a plan and a backtest share."""
    return {
        "holding_cost": products["holding_cost"],
        "service_level": products["service_level"] / 100,
        "usage": products["usage"],
        "sources": [
            service.Source(given["unit_cost"], given["capacity"], name="regular time"),
            service.Source(given["overtime_cost"], given["overtime"], name="overtime"),
        ],
    }
