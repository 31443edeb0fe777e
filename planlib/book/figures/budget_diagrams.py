"""The diagrams of chapter 1. They are laid out for its three plants and two fixed orders."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from planlib.book.figures.budget import feasible_region
from planlib.budget import Plan, Problem
from planlib.budget.model import Fleet
from planlib.core import style
from planlib.core.laws import Normal
from planlib.core.style import Figure
from planlib.core.types import Array


def _varied(fleet: Fleet, others: Array, plant: int) -> tuple[Array, Array, Array]:
    """One plant's budgets over its range, with the total mean and variance that they give."""
    budgets = np.tile(others, (101, 1))
    budgets[:, plant] = np.linspace(fleet.low[plant], fleet.high[plant], 101)
    return budgets[:, plant], *fleet.totals(budgets)


def flow(problem: Problem) -> Figure:
    """From money through the plants to the orders."""
    fig, ax = style.sketch(
        "The money is split before the yields are known",
        "Money flows to three plants, whose uncertain output must cover two orders.",
        height=2.3,
    )
    fleet = problem.fleet
    style.box(ax, (0.75, 2.3), "Money")
    for i, y in enumerate((3.85, 2.3, 0.75)):
        text = f"{fleet.gain[i]:.2f} units a dollar\noutput ± {fleet.variation[i]:.0%}"
        style.box(ax, (3.85, y), f"Plant {i + 1}\n{text}", style.SERIES[i])
        style.arrow(ax, (1.4, 2.3), (2.4, y))
        style.arrow(ax, (5.3, y), (6.05, 2.3 + 0.25 * (y - 2.3)))
    style.box(ax, (6.65, 2.3), "Stock", style.STOCK)
    for order, y, side in zip(problem.orders, (3.7, 0.9), (1, -1), strict=True):
        text = f"Day {order.due:g}\n{order.demand:g} units\n{order.confidence:.1%} sure"
        style.box(ax, (8.85, y), text, style.DEMAND)
        style.arrow(ax, (7.25, 2.3 + 0.15 * side), (7.9, y - 0.55 * side))
    return fig


def output_lines(problem: Problem) -> Figure:
    """Each plant's mean output against its budget, with two standard deviations either side."""
    fig, panels = style.figure(
        "Money buys mean output, and spread in proportion",
        "For each plant, a rising line within a band that widens. Plant 1 has the steepest line "
        "and much the widest band.",
        heights=(1.0, 1.0, 1.0),
        legend_rows=0,
    )
    fleet = problem.fleet
    budgets = np.array([fleet.low, fleet.high])
    outputs = fleet.outputs(budgets)
    top = 1.05 * np.max(outputs * (1 + 2 * fleet.variation))
    for i, ax in enumerate(panels):
        x, mean, colour = budgets[:, i], outputs[:, i], style.SERIES[i]
        spread = 2 * fleet.variation[i] * mean
        ax.fill_between(x, mean - spread, mean + spread, color=colour, alpha=0.25, linewidth=0)
        ax.plot(x, mean, "o-", color=colour, markersize=4)
        ax.text(0.02, 0.8, f"Plant {i + 1}", transform=ax.transAxes, fontweight="bold")
        ax.set(ylim=(0, top), xlim=(0, 1.04 * fleet.high.max()))
    style.label(panels[0], "normal", (budgets[0, 0], outputs[0, 0]), (-4, 1))
    style.label(panels[0], "crash", (budgets[1, 0], outputs[1, 0]), (6, 0))
    panels[1].set_ylabel("Output over the horizon, units")
    panels[2].set_xlabel("Budget, \\$")
    return fig


def one_draw(plan: Plan) -> Figure:
    """Twenty equally likely paths of output, against cumulative demand."""
    due = np.array([order.due for order in plan.problem.orders])
    demand = plan.problem.cumulative.mean
    totals = Normal(plan.mean, plan.sd).ppf((np.arange(20) + 0.5) / 20)
    short = np.any(np.outer(totals, plan.problem.shares) < demand, axis=1)
    fig, (ax,) = style.figure(
        f"One draw fixes the whole path: {short.sum()} of 20 miss an order",
        "Straight lines fan out from the origin. The lower ones run into the staircase of demand.",
        heights=(2.3,),
    )
    paths = [ax.plot([0, due[-1]], [0, total], linewidth=1)[0] for total in totals]
    for path, misses in zip(paths, short, strict=True):
        path.set(color=style.SHORTAGE if misses else style.PLAN, linestyle="--" if misses else "-")
    paths[0].set_label("misses")
    paths[-1].set_label("covers both")
    edges = [*due, 1.06 * due[-1]]
    ax.stairs(demand, edges, fill=True, color=style.DEMAND, alpha=0.4, label="cumulative demand")
    ax.set(xlabel="Day", ylabel="Output so far, units", xlim=(0, edges[-1]), ylim=(0, None))
    style.legend(ax)
    return fig


