"""Checks for the exercises of chapter 1."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from planlib import budget
from planlib.book.exercises import Exercise
from planlib.budget import Order, Plant, Problem
from planlib.core.types import Distribution

PLANTS = budget.paper.fixed_orders().plants
GIVEN = [150, 300, 400]
ERRATIC = [Plant(100, 200, 100, 200, 2), Plant(10, 400, 10, 100, 5)]
NOT_SWAPPED = "That is the old cost. Solve inside the `with swapped` block."


def _plan(*orders: tuple[float, Distribution, float]) -> budget.Plan:
    return budget.solve(Problem(PLANTS, [Order(*order) for order in orders]))


def _first_probability(variance_share: float = 0.25, demand_sd: float = 20) -> float:
    plan = budget.evaluate(budget.paper.normal_orders(), GIVEN)
    return stats.norm.cdf(plan.mean / 2, 200, np.sqrt(variance_share * plan.sd**2 + demand_sd**2))


def _skewed(demand: Distribution) -> float:
    return _plan((100, demand, 0.99)).cost


def _three_orders(confidence: float, horizon: float = 90) -> float:
    orders = [(due, stats.norm(130, 20), confidence) for due in (30, 60, 90)]
    return _plan(*orders, (horizon, 0, confidence)).cost  # an empty order sets the horizon


def _steadier(plant: int, factor: float) -> float:
    problem, plants = budget.paper.normal_orders(), list(PLANTS)
    plants[plant] = replace(plants[plant], normal_sd=factor * plants[plant].normal_sd)
    return budget.solve(problem).cost - budget.solve(replace(problem, plants=plants)).cost


def _with_factor(factor: Callable[[float], float]) -> float:
    """The cost of the fixed orders when each safety stock is `factor(confidence)` sds."""
    orders = budget.paper.fixed_orders().orders
    return _plan(*((o.due, o.demand, stats.norm.cdf(factor(o.confidence))) for o in orders)).cost


def _cvar(confidence: float) -> float:
    return stats.truncnorm.mean(stats.norm.ppf(confidence), np.inf)


def _correlated(own: float, shared: float) -> float:
    """The cost when V is `own` times the sum of squares plus `shared` times the squared sum.

    Plant 2 is at crash and order 1 binds, so plant 1's budget fixes plant 3's.
    """
    fleet = budget.paper.fixed_orders().fleet

    def surplus(third: float, first: float) -> float:
        outputs = fleet.outputs(np.array([first, fleet.high[1], third]))
        sds = fleet.variation * outputs
        sd = np.sqrt(own * sds @ sds + shared * sds.sum() ** 2)
        return outputs.sum() - stats.norm.ppf(0.999) * sd - 400

    def cost(first: float) -> float:
        return first + fleet.high[1] + optimize.brentq(surplus, 0, 1000, args=(first,))

    return optimize.minimize_scalar(cost, bounds=(fleet.low[0], fleet.high[0])).fun


EXERCISES = {
    "1.1": Exercise(
        answer=_first_probability,
        tolerance=6e-5,
        hint="Find the mean and variance of total output, then of half that output minus demand.",
        mistakes={
            "Halving the output divides its variance by four.": lambda: _first_probability(0.5),
            "The order is random too: add its variance.": lambda: _first_probability(demand_sd=0),
        },
    ),
    "1.3": Exercise(
        answer=lambda: [_steadier(plant, 0.75) for plant in range(3)],
        tolerance=0.06,
        hint="Solve again with one plant changed at a time, and subtract from the original cost.",
        mistakes={
            "Cut the standard deviation by a quarter, not to a quarter.": lambda: [
                _steadier(plant, 0.25) for plant in range(3)
            ],
        },
    ),
    "1.4": Exercise(
        answer=lambda: budget.solve(Problem(ERRATIC, [Order(1, 190, 0.999)])).cost,
        tolerance=0.006,
        hint="Try small budgets for the second plant, so that the first makes most of the output.",
        mistakes={
            "That is the cost of full crash, which misses the target.": lambda: sum(
                plant.crash_budget for plant in ERRATIC
            ),
        },
    ),
    "1.6": Exercise(
        answer=lambda: _skewed(stats.gamma(16, scale=20)),
        tolerance=0.06,
        hint="A gamma distribution has mean shape × scale and variance shape × scale².",
        mistakes={
            "That is the cost for normal demand.": lambda: _skewed(stats.norm(320, 80)),
        },
    ),
    "1.7": Exercise(
        answer=lambda: _three_orders(1 - 0.05 / 3),
        tolerance=0.06,
        hint="Share the risk of 0.05 equally among the orders, and solve.",
        mistakes={
            "That gives 95% for each order, not for all.": lambda: _three_orders(0.95),
            "The horizon ends with the last order, on day 90.": lambda: _three_orders(
                1 - 0.05 / 3, horizon=100
            ),
            "The orders are not independent: add their risks.": lambda: _three_orders(
                0.95 ** (1 / 3)
            ),
        },
    ),
    "1.10": Exercise(
        answer=lambda: _with_factor(_cvar),
        tolerance=0.06,
        hint="Only z changes: it becomes the normal density at z, divided by 1 minus the target.",
        mistakes={
            NOT_SWAPPED: lambda: _with_factor(stats.norm.ppf),
            "Divide by the risk, not by the service target.": lambda: _with_factor(
                lambda level: stats.norm.pdf(stats.norm.ppf(level)) / level
            ),
        },
    ),
    "1.11": Exercise(
        answer=lambda: _correlated(0.9, 0.1),
        tolerance=0.06,
        hint="Add 0.1 times the product of the two standard deviations for each ordered pair.",
        mistakes={
            NOT_SWAPPED: lambda: _correlated(1, 0),
            "The squared sum contains each plant's own variance too.": lambda: _correlated(1, 0.1),
            "Each pair of plants counts twice in the variance.": lambda: _correlated(0.95, 0.05),
        },
    ),
}
