"""The figures of chapter 2."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from planlib.core.estimates import Estimate
from planlib.core.output import style
from planlib.core.output.display import readable
from planlib.core.output.style import Figure
from planlib.core.types import Array
from planlib.robust import Plan, Problem, Simulation, Stage
from planlib.robust._engine.tangents import spread_tangents, tangent
from planlib.robust.plots import LIMIT_LINE, chances, finish, steps, stock_range

NO_CURVE = "A clearing function needs a lead time above zero and a limited capacity."


def at_top_capacity(stage: Stage) -> Stage:
    """The stage at its largest limited capacity, or at 0: a figure has room for one curve."""
    return replace(stage, capacity=np.max(stage.capacity, where=stage.capacity < np.inf, initial=0))


def common_range(extremes: Sequence[Figure], panel: int) -> tuple[float, float]:
    """The y range that holds a panel of all these figures, to keep an explorer's axis still."""
    lows, highs = zip(*(fig.axes[panel].get_ylim() for fig in extremes), strict=True)
    return min(lows), max(highs)


def queue(stage: Stage, utilization: Array, wip: Mapping[str, Estimate], title: str) -> Figure:
    """Simulated WIP by utilisation, for each named queue, against the stage's curve."""
    alt = "Output rises with average work in process and flattens below capacity."
    fig, (ax,) = style.figure(title, alt, legend_rows=2)
    loads = np.linspace(0, 1.05 * max(seen.high.max() for seen in wip.values()), 200)
    curve = stage.capacity * loads / (stage.curvature + loads)
    ax.plot(loads, curve, color=style.PLAN, label="clearing function")
    ax.axhline(stage.capacity, label="capacity", **LIMIT_LINE)
    for (name, seen), marker, colour in zip(wip.items(), "os^", style.SERIES[1:], strict=False):
        output = stage.capacity * utilization
        ax.errorbar(seen.value, output, 0, seen.half_width, marker, c=colour, ms=4, label=name)
    ax.set(xlabel="Average WIP (units)", ylabel="Output (units a period)", xlim=0, ylim=0)
    style.legend(ax, 2)
    return fig


def clearing(result: Plan, tangents: int) -> Figure:
    """The clearing function under some of its tangents, with the plan's periods on it."""
    stage = at_top_capacity(result.problem.stage)
    free_flow = stage.lead_time * stage.capacity
    if free_flow == 0:
        return style.remark(f"{NO_CURVE} Without one there are no tangents to draw.")
    on_curve = np.full(len(result.wip), result.problem.stage.capacity) == stage.capacity
    dots = result.average_wip[on_curve], result.production[on_curve]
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
    curve.plot(loads[[0, -1]], lines[[0, -1]], color=style.ALTERNATIVE, linewidth=1)
    curve.grid(visible=False)  # or its lines would pass for tangents
    curve.lines[0].set_label("tangents")
    curve.plot(loads, stage.output(loads), color=style.PLAN, linewidth=2, label="output")
    corners = [0, free_flow, loads[-1]], [0, stage.capacity, stage.capacity]
    curve.plot(*corners, label="no congestion", **LIMIT_LINE)
    curve.plot(*dots, "o", ms=4, color=style.LIMIT, label="plan")
    curve.lines[-1].set_clip_on(dots[0].max() > loads[-1])
    curve.set(xlim=(0, loads[-1]), ylim=(0, 1.15 * stage.capacity))
    gap.fill_between(loads, excess, color=style.ALTERNATIVE, linewidth=0)
    gap.set(xlabel="Average WIP (units)", ylim=(0, max(0.12 * stage.capacity, excess.max())))
    finish([curve, gap], ["Units a period", "Gap (units)"])
    return fig


