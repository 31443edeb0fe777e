"""Random quantities in the form that the solvers use.

A `Law` adds the loss function to a distribution and, where it can, avoids scipy's cost per call.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from scipy import special, stats

from planlib.core.errors import InputError
from planlib.core.laws.quantiles import MANY, SLOW_FAMILIES, quantiles
from planlib.core.rounding import settled
from planlib.core.types import Array, Distribution, Indices, Numbers, Position, frozen

T = TypeVar("T")
EDGE = 1e-12  # the nearest that a probability gets to 0 or 1 before its quantile is taken


class Law(ABC):
    """One random quantity D, or an array of them. Methods broadcast like NumPy's functions."""

    mean: Numbers
    sd: Numbers  # infinite for a very heavy tail
    has_atoms: Numbers = False  # whether some single value has a probability above 0

    @abstractmethod
    def cdf(self, x: Numbers) -> Numbers:
        """P(D <= x)."""

    @abstractmethod
    def pdf(self, x: Numbers) -> Numbers:
        """The slope of the cdf, taken as 0 where the cdf jumps."""

    @abstractmethod
    def ppf(self, q: Numbers) -> Numbers:
        """The smallest x with P(D <= x) >= q."""

    @abstractmethod
    def loss(self, x: Numbers) -> Numbers:
        """The expected shortage E[max(D - x, 0)]."""

    def leftover(self, x: Numbers, loss: Numbers = None) -> Numbers:
        """The expected stock left, E[max(x - D, 0)], from the `loss` at x if that is at hand."""
        return self._amount((self.loss(x) if loss is None else loss) + (x - self.mean), x)

    def _amount(self, value: Numbers, x: Numbers) -> Numbers:
        """An expected stock or shortage at x, which only rounding may have made negative."""
        size = np.abs(x) + np.abs(self.mean) + np.where(np.isfinite(self.sd), self.sd, 0)
        return settled("An expected stock or shortage", value, 0, noise=1e-7 * size)

    def derived(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """`compute(self, *arguments)`, kept for as long as the law is. A law never changes."""
        kept, key = vars(self).setdefault("_derived", {}), (compute, *arguments)
        if key not in kept:
            kept[key] = compute(self, *arguments)
        return kept[key]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.mean)

    def __getitem__(self, index: Position) -> "Law":
        raise IndexError("a single random quantity has no entries")


class Normal(Law):
    """Normal laws. A standard deviation of 0 makes the quantity certain."""

    def __init__(self, mean: Numbers, sd: Numbers = 0.0) -> None:
        shape = np.broadcast(mean, sd).shape
        self.mean, self.sd = (frozen(np.full(shape, v))[()] for v in (mean, sd))
        self._random, self.has_atoms = self.sd > 0, self.sd == 0
        self._scale = np.where(self._random, self.sd, 1.0)

    def _standard(self, x: Numbers) -> Numbers:
        # Past 40 standard deviations the tail is 0 in floating point.
        gap = np.clip(x - self.mean, -40 * self._scale, 40 * self._scale)
        return np.where(self._random, gap / self._scale, np.where(gap >= 0, 40.0, -40.0))

    def cdf(self, x: Numbers) -> Numbers:
        return special.ndtr(self._standard(x))

    def pdf(self, x: Numbers) -> Numbers:
        return standard_density(self._standard(x)) / self._scale

    def ppf(self, q: Numbers) -> Numbers:
        return self.mean + self.sd * np.where(self._random, special.ndtri(q), 0.0)

    def loss(self, x: Numbers) -> Numbers:
        z = self._standard(x)
        return self.sd * standard_density(z) + (self.mean - x) * special.ndtr(-z)

    def __getitem__(self, index: Position) -> "Normal":
        return Normal(self.mean[index], self.sd[index])


def standard_density(z: Numbers) -> Numbers:
    """The density of the standard normal law."""
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


