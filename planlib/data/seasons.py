"""Seasonal factors for many products at once. Arrays are products × periods."""

import numpy as np
from scipy import ndimage, special

from planlib.core.types import Array, Indices, Mask, Numbers

MEMORY = 0.85  # the weight of a cycle, as a share of the next one's
CHANCE = 0.1  # a season is dropped if noise alone would more often look as strong


def fold(values: Numbers, season: int) -> Numbers:
    """Products × cycles × positions, with zeros in front. The next period has position 0."""
    padded = np.pad(values, ((0, 0), (-values.shape[1] % season, 0)))
    return padded.reshape(len(values), -1, season)


def unfold(cycle: Numbers, first: int, last: int) -> Numbers:
    """A cycle's values for a range of periods, of which the next one is 0."""
    return cycle[:, np.arange(first, last) % cycle.shape[1]]


def quotient(top: Numbers, bottom: Numbers, otherwise: float = 0) -> Array:
    """`top / bottom`, and `otherwise` where there is nothing to divide by."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def _positions(values: Array, weights: Array, season: int) -> tuple[Array, Array, Array, Array]:
    """The weighted mean at each position; and that mean's variance, its degrees of freedom, and
    the share that one value has in it, all pooled over a product's positions.
    """
    values, weights = fold(values, season), fold(weights, season)
    totals = weights.sum(axis=1, keepdims=True)
    shares, count = quotient(weights, totals), np.count_nonzero(totals, axis=(1, 2))
    means = (shares * values).sum(axis=1, keepdims=True)
    share = (shares**2).sum(axis=(1, 2)) / count
    scatter = (shares * (values - means) ** 2).sum(axis=(1, 2)) / count
    freedom = count / share - count
    noise = quotient(scatter * share, 1 - share, np.inf)
    return np.where(totals > 0, means, 1)[:, 0], noise, freedom, share


def _by_chance(strength: Array, terms: int | Indices, freedom: Array) -> Array:
    """How often noise has this much more variance in `terms` parameters than expected."""
    return special.fdtrc(terms, np.maximum(freedom, 1), strength)


def is_plain(demand: Array, live: Mask, season: int) -> Mask:
    """Whether each product's season stands out beyond doubt, even with a trend left in."""
    if season == 1:
        return np.zeros(len(demand), bool)

    def stands_out(values: Array, cycles: int) -> Mask:
        means, noise, freedom, _ = _positions(values, live.astype(float), season)
        chance = _by_chance(quotient(means.var(axis=1, ddof=1), noise, np.inf), season - 1, freedom)
        return (live.sum(axis=1) >= cycles * season) & (chance < 0.001)

    # Two small sales that are a cycle apart are too often chance.
    enough = (np.count_nonzero(demand * live, axis=1) > 2) | ((demand * live).sum(axis=1) > 30)
    # A step can drown the season of the amounts, but not that of the periods with sales.
    return enough & (stands_out(np.sqrt(demand), 2) | stands_out(np.sign(demand), 3))


def _trend(demand: Array, seen: Array, season: int) -> Array:
    """The average of a cycle centred on each period, carried to both ends at its rate of growth."""
    half = season // 2
    window = np.ones(season) if season % 2 else np.convolve(np.ones(season), [0.5, 0.5])
    sums = ndimage.convolve1d([demand * seen, seen], window)[:, :, half:-half]
    middle = quotient(*sums)
    steps = np.arange(1, half + 1) / (season - 1)
    before, after = (
        ends[:, :1] * quotient(ends[:, :1], ends[:, season - 1, None], 1) ** steps
        for ends in (middle, middle[:, ::-1])
    )
    return np.hstack([before[:, ::-1], middle, after])


def _shrunk(demand: Array, seen: Array, season: int) -> tuple[Array, Array]:
    """`factors` for products that began together."""
    trend = _trend(demand, seen, season)
    age = np.arange(demand.shape[1])[::-1] / season
    # Square roots give busy and slack periods much the same noise, and keep a factor positive.
    roots = np.sqrt(quotient(demand, trend))
    raw, noise, freedom, share = _positions(roots, seen * (trend > 0) * MEMORY**age, season)
    waves = np.fft.rfft(raw)
    opened = fold(seen, season).any(axis=1).sum(axis=1)  # a closed position brings no noise
    power = np.abs(waves[:, 1:]) ** 2 / opened[:, None]
    strength = quotient(power, noise[:, None], 1e12)
    # A smooth season shows in its strongest wave, and a jagged one in all of them together.
    smooth = _by_chance(strength.max(axis=1), 2, freedom) * power.shape[1]
    jagged = _by_chance(strength.mean(axis=1), np.maximum(opened - 1, 1), freedom)
    # Each wave loses the share of it that is noise. One wave alone tells that share badly.
    typical = (strength + np.median(strength, axis=1, keepdims=True)) / 2
    kept = (1 - 1 / np.maximum(typical, 1)) * (np.minimum(smooth, jagged) < CHANCE)[:, None]
    waves[:, 1:] *= kept
    # A sum of waves overshoots beside a sharp peak, but must not wipe out a period that sells.
    roots = np.maximum(np.fft.irfft(waves, season), np.minimum(raw, 1) / 2)
    cycle = np.where(kept.any(axis=1, keepdims=True), roots**2, 1)
    return cycle / cycle.mean(axis=1, keepdims=True), kept.mean(axis=1) * share


def factors(demand: Array, seen: Array, start: Indices, season: int) -> tuple[Array, Array]:
    """Each product's cycle of factors, and the parameters spent on it for each period seen.

    The factors are 1 unless the product has two cycles since its `start`.
    """
    cycle, spent = np.ones((len(demand), season)), np.zeros(len(demand))
    if season > 1:
        for first in np.unique(start[start <= demand.shape[1] - 2 * season]):
            group = start == first
            cycle[group], spent[group] = _shrunk(demand[group, first:], seen[group, first:], season)
    return cycle, spent
