"""Builds of a tiny book, one on top of the other. The build from nothing is the standard."""

import re
import shutil
from importlib.metadata import Distribution
from types import SimpleNamespace

import pytest
from project import ARCHIVE
from tiny_book import PAGES, TEXTS, Book, put

from planlib.book.publishing import rebuild
from planlib.core.output import style

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("rebuild") / "book")
    assert book.build() == PAGES
    return book, shutil.copytree(book.root, book.root.with_name("kept"))


@pytest.fixture
def tiny(first_build):
    book, kept = first_build
    shutil.rmtree(book.root)
    shutil.copytree(kept, book.root)
    return book


def test_only_changed_pages_run_and_the_result_is_that_of_a_clean_build(tiny):
    tiny.write("sums", "# Totals\n\n$$w$$ (first)\n\n$$x$$ (second)")
    tiny.write("other", "# Other\n\nA badger.")
    put(tiny.root / "part.txt", "Late words.")
    put(tiny.root / "planlib/book/static/book.css", "p { color: teal }")
    for path in *tiny.root.glob("chapters/*.*"), *tiny.root.glob("planlib/*.py"):
        if path.stem not in ("sums", "other"):
            path.touch()
    tiny.build("--builder", "latex", "--path-output", tiny.root / "_build/print")
    assert tiny.build() == {"sums", "other", "included"}
    files = tiny.published()
    assert re.search(rb'#equation-second">\(2\)', files["chapters/index.html"])
    assert b"apples" in files["_sources/chapters/code.ipynb"]
    assert any(b"badger" in content for name, content in files.items() if ".whl/" in name)
    shutil.rmtree(tiny.root / "_build")
    tiny.build()
    clean = tiny.published()
    assert [name for name in files | clean if files.get(name) != clean.get(name)] == []


EXPLORER = """
import pathlib, sys
from planlib.book import Slider, View, explore
from planlib.core.output.style import remark

def view(x):
    if x == 2:
        print(end="x", file=open("../drawn", "a"))
        print(end="{warning}", file=sys.stderr)
    return View(remark("A frame"), f"{{x}} " + pathlib.Path("samples/a.csv").read_text() * x)

explore(view, x=Slider("x", [1, 2], 1))
"""


def test_frames_are_drawn_again_only_if_code_or_files_have_changed(tiny):
    def build(warning="", title="Code", **options):
        tiny.write_code(EXPLORER.format(warning=warning), title)
        tiny.build(**options)
        return len((tiny.root / "drawn").read_text())

    assert build() == build(title="Other words") == 1
    assert b"2 applesapples" in tiny.published()["chapters/code.html"]
    put(tiny.root / "chapters/samples/a.csv", "pears")
    assert build() == 2 and b"2 pearspears" in tiny.published()["chapters/code.html"]
    assert build("careful", fails_with="stderr") == build("careful", fails_with="stderr") == 3


def test_a_page_that_is_deleted_or_unlisted_leaves_no_trace(tiny):
    def traces():
        texts = (name.encode() + content for name, content in tiny.published().items())
        return sum(bool(re.search(rb"aardvark|okapi|chapters/(other|spare)", t)) for t in texts)

    assert traces() and (tiny.html / ARCHIVE.name).exists()
    (tiny.root / "chapters/other.md").unlink()
    tiny.list(PAGES - {"other", "spare"})
    tiny.build()
    assert not traces() and (tiny.html / ARCHIVE.name).exists()


def test_a_warning_fails_every_build_until_it_is_mended(tiny):
    put(tiny.root / "chapters/samples/a.csv", "pears")
    tiny.write("spare", "# Spare\n\n{nonsense}`x`")
    assert tiny.build(fails_with="nonsense") == PAGES
    assert b"pears" in tiny.published()["chapters/code.html"]
    tiny.write("other", "# Other\n\n$$y$$ (second)")
    assert tiny.build(fails_with="nonsense") == {"spare", "other"}
    tiny.write("spare", TEXTS["spare"])
    tiny.write("other", TEXTS["other"])
    assert tiny.build() == {"spare", "other", "sums"}  # whose label was taken


