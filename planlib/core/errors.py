"""The errors that planlib raises, and its warnings."""

import inspect
import warnings
from importlib import import_module
from types import ModuleType

from planlib.core.output.text import printable

_WRAPPERS = "dataclasses", "contextlib", "functools"


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Printable, ValueError):
    """An input is wrong. The message names the field, its value and what is allowed."""


class InfeasibleError(_Printable):
    """No plan meets the requirements. The message says which fails and how near one can get."""


class SolverError(_Printable, RuntimeError):
    """A method stopped before it had proved its answer, so no answer is returned."""


def warn(message: str) -> None:
    """Warn at the user's own line, so that Python shows it once for each such line."""
    frame, level = inspect.currentframe(), 1
    # A dataclass's `__init__` has its module's name too.
    while frame and str(frame.f_globals.get("__name__")).startswith(("planlib.", *_WRAPPERS)):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This needs {error.name}, which comes with planlib's '{extra}' extra. "
            f"In a clone of the project, run: pip install '.[{extra}]'",
            name=error.name,
        ) from None
