"""Solve a problem, or a Pyomo model that was built from one."""

from functools import partial
from typing import cast, overload

from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.types import Model
from planlib.robust._engine.feasibility import check_feasible
from planlib.robust._engine.formulation import build_model, expected_cost_model
from planlib.robust._engine.program import Program
from planlib.robust._engine.rounds import optimize, optimize_scaled
from planlib.robust._engine.tangents import FIRST_TANGENTS, TOLERANCE
from planlib.robust._engine.units import class_shares, natural_units
from planlib.robust.model import AnyProblem, ClassProblem, Problem
from planlib.robust.plan import ClassPlan, Plan, make_plan


@overload
def solve(problem: Problem, *, method: str = ...) -> Plan: ...
@overload
def solve(problem: ClassProblem, *, method: str = ...) -> ClassPlan: ...
@progress("Solving")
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
        return make_plan(problem, Program(problem).solve())
    if isinstance(problem, ClassProblem):
        class_shares(problem, least=1e-8)
    protection = "dual" if method == "dual" else "sorted"
    build = partial(build_model, protection=protection, tangents=FIRST_TANGENTS)
    return make_plan(problem, optimize_scaled(problem, build))


@progress("Solving")
def solve_model(model: Model) -> Plan | ClassPlan:
    """Solve a model from `build_model`, with whatever was added to it, and return its plan.

    Tangents are added as in `solve`, and the optimal values stay in the model's variables. The
    plan's cost, or its profit, is the value of the model's objective. The model is solved in the
    problem's own units, so keep its numbers between about 0.001 and a million.

    >>> from planlib import robust
    >>> model = robust.build_model(robust.paper.problem())
    >>> model.q[5].fix(0)  # the stage is shut in week 5: the model counts from 1
    >>> round(robust.solve_model(model).cost)
    201855
    """
    if not isinstance(getattr(model, "problem", None), AnyProblem):
        raise checks.refuse("model", "a Pyomo model from robust.build_model", model)
    # In the user's units HiGHS keeps its own tolerances, which reach 1e-6.
    allowed = max(TOLERANCE * natural_units(model.problem)[0], 1e-6)
    return make_plan(model.problem, optimize(model, allowed))


@progress("Solving")
def best_fixed_plan(problem: Problem) -> Plan:
    """The static plan (never revised) with the least expected cost for independent normal demand.

    The expected stock cost takes the place of the worst one, as tangents 0.05 standard deviations
    apart. So the plan's `cost` is a lower bound on the expected cost of every static plan, and for
    each period it misses this plan's own by at most 0.00013 (h + b) times the standard deviation
    of cumulative demand. The variability and the budget factor play no part.
    """
    checks.instance("problem", problem, Problem)
    return cast(Plan, make_plan(problem, optimize_scaled(problem, expected_cost_model)))
