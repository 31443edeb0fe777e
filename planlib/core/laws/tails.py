"""The long upper tail of a sum, on grids that grow coarser as they reach further.

A sum's cdf up to some point depends on its terms only up to that point, counted from their least
values. So a fine grid may stop early, and a coarser one take over where the tail is smooth.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import fft

from planlib.core.laws.kinds import Law
from planlib.core.rounding import settled
from planlib.core.types import Array

COARSER = 8
FEWEST_CELLS = 4096
SHORT = 200  # cells, up to which a direct convolution beats a Fourier transform
ACCURACY = 5e-7  # in probability
Grid = tuple[float, Array]  # the first point, and the probability at each point
Curve = tuple[Array, Array]  # edges, and the cdf at each


class Rough(Exception):
    """A tail is not smooth enough for a coarser grid."""


def far_tails(
    terms: Sequence[Law], grids: Sequence[Grid], lows: Array, highs: Array, step: float, cells: int
) -> Iterator[list[Curve]]:
    """For each total from the second on, its cdf on each coarser grid. `grids` are the finest."""
    levels = [(step, cells)]
    while np.prod(levels[-1]) < 2 * np.max(highs - lows):
        levels.append((COARSER * levels[-1][0], max(levels[-1][1] // 16 * 8, FEWEST_CELLS)))
    totals = [np.ones(1)] * (len(levels) - 1)
    for t, (term, grid) in enumerate(zip(terms, grids, strict=True)):
        if not t or term is not terms[t - 1]:
            coarse = list(_coarsened(term, grid, lows[t], levels))
        curves = []
        for k, ((_, known), (size, count)) in enumerate(pairwise(levels)):
            totals[k] = convolve(totals[k], coarse[k])[: count - 2]
            # Sharing cells moves the cdf by about a seventh of this for each term.
            bends = (
                np.diff(part[known // COARSER + 1 : count - 2]) for part in (coarse[k], totals[k])
            )
            if (t + 1) * max(np.abs(bend).max() for bend in bends) > 7 * ACCURACY:
                raise Rough
            edges = lows[: t + 1].sum() + size * (np.arange(count - 2) + 0.5)
            curves.append((edges, totals[k].cumsum()))
        if t:
            yield curves


def _coarsened(
    term: Law, grid: Grid, low: float, levels: list[tuple[float, int]]
) -> Iterator[Array]:
    """A term on each coarser grid: what the one before holds, and the cells beyond that."""
    places, masses = grid[0] - low + levels[0][0] * np.arange(len(grid[1])), grid[1]
    for (_, known), (size, count) in pairwise(levels):
        edges = size * np.arange(known // COARSER, count + 1)
        places = np.append(places, edges[1:] - size / 2)
        masses = np.append(masses, np.diff(term.cdf(low + edges)))
        masses = shared_masses(np.maximum(places / size, 0), masses, count + 1)
        places = size * np.arange(count + 1)
        yield masses


def continued(edges: Array, below: Array, curves: list[Curve]) -> Curve:
    """A cdf with each of the coarser curves joined on where it ends."""
    for further, values in curves:
        if below[-1] > 1 - 1e-9:
            break
        if abs(np.interp(edges[-1], further, values) - below[-1]) > ACCURACY:
            raise Rough
        new = further > edges[-1] + (further[1] - further[0]) / 2
        edges, below = np.append(edges, further[new]), np.append(below, values[new])
    return edges, settled("A sum's probability", np.maximum.accumulate(below), 0, 1, noise=1e-8)


def shared_masses(places: Array, masses: Array, count: int) -> np.ndarray:
    """Probabilities at 0, 1, ..., count - 1, each mass shared so that its mean `place` is kept."""
    whole, part = np.divmod(places, 1)
    points = np.append(whole, whole + 1).astype(int).clip(max=count - 1)
    return np.bincount(points, np.append(masses * (1 - part), masses * part), count)


def convolve(first: Array, second: Array) -> Array:
    """The probabilities of a sum. SciPy's own choice of method takes longer than most of these."""
    if min(len(first), len(second)) <= SHORT:
        return np.convolve(first, second)
    length = len(first) + len(second) - 1
    size = fft.next_fast_len(length, real=True)
    masses = fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[:length]
    settled("A sum's probability", masses.min(), 0, noise=1e-12)
    return np.maximum(masses, 0, out=masses)
