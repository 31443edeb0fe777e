"""Figures of the robust model's plans, simulations and building blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from planlib.core import style
from planlib.core.display import readable
from planlib.core.estimates import Estimate
from planlib.core.style import Axes, Figure
from planlib.core.types import Array
from planlib.robust.model import Problem, stacked
from planlib.robust.plan import ClassPlan, Plan
from planlib.robust.simulate import Simulation
from planlib.robust.stage import Stage, spread_tangents, tangent

_LIMIT: dict[str, Any] = {"color": style.LIMIT, "linestyle": "--", "linewidth": 1}


def _units(quantity: float) -> str:
    return readable(quantity, ",.0f" if quantity >= 10 else None)


def _steps(ax: Axes, values: Any, **options: Any) -> None:
    """A level that holds for the whole of each period."""
    options.setdefault("baseline", None)
    options.setdefault("linewidth", 1.8)
    ax.stairs(values, np.arange(len(values) + 1) + 0.5, **options)


def _finish(panels: Sequence[Axes], labels: Sequence[str], periods: Any = None) -> None:
    for ax, label in zip(panels, labels, strict=True):
        ax.set_ylabel(label)
        if ax.get_legend_handles_labels()[0]:
            style.legend(ax, 4)
    if periods is not None:
        style.period_axis(panels[-1], periods)


def _stock_range(ax: Axes, result: Plan) -> None:
    stock, guard = result.inventory, result.problem.protection
    band = {"fill": True, "alpha": 0.3, "linewidth": 0, "label": "within the budget"}
    _steps(ax, stock + guard, baseline=stock - guard, color=style.STOCK, **band)
    _steps(ax, stock, color=style.PLAN, label="at mean demand")
    ax.axhline(0, **_LIMIT)
    ax.use_sticky_edges = False


def _demand_and_capacity(ax: Axes, problem: Any) -> None:
    demand = np.atleast_2d(problem.mean).sum(axis=0)
    area = {"baseline": 0, "fill": True, "alpha": 0.2, "linewidth": 0}
    _steps(ax, demand, color=style.DEMAND, label="mean demand", **area)
    capacity = np.full(len(demand), problem.stage.capacity)
    if capacity.min() <= 3 * demand.max():  # or the line would flatten all else
        _steps(ax, np.where(np.isinf(capacity), np.nan, capacity), label="capacity", **_LIMIT)


def plan(result: Plan) -> Figure:
    """Production against demand, WIP, and net stock with its range."""
    ending = (
        f"ends {_units(result.unmade)} units short" if result.unmade else "ends with no backlog"
    )
    fig, (made, held, stock) = style.figure(
        f"The plan peaks at {result.utilization.max():.0%} of capacity and {ending} at mean demand",
        "Three panels show production, work in process and net stock by period.",
        heights=(1.3, 1.3, 1.3),
    )
    _demand_and_capacity(made, result.problem)
    _steps(made, result.production, color=style.PLAN, label="production")
    _steps(held, result.average_wip, color=style.PLAN, label="average in the period")
    ends = np.arange(len(result.wip) + 1) + 0.5
    wip = np.append(result.problem.stage.initial_wip, result.wip)
    held.plot(ends, wip, ".:", color=style.STOCK, clip_on=False, label="at its end")
    _stock_range(stock, result)
    labels = ["Units a period", "WIP (units)", "Net stock (units)"]
    _finish([made, held, stock], labels, result.problem.periods)
    return fig


def classes(result: ClassPlan, cost_range: tuple[float, float] | None = None) -> Figure:
    """Each class's fulfilment against its limit, and the marginal cost against the prices."""
    problem, rates = result.problem, 100 * result.fulfillment
    demand = problem.mean.sum(axis=1)
    # A limit caps the total at that limit plus all of the later demand.
    most = demand + np.min(problem.limits - problem.mean.cumsum(axis=1), axis=1)
    limits = 100 * np.divide(most, demand, out=np.ones(len(demand)), where=demand > 0)
    fig, (served, cost) = style.figure(
        f"{np.sum(rates > limits - 1e-4)} of {len(rates)} classes get all that their budgets allow",
        "Bars show the share of each class's demand that is accepted, and a line shows the "
        "marginal cost of a unit by period against the prices.",
        heights=(1.5, 1.5),
        sharex=False,
    )
    places = np.arange(1, len(rates) + 1)
    served.bar(places, rates, 0.6, color=style.PLAN, label="accepted")
    served.hlines(limits, places - 0.4, places + 0.4, label="limit from the budget", **_LIMIT)
    served.set_ylim(0, 105)
    style.period_axis(served, problem.names, "Customer class")
    if len(rates) <= 6:  # few enough to name them all
        names = (str(name)[: 54 // len(rates)] for name in problem.names)
        served.set_xticks(places, map(style.plain, names))
    for k, price in enumerate(np.unique(stacked(problem, "price"), axis=0)):
        _steps(cost, price, label=None if k else "prices", **_LIMIT)
    if result.marginal_costs is not None:
        _steps(cost, result.marginal_costs, color=style.PLAN, label="marginal cost")
    if cost_range:
        cost.set_ylim(cost_range)
    _finish([served, cost], ["% of mean demand", "Money a unit"], problem.periods)
    return fig


def _share(ax: Axes, share: Estimate, colour: str, label: str | None) -> None:
    """A simulated probability by period, with its interval."""
    errors = 100 * np.array([share.value - share.low, share.high - share.value])
    periods = np.arange(1, len(share.value) + 1)
    ax.errorbar(periods, 100 * share.value, errors, fmt=".-", color=colour, label=label)


def simulation(result: Simulation) -> Figure:
    """Planned against real production, and the chance of a backlog or of promising too much."""
    problem, planned = result.problem, result.plan.production
    late = np.max(np.cumsum(planned - result.production))
    behind = (
        f"falls up to {_units(late)} units behind" if late > 1e-5 * planned.sum() else "keeps to"
    )
    fig, (made, risk) = style.figure(
        f"The stage {behind} the plan, and {1 - result.service.value:.0%} of periods end "
        "with a backlog",
        "One panel shows planned and real production, the other the simulated risk by period.",
        heights=(1.7, 1.4),
    )
    _demand_and_capacity(made, problem)
    _steps(made, planned, color=style.NAIVE, label="planned")
    _steps(made, result.production, color=style.PLAN, label="delivered")
    met = result.period_service
    _share(risk, Estimate(1 - met.value, 1 - met.high, 1 - met.low), style.SHORTAGE, "a backlog")
    if result.profits is not None:
        worst = result.violations.value.argmax(axis=0), np.arange(len(planned))
        _share(risk, result.violations[worst], style.ALTERNATIVE, "overpromising (worst class)")
    risk.set_ylim(-3, 103)
    _finish([made, risk], ["Units a period", "Chance (%)"], problem.periods)
    return fig


def queue(stage: Stage, utilization: Array, wip: Mapping[str, Estimate], title: str) -> Figure:
    """Simulated WIP by utilisation, for each named queue, against the stage's curve."""
    alt = "Output rises with average work in process and flattens below capacity."
    fig, (ax,) = style.figure(title, alt, legend_rows=2)
    loads = np.linspace(0, 1.05 * max(seen.high.max() for seen in wip.values()), 200)
    curve = stage.capacity * loads / (stage.curvature + loads)
    ax.plot(loads, curve, color=style.PLAN, label="clearing function")
    ax.axhline(stage.capacity, label="capacity", **_LIMIT)
    for (name, seen), marker, colour in zip(wip.items(), "os^", style.SERIES[1:], strict=False):
        output = stage.capacity * utilization
        ax.errorbar(seen.value, output, 0, seen.half_width, marker, c=colour, ms=4, label=name)
    ax.set(xlabel="Average WIP (units)", ylabel="Output (units a period)", xlim=0, ylim=0)
    style.legend(ax, 2)
    return fig


def clearing(result: Plan, tangents: int) -> Figure:
    """The clearing function under some of its tangents, with the plan's periods on it."""
    stage = result.problem.stage
    free_flow = stage.lead_time * stage.capacity
    loads = np.linspace(0, 3 * free_flow, 241)
    share, slope = tangent(stage, spread_tangents(stage, tangents))
    lines = share * stage.capacity + np.outer(loads, slope)
    allowed = np.minimum(lines.min(axis=1), loads / stage.lead_time).clip(max=stage.capacity)
    excess = allowed - stage.output(loads)
    fig, (curve, gap) = style.figure(
        f"{tangents} tangents overstate the output shown by at most {excess.max():.2f} units",
        "Output follows the lead-time line and then bends below capacity. A second panel shows "
        "the gap between the tangents and the curve.",
        heights=(2.2, 0.9),
    )
    curve.plot(loads[[0, -1]], lines[[0, -1]], color=style.ALTERNATIVE, linewidth=0.7)
    curve.lines[0].set_label("tangents")
    curve.plot(loads, stage.output(loads), color=style.PLAN, linewidth=2, label="output")
    corners = [0, free_flow, loads[-1]], [0, stage.capacity, stage.capacity]
    curve.plot(*corners, label="no congestion", **_LIMIT)
    curve.plot(result.average_wip, result.production, "o", ms=4, color=style.LIMIT, label="plan")
    curve.lines[-1].set_clip_on(result.average_wip.max() > loads[-1])
    curve.set(xlim=(0, loads[-1]), ylim=(0, 1.15 * stage.capacity))
    gap.fill_between(loads, excess, color=style.ALTERNATIVE, linewidth=0)
    gap.set(xlabel="Average WIP (units)", ylim=(0, 0.12 * stage.capacity))
    _finish([curve, gap], ["Units a period", "Gap (units)"])
    return fig


def protection(problem: Problem) -> Figure:
    """The protection and the worst case, over paths of demand that is uniform in its range."""
    worst = replace(problem, budget_factor=len(problem.periods)).protection
    fig, (ax,) = style.figure(
        f"Deviations cancel: the budget guards against {problem.protection[-1]:,.0f} units, "
        f"where the worst case asks for {worst[-1]:,.0f}",
        "Random paths of the cumulative deviation stay well inside the worst case.",
    )
    periods = np.arange(1, len(worst) + 1)
    draws = np.random.default_rng(0).uniform(-1, 1, (40, len(worst)))
    totals = np.cumsum(draws * problem.variability * problem.sd, axis=1)
    ax.plot(periods, totals.T, color=style.DEMAND, linewidth=0.5, alpha=0.6)
    ax.lines[0].set_label("random paths")
    for sign in (1, -1):
        names = ("protection", "worst case") if sign > 0 else (None, None)
        ax.plot(periods, sign * problem.protection, color=style.PLAN, linewidth=2, label=names[0])
        ax.plot(periods, sign * worst, color=style.ALTERNATIVE, linewidth=2, label=names[1])
    _finish([ax], ["Cumulative deviation (units)"], problem.periods)
    return fig


def congestion(free: Plan, loaded: Plan, title: str) -> Figure:
    """The plans without and with congestion, quantity by quantity."""
    alt = "Four panels compare releases, production, average work in process and net stock."
    fig, panels = style.figure(title, alt, heights=(1.0,) * 4, left=1.0)
    for ax, field in zip(
        panels, ("releases", "production", "average_wip", "inventory"), strict=True
    ):
        first = ax is panels[0]
        _steps(ax, getattr(free, field), color=style.NAIVE, label="no congestion" * first)
        _steps(ax, getattr(loaded, field), color=style.PLAN, label="congestion" * first)
    labels = [f"{name}\n(units)" for name in ("Releases", "Production", "Average WIP", "Net stock")]
    _finish(panels, labels, loaded.problem.periods)
    return fig


def price_of_robustness(
    result: Plan,
    factors: Sequence[float],
    costs: Sequence[Sequence[float]],
    ranges: tuple[tuple[float, float], tuple[float, float]],
) -> Figure:
    """A plan on the curves of cost by budget factor, without and with congestion, and its stock.

    `factors` starts at 0. `ranges` fixes the axes of the cost, in thousands, and of the stock.
    """
    fig, (price, stock) = style.figure(
        f"This budget puts the worst-case cost {result.cost / costs[1][0] - 1:.0%} above the cost "
        "of the plan on averages",
        "Cost rises with the budget factor, and the range of net stock widens.",
        heights=(1.6, 1.5),
        sharex=False,
    )
    free, loaded = np.divide(costs, 1000)
    price.plot(factors, free, color=style.NAIVE, linewidth=3.5, label="no congestion")
    price.plot(factors, loaded, color=style.PLAN, label="congestion")
    price.plot(result.problem.budget_factor, result.cost / 1000, "o", color=style.PLAN)
    price.set(xlabel="Budget factor γ", ylim=ranges[0])
    _stock_range(stock, result)
    stock.set_ylim(ranges[1])
    _finish([price, stock], ["Cost (thousands)", "Net stock (units)"], result.problem.periods)
    return fig


def frontier(studies: Mapping[str, Sequence[Simulation]], best: Simulation, title: str) -> Figure:
    """Mean cost against service: a line for each law of demand, and a point for each plan."""
    alt = "For each law of demand, a curve shows cost against service as the budget grows."
    fig, (ax,) = style.figure(title, alt, heights=(3.0,), legend_rows=2)
    for name, runs in studies.items():
        service, cost = [run.service for run in runs], [run.cost for run in runs]
        x, y = [100 * s.value for s in service], [c.value / 1000 for c in cost]
        wide, tall = [100 * s.half_width for s in service], [c.half_width / 1000 for c in cost]
        ax.errorbar(x, y, tall, wide, ".-", linewidth=1, label=style.plain(name))
    for run in next(iter(studies.values()))[::2]:
        place = (100 * run.service.value, run.cost.value / 1000)
        label = f"γ = {run.plan.problem.budget_factor:g}"
        ax.annotate(label, place, (7, -8), textcoords="offset points", fontsize=9)
    point = (100 * best.service.value, best.cost.value / 1000)
    ax.plot(*point, "*", markersize=11, color=style.OPTIMUM, label="best fixed plan, normal")
    ax.set(xlabel="Periods with no backlog (%)", ylabel="Mean cost (thousands)")
    ax.margins(0.1)
    style.legend(ax)
    return fig


def violations(studies: Mapping[str, Simulation], n: int, title: str) -> Figure:
    """How often class n is promised more than it demands under each law, beside the bound."""
    alt = "The simulated chance of promising too much, by period, and the bound on it."
    fig, (ax,) = style.figure(title, alt, legend_rows=2)
    first = next(iter(studies.values()))
    for (name, run), colour in zip(studies.items(), style.SERIES, strict=False):
        _share(ax, run.violations[n], colour, style.plain(name))
    _steps(ax, 100 * first.bound[n], label="Bertsimas–Sim bound", **_LIMIT)
    ax.set_ylabel("Promise above demand (% of runs)")
    style.period_axis(ax, first.problem.periods)
    style.legend(ax, 2)
    return fig
