"""The numbers in a Pyomo model that HiGHS would reject or misread. Pyomo reports neither."""

from collections.abc import Iterator, Mapping
from math import inf, isnan
from typing import Any

from pyomo.repn import generate_standard_repn

from planlib.core.errors import InputError
from planlib.core.types import Expression

LIMITS = {  # HiGHS's options, with their defaults
    "small_matrix_value": 1e-9,
    "large_matrix_value": 1e15,
    "infinite_bound": 1e20,
    "infinite_cost": 1e20,
    "dual_feasibility_tolerance": 1e-7,
}
BIG_M = 1e7  # times the row's smallest coefficient; from here on HiGHS may miss the best plan
SMALLER_M = "If that is a big M, use the smallest value that allows every sensible plan."
Options = Mapping[str, Any]


def row_caveats(row: Expression, limits: Options) -> Iterator[str]:
    """What may spoil the answer. Raises InputError for what is sure to."""
    terms = generate_standard_repn(row.body, quadratic=False)
    if terms.nonlinear_expr is not None:
        raise InputError(f"Constraint {row.name} is not linear, so HiGHS cannot solve the model.")
    least = min((abs(a) for a in terms.linear_coefs if a), default=0)
    small, large = limits["small_matrix_value"], limits["large_matrix_value"]
    for a, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        if not abs(a) < large:
            found = _multiplies(row, variable, a)
            raise InputError(f"{found} HiGHS needs a number below {large:g}. {SMALLER_M}")
        if 0 < abs(a) <= small:
            yield f"{_multiplies(row, variable, a)} HiGHS takes that as 0, so use other units."
        elif least > small and abs(a) >= BIG_M * least and variable.is_integer():
            yield f"{_multiplies(row, variable, a)} HiGHS may then miss the best plan. {SMALLER_M}"
    yield from bound_caveats(row, limits, terms.constant)


def bound_caveats(item: Expression, limits: Options, constant: float = 0) -> Iterator[str]:
    """Likewise for the bounds of a variable, or of a constraint with a constant in its body."""
    try:
        bounds = item.lb, item.ub
    except ValueError as error:  # NaN, or infinity on the wrong side; Pyomo names the item
        raise InputError(str(error)) from None
    for sign, bound in zip((-1, 1), bounds, strict=True):
        if bound is None or abs(bound := bound - constant) < limits["infinite_bound"]:
            continue
        found = f"{item.ctype.__name__} {item.name} has the bound {bound:g}."
        if not sign * bound > 0:
            raise InputError(f"{found} HiGHS needs a number below {limits['infinite_bound']:g}.")
        if abs(bound) < inf:
            yield f"{found} HiGHS takes that as no bound."


def cost_caveats(objective: Expression, limits: Options) -> Iterator[str]:
    """Likewise for the objective."""
    terms = generate_standard_repn(0 if objective is None else objective.expr)
    if terms.nonlinear_expr is not None:
        raise InputError(f"Objective {objective.name} must be linear or quadratic.")
    for a, variable in zip(terms.linear_coefs, terms.linear_vars, strict=True):
        if isnan(a):
            raise InputError(f"{_multiplies(objective, variable, a)} That is not a number.")
        if abs(a) >= limits["infinite_cost"]:
            yield f"{_multiplies(objective, variable, a)} HiGHS takes that as infinite."
    squares = all(abs(2 * a) < limits["large_matrix_value"] for a in terms.quadratic_coefs)
    if not (squares and abs(terms.constant) < inf):
        raise InputError(f"Objective {objective.name} has a term that is too large, or no number.")
    if 0 < max(map(abs, terms.linear_coefs), default=0) <= limits["dual_feasibility_tolerance"]:
        yield f"Objective {objective.name} has costs so small that HiGHS may take them as 0."


def _multiplies(item: Expression, variable: Expression, a: float) -> str:
    return f"{item.ctype.__name__} {item.name} multiplies {variable.name} by {abs(a):g}."
