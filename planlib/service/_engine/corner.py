"""From an interior plan for discrete demand to one whose supply levels are values of demand.

The interior-point method stops just short of each kink, and midway between plans that tie.
"""

from contextlib import suppress

import numpy as np

from planlib.core.errors import SolverError
from planlib.core.laws.kinds import EDGE
from planlib.core.matrix import Matrix
from planlib.core.types import Array
from planlib.service._engine.costs import Expected
from planlib.service._engine.program import Program, Solution

NEAR = 1e-5  # to a kink, as a share of a typical quantity
MAX_OPEN = 20_000  # supply levels that the simplex method is asked to settle


def pieces(p: Program, supply: Array) -> tuple[Array, Array]:
    """The ends of the straight piece of cost around each level. Both are the kink if it is near."""
    assert isinstance(p.stock, Expected)
    law, near = p.stock.law, NEAR * p.size[:, None]
    below = np.where(law.has_atoms, law.cdf(supply + near), 0.5)
    low, high = (law.ppf(np.clip(q, EDGE, 1 - EDGE)) for q in (below, below + EDGE))
    kink = law.has_atoms & (np.abs(low - supply) < near)
    level = np.where(kink, low, supply)
    low, high = np.where(low > supply, -np.inf, low), np.where(high < supply, np.inf, high)
    straight = law.has_atoms & ~kink & (law.pdf(supply) == 0)
    return np.where(straight, low, level), np.where(straight, high, level)


def at_corner(p: Program, found: Solution, tolerance: float) -> Solution:
    """The solution of one run with as many levels at kinks as can be, if its bound proves that."""
    supply = p.supply(found.production)[0]
    low, high = pieces(p, supply)
    with suppress(SolverError):
        production = np.diff(_cheapest(p, supply, low, high), prepend=p.start.T)
        moved = found._replace(production=np.maximum(production, 0)[None])
        if p.proves(moved, tolerance)[1][0]:
            return moved
    return found


def _cheapest(p: Program, supply: Array, low: Array, high: Array) -> Array:
    """The best supply levels within their pieces: a linear program in the few that are open."""
    low = np.maximum(low, p.start.T if p.floor is None else p.floor[0])
    high = np.minimum(high, p.end.T)
    if p.exact:
        low[:, -1] = p.end[0]
    low = np.maximum.accumulate(low, axis=1)
    high = np.minimum.accumulate(high[:, ::-1], axis=1)[:, ::-1]
    own = np.flatnonzero((low < high).any(axis=1))
    if not len(own):
        return low
    if np.count_nonzero(low < high) > MAX_OPEN:
        raise SolverError("Too many supply levels tie.")
    # The variables are rises above `low`, in typical quantities.
    size, money, work = p.size[own, None], p.worth[own].mean(), p.work[:, None] / len(p.size)
    lp, made = Matrix(), np.diff(low, prepend=p.start.T)
    costs, room = p.stock.slope(supply)[own] * size / money, np.maximum(high - low, 0)[own] / size
    rise = lp.columns(np.pad(costs, [(0, 0), (1, 0)]), upper=np.pad(room, [(0, 0), (1, 0)]))
    lp.rows(-made[own] / size, [(1, rise[:, 1:]), (-1, rise[:, :-1])], np.inf)
    unit = work[p.resource]
    drawn = lp.columns(p.unit_cost * unit / money, upper=p.capacity / unit)
    for e, load in enumerate(p.load(made) / work):
        usage = p.usage[e, own] * size / work[e]
        terms = [*zip(-usage, rise[:, 1:], strict=True), *zip(usage, rise[:, :-1], strict=True)]
        lp.rows(load, [*terms, *((1, source) for source in drawn[p.resource == e])], np.inf)
    if p.weights is not None:
        scale = (p.weights * p.size).mean()
        rest = (p.total - low[:, -1] @ p.weights) / scale
        weights = p.weights[own] * p.size[own] / scale
        lp.rows(rest, list(zip(weights, rise[:, -1:], strict=True)), rest)
    levels, share = low.copy(), lp.solve()[rise[:, 1:]]
    levels[own] = np.where(share == room, high[own], low[own] + share * size)
    return levels
