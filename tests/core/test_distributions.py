import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from planlib import InputError
from planlib.core.inputs.distributions import as_law
from planlib.core.laws.sums import running_totals


@pytest.mark.parametrize(
    ("given", "level", "expected"),
    [
        (stats.norm(15, 3), 18.6, 0.16830735),
        (stats.poisson(15), 18, 0.51760953),
        (stats.gamma(2, scale=3), 4, 2.63597138),
    ],
)
def test_loss_matches_stockpyls_documentation(given, level, expected):
    assert as_law("d", given).loss(level) == pytest.approx(expected, abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        stats.expon(3, 10),
        stats.gamma(0.5, 2, 10),
        stats.lognorm(0.8, scale=10),
        stats.uniform(5, 20),
        stats.weibull_min(1.5, scale=12),
        stats.t(3, 10, 2),
        stats.pareto(1.5, scale=4),
        stats.truncnorm(-1, np.inf, 10, 5),
    ],
)
def test_loss_matches_integration(given):
    levels = np.array([-3, 0, 6, 11, 30, 90.0])
    low, high = given.support()
    expected = [
        max(low - x, 0) + integrate.quad(given.sf, np.clip(x, low, high), high)[0] for x in levels
    ]
    assert as_law("d", given).loss(levels) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("given", [7, stats.norm(7, 0), stats.randint(7, 8)])
def test_a_certain_quantity(given):
    law = as_law("d", given)
    assert law.cdf(np.array([6.9, 7])).tolist() == [0, 1]
    assert law.loss(np.array([4, 9])).tolist() == [3, 0]
    assert law.ppf(0.999999) == 7


def test_discrete_quantiles_match_scipy():
    q = np.linspace(0.001, 0.999999, 200)
    for given in stats.poisson(50), stats.nbinom(2, 0.05), stats.binom(9, 0.4, loc=3):
        assert as_law("d", given).ppf(q).tolist() == given.ppf(q).tolist()
    table = stats.rv_discrete(values=([0, 2.5, 9], [0.7, 0.1, 0.2]))
    assert as_law("d", table).ppf(0.8) == 2.5


def test_nested_lists_broadcast():
    law = as_law("d", [[stats.expon(scale=2), 3], [stats.poisson(1), stats.norm(0, 1)]])
    expected = [[1 - np.exp(-0.5), 0], [2 / np.e, stats.norm.cdf(1)]]
    assert law.cdf(np.ones((3, 2, 2)))[2] == pytest.approx(np.array(expected))
    assert law[:, 1].mean.tolist() == [3, 0]


def test_a_list_of_one_family_keeps_each_entrys_parameters():
    given = [stats.gamma(2, scale=3), stats.gamma(a=5, loc=1)]
    law = as_law("d", [given, given[::-1]])
    expected = [entry.cdf(4) for entry in given]
    assert law.cdf(4) == pytest.approx(np.array([expected, expected[::-1]]))
    assert law[1, 0].mean == 6


def test_a_later_change_does_not_reach_the_law():
    means = np.array([3.0, 4.0])
    laws = [as_law("d", v) for v in (means, stats.norm(means, 1), stats.gamma(means))]
    means[:] = 0
    assert all(law.ppf(0.5)[0] > 2 for law in laws)
    assert as_law("d", pd.Series([1, 2], index=[5, 0])).mean.tolist() == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [np.nan, "12", None, [], [1, [2, 3]], stats.norm, stats.norm(5, -1), stats.cauchy(5, 1)]
    + [stats.poisson(-1), stats.norm([1, 2], [1, 2, 3]), stats.zipf(2.5), stats.Normal],
)
def test_bad_quantities_are_named(given):
    with pytest.raises(InputError, match="demand"):
        as_law("demand", given)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "total"),
    [
        ([stats.weibull_min(1, scale=10)] * 5, stats.gamma(5, scale=10)),
        ([stats.gamma(0.7, scale=3), 4, stats.gamma(6, scale=3)], stats.gamma(6.7, 4, 3)),
        ([stats.poisson(20), 3, stats.poisson(40)], stats.poisson(60, loc=3)),
        ([stats.norm(5, 2), stats.expon(scale=6)], stats.exponnorm(3, 5, 2)),
        ([stats.randint(0, 4), stats.uniform(0, 1)], stats.uniform(0, 4)),
    ],
)
def test_sums_match_closed_forms(terms, total):
    law = running_totals(as_law("d", terms))[-1]
    q = np.array([0.01, 0.3, 0.9, 0.999])
    levels = total.ppf(q)
    assert law.cdf(levels) == pytest.approx(total.cdf(levels), abs=5e-6)
    assert law.loss(levels) == pytest.approx(as_law("d", total).loss(levels), abs=1e-4)
    assert law.ppf(q) == pytest.approx(levels, rel=1e-3)


@pytest.mark.slow
def test_a_heavy_tailed_sum_matches_integration():
    term = stats.pareto(1.5, scale=10)
    law = running_totals(as_law("d", [term, term]))[1]
    for x in 30, 300:
        expected = integrate.quad(lambda y, x=x: term.pdf(y) * term.cdf(x - y), 10, x - 10)[0]
        assert law.cdf(x) == pytest.approx(expected, abs=1e-5)
    assert law.mean == pytest.approx(60)


def test_totals_stay_exact_until_a_term_needs_the_grid():
    totals = running_totals(as_law("demand", [stats.norm(5, 3), stats.norm(1, 4), stats.uniform()]))
    assert totals[1].cdf(11) == pytest.approx(stats.norm.cdf(1), abs=1e-14)
    bars = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    shifted = running_totals(as_law("demand", [bars, 7]))[1]
    assert (shifted.cdf(8), shifted.loss(8.5)) == pytest.approx((1 / 4, 3 / 32))
