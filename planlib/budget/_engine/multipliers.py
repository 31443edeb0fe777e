"""The exact optimum for normal or fixed demand, from two multipliers.

At the optimum every plant between its bounds adds the same `rate` of mean output, net of a `charge`
on the variance that it adds, for a further unit of budget. Those two numbers fix all the budgets.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from planlib.budget._engine.promises import Promises
from planlib.budget.model import Fleet
from planlib.core.errors import SolverError
from planlib.core.types import Array


def cheapest(fleet: Fleet, promises: Promises) -> Array | None:
    """The optimal budgets, or None if no budgets keep the promises."""
    if promises.kept(*fleet.totals(fleet.low)):
        return fleet.low
    outputs_at = _response(fleet, promises)
    squares = fleet.variation**2
    # The last plans tried on either side of the requirement, each with its surplus of output.
    sides: dict[bool, tuple[Array, float]] = {}

    def surplus(rate: float) -> float:
        outputs = outputs_at(rate)
        value = float(outputs.sum() - promises.required(outputs**2 @ squares))
        sides[value >= 0] = outputs, value
        return value

    if surplus(0.0) > 0:
        _root(surplus, 0.0, fleet.gain.max(), tolerance=1e-300)
    outputs, spare = sides.get(True) or sides[False]
    if spare > 0:
        # A plant with no variance jumps from bound to bound at one rate, so blend the two sides.
        fewer, lack = sides[False]
        outputs = outputs + (fewer - outputs) * spare / (spare - lack)
    extra = (outputs - fleet.base) / np.where(fleet.gain > 0, fleet.gain, np.inf)
    at_crash = (outputs >= fleet.outputs(fleet.high)) & (fleet.gain > 0)
    budgets = np.where(at_crash, fleet.high, np.clip(fleet.low + extra, fleet.low, fleet.high))
    return budgets if spare >= 0 or promises.kept(*fleet.totals(budgets)) else None


def _response(fleet: Fleet, promises: Promises) -> Callable[[float], Array]:
    """The plants' mean outputs as a function of the rate, at the charge that fits them."""
    squares, top = fleet.variation**2, fleet.outputs(fleet.high)
    if not squares.any():
        return lambda rate: np.where(fleet.gain > rate, top, fleet.base)
    steepness = 0.5 / (np.where(fleet.gain > 0, fleet.gain, 1.0) * np.maximum(squares, 1e-100))
    # The charge is the slope of the requirement, which the least and the most variance bracket.
    lowest = np.min(promises.z / np.sqrt(top**2 @ squares + promises.variances)) / 4
    highest = np.max(promises.z / np.sqrt(fleet.base**2 @ squares + promises.variances))

    def outputs_at(rate: float) -> Array:
        at_unit_charge = (fleet.gain - rate) * steepness

        def outputs(charge: float) -> Array:
            return np.minimum(np.maximum(at_unit_charge / charge, fleet.base), top)

        def mismatch(charge: float) -> float:
            spreads = np.sqrt(outputs(charge) ** 2 @ squares + promises.variances)
            binding = (promises.means + promises.z * spreads).argmax()
            return charge - promises.z[binding] / (2 * spreads[binding])

        return outputs(_root(mismatch, lowest, highest, tolerance=1e-14 * lowest))

    return outputs_at


def _root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    root, report = optimize.brentq(
        function, low, high, xtol=tolerance, rtol=1e-13, maxiter=500, full_output=True, disp=False
    )
    if not report.converged:
        raise SolverError("The search for the multipliers did not converge.")
    return root
