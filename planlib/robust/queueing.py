"""A simulated queue, to show where a clearing function comes from."""

from typing import Any

import numpy as np
from scipy import special

from planlib.core import checks
from planlib.core.estimates import Estimate, bounded, mean_of, uniform_batches
from planlib.core.types import Array


def simulate_queue(
    utilization: Any,
    *,
    lot_size: float = 1.0,
    process_cv: float = 1.0,
    lots: int = 20_000,
    runs: int = 20,
    seed: int = 0,
) -> Estimate:
    """The average WIP at one machine whose lots arrive at random and are served in turn.

    Parameters
    ----------
    utilization
        The rate of arrivals as a share of capacity: one value or a list, each below 1.
    lot_size
        The units in a lot. A lot counts as WIP until all of it is finished.
    process_cv
        The standard deviation of a lot's processing time over its mean: 1 makes it exponential,
        0 constant, and any other value gamma.
    lots, runs, seed
        The lots in each independent run, of which the first tenth only fill the queue. Near full
        utilisation it fills slowly, and too few lots understate the WIP.

    Examples
    --------
    >>> simulate_queue(0.5).covers(1.0)  # u / (1 - u) lots
    True
    """
    loads = checks.probability("utilization", utilization)
    lot_size = checks.number("lot_size", lot_size, above=0)
    spread = checks.number("process_cv", process_cv, at_least=0, at_most=10) ** 2
    lots = checks.integer("lots", lots, at_least=10, at_most=1_000_000)
    samples = []
    for uniform in uniform_batches(runs, seed, (2, lots)):
        gaps, work = -np.log(uniform[:, 0]), -np.log(uniform[:, 1])
        if spread < 1e-12:
            work = np.ones_like(work)
        elif spread != 1:
            work = special.gammainccinv(1 / spread, uniform[:, 1]) * spread
        stays = [_stays(gaps / load, work)[:, lots // 10 :].mean(axis=1) for load in loads.flat]
        samples.append(np.transpose(stays).reshape(-1, *loads.shape))
    return bounded(mean_of(lot_size * loads * np.concatenate(samples)), 0)  # Little's law


def _stays(gaps: Array, work: Array) -> Array:
    """Each lot's time in the stage. It leaves after all work so far and all idle time so far."""
    arrives, done = gaps.cumsum(axis=1), work.cumsum(axis=1)
    idle = np.maximum.accumulate(arrives - (done - work), axis=1)
    return done + idle - arrives
