"""Exercises that check themselves. The expected values come from the solvers."""

import json
from base64 import b64decode
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from planlib.book.building import build_format
from planlib.core.inputs import checks
from planlib.core.output.text import printable
from planlib.core.types import Array, Input, Numbers

# The module in `planlib.book.answers` for each page, by the first character of its numbers.
CHAPTERS = {
    "P": "primer",
    "1": "budget",
    "2": "robust",
    "3": "lotsize",
    "4": "service",
    "S": "scenarios",
    "R": "decision_rules",
}


@dataclass(frozen=True)
class Exercise:
    """How to compute an answer, and the usual wrong ones, each under the hint that it earns."""

    answer: Callable[[], Numbers]
    tolerance: float
    hint: str
    mistakes: Mapping[str, Callable[[], Numbers]] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of a check. It is true when the answer is right."""

    right: bool
    message: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return printable(self.message)


_OWN: dict[str, Exercise] = {}  # those that a notebook has set


def exercises(chapter: str) -> Mapping[str, Exercise]:
    """A chapter's self-checking exercises by number."""
    module = CHAPTERS[checks.choice("an exercise's chapter", chapter, list(CHAPTERS))]
    return import_module(f"planlib.book.answers.{module}").EXERCISES


def check(
    number: str,
    answer: Numbers,
    *,
    expected: Numbers | None = None,
    tolerance: float | None = None,
    hint: str = "Check your working.",
    mistakes: Mapping[str, Numbers] | None = None,
) -> Verdict:
    """Say whether `answer` solves the exercise with this number, such as "1.3", or give a hint.

    In a cell tagged `solution`, `expected` and `tolerance` set an exercise of your own, or replace
    one of the book's. `mistakes` maps a hint to the wrong answer that earns it, and any other wrong
    answer earns `hint`. Type these four as plain values: a student copy reads them as text.

    >>> check("3.20", 6 * 7, expected=42, tolerance=0.5, mistakes={"Multiply.": 13})
    Right.
    >>> check("3.20", 13)
    Not yet. Multiply.
    """
    if expected is not None:
        _OWN[number] = _own(number, expected, tolerance, hint, mistakes)
    known = _OWN if str(number) in _OWN else {**exercises(str(number).partition(".")[0]), **_OWN}
    exercise = known[checks.choice("number", str(number), list(known))]
    verdict = _judge(exercise, checks.array("answer", answer), may_be_share=known is not _OWN)
    if build_format() and not verdict:
        raise AssertionError(
            f"The solution of exercise {number} gives {answer}, but its check expects "
            f"{exercise.answer()}. If you changed the exercise, type the new answer in this call "
            "of check, as expected=..., with tolerance=..."
        )
    if not verdict and isinstance(number, float) and f"{number}0" in known:
        quotes = f'This was exercise {number}. For {number}0, write "{number}0" in quotes.'
        return Verdict(False, f"{verdict.message} {quotes}")
    return verdict


def _own(number: str, expected: Input, tolerance: Input, hint: str, mistakes: Input) -> Exercise:
    if not isinstance(number, str):  # 3.10 would replace exercise 3.1
        raise checks.refuse("number", 'in quotes, like "3.12"', number)
    right = checks.array("expected", expected)
    if not isinstance(mistakes or {}, Mapping) or any(type(k) is not str for k in mistakes or ()):
        raise checks.refuse("mistakes", 'like {"A hint.": 12.5}', mistakes)
    wrong = {text: checks.array("a mistake", value) for text, value in (mistakes or {}).items()}
    if any(value.shape != right.shape for value in wrong.values()):
        raise checks.refuse("each mistake", "as many numbers as expected", mistakes)
    tolerance = checks.number("tolerance", tolerance, at_least=0)
    return Exercise(right.copy, tolerance, hint, {text: v.copy for text, v in wrong.items()})


def unseal(text: str) -> None:
    """Set the exercises that `folds.sealed` has encoded. Handed-out notebooks call this."""
    for arguments in map(json.loads, b64decode(text).splitlines()):
        check(answer=arguments["expected"], **arguments)


def _judge(exercise: Exercise, given: Array, may_be_share: bool) -> Verdict:
    expected = np.asarray(exercise.answer())
    if expected.shape != given.shape:
        wanted = f"a list of {expected.size} numbers" if expected.ndim else "one number"
        return Verdict(False, f"Not yet. The answer is {wanted}.")
    if np.abs(given - expected).max() <= exercise.tolerance:
        return Verdict(True, "Right.")
    # None of the book's other answers lies between 0 and 1.
    share = may_be_share and expected.min() >= 0 and expected.max() <= 1
    in_percent = np.abs(given / 100 - expected).max() <= exercise.tolerance
    if share and (in_percent or 1 + exercise.tolerance < given.max() <= 100):
        return Verdict(False, "Not yet. That looks like a percentage. For 50%, give 0.5.")
    distances = {}
    for hint, mistake in exercise.mistakes.items():
        wrong = np.asarray(mistake())
        # A mistake is often worked from rounded numbers. So it gets 2% of room, but only a quarter
        # of the way to the right answer, which would otherwise earn hints for mere rounding.
        room = min(0.02 * np.abs(wrong).max(), np.abs(wrong - expected).max() / 4)
        if (distance := np.abs(given - wrong).max()) <= max(room, exercise.tolerance):
            distances[hint] = distance
    nearest = min(distances, key=distances.__getitem__, default=exercise.hint)
    return Verdict(False, f"Not yet. {nearest}")
