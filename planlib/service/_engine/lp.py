"""The model as a linear program in Pyomo, with tangents in place of the convex costs."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from planlib.core.errors import InfeasibleError, InputError, SolverError
from planlib.core.highs import Unchecked
from planlib.core.types import Array, Expression, Mask, Model, Numbers
from planlib.service._engine.costs import Expected
from planlib.service._engine.program import Duals, Program, Solution, positive

MAX_CELLS = 20_000
MAX_ROUNDS = 100
FEASIBILITY = 1e-9  # HiGHS would ignore a cut that is violated by less
OPTIONS = {"primal_feasibility_tolerance": FEASIBILITY, "dual_feasibility_tolerance": FEASIBILITY}
MONEY_UNIT = 0.01  # of a typical cost, so that FEASIBILITY is finer than any allowed tolerance
FIRST_TANGENTS = 4  # tuned: more make a larger model, and fewer take more rounds
CUT_SHARE = 1e-3  # tuned: a miss below this share of the largest waits for a later round
TIE_BREAK = 1e-4  # a discount on later capacity, too small to pay for more of it


def linear_model(p: Program, worth: Array | None = None) -> Model:
    """Production, supply and capacity, all counted from 0. Tangents are to be added to `m.cuts`."""
    resources, products, periods = map(range, p.usage.shape)
    sources = range(len(p.capacity))
    m = pyo.ConcreteModel()
    m.production = pyo.Var(products, periods, within=pyo.NonNegativeReals)
    m.supply = pyo.Var(products, periods)
    m.drawn = pyo.Var(sources, periods, bounds=lambda m, k, t: (0, p.capacity[k, t]))
    m.stock_cost = pyo.Var(products, periods)
    m.cuts = pyo.ConstraintList()

    @m.Constraint(products, periods)
    def balance(m: Model, i: int, t: int) -> Expression:
        before = m.supply[i, t - 1] if t else p.start[0, i]
        return m.supply[i, t] == before + m.production[i, t]

    @m.Constraint(resources, periods)
    def capacity(m: Model, e: int, t: int) -> Expression:
        load = sum(p.usage[e, i, t] * m.production[i, t] for i in products)
        return sum(m.drawn[k, t] for k in sources if p.resource[k] == e) - load >= 0

    making = sum(p.unit_cost[k, t] * m.drawn[k, t] for k, t in m.drawn)
    m.cost = pyo.Objective(expr=making + total_stock_cost(m, worth))
    add_targets(m, p)
    return m


def total_stock_cost(m: Model, worth: Array | None) -> Expression:
    """`worth` is the money that a unit of each product's `stock_cost` stands for; None means 1."""
    return sum(c if worth is None else worth[i] * c for (i, _), c in m.stock_cost.items())


def add_targets(m: Model, p: Program) -> None:
    products, periods = p.usage.shape[1:]
    last, floor = [m.supply[i, periods - 1] for i in range(products)], p.floor
    m.end = pyo.Constraint(
        range(products),
        rule=lambda m, i: (p.end[0, i] if p.exact else None, last[i], p.end[0, i]),
    )
    if p.weights is not None:
        m.total = pyo.Constraint(expr=sum(p.weights * last) == p.total[0])
    if floor is not None:
        m.floor = pyo.Constraint(
            m.supply.index_set(), rule=lambda m, i, t: m.supply[i, t] >= floor[0, i, t]
        )


def add_cuts(m: Model, intercept: Array, slope: Array, where: Mask | bool = True) -> None:
    """Add a cutting plane: keep the cost of each chosen supply level above a line."""
    for i, t, gradient in chosen_slopes(slope, where):
        m.cuts.add(m.stock_cost[i, t] - gradient * m.supply[i, t] >= intercept[i, t])


def chosen_slopes(slope: Array, where: Mask | bool) -> list[tuple[int, int, float]]:
    slope = np.where(np.abs(slope) > 1e-9, slope, 0.0)  # HiGHS warns of smaller ones
    chosen = np.argwhere(np.broadcast_to(where, slope.shape)).tolist()
    return [(i, t, slope[i, t]) for i, t in chosen]


def tangent(p: Program, supply: Array) -> tuple[Array, Array]:
    """The intercept and slope of the tangent to each cost at `supply`."""
    slope = p.stock.slope(supply)
    return p.stock.value(supply) - slope * supply, slope


def first_lines(p: Program, count: int) -> list[tuple[Array, Array]]:
    """Tangents spread over the range where each cost is curved."""
    stock, shares = p.stock, (np.arange(count) + 0.5) / count
    if isinstance(stock, Expected):
        points = [stock.law.ppf(0.5 - 0.5 * np.cos(np.pi * share)) for share in shares]
        asymptotes = [(-s * stock.law.mean, s) for s in (stock.holding, -stock.shortage)]
    else:
        points = [stock.targets + 2 * (2 * share - 1) ** 3 * p.size[:, None] for share in shares]
        asymptotes = []
    return asymptotes + [tangent(p, point) for point in [stock.least_at, *points]]


def check_size(p: Program) -> None:
    cells = p.usage[0].size
    if cells > MAX_CELLS:
        raise InputError(
            f"products × periods must be at most {MAX_CELLS:,} for the linear program; got "
            f"{cells:,}. The interior-point method takes far more."
        )


def _middle(scales: Array) -> float:
    """A unit in which the largest and the smallest are equally far from 1."""
    scales = positive(scales)
    return float(np.sqrt(scales.min() * scales.max()))


