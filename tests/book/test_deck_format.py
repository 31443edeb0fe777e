"""What a teacher's own deck takes from the built pages, and what is said when it cannot."""

import re
from functools import cache

import pytest
from bs4 import BeautifulSoup
from project import HTML

from planlib.book.publishing.figure_files import article_of
from planlib.book.publishing.slides import sphinx

PAGES = ["chapters/primer", "chapters/01-plant-budgets"]
read_once = cache(lambda name: article_of(HTML / "chapters" / name))


class Teacher:
    """A copy of the book with two built pages, a page that is left out, and no deck yet."""

    def __init__(self, root):
        self.root, self.html, self.faults = root, root / "html", []
        for folder in "slides", "chapters":
            (root / folder).mkdir()
        (root / "chapters/spare.ipynb").touch()
        (root / "_toc.yml").write_text("root: index\n" + "".join(f"- file: {p}\n" for p in PAGES))

    def warning(self, _, fault, location):
        self.faults.append(f"{location.removeprefix(f'{self.root}/')}: {fault}")

    def info(self, _):
        pass

    def build(self, text, name="primer", encoding="utf-8"):
        (self.root / f"slides/{name}.md").write_text(text, encoding)
        sphinx.Decks(self.root, self.html, PAGES).write_all(PAGES, PAGES[0])
        deck = self.html / f"slides/{name}.html"
        return deck.exists() and BeautifulSoup(deck.read_text("utf-8"), "html.parser")

    def slide(self, text):
        deck = self.build(f"## Title\n{text}")
        assert self.faults == []
        return deck.select_one(".content")


@pytest.fixture
def teacher(book, tmp_path, monkeypatch):
    monkeypatch.setattr(sphinx, "LOG", made := Teacher(tmp_path))
    monkeypatch.setattr(sphinx, "article_of", lambda page: read_once(page.name))
    return made


def test_a_figure_is_the_one_on_the_page(teacher):
    pictures = read_once("primer.html").select("img.planlib-figure")
    assert teacher.slide("@figure P.3").img["src"] == pictures[2]["src"]
    assert teacher.slide("@figure P.10").img["src"] == pictures[9]["src"]
    assert teacher.slide("@figure P.2").form.script.text == pictures[1].parent.script.text
    assert teacher.slide("@figure P.1 | panels 2").img["data-panels"] == "[1]"
    alt = teacher.slide("@figure P.1").img["alt"]
    assert teacher.slide("@figure 1.1 | from 01-plant-budgets").img["alt"] != alt


def test_options_keep_some_of_a_table_a_result_or_a_listing(teacher):
    table = teacher.slide("@table Total cost | rows 1, 3 | columns 1-2")
    assert [cell.text for cell in table.select("th, td")] == ["week", "make", "1", "90", "3", "120"]
    assert len(teacher.slide("@table Total cost").select("td")) == 15  # the page's is untouched
    (item,) = teacher.slide("@result P.2 | items 2").select("li")
    assert item.text.startswith("A shadow price is the slope")
    assert "whole units" not in teacher.slide("@result P.1 | blocks 1-2").text
    lines = teacher.slide("@listing workshop | lines 1, 17").pre.text.split("\n")
    assert lines == ["def workshop(orders, limits):", "…", "    return m"]


def test_a_listing_has_no_docstring_and_a_cell_is_found_by_its_words(teacher):
    listing = teacher.slide("@listing total_output").pre.text
    assert listing.startswith("def total_output(") and '"""' not in listing and "return" in listing
    assert teacher.slide("@code cost, duals =").pre.text.startswith("from planlib.core.highs")
    assert teacher.slide("@output cost, duals =").pre.text == "(90.0, -4.0)"


def test_a_teachers_text_stays_text(teacher):
    code = "@cache\n# A comment\n...\nNotes: none\n"
    slide = teacher.slide(f"Pay $5 or $6 <b>if</b> $a<b$.\n\nNotes on cost\n\n```\n{code}```")
    assert [p.text for p in slide("p")] == [r"Pay $5 or $6 <b>if</b> \(a<b\).", "Notes on cost"]
    assert slide.pre.text == code


