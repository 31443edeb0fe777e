"""The last periods of a history, which may be unfinished or still to come."""

from datetime import date

import numpy as np
import pandas as pd

from planlib.core.inputs import checks
from planlib.data import calendar
from planlib.data._reader.advice import way
from planlib.data._reader.sheet import Sheet
from planlib.data._reader.vocabulary import some


def checked(table: pd.DataFrame, days: list[date], sheet: Sheet, drop: int | None) -> pd.DataFrame:
    """The table without its last `drop` periods. An end that looks false is noted as a guess."""
    if drop and drop >= len(table):
        raise checks.refuse("drop_last", f"less than the {len(table):,} periods", drop)
    shown, kept = calendar.labels(table.index), len(table) - (drop or 0)
    if drop:
        sheet.notes.append(f"Dropped the last periods, as asked: {some(shown[kept:])}.")
    totals = table.abs().to_numpy()[:kept].sum(axis=1)
    sold, found = np.flatnonzero(totals), []
    end = kept
    # Intermittent demand has such runs of zeros earlier too.
    if sold.size and kept - 1 - sold[-1] > 1.5 * (np.diff(sold).max(initial=1) - 1):
        end = int(sold[-1]) + 1
        found.append(f"Every product has zero demand from {shown[end]} on.")
    earlier = totals[: end - 1][-12:]
    if end == len(table) and _stops_early(table.index, days):
        end -= 1
        found.append(f"The dates stop on {days[-1]}, so the period {shown[end]} may be unfinished.")
    elif len(earlier) > 3 and totals[end - 1] < earlier.min() / 2:
        end -= 1
        found.append(
            f"The period {shown[end]} has under half of the usual demand, so it may be unfinished."
        )
    if found and drop != 0:
        when = f"the periods from {shown[end]} on are unfinished or still to come"
        ways = [way(when, drop_last=len(table) - end)]
        ways += [way("demand really has fallen or ended", drop_last=0)] * (drop is None)
        sheet.guesses.append((" ".join(found), ways))
    return table.iloc[:kept]


def _stops_early(index: pd.Index, days: list[date]) -> bool:
    """Whether the last date is further from the end of its period than is usual in the file."""
    dates = pd.DatetimeIndex(days)
    if len(index) < 2 or dates.isin(index).all():
        return False
    ends = index[1:].append(calendar.following(index, 1))
    after = dates[dates.searchsorted(ends) - 1] + pd.Timedelta(days=1)
    open_days = [weekday in dates.day_of_week for weekday in range(7)]
    *usual, last = np.busday_count(after.date.tolist(), ends.date.tolist(), open_days)
    length = np.busday_count(index[-1].date(), ends[-1].date(), open_days)
    return bool(last > np.quantile(usual, 0.75) + 0.05 * length)
