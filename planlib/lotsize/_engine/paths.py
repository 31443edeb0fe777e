"""A cycle's cost path by path, for the cases in which its distribution is not smooth."""

from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from planlib.core.errors import SolverError
from planlib.core.laws.kinds import as_discrete
from planlib.core.types import Array
from planlib.lotsize._engine.period import Period

MAX_BRANCHES = 250_000  # discrete paths followed from one period to the next
MAX_DRAWS = 1_000_000_000
STANDARD_ERROR = 4e-5  # a fifth of the accuracy that is promised
SCRAMBLE = 0x1E3779B97F4A7C15
NO_PATHS = (np.zeros(0), np.zeros(0))


def likely_paths(periods: list[Period], level: float) -> tuple[Array, Array]:
    """The sorted costs of the likeliest paths, with their exact probabilities."""
    draws: list[Any] = [as_discrete(p.draw) for p in periods]
    if np.prod([draw.masses.max() for draw in draws]) < 1e-5:
        return NO_PATHS  # no single path is likely enough to matter
    stocks, costs, masses = np.array([level]), np.zeros(1), np.ones(1)
    for period, draw in zip(periods, draws, strict=True):
        likely = draw.masses > 1e-10
        if period.demand is None:
            stocks, costs, masses = _merged(np.full(len(costs), level), costs, masses)
        kept = np.argsort(-masses, kind="stable")[: MAX_BRANCHES // likely.sum() + 1]
        stocks = stocks[kept, None] - draw.points[likely]
        costs = costs[kept, None] + period.cost(stocks)
        masses = masses[kept, None] * draw.masses[likely]
        alive = masses >= min(1e-11, masses.max())
        if period is periods[-1]:
            stocks[:] = 0  # no period follows, so paths of one cost are alike
        stocks, costs, masses = _merged(stocks[alive], costs[alive], masses[alive])
    return costs, masses


def _merged(stocks: Array, costs: Array, masses: Array) -> tuple[Array, Array, Array]:
    """Paths with the same stock and cost as one; in rising order of cost if all stocks are 0."""
    stock_key, cost_key = (np.rint(v / (np.abs(v).max() or 1) * 1e13) for v in (stocks, costs))
    # One scrambled key sorts several times faster than two. A clash only leaves two paths apart.
    order = np.argsort(cost_key.astype(np.int64) + stock_key.astype(np.int64) * SCRAMBLE)
    differs = (np.diff(stock_key[order]) != 0) | (np.diff(cost_key[order]) != 0)
    starts = np.flatnonzero(np.append(True, differs))
    return stocks[order[starts]], costs[order[starts]], np.add.reduceat(masses[order], starts)


def sampled_within(
    periods: list[Period], level: float, allowances: Array, blur: float = 0.0
) -> Array:
    """P(cost <= allowance) on fixed Sobol' points, as many as a small standard error needs.

    With a `blur`, the same probability for the cost plus normal noise of that size is subtracted.
    The difference comes from the few paths near the allowance, so far fewer points will do.
    """
    engines = [qmc.Sobol(len(periods), rng=seed) for seed in range(16)]
    counts, size = np.zeros((len(engines), len(allowances))), 4096
    for batch in range(1, MAX_DRAWS // (size * len(engines) * len(periods))):
        for engine, count in zip(engines, counts, strict=True):
            stocks, costs = np.full(size, level), np.zeros(size)
            for period, uniforms in zip(periods, engine.random(size).T + 2.0**-31, strict=True):
                stocks = (stocks if period.demand else level) - period.draw.ppf(uniforms)
                costs += period.cost(stocks)
            costs.sort()
            count += np.searchsorted(costs, allowances, side="right")
            for k, allowance in enumerate(allowances if blur else ()):
                start, end = np.searchsorted(costs, [allowance - 6 * blur, allowance + 6 * blur])
                count[k] -= start + special.ndtr((allowance - costs[start:end]) / blur).sum()
        shares = counts / (batch * size)
        error = shares.std(axis=0, ddof=1).max() / np.sqrt(len(engines))
        # Looking only at powers of two keeps the points balanced, and a lucky stop rare.
        if batch.bit_count() == 1 and error < STANDARD_ERROR:
            return shares.mean(axis=0)
    raise SolverError(
        "The risk did not settle to 2e-4. The periods' demands or costs differ too much in scale; "
        "give a nearly deterministic demand as a number, or shorten the horizon."
    )
