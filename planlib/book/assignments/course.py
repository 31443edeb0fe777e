"""`planlib assignments`: a course for nbgrader, with an assignment for each chapter.

A file in `sources/` is a notebook as text. Each cell begins with one of these lines:

    # %% [markdown]          prose, as comments
    # %% student             code that the student edits, and that earns nothing
    # %% given               code that the student cannot change
    # %% answer              code with a model answer
    # %% test 3              the tests of that answer, and their marks
    # %% [markdown] written 3    a model answer in prose, and its marks
"""

import re
from collections.abc import Iterator
from pathlib import Path

from planlib.book.publishing.folds import Notebook, code, markdown
from planlib.book.publishing.handout import as_bytes, write_new
from planlib.book.publishing.wheel import wheel
from planlib.book.setup_cell import first_steps, setup_cell
from planlib.catalogue import MODELS
from planlib.core.errors import InputError

SOURCES = Path(__file__).with_name("sources")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
BEFORE = (
    "Restart the kernel and run all cells. Then save the notebook, and run this last cell again."
)
CHECK = "from planlib.book.assignments.notebooks import check_file"


def write_course(folder: Path) -> None:
    """Write the course, with its model answers and hidden tests, to a new or empty folder."""
    if not SOURCES.is_dir():
        raise InputError(
            "This is a student's copy of planlib, which has no assignments' answers. "
            "Install planlib from a clone of the project. Nothing was written."
        )
    write_new(folder, _contents())


def _contents() -> Iterator[tuple[Path, bytes]]:
    wheel_name, package = wheel()
    yield Path("README.md"), _read("README.md").encode()
    yield Path("nbgrader_config.py"), _read("nbgrader_config.py").encode()
    for name in MODELS:
        yield Path("source", name, f"{name}.ipynb"), as_bytes(notebook(name, wheel_name))
        yield Path("source", name, wheel_name), package
        steps = first_steps(wheel_name, f"{name}.ipynb")
        yield Path("source", name, "README.md"), f"# The assignment {name}\n\n{steps}".encode()


def notebook(name: str, wheel_name: str) -> Notebook:
    """An assignment as the teacher has it."""
    parts = re.split(r"(?m)^# %% (.+)\n", _read(f"{name}.py"))[1:]
    title, *rest = map(_parsed, parts[::2], parts[1::2])
    rules = "markdown", "given", 0, _read("rules.md").strip()
    setup = "code", "given", 0, setup_cell(wheel_name, "It came with this assignment.")
    last = [
        ("markdown", "given", 0, f"## Before you hand in\n\n{BEFORE}"),
        ("code", "given", 0, f'{CHECK}\n\ncheck_file("{name}", STUDENT_ID)'),
    ]
    cells: list[dict] = []
    task = 0
    for position, (kind, role, marks, text) in enumerate([setup, title, rules, *rest, *last]):
        task += role in ("answer", "written")
        label = f"{role}-{position if role in ('given', 'student') else task}"
        cell = code(text, label) if kind == "code" else markdown(text, label)
        cells.append(cell | {"metadata": _metadata(label, role, marks)})
    cells[0]["metadata"]["jupyter"] = {"source_hidden": True}
    return {"cells": cells, "metadata": {"kernelspec": KERNEL}, "nbformat": 4, "nbformat_minor": 5}


def _parsed(heading: str, text: str) -> tuple[str, str, int, str]:
    """A cell's type, role, marks and source."""
    role, _, marks = heading.removeprefix("[markdown]").strip().partition(" ")
    if heading.startswith("[markdown]"):
        return "markdown", role or "given", int(marks or 0), re.sub("(?m)^# ?", "", text).strip()
    return "code", role, int(marks or 0), text.strip()


def _metadata(label: str, role: str, marks: int) -> dict:
    if role == "student":
        return {"deletable": False}
    solution = role in ("answer", "written")
    fields = {"grade_id": label, "grade": marks > 0, "solution": solution, "locked": not solution}
    points = {"points": marks} if marks else {}
    return {"nbgrader": fields | points | {"task": False, "schema_version": 3}}


def _read(name: str) -> str:
    return (SOURCES / name).read_text(encoding="utf-8")
