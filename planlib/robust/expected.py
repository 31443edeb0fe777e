"""The yardstick for a robust plan: the best fixed plan when the law of demand is known."""

import numpy as np
import pyomo.environ as pyo
from scipy import special

from planlib.core import checks
from planlib.core.laws import standard_density
from planlib.robust._engine.formulation import build_model
from planlib.robust.model import Problem
from planlib.robust.plan import Plan
from planlib.robust.solve import solve_scaled


def best_fixed_plan(problem: Problem) -> Plan:
    """The plan with the least expected cost for independent normal demand, if never revised.

    The expected stock cost takes the place of the worst one, as tangents 0.05 standard deviations
    apart. So the plan's `cost` is a lower bound on the expected cost of every fixed plan, and for
    each period it misses this plan's own by at most 0.00013 (h + b) times the standard deviation
    of cumulative demand. The variability and the budget factor play no part.
    """
    return solve_scaled(checks.instance("problem", problem, Problem), _expected_cost_model)


def _expected_cost_model(problem: Problem) -> pyo.ConcreteModel:
    m = build_model(problem, tangents=8)
    m.low_demand.deactivate()
    m.high_demand.deactivate()
    spread = np.sqrt(np.cumsum(problem.sd**2))
    scores = np.append(np.linspace(-3.5, 3.5, 141), [-40, 40])
    below, density = special.ndtr(scores), standard_density(scores)

    @m.Constraint(m.T, range(len(scores)))
    def expected_stock_cost(m: pyo.ConcreteModel, t: int, k: int) -> object:
        h, b = m.holding_cost[t], m.backlog_cost[t]
        return m.H[t] >= ((h + b) * below[k] - b) * m.I[t] + (h + b) * spread[t - 1] * density[k]

    return m
