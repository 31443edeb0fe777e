"""The law of a sum of independent quantities, such as cumulative demand."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from scipy import ndimage
from scipy.stats import qmc

from planlib.core.laws.kinds import (
    Continuous,
    Discrete,
    Histogram,
    Law,
    Normal,
    gamma_parameters,
    gammas,
    stack,
)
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
from planlib.core.output.progress import counted, progress
from planlib.core.rounding import settled
from planlib.core.types import Array, Numbers

GRID_TAIL = 1e-11  # the probability left out at either end of each term on a grid
CELLS_PER_SPREAD = 400
BODY_CELLS = 2**14  # on the fine grid at least, where a long tail goes on coarser ones
SPIKE = 2e-3  # neighbouring cells that differ by this much probability hide a finer shape
SPIKE_POINTS = 2**16


@progress("Adding up demand")
def running_totals(law: Law) -> Law:
    """The laws of d1, d1 + d2, ... along the last axis, for independent terms.

    Normal terms add exactly, as do discrete ones and gamma ones with one scale, with any certain
    terms among them. Other terms are convolved on a grid with 400 cells to the narrowest
    interquartile range, which gets a smooth cdf right to about 1e-6.
    A long tail goes on coarser grids, as far as it is smooth enough for that.
    Around an atom or a spike, which no grid resolves, the cdf is right to about 1e-3.

    >>> from scipy import stats
    >>> from planlib.core.inputs.distributions import as_law
    >>> totals = running_totals(as_law("demand", [stats.uniform(0, 1), stats.uniform(0, 1)]))
    >>> float(totals[1].cdf(0.5).round(5))
    0.125
    """
    if isinstance(law, Normal):
        return Normal(np.cumsum(law.mean, axis=-1), np.sqrt(np.cumsum(law.sd**2, axis=-1)))
    if has_one_scale(law).all():
        a, loc, scale = gamma_parameters(law)
        scale = np.broadcast_to(scale.max(axis=-1, keepdims=True), law.shape)
        return gammas(a.cumsum(axis=-1), loc.cumsum(axis=-1), scale)
    terms = [law[i] for i in range(law.shape[0])]
    if len(law.shape) > 1:
        return stack([running_totals(row) for row in counted(terms, "Adding up demand", "row")])
    totals = [terms[0]]
    for term in terms[1:]:
        exact = _add_exactly(totals[-1], term)
        if exact is None:
            return stack(totals + _add_on_grid([totals[-1], *terms[len(totals) :]]))
        totals.append(exact)
    return stack(totals)


def has_one_scale(law: Law) -> Numbers:
    """Whether each row is gamma with one scale, as its running totals then are."""
    if (parameters := gamma_parameters(law)) is None:
        return np.False_
    a, _, scale = parameters
    return np.all((a == 0) | (scale == scale.max(axis=-1, keepdims=True)), axis=-1)


def _add_exactly(first: Law, second: Law) -> Law | None:
    if isinstance(first, Normal) and isinstance(second, Normal):
        return Normal(first.mean + second.mean, np.hypot(first.sd, second.sd))
    for law, shift in ((first, second), (second, first)):
        if shift.sd == 0 and isinstance(law, Discrete):
            return Discrete(law.points + shift.mean, law.masses)
        if shift.sd == 0 and isinstance(law, Continuous):
            moved = {"loc": law.parameters["loc"] + shift.mean}
            return Continuous(law.family, law.parameters | moved)
        if shift.sd == 0 and isinstance(law, Histogram):
            return Histogram(law.edges + shift.mean, law.below, law.beyond, law.sd, law.has_atoms)
    if isinstance(first, Discrete) and isinstance(second, Discrete):
        return _add_tables(first, second)
    if isinstance(first, Continuous) and isinstance(second, Continuous):
        mine, theirs = first.parameters, second.parameters
        if first.family.name == second.family.name == "gamma" and mine["scale"] == theirs["scale"]:
            return Continuous(first.family, mine | {k: mine[k] + theirs[k] for k in ("a", "loc")})
    return None


def _add_tables(first: Discrete, second: Discrete) -> Discrete | None:
    if all(np.all(np.abs(np.diff(law.points) - 1) < 1e-9) for law in (first, second)):
        masses = convolve(first.masses, second.masses)
        return Discrete(first.points[0] + second.points[0] + np.arange(len(masses)), masses)
    if len(first.points) * len(second.points) > MAX_POINTS:
        return None
    sums = np.add.outer(first.points, second.points).ravel()
    order = np.argsort(sums, kind="stable")
    # 0.1 + 0.2 and 0.3 are one value, in whatever unit they are counted.
    starts = np.flatnonzero(np.diff(sums[order], prepend=-np.inf) > 1e-14 * np.abs(sums[order]))
    products = np.outer(first.masses, second.masses).ravel()
    return Discrete(sums[order[starts]], np.add.reduceat(products[order], starts))


def _add_on_grid(terms: Sequence[Law]) -> list[Law]:
    """The running totals from the second term on."""
    # The mean shortage stands in where one peak holds the whole middle half of a term.
    spreads = [max(term.ppf(0.75) - term.ppf(0.25), term.loss(term.mean)) for term in terms]
    # A term far narrower than the first total adds next to nothing, and need not be resolved.
    widths = [spread for spread in spreads if spread > 0]
    step = max(min(widths), max(widths[:2]) / 10) / CELLS_PER_SPREAD
    lows, fars, highs = np.array(
        [t.ppf(np.array([GRID_TAIL, 1 - 1e-4, 1 - GRID_TAIL])) for t in terms]
    ).T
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
        totals.append(Histogram(edges, below, beyond, np.sqrt(variance), has_atoms))
    return totals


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
    low, high = float(law.ppf(GRID_TAIL)), float(law.ppf(1 - GRID_TAIL))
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
