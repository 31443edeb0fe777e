"""Tables across the four models: the ledger of printed results, and a teacher's answer key."""

from collections.abc import Iterable
from importlib import import_module
from types import ModuleType

import pandas as pd

from planlib.core.inputs import checks
from planlib.core.inputs.seeds import seed_of

MODELS = ("budget", "robust", "lotsize", "service")


def load(model: str) -> ModuleType:
    """The package of the model with this name."""
    return import_module(f"planlib.{checks.choice('model', model, MODELS)}")


def ledger() -> pd.DataFrame:
    """Every result that the four papers print, beside the value computed now.

    Returns
    -------
    DataFrame
        The columns are `paper`, `item`, `printed`, `computed`, `status` and `note`. The status is
        `reproduced` (the computed value rounds to the printed one), `differs`, or `fitted` (inputs
        were fitted to the printed value, so agreement proves nothing).
    """
    rows = [
        (model, claim.item, claim.printed, claim.computed, claim.status, claim.note)
        for model in MODELS
        for claim in load(model).paper.claims()
    ]
    return pd.DataFrame(rows, columns=["paper", "item", "printed", "computed", "status", "note"])


def answer_key(model: str, seeds: Iterable[int | str]) -> pd.DataFrame:
    """The headline results of `model.variant(seed)`, with a row for each seed.

    Parameters
    ----------
    model
        `"budget"`, `"robust"`, `"lotsize"` or `"service"`.
    seeds
        A whole number or a text id for each student. They label the rows as they are given.

    Examples
    --------
    >>> answer_key("budget", [101, "s1234"]).index.tolist()
    [101, 's1234']
    """
    package = load(model)
    given = checks.sequence("seeds", seeds)
    numbers = [seed_of(seed, "seeds") for seed in given]
    labels = [g if isinstance(g, str) else n for g, n in zip(given, numbers, strict=True)]
    rows = [package.solve(package.variant(seed)).summary() for seed in numbers]
    return pd.DataFrame(rows, index=pd.Index(labels, name="seed"))
