"""The examples of Rantala and Koivisto (2005), and every result that they print."""

from functools import cache

import numpy as np
from scipy import stats

from planlib.core.inputs import checks
from planlib.core.inputs.seeds import seed_of
from planlib.core.output.claims import Claim
from planlib.core.types import Array, frozen
from planlib.service import textbook
from planlib.service.model import Problem, Source
from planlib.service.solve import evaluate, reference_plan, solve

HOLDING_COST = frozen([1.44, 2.62, 3.79, 4.74, 5.18])
# The paper's Table 3: standard deviations of cumulative demand, here a row for each product.
CUMULATIVE_SD = frozen(
    [
        [89.50, 150.66, 151.76, 178.73, 179.54, 192.04, 199.14, 239.14, 239.45, 266.73],
        [145.92, 208.27, 240.59, 250.96, 263.33, 266.35, 284.53, 289.76, 323.75, 342.49],
        [67.67, 132.78, 141.02, 158.15, 211.66, 236.57, 239.89, 271.66, 288.81, 290.24],
        [39.00, 102.70, 142.08, 154.97, 179.47, 193.82, 194.49, 194.98, 202.26, 202.61],
        [63.76, 123.39, 125.52, 126.40, 158.57, 184.95, 185.35, 185.76, 189.33, 210.58],
    ]
)
PERIOD_SD = frozen(np.sqrt(np.diff(CUMULATIVE_SD**2, prepend=0)))


def _example(regular: Array, service_level: float) -> Problem:
    level = checks.number("service_level", checks.probability("service_level", service_level))
    # The paper keeps the spare regular capacity the same at every service level.
    safety = (stats.norm.ppf(level) - stats.norm.ppf(0.8)) * CUMULATIVE_SD[:, -1].sum()
    regular = np.maximum(regular + safety / 10, 0)
    return Problem(
        demand=stats.norm(500, PERIOD_SD),
        holding_cost=HOLDING_COST,
        service_level=level,
        sources=[Source(10, regular, name="regular time"), Source(30, name="overtime")],
    )


def dip(service_level: float = 0.8) -> Problem:
    """The first example: regular capacity is very low in periods 5 and 6.

    The capacities are fitted to the paper's printed costs.
    """
    return _example(np.array([3300.0] * 4 + [290.0] * 2 + [3300.0] * 4), service_level)


def ramp(service_level: float = 0.8) -> Problem:
    """The second example: regular capacity grows steadily. The capacities are fitted too."""
    return _example(1600 + 150.0 * np.arange(10), service_level)


@cache
def _claims() -> tuple[Claim, ...]:
    printed = {
        ("dip", 0.8): (3.99e5, 3.35e5),
        ("dip", 0.95): (4.29e5, 3.71e5),
        ("ramp", 0.8): (3.88e5, 3.79e5),
        ("ramp", 0.95): (4.25e5, 4.17e5),
    }
    note = "Regular capacity is fitted to the printed costs, so they cannot test the method."
    rows, early, late, made, plans = [], {}, {}, {}, {}
    for (name, level), (first, last) in printed.items():
        problem = {"dip": dip, "ramp": ramp}[name](level)
        reference, best = reference_plan(problem), solve(problem)
        plans[name, level] = found = evaluate(problem, textbook.solve(problem).production)
        for kind, cost, plan in (
            ("reference cost", first, reference),
            ("optimised cost, by exchange", last, found),
            ("optimised cost, true optimum", last, best),
        ):
            item = f"{name.capitalize()}, {level:.0%}: {kind}"
            rows.append(Claim(item, cost, 1e3, plan.cost, note, fitted=True))
        ahead = (found.supply - reference.supply).sum(axis=0)
        early[name, level], late[name, level] = ahead.max(), -ahead.min()
        made[name, level] = reference.production.sum(axis=0)
    statements = {
        "Dip, 80%: production moves both earlier and later": (
            min(early["dip", 0.8], late["dip", 0.8]) > 1
        ),
        "Dip: less is postponed at 95% than at 80%": late["dip", 0.95] < late["dip", 0.8],
        "Ramp: production is postponed at both levels": (
            min(late["ramp", 0.8], late["ramp", 0.95]) > 1
        ),
    }
    rows += [Claim(k, 1, 1, float(holds), note, fitted=True) for k, holds in statements.items()]
    found, best = plans["dip", 0.8], solve(dip())
    gap = found.cost / best.cost - 1
    stalls = (
        f"With our rules for a move it stops {gap:.2%} above the optimum of the dip at 80%. In "
        "full periods only a swap of two products lowers the cost, and a move changes one product."
    )
    slips = (
        f"On the dip at 80% mean service is {found.service.mean():.1%} by exchange and "
        f"{best.service.mean():.1%} at the optimum. The optimum meets the target on average only "
        "if the shadow price of capacity is no higher in the first period than in the last."
    )
    at_end = all(np.allclose(p.service[:, -1], level) for (_, level), p in plans.items())
    on_average = all(p.service.mean() > level - 0.005 for (_, level), p in plans.items())
    higher = np.all(made["ramp", 0.95] > made["ramp", 0.8])
    in_range = np.all((PERIOD_SD >= 10) & (PERIOD_SD <= 150))
    return (
        *rows,
        Claim("The reference plan is higher at 95% than at 80%", 1, 1, float(higher)),
        Claim("The exchange algorithm ends at the optimum", 1, 1, float(gap < 1e-3), stalls),
        Claim("Service is maintained over the horizon: at its end", 1, 1, float(at_end)),
        Claim("Service is maintained over the horizon: on average", 1, 1, float(on_average), slips),
        Claim("Table 3 implies standard deviations of 10 to 150 a period", 1, 1, float(in_range)),
    )


def claims() -> list[Claim]:
    """The paper's eight costs and its statements about the plans, beside ours."""
    return list(_claims())


def variant(seed: int | str) -> Problem:
    """A problem like the paper's first example, with other round numbers for each seed or id."""
    rng = np.random.default_rng(seed_of(seed))
    mean = 50.0 * rng.integers(6, 15, (5, 1))
    regular = np.full(10, np.round(mean.sum() * rng.uniform(1.2, 1.4), -2))
    first = rng.integers(2, 7)
    regular[first : first + 2] = 100 * rng.integers(2, 9)
    overtime = Source(5 * rng.integers(4, 9), name="overtime")
    return Problem(
        demand=stats.norm(mean, 10.0 * rng.integers(2, 10, (5, 10))),
        holding_cost=rng.integers(2, 13, 5) / 2,
        service_level=rng.choice([0.8, 0.85, 0.9, 0.95]),
        sources=[Source(10, regular, name="regular time"), overtime],
    )
