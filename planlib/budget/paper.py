"""The examples of Laslo, Gurevich and Keren (2010), what they print, and variants for students."""

import numpy as np
from scipy import stats

from planlib.budget._engine.promises import Promises
from planlib.budget.conditions import crash_test, monotonicity
from planlib.budget.model import Order, Plant, Problem
from planlib.budget.solve import solve
from planlib.core.inputs.seeds import seed_of
from planlib.core.output.claims import Claim
from planlib.core.types import Distribution

__all__ = ["claims", "fixed_orders", "normal_orders", "uniform_orders"]


def _example(first: Distribution, second: Distribution) -> Problem:
    plants = [
        Plant(normal_output=25, crash_output=220, normal_budget=75, crash_budget=250, normal_sd=8),
        Plant(normal_output=50, crash_output=250, normal_budget=100, crash_budget=350, normal_sd=2),
        Plant(normal_output=50, crash_output=200, normal_budget=25, crash_budget=450, normal_sd=5),
    ]
    orders = [
        Order(due=50, demand=first, confidence=0.999),
        Order(due=100, demand=second, confidence=0.975),
    ]
    return Problem(plants, orders)


def fixed_orders() -> Problem:
    """The first example: three plants, and orders of exactly 200 and 150."""
    return _example(200, 150)


def normal_orders() -> Problem:
    """The second example: the orders are normal, with standard deviations of 20 and 15."""
    return _example(stats.norm(200, 20), stats.norm(150, 15))


def uniform_orders() -> Problem:
    """The third example: the orders are uniform, from 170 to 230 and from 125 to 175."""
    return _example(stats.uniform(170, 60), stats.uniform(125, 50))


def claims() -> list[Claim]:
    """Every result that the paper prints, beside the computed value."""
    return [
        *_constants(),
        *_results("Fixed orders", fixed_orders(), [114.70, 350.00, 373.37], 838.07),
        *_results("Normal orders", normal_orders(), [204.42, 350.00, 450.00], 1004.42),
        *_results("Uniform orders", uniform_orders(), [148.98, 350.00, 450.00], 948.98),
    ]


def _constants() -> list[Claim]:
    problem = fixed_orders()
    fleet, z = problem.fleet, Promises.of(problem).z
    padded = "The paper adds a 0 to six significant digits, as in 41.17650. The six are compared."
    rows = []
    for name, printed, computed in (
        ("output per unit of budget", [1.11429, 0.80000, 0.35294], fleet.gain),
        ("intercept of output", [-58.5714, -30.0000, 41.1765], fleet.outputs(np.zeros(3))),
        ("mean over standard deviation", [3.12500, 25.00000, 10.00000], 1 / fleet.variation),
    ):
        for i in range(3):
            unit, note = (1e-4, padded) if name.startswith("intercept") else (1e-5, "")
            rows.append(Claim(f"Plant {i + 1}: {name}", printed[i], unit, float(computed[i]), note))
    label = "The paper labels it 0.05, but prints the quantile for the order's risk of 0.025."
    four_sds = "Plant 1 violates this assumption: 25 − 4 × 8 < 0. So the risk is overstated."
    positive = float(np.all(4 * fleet.variation < 1))
    return [
        *rows,
        Claim("Order 1: normal quantile", -3.09023, 1e-5, float(-z[0])),
        Claim("Order 2: normal quantile", -1.95996, 1e-5, float(-z[1]), label),
        Claim("All plants: mean output exceeds four standard deviations", 1, 1, positive, four_sds),
    ]


def _results(name: str, problem: Problem, budgets: list[float], total: float) -> list[Claim]:
    best = solve(problem, step=0.01)
    rows = [
        Claim(f"{name}: budget of plant {i + 1}", budgets[i], 0.01, float(best.budgets[i]))
        for i in range(3)
    ]
    rows.append(Claim(f"{name}: total budget", total, 0.01, best.cost))
    if Promises.of(problem).normal:
        # If every plant varies, a mix of two optima would have positive slack: see chapter 1.
        unique = np.all(problem.fleet.variation > 0)
        tie = "True for continuous budgets. In whole cents, other plans have the same cost."
        for statement, holds, note in (
            ("condition (9) holds", monotonicity(problem).holds.all(), ""),
            ("condition (10) holds", crash_test(problem).holds.all(), ""),
            ("the optimum is unique", unique, tie),
        ):
            rows.append(Claim(f"{name}: {statement}", 1, 1, float(holds), note))
    return rows


def variant(seed: int | str) -> Problem:
    """A feasible problem like the paper's second example, with new numbers for each seed or id."""
    rng = np.random.default_rng(seed_of(seed))

    def near(value: float) -> int:
        return 5 * round(value * rng.uniform(0.8, 1.2) / 5)

    plants = [
        Plant(
            normal_output=near(plant.normal_output),
            crash_output=near(plant.crash_output),
            normal_budget=near(plant.normal_budget),
            crash_budget=near(plant.crash_budget),
            normal_sd=plant.normal_sd + rng.integers(-1, 2),
        )
        for plant in fixed_orders().plants
    ]
    first, second, sd = near(190), near(150), int(rng.integers(10, 21))
    confidences = rng.choice([0.99, 0.995, 0.999]), rng.choice([0.9, 0.95, 0.975])
    while True:
        orders = [
            Order(due=50, demand=stats.norm(first, sd), confidence=confidences[0]),
            Order(due=100, demand=stats.norm(second, sd), confidence=confidences[1]),
        ]
        problem = Problem(plants, orders)
        if crash_test(problem).holds.all():
            return problem
        first -= 10
