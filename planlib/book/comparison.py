"""The four ideas, and the nominal plan, as rules for one lot-sizing problem.

The problem has normal demand, a capacity, no unit cost, and the same costs in every period.
Each method has one tuning parameter, called `knob` in the code, that sets its safety stock.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from planlib import lotsize, robust, service
from planlib.core import moved
from planlib.core.estimates import Estimate, linked, mean_of, ratio_samples, uniform_batches
from planlib.core.inputs import checks
from planlib.core.output.display import Table, readable
from planlib.core.rounding import settled
from planlib.core.types import Array, Distribution

Rule = Callable[[int, Array], Array]  # from a period and opening stocks to production
Planner = Callable[[lotsize.Problem, float], Array]  # from a problem and a parameter to a plan
Runs = Mapping[str, lotsize.Simulation]  # by method, all on the same paths

OPTIMAL = "Optimal"
BY_COST = "Risk, by cost"
PROBABILITIES = (0.75, 0.8, 0.85, 0.9, 0.95, 0.98)
RISK_LEVELS = (0.9, 0.95, 0.99, 0.999, 0.9999, 0.99999)
VARIABILITY = 2.0
LONGEST_COVER = 6  # the risk rule chooses no longer cycle on the page, and long ones are slow


def chance_plan(problem: lotsize.Problem, confidence: float) -> Array:
    """The latest production that meets each chance constraint, as far as capacity allows."""
    confidence = checks.number("confidence", confidence, above=0, below=1)
    demand, reach = problem.demand, np.cumsum(problem.capacity)
    needed = stats.norm.ppf(confidence, np.cumsum(demand.mean), np.sqrt(np.cumsum(demand.sd**2)))
    # What a later week cannot make in time must be made earlier.
    ahead = np.maximum.accumulate((needed - problem.initial_inventory - reach)[::-1])[::-1]
    made = np.maximum(reach + np.minimum(ahead, 0), 0)
    return np.diff(made, prepend=0).clip(0, problem.capacity)


def budget_plan(problem: lotsize.Problem, factor: float) -> Array:
    """Chapter 2's plan on a stage with no lead time. A factor of 0 gives the nominal plan."""
    stage = robust.Stage(
        capacity=problem.capacity,
        lead_time=0,
        holding_cost=problem.holding_cost,
        backlog_cost=problem.backlog_cost,
        initial_inventory=problem.initial_inventory,
    )
    ranges = {"mean": problem.demand.mean, "sd": problem.demand.sd, "variability": VARIABILITY}
    return robust.solve(robust.Problem(stage=stage, budget_factor=factor, **ranges)).production


def service_plan(problem: lotsize.Problem, level: float) -> Array:
    """Chapter 4's plan for one product, with no overtime and no terminal constraint."""
    one_product = service.Problem(
        demand=problem.demand,
        holding_cost=[problem.holding_cost],
        service_level=level,
        sources=[service.Source(unit_cost=0, capacity=problem.capacity)],
        initial_inventory=problem.initial_inventory,
        terminal="free",
    )
    return service.solve(one_product).production[0]


def risk_plan(problem: lotsize.Problem, level: float, criterion: str = "risk") -> Array:
    """Chapter 3's rule as a static plan: it knows what was made, but not what was sold."""
    mean, sd = problem.demand.mean, problem.demand.sd
    production = np.zeros(problem.horizon)
    for t in range(problem.horizon):
        so_far = np.r_[mean[: t + 1].sum(), mean[t + 1 :]]
        so_far_sd = np.r_[np.linalg.norm(sd[: t + 1]), sd[t + 1 :]]
        blind = replace(remaining(problem, t), demand=stats.norm(so_far, so_far_sd))
        supply = problem.initial_inventory + production.sum()
        production[t] = risk_rule(blind, level, criterion)(0, supply)
    return production


