"""A cycle's cost path by path, for the cases in which its distribution is not smooth."""

from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from planlib.core.errors import SolverError
from planlib.core.laws.kinds import as_discrete
from planlib.core.types import Array, Numbers
from planlib.lotsize._engine.period import Period

MAX_BRANCHES = 250_000  # discrete paths followed from one period to the next, in about 20 ms
LIKELY = 1 / MAX_BRANCHES  # a less likely path is a step in the cdf too small to matter alone
NEGLIGIBLE = 1e-11  # even MAX_BRANCHES such paths a period hardly count
ALMOST_ALL = 1 - 1.25e-5  # a list of paths with this much probability is taken as complete
MAX_DRAWS = 1_000_000_000  # about half a minute
STANDARD_ERROR = 4e-5  # a fifth of the accuracy that is promised
REPLICATES = 16  # independent sets of points, enough to estimate that error
BATCH = 4096  # points at a time, which stay in the processor's cache
SCRAMBLE = 0x1E3779B97F4A7C15  # a large odd multiplier, as in multiplicative hashing
NO_PATHS = (np.zeros(0), np.zeros(0))


def likely_paths(
    periods: list[Period], level: float, allowances: Array
) -> tuple[Numbers, tuple[Array, Array] | None]:
    """P(cost <= allowance) on the LIKELY paths, with their costs and masses.

    If ALMOST_ALL paths can be followed, it is the whole probability, with None.
    """
    draws: list[Any] = [as_discrete(p.draw) for p in periods]
    likeliest = [draw.masses.max() for draw in draws]
    if np.prod(likeliest[:-1]) < LIKELY:
        return 0.0, NO_PATHS
    stocks, costs, masses = np.array([level]), np.zeros(1), np.ones(1)
    for t, (period, draw) in enumerate(zip(periods, draws, strict=True)):
        possible = draw.masses > NEGLIGIBLE
        if period.demand is None:
            stocks, costs, masses = _merged(np.full(len(costs), level), costs, masses)
        kept = np.argsort(-masses, kind="stable")[: MAX_BRANCHES // possible.sum() + 1]
        if masses[kept].sum() < ALMOST_ALL:
            if period is periods[-1] and masses.sum() >= ALMOST_ALL:  # it needs no branches
                within = [masses @ period.within(stocks, each - costs) for each in allowances]
                return np.array(within) / masses.sum(), None
            kept = kept[masses[kept] * np.prod(likeliest[t:]) >= LIKELY]
        if not kept.size:
            return 0.0, NO_PATHS
        stocks = stocks[kept, None] - draw.points[possible]
        costs = costs[kept, None] + period.cost(stocks)
        masses = masses[kept, None] * draw.masses[possible]
        alive = masses >= min(NEGLIGIBLE, masses.max())
        if period is periods[-1]:
            stocks[:] = 0  # no period follows, so paths of one cost are alike
        stocks, costs, masses = _merged(stocks[alive], costs[alive], masses[alive])
    if not (complete := masses.sum() >= ALMOST_ALL):
        costs, masses = costs[masses >= LIKELY], masses[masses >= LIKELY]
    counted = np.append(0, masses.cumsum())[np.searchsorted(costs, allowances, side="right")]
    return (counted / masses.sum(), None) if complete else (counted, (costs, masses))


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
    engines = [qmc.Sobol(len(periods), rng=seed) for seed in range(REPLICATES)]
    counts = np.zeros((REPLICATES, len(allowances)))
    for batch in range(1, MAX_DRAWS // (BATCH * REPLICATES * len(periods))):
        for engine, count in zip(engines, counts, strict=True):
            stocks, costs = np.full(BATCH, level), np.zeros(BATCH)
            for period, uniforms in zip(periods, engine.random(BATCH).T + 2.0**-31, strict=True):
                stocks = (stocks if period.demand else level) - period.draw.ppf(uniforms)
                costs += period.cost(stocks)
            costs.sort()
            count += np.searchsorted(costs, allowances, side="right")
            for k, allowance in enumerate(allowances if blur else ()):
                start, end = np.searchsorted(costs, [allowance - 6 * blur, allowance + 6 * blur])
                count[k] -= start + special.ndtr((allowance - costs[start:end]) / blur).sum()
        shares = counts / (batch * BATCH)
        error = shares.std(axis=0, ddof=1).max() / np.sqrt(REPLICATES)
        # Looking only at powers of two keeps the points balanced, and a lucky stop rare.
        if batch.bit_count() == 1 and error < STANDARD_ERROR:
            return shares.mean(axis=0)
    raise SolverError(
        "The risk did not settle to 2e-4. The periods' demands or costs differ too much in scale; "
        "give a nearly deterministic demand as a number, or shorten the horizon."
    )
