"""Exponential smoothing of many products at once, as a Kalman filter on a grid of models.

Demand is a seasonal factor times a level, plus noise. The level wanders and has a slope. Every
model of the grid is run on every product, and they are averaged by how well they forecast the past.
The constants were chosen on `tuning()` of `tests/benchmarks/forecasting_series.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal, special

from planlib.core.types import Array, Mask
from planlib.data.seasons import quotient

WEIGHTS = 0.05, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 0.97
# No slope, a lasting one and a changing one: the share of it that a period hands on, its variance
# as a share of the errors', and the log of its prior odds.
SLOPES = (0, 0, -1), (1, 0.015, 0), (0.97, 1, 0)
# A model is doubted if it moves the level, or has a slope, beyond these shares of the level a
# period. Without that, a noisy product's errors are taken for trends and raise its sd.
USUAL_STEP, USUAL_SLOPE = 0.1, 0.03
MEMORY = 0.97  # the weight of an error as a share of the next one's
LULL = 0.1  # errors never shrink below those at this share of the product's usual level
FIXED_NOISE = 0.1  # the share of the noise's variance that does not follow the season
UNKNOWN = 1e9  # the variance of a level before any demand is seen

WEIGHT, DAMPING, SLOPE_VARIANCE, ODDS = np.array(
    [(weight, *slope) for slope in SLOPES for weight in WEIGHTS]
).T[:, :, None]
# With these variances and no slope, the filter settles into smoothing with that weight.
NOISE, LEVEL_STEP = 1 - WEIGHT, WEIGHT**2
SLOPE_STEP = SLOPE_VARIANCE * (1 - DAMPING**2)


class State(NamedTuple):
    """What each model believes of each product after the last period, as models × products."""

    level: Array
    slope: Array
    covariances: tuple[Array, Array, Array]  # the level's variance, their covariance, the slope's
    variance: Array  # the unit of those, and of the models' own variances
    belief: Array  # the model's share in the average


def _filter(demand: Array, factor: Array, stepped: Mask) -> State:
    """Run all models through the history. A period whose factor is 0 is passed over."""
    level, slope, cross, squares, misfit = np.zeros((5, len(WEIGHT), len(demand)))
    level_doubt, slope_doubt = level + UNKNOWN, slope + SLOPE_VARIANCE
    count, seen = np.zeros(len(demand)), factor > 0
    judged = seen & (seen.cumsum(axis=1) > 1) & ~stepped
    since, latest = np.zeros(len(demand)), np.zeros_like(squares)  # since the last step
    sizes, memories = _sizes(demand, factor), np.where(seen.T, MEMORY, 1)
    values, precisions = quotient(demand, factor).T, quotient(factor**2, _noise(factor)).T
    periods = zip(values, precisions, judged.T, sizes.T, memories, stepped.T, strict=True)
    for value, precision, counted, size, memory, step in periods:
        level += slope
        slope *= DAMPING
        level_doubt += 2 * cross + slope_doubt + LEVEL_STEP + UNKNOWN * step
        cross = DAMPING * (cross + slope_doubt)
        slope_doubt = DAMPING**2 * slope_doubt + SLOPE_STEP

        error, total = value - level, NOISE + precision * level_doubt
        gain, left = precision / total, NOISE / total
        surprise = gain * error
        level += level_doubt * surprise
        slope += cross * surprise
        slope_doubt -= gain * cross**2
        level_doubt *= left
        cross *= left

        square = error * surprise * (counted / size**2)
        squares, count = memory * squares + square, memory * count + counted
        latest, since = memory * ~step * latest + square, memory * ~step * since + counted
        misfit = memory * misfit + counted * np.log(total)
    belief = _belief(squares / count, count, misfit)
    # Demand may be noisier since a step. The errors before it count as one more error.
    variance = np.maximum(squares / count, (latest + squares / count) / (since + 1))
    # After a collapse the recent level is far above the present one.
    variance *= np.minimum(sizes[:, -1], 2 * np.abs(level) + LULL) ** 2
    return State(level, slope, (level_doubt, cross, slope_doubt), variance, belief)


def _belief(variance: Array, count: Array, misfit: Array) -> Array:
    """Each model's likelihood, times a heavy-tailed prior on its steps and its slope."""
    # The small term lets models that made no error at all be compared.
    score = ODDS - (count * np.log(variance + 1e-20) + misfit) / 2
    score -= 3 * np.log1p(variance * LEVEL_STEP / USUAL_STEP**2)
    score -= 3 * np.log1p(variance * SLOPE_VARIANCE / USUAL_SLOPE**2)
    return special.softmax(score, axis=0)


