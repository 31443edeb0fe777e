"""The figures of the page that compares the four ideas."""

from typing import Any

import numpy as np
import pandas as pd

from planlib.book.comparison import OPTIMAL, Runs, Tuning, service_of
from planlib.core import moved
from planlib.core.output import style
from planlib.data import plots

_LOOKS: dict[str, dict[str, Any]] = {
    "Nominal": {"color": style.NAIVE, "marker": "x"},
    "Chance": {"color": style.SERIES[0], "marker": "o"},
    "Robust": {"color": style.SERIES[2], "marker": "s"},
    "Risk": {"color": style.SERIES[3], "marker": "v"},
    "Service": {"color": style.SERIES[4], "marker": "D"},
    OPTIMAL: {"color": style.OPTIMUM, "linewidth": 2.5, "zorder": 1.9},
}
_LOOKS |= {old: _LOOKS[new] for old, new in moved.METHODS.items()}


def tuning_curves(tuning: Tuning) -> style.Figure:
    """Mean cost against achieved service, at each value of each method's tuning parameter."""
    fig, (ax,) = style.figure(
        "Three of the methods reach nearly the same least cost",
        "Three curves have their least cost near 88% service. The risk rule's curve is higher.",
        legend_rows=2,
    )
    for method, trials in tuning.trials.items():
        service = [100 * service_of(trial).value for trial in trials.values()]
        costs = [trial.cost.value for trial in trials.values()]
        ax.plot(service, costs, label=method, markersize=5, **_LOOKS[method])
    ax.set(xlabel="Weeks without a stockout (%)", ylabel="Mean cost ($)")
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    style.legend(ax)
    return fig


def stock_by_week(runs: Runs) -> style.Figure:
    """The mean closing stock of each method, under demand and capacity."""
    problem = runs[OPTIMAL].problem
    weeks = np.arange(1, problem.horizon + 1)
    fig, (top, bottom) = style.figure(
        "Three methods build stock for the peak; the risk rule holds extra stock in other weeks",
        "Demand exceeds capacity in weeks 7 and 8. Stock rises in weeks 5 and 6, then falls.",
        heights=(1.0, 2.4),
        legend_rows=2,
    )
    top.bar(weeks, problem.demand.mean, color=style.DEMAND, alpha=0.5, label="mean demand")
    top.plot(weeks, problem.capacity, "--", color=style.LIMIT, label="capacity")
    top.set(ylabel="Pumps")
    for method, run in runs.items():
        bottom.plot(weeks, run.stock.mean(axis=0), label=method, markersize=4, **_LOOKS[method])
    bottom.axhline(0, color=style.LIMIT, linewidth=0.8)
    bottom.set(ylabel="Mean net stock (pumps)")
    style.period_axis(bottom, problem.periods, "Week")
    style.legend(top)
    style.legend(bottom)
    return fig


def cost_bars(outcome: pd.DataFrame, most: float) -> style.Figure:
    """Each method's holding and backlog cost, on an axis that holds a total of `most`."""
    totals = outcome.cost
    fig, (ax,) = style.figure(
        f"The highest mean cost is {totals.max() / totals.min():.1f} times the lowest",
        "One bar for each method, split into holding and backlog cost.",
        heights=(2.2,),
    )
    bars = plots.cost_bars(ax, outcome[["holding", "backlog"]])
    labels = [f"{t:,.0f} ({s:.0%})" for t, s in zip(totals, outcome.service, strict=True)]
    ax.bar_label(bars, labels, padding=4)
    ax.set(xlabel="Mean cost ($), and weeks without a stockout", xlim=(0, 1.3 * most))
    style.legend(ax)
    return fig
