"""The ways to get a plan."""

from dataclasses import replace

import numpy as np

from planlib.core.errors import InfeasibleError, InputError
from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.types import Model, PerProduct
from planlib.service._engine import lp
from planlib.service._engine.ending import formulate, missing_capacity
from planlib.service._engine.exchange import exchange
from planlib.service._engine.optimum import TOLERANCE, optimise, shadow_prices
from planlib.service._engine.program import Program
from planlib.service.model import Problem, arranged, reference_production
from planlib.service.plan import Plan, priced

TERMINAL_HINT = (
    "Without the terminal constraint the model has a plan. That constraint makes supply end "
    "exactly at the targets, or as near as capacity allows. Build the model from a problem with "
    "terminal='free', and with hard=True if supply must reach the targets."
)


@progress("Solving")
def solve(problem: Problem, method: str = "auto", *, tolerance: float = TOLERANCE) -> Plan:
    """The cheapest plan, with a lower bound that proves it.

    Parameters
    ----------
    problem
        What to plan.
    method
        "interior" is the fast interior-point method. "lp" is the Pyomo model with cutting planes,
        for at most 20,000 products × periods. "auto" takes the first if it succeeds, and otherwise
        the second. "exchange" is the paper's algorithm, which may stop above the optimum:
        compare its cost with its lower bound.
    tolerance
        How far the cost may lie above the lower bound, as a share of the cost. Each product's own
        cost, with capacity at its shadow price, is as near its own bound, however small the
        product. Where the optimum is next to 0, rounding may leave a further gap, of at most 1e-9
        of what a period's demand costs to make and hold.

    Raises
    ------
    InfeasibleError
        If hard service levels cannot be met.
    SolverError
        If the method cannot prove its plan.

    Examples
    --------
    >>> from scipy import stats
    >>> from planlib import service
    >>> problem = service.Problem(
    ...     demand=stats.norm([[100, 100, 100]], 20), holding_cost=1, service_level=0.9,
    ...     sources=[service.Source(10, capacity=[200, 0, 200]), service.Source(30)])
    >>> plan = service.solve(problem)
    >>> plan.production.round(1)
    array([[200. ,   0. , 144.4]])
    >>> round(plan.cost - plan.lower_bound, 3)
    0.0
    """
    checks.instance("problem", problem, Problem)
    checks.choice("method", method, ("auto", "interior", "lp", "exchange"))
    tolerance = checks.number("tolerance", tolerance, at_least=1e-10, at_most=0.1)
    program = _program_of(problem)
    if method == "exchange":
        production, trace = exchange(program)
        bound = optimise(program, "auto", tolerance)[0].bound[0]
        proof = {"lower_bound": bound, "iterations": len(trace), "trace": trace}
        return priced(problem, program, production, method, **proof)
    found, method = optimise(program, method, tolerance)
    prices = shadow_prices(program, found.duals)
    proof = {"lower_bound": found.bound[0], "iterations": found.iterations, "shadow_prices": prices}
    return priced(problem, program, found.production[0], method, **proof)


def _program_of(problem: Problem) -> Program:
    """The one form in which the engine sees a problem. It always has a solution."""
    program = Program.of(problem)
    if problem.hard and (missing := missing_capacity(program)[0]).any():
        amounts = " and ".join(
            f"{extra:,.6g} more units of {resource}"
            for resource, extra in zip(problem.resources, missing.sum(axis=1), strict=True)
            if extra
        )
        raise InfeasibleError(
            f"The hard service levels cannot all be met. That would take {amounts}, the first of "
            f"them by period {problem.periods[missing.any(axis=0).argmax()]}. With hard=False the "
            "plan may miss them, and is charged a shortage cost."
        )
    return formulate(program)


@progress("Evaluating")
def evaluate(problem: Problem, production: PerProduct) -> Plan:
    """The costs and service levels of any production, products × periods.

    A table with labels, such as a plan's own `to_frame()`, may have its periods on either side.
    The terminal constraint and hard targets are not enforced, and load beyond all capacity is
    reported as the plan's `overload`.
    """
    checks.instance("problem", problem, Problem)
    production = arranged(problem, "production", production)
    production = np.atleast_2d(checks.array("production", production, at_least=0))
    if production.shape != problem.shape:
        raise InputError(f"production must have the shape {problem.shape}; got {production.shape}.")
    return priced(problem, Program.of(problem), production, "given")


@progress("Evaluating")
def reference_plan(problem: Problem) -> Plan:
    """The plan that follows every period's target and ignores capacity.

    It makes nothing while supply is above the target, since production cannot be negative.
    """
    production = reference_production(checks.instance("problem", problem, Problem))
    return replace(evaluate(problem, production), method="reference")


@progress("Building")
def build_model(problem: Problem, tangents: int = 30) -> Model:
    """The problem as a Pyomo linear program, to read and extend.

    Its variables are `production`, `supply` and `stock_cost` by product and period, and `drawn` by
    source and period, all counted from 0 (`robust.build_model` counts from 1). Its objective is
    `cost`. Each convex cost is replaced by about `tangents` lines under it, so the optimum is a
    lower bound; `evaluate` gives the true cost of its production.

    To plan whole units, give `production` an integer domain and use ``terminal="free"``. The other
    settings make supply end exactly at targets, which are seldom whole numbers. An added constraint
    may make those targets impossible too; `Highs` then says so.
    """
    program = _program_of(checks.instance("problem", problem, Problem))
    tangents = checks.integer("tangents", tangents, at_least=1, at_most=1000)
    lp.check_size(program)
    model = lp.linear_model(program)
    if problem.terminal == "free":
        model.end.deactivate()  # with whole units or lots, a plan may need to pass that level
    else:
        model.end.hint = getattr(model, "total", model.end).hint = TERMINAL_HINT
    for intercept, slope in lp.first_lines(program, tangents):
        lp.add_cuts(model, intercept, slope)
    return model
