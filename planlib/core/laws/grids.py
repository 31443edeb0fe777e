"""The running totals of any terms, by convolution on a fine grid."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy import ndimage
from scipy.stats import qmc

from planlib.core.laws.kinds import Discrete, Histogram, Law, body_width
from planlib.core.laws.tabulation import MAX_POINTS
from planlib.core.laws.tails import (
    Curve,
    Grid,
    Rough,
    continued,
    convolve,
    far_tails,
    shared_masses,
)
from planlib.core.output.progress import counted
from planlib.core.rounding import settled
from planlib.core.types import Array, Numbers

GRID_TAIL = 1e-11  # the probability left out at either end of each term on a grid
CELLS_PER_SPREAD = 400
BODY_CELLS = 2**14  # on the fine grid at least, where a long tail goes on coarser ones
SPIKE = 2e-3  # neighbouring cells that differ by this much probability hide a finer shape
SPIKE_POINTS = 2**16
MANY_EDGES = 2**13  # from which a total is worth thinning
WIDE_CELL = 0.02  # as a share of the interquartile range
THINNING = 1e-7  # the probability by which that may move the cdf, and less in a tail


def grid_step(terms: Sequence[Law]) -> float:
    """The width of a cell that gets a smooth cdf of any running total right to about 1e-6."""
    widths = [width for term in terms if (width := term.derived(body_width)) > 0]
    # A term far narrower than the first total adds next to nothing, and need not be resolved.
    return max(min(widths), max(widths[:2]) / 10) / CELLS_PER_SPREAD


def add_on_grid(terms: Sequence[Law]) -> list[Law]:
    """The running totals from the second term on."""
    step = grid_step(terms)
    lows, fars, highs = np.array([term.derived(_ends) for term in terms]).T
    # The fine grid has to reach past the mean of the last total, and past every atom.
    ends = [t.points[-1] - t.points[0] for t in terms if isinstance(t, Discrete)]
    body = max([1.5 * np.sum([term.mean for term in terms] - lows), *ends])
    cells = BODY_CELLS * (int(body / step + 3) // BODY_CELLS + 1)
    while 2 * cells < min(np.max(highs - lows) / step, MAX_POINTS):
        with suppress(Rough):
            distinct = {term: _on_grid(term, step, cells) for term in set(terms)}
            grids = [distinct[term] for term in terms]
            return _totals(
                terms, grids, step, cells, far_tails(terms, grids, lows, highs, step, cells)
            )
        cells *= 2
    step = max(step, np.sum(fars - lows) / MAX_POINTS)
    return _totals(terms, (_on_grid(term, step, MAX_POINTS) for term in terms), step, MAX_POINTS)


def _ends(law: Law) -> Array:
    """The least value that counts, one far up in the tail, and the greatest."""
    return law.ppf(np.array([GRID_TAIL, 1 - 1e-4, 1 - GRID_TAIL]))


def _totals(
    terms: Sequence[Law],
    grids: Iterable[Grid],
    step: float,
    cells: int,
    tails: Iterator[list[Curve]] | None = None,
) -> list[Law]:
    """The totals on a grid of at most so many cells, continued by `tails` if they are given."""
    grids = iter(grids)
    start, masses = next(grids)
    mean, variance = terms[0].mean, terms[0].sd ** 2
    totals: list[Law] = []
    sample = _sampler(terms)
    for count in counted(range(2, len(terms) + 1), "Adding up demand", "term"):
        first, more = next(grids)
        masses = convolve(masses, more)[:cells]
        below = np.cumsum(masses)
        left, right = np.searchsorted(below, [GRID_TAIL, below[-1] - GRID_TAIL]).tolist()
        start, masses = start + first + left * step, masses[left : right + 1]
        mean, variance = mean + terms[count - 1].mean, variance + terms[count - 1].sd ** 2
        edges = start + step * (np.arange(len(masses) + 1) - 0.5)
        below = settled("A sum's probability", np.append(0.0, masses.cumsum()), 0, 1, noise=1e-8)
        # Near either end a smaller spike matters, since so little probability lies beyond it.
        spiky = _steps(masses) > np.clip(np.minimum(below, 1 - below) / 10, SPIKE / 10, SPIKE)
        if tails:
            cells -= left  # past these, what was cut off the terms would be missed
            edges, below = continued(edges, below, next(tails))
        # What the grid lacks of the exact mean lies in the tail that was cut off.
        lacking, noise = mean - Histogram(edges, below, sd=0).mean, 0.01 * step + 1e-13 * abs(mean)
        if tails and lacking < -noise:
            raise Rough
        beyond = settled("The tail of a sum of demands", lacking, 0, noise=noise)
        if spiky.any():
            near = ndimage.maximum_filter1d(spiky, 2 * count + 3)
            edges, below = _with_spikes(edges, below, near, sample(count))
        has_atoms = all(each.has_atoms for each in terms[:count])
        totals.append(Histogram(*thinned(edges, below), beyond, np.sqrt(variance), has_atoms))
    return totals


def thinned(edges: Array, below: Array) -> Curve:
    """A long cdf without the edges at which it is all but straight, which saves the memory."""
    if len(edges) < MANY_EDGES:
        return edges, below
    tail = np.minimum(below, np.abs(1 - below))
    allowed = THINNING * np.minimum(3 * np.sqrt(tail), 1) + GRID_TAIL / 10
    kept, left = np.ones(len(edges), dtype=bool), np.arange(len(edges))
    errors = np.zeros(len(edges) - 1)  # in each cell so far, as shares of what is allowed
    wide = WIDE_CELL * np.ptp(np.interp([0.25, 0.75], below / below[-1], edges)) or np.inf
    # Each pass tries to drop every other edge of the last one.
    while pairs := len(errors) // 2:
        a, middle, b = (left[k : k + 2 * pairs : 2] for k in range(3))
        share = (edges[middle] - edges[a]) / np.maximum(edges[b] - edges[a], 1e-300)
        miss = np.abs(below[a] + share * (below[b] - below[a]) - below[middle])
        errors = np.maximum(errors[: 2 * pairs : 2], errors[1::2])
        # Over a long tail small misses add up in the mean, so a wide cell is allowed less.
        weight = np.maximum((edges[b] - edges[a]) / wide, 1)
        errors += weight * miss / np.minimum(allowed[a], allowed[b])
        kept[middle[errors <= 1]], left = False, left[: 2 * pairs + 1 : 2]
        if errors.min() > 1:
            break
    return edges[kept], below[kept]


def _steps(masses: Array) -> Array:
    """For each edge of the grid, by how much the cells beside it differ."""
    return np.abs(np.diff(masses, prepend=0, append=0))


def _sampler(terms: Sequence[Law]) -> Callable[[int], Array]:
    """Sums of the first few terms on fixed Sobol' points. Later calls must ask for more terms."""
    sums, added, uniforms = np.zeros(SPIKE_POINTS), 0, np.zeros((0, 0))

    def sample(count: int) -> Array:
        nonlocal sums, added, uniforms
        if count > len(uniforms):
            engine = qmc.Sobol(min(count + count // 2 + 4, len(terms)), scramble=False)
            uniforms = engine.random(SPIKE_POINTS).T
        for k in range(added, count):
            sums = sums + terms[k].ppf(uniforms[k] + 0.5 / SPIKE_POINTS)
        added = count
        return np.sort(sums)

    return sample


def _with_spikes(edges: Array, below: Array, near: Array, sample: Array) -> tuple[Array, Array]:
    """Give each stretch `near` a spike the shape of the sample, and keep its probability."""
    kept, parts = np.ones(len(edges), dtype=bool), []
    for (stretch,) in ndimage.find_objects(ndimage.label(near)[0]):
        a, b = stretch.start, stretch.stop - 1
        values = sample[slice(*np.searchsorted(sample, edges[[a, b]]))]
        if len(values) > 1:
            kept[a + 1 : b] = False
            parts.append((values, np.linspace(below[a], below[b], len(values))))
    edges, below = np.hstack([(edges[kept], below[kept]), *parts])
    return np.sort(edges), np.sort(below)


def _on_grid(law: Law, step: float, most: int) -> Grid:
    """The first grid point, and the probability at each point."""
    low, _, high = law.derived(_ends)
    cells = min(int((high - low) / step) + 2, most)
    if isinstance(law, Discrete):
        places = (law.points - low) / step
        inside = (places >= 0) & (places < cells - 1)
        return low, shared_masses(places[inside], law.masses[inside], cells)
    if law.sd == 0:
        return low, np.ones(1)
    edges: Numbers = low + step * np.arange(cells + 1)
    below = np.append(0.0, law.cdf(edges[1:]))
    masses: Numbers = np.diff(below)
    if _steps(masses).max() > SPIKE:
        # Sharing a cell between its edges, by its own mean, keeps a spike in its place.
        # Elsewhere the neighbours' slope gives that mean.
        offsets = 0.5 + np.gradient(masses) / np.maximum(12 * masses, 1e-300)
        steps = ndimage.maximum_filter1d(_steps(masses), 5)[:-1]
        heavy = np.flatnonzero((masses > 1e-6) & (steps > masses / 100))
        area = (law.loss(edges[heavy]) - law.loss(edges[heavy + 1])) / step
        offsets[heavy] = (area - 1 + below[heavy + 1]) / masses[heavy]
        places = np.arange(cells) + offsets.clip(0, 1)
        return low, shared_masses(places, masses, cells + 1)
    if cells == most:
        return low + step / 2, masses
    # Placing the grid so that the mean is kept matters where the density is steep.
    return law.mean - step * (np.arange(cells) @ masses) / masses.sum(), masses / masses.sum()
