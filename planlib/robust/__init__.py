"""Robust planning for a congested stage with several customer classes (Aouam)."""

from planlib.robust import paper
from planlib.robust._engine.formulation import build_model
from planlib.robust.expected import best_fixed_plan
from planlib.robust.model import ClassProblem, CustomerClass, Problem
from planlib.robust.paper import variant
from planlib.robust.plan import ClassPlan, Plan
from planlib.robust.queueing import simulate_queue
from planlib.robust.simulate import Simulation, simulate
from planlib.robust.solve import solve, solve_model
from planlib.robust.stage import Stage
from planlib.robust.uncertainty import violation_bound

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
    "variant",
    "violation_bound",
]