class Discrete(Law):
    """A quantity that takes the increasing values `points` with probabilities `masses`."""

    has_atoms = True

    def __init__(self, points: Numbers, masses: Numbers) -> None:
        self.points = frozen(points)
        self.masses = frozen(masses / np.sum(masses))
        self.mean = float(self.points @ self.masses)
        self.sd = float(np.sqrt((self.points - self.mean) ** 2 @ self.masses))
        self._below = np.append(0.0, np.minimum(np.cumsum(self.masses), 1.0))
        self._below[-1] = 1.0
        above = np.cumsum(self.masses[:0:-1])[::-1]
        self._loss = np.append(np.cumsum((above * np.diff(self.points))[::-1])[::-1], 0.0)

    def cdf(self, x: Numbers) -> Numbers:
        return self._below[np.searchsorted(self.points, x, side="right")]

    def pdf(self, x: Numbers) -> Numbers:
        return np.zeros(np.shape(x))

    def ppf(self, q: Numbers) -> Numbers:
        # The allowance keeps 0.7 + 0.1 from falling short of 0.8.
        return self.points[np.searchsorted(self._below[1:], np.asarray(q) * (1 - 1e-13))]

    def loss(self, x: Numbers) -> Numbers:
        return np.interp(x, self.points, self._loss) + np.maximum(self.points[0] - x, 0.0)


def is_discrete(law: Law) -> bool:
    """Whether one law is a list of values, or certain."""
    return isinstance(law, Discrete) or bool(law.sd == 0)


def as_discrete(law: Law) -> Discrete | None:
    """The law as a list of values with their probabilities, unless it is continuous."""
    if isinstance(law, Discrete):
        return law
    return Discrete([law.mean], np.ones(1)) if law.sd == 0 else None


class Histogram(Law):
    """A law whose cdf is `below` at the rising `edges`, and straight between them.

    An edge that stands twice is an atom. `below` ends short of 1 where a heavy tail was cut off;
    `beyond` is then the expected shortage at the last edge.
    """

    def __init__(
        self,
        edges: Array,
        below: Array,
        beyond: float = 0,
        sd: Numbers = None,
        has_atoms: bool = False,
    ) -> None:
        self.edges, self.below, self.beyond, self.has_atoms = edges, below, beyond, has_atoms
        # All that is known of a tail past the cut is its mass and its mean, so it is put there.
        self._end = edges[-1] + (beyond / (1 - below[-1]) if below[-1] < 1 else 0)
        widths, masses = np.diff(edges), np.diff(below)
        areas = widths * (1 - below[1:] + masses / 2)
        self._loss = beyond + np.append(np.cumsum(areas[::-1])[::-1], 0.0)
        # Counting from the median keeps the mean precise when the lower tail is long.
        middle = int(np.searchsorted(below, 0.5))
        left = widths[:middle] @ (below[:middle] + masses[:middle] / 2)
        self.mean = float(edges[middle] + (self._loss[middle] - left))
        if sd is None:
            sd = np.sqrt(masses @ ((edges[1:] - self.mean - widths / 2) ** 2 + widths**2 / 12))
        self.sd = float(sd)

    def cdf(self, x: Numbers) -> Numbers:
        return np.where(x >= self._end, 1.0, np.interp(x, self.edges, self.below))[()]

    def pdf(self, x: Numbers) -> Numbers:
        cell = np.searchsorted(self.edges, x, side="right")
        right, left = np.minimum(cell, len(self.edges) - 1), np.maximum(cell - 1, 0)
        width = np.where(right > left, self.edges[right] - self.edges[left], 1.0)
        return (self.below[right] - self.below[left]) / width

    def ppf(self, q: Numbers) -> Numbers:
        if np.any(np.asarray(q) > self.below[-1] + 1e-8):
            raise InputError(
                f"demand has so heavy a tail that its sum is known only up to probability "
                f"{self.below[-1]:.8f}; got {np.max(q):.8f}."
            )
        # Where the cdf is flat at q, a hair less gives the lower end of the gap.
        return np.interp(np.asarray(q) * (1 - 1e-14), self.below, self.edges)

    def loss(self, x: Numbers) -> Numbers:
        cell = np.minimum(np.searchsorted(self.edges, x), len(self.edges) - 1)
        inside = np.clip(x, self.edges[0], self.edges[-1])
        above = 1 - (self.below[cell] + np.interp(x, self.edges, self.below)) / 2
        loss = self._loss[cell] + (self.edges[cell] - inside) * above
        loss += (inside - x) * np.where(x < inside, 1, 1 - self.below[-1])
        return np.where(x >= self._end, 0.0, loss)[()]


# Tanh-sinh nodes on (0, 1). They crowd towards both ends, where a quantile function is steep.
_STEPS = np.linspace(-3.5, 3.5, 113)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = np.cosh(_STEPS) * _NODES * _NODES[::-1]
_WEIGHTS /= _WEIGHTS.sum()
_HALF_WEIGHTS = _WEIGHTS[::2] / _WEIGHTS[::2].sum()
_MOST_SPLITS = 50


