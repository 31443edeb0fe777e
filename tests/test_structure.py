"""The promises that hold for the package as a whole."""

import ast
import inspect
import sys
from importlib import import_module

import pytest
from project import ROOT, run

from planlib.catalogue import MODELS, load
from planlib.core.result import Result

MAY_IMPORT = {"core": {"core"}} | {model: {model, "core"} for model in MODELS}
MAY_IMPORT["data"] = {"data", "core", *MODELS}
MAY_IMPORT["book"] = {"book", *MAY_IMPORT["data"]}
OTHER_NAMES = {
    "core.estimates": ["Estimate", "mean_of", "share_of", "tail_mean_of"],
    "core.highs": ["Highs"],
    "book.planner": ["Planner"],
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "planlib")


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    found = {path: set(imported_parts(path)) for path in (ROOT / "planlib" / part).rglob("*.py")}
    assert any("core" in parts for parts in found.values())
    for path, parts in found.items():
        assert parts <= MAY_IMPORT[part], path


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
