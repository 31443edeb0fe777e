"""The problem that a student is set, and how the grader knows whose it is."""

import os
from collections.abc import Callable
from functools import cache
from itertools import count
from pathlib import Path

from planlib import budget, lotsize, robust, service
from planlib.core.errors import InputError, require
from planlib.core.inputs import checks
from planlib.core.inputs.seeds import seed_of

Problem = budget.Problem | robust.Problem | lotsize.Problem | service.Problem

# Each model's variants, and what its assignment needs of one.
VARIANTS: dict[str, tuple[Callable, Callable]] = {
    "budget": (budget.variant, lambda problem: True),
    "robust": (robust.variant, lambda problem: True),
    "lotsize": (lotsize.variant, lambda problem: 2 in lotsize.solve(problem).eligible),
    "service": (service.variant, lambda problem: service.solve(problem).service.min() >= 0.5),
}


@cache
def assigned(model: str, student: int | str) -> Problem:
    """The student's variant, drawn again until it suits the assignment.

    In `lotsize` a cycle of 2 periods is eligible. In `service` no service level of the best plan
    is below 50%.
    """
    variant, suits = VARIANTS[checks.choice("model", model, list(VARIANTS))]
    seed = seed_of(student, "the student's id")
    return next(filter(suits, (variant(f"{seed}/{k}" if k else seed) for k in count())))


def own_problem(model: str, typed: int | str) -> Problem:
    """The problem for the id typed in a notebook or, while nbgrader marks it, for its owner's."""
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        # nbgrader passes no id, but starts the kernel in autograded/ID/ASSIGNMENT.
        shell = require("IPython", "assignments").get_ipython()
        return assigned(model, Path(shell.starting_dir).parent.name)
    if typed == "":
        raise InputError('Type your id in the cell above, as in STUDENT_ID = "s1234", and run it.')
    return assigned(model, typed)