def test_a_deck_is_added_mended_and_deleted_without_running_a_page(tiny):
    deck = tiny.root / "slides/sums.md"
    put(deck, "# On sums\n\n@equation third")
    assert not tiny.build(fails_with="sums.md:3")
    put(deck, "# On sums\n\n@equation second")
    assert not tiny.build()
    files = tiny.published()
    assert b"equation-second" in files["slides/sums.html"]
    assert b"On sums" in files["slides/index.html"]
    assert b"../slides/sums.html" in files["chapters/sums.html"]
    assert b"../slides/index.html" in files["chapters/index.html"]
    assert b"slides/" not in files["chapters/other.html"]
    assert not [name for name in files if ".whl/" in name and name.endswith("slides/sums.md")]
    deck.unlink()
    assert not tiny.build()
    files = tiny.published()
    assert "slides/sums.html" not in files and b"slides/" not in files["chapters/sums.html"]


def test_a_failed_build_leaves_no_old_page_and_costs_no_other_page_a_run(tiny):
    tiny.write_code("1 / 0")
    tiny.build(fails_with="ZeroDivisionError")
    assert not list(tiny.html.rglob("*.html")) and not (tiny.html / ARCHIVE.name).exists()
    tiny.write_code("print('mended')")
    assert tiny.build() == {"code"}


def test_what_an_interrupted_build_read_is_not_taken_for_the_old_page(tiny):
    # A build that is killed has stored its pages, but not yet its record of them.
    record = tiny.root / "_build/.doctrees/environment.pickle"
    old = record.read_bytes()
    tiny.write("other", "# Other\n\nA badger.")
    tiny.build()
    record.write_bytes(old)
    tiny.write("other", TEXTS["other"])
    assert tiny.build() == {"other"}
    assert b"aardvark" in tiny.published()["chapters/other.html"]


@pytest.fixture
def fingerprints(tmp_path, monkeypatch):
    monkeypatch.setattr(rebuild, "PACKAGE", tmp_path / "planlib")
    monkeypatch.setattr(rebuild, "distributions", list)
    page = tmp_path / "chapters/page.ipynb"
    put(page, "{}")
    app = SimpleNamespace(
        srcdir=tmp_path,
        registry=SimpleNamespace(css_files=[("book.css", {})], js_files=[]),
        builder=SimpleNamespace(format="html"),
        env=SimpleNamespace(found_docs={"page"}, doc2path=lambda _: page),
    )
    return lambda: rebuild.fingerprints(app)["page"]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("planlib/core/new.py", True),
        ("planlib/book/static/live.css", True),
        ("chapters/practice/samples/notes.md", True),
        ("chapters/helpers.py", True),
        ("_config.yml", True),
        ("_toc.yml", True),
        ("planlib/core/__pycache__/new.pyc", False),
        ("planlib/book/static/book.css", False),
        ("planlib/book/static/slides.css", False),
        ("slides/page.md", False),
        ("chapters/page.py", False),
        ("chapters/.ipynb_checkpoints/a.csv", False),
    ],
)
def test_files_that_every_page_depends_on(fingerprints, tmp_path, name, counts):
    seen = [fingerprints()]
    for text in "one", "two":
        put(tmp_path / name, text)
        seen.append(fingerprints())
    assert len(set(seen)) == (3 if counts else 1)
    (tmp_path / name).unlink()
    assert fingerprints() == seen[0]


def test_the_installed_libraries_count(fingerprints, tmp_path, monkeypatch):
    monkeypatch.setattr(rebuild, "distributions", lambda: [Distribution.at(tmp_path / "library")])
    seen = set()
    for version in "1.0", "1.1":
        put(tmp_path / "library/METADATA", f"Name: numpy\nVersion: {version}\n")
        seen.add(fingerprints())
    assert len(seen) == 2


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_copied_ticks_give_the_picture_of_matplotlibs_own(scale):
    def drawn():
        fig, (top, bottom) = style.figure("Title", "Text.", heights=(1, 2))
        top.plot([1, 70], [1, 5000])
        top.set(yscale=scale, ylabel="Units")
        bottom.tick_params(labelrotation=30, labelcolor="red", labelright=True)
        return fig

    ours, theirs = drawn(), drawn()
    theirs.draw_without_rendering()  # makes every tick
    assert ours.to_svg() == theirs.to_svg()
    for fig in ours, theirs:
        fig.axes[1].get_yticklabels()[1].set_fontsize(20)
    assert ours.to_png() == theirs.to_png()
