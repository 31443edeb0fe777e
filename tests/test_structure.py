"""The promises that hold for the package as a whole."""

import ast
import inspect
import re
import sys
from dataclasses import replace
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from unittest.mock import Mock

import pytest
from project import NOTEBOOKS, ROOT, cells, run

from planlib import service
from planlib.catalogue import MODELS, load
from planlib.core import moved
from planlib.core.output.result import Result
from planlib.service._engine.program import Program

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "planlib").rglob("*.py"))
}
MAY_IMPORT = {"core": {"core"}} | {model: {model, "core"} for model in MODELS}
MAY_IMPORT["recourse"] = {"service", "core"}
MAY_IMPORT["data"] = {"data", "core", *MODELS}
MAY_IMPORT["book"] = {"book", "catalogue", "recourse", *MAY_IMPORT["data"]}
# Inside a model, what each layer may import. The public calls may import any.
# The checks of the input are a layer of their own, below `model`, which calls them.
LAYERS = {
    "model": {"_engine.inputs"},
    "textbook": {"model"},
    "plots": {"model"},
    "_engine": {"model", "_engine", "_engine.inputs"},
    "_engine.inputs": set(),
}
OTHER_NAMES = {
    "recourse": ["Plan", "air_conditioners", "build", "solve"],
    "core.estimates": ["Estimate", "mean_of", "share_of", "tail_mean_of"],
    "core.highs": ["Highs"],
    "book.planner": ["Planner"],
}


@cache
def tree(module):
    return ast.parse(SOURCES[module].read_text(encoding="utf-8"))


