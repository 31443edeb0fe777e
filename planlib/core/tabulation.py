"""Tables of the distributions for which planlib has no formula."""

from collections.abc import Callable
from typing import Any

import numpy as np

from planlib.core.checks import Array
from planlib.core.errors import InputError
from planlib.core.laws import Discrete, Histogram

TAIL = 1e-14  # the probability left out at either end of an unbounded law
MAX_POINTS = 2**21
MAX_TABLE = 2**25  # edges x entries
ACCURACY = 3e-8  # of a tabulated cdf
WAY_OUT = "Give stats.ecdf of a large sample from it instead."


def whole_numbers(name: str, pmf: Callable[[Array], Array], mean: Any, support: Any) -> Discrete:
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


def histograms(name: str, cdf: Callable[[Array], Array], quartiles: Array) -> list[Histogram]:
    """Any continuous law, or each of an array of them, from its cdf alone.

    `quartiles` has the three of each entry in a column, and `cdf` takes such columns. A cdf never
    falls, so splitting cells until it is straight in each can overlook no peak and no gap.
    """
    edges, below = _outline(name, cdf, quartiles)
    spread = (np.diff(edges, axis=0) * np.minimum(below[1:], 1 - below[:-1])).sum(axis=0)
    found, size = [(edges, below)], edges.size
    cells = np.array([edges[:-1], below[:-1], edges[1:], below[1:]])
    while cells.size:
        left, low, right, high = cells
        # Two points, since a symmetric bend crosses the straight line at one.
        cuts = left + np.array([0.3, 0.65])[:, None, None] * (right - left)
        values = np.array([cdf(cut) for cut in cuts])
        miss = np.abs(values - low - (high - low) * (cuts - left) / _or_one(right - left)).max(0)
        # A tail needs its own probability right, and in a long one small errors add up.
        allowed = np.minimum(ACCURACY, 1e-4 * np.minimum(high, 1 - low))
        allowed = np.minimum(allowed, 1e-9 * spread / _or_one(right - left)) + TAIL / 10
        splits = ((miss > allowed) & (left < cuts[0]) & (cuts[1] < right)).any(axis=1)
        _check_rising(name, np.array([low, *values, high]))
        found += zip(cuts[:, splits], values[:, splits], strict=True)
        ends = np.array([[left, low], *zip(cuts, values, strict=True), [right, high]])[:, :, splits]
        cells = np.concatenate([np.concatenate(ends[k : k + 2]) for k in range(3)], axis=1)
        size += 2 * cells[0].size // 3
        if size > min(MAX_TABLE, MAX_POINTS * edges.shape[1] // 8):
            raise InputError(f"{name} is too irregular, or too many laws, to tabulate. {WAY_OUT}")
    columns = (np.concatenate(part).T for part in zip(*found, strict=True))
    return [_histogram(name, *pair) for pair in zip(*columns, strict=True)]


def _or_one(widths: Array) -> Array:
    return np.where(widths > 0, widths, 1.0)


def _outline(name: str, cdf: Callable[[Array], Array], quartiles: Array) -> tuple[Array, Array]:
    """Edges that double their distance from the median until no probability is left beyond."""
    low, middle, high = quartiles
    if not np.isfinite(quartiles).all():
        raise InputError(f"{name} must have valid parameters; scipy finds no quartiles for it.")
    unit = np.maximum(high - low, 1e-15 * np.abs(middle) + 1e-100)
    sides = []
    for sign in -1, 1:
        rows: list[Any] = [(middle, cdf(middle[None])[0])]
        going, left = np.ones(len(middle), dtype=bool), np.ones(len(middle))
        while going.any() and len(rows) < 500:
            edge = np.where(going, middle + sign * unit * 2.0 ** (len(rows) - 2), rows[-1][0])
            value = cdf(edge[None])[0]
            tail = value if sign < 0 else 1 - value
            # A cdf that scipy integrates numerically ends in noise, not at 0 or 1.
            noise = (tail > left) & (left < ACCURACY)
            rows.append(np.where(noise, rows[-1], (edge, value)))
            going, left = going & ~noise & (tail > TAIL / 10), tail
        sides.append(rows)
    edges, below = np.array(sides[0][:0:-1] + sides[1]).transpose(1, 0, 2)
    _check_rising(name, below)
    if below[0].max() > ACCURACY or np.abs(below[-1] - 1).max() > 1e-6:
        raise InputError(f"{name} must have a cdf that rises from 0 to 1. {WAY_OUT}")
    return edges, below


def _check_rising(name: str, below: Array) -> None:
    if not np.all(np.diff(below, axis=0) > -1e-6):
        raise InputError(f"{name} has a cdf that falls or is not a number somewhere. {WAY_OUT}")


def _histogram(name: str, edges: Array, below: Array) -> Histogram:
    edges, first = np.unique(edges, return_index=True)
    below = np.maximum.accumulate(below[first])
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
