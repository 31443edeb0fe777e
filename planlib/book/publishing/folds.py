"""What a page folds: cells tagged `solution`, which a student copy drops, or `aside`.

Cells tagged `lab` serve JupyterLab alone.
"""

import ast
import json
import re
from base64 import b64encode
from itertools import groupby
from typing import Any

from planlib.core.errors import InputError

Notebook = dict[str, Any]
Cell = dict[str, Any]
SHOW_SOLUTION = "Show the solution"
ANSWER = "*Your answer: double-click here to write it.*"
_SEALED = """\
# Run this cell before you check your answer to this exercise
from planlib.book.exercises import check, unseal

unseal("{}")"""


def fold_of(cell: Cell) -> str:
    """`solution`, `aside`, or empty for a cell in the open."""
    # A solution under a mistyped tag would go out to the students.
    tags = [tag.strip(" .").lower().removesuffix("s") for tag in cell["metadata"].get("tags", [])]
    return next((kind for kind in ("solution", "aside") if kind in tags), "")


def markdown(text: str, identifier: str) -> Cell:
    """A new Markdown cell."""
    return {"cell_type": "markdown", "id": identifier, "metadata": {}, "source": text}


def code(text: str, identifier: str) -> Cell:
    """A new code cell."""
    empty: Cell = {"cell_type": "code", "outputs": [], "execution_count": None}
    return markdown(text, identifier) | empty


def without_lab_cells(notebook: Notebook) -> Notebook:
    """The notebook without the prose that serves JupyterLab alone."""

    def is_lab(cell: Cell) -> bool:
        return cell["cell_type"] == "markdown" and "lab" in cell["metadata"].get("tags", [])

    return notebook | {"cells": [cell for cell in notebook["cells"] if not is_lab(cell)]}


def _opening(cell: Cell, inside: str) -> tuple[str, str] | None:
    """If a fold opens at this cell: the fold's first lines, and what is left of the cell."""
    text, kind = "".join(cell["source"]), fold_of(cell)
    title = re.match(r"\*\*[^*\n]+\*\*(\n|$)", text)
    if kind == "aside" and title:
        # Print ignores HTML, so the title stays Markdown.
        start = f'<details class="planlib-aside"><summary>\n\n{title[0]}\n\n</summary>'
        return start, text[title.end() :]
    if kind == "solution" != inside:
        return f'<details class="planlib-solution"><summary>{SHOW_SOLUTION}</summary>', text
    if kind == "aside" != inside:
        raise InputError(
            f"An aside must begin with a line that is a bold title; got {text[:40]!r}."
        )
    return None


def folded(notebook: Notebook) -> Notebook:
    """The notebook with each solution and each aside inside an HTML fold. Print ignores folds."""
    cells: list[Cell] = []
    inside = ""
    for cell in without_lab_cells(notebook)["cells"]:
        opening = _opening(cell, inside)
        if inside and (opening or not fold_of(cell)):
            cells.append(markdown("</details>", f"unfold-{len(cells)}"))
        if opening:
            cells.append(markdown(opening[0], f"fold-{len(cells)}"))
        cells.append(cell | {"source": opening[1]} if opening else cell)
        inside = fold_of(cell)
    return notebook | {"cells": cells + [markdown("</details>", "unfold")] * bool(inside)}


def _own_checks(cell: Cell) -> list[str]:
    """For each call of `check` that sets an exercise, all arguments but the answer, as JSON."""
    text = "".join(cell["source"])
    if cell["cell_type"] != "code" or not re.search(r"(?s)\bcheck\(.*\bexpected *=", text):
        return []
    found = []
    try:
        for call in ast.walk(ast.parse(re.sub(r"(?m)^( *)[%!](?![ =]).*", r"\1pass", text))):
            if isinstance(call, ast.Call) and ast.unparse(call.func).split(".")[-1] == "check":
                given = {key.arg: key.value for key in call.keywords if key.arg != "answer"}
                if "expected" in given:
                    given.update(zip(["number"], call.args, strict=False))
                    found.append(json.dumps({k: ast.literal_eval(v) for k, v in given.items()}))
    except (SyntaxError, TypeError, ValueError):
        raise InputError(
            "In a call of check with expected=, all but the answer must be plain values, such as "
            f"44.5 or [1, 2], and the cell must be valid Python. Change this cell:\n{text}"
        ) from None
    if found and fold_of(cell) != "solution":
        raise InputError(f"This cell gives an answer away. Give it the tag solution:\n{text}")
    return found


def sealed(notebook: Notebook) -> Notebook:
    """The notebook with a cell, before each solution that sets an exercise, that sets it too."""
    cells: list[Cell] = []
    for _, group in groupby(notebook["cells"], fold_of):
        run = list(group)
        if own := [arguments for cell in run for arguments in _own_checks(cell)]:
            # Encoded so that nobody sees the answer by accident. It is no secret from a programmer.
            text = _SEALED.format(b64encode("\n".join(own).encode()).decode())
            hidden = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
            cells.append(code(text, f"sealed-{len(cells)}") | {"metadata": hidden})
        cells += run
    return notebook | {"cells": cells}


def blanked(notebook: Notebook) -> Notebook:
    """The notebook with a cell to fill in, of each kind that a solution used, in its place."""
    cells: list[Cell] = []
    whole = sealed(notebook)["cells"]
    for is_solution, run in groupby(whole, lambda cell: fold_of(cell) == "solution"):
        if not is_solution:
            cells += run
            continue
        kinds = {cell["cell_type"] for cell in run}
        if "code" in kinds:
            cells.append(code("# Your code", f"answer-{len(cells)}"))
        if "markdown" in kinds:
            cells.append(markdown(ANSWER, f"answer-{len(cells)}"))
    return notebook | {"cells": cells}
