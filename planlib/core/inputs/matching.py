"""Finding one set of labels in another, whatever their case, spaces, or form of number or date."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from planlib.core.types import Label, Labels

MONTH = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?",
    re.IGNORECASE,
)
WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(?:(?:s|nes|rs|ur)?(?:day)?)\.?")
# Forms of a date that pandas does not read, and one that it does.
DATE_FORMS = {
    r"(Q\d)\W*(\d{4})": r"\2\1",
    r"(\d{4})(\d\d)": r"\1-\2",
    r"([A-Z]+)\W+(\d\d)": r"\1 20\2",
}


def is_date(label: Label) -> bool:
    return isinstance(label, date | pd.Period | np.datetime64)


def places(index: Labels, names: Sequence[Label]) -> list[Any]:
    """Where each name is in the index, or None. The strictest reading that finds all is used."""
    index, best = list(index), [None] * len(names)
    for key in str, _plain:
        found = _find(list(map(key, index)), list(map(key, names)))
        if None not in found:
            return found
        best = min(best, found, key=lambda some: some.count(None))
    # Any two runs of dates share a year or so, which means nothing unless all of them do.
    with suppress(TypeError, ValueError, OverflowError):  # one side is not dates
        for spans in _dated(index, names):
            if None not in (found := _find(*spans)):
                return found
    return best


def out_of_time(labels: Sequence[Label]) -> bool:
    """Whether the labels are dates or months, and do not run forwards."""
    with suppress(TypeError, ValueError, OverflowError):  # they are neither
        if all(MONTH.fullmatch(str(label).strip()) for label in labels):
            gaps = np.diff([pd.Timestamp(f"{_plain(label)} 2000").month for label in labels]) % 12
            return bool(np.any(gaps > 6))
        readings = ([_moment(label, day_first) for label in labels] for day_first in (True, False))
        return all(moments != sorted(moments) for moments in readings)
    return False


def _find(keys: Sequence[Hashable], wanted: Sequence[Hashable]) -> list[Any]:
    """A reading that makes two labels of one side alike finds neither."""
    sides = [pd.Index(side, dtype=object, tupleize_cols=False) for side in (keys, wanted)]
    alike = {key for side in sides for key in side[side.duplicated()]}
    found = {key: k for k, key in enumerate(keys) if key not in alike}
    return [found.get(key) for key in wanted]


def _plain(label: Label) -> Hashable:
    """The same for " Bolt" and "bolt", for "007", 7 and 7.0, and for "Jan" and "January"."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    text = unicodedata.normalize("NFKC", str(label)).removesuffix(" 00:00:00")
    text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", text)
    text = re.sub(r"(?<![\d.])0+(?=\d)", "", text)
    text = re.sub(r"[\s\u200b\ufeff]", "", text).casefold()
    if short := MONTH.fullmatch(text) or WEEKDAY.fullmatch(text):
        return short[1]
    return text.rstrip("0").rstrip(".") if re.fullmatch(r"-?\d+\.\d*", text) else text


def _moment(label: Label, day_first: bool) -> pd.Timestamp:
    if is_date(label):
        return pd.Timestamp(getattr(label, "start_time", label)).tz_localize(None)
    text = str(label).strip().upper()
    for form, known in DATE_FORMS.items():
        text = re.sub(f"^{form}$", known, text)
    if quarter := re.fullmatch(r"(\d{4})\W*Q(\d)", text):
        return pd.Timestamp(int(quarter[1]), 3 * int(quarter[2]), 1)
    if week := re.fullmatch(r"(\d{4})\W*W(\d\d?)", text):
        return pd.Timestamp.fromisocalendar(int(week[1]), int(week[2]), 1)
    if not re.search(r"(19|20)\d\d", text):
        raise ValueError("A date needs a year.")
    if day_first:
        text = re.sub(r"^(\d\d?)\W(\d\d?)\W(\d{4})", r"\3-\2-\1", text)
    return pd.Timestamp(text).tz_localize(None)


def _dated(index: Sequence[Label], names: Sequence[Label]) -> Iterator[list[list]]:
    """Both sides as the days, weeks, months, quarters and years that hold them."""
    bare = [all(MONTH.fullmatch(str(v).strip()) for v in side) for side in (index, names)]
    if any(bare):
        yield [
            [_plain(v if named else _moment(v, True).month_name()) for v in side]
            for side, named in zip((index, names), bare, strict=True)
        ]
    own = [v.freq for v in (*index[:1], *names[:1]) if isinstance(v, pd.Period)]
    for day_first in True, False:
        with suppress(ValueError):  # such as a 31st month
            sides = [pd.DatetimeIndex([_moment(v, day_first) for v in s]) for s in (index, names)]
            for length in "s", "D", *own, "W", "M", "Q", "Y":
                yield [list(side.to_period(length)) for side in sides]
