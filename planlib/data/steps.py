"""Steps in the level of demand, as when a customer is won or lost. Arrays are products × periods.

The logarithm of demand is taken to be a wandering level, a slope, a season and noise, in several
proportions. Steps and outliers are then added by generalised least squares, the likeliest first.
"""

from functools import lru_cache
from itertools import product

import numpy as np
from scipy import ndimage

from planlib.core.types import Array, Indices, Mask

LASTING = 3  # a level holds for this many periods at least; a shorter one is an outlier
SMALLEST = 1.1  # the ratio of two levels below which smoothing follows well enough
SMALLEST_SPARSE = 3.5  # orders of one, two and three units come in runs by chance
# The log likelihood that each must add, besides the log of the number of periods it could be in.
STEP, OUTLIER = 3.5, 2.0
ROUNDS = 8  # the most steps and outliers that a product gets
WINDOW = 160  # the periods searched; an earlier step no longer matters to the forecast
FINEST = 0.005  # the least noise, so that a history without any can be judged too
WEIGHTS = 0.05, 0.3, 0.6, 0.95  # the smoothing weights that suit the level
# The variances of a season's smooth and jagged parts, and of the slope. An error's variance is 1.
SEASONS = (0, 0), (3, 0.03), (30, 0.3), (3, 3), (30, 30), (1000, 1000)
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
        for w, (a, b) in product(WEIGHTS, SEASONS if season > 1 else SEASONS[:1])
    ]
    shapes = np.hstack([lag < 0, lag == 0]).astype(float)
    return np.linalg.inv(np.linalg.cholesky(covariances)), shapes - shapes[0]


def _shifts(logs: Array, live: Mask, season: int) -> Array:
    """The sum of the steps and outliers that pay for themselves. Time runs backwards."""
    whiten, shapes = _models(logs.shape[1], season)
    whitened, cost = whiten @ shapes, np.repeat([STEP, OUTLIER], logs.shape[1])
    norms, count = live @ whitened**2, live.sum(axis=1)
    fit = np.log(np.diagonal(whiten, axis1=1, axis2=2)) @ live.T

    def likelihood(squares: Array, rows: Indices) -> Array:
        freedom = count[rows, None] - 1
        return fit[:, rows, None] - freedom / 2 * np.log(squares + freedom * FINEST**2)

    logs, (shifts, kept) = logs - logs[:, :1], np.zeros((2, *logs.shape))
    rows, lead = np.arange(len(logs)), np.zeros(len(logs))
    chosen = np.zeros((len(logs), ROUNDS), int)
    for k in range(ROUNDS):
        errors = (logs - shifts)[rows] @ whiten.mT * live[rows]
        squares, norm = (errors**2).sum(axis=2, keepdims=True), norms[:, rows]
        explained = (errors @ whitened) ** 2 / np.where(norm > 1e-4, norm, np.inf)
        scores = likelihood(squares - explained, rows) - cost - np.log(count[rows, None])
        gain = scores.max(axis=(0, 2)) - likelihood(squares, rows).max(axis=(0, 2))
        model = scores.max(axis=2).argmax(axis=0)
        chosen[rows, k] = scores.max(axis=0).argmax(axis=1)
        # One step can hide another, so a small loss is carried in the hope of a later gain.
        lead[rows] = np.minimum(lead[rows], 0) + gain
        hopeful = lead[rows] > -2 * STEP
        rows, model = rows[hopeful], model[hopeful]
        # All that were chosen are sized again, together.
        picked = chosen[rows, : k + 1]
        design = whitened[model[:, None], :, picked] * live[rows, None]
        sizes = errors[model, np.flatnonzero(hopeful), None] @ np.linalg.pinv(design, 1e-6)
        shifts[rows] += (sizes @ shapes.T[picked])[:, 0]
        kept[lead > 0] = shifts[lead > 0]
        if not len(rows):
            break
    return kept


def _holds(away: Array, jump: float) -> bool:
    """Whether the periods from a step to one end of the history keep near the level beside it."""
    near = np.abs(away) < abs(jump) / 2
    return near.sum() >= LASTING and (near[-1] or len(near) > 2 * LASTING)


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
        if _holds(shifts[t - 1 :: -1] - levels[t - 1], jumps[t]):
            break
        jumps[t] = 0
    return jumps


def _recurs(logs: Array, t: int, jump: float, season: int) -> bool:
    """Whether demand moves much the same way a cycle away, so that the jump is a sharp season."""
    growth = np.r_[np.zeros(season), logs[season:] - logs[:-season]]
    t, jump = (t, jump) if t >= season else (t + season, -jump)
    before, after = growth[t - LASTING : t], growth[t : t + LASTING]
    return t < len(logs) and (np.median(after) - np.median(before)) / jump < 0.5


def _search(demand: Array, sold: Mask, season: int) -> Array:
    """The steps, judged on the periods that are `sold`. Any other repeats the last of those."""
    last = np.maximum.accumulate(np.where(sold, np.arange(sold.shape[1]), -1), axis=1)
    logs = np.log(np.where(last >= 0, np.take_along_axis(demand, last, axis=1), 1))
    rows, jumps = np.flatnonzero(sold.sum(axis=1) >= 2 * LASTING), np.zeros(demand.shape)
    shifts = _shifts(logs[rows, ::-1], last[rows, ::-1] >= 0, season)[:, ::-1]
    for i, shift in zip(rows, shifts, strict=True):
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


def joined(jumps: Array) -> Array:
    """The steps, with a change over several periods counted as one, where it is steepest."""
    whole = np.zeros(jumps.shape)
    for i in np.flatnonzero(jumps.any(axis=1)):
        turns = np.flatnonzero(np.diff(np.sign(jumps[i]))) + 1
        for run in np.split(np.arange(jumps.shape[1]), turns):
            whole[i, run[np.abs(jumps[i, run]).argmax()]] = jumps[i, run].sum()
    return whole
