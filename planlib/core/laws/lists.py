"""Sums of laws that are lists of values, such as past demands.

A sum is listed exactly while that is cheap. After that, the few likely values stay a list, and the
many unlikely ones go on a grid, where a convolution costs the same however large the values are.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Any

import numpy as np

from planlib.core.laws.counts import NOISE
from planlib.core.laws.grids import GRID_TAIL, SPIKE, add_on_grid, grid_step, thinned
from planlib.core.laws.kinds import Discrete, Histogram, Law, as_discrete
from planlib.core.laws.tables import Rounded
from planlib.core.laws.tabulation import MAX_POINTS
from planlib.core.laws.tails import Curve, Rough, convolve, shared_masses
from planlib.core.types import Array, Numbers

FEW_PAIRS = 4096  # are listed as quickly as a grid is convolved
MOST_PARTS = 20_000  # of the smallest value; with many more, any number would seem a multiple
# The probability from which a value keeps its exact place. The second try is for values such as
# multiples of a pack, whose many unlikely sums coincide.
LIKELY = 1e-4, 5e-6
COARSER = 2  # than the grid of continuous terms, since the variance that it adds is taken out
FINER = 4  # on each new try, if a grid hides a peak
# The variance that is taken out besides, in cells². The histogram's cells add 1/12, and rounding to
# a lattice up to 1/6. With the rest, a smooth sum's expected cost errs on the low side.
NARROWING = 0.5
Atoms = tuple[Array, Array]  # rising values, and their probabilities


class Adder:
    """Adds up one row of terms. It lists about `work` values more than a grid would have."""

    def __init__(self, terms: Sequence[Law], work: float) -> None:
        self.terms, self.work = terms, work

    @cached_property
    def step(self) -> float:
        return COARSER * grid_step(self.terms)

    @cached_property
    def unit(self) -> float:
        """The spacing of a lattice that holds every sum of the lists, or 0."""
        lists = [term for term in dict.fromkeys(self.terms) if isinstance(term, Discrete)]
        return common_unit(np.concatenate([[0], *(np.diff(term.points) for term in lists)]))

    def exactly(self, first: Law, second: Law) -> Discrete | None:
        """The sum of two lists, unless the work is used up."""
        if not (isinstance(first, Discrete) and isinstance(second, Discrete)):
            return None
        pairs = len(first.points) * len(second.points)
        if pairs > FEW_PAIRS:
            span = np.ptp(first.points) + np.ptp(second.points)
            cells = span / self.unit if self.unit else np.inf
            self.work -= min(pairs, cells) if self.unit < self.step or cells > MAX_POINTS else 0
            if self.work < 0:
                return None
            if cells < pairs:
                masses = convolve(self._on_lattice(first), self._on_lattice(second))
                kept = np.flatnonzero(masses > NOISE * masses.max())
                return Discrete(first.points[0] + second.points[0] + self.unit * kept, masses[kept])
        return Discrete(*_merged(*_pairs(first.points, first.masses, second)))

    def _on_lattice(self, law: Discrete) -> Numbers:
        return np.bincount(
            np.rint((law.points - law.points[0]) / self.unit).astype(int), law.masses
        )

    def on_grid(self, terms: Sequence[Law]) -> Sequence[Law]:
        """The running totals of lists and certain terms, from the second term on."""
        lists: list[Any] = [as_discrete(term) for term in terms]
        totals = _on_finest_needed(lists, self.step) or add_on_grid(terms)
        if not self.unit:
            return totals
        least = np.cumsum([term.points[0] for term in lists])[1:]
        return [Rounded(*pair, self.unit) for pair in zip(totals, least, strict=True)]


def _on_finest_needed(terms: Sequence[Discrete], step: float) -> list[Law] | None:
    """The totals, unless one value is so far out that the rest share a few cells of any grid."""
    while sum(np.ptp(term.points) for term in terms) < step * MAX_POINTS:
        for threshold in LIKELY:
            with suppress(Rough):
                return list(_totals(terms, step, threshold))
        step /= FINER
    return None


def _totals(terms: Sequence[Discrete], step: float, threshold: float) -> Iterator[Law]:
    """Each total is a list of likely values, plus a grid whose first point is `start`."""
    first, cells = terms[0], {}
    points, masses, start, grid = first.points, first.masses, first.points[0], np.zeros(1)
    mean, variance = first.mean, first.sd**2
    for count, term in enumerate(terms[1:], start=2):
        if term not in cells:
            cells[term] = _with(np.zeros(1), (term.points - term.points[0]) / step, term.masses)
        likely = masses * term.masses.max() > threshold
        grid = _with(grid, (points[~likely] - start) / step, masses[~likely])
        grid, points, masses = convolve(grid, cells[term]), points[likely], masses[likely]
        start, mean, variance = start + term.points[0], mean + term.mean, variance + term.sd**2
        if len(points):
            points, masses = _pairs(points, masses, term)
            likely = masses > threshold
            grid = _with(grid, (points[~likely] - start) / step, masses[~likely])
            points, masses = _merged(points[likely], masses[likely])
        else:
            left, right = np.searchsorted(grid.cumsum(), [GRID_TAIL, grid.sum() - GRID_TAIL])
            start, grid = start + left * step, grid[left : right + 1]
        # Sharing values between cells moves the cdf by about a twelfth of this for each term.
        if np.abs(np.diff(grid)).max(initial=0) * max(count / 6, 1) > SPIKE:
            raise Rough
        squares = (variance - (points - mean) ** 2 @ masses) / step**2
        cells_from_mean, below = _curve(grid, (start - mean) / step, squares)
        edges, below = _with_atoms(mean + step * cells_from_mean, below, points, masses)
        yield Histogram(edges, below / below[-1], 0, np.sqrt(variance), has_atoms=True)


def _pairs(points: Array, masses: Array, term: Discrete) -> Atoms:
    return np.add.outer(term.points, points).ravel(), np.outer(term.masses, masses).ravel()


def _merged(points: Array, masses: Array) -> Atoms:
    order = np.argsort(points, kind="stable")
    points = points[order]
    # 0.1 + 0.2 and 0.3 are one value, in whatever unit they are counted.
    starts = np.flatnonzero(np.diff(points, prepend=-np.inf) > 1e-14 * np.abs(points))
    return points[starts], np.add.reduceat(masses[order], starts)


def _with(grid: Array, places: Array, masses: Array) -> Array:
    """The grid with more probability, at places that are counted in cells."""
    if not len(places):
        return grid
    # Rounding may put the least value a hair before the first cell.
    more = shared_masses(np.maximum(places, 0), masses, max(int(places.max()) + 2, len(grid)))
    more[: len(grid)] += grid
    return more


def _curve(grid: Array, first: float, squares: float) -> Curve:
    """The cdf of a grid, narrowed about its mean by the variance that the grid has added.

    Places are counted in cells, and the grid begins at `first`. The values that it stands for had
    the sum of squares `squares`, weighted by their probabilities.
    """
    places, below = first + np.arange(len(grid) + 1.0), np.append(0, grid.cumsum())
    mass = below[-1] or 1.0
    mean = places[:-1] @ grid / mass
    variance = (places[:-1] - mean) ** 2 @ grid / mass
    added = max(variance + mean**2 - squares / mass, 0) + NARROWING
    factor = np.sqrt(variance / (variance + added))
    return thinned(mean + factor * (places - 0.5 - mean), below)


def _with_atoms(edges: Array, below: Array, points: Array, masses: Array) -> Curve:
    """A cdf with a jump added at each point."""
    if not len(points):
        return edges, below
    jumps, at = np.append(0, masses.cumsum()), np.searchsorted(edges, points).repeat(2)
    sides = np.interp(points, edges, below).repeat(2) + jumps.repeat(2)[1:-1]
    below = below + jumps[np.searchsorted(points, edges, side="right")]
    return np.insert(edges, at, points.repeat(2)), np.insert(below, at, sides)


def common_unit(values: Numbers) -> float:
    """The largest number of which all values are whole multiples, or 0 if none is found.

    >>> common_unit([1.5, -2.5, 0]), common_unit([1, 2**0.5])
    (0.5, 0.0)
    """
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]
    if not sizes.size:
        return 0.0
    smallest, parts = float(sizes.min()), 1
    while parts <= MOST_PARTS:
        multiples = sizes / smallest * parts
        misses = np.abs(multiples - multiples.round()) > 1e-7 + 1e-13 * multiples
        if not misses.any():
            return smallest / parts
        finer = lcm(parts, Fraction(sizes[misses][0] / smallest).limit_denominator().denominator)
        parts = finer if finer > parts else 2 * parts
    return 0.0
