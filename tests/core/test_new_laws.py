"""Past values, histograms, users' own families and scipy's newer classes."""

from dataclasses import replace

import numpy as np
import pytest
from law_cases import PAST
from pytest import approx
from scipy import integrate, stats
from service_cases import single

from planlib import InputError, SolverError, budget, lotsize, robust, service
from planlib.core.inputs.distributions import as_law
from planlib.core.laws.sums import running_totals
from planlib.core.rounding import settled

Gamma, Pareto = stats.make_distribution(stats.gamma), stats.make_distribution(stats.pareto)
PAST_VALUES, PAST_COUNTS = np.unique(PAST, return_counts=True)


class Blocks(stats.rv_continuous):
    """Uniform on 0 to 1 and on 9 to 10, with no quantile function or mean of its own."""

    def _cdf(self, x):
        return np.interp(x, [0, 1, 9, 10], [0, 0.5, 0.5, 1])


BLOCKS = stats.rv_histogram(([1, 0, 1], [0, 1, 9, 10]), density=False)
TWINS = {
    "Normal": (stats.Normal(mu=30, sigma=5), stats.norm(30, 5)),
    "Uniform": (stats.Uniform(a=10, b=30), stats.uniform(10, 20)),
    "shifted": (4 * Gamma(a=2.5) + 3, stats.gamma(2.5, 3, 4)),
    "exp": (stats.exp(stats.Normal(mu=3, sigma=0.6)), stats.lognorm(0.6, scale=np.exp(3))),
    "truncate": (
        stats.truncate(stats.Normal(mu=10, sigma=10), lb=0),
        stats.truncnorm(-1, np.inf, 10, 10),
    ),
    "Mixture": (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=9, b=10)]), BLOCKS),
    "own family": (Blocks(a=0, b=10), BLOCKS),
    "ecdf": (stats.ecdf(PAST), stats.rv_discrete(values=(PAST_VALUES, PAST_COUNTS / 24))),
    "ecdf's cdf": (stats.ecdf([3, 4]).cdf, stats.randint(3, 5)),
    "poisson_binom": (stats.poisson_binom([0.4] * 30, loc=2), stats.binom(30, 0.4, loc=2)),
}
if hasattr(stats, "Binomial"):  # from SciPy 1.16
    TWINS["Binomial"] = stats.Binomial(n=30, p=0.4), stats.binom(30, 0.4)
    TWINS["Poisson"] = stats.make_distribution(stats.poisson)(mu=20), stats.poisson(20)


def answers(law):
    lots = lotsize.Problem(demand=[law] * 3, setup_cost=30, holding_cost=1, backlog_cost=10)
    policy = lotsize.optimal_policy(lots)
    yield from (policy.cost, lotsize.solve(lots).cost)
    yield lotsize.simulate(lots, policy, runs=200, demand=law).cost.value
    plan = service.solve(single(demand=[law] * 3, service_level=0.91))
    yield plan.cost
    yield service.solve(single(demand=None, cumulative_demand=[law], service_level=0.91)).cost
    yield service.simulate(plan.problem, plan, runs=200, demand=[law] * 3).cost.value
    orders = [budget.Order(due, law, 0.95) for due in (1, 2)]
    plan = budget.solve(budget.Problem([budget.Plant(1, 500, 1, 500, 0.1)], orders))
    yield plan.cost
    yield budget.simulate(plan.problem, plan, runs=200, demand=law, yields=law).outputs.std()
    weeks = robust.paper.problem()
    yield robust.simulate(weeks, robust.solve(weeks), runs=200, demand=law).cost.value


@pytest.mark.slow
@pytest.mark.parametrize(("new", "classic"), TWINS.values(), ids=TWINS)
def test_every_model_gives_the_answer_of_the_classic_twin(new, classic):
    assert list(answers(new)) == approx(list(answers(classic)), rel=2e-5)


def test_array_parameters():
    shapes, q = np.array([[0.5, 2, 9], [3, 3, 40]]), np.array([1e-6, 0.3, 0.999])[:, None, None]
    law, twin = as_law("d", Gamma(a=shapes)), stats.gamma(shapes)
    assert law.cdf(twin.ppf(q)) == approx(q + 0 * shapes, abs=1e-7)
    assert (law.mean, law.sd) == (approx(shapes, rel=1e-6), approx(shapes**0.5, rel=1e-5))
    trials = as_law("d", stats.poisson_binom([[0.1, 0.5, 0.7], [0.2, 0.2, 1]], loc=[0, 5]))
    assert trials.mean == approx([1.3, 6.4])
    assert trials.cdf([0, 6]) == approx([0.9 * 0.5 * 0.3, 0.64])
    if hasattr(stats, "Binomial"):
        counts = as_law("d", stats.Binomial(n=1000 * shapes, p=0.3))
        assert counts.ppf(q).tolist() == stats.binom(1000 * shapes, 0.3).ppf(q).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "kinks"),
    [
        (stats.triang(0.3, 5, 40), [17]),
        (stats.trapezoid(0.2, 0.7, 0, 50), [10, 35]),
        (stats.laplace(20, 3), [20]),
        (stats.powernorm(4, 30, 9), [20]),
        (stats.dgamma(12, 25, 1), [25]),
        (stats.rv_histogram(np.histogram(PAST), density=False), np.linspace(0, 25, 11)),
    ],
)
def test_the_loss_function_is_right_across_kinks_and_gaps(given, kinks):
    levels = np.array([1, 9, 16.3, 24, 33, 44])
    expected = [integrate.quad(given.sf, x, 150, points=kinks, limit=200)[0] for x in levels]
    assert as_law("d", given).loss(levels) == approx(expected, abs=1e-6)


