"""`planlib copy`: the book's sources as a folder that runs and builds by itself."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from planlib.book.publishing.edition import Edition
from planlib.book.publishing.folds import Notebook, blanked
from planlib.core.errors import InputError

PACKAGE = Path(__file__).parents[2]
# A wheel carries the book inside the package. In a checkout it lies beside the package.
SOURCES = PACKAGE / "_sources" if (PACKAGE / "_sources").is_dir() else PACKAGE.parent
MODEL_ANSWERS = Path("book/assignments/sources")

README = """\
# Production Planning under Uncertainty

The book's notebooks are in `chapters/`, and the code behind them is in `planlib/`. You need
Python 3.11 to 3.15 (on Windows on Arm, 3.12 to 3.14).

```sh
make lab     # set up an environment and open the chapters in JupyterLab
make book    # build the web pages into _build/html
```

Without make, on macOS or Linux:

```sh
python3 -m venv .venv
.venv/bin/python -m pip install -r requirements.txt -e .
.venv/bin/python -m jupyterlab chapters --LabApp.app_settings_dir=planlib/book/lab
.venv/bin/jupyter-book build . --warningiserror
```

On Windows, in a folder whose path has under 90 characters:

```bat
py -m venv .venv
.venv\\Scripts\\python -m pip install -r requirements.txt -e .
.venv\\Scripts\\python -m jupyterlab chapters --LabApp.app_settings_dir=planlib/book/lab
.venv\\Scripts\\jupyter-book build . --warningiserror
```
"""


def copy_book(folder: Path, student: bool = False, chapters: Path | None = None) -> None:
    """Write the book and planlib to a new or empty folder; for students, no solutions or decks."""
    write_new(folder, contents(student, chapters))
    if student:
        name_left_out(chapters or SOURCES / "chapters")


def name_left_out(chapters: Path) -> None:
    """Tell the teacher which pages a copy lacks, since one may have been forgotten."""
    pages = ("chapters" / name for name in files_in(chapters))
    for name in filter(Edition(chapters.parent).leaves_out, pages):
        print(f"Left out, since _toc.yml does not have it: {name}")


def write_new(folder: Path, files: Iterable[tuple[Path, bytes]]) -> None:
    """Write files to a new or empty folder, once all have been made. A failure leaves none."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Nothing was written.")
    with ExitStack() as undo:
        for name, content in dict(files).items():
            for parent in reversed((folder / name).parents):
                if not parent.exists():
                    parent.mkdir()
                    undo.callback(parent.rmdir)
            with (folder / name).open("xb") as file:
                undo.callback((folder / name).unlink)
                file.write(content)
        undo.pop_all()


def files_in(root: Path) -> Iterator[Path]:
    """The files below a folder, relative to it, without hidden ones and caches."""
    for path in sorted(root.rglob("*")):
        relative = path.relative_to(root)
        skipped = (p.startswith(".") or p in ("__pycache__", "_sources") for p in relative.parts)
        if path.is_file() and not any(skipped):
            yield relative


def contents(student: bool, chapters: Path | None = None) -> Iterator[tuple[Path, bytes]]:
    """Each file of a copy. A teacher's also has the pages that the table of contents leaves out."""
    chapters = chapters or SOURCES / "chapters"
    yield Path("README.md"), README.encode()
    yield Path("_toc.yml"), (chapters.parent / "_toc.yml").read_bytes()
    for name in "_config.yml", "pyproject.toml", "requirements.txt":
        yield Path(name), (SOURCES / name).read_bytes()
    yield Path("Makefile"), (SOURCES / "Makefile").read_bytes().split(b"# For contributors")[0]
    for path, content in read_chapters(chapters, whole=not student):
        if isinstance(content, dict):
            content = as_bytes(blanked(content) if student else content)
        yield "chapters" / path, content
    if not student:  # the decks have the teacher's notes and the answers to their questions
        for path in files_in(SOURCES / "slides"):
            yield "slides" / path, (SOURCES / "slides" / path).read_bytes()
    for path in files_in(PACKAGE):
        if not (student and path.is_relative_to(MODEL_ANSWERS)):
            yield "planlib" / path, (PACKAGE / path).read_bytes()


def read_chapters(chapters: Path, whole: bool = False) -> Iterator[tuple[Path, Notebook | bytes]]:
    """Each file of the folder. Unless `whole`, a page that is left out and its links are gone."""
    edition = Edition(chapters.parent)
    for name in files_in(chapters):
        path, page = chapters / name, "chapters" / name
        if whole:
            yield name, _read_clean(path) if name.suffix == ".ipynb" else path.read_bytes()
        elif edition.leaves_out(page) or is_jupytext(path):  # which has the solutions too
            continue
        elif name.suffix == ".ipynb":
            yield name, edition.unlinked_cells(_read_clean(path), page)
        elif name.suffix == ".md":
            yield name, edition.unlinked(_read_page(path), page).encode()
        else:
            yield name, path.read_bytes()


def is_jupytext(path: Path) -> bool:
    """Whether the file is a notebook's twin as text."""
    return path.suffix == ".py" and path.with_suffix(".ipynb").exists()


def _read_page(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} must be saved as UTF-8. Nothing was written.") from None


def _read_clean(path: Path) -> Notebook:
    """A notebook without what running it left behind."""
    try:
        notebook = json.loads(path.read_bytes())
        notebook["metadata"].pop("widgets", None)
        for cell in notebook["cells"]:
            cell["metadata"].pop("user_expressions", None)
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a Jupyter notebook. Nothing was written.") from None
    return notebook


def as_bytes(notebook: Notebook) -> bytes:
    """A notebook as the content of its file."""
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()
