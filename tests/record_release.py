"""Print, as JSON, the numbers that teachers and students hold from the planlib on the path.

Run it once on each release. `test_released.py` holds today's numbers against the record.
"""

import io
import json
from contextlib import redirect_stdout
from importlib.util import find_spec

import numpy as np

from planlib.book.exercises import CHAPTERS, exercises
from planlib.catalogue import MODELS
from planlib.cli import main

NUMBERS = ["0", "7", "20261234"]
TEXTS = ["007", "s1234", "Ada@example.org"]
STUDENT = "s1234"


def printed(*arguments):
    with redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0
    return output.getvalue().splitlines()


def answers():
    return {
        number: np.asarray(exercise.answer(), dtype=float).tolist()
        for chapter in CHAPTERS
        for number, exercise in exercises(chapter).items()
    }


def submission():
    """The numbers that a student types for the first three tasks of each assignment."""
    from assignment_cases import ANSWERS, model_code, work

    typed = {}
    for name in MODELS:
        _, names = work(model_code(name), STUDENT, last="test-3")
        typed[name] = {
            f"answer-{task}": f"{answer} = {[float(f'{x:.5g}') for x in names[answer]]}"
            for task, answer in enumerate(ANSWERS[name], start=1)
        }
    return typed


if __name__ == "__main__":
    has_course = find_spec("planlib.book.assignments")  # text ids came with it
    ids = NUMBERS + TEXTS if has_course else NUMBERS
    record = {
        "exercises": answers(),
        "keys": {model: printed("key", model, *ids) for model in MODELS},
        "ledger": printed("reproduce", "--csv")[0],
        "submission": submission() if has_course else {},
    }
    print(json.dumps(record, indent=1))
