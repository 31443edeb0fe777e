"""The diagrams of chapter 2, which explain an idea with the model's own numbers."""

import numpy as np

from planlib.book.figures.robust import NO_CURVE, at_top_capacity
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.robust import Problem, Stage
from planlib.robust.model import by_period, protection
from planlib.robust.plots import LIMIT_LINE


def _point(ax: Axes, text: str, place: tuple[float, float], offset: tuple[float, float]) -> None:
    """A dot, with a note that stands `offset` points away."""
    ax.plot(*place, "o", color=style.LIMIT, clip_on=False)
    line = {"arrowstyle": "-", "color": style.LIMIT, "linewidth": 0.6}
    ax.annotate(text, place, offset, textcoords="offset points", va="center", arrowprops=line)


def flow(problem: Problem) -> Figure:
    """Releases, WIP, production, stock and demand, with the first period's costs."""
    stage = problem.stage
    rate = {name: values[0] for name, values in by_period(stage, len(problem.mean)).items()}
    holding, backlog = rate["holding_cost"], rate["backlog_cost"]
    fig, ax = style.sketch(
        "The planner sets the releases; the stage limits production; the customers set demand",
        "Releases flow into work in process, production moves it to stock, and demand takes it.",
        height=1.6,
    )
    style.box(ax, (2.85, 2.2), f"Work in\nprocess\n{stage.initial_wip:g} units", style.STOCK)
    style.box(ax, (7.15, 2.2), f"Finished\nstock\n{stage.initial_inventory:g} units", style.STOCK)
    style.arrow(ax, (0.1, 2.2), (1.95, 2.2), "releases", style.PLAN)
    style.arrow(ax, (3.75, 2.2), (6.3, 2.2), "production", style.PLAN)
    style.arrow(ax, (8.05, 2.2), (9.9, 2.2), "demand", style.DEMAND)
    for x, y, text in (
        (1, 2.05, f"{rate['release_cost']:g} a unit"),
        (5, 2.05, f"{rate['production_cost']:g} a unit"),
        (9, 2.05, "uncertain"),
        (2.85, 1.3, f"{rate['wip_cost']:g} a unit a week\nto hold; slower\nwhen congested"),
        (7.15, 1.3, f"{holding:g} a unit a week\nto hold, and\n{backlog:g} for backlog"),
    ):
        ax.text(x, y, text, ha="center", va="top")
    return fig


def kink(stage: Stage) -> Figure:
    """The line of Little's law, the clearing function, and the lower of the two."""
    stage = at_top_capacity(stage)
    capacity, output = stage.capacity, stage.capacity * (stage.critical_utilization or 0)
    if stage.lead_time * output == 0:
        return style.remark(f"{NO_CURVE} A kink also needs a critical utilisation above zero.")
    fig, (ax,) = style.figure(
        f"Above {output:g} units a week, each further unit of work in process adds less output",
        "Output follows a straight line up to a kink, and then a curve that stays below capacity.",
        legend_rows=0,
    )
    span = 0.8 * stage.lead_time * capacity
    wip = np.linspace(0, 3 * span, 241)
    line, curve = wip / stage.lead_time, capacity * wip / (stage.curvature + wip)
    ax.fill_between(wip, stage.output(wip), color=style.PLAN, alpha=0.12, linewidth=0)
    ax.plot(wip, line, ":", color=style.NAIVE, linewidth=2, label="line")
    ax.plot(wip, curve, ":", color=style.ALTERNATIVE, linewidth=2, label="curve")
    ax.plot(wip, stage.output(wip), color=style.PLAN, linewidth=2.5, label="output")
    ax.axhline(capacity, **LIMIT_LINE)
    load = stage.lead_time * output
    _point(ax, f"kink: {load:g} in process,\n{output:g} finished", (load, output), (22, -32))
    ax.text(1.45 * span, 1.08 * capacity, "line: a fixed lead time")
    ax.text(0.06 * span, np.interp(0.9 * span, wip, curve) + 0.04 * capacity, "curve: a queue")
    ax.text(0.06 * span, 1.02 * capacity, "capacity")
    ax.text(1.5 * span, 0.2 * capacity, "feasible output")
    ax.set(xlabel="Average WIP (units)", ylabel="Output (units a week)")
    ax.set(xlim=(0, wip[-1]), ylim=(0, 1.2 * capacity))
    ax.grid(visible=False)
    return fig


