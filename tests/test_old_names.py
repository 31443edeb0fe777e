"""What has moved is still found under its old name.

`old-modules.txt` lists the paths that must import, apart from the table in `core/moved.py`. A
second word is the module's last name today, where that has changed.
"""

import sys
from importlib import import_module
from pathlib import Path

import pytest
from project import ROOT, run

OLD = [line.split() for line in (ROOT / "tests/old-modules.txt").read_text("utf-8").splitlines()]
RELEASED = {
    "case_study": "ROUNDING SHARES Account account compare cumulative_scores extra_cost "
    "monthly_scores revisions roll shifted_correlation",
    "figures.case_study": "cost_parts forecast_errors lot_stocks",
    "assignments.marks": "check_example",
}


@pytest.mark.slow
@pytest.mark.parametrize("names", OLD, ids=lambda names: names[0])
def test_an_old_path_gives_the_very_module_of_the_new_one(names):
    module = import_module(names[0])
    path = Path(module.__file__).resolve().relative_to(ROOT).with_suffix("")
    new = ".".join(path.parts).removesuffix(".__init__")
    assert module is import_module(new)
    assert new.rpartition(".")[2] == names[-1].rpartition(".")[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "from planlib.core import checks",
        "import planlib.core; checks = planlib.core.checks",
        "import planlib.core.checks as checks",
    ],
)
def test_an_old_module_is_found_on_first_use(code):
    same = "import planlib.core.inputs.checks as new; print(checks is new)"
    assert run(sys.executable, "-c", f"{code}; {same}").strip() == "True"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("case_study", ["ipywidgets", "matplotlib"]),
        ("figures.case_study", ["ipywidgets"]),
        ("assignments.marks", ["ipywidgets", "matplotlib", "nbgrader"]),
    ],
)
def test_code_for_released_notebooks_loads_on_request_and_needs_no_further_extra(module, absent):
    code = f"""
import sys
import planlib.book.{module}
print("planlib.book.released" in sys.modules)
from planlib.book.{module} import *
{RELEASED[module].replace(" ", ", ")}
print(*set({absent}) & set(sys.modules))
"""
    assert run(sys.executable, "-c", code).split() == ["False"]
