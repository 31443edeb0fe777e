"""Demand on an even grid, as the risk computation and the dynamic program need it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import interpolate, special

from planlib.core.laws.kinds import (
    Continuous,
    Law,
    Normal,
    body_width,
    is_discrete,
    standard_density,
)
from planlib.core.types import Array, Numbers

SLOPE_ERROR = 1e-5  # of the spline of a loss function, whose slope is a probability
MOST_KNOTS = 2_000  # each may cost an integral
LOG_ODDS = np.linspace(-21, 21, 301)  # of the first knots, which leave out 1e-9 at each end


def spread(law: Law) -> float:
    """The standard deviation, or the middle half of the law where a heavy tail inflates that."""
    if is_discrete(law):
        return float(law.sd)
    return float(min(law.sd, body_width(law)))


def quick_loss(law: Law) -> Callable[[Numbers], Numbers]:
    """The law's loss function, from a spline where each value might be an integral."""
    if isinstance(law, Normal) and law.sd > 1e-100:
        return partial(_normal_loss, float(law.mean), float(law.sd))
    if not isinstance(law, Continuous):
        return law.loss
    quantiles = law.ppf(special.expit(LOG_ODDS))
    x = np.union1d(quantiles, np.linspace(quantiles[100], quantiles[200], 200))
    x = x[np.diff(x, prepend=-np.inf) > 1e-9 * (quantiles[160] - quantiles[140])]
    losses, finest = law.loss(x), 1e-8 * law.loss(law.mean)
    while True:  # beside a spike, neighbouring quantiles are too far apart
        spline, probes = (
            interpolate.CubicHermiteSpline(x, losses, law.cdf(x) - 1),
            x[:-1] + np.diff(x) / 5,
        )
        misses = np.abs(spline(probes, 1) + 1 - law.cdf(probes)) > SLOPE_ERROR
        more = (x[:-1] + np.diff(x) / 2.5)[misses & (np.diff(x) > finest)]
        if not more.size or len(x) > MOST_KNOTS:
            return partial(_loss_from, spline)
        x, order = np.unique(np.append(x, more), return_index=True)
        losses = np.append(losses, law.loss(more))[order]


def _normal_loss(mean: float, sd: float, level: Numbers) -> Numbers:
    """`Normal.loss` without its guards for certain demand, which take as long as the formula."""
    z = (mean - level) / sd
    return sd * (standard_density(z) + z * special.ndtr(z))


def _loss_from(spline: interpolate.PPoly, level: Numbers) -> Numbers:
    first, last = spline.x[[0, -1]]
    return spline(np.clip(level, first, last)) + np.maximum(first - level, 0)


def grid_masses(
    loss_function: Callable[[Numbers], Numbers], first: Numbers, step: float, count: int
) -> Array:
    """Probabilities at first, first + step, ..., with a row for each entry of `first`.

    Each value is shared between its two neighbours so that the mean is kept. These shares are the
    second differences of the loss function.
    """
    loss = loss_function(np.add.outer(first, step * np.arange(-1, count + 1)))
    return (loss[..., :-2] - 2 * loss[..., 1:-1] + loss[..., 2:]) / step
