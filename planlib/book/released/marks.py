"""What the test cells of the first course call, beside today's `assignments.marks`."""

from collections.abc import Callable

from planlib.book.assignments.marks import fault_of
from planlib.core.types import Input


def check_example(function: Callable, arguments: tuple, expected: Input) -> None:
    """Refuse a function that fails its one example."""
    if fault := fault_of(function, arguments, expected):
        raise AssertionError(f"The example fails.\n{fault}")
    print("The example is right.")
