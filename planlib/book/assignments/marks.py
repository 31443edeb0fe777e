"""What the assignments' test cells call. nbgrader takes a cell's value as its marks."""

import os
import reprlib
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr, suppress
from dataclasses import fields, is_dataclass
from inspect import signature
from itertools import chain, repeat
from textwrap import fill

import numpy as np

from planlib.core import moved
from planlib.core.types import Input

__getattr__ = moved.lookup(__name__)
TOLERANCE = 1e-3
SHOWN = 12  # entries of a list
Case = tuple[tuple, Input]  # a function's arguments, and what it should return


def close(given: Input, expected: Input) -> bool:
    """Whether both are None, or numbers of one shape that agree to 0.1%."""
    if given is None or expected is None:
        return given is expected
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        return False
    same_shape = values.shape == np.shape(expected)
    return same_shape and np.allclose(values, expected, rtol=TOLERANCE, atol=1e-6)


def check_form(given: Input) -> None:
    """Refuse an answer that is not two numbers. It says nothing of whether they are right."""
    try:
        sound = np.asarray(given, dtype=float).shape == (2,)
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise AssertionError(f"The answer must be a list of two numbers; got {_short(given)}.")
    print("The answer has the right form.")


def check_examples(function: Callable, examples: Mapping[str, Case], reread: str) -> None:
    """Show the first example that fails, with its key as the hint. So each should add one thing."""
    for number, (hint, case) in enumerate(examples.items(), start=1):
        if fault := fault_of(function, *case):
            text = f"Example {number} fails.\n{fault}\n  Hint: {hint}\n  Reread {reread}."
            if os.environ.get("NBGRADER_EXECUTION") != "autograde":
                raise AssertionError(text)
            print(text)  # an error would also cost the marks of the groups that are right
            return
    print("The examples are right.")


def mark_numbers(
    given: Input,
    expected: Sequence[float],
    mistakes: Mapping[str, Sequence[float | None]] | None = None,
    reread: str = "",
) -> int:
    """A mark for each right number. `mistakes` has the usual wrong pairs, each under its hint."""
    usual = {**(mistakes or {}), "The two numbers are in the wrong order.": expected[::-1]}
    marks = 0
    for k, (value, right) in enumerate(zip(np.asarray(given, dtype=float), expected, strict=True)):
        marks += (earned := close(value, right))
        print(f"Right: {value:.6g}." if earned else f"Wrong: {value:.6g} should be {right:.6g}.")
        near = {hint: abs(value - w[k]) for hint, w in usual.items() if w[k] is not None}
        hint = min(near, key=near.__getitem__, default="")
        # A mistake may be worked from rounded numbers, so it need only be much nearer.
        if not earned and near[hint] <= min(0.02 * abs(value), abs(value - right) / 4):
            print(f"  Hint: {hint}")
        elif not earned and abs(value - right) <= 0.01 * abs(right):
            print("  Hint: This is within 1%. Did you round on the way?")
    if reread and marks < len(expected):
        print(f"Reread {reread}.")
    return marks


def mark_function(
    function: Callable, groups: Mapping[str, Sequence[Case]], reread: str = ""
) -> int:
    """A mark for each group of cases that is all right, and the first case that fails in others."""
    marks = 0
    for name, cases in groups.items():
        fault = next(filter(None, (fault_of(function, *case) for case in cases)), None)
        marks += fault is None
        print(f"Wrong: {name}.\n{fault}" if fault else f"Right: {name}.")
    if reread and marks < len(groups):
        print(f"Reread {reread}.")
    return marks


def fault_of(function: Callable, arguments: tuple, expected: Input) -> str | None:
    """The case and what went wrong in it, if anything did."""
    try:
        # The function may change its arrays. And nbgrader gives 0 to a cell that shows a warning.
        with warnings.catch_warnings(action="ignore"), redirect_stderr(sys.stdout):
            given = function(*(a.copy() if isinstance(a, np.ndarray) else a for a in arguments))
    except NotImplementedError:
        return "  The function still raises NotImplementedError."
    except Exception as error:
        lines = [f"Your function raised {type(error).__name__}: {error}"]
    else:
        if close(given, expected):
            return None
        lines = [f"Your function returned {_short(given)}."]
        with suppress(TypeError, ValueError, StopIteration):
            pairs = enumerate(zip(given, expected, strict=True))
            k, pair = next((k, pair) for k, pair in pairs if not close(*pair))
            lines += [f"At index {k}, {' should be '.join(map(_short, pair))}."] * (k >= SHOWN)
    names = chain(signature(function).parameters if callable(function) else [], repeat("argument"))
    case = [f"{name} = {_short(value)}" for name, value in zip(names, arguments, strict=False)]
    lines = [*case, f"The right result is {_short(expected)}.", *lines]
    return "\n".join(
        fill(line, 90, initial_indent="  ", subsequent_indent=" " * 6) for line in lines
    )


def _short(value: Input) -> str:
    """A value with plain numbers, whichever library holds them."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return f"[{', '.join([*map(_short, value[:SHOWN]), *['...'] * (len(value) > SHOWN)])}]"
    if hasattr(value, "std") and hasattr(value, "dist"):
        return f"{value.dist.name}({value.mean():g}, {value.std():g})"
    if is_dataclass(value):
        parts = [(field.name, getattr(value, field.name)) for field in fields(value)]
        shown = [f"{name}={_short(part)}" for name, part in parts if part is not None]
        return f"{type(value).__name__}({', '.join(s for s in shown if '=<' not in s)})"
    return f"{value:z.6g}" if isinstance(value, float) else reprlib.repr(value)
