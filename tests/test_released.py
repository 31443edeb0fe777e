"""What was written for a released package works on this one. Run by `make test-released`."""

import ast
import inspect
import io
import json
import re
import shutil
import sys
from functools import cache
from importlib import import_module

import nbformat
import pandas as pd
import pytest
from assignment_cases import filled, hand_in, marks_table, nbgrader
from project import ROOT, cells, environment, run
from record_release import STUDENT, printed
from running import assert_runs, code_of

from planlib import cli
from planlib.book import check

pytestmark = pytest.mark.released

MODELS = ("budget", "robust", "lotsize", "service")  # of the releases; today may have more
FIRST_PAGES = [
    *("01-plant-budgets", "02-robust-planning", "03-lot-sizing", "04-service-levels", "primer"),
    *("practice/comparison", "practice/case-study", "practice/your-own-data", "reference/ledger"),
]
RELEASES = {
    "4bbc7b0": FIRST_PAGES,
    "dcf93ca": [*FIRST_PAGES, "index", "practice/open-questions"],
}
# The first release wrote no portable notebooks and no course.
WITH_HANDOUTS = list(RELEASES)[1:]
# A page's code does not depend on its outputs, so the release need not run its book for them.
WRITE_PORTABLE = """
from pathlib import Path
from planlib.book import handout
from planlib.book.portable import markup, pages, running

def not_run(path, notebook):
    prose = ["".join(c["source"]) for c in notebook["cells"] if c["cell_type"] == "markdown"]
    values = [(role, "0") for text in prose for role in markup.expressions(text)]
    return running.Run([[]] * len(notebook["cells"]), values)

handout.write_new(Path("portable"), pages.portable_files(Path("chapters").resolve(), not_run))
"""


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """Gives the folder of a release's files."""

    @cache
    def unpack(release):
        folder = tmp_path_factory.mktemp(release)
        run("git", "archive", "--output", folder / "old.tar", release)
        run("tar", "-xf", "old.tar", cwd=folder)
        return folder

    return unpack


def run_release(folder, *arguments):
    """Run Python with the release's planlib in place of today's."""
    return run(sys.executable, *arguments, cwd=folder, env=environment() | {"PYTHONPATH": folder})


def record(release):
    return json.loads((ROOT / f"tests/releases/{release}.json").read_text("utf-8"))


@pytest.mark.parametrize("release", RELEASES)
def test_these_are_all_the_notebooks(tree, release):
    chapters = tree(release) / "chapters"
    assert set(chapters.rglob("*.ipynb")) == {chapters / f"{n}.ipynb" for n in RELEASES[release]}


def what_runs(chapters, name):
    """All that a page's run depends on, other than planlib."""
    page = chapters / f"{name}.ipynb"
    samples = {path.name: path.read_bytes() for path in page.parent.glob("samples/*")}
    return page.exists() and (code_of(page), samples)


@pytest.mark.parametrize(
    ("file", "old", "new", "same"),
    [
        ("your-own-data.ipynb", "returns a row", "gives a row", True),
        ("your-own-data.ipynb", "read_demand(path)", "read_demand(path, 1)", False),
        ("your-own-data.ipynb", "{eval}`", "{eval}`-", False),
        ("samples/plants.csv", "North", "East", False),
    ],
)
def test_any_change_but_one_of_words_makes_a_page_differ(tree, tmp_path, file, old, new, same):
    chapters, name = tree("dcf93ca") / "chapters", "practice/your-own-data"
    path = shutil.copytree(chapters, tmp_path / "chapters") / "practice" / file
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    assert (what_runs(tmp_path / "chapters", name) == what_runs(chapters, name)) == same


@pytest.mark.parametrize(("release", "name"), [(r, n) for r in RELEASES for n in RELEASES[r]])
def test_a_released_notebook_runs_unchanged(tree, tmp_path, release, name):
    chapters = shutil.copytree(tree(release) / "chapters", tmp_path / "chapters")
    # `make book` and the tests in JupyterLab run today's pages, and allow no warning either.
    if what_runs(chapters, name) != what_runs(ROOT / "chapters", name):
        page = chapters / f"{name}.ipynb"
        assert_runs(code_of(page), page.parent)


