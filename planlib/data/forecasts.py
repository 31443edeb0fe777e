"""From a demand history to the distributions that the four models take."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import linalg, special, stats

from planlib.core.errors import InputError, warn
from planlib.core.estimates import uniform_batches
from planlib.core.inputs import checks
from planlib.core.output.progress import counted, progress
from planlib.core.output.result import Result
from planlib.core.rounding import settled
from planlib.core.types import Array, Distribution, Label, PerProduct
from planlib.data import calendar, replanning
from planlib.data._reader.vocabulary import some
from planlib.data.forecast_inputs import MIN_PERIODS as MIN_PERIODS
from planlib.data.forecast_inputs import checked_history, checked_mean, checked_sd, checked_table
from planlib.data.treatments import fit

if TYPE_CHECKING:
    from planlib.budget import Order
    from planlib.core.output.style import Figure

MAX_HORIZON = 520
MAX_VALUES = 50_000_000  # in the covariances of a forecast, and in a sample of its paths
BATCH = 1_000_000  # the values in the history or the covariances of the products fitted together
TABLES = "mean", "sd", "cumulative_mean", "cumulative_sd"


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Future demand. Every table has a row for each period and a column for each product.

    The `for_...` methods return the demand arguments of the four models. Their `product` may be
    left out when there is only one. Their `family` is "normal", or "gamma" for a distribution
    with the same mean and standard deviation and no negative values.

    Attributes
    ----------
    history : DataFrame
        The demand that the forecast was fitted to. It is empty after `from_tables`.
    mean, sd : DataFrame
        The mean and standard deviation of each period's demand. You may edit their values. The
        other tables follow when a method is next called.
    cumulative_mean, cumulative_sd : DataFrame
        The same for demand up to and including the period, with the correlation of the errors.
    models : Series
        The model chosen for each product.
    notes : tuple of str
        The products that needed special treatment, and what was done.
    """

    history: pd.DataFrame
    mean: pd.DataFrame
    sd: pd.DataFrame
    cumulative_mean: pd.DataFrame
    cumulative_sd: pd.DataFrame
    models: pd.Series
    notes: tuple[str, ...]
    _response: Array
    _season: int
    _seen: tuple[Array, ...] = ()  # the `TABLES` as they were last, to notice an edit

    @classmethod
    def from_tables(
        cls, mean: PerProduct, sd: PerProduct, *, correlation: float = 0.0
    ) -> "Forecast":
        """A forecast made elsewhere. The errors of different products are taken as independent.

        Parameters
        ----------
        mean
            Each period's demand, with a row for each period and a column for each product.
        sd
            The standard deviation of its error: such a table, one for each product, or one number.
        correlation
            The correlation of a product's errors in successive periods, from 0 to 1. For errors k
            periods apart, it is raised to the power k.

        Examples
        --------
        >>> outlook = Forecast.from_tables({"Bolt": [100, 120]}, {"Bolt": [30, 40]})
        >>> outlook.cumulative_sd["Bolt"].tolist()
        [30.0, 50.0]
        """
        mean = checked_mean(mean)
        _check_horizon("mean's number of periods", len(mean), mean.shape[1])
        correlation = checks.number("correlation", correlation, at_least=0, at_most=1)
        carried = np.tril(linalg.toeplitz(correlation ** np.arange(len(mean))))
        carried[:, 1:] *= np.sqrt(1 - correlation**2)
        response = checked_sd(sd, mean)[:, :, None] * carried
        models = pd.Series("given", mean.columns, name="model")
        return cls(mean.iloc[:0], models=models, notes=(), _season=1, **_fields(mean, response))

    @property
    def periods(self) -> list[Label]:
        """Short labels for the forecast periods, such as "2026-01"."""
        return calendar.labels(self.mean.index)

    @property
    def response(self) -> Array:
        """How errors carry forward, as products × periods × periods.

        Entry [i, t, k] is what an error of one standard deviation in period k adds to product
        i's demand in period t. These errors are independent, and none affects an earlier period.
        """
        self._follow_edits()
        return self._response

    @property
    def shared(self) -> float:
        """The standard deviation of all products' total demand, over the sum of their own."""
        self._follow_edits()
        sd = self.cumulative_sd.to_numpy().T
        if (uncertain := sd[:, -1] > 0).sum() <= 1:
            return 1.0
        if self.history.empty:
            return np.linalg.norm(sd, axis=0).sum() / sd.sum()
        together = self.history.loc[:, uncertain].sum(axis=1)
        total = forecast(together, len(self.mean), season=self._season)
        # The two are fitted apart, but the sd of a sum cannot exceed the sum of the sds.
        return min(total.cumulative_sd.to_numpy().sum() / sd.sum(), 1)

    def for_budget(
        self, product: Label = None, *, confidence: float, family: str = "normal"
    ) -> "list[Order]":
        """The orders of a `budget.Problem`: one for each period, due at its end.

        That model adds up independent orders, so each order has the variance that its period adds
        to cumulative demand. The sums then have the forecast's standard deviation.
        """
        from planlib.budget import Order

        laws = self._independent(product, family)
        return [
            Order(due=t, demand=law, confidence=confidence, name=str(period))
            for t, (period, law) in enumerate(zip(self.periods, laws, strict=True), start=1)
        ]

    def for_robust(self, product: Label = None) -> dict[str, Any]:
        """`mean`, `sd` and `periods` for a `robust.Problem`."""
        name = self._product(product)
        mean, sd = self.mean[name].to_numpy(), self.sd[name].to_numpy()
        return {"mean": mean, "sd": sd, "periods": self.periods}

    def for_lotsize(
        self, product: Label = None, *, family: str = "normal", by_period: bool = False
    ) -> dict[str, Any]:
        """`cumulative_demand` and `periods` for a `lotsize.Problem`.

        Its policies need `demand` instead, which `by_period` gives: independent distributions
        whose sums have the forecast's standard deviation, as in `for_budget`.
        """
        if by_period:
            return {"demand": self._independent(product, family), "periods": self.periods}
        name = self._product(product)
        laws = _laws(self.cumulative_mean[name], self.cumulative_sd[name], family)
        return {"cumulative_demand": laws, "periods": self.periods}

    @progress("Preparing the demand")
    def for_service(
        self,
        *,
        family: str = "normal",
        replan: bool = False,
        repair: int = replanning.REPAIR,
        lead_time: int = 0,
    ) -> dict[str, Any]:
        """`cumulative_demand`, `products` and `periods` for a `service.Problem`.

        With `replan`, the problem is one whose first period alone will be carried out, and its
        arguments `terminal` and `rolling` are included. Later standard deviations then leave out
        errors that cancel between products or are over `repair` periods old, since later plans
        correct them.

        With a `lead_time` of L, what is started in period t arrives at the start of period t + L.
        The problem has L periods fewer than the forecast, labelled by when production starts. Each
        shows the stock and service of L periods later. Its `initial_inventory` must be the stock
        plus the open orders.
        """
        self._follow_edits()
        lead = replanning.checked_lead_time(lead_time, len(self.mean))
        mean, sd = (t.to_numpy().T[:, lead:] for t in (self.cumulative_mean, self.cumulative_sd))
        given: dict = {"products": list(self.mean), "periods": self.periods[: mean.shape[1]]}
        repair = checks.integer("repair", repair, at_least=1)
        if not isinstance(replan, bool | np.bool_):
            raise checks.refuse("replan", "True or False", replan)
        if replan:
            sd = replanning.guard(self._response, self.shared, repair, lead)
            given |= {"terminal": "each", "rolling": True}
        return {"cumulative_demand": distributions(mean, sd, family)} | given

    @progress("Sampling")
    def sample(self, runs: int = 1000, seed: int = 0) -> Array:
        """Demand paths, as runs × products × periods.

        A path's errors are normal and correlated over time, so a value may be negative.
        Products are drawn independently of each other.
        """
        products, _, shocks = self.response.shape
        checks.integer("runs", runs, at_least=2, at_most=MAX_VALUES // (products * shocks))
        z = special.ndtri(np.concatenate(list(uniform_batches(runs, seed, (products, shocks)))))
        return self.mean.to_numpy().T + np.einsum("its,ris->rit", self._response, z)

    def summary(self) -> dict[str, Any]:
        return {
            "products": self.mean.shape[1],
            "periods of history": len(self.history),
            "periods ahead": len(self.mean),
            "expected demand": float(self.mean.to_numpy().sum()),
        } | ({"notes": len(self.notes)} if self.notes else {})

    def to_frame(self) -> pd.DataFrame:
        """Each product's model, and the mean and standard deviation of its total demand."""
        self._follow_edits()
        mean, sd = self.cumulative_mean.iloc[-1], self.cumulative_sd.iloc[-1]
        frame = pd.DataFrame({"model": self.models, "total_mean": mean, "total_sd": sd})
        return frame.rename_axis("product")

    def tables(self) -> dict[str, pd.DataFrame]:
        names = TABLES if self.history.empty else (*TABLES, "history")
        notes = {"notes": pd.DataFrame({"note": self.notes})} if self.notes else {}
        return {"models": self.to_frame()} | {name: getattr(self, name) for name in names} | notes

    def plot(self, product: Label = None) -> "Figure":
        """One product's history and forecast; the first product's unless another is named."""
        from planlib.data import plots

        name = self._product(self.mean.columns[0] if product is None else product)
        return plots.fan(self, name)

    def _follow_edits(self) -> None:
        """Bring all else in line with an edited `mean` or `sd`. The correlations stay."""
        pairs = zip(TABLES, self._seen, strict=False)
        edited = [name for name, seen in pairs if not np.array_equal(getattr(self, name), seen)]
        if not edited:
            return
        for name in TABLES:
            table = getattr(self, name)
            if len(table) != len(self._seen[0]) or list(table) != list(self.models.index):
                raise InputError(
                    f"{name} no longer has the forecast's periods and products. Edit only its "
                    "values, or make a new forecast with Forecast.from_tables(mean, sd)."
                )
        mean, sd = checked_table("mean", self.mean), checked_sd(self.sd, self.mean)
        before, response = self._seen[1].T, self._response.copy()
        products, periods = np.nonzero(before == 0)  # these get an independent error
        response[products, periods, periods] = 1
        fields = _fields(mean, response * (sd / np.where(before, before, 1))[:, :, None])
        for name in set(edited) & set(TABLES[2:]):
            if not np.allclose(fields.pop(name), getattr(self, name)):
                warn(f"Only some results follow an edit to {name}. Edit mean or sd instead.")
        # The user may hold these two tables, and edit them again.
        checks.store(self, **fields | {"mean": self.mean, "sd": self.sd})
        checks.store(self, _seen=tuple(np.array(getattr(self, name)) for name in TABLES))

    def _product(self, product: Label) -> Label:
        self._follow_edits()
        products = list(self.mean)
        if product is None and len(products) == 1:
            return products[0]
        if product not in products:
            raise checks.refuse("product", f"one of {some(products)}", product)
        return product

    def _independent(self, product: Label, family: str) -> list[Distribution]:
        name = self._product(product)
        variance = self.cumulative_sd[name] ** 2
        added = settled("A variance", np.diff(variance, prepend=0), 0, noise=1e-9 * variance.max())
        return _laws(self.mean[name], np.sqrt(added), family)


def _fields(mean: pd.DataFrame, response: Array) -> dict[str, Any]:
    """The fields of a `Forecast` that follow from its means and its response."""
    response.flags.writeable = False
    means, (sd, total_sd) = mean.to_numpy().T, np.empty((2, *response.shape[:2]))
    for k, own in enumerate(response):  # all at once would take three times the memory
        sd[k], total_sd[k] = np.linalg.norm([own, own.cumsum(axis=0)], axis=2)
    seen = means.T, sd.T, means.cumsum(axis=1).T, total_sd.T
    tables = [pd.DataFrame(values.copy("K"), mean.index, mean.columns) for values in seen]
    return dict(zip(TABLES, tables, strict=True)) | {"_response": response, "_seen": seen}


def _check_horizon(name: str, horizon: int, products: int) -> int:
    horizon = checks.integer(name, horizon, at_least=1, at_most=MAX_HORIZON)
    if horizon > (most := int((MAX_VALUES / products) ** 0.5)):
        raise checks.refuse(name, f"at most {most} for so many products", horizon)
    return horizon


def distributions(mean: Array, sd: Array, family: str) -> Distribution:
    """The distributions of products × periods, in a form that `service.Problem` takes."""
    if family == "normal":
        return stats.norm(mean, sd)
    return [_laws(*row, family) for row in zip(mean, sd, strict=True)]


def _laws(means: Iterable[float], sds: Iterable[float], family: str) -> list[Distribution]:
    checks.choice("family", family, ["normal", "gamma"])

    def law(mean: float, sd: float) -> Distribution:
        if family == "normal":
            return stats.norm(mean, sd) if sd else mean
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean) if sd and mean else mean

    return list(map(law, means, sds))


