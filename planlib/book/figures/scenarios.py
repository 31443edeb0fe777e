"""The figures of the page on scenarios and recourse. Paths are scenarios × 1 × months."""

from collections.abc import Mapping, Sequence

import numpy as np

from planlib.core.estimates import Estimate
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array, Indices
from planlib.recourse import MAX_VARIABLES, first_alike


def stages() -> Figure:
    """What is decided before the orders are known, and what after."""
    alt = "A time line: rent capacity, then learn the orders, then produce."
    fig, ax = style.sketch("The second decision can react, and the first cannot", alt, 1.5)
    style.box(ax, (1.5, 1.9), "Rent\ncapacity")
    style.box(ax, (5, 1.9), "The orders\narrive", style.DEMAND)
    style.box(ax, (8.5, 1.9), "Produce and\nstore")
    style.arrow(ax, (2.5, 1.9), (3.8, 1.9))
    style.arrow(ax, (6.2, 1.9), (7.2, 1.9))
    ax.text(1.5, 0.9, "First stage: one\ndecision for all", ha="center", va="top")
    ax.text(8.3, 0.9, "Second stage: one\nfor each scenario", ha="center", va="top")
    return fig


def capacity_costs(grid: Array, costs: Array, chances: Array, chosen: float, top: float) -> Figure:
    """Cost against capacity, from scenarios × grid. `top` is the most that any setting costs."""
    expected = chances @ costs
    title = f"The expected cost is least at a capacity of about {grid[expected.argmin()]:,.3g}"
    alt = "Cost against capacity: a curve for each scenario, and their expected value."
    fig, (each, mean) = style.figure(title, alt, heights=(1.7, 1.7), left=0.95)
    for n, cost in enumerate(costs):
        each.plot(grid, cost, label=f"{n + 1}" if n else "Scenario 1")
        each.plot(grid[cost.argmin()], cost.min(), "o", color=each.lines[-1].get_color())
    mean.plot(grid, expected, color=style.PLAN, label="Expected cost")
    mean.plot(grid[expected.argmin()], expected.min(), "o", color=style.PLAN)
    each.set(ylabel="Cost ($)", ylim=(0, 1.05 * top or 1))
    mean.set(xlabel="Capacity (units a month)", ylabel="Expected cost ($)")
    for ax in each, mean:
        ax.axvline(chosen, color=style.LIMIT, ls="--", label="Your choice" * (ax is mean))
        ax.yaxis.set_major_formatter(style.THOUSANDS)
        style.legend(ax, 6)
    return fig


def four_costs(costs: Mapping[str, float]) -> Figure:
    """The costs EV, WS, RP and EEV on one axis, with the two differences that have names."""
    alt = "Four costs on one axis. " + "; ".join(f"{k}: {v:,.0f}" for k, v in costs.items())
    title = "The nominal plan predicts the least, and costs the most"
    fig, (ax,) = style.figure(title, alt, heights=(1.9,), legend_rows=0, left=1.95, right=0.4)
    values = list(costs.values())
    colours = style.NAIVE, style.OPTIMUM, style.PLAN, style.NAIVE
    ax.scatter(values, list(costs), c=colours, s=60, zorder=3)
    for row, name in (1, "EVPI"), (2, "VSS"):
        low, high = values[row : row + 2]
        ax.plot([low, low, high, high], [row, row + 0.5, row + 0.5, row + 1], color=style.LIMIT)
        style.label(ax, f"{name} {high - low:z,.0f}", (low, row + 0.5), (-5, 0))
    ax.set(xlabel="Cost ($)", ylim=(3.5, -0.5))
    ax.xaxis.set_major_formatter(style.THOUSANDS)
    ax.locator_params(axis="x", nbins=4)
    return fig


def _groups(paths: Array, known: int) -> list[Indices]:
    firsts = np.array(first_alike(paths, known))
    return [np.flatnonzero(firsts == first) for first in np.unique(firsts)]


def _too_large(paths: Array) -> Figure | None:
    fits = len(paths) <= 9 and paths.shape[2] <= 4
    return None if fits else style.remark("This figure shows at most 9 scenarios of 4 months.")


def _rows(ax: Axes, paths: Array) -> Indices:
    """Put the scenarios in rows, with equal pasts next to each other. Returns each one's row."""
    rows = np.lexsort(paths[:, 0].T[::-1]).argsort()
    ax.set_yticks(rows, [str(n + 1) for n in range(len(paths))])
    ax.set(ylabel="Scenario", ylim=(len(paths) - 0.5, -0.5))
    ax.grid(False)
    style.period_axis(ax, range(1, paths.shape[2] + 1), "Month")
    return rows