def risk_rule(problem: lotsize.Problem, level: float, criterion: str = "risk") -> Rule:
    """Chapter 3's rolling rule, planning with the backlog cost whose critical ratio is `level`."""
    level = checks.number("level", level, above=0, below=1)
    told = replace(problem, backlog_cost=problem.holding_cost * level / (1 - level))
    return lotsize.rolling_rule(told, criterion=criterion, lookahead=LONGEST_COVER).quantity


def remaining(problem: lotsize.Problem, past: int) -> lotsize.Problem:
    """The problem without its first `past` periods, from no stock."""
    names = ("demand", "setup_cost", "unit_cost", "holding_cost", "backlog_cost", "capacity")
    return lotsize.Problem(**{name: getattr(problem, name)[past:] for name in names})


def with_calendar(problem: lotsize.Problem) -> lotsize.Problem:
    """The problem with capacity only in the periods in which the nominal plan produces."""
    on_mean = lotsize.optimal_policy(replace(problem, demand=problem.demand.mean))
    is_open = on_mean.tables()["on mean demand"].production.to_numpy() > 0
    return replace(problem, capacity=np.where(is_open, problem.capacity, 0))


def replanned(planner: Planner, problem: lotsize.Problem, knob: float) -> Rule:
    """Plan again in every period, and carry out the first period only.

    These planners have no setup cost and a convex objective, so each period has one order-up-to
    level for all stocks. One solve finds it: from no stock, with ample capacity in that period.
    """
    levels = np.zeros(problem.horizon)
    for t in np.flatnonzero(problem.capacity).tolist():
        rest = remaining(problem, t)
        ample = (rest.demand.mean + 10 * rest.demand.sd).sum()
        levels[t] = planner(replace(rest, capacity=np.r_[ample, rest.capacity[1:]]), knob)[0]
    return lambda t, stocks: np.clip(levels[t] - stocks, 0, problem.capacity[t])


_METHODS: dict[str, tuple[Planner, tuple[float, ...]]] = {
    "Nominal": (budget_plan, (0.0,)),
    "Chance": (chance_plan, PROBABILITIES),
    "Robust": (budget_plan, (0.3, 0.4, 0.5, 0.6, 0.7, 0.8)),
    "Risk": (risk_plan, RISK_LEVELS),
    "Service": (service_plan, PROBABILITIES),
    BY_COST: (partial(risk_plan, criterion="cost"), RISK_LEVELS),
}
METHODS = {old: _METHODS[new] for old, new in moved.METHODS.items()}  # the default of `tune`
_METHODS |= METHODS
_CRITERIA = {"Risk": "risk", BY_COST: "cost"}


def rule(problem: lotsize.Problem, method: str, knob: float, *, rolling: bool = True) -> Rule:
    """A method at one value of its tuning parameter, with re-planning or as a static plan."""
    planner = _METHODS[checks.choice("method", method, list(_METHODS))][0]
    if not rolling:
        planned, noise = planner(problem, knob), 1e-6 * problem.demand.mean.sum()
        production = settled("Production", planned, 0, problem.capacity, noise=noise)
        return lambda t, _: production[t]
    if method in _CRITERIA:
        return risk_rule(problem, knob, _CRITERIA[method])
    return replanned(planner, problem, knob)


@dataclass(frozen=True)
class Tuning:
    """Each method's cheapest rule, its tuning parameter, and the simulations of all values."""

    rules: dict[str, Rule]
    knobs: dict[str, float]
    trials: dict[str, dict[float, lotsize.Simulation]]


def tune(
    problem: lotsize.Problem,
    paths: Array,
    *,
    rolling: bool = True,
    methods: Iterable[str] = METHODS,
) -> Tuning:
    """Try each method at every value of its tuning parameter, and keep the cheapest value."""
    tuning = Tuning({}, {}, {})
    for method in methods:
        knobs = _METHODS[checks.choice("method", method, list(_METHODS))][1]
        rules = {knob: rule(problem, method, knob, rolling=rolling) for knob in knobs}
        trials = {k: lotsize.simulate(problem, r, paths=paths) for k, r in rules.items()}
        best = knobs[np.argmin([trial.cost.value for trial in trials.values()])]
        tuning.rules[method], tuning.knobs[method] = rules[best], best
        tuning.trials[method] = trials
    return tuning


