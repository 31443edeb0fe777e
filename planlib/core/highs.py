"""The one place where a Pyomo model is handed to HiGHS, and the way to interrupt HiGHS."""

import signal
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from difflib import get_close_matches
from math import inf
from threading import RLock, current_thread, main_thread
from typing import Any, cast

import highspy
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import Results, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError
from pyomo.contrib.solver.solvers import highs as interface

from planlib.core import magnitudes
from planlib.core.errors import InfeasibleError, InputError, SolverError, warn
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.types import Expression, Model

_ONE_AT_A_TIME = RLock()
_OPTIMAL = TerminationCondition.convergenceCriteriaSatisfied
_NO_PLAN = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_NO_END = (TerminationCondition.unbounded, TerminationCondition.infeasibleOrUnbounded)
_AT_LIMIT = ("maxTimeLimit", "iterationLimit", "objectiveLimit")
_SECONDS_TO_EXPLAIN = 30.0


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

    caveat = ""  # what may have spoilt the last answer
    rows_with_caveats: Sequence[Expression] = ()  # the constraints with such numbers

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

    def has_values(self) -> bool:
        """Whether the last run found a plan. Pyomo 6.10 would count an infeasible one too."""
        status = self._solver_model.getInfo().primal_solution_status
        return status == highspy.kSolutionStatusFeasible

    def integers(self) -> list[Expression]:
        return [variable for variable, *_ in self._vars.values() if variable.is_integer()]

    def _around_run(self, *_: object, **__: object) -> AbstractContextManager[None]:
        return nullcontext() if self._solver_model is None else interruptible(self._solver_model)


class _Checked(_Silent):
    """Checks each number that is new or may have changed, and keeps the first `caveat`."""

    _limits: dict[str, Any] = magnitudes.LIMITS

    def solve(self, model: Model, **options: object) -> Results:
        self._limits = magnitudes.LIMITS | cast(dict, options["solver_options"])
        return super().solve(model, **options)

    def _add_constraints(self, cons: list[Expression]) -> None:
        new = [row for row in cons if list(magnitudes.row_caveats(row, self._limits))]
        self.rows_with_caveats = [*self.rows_with_caveats, *new]
        for row in cons:
            lower, _, upper = row.to_bounded_expression()
            if (lower is not None and row.lb is None) or (upper is not None and row.ub is None):
                # Pyomo forgets an infinite bound, which may change. So it is to add the row again.
                self._active_constraints[row] = None
        super()._add_constraints(cons)

    def _set_objective(self, obj: Expression) -> None:
        list(magnitudes.cost_caveats(obj, self._limits))
        super()._set_objective(obj)

    def _solve(self) -> Results:
        limits = self._limits
        rows = dict.fromkeys(self.rows_with_caveats) | self._mutable_helpers
        rows = [row for row in rows if row in self._active_constraints]
        by_row = {row: list(magnitudes.row_caveats(row, limits)) for row in rows}
        self.rows_with_caveats = [row for row in rows if by_row[row]]
        caveats = [text for texts in by_row.values() for text in texts]
        caveats += magnitudes.cost_caveats(self._objective, limits)
        for variable, *_ in self._vars.values():
            caveats += magnitudes.bound_caveats(variable, limits)
        self.caveat = caveats[0] if caveats else ""
        if limits.get("threads"):
            highspy.Highs.resetGlobalScheduler(True)  # it keeps the count of the first solve
        if "time_limit" in limits and not self.integers():
            # For an LP, HiGHS counts the time of all earlier solves too.
            earlier = self._solver_model.getRunTime()
            self._active_config.solver_options["time_limit"] = float(limits["time_limit"]) + earlier
        return super()._solve()


