"""Checks for the exercises on decision rules."""

from functools import cache

import numpy as np
from scipy import optimize, stats

from planlib import lotsize
from planlib.book.exercises import Exercise
from planlib.core.laws.kinds import Normal
from planlib.core.types import Array, Numbers

MEANS = np.array([60, 80, 100, 140, 160, 120, 80, 60, 80, 100, 120, 100])
SEASON = 1 + np.sin(np.pi * np.arange(24) / 12) / 2


def _weeks(count: Numbers) -> Normal:
    return Normal(100 * count, 20 * np.sqrt(count))


def _monthly_levels(weeks: slice = slice(None)) -> list[float]:
    """The levels at which these weeks of each month have, on average, the critical ratio."""

    def level(month: Array) -> float:
        totals = Normal(month.cumsum(), 0.25 * np.sqrt((month**2).cumsum()))[weeks]
        return optimize.brentq(lambda x: totals.cdf(x).mean() - 0.8, 0, 1000)

    return [level(month) for month in MEANS.reshape(3, 4)]


@cache
def _as_announced() -> Array:
    """Runs × weeks: whether the dynamic strategy sets up as it does on mean demand."""
    demand = stats.norm(MEANS, 0.25 * MEANS)
    problem = lotsize.Problem(demand=demand, setup_cost=800, holding_cost=2, backlog_cost=8)
    policy = lotsize.optimal_policy(problem)
    made = lotsize.simulate(problem, policy, seed=1).production
    return (made > 0) == (policy.tables()["on mean demand"].production.to_numpy() > 0)


def _static_cost(share: float, highest: float = 3500) -> float:
    """Under a static plan, the limits of the stock become limits of cumulative production."""
    needed = 1000 * SEASON.cumsum()
    so_far, by_factory = np.tile(np.tri(24), 3), np.kron(np.eye(3), np.ones(24))
    rows = np.vstack([so_far, -so_far, by_factory])
    limits = np.r_[highest - 500 + (1 - share) * needed, -(1 + share) * needed, [13_600] * 3]
    return optimize.linprog(np.kron([1, 1.5, 2], SEASON), rows, limits, bounds=(0, 567)).fun


def _largest_share(weeks: int) -> float:
    return 1500 / (2000 * np.convolve(SEASON, np.ones(weeks)).max())


EXERCISES = {
    "R.1": Exercise(
        answer=lambda: _weeks(3).ppf(0.8) - (90 + 130 - 15),
        tolerance=0.06,
        hint="Find the base-stock level, and subtract the inventory position.",
        mistakes={
            "Count the pipeline as well as the net stock.": lambda: _weeks(3).ppf(0.8) + 15,
            "The backlog lowers the inventory position.": lambda: _weeks(3).ppf(0.8) - 220,
            "The level must cover L + 1 weeks, not L.": lambda: _weeks(2).ppf(0.8) - 205,
            "Variances add, not standard deviations.": lambda: 3 * _weeks(1).ppf(0.8) - 205,
        },
    ),
    "R.2": Exercise(
        answer=lambda: _weeks(5).cdf(_weeks(4).ppf(0.95)),
        tolerance=0.005,
        hint="Keep the analyst's level. The demand of how many weeks must it cover?",
        mistakes={
            "That is the chance of a stockout.": lambda: 1 - _weeks(5).cdf(_weeks(4).ppf(0.95)),
            "That is the target. The week of arrival has demand too.": lambda: 0.95,
        },
    ),
    "R.4": Exercise(
        answer=_monthly_levels,
        tolerance=0.06,
        hint="Each cycle has four weeks, and its demand is counted from its own first week.",
        mistakes={"Average all four weeks' cdfs.": lambda: _monthly_levels(slice(3, 4))},
    ),
    "R.5": Exercise(
        answer=lambda: _as_announced().all(axis=1).mean(),
        tolerance=0.02,
        hint="Compare the weeks with production in each run with those on mean demand.",
        mistakes={"Count whole runs, not single weeks.": lambda: _as_announced().mean()},
    ),
    "R.6": Exercise(
        answer=lambda: 40 * (1 - np.arange(4) / 4).sum(),
        tolerance=0.06,
        hint="How much of each past deviation has the rule not yet made up? Use Result R.4.",
        mistakes={
            "This week's demand also changes the stock.": lambda: 40 * np.arange(4).sum() / 4,
            "That is the whole range. Give half.": lambda: 80 * (1 - np.arange(4) / 4).sum(),
        },
    ),
    "R.7": Exercise(
        answer=lambda: _largest_share(3),
        tolerance=6e-4,
        hint="Apply Result R.3 to the three consecutive weeks with the highest forecast.",
        mistakes={
            "The current week's demand is unknown too.": lambda: _largest_share(2),
            "Demand can be too low as well as too high.": lambda: 2 * _largest_share(3),
        },
    ),
    "R.8": Exercise(
        answer=lambda: _static_cost(0.05),
        tolerance=0.6,
        hint="A delay of 24 weeks gives a static plan. Change only the upper limit of the stock.",
        mistakes={"That plan allows for no deviation.": lambda: _static_cost(0)},
    ),
}
