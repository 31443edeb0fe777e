"""Checks for the primer's exercises."""

import numpy as np
from scipy import stats

from planlib.book.exercises import Exercise
from planlib.core.laws import Normal

WEEK = Normal(100, 20)
SKEWED = stats.gamma(4, scale=25)
FRACTILE = 9 / (9 + 3)

EXERCISES = {
    "P.1": Exercise(
        answer=lambda: SKEWED.ppf(FRACTILE),
        tolerance=0.06,
        hint="Find the critical fractile first, then take that quantile of the gamma law.",
        mistakes={
            "The fractile is upside down: shortage is dear.": lambda: SKEWED.ppf(1 - FRACTILE),
            "This demand is skewed, not normal.": lambda: Normal(100, 50).ppf(FRACTILE),
        },
    ),
    "P.2": Exercise(
        answer=lambda: Normal(900, 20 * np.sqrt(9)).ppf(0.9) - 900,
        tolerance=0.06,
        hint="Take the quantile of the nine-week total, and subtract its mean.",
        mistakes={
            "Variances add, not standard deviations.": lambda: 9 * (WEEK.ppf(0.9) - 100),
            "That is all the supply. Subtract mean demand.": lambda: Normal(900, 60).ppf(0.9),
        },
    ),
    "P.3": Exercise(
        answer=lambda: 1 - WEEK.loss(105) / WEEK.mean,
        tolerance=6e-4,
        hint="Divide the expected shortage by mean demand, and give a share between 0 and 1.",
        mistakes={
            "That is the share of weeks without a shortage. Count pumps.": lambda: WEEK.cdf(105),
            "That is the share of demand that waits.": lambda: WEEK.loss(105) / WEEK.mean,
        },
    ),
}