class Highs:
    """Solves one model, and solves it again from the last basis after it has changed.

    Keyword arguments are HiGHS options, such as `mip_rel_gap=0` or `time_limit=60`. Threads may
    solve a model each. They take turns.

    Attributes
    ----------
    bound
        After `solve`: no plan has a better objective than this. It may be infinite at a limit.
    gap
        The distance from the objective to `bound`, as a share of the objective.
    """

    _interface: type[_Silent] = _Checked

    def __init__(self, model: Model, **options: object) -> None:
        _check_options(options)
        self.model, self._solver = model, self._interface()
        self._options: dict[str, Any] = options
        self._results: Results | None = None
        self.bound: float | None = None
        self.gap: float | None = None

    @progress("Solving")
    def solve(self, best_found: bool = False) -> float:
        """Load the optimal values into the model's variables and return the objective.

        With `best_found`, a run that stops at a limit loads the best plan that it has found.
        """
        self._results = self.bound = self.gap = None
        try:
            results = self._solver.solve(self.model, solver_options=self._options)
        except InputError:
            self._solver = self._interface()  # the old one holds only a part of the model
            raise
        condition, caveat = results.termination_condition, self._solver.caveat
        wanted = condition == _OPTIMAL or (best_found and condition.name in _AT_LIMIT)
        if not (wanted and self._solver.has_values() and results.incumbent_objective is not None):
            kind, message = self._failure(results)
            raise kind(f"{message} {caveat}".strip())
        results.solution_loader.load_vars()
        objective = self._confirmed(results)
        if caveat:
            warn(caveat)
        self.bound, self.gap = self._bound_and_gap(results, objective)
        self._results = results if condition == _OPTIMAL else None
        return objective

    def duals(self) -> dict[Expression, float]:
        """For each constraint of an LP, the change in the objective per unit of its bound."""
        if self._results is None:
            raise SolverError("There are no duals, since the last solve() found no optimum.")
        try:
            return dict(self._results.solution_loader.get_duals())
        except NoDualsError:
            raise SolverError("A model with integer variables has no duals.") from None

    def _bound_and_gap(self, results: Results, objective: float) -> tuple[float, float]:
        bound = results.objective_bound
        if results.termination_condition != _OPTIMAL and not self._solver.integers():
            bound = -inf * _objectives(self.model)[0].sense
        distance = abs(objective - bound)
        return float(bound), distance and (distance / abs(objective) if objective else inf)

    def _confirmed(self, results: Results) -> float:
        """The objective, once the plan is seen to hold with whole numbers and every coefficient.

        HiGHS takes 1e-7 as a whole number, which a big M turns into production with no setup.
        """
        objective = float(results.incumbent_objective)
        whole = [v for v in self._solver.integers() if not v.fixed]
        for variable in whole:
            variable.set_value(float(round(variable.value)), skip_validation=True)
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        if (row := _broken(rows if whole else self._solver.rows_with_caveats)) is None:
            return objective
        for variable in whole:
            variable.fix(skip_validation=True)
        try:
            again = _Silent().solve(self.model)
        finally:
            for variable in whole:
                variable.unfix()
        if again.termination_condition == _OPTIMAL:
            again.solution_loader.load_vars()
            mended = float(again.incumbent_objective)
            allowed = float(self._options.get("mip_rel_gap", 1e-4)) + 1e-6
            gap = self._bound_and_gap(results, mended)[1]
            good = gap <= allowed or abs(mended - objective) < 1e-5
            at_limit = results.termination_condition != _OPTIMAL  # then no optimum is promised
            if (good or at_limit) and _broken(self._solver.rows_with_caveats) is None:
                return mended
        cause = self._solver.caveat or (
            "HiGHS takes a value within 1e-6 of a whole number as whole, and a large coefficient "
            f"makes that error large. {magnitudes.SMALLER_M}"
        )
        raise SolverError(f"The plan that HiGHS found breaks constraint {row.name}. {cause}")

    def _failure(self, results: Results) -> tuple[type[Exception], str]:
        condition = results.termination_condition
        crashed = condition == TerminationCondition.error and self._solver.integers()
        trial = self._has_plan() if condition in _NO_END or crashed else None
        if condition == TerminationCondition.provenInfeasible or trial is False:
            return InfeasibleError, self._why_infeasible()
        if trial and not crashed:
            return SolverError, (
                "The model is unbounded: its objective can improve without end. Look for a "
                "missing bound or constraint, or a cost with the wrong sign."
            )
        if not _objectives(self.model):
            return SolverError, "The model has no active objective."
        if condition == _OPTIMAL:
            return SolverError, "HiGHS found no accurate solution; the model is badly scaled."
        message = f"HiGHS stopped without an optimal solution ({condition.name})."
        if condition.name not in _AT_LIMIT:
            return SolverError, message
        if not self._solver.has_values():
            return SolverError, f"{message} It had found no plan yet, so raise the limit."
        gap = self._bound_and_gap(results, objective := results.incumbent_objective)[1]
        return SolverError, (
            f"{message} Its best plan has the objective {objective:,.6g} and a gap of {gap:.2%}. "
            "To accept the best plan at a limit, call solve(best_found=True)."
        )

    def _why_infeasible(self) -> str:
        """Constraints may carry a `hint`, which is given if the model has a plan without them."""
        message = "No values of the variables meet all of the model's constraints."
        rules = self.model.component_objects(pyo.Constraint, active=True)
        suspects = [rule for rule in rules if hasattr(rule, "hint")]
        hint = suspects[0].hint if suspects and self._has_plan(without=suspects) else ""
        if self._solver.integers() and self._has_plan(relaxed=True):
            message += " Fractional values would, so the integer variables are the cause."
            hint = hint or "Look for an equation with a fraction in it."
        return f"{message} {hint}".strip()

    def _has_plan(self, relaxed: bool = False, without: Sequence[Expression] = ()) -> bool | None:
        """Whether the constraints can be met; None if HiGHS cannot tell in time."""
        trial = self.model.clone()
        for part in *_objectives(trial), *map(trial.find_component, without):
            part.deactivate()
        if relaxed:
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(trial)
        seconds = self._options.get("time_limit", _SECONDS_TO_EXPLAIN)
        for presolve in "choose", "off":  # in HiGHS 1.11 it fails on some infeasible equations
            options = {"time_limit": seconds, "presolve": presolve}
            condition = _Silent().solve(trial, solver_options=options).termination_condition
            if condition != TerminationCondition.error:
                break
        return False if condition in _NO_PLAN else condition == _OPTIMAL or None


class Unchecked(Highs):
    """For an engine that scales its own model. It is faster, and does not look at the numbers."""

    _interface = _Silent


def _objectives(model: Model) -> list[Expression]:
    return list(model.component_data_objects(pyo.Objective, active=True))


def _broken(rows: Iterable[Expression]) -> Expression | None:
    """The first constraint that the variables' values miss by more than HiGHS's tolerance."""
    return next((row for row in rows if min(row.lslack(), row.uslack()) < -1e-5), None)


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
