"""The figures of the page that answers the papers' open questions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from planlib.core.output import style
from planlib.core.types import Array


def _excess(ax: Axes, shares: pd.Series, colour: str, label: str, line: str = "-") -> None:
    ax.plot(shares.index, 100 * shares, f"o{line}", color=colour, markersize=4, label=label)
    ax.set(ylabel="Extra cost (%)")


def _with_intervals(ax: Axes, estimates: pd.Series, label: str) -> None:
    values, halves = 100 * np.array([(e.value, e.half_width) for e in estimates]).T
    ax.errorbar(estimates.index, values, halves, fmt="o-", color=style.PLAN, ms=3, label=label)


def shared_stage(output: Array, excess: pd.Series, capacity: float) -> style.Figure:
    """Two products' output by week, and what fixed shares cost as their peaks move apart."""
    fig, (top, bottom) = style.figure(
        "Changing the shares saves money when the demand peaks are in different weeks",
        "B takes most of the stage in weeks 5 to 8, and A in weeks 9 to 12. The extra cost of "
        "fixed shares starts at zero, and grows with the weeks between the demand peaks.",
        heights=(1.6, 1.4),
        sharex=False,
    )
    weeks = np.arange(1, output.shape[1] + 1)
    top.bar(weeks, output[0], label="product A")
    top.bar(weeks, output[1], bottom=output[0], label="product B")
    top.axhline(capacity, linestyle="--", color=style.LIMIT, label="capacity")
    top.set(xlabel="Week", ylabel="Output (units)", xticks=weeks)
    _excess(bottom, excess, style.NAIVE, "the best fixed shares")
    bottom.set(xlabel="Weeks between the two demand peaks", xticks=excess.index)
    style.legend(top)
    style.legend(bottom)
    return fig


def setup_times(excess: pd.DataFrame, fits: float) -> style.Figure:
    """What two benchmarks cost, by setup time. Up to `fits`, all setups fit into regular time."""
    fig, (ax,) = style.figure(
        "Ignoring setups adds cost only when they no longer fit into regular time",
        "Ignoring setups costs nothing while they fit, and then more and more. Treating time as "
        "money has a higher extra cost at medium setup times.",
    )
    for name, colour in zip(excess, (style.NAIVE, style.ALTERNATIVE), strict=True):
        _excess(ax, excess[name], colour, name)
    ax.axvline(fits, linestyle="--", color=style.LIMIT, label="no slack")
    ax.set(xlabel="Setup time (units of capacity)")
    style.legend(ax)
    return fig


def two_echelons(loads: pd.DataFrame, line: float, excess: pd.Series) -> style.Figure:
    """Assembly under both kinds of planning, and the extra cost of sequential planning."""
    fig, (top, bottom) = style.figure(
        "Planning together saves most when the component line's capacity is near mean demand",
        "Planned together, assembly stays within the line's capacity before the shutdown. "
        "Sequential planning adds most cost at medium capacities of the line.",
        heights=(1.6, 1.4),
        sharex=False,
    )
    periods = np.arange(1, len(loads) + 1)
    for name, colour in zip(loads, (style.NAIVE, style.PLAN), strict=True):
        top.plot(periods, loads[name], "o-", color=colour, markersize=4, label=name)
    top.axhline(line, linestyle="--", color=style.LIMIT, label="component line")
    top.set(xlabel="Period", ylabel="Units assembled", xticks=periods, ylim=(0, None))
    _excess(bottom, excess, style.NAIVE, "sequential")
    bottom.set(xlabel="Capacity of the component line (units a period)")
    for axis in top.yaxis, bottom.xaxis:
        axis.set_major_formatter(style.THOUSANDS)
    style.legend(top)
    style.legend(bottom)
    return fig


def lost_sales(excess: dict[int, pd.DataFrame]) -> style.Figure:
    """For each penalty, what two policies cost by the share of customers who leave."""
    fig, (ax,) = style.figure(
        "Ignoring lost sales can be expensive, but using a higher backlog cost is nearly optimal",
        "Ignoring them costs more as more customers leave, and far more at the higher penalty. "
        "The curves of the adjusted policy are close to zero.",
        legend_rows=2,
    )
    for (penalty, table), line in zip(excess.items(), (":", "-"), strict=True):
        for name, colour in zip(table, (style.NAIVE, style.PLAN), strict=True):
            _excess(ax, table[name], colour, f"{name}, penalty \\${penalty}", line)
    ax.set(xlabel="Share of the backlog that leaves in a period")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, columns=2)
    return fig


def promises(worst: pd.Series, extra: pd.Series) -> style.Figure:
    """By service target: the worst period's service, and the extra cost. Both are estimates."""
    fig, (top, bottom) = style.figure(
        "The rule achieves more than its service target, and targets above 90% are expensive",
        "Service in the worst period is above every target. The extra cost is near zero up to 90%, "
        "and then rises more and more steeply.",
        heights=(1.5, 1.5),
    )
    top.plot(worst.index, 100 * worst.index, "--", color=style.LIMIT, label="target")
    _with_intervals(top, worst, "achieved")
    top.set(ylabel="Service level (%)")
    _with_intervals(bottom, extra, "compared with no target")
    bottom.set(xlabel="Service target", ylabel="Extra cost (%)")
    bottom.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    bottom.locator_params("x", steps=[5])
    style.legend(top)
    style.legend(bottom)
    return fig


def capacity(totals: pd.DataFrame, gaps: pd.Series) -> style.Figure:
    """The total cost of three ways to plan by capacity, and re-planning's gap to the optimum."""
    best = totals.idxmin()
    fig, (top, bottom) = style.figure(
        "A factory that re-plans should buy more capacity than one with a static plan",
        "Each cost falls and then rises, and the static plan's is highest. Re-planning is furthest "
        "from the optimal policy when capacity is near mean demand.",
        heights=(2.2, 1.2),
    )
    for name, colour in zip(totals, (style.NAIVE, style.PLAN, style.OPTIMUM), strict=True):
        lowest = [totals.index.get_loc(best[name])]
        top.plot(totals.index, totals[name], "o-", color=colour, markevery=lowest, label=name)
    top.lines[1].set_markersize(10)  # the optimal policy's dot may lie on it
    top.set(ylabel="Total cost ($)", ylim=(0, None))
    top.yaxis.set_major_formatter(style.THOUSANDS)
    _with_intervals(bottom, gaps, "re-planned above optimal, without the rent")
    bottom.set(xlabel="Regular capacity (units a period)", ylabel="Gap (%)")
    style.legend(top)
    style.legend(bottom)
    return fig
