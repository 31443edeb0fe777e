"""Portable notebooks: their markup, `planlib copy --portable`, and the built book's archive."""

import io
import json
import re
import shutil
import sys
from pathlib import PurePosixPath
from urllib.parse import unquote
from zipfile import ZipFile

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat import v4
from project import ARCHIVE, HTML, NOTEBOOKS, ROOT, cells, equation_numbers, run, write_notebook

from planlib.book.publishing.folds import ANSWER
from planlib.book.publishing.handout import MODEL_ANSWERS
from planlib.book.publishing.portable.markup import Targets, expressions, plain
from planlib.book.setup_cell import setup_cell
from planlib.cli import main

PAGES = {
    PurePosixPath("03-a.ipynb"): "## Costs, and `solve`\n$$\nx\n$$ (one)\n\n$$y$$ (two)",
    PurePosixPath("practice/b.ipynb"): "## Own part\n$$z$$ (three)",
}


@pytest.mark.parametrize(
    ("myst", "expected"),
    [
        ("$$y$$ (two)", "$$\ny \\tag{3.2}\n$$"),
        ("\\begin{equation*}\nx\n\\end{equation*}", "$$\nx\n$$"),
        ("$$a \\allowbreak = b$$", "$$\na = b\n$$"),
        ("{eq}`one` and {eq}`three`", "(3.1) and (1)"),
        (r"\$5 and $a \$ b$", r"<span>\$</span>5 and $a \$ b$"),
        ("{eval}`name`", r"\<b>\*<span>\$</span>"),
        ("[a](../03-a.ipynb#costs-and-solve)", "[a](../03-a.ipynb#Costs%2C-and-solve)"),
        ("[a](#own-part) [b](https://a.org/#x-y)", "[a](#Own-part) [b](https://a.org/#x-y)"),
        (
            "::::{dropdown} Why `a<b`\n:::{note}\n:class: x\ntext\n:::\n::::",
            "<details>\n<summary><b>Why <code>a&lt;b</code></b></summary>\n\n"
            "<blockquote>\n\n**Note**\n\ntext\n\n</blockquote>\n\n</details>",
        ),
        ("Term\n: means this", "Term means this"),
        ("```{eval-rst}\n.. automodule:: a.b\n```", 'In a notebook, run `help("a.b")`.'),
        (
            "```{eval-rst}\n.. autoclass:: a.B\n\n.. autofunction:: a.c\n```",
            'In a notebook, run `help("a.B")`, `help("a.c")`.',
        ),
        ("Text\n```{eval-rst}\n.. module:: a\n```", "Text\n"),
        ("a {py:class}`~planlib.service.Source`", "a `Source`"),
        (
            "```{glossary}\nLot\n  A *batch*. See [a](#own-part).\n\nStock\n  Units.\n```",
            "**Lot.** A *batch*. See [a](#Own-part).\n\n**Stock.** Units.",
        ),
        ("`$$ :::` and ``{eval}`x` ``", None),
        ("```sh\n:::{note}\n{eval}`x` \\$\n```", None),
    ],
)
def test_markup_becomes_plain(myst, expected):
    text = plain(myst, PurePosixPath("practice/b.ipynb"), Targets(PAGES), {"name": "<b>*$"}.pop)
    assert text == (expected or myst)


def test_roles_are_found_in_titles_but_not_in_code():
    assert expressions(":::{note} {eval}`a`\n{eval}`b` ``{eval}`c` ``\n:::") == ["a", "b"]


@pytest.fixture
def small_book(tmp_path, monkeypatch):
    """The empty `chapters` folder of a teacher's copy, which the command then reads."""
    assert main(["copy", str(tmp_path / "teacher")]) == 0
    chapters = tmp_path / "teacher/chapters"
    shutil.rmtree(chapters)
    chapters.mkdir()
    (chapters.parent / "_toc.yml").write_text(
        "root: chapters/page\nchapters:\n- file: chapters/index"
    )
    monkeypatch.setattr("planlib.book.publishing.handout.SOURCES", chapters.parent)
    return chapters


def files_of(wheel):
    with ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.mark.slow
