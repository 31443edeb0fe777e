"""Robust planning for a congested stage with several customer classes (Aouam)."""

from planlib.core import moved
from planlib.robust import paper, textbook
from planlib.robust._engine.formulation import build_model
from planlib.robust.model import ClassProblem, CustomerClass, Problem, Stage
from planlib.robust.paper import variant
from planlib.robust.plan import ClassPlan, Plan
from planlib.robust.simulate import Simulation, simulate, simulate_queue, violation_bound
from planlib.robust.solve import best_fixed_plan, solve, solve_model

__getattr__ = moved.lookup(__name__)
__all__ = [
    "ClassPlan",
    "ClassProblem",
    "CustomerClass",
    "Plan",
    "Problem",
    "Simulation",
    "Stage",
    "best_fixed_plan",
    "build_model",
    "paper",
    "simulate",
    "simulate_queue",
    "solve",
    "solve_model",
    "textbook",
    "variant",
    "violation_bound",
]
