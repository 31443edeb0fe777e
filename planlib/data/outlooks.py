"""The outlook: what re-planning would make if demand came as forecast."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from planlib.core.inputs import checks
from planlib.core.output.progress import counted, progress
from planlib.core.types import PerProduct
from planlib.data.forecasts import Forecast, distributions
from planlib.data.replanning import REPAIR, guard

if TYPE_CHECKING:
    from planlib.service import Plan


@progress("Re-planning")
def roll_forward(
    forecast: Forecast,
    periods: int | None = None,
    *,
    horizon: int | None = None,
    lead_time: int = 0,
    family: str = "normal",
    repair: int = REPAIR,
    **inputs: PerProduct,
) -> "Plan":
    """Plan again in every period, and let demand come as forecast.

    The result is a `service.Plan` with the first period of each of these plans. Its `stock` is the
    expected stock. Its `service` in a period assumes that the demand before came as forecast.

    Parameters
    ----------
    forecast
        The demand to plan for.
    periods
        How many periods to show. By default, all that the forecast allows.
    horizon
        How many periods each plan covers. No plan passes the end of the forecast, so the last
        periods build no stock for later ones unless the forecast is longer than `periods`.
    lead_time, family, repair
        As in `Forecast.for_service`.
    **inputs
        The other arguments of `service.Problem`, such as `sources` and `initial_inventory`.

    Examples
    --------
    >>> from planlib import service
    >>> level = Forecast.from_tables({"Bolt": [100] * 4}, sd=10)
    >>> outlook = roll_forward(
    ...     level, holding_cost=1, service_level=0.95, sources=[service.Source(10)])
    >>> outlook.production.round()
    array([[116., 100., 100., 100.]])
    """
    from planlib import service  # it loads the solvers, which reading does not need
    from planlib.service.simulate import window

    checks.instance("forecast", forecast, Forecast)
    demand = forecast.for_service(family=family, replan=True, repair=repair, lead_time=lead_time)
    whole = service.Problem(**demand | inputs)
    most = whole.shape[1]
    periods = checks.integer(
        "periods", most if periods is None else periods, at_least=1, at_most=most
    )
    horizon = checks.integer("horizon", most if horizon is None else horizon, at_least=1)
    response, shared = forecast.response, forecast.shared
    totals = np.pad(forecast.mean.to_numpy().T.cumsum(axis=1), [(0, 0), (1, 0)])
    made, sds = np.zeros((2, whole.shape[0], periods))
    for t in counted(range(periods), "Re-planning", "period"):
        end = min(t + horizon, most) + lead_time
        mean = totals[:, t + lead_time + 1 : end + 1] - totals[:, [t]]
        sd = guard(response[:, t:end, t:end], shared, repair, lead_time)
        problem = window(
            whole,
            slice(t, t + horizon),
            cumulative_demand=distributions(mean, sd, family),
            initial_inventory=whole.initial_inventory + made.sum(axis=1) - totals[:, t],
        )
        made[:, t], sds[:, t] = service.solve(problem).production[:, 0], sd[:, 0]
    faced = distributions(whole.cumulative.mean[:, :periods], sds, family)
    shown = window(whole, slice(periods), cumulative_demand=faced)
    return replace(service.evaluate(shown, made), method="outlook")
