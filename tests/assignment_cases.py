"""The assignments' notebooks, changed as students would change them, and run or handed in."""

import ast
import io
import sys
from contextlib import redirect_stdout

import nbformat
from project import run

from planlib.book.assignments.course import notebook

FULL = [2, 2, 2, 3, 3]
ANSWERS = {
    "budget": ["totals", "required", "slopes"],
    "robust": ["releases", "week_10", "level_plan"],
    "lotsize": ["cycle", "cover_2", "last_period"],
    "service": ["reference", "behind", "bends"],
}


def model_code(name):
    """The source of each code cell by its id, but for the first, which checks the install."""
    cells = notebook(name, "planlib.whl")["cells"][1:]
    return {cell["id"]: cell["source"] for cell in cells if cell["cell_type"] == "code"}


def changed(code, task, old, new):
    assert code[f"answer-{task}"].count(old) == 1
    return code | {f"answer-{task}": code[f"answer-{task}"].replace(old, new)}


def work(code, student, last="test-5"):
    """Run the cells up to `last`, and return each test cell's marks and the variables."""
    names, marks = {}, []
    for label, source in code.items():
        body = ast.parse(source.replace('STUDENT_ID = ""', f"STUDENT_ID = {student!r}")).body
        value = body.pop().value if label.startswith("test") else None
        with redirect_stdout(io.StringIO()):
            try:
                exec(compile(ast.Module(body, []), label, "exec"), names)
                if value:
                    marks.append(eval(ast.unparse(value), names))
            except AssertionError:  # the visible check
                marks.append(0)
        if label == last:
            return marks, names


def nbgrader(course, *arguments):
    return run(sys.executable, "-m", "nbgrader", *arguments, cwd=course)


def hand_in(course, name, student, typed, answers, file=None):
    """Fill in the released notebook, and put it where the teacher would."""
    book = nbformat.read(course / f"release/{name}/{name}.ipynb", as_version=4)
    for cell in book.cells:
        cell.source = answers.get(cell.id, cell.source).replace('ID = ""', f"ID = {typed!r}")
    file = file or course / f"submitted/{student}/{name}/{name}.ipynb"
    file.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(book, file)
