"""Arrays of laws against the same laws read and added up one by one."""

from functools import partial
from itertools import accumulate
from operator import attrgetter

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from planlib import InputError, service
from planlib.core.inputs.distributions import as_law
from planlib.core.laws import Discrete, Normal, as_discrete, counts
from planlib.core.laws.sums import routes, running_totals
from planlib.service._engine.inputs import as_table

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


def entries(given):
    """Nested lists with a distribution or a number in each place."""
    if isinstance(given, list):
        return [entries(entry) for entry in given]
    if not hasattr(given, "dist"):
        return given
    one = np.vectorize(lambda *args, **kwds: given.dist(*args, **kwds), otypes=[object])
    return one(*given.args, **given.kwds).tolist()


def plain_sum(first, second):
    if hasattr(first, "points") or hasattr(second, "points"):
        a, b = map(as_discrete, (first, second))
        points, which = np.unique(np.add.outer(a.points, b.points), return_inverse=True)
        return Discrete(points, np.bincount(which.ravel(), np.outer(a.masses, b.masses).ravel()))
    if isinstance(first, Normal):
        return Normal(first.mean + second.mean, np.hypot(first.sd, second.sd))
    a, loc = (first.parameters[k] + second.parameters[k] for k in ("a", "loc"))
    return as_law("d", stats.gamma(a, loc, first.parameters["scale"]))


class OneByOne:
    """Laws that are each read, added and asked alone."""

    def __init__(self, given):
        read = np.vectorize(lambda entry: as_law("d", entry), otypes=[object])
        self.laws = read(np.array(entries(given), dtype=object))
        self.mean, self.sd = (np.vectorize(attrgetter(k))(self.laws) for k in ("mean", "sd"))

    def __getattr__(self, method):
        return partial(np.vectorize(lambda law, x: float(getattr(law, method)(x))), self.laws)

    def totals(self):
        return OneByOne([list(accumulate(row, plain_sum)) for row in self.laws])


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
    fast, slow = as_law("d", ARRAYS[kind]), OneByOne(ARRAYS[kind])
    assert not routes(fast)[-1].any()
    assert_same(fast, slow)
    assert_same(running_totals(fast), slow.totals())
    for index in np.s_[:, 1:], np.s_[::-1], np.s_[1], np.s_[2, 3]:
        assert_same(fast[index], OneByOne(slow.laws[index]))


def test_a_year_of_weeks_adds_up_to_the_closed_form():
    rates = np.random.default_rng(0).uniform(0, 1, (8, 52)) * np.geomspace(0.01, 2000, 8)[:, None]
    totals, exact = (
        running_totals(as_table("d", stats.poisson(rates))),
        stats.poisson(rates.cumsum(1)),
    )
    assert np.array_equal(totals.ppf(LEVELS[1:]), exact.ppf(LEVELS[1:]))
    assert totals.cdf(exact.ppf(LEVELS)) == approx(exact.cdf(exact.ppf(LEVELS)), abs=1e-11)


@pytest.mark.parametrize("law", [stats.poisson(MEANS, loc=0.5), [[stats.ecdf([0, 10**7])] * 2]])
def test_values_that_suit_no_table_of_whole_numbers_keep_their_own(law):
    assert_same(running_totals(as_law("d", law)), OneByOne(law).totals())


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
        as_table("d", law)


def test_tables_too_large_for_memory_are_refused_with_a_way_out(monkeypatch):
    law = as_table("d", stats.poisson(MEANS))
    monkeypatch.setattr(counts, "MAX_VALUES", 1000)
    with pytest.raises(InputError, match=r"1,000 values.*stats\.norm"):
        running_totals(law)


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
    rows = as_table("d", [row, [GAMMA] * 3, row])
    assert routes(rows)[1].all()
    assert_same(rows[2], as_law("d", row))
    assert_same(running_totals(rows)[2], as_law("d", exact))
    assert_same(running_totals(as_law("d", row)), as_law("d", exact))


def test_a_row_with_two_scales_does_not_take_the_formula_from_the_others():
    rows = as_table("d", [[GAMMA, 0], [GAMMA, stats.gamma(4)], [0, 0]])
    assert routes(rows)[-1].tolist() == [False, True, False]
    assert running_totals(rows).mean == approx(np.array([[20, 20], [20, 24], [0, 0]]))


def test_a_law_with_one_value_among_normal_laws_keeps_the_formula():
    totals = running_totals(as_table("d", [stats.norm(9, 3), stats.poisson(0), stats.norm(9, 4)]))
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
    "uneven": [[stats.ecdf(np.sqrt(np.arange(90) + k))] * 4 for k in range(3)],
    "wide": [[stats.ecdf(np.arange(40) ** 3 * k + 1)] * 4 for k in range(20, 23)],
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
    law = running_totals(as_table("d", INDEXED[kind]))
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
