"""How the built pages fit a laptop, a phone and paper."""

import re
import shutil

import pytest
import reading
from browsing import Watch
from nbformat import v4
from playwright.sync_api import expect
from project import CHAPTERS, NOTEBOOKS, ROOT, built, cells, run, write_notebook

from planlib.core.output import style

WITH_EXPLORERS = [n for n in NOTEBOOKS if any("explore(" in cell["text"] for cell in cells(n))]
STATIC = ROOT / "planlib/book/static"
LAPTOP = {"width": 1366, "height": 700}

# Each explorer at every setting of its controls.
EXPLORERS = """() => [...document.querySelectorAll("form.planlib-explorer")].map(form => {
    const picture = form.querySelector("img"), places = new Set();
    const move = ([control, ...others]) => {
        for (const k of JSON.parse(control.dataset.texts).keys()) {
            control.value = k;
            if (others.length) { move(others); continue; }
            form.dispatchEvent(new Event("input"));
            const [outer, inner] = [form, picture].map(part => part.getBoundingClientRect());
            places.add([inner.top - outer.top, inner.height, outer.height].map(Math.round).join());
        }
    };
    move([...form.querySelectorAll("[data-texts]")]);
    const svg = decodeURIComponent(picture.srcset || picture.src);
    const [, width, height] = svg.match(/viewBox="\\S+ \\S+ (\\S+) (\\S+)"/);
    return {
        name: form.id,
        height: form.offsetHeight,
        places: [...places],
        scale: Math.min(picture.width / width, picture.height / height),
        panels: svg.split('id="axes_').length - 1,
        beside: Boolean(picture.srcset),
    };
})"""
OPEN = "[...document.querySelectorAll('article details')].map(fold => fold.open)"


def each(sources):
    return pytest.mark.parametrize("source", sources, ids=lambda path: path.stem)


