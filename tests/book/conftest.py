import os
import shutil

import pytest
from browsing import PATIENCE, Lab, Watch, jupyter_server
from filelock import FileLock
from playwright.sync_api import expect, sync_playwright
from project import ROOT, built, run
from stamp import STAMP, sources, state

# The whole browser also loads its own interface for each new page, which doubles the work.
BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"


@pytest.fixture(scope="module")
def browser():
    names = os.environ.get("CHROMIUM"), *BROWSERS
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        pytest.skip("No browser: install chromium, or set CHROMIUM to its path.")
    expect.set_options(timeout=PATIENCE / 5)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def book():
    """Build the book, unless the tests have built it from these very files."""
    # Every build empties the pages' folder, which another test process may be reading.
    with FileLock(ROOT / "_build/tested.lock"):  # two test processes must not build at once
        before = sources()
        if not STAMP.exists() or STAMP.read_text() != state(before):
            run("jupyter-book", "build", ".", "--warningiserror", "--keep-going")
            STAMP.write_text(state(before))


@pytest.fixture
def visit(browser, book):
    """Open a page. Any script error, outside request or failed load then fails the test."""
    opened = []

    def open_page(source, width=1300, **options):
        page = browser.new_page(viewport={"width": width, "height": 900}, **options)
        opened.append((page, Watch(page)))
        page.goto(built(source).as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        return page

    yield open_page
    for page, watch in opened:
        problems = watch.errors + watch.outside + watch.missing
        page.close()
        assert not problems


@pytest.fixture
def lab(browser, tmp_path):
    root = shutil.copytree(ROOT / "chapters", tmp_path / "chapters")
    with (
        jupyter_server(root, tmp_path / "home") as address,
        browser.new_context(viewport={"width": 1300, "height": 1100}) as context,
    ):
        yield Lab(context.new_page(), address, root)