def tree(paths: Array, production: Array) -> Figure:
    """The scenario tree, with the production that follows each month's demand."""
    title = "Scenarios with the same past share a decision"
    alt = "A tree from left to right. Each node gives a demand and the quantity then made."
    fig, (ax,) = style.figure(title, alt, heights=(0.62 * max(len(paths), 2),), legend_rows=0)
    rows, before = _rows(ax, paths), np.zeros(len(paths))
    frame = {"boxstyle": "round,pad=0.35", "edgecolor": style.PLAN, "facecolor": "#E0EEF6"}
    for t in range(paths.shape[2]):
        for group in _groups(paths, t + 1):
            n, row = group[0], rows[group].mean()
            if t:
                ax.plot([t, t + 1], [before[n], row], color=style.DEMAND)
            text = f"demand {paths[n, 0, t]:,.4g}\nmake {production[n, 0, t]:z,.4g}"
            ax.text(t + 1, row, text, ha="center", va="center", bbox=frame)
            before[group] = row
    return _too_large(paths) or fig


def decisions(paths: Array, production: Array, delay: int, costs: Mapping[int, float]) -> Figure:
    """Which scenarios share a decision at this delay, and the cost of every delay."""
    title = "Later information means fewer decisions, and no lower cost"
    alt = "A box for each decision, over the scenarios that share it. Bars of cost by delay."
    fig, (ax, bars) = style.figure(
        title, alt, heights=(1.7, 1.7), legend_rows=0, left=0.95, sharex=False
    )
    rows = _rows(ax, paths)
    for t in range(paths.shape[2]):
        for group in _groups(paths, max(t + 1 - delay, 0)):
            row = rows[group].mean()
            ax.barh(row, 0.8, len(group) - 0.15, t + 0.6, color=(style.PLAN, 0.12), ec=style.PLAN)
            ax.text(t + 1, row, f"{production[group[0], 0, t]:z,.4g}", ha="center", va="center")
    colours = [style.PLAN if other == delay else "#CCCCCC" for other in costs]
    bars.bar(list(costs), list(costs.values()), color=colours)
    bars.set(xlabel="Delay (months)", ylabel="Expected cost ($)", xticks=list(costs))
    bars.yaxis.set_major_formatter(style.THOUSANDS)
    return _too_large(paths) or fig


def _intervals(ax: Axes, x: Sequence[float], y: Estimate, name: str, colour: str) -> None:
    ax.errorbar(x, y.value, y.half_width, fmt="o-", capsize=3, color=colour, label=name)


def sample_sizes(sizes: Sequence[int], inside: Estimate, outside: Estimate, best: float) -> Figure:
    """The cost of plans on their own samples and on new paths."""
    title = "A plan looks best on the sample that it was made for"
    alt = "Cost against sample size. In sample it rises to the optimum, and out of sample it falls."
    fig, (ax,) = style.figure(title, alt, left=0.95)
    _intervals(ax, sizes, outside, "Out of sample", style.PLAN)
    _intervals(ax, sizes, inside, "In sample", style.NAIVE)
    ax.axhline(best, color=style.OPTIMUM, label="Optimum")
    ax.set(xscale="log", xlabel="Paths in the sample", ylabel="Cost ($)")
    ax.set_xticks(sizes, map(str, sizes))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    style.legend(ax)
    return fig


def fan(paths: Array) -> Figure:
    """Sampled paths, which part in the first month."""
    alt = "Demand paths that start at one point, and have different values from month 1 on."
    fig, (ax,) = style.figure("Sampled paths branch only once", alt, heights=(2,), legend_rows=0)
    ax.plot(np.insert(paths[:, 0], 0, paths[..., 0].mean(), axis=1).T, "o-", ms=4)
    ax.set(xlabel="Month", ylabel="Demand (units)")
    ax.set_xticks(range(paths.shape[2] + 1), ["now", *range(1, paths.shape[2] + 1)])
    return fig


def growth(months: Array, variables: Mapping[str, Array]) -> Figure:
    """The size of the linear program against the horizon."""
    alt = "Variables against months, on a logarithmic axis. Each line soon crosses the limit."
    title = "Each further month multiplies the size of the program"
    fig, (ax,) = style.figure(title, alt, heights=(2.2,), legend_rows=2)
    for name, counts in variables.items():
        ax.semilogy(months, counts, "o-", ms=4, label=name)
    ax.axhline(MAX_VARIABLES, color=style.LIMIT, ls="--", label="Largest that is solved")
    ax.set(xlabel="Months", ylabel="Variables", ylim=(1, 1e12))
    style.legend(ax, 2)
    return fig


def gaps(capacities: Sequence[int], static: Array, replanned: Estimate) -> Figure:
    """How far the static plan and re-planning are above the tree's optimum, as shares."""
    title = "Re-planning removes most of the static plan's extra cost"
    alt = "Extra cost against capacity: large for the static plan, near zero with re-planning."
    fig, (ax,) = style.figure(title, alt, heights=(2,))
    ax.plot(capacities, static, "o-", color=style.NAIVE, label="Static plan")
    _intervals(ax, capacities, replanned, "Re-planning", style.PLAN)
    ax.axhline(0, color=style.OPTIMUM, label="Tree")
    ax.set(xlabel="Regular capacity (units a month)", ylabel="Cost above the optimum")
    ax.yaxis.set_major_formatter("{x:.0%}")
    style.legend(ax)
    return fig
