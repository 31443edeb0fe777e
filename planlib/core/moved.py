"""Old names of modules and functions that have moved, so that older notebooks keep working.

This is the only module that may point from a model to `book`, and it does so only on request.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ROOMS = {
    "core.inputs": "axes checks distributions labels matching seeds",
    "core.laws": "counts negatives quantiles sums tabulation tails",
    "core.output": "claims display progress result style text",
    "book.publishing": "edition figure_files folds handout portable rebuild search slides sphinx "
    "wheel portable.downloads portable.markup portable.pages portable.running slides.deck "
    "slides.parts slides.sphinx",
}
MODULES = {
    f"planlib.{room.partition('.')[0]}.{name}": f"planlib.{room}.{name}"
    for room, names in ROOMS.items()
    for name in names.split()
} | {
    "planlib.core.rows": "planlib.core.laws.stacks",
    "planlib.budget.relaxation": "planlib.budget._engine.relaxation",
    "planlib.robust.formulation": "planlib.robust._engine.formulation",
    "planlib.service.lp": "planlib.service._engine.lp",
    "planlib.service._engine.ladder": "planlib.service._engine.riccati",
    "planlib.book.primer_plots": "planlib.book.figures.primer",
    "planlib.book.comparison_plots": "planlib.book.figures.comparison",
    "planlib.book.case_study_plots": "planlib.book.figures.case_study",
}
# What each model's `plots` gave up to the module of the model's name in `book.figures`.
FIGURES = {
    "budget": "confidence_cost first_order mean_and_spread requirement ridge tails",
    "robust": "clearing congestion frontier price_of_robustness protection queue violations",
    "lotsize": "cost_curves exceedance gaps stock_paths",
    "service": "delivery excess_costs exchange_step implied_cost loads",
}
# What modules of `book` gave up to a module of `book.released`, since only old notebooks call it.
RELEASED = {
    ("case_study", "case_study"): "ROUNDING SHARES Account account compare cumulative_scores "
    "extra_cost monthly_scores revisions roll shifted_correlation",
    ("figures.case_study", "figures"): "cost_parts forecast_errors lot_stocks",
    ("assignments.marks", "marks"): "check_example",
}
NAMES = {
    **{f"{model}.plots": (f"book.figures.{model}", names) for model, names in FIGURES.items()},
    **{f"book.{old}": (f"book.released.{new}", names) for (old, new), names in RELEASED.items()},
    "core.laws": ("book.released.laws", "Stack"),
    "robust.model": (
        "robust._engine.inputs",
        "BY_CLASS MAX_CLASSES MAX_ORDERS MAX_PERIODS MAX_UTILIZATION clearing_time period_values",
    ),
}
# The methods of `book.comparison`, as the released pages call them and as today's does.
METHODS = dict(Mean="Nominal", Chance="Chance", Budget="Robust", Risk="Risk", Service="Service")


def lookup(module: str) -> Callable[[str], object]:
    """A `__getattr__` with which a module finds what it used to hold."""
    home, names = NAMES.get(module.removeprefix("planlib."), ("", ""))

    def find(name: str) -> object:
        if f"{module}.{name}" in MODULES:
            return import_module(f"{module}.{name}")
        if name in names.split():
            return getattr(import_module(f"planlib.{home}"), name)
        if name == "__all__":  # `from ... import *` asks for it
            return [*(k for k in vars(sys.modules[module]) if k[0] != "_"), *names.split()]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _OldNames(MetaPathFinder, Loader):
    """Makes an import of an old name give the very module that has the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])


# First, or a module of a package that has moved would be loaded again under its old name.
sys.meta_path.insert(0, _OldNames())
