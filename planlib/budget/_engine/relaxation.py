"""A lower bound on the cost of all plans in a region, from prices on mean and variance.

The relaxed problem may blend plans, and may blend points of the requirement curve. It is a linear
program with four rows, whose columns are made as they are needed: at any prices, the best plan is
found plant by plant and the best point of the curve by looking along a table.
"""

from typing import NamedTuple

import numpy as np

from planlib.budget.model import Fleet
from planlib.core.types import Array

PENALTY = 1e7  # the price of breaking a row, with costs and rows scaled to about 1
MAX_PIVOTS = 200  # stopping early only weakens the bound
NOISE = 1e-13  # the rounding in a reduced cost, for each unit of the duals
LEAST_PIVOT = 1e-9  # a smaller one would make the basis almost singular


class Curve(NamedTuple):
    """The required mean output at some variances, and its interpolation error between them."""

    variances: Array
    means: Array
    errors: Array


class Blend(NamedTuple):
    """The answer to the relaxed problem."""

    bound: float
    budgets: Array
    spread: Array  # how much of the blend's variance of output each plant owes to blending
    curve_gap: float  # how far the blended points lie below the curve
    mean_price: float


def best_response(fleet: Fleet, mean_price: float, variance_price: float, whole: bool) -> Array:
    """The budgets that minimise cost - mean_price * mean + variance_price * variance."""
    # Spending `extra` above the normal budget changes a plant's term
    # by slope * extra + quadratic * extra**2.
    charge = variance_price * fleet.variation**2 * fleet.gain
    slope = 1 - mean_price * fleet.gain + 2 * charge * fleet.base
    quadratic, room = charge * fleet.gain, fleet.high - fleet.low
    # Take the better end, or the vertex if the parabola opens upwards.
    extra = np.where(slope + quadratic * room < 0, room, 0.0)
    np.divide(slope, -2 * quadratic, out=extra, where=quadratic > 0)
    extra = np.minimum(np.maximum(extra, 0.0), room)
    return fleet.low + (np.rint(extra) if whole else extra)


def relax(fleet: Fleet, curve: Curve, whole: bool) -> Blend | None:
    """Bound the cost by the simplex method. None means that the region holds no feasible plan.

    The rows ask for enough mean, for equal variance, and for each blend's weights to add up to 1.
    Any prices give a true bound, so rounding in the simplex method cannot cut off the optimum.
    """
    money = fleet.high.sum() or 1.0
    units = np.array(fleet.totals(fleet.high))
    units[units == 0] = 1.0
    varies = curve.variances[-1] > curve.variances[0]
    floors, ones = curve.means - curve.errors, np.ones_like(curve.means)
    points = np.column_stack(
        [-floors / units[0], -curve.variances / units[1] * varies, 0 * ones, ones]
    )
    slacks = np.array([[-1.0, 0, 0, 0], [1, 0, 0, 0], [0, -1, 0, 0], [0, 1, 0, 0]])
    listed = np.vstack([slacks, points])
    listed_costs = np.concatenate([[0, PENALTY, PENALTY, PENALTY], 0 * ones])

    def column(budgets: Array) -> Array:
        mean, variance = fleet.totals(budgets)
        return np.array([mean / units[0], varies * variance / units[1], 1.0, 0.0])

    short = column(fleet.high) + points[-1] < 0
    start = [int(short[0]), 2 + int(short[1]), len(listed) - 1]
    basis = np.column_stack([*listed[start], column(fleet.high)])
    costs = np.append(listed_costs[start], fleet.high.sum() / money)
    plans = np.array([fleet.high] * 4)
    bound, prices = fleet.low.sum() / money, (0.0, 0.0)
    for _ in range(MAX_PIVOTS):
        try:
            inverse = np.linalg.inv(basis)
        except np.linalg.LinAlgError:
            break  # the columns have all but merged; the bound so far still holds
        weights, duals = np.maximum(inverse[:, 2] + inverse[:, 3], 0.0), costs @ inverse
        reduced = listed_costs - listed @ duals
        best = reduced.argmin()
        entering, cost, plan = listed[best], listed_costs[best], fleet.low
        noise = NOISE * (1 + abs(duals[0]) + abs(duals[1]) * varies)
        if reduced[:4].min() > -noise:
            prices = duals[0] * money / units[0], -duals[1] * money / units[1] * varies
            plan = best_response(fleet, *prices, whole)
            new = column(plan)
            saving = plan.sum() / money - new @ duals
            bound = max(bound, duals[2] + duals[3] + saving + reduced[4:].min() - noise)
            if bound > 1 + 1e-9:
                return None
            if costs @ weights - bound < 10 * noise:
                break
            if saving < reduced[best]:
                entering, cost = new, plan.sum() / money
        direction = inverse @ entering
        ratios = np.divide(
            weights, direction, out=np.full(4, np.inf), where=direction > LEAST_PIVOT
        )
        leaving = ratios.argmin()
        if np.isinf(ratios[leaving]):
            break
        basis[:, leaving], costs[leaving], plans[leaving] = entering, cost, plan
        weights = np.maximum(weights - ratios[leaving] * direction, 0.0)
        weights[leaving] = ratios[leaving]
    on_plans, on_points = weights * basis[2], weights * basis[3]
    on_plans /= on_plans.sum()
    anchor = plans[on_plans.argmax()]
    budgets = np.clip(anchor + on_plans @ (plans - anchor), fleet.low, fleet.high)
    spread = on_plans @ ((plans - budgets) * fleet.gain * fleet.variation) ** 2
    mean, variance = -units * (basis[:2] @ on_points) / on_points.sum()
    gap = np.interp(variance, curve.variances, curve.means) - mean
    return Blend(bound * money, budgets, spread, gap, prices[0])
