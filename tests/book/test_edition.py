"""A teacher changes an example, adds an exercise and leaves out pages. What do students get?"""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat import v4
from project import ARCHIVE, PROGRAMS, ROOT, cells, environment, run, write_notebook
from tiny_book import Book, put, unpacked

from planlib import InputError
from planlib.book.publishing import edition, handout
from planlib.book.publishing.folds import blanked
from planlib.book.publishing.portable import running
from planlib.book.publishing.portable.pages import portable_files
from planlib.book.publishing.wheel import wheel
from planlib.book.setup_cell import first_steps, setup_cell

SOLUTION = {"tags": ["solution"]}
CHAPTER = "chapters/03-lot-sizing.ipynb"
CONTENTS = """\
format: jb-book
root: chapters/index
parts:
  - caption: Methods
    numbered: 2
    chapters:
      - file: chapters/01-plant-budgets
      # - file: chapters/02-robust-planning
      - file: chapters/03-lot-sizing
      - file: chapters/mine
  - caption: Reference
    chapters:
      - file: "chapters/reference/glossary.md"
"""
TEXTS = {
    "index": "# Front\n\n[Two](02-robust-planning.ipynb), [](exam.md), {eq}`lot`",
    "01-plant-budgets": "# Budgets\n\n[Three](03-lot-sizing.ipynb#cycles)",
    "mine": "# Mine",
    "exam": "# Exam\n\nAn aardvark.",
    "reference/glossary": "# Glossary\n\n```{glossary}\nAdversary\n"
    "  A player. See [chapter 2](../02-robust-planning.ipynb#a-budget).\n```",
}


def write_chapter(root, demand, *more):
    write_notebook(
        root / CHAPTER,
        v4.new_markdown_cell(
            "# Lots\n\n## Cycles\n\n$$q$$ (lot)\n\n[Two](02-robust-planning.ipynb)"
        ),
        v4.new_code_cell(f"demand = {demand}", metadata={"tags": ["example"]}),
        v4.new_markdown_cell("### Exercise 3.20\n\nDemand is {eval}`demand`."),
        v4.new_markdown_cell("Okapi: {eval}`demand + 1`.", metadata=SOLUTION),
        v4.new_code_cell(
            "from planlib.book import check\nokapi = 97 * 8191\n"
            'check("3.20", okapi, expected=794527, tolerance=0.5, mistakes={"Multiply.": 8288})',
            metadata=SOLUTION,
        ),
        v4.new_code_cell("print(open('samples/a.csv').read(), demand)"),
        v4.new_markdown_cell("Then {eval}`demand + 1`."),
        *more,
    )


def python_in(root, *arguments):
    """Run Python with the planlib of a copy."""
    env = environment() | {"PYTHONPATH": str(root)}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=env, cwd=root, capture_output=True, encoding="utf-8")


def student_copy(book, folder):
    """The files of the portable student copy, and the pages that were run for it."""
    done = python_in(book.root, "-m", "planlib", "copy", folder, "--portable", "--student")
    assert done.returncode == 0 and "exam.md" in done.stdout, done.stderr
    return files_below(folder), re.findall(r"Running (\S+)", done.stderr)


def files_below(folder):
    names = handout.files_in(folder)
    parts = [unpacked(name.as_posix(), (folder / name).read_bytes()) for name in names]
    return {name: content for part in parts for name, content in part.items()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("edition") / "book")
    for name, text in TEXTS.items():
        book.write(name, text)
    write_chapter(book.root, 120)
    put(book.root / "chapters/03-lot-sizing.py", "okapi = 794527")  # as Jupytext leaves it
    put(book.root / "_toc.yml", CONTENTS)
    put(book.root / "slides/02-robust-planning.md", "# Aardvark\n@figure 2.1")
    put(book.root / "slides/03-lot-sizing.md", "# Lots\n@equation lot")
    book.build()
    return book, shutil.copytree(book.root, book.root.with_name("kept"))