@pytest.mark.parametrize("release", WITH_HANDOUTS)
def test_released_portable_notebooks_run(tree, release, monkeypatch):
    run_release(tree(release), "-c", WRITE_PORTABLE)
    folder = tree(release) / "portable"
    # Below its first cell, a portable page has the code of the page that the test above runs.
    for name in RELEASES[release]:
        page = folder / f"{name}.ipynb"
        monkeypatch.chdir(page.parent)
        exec(code_of(page)[0], {})
    page = folder / "practice/your-own-data.ipynb"
    assert_runs(code_of(page), page.parent)


@pytest.mark.parametrize("release", WITH_HANDOUTS)
def test_a_released_course_marks_a_submission_as_it_did(tree, tmp_path, release):
    course = tmp_path / "course"
    run_release(tree(release), "-m", "planlib", "assignments", course)
    nbgrader(course, "generate_assignment", "*")
    for name, numbers in record(release)["submission"].items():
        source = cells(course / f"source/{name}/{name}.ipynb")
        functions = {c["id"]: c["text"] for c in source if c["id"] in ("answer-4", "answer-5")}
        hand_in(course, name, STUDENT, STUDENT, numbers | functions)
        if name == "budget":  # another student's numbers earn nothing, and the functions earn 6
            hand_in(course, name, "copier", STUDENT, numbers | functions)
    nbgrader(course, "autograde", "*")
    nbgrader(course, "export")
    scores = pd.read_csv(course / "grades.csv").set_index(["student_id", "assignment"]).score
    assert scores[STUDENT].to_dict() == dict.fromkeys(MODELS, 12)
    assert scores["copier", "budget"] == 6
    # Today's round gives the same marks, and puts back a test that nbgrader alone would miss.
    book = filled(course, "service", "deleter", functions)
    book.cells = [cell for cell in book.cells if cell.id != "test-5"]
    (course / "downloaded/service/archive").mkdir(parents=True)
    nbformat.write(book, course / "downloaded/service/archive/Deleter_service.ipynb")
    shutil.rmtree(course / f"autograded/{STUDENT}/service")
    for name in "budget", "service":
        assert cli.main(["mark", str(course), name]) == 0
    marks = {n: {s: row["mark"] for s, row in marks_table(course, n).items()} for n in MODELS[::3]}
    assert marks["budget"] == {STUDENT: "12", "copier": "6"}
    assert marks["service"] == {STUDENT: "12", "copier": "", "deleter": "6"}


@pytest.mark.parametrize("release", RELEASES)
def test_exercises_keep_their_numbers_and_answers(tree, release):
    def headings(root):
        pages = [cells(page) for page in root.glob("chapters/*.ipynb")]
        text = "\n".join(cell["text"] for page in pages for cell in page)
        return set(re.findall(r"(?m)^### Exercise .*", text))

    old, answers = headings(tree(release)), record(release)["exercises"]
    assert old and old - headings(ROOT) == set()
    assert answers and [number for number in answers if not check(number, answers[number])] == []


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("model", MODELS)
def test_an_id_keeps_its_variant_and_its_key(release, model):
    def table(lines):
        return pd.read_csv(io.StringIO("\n".join(lines)), dtype={"seed": str})

    old = table(record(release)["keys"][model])
    new = table(printed("key", model, *old.seed))
    assert list(new)[: old.shape[1]] == list(old)
    for column in old:
        expected = old[column].tolist()
        if old[column].dtype == float:
            last_digit = 0.011 if max(expected) > 1 else 1.1e-4
            expected = pytest.approx(expected, rel=1e-6, abs=last_digit)
        assert new[column].tolist() == expected, column


def test_the_ledger_keeps_its_columns():
    heading = printed("reproduce", "--csv")[0]
    assert all(heading.startswith(record(release)["ledger"]) for release in RELEASES)


