"""Many lists and histograms in one table, so that NumPy treats them all at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from planlib.core.laws.kinds import NEARLY, Discrete, Histogram, Law, check_known
from planlib.core.types import Array, Indices, Numbers, Position


class Tables(Law):
    """An array of laws, each a `Discrete` or a `Histogram`.

    Each has the entries `first` to `last` of the flat `columns`: its values or edges, with the cdf
    and the loss function at each. A histogram's cdf is `straight` between them.
    """

    def __init__(self, columns: Sequence[Array], layout: Array) -> None:
        self.columns, self.layout = columns, layout
        self.edges, self.below, self.losses = columns
        layout.flags.writeable = False
        self.first, self.last = layout[:2].astype(np.intp)
        self.straight, self.has_atoms = layout[2:4] > 0
        self.mean, self.sd, self.end = layout[4:]

    def _around(self, column: Array, x: Numbers, passed: np.ufunc) -> tuple[Indices, Indices]:
        """The last entry that x has `passed`, and the next one. Past either end, both are that."""
        place = self.first - 1 + np.zeros(np.shape(x), np.intp)
        for bit in reversed(range(int((self.last - self.first + 1).max(initial=1)).bit_length())):
            further = np.minimum(place + 2**bit, self.last)
            place = np.where(passed(x, column[further]), further, place)
        return np.maximum(place, self.first), np.minimum(place + 1, self.last)

    def _cell(self, x: Numbers) -> tuple[Array, Array, Indices]:
        """The cdf and its slope at x, and the next entry."""
        left, right = self._around(self.edges, x, np.greater_equal)
        sloped, width = self.straight & (right > left), self.edges[right] - self.edges[left]
        slope = sloped * (self.below[right] - self.below[left]) / np.where(sloped, width, 1)
        cdf = self.below[left] + slope * np.where(sloped, x - self.edges[left], 0)
        return np.where(x >= self.end, 1, cdf * (x >= self.edges[left])), slope, right

    def cdf(self, x: Numbers) -> Numbers:
        return self._cell(x)[0]

    def pdf(self, x: Numbers) -> Numbers:
        return self._cell(x)[1]

    def ppf(self, q: Numbers) -> Numbers:
        check_known(q, self.below[self.last])
        q = np.asarray(q) * NEARLY
        left, right = self._around(self.below, q, np.greater)
        sloped, mass = self.straight & (right > left), self.below[right] - self.below[left]
        short = sloped * (self.below[right] - q) / np.where(sloped, mass, 1)
        return self.edges[right] - short * (self.edges[right] - self.edges[left])

    def loss(self, x: Numbers) -> Numbers:
        cdf, slope, right = self._cell(x)
        gap = self.edges[right] - x
        return np.where(x >= self.end, 0, self.losses[right] + gap * (1 - cdf - slope * gap / 2))

    def __getitem__(self, index: Position) -> Law:
        layout = np.array([part[index] for part in self.layout])
        if layout.ndim > 1:
            return Tables(self.columns, layout)
        return self.derived(_entry, *layout.tolist())


def _entry(law: Tables, *layout: float) -> Law:
    first, last, straight, has_atoms, _, sd, _ = layout
    edges, below, losses = (column[int(first) : int(last) + 1] for column in law.columns)
    if straight:
        return Histogram(edges, below, losses[-1], sd, bool(has_atoms))
    return Discrete(edges, np.diff(below, prepend=0))


class Rounded(Law):
    """Laws rounded to origin + a multiple of unit, such as a sum of whole numbers from a grid."""

    has_atoms = True

    def __init__(self, law: Law, origin: Numbers, unit: Numbers) -> None:
        self.law, self.origin, self.unit = law, origin, unit
        self.mean, self.sd = law.mean, law.sd

    def _floor(self, x: Numbers) -> Numbers:
        # The allowance keeps 0.3 / 0.1 from falling short of 3.
        above = x - self.origin + 1e-13 * (np.abs(x) + np.abs(self.origin))
        return self.origin + self.unit * np.floor(above / self.unit)

    def cdf(self, x: Numbers) -> Numbers:
        return self.law.cdf(self._floor(x) + self.unit / 2)

    def pdf(self, x: Numbers) -> Numbers:
        return np.zeros(np.broadcast_shapes(np.shape(x), self.shape))

    def ppf(self, q: Numbers) -> Numbers:
        return self.origin + self.unit * np.ceil((self.law.ppf(q) - self.origin) / self.unit - 0.5)

    def loss(self, x: Numbers) -> Numbers:
        floor = self._floor(x)
        left, right = self.law.loss(np.array([floor, floor + self.unit]))
        return left + (right - left) * (x - floor) / self.unit

    def __getitem__(self, index: Position) -> Law:
        return Rounded(self.law[index], self.origin[index], self.unit[index])


class TableWriter:
    """Takes single laws one at a time, so that they and the table are never both in memory."""

    def __init__(self) -> None:
        self.columns = bytearray(), bytearray(), bytearray()  # these grow without a second copy
        self.layouts: list[tuple] = []
        self.places: list[Indices] = []

    def add(self, law: Discrete | Histogram | Rounded, places: Indices) -> None:
        """Write a law that is to fill these places of an array."""
        lattice = (law.origin, law.unit) if isinstance(law, Rounded) else (0, 0)
        table: Any = law.law if isinstance(law, Rounded) else law
        if straight := isinstance(table, Histogram):
            edges, below, end = table.edges, table.below, table.end
        else:
            edges, below, end = table.points, table.below[1:], table.points[-1]
        first = len(self.columns[0]) // 8
        for column, values in zip(self.columns, (edges, below, table.losses), strict=True):
            column.extend(np.ascontiguousarray(values, float).data)
        layout = first, first + len(edges) - 1, straight, law.has_atoms, law.mean, law.sd, end
        self.layouts += [(*lattice, *layout)] * len(places)
        self.places.append(places)

    def pieces(self) -> Iterator[tuple[Law, Indices]]:
        """What was written, as flat arrays with their places."""
        if self.places:
            origin, unit, *layout = np.array(self.layouts).T
            laws = Tables([np.frombuffer(column) for column in self.columns], np.array(layout))
            places, rounded = np.concatenate(self.places), unit > 0
            if rounded.any():
                yield Rounded(laws, origin, unit)[rounded], places[rounded]
            if not rounded.all():
                yield laws[~rounded], places[~rounded]
