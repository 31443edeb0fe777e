"""Evenly spaced periods: their length, their labels and the ones that follow."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.types import Label

DAYS = {"day": 1, "week": 7, "month": 30.44, "quarter": 91.31, "year": 365.25}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}


class Step(NamedTuple):
    """The distance between periods. `anchor` is the month or weekday, from 0, that opens one."""

    length: str  # a key of DAYS, or "working day"
    times: int = 1
    anchor: int = 0

    def start(self, day: date) -> date:
        """The first day of the period that holds `day`."""
        if self.length in _MONTHS:
            month = 12 * day.year + day.month - 1
            month -= (month - self.anchor) % _MONTHS[self.length]
            return date(month // 12, month % 12 + 1, 1)
        return day - timedelta((day.weekday() - self.anchor) % 7 * (self.length == "week"))

    def between(self, first: date, last: date) -> pd.DatetimeIndex:
        """The periods from the one that holds `first` to the one that holds `last`."""
        frequency = {
            "day": "D",
            "working day": "B",
            "week": pd.offsets.Week(self.times, weekday=self.anchor % 7),
            "month": f"{self.times}MS",
            "quarter": pd.offsets.QuarterBegin(startingMonth=self.anchor + 1),
            "year": pd.offsets.YearBegin(month=self.anchor + 1),
        }[self.length]
        return pd.date_range(self.start(first), last, freq=frequency, name="period", unit="us")

    def __str__(self) -> str:
        return self.length if self.times == 1 else f"{self.times} {self.length}s"


def step_of(days: list[date]) -> Step | None:
    """The step of distinct dates in order, which may have gaps. None if they keep to no step."""
    first = days[0]
    if len(days) == 1:
        return Step("month" if first.day == 1 else "day")
    gaps = np.diff([day.toordinal() for day in days])
    months = np.diff([12 * day.year + day.month for day in days])
    weeks = np.diff([(day.toordinal() - 1) // 7 for day in days])
    even = len(days) > 2 and np.ptp(gaps) == 0
    numbers = [day.day for day in days]
    # The first and the last working day of a month wander by a few days.
    aligned = np.ptp(numbers) == 0 or max(numbers) <= 4 or min(numbers) >= 26
    monthly = aligned or (months.max() == 1 and gaps.min() >= 21)
    if months.min() > 0 and monthly and not (even and gaps[0] in (28, 35)):
        times = int(months[0]) if np.ptp(months) == 0 and (len(days) > 2 or months[0] == 12) else 1
        length = {3: "quarter", 12: "year"}.get(times)
        if length is None:
            return Step("month", times if times in (2, 6) else 1)
        # A date late in its month closes a quarter or a year, and an early one opens it.
        return Step(length, anchor=(first.month - (min(numbers) < 26)) % times)
    if not np.any(gaps % 7):
        return Step("week", int(np.gcd.reduce(gaps)) // 7 if len(days) > 2 else 1, first.weekday())
    if np.all(weeks == 1) and np.median(gaps) == 7:
        return Step("week")
    if np.median(gaps) < 2 or set(gaps) == {1, 3}:
        working = max(day.weekday() for day in days) < 5 and weeks.any()
        return Step("working day" if working else "day")
    return None


def regular(index: pd.Index) -> pd.Index:
    """The index of a history, checked to run forward in even steps if it holds dates."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    dated = isinstance(index, pd.DatetimeIndex)
    numbered = index.dtype.kind in "iu"
    if (dated or numbered) and not (index.is_monotonic_increasing and index.is_unique):
        raise InputError("history must have each period once, oldest first; sort its rows.")
    if dated and index.freq is None:
        index = pd.DatetimeIndex(index, freq="infer")
    if (dated and index.freq is None) or (numbered and index[-1] - index[0] >= len(index)):
        raise InputError("history must have evenly spaced periods, with none missing.")
    return index


def following(index: pd.Index, count: int) -> pd.Index:
    """The `count` periods after those of a regular index."""
    if isinstance(index, pd.DatetimeIndex):
        return pd.date_range(index[-1], periods=count + 1, freq=index.freq, name="period")[1:]
    last = index[-1] if index.dtype.kind in "iu" else len(index)
    return pd.RangeIndex(last + 1, last + 1 + count, name="period")


def _days(index: pd.DatetimeIndex) -> float:
    """The mean length of a period."""
    return (index[0] + 12 * index.freq - index[0]).days / 12


def season(index: pd.Index) -> int:
    """The periods in a week for days, and in a year for longer ones; 1 without dates."""
    if not isinstance(index, pd.DatetimeIndex) or _days(index) < 1:
        return 1
    if _days(index) < 2:
        return 7 if _days(index) == 1 else 5
    return max(round(365.25 / _days(index)), 1)


def labels(index: pd.Index) -> list[Label]:
    """Short names for regular periods: 2025, 2025-Q1, 2025-01, or the date."""
    if not isinstance(index, pd.DatetimeIndex):
        return list(index)
    if index.freqstr.startswith(("QS-JAN", "QS-OCT", "QE-DEC")):
        return [f"{day.year}-Q{day.quarter}" for day in index]
    if index.freqstr in ("YS-JAN", "YE-DEC"):
        return [str(day.year) for day in index]
    pattern = "%Y-%m" if _days(index) > 29 else "%Y-%m-%d" if _days(index) >= 1 else "%F %R"
    return list(index.strftime(pattern))