class Continuous(Law):
    """One of scipy's own continuous families, with its shapes, loc and scale by name."""

    def __init__(self, family: stats.rv_continuous, parameters: dict[str, Any]) -> None:
        self.family = family
        self._last_entry: Continuous | None = None
        values = np.broadcast_arrays(*parameters.values())
        self.parameters = dict(zip(parameters, values, strict=True))
        with np.errstate(all="ignore"):
            self.mean, variance = family.stats(**self.parameters)
            self.sd = np.where(variance >= 0, np.sqrt(variance), np.inf)[()]

    def cdf(self, x: Numbers) -> Numbers:
        return self.family.cdf(x, **self.parameters)

    def pdf(self, x: Numbers) -> Numbers:
        return self.family.pdf(x, **self.parameters)

    def ppf(self, q: Numbers) -> Numbers:
        if self.family.name in SLOW_FAMILIES and np.size(q) >= MANY:
            return quantiles(self.family, q, **self.parameters)
        return self.family.ppf(q, **self.parameters)

    def loss(self, x: Numbers) -> Numbers:
        scale = self.parameters["scale"]
        y = (x - self.parameters["loc"]) / scale
        inside = np.maximum(y, 1e-300)
        match self.family.name:
            case "expon":
                return scale * (np.exp(-inside) + inside - y)
            case "gamma":
                a = self.parameters["a"]
                tail = special.gammaincc
                return scale * (a * tail(a + 1, inside) - y * tail(a, inside))
            case "lognorm":
                s = self.parameters["s"]
                z = np.log(inside) / s
                return scale * (np.exp(s * s / 2) * special.ndtr(s - z) - y * special.ndtr(-z))
            case "uniform":
                return scale * (np.clip(1 - y, 0, 1) ** 2 / 2 + inside - y)
        return self._amount(scale * self._standard_leftover(y) + (self.mean - x), x)

    def _standard_leftover(self, y: Numbers) -> Array:
        """The integral of y - ppf(u) up to u = F(y), in which a heavy upper tail does no harm.

        A piece is split until half the nodes give the same answer, as a kink in the density needs.
        """
        shapes = [v for name, v in self.parameters.items() if name not in ("loc", "scale")]
        levels, *shapes = (v.ravel() for v in np.broadcast_arrays(y, *shapes))
        total, owner = np.zeros(levels.size), np.arange(levels.size)
        start, width = np.zeros(levels.size), self.family.cdf(levels, *shapes)
        quartiles = self.family.ppf([[0.25], [0.75]], *shapes)
        allowed = 1e-10 * (np.abs(levels - quartiles).sum(axis=0) + 1e-4 * np.abs(levels))
        for _ in range(_MOST_SPLITS):
            u = np.clip(start + np.outer(_NODES, width), 1e-30, 1 - 1e-16)
            gaps = levels[owner] - self.family.ppf(u, *(v[owner] for v in shapes))
            # A quantile may pass y by its own rounding, and overflow where nothing depends on it.
            gaps = np.where((gaps < 0) | (np.isinf(gaps) & (u < 1e-15)), 0.0, gaps)
            areas = width * (_WEIGHTS @ gaps)
            done = np.abs(areas - width * (_HALF_WEIGHTS @ gaps[::2])) <= allowed[owner]
            np.add.at(total, owner[done], areas[done])
            if done.all():
                return total.reshape(np.shape(y))
            owner, start, width = np.tile(owner[~done], 2), start[~done], width[~done] / 2
            start, width = np.append(start, start + width), np.tile(width, 2)
            if len(owner) > 16 * len(total):
                break
        raise InputError(
            f"The expected shortage of this {self.family.name} distribution cannot be computed "
            "from scipy's quantiles. Give stats.ecdf of a large sample from it instead."
        )

    def __getitem__(self, index: Position) -> "Continuous":
        parameters, last = {k: v[index] for k, v in self.parameters.items()}, self._last_entry
        # A law that repeats from period to period stays one object, and shares what is derived.
        if not (last and all(np.array_equal(v, last.parameters[k]) for k, v in parameters.items())):
            last = self._last_entry = Continuous(self.family, parameters)
        return last


