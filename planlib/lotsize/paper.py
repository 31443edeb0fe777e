"""Sung and Lee's example, every result that they print for it, and variants for students."""

from dataclasses import replace

import numpy as np
from scipy import stats

from planlib.core.inputs import checks
from planlib.core.inputs.seeds import seed_of
from planlib.core.output.claims import Claim
from planlib.lotsize.model import Problem
from planlib.lotsize.solve import solve

__all__ = ["claims", "example"]

_MEANS = (110, 40, 10, 62, 12)
_TOTALS = (110, 150, 160, 222, 234)
_IDEAL_LEVELS = (330.50, 382.90, 463.09, 522.34)  # cycle lengths 2 to 5, the same in both tables
_LEVELS = (223.23, 330.50, 382.90, 398.00, 398.00)
_TABLES = {
    "Table 2": {
        "stock": 0,
        "ideal_level": (223.23, *_IDEAL_LEVELS),
        "level": _LEVELS,
        "cost": (508.55, 427.11, 388.76, 429.55, 466.81),
        "risk": (0.07, 0.07, 0.06, 0.07, 0.09),
        "idle": 1215.50,
        "choice": (3, 332.90),
    },
    "Table 3": {
        "stock": 98,
        "ideal_level": (223.00, *_IDEAL_LEVELS),
        "level": _LEVELS,
        "cost": (410.55, 378.11, 356.09, 405.05, 447.21),
        "risk": (0.10, 0.11, 0.17, 0.27, 0.27),
        "idle": 531.98,
        "choice": (1, 223.23),
    },
}
_COLUMNS = {"ideal_level": "ideal level", "level": "level", "cost": "cost", "risk": "risk"}
_SLIP = (
    "The fractile equation gives 233.23. The printed costs for cycle length 1 are right for "
    "223.23, so the paper computed them with the wrong digit."
)
_CAP = (
    "Table 2 limits the level to 398, as Table 3 does, but its stock of 0 and capacity of 300 "
    "allow only 300. A limit of 398 gives the printed levels, costs and choice of cycle length."
)
_MISPRINT = "The 332.90 under the table is a misprint of the 382.90 in it. " + _CAP
_IDLE = (
    "The paper's own formula gives the computed value. No other mean demand, holding cost or "
    "backlog cost, taken alone, gives both printed costs of not producing; cause unknown."
)
_RISK = (
    "The printed levels and cost of not producing do not give most of the printed risks either. "
    "Nor does a comparison with the random cost of a period without production; cause unknown."
)


def example(initial_inventory: float = 0, *, reading: str = "exponential") -> Problem:
    """The paper's five periods. Table 2 starts with no stock, and Table 3 with 98.

    Parameters
    ----------
    initial_inventory
        The stock at the start.
    reading
        `"exponential"` makes the cumulative demands independent and exponential, as in the paper's
        tables. `"sums"` makes each period's demand exponential, as the example's text says.
    """
    by_period = checks.choice("reading", reading, ("exponential", "sums")) == "sums"
    return Problem(
        demand=stats.expon(scale=_MEANS) if by_period else None,
        cumulative_demand=None if by_period else stats.expon(scale=_TOTALS),
        setup_cost=48,
        unit_cost=1,
        holding_cost=0.5,
        backlog_cost=12,
        capacity=300,
        initial_inventory=initial_inventory,
    )


def claims() -> list[Claim]:
    """Every printed result beside the value computed from the paper's stated data."""
    totals = np.cumsum(example(reading="sums").demand.mean)
    rows = [
        Claim(f"Table 1: mean total demand to period {t}", printed, 1, float(total))
        for t, (printed, total) in enumerate(zip(_TOTALS, totals, strict=True), start=1)
    ]
    for table, printed in _TABLES.items():
        rows += _table_claims(table, printed)
    return [replace(row, note="") if row.status == "reproduced" else row for row in rows]


def _table_claims(table: str, printed: dict) -> list[Claim]:
    problem, capped = example(printed["stock"]), table == "Table 2"
    decision, cheapest = solve(problem), solve(problem, criterion="cost").cover
    rows = []
    for column, words in _COLUMNS.items():
        for cover, value in enumerate(printed[column], start=1):
            note = _RISK if column == "risk" else _SLIP if cover == 1 else _CAP
            computed = float(decision.candidates[column][cover])
            rows.append(Claim(f"{table}: {words}, cover {cover}", value, 0.01, computed, note))
    cover, level = printed["choice"]
    reached = problem.initial_inventory + decision.quantity
    agree = float(cheapest == decision.cover)
    return [
        *rows,
        Claim(f"{table}: idle cost", printed["idle"], 0.01, decision.idle_cost, _IDLE),
        Claim(f"{table}: number of eligible covers", 5, 1, len(decision.eligible)),
        Claim(f"{table}: chosen cover", cover, 1, decision.cover, _CAP),
        Claim(f"{table}: chosen level", level, 0.01, reached, _MISPRINT if capped else _SLIP),
        Claim(f"{table}: cheapest cover", 3, 1, cheapest),
        Claim(f"{table}: the cheapest cover is the least risky", float(capped), 1, agree, _CAP),
    ]


def variant(seed: int | str) -> Problem:
    """A six-period problem with round numbers and gamma demand; another for each seed or id.

    Mean demands lie between 30 and 150, with a coefficient of variation of 1/4, 1/3, 1/2 or 1.
    The capacity is three to five times the average demand. The initial inventory is below half
    of the first period's mean demand.

    Examples
    --------
    >>> variant(1).horizon
    6
    """
    rng = np.random.default_rng(seed_of(seed))
    means = 10 * rng.integers(3, 16, size=6)
    shape = rng.choice([1, 4, 9, 16])
    return Problem(
        demand=stats.gamma(shape, scale=means / shape),
        setup_cost=10 * rng.integers(4, 21),
        unit_cost=1,
        holding_cost=rng.choice([0.5, 1]),
        backlog_cost=rng.integers(8, 17),
        capacity=10 * round(means.mean() * rng.uniform(3, 5) / 10),
        initial_inventory=rng.integers(means[0] // 2),
    )
