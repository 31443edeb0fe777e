"""The first case study's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.book.released.case_study import Account
from planlib.core.output import style
from planlib.core.types import Array
from planlib.data.plots import PARTS, cost_bars


def forecast_errors(cumulative: Array, monthly: Array, z: float) -> style.Figure:
    """Each product's standardised errors, against the interval from -z to z."""
    above = [100 * np.mean(scores > z) for scores in (cumulative, monthly)]
    fig, panels = style.figure(
        f"Demand passed the upper limit in {above[0]:.0f}% of running totals "
        f"and in {above[1]:.0f}% of single months",
        "A line for each product. Most stay well inside the interval, and a few go far outside.",
        heights=(1.9, 1.9),
    )
    months = np.arange(1, cumulative.shape[1] + 1)
    names = "Running total,\nfirst forecast", "Single month,\nrevised forecast"
    for ax, scores, name in zip(panels, (cumulative, monthly), names, strict=True):
        ax.axhspan(-z, z, color=style.PLAN, alpha=0.15, lw=0, label="forecast's interval")
        lines = ax.plot(months, scores.T, color=style.DEMAND, alpha=0.6, lw=0.8)
        lines[0].set_label("a product")
        when = np.broadcast_to(months, scores.shape)[scores > z]
        ax.plot(when, scores[scores > z], ".", color=style.SHORTAGE, label="above the limit")
        ax.set(ylabel=f"{name} (sd)")
    style.legend(panels[0])
    style.period_axis(panels[1], months, "Held-out month")
    return fig


def cost_parts(fixed: Mapping[str, Account], rolled: Mapping[str, Account]) -> style.Figure:
    """The cost of each method by kind, with the plan fixed at the start and with re-planning."""
    cheapest = min(rolled, key=lambda method: rolled[method].costs.sum())
    saving = min(1 - rolled[m].costs.sum() / fixed[m].costs.sum() for m in fixed)
    fig, panels = style.figure(
        f"Re-planning cuts every method's cost by {np.floor(100 * saving):.0f}% or more, "
        f"and “{cheapest}” is then the cheapest",
        "Stacked bars of premiums, holding and backlog cost for each method.",
        heights=(1.2, 1.2),
        left=1.15,
    )
    titles = "Fixed at the start", "Re-planned every month"
    for ax, accounts, title in zip(panels, (fixed, rolled), titles, strict=True):
        sums = [[getattr(entry, part).sum() for part in PARTS] for entry in accounts.values()]
        cost_bars(ax, pd.DataFrame(sums, list(accounts), PARTS) / 1e6)
        ax.set_title(title, loc="left", fontsize=10, pad=3)
    panels[1].set(xlabel="Cost of the replay ($ million)")
    panels[1].set_xlim(0, 1.05 * max(e.costs.sum() for e in fixed.values()) / 1e6)
    panels[1].legend(loc="center right", frameon=False)
    return fig


def lot_stocks(stocks: Mapping[str, Array]) -> style.Figure:
    """One item's closing stock under four rules: two of thumb, the chapter's and the optimal."""
    averages = {rule: np.maximum(stock, 0).mean() for rule, stock in stocks.items()}
    most = max(averages, key=averages.__getitem__)
    fig, panels = style.figure(
        f"“{most}” holds the most: {averages[most]:,.0f} units on average",
        "A panel for each rule, with a bar for the net stock at the end of each month.",
        heights=(0.8,) * len(stocks),
    )
    levels = np.append(list(stocks.values()), 0) / 1e3
    low, high = levels.min() - 0.05 * np.ptp(levels), 1.05 * levels.max()
    colours = style.NAIVE, style.ALTERNATIVE, style.PLAN, style.OPTIMUM
    for ax, (rule, stock), colour in zip(panels, stocks.items(), colours, strict=True):
        months = np.arange(1, len(stock) + 1)
        ax.bar(months, stock / 1e3, color=np.where(stock < 0, style.SHORTAGE, colour))
        ax.axhline(0, color=style.LIMIT, lw=0.8)
        ax.set_title(rule, loc="left", fontsize=10, pad=3)
        ax.set_ylim(low, high)
    fig.supylabel("Net stock at the end of the month (thousand units)", fontsize=10)
    style.period_axis(panels[-1], months, "Held-out month")
    return fig
