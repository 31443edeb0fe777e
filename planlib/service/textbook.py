"""Chapter 4's method: start from the reference plan, and move production while that pays.

It covers continuous demand on one resource with an unlimited source, and ends each product at its
own target. It stops short of the optimum, which `service.solve` finds and proves: by about 1% on
the paper's cases, and at times by far more where overtime is much dearer than regular time.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import optimize

from planlib.core import checks
from planlib.core.errors import SolverError
from planlib.core.types import Array
from planlib.service.model import Problem, usage_of


class Plan(NamedTuple):
    """Production, products × periods, and its expected cost."""

    production: Array
    cost: float


def reference_plan(problem: Problem) -> Array:
    """Follow the targets and ignore capacity. Make nothing that would pass the last target."""
    start = problem.initial_inventory[:, None]
    wanted = np.minimum(problem.targets, problem.targets[:, -1:])
    supply = np.maximum.accumulate(np.maximum(wanted, start), axis=1)
    return np.diff(supply, prepend=start)


def load(problem: Problem, production: Array) -> Array:
    """The capacity that production takes in each period."""
    return (usage_of(problem, *problem.resources) * production).sum(axis=0)


def capacity_cost(problem: Problem, t: int, load: float) -> tuple[float, float]:
    """P and its slope: what a load costs from the cheapest sources, and what the next unit does."""
    cost = 0.0
    for source in sorted(problem.sources, key=lambda source: _in_period(source.unit_cost, t)):
        price, capacity = _in_period(source.unit_cost, t), _in_period(source.capacity, t)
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
    return float(sum(making) + stock_cost.sum())


def marginal_costs(problem: Problem, production: Array, side: int) -> Array:
    """ψ: the price of a unit's capacity, plus the slopes of H from its period to the end.

    At a kink of P, `side` 1 prices one more unit and -1 the last unit made. Elsewhere 0 will do.
    """
    h, b, demand = problem.holding_cost, problem.backlog_cost, problem.cumulative
    supply = problem.initial_inventory[:, None] + production.cumsum(axis=1)
    slopes = (h + b) * demand.cdf(supply) - b
    loads = load(problem, production) * (1 + side * 1e-9)
    prices = np.array([capacity_cost(problem, t, x)[1] for t, x in enumerate(loads)])
    to_the_end = np.column_stack([slopes[:, t:].sum(axis=1) for t in range(len(loads))])
    return usage_of(problem, *problem.resources) * prices + to_the_end


def best_move(problem: Problem, production: Array, products: list[int]) -> tuple | None:
    """The product, the period to leave and the one to enter that save most on a unit, if enough.

    Many moves tie, and the choice among them decides where the algorithm stalls. The paper gives
    no rule. Ours is the shortest move, which disturbs the fewest supply levels.
    """
    adding = marginal_costs(problem, production, side=1)
    removing = marginal_costs(problem, production, side=-1)
    periods, threshold = range(production.shape[1]), 1e-3 * problem.holding_cost.mean()  # η
    savings = {
        (i, old, new): removing[i, old] - adding[i, new]
        for i, old, new in itertools.product(products, periods, periods)
        if production[i, old] > 0
    }
    most = max(savings.values(), default=0)
    if most <= threshold:
        return None
    ties = [option for option, saving in savings.items() if saving >= most - threshold / 1000]
    return min(ties, key=lambda option: abs(option[1] - option[2]))


def move(problem: Problem, production: Array, i: int, old: int, new: int) -> Array:
    """Move product i until the two marginal costs meet, or nothing is left to move."""
    direction = np.zeros(production.shape)
    direction[i, old], direction[i, new] = -1, 1

    def saving(amount: float) -> float:
        costs = marginal_costs(problem, production + amount * direction, side=0)
        return costs[i, old] - costs[i, new]

    most = production[i, old]
    amount = most if saving(most) >= 0 else optimize.bisect(saving, 0, most, xtol=1e-13 * most)
    return production + amount * direction


def exchange(problem: Problem, production: Array, products: list[int]) -> Array:
    """Make the best move among these products, again and again, until none saves enough."""
    for _ in range(20_000):
        best = best_move(problem, production, products)
        if best is None:
            return production
        production = move(problem, production, *best)
    raise SolverError("The exchange algorithm did not stop in 20,000 moves. Use service.solve.")


def solve(problem: Problem) -> Plan:
    """The paper's three steps: the reference plan, each product alone, and all together.

    >>> from planlib import service
    >>> round(service.textbook.solve(service.paper.dip()).cost, -3)
    338000.0
    """
    _check(problem)
    production = reference_plan(problem)
    products = list(range(len(production)))
    for i in products:
        alone = np.zeros(production.shape)
        alone[i] = production[i]
        production[i] = exchange(problem, alone, [i])[i]
    production = exchange(problem, production, products)
    return Plan(production, expected_cost(problem, production))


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
