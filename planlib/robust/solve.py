"""Solve a problem, or a Pyomo model that was built from one."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, overload

import numpy as np
import pyomo.environ as pyo

from planlib.core import checks
from planlib.core.errors import SolverError
from planlib.core.highs import Highs
from planlib.core.types import Array
from planlib.robust._engine.formulation import add_tangent, build_model
from planlib.robust._engine.matrix import OPTIONS
from planlib.robust._engine.program import MAX_ROUNDS, TOLERANCE, UNCONVERGED, Program
from planlib.robust.model import (
    AnyProblem,
    ClassProblem,
    Problem,
    check_feasible,
    class_shares,
    natural_units,
)
from planlib.robust.plan import ClassPlan, Plan, make_plan
from planlib.robust.stage import PER_PERIOD, missing_tangents, top_utilization


@overload
def solve(problem: Problem, *, method: str = ...) -> Plan: ...
@overload
def solve(problem: ClassProblem, *, method: str = ...) -> ClassPlan: ...
def solve(problem: AnyProblem, *, method: str = "direct") -> Plan | ClassPlan:
    """The plan with the least worst-case cost or, with classes, the most profit.

    Tangents are added until no output is above the clearing function by more than 1e-8 times
    the largest demand, protection or starting stock. Among equally good plans the default method
    takes those whose fulfilment rates are most even, and among these one whose WIP changes least
    from period to period. Read the plan's `warnings` before using it.

    Parameters
    ----------
    problem
        A `Problem` or a `ClassProblem`.
    method
        "direct" hands the linear program to HiGHS as arrays. "pyomo" solves the model of
        `build_model`, and "dual" the same model with the paper's dual form of the protection.
        These two reach the same optimum more slowly, and leave ties as HiGHS finds them.

    Raises
    ------
    InfeasibleError
        If a class's commitments exceed what its budget of uncertainty allows.

    Examples
    --------
    >>> from planlib import robust
    >>> stage = robust.Stage(capacity=120, lead_time=1, initial_wip=100, wip_cost=1,
    ...                      holding_cost=2, backlog_cost=18)
    >>> plan = robust.solve(robust.Problem(stage=stage, mean=[80, 100, 140], sd=10))
    >>> plan.production.round(1)
    array([ 96., 120., 120.])
    """
    checks.choice("method", method, ("direct", "pyomo", "dual"))
    check_feasible(problem)  # before any scaling, so that its message is in the user's units
    if method == "direct":
        return Program(problem).solve()
    if isinstance(problem, ClassProblem):
        class_shares(problem, least=1e-8)
    protection = "dual" if method == "dual" else "sorted"
    return solve_scaled(problem, partial(build_model, protection=protection, tangents=8))


def solve_model(model: Any) -> Any:
    """Solve a model from `build_model`, with whatever was added to it, and return its plan.

    Tangents are added as in `solve`, and the optimal values stay in the model's variables. The
    plan's cost, or its profit, is the value of the model's objective. The model is solved in the
    problem's own units, so keep its numbers between about 0.001 and a million.

    >>> from planlib import robust
    >>> model = robust.build_model(robust.paper.problem())
    >>> model.q[5].fix(0)  # the stage is shut in week 5
    >>> round(robust.solve_model(model).cost)
    201855
    """
    if not isinstance(getattr(model, "problem", None), AnyProblem):
        raise checks.refuse("model", "a Pyomo model from robust.build_model", model)
    # In the user's units HiGHS keeps its own tolerances, which reach 1e-6.
    allowed = max(TOLERANCE * natural_units(model.problem)[0], 1e-6)
    return make_plan(model.problem, *_optimize(model, allowed))


def _optimize(m: Any, allowed: float, **options: float) -> tuple[float, dict[str, Array], Any]:
    """The cost less any revenue, the values of the variables, and the prices."""
    stage, highs = m.problem.stage, Highs(m, mip_rel_gap=1e-9, **options)
    for _ in range(MAX_ROUNDS):
        objective = highs.solve()
        flows = {"releases": _values(m.r), "production": _values(m.q), "wip": _values(m.w)}
        wip = np.append(stage.initial_wip, flows["wip"])
        periods, utilizations = missing_tangents(stage, flows["production"], wip, allowed)
        if not len(periods):
            break
        for t, u in zip((periods + 1).tolist(), utilizations.tolist(), strict=True):
            if (t, u) not in m.clearing:
                add_tangent(m, t, u)
    else:
        raise SolverError(UNCONVERGED)
    sign = 1
    if isinstance(m.problem, ClassProblem):
        sign, flows["accepted"] = -1, _values(m.a).reshape(len(m.N), -1)
    if any(v.is_integer() for v in m.component_data_objects(pyo.Var)):
        return sign * objective, flows, None
    return sign * objective, flows, _prices(m, highs.duals(), sign)


def _values(variable: Any) -> Array:
    return np.array([entry.value for entry in variable.values()], dtype=float)


def _prices(m: Any, duals: dict[Any, float], sign: int) -> tuple[Array, Array]:
    def of(rows: Any) -> Array:
        return sign * np.array([duals.get(row, 0.0) for row in rows.values()])

    gain = -of(m.within_capacity) * top_utilization(m.problem.stage)
    for (t, u), dual in zip(m.clearing, of(m.clearing), strict=True):
        gain[t - 1] -= dual * u**2 / (1 - u)
    return gain, of(m.stock_balance)


def solve_scaled(problem: AnyProblem, build: Callable[[Any], Any]) -> Any:
    """Solve the Pyomo model that `build` makes of the problem in natural units, and scale back."""
    unit, money = natural_units(problem)
    divisors = dict.fromkeys([*PER_PERIOD, "price"], money) | dict.fromkeys(
        ["capacity", "initial_wip", "initial_inventory", "mean", "sd", "committed"], unit
    )

    def scaled(item: Any, **parts: Any) -> Any:
        fields = item.__dataclass_fields__.keys() & divisors.keys()
        return replace(item, **parts, **{f: getattr(item, f) / divisors[f] for f in fields})

    parts = {"stage": scaled(problem.stage)}
    if isinstance(problem, ClassProblem):
        parts["classes"] = [scaled(group) for group in problem.classes]
    model = build(scaled(problem, **parts))
    objective, flows, (gain, marginal) = _optimize(model, TOLERANCE, **OPTIONS)
    flows = {name: values * unit for name, values in flows.items()}
    return make_plan(problem, objective * unit * money, flows, (gain * money, marginal * money))
