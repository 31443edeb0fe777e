"""Every notebook in a real JupyterLab."""

import re

import pytest
from browsing import Lab, jupyter_server, lab_options, raw_markup
from nbformat import v4
from playwright.sync_api import expect
from project import CHAPTERS, NOTEBOOKS, ROOT, cells, equation_numbers, write_notebook

from planlib.book.publishing.handout import copy_book

PROSE = ".jp-MarkdownCell .myst"
STDERR = "[data-mime-type='application/vnd.jupyter.stderr']"
# jupyterlab-myst shows a broken display formula in red, and any other failure in yellow.
BROKEN = f"{PROSE} :is(.text-red-500, .text-yellow-600[title])"


def unevaluated(panel, notebook):
    """Until the kernel answers, an `eval` role shows its expression as code."""
    text = "\n".join(cell["text"] for cell in cells(notebook))
    expressions = "|".join(map(re.escape, re.findall(r"\{eval\}`([^`]+)`", text)))
    return panel.locator(f"{PROSE} code").filter(has_text=re.compile(f"^({expressions})$"))


def faults(panel):
    return {
        "stderr": panel.locator(STDERR).all_inner_texts(),
        "broken": panel.locator(BROKEN).all_inner_texts(),
        "raw": raw_markup(panel.locator(PROSE)),
    }


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_its_explorers_move(book, lab, notebook):
    panel = lab.run(notebook.relative_to(ROOT / "chapters").as_posix())
    code = [cell["text"] for cell in cells(notebook) if cell["cell_type"] == "code"]
    last = "jupyterapp.shell.currentWidget.content.widgets.findLast(c => c.model.type == 'code')"
    lab.page.wait_for_function(f"{last}.model.executionCount === {len(code)}")
    expect(panel.locator(PROSE)).to_have_count(len(cells(notebook)) - len(code))
    expect(unevaluated(panel, notebook)).to_have_count(0)
    assert faults(panel) == {"stderr": [], "broken": [], "raw": []}

    expect(panel.locator(PROSE).first).to_contain_text("Run All Cells")
    assert "enumerator" not in panel.locator(PROSE).first.inner_text()
    solutions = panel.locator(PROSE).filter(has_text=re.compile(r"^Solution\."))
    assert solutions.count() == sum(cell["text"].count("### Exercise ") for cell in cells(notebook))
    assert solutions.filter(visible=True).count() == 0
    assert panel.locator(".jp-OutputArea", has_text="Right.").filter(visible=True).count() == 0
    if solutions.count():
        panel.get_by_role("button", name=re.compile("cells? hidden")).first.click()
        expect(solutions.filter(visible=True)).to_have_count(1)
    # Closed dropdowns hold their equations too.
    numbers = panel.locator(f"{PROSE} div:has(> div > .katex-display) a").all_text_contents()
    assert numbers == equation_numbers(notebook)

    count = sum("explore(" in text for text in code)
    assert count >= (3 if notebook in CHAPTERS else 0)
    expect(panel.locator(".planlib-live")).to_have_count(count)
    for explorer in panel.locator(".planlib-live").all():
        picture = explorer.locator("img.planlib-live-picture")
        expect(picture).to_have_attribute("src", re.compile("^data:image/svg"))
        start = picture.get_attribute("src")
        handle = explorer.locator(".noUi-handle").first
        at_the_top = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if at_the_top else "ArrowRight")
        expect(picture).not_to_have_attribute("src", start)
        expect(explorer.locator("img")).to_have_count(1)
        for row in explorer.locator(".planlib-live-control").all():
            field = row.locator("[role=slider], select")
            expect(field).to_have_accessible_name(row.locator(".widget-label").first.text_content())
        expect(explorer.locator(".widget-readout[contenteditable=true]")).to_have_count(0)
        readout = explorer.locator(".widget-readout").first.text_content()
        expect(handle).to_have_attribute("aria-valuetext", readout)
        explorer.get_by_role("button", name="Reset").click()
        expect(picture).to_have_attribute("src", start)
    assert not lab.watch.outside


def reopen(lab, restart=False):
    """Save the notebook and load the page again, with the same kernel or a new one."""
    lab.command("docmanager:save")
    if restart:
        lab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    lab.page.reload()
    lab.wait_for_start()
    lab.page.wait_for_function("jupyterapp.shell.currentWidget?.sessionContext?.isReady")
    return lab.panel


def test_every_way_to_start_gives_jupyterlab_the_same_settings(tmp_path):
    copy_book(tmp_path)
    ways = [folder / name for folder in (ROOT, tmp_path) for name in ("Makefile", "README.md")]
    ((option,),) = {tuple(lab_options(way)) for way in ways}
    assert (tmp_path / option.partition("=")[2] / "overrides.json5").is_file()