def margin(plan: Plan) -> Figure:
    """The parts of the first order's margin, on the bell curve of output by its due date."""
    share, order = plan.problem.shares[0], plan.problem.orders[0]
    output = Normal(share * plan.mean, share * plan.sd)
    mean, sure = float(output.mean), float(output.ppf(1 - order.confidence))
    fig, (ax,) = style.figure(
        f"A mean of {mean:.0f} units, but only {sure:.0f} can be counted on",
        "A bell curve. An arrow leads from its mean to a point far in its left tail, "
        "which falls short of the order.",
        heights=(2.2,),
        legend_rows=0,
        left=0.2,
    )
    x = np.linspace(output.ppf(1e-5), output.ppf(1 - 1e-5), 400)
    bell = output.pdf(x) / output.pdf(mean)
    ax.plot(x, bell, color=style.PLAN)
    ax.fill_between(x, bell, where=x <= order.demand, color=style.SHORTAGE, alpha=0.5, linewidth=0)
    ax.vlines([sure, mean], 0, 1.15, style.PLAN, linewidth=1)
    ax.vlines(order.demand, 0, 0.75, style.LIMIT, "dashed")
    style.arrow(ax, (mean, 1.1), (sure, 1.1), "z standard deviations", style.PLAN)
    style.arrow(ax, (order.demand, 0.5), (sure, 0.5), colour=style.SHORTAGE)
    style.label(ax, f"margin\n{sure - order.demand:.0f}".replace("-", "−"), (sure, 0.5), (-4, 0))
    style.label(ax, "dependable\noutput", (sure, 1.15), (-3, 1), style.PLAN)
    style.label(ax, "mean", (mean, 1.15), (3, 1), style.PLAN)
    style.label(ax, "order", (order.demand, 0.75), (0, 2))
    ax.set(xlabel=f"Output by day {order.due:g}, units", yticks=[], ylim=(0, 1.4))
    ax.set_xlim(mean - 1.6 * (mean - sure), x[-1])
    ax.spines["left"].set_visible(False)
    return fig


def touching(best: Plan) -> Figure:
    """The feasible budgets of plants 1 and 3, and three lines of equal cost."""
    fig, (ax,) = style.figure(
        "Lower the cost line until it only touches the region",
        "Three parallel lines of equal cost. The highest crosses the feasible region, the middle "
        "one touches it at the optimum, and the lowest misses it.",
        heights=(2.6,),
        legend_rows=0,
    )
    feasible_region(ax, best)
    first = np.array(ax.get_xlim())
    for cost in 780.0, 880.0:
        ax.plot(first, cost - best.budgets[1] - first, ":", color=style.LIMIT, linewidth=1)
    for cost, verdict in (780, "too little"), (best.cost, "just enough"), (880, "too much"):
        at = first[1], cost - best.budgets[1] - first[1]
        style.label(ax, f"${cost:.0f}\n{verdict}", at, (4, 0))
    style.label(ax, "both promises kept", (185, 415), (0, 0), style.PLAN)
    style.label(ax, "optimum", best.budgets[[0, 2]], (-2, -4), style.PLAN)
    ax.set(ylim=(160, None), position=ax.get_position().shrunk(0.8, 1))
    return fig


def last_dollar(best: Plan) -> Figure:
    """The dependable output of a further dollar, as each plant's budget moves from the optimum."""
    fig, (ax,) = style.figure(
        "Plants 1 and 3 stop at the same level, and plant 2 runs out of room above it",
        "What a further dollar buys falls steeply at plant 1 and gently at plants 2 and 3. "
        "A level line passes through the optimal budgets of plants 1 and 3.",
        legend_rows=0,
    )
    fleet, share = best.problem.fleet, best.problem.shares[0]
    z = special.ndtri(best.problem.orders[0].confidence)

    def net(i: int, budget: Array, variance: Array | float) -> Array:
        output = fleet.base[i] + fleet.gain[i] * (budget - fleet.low[i])
        lost = z * fleet.variation[i] ** 2 * output / np.sqrt(variance)
        return share * fleet.gain[i] * (1 - lost)

    for i, colour in enumerate(style.SERIES[:3]):
        budgets, _, variances = _varied(fleet, best.budgets, i)
        gains = net(i, budgets, variances)
        ax.plot(budgets, gains, color=colour, label=f"plant {i + 1}")
        ax.plot(best.budgets[i], net(i, best.budgets[i], best.sd**2), "o", color=colour)
        style.label(ax, f"plant {i + 1}", (budgets[-1], gains[-1]), (0, -6) if i == 2 else (7, 0))
    level = float(net(0, best.budgets[0], best.sd**2))
    ax.axhline(level, color=style.LIMIT, linestyle="--", linewidth=1)
    ax.set(xlabel="The plant's budget, \\$", ylabel="Dependable units per further dollar")
    ax.set(xlim=(0, 1.1 * fleet.high.max()), ylim=(0, None))
    return fig


def hump(problem: Problem, sds: Sequence[float]) -> Figure:
    """The first order's margin against plant 1's budget, for several of its spreads."""
    fig, (ax,) = style.figure(
        "Money for an erratic plant can break the promise",
        "Three curves of the margin. The highest rises throughout, the middle one rises above zero "
        "and falls below it, and the lowest never reaches zero.",
        heights=(2.3,),
        legend_rows=0,
        right=0.7,
    )
    z, order = special.ndtri(problem.orders[0].confidence), problem.orders[0].demand
    for sd in sds:
        plants = [replace(problem.plants[0], normal_sd=sd), *problem.plants[1:]]
        fleet = replace(problem, plants=plants).fleet
        budgets, means, variances = _varied(fleet, fleet.high, 0)
        margins = problem.shares[0] * (means - z * np.sqrt(variances)) - order
        ax.plot(budgets, margins, "o-", color=style.SERIES[0], markevery=[-1], clip_on=False)
        style.label(ax, f"sd {sd:g}", (budgets[-1], margins[-1]), (7, 0))
    ax.set(xlim=budgets[[0, -1]], ylim=ax.get_ylim())
    ax.axhspan(ax.get_ylim()[0], 0, color=style.SHORTAGE, alpha=0.12, linewidth=0)
    ax.axhline(0, color=style.LIMIT, linestyle="--", linewidth=1)
    style.label(ax, "promise broken", (budgets[0], ax.get_ylim()[0]), (6, 6))
    ax.set(xlabel="Budget of plant 1, \\$", ylabel="Margin of order 1, units")
    return fig
