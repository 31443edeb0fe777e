"""The worked solutions in a notebook: cells tagged `solution`."""

from itertools import groupby
from typing import Any

Notebook = dict[str, Any]


def _is_solution(cell: dict[str, Any]) -> bool:
    return "solution" in cell["metadata"].get("tags", [])


def _markdown(text: str, identifier: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": identifier, "metadata": {}, "source": text}


def folded(notebook: Notebook) -> Notebook:
    """The notebook with each solution inside an HTML fold. Print ignores the fold."""
    cells: list[dict[str, Any]] = []
    for is_solution, run in groupby(notebook["cells"], _is_solution):
        group = list(run)
        if is_solution:
            opening = '<details class="planlib-solution"><summary>Show the solution</summary>'
            start = _markdown(opening, f"fold-{len(cells)}")
            group = [start, *group, _markdown("</details>", f"unfold-{len(cells)}")]
        cells += group
    return notebook | {"cells": cells}


def blanked(notebook: Notebook) -> Notebook:
    """The notebook with an empty cell of each kind that a solution used in its place."""
    cells: list[dict[str, Any]] = []
    for is_solution, run in groupby(notebook["cells"], _is_solution):
        if not is_solution:
            cells += run
            continue
        for kind in sorted({cell["cell_type"] for cell in run}):
            empty = _markdown("", f"answer-{len(cells)}") | {"cell_type": kind}
            cells.append(
                empty | ({"outputs": [], "execution_count": None} if kind == "code" else {})
            )
    return notebook | {"cells": cells}
