"""A teacher's copy of the sources with a few tiny pages, which builds in seconds."""

import io
import os
import shutil
import subprocess
from zipfile import ZipFile

from nbformat import v4
from project import environment, write_notebook

from planlib.book.publishing.handout import copy_book

# With more than five pages to read, Sphinx forks.
TEXTS = {
    "index": "# Front\n\nSee {eq}`second` and [](sums.md).",
    "sums": "# Sums\n\n$$x$$ (second)",
    "other": "# Other\n\nAn aardvark.",
    "included": "# Included\n\n```{include} ../part.txt\n```",
    "spare": "# Spare\n\nAn okapi.",
}
PAGES = {*TEXTS, "code"}
CODE = "import pathlib; print(pathlib.Path('samples/a.csv').read_text())"


def put(path, text):
    """Write a file with an old date, as unzipping does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    os.utime(path, (1e9, 1e9))


def unpacked(name, content):
    if not name.endswith((".zip", ".whl")):
        return {name: content}
    with ZipFile(io.BytesIO(content)) as archive:
        parts = [unpacked(f"{name}/{part}", archive.read(part)) for part in archive.namelist()]
    return {key: value for part in parts for key, value in part.items()}


class Book:
    def __init__(self, root):
        self.root, self.html = root, root / "_build/html"
        copy_book(root)
        shutil.rmtree(root / "chapters")
        shutil.rmtree(root / "slides")
        put(root / "chapters/samples/a.csv", "apples")
        put(root / "part.txt", "Early words.")
        for name, text in TEXTS.items():
            self.write(name, text)
        self.write_code(CODE)
        self.list(PAGES)

    def write(self, name, text):
        put(self.root / f"chapters/{name}.md", text)

    def write_code(self, code, title="Code"):
        cells = (
            v4.new_markdown_cell(f"# {title}\n\n{{eval}}`6 * 7`", id="a"),
            v4.new_code_cell(code, id="b"),
        )
        write_notebook(self.root / "chapters/code.ipynb", *cells)

    def list(self, pages):
        lines = "".join(f"- file: chapters/{name}\n" for name in sorted(pages - {"index"}))
        put(self.root / "_toc.yml", f"format: jb-book\nroot: chapters/index\nchapters:\n{lines}")

    def build(self, *options, fails_with=""):
        """Build as `make book` does, and return the pages that were read."""

        def dates():
            trees = self.root.glob("_build/.doctrees/chapters/*.doctree")
            return {(tree.stem, tree.stat().st_mtime_ns) for tree in trees}

        before = dates()
        command = "jupyter-book", "build", self.root, "--warningiserror", "--keep-going", *options
        env = environment() | {"PYTHONPATH": str(self.root)}
        done = subprocess.run(command, env=env, capture_output=True, encoding="utf-8")
        assert bool(done.returncode) == bool(fails_with), done.stdout + done.stderr
        assert fails_with in done.stderr
        return {name for name, _ in dates() - before}

    def published(self):
        files = {}
        for path in filter(os.path.isfile, self.html.rglob("*")):
            files |= unpacked(path.relative_to(self.html).as_posix(), path.read_bytes())
        return files
