"""Arrays of laws against the same laws read and added up one by one."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from planlib import InputError, service
from planlib.core.inputs.distributions import as_law
from planlib.core.laws import counts
from planlib.core.laws.kinds import Stack
from planlib.core.laws.rows import as_rows, one_by_one, row_totals
from planlib.core.laws.sums import running_totals

MEANS = np.array([[0.0, 0.01, 3, 3], [900, 2, 40, 7], [5, 5, 0, 12]])
PAST = stats.ecdf([0, 0, 0, 0, 0, 0, 0, 7, 20, 20])
ARRAYS = {
    "poisson": stats.poisson(MEANS),
    "shifted": stats.poisson(mu=MEANS, loc=[0, -2, 5, 1e9]),
    "long tail": stats.nbinom(0.3, 0.3 / (0.3 + MEANS / 10)),
    "bounded": stats.binom([1, 5, 60, 9], [[0.0], [0.4], [1.0]]),
    "both signs": stats.skellam(MEANS + 1, 2),
    "past values": [[PAST, 4, stats.poisson(2), PAST], [PAST] * 4, stats.poisson(MEANS[1])],
    "gamma": stats.gamma(MEANS + 0.5, loc=[0, 1, 0, 2], scale=[[1], [7], [0.1]]),
    "mixed": [stats.poisson(MEANS[2]), stats.norm(MEANS[1], 2), stats.gamma(MEANS[0] + 1)] * 2,
}
LEVELS = np.array([1e-9, 0.05, 0.49, 0.7, 0.8, 0.999999])[:, None, None]


def assert_same(fast, slow):
    assert fast.mean == approx(slow.mean, rel=1e-10, abs=1e-10)
    assert fast.sd == approx(slow.sd, rel=1e-8, abs=1e-7)
    assert fast.ppf(LEVELS) == approx(slow.ppf(LEVELS), rel=1e-12)
    for shift in -1e4, -1, -0.25, 0, 0.5, 1e4:
        x = slow.ppf(LEVELS) + shift
        assert fast.cdf(x) == approx(slow.cdf(x), abs=1e-12)
        assert fast.loss(x) == approx(slow.loss(x), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ARRAYS)
def test_an_array_and_its_totals_are_their_entries(kind):
    fast, slow = as_rows("d", ARRAYS[kind]), as_law("d", ARRAYS[kind])
    assert not isinstance(row_totals(fast), Stack)
    assert_same(fast, slow)
    assert_same(row_totals(fast), running_totals(slow))
    for index in np.s_[:, 1:], np.s_[::-1], np.s_[1], np.s_[2, 3]:
        assert_same(fast[index], slow[index])


def test_a_year_of_weeks_adds_up_to_the_closed_form():
    rates = np.random.default_rng(0).uniform(0, 1, (8, 52)) * np.geomspace(0.01, 2000, 8)[:, None]
    totals, exact = row_totals(as_rows("d", stats.poisson(rates))), stats.poisson(rates.cumsum(1))
    assert np.array_equal(totals.ppf(LEVELS[1:]), exact.ppf(LEVELS[1:]))
    assert totals.cdf(exact.ppf(LEVELS)) == approx(exact.cdf(exact.ppf(LEVELS)), abs=1e-11)


@pytest.mark.parametrize("law", [stats.poisson(MEANS, loc=0.5), [[stats.ecdf([0, 10**7])] * 2]])
def test_values_that_suit_no_table_of_whole_numbers_keep_their_own(law):
    assert_same(row_totals(as_rows("d", law)), running_totals(as_law("d", law)))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.poisson([[3, -1]]), "valid parameters"),
        (stats.poisson([[3, np.nan]]), "valid parameters"),
        (stats.poisson([[3, 4]], loc=[0, np.inf]), "loc"),
        pytest.param(stats.poisson([3, 1e13]), "spreads over more than", marks=pytest.mark.slow),
        (stats.rv_histogram(([1], [0, 1]))(np.ones((200, 52))), "at most 6,000 entries"),
        (stats.poisson(np.ones((2, 2, 2))), "products × periods"),
    ],
)
def test_bad_parameters_are_refused_by_name(law, message):
    with pytest.raises(InputError, match=message):
        as_rows("d", law)


def test_tables_too_large_for_memory_are_refused_with_a_way_out(monkeypatch):
    law = as_rows("d", stats.poisson(MEANS))
    monkeypatch.setattr(counts, "MAX_VALUES", 1000)
    with pytest.raises(InputError, match=r"1,000 values.*stats\.norm"):
        row_totals(law)


GAMMA = stats.gamma(4, scale=5)
WITH_CERTAIN = {  # a row, and the shape and the shift of its running totals
    "last": ([GAMMA, GAMMA, 0], [4, 8, 8], [0, 0, 0]),
    "first": ([0, 2.5, GAMMA], [0, 0, 4], [0, 2.5, 2.5]),
    "exponential": ([stats.expon(1, 5), 7, GAMMA], [1, 1, 5], [1, 8, 8]),
    "other names": ([stats.chi2(6, scale=2.5), 0, stats.erlang(2, scale=5)], [3, 3, 5], [0, 0, 0]),
    "no sales": ([GAMMA, stats.poisson(0), stats.ecdf([3, 3])], [4, 4, 4], [0, 0, 3]),
}


@pytest.mark.parametrize("kind", WITH_CERTAIN)
def test_certain_demand_among_gamma_laws_keeps_the_formula(kind):
    row, shapes, shifts = WITH_CERTAIN[kind]
    exact = [stats.gamma(a, loc, 5) if a else loc for a, loc in zip(shapes, shifts, strict=True)]
    rows = as_rows("d", [row, [GAMMA] * 3, row])
    assert not list(one_by_one(rows, summed=True))
    assert_same(rows[2], as_law("d", row))
    assert_same(row_totals(rows)[2], as_law("d", exact))
    assert_same(running_totals(as_law("d", row)), as_law("d", exact))


def test_a_row_with_two_scales_does_not_take_the_formula_from_the_others():
    rows = as_rows("d", [[GAMMA, 0], [GAMMA, stats.gamma(4)], [0, 0]])
    assert [part.shape for part in one_by_one(rows, summed=True)] == [(1, 2)]
    assert row_totals(rows).mean == approx(np.array([[20, 20], [20, 24], [0, 0]]))


def test_a_law_with_one_value_among_normal_laws_keeps_the_formula():
    totals = row_totals(as_rows("d", [stats.norm(9, 3), stats.poisson(0), stats.norm(9, 4)]))
    assert totals.ppf(0.9)[0] == approx(stats.norm([9, 9, 18], [3, 3, 5]).ppf(0.9), rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("closed", [0, 20, 51])
def test_a_year_of_gamma_demand_with_a_closed_week_is_planned(closed):
    shapes = np.where(np.arange(52) == closed, 0, 4)
    problem = service.Problem(
        demand=[[GAMMA if a else 0 for a in shapes]] * 200,
        holding_cost=1,
        service_level=0.9,
        sources=[service.Source(0)],
    )
    targets = np.nan_to_num(stats.gamma.ppf(0.9, shapes.cumsum(), scale=5))
    plan = service.solve(problem)
    assert plan.production.cumsum(axis=1)[7] == approx(targets, rel=1e-3, abs=1e-3)


INDEXED = {kind: ARRAYS[kind] for kind in ("poisson", "gamma", "mixed")} | {
    "normal": stats.norm(MEANS, 2),
    "uniform": stats.uniform(MEANS + 5, 100),
    "halves": stats.poisson(MEANS, loc=0.5),
    "closed": [[0, GAMMA, 2, GAMMA]] * 3,
    "halves and normal": [stats.poisson(MEANS[0], loc=0.5), stats.norm(MEANS[1], 2)] * 2,
}
INDICES = [
    *np.s_[..., (..., -1), (0, ...), (1, ..., 2), (), None, np.int64(-1), [2, 0], []],
    *(np.s_[:, -1], np.s_[1:, ::-2], np.s_[:, [3, 0]], np.s_[[0, 2], [1, 3]], np.s_[:0]),
    *(np.s_[:, None, 1], np.s_[:, 2, None], np.s_[1, [True, False, True, False]], np.s_[:, 4:]),
    np.ix_([1, 0], [2, 3]),
]


@pytest.mark.slow
@pytest.mark.parametrize("kind", INDEXED)
def test_laws_are_indexed_as_arrays_are(kind):
    law = row_totals(as_rows("d", INDEXED[kind]))
    x = law.mean + 0.3
    for index in [*INDICES, law.mean > 5, law.mean[:, 0] > 1]:
        part = law[index]
        assert part.shape == x[index].shape
        assert part.mean == approx(law.mean[index])
        for method in "cdf", "pdf", "loss":
            assert getattr(part, method)(x[index]) == approx(getattr(law, method)(x)[index])
        assert part.ppf(0.8) == approx(law.ppf(0.8)[index])
    assert law[:, -1:].cdf(np.array([4, 20])) == approx(law[:, [-1, -1]].cdf(np.array([4, 20])))
    for index in 9, (0, 4), (0, 0, 0), 0.5, "A":
        with pytest.raises(IndexError):
            law[index]
