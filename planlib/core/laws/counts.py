"""Many laws on the whole numbers in one table, so that NumPy treats them all at once."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from math import prod

import numpy as np
from scipy import fft

from planlib.core.errors import InputError
from planlib.core.laws.kinds import NEARLY, Discrete, Law
from planlib.core.laws.tabulation import MAX_POINTS, TAIL
from planlib.core.output.progress import progress
from planlib.core.rounding import settled
from planlib.core.types import Array, Distribution, Indices, Numbers, Position

MAX_VALUES = 100_000_000  # in all the tables together, at 16 bytes each
BLOCK = 2**16  # values worked on at a time
WIDEST_GAP = 100  # between a list's values on average, since a table holds the gaps too
NOISE = 2e-15  # of a Fourier transform, as a share of the largest probability
Block = tuple[Indices, Array, Array]  # some laws' places, their least values, and rows of masses


class Counts(Law):
    """An array of laws on the whole numbers.

    Each has `length` entries of the flat tables, from `first` on. They stand for the values from
    `origin` upwards, which is one below the law's least. `above` is P(D > x).
    """

    def __init__(self, above: Array, losses: Array, layout: Array) -> None:
        self.above, self.losses, self.layout = above, losses, layout
        layout.flags.writeable = False
        self.first, self.length = layout[:2].astype(np.intp)
        self.origin, self.mean, self.sd = layout[2:]
        self.has_atoms = True

    def _step(self, x: Numbers) -> Array:
        return np.fmin(np.fmax(np.floor(x) - self.origin, 0), self.length - 1)

    def cdf(self, x: Numbers) -> Numbers:
        return 1 - self.above[self.first + self._step(x).astype(np.intp)]

    def pdf(self, x: Numbers) -> Numbers:
        return np.zeros(np.broadcast_shapes(np.shape(x), self.shape))

    def ppf(self, q: Numbers) -> Numbers:
        beyond = 1 - np.asarray(q) * NEARLY + np.zeros(self.shape)
        short, last = self.first + np.zeros(beyond.shape, np.intp), self.first + self.length - 1
        for bit in reversed(range(int(self.length.max(initial=1)).bit_length())):
            short += (self.above[np.minimum(short + 2**bit, last)] > beyond) << bit
        return self.origin + (short + 1 - self.first)

    def loss(self, x: Numbers) -> Numbers:
        step = self._step(x)
        entry = self.first + step.astype(np.intp)
        return self.losses[entry] - (x - self.origin - step) * self.above[entry]

    def masses(self) -> Array:
        """The probabilities from each law's least value on, along a new last axis."""
        steps = np.minimum(np.arange(self.length.max()), self.length[..., None] - 1)
        return -np.diff(self.above[self.first[..., None] + steps])

    def __getitem__(self, index: Position) -> Law:
        layout = np.array([part[index] for part in self.layout])
        if layout.ndim > 1:
            return Counts(self.above, self.losses, layout)
        return self.derived(_entry, *layout.tolist())


def _entry(law: Counts, *layout: float) -> Discrete:
    one = Counts(law.above, law.losses, np.array(layout))
    masses = one.masses()
    return Discrete(one.origin + 1 + np.flatnonzero(masses > 0), masses[masses > 0])


def concatenated(laws: Sequence[Counts]) -> Counts:
    """The entries of several arrays as one flat array."""
    owners = list({id(law.above): law for law in laws}.values())
    starts = accumulate((len(law.above) for law in owners), initial=0)
    start = {id(law.above): place for law, place in zip(owners, starts, strict=False)}
    layout = np.hstack([law.layout.reshape(5, -1) for law in laws])
    layout[0] += np.repeat([start[id(law.above)] for law in laws], [law.mean.size for law in laws])
    if len(owners) == 1:  # the tables may take a gigabyte, so they are not copied
        return Counts(laws[0].above, laws[0].losses, layout)
    return Counts(
        np.hstack([v.above for v in owners]), np.hstack([v.losses for v in owners]), layout
    )


def _collected(blocks: Iterable[Block], places: Indices) -> Counts:
    """The tables of the laws in `blocks`, arranged as `places` says."""
    tables = bytearray(), bytearray()  # these grow without a second copy
    layout = np.zeros((5, places.size))
    for own, least, masses in blocks:
        above = np.zeros((len(own), masses.shape[1] + 1))
        np.cumsum(masses[:, ::-1], axis=1, out=above[:, -2::-1])
        above /= above[:, :1].copy()
        losses = np.cumsum(above[:, ::-1], axis=1)[:, ::-1]
        kept = np.insert(above[:, :-1] > 0, 0, True, axis=1)
        length, used = kept.sum(axis=1), len(tables[0]) // 8
        if used + length.sum() > MAX_VALUES:
            raise InputError(
                f"demand, or cumulative demand, can take more than {MAX_VALUES:,} values in all. "
                "Use stats.norm for the products that vary most, or count in larger units."
            )
        gaps = np.arange(1, above.shape[1]) - losses[:, :1]
        sd = np.sqrt(np.einsum("ik,ik,ik->i", gaps, gaps, masses) / masses.sum(axis=1))
        origin = least - 1
        layout[:, own] = used + length.cumsum() - length, length, origin, origin + losses[:, 0], sd
        for table, values in zip(tables, (above, losses), strict=True):
            table.extend(values[kept].data)
    return Counts(np.frombuffer(tables[0]), np.frombuffer(tables[1]), layout[:, places])


