import json

import pytest
from bs4 import BeautifulSoup
from nbformat import v4
from project import ROOT, run, write_notebook

from planlib import InfeasibleError, InputError
from planlib.book import Choice, Slider, View, explore, steps
from planlib.book.building import VARIABLE
from planlib.core.output import style

HOSTILE = "</script><!--<b>$x$"


@pytest.fixture
def calls():
    return []


@pytest.fixture
def explorer(calls):
    def view(size, name):
        calls.append((size, "planlib-busy" in made[0].widget._dom_classes if made else None))
        if size == 3:
            raise InfeasibleError("3 is too large.")
        figure, (ax,) = style.figure(name, "A line.")
        ax.plot([0, 1, 2], [0, 1 / (size - 0.5), 1])
        return View(figure, f"{name} at {size}", problem=size, result=2 * size)

    made = []
    size = Slider("Size", steps(0, 3, 0.25), start=1, show="{:g} units", frames=4)
    made.append(explore(view, size=size, name=Choice("Name", ["plain", HOSTILE])))
    return made[0]


def shown(explorer, monkeypatch, build):
    outputs = []
    monkeypatch.setenv(VARIABLE, build)
    monkeypatch.setattr("planlib.book.explorer.display", lambda item, **_: outputs.append(item))
    explorer._ipython_display_()
    return outputs


def test_a_move_solves_once_shows_busy_and_hands_over_its_objects(explorer, calls):
    start = explorer.frame
    explorer.set(size=2.25, name=HOSTILE)
    assert calls[1:] == [(2.25, True)]
    assert "planlib-busy" not in explorer.widget._dom_classes
    assert (explorer.problem, explorer.result) == (2.25, 4.5)
    assert "<b>" not in explorer._summary.value
    assert explorer.frame.svg != start.svg
    explorer.reset()
    assert explorer.frame == start


def test_an_infeasible_setting_shows_its_reason_and_the_next_move_recovers(explorer):
    explorer.set(size=3)
    assert (explorer.frame.summary, explorer.result) == ("Infeasible. 3 is too large.", None)
    explorer.set(size=2)
    assert explorer.result == 4
    assert "planlib-infeasible" not in explorer.widget._dom_classes


def test_another_exception_is_shown_and_raised(explorer):
    with pytest.raises(ZeroDivisionError):
        explorer.set(size=0.5)
    assert explorer.frame.summary.startswith("ZeroDivisionError")


def test_a_setting_that_the_control_lacks_is_refused(explorer):
    with pytest.raises(InputError, match="size"):
        explorer.set(size=0.3)


def test_the_static_page_holds_every_frame_and_keeps_text_as_text(explorer, monkeypatch):
    (output,) = shown(explorer, monkeypatch, "html")
    page = BeautifulSoup(output["text/html"], "html.parser")
    frames = json.loads(page.script.string)["frames"]
    assert [frame["svg"] is not None for frame in frames] == [True] * 6 + [False] * 2
    assert frames[3]["summary"] == f"{HOSTILE} at 1"
    assert page.select("option")[1].text == HOSTILE


def test_the_frames_store_what_they_share_once_and_lose_nothing(explorer, monkeypatch):
    (output,) = shown(explorer, monkeypatch, "html")
    payload = BeautifulSoup(output["text/html"], "html.parser").script.string
    stored = json.loads(payload)
    pictures = ["".join(stored["pieces"][k] for k in f["svg"]) for f in stored["frames"][:6]]
    explorer.set(size=2, name=HOSTILE)
    assert pictures[5] == explorer.frame.svg.decode()
    assert len(payload) < sum(map(len, pictures)) / 2


def test_print_gets_a_caption_and_a_still_figure(explorer, monkeypatch):
    caption, figure = shown(explorer, monkeypatch, "latex")
    assert "Size: 1 units" in caption["text/latex"]
    assert figure["image/png"].startswith(b"\x89PNG")


def test_an_exception_in_any_frame_fails_the_build(tmp_path):
    code = """
from planlib.book import Slider
from planlib.book import View
from planlib.book import explore
from planlib.core.output import style
view = lambda x: View(style.figure("Title", "Text.")[0], str(1 / x))
explore(view, x=Slider("x", [0, 1], start=1))
"""
    page = [v4.new_markdown_cell("# Page"), v4.new_code_cell(code)]
    write_notebook(tmp_path / "page.ipynb", *page)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        run("jupyter-book", "build", tmp_path, "--config", ROOT / "_config.yml")


def test_the_static_controls_begin_at_the_start(explorer, monkeypatch):
    (output,) = shown(explorer, monkeypatch, "html")
    page = BeautifulSoup(output["text/html"], "html.parser")
    assert json.loads(page.input["data-texts"]) == ["0 units", "1 units", "2 units", "3 units"]
    assert (page.input["value"], page.input["max"], page.b.text) == ("1", "3", "1 units")
    assert page.select_one("option[selected]").text == "plain"
    assert page.select_one("[role=status]").text == "plain at 1"


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (Slider("Size", range(4, 105), start=4, frames=101), "at most 200 settings; got 202"),
        (Slider("Size", [2, 3], start=3), "start must be a feasible setting.*3 is too large"),
    ],
)
def test_an_explorer_that_no_page_can_hold_is_refused(explorer, monkeypatch, size, message):
    with pytest.raises(InputError, match=message):
        shown(explore(explorer.view, size=size, name=Choice("Name", "ab")), monkeypatch, "html")


def test_no_name_can_open_a_comment_inside_the_script(explorer, monkeypatch):
    # After "<!--" and "<script", a browser would read on past the script's end tag.
    (output,) = shown(explorer, monkeypatch, "html")
    payload = BeautifulSoup(output["text/html"], "html.parser").script.string
    assert "<!" not in payload and HOSTILE in json.loads(payload)["frames"][1]["summary"]
