"""A problem's products, plants or periods, and where each stands among an input's labels."""

import re
import reprlib
from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from planlib.core import checks
from planlib.core.errors import InputError
from planlib.core.types import Label, Labels

_PERIOD_WORDS = "period|date|time|day|week|month|quarter|year"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_PERIOD = re.compile(
    rf"({_PERIOD_WORDS}|wk)\W?\d+|(19|20)\d\d[-/ ]?[qw]\d+|(19|20)\d\d([-/]\d\d?){{1,2}}"
    rf"|({_MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(\W?\d+)?",
    re.IGNORECASE,
)
_PERIOD_OR_CODE = re.compile(r"[qtw]\W?\d+|(19|20)\d\d(0[1-9]|1[0-2])?", re.IGNORECASE)

KEYS = "keys of a dict"  # the name of an index that is made from them
HINT, SURE, SHARES = 1, 3, 8  # labels that could be an axis', that are of its kind, and its own


class Axis:
    """A problem's products, plants, orders, classes or periods.

    Where they have no names they are numbered from 1, and the first labelled input sets the order
    that the others are put in. While a problem is `building`, and until its demand has fixed the
    axis, an order that it inherits through `dataclasses.replace` gives way to other labels.
    """

    def __init__(self, noun: str, names: Labels = None, *, building: bool = False) -> None:
        self.noun, self.given, self.building, self.open = noun, names, building, building
        self.named = not (names is None or isinstance(names, checks.Numbered))
        self.names: tuple[Label, ...] | None = getattr(names, "implied", None)
        self.inherited = self.names is not None
        self.count = None if names is None or building else len(names)
        if self.named:
            self.names = checks.sequence(f"{noun}s", names)

    def fix(self, count: int) -> None:
        """Demand has been read, and has this many entries along the axis."""
        self.count, self.open = count, False
        if not self.named and len(self.names or ()) != count:
            self.names = None

    def labels(self, count: int) -> tuple[Label, ...]:
        """The labels for a problem to keep."""
        labels = checks.labels(f"{self.noun}s", self.given, count)
        if isinstance(labels, checks.Numbered) and self.names and len(self.names) == count:
            labels.implied = self.names
        return labels

    def claim(self, index: pd.Index) -> int:
        """How surely the index runs along this axis: `SHARES` or more if it has its labels."""
        if is_default(index) and not self.named:
            return 0
        timely = _like_periods(index)
        own = timely if self.noun == "period" else SURE * (index.name == self.noun)
        if self.noun != "period" and index.name == "period":
            return -SHARES
        if self.names and not is_default(index):
            shared = sum(place is not None for place in _places(index, self.names))
            if (rows := self._same_rows(index)) or shared:
                return SHARES + 4 * bool(rows or shared == len(self.names)) + own
        if self.noun != "period" and timely == SURE:
            return -SURE
        return own + HINT * (not self.named and _is_numbering(index))

    def order(self, name: str, index: pd.Index) -> list[int]:
        """The positions in the index of this axis' entries, or all of them as they stand."""
        everything = list(range(len(index)))
        if is_default(index):
            places = _places(index, self.names) if self.named and self.names else everything
            if places != everything and set(places) == set(everything):
                raise self._unclear(name, index, "names")
            return everything
        return self._by_name(name, index) if self.named else self._without_names(name, index)

    def _by_name(self, name: str, index: pd.Index) -> list[int]:
        places = self._same_rows(index) or self.matched(name, index)
        row_numbers = self.building and index.name is None and is_default(pd.Index(self.names))
        if row_numbers and places != sorted(places):
            raise self._unclear(name, index, "names")
        return places

    def _without_names(self, name: str, index: pd.Index) -> list[int]:
        """By the labels that set the order, or by number, or else by position."""
        places, renewable = _places(index, self.names or ()), self.open and self.inherited
        unrelated = set(places) <= {None}
        if places and None not in places:
            self.inherited = False
        elif _is_numbering(index) and (renewable or unrelated):
            return self._by_number(name, index)
        elif renewable or (unrelated and index.name != KEYS) or (self.open and not places):
            if self.names is None or renewable:
                self.names, self.inherited = tuple(index), False
            return list(range(len(index)))
        return self.matched(name, index)

    def _by_number(self, name: str, index: pd.Index) -> list[int]:
        places = _places(index, range(1, len(index) + 1))
        # A column of a sorted table, or a fiscal year, has such an index in its right order.
        meant = index.name == KEYS or (index.name == self.noun and not self.open)
        if self.building and places != sorted(places) and not meant:
            raise self._unclear(name, index, "numbers")
        return places

    def _same_rows(self, index: pd.Index) -> list[int] | None:
        """The order of a column from the table that the names are a column of."""
        if not isinstance(self.given, pd.Series) or len(index) != len(self.given):
            return None
        if index.equals(self.given.index) and set(index) != set(self.given):
            return list(range(len(index)))
        places = _places(index, self.given.index)
        by_name = None not in _places(index, list(self.given))
        return None if by_name or None in places or not index.is_unique else places

    def _unclear(self, name: str, index: pd.Index, kind: str) -> InputError:
        return InputError(
            f"{name} is indexed {_some(index)}, which could be positions or the {self.noun}s' "
            f"own {kind}. Give a dict, or a list in the problem's order."
        )

    def matched(self, name: str, index: Sequence[Label]) -> list[Any]:
        """The positions of this axis' names among labels that must be just those names."""
        names = self.names or range(1, (self.count or len(index)) + 1)
        places = _places(index, names)
        used, counts = set(places), Counter(map(str, index))
        faults: dict[str, list] = {
            "has more than once": [label for label, times in counts.items() if times > 1],
            "has the unknown": [label for k, label in enumerate(index) if k not in used],
            "lacks": [label for label, place in zip(names, places, strict=True) if place is None],
        }
        if faults["has more than once"]:
            del faults["has the unknown"]
        if said := [f"{fault} {_some(labels)}" for fault, labels in faults.items() if labels]:
            raise InputError(
                f"{name} is matched to the {self.noun} labels {_some(names)}, but it "
                f"{' and '.join(said)}. To go by position, give a list or an array."
            )
        return places


