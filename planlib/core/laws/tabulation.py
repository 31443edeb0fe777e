"""Tables of the distributions for which planlib has no formula."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from planlib.core.errors import InputError
from planlib.core.laws.kinds import Discrete, Histogram
from planlib.core.types import Array, Numbers

TAIL = 1e-14  # the probability left out at either end of an unbounded law
MAX_POINTS = 2**21
MAX_EDGES = 300_000
BATCH = 2**18  # cells refined at a time
ACCURACY = 3e-8  # of one tabulated cdf; an array of them gets up to ten times this
Function = Callable[[Numbers], Numbers]
WAY_OUT = "Give a classic family, such as stats.truncnorm, or stats.ecdf of a large sample."


def whole_numbers(name: str, pmf: Function, mean: Numbers, support: tuple) -> Discrete:
    """A law on the whole numbers, without the values that are too unlikely to matter."""
    # Doubling the window avoids scipy's far quantiles, which can take minutes on a heavy tail.
    centre, (first, last), width = np.floor(mean), support, 32
    while width <= MAX_POINTS:
        points = np.arange(max(first, centre - width), min(last, centre + width) + 1)
        masses = pmf(points)
        outer = masses[np.abs(points - centre) > width / 2].sum()
        # A rare large value beyond a gap shows only in the mean.
        whole = abs((points - mean) @ masses) < 1e-8 * (abs(mean) + width)
        if outer < TAIL and abs(masses.sum() - 1) < 1e-6 and whole:
            kept = np.flatnonzero(masses > TAIL * 1e-3)
            span = slice(kept[0], kept[-1] + 1)
            return Discrete(points[span], masses[span])
        width *= 2
    raise InputError(
        f"{name} spreads over more than {MAX_POINTS:,} whole numbers, or its probabilities do not "
        "add up to 1; count in larger units, or use a continuous distribution."
    )


def from_cdf(name: str, cdf: Function, quartiles: Array) -> Histogram:
    """Any continuous law from its cdf alone."""
    edges, below = _outline(name, cdf, quartiles)

    def point(x: Array, _: Array) -> tuple[Array, Array]:
        return x, cdf(x)

    return _refined(name, edges[:, None], below[:, None], point)[0]


def from_quantiles(name: str, ppf: Function, count: int) -> list[Histogram]:
    """Each of `count` continuous laws. `ppf` takes levels with a column for each."""
    below = np.outer(special.expit(np.linspace(-34, 34, 69)), np.ones(count))

    def point(_: Array, level: Array) -> tuple[Array, Array]:
        return ppf(level), level

    return _refined(name, ppf(below), below, point)


def mixture(parts: Sequence[Histogram], weights: Array) -> Histogram:
    """The law that is each part with its probability."""
    edges = np.unique(np.concatenate([part.edges for part in parts]))
    below: Numbers = sum(
        weight * part.cdf(edges) for part, weight in zip(parts, weights, strict=True)
    )
    finite = all(np.isfinite(part.sd) for part in parts)
    return Histogram(edges, below / below[-1], sd=None if finite else np.inf)


def _refined(
    name: str, edges: Array, below: Array, point: Callable[[Array, Array], tuple[Array, Array]]
) -> list[Histogram]:
    """Split cells until the cdf is straight in each. It never falls, so no peak or gap can hide.

    Arrays have a column for each law. `point` moves a point of a chord onto the curve.
    """
    laws, shares = edges.shape[1], np.array([0.3, 0.65])  # two, as a bend may cross its chord once
    spread = (np.diff(edges, axis=0) * np.minimum(below[1:], 1 - below[:-1])).sum(axis=0)
    accuracy = ACCURACY * min(laws, 10)
    found, cells = [(edges, below)], np.array([edges[:-1], below[:-1], edges[1:], below[1:]])
    while cells.size:
        (left, low, right, high), cells = np.split(cells, [BATCH // laws], axis=1)
        width, mass = _or_one(right - left), high - low
        cuts, values = np.stack(
            [point(left + s * (right - left), low + s * mass) for s in shares], 1
        )
        _check_rising(name, np.array([low, *values, high]), 1e-6)
        _check_rising(name, np.array([left, *cuts, right]), 1e-6 * spread + 0.5 * width)
        miss = np.abs(values - low - mass * (cuts - left) / width).max(axis=0)
        # A tail needs its own probability right, and in a long one small errors add up.
        allowed = np.minimum(1e4 * np.minimum(high, 1 - low), spread / width / 30).clip(max=1)
        distinct = right - left > 1e-15 * np.abs(left) + 1e-100 * spread
        splits = ((miss > accuracy * allowed + TAIL / 10) & distinct).any(axis=1)
        ends = np.array([[left, low], *zip(cuts, values, strict=True), [right, high]])[:, :, splits]
        found += [(ends[k, 0], ends[k, 1]) for k in (1, 2)]
        cells = np.concatenate([cells, *(np.concatenate(ends[k : k + 2]) for k in range(3))], 1)
        if sum(len(part) for part, _ in found) > MAX_EDGES / min(laws, 10):
            raise InputError(f"{name} is too irregular to tabulate. {WAY_OUT}")
    columns = (np.concatenate(part).T for part in zip(*found, strict=True))
    return [_histogram(name, *pair) for pair in zip(*columns, strict=True)]


def _or_one(widths: Array) -> Array:
    return np.where(widths > 0, widths, 1.0)


def _outline(name: str, cdf: Function, quartiles: Array) -> tuple[Array, Array]:
    """Edges that double their distance from the median until no probability is left beyond."""
    low, middle, high = quartiles
    unit, points = max(high - low, 1e-15 * abs(middle), 1e-100), [(middle, cdf(middle))]
    for sign in -1, 1:
        left = 1.0
        for edge in middle + sign * unit * 2.0 ** np.arange(-1, 500):
            value = cdf(edge)
            tail = value if sign < 0 else 1 - value
            if left < min(tail, ACCURACY):
                break  # a cdf that scipy integrates numerically ends in noise, not at 0 or 1
            points.append((edge, value))
            if not (left := tail) > TAIL / 10:
                break
    edges, below = np.array(sorted(points)).T
    if not (below[0] < ACCURACY and abs(below[-1] - 1) < 1e-6):
        raise InputError(f"{name} must have a cdf that rises from 0 to 1. {WAY_OUT}")
    return edges, below


def _check_rising(name: str, values: Array, noise: Numbers) -> None:
    if not np.all(np.diff(values, axis=0) > -noise):
        raise InputError(f"{name} has a cdf that falls or is not a number somewhere. {WAY_OUT}")


def _histogram(name: str, edges: Array, below: Array) -> Histogram:
    edges, below = np.sort(edges), np.sort(below)
    below = (below - below[0]) / (below[-1] - below[0])
    span = slice(np.flatnonzero(below > 0)[0] - 1, np.flatnonzero(below < 1)[-1] + 2)
    law = Histogram(edges[span], below[span])
    # What the farthest values add to the mean and the variance shows what the cut has lost.
    far = np.abs(law.ppf(np.array([TAIL, 1 - 10 * TAIL])) - law.mean).max()
    if far * TAIL > 1e-5 * law.loss(law.mean):
        raise InputError(
            f"{name} has so heavy a tail that its mean is infinite, or cannot be found. "
            "Cut the tail off at the largest value that could occur."
        )
    return Histogram(law.edges, law.below, sd=np.inf) if far**2 * TAIL > law.sd**2 / 1e3 else law
