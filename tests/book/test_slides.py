"""Every deck as a teacher shows it: in a browser, from a file, with no network."""

import re

import presenting
import pytest
from browsing import Watch
from bs4 import BeautifulSoup
from decks import DECKS, Deck
from playwright.sync_api import expect
from project import HTML, NOTEBOOKS, ROOT, built, run

from planlib.book.publishing.slides.deck import slides_in

each_deck = pytest.mark.parametrize("name", [deck.stem for deck in DECKS])
PAGES = {notebook.stem: notebook for notebook in NOTEBOOKS}


@pytest.fixture
def present(browser, book):
    """Open a deck. Any script error, outside request or failed load then fails the test."""
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        watch = Watch(page := context.new_page())
        yield lambda name, query="": presenting.open_deck(page, HTML / f"slides/{name}.html", query)
        assert not watch.errors + watch.outside + watch.missing


def go_to(page, selector):
    """Show the first slide with this element, before its first step, and return the slide."""
    index = page.evaluate("s => Reveal.getSlides().findIndex(e => e.querySelector(s))", selector)
    page.evaluate("index => Reveal.slide(index, 0, -1)", index)
    return page.locator(".slides > section").nth(index)


def place(page):
    return page.evaluate("[Reveal.getIndices().h, Reveal.getIndices().f ?? -1]")


def test_the_primer_and_every_chapter_have_a_deck():
    lectures = {name for name in PAGES if name[0].isdigit() or name == "primer"}
    assert lectures <= {deck.stem for deck in DECKS}


@each_deck
def test_a_deck_is_a_lecture_of_two_hours(name):
    slides = slides_in((ROOT / f"slides/{name}.md").read_text("utf-8"))
    for slide in slides:
        slide.render(lambda *_: "")
    assert 25 <= len(slides) <= 36
    assert [slide.title for slide in slides if not (slide.minutes and slide.notes.strip())] == []
    assert 100 <= sum(slide.minutes for slide in slides) <= 120
    questions = [slide for slide in Deck(name).slides if slide.options]
    assert len(questions) >= 4
    assert len({slide.options.index(slide.answer) for slide in questions}) > 1
    assert (ROOT / f"tests/book/decks/test_{name.replace('-', '_')}_deck.py").exists()


@each_deck
def test_every_slide_fits_and_can_be_read(present, name):
    page = present(name)
    assert page.evaluate("Reveal.getTotalSlides()") == len(Deck(name).slides)
    assert presenting.faults(page) == {}
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.wait_for_function("Reveal.getScale() === 1.5")
    assert presenting.faults(page) == {}


def test_planted_faults_are_found(present):
    page = present("primer")
    plants = {
        "overflow at the bottom": "<p style='margin-top: 600px'>low</p>",
        "overflow at the side: far": "<p style='margin-left: -40px'>far</p>",
        "overlaps the picture: on": "<p style='position: absolute; top: 300px; left: 700px'>on</p>",
        "small text: 18.0 px": "<p style='font-size: 18px'>small</p>",
        "raw markup: $x": "<p>$x</p>",
    }
    slide = go_to(page, ".content > img")
    for fault, html in plants.items():
        slide.locator(".content").evaluate("(e, h) => e.insertAdjacentHTML('beforeend', h)", html)
        assert page.evaluate(presenting.FAULTS, [place(page)[0], presenting.SMALLEST]) == [fault]
        slide.locator(".content > :last-child").evaluate("e => e.remove()")
    slide.locator("img").evaluate("e => e.style.height = '300px'")
    (fault,) = page.evaluate(presenting.FAULTS, [place(page)[0], presenting.SMALLEST])
    assert fault.startswith("small figure")


# Clicks through a whole deck, and lists for each answer how its slide looked before and after.
CLICKS = """() => {
    const look = slide => [
        slide.querySelector(".answer").checkVisibility({ visibilityProperty: true }),
        new Set([...slide.querySelectorAll(".option")].map(
            option => getComputedStyle(option).backgroundColor)).size > 1,
    ];
    const seen = [];
    while (!Reveal.isLastSlide() || Reveal.availableFragments().next) {
        const slide = Reveal.getCurrentSlide(), asks = slide.querySelector(".answer");
        const before = asks && look(slide);
        Reveal.next();
        if (asks && !before[0] && look(slide)[0]) seen.push([before[1], look(slide)[1]]);
    }
    return seen;
}"""

