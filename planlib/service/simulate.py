"""Run a plan against random demand, as a static plan or with re-planning in every period."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.core.errors import InputError, warn
from planlib.core.estimates import (
    Estimate,
    Z,
    bounded,
    estimate_table,
    linked,
    mean_of,
    share_of,
    uniform_batches,
)
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, check_periods, plan_order
from planlib.core.laws.kinds import Law, Normal
from planlib.core.laws.negatives import increments, warn_if_negative
from planlib.core.output.progress import counted, progress
from planlib.core.output.result import Result
from planlib.core.types import Array, Distribution, PerProduct, frozen
from planlib.service._engine.inputs import as_table, by_product
from planlib.service._engine.program import Program
from planlib.service._engine.replan import first_period
from planlib.service.model import Problem, arranged
from planlib.service.plan import NOT_REAL, Plan, allowance, is_rolling, priced

if TYPE_CHECKING:
    from planlib.core.output.style import Figure

MAX_REPLANNED_CELLS = 200_000_000  # runs × products × periods², some minutes of solving


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """What a plan delivered, with 95% confidence intervals.

    Attributes
    ----------
    cost
        The mean cost of production, holding and shortage.
    costs
        The cost of each run. Two simulations with one seed can be compared run by run.
    service
        The cycle service level: the share of runs with no backlog, products × periods.
    fill_rate
        The share of each period's demand that was met in that period, likewise.
    mean_service, mean_fill_rate
        The same over all products and periods together.
    note
        Why these numbers are not real, if the demand was that of a `rolling` problem.
    """

    problem: Problem
    plan: Plan
    cost: Estimate
    costs: Array
    service: Estimate
    fill_rate: Estimate
    mean_service: Estimate
    mean_fill_rate: Estimate
    note: str | None = None

    def summary(self) -> dict[str, Any]:
        """The number of runs, and the mean cost, service and fill rate."""
        rates = {"service": self.mean_service, "fill rate": self.mean_fill_rate}
        note = {"note": self.note} if self.note else {}
        return {"runs": len(self.costs), "cost": self.cost} | rates | note

    def to_frame(self) -> pd.DataFrame:
        """The service target (`promised`), service level and fill rate by product and period."""
        labels = [self.problem.products, self.problem.periods]
        index = pd.MultiIndex.from_product(labels, names=["product", "period"])
        everything = np.nonzero(np.ones(self.problem.shape))
        estimates = {"service": self.service[everything], "fill_rate": self.fill_rate[everything]}
        frame = estimate_table(index, estimates)
        frame.insert(0, "promised", self.problem.promised.ravel())
        return frame

    def plot(self) -> "Figure":
        """Achieved service and fill rate by period."""
        from planlib.service import plots

        return plots.simulation(self)


@progress("Simulating")
def simulate(
    problem: Problem,
    result: Plan,
    *,
    runs: int = 10_000,
    seed: int = 0,
    demand: Distribution = None,
    correlation: float = 0.0,
    replan: bool = False,
) -> Simulation:
    """Run a plan against random demand, and count what it costs and delivers.

    Demand is drawn period by period. A problem with `cumulative_demand` says nothing of paths, so
    each cumulative demand keeps its own distribution. Its normal score is correlated with the one
    before by the ratio of their standard deviations. For normal distributions with a growing
    standard deviation, that gives independent demand. A negative demand returns to stock, and a
    warning says if there is much of it.

    Parameters
    ----------
    problem, result
        The problem, and a plan for it.
    runs, seed
        The number of demand paths, and the seed that they are drawn from.
    demand
        The demand in each period that is really drawn from, if it is not the problem's. Numbers
        replay one known path.
    correlation
        The correlation between the normal scores of a product's successive demands.
    replan
        If true, only the plan's first period is used. In each later period the rest of the
        problem is solved from the stock on hand, with the same demand distributions. Hard targets
        that can no longer be met are then treated as soft.

    Examples
    --------
    >>> from planlib import service
    >>> problem = service.paper.dip()
    >>> plan = service.solve(problem)
    >>> service.simulate(problem, plan, runs=2000).cost.covers(plan.cost)
    True
    """
    checks.instance("problem", problem, Problem)
    if checks.instance("result", result, Plan).production.shape != problem.shape:
        raise checks.refuse("result", f"a plan of shape {problem.shape}", result.production.shape)
    check_periods(problem.periods, result.problem.periods)
    products, planned = (Axis("product", p.products) for p in (problem, result.problem))
    program = Program.of(problem)
    if (places := plan_order("result", products, planned, problem.shape[0])) != sorted(places):
        result = priced(problem, program, result.production[places], result.method)
    correlation = checks.number("correlation", correlation, at_least=-1, at_most=1)
    law = (
        problem.demand
        if demand is None
        else as_table("demand", arranged(problem, "demand", demand))
    )
    if law is not None and law.shape != problem.shape:
        raise checks.refuse("demand", f"of shape {problem.shape}", law.shape)
    if np.any(program.load(result.production) > program.available + 1e-6 * program.load_scale):
        raise InputError(
            "result must be a plan within the problem's capacity; this one overloads it."
        )
    batches = uniform_batches(runs, seed, problem.shape)
    if note := NOT_REAL if demand is None and is_rolling(problem) else None:
        warn(note)
    else:
        warn_if_negative(law or increments(problem.cumulative), problem.products)
    negligible = allowance(program, law or problem.cumulative)
    produce = _replanner(problem, result, runs) if replan else lambda _: result.production[None]
    costs, mean_service, totals, served, sums = [], [], [], 0, np.zeros(())
    for uniforms in batches:
        cumulative = _paths(problem, law, uniforms, correlation)
        production = produce(cumulative)
        net = problem.initial_inventory[:, None] + production.cumsum(axis=-1) - cumulative
        held, owed = np.maximum(net, 0), np.maximum(-net, 0)
        stock_cost = (problem.holding_cost * held + problem.backlog_cost * owed).sum(axis=(1, 2))
        costs.append(stock_cost + _production_cost(program, production))
        clear = owed <= negligible
        asked = np.maximum(np.diff(cumulative, prepend=0), 0)
        late = np.where(clear, 0, np.minimum(asked, owed))
        served, sums = served + clear.sum(axis=0), sums + _moments(late, asked)
        mean_service.append(clear.mean(axis=(1, 2)))
        totals.append([late.sum(axis=(1, 2)), asked.sum(axis=(1, 2))])
    every = frozen(np.concatenate(costs))
    return Simulation(
        problem,
        result,
        bounded(mean_of(every), 0),
        every,
        share_of(served, len(every)),
        _fill_rate(sums, len(every)),
        bounded(mean_of(np.concatenate(mean_service)), 0, 1),
        _fill_rate(_moments(*np.hstack(totals)), len(every)),
        note,
    )


def _paths(problem: Problem, law: Law | None, uniforms: Array, correlation: float) -> Array:
    """Cumulative demand, runs × products × periods."""
    if correlation:
        uniforms = linked(uniforms, correlation)
    if law is not None:
        return np.cumsum(law.ppf(uniforms), axis=-1)
    totals = problem.cumulative
    spread = totals.sd if np.isfinite(totals.sd).all() else totals.ppf(0.75) - totals.ppf(0.25)
    before = np.roll(spread, 1, axis=1)
    ratio = np.minimum(before, spread) / np.maximum(np.maximum(before, spread), 1e-300)
    return totals.ppf(linked(uniforms, ratio))


def _replanner(problem: Problem, plan: Plan, runs: int) -> Callable[[Array], Array]:
    products, periods = problem.shape
    most = MAX_REPLANNED_CELLS // (products * periods**2)
    checks.integer("runs, with re-planning at this size,", runs, at_most=most)
    if problem.demand is None:
        problem = replace(problem, demand=_increments(problem.cumulative), cumulative_demand=None)

    def produce(cumulative: Array) -> Array:
        production = np.zeros(cumulative.shape)
        production[..., 0] = plan.production[:, 0]
        for t in counted(range(1, periods), "Re-planning", "period"):
            stocks = problem.initial_inventory + production.sum(axis=-1) - cumulative[..., t - 1]
            rest = window(problem, slice(t, None), demand=problem.demand[:, t:])
            production[..., t] = first_period(Program.of(rest), stocks)
        return production

    return produce


def window(problem: Problem, span: slice, **changes: PerProduct) -> Problem:
    """Some of a problem's periods. `changes` must give their demand."""

    def cut(values: PerProduct) -> PerProduct:
        if isinstance(values, dict):
            return {resource: cut(usage) for resource, usage in values.items()}
        return np.asarray(values)[..., span] if np.ndim(values) else values

    if (deviation := problem.deviation) is not None:
        deviation = replace(deviation, weight=cut(by_product(problem, "weight", deviation.weight)))
    tables = ("holding_cost", "service_level", "shortage_cost", "usage")
    return replace(
        problem,
        sources=[
            replace(source, unit_cost=cut(source.unit_cost), capacity=cut(source.capacity))
            for source in problem.sources
        ],
        deviation=deviation,
        periods=problem.periods[span],
        **{name: cut(getattr(problem, name)) for name in tables} | changes,
    )


