"""Aouam's example and the results that the paper prints for it.

The demand, the capacity, the lead time, the starting stocks, the prices, the budgets and the
release and production costs are the paper's. For the other three costs we have its factors and
assume what they multiply: WIP at 0.2 of the release cost, holding at 0.1 of the production cost,
and backlog at 0.6 of the production cost, or with classes at 1.2 of the high price. We also assume
that each class has a quarter of the demand. Which class has which price and budget follows the
paper's comparisons of the classes.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from planlib.core.inputs.seeds import seed_of
from planlib.core.output.claims import Claim
from planlib.core.types import Array, Numbers, frozen
from planlib.robust.model import ClassProblem, CustomerClass, Problem, Stage
from planlib.robust.solve import solve

_MEAN = frozen(np.repeat([80, 100, 200], 4))
_CLASSES = {"n1": (200, 1.2), "n2": (180, 0.8), "n3": (180, 1.2), "n4": (200, 0.8)}  # price, scale
# Table 1 by variability and budget factor: n1 to n4 without congestion, then with it.
_TABLE_1 = {
    (1, 0.0): (1, 1, 0.7, 1, 1, 0.72, 0.54, 0.96),
    (1, 1.2): (0.88, 0.84, 0.88, 0.91, 0.88, 0.62, 0.67, 0.91),
    (1, 2.4): (0.82, 0.86, 0.79, 0.86, 0.82, 0.63, 0.6, 0.86),
    (2, 0.0): (1, 1, 0.7, 1, 1, 0.72, 0.51, 1),
    (2, 1.2): (0.76, 0.82, 0.76, 0.82, 0.76, 0.59, 0.61, 0.82),
    (2, 2.4): (0.63, 0.71, 0.63, 0.71, 0.63, 0.56, 0.44, 0.71),
    (3, 0.0): (1, 1, 0.7, 1, 1, 0.72, 0.54, 0.96),
    (3, 1.2): (0.64, 0.73, 0.64, 0.73, 0.64, 0.53, 0.55, 0.73),
    (3, 2.4): (0.45, 0.57, 0.45, 0.57, 0.45, 0.49, 0.32, 0.57),
}
_Rates = dict[tuple[int, float, bool], Array]  # fulfilment by k, γ and congestion
_ASSUMED = "rests on assumed costs and a reconstructed clearing function"


def stage(congestion: bool = True) -> Stage:
    """The paper's stage, with or without its clearing function."""
    return Stage(
        capacity=200,
        lead_time=2,
        critical_utilization=0.8 if congestion else None,
        release_cost=20,
        production_cost=100,
        wip_cost=4,
        holding_cost=10,
        backlog_cost=60,
        initial_wip=254,
        initial_inventory=59,
    )


def problem(variability: float = 1, budget_factor: float = 1, congestion: bool = True) -> Problem:
    """The twelve weeks of the paper's section 5.1, which does not state the two factors."""
    return Problem(
        stage=stage(congestion),
        mean=_MEAN,
        sd=0.2 * _MEAN,
        variability=variability,
        budget_factor=budget_factor,
    )


def class_problem(
    variability: float = 1, budget_factor: float = 1.2, congestion: bool = True
) -> ClassProblem:
    """The four customer classes of the paper's Table 1."""
    return ClassProblem(
        stage=replace(stage(congestion), backlog_cost=240),
        classes=[
            CustomerClass(name=name, price=price, mean=_MEAN / 4, sd=_MEAN / 20, budget_scale=scale)
            for name, (price, scale) in _CLASSES.items()
        ],
        variability=variability,
        budget_factor=budget_factor,
    )


def variant(seed: int | str) -> Problem:
    """The paper's example with other round numbers, the same for the same seed or id."""
    rng = np.random.default_rng(seed_of(seed))
    mean = np.repeat(10 * rng.integers([6, 9, 16], [10, 14, 23]), 4)
    changed = replace(
        stage(),
        capacity=10 * rng.integers(18, 23),
        critical_utilization=rng.choice([0.7, 0.75, 0.8, 0.85]),
        wip_cost=rng.integers(2, 7),
        holding_cost=rng.integers(6, 15),
        backlog_cost=10 * rng.integers(20, 31),  # high enough for the last orders to be made
        initial_wip=10 * int(rng.integers(20, 29)),
        initial_inventory=10 * int(rng.integers(3, 9)),
    )
    return Problem(stage=changed, mean=mean, sd=mean * rng.choice([10, 20, 30]) / 100)


def table_1(congestion: bool) -> pd.DataFrame:
    """One half of Table 1 as text: each printed rate, and ours in brackets where it differs."""
    cells = [
        f"{claim.printed:.2f}" + (f" ({claim.computed:.2f})" if claim.status == "differs" else "")
        for claim in _table_1(_rates(congestion))
    ]
    rows = pd.MultiIndex.from_tuples(list(_TABLE_1), names=["k", "γ"])
    return pd.DataFrame(np.reshape(cells, (len(rows), -1)), rows, list(_CLASSES))


