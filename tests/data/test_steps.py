"""A customer won or lost: the forecast moves to the new level, and says so."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from planlib.data import forecast

FLAT = np.ones(12)
WAVE = 1 + 0.3 * np.sin(np.arange(12) * np.pi / 6)
PEAK = np.array([0.7, 0.75, 1, 0.9, 1.1, 1, 0.85, 0.6, 1.1, 1.2, 1.4, 1.9])
WEEK = np.array([1.3, 1, 0.8, 1, 1.4, 0, 0])
SUMMER = np.array([0, 0, 0, 0, 0.5, 0.9, 1.4, 0.8, 0, 0, 0, 0])


def stepped(outlook):
    return sum("step" in note for note in outlook.notes)


def histories(before, after, ratio, cycle, noise, count=100):
    """Noisy histories that begin in every part of the cycle, and their next cycle's means."""
    time = np.arange(before + after + len(cycle))[:, None]
    mean = 100 * np.where(time < before, 1, ratio) * cycle[(time + np.arange(count)) % len(cycle)]
    demand = mean * np.random.default_rng(0).normal(1, noise, mean.shape)
    return demand[: before + after], mean[before + after :]


EXACT = {
    "a year ago": ([100] * 24 + [300] * 12, "up of 200% in period 25,"),
    "tenfold": ([100] * 24 + [1000] * 3, "up of 900% in period 25,"),
    "down": ([1000] * 20 + [10] * 6, "down of 99% in period 21,"),
    "small": ([100] * 24 + [85] * 3, "down of 15% in period 25,"),
    "the shortest": ([100] * 3 + [300] * 3, "up of 200% in period 4,"),
    "within a period": ([100] * 24 + [200] + [300] * 3, "up of 200% in period 25,"),
    "and back": ([50] * 20 + [100] * 8 + [50] * 3, "21 and one down of 50% in period 29,"),
    "twice": ([100] * 14 + [200] * 10 + [600] * 3, "15 and one up of 200% in period 25,"),
    "a year apart": ([200] * 15 + [400] * 12 + [800] * 3, "16 and one up of 100% in period 28,"),
    "nearly all": ([5000] * 15 + [2] * 3, "down of over 99% in period 16,"),
    "after an outlier": ([100] * 10 + [900] + [100] * 13 + [300] * 3, "200% in period 25,"),
    "after a launch": ([0] * 10 + [100] * 14 + [300] * 3, "200% in period 25,"),
    "before a gap": ([100] * 24 + [300, 0, 300, 300], "200% in period 25,"),
    "in a long history": ([100] * 400 + [300] * 3, "200% in period 401,"),
}


@pytest.mark.parametrize("season", [1, 12])
@pytest.mark.parametrize(("history", "words"), EXACT.values(), ids=EXACT)
def test_without_noise_the_forecast_is_the_new_level(history, words, season):
    outlook = forecast(history, 12, season=season)
    assert outlook.mean["demand"].to_numpy() == approx(history[-1], rel=1e-4)
    assert outlook.models["demand"] == "level"
    assert (outlook.sd > 0).all(axis=None)
    assert words in outlook.notes[0]


@pytest.mark.parametrize(
    "history",
    [[100] * 24 + [600, 300, 300], [100] * 12 + [250] * 2 + [100] * 10 + [300] * 3],
    ids=["a large first order", "a promotion a year before"],
)
def test_an_outlier_does_not_hide_a_step(history):
    assert "up of 200% in period 25," in forecast(history, 1, season=12).notes[0]


@pytest.mark.parametrize("after", [3, 12])
@pytest.mark.parametrize("amounts", [(0, 200), (200, 0)], ids=["won", "lost"])
def test_a_customer_who_buys_a_fixed_amount_does_not_change_the_season(amounts, after):
    time = np.arange(24 + after + 12)[:, None]
    mean = 100 * WAVE[(time + np.arange(12)) % 12] + np.where(time < 24, *amounts)
    outlook = forecast(mean[:-12], 12, season=12)
    assert outlook.mean.to_numpy() == approx(mean[-12:], rel=0.02)


def test_two_small_sales_a_year_apart_do_not_close_the_other_months():
    history = np.array([0] * 5 + [3] + [0] * 11 + [8] + [0] * 6)
    assert (forecast(history, 12, season=12).sd > 0).all(axis=None)
    assert np.count_nonzero(forecast(1000 * np.sign(history), 12, season=12).mean) == 1