@pytest.mark.parametrize("student", [False, True])
def test_a_portable_copy_holds_the_numbers_of_a_run(small_book, tmp_path, student):
    solution = {"tags": ["solution"]}
    write_notebook(
        small_book / "page.ipynb",
        v4.new_code_cell("x = 6 * 7; open('left.txt', 'w').close()"),
        v4.new_markdown_cell("First {eval}`x`."),
        v4.new_code_cell("x += 1; print(x)"),
        v4.new_markdown_cell("Then {eval}`x`, {eval}`'text'`."),
        v4.new_markdown_cell("The secret is {eval}`x * 2`.", metadata=solution),
        v4.new_code_cell("print('secret', x * 3)", metadata=solution),
    )
    assert main(["copy", str(tmp_path / "out"), "--portable", *["--student"] * student]) == 0
    nbformat.validate(nbformat.read(tmp_path / "out/page.ipynb", as_version=4))
    _, _, _, first, printed, then, *rest, _ = cells(tmp_path / "out/page.ipynb")
    assert (first["text"], then["text"]) == ("First 42.", "Then 43, text.")
    assert printed["outputs"][0]["text"] == "43\n"
    if student:
        assert [cell["text"] for cell in rest] == ["# Your code", ANSWER]
    else:
        (fold,) = rest
        assert re.fullmatch(r"(?s)<details>.*secret is 86.*secret 129.*</details>", fold["text"])
    (wheel,) = (tmp_path / "out").glob("*.whl")
    assert b"secret" not in files_of(wheel)["planlib/_sources/chapters/page.ipynb"]
    assert [path.name for path in small_book.iterdir()] == ["page.ipynb"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (v4.new_code_cell("1 / 0"), "does not run: ZeroDivisionError"),
        (v4.new_markdown_cell("{eval}`nothing`"), "does not run: NameError"),
        (None, "is not a Jupyter notebook"),
    ],
)
def test_a_broken_page_is_named_and_nothing_is_written(small_book, tmp_path, capsys, cell, cause):
    (small_book / "page.ipynb").write_text("{")
    if cell:
        write_notebook(small_book / "page.ipynb", cell)
    assert main(["copy", str(tmp_path / "out"), "--portable"]) == 1
    assert f"page.ipynb {cause}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_page_in_another_encoding_is_named(small_book, tmp_path, capsys):
    (small_book / "page.md").write_text("# Größe", encoding="cp1252")
    assert main(["copy", str(tmp_path / "out"), "--portable"]) == 1
    assert "page.md must be saved as UTF-8" in capsys.readouterr().err


def test_a_portable_copy_refuses_a_used_folder_before_it_runs(tmp_path, capsys):
    (tmp_path / "work.txt").write_text("mine")
    assert main(["copy", str(tmp_path), "--portable"]) == 1
    assert capsys.readouterr().err.startswith(f"planlib: {tmp_path} exists")


@pytest.mark.slow
def test_a_build_publishes_no_file_that_is_not_in_its_contents(small_book):
    write_notebook(small_book / "page.ipynb", v4.new_markdown_cell("# Page"))
    write_notebook(small_book / "exam.ipynb", v4.new_markdown_cell("# Exam"))
    (small_book / "exam-key.csv").write_text("1")
    (small_book.parent / "_toc.yml").write_text("format: jb-book\nroot: chapters/page\n")
    run("jupyter-book", "build", small_book.parent)
    files = files_of(small_book.parent / "_build/html" / ARCHIVE.name)
    (wheel,) = (content for name, content in files.items() if name.endswith(".whl"))
    names = [*files, *files_of(io.BytesIO(wheel))]
    assert sum("page.ipynb" in name for name in names) == 2
    assert not [name for name in names if "exam" in name]


def test_the_first_cell_says_what_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)

    def message():
        with pytest.raises(Exception) as stopped:
            exec(setup_cell("planlib-9.whl", samples=True), {})
        return "\n".join(stopped.value._render_traceback_())

    (tmp_path / "practice").mkdir()
    monkeypatch.chdir(tmp_path / "practice")
    assert re.search(r"(?s)practice/samples.*production-planning\.zip", message())
    monkeypatch.setitem(sys.modules, "planlib.book.explorer", None)
    assert re.search(r"(?s)planlib-9\.whl.*production-planning\.zip", message())
    assert "pip" not in message()
    (tmp_path / "planlib-9.whl").touch()
    assert '%pip install "../planlib-9.whl[notebooks]"' in message()


