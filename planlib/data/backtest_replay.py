"""The loop and the accounts of a backtest. Arrays are products × periods."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from planlib import service
from planlib.core.errors import warn
from planlib.core.inputs import checks
from planlib.core.output.progress import counted
from planlib.core.types import Array, Distribution, Input, PerProduct
from planlib.data import calendar
from planlib.data._reader.vocabulary import some
from planlib.data.backtest_methods import Method
from planlib.data.forecasts import Forecast
from planlib.data.seasons import quotient
from planlib.service.model import following, usage_of
from planlib.service.simulate import window

ROUNDING = 1e-6  # a backlog below this share of a product's mean demand is a solver's rounding


def replay(
    past: pd.DataFrame,
    periods: int,
    horizon: int,
    lead: int,
    forecaster: Callable[[pd.DataFrame, int], Forecast],
    methods: Mapping[str, Method],
    initial: PerProduct,
    inputs: dict[str, Any],
) -> tuple[pd.DataFrame, pd.Series]:
    """The ledger of all methods, and what each one's last stock adds to later costs."""
    known = len(past) - periods

    def outlook_at(t: int, ahead: int = horizon) -> Forecast:
        history = past.iloc[: known + t]
        return _checked(forecaster(history.copy(), ahead), history, ahead)

    factory = service.Problem(  # with no demand: it checks the inputs and puts them in order
        **inputs,
        initial_inventory=0 if initial is None else initial,
        cumulative_demand=np.zeros((past.shape[1], periods + horizon)),
        products=list(past),
        periods=calendar.labels(calendar.following(past.index[:known], periods + horizon)),
    )
    outlook, position = outlook_at(0), np.asarray(factory.initial_inventory)
    mean, sd = _totals(factory, outlook)
    if initial is None:
        first = _window(factory, 0, lead, position, stats.norm(mean[:, lead:], sd[:, lead:]))
        position = np.maximum(first.targets - first.cumulative.mean, 0)[:, 0]
        position = position + (mean[:, lead - 1] if lead else 0)
    elif lead and position.sum() < mean[:, lead - 1].sum():
        warn(
            "initial_inventory is less than the demand forecast for the lead time, so every method "
            "runs into a backlog. It must include the open orders; or leave it out."
        )
    # The open orders arrive as the forecast needs them, and the rest is in stock.
    due = np.pad(mean[:, :lead], [(0, 0), (1, 0)])
    supply = np.minimum(np.maximum(position - due[:, -1], 0)[:, None] + due, position[:, None])
    opening, ordered = supply[:, 0], np.diff(supply)

    demand, prices = past.to_numpy().T[:, known:], _premiums(factory, periods)
    made = {name: np.zeros(demand.shape) for name in methods}
    positions = dict.fromkeys(methods, position)
    for t in counted(range(periods), "Replaying", "period"):
        for name, method in methods.items():
            if method.replan:
                made[name][:, t] = _decide(factory, t, lead, positions[name], outlook, method)[:, 0]
            elif t == 0:
                whole = outlook_at(0, periods + lead)
                made[name] = _decide(factory, 0, lead, position, whole, method)
            positions[name] = positions[name] + made[name][:, t] - demand[:, t]
        outlook = outlook_at(t + 1)

    def next_cost(position: Array, pipeline: Array) -> float:
        mean = outlook.mean[list(past)].to_numpy().T
        plan = service.solve(
            _window(factory, periods, lead, position, mean.cumsum(axis=1)[:, lead:])
        )
        stock, started = (
            position - pipeline.sum(axis=1),
            np.pad(plan.production, [(0, 0), (0, lead)]),
        )
        return _ledger(factory, prices, periods, stock, pipeline, started, mean)["cost"].sum()

    ledgers = {n: _ledger(factory, prices, 0, opening, ordered, made[n], demand) for n in methods}
    closing = pd.Series({n: next_cost(positions[n], made[n][:, periods - lead :]) for n in methods})
    return pd.concat(ledgers, names=["method"]), closing - next_cost(position, ordered)


def _checked(outlook: Forecast, history: pd.DataFrame, horizon: int) -> Forecast:
    """A forecaster's result, which must be for the history's products and the periods after it."""
    if not isinstance(outlook, Forecast):
        raise checks.refuse("forecaster's result", "made by Forecast.from_tables", type(outlook))
    if set(outlook.mean) != set(history):
        allowed = f"the history's, {some(list(history))}"
        raise checks.refuse("forecaster's products", allowed, list(outlook.mean))
    given, wanted = outlook.mean.index, calendar.following(history.index, horizon)
    dated = isinstance(given, pd.DatetimeIndex) and isinstance(wanted, pd.DatetimeIndex)
    if len(given) != horizon or (dated and outlook.periods != calendar.labels(wanted)):
        allowed = f"the {horizon} from {calendar.labels(wanted)[0]} on"
        raise checks.refuse("forecaster's periods", allowed, outlook.periods)
    return outlook