# Moves each control of each explorer to both ends. Some end must show another picture.
MOVES = """() => [...document.forms].map(form => {
    Reveal.slide(Reveal.getSlides().indexOf(form.closest("section")), 0, 99);
    const picture = form.querySelector("img"), shown = new Set([picture.srcset]);
    for (const control of form.querySelectorAll("[data-texts]")) {
        for (const value of [0, JSON.parse(control.dataset.texts).length - 1]) {
            control.value = value;
            control.dispatchEvent(new Event("input", { bubbles: true }));
            shown.add(picture.srcset);
        }
    }
    return shown.size > 1 && picture.height >= 590;
})"""


@each_deck
def test_answers_wait_for_a_click_and_explorers_move(present, name):
    page = present(name)
    asking = [slide for slide in Deck(name).slides if "\nAnswer:" in slide.text]
    assert page.evaluate(CLICKS) == [[False, bool(slide.options)] for slide in asking]
    assert set(page.evaluate(MOVES)) == {True}


def test_arrows_move_a_focused_slider_and_a_clicker_always_moves_the_deck(present):
    page = present("primer")
    slide = go_to(page, "form")
    slider, start = slide.get_by_role("slider").first, place(page)
    value, line = int(slider.input_value()), slide.get_by_role("status").inner_text()
    slider.focus()
    page.keyboard.press("ArrowRight")
    assert (int(slider.input_value()), place(page)) == (value + 1, start)
    assert slide.get_by_role("status").inner_text() != line
    for key, step in ("PageDown", 0), ("PageUp", -1), ("Space", 0), ("PageUp", -1):
        slider.focus()
        page.keyboard.press(key)
        assert (int(slider.input_value()), place(page)) == (value + 1, [start[0], step])
    slider.focus()
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    assert place(page) == [start[0], 0] and not page.evaluate("Reveal.isOverview()")
    slide.get_by_role("button", name="Reset").click()
    expect(slider).to_have_value(str(value))
    page.keyboard.press("ArrowRight")
    assert place(page)[0] == start[0] + 1


def test_the_speaker_view_follows_the_deck_and_turns_it(present):
    page, slides = present("primer"), Deck("primer").slides
    go_to(page, "aside .math")
    start = place(page)[0]
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    notes = opened.value.locator(".speaker-controls-notes .value")
    shown = opened.value.frame_locator("#current-slide iframe").locator(".ready section.present h2")
    expect(shown).to_have_text(slides[start].title)
    expect(notes.locator("math").first).to_be_visible()
    page.evaluate("Reveal.slide(1)")
    expect(notes).to_contain_text("from minute 1 to")
    expect(shown).to_have_text(slides[1].title)
    opened.value.keyboard.press("PageDown")
    page.wait_for_function("Reveal.getIndices().h === 2")


def printed(page, path):
    """The text of each sheet."""
    page.pdf(path=path, prefer_css_page_size=True)
    return [" ".join(sheet.split()) for sheet in run("pdftotext", path, "-").split("\f")[:-1]]


@each_deck
def test_a_deck_prints_one_slide_a_sheet_with_its_answers(present, name, tmp_path):
    page = present(name, "#/1")  # before any formula has been on show
    slides, sheets = Deck(name).slides, printed(page, tmp_path / "deck.pdf")
    assert len(sheets) == len(slides)
    equals = "signs => Reveal.getSlides().map(slide => slide.querySelectorAll(signs).length)"
    signs = page.evaluate(equals, ".mjx-c3D:not(.notes *)")
    assert sum(signs) and all(sheet.count("=") >= n for sheet, n in zip(sheets, signs, strict=True))
    for slide, sheet in zip(slides, sheets, strict=True):
        assert re.search(r"[A-Za-z]{3,}", re.sub(r"\$.*?\$", "", slide.title))[0] in sheet
        assert ("Answer." in sheet) == ("\nAnswer:" in slide.text) and "from minute" not in sheet


def test_a_deck_prints_with_its_notes(present, tmp_path):
    sheets = printed(present("primer", "?script"), tmp_path / "notes.pdf")
    assert ["from minute" in sheet for sheet in sheets] == [True] * len(Deck("primer").slides)


@each_deck
def test_a_page_its_deck_and_the_index_link_to_each_other(book, name):
    def targets(path):
        links = BeautifulSoup(path.read_text("utf-8"), "html.parser").select("a[href]")
        return {(path.parent / re.split("[#?]", link["href"])[0]).resolve() for link in links}

    deck, index, page = HTML / f"slides/{name}.html", HTML / "slides/index.html", built(PAGES[name])
    assert deck in targets(page) and deck in targets(index) and {page, index} <= targets(deck)
    assert all(path.exists() for path in targets(index))
