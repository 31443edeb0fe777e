"""The linear program of `formulation.py`, written straight into HiGHS as arrays."""

from typing import NamedTuple

import numpy as np

from planlib.core.errors import SolverError
from planlib.core.matrix import Matrix, Terms
from planlib.core.types import Array, Indices, Numbers
from planlib.robust._engine.tangents import (
    FIRST_TANGENTS,
    MAX_ROUNDS,
    TOLERANCE,
    UNCONVERGED,
    missing_tangents,
    spread_tangents,
    tangent,
)
from planlib.robust._engine.units import LEAST_SHARE, TINY_SHARE, class_shares, natural_units
from planlib.robust.model import AnyProblem, ClassProblem, by_period, stacked, top_utilization


class Solution(NamedTuple):
    """What a solver found, in the problem's units."""

    objective: float  # the cost, less any revenue
    flows: dict[str, Array]
    prices: tuple[Array, Array] | None  # of capacity and of demand


class Program:
    """One problem's linear program, in natural units of quantity and money."""

    def __init__(self, problem: AnyProblem) -> None:
        self.problem, self.stage, self.lp = problem, problem.stage, Matrix()
        self.unit, self.money = natural_units(problem)
        periods = len(problem.periods)
        self.rates = by_period(self.stage, periods)
        self.capacity = self.rates["capacity"] / self.unit
        self.tangents: list[tuple[Indices, Indices, Array]] = []  # rows, periods, capacity shares
        self._add_stage()
        if isinstance(problem, ClassProblem):
            self._add_stock(np.zeros(periods), np.zeros(periods), self._add_classes(problem))
        else:
            self._add_stock(problem.mean, problem.protection, [])
        if self.stage.congested:
            touching = spread_tangents(self.stage, FIRST_TANGENTS)
            t = np.flatnonzero(np.isfinite(self.capacity))
            self._add_tangents(np.repeat(t, len(touching)), np.tile(touching, len(t)))

    def _priced(self, cost: str, upper: Numbers = np.inf) -> Indices:
        return self.lp.columns(self.rates[cost] / self.money, upper=upper)

    def _with_start(self, start: float, columns: Indices) -> Indices:
        """The columns of periods 0 to T, where that of period 0 is fixed."""
        return np.append(self.lp.columns(np.zeros(1), start, start), columns)

    def _add_stage(self) -> None:
        r = self.r = self._priced("release_cost")
        q = self.q = self._priced("production_cost", top_utilization(self.stage) * self.capacity)
        w = self.w = self._with_start(self.stage.initial_wip / self.unit, self._priced("wip_cost"))
        self.lp.rows(0, [(1, w[1:]), (-1, w[:-1]), (-1, r), (1, q)], 0)
        self.lp.rows(-np.inf, [(self.stage.lead_time, q), (-0.5, w[:-1]), (-0.5, w[1:])], 0)

    def _add_stock(self, demand: Array, protection: Array, sales: Terms) -> None:
        """The worst stock cost is a constant, plus h and b for each unit off a safety stock."""
        h, b = self.rates["holding_cost"], self.rates["backlog_cost"]
        safety = protection * (b - h) / np.where(h + b > 0, h + b, 1)
        self.constant = float(h @ (safety + protection))
        over = self._with_start(
            self.stage.initial_inventory / self.unit, self._priced("holding_cost")
        )
        under = self._with_start(0, self._priced("backlog_cost"))
        change = [(1, over[:-1]), (-1, over[1:]), (-1, under[:-1]), (1, under[1:])]
        needed = (demand + np.diff(safety, prepend=0)) / self.unit
        self.balance = self.lp.rows(needed, [(1, self.q), *change, *sales], needed)

    def _add_classes(self, problem: ClassProblem) -> Terms:
        price, committed = stacked(problem, "price"), stacked(problem, "committed")
        limits = np.maximum(problem.limits, committed.cumsum(axis=1))  # they differ by rounding
        data = np.array([price, committed, problem.mean, limits])
        # HiGHS sees the classes sorted, so the order in which they were listed settles no tie.
        self.order = np.lexsort(np.hstack(list(data)).T)
        price, committed, mean, limits = data[:, self.order]
        # A tiny class gets a unit in which HiGHS sees both its quantities and its money.
        shares = class_shares(problem, least=LEAST_SHARE)[self.order, None]
        self.scale = scale = np.where((shares > 0) & (shares < TINY_SHARE), np.sqrt(shares), 1)
        unit = self.unit * scale
        a = self.a = self.lp.columns(-price * scale / self.money, committed / unit, mean / unit)
        bounds = np.insert(limits / unit, 0, 0, axis=1)
        total = self.total = self.lp.columns(np.zeros(bounds.shape), upper=bounds)
        self.lp.rows(0, [(1, total[:, 1:]), (-1, total[:, :-1]), (-1, a)], 0)
        return list(zip(-scale, a, strict=True))

    def _add_tangents(self, t: Indices, utilization: Array, slack: float = 0.0) -> None:
        share, slope = tangent(self.stage, utilization)
        scale = 1 / (1 - utilization)  # or HiGHS would drop a flat tangent's slope as zero
        half = -scale * slope / 2
        terms = [(scale, self.q[t]), (half, self.w[t]), (half, self.w[t + 1])]
        rows = self.lp.rows(-np.inf, terms, scale * (share * self.capacity[t] + slack))
        self.tangents.append((rows, t, scale * share))

    def _solve_on_curve(self, slack: float = 0.0) -> Array:
        """Solve, and add tangents (raised by `slack`) until the plan is on the curve."""
        for _ in range(MAX_ROUNDS):
            x = self.lp.solve() * self.unit
            allowed = (TOLERANCE / 3 + slack) * self.unit
            t, utilization = missing_tangents(self.stage, x[self.q], x[self.w], allowed)
            if not len(t):
                return x
            self._add_tangents(t, utilization, slack)
        raise SolverError(UNCONVERGED)

    def _prices(self) -> tuple[Array, Array]:
        """Capacity stands in the bound on production and in every tangent, so their duals add."""
        found = self.lp.highs.getSolution()
        duals = np.array(found.row_dual)
        gain = np.maximum(-np.array(found.col_dual)[self.q], 0) * top_utilization(self.stage)
        for rows, t, share in self.tangents:
            np.add.at(gain, t, -duals[rows] * share)
        return gain * self.money, duals[self.balance] * self.money

    def _even_rates(self, problem: ClassProblem) -> None:
        """Aim at the least sum of differences between rates, each weighted by both demands."""
        demand = problem.mean.sum(axis=1)[self.order]
        share, total = demand / (demand.sum() or 1), self.total[:, -1]
        i, j = np.triu_indices(len(share), 1)
        scale = self.scale[:, 0]
        terms = [(share[j] * scale[i], total[i]), (-share[i] * scale[j], total[j])]
        self.lp.distances(terms, np.ones(len(i)))

    def solve(self) -> Solution:
        """Find the optimum, then break its ties: first even rates, then steady WIP."""
        self._solve_on_curve()
        objective = self.lp.highs.getObjectiveValue() * self.unit * self.money + self.constant
        prices = self._prices()
        # Later tangents are raised a little, so that they cannot cut off the optimum in hand.
        if isinstance(self.problem, ClassProblem):
            self.lp.keep_optimal()
            self._even_rates(self.problem)
            self._solve_on_curve(slack=TOLERANCE / 3)
        self.lp.keep_optimal()
        self.lp.distances([(1, self.w[1:]), (-1, self.w[:-1])], np.ones(len(self.q)))
        x = self._solve_on_curve(slack=2 * TOLERANCE / 3)
        flows = {"releases": x[self.r], "production": x[self.q], "wip": x[self.w[1:]]}
        if isinstance(self.problem, ClassProblem):
            flows["accepted"] = (x[self.a] * self.scale)[np.argsort(self.order)]
        return Solution(objective, flows, prices)
