"""The figures of the front page."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import stats

from planlib.core.output import style
from planlib.core.types import Array


def four_ideas() -> style.Figure:
    """A plan comes before demand. Below that, a small picture of each chapter's answer."""
    fig, ax = style.sketch(
        "The plan is made before demand is known",
        "A plan and random demand lead to stock or shortage. Four small pictures show a service "
        "target, an uncertainty set, the risk of a high cost, and a shortage cost.",
        height=3.7,
    )
    style.box(ax, (1.2, 6.6), "Plan\nproduction")
    style.box(ax, (4.9, 6.6), "Demand\narrives", style.DEMAND)
    style.box(ax, (8.8, 7.0), "Stock left", style.STOCK)
    style.box(ax, (8.8, 6.15), "Shortage", style.SHORTAGE)
    style.arrow(ax, (2.3, 6.6), (4.0, 6.6))
    style.arrow(ax, (5.8, 6.7), (7.8, 7.0))
    style.arrow(ax, (5.8, 6.5), (7.8, 6.15))

    def panel(left: float, bottom: float, name: str, axis: str) -> Axes:
        inset = ax.inset_axes((left, bottom, 4.5, 1.45), transform=ax.transData)
        inset.set(xticks=[], yticks=[], xlim=(-3, 3), ylim=(0, 0.45), xlabel=axis)
        inset.set_title(name, loc="left", fontsize=10, fontweight="bold", pad=4)
        inset.spines[["top", "left", "right"]].set_visible(False)
        return inset

    x = np.linspace(-3, 3, 121)
    bell, skewed = stats.norm.pdf(x), stats.gamma.pdf(x + 3, 3, scale=0.65)
    chance = panel(0.1, 3.4, "1. Meet a service target", "demand")
    risk = panel(0.1, 0.6, "3. Avoid a high cost", "cost")
    for inset, curve, edge, name in (chance, bell, 1.3, "supply"), (risk, skewed, 0.3, "limit"):
        inset.fill_between(x, curve, where=x <= edge, color=style.DEMAND, alpha=0.3, lw=0)
        inset.fill_between(x, curve, where=x >= edge, color=style.SHORTAGE, lw=0)
        inset.axvline(edge, color=style.PLAN, lw=2)
        inset.text(edge + 0.12, 0.33, name, color=style.PLAN)
    guard = panel(5.4, 3.4, "2. Plan for the worst case", "demand")
    guard.fill_between([-2.5, 2.5], 0.1, color=style.DEMAND, alpha=0.3, lw=0)
    guard.fill_between([-1.4, 1.4], 0.1, color=style.PLAN, lw=0)
    style.arrow(guard, (0, 0.18), (1.4, 0.18), colour=style.PLAN)
    style.arrow(guard, (0, 0.18), (-1.4, 0.18), colour=style.PLAN)
    guard.text(0, 0.27, "uncertainty set", color=style.PLAN, ha="center")
    price = panel(5.4, 0.6, "4. Give shortage a cost", "demand")
    price.fill_between(x, np.maximum(0.8 - x, 0) * 0.04, color=style.STOCK, lw=0)
    price.fill_between(x, np.maximum(x - 0.8, 0) * 0.19, color=style.SHORTAGE, lw=0)
    price.axvline(0.8, color=style.PLAN, lw=2)
    price.text(0.68, 0.33, "supply", color=style.PLAN, ha="right")
    price.text(-3, 0.17, "holding cost")
    return fig


def futures(stocks: Array, costs: pd.Series, buffer: float) -> style.Figure:
    """Net stock in each scenario, and the expected cost of each safety stock, `buffer` marked."""
    short = stocks.min(axis=1) < 0
    fig, (top, bottom) = style.figure(
        f"Safety stock {buffer:g}: a stockout in {short.sum()} of {len(short)} scenarios",
        "Paths of net stock move apart. As safety stock grows, expected cost falls, then rises.",
        heights=(1.7, 0.9),
        legend_rows=0,
        sharex=False,
    )
    paths = np.insert(stocks, 0, buffer, axis=1)
    for path, late in zip(paths, short, strict=True):
        top.plot(path, color=style.SHORTAGE if late else style.STOCK, lw=1, alpha=0.8)
    top.axhline(0, color=style.LIMIT, ls="--")
    top.set(xlabel="Week", ylabel="Stock (pumps)", xlim=(0, stocks.shape[1]))
    ends = np.array([paths.min(), paths.max()]) - buffer + costs.index[[0, -1]]  # of all buffers
    top.set_ylim(*(ends + np.ptp(ends) * np.array([-0.03, 0.03])))
    bottom.plot(costs, color=style.DEMAND)
    bottom.plot(buffer, costs[buffer], "o", color=style.PLAN, ms=8)
    bottom.set(xlabel="Safety stock (pumps)", ylabel="Cost ($)", ylim=(0, 1.1 * costs.max()))
    return fig
