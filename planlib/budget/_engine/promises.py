"""The chance constraints, which see a plan only through the mean and variance of total output."""

from collections.abc import Sequence
from math import prod

import numpy as np
from scipy import special
from scipy.optimize import elementwise

from planlib.budget.model import Problem
from planlib.core.errors import SolverError
from planlib.core.inputs import checks
from planlib.core.laws.kinds import Discrete, Histogram, Law, Normal, body_width, standard_density
from planlib.core.laws.tables import Rounded
from planlib.core.rounding import settled
from planlib.core.types import Array, Numbers, frozen

ROUNDING = 1e-12  # a plan this near to a requirement, in proportion, meets it
LONG_TABLE, POINTS_PER_SD = 2_000, 16  # tuned: a table with more values moves to so fine a grid
TAIL = 9  # sd; the normal tail beyond it, 1e-19, is lost in rounding
KNOT_ERROR = 1e-8  # in the area under the cdf between two knots, as a share of the spread
SPLIT_AT = 0.45  # off centre, or a symmetric step would go unseen
MAX_SPLITS = 60  # they narrow a cell to the precision of a float
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_Z_EDGES = np.linspace(-8.0, 8.0, 17)


class Promises:
    """Each order's cumulative demand, share of the horizon and confidence."""

    def __init__(self, demands: Sequence[Law], shares: Numbers, confidences: Numbers) -> None:
        self.demands = tuple(demands)
        self.shares, self.confidences = frozen(shares), frozen(confidences)
        self.normal = all(isinstance(law, Normal) for law in demands)
        self.z = special.ndtri(self.confidences)
        # An order due at a share of the horizon acts like a larger one due at its end.
        self.means = np.array([law.mean for law in demands]) / self.shares
        self.variances = (np.array([law.sd for law in demands]) / self.shares) ** 2

    @classmethod
    def of(cls, problem: Problem) -> "Promises":
        """The promises of a problem's orders."""
        orders = checks.instance("problem", problem, Problem).orders
        demands = problem.cumulative.derived(_entries)
        return cls(demands, problem.shares, [order.confidence for order in orders])

    def only(self, orders: Sequence[int], last_confidence: float | None = None) -> "Promises":
        """Some of the promises, the last of them with another confidence if one is given."""
        confidences = self.confidences[list(orders)]
        if last_confidence is not None:
            confidences[-1] = last_confidence
        return Promises([self.demands[j] for j in orders], self.shares[list(orders)], confidences)

    def probability(self, order: int, mean: Numbers, variance: Numbers) -> Array:
        """The chance that normal output with this mean and variance covers the order."""
        law, share = self.demands[order], self.shares[order]
        supply, sd = np.broadcast_arrays(share * mean, share * np.sqrt(variance))
        if np.all(sd <= ROUNDING * supply) and (law.sd == 0 or not isinstance(law, Normal)):
            return law.cdf(supply * (1 + 2 * ROUNDING))
        if isinstance(law, Normal):
            return Normal(law.mean, np.hypot(law.sd, sd)).cdf(supply)
        if isinstance(law, Discrete):
            pairs = zip(supply.flat, sd.flat, strict=True)
            chances = [_blurred_cdf(law, x, s) for x, s in pairs]
            return settled("A probability", np.reshape(chances, supply.shape), 0, 1, noise=1e-9)
        law = law.law if isinstance(law, Rounded) else law  # its steps are too many, and tiny
        # Integrate F(supply + sd z) against the normal density, in pieces on which both are smooth.
        supply, sd = supply[..., None], sd[..., None]
        knots = np.clip((law.derived(_knots) - supply) / sd, _Z_EDGES[0], _Z_EDGES[-1])
        edges = np.sort(np.concatenate([knots, _Z_EDGES + 0 * sd], axis=-1))
        z, weights = _gauss(edges[..., :-1], edges[..., 1:])
        weights = weights * standard_density(z)
        covered = weights * law.cdf(supply[..., None] + sd[..., None] * z)
        return covered.sum(axis=(-2, -1)) / weights.sum(axis=(-2, -1))

    def probabilities(self, mean: float, variance: float) -> Array:
        """The chance of covering each order."""
        return np.array([self.probability(j, mean, variance) for j in range(len(self.demands))])

    def kept(self, mean: float, variance: float, allowance: float = ROUNDING) -> bool:
        """Whether every promise would be kept with a mean that is larger by `allowance`."""
        if self.normal:
            return bool(mean * (1 + allowance) >= self.required(variance))
        chances = self.probabilities(mean * (1 + allowance * (variance > 0)), variance)
        # Twice what `required` allows, since the two must agree where the cdf is flat.
        return bool(np.all(chances >= self.confidences - 2 * ROUNDING))

    def required(self, variance: Numbers) -> Array:
        """The least mean output that keeps every promise, for each variance of output."""
        if self.normal:
            spreads = np.sqrt(np.add.outer(variance, self.variances))
            return np.max(self.means + self.z * spreads, axis=-1)
        variances = np.atleast_1d(variance)
        certain = np.array([d.ppf(c) for d, c in zip(self.demands, self.confidences, strict=True)])
        certain /= self.shares
        if not variances.any():
            return np.full(np.shape(variance), certain.max())
        # Taking the likeliest order first leaves most of the others with nothing to add.
        first, *others = np.argsort(-certain - self.z * np.sqrt(variances.mean()))
        means = self._required_by(first, variances)
        for order in others:
            # An order is safe if demand and output may each take half of its risk.
            level = (1 + self.confidences[order]) / 2
            safe = self.demands[order].ppf(level) / self.shares[order]
            if np.all(means >= safe + special.ndtri(level) * np.sqrt(variances)):
                continue
            short = self.probability(order, means, variances) < self.confidences[order] - ROUNDING
            if short.any():
                means[short] = self._required_by(order, variances[short])
        return means.reshape(np.shape(variance))

    def _required_by(self, order: int, variances: Array) -> Array:
        confidence = self.confidences[order]
        # Output and demand each take a quarter of the probability at either end of the bracket.
        low, high = (
            self.demands[order].ppf(p) / self.shares[order] + special.ndtri(p) * np.sqrt(variances)
            for p in (confidence / 4, 1 - (1 - confidence) / 4)
        )

        def excess(mean: Array, variance: Array) -> Array:
            # On the scale of z the function is almost straight, so few steps are needed.
            chance = np.clip(self.probability(order, mean, variance), 1e-300, 1 - 1e-16)
            return special.ndtri(chance) - special.ndtri(confidence - ROUNDING)

        pad = 1e-9 * np.abs(high)
        root = elementwise.find_root(
            excess, (low - pad, high + pad), args=(variances,), tolerances={"xrtol": 1e-13}
        )
        if not root.success.all():
            raise SolverError("The output that an order requires could not be found.")
        return root.x


