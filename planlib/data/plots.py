"""The pictures of a forecast and of a backtest."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from planlib.core.estimates import Z
from planlib.core.output import style
from planlib.core.output.display import readable
from planlib.core.output.style import Axes
from planlib.core.types import Label
from planlib.data import calendar

if TYPE_CHECKING:
    from matplotlib.container import BarContainer

    from planlib.data import Backtest, Forecast

PARTS = ["premium", "holding", "backlog"]
KINDS = {"holding": style.STOCK, "backlog": style.SHORTAGE}
KINDS |= dict.fromkeys(["premium", "overtime"], style.DEMAND)
LINES = style.PLAN, style.NAIVE, style.ALTERNATIVE, *style.SERIES


def fan(outlook: "Forecast", product: Label) -> style.Figure:
    """A product's history, and its forecast with a 95% interval for each period."""
    past, mean, sd = outlook.history[product], outlook.mean[product], outlook.sd[product]
    total, total_sd = outlook.cumulative_mean[product], outlook.cumulative_sd[product]
    digits = ",.0f" if total.iloc[-1] >= 100 else ".3g"
    fig, (ax,) = style.figure(
        f"{product}: {readable(total.iloc[-1], digits)} units expected over {len(mean)} periods, "
        f"with a standard deviation of {readable(total_sd.iloc[-1], digits)}",
        "Past demand as a grey line, then the forecast as a blue line inside its interval.",
        left=1.05,
    )
    ahead = len(past) + np.arange(1, len(mean) + 1)
    labels = calendar.labels(past.index) if len(past) else []
    if labels:
        ax.plot(np.arange(len(past)) + 1, past.to_numpy(), ".-", c=style.DEMAND, label="History")
    ax.plot(ahead, mean.to_numpy(), ".-", color=style.PLAN, label="Forecast")
    band = np.maximum(mean - Z * sd, 0), mean + Z * sd
    ax.fill_between(ahead, *band, color=style.PLAN, alpha=0.2, lw=0, label="95% interval")
    ax.set(ylabel="Demand (units a period)", ylim=(0, None))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    style.period_axis(ax, [*labels, *outlook.periods])
    style.legend(ax)
    return fig


def cost_bars(ax: Axes, costs: pd.DataFrame) -> "BarContainer":
    """A bar for each row, the first on top, split by the columns. Returns the last parts."""
    left = np.zeros(len(costs))
    for kind, cost in costs.items():
        bars = ax.barh(range(len(costs)), cost, 0.65, left, color=KINDS[kind], label=kind)
        left += cost.to_numpy()
    ax.set_yticks(range(len(costs)), map(style.plain, costs.index))
    ax.xaxis.set_major_formatter(style.THOUSANDS)
    ax.invert_yaxis()
    ax.grid(False)
    return bars


def replay(result: "Backtest") -> style.Figure:
    """Each method's cost by kind, above its cost as it adds up over the periods."""
    table, running = result.to_frame(), result.by("period").cumsum()
    names = [style.plain(name) for name in table.index]
    fig, (bars, lines) = style.figure(
        f"Cheapest over {len(running)} periods: {result.summary()['cheapest']}",
        "A bar for each method's cost, split by kind, above a line for its cost so far.",
        heights=(0.3 * len(table) + 0.2, 1.6),
        legend_rows=-(-len(table) // 3),
        left=1.35,
        right=0.3,
        sharex=False,
    )
    short = [name if len(name) <= 17 else name[:16] + "…" for name in table.index]
    cost_bars(bars, table[PARTS].set_axis(short))
    bars.set(xlabel="Cost", xlim=(0, 1.05 * table["cost"].max() or 1))
    bars.locator_params(axis="x", nbins=4)
    lines.set_prop_cycle(color=LINES)
    lines.plot(np.arange(1, len(running) + 1), running.to_numpy(), ".-", label=names)
    lines.set(ylabel="Cost so far", ylim=(0, None))
    lines.yaxis.set_major_formatter(style.THOUSANDS)
    style.period_axis(lines, list(running.index))
    style.legend(bars)
    style.legend(lines)
    return fig
