"""Checks for the primer's exercises."""

import numpy as np
from scipy import optimize, stats

from planlib.book.exercises import Exercise
from planlib.core.laws.kinds import Normal

WEEK = Normal(100, 20)
SKEWED = stats.gamma(4, scale=25)
ORDERS = np.array([80, 100, 150, 170])
FRACTILE = 9 / (9 + 3)
ROOM = 40 / (20 * np.sqrt([1, 2, 3, 4]))  # the safety stock, in sds of cumulative demand


def _cheapest(premium: float, holding: float = 2) -> float:
    """Match pumps that a week lacks to spare capacity before it; the rest need overtime."""
    lack = np.repeat(range(len(ORDERS)), np.maximum(ORDERS - 120, 0))
    spare = np.repeat(range(len(ORDERS)), np.maximum(120 - ORDERS, 0))
    wait = lack[:, None] - spare
    saving = np.where(wait > 0, np.maximum(premium - holding * wait, 0), 0)
    best = saving[optimize.linear_sum_assignment(saving, maximize=True)].sum()
    return 50 * ORDERS.sum() + premium * len(lack) - best


def _never_short() -> float:
    weeks = np.arange(1, 5)
    totals = stats.multivariate_normal(cov=20**2 * np.minimum.outer(weeks, weeks), seed=0)
    return totals.cdf(np.full(4, 40))


EXERCISES = {
    "P.1": Exercise(
        answer=lambda: SKEWED.ppf(FRACTILE),
        tolerance=0.06,
        hint="Find the critical ratio first, then take that quantile of the gamma distribution.",
        mistakes={
            "The critical ratio is b/(b+h), not h/(b+h).": lambda: SKEWED.ppf(1 - FRACTILE),
            "This demand is skewed, not normal.": lambda: Normal(100, 50).ppf(FRACTILE),
        },
    ),
    "P.2": Exercise(
        answer=lambda: Normal(900, 20 * np.sqrt(9)).ppf(0.9) - 900,
        tolerance=0.06,
        hint="Take the quantile of the cumulative demand of nine weeks, and subtract its mean.",
        mistakes={
            "Variances add, not standard deviations.": lambda: 9 * (WEEK.ppf(0.9) - 100),
            "That is the supply level. Subtract the mean.": lambda: Normal(900, 60).ppf(0.9),
        },
    ),
    "P.3": Exercise(
        answer=lambda: 1 - WEEK.loss(105) / WEEK.mean,
        tolerance=6e-4,
        hint="Divide the expected shortage by mean demand, and give a share between 0 and 1.",
        mistakes={
            "That is the cycle service level. Count pumps, not weeks.": lambda: WEEK.cdf(105),
            "That is the share of demand that waits.": lambda: WEEK.loss(105) / WEEK.mean,
        },
    ),
    "P.5": Exercise(
        answer=lambda: _cheapest(premium=5),
        tolerance=0.5,
        hint="Overtime adds to the week's supply, costs 55, and is not limited to 120.",
        mistakes={
            "That plan builds nothing early. Holding can be cheaper than overtime.": lambda: (
                _cheapest(premium=5, holding=5)
            ),
            "A pump built in overtime costs 55, not 50 + 55.": lambda: _cheapest(premium=55),
        },
    ),
    "P.6": Exercise(
        answer=lambda: 2 * np.arange(4),  # the holding saved on a pump that leaves week 1
        tolerance=0.01,
        hint="Which week has slack? With more capacity later, that week builds one pump fewer.",
        mistakes={"Those are the duals. Reverse their signs.": lambda: -2 * np.arange(4)},
    ),
    "P.7": Exercise(
        answer=_never_short,
        tolerance=0.004,
        hint="Count the runs in which cumulative demand stays within supply in all four weeks.",
        mistakes={
            "That is the service level of week 4 alone.": lambda: stats.norm.cdf(ROOM[-1]),
            "The weeks' stockouts are not independent.": lambda: stats.norm.cdf(ROOM).prod(),
        },
    ),
}
