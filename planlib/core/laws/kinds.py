"""Random quantities in the form that the solvers use.

A `Law` adds the loss function to a distribution and, where it can, avoids scipy's cost per call.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from scipy import special, stats

from planlib.core.errors import InputError
from planlib.core.laws.quantiles import MANY, SLOW_FAMILIES, quantiles
from planlib.core.rounding import settled
from planlib.core.types import Array, Numbers, Position, frozen

T = TypeVar("T")
EDGE = 1e-12  # the nearest that a probability gets to 0 or 1 before its quantile is taken
NEARLY = 1 - 1e-13  # a probability times this is reached: 0.7 + 0.1 falls short of 0.8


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

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=24):
            return f"{type(self).__name__}(mean={np.array(self.mean)}, sd={np.array(self.sd)})"

    def __getitem__(self, index: Position) -> "Law":
        """Some entries of an array of laws, by any of NumPy's indices."""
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
        self.below = np.append(0.0, np.minimum(np.cumsum(self.masses), 1.0))
        self.below[-1] = 1.0
        above = np.cumsum(self.masses[:0:-1])[::-1]
        self.losses = np.append(np.cumsum((above * np.diff(self.points))[::-1])[::-1], 0.0)

    def cdf(self, x: Numbers) -> Numbers:
        return self.below[np.searchsorted(self.points, x, side="right")]

    def pdf(self, x: Numbers) -> Numbers:
        return np.zeros(np.shape(x))

    def ppf(self, q: Numbers) -> Numbers:
        return self.points[np.searchsorted(self.below[1:], np.asarray(q) * NEARLY)]

    def loss(self, x: Numbers) -> Numbers:
        return np.interp(x, self.points, self.losses) + np.maximum(self.points[0] - x, 0.0)


def body_width(law: Law) -> float:
    """The interquartile range. The mean shortage stands in where one peak holds the middle half."""
    return max(np.ptp(law.ppf(np.array([0.25, 0.75]))), law.loss(law.mean))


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
        self.end = edges[-1] + (beyond / (1 - below[-1]) if below[-1] < 1 else 0)
        widths, masses = np.diff(edges), np.diff(below)
        areas = widths * (1 - below[1:] + masses / 2)
        self.losses = beyond + np.append(np.cumsum(areas[::-1])[::-1], 0.0)
        # Counting from the median keeps the mean precise when the lower tail is long.
        middle = int(np.searchsorted(below, 0.5))
        left = widths[:middle] @ (below[:middle] + masses[:middle] / 2)
        self.mean = float(edges[middle] + (self.losses[middle] - left))
        if sd is None:
            sd = np.sqrt(masses @ ((edges[1:] - self.mean - widths / 2) ** 2 + widths**2 / 12))
        self.sd = float(sd)

    def cdf(self, x: Numbers) -> Numbers:
        return np.where(x >= self.end, 1.0, np.interp(x, self.edges, self.below))[()]

    def pdf(self, x: Numbers) -> Numbers:
        cell = np.searchsorted(self.edges, x, side="right")
        right, left = np.minimum(cell, len(self.edges) - 1), np.maximum(cell - 1, 0)
        width = np.where(right > left, self.edges[right] - self.edges[left], 1.0)
        return (self.below[right] - self.below[left]) / width

    def ppf(self, q: Numbers) -> Numbers:
        check_known(q, self.below[-1])
        # Where the cdf is flat at q, a hair less gives the lower end of the gap.
        return np.interp(np.asarray(q) * (1 - 1e-14), self.below, self.edges)

    def loss(self, x: Numbers) -> Numbers:
        cell = np.minimum(np.searchsorted(self.edges, x), len(self.edges) - 1)
        inside = np.clip(x, self.edges[0], self.edges[-1])
        above = 1 - (self.below[cell] + np.interp(x, self.edges, self.below)) / 2
        loss = self.losses[cell] + (self.edges[cell] - inside) * above
        loss += (inside - x) * np.where(x < inside, 1, 1 - self.below[-1])
        return np.where(x >= self.end, 0.0, loss)[()]


def check_known(q: Numbers, reached: Numbers) -> None:
    """Refuse a quantile that lies in the tail which a table has cut off."""
    q, reached = np.broadcast_arrays(q, reached)
    if (past := q > reached + 1e-8).any():
        raise InputError(
            f"demand has so heavy a tail that its sum is known only up to probability "
            f"{reached[past].min():.8f}; got {q[past].max():.8f}."
        )


# Tanh-sinh nodes on (0, 1). They crowd towards both ends, where a quantile function is steep.
_STEPS = np.linspace(-3.5, 3.5, 113)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = np.cosh(_STEPS) * _NODES * _NODES[::-1]
_WEIGHTS /= _WEIGHTS.sum()
_HALF_WEIGHTS = _WEIGHTS[::2] / _WEIGHTS[::2].sum()
_MOST_SPLITS = 50


class Continuous(Law):
    """One of scipy's own continuous families, with its shapes, loc and scale by name."""

    def __init__(
        self, family: stats.rv_continuous, parameters: dict[str, Any], moments: Numbers = None
    ) -> None:
        self.family = family
        values = np.broadcast_arrays(*parameters.values())
        self.parameters = dict(zip(parameters, values, strict=True))
        if moments is None:  # the mean and the sd, for which scipy may have to integrate
            with np.errstate(all="ignore"):
                mean, variance = family.stats(**self.parameters)
                moments = mean, np.sqrt(np.where(variance >= 0, variance, np.inf))
        self.mean, self.sd = (frozen(values)[()] for values in moments)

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
        values = [v[index] for v in (self.mean, self.sd, *self.parameters.values())]
        if np.ndim(values[0]):
            return _part(self, *values)
        # Equal entries are one object, so that they share what is derived from them.
        return self.derived(_part, *map(float, values))


def _part(law: Continuous, mean: Numbers, sd: Numbers, *values: Numbers) -> Continuous:
    return Continuous(law.family, dict(zip(law.parameters, values, strict=True)), (mean, sd))
