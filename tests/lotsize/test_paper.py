from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from planlib import lotsize
from planlib.lotsize import paper

IDEAL = [233.229, 330.496, 382.898, 463.087, 522.338]
CASES = {
    "stock 98": (
        paper.example(98),
        [409.844, 378.106, 356.091, 405.045, 447.215],
        [0.09033, 0.10088, 0.10626, 0.16846, 0.22598],
        (558.139, 1),
    ),
    "no stock": (
        paper.example(0),
        [507.844, 430.838, 412.795, 498.951, 568.080],
        [0.05463, 0.05329, 0.05576, 0.08541, 0.10527],
        (1320, 2),
    ),
    "capped at 398": (
        replace(paper.example(0), capacity=398),
        [507.844, 427.106, 388.758, 429.545, 466.815],
        [0.05463, 0.04371, 0.03347, 0.05145, 0.06368],
        (1320, 3),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_independent_totals(case):
    problem, costs, risks, (idle, cover) = CASES[case]
    decision = lotsize.solve(problem)
    assert decision.candidates.ideal_level.tolist() == approx(IDEAL, abs=1e-3)
    assert decision.candidates.cost.tolist() == approx(costs, abs=1e-3)
    assert decision.candidates.risk.tolist() == approx(risks, abs=3e-5)
    assert (decision.idle_cost, decision.cover) == approx((idle, cover), abs=1e-3)


def test_true_partial_sums():
    decision = lotsize.solve(paper.example(98, reading="sums"))
    table = decision.candidates
    levels = [233.229, 305.285, 337.326, 385.353, 415.065]
    assert table.ideal_level.tolist() == approx(levels, abs=1e-3)
    assert table.cost.tolist() == approx([409.843, 325.406, 286.190, 280.065, 272.319], abs=1e-3)
    assert table.risk.tolist() == approx([0.0903, 0.0589, 0.0479, 0.0443, 0.0505], abs=2e-4)
    assert decision.cover == 4


def test_the_three_criteria():
    problem = paper.example(98)
    covers = [lotsize.solve(problem, criterion=c).cover for c in ("risk", "cost", "product")]
    table = lotsize.solve(problem).candidates
    assert covers == [1, 3, (table.cost * table.risk).idxmin()]


def test_the_optimal_policy():
    assert lotsize.optimal_policy(paper.example(reading="sums")).cost == approx(936.0, abs=0.05)


@pytest.mark.parametrize(("stock", "printed"), [(0, 508.55), (98, 410.55)])
def test_the_printed_costs_of_cover_one_belong_to_the_slipped_level(stock, printed):
    slipped = replace(paper.example(stock), capacity=223.23 - stock)
    assert lotsize.solve(slipped).candidates.cost[1] == approx(printed, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "idle", "risks"),
    [
        (0, 1215.50, [0.064, 0.049, 0.040, 0.061, 0.076]),
        (98, 531.98, [0.100, 0.104, 0.111, 0.176, 0.236]),
    ],
)
def test_the_printed_levels_and_idle_costs_do_not_explain_the_printed_risks(stock, idle, risks):
    found = [
        1 - lotsize.solve(replace(paper.example(stock), capacity=cap - stock)).cost_cdf(cover, idle)
        for cover, cap in enumerate([223.23, 398, 398, 398, 398], start=1)
    ]
    assert found == approx(risks, abs=6e-4)


def test_the_status_of_every_claim():
    differing = {
        "Table 2": {"ideal level": [1], "level": range(1, 6), "cost": range(1, 6)},
        "Table 3": {"ideal level": [1], "level": [1], "cost": [1], "risk": range(1, 6)},
    }
    differing["Table 2"]["risk"] = [1, 2, 4, 5]
    expected = {
        f"{table}: {column}, cover {cover}"
        for table, columns in differing.items()
        for column, covers in columns.items()
        for cover in covers
    }
    expected |= {f"Table {n}: {item}" for n in (2, 3) for item in ("idle cost", "chosen level")}
    expected |= {"Table 2: chosen cover", "Table 2: the cheapest cover is the least risky"}
    claims = paper.claims()
    assert len({claim.item for claim in claims}) == len(claims) == 57
    assert {claim.item for claim in claims if claim.status != "reproduced"} == expected
    assert {claim.item for claim in claims if claim.note} == expected


@pytest.mark.slow
def test_variants_repeat_and_differ():
    quantities = [lotsize.solve(lotsize.variant(seed)).quantity for seed in (*range(8), 0)]
    assert quantities[0] == quantities[-1]
    assert len(set(quantities)) == 8
    assert np.min(quantities) > 0


@pytest.mark.slow
def test_rolled_through_the_example_the_optimum_has_the_least_mean_and_the_worst_tail():
    problem = paper.example(reading="sums")
    makers = lotsize.optimal_policy, lotsize.rolling_rule, lotsize.silver_meal
    best, rule, usual = (lotsize.simulate(problem, make(problem), seed=1) for make in makers)
    assert best.cost.value < rule.cost.value < usual.cost.value
    assert best.tail_cost.value > max(rule.tail_cost.value, usual.tail_cost.value)


PRINTED_IDLE = {0: 1215.50, 98: 531.98}
PRINTED_RISKS = {0: [0.07, 0.07, 0.06, 0.07, 0.09], 98: [0.10, 0.11, 0.17, 0.27, 0.27]}
PRINTED_LEVELS = np.array([223.23, 330.50, 382.90, 398, 398])


def idle_by_hand(stock, mean=110, h=0.5, b=12):
    return h * (stock - mean) + (h + b) * mean * np.exp(-stock / mean)


@pytest.mark.parametrize(("name", "needed"), [("mean", [101.29, 107.14]), ("b", [11.05, 11.42])])
def test_no_single_other_input_gives_both_printed_idle_costs(name, needed):
    found = [
        optimize.brentq(lambda x, w=stock, g=idle: idle_by_hand(w, **{name: x}) - g, 1, 200)
        for stock, idle in PRINTED_IDLE.items()
    ]
    assert found == approx(needed, abs=0.005)
    assert idle_by_hand(0, h=0) == idle_by_hand(0, h=5) == 1320


def sampled_costs(stock, reading="independent"):
    """Runs × covers of the cost per period at the printed levels, and an idle period's cost."""
    draws, means = np.random.default_rng(0).exponential(size=(100_000, 5)), [110, 40, 10, 62, 12]
    totals = {
        "independent": draws * np.cumsum(means),
        "sums": (draws * means).cumsum(axis=1),
        "in step": draws[:, :1] * np.cumsum(means),
        "not added": draws * means,
    }[reading]
    nets = [level - totals[:, :t] for t, level in enumerate(PRINTED_LEVELS, start=1)]
    spent = [np.maximum(0.5 * n, -12 * n).sum(axis=1) for n in [*nets, stock - totals[:, :1]]]
    costs = (48 + PRINTED_LEVELS - stock + np.transpose(spent[:5])) / np.arange(1, 6)
    return costs, spent[5][:, None]


@pytest.mark.parametrize("reading", ["independent", "sums", "in step", "not added"])
def test_no_reading_or_threshold_gives_the_printed_risks(reading):
    costs, idle = sampled_costs(98, reading)
    found = [(costs > limit).mean(axis=0) for limit in (PRINTED_IDLE[98], idle_by_hand(98), idle)]
    found.append(stats.norm.sf(PRINTED_IDLE[98], costs.mean(axis=0), costs.std(axis=0)))
    assert np.abs(np.array(found) - PRINTED_RISKS[98]).max(axis=1).min() > 0.05


def test_a_sample_of_100_could_give_the_printed_risks_and_idle_costs_but_not_one_of_500():
    samples, printed = [], []
    for stock, limit in PRINTED_IDLE.items():
        costs, idle = sampled_costs(stock)
        samples += [costs > limit, idle]
        printed += [*PRINTED_RISKS[stock], limit]
    samples = np.hstack(samples)
    miss, rounding = printed - samples.mean(axis=0), np.diag(([0.01**2 / 12] * 5 + [0]) * 2)
    distances = [miss @ np.linalg.solve(np.cov(samples.T) / n + rounding, miss) for n in (100, 500)]
    small, large = stats.chi2.sf(distances, len(miss))
    assert small == approx(0.3, abs=0.05) and large < 1e-6
