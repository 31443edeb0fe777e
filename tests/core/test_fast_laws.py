"""Graded grids and quantile tables against the plain ways that they stand in for."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from planlib.core.inputs.distributions import as_law
from planlib.core.laws import grids
from planlib.core.laws.sums import running_totals

SPIKE = stats.Mixture(
    [stats.Normal(mu=20, sigma=5), stats.Normal(mu=3000, sigma=1)], weights=[0.999, 0.001]
)
LONG_TAILS = {
    "lognormal": [stats.lognorm(1.2, scale=30)] * 4,
    "Weibull": [stats.weibull_min(0.5, scale=scale) for scale in (9, 14, 9)],
    "mixed": [stats.poisson(9), stats.uniform(0, 20), stats.lognorm(1.1, scale=10), 7],
}


def on_one_grid(law, monkeypatch):
    monkeypatch.setattr(grids, "BODY_CELLS", grids.MAX_POINTS)
    return running_totals(law)[-1]


@pytest.mark.slow
@pytest.mark.parametrize("name", LONG_TAILS)
def test_a_tail_on_coarser_grids_is_that_on_one_fine_grid(name, monkeypatch):
    law = as_law("d", LONG_TAILS[name])
    thinned = running_totals(law)[-1]
    monkeypatch.setattr(grids, "MANY_EDGES", np.inf)
    graded, plain = running_totals(law)[-1], on_one_grid(law, monkeypatch)
    assert 2 * len(thinned.edges) < len(graded.edges) < len(plain.edges) / 2
    levels = plain.ppf(1 - np.geomspace(1e-7, 0.999, 500))
    for total in graded, thinned:
        assert total.cdf(levels) == approx(plain.cdf(levels), abs=5e-7)
        assert 1 - total.cdf(levels) == approx(1 - plain.cdf(levels), rel=1e-3)
        assert total.loss(levels) == approx(plain.loss(levels), abs=1e-6 * plain.mean)


@pytest.mark.slow
def test_a_far_peak_keeps_the_fine_grid():
    total, levels = running_totals(as_law("d", [SPIKE, SPIKE]))[1], np.arange(3000, 3040.0)
    exact = 0.999**2 + 2 * 0.999 * 0.001 * stats.norm(3020, 26**0.5).cdf(levels)
    assert total.cdf(levels) == approx(exact, abs=2e-7)


@pytest.mark.slow
def test_a_power_tail_is_known_far_out():
    term = stats.pareto(1.5, scale=10)
    total = running_totals(as_law("d", [term, term]))[1]
    for x in 1e3, 1e5, 1e6:
        # The smaller of the two lies below x / 2, or else both are above it.
        half = integrate.quad(lambda q, x=x: term.sf(x - term.ppf(q)), 0, term.cdf(x / 2))[0]
        assert 1 - total.cdf(x) == approx(2 * half + term.sf(x / 2) ** 2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        stats.gamma(0.1, 3, [10, 20]),
        stats.gamma([0.005, 1e5]),
        stats.beta([0.1, 2], 0.2),
        stats.t([3, 3], 25, 4),
        stats.truncnorm([-np.inf, -1], 2, 5, 2),
    ],
    ids=lambda law: law.dist.name,
)
def test_many_quantiles_are_scipys_but_for_few_calls_of_it(given, monkeypatch):
    levels = np.random.default_rng(0).random((6000, 2))
    levels[:5] = np.array([0, 1, 1e-15, 1 - 1e-12, np.nan])[:, None]
    exact, law, asked = given.ppf(levels), as_law("d", given), []
    family = type(given.dist)
    ppf = family.ppf
    monkeypatch.setattr(
        family, "ppf", lambda self, q, *a, **k: asked.append(np.size(q)) or ppf(self, q, *a, **k)
    )
    assert law.ppf(levels) == approx(exact, rel=2e-10, abs=1e-10, nan_ok=True)
    assert sum(asked) < levels.size / 2


def test_a_repeated_law_is_one_object_and_another_is_not():
    law = as_law("d", stats.gamma([2, 2, 3, 2]))
    entries = [law[t] for t in range(4)]
    assert entries[0] is entries[1]
    assert [entry.mean for entry in entries] == [2, 2, 3, 2]
