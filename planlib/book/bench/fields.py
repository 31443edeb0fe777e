"""The fields of a form: the text that each shows, and the value that the text stands for."""

import re
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from planlib.core.errors import InputError, warn
from planlib.core.inputs import checks
from planlib.core.types import Input

_IN_A_LIST = "a number such as 1500 or 0.5, or a list with a space after each comma"


class Field:
    """A text, such as a name. `empty` says what an empty field means, where it may be empty.

    The value that came with the problem stays exact for as long as its text is not changed.
    """

    used = faulty = False

    def __init__(self, value: Input, empty: str = "") -> None:
        self.given, self.empty = value, empty
        self.text = self._first = "" if value is None else self._show(value)

    def _show(self, value: Input) -> str:
        return str(value)

    def _parse(self, name: str) -> Input:
        return self.text.strip()

    def read(self, name: str) -> Input:
        if not self.text.strip() and self.empty:
            return None
        return self.given if self.text == self._first else self._parse(name)


class Number(Field):
    """One number."""

    def _show(self, value: Input) -> str:
        # A computed input, such as a square root, would fill the field with digits.
        digits = 10 if float(f"{value:.10g}") == tidy(value) else max(4, len(f"{value:.0f}"))
        return f"{value:.{digits}g}"

    def _parse(self, name: str) -> Input:
        return _number(name, self.text)


class Count(Number):
    """The number of periods."""

    def _parse(self, name: str) -> int:
        return checks.integer(name, _number(name, self.text), at_least=1, at_most=1000)

    def periods(self) -> int | None:
        """The number, unless the text is none."""
        try:
            return self.read("periods")
        except InputError:
            return None  # the message is shown when the whole form is read


class Series(Number):
    """A number for each period, or one for all of them. Its value is a number or a list."""

    def __init__(self, value: Input, empty: str = "") -> None:
        values = None if value is None else [tidy(v) for v in np.ravel(value)]
        self.periods, self._typed = len(values or [0]), list[str]()
        super().__init__(values and shortest(values), empty)

    def _show(self, value: Input) -> str:
        return ", ".join(map(super()._show, np.ravel(value)))

    def _words(self) -> list[str]:
        return re.split(r"[,;]?\s+|;", self.text.lstrip("[( ").rstrip("]),; "))

    def read(self, name: str) -> Input:
        if not self.text.strip() and self.empty:
            return None
        exact = list(zip(self._first.split(", "), np.ravel(self.given).tolist(), strict=True))
        words = self._words()
        values = [
            value if word and word == first else _number(name, word, _IN_A_LIST)
            for word, (first, value) in zip(words, resized(exact, len(words)), strict=True)
        ]
        try:
            checks.per_period(name, np.zeros(len(values)).squeeze(), self.periods)
        except InputError as error:
            raise InputError(f"{error} For another horizon, change the field periods.") from None
        return shortest(values)

    def _is_list(self, words: list[str]) -> bool:
        return len(words) > 1 or words == self._typed[:1]  # a list may have been cut to one

    def resize(self, periods: int) -> None:
        """Cut a list to this length, or repeat its last number. What was cut can come back."""
        if periods != self.periods == len(words := self._words()) and self._is_list(words):
            if words != resized(self._typed, len(words)):
                self._typed = words
            self.text = ", ".join(resized(self._typed, periods))
        self.periods = periods


class Options(Field):
    """A choice among values by their names. It starts at the name `start`, or at the first."""

    def __init__(self, options: Mapping[str, Any], start: str | None = None) -> None:
        self.options = options
        super().__init__(next(iter(options)) if start is None else start)

    def read(self, name: str) -> Input:
        return self.options[self.text]


class Row:
    """The fields of one thing, such as a plant. Asking for a name gives that field's value."""

    def __init__(self, **fields: Field) -> None:
        self.fields = fields

    def __getitem__(self, name: str) -> Input:
        field = self.fields[name]
        field.used = field.faulty = True
        value = field.read(label(name))
        field.faulty = False
        return value

    def values(self, names: str = "") -> dict[str, Any]:
        """The values of the fields with these names, or of all."""
        return {name: self[name] for name in names.split() or self.fields}

    def each(self, name: str) -> list:
        """A series as a list with an entry for each period."""
        value, field = self[name], self.fields[name]
        return value if isinstance(value, list) else [value] * getattr(field, "periods", 1)

    def copy(self) -> "Row":
        return Row(**{name: copy(field) for name, field in self.fields.items()})


# The parts of a form by their titles. The reader can add to a list of rows, and take from it.
Parts = dict[str, Row | list[Row]]


def titled(parts: Parts) -> dict[Row, str]:
    """Every row with its title, such as "Plant 2"."""
    titles = {}
    for noun, part in parts.items():
        if isinstance(part, Row):
            titles[part] = noun.capitalize()
        else:
            titles |= {row: f"{noun.capitalize()} {k}" for k, row in enumerate(part, start=1)}
    return titles


def label(name: str) -> str:
    return name.replace("_", " ")


def tidy(value: float) -> float:
    """A computed number without the rounding errors in its last digits."""
    return float(f"{value:.13g}")


def shortest(values: list) -> Input:
    """One value if all are the same."""
    return values[0] if all(value == values[0] for value in values) else values


def resized(values: list, count: int) -> list:
    return (values + values[-1:] * count)[:count]


def _number(name: str, text: str, allowed: str = "one number, such as 1500 or 0.5") -> float:
    word = text.strip().replace("−", "-")
    try:
        value = float(word.removesuffix("%"))
    except ValueError:
        # A comma may stand for a decimal point, for thousands or for a list.
        raise checks.refuse(name, allowed if "," in word else "a number", text) from None
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d\d0", word):  # how much of Europe writes thousands
        warn(f"{name} was read as {value:g}. If you mean {value * 1000:.0f}, leave out the point.")
    return tidy(value / 100) if word.endswith("%") else value
