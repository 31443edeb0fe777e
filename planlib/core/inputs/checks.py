"""Input checks. Each returns a clean copy of the value or raises an InputError that names it."""

import operator
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from planlib.core.errors import InputError
from planlib.core.types import Array, Input, Label, Labels, Numbers, frozen

T = TypeVar("T")

LARGEST = 1e15  # past this a float no longer holds whole units, and HiGHS refuses coefficients
_BOUNDS = {
    "at_least": operator.ge,
    "above": operator.gt,
    "at_most": operator.le,
    "below": operator.lt,
}


def refuse(name: str, allowed: str, value: object) -> InputError:
    """The error for a field that is not what it must be."""
    shown = value.item() if isinstance(value, np.generic) else value
    return InputError(f"{name} must be {allowed}; got {reprlib.repr(shown)}.")


def everywhere(name: str, values: Array, holds: Numbers, allowed: str) -> None:
    """Raise for the first entry of `values` where `holds` is false, with its position."""
    if not (holds := np.asarray(holds)).all():
        index = tuple(np.argwhere(~holds)[0].tolist())
        raise refuse(f"{name}{list(index) if index else ''}", allowed, values[index])


def array(name: str, value: Input, unlimited: float = False, **bounds: float) -> Array:
    """Numbers of any shape, finite unless `unlimited` allows infinity, as for a capacity.

    The bounds are `at_least`, `above`, `at_most` and `below`.
    """
    try:
        raw = np.asarray(value)
        has_text = raw.dtype.kind == "O" and any(isinstance(v, str | bool) for v in raw.flat)
        if raw.dtype.kind not in "iufO" or has_text or value is None or np.ma.is_masked(value):
            raise TypeError
        values = frozen(raw)
    except (TypeError, ValueError, OverflowError):
        raise refuse(name, "a number, or numbers in rows of equal length", value) from None
    if values.size == 0:
        raise refuse(name, "at least one number", value)
    sizes = np.where(values == np.inf, 0, values) if unlimited else values
    if not (small := np.abs(sizes) <= LARGEST).all():
        everywhere(name, values, np.isfinite(sizes), "a finite number")
        everywhere(name, values, small, f"no larger than {LARGEST:g} in size")
    for kind, bound in bounds.items():
        everywhere(
            name, values, _BOUNDS[kind](values, bound), f"{kind.replace('_', ' ')} {bound:g}"
        )
    return values


def number(name: str, value: Input, **bounds: float) -> float:
    """One finite number. The bounds are those of `array`."""
    plain = type(value) in (int, float, np.float64) and abs(value) <= LARGEST
    if plain and all(_BOUNDS[kind](value, bound) for kind, bound in bounds.items()):
        return float(value)  # ten times as fast, which counts with thousands of plants
    values = array(name, value, **bounds)
    if values.ndim:
        raise refuse(name, "a single number", value)
    return float(values)


def as_given(value: Input) -> Input:
    """Undo `np.broadcast_to`, so that a problem's stored costs fit it when its size changes."""
    while isinstance(value, np.ndarray) and value.size and value.strides[-1:] == (0,):
        value = value[..., 0]
    one_row = isinstance(value, np.ndarray) and value.strides[:1] == (0,)
    return value[:1] if one_row else value


def per_period(name: str, value: object, periods: int, **bounds: float) -> Array:
    """One number for all periods, or one for each."""
    values = array(name, as_given(value), **bounds)
    if values.shape not in ((), (periods,)):
        raise InputError(
            f"{name} must be one number or {periods}, one for each period; "
            f"got {' × '.join(map(str, values.shape))}."
        )
    return np.broadcast_to(values, periods)


def probability(name: str, value: object, *, above: float = 0) -> Array:
    """Probabilities of any shape, strictly between `above` and 1."""
    values = array(name, value)
    allowed = f"a probability above {above:g} and below 1 (write 95% as 0.95)"
    everywhere(name, values, (values > above) & (values < 1), allowed)
    return values


def integer(name: str, value: Input, *, at_least: int = 0, at_most: int | None = None) -> int:
    """One whole number within the bounds."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < at_least:
        raise refuse(name, f"a whole number of at least {at_least}", value)
    if at_most is not None and value > at_most:
        raise refuse(name, f"at most {at_most:,}", value)
    return int(value)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in options:
        raise refuse(name, "one of " + ", ".join(map(repr, options)), value)
    return value


def instance(name: str, value: object, kind: type[T]) -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        package = kind.__module__.removeprefix("planlib.").split(".")[0]
        wanted = f"a {package}.{kind.__name__}"
        if type(value).__module__.endswith(".textbook"):  # its results have the same names
            wanted += f", as {package}.solve gives, and not the short result of textbook.solve"
        raise refuse(name, wanted, value)
    return value


def sequence(name: str, value: Labels) -> tuple[Any, ...]:
    """A list, tuple, array or series with at least one entry."""
    try:
        entries = () if isinstance(value, str | bytes | Mapping | Set) else tuple(value)
    except TypeError:
        entries = ()
    if not entries:
        raise refuse(name, "a list with at least one entry", value)
    return entries


def instances(name: str, value: object, kind: type[T]) -> tuple[T, ...]:
    """A list of objects of the given class."""
    entries = sequence(name, value)
    for position, entry in enumerate(entries):
        if not isinstance(entry, kind):
            instance(f"{name}[{position}]", entry, kind)
    return entries


def covered(needs: Mapping[str, object], way_out: str) -> None:
    """Refuse a problem that fails one of the things that a textbook method needs."""
    for need, met in needs.items():
        if not met:
            raise InputError(f"The textbook method needs {need}. Otherwise use {way_out}.")


class Numbered(tuple[int, ...]):
    """Default labels. They are made anew when `dataclasses.replace` changes a problem's size."""

    implied: tuple[Label, ...] | None = None  # the labels of the input that set the order


def labels(name: str, value: object, count: int) -> tuple[Label, ...]:
    """Distinct names for `count` products or periods; 1, 2, ... when there are none."""
    if value is None or isinstance(value, Numbered):
        return Numbered(range(1, count + 1))
    names = sequence(name, value)
    if len(names) != count:
        raise InputError(f"{name} must hold {count} labels; got {len(names)}.")
    label, times = Counter(map(str, names)).most_common(1)[0]
    if times > 1:
        raise InputError(f"{name} must all differ; got {label!r} {times} times.")
    return names


def store(target: object, **fields: object) -> None:
    """Write checked values back to a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(target, name, value)
