"""The one place where a Pyomo model is handed to HiGHS, and the way to interrupt HiGHS."""

import signal
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from difflib import get_close_matches
from threading import RLock, current_thread, main_thread
from typing import Any

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import Results, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError
from pyomo.contrib.solver.solvers import highs as interface

from planlib.core import checks
from planlib.core.errors import InfeasibleError, InputError, SolverError
from planlib.core.progress import progress
from planlib.core.types import Expression, Model

_ONE_AT_A_TIME = RLock()
_NO_PLAN = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


@contextmanager
def interruptible(highs: highspy.Highs) -> Iterator[None]:
    """Let Ctrl-C stop a run of HiGHS. It is held back until then, as an exception would crash it.

    Python sees a signal only when HiGHS calls back, which the simplex method does at every step.
    """
    usual = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or not callable(usual):
        yield
        return
    pressed: list[tuple] = []

    def ask(event: "highspy.HighsCallbackEvent") -> None:
        event.interrupt(bool(pressed))

    hooks = highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt
    signal.signal(signal.SIGINT, lambda *details: pressed.append(details))
    try:
        for hook in hooks:
            hook.subscribe(ask)
        yield
    finally:
        for hook in hooks:
            hook.unsubscribe(ask)
        signal.signal(signal.SIGINT, usual)
        if pressed:
            usual(*pressed[0])


class _Silent(interface.Highs):
    """Pyomo would redirect the whole process's output, which hangs threads and loses their lines.

    This switches HiGHS's own output off instead, and listens for Ctrl-C in its place.
    """

    def add_block(self, block: Model) -> None:
        self._solver_model.setOptionValue("output_flag", False)
        super().add_block(block)

    def solve(self, model: Model, **options: object) -> Results:
        with _ONE_AT_A_TIME:
            capture, interface.capture_output = interface.capture_output, self._around_run
            try:
                return super().solve(
                    model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    **options,
                )
            finally:
                interface.capture_output = capture

    def _around_run(self, *_: object, **__: object) -> AbstractContextManager[None]:
        return nullcontext() if self._solver_model is None else interruptible(self._solver_model)


class Highs:
    """Solves one model, and solves it again from the last basis after it has changed.

    Keyword arguments are HiGHS options, such as `mip_rel_gap=0`. Threads may solve a model each.
    They take turns.
    """

    def __init__(self, model: Model, **options: object) -> None:
        _check_options(options)
        self.model, self._options, self._solver = model, options, _Silent()
        self._results: Results | None = None

    @progress("Solving")
    def solve(self) -> float:
        """Load the optimal values into the model's variables and return the objective."""
        self._results = None
        results = self._solver.solve(self.model, solver_options=self._options)
        condition = results.termination_condition
        if condition == TerminationCondition.provenInfeasible:
            raise InfeasibleError(self._why_infeasible())
        if condition != TerminationCondition.convergenceCriteriaSatisfied:
            raise SolverError(f"HiGHS stopped without an optimal solution ({condition.name}).")
        if results.incumbent_objective is None:
            raise SolverError("HiGHS found no accurate solution; the model is badly scaled.")
        results.solution_loader.load_vars()
        self._results = results
        return float(results.incumbent_objective)

    def duals(self) -> dict[Expression, float]:
        """For each constraint of an LP, the change in the objective per unit of its bound."""
        if self._results is None:
            raise SolverError("There are no duals, since the last solve() found no optimum.")
        try:
            return dict(self._results.solution_loader.get_duals())
        except NoDualsError:
            raise SolverError("A model with integer variables has no duals.") from None

    def _why_infeasible(self) -> str:
        message = "No values of the variables meet all of the model's constraints."
        if not any(v.is_integer() for v in self.model.component_data_objects(pyo.Var)):
            return message
        relaxed = self.model.clone()
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(relaxed)
        if _Silent().solve(relaxed).termination_condition in _NO_PLAN:
            return message
        hint = getattr(self.model, "integer_hint", "Look for an equation with a fraction in it.")
        return f"{message} Fractional values would, so the integer variables are the cause. {hint}"


def _check_options(options: dict[str, Any]) -> None:
    """Pyomo passes options on without looking at HiGHS's answer."""
    trial = highspy.Highs()
    trial.setOptionValue("output_flag", False)
    for name, value in options.items():
        if trial.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            near = get_close_matches(name, dir(highspy.HighsOptions), 1)
            guess = f" Did you mean {near[0]!r}?" if near else ""
            raise InputError(f"HiGHS has no option {name!r}.{guess}")
        try:
            accepted = trial.setOptionValue(name, value) == highspy.HighsStatus.kOk
        except TypeError:
            accepted = False
        if not accepted:
            raise checks.refuse(name, "a value that HiGHS allows for this option", value)