def _sizes(demand: Array, factor: Array) -> Array:
    """The recent level up to each period. Errors are taken to be in proportion to it."""
    sizes = quotient(*signal.lfilter([1], [1, -0.9], [demand, factor])) + LULL
    # The errors of a launch are huge beside its level, and say little of the grown product's.
    return np.maximum(sizes, sizes[:, -1:] / 2)


def _noise(factor: Array) -> Array:
    """The noise's variance at each seasonal factor, as a multiple of that at 1."""
    return (factor + FIXED_NOISE * (1 - factor)) * (factor > 0)


def _ahead(state: State, horizon: int) -> tuple[Array, Array]:
    """How each model expects the level to change, and their average covariance of future levels."""
    ahead = np.arange(horizon)
    reach = np.cumsum(DAMPING**ahead, axis=1)  # how far a slope of 1 moves each later level
    lag = ahead[:, None] - ahead
    kicks = np.where(lag > 0, reach[:, lag - 1], 0)
    steps = LEVEL_STEP[:, :, None] * (np.minimum.outer(ahead, ahead) + 1)
    steps = steps + SLOPE_STEP[:, :, None] * (kicks @ kicks.mT)
    down, across = reach[:, :, None], reach[:, None]
    shapes = np.ones(steps.shape), down + across, down * across, steps
    weights = (
        state.belief * state.variance * np.array([*state.covariances, np.ones_like(state.level)])
    )
    covariance = np.tensordot(weights, shapes, ((0, 1), (0, 1)))
    return state.slope[:, :, None] * across, covariance


def smooth(demand: Array, factor: Array, future: Array, stepped: Mask) -> tuple[Array, Array, Mask]:
    """The mean and covariance of future demand, and whether it has a clear trend.

    `factor` and `future` hold the seasonal factors of the past and the future periods. The level
    is learnt anew from each period that is `stepped`.
    """
    demand = demand * (factor > 0)
    unit = demand.sum(axis=1, keepdims=True) / factor.sum(axis=1, keepdims=True)
    state = _filter(demand / unit, factor, stepped)
    horizon = future.shape[1]
    changes, covariance = _ahead(state, horizon)

    def average(values: Array) -> Array:
        return np.einsum("mi,mi...->i...", state.belief, values)

    level, change = average(state.level)[:, None], average(changes)
    # Where the models disagree, the future is less sure than any of them claims.
    discord = np.sqrt(average((state.level[:, :, None] + changes - level - change) ** 2))
    covariance += discord[:, :, None] * discord[:, None]
    # After a steep fall the filter overshoots, perhaps past zero, where demand has never been.
    lowest = np.where(factor > 0, quotient(demand / unit, factor), np.inf).min(axis=1)
    level = np.maximum(level, np.maximum(lowest, 1e-6)[:, None])
    # A fall slows as it goes, so that a trend alone never ends a product.
    growth = (1 + np.abs(change) / level) ** np.sign(change)
    scale = unit * growth
    covariance *= (scale * future)[:, :, None] * (scale * future)[:, None]
    noise = average(state.variance * NOISE)[:, None] * scale**2 * _noise(future)
    covariance[:, range(horizon), range(horizon)] += noise
    slope = average(state.slope)
    slope_variance = average(state.variance * state.covariances[2] + (state.slope - slope) ** 2)
    trending = np.abs(slope) > 1.5 * np.sqrt(slope_variance) + 1e-9
    return unit * level * growth * future, covariance, trending
