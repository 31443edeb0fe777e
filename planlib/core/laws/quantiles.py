"""Many quantiles at once, for the families in which scipy searches for each one."""

from functools import lru_cache

import numpy as np
from scipy import interpolate, special, stats

from planlib.core.types import Array, Numbers

SLOW_FAMILIES = {"gamma", "erlang", "chi2", "beta", "t", "truncnorm", "invgauss", "skewnorm"}
MANY = 2_000  # quantiles of one shape, from which a table pays
ACCURACY = 1e-10  # relative
REACH, STEP, DEGREE = 10, 1 / 16, 7  # of the table, in log-odds


def quantiles(
    family: stats.rv_continuous, q: Numbers, /, loc: Numbers, scale: Numbers, **shapes: Numbers
) -> Array:
    """`family.ppf`, from a table for each shape that is asked for often enough."""
    kinds, which = np.unique(
        np.reshape(list(shapes.values()), (len(shapes), -1)), axis=1, return_inverse=True
    )
    q, which = np.broadcast_arrays(q, which.reshape(np.shape(loc)))
    if q.size < MANY * kinds.shape[1]:
        return family.ppf(q, loc=loc, scale=scale, **shapes)
    levels, values = q.ravel(), np.empty(q.size)
    order = np.argsort(which, axis=None, kind="stable")
    for kind, at in zip(
        kinds.T, np.split(order, np.bincount(which.ravel()).cumsum()[:-1]), strict=True
    ):
        values[at] = _standard(family.name, tuple(kind), levels[at])
    return loc + scale * values.reshape(q.shape)


def _standard(name: str, shapes: tuple[float, ...], q: Array) -> Array:
    pieces, sound, low = _table(name, shapes)
    with np.errstate(all="ignore"):
        place = np.nan_to_num((np.log(q / (1 - q)) + REACH) / STEP).clip(0, len(sound) - 1)
    cell = place.astype(int)
    offset, values = STEP * (place - cell), pieces[0][cell]
    for coefficients in pieces[1:]:
        values *= offset
        values += coefficients[cell]
    values = low + np.exp(values) if np.isfinite(low) else values
    rest = ~(sound[cell] & (q > 0))
    values[rest] = getattr(stats, name).ppf(q[rest], *shapes)
    return values


@lru_cache(maxsize=256)
def _table(name: str, shapes: tuple[float, ...]) -> tuple[Array, Array, float]:
    """A polynomial for each cell, whether it is right in the cell's middle, and the least value.

    Above a least value the logarithm of the distance is tabulated, which keeps a spike's shape.
    """
    family, odds = getattr(stats, name), np.arange(-REACH, REACH + STEP / 4, STEP / 2)
    low, exact = family.support(*shapes)[0], family.ppf(special.expit(odds), *shapes)
    size = 1 if np.isfinite(low) else np.abs(exact) + 1
    exact = np.log(np.maximum(exact - low, 1e-300)) if np.isfinite(low) else exact
    spline = interpolate.make_interp_spline(odds[::2], np.nan_to_num(exact[::2]), DEGREE)
    sound = (np.abs(spline(odds) - exact) < ACCURACY * size)[1::2]
    sound[[0, -1]] = False  # these stand for all that lies beyond the table
    pieces = [spline(odds[:-1:2], k) / special.factorial(k) for k in range(DEGREE, -1, -1)]
    return np.array(pieces), sound, low