def _entries(law: Law) -> list[Law]:
    """Each order's own law. They are kept, and their knots with them, for the next call."""
    return [law[j] for j in range(law.shape[0])]


def _blurred_cdf(law: Discrete, x: float, sd: float) -> float:
    """P(demand + normal noise <= x). A long table is first moved to a grid fine for that noise."""
    points, masses = law.points, law.masses
    if len(points) > LONG_TABLE and sd:
        step = 2.0 ** np.floor(np.log2(sd / POINTS_PER_SD))
        if points[-1] - points[0] < step * len(points) / 2:
            points, masses = law.derived(_on_grid, step)
    first, last = np.searchsorted(points, [x - TAIL * sd, x + TAIL * sd], side="right")
    return masses[:first].sum() + special.ndtr((x - points[first:last]) / sd) @ masses[first:last]


def _on_grid(law: Discrete, step: float) -> tuple[Array, Array]:
    """Each value shared among eight grid points, so that all moments up to the seventh are kept."""
    cell, part = np.divmod((law.points - law.points[0]) / step, 1)
    nodes, weights = np.arange(-3, 5), np.zeros(int(cell[-1]) + 8)
    for node in nodes:
        share = prod((part - other) / (node - other) for other in nodes[nodes != node])
        weights += np.bincount(cell.astype(int) + node + 3, law.masses * share, len(weights))
    return law.points[0] + step * (np.arange(len(weights)) - 3), weights


def _gauss(left: Array, right: Array) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights for each interval, on a new last axis."""
    half = (right - left)[..., None] / 2
    return left[..., None] + half * (1 + _NODES), half * _WEIGHTS


def _knots(law: Law) -> Array:
    """Points between which the cdf is smooth: quantiles, and more of them at kinks and gaps."""
    levels = special.ndtr(np.linspace(-7, 7, 21))
    if isinstance(law, Histogram):
        knots = np.unique(np.interp(levels, law.below, law.edges))
    else:
        knots = np.unique(law.ppf(levels))

    def area(left: Array, right: Array) -> Array:
        x, weights = _gauss(left, right)
        return (weights * law.cdf(x)).sum(axis=-1)

    tolerance = KNOT_ERROR * body_width(law)
    for _ in range(MAX_SPLITS):
        left, right = knots[:-1], knots[1:]
        cut = left + SPLIT_AT * (right - left)
        rough = np.abs(area(left, right) - area(left, cut) - area(cut, right)) > tolerance
        rough &= right - left > 1e-13 * np.abs(right)  # any narrower cell is rounding
        if not rough.any():
            return knots
        knots = np.union1d(knots, cut[rough])
    raise SolverError("The chance of covering an order could not be integrated.")