@pytest.fixture(scope="module")
def unpacked(book, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    shutil.unpack_archive(ARCHIVE, folder)
    return folder / ARCHIVE.stem


def prose(page):
    if page.suffix == ".md":
        return page.read_text("utf-8")
    return "\n\n".join(cell["text"] for cell in cells(page) if cell["cell_type"] == "markdown")


@pytest.mark.parametrize("source", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_download_is_plain_and_says_what_the_web_page_says(unpacked, source):
    name = source.relative_to(ROOT / "chapters")
    page = unpacked / name
    assert page.read_bytes() == (HTML / "_sources/chapters" / name).read_bytes()
    nbformat.validate(nbformat.read(page, as_version=4))
    text = prose(page)
    assert not re.findall(r"\{eval\}|\{eq\}|:::|\$\$ \(|\{equation\*|enumerator|:class:", text)
    assert [f"({n})" for n in re.findall(r"\\tag\{(.+?)\}", text)] == equation_numbers(source)
    assert text.count("<details>") == text.count("</details>") >= text.count("### Exercise ")

    web = BeautifulSoup((HTML / "chapters" / name).with_suffix(".html").read_bytes(), "html.parser")
    numbers = [value.text for value in web.select("span.text_plain")]
    assert len(numbers) == prose(source).count("{eval}")
    rest = text.replace("\\", "")
    for number in numbers:
        _, found, rest = rest.partition(number)
        assert found, number
    outputs = [out.get("data", {}) for cell in cells(page) for out in cell.get("outputs", [])]
    assert sum("image/png" in data for data in outputs) == len(web.select("img.planlib-figure"))
    assert "planlib-explorer" not in json.dumps(outputs)
    for solution in web.select("details.planlib-solution"):
        solution.decompose()
    printed = [out.get("text", "") for cell in cells(page) for out in cell.get("outputs", [])]
    assert "".join(printed).split() == " ".join(s.text for s in web.select(".stream")).split()


def test_every_link_in_the_archive_leads_somewhere(unpacked):
    anchors = 0
    for page in [*unpacked.rglob("*.ipynb"), *unpacked.rglob("*.md")]:
        outside_code = re.sub(r"`[^`\n]+`", "", prose(page))
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)]+))?\)", outside_code):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.+)", prose(target).replace("`", ""))
                assert unquote(anchor) in [h.replace(" ", "-") for h in headings], (page, anchor)
                anchors += 1
    assert anchors > 10


def test_the_archive_has_the_samples_and_a_wheel_without_solutions(unpacked):
    for sample in ROOT.glob("chapters/practice/samples/*"):
        assert (unpacked / "practice/samples" / sample.name).read_bytes() == sample.read_bytes()
    (wheel,) = unpacked.glob("*.whl")
    files = files_of(wheel)
    notebooks = [content for name, content in files.items() if name.endswith(".ipynb")]
    assert len(notebooks) == len(NOTEBOOKS)
    assert not [content for content in notebooks if b"**Solution.**" in content]
    assert not [name for name in files if MODEL_ANSWERS.as_posix() in name]
    (metadata,) = (content for name, content in files.items() if name.endswith("METADATA"))
    assert b"Requires-Dist: planlib" not in metadata  # pip would look for it by name


@pytest.mark.slow
def test_the_command_and_the_build_write_the_same_page(unpacked, small_book, tmp_path):
    shutil.copy(ROOT / "chapters/index.ipynb", small_book)
    shutil.copy(ROOT / "_toc.yml", small_book.parent)
    assert main(["copy", str(tmp_path / "out"), "--portable"]) == 0
    by_command, by_build = cells(tmp_path / "out/index.ipynb"), cells(unpacked / "index.ipynb")
    assert [cell.get("outputs") for cell in by_command] == [c.get("outputs") for c in by_build]

    def text(cell):
        """Without what the missing pages change: the anchors' case, and the wheel's last label."""
        return re.sub(r"\.v\w+-py3", "", cell["text"].lower())

    assert list(map(text, by_command)) == list(map(text, by_build))
