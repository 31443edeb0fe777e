"""One product's forecast: statsmodels fits the model and says how an error carries forward."""

import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from planlib.core.errors import SolverError, require
from planlib.core.types import Array

if TYPE_CHECKING:
    from statsmodels.tsa.exponential_smoothing.ets import ETSResults

SHORT = 10  # with fewer periods than this, a smoothing weight cannot be told from noise
INTERMITTENT = 0.25  # the share of periods without demand
LONG_SEASON = 24  # a longer season is a sum of waves, which take fewer parameters than its periods
WAVES = 1, 2, 3, 5, 8, 13, 26


class Fit(NamedTuple):
    """Future demand is `mean + response @ z`, where z holds independent standard normal values."""

    model: str
    mean: Array
    response: Array
    note: str = ""


def fit(history: Array, horizon: int, season: int) -> Fit:
    """Choose a treatment for the history, and forecast `horizon` periods with it."""
    if np.ptp(history) == 0:
        note = f"is {history[0]:g} in every period, so it is forecast as that, with no spread"
        return Fit("constant", np.full(horizon, history[0]), np.zeros((horizon, horizon + 1)), note)
    start = np.flatnonzero(history)[0]
    if start >= 3 and len(history) - start >= SHORT // 2 and history[start:].all():
        launched = fit(history[start:], horizon, season)
        note = f"has no demand in its first {start} periods, which are taken to precede its launch"
        return launched._replace(note="; it ".join(filter(None, [note, launched.note])))
    idle = np.flatnonzero(history[::-1])[0]
    if idle >= 3 and len(history) - idle >= SHORT // 2 and history[:-idle].all():
        note = f"has no demand in its last {idle} periods, so it is taken to be discontinued"
        return Fit("discontinued", np.zeros(horizon), np.zeros((horizon, horizon + 1)), note)
    if len(history) < SHORT:
        note = f"has only {len(history)} periods, so its average is used, with no trend or season"
        return _average(history, horizon, note)
    if np.mean(history == 0) >= INTERMITTENT and not _is_seasonal(history == 0, season):
        note = (
            f"is intermittent (no demand in {np.sum(history == 0)} of {len(history)} periods), so "
            "its average is used; a normal law suits it badly, and family='gamma' is closer"
        )
        return _average(history, horizon, note)
    return _smoothed(history, horizon, season)


def _is_seasonal(zeros: Array, season: int) -> bool:
    """Whether zeros come at much the same time in every cycle: far more so than by chance."""
    if season == 1 or len(zeros) < 2 * season:
        return False
    by_chance = 2 * zeros.mean() * (1 - zeros.mean())
    return bool(np.mean(zeros[season:] != zeros[:-season]) < by_chance / 3)


def _average(history: Array, horizon: int, note: str) -> Fit:
    ols = require("statsmodels.regression.linear_model", "data").OLS
    fitted = ols(history, np.ones(len(history))).fit()
    # The error in the average itself is shared by all future periods.
    response = np.c_[np.sqrt(fitted.scale) * np.eye(horizon), np.full(horizon, fitted.bse[0])]
    return Fit("average", np.full(horizon, fitted.params[0]), response, note)


def best_model(history: Array, season: int) -> "ETSResults":
    """The fitted additive exponential-smoothing model with the lowest corrected AIC."""
    ets = require("statsmodels.tsa.exponential_smoothing.ets", "data").ETSModel
    count = len(history)
    shapes: list[dict[str, object]] = [{}, {"trend": "add", "damped_trend": True}]
    if season > 1 and count >= 2 * season:
        shapes += [shape | {"seasonal": "add", "seasonal_periods": season} for shape in shapes]
    fits = []
    # statsmodels warns of a failed search, which is tested below, and of its unused Hessian.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for shape in shapes:
            # A weight of 0 would claim that the level is known. At 1 / count, the spread of a sum
            # is about what the error in an average of `count` periods makes it.
            model = ets(history, bounds={"smoothing_level": (1 / count, 0.9999)}, **shape)
            if count > model.k_params + 2:
                fits.append(model.fit(disp=False))
    converged = [f for f in fits if f.mle_retvals["converged"] or f.mse < 1e-8]
    if not converged:
        raise SolverError("statsmodels could not fit any smoothing model to this history.")
    return min(converged, key=lambda fitted: fitted.aicc)


def _waves(history: Array, horizon: int, season: int, count: int) -> tuple[Array, int]:
    """A fixed season over the history and the horizon, by regression, and its parameters."""
    terms = require("statsmodels.tsa.deterministic", "data").Fourier(season, count)
    ols = require("statsmodels.regression.linear_model", "data").OLS
    time = np.arange(len(history) + horizon)
    waves = terms.in_sample(time).to_numpy()
    waves = waves[:, np.abs(waves).max(axis=0) > 1e-6]  # the fastest sine is 0 in every period
    # The line keeps a trend out of the waves; smoothing deals with it afterwards.
    fitted = ols(history, np.c_[np.ones(len(time)), time, waves][: len(history)]).fit()
    return waves @ fitted.params[2:], waves.shape[1]


def _with_long_season(history: Array, horizon: int, season: int) -> tuple["ETSResults", Array, int]:
    """The best smoothing model once some waves, or none, are taken out; those; their parameters."""
    n = len(history)
    seasons = [(np.zeros(n + horizon), 0)]
    if n >= 2 * season:
        seasons += [_waves(history, horizon, season, k) for k in WAVES if 2 * k <= season]
    fits = [(best_model(history - waves[:n], 1), waves, extra) for waves, extra in seasons]
    aicc = require("statsmodels.tools.eval_measures", "data").aicc
    return min(fits, key=lambda fit: aicc(fit[0].llf, n, fit[0].df_model + fit[2]))


def _smoothed(history: Array, horizon: int, season: int) -> Fit:
    # Standardising makes the search, and so the forecast, the same in any unit.
    centre, unit = history.mean(), history.std()
    standard = np.round((history - centre) / unit, 10)
    if season > LONG_SEASON:
        fitted, waves, extra = _with_long_season(standard, horizon, season)
    else:
        fitted, waves, extra = best_model(standard, season), np.zeros(horizon), 0
    # The model is linear in its errors: one path without error, and one for a unit error in each
    # period, give the mean and the whole covariance.
    errors = np.eye(horizon, horizon + 1)
    paths = fitted.simulate(horizon, anchor="end", repetitions=horizon + 1, random_errors=errors)
    mean = paths[:, -1]
    sd = np.sqrt(fitted.sse / (len(history) - fitted.model.k_params - extra))
    parts = {"level": True, "trend": fitted.has_trend, "season": fitted.has_seasonal or extra}
    name = ", ".join(part for part, used in parts.items() if used)
    return Fit(name, centre + unit * (mean + waves[-horizon:]), unit * sd * (paths - mean[:, None]))