def budget_set(deviations: tuple[float, float], budget: float) -> Figure:
    """The demands of two periods that a budget between 1 and 2 allows. The first varies more."""
    (wide, high), worst = deviations, protection(deviations, budget)[-1]
    if high == 0:
        return style.remark("This picture needs two weeks in which demand is uncertain.")
    fig, (ax,) = style.figure(
        f"A budget of uncertainty of {budget:g} excludes the corners: the largest total is "
        f"{worst:g} units, not {wide + high:g}",
        "An octagon lies inside a rectangle, and a line of equal total demand touches one corner.",
        heights=(2.3,),
        legend_rows=0,
    )
    turns = np.array([1, 1j, -1, -1j])[:, None]  # a quarter of the outline, turned four times
    square, cut = turns * (1 + 1j), turns * [1 + (budget - 1) * 1j, budget - 1 + 1j]
    for corners, name, look in (
        (square, "ranges", {"fill": False, "edgecolor": style.ALTERNATIVE}),
        (cut, "budget", {"facecolor": (style.PLAN, 0.15), "edgecolor": style.PLAN}),
    ):
        ax.fill(wide * corners.real.ravel(), high * corners.imag.ravel(), label=name, lw=2, **look)
    heights = np.array([-0.3, 1.5]) * high
    ax.plot(worst - heights, heights, color=style.SHORTAGE, label="total")
    _point(ax, "worst case", (wide, worst - wide), (-80, -12))
    _point(ax, "forecast", (0, 0), (-55, 0))
    ax.text(worst - heights[1] + 0.2 * wide, 1.3 * high, f"total = {worst:g}")
    ax.text(-wide, 1.1 * high, "the two ranges")
    ax.text(0, -0.7 * high, "uncertainty set", ha="center")
    ax.set(xlabel="A busy week: demand minus mean (units)", ylabel="A quieter week (units)")
    ax.set(xlim=(-1.2 * wide, 1.5 * wide), ylim=(-1.25 * high, 1.6 * high))
    ax.grid(visible=False)
    return fig


def waterline(problem: Problem, week: int) -> Figure:
    """The deviations up to a week, largest first, with its protection as an area."""
    deviations, budget = problem.variability * problem.sd[:week], problem.budgets[week - 1]
    if not deviations.any():
        return style.remark(f"Demand has no range up to week {week}, so the protection is zero.")
    order = np.argsort(-deviations, kind="stable")
    bars, places = deviations[order], np.arange(week)
    level, taken = np.append(bars, 0)[int(budget)], np.clip(budget - places, 0, 1)
    fig, (ax,) = style.figure(
        f"Week {week}'s protection is the blue area: {problem.protection[week - 1]:.1f} units",
        "Bars stand in order of height. The budget takes the first ones, and a waterline at "
        "the height of the last one splits them into a rectangle and the parts above the line.",
        heights=(2.2,),
        legend_rows=0,
    )
    tips = np.maximum(bars - level, 0)
    ax.bar(places, bars, 1, color="#DDDDDD", label="deviations", align="edge", ec="white")
    ax.bar(places, level, taken, color=style.STOCK, label="under water", align="edge")
    ax.bar(places, tips, 1, level, color=style.PLAN, label="above water", align="edge", ec="white")
    ax.axhline(level, label="waterline", **LIMIT_LINE)
    ax.vlines(budget, 0, 1.1 * bars[0], color=style.LIMIT, linewidth=1, label="budget")
    shift = (4, 1) if budget < week / 2 else (-4, 1)  # to the side that has room
    style.label(ax, f"the budget Γ = {budget:.2f} ends here", (budget, bars[0]), shift)
    shift = (-1, 3) if level < 0.85 * bars[0] else (-1, -3)  # clear of the budget's label
    style.label(ax, f"waterline ξ = {level:g}", (week, level), shift)
    ax.text(budget / 2, level / 2, f"Γ × ξ = {budget * level:.1f}", ha="center", va="center")
    for place in places[tips > 0]:
        middle = place + 0.5, level + tips[place] / 2
        ax.text(*middle, f"ζ\n{tips[place]:g}", ha="center", va="center", color="white")
    ax.set_xticks(places + 0.5, map(str, order + 1))
    ax.set(xlabel="Week, in order of deviation", ylabel="Largest deviation (units)", xlim=(0, week))
    ax.grid(visible=False)
    return fig


def worst_cost(problem: Problem, week: int) -> Figure:
    """A week's stock cost under its lowest and its highest demand, by the planned stock."""
    rates, A = by_period(problem.stage, len(problem.mean)), problem.protection[week - 1]
    h, b = rates["holding_cost"][week - 1], rates["backlog_cost"][week - 1]
    if h * b * A == 0:
        return style.remark(f"No trade-off in week {week}: its protection or a stock cost is zero.")
    best, spec = A * (b - h) / (b + h), ".0f" if A >= 10 else ".2g"
    roomy = b >= 4 * h  # the lines are then far enough apart to be named in place
    fig, (ax,) = style.figure(
        f"Week {week}'s worst-case cost is least with {best:{spec}} units in stock, below the "
        f"protection of {A:{spec}}",
        "A falling line of backlog cost crosses a rising line of holding cost.",
        heights=(2.1,),
        legend_rows=0 if roomy else 1,
    )
    stock = np.array([min(0, best - A / 2), best, 1.5 * A])
    low, high = h * (stock + A), b * (A - stock)
    ax.plot(stock, low, ":", color=style.STOCK, linewidth=2, label="low demand")
    ax.plot(stock, high, ":", color=style.SHORTAGE, linewidth=2, label="high demand")
    ax.plot(stock, np.maximum(low, high), color=style.PLAN, linewidth=2.5, label="worst")
    _point(ax, "safety stock", (best, low[1]), (0, 32))
    _point(ax, "protection", (A, 0), (16, 18))
    if roomy:
        ax.text(0.22 * A, 0.85 * b * A, "highest demand: backlog")
        ax.text(0.03 * A, 1.65 * h * A, "lowest demand:\nholding")
    else:
        style.legend(ax)
    ax.set(xlabel="Planned net stock (units)", ylabel="Cost of the week")
    ax.set(xlim=stock[[0, -1]], ylim=(0, max(high[0], low[-1])))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    ax.grid(visible=False)
    return fig
