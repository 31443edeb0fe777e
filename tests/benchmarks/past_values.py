"""Past values against normal demand with their mean and sd: `python past_values.py`.

Each product has 36 seeded past values, as `stats.ecdf`, in each of 12 periods. A cell is the
processor time of a solve, with building its `Problem`, over that with normal demand.
"""

import numpy as np
from harness import header, peak_megabytes, row
from scipy import stats
from sweep import processor_time

from planlib import lotsize, service

PERIODS, PRODUCTS, VALUES = 12, 100, 36
KINDS = {
    "whole, 5 to 50": lambda u: (5 + 45 * u).round(),
    "whole, 50 to 500": lambda u: (50 + 450 * u).round(),
    "whole, 500 to 5,000": lambda u: (500 + 4500 * u).round(),
    "whole, 5,000 to 50,000": lambda u: (5e3 + 45e3 * u).round(),
    "whole, 500,000 to 5 million": lambda u: (5e5 + 45e5 * u).round(),
    "not rounded, 500 to 5,000": lambda u: 500 + 4500 * u,
    "whole, 500 to 5,000, a third of them 0": lambda u: (
        (500 + 4500 * u).round() * (np.arange(VALUES) % 3 > 0)
    ),
    "whole, lognormal with a median of 1,000 and σ = 0.8": lambda u: stats.lognorm.ppf(
        u, 0.8, scale=1000
    ).round(),
}


def lot_sizing(past, demand):
    setup = 2 * past[0].max().round(-int(np.log10(past[0].max())))  # 10,000 for values up to 5,000
    costs = {"setup_cost": setup, "holding_cost": 1, "backlog_cost": 10}
    return lambda: lotsize.solve(lotsize.Problem(demand=demand[0], **costs))


def service_levels(past, demand):
    sources = [service.Source(10, capacity=1.1 * past.mean(axis=1).sum()), service.Source(15)]
    inputs = {"holding_cost": 1, "service_level": 0.95, "sources": sources}
    return lambda: service.solve(service.Problem(demand=demand, **inputs))


def compare():
    header("past values", "`lotsize.solve`", f"`service.solve`, {PRODUCTS} products", "its MB")
    for kind, make in KINDS.items():
        past = make(np.random.default_rng(0).random((PRODUCTS, VALUES)))
        mean, sd = (np.outer(v, np.ones(PERIODS)) for v in (past.mean(axis=1), past.std(axis=1)))
        listed = [[stats.ecdf(values)] * PERIODS for values in past]
        normal = {lot_sizing: [stats.norm(mean[0], sd[0])], service_levels: stats.norm(mean, sd)}
        ratios = [
            processor_time(job(past, listed)) / processor_time(job(past, given))
            for job, given in normal.items()
        ]
        memory = peak_megabytes(service_levels(past, listed))
        row(kind, *(f"{ratio:.1f}" for ratio in ratios), f"{memory:.0f}")


if __name__ == "__main__":
    compare()
