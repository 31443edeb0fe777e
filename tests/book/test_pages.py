"""The built book in a real browser, opened from file://."""

import json
import re
import socket
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname
from zipfile import ZipFile

import pytest
import reading
from browsing import Watch, raw_markup
from bs4 import BeautifulSoup
from nbformat import v4
from playwright.sync_api import expect
from project import (
    ARCHIVE,
    BEYOND,
    CHAPTERS,
    HTML,
    NOTEBOOKS,
    ROOT,
    built,
    cells,
    explorers,
    run,
    write_notebook,
)

from planlib.core.output import style

SOURCES = NOTEBOOKS + sorted(ROOT.glob("chapters/**/*.md"))
WITH_EXPLORERS = [n for n in NOTEBOOKS if any("explore(" in cell["text"] for cell in cells(n))]
LESSONS = [ROOT / "chapters/index.ipynb", ROOT / "chapters/primer.ipynb", *CHAPTERS, *BEYOND]
FAULTS = {
    "broken formula": "mjx-merror",
    "unknown macro": "mjx-mtext[style*='color: red']",
    "broken docstring": ".problematic",
    "stderr": ".output.stderr",
    "no alternative text": "img:not([alt]), img[alt='']",
}


def each(sources):
    return pytest.mark.parametrize("source", sources, ids=lambda path: path.stem)


def controls(form):
    found = form.locator("[data-texts]").all()
    assert len(found) == form.locator("input, select").count() > 0
    return found


def faults(page):
    article = page.locator("article.bd-article")
    expect(article.locator("h1").first).to_be_visible()
    counts = {name: article.locator(selector).count() for name, selector in FAULTS.items()}
    return {name: count for name, count in counts.items() if count}, raw_markup(article)


@each(SOURCES)
def test_a_page_reads_on_a_dark_phone(visit, source):
    page = visit(source, width=400, color_scheme="dark")
    reading.open_folds(page)
    assert page.evaluate("document.documentElement.dataset.theme") == "dark"
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    if source in CHAPTERS:
        assert page.locator("article mjx-container").count() and page.locator("article img").count()
    assert faults(page) == ({}, [])
    assert page.evaluate(reading.LETTERING) == []
    assert built(source).stat().st_size < 6e6


@each(LESSONS)
def test_the_main_line_is_short_and_full_of_pictures(visit, source):
    line = visit(source, width=1280).evaluate(reading.MAIN_LINE)
    assert line["words"] <= 3800
    assert line["first_explorer"] <= 2000
    assert [(top, bottom) for top, bottom in line["stretches"] if bottom - top > 2500] == []


@each(NOTEBOOKS)
def test_every_picture_has_a_numbered_caption_and_the_text_refers_to_it(book, source):
    page = BeautifulSoup(built(source).read_text("utf-8"), "html.parser")
    captions = [
        picture.find_parent(class_="cell").find_next_sibling()
        for picture in page.select("img.planlib-figure")
    ]
    assert captions == page.select("p.planlib-caption")
    labels = [caption.strong.text for caption in captions]
    assert labels == [f"Figure {label[7]}.{k}." for k, label in enumerate(labels, start=1)]
    links = {link["href"] for link in page.select("p:not(.planlib-caption) > a[href^='#figure']")}
    assert links == {f"#{caption['id']}" for caption in captions}


def test_planted_faults_of_reading_are_found(browser):
    figure, (ax,) = style.figure("Title", "Text.")
    for x, y, words, size in (0, 0.2, "tiny", 7), (1, 0.2, "off the page", 10), (0, 0.8, "a…z", 10):
        ax.text(x, y, words, fontsize=size)
    ax.text(0.5, 0.5, "one")
    ax.text(0.51, 0.5, "two")
    picture = figure._repr_html_()
    with browser.new_page(viewport={"width": 400, "height": 900}) as page:
        page.set_content(
            '<body style="margin: 0"><article class="bd-article"><p>One two.</p> '
            f"<details><summary>Three</summary><p>folded words</p>{picture}</details>"
            f'<div style="height: 3000px"></div>{picture}'
            f'<section id="exercises">Late words <pre>{"wide " * 40}</pre></section></article>'
        )
        line = page.evaluate(reading.MAIN_LINE)
        assert (line["words"], len(line["stretches"])) == (3, 2) and line["stretches"][0][1] > 3000
        assert len(page.evaluate(reading.SCROLLING_CODE)) == 1
        reading.open_folds(page)
        found = {fault.partition(": ")[2] for fault in page.evaluate(reading.LETTERING)}
    assert found == {
        "small: tiny",
        "clipped: off the page",
        "shortened: a…z",
        "overlap: one and two",
    }


