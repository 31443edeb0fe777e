"""Awkward laws of demand, each with a way to draw from it that does not go through planlib."""

from typing import NamedTuple

import numpy as np
from scipy import stats

PAST = [0, 0, 18, 0, 22, 0, 0, 25, 0, 19, 0, 0, 0, 21, 0, 17, 0, 0, 24, 0, 20, 0, 0, 16]


class Case(NamedTuple):
    law: object
    draw: object  # (generator, shape) -> values


def frozen(law):
    return Case(law, lambda rng, shape: law.rvs(size=shape, random_state=rng))


def variable(law):
    return Case(law, lambda rng, shape: law.sample(shape, rng=rng))


def past_values(values):
    return Case(stats.ecdf(values), lambda rng, shape: rng.choice(values, shape))


def histogram(values, bins=10):
    return frozen(stats.rv_histogram(np.histogram(values, bins), density=False))


def peaks(means, sds, weights):
    parts = [stats.Normal(mu=mean, sigma=sd) for mean, sd in zip(means, sds, strict=True)]
    return variable(stats.Mixture(parts, weights=weights))


def table(values, masses):
    law = stats.rv_discrete(values=(values, masses))
    return Case(law, lambda rng, shape: rng.choice(values, shape, p=masses))


def lumpy(rng, size):
    return rng.gamma(9, 3, size) * (rng.random(size) < rng.uniform(0.3, 0.6))


def two_blocks(rng, unit):
    blocks = [stats.Uniform(a=0.0, b=4 * unit), stats.Uniform(a=30 * unit, b=45 * unit)]
    share = rng.uniform(0.2, 0.8)
    return variable(stats.Mixture(blocks, weights=[share, 1 - share]))


# Each takes a generator and a unit. The tails leave a third moment, which the intervals need.
KINDS = {
    "gaps": lambda r, u: histogram(u * lumpy(r, 24)),
    "many gaps": lambda r, u: histogram(u * lumpy(r, 40), 150),
    "an outlier": lambda r, u: histogram(u * np.append(r.normal(20, 3, 49), 400), 60),
    "two blocks": two_blocks,
    "whole atoms": lambda r, u: past_values(u * lumpy(r, 24).round()),
    "uneven atoms": lambda r, u: past_values(u * lumpy(r, 150)),
    "rare order": lambda r, u: table(u * np.array([0, 1.7, 80 + r.random()]), [0.6, 0.37, 0.03]),
    "two peaks": lambda r, u: peaks([10 * u, r.uniform(50, 90) * u], [2 * u, 5 * u], [0.7, 0.3]),
    "two spikes": lambda r, u: peaks([u * np.pi, r.uniform(30, 40) * u], [u / 1e3] * 2, [0.5, 0.5]),
    "nearly always nil": lambda r, u: peaks([0, 40 * u], [u / 1e6, 8 * u], [0.95, 0.05]),
    "a trough": lambda r, u: frozen(stats.dgamma(r.uniform(8, 12), 30 * u, u)),
    "two poles": lambda r, u: frozen(stats.beta(0.1, r.uniform(0.1, 0.3), scale=50 * u)),
    "a pole": lambda r, u: frozen(stats.gamma(r.uniform(0.05, 0.2), scale=200 * u)),
    "a pole and a tail": lambda r, u: frozen(stats.weibull_min(r.uniform(0.4, 0.5), scale=9 * u)),
    "a kink": lambda r, u: frozen(stats.triang(r.uniform(0.1, 0.9), scale=50 * u)),
    "a power tail": lambda r, u: frozen(stats.pareto(r.uniform(3.2, 4), scale=15 * u)),
    "a log tail": lambda r, u: frozen(stats.lognorm(r.uniform(1, 1.2), scale=10 * u)),
    "two tails": lambda r, u: frozen(stats.t(r.uniform(3.5, 5), 25 * u, 4 * u)),
    "cut at nil": lambda r, u: variable(stats.truncate(stats.Normal(mu=5 * u, sigma=20 * u), lb=0)),
    "nearly certain": lambda r, u: frozen(stats.logistic(r.uniform(20, 30) * u, u / 1e3)),
}
