"""A problem's products, plants or periods, and the order in which an input gives them."""

import re
import reprlib
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.core.errors import InputError, warn
from planlib.core.inputs import checks
from planlib.core.inputs.matching import MONTH, is_date, out_of_time, places
from planlib.core.types import Label, Labels

_PERIOD_WORDS = "period|date|time|day|week|month|quarter|year"
_PERIOD = re.compile(
    rf"({_PERIOD_WORDS}|wk)\W?\d+|(19|20)\d\d[-/ ]?[qw]\d+|(19|20)\d\d([-/]\d\d?){{1,2}}"
    rf"|{MONTH.pattern}(\W?\d+)?",
    re.IGNORECASE,
)
KEYS = "keys of a dict"  # the name of an index that is made from them


class Signs(NamedTuple):
    """Why an index runs along an axis, the strongest reason first."""

    title: bool = False
    all_labels: bool = False
    some_labels: bool = False
    dates: bool = False


class Axis:
    """A problem's products, plants, orders, classes or periods.

    Where they have no names they are numbered from 1, and the first labelled input lends its labels
    for the others to be matched to. While a problem is `building`, the axis is `open` until its
    demand has been read, and labels inherited through `dataclasses.replace` give way to new ones.
    """

    def __init__(self, noun: str, names: Labels = None, *, building: bool = False) -> None:
        self.noun, self.given, self.building, self.open = noun, names, building, building
        self.named = not (names is None or isinstance(names, checks.Numbered))
        self.names: tuple[Label, ...] | None = getattr(names, "implied", None)
        self.inherited = self.names is not None
        self.count = None if names is None or building else len(names)
        if self.named:
            self.names = checks.sequence(f"{noun}s", names)
        self.lent_by: str | None = None  # the input whose labels the results will not show
        self._numbered = False  # whether demand was labelled 1, 2, ...
        self._warned: set[str] = set()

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
            if self.lent_by:
                warn(
                    f"{self.lent_by} has the labels {_some(self.names)} for its {self.noun}s, but "
                    f"results will number them 1, 2, ... in that order. To keep the labels, also "
                    f"pass them to the problem as {self.noun}s=."
                )
        if self.noun == "period" and self.names and out_of_time(self.names):
            warn(
                f"The periods {_some(self.names)} are planned in that order, which is not that of "
                "time. Sort the inputs and the periods, earliest first."
            )
        return labels

    def signs(self, index: pd.Index) -> Signs:
        """What says that the index runs along this axis."""
        if is_default(index):
            return Signs()
        found = self._places(index)
        return Signs(
            title=index.name == self.noun,
            all_labels=bool(found) and None not in found,
            some_labels=any(place is not None for place in found) and not _are_numbers(index),
            dates=self.noun == "period" and _like_periods(index),
        )

    def order(self, name: str, index: pd.Index) -> list[int]:
        """The positions in the index of this axis' entries, or all of them as they stand."""
        standing, found = list(range(len(index))), self._places(index)
        matched = len(found) == len(index) and None not in found
        if self.named and matched and found != standing and self._like_rows(index):
            self._doubt(
                name, index, f"match the {self.noun}s in another order but may be row numbers"
            )
            return standing
        if is_default(index):
            return standing
        numbers: list = [None] if self.named else places(index, range(1, len(index) + 1))
        # A result's own table is numbered, whatever labels the demand had.
        if matched and not (numbers == standing and self.inherited and not self.open):
            self.inherited &= not self.open
            return found
        if numbers == standing or (None not in numbers and self._means_numbers(index)):
            self._numbered |= self.open
            return numbers
        if self.open and not self.named and (self.inherited or not self.names):
            self.names, self.inherited, self.lent_by = tuple(index), False, name
            if self.noun == "period" and index.dtype.kind in "iu" and all(np.diff(index) == 1):
                self.lent_by = None  # a count that starts later has no names to lose
            return standing
        return self._by_position(name, index, found)

    def _places(self, index: pd.Index) -> list:
        """By the names, or else by the rows of the table that the names are a column of."""
        found = places(index, self.names) if self.names else []
        if None in found and isinstance(self.given, pd.Series):
            if index.equals(self.given.index):
                return list(range(len(index)))
            if None not in (rows := places(index, list(self.given.index))):
                return rows
        return found

    def _like_rows(self, index: pd.Index) -> bool:
        """Whether labels that match may be no more than row numbers."""
        if is_default(index) or (
            isinstance(self.given, pd.Series) and index.equals(self.given.index)
        ):
            return True
        return self.building and _may_be_rows(index) and is_default(pd.Index(self.names))

    def _means_numbers(self, index: pd.Index) -> bool:
        """Whether 1, 2, ... out of order are the axis' numbers, and not left by sorting a table."""
        titled = index.name == self.noun and not self.open
        return titled or index.name == KEYS or self._numbered or not self.building

    def _by_position(self, name: str, index: pd.Index, found: list) -> list[int]:
        """Labels that do not match are ignored, unless they show that the order is wrong."""
        names = self.names or range(1, (self.count or len(index)) + 1)
        standing, own = list(range(len(index))), {str(v): k for k, v in enumerate(self.names or ())}
        if list(index) == list(names):  # labels that repeat
            return standing
        moved = any(place not in (None, k) for k, place in enumerate(found))
        moved |= any(own.get(str(label), k) != k for k, label in enumerate(index))
        fits = len(index) in (1, len(names))
        if index.name == KEYS or (self.names and not fits) or (moved and not _are_numbers(index)):
            raise self._mismatch(name, index, names)
        if fits:  # else a later check gives the length that is needed
            self._doubt(name, index, f"do not match the {self.noun} labels {_some(names)}")
        if not self.names and len(index) == len(names):
            self.names = tuple(index)
        return standing

    def _doubt(self, name: str, index: pd.Index, fault: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            warn(
                f"{name} has the labels {_some(index)}, which {fault}. Its values go to the "
                f"{self.noun}s by position. If that is right, give a list or an array. If not, "
                f"give a dict whose keys are the {self.noun} labels."
            )

    def _mismatch(self, name: str, index: pd.Index, names: Sequence[Label]) -> InputError:
        found = places(index, names)
        used, counts = set(found), Counter(map(str, index))
        faults: dict[str, list] = {
            "has more than once": [label for label, times in counts.items() if times > 1],
            "has the unknown": [label for k, label in enumerate(index) if k not in used],
            "lacks": [label for label, place in zip(names, found, strict=True) if place is None],
        }
        if faults["has more than once"]:
            del faults["has the unknown"]
        if len(index) != len(names) and len(faults["lacks"]) == len(names):
            faults = {f"has {len(index)} labels for {len(names)} {self.noun}s:": list(index)}
        said = [f"{fault} {_some(labels)}" for fault, labels in faults.items() if labels]
        return InputError(
            f"{name} is matched to the {self.noun} labels {_some(names)}, but it "
            f"{' and '.join(said)}. To go by position, give a list or an array."
        )


def _some(labels: Sequence[Label]) -> str:
    shown = (str(v).removesuffix(" 00:00:00") if is_date(v) else v for v in labels[:6])
    plain = (v.item() if isinstance(v, np.generic) else v for v in shown)
    return ", ".join(map(reprlib.repr, plain)) + ", ..." * (len(labels) > 6)


def _like_periods(index: pd.Index) -> bool:
    titled = re.fullmatch(f"({_PERIOD_WORDS})s?", str(index.name), re.IGNORECASE)
    return bool(titled) or all(is_date(v) or _PERIOD.fullmatch(str(v).strip()) for v in index)


def _are_numbers(index: pd.Index) -> bool:
    """Two sets of numbers often share some by chance, which then says nothing."""
    return all(re.fullmatch(r"[\d. ]+", str(label)) for label in index)


def _may_be_rows(index: pd.Index) -> bool:
    """Whether the index could be the row numbers that sorting or filtering a table leaves."""
    return index.dtype.kind in "iu" and index.name is None


def is_default(index: pd.Index) -> bool:
    """Whether the index merely counts from 0, and so is no set of labels."""
    return _may_be_rows(index) and index.equals(pd.RangeIndex(len(index)))


def is_numbering(index: pd.Index) -> bool:
    """Whether the labels are 1, 2, ... in any order."""
    return None not in places(index, range(1, len(index) + 1))


def plan_order(name: str, axis: Axis, planned: Axis, count: int) -> list[int]:
    """Where each of a problem's entries stands in a plan that was made for another problem."""
    if axis.names and planned.names:
        if None not in (found := places(planned.names, axis.names)):
            return found
        if axis.named and planned.named:
            return axis.order(name, pd.Index(planned.names, name=axis.noun, tupleize_cols=False))
    return list(range(count))


def check_periods(periods: Sequence[Label], planned: Sequence[Label]) -> None:
    """A plan may be run in other periods than its own, but not in its own in another order."""
    found = places(planned, periods)
    if None not in found and found != sorted(found):
        raise checks.refuse("result", "a plan with its periods in the problem's order", planned)