def _increments(totals: Law) -> Normal:
    """The independent demands that have this cumulative demand."""
    if not isinstance(totals, Normal) or np.any(np.diff(totals.sd) < -1e-9 * totals.sd[:, 1:]):
        raise InputError(
            "cumulative_demand must be normal, with a standard deviation that never falls, for "
            "re-planning; otherwise give the problem its demand by period."
        )
    return increments(totals)


def _production_cost(p: Program, production: Array) -> Array:
    """Buy each period's load from the sources in turn, apart from the solvers' own formula."""
    cost = np.zeros(len(production))
    for t in range(production.shape[2]):
        left = production[..., t] @ p.usage[..., t].T
        for k in np.argsort(p.unit_cost[:, t]):
            taken = np.minimum(left[:, p.resource[k]], p.capacity[k, t])
            left[:, p.resource[k]] -= taken
            cost += p.unit_cost[k, t] * taken
    return cost


def _moments(late: Array, asked: Array) -> Array:
    return np.array([v.sum(axis=0) for v in (late, asked, late**2, late * asked, asked**2)])


def _fill_rate(moments: Array, runs: int) -> Estimate:
    """One minus a ratio of two means, with the interval of the delta method."""
    late, asked, late_late, late_asked, asked_asked = moments
    asked = np.where(asked > 0, asked, 1.0)
    share = late / asked
    scatter = np.maximum(late_late - 2 * share * late_asked + share**2 * asked_asked, 0)
    margin = Z * np.sqrt(scatter * runs / (runs - 1)) / asked
    return bounded(Estimate(1 - share, 1 - share - margin, 1 - share + margin), 0, 1)
