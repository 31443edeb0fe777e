"""Which pages a build must run again. It goes by the content of files, since dates can mislead."""

from __future__ import annotations

import logging
import os
import shutil
from collections.abc import Container, Iterable
from hashlib import sha256
from importlib.metadata import distributions
from pathlib import Path
from typing import TYPE_CHECKING

from planlib.book.building import FRAMES
from planlib.book.publishing.edition import is_page
from planlib.book.publishing.handout import PACKAGE, files_in, is_jupytext

if TYPE_CHECKING:  # `planlib copy` works without Sphinx
    from sphinx.application import Sphinx

RUNS = "runs"  # the folder in `_build` with the pages' outputs, for `planlib copy`


def digest(paths: Iterable[Path], *facts: object) -> str:
    """A fingerprint of the files' names and contents, and of other facts. Files may be missing."""
    contents = {str(path): sha256(path.read_bytes()).digest() for path in paths if path.is_file()}
    return sha256(ascii((sorted(contents.items()), facts)).encode()).hexdigest()


def fingerprints(app: Sphinx) -> dict[str, str]:
    """For each page, a fingerprint of its source and of whatever any page's code may read."""
    shared = _shared(app)
    return {page: digest([Path(app.env.doc2path(page))], shared) for page in app.env.found_docs}


def _shared(app: Sphinx) -> str:
    linked = {name for name, _ in app.registry.css_files + app.registry.js_files}
    linked |= {"slides.css", "slides.js"}  # which the decks link to
    return digest(
        [], inputs(Path(app.srcdir), linked), app.builder.format, sorted(app.env.found_docs)
    )


def inputs(root: Path, ignored: Container[object] = ()) -> str:
    """A fingerprint of what any page's code may read, other than these files of planlib."""
    files = [PACKAGE / name for name in files_in(PACKAGE) if name.name not in ignored]
    for name in files_in(chapters := root / "chapters"):
        if "samples" in name.parts or not (is_jupytext(chapters / name) or is_page(name)):
            files.append(chapters / name)
    versions = sorted({each.read_text("METADATA") or each.version for each in distributions()})
    return digest([*files, *root.glob("_*.yml")], versions)


def run_name(page: Path, shared: str) -> str:
    """Where a build keeps a page's run. The name changes with the page and with `inputs`."""
    return f"{RUNS}/{digest([page], shared)}.json"


def _keep_frames(app: Sphinx) -> None:
    """Give the kernels a folder for frames, and drop those that were drawn from other files."""
    folder = Path(app.doctreedir, "frames", _shared(app))
    if not folder.exists():
        shutil.rmtree(folder.parent, ignore_errors=True)
        folder.mkdir(parents=True)
    os.environ[FRAMES] = str(folder)


def start(app: Sphinx) -> None:
    """Make this build read only the stale pages, and write all of them."""
    from sphinx.application import ENV_PICKLE_FILENAME

    env, before = app.env, dict[str, str]()

    def stamp(page: str, fingerprint: str) -> str:
        # What a page's run leaves behind counts too, since an interrupted build may overwrite it.
        executed = Path(app.outdir).parent / "jupyter_execute" / f"{page}.ipynb"
        included = (Path(app.srcdir, name) for name in env.dependencies[page])
        return digest([executed, Path(app.doctreedir, f"{page}.doctree"), *included], fingerprint)

    def stale(_: Sphinx, __: object, added: set[str], by_date: set[str], removed: set[str]) -> set:
        by_date.clear()
        before.update(fingerprints(app))
        _keep_frames(app)
        pages = {p for p in before if stamp(p, before[p]) != env.metadata[p].get("planlib_stamp")}
        pages.update(*(notes.get("planlib_warns", ()) for notes in env.metadata.values()))
        pages |= env.reread_always
        for page in pages:
            env.clear_doc(page)  # all first, or a label that moved would count as a duplicate
        return pages

    def note_warning(record: logging.LogRecord) -> bool:
        if page := env.temp_data.get("docname"):  # a duplicate label also names the page it hides
            named = (name for name in env.found_docs if Path(name).name in record.getMessage())
            env.metadata[page].setdefault("planlib_warns", {page}).update(named)
        return False

    def note_stamps(*_: object) -> set[str]:
        # A file that was saved during the build may or may not have been seen.
        _keep_frames(app)
        shared = inputs(Path(app.srcdir))
        runs = {page: run_name(Path(env.doc2path(page)), shared) for page in env.found_docs}
        for page, now in fingerprints(app).items():
            env.metadata[page]["planlib_stamp"] = now == before[page] and stamp(page, now)
            env.metadata[page]["planlib_run"] = now == before[page] and runs[page]
        return env.found_docs  # all are written and checked, so references and numbers follow

    listener = logging.Handler(logging.WARNING)
    listener.addFilter(note_warning)
    # At each page, since a forked reader starts without handlers.
    app.connect("source-read", lambda *_: logging.getLogger("sphinx").addHandler(listener), 0)
    app.connect("env-get-outdated", stale)
    app.connect("env-updated", note_stamps)
    if (saved := Path(app.doctreedir, ENV_PICKLE_FILENAME)).exists():
        content = saved.read_bytes()  # Sphinx deletes it if a cell fails, and then runs every page
        app.connect("build-finished", lambda _, error: error and saved.write_bytes(content), 0)
    if app.builder.format == "html" and Path(app.outdir).parent.name == "_build":
        for path in Path(app.outdir).glob("[!.]*"):  # so no old page or search entry can survive
            shutil.rmtree(path) if path.is_dir() else path.unlink()
