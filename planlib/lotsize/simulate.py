"""Run a decision or a policy against random demand, and add up what it really costs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.estimates import (
    Estimate,
    bounded,
    estimate_table,
    mean_of,
    ratio_samples,
    share_of,
    tail_mean_of,
    uniform_batches,
)
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, check_periods
from planlib.core.inputs.labels import by_label
from planlib.core.laws.negatives import increments, warn_if_negative
from planlib.core.output.progress import counted, progress
from planlib.core.output.result import Result
from planlib.core.types import Array, Distribution, Numbers, PerPeriod, frozen
from planlib.lotsize.model import Problem, capacity_in, demand_by_period, in_order, period_demand
from planlib.lotsize.policies import Policy
from planlib.lotsize.solve import Decision

if TYPE_CHECKING:
    from planlib.core.output.style import Figure

Rule = Callable[[int, Array], Numbers]
KEPT_RUNS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """What a decision or a policy achieved. Estimates carry 95% confidence intervals.

    Attributes
    ----------
    problem
        The problem whose costs were charged.
    costs
        The cost of each run: the total over the horizon for a policy, and the cost per period of
        its cycle for a decision. Subtract two of these, from one seed, to compare policies.
    cost, tail_cost
        The mean of `costs`, and the mean of their highest 5% (the CVaR).
    risk
        For a decision, the share of runs that cost more than its `idle_cost`; otherwise None.
    setups
        The number of periods with production.
    service
        By period, the probability of no stockout: the period ends without a backlog.
    fill_rate
        The share of all demand that is met from stock in its own period.
    production, stock
        Runs × periods, for the first 10,000 runs: what was made, and the closing net stock.
    """

    problem: Problem
    costs: Array
    cost: Estimate
    tail_cost: Estimate
    risk: Estimate | None
    setups: Estimate
    service: Estimate
    fill_rate: Estimate
    production: Array
    stock: Array

    def summary(self) -> dict[str, Any]:
        """The number of runs and the estimates for the whole horizon."""
        names = ("cost", "tail_cost", "risk", "setups", "fill_rate")
        estimates = {name: getattr(self, name) for name in names if getattr(self, name)}
        return {"runs": len(self.costs)} | estimates

    def to_frame(self) -> pd.DataFrame:
        """By period: the service achieved, and the mean production and stock of the kept runs."""
        index = pd.Index(self.problem.periods[: self.stock.shape[1]], name="period")
        means = {"production": self.production.mean(axis=0), "stock": self.stock.mean(axis=0)}
        return estimate_table(index, {"service": self.service}).assign(**means)

    def plot(self) -> "Figure":
        """The distribution of the cost, with its mean and its CVaR."""
        from planlib.lotsize import plots

        return plots.simulation(self)


@progress("Simulating")
def simulate(
    problem: Problem,
    result: Decision | Policy | Rule,
    *,
    runs: int = 10_000,
    seed: int = 0,
    demand: Distribution = None,
    paths: PerPeriod = None,
) -> Simulation:
    """Simulate a decision over its cycle, or a policy over the whole horizon.

    Either way `cost` estimates the result's own `cost`: per period for a decision, in total for
    a policy. One seed gives every result the same demand. A negative demand returns to stock.

    Parameters
    ----------
    problem
        The costs, the capacity, the initial inventory and, by default, the demand.
    result
        A decision from `solve`, a policy, or a function `rule(period, stocks)` that returns the
        production for an array of opening stocks, with periods counted from 0.
    runs, seed
        The number of demand paths, up to 10 million, and the seed that they are drawn from.
    demand
        The distribution of each period's demand to draw from, in place of the problem's.
    paths
        Demand to replay in place of random draws, as runs × periods or as one path. With a single
        path, the intervals of the means have no width.

    Examples
    --------
    >>> from planlib import lotsize
    >>> problem = lotsize.paper.example(reading="sums")
    >>> policy = lotsize.optimal_policy(problem)
    >>> lotsize.simulate(problem, policy).cost.covers(policy.cost)
    True
    >>> def up_to_250(period, stocks):
    ...     return (250 - stocks).clip(0, 300)
    >>> float(lotsize.simulate(problem, up_to_250, paths=[110, 40, 10, 62, 12]).cost.value)
    1220.0
    """
    checks.instance("problem", problem, Problem)
    rule, length = _as_rule(problem, result)
    if not isinstance(result, Decision) and demand is None and paths is None:
        period_demand(problem)
    totals, served = [], np.zeros(length)
    kept: list[list[Array]] = []
    for batch in _demand_paths(problem, runs, seed, demand, paths):
        drawn = batch[:, :length]
        made, stock = _play(problem, rule, drawn)
        held, owed = np.maximum(stock, 0), np.maximum(-stock, 0)
        cost = (made > 0) @ problem.setup_cost[:length] + made @ problem.unit_cost[:length]
        cost += held @ problem.holding_cost[:length] + owed @ problem.backlog_cost[:length]
        asked = np.maximum(drawn, 0)
        late = np.minimum(owed, asked)
        totals.append([cost, (made > 0).sum(axis=1), late.sum(axis=1), asked.sum(axis=1)])
        served += (owed == 0).sum(axis=0)
        if sum(len(part) for part, _ in kept) < KEPT_RUNS:
            kept.append([made[:KEPT_RUNS], stock[:KEPT_RUNS]])
    costs, setups, late, asked = np.concatenate(totals, axis=1)
    production, stock = np.concatenate(kept, axis=1)[:, :KEPT_RUNS]
    risk = None
    if isinstance(result, Decision):
        costs = costs / length
        risk = share_of(np.sum(costs > result.idle_cost * (1 + 1e-10)), len(costs))
    return Simulation(
        problem=problem,
        costs=frozen(costs),
        cost=_estimate(mean_of, costs),
        tail_cost=_estimate(tail_mean_of, costs),
        risk=risk,
        setups=_estimate(mean_of, setups, length),
        service=share_of(served, len(costs)),
        fill_rate=_estimate(mean_of, 1 - ratio_samples(late, asked), 1),
        production=frozen(production),
        stock=frozen(stock),
    )


def _estimate(
    estimator: Callable[[Array], Estimate], samples: Array, most: float = np.inf
) -> Estimate:
    return bounded(estimator(samples if len(samples) > 1 else samples.repeat(2)), 0, most)


def _as_rule(problem: Problem, result: Decision | Policy | Rule) -> tuple[Rule, int]:
    """The result as a function of period and stocks, and the number of periods to play."""
    if isinstance(result, Decision | Policy) and result.problem.horizon != problem.horizon:
        raise InputError(
            f"result must be for a problem of {problem.horizon} periods; "
            f"this one has {result.problem.horizon}."
        )
    if isinstance(result, Decision | Policy):
        check_periods(problem.periods, result.problem.periods)
    if isinstance(result, Decision):
        return lambda period, _: result.quantity * (period == 0), max(result.cover, 1)
    if isinstance(result, Policy):
        return result.quantity, problem.horizon
    if not callable(result):
        raise checks.refuse("result", "a decision, a policy or a function", result)
    return result, problem.horizon


def _demand_paths(
    problem: Problem, runs: int, seed: int, demand: Distribution, paths: PerPeriod
) -> Iterable[Array]:
    if paths is not None:
        if demand is not None:
            raise InputError("Give either demand or paths, and not both.")
        given = np.atleast_2d(checks.array("paths", _paths_in_order(problem, paths)))
        if given.shape[1:] != (problem.horizon,):
            raise checks.refuse("paths", f"of shape (runs, {problem.horizon})", given.shape)
        return [given]
    batches = uniform_batches(runs, seed, (problem.horizon,))
    law = problem.demand
    if demand is not None:
        law = demand_by_period("demand", in_order(problem, "demand", demand), problem.horizon)
    warn_if_negative(law or increments(problem.cumulative_demand))
    if law is None:
        return (np.diff(problem.cumulative_demand.ppf(u), prepend=0) for u in batches)
    return (law.ppf(u) for u in batches)


def _paths_in_order(problem: Problem, paths: PerPeriod) -> PerPeriod:
    """A table may have its periods down the side. The labels of its runs are not used."""
    periods = Axis("period", problem.periods)
    if isinstance(paths, pd.DataFrame):
        paths = paths.T if periods.signs(paths.index) > periods.signs(paths.columns) else paths
        return paths.iloc[:, periods.order("paths", paths.columns)]
    if isinstance(paths, list | tuple):
        return [by_label("paths", path, periods) for path in paths]
    return by_label("paths", paths, periods)


def _play(problem: Problem, rule: Rule, demand: Array) -> tuple[Array, Array]:
    """The production and the closing stock of every run and period."""
    made, closing = np.empty(demand.shape), np.empty(demand.shape)
    stock = np.full(len(demand), problem.initial_inventory)
    for t in counted(range(demand.shape[1]), "Simulating", "period"):
        name, capacity = f"result's production in period {t + 1}", capacity_in(problem, t)
        quantity = checks.array(name, rule(t, stock.copy()), at_least=0)
        if quantity.shape not in ((), stock.shape):
            raise checks.refuse(name, "one number, or one for each stock", quantity.shape)
        allowed = f"at most the capacity, {capacity:g}"
        checks.everywhere(name, quantity, quantity <= capacity * (1 + 1e-9), allowed)
        supply = stock + quantity
        stock = supply - demand[:, t]
        # Rounding must not turn an exact fit into a backlog.
        stock[np.abs(stock) <= 1e-11 * np.abs(supply)] = 0
        made[:, t], closing[:, t] = quantity, stock
    return made, closing
