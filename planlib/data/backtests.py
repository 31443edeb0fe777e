"""Replay a history: forecast, plan, carry out one period, and meet the demand that really came."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from planlib.core.inputs import checks
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.types import PerProduct
from planlib.data.backtest_methods import METHODS, Method
from planlib.data.forecast_inputs import MIN_PERIODS, checked_history
from planlib.data.forecasts import MAX_HORIZON, Forecast, forecast
from planlib.data.replanning import checked_lead_time

if TYPE_CHECKING:
    from planlib.core.output.style import Figure
    from planlib.service import Source


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """What each method would have made, and what that would have cost.

    Attributes
    ----------
    demand : DataFrame
        The demand that was replayed, with a row for each period and a column for each product.
    ledger : DataFrame
        A row for each method, period and product. `production` and `stock` are units, and a backlog
        is negative stock. `premium`, `holding` and `backlog` add up to `cost`. `served` says
        whether the period ended with no backlog, and `late` is the part of its demand that waited.
        `premium` is what capacity cost beyond the lowest price on offer in the replayed periods.
        With a lead time, `production` is what was started, `arrivals` what came in, and `pipeline`
        what was still on its way at the end of the period.
    closing : Series
        What each method's last stock would add to the cost of one more horizon, in which demand is
        just as forecast, compared with the starting stock. It is negative if it saves cost.
    lead_time : int
        No method can affect this many first periods, so service and fill rate leave them out.
    """

    demand: pd.DataFrame
    ledger: pd.DataFrame
    closing: pd.Series
    lead_time: int = 0

    def by(self, level: str, column: str = "cost") -> pd.DataFrame:
        """A column of the ledger, added up by "period" or "product", for each method."""
        checks.choice("level", level, ["period", "product"])
        checks.choice("column", column, list(self.ledger))
        sums = self.ledger[column].groupby([level, "method"], sort=False).sum()
        # On pandas 2, `unstack(sort=False)` puts values under the wrong labels.
        rows, methods = sums.index.unique(level), sums.index.unique("method")
        return sums.unstack().reindex(index=rows, columns=methods).rename_axis(columns=None)

    def to_frame(self) -> pd.DataFrame:
        """Each method's costs, its service level and fill rate, and the stock that it ends with."""
        methods = self.ledger.groupby("method", sort=False)
        demand = self.demand.to_numpy()[self.lead_time :]
        reached = methods.tail(demand.size).groupby("method", sort=False)
        return (
            methods[["cost", "premium", "holding", "backlog"]]
            .sum()
            .assign(
                service=reached["served"].mean(),
                fill_rate=1 - reached["late"].sum() / (demand.sum() or 1),
                end_stock=self.by("period", "stock").iloc[-1],
                closing=self.closing,
            )
        )

    def summary(self) -> dict[str, Any]:
        periods, products = self.demand.shape
        costs = self.to_frame()["cost"]
        values = {"products": products, "periods": periods, "cheapest": _least(costs)}
        settled = _least(costs + self.closing)
        return values | ({"with closing stock": settled} if settled != values["cheapest"] else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        costs = {f"cost by {level}": self.by(level) for level in ("period", "product")}
        return {"methods": self.to_frame()} | costs | {"ledger": self.ledger}

    def plot(self) -> "Figure":
        """Each method's cost by kind, and its cost as the periods pass."""
        from planlib.data import plots

        return plots.replay(self)


def _least(costs: pd.Series) -> str:
    """The cheapest method, and any whose cost differs from it only by a solver's rounding."""
    tied = costs <= costs.min() + 1e-4 * abs(costs.min())
    return " = ".join(map(str, costs.index[tied]))


@progress("Replaying")
def backtest(
    history: PerProduct,
    periods: int,
    *,
    sources: "Sequence[Source]",
    holding_cost: PerProduct,
    service_level: PerProduct = None,
    shortage_cost: PerProduct = None,
    usage: PerProduct = 1.0,
    initial_inventory: PerProduct = None,
    horizon: int = 12,
    season: int | None = None,
    methods: Mapping[str, Method] = METHODS,
    lead_time: int = 0,
    forecaster: Callable[[pd.DataFrame, int], Forecast] | None = None,
) -> Backtest:
    """Replay the last `periods` of a history, with the book's plan and two safety-stock rules.

    In each period every method gets the same forecast, made from the periods before. It plans
    `horizon` periods ahead from its own stock, makes the first period's quantities, and meets the
    real demand. What it cannot deliver waits as a backlog.

    Parameters
    ----------
    history, horizon, season
        As in `forecast`.
    periods
        How many of the last periods to replay.
    sources, holding_cost, service_level, shortage_cost, usage
        As in `service.Problem`. An input that varies by period covers `periods + horizon` of them,
        from the first that is replayed.
    initial_inventory
        The starting stock of every method. By default, the first period's safety stock. With a
        lead time it includes the open orders, which are taken to arrive as the forecast needs them.
    methods
        The methods to compare: a dict from names to `Method` objects.
    lead_time
        As in `Forecast.for_service`, and less than both `periods` and `horizon`. Every method
        knows it, and counts its open orders. They have no holding cost.
    forecaster
        In place of `forecast`: a function from a history and a horizon to a `Forecast`.

    Examples
    --------
    >>> from planlib import service
    >>> result = backtest(
    ...     {"Bolt": [100, 100, 100, 100, 130]}, periods=2, holding_cost=1, shortage_cost=9,
    ...     sources=[service.Source(10, capacity=90), service.Source(12)])
    >>> result.to_frame().loc["plan", ["premium", "backlog"]].round().tolist()
    [40.0, 270.0]
    """
    from planlib.data import backtest_replay  # it loads the solvers, which reading does not need

    past = checked_history(history)
    periods = checks.integer("periods", periods, at_least=1)
    horizon = checks.integer("horizon", horizon, at_least=1, at_most=MAX_HORIZON)
    if periods > len(past) - MIN_PERIODS:
        allowed = (
            f"at most {len(past) - MIN_PERIODS}, to leave {MIN_PERIODS} for the first forecast"
        )
        raise checks.refuse("periods", allowed, periods)
    lead_time = checked_lead_time(lead_time, horizon)
    if periods <= lead_time:
        raise checks.refuse("periods", f"more than the lead time of {lead_time}", periods)
    if forecaster is None:
        forecaster = partial(forecast, season=season)
    elif not callable(forecaster):
        raise checks.refuse("forecaster", "a function of a history and a horizon", forecaster)
    elif season is not None:
        raise checks.refuse("season", "left out, since the forecaster does not get it", season)
    if not (isinstance(methods, Mapping) and methods):
        raise checks.refuse("methods", "a dict of names and `Method`s", methods)
    for name, method in methods.items():
        checks.instance("a method's name", name, str)
        checks.instance(f"methods[{name!r}]", method, Method)
    inputs = {
        "sources": sources,
        "holding_cost": holding_cost,
        "service_level": service_level,
        "shortage_cost": shortage_cost,
        "usage": usage,
    }
    ledger, closing = backtest_replay.replay(
        past, periods, horizon, lead_time, forecaster, methods, initial_inventory, inputs
    )
    return Backtest(past.iloc[-periods:], ledger, closing, lead_time)