def test_a_heading_may_have_any_space(teacher):
    deck = teacher.build("\n#\u00a0One \n##\tTwo")
    assert [title.text for title in deck("h2")] == ["One", "Two"] and teacher.faults == []


def test_each_step_is_one_click(teacher):
    slide = teacher.slide("One\n...\nTwo\n\n...\n\nAnswer: Three\n@equation primer-loss")
    first, second = slide.select(".fragment")
    assert first.text.strip() == "Two" and second.select(".answer + div.math")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("@figure P.77", r"3: @figure P.77: nothing fits. The page has: P.1; P.2; .*P.10$"),
        ("@listing los", r"3: @listing los: nothing fits.* loss; expected_cost"),
        ("@equation mu", r"3: @equation mu: several.* primer-leftover; primer-cost$"),
        ("@figur P.1", r"3: the word after @ must be one of 'figure', .*'figur'"),
        ("@figure P.1 | rows 1", r"3: an option of @figure must be one of 'panels'"),
        ("@figure P.1 | panels 3", r"3: panels must be .* from 1 to 2; got '3'"),
        ("@listing loss | lines 3-2", r"3: lines must be .* from 1 to 3"),
        ("@figure P.1 | from prime", r"3: There is no page prime\..* 01-plant-budgets, primer$"),
        ("Notes: Say hello.", r"3: Notes must begin like"),
        ("- [ ] a\n- [ ] b\n\nAnswer: c", r"1: A question must have one option"),
        ("- [x] a\n- [ ] b", r"1: A question needs a line that begins 'Answer:'"),
        ("Predict: a", r"1: A question needs a line that begins 'Answer:'"),
        ("![Our plant](plant.png)", r"1: There is no file plant.png"),
        ("[a](../chapters/gone.ipynb)", r"1: There is no page gone"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(teacher, text, fault):
    teacher.build(f"## Title\n\n{text}\n")
    (said,) = teacher.faults
    assert re.match(f"slides/primer.md:{fault}", said), said


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        ("No heading", {}, "primer.md:1: A deck needs"),
        ("#No space\n## B", {}, "primer.md:1: A deck needs"),
        ("# A", {"name": "index"}, "index.md:1: A deck needs"),
        ("# A\nCafé", {"encoding": "cp1252"}, "primer.md:2: Save the deck as UTF-8"),
        ("# A\n@figure 1\n# B\n@figure 2", {"name": "gone"}, "gone.md:2: There is no page gone"),
    ],
)
def test_a_fault_of_the_whole_deck_is_named_once(teacher, text, options, fault):
    teacher.build(text, **options)
    (said,) = teacher.faults
    assert fault in said


@pytest.mark.parametrize("page", ["spare", "03-lot-sizing"], ids=["unlisted", "deleted"])
def test_a_page_that_is_left_out_takes_its_deck_and_its_parts_with_it(teacher, page):
    assert not teacher.build("# Spare\n@figure X.1", page)
    deck = teacher.build(
        f"# A\n# B\n@figure X.1 | from {page}\n# C\n[Lots](../chapters/{page}.ipynb#a)\n# D"
    )
    assert [title.text for title in deck("h2")] == ["A", "C", "D"] and teacher.faults == []
    assert "Lots (not in this edition)" in deck.text and page not in str(deck)
    assert page not in (teacher.html / "slides/index.html").read_text("utf-8")


def test_a_deck_with_no_page_is_listed_and_only_the_files_that_it_uses_are_published(teacher):
    for name in "our plant.png", "exam.pdf":
        (teacher.root / "slides" / name).write_text(name)
    links = "![Plant](<our plant.png>) [a](../chapters/primer.ipynb#summary)"
    text = f"# Revision\n{links}\nNotes (2.5 min): a"
    deck = teacher.build(f"{text}\n## B\n@result P.1 | from primer\nNotes (3 min): b", "revision")
    assert teacher.faults == [] and deck.a["href"] == "../chapters/primer.html#summary"
    assert "3 min, from minute 2.5 to 5.5 of 5.5." in deck.select("aside")[1].text
    published = {path.name for path in (teacher.html / "slides").iterdir()}
    assert published == {"index.html", "revision.html", "reveal", "our plant.png"}
    assert "2 slides, 5.5 minutes" in (teacher.html / "slides/index.html").read_text("utf-8")