def _totals(factory: service.Problem, outlook: Forecast, **options: Input) -> list[Array]:
    """The mean and sd of `for_service`, with the products in the factory's order."""
    given = outlook.for_service(**options)
    places = {product: k for k, product in enumerate(given["products"])}
    return [part[[places[p] for p in factory.products]] for part in given["cumulative_demand"].args]


def _window(
    factory: service.Problem,
    start: int,
    lead: int,
    stock: Array,
    totals: Distribution,
    **changes: Input,
) -> service.Problem:
    """The problem from period `start` on. Its stock has the costs of `lead` periods later."""
    end = start + (totals if isinstance(totals, np.ndarray) else totals.args[0]).shape[1]
    for name in "holding_cost", "service_level", "shortage_cost":
        if (values := getattr(factory, name)) is not None:
            changes[name] = values[:, start + lead : end + lead]
    span = slice(start, end)
    return window(factory, span, cumulative_demand=totals, initial_inventory=stock, **changes)


def _decide(
    factory: service.Problem, t: int, lead: int, position: Array, outlook: Forecast, method: Method
) -> Array:
    """The production that a method plans to start from period `t` on."""
    replan = method.spread == "replan"
    mean, sd = _totals(factory, outlook, replan=replan, repair=method.repair, lead_time=lead)
    if method.spread in ("root", "flat"):
        covered = 1 + np.arange(sd.shape[1]) / (lead + 1) * (method.spread == "root")
        sd = np.outer(sd[:, 0], np.sqrt(covered))
    problem = _window(factory, t, lead, position, stats.norm(mean, sd), terminal=method.terminal)
    if method.rule:
        problem = replace(problem, cumulative_demand=following(problem.targets, np.zeros(1)))
    return service.solve(problem).production


def _premiums(factory: service.Problem, periods: int) -> Array:
    """Each source's prices, less the lowest at which its resource was on offer in the replay.

    Later periods are measured from the same price, so that `closing` can be added to the cost.
    """
    ones, sources = np.ones(factory.shape[1]), factory.sources
    prices = np.array([s.unit_cost * ones for s in sources])
    offered = np.array([(1 if s.capacity is None else s.capacity) * ones > 0 for s in sources])
    offered[:, periods:] = False
    for resource in factory.resources:
        own = [source.resource == resource for source in sources]
        prices[own] -= min(prices[own][offered[own]], default=0)
    return prices


def _ledger(
    factory: service.Problem,
    prices: Array,
    start: int,
    opening: Array,
    pipeline: Array,
    production: Array,
    demand: Array,
) -> pd.DataFrame:
    """The accounts by period and product. A period's premium is shared out by load."""
    count = demand.shape[1]
    problem = _window(factory, start, 0, opening, demand.cumsum(axis=1))
    drawn = service.evaluate(problem, production).drawn
    premium = np.zeros(demand.shape)
    for resource in problem.resources:
        own = [k for k, source in enumerate(problem.sources) if source.resource == resource]
        bill = (prices[own, start : start + count] * drawn[own]).sum(axis=0)
        load = usage_of(problem, resource) * production
        premium += quotient(bill * load, load.sum(axis=0))
    arrivals = np.hstack([pipeline, production])[:, :count]
    stock = opening[:, None] + np.cumsum(arrivals - demand, axis=1)
    owed = np.maximum(-stock, 0)
    holding, backlog = problem.holding_cost * np.maximum(stock, 0), problem.backlog_cost * owed
    columns = {
        "demand": demand,
        "production": production,
        "stock": stock,
        "premium": premium,
        "holding": holding,
        "backlog": backlog,
        "cost": premium + holding + backlog,
        "served": owed <= ROUNDING * demand.mean(axis=1, keepdims=True),
        "late": np.minimum(owed, demand),
    }
    if lead := pipeline.shape[1]:
        orders = sliding_window_view(np.hstack([pipeline[:, 1:], production]), lead, axis=1)
        columns |= {"arrivals": arrivals, "pipeline": orders.sum(axis=2)}
    axes = [pd.Index(labels, tupleize_cols=False) for labels in (problem.periods, problem.products)]
    index = pd.MultiIndex.from_product(axes, names=["period", "product"])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, index)
