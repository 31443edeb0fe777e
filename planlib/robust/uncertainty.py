"""Budgets of uncertainty: the protection that they call for, and the risk that they leave."""

from typing import Any

import numpy as np
from scipy import stats

from planlib.core import checks
from planlib.core.types import Array

MAX_PERIODS = 1_000


def period_values(name: str, value: Any) -> Array:
    """The non-negative values that set the horizon. A single number is one period."""
    values = np.atleast_1d(checks.array(name, value, at_least=0))
    if values.ndim > 1 or len(values) > MAX_PERIODS:
        raise checks.refuse(name, f"one number a period, for at most {MAX_PERIODS:,}", value)
    return values


def square_root_budgets(factor: float, periods: int) -> Array:
    """The budgets factor * sqrt(t + 1). A budget of t already covers all of the first t periods."""
    t = np.arange(1, periods + 1)
    return np.minimum(factor * np.sqrt(t + 1), t)


def protection(deviations: Any, budgets: Any) -> Array:
    """The largest total deviation up to each period that its budget allows.

    >>> protection([10, 30, 20], budgets=[1, 1.5, 1.5])
    array([10., 35., 40.])
    """
    deviations = period_values("deviations", deviations)
    periods = len(deviations)
    budgets = checks.per_period("budgets", budgets, periods, at_least=0)
    so_far = np.tril(np.tile(deviations, (periods, 1)))  # row t: periods 1 to t
    largest_first = np.sort(so_far, axis=1)[:, ::-1]
    taken = np.clip(budgets[:, None] - np.arange(periods), 0, 1)
    return (taken * largest_first).sum(axis=1)


def violation_bound(budgets: Any) -> Array:
    """Bertsimas and Sim's bound on the chance that a total deviation passes its protection.

    `budgets` holds the budgets of periods 1, 2, ... along its last axis. The bound is their
    binomial one, which chapter 2 proves: the chance that the heads less the tails of t fair coins,
    plus a number drawn evenly from 0 to 2, exceed the budget. It is 0 for a budget that covers
    every period. It needs deviations that are independent, symmetric and within their ranges.

    >>> violation_bound([0, 1, 1, 4]).round(6)
    array([0.75, 0.5 , 0.5 , 0.  ])
    """
    budgets = np.atleast_1d(checks.array("budgets", budgets, at_least=0))
    t = np.arange(1, budgets.shape[-1] + 1)
    heads, part = np.divmod((budgets + t) / 2, 1)
    bound = (1 - part) * stats.binom.pmf(heads, t, 0.5) + stats.binom.sf(heads, t, 0.5)
    return np.where(budgets >= t, 0.0, bound)