def imports(node):
    """The planlib modules that code imports when it runs, inside functions too."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return set()
    if isinstance(node, ast.Import):
        return {alias.name for alias in node.names} & SOURCES.keys()
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "a relative import"
        names = (f"{node.module}.{alias.name}" for alias in node.names)
        return {name if name in SOURCES else node.module for name in names} & SOURCES.keys()
    return set().union(*map(imports, ast.iter_child_nodes(node)))


IMPORTS = {module: imports(tree(module)) for module in SOURCES}


def part(module, level):
    return [*module.split("."), "", ""][level]


def test_an_import_inside_a_function_counts_and_one_for_annotations_does_not():
    assert "planlib.budget.plots" in IMPORTS["planlib.budget.solve"]
    assert not {"planlib.budget", "planlib.budget.solve"} & IMPORTS["planlib.budget.plots"]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    modules = [module for module in SOURCES if part(module, 1) == package]
    assert modules
    for module in modules:
        assert {part(other, 1) for other in IMPORTS[module]} <= MAY_IMPORT[package], module


def layer_of(module):
    return "_engine.inputs" if module.endswith("._engine.inputs") else part(module, 2)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way_inside_a_model(name, layer):
    modules = [module for module in SOURCES if (part(module, 1), layer_of(module)) == (name, layer)]
    assert modules or layer == "_engine.inputs"  # a few checks may stay in `model`
    for module in modules:
        own = {layer_of(other) for other in IMPORTS[module] if part(other, 1) == name}
        assert own <= LAYERS[layer], module


def test_imports_make_no_circle():
    TopologicalSorter(IMPORTS).prepare()  # raises with the circle


@pytest.mark.parametrize("name", MODELS)
def test_a_model_has_at_most_eight_files_at_its_top(name):
    files = {path.stem for path in (ROOT / "planlib" / name).glob("*.py")}
    assert {"model", "textbook", "solve", "simulate", "paper", "plots"} <= files
    assert len(files) <= 8


@pytest.mark.parametrize("package", ["core", "book"])
def test_a_package_with_rooms_has_at_most_fourteen_loose_files(package):
    assert 0 < len(list((ROOT / "planlib" / package).glob("*.py"))) <= 14


def test_nothing_of_today_imports_the_code_for_released_notebooks():
    released = {module for module in SOURCES if module.startswith("planlib.book.released")}
    assert {module for module in SOURCES if IMPORTS[module] & released} <= released
    assert released


def test_no_class_has_its_private_fields_read_from_outside():
    # SciPy's newer classes keep a user's labelled parameters nowhere else.
    allowed = {"_replace", "_original_parameters"}
    found = [
        f"{module}: {ast.unparse(node)}"
        for module in SOURCES
        for node in ast.walk(tree(module))
        if isinstance(node, ast.Attribute) and re.fullmatch("_[^_].*[^_]", node.attr)
        if ast.unparse(node.value) not in ("self", "super()") and node.attr not in allowed
    ]
    assert found == []


def test_no_module_imports_a_private_name_of_another():
    found = [
        f"{module}: {alias.name}"
        for module in SOURCES
        for node in ast.walk(tree(module))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if alias.name.startswith("_")
    ]
    assert found == []


def test_the_service_engine_sees_a_problem_once(monkeypatch):
    engine = [module for module in SOURCES if module.startswith("planlib.service._engine.")]
    knows = [m for m in engine if re.search(r"\bProblem\b", ast.unparse(tree(m)))]
    assert knows == ["planlib.service._engine.inputs", "planlib.service._engine.program"]
    unpack = Mock(wraps=Program.of)
    monkeypatch.setattr(Program, "of", unpack)
    for method in "interior", "lp", "exchange":
        service.solve(replace(service.paper.ramp(), hard=True), method)
    assert unpack.call_count == 3


def test_the_book_uses_no_old_name():
    text = "\n".join(cell["text"] for notebook in NOTEBOOKS for cell in cells(notebook))
    modules = [name.rpartition(".") for name in moved.MODULES]
    old = [rf"{package}(\.| import .*\b){name}\b" for package, _, name in modules]
    old += [rf"\bplots\.{name}\b" for names in moved.FIGURES.values() for name in names.split()]
    for (module, _), names in moved.RELEASED.items():
        last = module.rpartition(".")[2]
        old += [rf"({last}|figures)(\.| import .*\b){name}\b" for name in names.split()]
    old += [r"book(\.| import .*\b)released\b"]
    assert [pattern for pattern in old if re.search(pattern, text)] == []


def private_names(text):
    """The private parts of the dotted names and the imports in code or prose."""
    imported = " ".join(re.findall(r"\bimport (\([^)]*\)|.*)", text))
    return re.findall(r"[\w)\]]\.(_[a-z]\w*)", text) + re.findall(r"\b_[a-z]\w*", imported)


def test_the_book_uses_no_private_name():
    sample = "from a._b import (\nc, _d)\nimport e._f\ng()._h, i.__name__, _j"
    assert set(private_names(sample)) == {"_b", "_d", "_f", "_h"}
    texts = {page: "\n".join(cell["text"] for cell in cells(page)) for page in NOTEBOOKS}
    for path in *ROOT.glob("chapters/**/*.md"), *ROOT.glob("planlib/book/assignments/sources/*.py"):
        texts[path] = path.read_text(encoding="utf-8")
    del texts[ROOT / "chapters/reference/contributing.md"]
    assert {path.name: names for path, t in texts.items() if (names := private_names(t))} == {}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_file_is_short_enough_to_read(name):
    assert len(SOURCES[f"planlib.{name}.model"].read_text(encoding="utf-8").splitlines()) <= 240


@pytest.mark.slow
def test_solving_loads_no_extra():
    code = (
        "import sys, planlib, planlib.data\n"
        "for name in planlib.MODELS:\n"
        "    model = getattr(planlib, name)\n"
        "    repr(model.solve(model.variant(0)))\n"
        "print(*{'matplotlib', 'ipywidgets', 'statsmodels', 'openpyxl'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", code).strip() == ""


@pytest.mark.parametrize("name", MODELS)
def test_the_models_have_one_shape(name):
    model = load(name)
    problem = model.variant(1)
    plan = model.solve(problem)
    simulation = model.simulate(problem, plan, runs=20, seed=1)
    with pytest.raises(AttributeError):
        problem.anything = 1
    assert plan.problem is problem
    for result in plan, simulation:
        assert isinstance(result, Result)
        assert not result.to_frame().isna().any().any()
        assert "<table>" in result._repr_html_()
        assert result.plot().alt


def signature(function):
    """The signature without annotations, which may be refined without breaking anyone."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def describe(name, item):
    if inspect.isfunction(item):
        yield f"{name}{signature(item)}"
    elif inspect.isclass(item) and not issubclass(item, Exception):
        # Users read results but do not build them, so a result's fields may come in any order.
        yield name if issubclass(item, Result) else f"{name}{signature(item)}"
        members = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
        for member in sorted(m for m in members if not m.startswith("_")):
            yield from describe(f"{name}.{member}", getattr(item, member, None))
    elif inspect.ismodule(item):
        own = (k for k, v in vars(item).items() if getattr(v, "__module__", "") == item.__name__)
        for member in sorted(getattr(item, "__all__", [k for k in own if k[0] != "_"])):
            yield from describe(f"{name}.{member}", getattr(item, member))
    else:
        yield name


def public_interface():
    for name in "planlib", *(f"planlib.{part}" for part in (*MODELS, "data", "book")):
        yield from describe(name, import_module(name))
    for module, names in OTHER_NAMES.items():
        for name in names:
            item = getattr(import_module(f"planlib.{module}"), name)
            yield from describe(f"planlib.{module}.{name}", item)


def test_the_public_names_and_signatures_are_pinned():
    pinned = (ROOT / "tests/public-interface.txt").read_text(encoding="utf-8").splitlines()
    assert list(public_interface()) == pinned


if __name__ == "__main__":
    print(*public_interface(), sep="\n")
