"""The diagrams of the primer."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from planlib.core.estimates import tail_mean_of
from planlib.core.inputs.distributions import as_law
from planlib.core.output import style
from planlib.core.types import Array, Distribution, Numbers


def next_pump(demand: Distribution, holding: float, backlog: float) -> style.Figure:
    """The density of demand, cut where one more pump costs as much as it saves."""
    law, share = as_law("demand", demand), backlog / (backlog + holding)
    level = float(law.ppf(share))
    fig, (ax,) = style.figure(
        "At the best level, the expected cost of one more pump equals its expected saving",
        "The best level divides the density of demand. Area times cost is the same on both sides.",
        heights=(2.0,),
        legend_rows=0,
        left=0.45,
    )
    parts = (
        (0.001, "left over", "costs", share, holding, style.STOCK, 0.0, "left"),
        (0.999, "needed", "saves", 1 - share, backlog, style.SHORTAGE, 1.0, "right"),
    )
    for end, fate, verb, chance, price, colour, place, side in parts:
        x = np.linspace(level, law.ppf(end), 151)
        ax.fill_between(x, law.pdf(x), color=colour, alpha=0.6, label=fate)
        text = f"The pump is {fate}:\n{verb} {chance:.0%} × \\${price:g}\n= \\${chance * price:.2f}"
        ax.text(place + 0.01, 1, text, transform=ax.transAxes, ha=side, va="top")
    top = float(law.pdf(law.mean))
    ax.vlines(level, 0, top, color=style.PLAN, lw=2.2)
    ax.text(level + 1.5, 0.85 * top, f"level {level:.0f}", color=style.PLAN)
    ax.set(xlabel="Demand (pumps)", ylabel="Density", yticks=[], ylim=(0, 1.4 * top))
    return fig


def service_grid(covered: Array) -> style.Figure:
    """Paths by weeks. Counts each week's paths with no stockout, and marks paths that have none."""
    runs, weeks = covered.shape
    clean = covered.all(axis=1)
    fig, (ax,) = style.figure(
        f"About {covered.sum(axis=0).mean():.0f} of {runs} paths have no stockout in a given week, "
        f"but only {clean.sum()} have none in all {weeks} weeks",
        "A grid of paths by weeks, with a count for each week. Paths with no stockout are marked.",
        heights=(2.4,),
        left=0.55,
        right=1.05,
    )
    colours = ListedColormap([style.SHORTAGE, "#D5E8F4"])
    edges = np.arange(weeks + 1) + 0.5, np.arange(runs + 1) + 0.5
    ax.pcolormesh(*edges, covered, cmap=colours, vmin=0, vmax=1, edgecolor="white", lw=1.5)
    for week, count in enumerate(covered.sum(axis=0), start=1):
        ax.text(week, 0.35, str(count), ha="center", va="bottom")
    ax.text(weeks + 0.7, 0.35, f"of {runs}", va="bottom")
    for run in np.flatnonzero(clean).tolist():
        ax.text(weeks + 0.7, run + 1, "no stockout", va="center", color=style.PLAN)
    ax.set(xlabel="Week", ylabel="Path", ylim=(runs + 0.5, 0.5))
    ax.set(xticks=range(1, weeks + 1), yticks=range(1, runs + 1))
    ax.grid(False)
    return fig


def polygon(
    orders: Numbers, limits: Numbers, holding: float, title: str, before: float = 0
) -> style.Figure:
    """The three-week program in the plane of weeks 1 and 2; week 3 makes the rest.

    `before` is an earlier capacity of week 3, drawn dotted.
    """
    needed = np.cumsum(orders)
    fig, (ax,) = style.figure(
        title,
        "Each constraint is a straight edge of a polygon. A line of equal cost touches one corner.",
        heights=(3.1,),
    )
    x = np.linspace(60, 140, 321)
    early = max(needed[1], needed[2] - limits[2])  # the least that weeks 1 and 2 must build
    first = max(needed[0], early - limits[1])
    best, floor = (first, early - first), early - x
    inside = (needed[0] <= x) & (x <= limits[0]) & (floor <= limits[1])
    ax.fill_between(
        x[inside], floor[inside], limits[1], color=style.STOCK, alpha=0.4, lw=0, label="feasible"
    )
    edge: dict[str, Any] = {"color": style.LIMIT, "ls": "--", "lw": 1}
    ax.vlines([needed[0], limits[0]], 50, 135, **edge)
    ax.plot(x, np.full_like(x, limits[1]), x, needed[1] - x, x, needed[2] - limits[2] - x, **edge)
    ax.text(needed[0] - 0.5, 52, "orders of week 1", rotation=90, ha="right")
    ax.text(limits[0] + 0.8, 118, "week 1 full", rotation=90, va="top")
    ax.text(102, limits[1] + 1.5, "week 2 full")
    slanted: dict[str, Any] = {
        "rotation": -45,
        "transform_rotates_text": True,
        "rotation_mode": "anchor",
    }
    ax.text(86, needed[1] - 89, "orders of weeks 1 and 2", va="top", **slanted)
    ax.text(108, needed[2] - limits[2] - 106, "week 3 full", **slanted)
    if before:
        ax.plot(
            x[x < 106], needed[2] - before - x[x < 106], ":", color=style.DEMAND, label="before"
        )
    # The stocks of weeks 1 and 2 add up to 2 q1 + q2, less a constant.
    held = holding * (2 * best[0] + best[1] - needed[0] - needed[1])
    ax.plot(x, best[1] - 2 * (x - best[0]), color=style.PLAN, label=f"holding \\${held:.0f}")
    ax.plot(best[0], best[1], "o", color=style.OPTIMUM, ms=8, label="best")
    ax.set(xlabel="Built in week 1 (pumps)", ylabel="Built in week 2 (pumps)")
    ax.set(xlim=(70, 130), ylim=(50, 135))
    ax.grid(False)
    style.legend(ax, columns=4)
    return fig


def tail(costs: Array) -> style.Figure:
    """The costs of many runs, with their mean and their CVaR, the mean of the worst 5%."""
    edge, worst = np.quantile(costs, 0.95), float(tail_mean_of(costs).value)
    fig, (ax,) = style.figure(
        f"The worst 5% of weeks cost {worst / costs.mean():.1f} times the mean",
        "A histogram of cost with a long right tail, in which the worst 5% are orange.",
        heights=(1.8,),
    )
    bins = np.linspace(0, 3 * edge, 61)
    shares = 100 * np.histogram(costs, bins)[0] / len(costs)
    ax.stairs(shares[:20], bins[:21], fill=True, color=style.DEMAND, alpha=0.4)
    ax.stairs(shares[20:], bins[20:], fill=True, color=style.SHORTAGE, label="worst 5%")
    ax.axvline(costs.mean(), color=style.PLAN, label="mean")
    ax.axvline(worst, color=style.SHORTAGE, ls="--", label="CVaR")
    ax.set(xlabel="Cost of a week ($)", ylabel="Weeks (%)", xlim=(0, 3 * edge))
    style.legend(ax)
    return fig
