"""Many products on shared capacity, with service levels as costs (Rantala and Koivisto, 2005)."""

from planlib.core import moved
from planlib.service import paper, textbook
from planlib.service._engine.lp import add_cuts, linear_model
from planlib.service.model import Deviation, Problem, Source
from planlib.service.paper import variant
from planlib.service.plan import Plan
from planlib.service.simulate import Simulation, simulate
from planlib.service.solve import build_model, evaluate, reference_plan, solve

__getattr__ = moved.lookup(__name__)
__all__ = [
    "Deviation",
    "Plan",
    "Problem",
    "Simulation",
    "Source",
    "add_cuts",
    "build_model",
    "evaluate",
    "linear_model",
    "paper",
    "reference_plan",
    "simulate",
    "solve",
    "textbook",
    "variant",
]
