"""Steps in the level of demand, as when a customer is won or lost. Arrays are products × periods.

The logarithm of demand is taken to be a wandering level, a slope, a season and noise, in several
proportions. Steps and outliers are then added by generalised least squares, the likeliest first.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy import ndimage

from planlib.core.types import Array, Indices, Mask
from planlib.data import seasons

LASTING = 3  # a level holds for this many periods at least; a shorter one is an outlier
SMALLEST = 1.1  # the ratio of two levels below which smoothing follows well enough
SMALLEST_SPARSE = 3.5  # orders of one, two and three units come in runs by chance
# The log likelihood that each must add, besides the log of the number of periods it could be in.
STEP, OUTLIER = 3.5, 2.0
ROUNDS = 9  # a product gets fewer steps and outliers than this
ADDED = 4.0  # the log likelihood by which a step must look like an amount and not a factor
WINDOW = 160  # the periods searched; an earlier step no longer matters to the forecast
FINEST = 0.005  # the least noise, so that a history without any can be judged too
WEIGHTS = 0.05, 0.3, 0.6, 0.95  # the smoothing weights that suit the level
# The variances of a season's smooth and jagged parts, and of the slope. An error's variance is 1.
SEASONS = (3, 0.03), (30, 0.3), (3, 3), (30, 30), (1000, 1000)
SLOPE = 0.01


@lru_cache(maxsize=4)
def _models(length: int, season: int) -> tuple[Array, Array]:
    """For each model, the matrix that whitens its errors; and the steps and outliers to try.

    Time runs backwards, so that a shorter history needs only the first rows of each matrix.
    Everything is measured from the latest period.
    """
    age = np.arange(length)
    lag = age[:, None] - age
    smooth, jagged = np.exp(np.cos(2 * np.pi * lag / season) - 1), lag % season == 0
    line = 1e6 + SLOPE * np.outer(age, age)
    covariances = [
        line + (1 - w) * (lag == 0) + w**2 * np.minimum.outer(age, age) + a * smooth + b * jagged
        for w, (a, b) in product(WEIGHTS, SEASONS if season > 1 else [(0, 0)])
    ]
    shapes = np.hstack([lag < 0, lag == 0]).astype(float)
    return np.linalg.inv(np.linalg.cholesky(covariances)), shapes - shapes[0]


def _shifts(logs: Array, live: Mask, season: int) -> tuple[Array, Array]:
    """The sum of the steps and outliers that pay their cost, and its score. Time is reversed."""
    length = logs.shape[1]
    whiten, shapes = _models(length, season)
    whitened, count = whiten @ shapes, live.sum(axis=1)
    cost = np.array([STEP, OUTLIER]) + np.log(count[:, None])
    norms, fit = live @ whitened**2, np.log(np.diagonal(whiten, axis1=1, axis2=2)) @ live.T
    units = (norms > 1e-4) / np.sqrt(norms + 1e-300)  # 0 for a shape outside the history

    def likelihood(squares: Array, rows: Indices) -> Array:
        freedom = count[rows, None] - 1
        return fit[:, rows, None] - freedom / 2 * np.log(squares + freedom * FINEST**2)

    logs, (shifts, kept) = logs - logs[:, :1], np.zeros((2, *logs.shape))
    rows, best = np.arange(len(logs)), np.full(len(logs), -np.inf)
    chosen = np.zeros((len(logs), ROUNDS), int)
    for k in range(ROUNDS):
        errors = (logs - shifts)[rows] @ whiten.mT * live[rows]
        squares = (errors**2).sum(axis=2, keepdims=True)
        spent = cost[rows[:, None], chosen[rows, :k] // length].sum(axis=1)
        score = likelihood(squares, rows).max(axis=(0, 2)) - spent
        better = rows[score > best[rows]]
        kept[better], best[rows] = shifts[better], np.maximum(best[rows], score)
        # Each model's best step and best outlier, as models × products × 2.
        explained = (errors @ whitened * units[:, rows]) ** 2
        explained = explained.reshape(len(whiten), len(rows), 2, length)
        scores = likelihood(squares - explained.max(axis=3), rows) - cost[rows]
        model, kind = scores.max(axis=2).argmax(axis=0), scores.max(axis=0).argmax(axis=1)
        chosen[rows, k] = kind * length + explained[model, range(len(rows)), kind].argmax(axis=1)
        # One step can hide another, so a small loss is carried in the hope of a later gain.
        hopeful = np.flatnonzero(scores.max(axis=(0, 2)) - spent > best[rows] - 2 * STEP)
        rows, model = rows[hopeful], model[hopeful]
        # All that were chosen are sized again, together.
        picked = chosen[rows, : k + 1]
        design = whitened[model[:, None], :, picked] * live[rows, None]
        sizes = errors[model, hopeful, None] @ np.linalg.pinv(design, 1e-6)
        shifts[rows] += (sizes @ shapes.T[picked])[:, 0]
        if not len(rows):
            break
    return kept, best


def _holds(away: Array, jump: float) -> bool:
    """Whether the periods from a step to one end of the history keep to the level beside it."""
    shares = away / jump
    still_there = abs(shares[-1]) < 0.5 or len(away) > 2 * LASTING
    return bool(np.sum(shares > -0.5) >= LASTING and still_there)


def _lasting(shifts: Array, logs: Array) -> Array:
    """The steps among the shifts of one product's periods with sales."""
    levels = ndimage.median_filter(shifts, 2 * LASTING - 1)
    jumps = np.diff(levels, prepend=levels[0])
    jumps[:LASTING] = jumps[1 - LASTING :] = 0
    # After a deep fall the counts are small, and their noise is a larger share of them.
    depth = np.maximum.accumulate(levels - jumps) - (levels - jumps)
    noise = np.median(np.abs(np.diff(logs))) * np.expm1(depth / 2)
    jumps[np.abs(jumps) < np.maximum(np.log(SMALLEST), 2 * noise)] = 0
    # A level that was soon left again was a promotion, a shortage or part of a slide.
    for t in np.flatnonzero(jumps)[::-1]:
        if _holds(shifts[t:] - levels[t], jumps[t]):
            break
        jumps[t] = 0
    for t in np.flatnonzero(jumps):  # and the same goes for a launch
        if _holds(shifts[t - 1 :: -1] - levels[t - 1], -jumps[t]):
            break
        jumps[t] = 0
    return jumps


