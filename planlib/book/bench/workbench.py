"""A form for any model's problem, which solves and simulates it again at every change."""

import warnings
from html import escape
from importlib import import_module
from importlib.resources import files
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from scipy import stats

from planlib.book.bench.calls import Name, call, evaluate, write
from planlib.book.bench.fields import label, titled
from planlib.book.bench.form import Form
from planlib.book.bench.models import MODELS, PROBLEM
from planlib.book.bench.report import Report
from planlib.book.building import build_format
from planlib.book.explorer import STYLE, button_for, line, show_live
from planlib.core.errors import InfeasibleError, InputError, SolverError
from planlib.core.inputs import checks
from planlib.core.types import Input

_STYLE = STYLE + files("planlib.book").joinpath("static/bench.css").read_text(encoding="utf-8")
_LISTS = (
    " A cost, a capacity or a demand takes one number for all periods, or a list: 80, 100, 120. "
    "If you change the number of periods, each list is cut, or its last number is repeated."
)
_RELOADED = (
    "\nThat resets the form. After a reload, run `bench` in a new cell to keep your entries."
)
_STILL = (
    "This is the workbench's first plan. To get its form, run this page as a notebook, as the "
    "front page explains."
)


class Workbench:
    """A form for a problem, beside its plan and a simulation. Make one with `workbench`.

    Attributes
    ----------
    problem, result, simulation
        They follow the form. Each is None while bad or infeasible input stands in its way.
    code
        Python that defines those of the three that there are. For an input that cannot be written
        out, such as a function of your own, it refers to `original`.
    original
        The problem that the form started from.
    """

    def __init__(self, problem: Input) -> None:
        if type(problem) not in MODELS:
            raise checks.refuse(
                "problem", "a Problem of one of the models, or a ClassProblem", problem
            )
        self.original, self._model = problem, MODELS[type(problem)]
        self._report: Report | None = None
        self._kept: Report | None = None
        self._outcome = widgets.HTML().add_class("planlib-bench-outcome")
        self._listing = widgets.HTML().add_class("planlib-bench-code")
        self._keep = button_for("Keep for comparison", self._pin)
        self._show_code = widgets.ToggleButton(description="Show the code")
        self._show_code.observe(lambda _: self._list(), "value")
        self._columns = widgets.HBox().add_class("planlib-bench-columns")
        buttons = widgets.HBox([self._keep, self._show_code, button_for("Reset", self._reset)])
        how = "Change a field and press Enter." + _LISTS * hasattr(problem, "periods")
        heading = widgets.HTML(f"<style>{_STYLE}</style>{line(how)}")
        self.widget = widgets.VBox([heading, buttons, self._listing, self._columns])
        self.widget.add_class("planlib-bench")
        self._reset()

    def _reset(self) -> None:
        self._form, self._kept = Form(self._model.form(self.original), self._refresh), None
        self._columns.children = self._form.widget, self._outcome
        self._refresh()

    def _pin(self) -> None:
        if self._report:
            self._kept = self._report
            self._outcome.value = self._report.html(self._kept)

    def _list(self) -> None:
        listing = f'<pre class="mathjax_ignore">{escape(self.code)}</pre>'
        self._listing.value = listing if self._show_code.value and self.code else ""

    def _refresh(self) -> None:
        self.widget.add_class("planlib-busy")
        self.problem = self.result = self.simulation = self._report = None
        self.code, shown, fault = "", "", "The work was interrupted."
        try:
            self._report = self._solve()
            shown, fault = self._report.html(self._kept), ""
        except (InputError, InfeasibleError, SolverError) as error:
            fault = str(error)
        except Exception as error:
            # JupyterLab sends a callback's exception to a hidden log, so say it here as well.
            fault = f"{type(error).__name__}: {error}"
            raise
        finally:
            self._outcome.value = shown or line(f"There is no plan. {fault}", alert=True)
            self._keep.disabled = not shown
            self._form.mark(fault)
            self._list()
            self.widget.remove_class("planlib-busy")

    def _solve(self) -> Report:
        package, parts = self._model.package, self._form.parts
        names: dict[str, Any] = {"stats": stats, package: import_module(f"planlib.{package}")}
        lines = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            problem, solve, options = self._model.calls(parts, self.original)
            simulate = call(f"{package}.simulate", PROBLEM, Name("result"), **options)
            for name, step in {"problem": problem, "result": solve, "simulation": simulate}.items():
                names[name] = evaluate(step, names)
                setattr(self, name, names[name])
                lines.append(write(step, f"{name} = "))
                self.code = _program(package, "\n".join(lines))
            result, simulation = names["result"], names["simulation"]
            targets = list(self._model.targets(result, simulation))
        inputs = {
            row: (title, {label(name): f.text for name, f in row.fields.items() if f.used})
            for row, title in titled(parts).items()
        }
        notes = [*getattr(result, "warnings", ()), *(str(warning.message) for warning in caught)]
        return Report(inputs, result, simulation, targets, list(dict.fromkeys(notes)))

    def _ipython_display_(self) -> None:
        if not build_format():
            show_live(self.widget, _RELOADED)
        elif self._report is None:
            raise InputError("The book needs a workbench that starts from a feasible problem.")
        else:
            display({"text/markdown": f"*{_STILL}*", "text/plain": _STILL}, raw=True)
            display(self._report.result.plot())

    def __repr__(self) -> str:
        return f"Workbench({self.result!r})"


def workbench(problem: Input) -> Workbench:
    """A form in which every input of a model's problem can be changed, and its size too."""
    return Workbench(problem)


def _program(package: str, body: str) -> str:
    imports = {"pd.": "import pandas as pd\n", "stats.": "from scipy import stats\n"}
    start = "".join(text for prefix, text in imports.items() if prefix in body)
    note = "# First set `original` to the workbench's `.original`.\n" * ("original." in body)
    return f"{start}\nfrom planlib import {package}\n\n{note}{body}\n".lstrip()
