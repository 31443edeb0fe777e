"""Estimates from simulated runs, each with a 95% confidence interval."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.laws.kinds import EDGE
from planlib.core.output.progress import progress
from planlib.core.output.text import console, printable
from planlib.core.rounding import settled
from planlib.core.types import Array, Labels, Numbers, Position

MAX_RUNS = 10_000_000
MAX_DRAWS = 2_000_000_000
BATCH_DRAWS = 2_000_000
Z = float(special.ndtri(0.975))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A simulated value and its 95% confidence interval. All three may be arrays."""

    value: Numbers
    low: Numbers
    high: Numbers

    @property
    def half_width(self) -> Numbers:
        return (self.high - self.low) / 2

    def covers(self, truth: Numbers) -> bool:
        """Whether every interval holds its true value."""
        return bool(np.all((self.low <= truth) & (truth <= self.high)))

    def __getitem__(self, index: Position) -> "Estimate":
        return Estimate(self.value[index], self.low[index], self.high[index])

    def __format__(self, spec: str) -> str:
        if np.ndim(self.value):
            return "; ".join(format(self[i], spec) for i in range(len(self.value)))
        spec = spec or ",.6g"
        text = f"{self.value:{spec}} ({self.low:{spec}} to {self.high:{spec}})"
        return printable(text.replace("-", "−"))

    def __repr__(self) -> str:
        return console(format(self))


def mean_of(samples: Numbers) -> Estimate:
    """The mean over the first axis, with Student's interval.

    To compare two plans on the same random numbers, pass the run-by-run differences.

    >>> f"{mean_of([9, 10, 11, 10]):.1f}"
    '10.0 (8.7 to 11.3)'
    """
    samples = checks.array("samples", samples)
    runs = checks.integer("the number of samples", len(np.atleast_1d(samples)), at_least=2)
    mean = samples.mean(axis=0)
    margin = special.stdtrit(runs - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(runs)
    return Estimate(mean, mean - margin, mean + margin)


def bounded(estimate: Estimate, low: float, high: float = np.inf) -> Estimate:
    """The estimate of something that cannot pass these bounds, with its interval cut to them."""
    value = settled("A simulated mean", estimate.value, low, high, noise=1e-9)
    return Estimate(value, np.clip(estimate.low, low, high), np.clip(estimate.high, low, high))


def share_of(count: Numbers, runs: int) -> Estimate:
    """A probability from `count` events in `runs`. Wilson's interval holds near 0 and 1 too."""
    share = np.asarray(count) / runs
    centre = (share + Z**2 / (2 * runs)) / (1 + Z**2 / runs)
    margin = Z * np.sqrt(share * (1 - share) / runs + Z**2 / (4 * runs**2)) / (1 + Z**2 / runs)
    return Estimate(share, np.clip(centre - margin, 0, share), np.clip(centre + margin, share, 1))


def tail_mean_of(samples: Numbers, level: float = 0.95) -> Estimate:
    """The mean of the highest 1 - level of the samples (conditional value at risk)."""
    level = checks.number("level", checks.probability("level", level))
    samples = checks.array("samples", samples)
    threshold = np.quantile(samples, level, axis=0, method="inverted_cdf")
    return mean_of(threshold + np.maximum(samples - threshold, 0.0) / (1 - level))


def ratio_samples(top: Array, bottom: Array) -> Array:
    """Samples whose mean is the ratio of two means, with that ratio's error (the delta method)."""
    scale = bottom.mean() or 1.0
    ratio = top.mean() / scale
    return ratio + (top - ratio * bottom) / scale


def estimate_table(index: Labels, estimates: Mapping[str, Estimate]) -> pd.DataFrame:
    """Three numeric columns for each estimate: `name`, `name_low` and `name_high`."""
    columns: dict[str, Any] = {}
    for name, estimate in estimates.items():
        columns |= {name: estimate.value, f"{name}_low": estimate.low}
        columns[f"{name}_high"] = estimate.high
    return pd.DataFrame(columns, index=index)


def uniform_batches(runs: int, seed: int, shape: tuple[int, ...]) -> Iterator[Array]:
    """Uniform numbers in (0, 1), as batches of runs × `shape` that fit in memory.

    Simulators turn them into demand with a quantile function, so one seed gives common random
    numbers across plans and across distributions. Progress is counted in runs.
    """
    runs = checks.integer("runs", runs, at_least=2, at_most=MAX_RUNS)
    rng = np.random.default_rng(checks.integer("seed", seed))
    draws = int(np.prod(shape))
    if runs * draws > MAX_DRAWS:
        raise InputError(
            f"runs must be at most {MAX_DRAWS // draws:,} for a problem of this size; got {runs:,}."
        )
    size = max(BATCH_DRAWS // draws, 1)

    def batches() -> Iterator[Array]:
        with progress("Simulating", runs, "run") as advance:
            for done in range(0, runs, size):
                count = min(size, runs - done)
                yield np.maximum(rng.random((count, *shape)), 2.0**-54)
                advance(count)

    return batches()


def linked(uniforms: Array, link: Numbers) -> Array:
    """Uniform numbers whose normal scores have the correlation `link` with the period before."""
    scores, link = special.ndtri(uniforms), np.broadcast_to(link, uniforms.shape[1:])
    for t in range(1, scores.shape[-1]):
        fresh = np.sqrt(1 - link[..., t] ** 2) * scores[..., t]
        scores[..., t] = link[..., t] * scores[..., t - 1] + fresh
    return np.clip(special.ndtr(scores), EDGE, 1 - EDGE)
