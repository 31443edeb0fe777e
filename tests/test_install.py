"""planlib installed in a new environment, away from the checkout. Run by `make test-install`."""

import sys

import pytest
from project import NOTEBOOKS, ROOT, environment, run

pytestmark = pytest.mark.install


def wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder)  # by way of the source distribution
    return next(folder.glob("*.whl")).as_uri()


def git_url(_folder):
    return f"git+{ROOT.as_uri()}"  # what is committed, not what is in the work tree


@pytest.mark.parametrize(("origin", "options"), [(wheel, []), (git_url, ["--student"])])
def test_an_install_reproduces_the_papers_and_copies_a_book_that_builds(tmp_path, origin, options):
    programs, address = tmp_path / "env/bin", origin(tmp_path / "dist")

    def there(program, *arguments, cwd=tmp_path):
        return run(programs / program, *arguments, cwd=cwd, env=environment(programs))

    def install(requirement):
        there("pip", "install", "--constraint", ROOT / "requirements.txt", requirement)

    run(sys.executable, "-m", "venv", tmp_path / "env")
    install(address)
    packages = there("pip", "freeze").lower()
    assert not [n for n in ("matplotlib", "ipywidgets", "statsmodels", "jupyter") if n in packages]
    assert "printed results" in there("planlib", "reproduce")
    for extra, code in {
        "plot": "from planlib import budget; budget.solve(budget.variant(1)).plot()",
        "data": "import planlib; planlib.forecast([5, 7, 6, 8, 9, 7, 8, 9, 11, 9, 10, 12], 3)",
        "book": "from planlib.book import explore",
    }.items():
        with pytest.raises(AssertionError, match=f"'{extra}' extra"):
            there("python", "-c", code)

    there("planlib", "copy", "book", *options)
    # One copy sets itself up as its README says; the other builds on the installed package.
    if options:
        run("make", "book", cwd=tmp_path / "book", env=environment(programs))
    else:
        install(f"planlib[book] @ {address}")
        there("jupyter-book", "build", "book", "--warningiserror")
    pages = [tmp_path / "book/_build/html" / n.relative_to(ROOT) for n in NOTEBOOKS]
    text = "".join(page.with_suffix(".html").read_text("utf-8") for page in pages)
    assert "planlib-explorer" in text
    assert ("Show the solution" in text) == (not options)