@pytest.mark.parametrize("release", RELEASES)
def test_the_command_keeps_its_subcommands_and_options(tree, release):
    source = (tree(release) / "planlib/cli.py").read_text("utf-8")
    commands = re.findall(r'(\w+) = commands.add_parser\("(\w+)"', source)
    assert len(commands) == source.count("add_parser") > 0
    for variable, command in commands:
        options = re.findall(rf'{variable}.add_argument\(\s*"(--[\w-]+)', source)
        operands = {"reproduce": [], "key": ["budget", "7", "8"]}.get(command, ["folder"])
        assert cli._parser().parse_args([command, *operands, *options]).run


def keeps(new, old):
    """Whether a line of the interface is the old one, but for optional arguments at its end."""
    added = r"(, \*)?(, \w+=[^,]+)+\)"
    return new == old or (old[-1] == ")" and bool(re.fullmatch(re.escape(old[:-1]) + added, new)))


def test_only_optional_arguments_may_be_added():
    assert keeps("f(a, b=1, *, c=2)", "f(a, b=1)")
    for changed in "f(a)", "f(a, b=12)", "f(a, c=2, b=1)", "f(a, b=1, *, c)", "g(a, b=1)":
        assert not keeps(changed, "f(a, b=1)")


@pytest.mark.parametrize("release", RELEASES)
def test_every_pinned_name_and_signature_stays(tree, release):
    def pinned(root):
        return set((root / "tests/public-interface.txt").read_text("utf-8").splitlines())

    today = pinned(ROOT)
    changed = pinned(tree(release)) - today
    assert [old for old in changed if not any(keeps(new, old) for new in today)] == []


def imported(folder):
    """Each (module, name) that a release's notebooks and assignments import from planlib."""
    code = [text for page in folder.glob("chapters/**/*.ipynb") for text in code_of(page)]
    code += [p.read_text("utf-8") for p in folder.glob("planlib/book/assignments/sources/*.py")]
    return {
        (node.module, alias.name)
        for text in code
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("planlib")
        for alias in node.names
    }


def assert_takes_the_same_calls(function, old):
    """The function has the arguments of the old definition, and requires no more of them."""
    was = [*old.args.args, *old.args.kwonlyargs]
    required = old.args.args[: len(old.args.args) - len(old.args.defaults)]
    required += [a for a, d in zip(old.args.kwonlyargs, old.args.kw_defaults, strict=True) if not d]
    named = [p for p in inspect.signature(function).parameters.values() if str(p)[0] != "*"]
    assert [p.name for p in named[: len(was)]] == [a.arg for a in was], function
    assert {p.name for p in named if p.default is p.empty} <= {a.arg for a in required}, function


@pytest.mark.parametrize("release", RELEASES)
def test_the_modules_that_notebooks_import_keep_their_functions(tree, release):
    modules = {f"planlib.{model}.{module}" for model in MODELS for module in ("plots", "paper")}
    for module, name in imported(tree(release)):
        exec(f"from {module} import {name}", {})
        modules |= {module, f"{module}.{name}"}
    files = {name: tree(release) / f"{name.replace('.', '/')}.py" for name in modules}
    defined = [
        (name, node)
        for name, file in files.items()
        if file.exists()
        for node in ast.parse(file.read_text("utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_"
    ]
    assert {"best_response", "add_cuts", "Highs", "Planner"} <= {node.name for _, node in defined}
    for name, node in defined:
        now = getattr(import_module(name), node.name)
        if isinstance(node, ast.FunctionDef):
            assert_takes_the_same_calls(now, node)


def test_every_way_to_reach_an_old_name_needs_no_notebook_library():
    code = """
import sys
from planlib import robust, service
assert service.lp.linear_model and robust.formulation.add_stage
import planlib.budget.relaxation
from planlib.service.lp import add_cuts
from planlib.service._engine import lp
assert lp is service.lp is sys.modules["planlib.service.lp"]
from planlib.book import primer_plots
from planlib.budget.plots import *
print(plan.__name__, ridge.__name__, hasattr(service, "nothing"), "ipywidgets" in sys.modules)
"""
    assert run(sys.executable, "-c", code).split() == ["plan", "ridge", "False", "False"]