@pytest.mark.parametrize(("mean", "sd", "low"), [(100, 1, 0), (5, 1, -1e3), (1e6, 100, 0)])
def test_a_far_truncation_changes_nothing(mean, sd, low):
    # SciPy's own mean and cdf, which it integrates, are far out for some of these.
    law = as_law("d", stats.truncate(stats.Normal(mu=mean, sigma=sd), lb=low, ub=1e7))
    assert (law.mean, law.sd) == approx((mean, sd), rel=1e-6)


def test_a_quantile_in_a_gap_is_its_lower_end():
    assert as_law("d", BLOCKS).ppf(0.5) == approx(1)


def test_a_heavy_tail_keeps_its_mean_and_loses_its_variance():
    law = as_law("d", Pareto(b=1.8))
    assert (law.mean, law.sd) == (approx(2.25, rel=1e-5), np.inf)
    assert as_law("d", Pareto(b=4)).sd == approx(stats.pareto(4).std(), rel=1e-5)


class Falling(stats.rv_continuous):
    def _cdf(self, x):
        return x + 0.2 * np.sin(6 * np.pi * x)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (Pareto(b=0.9), "heavy a tail"),
        (stats.make_distribution(stats.cauchy)(), "heavy a tail"),
        (Gamma(a=-1), "valid parameters"),
        (stats.Normal(mu=3, sigma=-1), "sigma"),
        (Gamma, "given its parameters"),
        (Gamma(a=np.ones(5000)), "at most 2,000 entries"),
        (Falling(a=0, b=1), "cdf that falls"),
        (stats.ecdf(stats.CensoredData([1, 2], right=[3])), "censored"),
        (stats.poisson_binom([0.5, 1.5]), r"p\[1\] must be at most 1"),
        (stats.multivariate_normal([1, 2]), "type multivariate_normal_frozen"),
        (stats.gaussian_kde(PAST), "type gaussian_kde"),
    ],
)
def test_a_law_that_cannot_be_used_is_refused_with_the_reason(given, reason):
    with pytest.raises(InputError, match=f"demand.*{reason}"):
        as_law("demand", given)


@pytest.mark.parametrize("unit", [1e-12, 0.1, 1e11])
def test_past_values_add_exactly_in_any_unit(unit):
    total = running_totals(as_law("d", [stats.ecdf(unit * np.array([1, 2, 3]))] * 3))[2]
    assert total.points == approx(unit * np.arange(3, 10), rel=1e-12, abs=0)
    assert 27 * total.masses == approx([1, 3, 6, 7, 6, 3, 1])


def test_a_sum_is_right_inside_a_spike():
    # Different scales keep the two on the grid, and are too near to change the sum.
    terms = [stats.gamma(0.1, scale=100), stats.gamma(0.15, scale=100 + 1e-9)]
    total, q = stats.gamma(0.25, scale=100), np.array([0.02, 0.1, 0.3, 0.6, 0.99])
    law = running_totals(as_law("d", terms))[1]
    assert law.cdf(total.ppf(q)) == approx(q, abs=1e-3)
    assert law.loss(total.ppf(q)) == approx(as_law("d", total).loss(total.ppf(q)), rel=1e-5)


def test_demand_too_narrow_for_any_grid_is_refused_until_a_step_is_given():
    problem = lotsize.Problem(
        demand=stats.norm([1e9] * 3, 10), setup_cost=100, holding_cost=1, backlog_cost=10
    )
    with pytest.raises(InputError, match="blur the cost.*step="):
        lotsize.optimal_policy(problem)
    assert lotsize.optimal_policy(problem, step=1e6).step == 1e6
    assert lotsize.optimal_policy(replace(problem, demand=[1e9] * 3)).cost == 300


@pytest.mark.parametrize("value", [-1e-3, 1.01, np.nan])
def test_only_rounding_is_settled(value):
    with pytest.raises(SolverError, match="A risk came out as"):
        settled("A risk", np.array([0.5, value]), 0, 1, noise=1e-9)
