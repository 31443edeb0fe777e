"""Demand below zero, which a normal distribution has when its standard deviation is large."""

from collections.abc import Iterator

import numpy as np

from planlib.core.errors import warn
from planlib.core.laws.kinds import EDGE, Law, Normal
from planlib.core.types import Array, Labels

# Negative demand as a share of positive demand. chapters/reference/inputs.md measures the error.
MOST_NEGATIVE = 0.02
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def increments(totals: Law) -> Normal:
    """The demand by period behind normal cumulative demand. Other kinds get its mean alone."""
    normal = np.isneginf(totals.ppf(np.zeros(totals.shape))).any(axis=-1, keepdims=True)
    variance = np.where(normal & np.isfinite(totals.sd), totals.sd, 0) ** 2
    mean = np.maximum(np.diff(totals.mean, prepend=0), 0)
    return Normal(mean, np.sqrt(np.abs(np.diff(variance, prepend=0))))


def below_zero(demand: Law) -> Iterator[tuple[Array, Array]]:
    """Pairs of a probability and a value, for expectations over the negative part of demand."""
    if np.any(demand.ppf(np.full(demand.shape, 1e-7)) < 0):
        mass = demand.cdf(np.zeros(demand.shape)) * (demand.sd > 0)
        # The cube crowds the nodes into the tail, where the quantiles change fastest.
        for v, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
            value = demand.ppf(np.clip(mass * v**3, EDGE, 1 - EDGE))
            yield 3 * v**2 * weight * mass, np.minimum(value, 0)


def warn_if_negative(demand: Law, names: Labels = None) -> None:
    """Warn if much of the demand is negative: of any one row with `names`, or else of all."""
    negative = -sum((mass * value for mass, value in below_zero(demand)), np.zeros(demand.shape))
    positive = np.maximum(demand.mean + negative, 0)
    rows = 1 if names is None else len(names)
    negative, positive = (np.reshape(v, (rows, -1)).sum(axis=1) for v in (negative, positive))
    shares = negative / np.maximum(positive, 1e-300)
    if count := int(np.sum(shares > MOST_NEGATIVE)):
        name = names[shares.argmax()] if rows > 1 else None
        whose = f" for {'number ' * isinstance(name, int)}{name!r}" * (rows > 1)
        others = f" (the worst of {count:,})" * (count > 1)
        warn(
            f"Demand is often negative{whose}{others}: its negative values add up to "
            f"{shares.max():.0%} of its positive ones. So the service level and the fill rate may "
            "be far from the true ones. Give the problem, or simulate's argument demand, a "
            "distribution with no negative values, such as stats.gamma((mean / sd)**2, "
            'scale=sd**2 / mean). In for_service, for_lotsize or for_budget, add family="gamma".'
        )