def test_the_note_gives_the_date():
    months = pd.date_range("2023-01", periods=36, freq="MS")
    outlook = forecast(pd.Series([100] * 24 + [300] * 12, months, name="Bolt"), 1)
    assert outlook.notes[0].startswith("Bolt has a step up of 200% in period 25 (2025-01),")


@pytest.mark.slow
@pytest.mark.parametrize("after", [3, 12])
@pytest.mark.parametrize("ratio", [0.1, 0.5, 2, 10])
@pytest.mark.parametrize("cycle", [FLAT, WAVE, PEAK], ids=["flat", "wave", "peak"])
def test_with_noise_and_a_season_it_is_within_a_fifth(cycle, ratio, after):
    demand, mean = histories(24, after, ratio, cycle, 0.05)
    outlook = forecast(demand, 12, season=12)
    assert np.all(np.abs(outlook.mean.to_numpy() / mean - 1) < 0.2, axis=0).mean() >= 0.9
    assert sum("in period 25," in note for note in outlook.notes) >= 97


@pytest.mark.parametrize(("cycle", "before", "after"), [(WEEK, 56, 5), (SUMMER, 24, 12)])
@pytest.mark.parametrize("ratio", [0.1, 10])
def test_closed_periods_stay_closed(cycle, before, after, ratio):
    demand, mean = histories(before, after, ratio, cycle, 0.02, count=1)
    assert forecast(demand, len(cycle), season=len(cycle)).mean.to_numpy() == approx(mean, rel=0.1)


@pytest.mark.parametrize(
    ("history", "mean"),
    [
        ([0, 1, 0, 0, 2, 0, 1] * 5 + [90, 110, 100], 100),
        ([0, 0, 5] * 10 + [50, 0, 0] * 4, 50 / 3),
        ([100] * 24 + [2, 0, 2], 2),
    ],
    ids=["from", "within", "to"],
)
def test_a_step_and_intermittent_demand(history, mean):
    assert forecast(history, 1).mean.iloc[0, 0] == approx(mean, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("cycle", [FLAT, WAVE, PEAK], ids=["flat", "wave", "peak"])
def test_one_outlier_is_no_step(cycle, noise):
    demand, _ = histories(36, 0, 1, cycle, noise, count=200)
    each = np.arange(200)
    demand[-1 - each % 7, each] *= np.array([0.1, 0.3, 3, 10])[each % 4]
    assert stepped(forecast(demand, 1, season=12)) <= (2 if noise else 0)


@pytest.mark.parametrize(
    "history",
    [[100] * 24 + [300] * 2, [100] * 24 + [300] * 4 + [100], range(10, 400, 10)],
    ids=["too new", "gone back", "a line"],
)
def test_what_has_not_held_is_no_step(history):
    assert not forecast(list(history), 1).notes


@pytest.mark.parametrize("season", [12, 52])
def test_a_peak_that_comes_every_year_is_no_step(season):
    cycle = np.where(np.arange(season) < 4, 5.0, 1)
    demand, mean = histories(2 * season, 0, 1, cycle, 0.05, count=season)
    outlook = forecast(demand, season, season=season)
    assert outlook.mean.sum().to_numpy() == approx(mean.sum(axis=0), rel=0.2)
    assert stepped(outlook) <= season // 50  # noise alone gives a note now and then


def test_the_spread_follows_small_counts_after_a_fall():
    demand = np.random.default_rng(0).poisson([[10_000]] * 24 + [[16]] * 8, (32, 200))
    assert forecast(demand, 1).sd.iloc[0].median() == approx(4, rel=0.25)


@pytest.mark.parametrize(
    "history",
    [
        [0] * 37 + [1, 1],
        [0] * 37 + [5] * 3,
        [0] * 30 + [1] * 12,
        [0] * 2 + [1] + [0] * 11 + [1] + [0] * 9,
    ],
)
def test_equal_sales_among_zeros_are_not_certain(history):
    outlook = forecast(history, 12, season=12)
    least = outlook.mean["demand"] / np.count_nonzero(history)
    assert least.any() and (outlook.sd["demand"] >= 0.999 * least).all()
