"""The ways to get a plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from planlib.core import checks
from planlib.core.errors import InputError, SolverError
from planlib.core.types import Array
from planlib.service._engine import interior, lp
from planlib.service._engine.ending import following, forced_output, program_of
from planlib.service._engine.exchange import exchange
from planlib.service._engine.program import Duals, Program, Solution
from planlib.service.model import Problem, arranged
from planlib.service.plan import Plan, priced

TOLERANCE = 1e-8
CAUTIONS = (1.0, 1e3, 1e-2)  # a degenerate problem that defeats one start seldom defeats the next


def solve(problem: Problem, method: str = "auto", *, tolerance: float = TOLERANCE) -> Plan:
    """The cheapest plan, with a lower bound that proves it.

    Parameters
    ----------
    problem
        What to plan.
    method
        "interior" is the fast interior-point method, for continuous or certain demand. "lp" is
        the Pyomo model with tangent cuts, for any demand. "auto" takes the first where it applies
        and succeeds, and otherwise the second. "exchange" is the paper's algorithm, which may stop
        short of the optimum: compare its cost with its lower bound.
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
    program = program_of(problem)
    if method == "exchange":
        production, trace = exchange(problem, program)
        bound = optimise(program, "auto", tolerance)[0].bound[0]
        proof = {"lower_bound": bound, "iterations": len(trace), "trace": trace}
        return priced(problem, production, method, **proof)
    found, method = optimise(program, method, tolerance)
    prices = _shadow_prices(problem, program, found.duals)
    proof = {"lower_bound": found.bound[0], "iterations": found.iterations, "shadow_prices": prices}
    return priced(problem, found.production[0], method, **proof)


def optimise(program: Program, method: str, tolerance: float) -> tuple[Solution, str]:
    """The proved solution of one run, and the method that found it."""
    if method != "lp" and interior.applies(program):
        for caution in CAUTIONS:
            found, proved = interior.solve_interior(program, tolerance, caution)
            if proved.all():
                return found, "interior"
        if method == "interior" or program.usage[0].size > lp.MAX_CELLS:
            raise SolverError(
                f"The interior-point method proved no plan to within {tolerance:g}. "
                "A larger tolerance may succeed."
            )
    elif method == "interior":
        raise checks.refuse("method", "'auto', 'lp' or 'exchange' for discrete demand", method)
    return lp.solve_lp(program, tolerance), "lp"


def _shadow_prices(problem: Problem, program: Program, duals: Duals) -> Array | None:
    """What one more free unit of each resource would save in each period."""
    prices, forced = program.valid_prices(duals.prices), forced_output(problem, program)
    if forced is None:
        return None
    # A period with no capacity can have any price that keeps products out. Take the lowest.
    for e, t in np.argwhere(program.available == 0):
        margins = program.margins(duals._replace(prices=prices))[0]
        best = margins.min(axis=1) if program.exact else np.minimum(margins.min(axis=1), 0)
        users = (program.usage[e, :, t] > 0) & (program.end > program.start)[0]
        room = (margins[:, t] - best)[users] / program.usage[e, users, t]
        prices[0, e, t] -= room.min(initial=prices[0, e, t])
    return checks.frozen(prices[0] - duals.end_price[0] * forced)


def evaluate(problem: Problem, production: Any) -> Plan:
    """The costs and service levels of any production, products × periods.

    A table with labels, such as a plan's own `to_frame()`, may have its periods on either side.
    The terminal rule and hard targets are not enforced, and load beyond all capacity is reported
    as the plan's `overload`.
    """
    checks.instance("problem", problem, Problem)
    production = arranged(problem, "production", production)
    production = np.atleast_2d(checks.array("production", production, at_least=0))
    if production.shape != problem.shape:
        raise InputError(f"production must have the shape {problem.shape}; got {production.shape}.")
    return priced(problem, production, "given")


def reference_plan(problem: Problem) -> Plan:
    """The plan that follows every period's target and ignores capacity.

    It makes nothing while supply is above the target, since production cannot be negative.
    """
    start = checks.instance("problem", problem, Problem).initial_inventory
    production = np.diff(following(problem, start), prepend=start[:, None])
    return replace(evaluate(problem, production), method="reference")


def build_model(problem: Problem, tangents: int = 30) -> Any:
    """The problem as a Pyomo linear program, to read and extend.

    Its variables are `production`, `supply` and `stock_cost` by product and period, and `drawn` by
    source and period, all counted from 0. Its objective is `cost`. Each convex cost is replaced by
    about `tangents` lines under it, so the optimum is a lower bound; `evaluate` gives the true cost
    of its production.

    To plan whole units, give `production` an integer domain and use ``terminal="free"``. The other
    rules make supply end exactly at targets, which are seldom whole numbers.
    """
    program = program_of(checks.instance("problem", problem, Problem))
    tangents = checks.integer("tangents", tangents, at_least=1, at_most=1000)
    lp.check_size(program)
    model = lp.linear_model(program)
    if problem.terminal == "free":
        model.end.deactivate()  # it pays to pass that level once a user adds whole units or lots
    else:
        model.integer_hint = (
            "The terminal rule makes supply end exactly at targets, which are seldom whole. "
            "Build the model from a problem with terminal='free', with hard=True to reach them."
        )
    for intercept, slope in lp.first_lines(program, tangents):
        lp.add_cuts(model, intercept, slope)
    return model
