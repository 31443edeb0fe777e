"""The first case study's calculations: revise a forecast, replay a rule, and score the errors.

Arrays are products × months. Nothing here shows a rule the demand of the month it is deciding.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from planlib import service
from planlib.book.case_study import rows
from planlib.core.estimates import Estimate
from planlib.core.inputs import checks
from planlib.core.output.display import Table
from planlib.core.types import Array, Numbers
from planlib.data import Forecast
from planlib.data.seasons import quotient

ROUNDING = 0.5  # shipments are whole units, so a smaller backlog is a solver's rounding
SHARES = ("Promised", "Forecast", "Achieved")


def shifted_correlation(history: pd.DataFrame, shift: int) -> float:
    """The mean correlation of two products' monthly growth, with one moved by `shift` months."""
    growth = np.diff(np.log(rows(history)))
    count, months = growth.shape
    pairs = np.corrcoef(growth[:, shift:], growth[:, : months - shift])[:count, count:]
    return float(pairs[~np.eye(count, dtype=bool)].mean())


def revisions(outlook: Forecast, demand: Array) -> list[Array]:
    """For each month, the forecast of it and of all later months, given the demand before it.

    The fitted parameters stay as they are: each month's forecast error moves the later months by
    the forecast's `response`. A month with a standard deviation of 0 moves no other month.
    """
    mean = rows(outlook.mean).copy()
    if demand.shape != mean.shape:
        raise checks.refuse("demand", f"of shape {mean.shape}", demand.shape)
    checks.number("outlook's sd", rows(outlook.sd).max(), above=0)
    forecasts = []
    for t, seen in enumerate(demand.T):
        forecasts.append(np.maximum(mean[:, t:], 0))
        carry = outlook.response[:, t:, t]
        mean[:, t:] += (seen - mean[:, t])[:, None] * quotient(carry, carry[:, :1])
    return forecasts


def roll(
    decide: Callable[[Array, Array], Numbers], outlook: Forecast, demand: Array, stock: Array
) -> Array:
    """The production of a rule that is asked again every month.

    `decide(mean, stock)` gets the revised forecast of the remaining months and the net stock, and
    returns this month's production of each product.
    """
    production = np.zeros(demand.shape)
    for t, mean in enumerate(revisions(outlook, demand)):
        production[:, t] = decide(mean, stock)
        stock = stock + production[:, t] - demand[:, t]
    return production


@dataclass(frozen=True, eq=False)
class Account:
    """What production cost against real demand. Each field is products × months."""

    premium: Array
    holding: Array
    backlog: Array
    served: Array

    @property
    def costs(self) -> Array:
        """The whole cost of each product."""
        return (self.premium + self.holding + self.backlog).sum(axis=1)


def account(problem: service.Problem, production: Array, demand: Array) -> Account:
    """Charge production at the problem's costs. A month's premiums are shared out by volume."""
    drawn = service.evaluate(problem, production).drawn
    bill = sum(source.unit_cost * used for source, used in zip(problem.sources, drawn, strict=True))
    load = production.sum(axis=0)
    stock = problem.initial_inventory[:, None] + np.cumsum(production - demand, axis=1)
    return Account(
        premium=production * bill / np.where(load > 0, load, 1),
        holding=problem.holding_cost * np.maximum(stock, 0),
        backlog=problem.backlog_cost * np.maximum(-stock, 0),
        served=stock > -ROUNDING,
    )


def compare(
    methods: Iterable[str], row: Callable[[str], dict[str, Any]], caption: str = ""
) -> Table:
    """A table with `row(method)` for each method. Columns in `SHARES` are shown as percentages."""
    frame = pd.DataFrame.from_dict({method: row(method) for method in methods}, orient="index")
    formats = {heading: ".1%" if heading in SHARES else ",.0f" for heading in frame}
    return Table(frame.rename_axis("Method"), formats, caption=caption)


def extra_cost(costs: Array, baseline: Array, *, seed: int = 0) -> Estimate:
    """How far total cost lies above a baseline's, as a share, with a bootstrap over products.

    Products are resampled in pairs and as if they were independent.
    """

    def share(own: Array, other: Array, axis: int = -1) -> Numbers:
        return own.sum(axis) / other.sum(axis) - 1

    found = stats.bootstrap((costs, baseline), share, paired=True, method="percentile", rng=seed)
    return Estimate(float(share(costs, baseline)), *map(float, found.confidence_interval))


def cumulative_scores(outlook: Forecast, demand: Array) -> Array:
    """The errors of the first forecast of cumulative demand, in its own standard deviations."""
    errors = demand.cumsum(axis=1) - rows(outlook.cumulative_mean)
    return _scores(errors, rows(outlook.cumulative_sd))


def monthly_scores(outlook: Forecast, demand: Array) -> Array:
    """The errors of the forecasts revised a month before, in their own standard deviations."""
    ahead = [mean[:, 0] for mean in revisions(outlook, demand)]
    return _scores(demand - np.transpose(ahead), outlook.response.diagonal(0, 1, 2))


def _scores(errors: Array, sd: Array) -> Array:
    """A month that was forecast with certainty, such as a closed one, scores 0 if it came true."""
    possible = (sd > 0) | (errors == 0)
    checks.everywhere("outlook's sd", sd, possible, "above 0 where the forecast is missed")
    return quotient(errors, sd)