def _alike(widths: Array) -> Iterator[Indices]:
    """Groups of rows that differ little in width, and together fill about a block."""
    order = np.argsort(widths, kind="stable")
    while len(order):
        least = widths[order[0]]
        count = np.searchsorted(widths[order[: int(BLOCK // least) + 1]], 2 * least, "right")
        group, order = np.split(order, [count])
        yield group


def _trimmed(least: Array, masses: Array, negligible: Numbers) -> tuple[Array, Array]:
    """The rows without their negligible probabilities, each moved up to its first column."""
    matters = masses > negligible
    skip = matters.argmax(axis=1)
    width = (masses.shape[1] - matters[:, ::-1].argmax(axis=1) - skip).max()
    padded = np.zeros((len(masses), masses.shape[1] + width))
    np.copyto(padded[:, : masses.shape[1]], masses, where=matters)
    windows = np.lib.stride_tricks.sliding_window_view(padded, width, axis=1)
    return least + skip, windows[np.arange(len(masses)), skip]


def from_family(family: Distribution, shapes: Sequence[Array], loc: Array) -> Counts | None:
    """One of scipy's discrete families with arrays of parameters; None if an entry has no table.

    The rules are those of `tabulation.whole_numbers`.
    """
    rows = np.stack([loc, *shapes], axis=-1).reshape(loc.size, -1)
    rows, places = np.unique(rows, return_inverse=True, axis=0)
    shift, *given = rows.T
    mean, variance = family.stats(*given)
    if not np.isfinite(mean + variance).all():
        return None
    low, high = np.broadcast_arrays(*family.support(*given), mean)[:2]
    centre, reach = np.floor(mean), np.ceil(16 + 12 * np.sqrt(variance))

    def blocks() -> Iterator[Block]:
        while len(left := np.flatnonzero(reach)) and reach.max() <= MAX_POINTS:
            least = np.maximum(low, centre - reach)
            widths = np.minimum(high, centre + reach) - least + 1
            for own in (left[group] for group in _alike(widths[left])):
                points = least[own, None] + np.arange(widths[own].max())
                masses = family.pmf(points, *(values[own, None] for values in given))
                gaps = points - mean[own, None]
                done = (masses * (np.abs(gaps) > 0.75 * reach[own, None])).sum(axis=1) < TAIL
                done &= np.abs(masses.sum(axis=1) - 1) < 1e-6
                done &= np.abs((gaps * masses).sum(axis=1)) < 1e-8 * (np.abs(mean) + reach)[own]
                reach[own] *= 2 * ~done
                if done.any():
                    yield own[done], *_trimmed((least + shift)[own[done]], masses[done], TAIL / 1e3)
                    advance(int(done.sum()))

    with progress("Reading demand", len(rows), "distribution") as advance:
        counts = _collected(blocks(), places.reshape(loc.shape))
    return None if reach.any() else counts


def is_count(law: Law) -> Numbers:
    """Whether each entry takes whole values only, and close enough together for a table."""
    if isinstance(law, Discrete):
        return np.all(law.points % 1 == 0) and np.ptp(law.points) < WIDEST_GAP * len(law.points)
    return isinstance(law, Counts) or (law.sd == 0) & (law.mean % 1 == 0)


def _certain(values: Array) -> Counts:
    places = np.arange(len(values))
    return _collected([(places, values, np.ones((len(values), 1)))], places)


def _from_lists(laws: Sequence[Discrete]) -> Counts:
    least, most = np.array([law.points[[0, -1]] for law in laws]).T

    def blocks() -> Iterator[Block]:
        for own in _alike(most - least + 1):
            masses = np.zeros((len(own), int(np.max((most - least)[own])) + 1))
            for row, k in zip(masses, own, strict=True):
                row[(laws[k].points - least[k]).astype(int)] = laws[k].masses
            yield own, least[own], masses

    return _collected(blocks(), np.arange(len(laws)))


def from_pieces(pieces: Sequence[tuple[Law, Indices]], shape: tuple[int, ...]) -> Counts:
    """One array from laws that pass `is_count`, each with the flat places that it fills."""
    lists = [(law, places) for law, places in pieces if isinstance(law, Discrete)]
    others = [(law, places) for law, places in pieces if not isinstance(law, Discrete)]
    arrays = [law if isinstance(law, Counts) else _certain(law.mean) for law, _ in others]
    flat = concatenated(arrays + ([_from_lists([law for law, _ in lists])] if lists else []))
    entry, used = np.zeros(prod(shape), np.intp), 0
    for law, places in others + lists:  # a list is one entry, however many places it fills
        entry[places], used = used + np.arange(prod(law.shape)), used + prod(law.shape)
    return Counts(flat.above, flat.losses, flat.layout[:, entry.reshape(shape)])


def running_counts(law: Counts) -> Counts:
    """The running totals along each row of independent laws, by convolution."""
    places = np.arange(law.mean.size).reshape(law.shape)

    def blocks() -> Iterator[Block]:
        for rows in _alike(np.linalg.norm(law.length, axis=1)):
            least, masses = np.zeros(len(rows)), np.ones((len(rows), 1))
            for t in range(law.shape[1]):
                term = Counts(law.above, law.losses, law.layout[:, rows, t])
                more = term.masses()
                size = fft.next_fast_len(masses.shape[1] + more.shape[1] - 1, real=True)
                masses = fft.irfft(fft.rfft(masses, size) * fft.rfft(more, size), size)
                settled("A sum's probability", masses.min(), 0, noise=1e-12)
                noise = NOISE * masses.max(axis=1, keepdims=True)
                least, masses = _trimmed(least + term.origin + 1, masses, noise)
                yield places[rows, t], least, masses
                advance(len(rows))

    with progress("Adding up demand", places.size, "distribution") as advance:
        return _collected(blocks(), places)