def _recurs(logs: Array, t: int, jump: float, season: int) -> bool:
    """Whether demand moves much the same way a cycle away, so that the jump is a sharp season."""
    growth = np.r_[np.zeros(season), logs[season:] - logs[:-season]]
    t, jump = (t, jump) if t >= season else (t + season, -jump)
    before, after = growth[t - LASTING : t] / jump, growth[t : t + LASTING] / jump
    # A trend explains some of the growth over a cycle, but not a like step a cycle ago.
    return t < len(logs) and after.max() - min(np.median(before), 0.25) < 0.5


def _search(demand: Array, sold: Mask, season: int) -> Array:
    """The steps, judged on the periods that are `sold`. Any other repeats the last of those."""
    last = np.maximum.accumulate(np.where(sold, np.arange(sold.shape[1]), -1), axis=1)
    logs = np.log(np.where(last >= 0, np.take_along_axis(demand, last, axis=1), 1))
    rows, jumps = np.flatnonzero(sold.sum(axis=1) >= 2 * LASTING), np.zeros(demand.shape)
    back = logs[rows, ::-1], last[rows, ::-1] >= 0
    # One search would keep to the season once it had explained the first step by it.
    shifts, scores = zip(*(_shifts(*back, cycle) for cycle in sorted({1, season})), strict=True)
    likeliest = np.choose(np.argmax(scores, axis=0)[:, None], shifts)[:, ::-1]
    for i, shift in zip(rows, likeliest, strict=True):
        if shift.any():
            jumps[i, sold[i]] = _lasting(shift[sold[i]], logs[i, sold[i]])
    for i, t in np.argwhere(jumps * (1 < season < demand.shape[1])):
        first = np.argmax(sold[i])
        jumps[i, t] *= not _recurs(logs[i, first:], t - first, jumps[i, t], season)
    return jumps


def find(demand: Array, busy: Mask, sparse: Mask, season: int) -> Array:
    """The log of the ratio by which the level steps in each period; mostly 0.

    `busy` are the periods in which sales are possible, and `sparse` the intermittent products.
    """
    jumps = np.zeros(demand.shape)
    demand, busy, recent = demand[:, -WINDOW:], busy[:, -WINDOW:], jumps[:, -WINDOW:]
    sold = busy & (demand > 0)
    # If the history ends in sales that are mostly tiny, the zeros among them count as such.
    tiny = demand < demand.mean(axis=1, keepdims=True) / 5
    tail = busy & np.logical_and.accumulate(tiny[:, ::-1], axis=1)[:, ::-1]
    tail &= (2 * (tail & sold).sum(axis=1) > tail.sum(axis=1))[:, None]
    least = np.where(tail & sold, demand, np.inf).min(axis=1, keepdims=True)
    filled = np.where(tail & ~sold, least, demand)
    recent += _search(filled, (sold | tail) & ~sparse[:, None], season)
    # Intermittent demand is judged by the sizes of its sales, moved together.
    order = np.flatnonzero(sparse)[:, None], np.argsort(sold[sparse], kind="stable")
    found = _search(demand[order], sold[order], 1)
    recent[order] = found * (np.abs(found) > np.log(SMALLEST_SPARSE))
    return jumps


def levelled(demand: Array, jumps: Array, sold: Mask, season: int) -> Array:
    """The history as it would have been at the present level.

    A step multiplies demand, unless the periods since the last one show that it added an amount.
    The season is then a smaller or a larger share of demand than it was.
    """
    demand = demand * np.exp(jumps[:, ::-1].cumsum(axis=1)[:, ::-1] - jumps)
    for i in np.flatnonzero(jumps.any(axis=1) & (season > 1)):
        t, row, seen = np.flatnonzero(jumps[i])[-1], demand[i], np.flatnonzero(sold[i])
        before, after = seen[seen < t][-2 * season :], seen[seen >= t][:season]
        if not len(after) or t - seen[0] < 2 * season:
            continue
        cycle = seasons.factors(row[None, :t], sold[[i], :t].astype(float), seen[:1], season)[0]
        shape = seasons.unfold(cycle, -t, len(row) - t)[0]
        scaled = shape * np.mean((row / shape)[before[-season:]])
        old = scaled / np.exp(jumps[i, t])
        added = old + np.mean((row - old)[after])
        if np.ptp(cycle) and added[seen].min() > 0:
            misfits = [np.log(row[after] / mean[after]).var() for mean in (scaled, added)]
            noise = np.log(row[before] / shape[before]).var() + 1e-6
            if len(after) * (misfits[0] - misfits[1]) > 2 * ADDED * noise:
                row[:t] *= np.maximum(added / scaled, 0)[:t]
    return demand


def joined(jumps: Array) -> Array:
    """The steps, with a change over several periods counted as one, where it is steepest."""
    whole = np.zeros(jumps.shape)
    for i in np.flatnonzero(jumps.any(axis=1)):
        turns = np.flatnonzero(np.diff(np.sign(jumps[i]))) + 1
        for run in np.split(np.arange(jumps.shape[1]), turns):
            whole[i, run[np.abs(jumps[i, run]).argmax()]] = jumps[i, run].sum()
    return whole
