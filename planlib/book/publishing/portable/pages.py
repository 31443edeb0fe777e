"""A folder of portable pages, with the sample files and the wheel."""

import json
import re
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from itertools import groupby
from pathlib import Path, PurePosixPath
from symtable import symtable

from IPython.core.inputtransformer2 import TransformerManager

from planlib.book.publishing import folds, handout, rebuild
from planlib.book.publishing.folds import Cell, Notebook, code, fold_of, markdown
from planlib.book.publishing.handout import as_bytes, read_chapters
from planlib.book.publishing.portable import running
from planlib.book.publishing.portable.markup import Targets, expressions, fold, plain
from planlib.book.publishing.portable.running import Run
from planlib.book.publishing.wheel import wheel
from planlib.book.setup_cell import ARCHIVE, first_steps, setup_cell

README = """\
# Production Planning under Uncertainty

These notebooks need Python 3.11 or later, and no Jupyter extension to read. Keep them together with
`{wheel}`, which holds the code behind them.

{steps}"""
NOTE = (
    "*Run all cells to get the sliders. The numbers in the text are those of the book, and do not "
    f"follow your changes. The other pages, the sample files and `planlib` are in `{ARCHIVE}`.*"
)
# "Run All" scrolls to the end, far from the first cell's message.
CLOSING = "*If a run left no figures, the first cell says what is missing.*"


def copy_portable(folder: Path, student: bool = False) -> None:
    """Write the portable pages to a new or empty folder. Only pages with no current build run."""
    shared = rebuild.inputs(handout.SOURCES)

    def announced(path: Path, notebook: Notebook) -> Run:
        print(f"Running {path.name}", file=sys.stderr)
        return running.run(path, notebook)

    def from_build(path: Path) -> Run | None:
        kept = handout.SOURCES / "_build" / rebuild.run_name(path, shared)
        try:
            return Run(*json.loads(kept.read_bytes()))
        except (OSError, ValueError):  # there is none, or its build was interrupted
            return None

    chapters = handout.SOURCES / "chapters"
    handout.write_new(folder, portable_files(chapters, announced, student, from_build))
    handout.name_left_out(chapters)


def portable_files(
    chapters: Path,
    run: Callable[[Path, Notebook], Run],
    student: bool = False,
    kept: Callable[[Path], Run | None] = lambda _: None,
) -> Iterator[tuple[Path, bytes]]:
    """Each file's name and content. The wheel never has solutions.

    `kept` gives an earlier run of a page with its solutions, if there is one.
    """
    files = dict(read_chapters(chapters))
    texts = {n: c.decode() for n, c in files.items() if n.suffix == ".md" and isinstance(c, bytes)}
    # From the whole book, so that a student's equations have the same numbers.
    texts |= {
        name: _prose(notebook) for name, notebook in files.items() if isinstance(notebook, dict)
    }
    targets = Targets({PurePosixPath(name.as_posix()): text for name, text in texts.items()})
    wheel_name, content = wheel(chapters)
    steps = first_steps(wheel_name, "index.ipynb")
    yield Path(wheel_name), content
    yield Path("README.md"), README.format(wheel=wheel_name, steps=steps).encode()
    for name, file in files.items():
        convert = partial(plain, path=PurePosixPath(name.as_posix()), targets=targets)
        if isinstance(file, bytes):
            yield name, convert(texts[name]).encode() if name in texts else file
            continue
        notebook = folds.without_lab_cells(file)
        result = kept(chapters / name)
        if not result or (student and _needs_solutions(notebook)):
            notebook = folds.blanked(notebook) if student else notebook
            result = run(chapters / name, notebook)
        notebook = (folds.blanked if student else folds.sealed)(_filled(notebook, result, convert))
        yield name, as_bytes(_portable(notebook, wheel_name))


def _needs_solutions(notebook: Notebook) -> bool:
    """Whether the page may use a name that a solution binds, and so give other outputs without."""
    bound: set[str] = set()
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if fold_of(cell) != "solution":
            used = text if "outputs" in cell else " ".join(expressions(text))
            if bound.intersection(re.findall(r"\w+", used)):
                return True
        elif "outputs" in cell:
            names = symtable(TransformerManager().transform_cell(text), "", "exec").get_symbols()
            bound |= {name.get_name() for name in names if name.is_assigned() or name.is_imported()}
    return False


def _prose(notebook: Notebook) -> str:
    return "\n\n".join("".join(c["source"]) for c in notebook["cells"] if "outputs" not in c)


def _filled(notebook: Notebook, result: Run, convert: Callable[..., str]) -> Notebook:
    values: dict[str, deque[str]] = defaultdict(deque)
    for expression, shown in result.values:
        values[expression].append(shown)
    outputs, filled = iter(result.outputs), []
    for cell in notebook["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "code":
            cell = cell | {"outputs": [new for old in next(outputs) for new in _stored(old)]}
        elif cell["cell_type"] == "markdown":
            text = convert(text, value=lambda expression: values[expression].popleft())
        filled.append(cell | {"source": text})
    return notebook | {"cells": filled}


def _portable(notebook: Notebook, wheel_name: str) -> Notebook:
    samples = any('"samples/' in cell["source"] for cell in notebook["cells"])
    first = code(setup_cell(wheel_name, samples=samples), "set-up")
    first["metadata"] = {"jupyter": {"source_hidden": True}}
    cells = [first, markdown(NOTE, "note")]
    for kind, group in groupby(notebook["cells"], fold_of):
        if kind == "solution":
            # One cell is the only fold that every host keeps shut.
            body = "\n\n".join(part for cell in group for part in _as_markdown(cell))
            cells.append(markdown(fold(folds.SHOW_SOLUTION, body), f"solution-{len(cells)}"))
        else:
            cells += group
    cells.append(markdown(CLOSING, "closing"))
    named = [{"id": f"page-{k}"} | cell for k, cell in enumerate(cells)]
    return notebook | {"cells": named, "nbformat_minor": max(notebook["nbformat_minor"], 5)}


def _stored(output: dict) -> Iterator[dict]:
    """An output in a form that shows before the notebook has run, and on GitHub."""
    if "data" not in output:
        yield output
        return
    data = {kind: content for kind, content in output["data"].items() if kind != "text/latex"}
    shown = {"output_type": "display_data", "metadata": {}}
    if caption := output["metadata"].get("explorer"):
        line = f"{caption} Run the notebook to move it."
        html = f'<p class="tex2jax_ignore mathjax_ignore"><i>{escape(line)}</i></p>'
        yield shown | {"data": {"text/html": html, "text/plain": line}}
    if "image/png" in data:
        data.pop("text/html", None)
        shown["metadata"] = {"image/png": {"width": 580}}
    yield shown | {"data": data}


def _as_markdown(cell: Cell) -> Iterator[str]:
    if cell["cell_type"] != "code":
        yield cell["source"]
        return
    yield _fenced(cell["source"], "python")
    for output in cell["outputs"]:
        data = output.get("data") or {"text/plain": output.get("text", "")}
        if "image/png" in data:
            yield f"![A figure](data:image/png;base64,{''.join(data['image/png'].split())})"
        else:
            rich = data.get("text/markdown") or data.get("text/html")
            yield rich or _fenced(data.get("text/plain", ""), "text")


def _fenced(text: str, language: str) -> str:
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", text))])
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"
