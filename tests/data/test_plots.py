"""The values in the figure of a forecast, against those worked out from the history."""

import numpy as np
import pandas as pd
from plot_cases import read, shows
from scipy import stats

from planlib import forecast

HISTORY = pd.DataFrame(
    {"Bolt": [900, 1100, 1000, 1000], "Nut": [1, 9, 1, 2]},
    pd.date_range("2025-01-01", periods=4, freq="MS"),
)
OUTLOOK = forecast(HISTORY, 2)


def margin(name):
    """So short a history is forecast by its average, whose own error adds a quarter."""
    return stats.norm.ppf(0.975) * HISTORY[name].std() * np.sqrt(1 + 1 / 4)


def test_a_forecast_shows_its_first_product():
    title, panel = read(OUTLOOK.plot())
    assert title == "Bolt: 2,000 units expected over 2 periods, with a standard deviation of 141"
    assert panel.legend == ["History", "Forecast", "95% interval"]
    assert panel.labels == ("Period", "Demand (units a period)")
    assert len(panel.ticks) > 2 and all(t == f"2025-0{x:g}" for x, t in panel.ticks.items())
    shows(panel["History"], x=[1, 2, 3, 4], y=[900, 1100, 1000, 1000])
    shows(panel["Forecast"], x=[5, 6], y=1000)
    shows(panel["95% interval"], x=[5, 6], low=1000 - margin("Bolt"), high=1000 + margin("Bolt"))
    assert panel.uncut and panel.ax.get_xlim() == (0.5, 6.5)


def test_another_product_whose_interval_stops_at_zero():
    title, panel = read(OUTLOOK.plot("Nut"))
    assert title == "Nut: 6.5 units expected over 2 periods, with a standard deviation of 6.69"
    shows(panel["History"], y=[1, 9, 1, 2])
    shows(panel["Forecast"], y=3.25)
    shows(panel["95% interval"], low=0, high=3.25 + margin("Nut"))


def test_a_forecast_that_rises_is_drawn_in_order():
    outlook = forecast(10 * np.arange(1, 25) + np.tile([1, -1, 0], 8), 3)
    _, panel = read(outlook.plot())
    mean, sd = outlook.mean["demand"], outlook.sd["demand"]
    assert np.all(np.diff(mean) > 5)
    shows(panel["Forecast"], x=[25, 26, 27], y=mean)
    low, high = stats.norm(mean, sd).interval(0.95)
    shows(panel["95% interval"], x=[25, 26, 27], low=low, high=high)
