"""Risks against closed forms, enumeration and simulation. The promise is 2e-4."""

from dataclasses import replace

import numpy as np
import pytest
from lotsize_cases import all_paths, cycle_costs, history, poisson_cost_cdf, problem, small_discrete
from pytest import approx
from scipy import integrate, stats
from scipy.stats import qmc

from planlib import SolverError, lotsize
from planlib.lotsize._engine import laplace, paths, risk
from planlib.lotsize._engine.cycle import Cycle


def cdf(made, cover, level, costs):
    """As `Decision.cost_cdf`, but at any level and without solving the other covers."""
    return 1 - Cycle(made).exceedance(cover, made.initial_inventory, level, np.asarray(costs))


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["demand", "cumulative_demand"])
@pytest.mark.parametrize(("level", "rate"), [(7000, 1), (0, -9)])
def test_52_normal_periods_that_are_never_short_or_always(reading, level, rate):
    # The cost is then linear in demand, and so normal.
    t = np.arange(1, 53)
    laws = {"demand": stats.norm(100, [10] * 52), "cumulative_demand": stats.norm(100 * t, t**0.5)}
    made = problem(**{reading: laws[reading]}, setup_cost=0, unit_cost=0)
    variance = 100 * np.sum(t**2) if reading == "demand" else t.sum()
    exact = stats.norm(rate * np.mean(level - 100 * t), abs(rate) * variance**0.5 / 52)
    shares = [0.001, 0.1, 0.5, 0.8, 0.999]
    assert cdf(made, 52, level, exact.ppf(shares)) == approx(shares, abs=5e-5)


