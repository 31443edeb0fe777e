import numpy as np
import pytest
from scipy import stats

from planlib import InputError
from planlib.core import estimates
from planlib.core.estimates import mean_of, share_of, tail_mean_of, uniform_batches


def test_the_mean_has_students_interval():
    samples = [3, 8, 4, 9, 1]
    estimate = mean_of(samples)
    expected = stats.ttest_1samp(samples, 0).confidence_interval()
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("count", [0, 3, 999, 1000])
def test_a_share_has_wilsons_interval(count):
    estimate = share_of(count, 1000)
    expected = stats.binomtest(count, 1000).proportion_ci(method="wilson")
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))


def test_tail_intervals_cover_the_closed_form_about_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(4000, 1000))
    estimate, truth = tail_mean_of(samples), stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05
    assert 0.93 < np.mean((estimate.low < truth) & (truth < estimate.high)) < 0.97


def test_the_numbers_depend_on_the_seed_and_not_on_the_batches(monkeypatch):
    whole = np.concatenate(list(uniform_batches(50, 1, (3,))))
    monkeypatch.setattr(estimates, "BATCH_DRAWS", 20)
    assert np.array_equal(whole, np.concatenate(list(uniform_batches(50, 1, (3,)))))
    assert not np.array_equal(whole, np.concatenate(list(uniform_batches(50, 2, (3,)))))


@pytest.mark.parametrize(
    ("runs", "seed", "shape", "named"),
    [(1, 0, (1,), "runs"), (10**9, 0, (1,), "runs"), (10**6, 0, (10**5,), "runs")]
    + [(10, -1, (1,), "seed"), (10, 0.5, (1,), "seed")],
)
def test_bad_sizes_are_refused_before_any_draw(runs, seed, shape, named):
    with pytest.raises(InputError, match=named):
        uniform_batches(runs, seed, shape)


def test_a_tail_that_holds_part_of_a_sample():
    # The top 30% of these five is all of the 50 and half of the 40.
    assert tail_mean_of([10, 20, 30, 40, 50], 0.7).value == pytest.approx((50 + 20) / 1.5)


def test_a_ratio_of_means_has_the_error_of_the_delta_method():
    bottom, noise = np.random.default_rng(0).gamma(9, size=(2, 500))
    top = 2 * bottom + noise
    ratio, samples = top.mean() / bottom.mean(), estimates.ratio_samples(top, bottom)
    slopes = np.array([1, -ratio]) / bottom.mean()
    assert samples.mean() == pytest.approx(ratio)
    assert samples.var(ddof=1) == pytest.approx(slopes @ np.cov(top, bottom) @ slopes)


def test_linked_scores_forget_at_the_rate_of_their_link():
    runs = 40_000
    scores = stats.norm.ppf(estimates.linked(next(uniform_batches(runs, 0, (3,))), -0.6))
    expected = (-0.6) ** np.abs(np.subtract.outer(range(3), range(3)))
    assert np.cov(scores.T) == pytest.approx(expected, abs=4 * np.sqrt(2 / runs))


def test_an_array_of_estimates_is_written_one_by_one():
    assert (
        repr(estimates.Estimate(*np.array([[2, 5], [-1, 4], [3, 6]]))) == "2 (-1 to 3); 5 (4 to 6)"
    )
