"""The picture of a forecast."""

from typing import TYPE_CHECKING

import numpy as np

from planlib.core import style
from planlib.core.display import readable
from planlib.core.estimates import Z
from planlib.core.types import Label
from planlib.data import calendar

if TYPE_CHECKING:
    from planlib.data.forecasts import Forecast


def fan(outlook: "Forecast", product: Label) -> style.Figure:
    """A product's history, and its forecast with a 95% interval for each period."""
    past, mean, sd = outlook.history[product], outlook.mean[product], outlook.sd[product]
    total, spread = outlook.cumulative_mean[product], outlook.cumulative_sd[product]
    digits = ",.0f" if total.iloc[-1] >= 100 else ".3g"
    fig, (ax,) = style.figure(
        f"{product}: {readable(total.iloc[-1], digits)} units expected over {len(mean)} periods, "
        f"with a standard deviation of {readable(spread.iloc[-1], digits)}",
        "Past demand as a grey line, then the forecast as a blue line inside its interval.",
        left=1.05,
    )
    ahead = len(past) + np.arange(1, len(mean) + 1)
    ax.plot(np.arange(1, len(past) + 1), past.to_numpy(), ".-", color=style.DEMAND, label="History")
    ax.plot(ahead, mean.to_numpy(), ".-", color=style.PLAN, label="Forecast")
    band = np.maximum(mean - Z * sd, 0), mean + Z * sd
    ax.fill_between(ahead, *band, color=style.PLAN, alpha=0.2, lw=0, label="95% interval")
    ax.set(ylabel="Demand (units a period)", ylim=(0, None))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    style.period_axis(ax, [*calendar.labels(past.index), *outlook.periods])
    style.legend(ax)
    return fig