def test_run_all_straight_after_opening_fills_in_a_long_notebook(browser, tmp_path):
    copy_book(copy := tmp_path / "copy", student=True)
    content = []
    for k in range(40):
        prose = f"Here x is {{eval}}`x{k}`.{' And so on.' * 100}"
        content += [v4.new_code_cell(f"x{k} = {k}"), v4.new_markdown_cell(prose)]
    write_notebook(copy / "chapters/long.ipynb", *content)
    with (
        jupyter_server(copy / "chapters", tmp_path / "home", sources=copy) as address,
        browser.new_context() as context,
    ):
        panel = Lab(context.new_page(), address, copy / "chapters").run("long.ipynb")
        expect(panel.locator(PROSE)).to_contain_text([f"Here x is {k}." for k in range(40)])
    assert not list(tmp_path.glob("home/settings/*/notebook-extension/*"))


def test_drawing_code_is_folded_and_a_listing_comes_once_and_keeps_its_changes(lab):
    hidden = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
    content = [
        v4.new_code_cell("# Imports\nfrom planlib.book import edit", metadata=hidden),
        v4.new_code_cell("from planlib.budget import textbook\nedit(textbook.margins)"),
        v4.new_code_cell("print('Mine' if 'mine' in dir() else 'Theirs')"),
    ]
    panel = lab.run(write_notebook(lab.root / "editing.ipynb", *content).name)
    editor = panel.locator(".jp-CodeCell .cm-content:visible").first
    expect(editor).to_contain_text("def margins(problem")
    expect(panel.locator(".jp-InputPlaceholder")).to_contain_text("# Imports")
    editor.press("Control+End")
    lab.page.keyboard.insert_text("\nmine = True")
    model = "jupyterapp.shell.currentWidget.content.model"
    texts = f"[...{model}.cells].map(cell => cell.sharedModel.source)"
    changed = lab.page.evaluate(texts)
    assert len(changed) == 3 and changed[1].startswith(content[1].source)
    for count in 6, 3:  # with the same kernel, and then reopened with a new one
        lab.command("notebook:run-all-cells")
        lab.page.wait_for_function(f"{model}.cells.get(2).executionCount === {count}")
        expect(panel.locator(".jp-OutputArea").last).to_have_text("Mine")
        assert lab.page.evaluate(texts) == changed
        panel = reopen(lab, restart=True)


def test_a_widget_that_cannot_be_restored_says_to_run_its_cell(lab):
    code = (
        "import ipywidgets\nfrom planlib.book.explorer import show_live\n"
        "show_live(ipywidgets.Button(description='Solve'))"
    )
    content = v4.new_markdown_cell("Two is {eval}`1 + 1`."), v4.new_code_cell(code)
    line, button = "run this cell", "button:text-is('Solve')"
    trusted = write_notebook(lab.root / "trusted.ipynb", content[1])
    panel = lab.run(write_notebook(lab.root / "live.ipynb", *content).name)
    expect(panel.locator(button)).to_be_visible()
    expect(panel.locator(PROSE)).to_have_text("Two is 2.")
    expect(panel).not_to_contain_text(line)
    expect(reopen(lab)).to_contain_text(line)

    # Without an `eval` role it is saved as trusted, and has its widget while the kernel lives.
    lab.run(trusted.name)
    expect(reopen(lab).locator(button)).to_be_visible()
    panel = reopen(lab, restart=True)
    expect(panel.locator(".jp-OutputArea-output.jupyter-widgets")).to_contain_text(line)


def test_a_workbench_follows_what_is_typed_and_says_when_its_kernel_is_gone(lab):
    code = (
        "from planlib import budget\nfrom planlib.book import workbench\n"
        "workbench(budget.paper.fixed_orders())"
    )
    panel = lab.run(write_notebook(lab.root / "bench.ipynb", v4.new_code_cell(code)).name)
    outcome, size = panel.locator(".planlib-bench-outcome"), panel.get_by_label("mean").first
    panel.get_by_role("button", name="Keep for comparison").click()
    size.fill("900")
    size.press("Enter")
    expect(panel.locator(".planlib-bench-row").first).to_contain_text("cannot be covered")
    expect(outcome.locator("img")).to_have_count(0)
    size.fill("205")
    size.press("Enter")
    expect(outcome).to_contain_text("Order 1, mean: 200 → 205")
    expect(outcome.locator("img").first).to_be_visible()
    expect(size).to_be_focused()
    lab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(panel.locator(".planlib-bench-columns")).to_have_css("opacity", "0.4")