@pytest.fixture(scope="module")
def from_build(built):
    folder = built[0].root.with_name("portable")
    assert student_copy(restored(*built), folder)[1] == []
    return folder


@pytest.fixture
def book(built):
    return restored(*built)


def restored(book, kept):
    shutil.rmtree(book.root)
    shutil.copytree(kept, book.root)
    return book


@pytest.mark.slow
def test_the_other_chapters_keep_their_numbers_and_no_link_is_dead(book):
    def page(name):
        return BeautifulSoup((book.html / f"chapters/{name}.html").read_bytes(), "html.parser")

    menu = [link.text.strip() for link in page("mine").select(".bd-docs-nav a")]
    assert menu == ["Front", "1. Budgets", "3. Lots", "4. Mine", "Glossary"]
    numbers = page("03-lot-sizing").select("article .section-number, .eqno")
    assert [number.text.strip(" #") for number in numbers] == ["3.", "3.1.", "(3.1)"]
    assert "3. Lots" in page("01-plant-budgets").select_one(".right-next").text
    absent = "Two (not in this edition), exam (not in this edition), (3.1)"
    assert absent in page("index").article.text
    assert "chapter 2 (not in this edition)" in page("reference/glossary").dd.text
    files = book.published()
    assert b"(3.1)" in files[f"{ARCHIVE.name}/{ARCHIVE.stem}/index.md"]
    pages = {
        name: text for name, text in files.items() if not re.search(r"\.whl/.*\.(py|js)$", name)
    }
    traces = rb"(?i)aardvark|02-robust-planning|exam\.(md|html)"
    assert [n for n, text in pages.items() if re.search(traces, n.encode() + text)] == [
        name for name in pages if name.endswith("_toc.yml")
    ]
    book.build("--builder", "latex", "--path-output", book.root / "_build/print")
    tex = (book.root / "_build/print/_build/latex/book.tex").read_text("utf-8")
    assert re.search(r"\\setcounter\{chapter\}\{2\}\s*\\chapter\{Lots", tex)


def test_a_mistyped_link_is_left_for_the_build_to_refuse(tmp_path):
    put(tmp_path / "_toc.yml", CONTENTS)
    text = "[a](02-robust-planing.ipynb) [b](reference/03-lot-sizing.ipynb)"
    assert edition.Edition(tmp_path).unlinked(text, "chapters/index") == text


def test_the_known_pages_are_those_of_the_book():
    pages = [n for n in handout.files_in(ROOT / "chapters") if edition.is_page(n)]
    assert sorted(edition.PAGES.split()) == sorted(page.stem for page in pages)
    assert not edition.Edition(ROOT).unlisted


@pytest.mark.slow
def test_a_new_exercise_is_checked_in_every_copy_with_no_answer_shown(book, tmp_path, from_build):
    shutil.copytree(from_build, tmp_path / "portable")
    assert not python_in(book.root, "-m", "planlib", "copy", tmp_path / "src", "--student").stderr
    shutil.unpack_archive(book.html / ARCHIVE.name, tmp_path)
    for folder in "portable", "src":
        files = files_below(tmp_path / folder)
        assert not [n for n, text in files.items() if re.search(rb"(?i)okapi|794527", text)]
        assert not [n for n in files if "exam" in Path(n).name]
    for folder in "portable", "src/chapters", ARCHIVE.stem:
        path = tmp_path / folder / Path(CHAPTER).name
        nbformat.validate(nbformat.read(path, as_version=4))
        assert b"02-robust" not in path.read_bytes()
        code = [cell["text"] for cell in cells(path) if cell["cell_type"] == "code"]
        answers = "print(*(check('3.20', x) for x in (794527.4, 8288, 794528)))"
        assert run(sys.executable, "-c", "\n".join([*code, answers]), cwd=path.parent) == (
            "apples 120\nRight. Not yet. Multiply. Not yet. Check your working.\n"
        )


