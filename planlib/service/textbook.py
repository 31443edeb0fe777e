"""Chapter 4's exchange algorithm: from the reference plan, move production while the cost falls.

It covers continuous demand on one resource with an unlimited source, and ends each product at its
own target. It can stop above the optimum, which `service.solve` finds: by about 1% on the paper's
cases, and by far more if overtime costs much more than regular time.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize

from planlib.core.errors import SolverError
from planlib.core.inputs import checks
from planlib.core.types import Array
from planlib.service.model import Problem, usage_of

LOAD_TOLERANCE = 1e-9  # a load this near to a kink, as a share of the load, is at the kink
THRESHOLD = 1e-3  # η: a move must save more on a unit, as a share of the mean holding cost
TIE_TOLERANCE = 1e-6  # savings that differ by less, as a share of the same cost, are equal


class Plan(NamedTuple):
    """Production, products × periods, and its expected cost."""

    production: Array
    cost: float


def reference_plan(problem: Problem) -> Array:
    """Follow the target levels, ignoring capacity. Supply never falls or passes the last one."""
    start = problem.initial_inventory[:, None]
    wanted = np.minimum(problem.targets, problem.targets[:, -1:])
    supply = np.maximum.accumulate(np.maximum(wanted, start), axis=1)
    return np.diff(supply, prepend=start)


def load(problem: Problem, production: Array) -> Array:
    """The capacity that production takes in each period."""
    return (usage(problem) * production).sum(axis=0)


def capacity_cost(problem: Problem, t: int, load: float) -> tuple[float, float]:
    """P and its slope: the cost of a load, and the price of one more unit of capacity."""
    cost = 0.0
    for price, capacity in sources_by_price(problem, t):
        cost += price * min(load, capacity)
        load -= capacity
        if load < 0:
            break
    return cost, price


def expected_cost(problem: Problem, production: Array) -> float:
    """The cost of capacity, plus H: the expected holding and shortage cost of each supply level."""
    h, b, demand = problem.holding_cost, problem.backlog_cost, problem.cumulative
    supply = problem.initial_inventory[:, None] + production.cumsum(axis=1)
    stock_cost = h * (supply - demand.mean) + (h + b) * demand.loss(supply)
    making = [capacity_cost(problem, t, x)[0] for t, x in enumerate(load(problem, production))]
    return sum(making) + stock_cost.sum()


def marginal_costs(problem: Problem, production: Array, side: int) -> Array:
    """ψ: the price of a unit's capacity, plus the slopes of H from its period to the end.

    At a kink of P, `side` is 1 for the right slope and -1 for the left slope. Elsewhere use 0.
    """
    h, b, demand = problem.holding_cost, problem.backlog_cost, problem.cumulative
    supply = problem.initial_inventory[:, None] + production.cumsum(axis=1)
    slopes = (h + b) * demand.cdf(supply) - b
    loads = load(problem, production) * (1 + side * LOAD_TOLERANCE)
    prices = np.array([capacity_cost(problem, t, x)[1] for t, x in enumerate(loads)])
    to_the_end = np.column_stack([slopes[:, t:].sum(axis=1) for t in range(len(loads))])
    return usage(problem) * prices + to_the_end


def best_move(problem: Problem, production: Array, products: list[int]) -> tuple | None:
    """The move (product, old period, new period) that saves most on a unit, or None."""
    adding = marginal_costs(problem, production, side=1)
    removing = marginal_costs(problem, production, side=-1)
    periods, mean_h = range(production.shape[1]), problem.holding_cost.mean()
    savings = {
        (i, old, new): removing[i, old] - adding[i, new]
        for i, old, new in itertools.product(products, periods, periods)
        if production[i, old] > 0
    }
    most = max(savings.values(), default=0)
    if most <= THRESHOLD * mean_h:
        return None
    ties = [option for option in savings if savings[option] >= most - TIE_TOLERANCE * mean_h]
    return min(ties, key=lambda option: abs(option[1] - option[2]))  # the shortest move


def move(problem: Problem, production: Array, i: int, old: int, new: int) -> Array:
    """Move product i until the two marginal costs are equal, or nothing is left to move."""
    direction = np.zeros(production.shape)
    direction[i, old], direction[i, new] = -1, 1

    def saving(amount: float) -> float:
        costs = marginal_costs(problem, production + amount * direction, side=0)
        return costs[i, old] - costs[i, new]

    most = production[i, old]
    amount = most if saving(most) >= 0 else zero_between(saving, 0, most)
    return production + amount * direction


def repeat_moves(problem: Problem, production: Array, products: list[int]) -> Iterator[Array]:
    """Make the best move among these products until none saves enough. Yield each new plan."""
    while best := best_move(problem, production, products):
        production = move(problem, production, *best)
        yield production


def three_steps(problem: Problem) -> Array:
    """The reference plan, then each product alone, then all products together."""
    production = reference_plan(problem)
    products = list(range(len(production)))
    for i in products:
        alone = np.zeros(production.shape)
        alone[i] = production[i]
        production[i] = exchange(problem, alone, [i])[i]
    return exchange(problem, production, products)


# The chapter does not list the rest: checks, limits and access to the problem's data.


def solve(problem: Problem) -> Plan:
    """Check that the algorithm covers the problem, and run `three_steps`.

    >>> from planlib import service
    >>> round(service.textbook.solve(service.paper.dip()).cost, -3)
    338000.0
    """
    _check(problem)
    production = three_steps(problem)
    return Plan(production, float(expected_cost(problem, production)))


def exchange(problem: Problem, production: Array, products: list[int]) -> Array:
    """The last plan of `repeat_moves`, or `production` itself if no move saves enough."""
    for count, moved in enumerate(repeat_moves(problem, production, products), start=1):
        if count == 20_000:
            raise SolverError(
                "The exchange algorithm did not stop in 20,000 moves. Use service.solve."
            )
        production = moved
    return production


def usage(problem: Problem) -> Array:
    """y: the capacity that a unit takes of the problem's only resource, products × periods."""
    return usage_of(problem, *problem.resources)


def sources_by_price(problem: Problem, t: int) -> list[tuple[float, float]]:
    """The price and capacity of each source in period t, cheapest first."""
    offers = [(_in_period(s.unit_cost, t), _in_period(s.capacity, t)) for s in problem.sources]
    return sorted(offers, key=lambda offer: offer[0])


def zero_between(function: Callable[[float], float], low: float, high: float) -> float:
    """Where a function changes its sign, by bisection, far more exactly than `LOAD_TOLERANCE`."""
    return optimize.bisect(function, low, high, xtol=1e-13 * (high - low))


def _in_period(values: Array | None, t: int) -> float:
    return np.inf if values is None else float(values[t] if values.ndim else values)


def _check(problem: Problem) -> None:
    checks.instance("problem", problem, Problem)
    needs = {
        "one resource": len(problem.resources) == 1,
        "a source with no limit": any(source.capacity is None for source in problem.sources),
        "terminal='each' and soft targets": problem.terminal == "each" and not problem.hard,
        "expected costs, not a deviation": problem.deviation is None,
        "continuous demand": not np.any(problem.cumulative.has_atoms),
        "products × periods² of at most 5,000": problem.targets.size * problem.shape[1] <= 5000,
    }
    checks.covered(needs, "service.solve")
