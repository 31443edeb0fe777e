"""Your own data: tables in, forecasts for the four models, results out.

Data flows one way. `demand` and `records` read a file with `_reader`. `forecasts` turns a history
into distributions, with `treatments`, `steps`, `seasons` and `smoothing`. `outlooks` and
`backtests` plan from forecasts, period by period. `writing` exports any result.
"""

from planlib.data.backtest_methods import Method
from planlib.data.backtests import Backtest, backtest
from planlib.data.demand import read_demand
from planlib.data.forecasts import Forecast, forecast
from planlib.data.outlooks import roll_forward
from planlib.data.records import read_classes, read_plants, read_products
from planlib.data.writing import export

__all__ = [
    "Backtest",
    "Forecast",
    "Method",
    "backtest",
    "export",
    "forecast",
    "read_classes",
    "read_demand",
    "read_plants",
    "read_products",
    "roll_forward",
]
