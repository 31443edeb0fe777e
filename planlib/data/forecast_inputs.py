"""Checks of a user's tables, with a row for each period and a column for each product."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, is_default
from planlib.core.inputs.labels import by_label
from planlib.core.inputs.matching import out_of_time
from planlib.core.types import Array, PerProduct
from planlib.data import calendar

MIN_PERIODS = 3


def checked_table(name: str, table: object) -> pd.DataFrame:
    """Numbers that are not negative, under distinct names of products."""
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError):
        raise checks.refuse(name, "a table with a column for each product", table) from None
    if frame.empty:
        raise InputError(f"{name} must have a product and a period; got an empty table.")
    if not isinstance(table, pd.DataFrame | pd.Series) and frame.index.dtype.kind == "i":
        frame.index = frame.index + 1
    if list(frame) == [0]:
        frame.columns = ["demand"]
    checks.labels(f"{name}'s products", frame.columns, frame.shape[1])
    try:
        values = checks.array(name, frame, at_least=0)
    except InputError:  # one product at a time is far slower, but names the one at fault
        columns = [checks.array(f"{name}[{key!r}]", frame[key], at_least=0) for key in frame]
        values = np.transpose(columns)
    return pd.DataFrame(values, frame.index, frame.columns)


def checked_history(history: object) -> pd.DataFrame:
    """A user's history as a table of evenly spaced periods."""
    frame = checked_table("history", history)
    if len(frame) < MIN_PERIODS:
        raise InputError(
            f"history must have at least {MIN_PERIODS} periods, or its standard deviation cannot "
            f"be estimated; got {len(frame)}."
        )
    return frame.set_axis(calendar.regular(frame.index))


def checked_mean(mean: object) -> pd.DataFrame:
    """The means of a forecast made elsewhere, with their periods in order."""
    frame = checked_table("mean", mean)
    if Axis("period").signs(frame.columns) > Axis("period").signs(frame.index):
        raise InputError("mean must have a row for each period, not a column; pass mean.T.")
    index = frame.index + 1 if is_default(frame.index) else frame.index
    if out_of_time(list(index)):
        raise InputError("mean must have its periods in order, earliest first; sort its rows.")
    unspaced = isinstance(index, pd.DatetimeIndex) and index.freq is None
    if len(index) < 3 and (unspaced or isinstance(index, pd.PeriodIndex)):
        index = index.astype(str)  # too few dates to infer the length of a period
    try:
        index = calendar.regular(index)
    except InputError as error:
        raise InputError(str(error).replace("history", "mean")) from None
    checks.labels("mean's periods", index, len(index))
    return frame.set_axis(index.to_flat_index().rename("period"))


def checked_sd(sd: PerProduct, mean: pd.DataFrame) -> Array:
    """Standard deviations for a table of means, as products × periods."""
    if not isinstance(sd, Mapping | pd.Series):
        sd = (sd if isinstance(sd, pd.DataFrame) else checks.array("sd", sd)).T
    axes = Axis("product", list(mean)), Axis("period", list(mean.index))
    flat = int(mean.shape[1] == 1)
    values = checks.array("sd", by_label("sd", sd, *axes, flat=flat), at_least=0)
    values = values[None] if flat and values.ndim == 1 else values
    if values.T.shape not in ((), mean.shape, mean.shape[1:], (1, mean.shape[1])):
        allowed = f"one number, one for each product, or a table of mean's shape {mean.shape}"
        raise checks.refuse("sd", allowed, values.T.shape)
    return np.broadcast_to(values.T, mean.shape).T