@pytest.mark.parametrize(
    ("code", "metadata", "advice"),
    [
        ('check("3.20", 1, expected=1, tolerance=0)', {}, "tag solution"),
        ('check("3.20", x, expected=x, tolerance=0)', SOLUTION, "plain values"),
    ],
)
def test_a_check_that_cannot_be_handed_out_is_refused(code, metadata, advice):
    with pytest.raises(InputError, match=advice):
        blanked(v4.new_notebook(cells=[v4.new_code_cell(f"%time\n{code}", metadata=metadata)]))


@pytest.mark.slow
def test_the_copy_from_the_build_is_that_of_a_run(book, tmp_path, from_build):
    for path in book.root.glob("_build/runs/*"):
        path.write_text("[[")  # as an interrupted build leaves it
    from_run, ran = student_copy(book, tmp_path / "out")
    assert ran == [Path(CHAPTER).name]
    files = files_below(from_build)
    assert json.loads(from_run.pop(ran[0])) == json.loads(files.pop(ran[0]))
    assert from_run == files


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "shown"), [("example", b"apples 130"), ("sample", b"pears 120")]
)
def test_a_stale_build_is_not_used(book, tmp_path, change, shown):
    if change == "example":
        write_chapter(book.root, 130)
    else:  # test_rebuild.py has the other files that count
        put(book.root / "chapters/samples/a.csv", "pears")
    files, ran = student_copy(book, tmp_path / "out")
    assert ran == [Path(CHAPTER).name] and shown in files[ran[0]]


@pytest.mark.slow
def test_a_page_that_needs_its_solution_is_not_taken_from_the_build(book):
    write_chapter(book.root, 120, v4.new_markdown_cell("It is {eval}`okapi`."))
    kept = running.Run([[]] * 3, [])
    with pytest.raises(InputError, match="does not run: NameError"):
        list(portable_files(book.root / "chapters", running.run, True, lambda _: kept))


@pytest.mark.slow
def test_pip_replaces_each_wheel_with_the_next_and_the_first_cell_asks_for_it(
    tmp_path, monkeypatch
):
    teacher = Book(tmp_path / "teacher").root
    monkeypatch.setattr(handout, "SOURCES", teacher)
    monkeypatch.setattr(handout, "PACKAGE", teacher / "planlib")
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / PROGRAMS / "python"
    packages = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    # The student has the libraries, so pip needs no index.
    put(Path(packages, "libraries.pth"), "\n".join(site.getsitepackages()))
    monkeypatch.delenv("PYTHONPATH", raising=False)

    days = count(time.time() + 86_400, 86_400)

    def hand_out(value):
        put(teacher / "planlib/rate.py", f"RATE = {value}")
        os.utime(teacher / "planlib/rate.py", (day := next(days), day))
        name, content = wheel()
        (tmp_path / name).write_bytes(content)
        return name, setup_cell(name)

    def install(line):
        (requirement,) = re.findall(r'pip install "(.+?)"', line)
        run(python, "-m", "pip", "install", "--no-index", "--no-compile", requirement, cwd=tmp_path)

    def first_cell(cell):
        script = f"""import time; time.sleep = id
try: exec({cell!r}); from planlib.rate import RATE; print(RATE)
except NotReady as stop: print(*stop.args)"""
        return run(python, "-c", script, cwd=tmp_path).strip()

    first, worked_in = hand_out(1)
    install(first_steps(first, "index.ipynb").partition("macOS")[2])
    for rate in "2", "3", "1":
        _, cell = hand_out(rate)
        install(first_cell(cell))
        # A student's earlier notebook runs with the later wheel too.
        assert first_cell(cell) == first_cell(worked_in) == rate

    # Other words give a wheel that pip would take, but no student has to install it.
    put(teacher / "chapters/sums.md", "# Totals")
    reworded, cell = hand_out(1)
    assert reworded != first and first_cell(cell) == "1"
