"""Run a plan against random demand, bound the risk that it leaves, and simulate a queue."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special, stats

from planlib.core.errors import InputError
from planlib.core.estimates import (
    Estimate,
    bounded,
    estimate_table,
    mean_of,
    share_of,
    uniform_batches,
)
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, check_periods, plan_order
from planlib.core.inputs.distributions import as_law
from planlib.core.inputs.labels import by_label
from planlib.core.laws.kinds import Law, Normal
from planlib.core.laws.negatives import warn_if_negative
from planlib.core.output.progress import progress
from planlib.core.output.result import Result
from planlib.core.types import Array, Distribution, Numbers, frozen
from planlib.robust._engine.units import natural_units
from planlib.robust.model import AnyProblem, ClassProblem, Stage, check_problem, stacked
from planlib.robust.plan import NEGLIGIBLE, ClassPlan, Plan

if TYPE_CHECKING:
    from planlib.core.output.style import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """What a plan delivers. Every estimate comes with its 95% confidence interval.

    Attributes
    ----------
    problem, plan
        The problem that supplied the stage and the demand, and the plan that was run.
    production, wip
        What the stage really finishes and holds in each period. Neither depends on demand.
    costs, profits
        The cost of each run and, with classes, its profit (otherwise None). Subtract those of
        two simulations with the same seed to compare plans.
    service
        The share of periods that end without a backlog.
    period_service
        For each period, the probability that it ends without a backlog: its cycle service level.
    violations
        For each period, the probability that cumulative demand is above its mean by more than the
        plan's protection. With classes, classes × periods: the probability that the class's
        accepted orders so far exceed its real demand so far.
    """

    problem: AnyProblem
    plan: Plan | ClassPlan
    production: Array
    wip: Array
    costs: Array
    profits: Array | None
    service: Estimate
    period_service: Estimate
    violations: Estimate

    @property
    def cost(self) -> Estimate:
        """The mean cost of the stage and its stock."""
        return bounded(mean_of(self.costs), 0)

    @property
    def profit(self) -> Estimate | None:
        """The mean profit; None without classes."""
        return None if self.profits is None else mean_of(self.profits)

    @property
    def bound(self) -> Array:
        """Bertsimas and Sim's bound on `violations`; see `violation_bound` for its conditions."""
        return violation_bound(self.plan.problem.budgets)

    def summary(self) -> dict[str, Any]:
        """The profit if there are classes, the cost, the service and the number of runs."""
        profit = {} if self.profits is None else {"profit": self.profit}
        return {**profit, "cost": self.cost, "service": self.service, "runs": len(self.costs)}

    def to_frame(self) -> pd.DataFrame:
        """Planned and real production, and the service, a row for each period."""
        periods = pd.Index(self.problem.periods, name="period")
        made = {"planned": self.plan.production, "production": self.production}
        service = estimate_table(periods, {"service": self.period_service})
        return pd.concat([pd.DataFrame(made, index=periods), service], axis=1)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The main table, and the violations beside their bound."""
        index = pd.Index(self.problem.periods, name="period")
        if isinstance(self.problem, ClassProblem):
            levels = [list(self.problem.names), list(index)]
            index = pd.MultiIndex.from_product(levels, names=["class", "period"])
        seen = self.violations
        flat = Estimate(seen.value.ravel(), seen.low.ravel(), seen.high.ravel())
        violations = estimate_table(index, {"violations": flat}).assign(bound=self.bound.ravel())
        return {"simulation": self.to_frame(), "violations": violations}

    def plot(self) -> "Figure":
        """Planned against real production, and the risk by period."""
        from planlib.robust import plots

        return plots.simulation(self)


@progress("Simulating")
def simulate(
    problem: AnyProblem,
    result: Plan | ClassPlan,
    *,
    runs: int = 10_000,
    seed: int = 0,
    demand: Distribution = None,
    correlation: float = 0.0,
) -> Simulation:
    """Carry out a plan without revising it, and measure its cost and its service.

    The plan's releases enter the stage of `problem`, which may be more congested than the one that
    was planned for. The stage follows the planned production where it can, and catches up as soon
    as it can. A class buys, up to any period, the smaller of its accepted orders and its demand.

    Parameters
    ----------
    problem
        The stage, the costs and the demand to face.
    result
        A plan for the same periods and classes.
    runs, seed
        The number of runs. One seed gives the same random numbers to every plan and distribution.
    demand
        The distribution of demand: one for all periods, one for each, or classes × periods. By
        default it is normal with the problem's mean and sd. A negative draw counts as zero.
    correlation
        The correlation between any two demands, imposed on their normal scores; from 0 to 1.

    Examples
    --------
    >>> from planlib import robust
    >>> problem = robust.paper.problem()
    >>> f"{robust.simulate(problem, robust.solve(problem)).service:.2f}"
    '0.75 (0.75 to 0.76)'
    """
    check_problem(problem)
    kind: Any = ClassPlan if isinstance(problem, ClassProblem) else Plan
    shape = checks.instance("result", result, kind).problem.mean.shape
    if shape != problem.mean.shape:
        raise InputError(
            f"result must be a plan for demand of shape {problem.mean.shape}; got one for {shape}."
        )
    if isinstance(problem, ClassProblem) and isinstance(result, ClassPlan):
        planned = result.problem.names
        places = plan_order("result", _classes(problem), _classes(result.problem), len(planned))
        if places != sorted(places):
            raise checks.refuse("result", "a plan with the classes in the problem's order", planned)
    check_periods(problem.periods, result.problem.periods)
    law, stage = _demand_law(problem, demand), problem.stage
    paths = _demand_paths(law, shape, correlation, runs, seed)
    names = problem.names if isinstance(problem, ClassProblem) else None
    warn_if_negative(law, names if law.shape[:-1] == shape[:-1] else None)
    own_noise, noise = _rounding(problem, law)
    production, wip = _run_stage(stage, result.releases, result.production)
    spent = stage.release_cost * result.releases + stage.production_cost * production
    fixed_cost = np.sum(spent + stage.wip_cost * wip)
    supply = stage.initial_inventory + production.cumsum()

    costs, revenues, shares, served, violated = [], [], [], 0, 0
    for wanted in paths:
        if isinstance(problem, ClassProblem) and isinstance(result, ClassPlan):
            accepted = result.accepted.cumsum(axis=1)
            violated += (accepted > wanted + own_noise).sum(axis=0)
            sold = np.minimum(accepted, wanted)
            revenues.append((stacked(problem, "price") * np.diff(sold, prepend=0)).sum(axis=(1, 2)))
            stock = supply - sold.sum(axis=1)
        else:
            covered = result.problem.mean.cumsum() + result.problem.protection
            violated += (wanted > covered + noise).sum(axis=0)
            stock = supply - wanted
        rate = np.where(stock > 0, stage.holding_cost, stage.backlog_cost)
        costs.append(fixed_cost + (rate * np.abs(stock)).sum(axis=1))
        shares.append((stock >= -noise).mean(axis=1))
        served += (stock >= -noise).sum(axis=0)

    cost = frozen(np.concatenate(costs))
    return Simulation(
        problem=problem,
        plan=result,
        production=frozen(production),
        wip=frozen(wip),
        costs=cost,
        profits=frozen(np.concatenate(revenues) - cost) if revenues else None,
        service=bounded(mean_of(np.concatenate(shares)), 0, 1),
        period_service=share_of(served, len(cost)),
        violations=share_of(violated, len(cost)),
    )


def _classes(problem: ClassProblem) -> Axis:
    if any(group.name is not None for group in problem.classes):
        return Axis("class", problem.names)
    numbered = checks.Numbered()
    numbered.implied = problem.names
    return Axis("class", numbered)


def _demand_law(problem: AnyProblem, demand: Distribution) -> Law:
    shape = problem.mean.shape
    axes = [Axis("period", problem.periods)]
    if isinstance(problem, ClassProblem):
        axes.insert(0, _classes(problem))
    law: Law = Normal(problem.mean, problem.sd)
    if demand is not None:
        law = as_law("demand", by_label("demand", demand, *axes, flat=1))
    if law.shape not in ((), shape[-1:], shape, (1, shape[-1]), (*shape[:-1], 1)):
        allowed = f"one distribution or have the shape {shape}"
        raise InputError(f"demand must be {allowed}; got {law.shape}.")
    return law


def _rounding(problem: AnyProblem, law: Law) -> tuple[Array, Array]:
    """The excess that is a solver's rounding: of each class's total by period, and of the stock.

    It must be small beside the sd of demand so far, or it would hide a small class or period.
    """
    spread = np.maximum.accumulate(np.atleast_2d(law.sd + 0 * problem.mean), axis=1)
    own = NEGLIGIBLE * np.atleast_2d(problem.mean).max(axis=1, keepdims=True)
    pairs = (own, spread), (NEGLIGIBLE * natural_units(problem)[0], spread.max(axis=0))
    by_class, whole = (np.minimum(size, np.where(sd > 0, 1e-4 * sd, np.inf)) for size, sd in pairs)
    return by_class, whole


def _demand_paths(
    law: Law, shape: tuple[int, ...], correlation: float, runs: int, seed: int
) -> Iterator[Array]:
    """Batches of cumulative demand, runs × (classes ×) periods."""
    rho = checks.number("correlation", correlation, at_least=0, at_most=1)

    def cumulative(uniform: Array) -> Array:
        own, common = uniform[:, 1:], uniform[:, :1]
        if rho:
            scores = np.sqrt(1 - rho) * special.ndtri(own) + np.sqrt(rho) * special.ndtri(common)
            own = special.ndtr(np.clip(scores, -8, 8))
        return np.maximum(law.ppf(own.reshape(-1, *shape)), 0.0).cumsum(axis=-1)

    return map(cumulative, uniform_batches(runs, seed, (1 + prod(shape),)))


def _run_stage(stage: Stage, releases: Array, planned: Array) -> tuple[Array, Array]:
    """Real production and closing WIP.

    Finishing q leaves an average WIP of load - q / 2, where load is the opening WIP plus half the
    releases. Each limit on output is solved for q with that in mind.
    """
    capacity, curvature = (np.full(len(planned), v) for v in (stage.capacity, stage.curvature))
    production, wip = np.zeros((2, len(planned)))
    held, due = stage.initial_wip, 0.0
    for t, released in enumerate(releases):
        load, due = held + released / 2, due + planned[t]
        most = min(capacity[t], held + released, load / (stage.lead_time + 0.5))
        if curvature[t] > 0:
            middle = curvature[t] + load + capacity[t] / 2
            root = np.sqrt(middle**2 - 2 * capacity[t] * load)
            most = min(most, 2 * capacity[t] * load / (middle + root))
        production[t] = min(due, most)
        wip[t] = held = held + released - production[t]
        due -= production[t]
    return production, wip


def violation_bound(budgets: Numbers) -> Array:
    """Bertsimas and Sim's bound on the chance that a total deviation exceeds its protection.

    `budgets` holds the budgets of periods 1, 2, ... along its last axis. The bound is their
    binomial one, which chapter 2 proves: the chance that the heads less the tails of t fair coins,
    plus a number drawn uniformly from 0 to 2, exceed the budget. It is 0 for a budget that covers
    every period. It needs deviations that are independent, symmetric and within their ranges.

    >>> violation_bound([0, 1, 1, 4]).round(6)
    array([0.75, 0.5 , 0.5 , 0.  ])
    """
    budgets = np.atleast_1d(checks.array("budgets", budgets, at_least=0))
    t = np.arange(1, budgets.shape[-1] + 1)
    heads, part = np.divmod((budgets + t) / 2, 1)
    bound = (1 - part) * stats.binom.pmf(heads, t, 0.5) + stats.binom.sf(heads, t, 0.5)
    return np.where(budgets >= t, 0.0, bound)


@progress("Simulating")
def simulate_queue(
    utilization: Numbers,
    *,
    lot_size: float = 1.0,
    process_cv: float = 1.0,
    lots: int = 20_000,
    runs: int = 20,
    seed: int = 0,
) -> Estimate:
    """The average WIP at one machine whose lots arrive at random and are served in turn.

    Parameters
    ----------
    utilization
        The rate of arrivals as a share of capacity: one value or a list, each below 1.
    lot_size
        The units in a lot. A lot counts as WIP until all of it is finished.
    process_cv
        The standard deviation of a lot's processing time over its mean: 1 makes it exponential,
        0 constant, and any other value gamma.
    lots, runs, seed
        The lots in each independent run, of which the first tenth only fill the queue. Near full
        utilisation it fills slowly, and too few lots understate the WIP.

    Examples
    --------
    >>> simulate_queue(0.5).covers(1.0)  # u / (1 - u) lots
    True
    """
    loads = checks.probability("utilization", utilization)
    lot_size = checks.number("lot_size", lot_size, above=0)
    spread = checks.number("process_cv", process_cv, at_least=0, at_most=10) ** 2
    lots = checks.integer("lots", lots, at_least=10, at_most=1_000_000)
    samples = []
    for uniform in uniform_batches(runs, seed, (2, lots)):
        gaps, work = -np.log(uniform[:, 0]), -np.log(uniform[:, 1])
        if spread < 1e-12:
            work = np.ones_like(work)
        elif spread != 1:
            work = special.gammainccinv(1 / spread, uniform[:, 1]) * spread
        stays = [_stays(gaps / load, work)[:, lots // 10 :].mean(axis=1) for load in loads.flat]
        samples.append(np.transpose(stays).reshape(-1, *loads.shape))
    return bounded(mean_of(lot_size * loads * np.concatenate(samples)), 0)  # Little's law


def _stays(gaps: Array, work: Array) -> Array:
    """Each lot's time in the stage. It leaves after all work so far and all idle time so far."""
    arrives, done = gaps.cumsum(axis=1), work.cumsum(axis=1)
    idle = np.maximum.accumulate(arrives - (done - work), axis=1)
    return done + idle - arrives