@pytest.mark.slow
def test_52_exponential_totals_add_up_to_a_gamma_law():
    made = problem(cumulative_demand=stats.expon(scale=[10] * 52), setup_cost=0)
    shares = [0.01, 0.5, 0.99]
    costs = stats.gamma(52, scale=90 / 52).ppf(shares)
    assert cdf(made, 52, 0, costs) == approx(shares, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize(
    "first",
    [
        stats.expon(scale=50),
        stats.uniform(20, 60),
        stats.pareto(1.5, scale=20),
        stats.gamma(0.5, 0, 80),
    ],
    ids=lambda law: law.dist.name,
)
def test_two_periods_against_quadrature(first, independent):
    second = stats.norm(100, 30) if independent else stats.expon(scale=40)
    reading = "cumulative_demand" if independent else "demand"
    made = problem(**{reading: [first, second]}, holding_cost=[1, 2], backlog_cost=[9, 4])
    level, costs = 120, np.array([120, 160, 250, 600])
    drawn = first.ppf(np.linspace(0, 1, 400_001)[1:] - 0.5 / 400_000)
    room = 2 * costs[:, None] - 50 - level - np.maximum(level - drawn, 9 * (drawn - level))
    left = level - (0 if independent else drawn)
    within = np.maximum(second.cdf(left + room / 4) - second.cdf(left - room / 2), 0)
    assert cdf(made, 2, level, costs) == approx(within.mean(axis=1), abs=1e-4)


@pytest.mark.slow
def test_a_nearly_certain_demand_after_a_wide_one():
    made = problem(demand=[stats.norm(100, 30), stats.norm(10, 1e-3), 0, 25])
    certain = replace(made, demand=[stats.norm(100, 30), 10, 0, 25])
    totals = stats.norm(100, 30).ppf(np.linspace(0, 1, 200_001)[1:-1])[:, None] + [0, 10, 10, 35]
    costs = [90, 110, 200]
    exact = (cycle_costs(made, 160, totals)[:, None] <= costs).mean(axis=0)
    for case in made, certain:
        assert cdf(case, 4, 160, costs) == approx(exact, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_discrete_demand_against_every_path_with_atoms_on_the_threshold(seed):
    made, tables = small_discrete(seed)
    if seed % 3 == 0:
        tables = [(values + 6 * t, masses) for t, (values, masses) in enumerate(tables)]
        laws = [stats.rv_discrete(values=table) for table in tables]
        made = replace(made, demand=None, cumulative_demand=laws)
    drawn, masses = all_paths(tables)
    totals = drawn.cumsum(axis=1) if made.demand else drawn
    decision = lotsize.solve(made)
    for cover, row in decision.candidates.iterrows():
        costs = cycle_costs(made, row.level, totals[:, :cover])
        atoms = np.unique(costs)
        assert row.cost == approx(costs @ masses)
        assert row.risk == approx(masses[costs > decision.idle_cost + 1e-9].sum(), abs=1e-9)
        assert decision.cost_cdf(cover, atoms) == approx((costs <= atoms[:, None]) @ masses)
        below = decision.cost_cdf(cover, atoms - 1e-6)
        assert below == approx((costs < atoms[:, None]) @ masses, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mean", "periods", "level", "holding", "backlog"),
    [
        (100, 5, 80, 1, 24),  # nearly always short, so the cost moves in steps of 24
        (20, 8, 110, 2, 3),
        (5, 20, 80, 3, 10),
        (2, 52, 95, 1, 9),
        (0.05, 52, 3, 1, 10),  # single paths keep a large probability
    ],
)
def test_poisson_demand_with_too_many_paths_to_list(mean, periods, level, holding, backlog):
    rates = {"holding_cost": holding, "backlog_cost": backlog, "setup_cost": 0, "unit_cost": 0}
    made = problem(demand=stats.poisson([mean] * periods), **rates)
    costs, exact = poisson_cost_cdf(mean, periods, level, holding, backlog)
    atoms = np.searchsorted(exact, [0.1, 0.5, 0.7, 0.95])
    atoms = np.append(atoms, atoms - 1)
    assert cdf(made, periods, level, costs[atoms] / periods) == approx(exact[atoms], abs=2e-4)


def test_certain_demand_has_a_risk_of_nought_or_one():
    decision = lotsize.solve(problem(demand=[10, 10, 100], setup_cost=80))
    assert decision.candidates.cost.tolist() == approx([90, 55, 410 / 3])
    # Cover 1 costs exactly the idle cost: it does not exceed it, and does not beat it.
    assert decision.candidates.risk.tolist() == [0, 0, 1]
    assert decision.eligible == (2,)


@pytest.mark.slow
def test_52_skewed_periods_against_half_a_million_paths():
    means = 100 + 40 * np.sin(np.arange(52))
    made = problem(demand=stats.expon(scale=means), holding_cost=0.4 + 0.1 * np.cos(np.arange(52)))
    costs, within = np.array([1300, 1500, 2500]), []
    for seed in range(8):
        totals = (-means * np.log1p(-qmc.Sobol(52, rng=seed).random(2**16))).cumsum(axis=1)
        within.append((cycle_costs(made, 5300, totals)[:, None] <= costs).mean(axis=0))
    error = np.abs(cdf(made, 52, 5300, costs) - np.mean(within, axis=0))
    assert np.all(error < 3 * stats.sem(within) + 5e-5)


def test_the_cost_distribution_has_the_expected_cost_as_its_mean():
    decision = lotsize.solve(problem())
    costs = np.linspace(0, 1500, 601)
    for cover, mean in (0, decision.idle_cost), (3, decision.candidates.cost[3]):
        beyond = 1 - decision.cost_cdf(cover, costs * 1.5)
        assert integrate.trapezoid(beyond, costs * 1.5) == approx(mean, abs=0.05)


@pytest.mark.slow
def test_fixed_paths_take_over_from_the_transform_and_give_the_same_answer_twice(monkeypatch):
    made, costs = problem(), [200, 260]
    expected = cdf(made, 3, 250, costs)
    monkeypatch.setattr(laplace, "MAX_TABLE", 10)
    sampled = cdf(made, 3, 250, costs)
    assert sampled == approx(expected, abs=2e-4)
    assert sampled.tolist() == cdf(made, 3, 250, costs).tolist() != expected.tolist()
    monkeypatch.setattr(paths, "MAX_DRAWS", 500_000)
    with pytest.raises(SolverError, match="did not settle"):
        cdf(made, 3, 250, costs)


@pytest.mark.slow
@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("capacity", [None, 220, 400])
def test_an_observed_history_against_every_path(decimals, capacity):
    values = history(decimals)
    demand = stats.rv_discrete(values=(values, np.full(len(values), 1 / len(values))))
    made = problem(demand=[demand] * 4, capacity=capacity)
    decision = lotsize.solve(made)
    totals = np.stack(np.meshgrid(*[values] * 4), axis=-1).reshape(-1, 4).cumsum(axis=1)
    costs = cycle_costs(made, decision.candidates.level[4], totals)
    amounts = np.quantile(costs, [0.1, 0.5, 0.9, 0.99]) + 1e-3
    exact = [np.mean(costs <= amount) for amount in amounts]
    assert decision.cost_cdf(4, amounts) == approx(exact, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "periods"), [(0.1, 2), (0.1, 5), (0.03, 3)])
def test_lumpy_demand_right_beside_the_cost_of_selling_nothing(shape, periods, monkeypatch):
    # Only the last period is charged, so the cost's cdf is that of a gamma total.
    last = np.arange(periods) == periods - 1
    rates = {"holding_cost": 1.0 * last, "backlog_cost": 9.0 * last, "setup_cost": 0}
    made = problem(demand=[stats.gamma(shape, scale=1000)] * periods, unit_cost=0, **rates)
    monkeypatch.setattr(risk, "sampled_within", None)
    level, total = 900, stats.gamma(shape * periods, scale=1000)
    for cost in level + np.array([-20, -0.01, 0.01]):
        exact = total.cdf(level + cost / 9) - total.cdf(level - cost)
        assert cdf(made, periods, level, [cost / periods]) == approx(exact, abs=5e-5)


@pytest.mark.slow
def test_twelve_lumpy_periods_need_no_sampling_and_agree_with_it(monkeypatch):
    made = problem(demand=[stats.gamma(0.1, scale=1000)] * 12, setup_cost=200, backlog_cost=10)
    monkeypatch.setattr(risk, "sampled_within", None)
    decision = lotsize.solve(replace(made, unit_cost=0))
    for cover in 3, 5:  # the allowance of cover 5 is nearest to the spike
        level, allowed = decision.candidates.level[cover], cover * decision.idle_cost - 200
        periods = Cycle(made).periods[:cover]
        sampled = paths.sampled_within(periods, level, np.array([allowed]))
        assert decision.candidates.risk[cover] == approx(1 - sampled[0], abs=2e-4)


@pytest.mark.slow
def test_a_second_spike_beside_the_allowance_is_not_smeared():
    first = stats.rv_discrete(values=([0, 20], [0.6, 0.4]))
    made = problem(demand=[first, stats.norm(10, 0.01)], setup_cost=0, unit_cost=0)
    # Selling 20 and then 10 leaves 80 and 70.
    assert cdf(made, 2, 100, [150.01 / 2]) == approx(0.4 * stats.norm.cdf(1), abs=2e-4)


MEANS = 100 + 20 * np.sin(np.arange(30)).round(1)
LONG_DEMANDS = {
    "normal": stats.norm(MEANS, 20),
    "Poisson": stats.poisson(MEANS / 4),
    "uniform": stats.uniform(MEANS - 50, 100),
    "partly certain": [stats.norm(m, 25) if t % 10 else m for t, m in enumerate(MEANS)],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", LONG_DEMANDS)
def test_long_cycles_against_half_a_million_paths(name):
    made = problem(demand=LONG_DEMANDS[name], holding_cost=1 + np.arange(30) % 2, unit_cost=0)
    cycle, stock = Cycle(made), np.zeros(1)
    level = cycle.ideal_levels[-1, 0]
    costs, within = cycle.costs(stock, cycle.levels(stock))[-1] * [0.95, 1.02, 1.3], []
    for seed in range(8):
        uniforms = qmc.Sobol(30, rng=seed).random(2**16) + 2.0**-31
        totals = made.demand.ppf(uniforms).cumsum(axis=1)
        within.append((cycle_costs(made, level, totals)[:, None] <= costs).mean(axis=0))
    error = np.abs(cdf(made, 30, level, costs) - np.mean(within, axis=0))
    assert np.all(error < 3 * stats.sem(within) + 5e-5)


def past_values(lowest, zeros=0):
    values = np.random.default_rng(0).integers(lowest, 10 * lowest + 1, 36)
    values[:zeros] = 0
    return values


@pytest.mark.slow
@pytest.mark.parametrize("stock", [0, 40])
@pytest.mark.parametrize("lowest", [200, 500, 500_000])
def test_whole_past_values_need_no_grid_of_single_units_and_no_sampling(lowest, stock, monkeypatch):
    costs = {"setup_cost": 20 * lowest, "unit_cost": 0, "backlog_cost": 10}
    demand = [stats.ecdf(past_values(lowest))] * 12
    monkeypatch.setattr(risk, "sampled_within", None)
    monkeypatch.setattr(laplace, "MAX_TABLE", 100_000)
    decision = lotsize.solve(problem(demand=demand, initial_inventory=stock * lowest, **costs))
    assert 0.01 < decision.candidates.risk[12] < 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lowest", "zeros", "periods", "level"),
    [
        (500, 0, 4, 12_000),
        (500, 18, 5, 9_000),  # single paths keep a large probability
        (50, 18, 5, 900),
        (20, 0, 4, 10),  # always short, so the cost moves in steps of 10
    ],
)
def test_past_values_against_millions_of_paths(lowest, zeros, periods, level, monkeypatch):
    past = past_values(lowest, zeros)
    made = problem(demand=[stats.ecdf(past)] * periods, setup_cost=0, unit_cost=0, backlog_cost=10)
    values, counts = np.unique(past, return_counts=True)
    picks = np.indices([len(values)] * periods, dtype=np.int8).reshape(periods, -1).T
    costs = cycle_costs(made, level, values[picks].cumsum(axis=1))
    masses = (counts / 36)[picks].prod(axis=1)
    amounts = np.quantile(costs, np.linspace(0.1, 0.9, 9), method="lower")
    exact = [masses @ (costs <= amount) for amount in amounts]
    assert cdf(made, periods, level, amounts) == approx(exact, abs=1e-9)
    # With too few branches to list them, the transform takes over.
    monkeypatch.setattr(paths, "MAX_BRANCHES", 40_000 if zeros else 20_000)
    inverted = [cdf(made, periods, level, [amount]).item() for amount in amounts]
    assert inverted == approx(exact, abs=2e-4)
    assert inverted != approx(exact, abs=1e-9)
