"""The Sphinx extension that offers each page, and the whole book, as portable notebooks."""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat
from docutils import nodes
from myst_nb.ext.eval import EvalRoleAny
from sphinx.application import Sphinx

from planlib.book.publishing.edition import is_page
from planlib.book.publishing.folds import Notebook
from planlib.book.publishing.handout import files_in
from planlib.book.publishing.portable.pages import portable_files
from planlib.book.publishing.portable.running import Run
from planlib.book.publishing.rebuild import RUNS
from planlib.book.setup_cell import ARCHIVE


class _RecordedEval(EvalRoleAny):
    """The `eval` role, which keeps what it shows, so that no notebook has to run twice."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        shown, messages = super().run()
        env = self.document.settings.env
        value = "".join(node.astext() for node in shown)
        env.metadata[env.docname].setdefault("planlib_values", []).append((self.text, value))
        return shown, messages


def _replace_role(app: Sphinx) -> None:
    app.add_role("eval", _RecordedEval(), override=True)


def _published(app: Sphinx, folder: Path) -> Path:
    """Copy the pages and the samples, but nothing else that a teacher keeps beside them."""
    shutil.copy(Path(app.srcdir, "_toc.yml"), folder)
    for name in files_in(chapters := Path(app.srcdir, "chapters")):
        if is_page(name) or "samples" in name.parts:
            (folder / "chapters" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(chapters / name, folder / "chapters" / name)
    return folder / "chapters"


def _merged(outputs: list[dict]) -> list[dict]:
    # Under `nb_merge_streams`, MyST-NB adds a stream's later pieces to its first, and keeps them.
    firsts: dict[str | int, dict] = {}
    for position, output in enumerate(outputs):
        firsts.setdefault(output.get("name", position), output)
    return list(firsts.values())


def _write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html" or not Path(app.srcdir, "chapters").is_dir():
        return

    def from_build(path: Path, _: Notebook) -> Run:
        name = path.relative_to(scratch).with_suffix("").as_posix()
        notes, settings = app.env.metadata[name], app.env.mystnb_config  # type: ignore[attr-defined]
        cells = nbformat.read(Path(settings.output_folder, f"{name}.ipynb"), as_version=4).cells
        outputs = [_merged(cell.outputs) for cell in cells if cell.cell_type == "code"]
        run = Run(outputs, notes.get("planlib_values", []))
        is_sound = settings.execution_mode == "inline" and "planlib_warns" not in notes
        if is_sound and notes["planlib_run"]:
            (build / notes["planlib_run"]).write_text(json.dumps(run), encoding="utf-8")
        return run

    build = Path(app.outdir).parent
    for old in build.glob(f"{RUNS}/*.json"):
        old.unlink()
    (build / RUNS).mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        files = dict(portable_files(_published(app, Path(scratch)), from_build))
    with ZipFile(Path(app.outdir, ARCHIVE), "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"{Path(ARCHIVE).stem}/{name.as_posix()}", content)
            # The theme's button points at the copy of the page's source.
            if (source := Path(app.outdir, "_sources/chapters", name)).exists():
                source.write_bytes(content)
                script = f"planlibSave({json.dumps(name.name)}, {json.dumps(content.decode())});"
                source.with_name(f"{source.name}.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.connect("builder-inited", _replace_role)
    app.connect("build-finished", _write)
    app.add_js_file("download.js")
    return {"parallel_read_safe": True}
