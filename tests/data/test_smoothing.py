"""The filter against plain conditioning, and the forecast against processes that are known."""

import numpy as np
import pytest

from planlib.data import forecast, smoothing

RUNS = 400


def levels_covariance(model, periods):
    """The covariance of one model's levels, found by stepping each shock through its equations."""
    shocks = iter(np.eye(2 * periods + 2))
    level = next(shocks) * smoothing.UNKNOWN**0.5
    slope = next(shocks) * smoothing.SLOPE_VARIANCE[model] ** 0.5
    levels = []
    for _ in range(periods):
        level = level + slope + next(shocks) * smoothing.LEVEL_STEP[model] ** 0.5
        slope = smoothing.DAMPING[model] * slope + next(shocks) * smoothing.SLOPE_STEP[model] ** 0.5
        levels.append(level)
    return np.array(levels) @ np.transpose(levels)


@pytest.mark.parametrize("model", range(1, len(smoothing.WEIGHT), 3))
def test_the_filter_gives_the_conditional_normal_law(model, monkeypatch):
    monkeypatch.setattr(smoothing, "UNKNOWN", 1e4)  # so that the plain way keeps its digits
    rng = np.random.default_rng(model)
    factor = rng.uniform(0.3, 2, 15) * np.isin(np.arange(15), [0, 6, 7], invert=True)
    values = 1 + rng.normal(0.05, 0.1, 15).cumsum()
    state = smoothing._filter((values * factor)[None], factor[None], np.zeros((1, 15), bool))
    alone = state._replace(belief=np.eye(len(state.belief))[:, [model]], variance=1)
    changes, covariance = smoothing._ahead(alone, 5)

    joint, seen = levels_covariance(model, 20), np.flatnonzero(factor)
    noise = smoothing.NOISE[model] * smoothing._noise(factor[seen]) / factor[seen] ** 2
    weights = np.linalg.solve(joint[np.ix_(seen, seen)] + np.diag(noise), joint[seen, 15:]).T
    assert state.level[model] + changes[model, 0] == pytest.approx(weights @ values[seen])
    assert covariance[0] == pytest.approx(joint[15:, 15:] - weights @ joint[seen, 15:], rel=1e-5)


def test_without_a_slope_it_settles_into_simple_exponential_smoothing():
    demand = np.random.default_rng(0).uniform(0.5, 1.5, 400)
    state = smoothing._filter(demand[None], np.ones((1, 400)), np.zeros((1, 400), bool))
    for model, weight in enumerate(smoothing.WEIGHTS):
        level = demand[0]
        for value in demand:
            level += weight * (value - level)
        assert state.level[model, 0] == pytest.approx(level)


@pytest.mark.parametrize("weight", [0.2, 0.5, 1])
def test_the_spread_is_near_the_formula_for_a_wandering_level(weight):
    errors = np.random.default_rng(0).normal(0, 10, (96, RUNS))
    outlook = forecast(1000 + (1 - weight) * errors + weight * errors.cumsum(axis=0), 6)
    exact = 10 * np.sqrt(np.cumsum((1 + weight * np.arange(6)) ** 2))
    ratio = outlook.cumulative_sd.median(axis=1).to_numpy() / exact
    assert ratio[0] == pytest.approx(1, abs=0.05)
    assert 1 < ratio[-1] < 1.25  # the formula knows the weight, and that there is no trend


def test_the_spread_follows_recent_errors():
    noise = np.random.default_rng(0).normal(size=(72, RUNS))
    calming = np.repeat([20, 5], 36)[:, None]
    calm, wild = (
        forecast(200 + noise * sd, 1).sd.iloc[0].mean() for sd in (calming, calming[::-1])
    )
    assert wild > 1.4 * calm


@pytest.mark.parametrize("slope", [4, -2])
def test_a_trend_is_continued(slope):
    line = 400 + slope * np.arange(60)
    outlook = forecast(line[:48, None] + np.random.default_rng(0).normal(0, 10, (48, RUNS)), 12)
    rise = outlook.mean.iloc[-1].mean() - line[47]
    assert rise == pytest.approx(12 * slope, rel=0.25)
    assert outlook.models.str.contains("trend").mean() > 0.5


def test_noise_is_not_taken_for_a_trend_or_a_strong_season():
    outlook = forecast(np.random.default_rng(0).normal(100, 15, (36, RUNS)), 12, season=12)
    assert outlook.models.str.contains("trend").mean() < 0.05
    assert outlook.models.str.contains("season").mean() < 0.3
    assert np.abs(outlook.mean.to_numpy() - 100).mean() < 5


@pytest.mark.parametrize(("years", "noise"), [(2, 0.3), (3, 0.3), (5, 0.5)])
@pytest.mark.parametrize(
    "cycle",
    [1 + 0.5 * np.sin(np.arange(12) * np.pi / 6), np.r_[np.ones(11), 4]],
    ids=["wave", "December"],
)
def test_noise_does_not_hide_a_strong_season(cycle, years, noise):
    errors = np.random.default_rng(0).gamma(noise**-2, noise**2, (12 * years, RUNS))
    outlook = forecast(100 * np.tile(cycle, years)[:, None] * errors, 12, season=12)
    assert outlook.models.str.contains("season").mean() > 0.85
    assert np.polyfit(100 * cycle, outlook.mean.mean(axis=1), 1)[0] > 0.65


@pytest.mark.parametrize(
    "history",
    [
        np.linspace(240, 10, 24),
        1000 * 0.7 ** np.arange(24),
        np.r_[np.full(20, 500), 400, 200, 50, 1],
        [400, 300, 210, 90, 20],
    ],
    ids=["line", "decay", "collapse", "short"],
)
def test_a_product_that_always_sold_keeps_a_mean_and_a_spread(history):
    outlook = forecast(history, 36, season=12)
    assert (outlook.mean > 0).all(axis=None) and (outlook.sd > 0).all(axis=None)
    assert outlook.mean.iloc[-1, 0] < 2 * history[-1] + 10


def test_the_spread_follows_a_collapse_and_discounts_a_launch():
    noise = np.random.default_rng(0).normal(1, 0.05, 36)
    fallen = forecast(np.r_[np.full(30, 1000), np.full(6, 20)] * noise, 1)
    assert fallen.sd.iloc[0, 0] < 50
    grown = forecast(np.r_[5, 30, 110, 180, 260, 330, np.full(30, 400)] * noise, 1)
    assert grown.sd.iloc[0, 0] < 2.5 * 20  # the noise's is 20, and the ramp still counts for some
