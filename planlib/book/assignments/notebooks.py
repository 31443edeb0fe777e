"""A student's notebook: read it, put its cells in order, and check it before it is handed in."""

import json
import os
import re
from pathlib import Path

from planlib.book.publishing.folds import code, markdown
from planlib.core.errors import InputError
from planlib.core.inputs.seeds import seed_of

Cells = list[dict]
TYPED = re.compile(r"""(?m)^STUDENT_ID *= *(?:"(.*?)"|'(.*?)'|(\w+))""")
INSTALL = re.compile(r"(?m)^(\s*)([%!].*\b(pip3?|conda) +install\b)")


def read(content: bytes | str) -> Cells:
    """A notebook's cells, or none if this is no notebook. Each gets its label in the course."""
    try:
        cells = json.loads(content)["cells"]
        for cell in cells:
            notes = cell.get("metadata") or {}
            label = (notes.get("nbgrader") or {}).get("grade_id") or cell.get("id", notes.get("id"))
            text = "".join(cell["source"]).encode(errors="replace").decode()
            cell |= {"id": str(label), "source": text, "metadata": notes}
        return [cell for cell in cells if cell["cell_type"]]
    except (ValueError, LookupError, TypeError, AttributeError):
        return []


def _found(pattern: str | re.Pattern, cells: Cells) -> list:
    return re.findall(pattern, "\n".join(c["source"] for c in cells if c["cell_type"] == "code"))


def typed_id(cells: Cells) -> str:
    """The id in the notebook. If it is set twice, the last counts."""
    return "".join(["", *_found(TYPED, cells)][-1]).strip()


def identity(student: str) -> int | str:
    """What two spellings of one id have in common, such as S12 and s12, or 007 and 7."""
    try:
        return seed_of(student)
    except InputError:
        return student


def models(cells: Cells) -> set[str]:
    """The assignments whose problems the notebook asks for."""
    return set(_found(r"""own_problem\(["'](\w+)""", cells))


def _role(cell: dict, role: str) -> bool:
    return cell["metadata"].get("nbgrader", {}).get(role, False)


def _places(cells: Cells, blank: Cells) -> dict[str, int]:
    """Where each cell of the blank assignment is: by its label, or else by its text."""
    labels = {cell["source"].strip(): cell["id"] for cell in blank}
    fixed = {cell["id"] for cell in blank if _role(cell, "locked")}
    places: dict[str, int] = {}
    texts = [cell["source"].strip() for cell in cells]
    for k, cell in enumerate(cells):
        label = cell["id"] if cell["id"] in labels.values() else labels.get(texts[k])
        # Students reuse a copy of a given cell for their own code.
        intact = label in fixed and label in places and texts[places[label]] in labels
        if label and (texts[k] in labels or not intact):
            places[label] = k
    # A written answer may have lost its label, or stand beside the cell that was meant for it.
    for before, wanted in zip(blank, blank[1:], strict=False):
        empty = wanted["id"] not in places or texts[places[wanted["id"]]] in ("", wanted["source"])
        if _role(wanted, "solution") and wanted["cell_type"] == "markdown" and empty:
            for k in range(places.get(before["id"], 0), len(cells)):
                if texts[k] and texts[k] not in labels and cells[k]["cell_type"] != "code":
                    places |= {} if k in places.values() else {wanted["id"]: k}
    return places


def repaired(cells: Cells, blank: Cells, student: str) -> tuple[Cells, list[str]]:
    """The cells as nbgrader needs them, and notes on what was amiss. A first cell shows the notes.

    The student's cells keep their order. Of a copied cell, the last keeps the label.
    """
    places = _places(cells, blank)
    result = []
    for k, cell in enumerate(cells):
        # An install would change the teacher's Python.
        source = INSTALL.sub(r"\1pass  # \2", cell["source"])
        own = (code if cell["cell_type"] == "code" else markdown)(source, f"own-{k}")
        result.append(own | {key: cell[key] for key in cell.keys() & {"attachments"}})
    labels = [cell["id"] for cell in cells]
    faults: dict[str, list[str]] = {"copied": [], "changed": [], "missing": []}
    following = None
    for wanted in reversed(blank):
        label, locked = wanted["id"], _role(wanted, "locked")
        if label in places:
            own = following = next(c for c in result if c["id"] == f"own-{places[label]}")
            faults["copied"] += [label] * (labels.count(label) > 1)
            changed = cells[places[label]]["source"].split() != wanted["source"].split()
            faults["changed"] += [label] * (locked and changed and wanted["cell_type"] == "code")
            keys = [] if locked else ["source"]
            keys += ["attachments"] * (wanted["cell_type"] == "markdown")
            kept = {key: own[key] for key in keys if key in own}
            own.clear()
            own.update(wanted | kept)
        # A blank answer would undo the student's own, which may only have lost its label.
        elif locked or _role(wanted, "grade") or _found(TYPED, [wanted]) and not typed_id(cells):
            faults["missing"] += [label] * (wanted["cell_type"] == "code" or not locked)
            result.insert(result.index(following) if following else len(result), dict(wanted))
            following = wanted
    done = {"copied": "Every copy was run", "changed": "The original was put back"}
    notes = [
        f"Cells {fault}: {', '.join(found[::-1])}. {done.get(fault, done['changed'])}."
        for fault, found in faults.items()
        if found
    ]
    if _found(TYPED, blank) and identity(typed := typed_id(cells)) != identity(student):
        has = f"the id `{typed}`" if typed else "no id"
        notes.append(
            f"The notebook has {has}, but was handed in as `{student}`. Each id has its own "
            f"numbers, and those of `{student}` were used in marking."
        )
    heading = markdown("\n- ".join(["**Notes from the marking**\n", *notes]), "notes")
    return [heading] * bool(notes) + result, notes


def check_file(model: str, typed: int | str) -> None:
    """Say whether the saved notebook is ready to hand in. It says nothing of the numbers."""
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        return
    files = [file for file in Path().glob("*.ipynb") if model in models(read(file.read_bytes()))]
    if not files:
        print("No saved copy is in this folder. On Colab, download the notebook as .ipynb,")
        print("upload that file to the Files pane, and run this cell again.")
        return
    file = max(files, key=os.path.getmtime)
    cells = read(file.read_bytes())
    faults = []
    if not typed_id(cells) or identity(typed_id(cells)) != identity(str(typed)):
        faults.append("The saved file does not have your id.")
    by_label = {cell["id"]: cell for cell in cells}
    for task in range(1, 6):
        test = by_label.get(f"test-{task}", {})
        if not test.get("execution_count"):
            faults.append(f"Task {task}: its test cell is missing, or has not been run.")
        elif any(output["output_type"] == "error" for output in test["outputs"]):
            faults.append(f"Task {task}: its test cell shows an error.")
    if by_label.get("written-6", {}).get("source", "").strip() in ("", "YOUR ANSWER HERE"):
        faults.append("Task 6: its answer cell is missing or empty.")
    ran = [c.get("execution_count") or 0 for c in cells if re.match("answer|test", c["id"])]
    if (ran := list(filter(None, ran))) != sorted(ran):
        faults.append("The cells were not run from top to bottom, as they will be in marking.")
    again = "Restart the kernel, run all cells, save, and run this cell again."
    print(f"{file.name} is {'not ' * bool(faults)}complete.", *faults, sep="\n- ")
    print(f"{again} Unfinished work also earns marks.\n" * bool(faults), end="")
    print(f"Hand it in under the name {typed}_{model}.ipynb.")
