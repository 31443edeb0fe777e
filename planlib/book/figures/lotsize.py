"""The figures of chapter 3."""

from collections.abc import Mapping

import numpy as np

from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array, Numbers
from planlib.lotsize import Decision, Problem, Simulation, simulate
from planlib.lotsize._engine.cycle import Cycle
from planlib.lotsize.model import capacity_in
from planlib.lotsize.plots import rule_colour


def amount(value: float) -> str:
    """Units or dollars as a whole number, or to two digits if they are few."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{round(value, 6) + 0:.2g}"


def _paths(ax: Axes, periods: Numbers, stock: Array, short: Numbers) -> None:
    dot = "." if len(periods) == 1 else ""
    for fails, colour, label in (
        (False, style.STOCK, "no stockout"),
        (True, style.SHORTAGE, "stockout"),
    ):
        lines = ax.plot(periods, stock[short == fails].T, c=colour, lw=0.8, alpha=0.7, marker=dot)
        for line in lines[:1]:
            line.set_label(label)


def stock_paths(simulation: Simulation, planned: Numbers) -> Figure:
    """Simulated closing stocks beside those that the nominal plan predicts."""
    stock, periods = simulation.stock, np.arange(1, len(planned) + 1)
    short: Numbers = (stock < 0).any(axis=1)
    fig, (ax,) = style.figure(
        f"The nominal plan has a stockout in {short.mean():.0%} of the runs",
        "Closing stock by period for 40 demand paths, beside the stock that the plan predicts.",
    )
    _paths(ax, periods, stock[:40], short[:40])
    ax.plot(periods, planned, "o-", color=style.NAIVE, lw=3, mec=style.LIMIT, label="planned")
    ax.axhline(0, color=style.LIMIT, ls="--", lw=1)
    ax.set_ylabel("Closing stock (units)")
    style.period_axis(ax, simulation.problem.periods)
    style.legend(ax)
    return fig


def lot(problem: Problem, quantity: float) -> Figure:
    """Stock paths when one lot must last to the horizon, and the parts of its expected cost."""
    level, count = problem.initial_inventory + quantity, problem.horizon
    owed = problem.cumulative.loss(level)
    making = (quantity > 0) * problem.setup_cost[0] + problem.unit_cost[0] * quantity
    holding = problem.holding_cost @ (level - problem.cumulative.mean + owed)
    parts = np.array([making, holding, problem.backlog_cost @ owed]) / count
    fig, (top, bottom) = style.figure(
        f"A lot of {quantity:g} is expected to cost ${amount(parts.sum())} a period",
        "Stock along 40 demand paths, and the cost of production, holding and backlog as one bar.",
        heights=(1.7, 0.35),
        sharex=False,
    )
    stock = simulate(problem, lambda t, _: quantity * (t == 0), runs=40, seed=1).stock
    paths, short = np.insert(stock, 0, level, axis=1), (stock < 0).any(axis=1)
    _paths(top, np.arange(count + 1), paths, short)
    top.axhline(0, color=style.LIMIT, ls="--", lw=1)
    top.set(xlabel="End of period", ylabel="Stock (units)", ylim=(-250, 420))
    top.set_xticks(range(count + 1))
    colours = {"production": style.PLAN, "holding": style.STOCK, "backlog": style.SHORTAGE}
    for name, part, left in zip(colours, parts, parts.cumsum() - parts, strict=True):
        bottom.barh(0, part, left=left, color=colours[name], label=name)
    bottom.set(xlabel="Expected cost per period (dollars)", xlim=(0, 800), yticks=[])
    style.legend(top)
    style.legend(bottom)
    return fig


def cost_curves(decision: Decision, highest: float) -> Figure:
    """The expected cost per period of each cycle length against the order-up-to level."""
    problem, table = decision.problem, decision.candidates
    stock = np.array([problem.initial_inventory])
    levels = np.linspace(stock[0], highest, 200)
    costs = Cycle(problem).costs(stock, np.tile(levels, (problem.horizon, 1)))
    cheapest, reach = table.cost.idxmin(), stock[0] + capacity_in(problem, 0)
    title = f"Cycle length {cheapest} has the least expected cost per period"
    title += ". Only some lengths are drawn" * (len(table) > 6)
    fig, (ax,) = style.figure(
        title if decision.eligible else "No cycle length is eligible, so nothing is produced",
        "Convex curves for up to seven cycle lengths, with a dot at the best feasible level.",
        legend_rows=3,
    )
    for cover in sorted({cheapest, *np.linspace(1, len(table), 6).round().astype(int)}):
        (line,) = ax.plot(levels, costs[cover - 1], label=f"n = {cover}")
        ax.plot(table.level[cover], table.cost[cover], "o", color=line.get_color())
    ax.axhline(decision.idle_cost, color=style.NAIVE, label="not producing")
    if reach <= highest:
        ax.axvline(reach, color=style.LIMIT, ls="--", label="stock + capacity")
    ax.set(xlabel="Order-up-to level (units)", ylabel="Expected cost per period (dollars)")
    top = max(1.4 * decision.idle_cost, 1.1 * table.cost.max())
    ax.set_ylim(0.8 * min(costs.min(), decision.idle_cost), top or 1)
    style.legend(ax)
    return fig


def exceedance(decision: Decision, curves: Mapping[int, tuple[Array, Array]]) -> Figure:
    """By cycle length, the probability of exceeding a cost; `curves` has costs and their cdf."""
    risks = decision.candidates.risk
    fig, (ax,) = style.figure(
        f"At G⁰ = {decision.idle_cost:,.0f}, cycle length {risks.idxmin()} is least risky",
        "The probability that the cost per period exceeds each value, on a logarithmic scale.",
        heights=(3.0,),
    )
    for cover, (costs, cdf) in curves.items():
        (line,) = ax.plot(costs, 100 * (1 - cdf), label=f"n = {cover}")
        ax.plot(decision.idle_cost, 100 * risks[cover], "o", color=line.get_color())
    ax.axvline(decision.idle_cost, color=style.NAIVE, label="G⁰")
    (costs, first), (others, last) = curves[min(curves)], curves[max(curves)]
    for k in np.flatnonzero(np.diff(first > np.interp(costs, others, last)))[-1:]:
        place, arrow = (costs[k], 100 * (1 - first[k])), {"arrowstyle": "->"}
        ax.annotate("curves cross", place, (10, 45), textcoords="offset points", arrowprops=arrow)
    ax.set(yscale="log", ylim=(2, 105), xlim=(200, 1400))
    ax.set_yticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
    ax.minorticks_off()
    ax.set(xlabel="Cost per period (dollars)", ylabel="Probability of a higher cost (%)")
    style.legend(ax, 4)
    return fig


def gaps(mean: Mapping[str, Numbers], tail: Mapping[str, Numbers], title: str) -> Figure:
    """Each rule's excess over the optimal policy in mean cost and in CVaR, problem by problem."""
    fig, panels = style.figure(
        title,
        "For each rule, a dot for each problem and a bar at their average.",
        heights=(0.4 * len(mean),) * 2,
        legend_rows=0,
        left=0.5 + 0.07 * max(map(len, mean)),
        sharex=False,
    )
    for ax, measure, word in zip(panels, (mean, tail), ("Mean cost", "CVaR"), strict=True):
        for row, (name, shares) in enumerate(measure.items()):
            values, colour = 100 * np.asarray(shares), rule_colour(name)
            ax.plot(values, np.full(len(values), row), "o", color=colour, ms=5, alpha=0.6)
            ax.plot(values.mean(), row, "|", color=style.LIMIT, ms=14, mew=2)
        ax.axvline(0, color=style.OPTIMUM)
        ax.set_yticks(range(len(measure)), [style.plain(name) for name in measure])
        ax.set(ylim=(len(measure) - 0.5, -0.5), xlabel=f"{word} above optimal (%)")
    return fig


def trade_offs(mean: Numbers, tail: Numbers, example: tuple[float, float] | None) -> Figure:
    """The rule's extra mean cost and CVaR over the optimal policy's, problem by problem."""
    mean, tail = 100 * np.asarray(mean), 100 * np.asarray(tail)
    fig, (ax,) = style.figure(
        f"The rule has a lower CVaR than the optimal policy in {np.sum(tail < 0)} of "
        f"{len(tail)} other problems",
        "The rule's extra mean cost against its extra CVaR, with a dot for each problem.",
    )
    ax.plot(mean, tail, "o", color=style.PLAN, alpha=0.6, label="other problems")
    if example:
        ax.plot(*np.multiply(100, example), "*", color=style.LIMIT, ms=12, label="our example")
    ax.axhline(0, color=style.OPTIMUM)
    ax.set(xlabel="Mean cost above optimal (%)", ylabel="CVaR above optimal (%)")
    ax.set_xlim(left=min(0, 1.5 * ax.dataLim.x0))
    style.legend(ax)
    return fig
