"""The errors that planlib raises."""

from importlib import import_module
from types import ModuleType

from planlib.core.text import printable


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(_Printable, ValueError):
    """An input is wrong. The message names the field, its value and what is allowed."""


class InfeasibleError(_Printable):
    """No plan meets the requirements. The message says which fails and how near one can get."""


class SolverError(_Printable, RuntimeError):
    """A method stopped before it had proved its answer, so no answer is returned."""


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