def test_planted_faults_are_found(browser, tmp_path):
    raw = ["text :::{note}", r"open $\alpha", "{eval} apart"]
    prose = [
        "# Page",
        r"Sound: $\alpha$, `:::` and ![A dot.](dot.svg)",
        "$x^1^2$",
        r"$\oops$",
        "```{eval-rst}\nan *open emphasis\n```",
        '![](dot.svg) <img src="../../dot.svg">',
        *raw,
        "$$\n\\frac{1\n$$",
        "| a | b |\n|---|---|\n| nan | 1 |",
        '<script>throw new Error("planted")</script><img alt="Lost." src="lost.png">',
    ]
    code = v4.new_code_cell("import sys; print('careful', file=sys.stderr)")
    write_notebook(tmp_path / "page.ipynb", *map(v4.new_markdown_cell, prose), code)
    (tmp_path / "dot.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    run("jupyter-book", "build", tmp_path, "--config", ROOT / "_config.yml")
    with browser.new_page() as page:
        watch = Watch(page)
        page.goto((tmp_path / "_build/html/page.html").as_uri())
        page.evaluate("MathJax.startup.promise")
        counts, lines = faults(page)
    assert counts == dict.fromkeys(FAULTS, 1) | {"no alternative text": 2}
    assert [line.strip() for line in lines] == [*raw, r"\[", r"\frac{1", "nan"]
    assert watch.errors == ["planted"]
    assert {address.rpartition("/")[2] for address in watch.missing} == {"lost.png"}


def test_an_outside_request_is_recorded_and_blocked(browser):
    # Only the address 127.0.0.1 counts as inside, so a socket of our own can play the outside.
    with socket.create_server(("localhost", 0)) as server, browser.new_page() as page:
        address, watch = f"http://localhost:{server.getsockname()[1]}/a.png", Watch(page)
        with page.expect_event("requestfailed"):
            page.set_content(f'<img src="{address}">', wait_until="commit")
        assert watch.outside == watch.missing == [address]


def test_no_link_is_broken(book):
    pages = {p: BeautifulSoup(p.read_text("utf-8"), "html.parser") for p in HTML.rglob("*.html")}
    ids = {path: {part["id"] for part in page.find_all(id=True)} for path, page in pages.items()}
    broken, anchors = [], 0
    for source in SOURCES:
        links = pages[built(source)].select("a[href]")
        assert links, source
        for link in links:
            address = urlsplit(link["href"])
            if address.scheme:
                continue
            target = built(source)
            if address.path:
                target = (target.parent / url2pathname(address.path)).resolve()
            anchor = unquote(address.fragment)
            anchors += bool(anchor)
            if not target.exists() or (anchor and anchor not in ids[target]):
                broken.append((source.name, link["href"]))
    assert anchors and not broken


@pytest.mark.parametrize("name", ["02-robust-planning.ipynb", "reference/teaching.md"])
def test_the_button_saves_the_portable_page_from_a_local_file(visit, name):
    page = visit(ROOT / "chapters" / name)
    page.get_by_role("button", name="Download this page").hover()
    with page.expect_download() as saved:
        page.locator("a.btn-download-source-button").click()
    assert saved.value.suggested_filename == name.rpartition("/")[2]
    with ZipFile(ARCHIVE) as archive:
        assert saved.value.path().read_bytes() == archive.read(f"{ARCHIVE.stem}/{name}")


def test_the_front_page_offers_the_archive(browser, book):
    with browser.new_page() as page:  # not watched, since a download counts as a failed load
        page.goto(built(ROOT / "chapters/index.ipynb").as_uri())
        with page.expect_download() as saved:
            page.get_by_role("link", name=ARCHIVE.name).click()
        assert saved.value.path().read_bytes() == ARCHIVE.read_bytes()


@each(NOTEBOOKS)
def test_a_page_folds_its_solutions_and_drops_what_serves_jupyterlab(book, source):
    page = BeautifulSoup(built(source).read_text("utf-8"), "html.parser")
    assert not re.search("Run All Cells|enumerator|Your notes", page.article.text)
    assert not page.select("h4")
    exercises = sum(cell["text"].count("### Exercise ") for cell in cells(source))
    folds = page.select("details.planlib-solution:not([open])")
    assert len(folds) == exercises >= (8 if source in CHAPTERS else 0)
    assert all("Solution." in fold.text for fold in folds)


@pytest.mark.parametrize(("word", "found"), [("congestion", "02-robust"), ("CVaR", "primer")])
def test_the_menu_and_the_search_work_on_a_phone(visit, word, found):
    page = visit(ROOT / "chapters/index.ipynb", width=400, has_touch=True)
    page.locator("button.primary-toggle:visible").tap()
    page.locator("a[href='03-lot-sizing.html']:visible").first.tap(trial=True)
    page.keyboard.press("Escape")
    page.locator("button.search-button__button:visible").first.tap()
    page.locator("input[type=search]:visible").fill(word)
    page.keyboard.press("Enter")
    expect(page.locator(f"ul.search a[href*='{found}']").first).to_be_visible()
    expect(page.locator("#search-results")).to_contain_text(f"results for “{word}”")
    page.wait_for_load_state("networkidle")


@each(WITH_EXPLORERS)
def test_every_control_moves_its_figure_by_keyboard(visit, source):
    page = visit(source)
    reading.open_folds(page)
    forms = page.locator("form.planlib-explorer").all()
    assert len(forms) == sum("explore(" in cell["text"] for cell in cells(source))
    for form in forms:
        picture = form.locator("img")
        start = picture.get_attribute("src")
        texts = json.loads(controls(form)[0].get_attribute("data-texts"))
        assert len(texts) >= 20 or texts == [str(k) for k in range(-3, 4)]  # every possible delay
        for control in controls(form):
            last = len(json.loads(control.get_attribute("data-texts"))) - 1
            onward = "ArrowRight" if control.get_attribute("type") == "range" else "ArrowDown"
            pictures = set()
            # test_layout.py shows every frame in between.
            for key, value in ("Home", 0), (onward, 1), ("End", last), (onward, last):
                control.press(key)
                assert control.input_value() == str(value)
                pictures.add(picture.get_attribute("src"))
            assert len(pictures) > 1
            form.get_by_role("button", name="Reset").click()
            expect(picture).to_have_attribute("src", start)
        assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0


@each(CHAPTERS)
def test_a_slider_moves_by_touch(visit, source):
    page = visit(source, width=400, has_touch=True, is_mobile=True)
    form = page.locator("form.planlib-explorer").first
    slider, lines = form.locator("input").first, set()
    for x in 4, slider.bounding_box()["width"] - 4:
        slider.tap(position={"x": x, "y": 15})
        lines.add(form.get_by_role("status").inner_text())
    assert len(lines) == 2


@each(CHAPTERS + BEYOND)
def test_a_static_frame_equals_the_live_result(visit, source):
    page = visit(source)
    reading.open_folds(page)
    forms = page.locator("form.planlib-explorer").all()
    pictures = 0
    for form, (_, explorer) in zip(forms, explorers(source), strict=True):
        for field in controls(form):
            field.press("Home")
            field.press("ArrowRight" if field.get_attribute("type") == "range" else "ArrowDown")
        explorer.set(**{name: control.frames[1] for name, control in explorer.controls.items()})
        assert form.get_by_role("status").text_content() == explorer.frame.summary
        if explorer.frame.svg:
            address = form.locator("img").get_attribute("src")
            assert unquote(address.partition(",")[2]) == explorer.frame.svg.decode()
            pictures += 1
    assert pictures >= 2
