"""The diagrams of chapter 1. They show at most eight plants, one for each colour."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planlib.book.figures.budget import feasible_region, plant_series, rounded
from planlib.budget import Plan, Problem
from planlib.budget._engine.promises import Promises
from planlib.budget.model import Fleet
from planlib.core.laws.kinds import Normal
from planlib.core.output import style
from planlib.core.output.style import Figure
from planlib.core.types import Array


def _varied(fleet: Fleet, others: Array, plant: int) -> Array:
    """A row of budgets for each step through one plant's range."""
    moves = np.arange(len(others)) == plant
    return np.where(moves, np.linspace(fleet.low, fleet.high, 101), others)


def margin_of(problem: Problem, order: int, budgets: Array) -> Array:
    """One order's slack for each row of budgets, under any distribution of demand."""
    means, variances = problem.fleet.totals(budgets)
    return problem.shares[order] * (means - Promises.of(problem).only([order]).required(variances))


def flow(problem: Problem) -> Figure:
    """From money through the plants to the orders."""
    fleet, series, orders = problem.fleet, plant_series(problem), problem.orders[:8]
    middle = 0.77 * max(len(series), len(orders))
    fig, ax = style.sketch(
        "The money is split before the yields are known",
        "Money flows to the plants, whose output goes into stock and must cover the orders.",
        height=middle,
    )
    style.box(ax, (0.75, middle), "Money")
    for i, (name, colour) in enumerate(series):
        y = middle * (2 - (2 * i + 1) / len(series))
        gain = f"{fleet.gain[i]:.2f}" if 0.1 <= fleet.gain[i] < 10 else rounded(fleet.gain[i])
        text = f"{gain} units per \\$\nsd {fleet.variation[i]:.0%} of mean"
        style.box(ax, (3.85, y), f"Plant {name:.12}\n{text}", colour)
        style.arrow(ax, (1.4, middle), (2.4, y))
        style.arrow(ax, (5.3, y), (6.05, middle + 0.5 * (y / middle - 1)))
    style.box(ax, (6.65, middle), "Stock", style.STOCK)
    for j, order in enumerate(orders):
        y = middle * (2 - (2 * j + 1) / len(orders))
        mean, sd = rounded(order.law.mean), order.law.sd
        size = f"{mean} ± {rounded(sd)}" if 0 < sd < np.inf else f"{mean} unit{'s' * (mean != '1')}"
        text = f"Day {order.due:g}\n{size}\n{100 * order.confidence:.9g}% target"
        style.box(ax, (8.85, y), text, style.DEMAND)
        style.arrow(ax, (7.25, middle), (7.85, y))
    return fig