def draw(demand: Distribution, *, runs: int, seed: int, correlation: float = 0.0) -> Array:
    """Demand as runs × periods. `correlation` links each period's normal score to the last."""
    correlation = checks.number("correlation", correlation, above=-1, below=1)
    uniforms = np.vstack(list(uniform_batches(runs, seed, demand.mean().shape)))
    return demand.ppf(linked(uniforms, correlation))


def play(problem: lotsize.Problem, rules: Mapping[str, Rule], paths: Array) -> Runs:
    """Run the rules, and the problem's optimal policy, on the same paths."""
    players = {**rules, OPTIMAL: lotsize.optimal_policy(problem).quantity}
    return {name: lotsize.simulate(problem, r, paths=paths) for name, r in players.items()}


def gap(runs: Runs, method: str) -> Estimate:
    """How far a method's mean cost is above the optimal policy's, as a share of the latter."""
    return mean_of(ratio_samples(runs[method].costs, runs[OPTIMAL].costs) - 1)


def gap_table(cases: Mapping[str, Runs]) -> Table:
    """The gaps of the methods, with a column for each case."""

    def cell(runs: Runs, method: str) -> str:
        found = gap(runs, method)
        return f"{readable(100 * found.value, '.1f')} ± {100 * found.half_width:.1f}"

    columns = {
        case: {method: cell(runs, method) for method in runs if method != OPTIMAL}
        for case, runs in cases.items()
    }
    return Table(pd.DataFrame(columns), caption="Mean cost above the optimal policy's (%)")


def service_of(run: lotsize.Simulation) -> Estimate:
    """The share of periods that end without a stockout."""
    return mean_of((run.stock >= 0).mean(axis=1))


def service_table(runs: Runs) -> Table:
    """Service over all weeks and in the worst one, the fill rate, and the CVaR of the cost."""
    rows = {
        name: (service_of(r).value, r.service.value.min(), r.fill_rate.value, r.tail_cost.value)
        for name, r in runs.items()
    }
    formats = {"All weeks": ".0%", "Worst week": ".0%", "Fill rate": ".0%", "CVaR ($)": ",.0f"}
    share = max(run.service.half_width.max() for run in runs.values())
    tail = max(run.tail_cost.half_width / run.tail_cost.value for run in runs.values())
    note = f"Half-widths are at most {100 * share:.1f} percentage points, and {tail:.1%} of a CVaR"
    return Table(pd.DataFrame(rows, index=list(formats)).T, formats, caption=note)


def outcomes_by_scale(
    problem: lotsize.Problem, rules: Mapping[str, Rule], paths: Array, scales: list[float]
) -> dict[float, pd.DataFrame]:
    """Each method's mean costs and service when all demand is multiplied by each scale."""
    checks.integer("scales × paths", len(scales) * len(paths), at_most=10_000)  # the runs kept
    # The risk rule takes little longer for all the scales together than for one.
    runs = play(problem, rules, np.vstack([scale * paths for scale in scales]))
    stock = np.array([run.stock.reshape(len(scales), *paths.shape) for run in runs.values()])
    measures = {
        "cost": np.array([r.costs.reshape(len(scales), -1).mean(axis=1) for r in runs.values()]),
        "holding": (np.maximum(stock, 0) @ problem.holding_cost).mean(axis=2),
        "backlog": (np.maximum(-stock, 0) @ problem.backlog_cost).mean(axis=2),
        "service": (stock >= 0).mean(axis=(2, 3)),
    }
    return {
        scale: pd.DataFrame({name: v[:, k] for name, v in measures.items()}, index=list(runs))
        for k, scale in enumerate(scales)
    }