class Composite(Law):
    """A law that hands every question on to its parts."""

    @abstractmethod
    def _each(self, method: str, x: Numbers) -> Array:
        """The parts' answers to this method, joined."""

    def cdf(self, x: Numbers) -> Numbers:
        return self._each("cdf", x)

    def pdf(self, x: Numbers) -> Numbers:
        return self._each("pdf", x)

    def ppf(self, q: Numbers) -> Numbers:
        return self._each("ppf", q)

    def loss(self, x: Numbers) -> Numbers:
        return self._each("loss", x)


class Gammas(Composite):
    """An array of gamma laws. Those with the shape 0 are certain to be `loc`."""

    def __init__(self, a: Array, loc: Array, scale: Array) -> None:
        self.parameters, self.has_atoms = (a, loc, scale), a == 0
        self.mean, self.sd = frozen(loc + a * scale), frozen(np.sqrt(a) * scale)
        a, scale = np.where(self.has_atoms, 1.0, [a, scale])
        self._certain = Normal(loc)
        self._random = Continuous(stats.gamma, {"a": a, "loc": loc, "scale": scale})

    def _each(self, method: str, x: Numbers) -> Array:
        answers = (getattr(law, method)(x) for law in (self._certain, self._random))
        return np.where(self.has_atoms, *answers)

    def __getitem__(self, index: Position) -> Law:
        if not self.has_atoms[index].any():
            return self._random[index]
        return gammas(*(values[index] for values in self.parameters))


def gammas(a: Array, loc: Array, scale: Array) -> Law:
    """The simplest form of such laws."""
    if a.all():
        return Continuous(stats.gamma, {"a": a, "loc": loc, "scale": scale})
    return Gammas(a, loc, scale) if a.any() else Normal(loc)


def gamma_parameters(law: Law) -> Numbers:
    """The arguments of `gammas` that give this law, or None if there are none."""
    if isinstance(law, Gammas):
        return law.parameters
    if isinstance(law, Continuous) and law.family.name in ("gamma", "erlang", "expon", "chi2"):
        given = law.parameters
        if "df" in given:
            return given["df"] / 2, given["loc"], 2 * given["scale"]
        return given.get("a", np.ones(law.shape)), given["loc"], given["scale"]
    return None if np.any(law.sd) else (law.sd, law.mean, law.sd)


class Stack(Composite):
    """Laws of one shape and any kinds, seen as one law with a new first axis."""

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws: tuple[Law, ...] = tuple(laws)
        self.mean = frozen([law.mean for law in self.laws])
        self.sd = frozen([law.sd for law in self.laws])
        self.has_atoms = np.array([np.broadcast_to(v.has_atoms, v.shape) for v in self.laws])

    def _each(self, method: str, x: Numbers) -> Array:
        axis = -len(self.shape)
        parts = np.moveaxis(x + np.zeros(self.shape), axis, 0)
        pairs = zip(self.laws * (len(parts) // len(self.laws)), parts, strict=True)
        return np.stack([getattr(law, method)(part) for law, part in pairs], axis=axis)

    def __getitem__(self, index: Position) -> Law:
        return self.laws[index] if type(index) is int else picked(self, index)


def picked(law: Law, index: Position) -> Law:
    """Any of NumPy's indices, for a law that can give one of its rows."""

    def joined(row: Indices, *rest: Indices) -> Law:
        if not row.size:
            return Normal(np.zeros(row.shape))
        if np.ptp(row) == 0 and (rest or not row.ndim):
            one = law[int(row.flat[0])]
            return one[rest] if rest else one
        return stack([joined(*places) for places in zip(row, *rest, strict=True)])

    grids = np.indices(law.shape, sparse=True)
    return joined(*(np.broadcast_to(grid, law.shape)[index] for grid in grids))


def stack(laws: Sequence[Distribution]) -> Law:
    """Join laws along a new first axis. Laws of one common family stay one fast array."""
    if all(isinstance(law, Normal) or not np.any(law.sd) for law in laws):
        return Normal([law.mean for law in laws], [law.sd for law in laws])
    names = {law.family.name if isinstance(law, Continuous) else None for law in laws}
    if len(names) == 1 and names <= {"expon", "gamma", "lognorm", "uniform"}:
        joined = {key: [law.parameters[key] for law in laws] for key in laws[0].parameters}
        return Continuous(laws[0].family, joined)
    if all(gamma_parameters(law) for law in laws):
        return gammas(*np.stack([gamma_parameters(law) for law in laws], axis=1))
    return Stack(laws)