def resize(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@each(WITH_EXPLORERS)
def test_an_explorer_fits_the_screen_keeps_still_and_agrees_with_its_caption(visit, source):
    page = visit(source)
    reading.open_folds(page)
    resize(page, **LAPTOP)
    assert page.evaluate(reading.LETTERING) == []
    # Where the panels stand side by side, no caption may say that one is above another.
    captions = page.locator("div.cell:has(form img[srcset]) + p").all_text_contents()
    places = r"(?i)\b(upper|lower|top|bottom) (panel|plot)|\b(above|below|top|bottom)[:,]"
    assert [caption for caption in captions if re.search(places, caption)] == []
    laptop = page.evaluate(EXPLORERS)
    resize(page, 1920, 1000)
    large = page.evaluate(EXPLORERS)
    assert page.evaluate("document.documentElement.scrollWidth") <= 1920
    resize(page, 400, 800)
    for middle, big, small in zip(laptop, large, page.evaluate(EXPLORERS), strict=True):
        assert middle["height"] <= 620 and big["height"] <= 920, middle
        assert middle["beside"] == (middle["panels"] > 1) and not small["beside"], middle
        assert middle["scale"] >= 1 and big["scale"] >= 1.2 * middle["scale"], middle
        assert [shown for shown in (middle, big, small) if len(shown["places"]) > 1] == []


@pytest.mark.parametrize(
    ("count", "sharex", "labels"), [(2, True, 2), (3, True, 2), (2, False, 1), (1, True, None)]
)
def test_only_a_shared_axis_is_labelled_again_beside_the_other(browser, count, sharex, labels):
    figure, panels = style.figure("word " * 15, "Lines.", heights=(1.0,) * count, sharex=sharex)
    panels[-1].set_xlabel("Period")
    with browser.new_page() as page:
        page.add_script_tag(path=STATIC / "explorer.js")
        wide = page.evaluate("svg => planlibPanels.sideBySide(svg)", figure.to_svg().decode())
    assert (wide and wide.count(">Period<")) == labels
    assert not wide or " ".join(["word"] * 15) in wide


@each(WITH_EXPLORERS)
def test_a_link_to_an_explorer_lands_on_its_controls(visit, source):
    page = visit(source)
    resize(page, **LAPTOP)
    captions = page.locator("div.cell:has(form.planlib-explorer) + p > strong:first-child")
    names = [text.lower().rstrip(".") for text in captions.all_text_contents()]
    anchors = ["#" + re.sub("[ .]", "-", name) for name in names]
    forms = page.locator("form.planlib-explorer").all()

    def expect_in_view(form):
        expect(form).to_be_in_viewport(ratio=1)
        form.evaluate("form => { window.shown = form }")
        page.wait_for_function(  # just under the header, which stays at the top
            "Math.abs(shown.getBoundingClientRect().top - 64) < 2", timeout=30_000
        )

    for anchor, form in zip(anchors, forms, strict=True):
        page.locator(f"a[href='{anchor}']").first.evaluate("link => link.click()")
        expect_in_view(form)
    page.goto("about:blank")
    page.goto(built(source).as_uri() + anchors[-1])
    page.evaluate("window.MathJax?.startup?.promise")
    expect_in_view(forms[-1])


@each(NOTEBOOKS)
def test_a_printed_page_keeps_its_code_and_its_proofs(visit, source, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("No pdftotext: install poppler-utils.")
    page = visit(source)
    before = page.evaluate(OPEN)
    page.locator("#pst-back-to-top").evaluate("b => b.style.display = 'block'")  # as after a scroll
    page.pdf(path=tmp_path / "page.pdf", format="A4", margin={"left": "2cm", "right": "2cm"})
    assert page.evaluate(OPEN) == before
    printed = "".join(run("pdftotext", "-raw", tmp_path / "page.pdf", "-").split())
    wanted = page.locator("article :is(pre, .eqno):not(details.hide *, .planlib-solution *)")
    lines = "\n".join(wanted.all_text_contents()).replace(")#", ")").splitlines()
    assert [line for line in lines if "".join(line.split()) not in printed] == []
    assert "Solution." not in printed and "Backtotop" not in printed
    page.emulate_media(media="print")
    resize(page, 642, 900)  # 17 cm
    reading.open_folds(page)
    wide = "parts => parts.filter(p => p.scrollWidth > p.clientWidth + 2).map(p => p.textContent)"
    assert page.locator(".planlib-table, .pst-scrollable-table-container").evaluate_all(wide) == []


def test_the_dark_theme_prints_as_the_light_one(visit, tmp_path):
    sheets = []
    for theme in "light", "dark":
        page = visit(CHAPTERS[0])
        page.evaluate(f"Object.assign(document.documentElement.dataset, {{theme: '{theme}'}})")
        page.pdf(path=tmp_path / "page.pdf", page_ranges="1-4")
        assert page.evaluate("document.documentElement.dataset.theme") == theme
        run("pdftoppm", "-r", "30", "page.pdf", theme, cwd=tmp_path)
        sheets.append([path.read_bytes() for path in sorted(tmp_path.glob(f"{theme}*"))])
    assert len(sheets[0]) == 4 and sheets[0] == sheets[1]


@each(NOTEBOOKS)
def test_no_formula_and_no_open_code_scrolls_sideways(visit, source):
    page = visit(source, width=1280)
    reading.open_folds(page)
    assert page.evaluate(reading.SCROLLING_CODE) == []
    assert page.evaluate(reading.SCROLLING_FORMULAS) == []
    resize(page, 400, 800)
    assert page.evaluate(reading.SCROLLING_FORMULAS) == []


def test_a_formula_breaks_at_its_marks_only_where_it_must(browser, tmp_path):
    terms = "a + b + c + d + e + f + g"
    formulas = [
        rf"x = {terms} \allowbreak + {terms}",
        rf"x + {terms} =\allowbreak - {terms}",
        rf"x = \begin{{cases}} 1 & a \\ 2 & b \end{{cases}} + a, \qquad\allowbreak y = {terms}",
    ]
    forms = "$$\n{}\n$$ (label-{})", "\\begin{{equation*}}\n{}\n\\end{{equation*}}"
    marked = [(form, formula) for form in forms for formula in formulas]
    unmarked = [(form, formula.replace(r"\allowbreak", " ")) for form, formula in marked]
    prose = [form.format(formula, k) for k, (form, formula) in enumerate(marked + unmarked)]
    misplaced = r"$a \allowbreak + \left( b \allowbreak + c \right)$"
    write_notebook(tmp_path / "page.ipynb", *map(v4.new_markdown_cell, ["# A", *prose, misplaced]))
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    run("jupyter-book", "build", tmp_path, "--config", ROOT / "_config.yml")
    sizes = """[...document.querySelectorAll("div.math mjx-math")].map(formula => {
        const parts = document.createRange();
        parts.selectNodeContents(formula);
        return [parts.getBoundingClientRect().width, formula.offsetHeight];
    })"""
    with browser.new_page(viewport=LAPTOP) as page:
        watch = Watch(page)
        page.goto((tmp_path / "_build/html/page.html").as_uri())
        page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready)")
        assert not page.locator("mjx-merror, mjx-mtext[style*='color: red']").count()
        laptop = page.evaluate(sizes)
        resize(page, 400, 800)
        assert len(page.evaluate(reading.SCROLLING_FORMULAS)) == len(unmarked)
    assert len(laptop) == len(prose) and not watch.errors
    for ours, plain in zip(laptop, laptop[len(marked) :], strict=False):
        assert ours == pytest.approx(plain, abs=6)


def test_jupyterlab_puts_panels_side_by_side_and_shows_no_mark(lab):
    code = """
from planlib.book import Slider, View, explore
from planlib.core.output import style
view = lambda x: View(style.figure(f"Größe {x}", "Text.", heights=(1, 1))[0], "A line.")
explore(view, x=Slider("x", [0, 1], start=0))
"""
    formula = v4.new_markdown_cell("$$\na = b \\allowbreak + c\n$$")
    write_notebook(lab.root / "wide.ipynb", formula, v4.new_code_cell(code))
    panel = lab.run("wide.ipynb")
    expect(panel.locator(".katex-html")).to_have_text("a=b+c")
    picture = panel.locator("img.planlib-live-picture")
    expect(picture).to_have_attribute("srcset", re.compile("%C3%9Fe%200"))
    panel.locator(".noUi-handle").press("ArrowRight")
    expect(picture).to_have_attribute("srcset", re.compile("%C3%9Fe%201"))
    resize(lab.page, 800, 700)
    expect(panel.locator("img.planlib-live-picture:not([srcset])")).to_be_visible()
