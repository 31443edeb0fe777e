"""What the notebooks use: explorers, exercise checks and display helpers."""

from importlib import import_module
from typing import TYPE_CHECKING

from planlib.book.controls import Choice, Slider, steps
from planlib.book.exercises import check
from planlib.book.show import notice, num, solve_example
from planlib.core import moved
from planlib.core.errors import require
from planlib.core.output.claims import audit
from planlib.core.output.display import Table

if TYPE_CHECKING:
    from planlib.book.bench.workbench import Workbench, workbench
    from planlib.book.explorer import Explorer, View, explore
    from planlib.book.listings import edit, source, swapped

__all__ = [
    "Choice",
    "Explorer",
    "Slider",
    "Table",
    "View",
    "Workbench",
    "audit",
    "check",
    "edit",
    "explore",
    "notice",
    "num",
    "solve_example",
    "source",
    "steps",
    "swapped",
    "workbench",
]


def __getattr__(name: str) -> object:
    # Loading on first use lets the figures and `planlib copy` work without the notebook libraries.
    if name not in __all__:
        return moved.lookup(__name__)(name)
    require("ipywidgets", "book")
    module = "listings" if name in ("edit", "source", "swapped") else "explorer"
    module = "bench.workbench" if name.lower() == "workbench" else module
    return getattr(import_module(f"planlib.book.{module}"), name)
