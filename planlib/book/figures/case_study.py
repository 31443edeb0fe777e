"""The figures of the case study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from planlib.book.case_study import change
from planlib.core import moved
from planlib.core.output import style
from planlib.data.plots import PARTS, cost_bars

__getattr__ = moved.lookup(__name__)


def years(histories: Sequence[pd.DataFrame], replayed: int) -> style.Figure:
    """Each factory's total shipments, one above the other, with its last months marked."""
    fig, (ax,) = style.figure(
        "Each factory has its own products and its own year",
        "A line of monthly shipments for each factory. Each ends a year before the one above it.",
        heights=(3.0,),
    )
    for k, history in enumerate(histories):
        total = history.sum(axis=1).to_numpy()
        months, height = np.arange(1, len(total) + 1), total / total.mean() - 2 - k
        (past,) = ax.plot(months[: 1 - replayed], height[: 1 - replayed], color=style.DEMAND, lw=1)
        (last,) = ax.plot(months[-replayed:], height[-replayed:], color=style.PLAN, lw=2)
    past.set_label("history")
    last.set_label("replayed")
    numbers = np.arange(1, len(histories) + 1)
    ax.set_yticks(-numbers, map(str, numbers))
    ax.set(xlabel="Month", ylabel="Factory")
    style.legend(ax)
    return fig


def ladder(title: str, costs: pd.DataFrame) -> style.Figure:
    """The cost of each step by kind. `costs` has the columns of a backtest's table."""
    fig, (ax,) = style.figure(
        title,
        "A bar for each step, split into overtime, holding and backlog cost.",
        heights=(0.3 * len(costs),),
        left=1.6,
    )
    thousands = costs[PARTS].rename(columns={"premium": "overtime"}) / 1e3
    totals = thousands.sum(axis=1)
    ax.bar_label(cost_bars(ax, thousands), [f"{total:,.0f}" for total in totals], padding=3)
    ax.set(xlabel="Cost of the year ($ thousand)", xlim=(0, 1.2 * totals.max()))
    ax.locator_params(axis="x", nbins=5)
    style.legend(ax)
    return fig


def changes(title: str, costs: pd.DataFrame) -> style.Figure:
    """What each step does to the cost of the one before. `costs` is factories × steps."""
    fig, (ax,) = style.figure(
        title,
        "A row for each step, with a dot for each factory and an interval around their mean.",
        heights=(0.45 * (costs.shape[1] - 1),),
        left=1.6,
    )
    table = costs.to_numpy()
    ratios, found = table[:, 1:] / table[:, :-1], change(table[:, 1:], table[:, :-1])
    places = np.arange(ratios.shape[1])
    under = np.broadcast_to(places + 0.25, ratios.shape)
    ax.axvline(1, color=style.LIMIT, ls="--", lw=0.8)
    ax.plot(ratios.ravel(), under.ravel(), ".", color=style.DEMAND, label="a factory")
    reach = found.value - found.low, found.high - found.value
    ax.errorbar(1 + found.value, places, xerr=reach, fmt="o", color=style.PLAN, label="mean")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("× {x:g}")
    ax.set_yticks(places, costs.columns[1:])
    ax.set(xlabel="Cost relative to the step before", ylim=(len(places) - 0.4, -0.5))
    ax.grid(False, axis="y")
    style.legend(ax)
    return fig
