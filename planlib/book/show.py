"""Numbers as they appear in the prose, and what a chapter says of an example that was changed."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import TypeVar

import numpy as np

from planlib.book.building import build_format
from planlib.core.errors import InfeasibleError
from planlib.core.inputs.distributions import is_distribution
from planlib.core.laws.kinds import Law
from planlib.core.output.display import readable
from planlib.core.output.text import printable
from planlib.core.types import Input

T = TypeVar("T")
_CHANGED = (
    "You have changed the example. Its figures and tables follow your change. The sentences and "
    "captions still describe the original, and so do many of the numbers in them. The other "
    "examples, the comparison with the paper and the exercises do not change."
)


class _Bare(str):
    def __repr__(self) -> str:
        return str(self)


class _Notice(_Bare):
    def _repr_html_(self) -> str:
        style = "border-left: 4px solid #d55e00; padding-left: 8px"
        return f'<p class="planlib-notice" role="note" style="{style}">{self}</p>'


def num(value: object, spec: str | None = None) -> str:
    """A number or an estimate as text without quotes, for `{eval}` in the prose.

    >>> num(1234.567, ",.1f")
    1,234.6
    """
    return _Bare(printable(readable(value, spec)))


def solve_example(solve: Callable[[Input], T], example: Input) -> T:
    """A chapter's first solve. If it finds no plan, the cell shows the message alone.

    From then on, an error here or in a cell tagged `example` stops "Run All".
    """
    ipython = sys.modules.get("IPython")
    if ipython and (shell := ipython.get_ipython()):
        shell.events.register("post_run_cell", _wait_for_the_other_cells)
    try:
        return solve(example)
    except InfeasibleError as error:
        lines = [f"InfeasibleError: {error}", "Change the example above, and run all cells again."]
        vars(error)["_render_traceback_"] = lambda: lines
        raise


def _wait_for_the_other_cells(outcome: Input) -> None:
    # An error stops only the cells that are already waiting. The rest would show the old example.
    request = getattr(sys.modules["IPython"].get_ipython(), "parent_header", {})
    is_example = "example" in request.get("metadata", {}).get("tags", [])
    if not outcome.success and (is_example or "solve_example(" in outcome.info.raw_cell):
        time.sleep(3)


def notice(example: object, original: object) -> str | None:
    """Says that the text describes the original, if the example is no longer the same problem."""
    same = all(map(_close, _inputs(example), _inputs(original)))
    if build_format() and not same:
        # A warning about a teacher's example goes on the page. On stderr it would fail the build.
        warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}")
    return None if same else _Notice(_CHANGED)


def _close(mine: Input, theirs: Input) -> bool:
    if isinstance(mine, np.ndarray | float) and isinstance(theirs, np.ndarray | float):
        return np.shape(mine) == np.shape(theirs) and np.allclose(mine, theirs, 1e-9, 0)
    return type(mine) is type(theirs) and mine == theirs


def _inputs(value: Input) -> Iterator[object]:
    """A problem's numbers and names, each list after its length."""
    if isinstance(value, Law):
        value = [value.mean, value.sd, value.ppf(0.05), value.ppf(0.9)]
    elif is_distribution(value) or callable(value):
        value = None  # an order keeps its distribution as it was given, and beside it as a law
    elif is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, Mapping | list | tuple):
        yield len(value)
        for entry in value.items() if isinstance(value, Mapping) else value:
            yield from _inputs(entry)
    else:
        yield value
