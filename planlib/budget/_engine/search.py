"""Branch and bound, for demand that is not normal and for budgets on a grid.

The search splits the range of the total variance. It also splits a plant's range of budgets where
budgets must be whole, or where the demand is so shaped that more variance helps.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from planlib.budget._engine.promises import Promises
from planlib.budget._engine.relaxation import Blend, Curve, relax
from planlib.budget.model import Fleet
from planlib.core.errors import SolverError
from planlib.core.inputs import checks
from planlib.core.types import Array, Position

MAX_REGIONS = 20_000
MAX_GRID_PLANTS = 100
MAX_GRID_STEPS = 1e9
TOLERANCE = 1e-10  # on the required output, in proportion
TIE, OPTIMAL_WITHIN = 1e-10, 100  # of all crash budgets; in ties, the 1e-8 that `solve` promises
ON_GRID, BOUND_NOISE = 1e-6, 1e-7  # in steps: rounding in a limit on a budget, and in a bound
FIRST_POINTS, LATER_POINTS, LEAST_POINTS = 129, 33, 5  # of a curve; 2^k + 1, to halve; k is tuned
CURVE_FIRST = 100  # tuned: how many times more splitting plants must gain than splitting the curve
BISECTIONS = 20  # to a millionth of the range, which is enough for an upper bound

Region = tuple[Fleet, Curve]


def cheapest(fleet: Fleet, promises: Promises, gap: float = 0.0) -> Array | None:
    """Budgets that are optimal to within the share `gap`, or None if none keep the promises."""
    return next(_search(fleet, promises, whole=False, gap=gap), None)


def on_grid(fleet: Fleet, promises: Promises, step: float) -> Iterator[Array]:
    """The feasible plans in multiples of `step`, by cost, then first budget, then second, ..."""
    checks.integer("with step, the number of plants", len(fleet.low), at_most=MAX_GRID_PLANTS)
    if fleet.high.sum() > MAX_GRID_STEPS * step:
        raise checks.refuse("step", f"at least {fleet.high.sum() / MAX_GRID_STEPS:g} here", step)
    low, high = np.ceil(fleet.low / step - ON_GRID), np.floor(fleet.high / step + ON_GRID)
    for plant in np.flatnonzero(low > high)[:1]:
        span = f"{fleet.low[plant]:g} to {fleet.high[plant]:g}"
        raise checks.refuse("step", f"such that plant {plant + 1} has a multiple in {span}", step)
    counted = Fleet(low, high, fleet.outputs(low * step), fleet.gain * step, fleet.variation)
    # Dividing by 100 gives whole cents, where multiplying by 0.01 leaves rounding errors.
    plans = _search(counted, promises, whole=True)
    return (np.clip(steps / (1 / step), fleet.low, fleet.high) for steps in plans)


def _search(fleet: Fleet, promises: Promises, whole: bool, gap: float = 0.0) -> Iterator[Array]:
    """Always take the region with the least bound, so that the first plan found is the best."""
    queue: list[tuple[float, list[float], int, Region, Blend]] = []
    tickets, last, curve_only_bound = count(), np.empty(0), np.inf
    best: Array | None = None
    # Bounds this close tie and the newest region wins, so equal optima are not all explored.
    tie = TIE * (fleet.high.sum() or 1.0)

    def add(region: Region, least: float) -> None:
        ticket, blend = next(tickets), relax(*region, whole)
        if ticket > MAX_REGIONS:
            remedy = "fewer plants or another step" if whole else f"gap={max(0.01, 2 * gap):g}"
            raise SolverError(
                f"The search proved no plan optimal within {MAX_REGIONS:,} regions. Try {remedy}."
            )
        if blend:
            bound = np.ceil(blend.bound - BOUND_NOISE) if whole else blend.bound // tie * tie
            first_plan = region[0].low.tolist() if whole else []
            heapq.heappush(queue, (max(bound, least), first_plan, -ticket, region, blend))

    least_variance, most_variance = fleet.totals(np.array([fleet.low, fleet.high]))[1]
    add((fleet, _tabulate(promises, least_variance, most_variance, FIRST_POINTS)), 0.0)
    while queue:
        bound, _, _, (part, curve), blend = heapq.heappop(queue)
        mean, variance = part.totals(blend.budgets)
        if np.array_equal(part.low, part.high):
            # A plan on the border of two ranges of variance comes up twice.
            if promises.kept(mean, variance) and not np.array_equal(last, part.low):
                yield (last := part.low)
            continue
        curve_cost = blend.mean_price * blend.curve_gap
        if whole:
            along_curve = curve_cost > max((bound - blend.bound) / 2, BOUND_NOISE)
            sides = _whole_sides(part, blend)
        else:
            proved = blend.budgets.sum() - bound <= OPTIMAL_WITHIN * tie
            if proved and promises.kept(mean, variance, TOLERANCE):
                yield blend.budgets
                return
            if gap and (found := _topped_up(fleet, promises, blend)) is not None:
                best = found if best is None or found.sum() < best.sum() else best
            if best is not None and bound >= (1 - gap) * best.sum():
                yield best
                return
            plant_gap = blend.spread.sum() / (np.sqrt(variance) or 1.0)
            negligible = TOLERANCE * mean / 100
            # The curve comes first, until splitting plants has shown that it gains much more.
            along_curve = blend.curve_gap > negligible and (
                blend.curve_gap > plant_gap or curve_cost > (bound - curve_only_bound) / CURVE_FIRST
            )
            if not along_curve:
                curve_only_bound = min(curve_only_bound, bound)
            sides = _continuous_sides(fleet, part, blend, blended=plant_gap > negligible)
        if along_curve and curve.variances[-1] > curve.variances[0] * (1 + 1e-13):
            regions = [(part, half) for half in _halves(promises, curve)]
        else:
            regions = [(side, curve) for side in sides]
        for region in regions:
            add(region, bound)


def _topped_up(fleet: Fleet, promises: Promises, blend: Blend) -> Array | None:
    """A feasible plan near the blend, from raising the blended plants, if that is enough."""
    short, enough = blend.budgets, np.where(blend.spread > 0, fleet.high, blend.budgets)
    if not promises.kept(*fleet.totals(enough)):
        return None
    for _ in range(BISECTIONS):
        middle = (short + enough) / 2
        short, enough = (
            (short, middle) if promises.kept(*fleet.totals(middle)) else (middle, enough)
        )
    return enough


def _tabulate(promises: Promises, low: float, high: float, points: int) -> Curve:
    variances = np.geomspace(low, high, points) if high > low else np.full(2, high)
    means = promises.required(variances)
    if high <= low * (1 + 1e-12):
        return Curve(variances, means, 0 * means)
    # The curve is taken to leave a chord by no more than it does across the neighbouring points.
    share = 1 / (1 + (high / low) ** (1 / (points - 1)))
    errors = np.abs(means[:-2] + share * (means[2:] - means[:-2]) - means[1:-1])
    errors = np.pad(errors, 2, mode="edge")
    return Curve(variances, means, np.maximum.reduce([errors[:-2], errors[1:-1], errors[2:]]))


def _halves(promises: Promises, curve: Curve) -> list[Curve]:
    if len(curve.variances) <= LEAST_POINTS:
        curve = _tabulate(promises, curve.variances[0], curve.variances[-1], LATER_POINTS)
    middle = len(curve.variances) // 2
    return [Curve(*(v[half] for v in curve)) for half in (slice(middle + 1), slice(middle, None))]


def _whole_sides(fleet: Fleet, blend: Blend) -> list[Fleet]:
    """Split the first plant that is still free: at a bound that it sits on, or else in half."""
    plant = int(np.argmax(fleet.high > fleet.low))
    low, high, budget = fleet.low[plant], fleet.high[plant], blend.budgets[plant]
    cut = low if budget <= low else high - 1 if budget >= high else (low + high) // 2
    return _sides(fleet, plant, cut, plant, cut + 1)


def _continuous_sides(fleet: Fleet, part: Fleet, blend: Blend, blended: bool) -> list[Fleet]:
    """Split the plant that gains most from blending; if rounding is to blame, halve the widest."""
    plant = int(np.argmax(blend.spread if blended else part.high - part.low))
    cut = blend.budgets[plant] if blended else (part.low[plant] + part.high[plant]) / 2
    # Identical plants are kept in rising order of budget, or every reordering would be searched.
    twins = np.flatnonzero(np.all([values == values[plant] for values in fleet], axis=0))
    return _sides(part, twins[twins <= plant], cut, twins[twins >= plant], cut)


def _sides(
    fleet: Fleet, capped: Position, cap: float, raised: Position, floor: float
) -> list[Fleet]:
    high, low = fleet.high.copy(), fleet.low.copy()
    high[capped], low[raised] = np.minimum(high[capped], cap), np.maximum(low[raised], floor)
    return [fleet._replace(high=high), fleet._replace(low=low, base=fleet.outputs(low))]