def _some(labels: Sequence[Label]) -> str:
    shown = (str(v).removesuffix(" 00:00:00") if _is_date(v) else v for v in labels[:6])
    plain = (v.item() if isinstance(v, np.generic) else v for v in shown)
    return ", ".join(map(reprlib.repr, plain)) + ", ..." * (len(labels) > 6)


def is_default(index: pd.Index) -> bool:
    """Whether the index merely counts from 0, and so is no set of labels."""
    counts = index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))
    return counts and index.name is None


def _is_numbering(index: pd.Index) -> bool:
    return set(map(str, index)) == set(map(str, range(1, len(index) + 1)))


def _is_date(label: Label) -> bool:
    return isinstance(label, date | pd.Period | np.datetime64)


def _like_periods(index: pd.Index) -> int:
    """`SURE` for dates and months. W12 and 2026 are a `HINT`, since products have such codes."""
    named = re.fullmatch(f"({_PERIOD_WORDS})s?", str(index.name), re.IGNORECASE)
    if named or all(_is_date(label) or _PERIOD.fullmatch(str(label)) for label in index):
        return SURE
    return HINT * all(_PERIOD_OR_CODE.fullmatch(str(label)) for label in index)


def _places(index: Labels, names: Sequence[Label]) -> list[Any]:
    """Where each name is in the index, or None. 7 finds "7", and "2026-01" a day of that month."""
    by_text = {str(label): k for k, label in enumerate(index)}
    by_value = {label: k for k, label in enumerate(index)}
    places = [by_text.get(str(name)) for name in names]
    for k, name in enumerate(names):
        if places[k] is None and isinstance(name, Hashable):
            places[k] = by_value.get(name)
    if None in places and len(index) and (_is_date(index[0]) or _is_date(names[0])):
        with suppress(TypeError, ValueError):  # one side is not dates, so the labels differ
            return _dated_places(index, names) or places
    return places


def _dated_places(index: Labels, names: Sequence[Label]) -> list[Any] | None:
    spans = [v for v in (names[0], index[0]) if isinstance(v, pd.Period) or not _is_date(v)]
    length = pd.Period(str(spans[0])).freq if spans else "D"

    def span(label: Label) -> pd.Period:
        moment = getattr(label, "start_time", label) if _is_date(label) else str(label)
        return pd.Period(moment, length)

    places = {span(label): k for k, label in enumerate(index)}
    found = [places.get(span(name)) for name in names]
    distinct = len(places) == len(index) and len(set(map(span, names))) == len(names)
    return found if distinct else None


def plan_order(name: str, axis: Axis, planned: Axis, count: int) -> list[int]:
    """Where each of a problem's entries stands in a plan that was made for another problem."""
    if axis.names and planned.names:
        shared = None not in _places(planned.names, axis.names)
        if shared or (axis.named and planned.named):
            return axis.matched(name, planned.names)
    return list(range(count))


def check_periods(periods: Sequence[Label], planned: Sequence[Label]) -> None:
    """A plan may be run in other periods than its own, but not in its own in another order."""
    places = _places(planned, periods)
    if None not in places and places != sorted(places):
        raise checks.refuse("result", "a plan with its periods in the problem's order", planned)