def protection(problem: Problem) -> Figure:
    """The protection and the worst case, over paths of demand that is uniform in its range."""
    worst = replace(problem, budget_factor=len(problem.periods)).protection
    if np.count_nonzero(problem.variability * problem.sd) < 2:
        return style.remark("Deviations can cancel only if two or more weeks are uncertain.")
    fig, (ax,) = style.figure(
        f"Deviations partly cancel: the protection reaches {problem.protection[-1]:,.0f} units, "
        f"and the full worst case {worst[-1]:,.0f}",
        "Random paths of the cumulative deviation stay inside the worst case.",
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
    finish([ax], ["Cumulative deviation (units)"], problem.periods)
    return fig


def congestion(free: Plan, loaded: Plan, title: str) -> Figure:
    """The plans without and with congestion, quantity by quantity."""
    alt = "Four panels compare releases, production, average work in process and net stock."
    fig, panels = style.figure(title, alt, heights=(1.0,) * 4, left=1.0)
    for ax, field in zip(
        panels, ("releases", "production", "average_wip", "inventory"), strict=True
    ):
        first = ax is panels[0]
        steps(ax, getattr(free, field), color=style.NAIVE, label="no congestion" * first)
        steps(ax, getattr(loaded, field), color=style.PLAN, label="congestion" * first)
    labels = [f"{name}\n(units)" for name in ("Releases", "Production", "Average WIP", "Net stock")]
    finish(panels, labels, loaded.problem.periods)
    return fig


def price_of_robustness(
    result: Plan,
    factors: Sequence[float],
    costs: Sequence[Sequence[float]],
    ranges: Sequence[tuple[float, float] | None],
) -> Figure:
    """A plan on the curves of cost by budget factor, without and with congestion, and its stock.

    `factors` starts at 0. `ranges` fixes the axes of the cost, in thousands, and of the stock.
    """
    base = costs[1][0]
    rise = readable(result.cost / base - 1, ".0%") if base > 1e-6 else readable(result.cost, ",.0f")
    fig, (price, stock) = style.figure(
        f"At this budget factor, the worst-case cost is {rise} above the cost of the nominal plan",
        "One panel shows the cost by budget factor, the other the range of net stock by period.",
        heights=(2.0, 1.3),
        sharex=False,
    )
    free, loaded = np.divide(costs, 1000)
    price.plot(factors, free, color=style.NAIVE, linewidth=3.5, label="no congestion")
    price.plot(factors, loaded, color=style.PLAN, label="congestion")
    price.plot(result.problem.budget_factor, result.cost / 1000, "o", color=style.PLAN)
    price.set(xlabel="Budget factor γ", ylim=ranges[0])
    stock_range(stock, result)
    stock.set_ylim(ranges[1])
    finish([price, stock], ["Cost (thousands)", "Net stock (units)"], result.problem.periods)
    return fig


def frontier(studies: Mapping[str, Sequence[Simulation]], best: Simulation, title: str) -> Figure:
    """Mean cost against service: a line for each distribution, and a point for each plan."""
    if not best.problem.sd.any():
        return style.remark("Demand is deterministic, so every budget factor gives the same plan.")
    alt = "For each distribution, a curve shows cost against service as the budget factor grows."
    fig, (ax,) = style.figure(title, alt, heights=(3.0,), legend_rows=2)
    for name, runs in studies.items():
        service, cost = [run.service for run in runs], [run.cost for run in runs]
        x, y = [100 * s.value for s in service], [c.value / 1000 for c in cost]
        wide, tall = [100 * s.half_width for s in service], [c.half_width / 1000 for c in cost]
        ax.errorbar(x, y, tall, wide, ".-", linewidth=1, label=style.plain(name))
    for run in next(iter(studies.values()))[::2]:
        place = (100 * run.service.value, run.cost.value / 1000)
        label = f"γ = {run.plan.problem.budget_factor:g}"
        offset = (7, -8) if place[0] > 90 else (-30, 8)  # beside the steep part, above the flat
        ax.annotate(label, place, offset, textcoords="offset points")
    point = (100 * best.service.value, best.cost.value / 1000)
    ax.plot(*point, "*", markersize=11, color=style.OPTIMUM, label="best static plan, normal")
    ax.set(xlabel="Periods with no backlog (%)", ylabel="Mean cost (thousands)")
    ax.margins(0.1)
    style.legend(ax)
    return fig


def violations(studies: Mapping[str, Simulation], n: int, title: str) -> Figure:
    """How often class n's accepted orders exceed its demand in each study, beside the bound."""
    alt = "The simulated chance that accepted orders exceed demand, by period, and its bound."
    fig, (ax,) = style.figure(title, alt, legend_rows=2)
    first = next(iter(studies.values()))
    for (name, run), colour in zip(studies.items(), style.SERIES, strict=False):
        chances(ax, run.violations[n], colour, style.plain(name))
    steps(ax, 100 * first.bound[n], label="Bertsimas–Sim bound", **LIMIT_LINE)
    ax.set_ylabel("Accepted > demand (% of runs)")
    style.period_axis(ax, first.problem.periods)
    style.legend(ax, 2)
    return fig