def output_lines(problem: Problem) -> Figure:
    """Each plant's mean output against its budget, with two standard deviations either side."""
    fleet, series = problem.fleet, plant_series(problem)
    fig, panels = style.figure(
        "The mean and the sd of output both grow with the budget",
        "For each plant, a line of mean output within a band that is in proportion to it.",
        heights=(max(1.0, 2.2 / len(series)),) * len(series),
        legend_rows=0,
    )
    budgets = np.array([fleet.low, fleet.high])
    outputs = fleet.outputs(budgets)
    top = 1.05 * np.max(outputs * (1 + 2 * fleet.variation))
    for i, (ax, (name, colour)) in enumerate(zip(panels, series, strict=True)):
        x, mean = budgets[:, i], outputs[:, i]
        band = 2 * fleet.variation[i] * mean
        ax.fill_between(x, mean - band, mean + band, color=colour, alpha=0.25, linewidth=0)
        ax.plot(x, mean, "o-", color=colour, markersize=4)
        ax.text(0.02, 0.8, f"Plant {name}", transform=ax.transAxes, fontweight="bold")
        ax.set(ylim=(0, top or 1), xlim=(0, 1.12 * fleet.high.max() or 1))
    style.label(panels[0], "normal", (budgets[0, 0], outputs[0, 0]), (-4, 1))
    style.label(panels[0], "crash", (budgets[1, 0], outputs[1, 0]), (6, 0))
    panels[len(panels) // 2].set_ylabel("Output over the horizon, units")
    panels[-1].set_xlabel("Budget, \\$")
    return fig


def one_draw(plan: Plan) -> Figure:
    """Twenty equally likely paths of output, against cumulative demand."""
    due = np.array([order.due for order in plan.problem.orders])
    demand = plan.problem.cumulative.mean
    totals = Normal(plan.mean, plan.sd).ppf((np.arange(20) + 0.5) / 20)
    short = np.any(np.outer(totals, plan.problem.shares) < demand * (1 - 1e-9), axis=1)
    fig, (ax,) = style.figure(
        f"Output over time: {short.sum()} of 20 paths have a stockout",
        "Straight lines from the origin. Those with a stockout pass below mean cumulative demand.",
        heights=(2.3,),
    )
    kinds = (short, "stockout", style.SHORTAGE, "--"), (~short, "no stockout", style.PLAN, "-")
    for chosen, label, colour, line in kinds:
        for k, total in enumerate(totals[chosen]):
            ax.plot([0, due[-1]], [0, total], line, color=colour, lw=1, label=None if k else label)
    edges = [*due, 1.06 * due[-1]]
    ax.stairs(demand, edges, fill=True, color=style.DEMAND, alpha=0.4, label="cumulative demand")
    ax.set(xlabel="Day", ylabel="Output so far, units", xlim=(0, edges[-1]), ylim=(0, None))
    style.legend(ax)
    return fig


def margin(plan: Plan) -> Figure:
    """The parts of the first order's slack, on the density of output by its due date."""
    if not plan.sd:
        return style.remark(
            "Every plant's output is deterministic, so there is no density to draw."
        )
    share, order = plan.problem.shares[0], plan.problem.orders[0]
    output, demand = Normal(share * plan.mean, share * plan.sd), float(order.law.mean)
    mean, sure = float(output.mean), demand + float(margin_of(plan.problem, 0, plan.budgets))
    fig, (ax,) = style.figure(
        f"The mean output is {rounded(mean)}, and the dependable output is {rounded(sure)}",
        "A normal density. Arrows lead from its mean and from the order to the dependable output.",
        heights=(2.2,),
        legend_rows=0,
        left=0.2,
    )
    x = np.linspace(output.ppf(1e-5), output.ppf(1 - 1e-5), 400)
    bell = output.pdf(x) / output.pdf(mean)
    ax.plot(x, bell, color=style.PLAN)
    missed = bell * (1 - order.law.cdf(x))
    ax.fill_between(x, missed, where=missed > 0, color=style.SHORTAGE, alpha=0.5, linewidth=0)
    ax.vlines([sure, mean], 0, 1.15, style.PLAN, linewidth=1)
    ax.vlines(demand, 0, 0.75, style.LIMIT, "dashed")
    style.arrow(ax, (mean, 1.1), (sure, 1.1), "z standard deviations", style.PLAN)
    style.arrow(ax, (demand, 0.5), (sure, 0.5), colour=style.SHORTAGE)
    text = f"slack\n{rounded(sure - demand)}".replace("-", "−")
    style.label(ax, text, (min(sure, demand), 0.5), (-4, 0))
    style.label(ax, "dependable\noutput", (sure, 1.15), (-3, 1), style.PLAN)
    style.label(ax, "mean", (mean, 1.15), (3, 1), style.PLAN)
    style.label(ax, "order", (demand, 0.75), (0, 2))
    ax.set(xlabel=f"Output by day {order.due:g}, units", yticks=[], ylim=(0, 1.4))
    right = max(x[-1], 1.02 * demand, sure)
    ax.set_xlim(1.25 * min(sure, demand, mean - output.sd) - 0.25 * right, right)
    ax.spines["left"].set_visible(False)
    return fig


def touching(best: Plan) -> Figure:
    """The feasible budgets of the two plants furthest from a bound, and lines of equal cost."""
    fleet = best.problem.fleet
    room = np.minimum(best.budgets - fleet.low, fleet.high - best.budgets)
    widths = fleet.high - fleet.low
    pair = sorted(np.lexsort((widths, room))[-2:], key=lambda i: widths[i])
    if np.count_nonzero(widths) < 2:
        return style.remark("This figure needs two plants whose budgets can be chosen.")
    fig, (ax,) = style.figure(
        "The optimal cost line just touches the feasible region",
        "Three parallel lines of equal cost. The middle one touches the region at the optimum.",
        right=1.1,
    )
    feasible_region(ax, best, pair)
    x = np.array(ax.get_xlim())
    y = best.budgets[pair].sum() - x
    gap = max(fleet.high[pair[1]] - y[1], widths[pair[0]]) / 4
    for extra, verdict in (-gap, "too little"), (0, "just enough"), (gap, "too much"):
        if extra:
            ax.plot(x, y + extra, ":", color=style.LIMIT, linewidth=1)
        style.label(ax, f"${rounded(best.cost + extra)}\n{verdict}", (x[1], y[1] + extra), (4, 0))
    ax.set_ylim(y[1] - 1.5 * gap, y[1] + 4 * gap)
    style.legend(ax)
    return fig


def last_dollar(best: Plan) -> Figure:
    """The dependable output of a further dollar for the order with the least slack."""
    problem, fleet, series = best.problem, best.problem.fleet, plant_series(best.problem)
    order = min(range(len(problem.orders)), key=lambda j: margin_of(problem, j, best.budgets))
    step = 1e-5 * (fleet.high.max() or 1)

    def gains(budgets: Array, plants: int | slice) -> Array:
        nudge = step * np.eye(len(fleet.low))[plants]
        more, less = (margin_of(problem, order, budgets + sign * nudge) for sign in (1, -1))
        return (more - less) / (2 * step)

    last = gains(best.budgets, slice(None))
    free = last[(fleet.low + step < best.budgets) & (best.budgets < fleet.high - step)]
    level = len(free) > 1 and np.allclose(free, free[0], rtol=0.01)  # not so if two orders bind
    fig, (ax,) = style.figure(
        "Plants between their bounds have equal returns" if level else "Each plant's return",
        "A curve for each plant, with a dot at its optimal budget.",
        legend_rows=(len(series) + 2) // 3,
    )
    ax.update_datalim([(0, 0)])  # so that zero is on the axis
    for i, (name, colour) in enumerate(series):
        rows = _varied(fleet, best.budgets, i)
        ax.plot(rows[:, i], gains(rows, i), color=colour, label=f"plant {name}")
        ax.plot(best.budgets[i], last[i], "o", color=colour)
    if level:
        ax.axhline(free[0], color=style.LIMIT, linestyle="--", linewidth=1)
    ax.set(xlabel="The plant's budget, \\$", ylabel=f"Order {order + 1}: dependable units per \\$")
    ax.set_xlim(0, 1.1 * fleet.high.max() or 1)
    style.legend(ax)
    return fig


def hump(problem: Problem, sds: Sequence[float]) -> Figure:
    """The first order's slack against plant 1's budget, for several of its sds."""
    first, *others = problem.plants
    if first.normal_budget == first.crash_budget:
        return style.remark("Plant 1's budget cannot be chosen, so there is no curve to draw.")
    rows = _varied(problem.fleet, problem.fleet.high, 0)
    changed = {sd: replace(problem, plants=[replace(first, normal_sd=sd), *others]) for sd in sds}
    curves = {sd: margin_of(erratic, 0, rows) for sd, erratic in changed.items()}
    breaks = any(margins[-1] < 0 < margins.max() for margins in curves.values())
    fig, (ax,) = style.figure(
        f"More money for plant 1 {'can' if breaks else 'does not'} make a plan infeasible here",
        "For each sd, a curve of the slack against the budget. Below zero the target is missed.",
        heights=(2.3,),
        legend_rows=0,
        right=0.7,
    )
    for sd, margins in curves.items():
        ax.plot(rows[:, 0], margins, "o-", color=style.SERIES[0], markevery=[-1], clip_on=False)
        style.label(ax, f"sd {rounded(sd)}", (rows[-1, 0], margins[-1]), (7, 0))
    ax.axhline(0, color=style.LIMIT, linestyle="--", linewidth=1)
    bottom, top = ax.get_ylim()
    ax.set(xlim=rows[[0, -1], 0], ylim=(min(bottom, -0.15 * top), top))
    ax.axhspan(ax.get_ylim()[0], 0, color=style.SHORTAGE, alpha=0.12, linewidth=0)
    style.label(ax, "target missed", (rows[0, 0], ax.get_ylim()[0]), (6, 6))
    ax.set(xlabel="Budget of plant 1, \\$", ylabel="Slack of order 1, units")
    return fig
