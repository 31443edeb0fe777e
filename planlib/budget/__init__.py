"""Plant budgets under chance constraints, after Laslo, Gurevich and Keren (2010).

>>> from scipy import stats
>>> from planlib import budget
>>> plant = budget.Plant(
...     normal_output=100, crash_output=300, normal_budget=50, crash_budget=150, normal_sd=10
... )
>>> order = budget.Order(due=30, demand=stats.norm(150, 15), confidence=0.95)
>>> plan = budget.solve(budget.Problem(plants=[plant], orders=[order]))
>>> round(plan.cost, 2), plan.probabilities.round(4).tolist()
(94.9, [0.95])
"""

from planlib.budget import paper, textbook
from planlib.budget._engine.relaxation import best_response
from planlib.budget.conditions import crash_test, monotonicity
from planlib.budget.model import Order, Plant, Problem
from planlib.budget.paper import variant
from planlib.budget.simulate import Simulation, simulate
from planlib.budget.solve import Plan, best_confidence, evaluate, marginal_costs, solve
from planlib.core import moved

__getattr__ = moved.lookup(__name__)
__all__ = [
    "Order",
    "Plan",
    "Plant",
    "Problem",
    "Simulation",
    "best_confidence",
    "best_response",
    "crash_test",
    "evaluate",
    "marginal_costs",
    "monotonicity",
    "paper",
    "simulate",
    "solve",
    "textbook",
    "variant",
]