def test_run_all_stops_at_an_example_that_has_become_infeasible_or_wrong(lab):
    panel = lab.run(CHAPTERS[0].name)
    code = "[...jupyterapp.shell.currentWidget.content.model.cells].filter(c => c.type == 'code')"
    example = f"{code}[1].sharedModel"
    lab.page.wait_for_function(f"{code}.at(-1).executionCount")
    original = lab.page.evaluate(f"{example}.source")
    for demand, message in (260, "Change the example above"), (-1, "at least 0"):
        changed = original.replace("demand=200", f"demand={demand}")
        lab.page.evaluate(f"text => {example}.source = text", changed)
        lab.command("notebook:run-all-cells")
        expect(panel.locator(STDERR).first).to_contain_text(message)
        assert lab.page.evaluate(f"{code}.slice(3).filter(c => c.outputs.length).length") == 0


def test_progress_shows_in_its_cell_and_leaves_nothing_behind(lab):
    work = (
        "import pathlib, time, ipywidgets\nfrom planlib.core.output.progress import progress\n"
        "@progress('Waiting')\ndef wait():\n"
        "    while not pathlib.Path('seen').exists(): time.sleep(0.05)"
    )
    callback = (
        "button = ipywidgets.Button(description='Start')\nbox = ipywidgets.Output()\n"
        "@box.capture()\n@progress('Waiting')\ndef move(_):\n"
        "    time.sleep(2.5); button.description = 'Done'\n"
        "button.on_click(move); display(button, box)"
    )
    content = map(v4.new_code_cell, [work, callback])
    panel = lab.run(write_notebook(lab.root / "progress.ipynb", *content).name)
    panel.get_by_role("button", name="Start", exact=True).click()
    expect(panel.get_by_role("button", name="Done", exact=True)).to_be_visible()
    expect(panel.locator(".widget-output .jp-OutputArea-child")).to_have_count(0)

    cell = panel.locator(".jp-CodeCell").last
    cell.locator(".cm-content").fill("wait()")
    for interrupt in True, False:
        cell.locator(".cm-content").press("Control+Enter")
        expect(cell.locator(".jp-OutputArea")).to_contain_text("Waiting [00:")
        if interrupt:
            lab.page.evaluate("jupyterapp.commands.execute('notebook:interrupt-kernel')")
            expect(cell.locator(".jp-OutputArea")).to_contain_text("KeyboardInterrupt")
        else:
            (lab.root / "seen").touch()
        expect(cell.locator(".jp-OutputArea")).not_to_contain_text("Waiting [00:")
    expect(cell.locator(STDERR)).to_have_count(0)
    expect(cell.locator(".jp-OutputArea-child")).to_be_hidden()


def test_planted_faults_are_found(lab):
    raw = ["text :::{note}", "a $$ b", r"open $\alpha", "{eq} apart", "{eval} apart"]
    prose = [
        r"Sound: $\alpha$, `:::` and {eval}`1 + 1`.",
        "{eval}`missing`",
        r"$\oops$",
        "$$\n\\frac{1\n$$",
        "{eq}`nowhere`",
        "{cite}`nobody`",
        *raw,
        ":::{oops}\n:::",
        "{eval}`np.float64(1)`",
        "{eval}`np.nan`",
    ]
    code = v4.new_code_cell("import sys, numpy as np; print('careful', file=sys.stderr)")
    notebook = write_notebook(lab.root / "faults.ipynb", code, *map(v4.new_markdown_cell, prose))
    panel = lab.run(notebook.name)
    expect(panel.locator(PROSE)).to_have_count(len(prose))
    expect(unevaluated(panel, notebook)).to_have_count(0)
    found = faults(panel)
    assert [text[:7] for text in found["stderr"]] == ["careful", "NameErr"]
    assert [text[:6] for text in found["broken"]] == [r"\oops", "Unexpe", "nowher", "nobody"]
    assert found["raw"] == [r"\oops", *raw, " - Unknown Directive", "np.float64(1.0)", "nan"]

    # After a cell has failed, no role is evaluated.
    stopped = v4.new_code_cell("1 / 0"), v4.new_markdown_cell("{eval}`1 + 1`, not `1`")
    notebook = write_notebook(lab.root / "stopped.ipynb", *stopped)
    panel = lab.run(notebook.name)
    expect(panel.locator(STDERR)).to_contain_text("ZeroDivisionError")
    expect(unevaluated(panel, notebook)).to_have_text(["1 + 1"])