def claims() -> list[Claim]:
    """Every result that the paper prints, beside the value computed here."""
    rates = _rates(False, True)
    return [*_constants(), *_congestion(), *_table_1(rates), *_conclusions(rates)]


def _rates(*congestion: bool) -> _Rates:
    settings = [(*row, congested) for row in _TABLE_1 for congested in congestion]
    return {setting: solve(class_problem(*setting)).fulfillment for setting in settings}


def _constants() -> list[Claim]:
    example, average = problem(), round(_MEAN.mean())
    lead, capacity = example.stage.lead_time, example.stage.capacity
    return [
        Claim("Average weekly demand", 127, 1, _MEAN.mean()),
        Claim("Initial WIP: lead time × rounded average demand", 254, 1, lead * average),
        Claim("Initial stock: a 95% safety stock", 59, 1, 1.645 * 0.2 * average * lead**0.5),
        Claim("Capacity, % of average demand", 160, 10, 100 * capacity / _MEAN.mean()),
    ]


def _congestion() -> list[Claim]:
    free, loaded = solve(problem(congestion=False)), solve(problem())
    note = f"Cause unknown. The result {_ASSUMED}, and on k and γ, which we took as 1."
    rows = [Claim("Cost of congestion, %", 5, 1, 100 * (loaded.cost / free.cost - 1), note)]
    for words, field, sign in (
        ("raises total WIP", "wip", 1),
        ("lowers total releases", "releases", -1),
        ("lowers total production", "production", -1),
        ("lowers total finished stock", "inventory", -1),
    ):
        before, after = np.maximum([getattr(free, field), getattr(loaded, field)], 0).sum(axis=1)
        holds = sign * (after - before) > 1e-6
        why = "" if holds else f"Here it goes from {before:,.0f} to {after:,.0f}. Cause unknown."
        rows.append(Claim(f"Figure 1: congestion {words}", 1, 1, float(holds), why))
    return rows


def _table_1(rates: _Rates) -> list[Claim]:
    rows = []
    for (k, gamma, congestion), computed in rates.items():
        printed = _TABLE_1[k, gamma][4:] if congestion else _TABLE_1[k, gamma][:4]
        setting = f"k = {k}, γ = {gamma:g}, {'congestion' if congestion else 'no congestion'}"
        for name, shown, rate in zip(_CLASSES, printed, computed, strict=True):
            claim = Claim(f"Table 1: fulfilment of {name}, {setting}", shown, 0.01, float(rate))
            note = (
                f"Cause unknown. What is worth selling at the low price {_ASSUMED}, "
                "and each class's demand is assumed too."
            )
            if _CLASSES[name][0] == 200:
                note = "Cause unknown. At γ = 0, k has no effect, and the row for k = 2 prints 1."
            rows.append(claim if claim.status == "reproduced" else replace(claim, note=note))
    return rows


def _conclusions(rates: _Rates) -> list[Claim]:
    table = np.reshape(list(rates.values()), (3, 3, 2, 4))  # k, γ, congestion, class
    n1, n2, n3, n4 = np.moveaxis(table, -1, 0)
    # Each statement is a list of pairs of rates, the first never below the second.
    statements = {
        "More variability lowers fulfilment": pairwise(table),
        "A larger budget factor lowers fulfilment": pairwise(np.moveaxis(table, 1, 0)),
        "A class's larger budget lowers its fulfilment": [(n4, n1), (n2, n3)],
    }
    rows = []
    for words, pairs in statements.items():
        gaps = np.array([high - low for high, low in pairs])
        rows.append(Claim(words, 1, 1, float(gaps.min() > -1e-6 and gaps.max() > 1e-6)))
    # A yes or no would hide that these two show in every printed row, but in few of ours.
    printed, computed = _rows_with_an_effect(list(_TABLE_1.values())), _rows_with_an_effect(table)
    note = "Cause unknown. Here the effect shows only at γ = 0; elsewhere the budgets alone decide."
    return rows + [Claim(words, printed[words], 1, computed[words], note) for words in printed]


def _rows_with_an_effect(table: Numbers) -> dict[str, int]:
    free, loaded = np.reshape(table, (9, 2, 4)).swapaxes(0, 1)
    gaps = {
        "congestion lowers fulfilment": free - loaded,
        "a higher price raises fulfilment": loaded[:, [0, 3]] - loaded[:, [2, 1]],
    }
    return {
        f"Rows of Table 1, out of 9, where {words}": int(sum(gap.sum(axis=1) > 0.005))
        for words, gap in gaps.items()
    }