def _work(p: Program) -> Array:
    return np.array([_middle(loads) for loads in p.own_work])


def _rescaled(p: Program) -> tuple[Program, float]:
    """The constraints in units of typical quantities, since HiGHS's tolerances are absolute."""
    money, work = MONEY_UNIT * _middle(p.worth), _work(p)[p.resource, None]
    scaled = replace(
        p,
        start=p.start / p.size,
        end=p.end / p.size,
        floor=None if p.floor is None else p.floor / p.size[:, None],
        usage=p.usage * p.size[:, None] / _work(p)[:, None, None],
        capacity=p.capacity / work,
        unit_cost=p.unit_cost * work / money,
    )
    if p.weights is not None:
        whole = _middle(p.weights * p.size)
        scaled = replace(scaled, weights=p.weights * p.size / whole, total=p.total / whole)
    return scaled, money


def _values(variable: Expression, rows: int) -> Array:
    return np.reshape([entry.value or 0.0 for entry in variable.values()], (rows, -1))


def _solved(highs: Unchecked) -> Unchecked:
    """Solve a model that is known to have an optimum, afresh if the last basis leads nowhere."""
    for attempt in (highs, Unchecked(highs.model, **OPTIONS), Unchecked(highs.model)):
        with suppress(InfeasibleError, SolverError):
            attempt.solve()
            return attempt
    raise SolverError("HiGHS could not solve the linear program; its numbers lie too far apart.")


def solve_lp(p: Program, tolerance: float) -> Solution:
    """Kelley's method: solve, add a tangent wherever the cost was too low, and solve again."""
    check_size(p)
    scaled, money = _rescaled(p)
    size, own = p.size[:, None], MONEY_UNIT * p.worth[:, None]  # each product has its own money too
    m = linear_model(scaled, own[:, 0] / money)
    highs, added, enough = Unchecked(m, **OPTIONS), [], None
    lines, where = first_lines(p, FIRST_TANGENTS), np.ones(p.usage.shape[1:], dtype=bool)
    for rounds in range(1, MAX_ROUNDS + 1):
        for intercept, slope in lines:
            add_cuts(m, intercept / own, slope * size / own, where)
            added.append([np.flatnonzero(where), intercept[where], slope[where]])
        highs = _solved(highs)
        production = np.maximum(_values(m.production, len(size)), 0)[None] * size
        duals = _read_duals(p, m, highs.duals(), money, np.hstack(added))
        found = Solution(production, duals, p.bound(duals), rounds)
        proved, passable = p.proves(found, tolerance)
        if proved[0]:
            return found
        enough = found if passable[0] else enough
        supply = p.supply(production)[0]
        missed = p.stock.value(supply) / own - _values(m.stock_cost, len(size))
        lines, where = [tangent(p, supply)], missed > max(CUT_SHARE * missed.max(), FEASIBILITY)
        if not where.any():
            break
    if enough is None:
        raise SolverError(
            f"The linear program proved no plan to within {tolerance:g}. A larger tolerance may "
            "succeed, or planning products of very different sizes apart."
        )
    return enough


def _read_duals(
    p: Program, m: Model, duals: dict[Expression, float], money: float, cuts: Array
) -> Duals:
    def of(constraint: Expression) -> Array:
        return np.array([duals.get(row, 0.0) for row in constraint.values()])

    # The duals of one level's cuts add up to 1, and so mix its tangents into one line.
    shape, cell, shares = (1, *p.usage.shape[1:]), cuts[0].astype(int), np.maximum(of(m.cuts), 0)
    shares /= np.bincount(cell, shares)[cell]
    mixed: Numbers = (np.bincount(cell, shares * part).reshape(shape) for part in cuts[1:])
    intercept, slope = mixed
    if p.floor is not None:
        floor_price = np.maximum(of(m.floor), 0).reshape(shape) * money / p.size[:, None]
        intercept, slope = intercept + floor_price * p.floor, slope - floor_price
    prices = of(m.capacity).reshape(1, len(p.work), -1) * money / _work(p)[:, None]
    end_price = np.zeros(1)
    if p.weights is not None:
        end_price = of(m.total) * money / _middle(p.weights * p.size)
    return Duals(intercept, slope, prices, end_price)


def most_made(p: Program, weights: Array) -> float:
    """The largest weighted production that the capacity and `p.end` allow."""
    check_size(p)
    m, worth = linear_model(_rescaled(p)[0]), weights * p.size
    m.cost.expr = -sum(worth[i] / _middle(worth) * m.production[i, t] for i, t in m.production)
    return -Unchecked(m, **OPTIONS).solve() * _middle(worth)


def least_extra_capacity(p: Program) -> Array:
    """The least extra capacity, by resource and period, with which the floors can be met."""
    check_size(p)
    scaled, (resources, _, periods) = _rescaled(p)[0], p.usage.shape
    later_is_cheaper = np.tile(1 - TIE_BREAK * np.arange(periods) / periods, (resources, 1))
    helped = replace(
        scaled,
        resource=np.append(p.resource, np.arange(resources)),
        capacity=np.vstack([scaled.capacity, np.full((resources, periods), np.inf)]),
        unit_cost=np.vstack([0 * p.unit_cost, later_is_cheaper]),
    )
    m = linear_model(helped)
    m.stock_cost.fix(0)
    Unchecked(m, **OPTIONS).solve()
    return _values(m.drawn, len(helped.capacity))[-resources:] * _work(p)[:, None]