@progress("Forecasting")
def forecast(history: PerProduct, horizon: int, *, season: int | None = None) -> Forecast:
    """Forecast each product's demand by exponential smoothing, with a trend and a season.

    Several smoothing weights and trends are averaged, weighted by their past accuracy. A short
    or intermittent history is forecast by its average. `Forecast.notes` names such products, and
    those taken to be new, discontinued, closed in some periods, or at a new level of demand.

    Parameters
    ----------
    history : DataFrame, Series or list
        A row for each period, oldest first, and a column for each product, as `read_demand` gives.
    horizon : int
        The number of periods to forecast, up to 520.
    season : int, optional
        The periods in a seasonal cycle; 1 for none. It follows from dated rows (12 for months), and
        is otherwise 1. A season is fitted only when the history holds two cycles.

    Examples
    --------
    >>> outlook = forecast({"Bolt": [90, 110, 100, 100]}, horizon=3)
    >>> outlook.cumulative_mean["Bolt"].round().tolist()
    [100.0, 200.0, 300.0]
    >>> outlook.cumulative_sd["Bolt"].round(1).tolist()
    [9.1, 14.1, 18.7]
    """
    past = checked_history(history)
    horizon = _check_horizon("horizon", horizon, past.shape[1])
    future = calendar.following(past.index, horizon)
    cycle = calendar.season(future) if season is None else season
    cycle = checks.integer("season", cycle, at_least=1)
    demand = past.to_numpy().T
    mean, response = np.empty((len(demand), horizon)), np.empty((len(demand), horizon, horizon))
    models, notes = np.empty(len(demand), object), np.empty(len(demand), object)
    names = [
        f"period {k}" + f" ({label})" * (label != k)
        for k, label in enumerate(calendar.labels(past.index), start=1)
    ]
    size = int(np.clip(BATCH // max(len(past), horizon**2), 16, 500))
    firsts = range(0, len(demand), size)
    for first in counted(firsts, "Forecasting", "batch"):
        part = slice(first, first + size)
        found = fit(demand[part], horizon, cycle, names)
        models[part], mean[part], response[part], notes[part] = found
    return Forecast(
        history=past,
        models=pd.Series(list(models), index=past.columns, name="model"),
        notes=tuple(f"{name} {note}." for name, note in zip(past, notes, strict=True) if note),
        _season=cycle,
        **_fields(pd.DataFrame(mean.T, future, past.columns), response),
    )
