"""The convex program that every method solves, with its cost and its dual bound.

A program holds one problem for several starting stocks, since re-planning solves one for each
simulated run. Arrays that depend on the stock have the runs as their first axis.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planlib.core.types import Array, Indices, Mask, Numbers
from planlib.service._engine.costs import Deviating, Expected, StockCost
from planlib.service._engine.inputs import by_product
from planlib.service.model import Problem, usage_of

SLACK = 1e-9  # the share of a typical quantity by which rounding may break a constraint
FULL_PRECISION = 1e-15  # of a typical cost: a few units in a float's last place
MAX_SPAN = 1e5  # a load's scale over its smallest part, of which SLACK is then 0.01%
LEAST_SCALE = 1e-4  # of the whole load, of which SLACK is then 1e-13: still above rounding


class Duals(NamedTuple):
    """What a lower bound is made from."""

    intercept: Array  # with `slope`, a line under the cost of each allowed supply level
    slope: Array
    prices: Array  # of capacity, runs × resources × periods
    end_price: Array  # of the weighted sum of last supply levels


class Solution(NamedTuple):
    """A method's production, and its proof."""

    production: Array
    duals: Duals
    bound: Array
    iterations: int


@dataclass(frozen=True)
class Program:
    """Minimise the cost of supply levels and of capacity, with production that is not negative."""

    stock: StockCost
    targets: Array  # products × periods
    terminal: str
    hard: bool
    start: Array  # runs × products
    usage: Array  # resources × products × periods
    resource: Indices  # the number of each source's resource
    unit_cost: Array  # sources × periods
    capacity: Array  # likewise, infinite for an unlimited source
    end: Array  # the last supply levels are at most this; at first, where it never pays to pass
    exact: bool = False  # and must equal it
    floor: Array | None = None  # all supply levels are at least this
    weights: Array | None = None  # the last supply levels, weighted so, add up to `total`
    total: Numbers = None

    @classmethod
    def of(cls, problem: Problem) -> "Program":
        """The problem as arrays. `ending.formulate` adds terminal constraint and hard targets."""
        stock: StockCost = Expected(problem.cumulative, problem.holding_cost, problem.backlog_cost)
        if problem.deviation is not None:
            weight = by_product(problem, "weight", problem.deviation.weight)
            stock = Deviating(problem.deviation, weight, problem.targets)
        sources, names = problem.sources, problem.resources
        start, ones = problem.initial_inventory[None], np.ones(problem.shape[1])
        return cls(
            stock,
            problem.targets,
            problem.terminal,
            problem.hard,
            start,
            np.array([usage_of(problem, e) for e in names]),
            np.array([names.index(source.resource) for source in sources]),
            np.array([source.unit_cost * ones for source in sources]),
            np.array([(np.inf if s.capacity is None else s.capacity) * ones for s in sources]),
            end=np.maximum(start, stock.least_at.max(axis=1)),
        )

    def from_stocks(self, start: Array) -> "Program":
        """A program from `of` with a run for each row of starting stocks."""
        return replace(self, start=start, end=np.maximum(start, self.stock.least_at.max(axis=1)))

    @cached_property
    def size(self) -> Array:
        """A typical period's quantity of each product. Tolerances are shares of it."""
        reach = np.maximum(np.abs(self.stock.least_at).max(axis=1), np.abs(self.start).max(0))
        return positive(np.maximum(reach, self.stock.reach) / self.usage.shape[2])

    @cached_property
    def work(self) -> Array:
        """A typical period's load on each resource."""
        return positive(self.usage.mean(axis=2) @ self.size)

    @cached_property
    def price(self) -> Array:
        """A typical cost of a unit of each product. A prohibitive source does not inflate it."""
        paid = self.unit_cost[..., None] * self.usage.mean(axis=2)[self.resource, None]
        making = paid.min(axis=(0, 1), where=paid > 0, initial=np.inf)
        making = np.where(np.isfinite(making), making, 0)
        worth = (making + self.stock.steepness(self.size[:, None]).mean(axis=1)) * self.size
        return positive(worth) / self.size

    @cached_property
    def worth(self) -> Array:
        """What a typical period's quantity of each product costs."""
        return self.price * self.size

    @cached_property
    def own_work(self) -> Array:
        """A typical period's load of each product, resources × products."""
        return self.usage.mean(axis=2) * self.size

    @cached_property
    def load_scale(self) -> Array:
        """The load of which rounding is a share, by resource and period."""
        return _scale(self.own_work[:, None], self.available)

    @cached_property
    def available(self) -> Array:
        """All the capacity of each resource in each period."""
        return np.array([self.capacity[self.resource == e].sum(0) for e in range(len(self.usage))])

    @cached_property
    def merit_order(self) -> tuple[Array, Array]:
        """The loads at which each source starts and ends. The most expensive one never ends."""
        begins, ends = np.zeros((2, *self.capacity.shape))
        periods = np.arange(self.capacity.shape[1])
        for e in range(len(self.usage)):
            own = np.flatnonzero(self.resource == e)
            order = own[np.argsort(self.unit_cost[own], axis=0, kind="stable")]
            edges = np.cumsum(self.capacity[order[:-1], periods], axis=0)
            begins[order[1:], periods] = ends[order[:-1], periods] = edges
            ends[order[-1], periods] = np.inf
        return begins, ends

    def supply(self, production: Array) -> Array:
        return self.start[..., None] + np.cumsum(production, axis=-1)

    def load(self, production: Array) -> Array:
        return np.einsum("eit,...it->...et", self.usage, production)

    def drawn(self, production: Array) -> Array:
        """The capacity taken from each source, the cheapest first."""
        begins, ends = self.merit_order
        load = self.load(production)[..., self.resource, :]
        return np.minimum(load, ends) - np.minimum(load, begins)

    def cost(self, production: Array) -> Array:
        making = (self.unit_cost * self.drawn(production)).sum(axis=(-2, -1))
        return making + self.stock.value(self.supply(production)).sum(axis=(-2, -1))

    def allows(self, production: Array) -> Mask:
        """For each run, whether the production meets every constraint."""
        supply = self.supply(production)
        beyond = (supply[..., -1] - self.end) / self.size
        excess = [
            (self.load(production) - self.available) / self.load_scale,
            np.abs(beyond) if self.exact else beyond,
        ]
        if self.floor is not None:
            excess.append((self.floor - supply) / self.size[:, None])
        if self.weights is not None:
            missed = supply[..., -1] @ self.weights - self.total
            excess.append(np.abs(missed) / _scale(self.size * self.weights))
        return np.max([e.reshape(len(supply), -1).max(axis=1) for e in excess], axis=0) <= SLACK

    def proves(self, found: Solution, tolerance: float) -> tuple[Mask, Mask]:
        """For each run, whether the solution is allowed and within `tolerance` of its bound.

        That must hold for each product alone too. The second answer lets a gap pass that is
        rounding beside a typical period's cost, as it must where the optimum is 0.
        """
        value = self.stock.value(self.supply(found.production))
        cost = (self.unit_cost * self.drawn(found.production)).sum(axis=(1, 2)) + value.sum((1, 2))
        excess = (cost - found.bound - tolerance * np.abs(cost)) / self.worth.sum()
        passes = excess <= SLACK
        if passes.any():
            own_cost, own_gap = self._by_product(found.production, found.duals, value)
            passes &= np.all(own_gap <= tolerance * np.maximum(own_cost, self.worth), axis=1)
            passes &= self.allows(found.production)
        return passes & (excess <= FULL_PRECISION), passes

    def _by_product(self, production: Array, duals: Duals, value: Array) -> tuple[Array, Array]:
        """Each product's cost with capacity at its price, and its part of the gap to the bound."""
        prices, margins = self.valid_prices(duals.prices), self.margins(duals)
        cheapest = margins.min(axis=-1) if self.exact else np.minimum(margins.min(axis=-1), 0)
        above_line = value - duals.intercept - duals.slope * self.supply(production)
        gap = (above_line + margins * production).sum(axis=-1) - cheapest * (self.end - self.start)
        # A wrong price misleads a product in proportion to its part of the load or the capacity.
        drawn, excess = self.drawn(production), prices[:, self.resource] - self.unit_cost
        load = self.load(production)[:, self.resource]
        too_low = np.maximum(-excess, 0) * drawn / np.where(load > 0, load, 1)
        too_high = np.maximum(excess, 0) * (1 - drawn / np.maximum(self.capacity, 1e-300))
        loads = self.usage * production[:, None]
        gap += np.einsum("rkit,rkt->ri", loads[:, self.resource], too_low)
        spare = np.minimum(self.own_work[self.resource, :, None], self.capacity[:, None])
        gap += np.einsum("kit,rkt->ri", spare, too_high) / self.usage.shape[2]
        return np.abs(value).sum(axis=-1) + np.einsum("reit,ret->ri", loads, prices), gap

    @cached_property
    def price_cap(self) -> Array:
        """By resource and period, the least that a source asks which no plan can use up."""
        most = np.einsum("eit,i->et", self.usage, (self.end - self.start).max(axis=0))
        asked = np.where(self.capacity > 2 * most[self.resource], self.unit_cost, np.inf)
        return np.array([asked[self.resource == e].min(axis=0) for e in range(len(most))])

    def valid_prices(self, prices: Array) -> Array:
        """Capacity is worth at least nothing, and at most what an ample source asks."""
        return np.clip(prices, 0, self.price_cap)

    def margins(self, duals: Duals) -> Array:
        """What one more unit of a product in a period costs at these duals."""
        later = np.cumsum(duals.slope[..., ::-1], axis=-1)[..., ::-1]
        margins = later + np.einsum("eit,ret->rit", self.usage, self.valid_prices(duals.prices))
        if self.weights is not None:
            margins -= np.outer(duals.end_price, self.weights)[..., None]
        return margins

    def bound(self, duals: Duals) -> Array:
        """A cost that no plan can beat, however poor the duals are.

        With capacity bought at a price and lines for costs, the products no longer interact, and
        each is best made in its one cheapest period.
        """
        cheapest = self.margins(duals).min(axis=-1)
        making = (cheapest if self.exact else np.minimum(cheapest, 0)) * (self.end - self.start)
        idle = (duals.intercept + duals.slope * self.start[..., None]).sum(axis=-1)
        rent = np.maximum(self.valid_prices(duals.prices)[:, self.resource] - self.unit_cost, 0)
        rent *= np.where(np.isinf(self.capacity), 0, self.capacity)
        bound = (idle + making).sum(axis=-1) - rent.sum(axis=(1, 2))
        if self.weights is not None:
            bound += duals.end_price * (self.total - self.start @ self.weights)
        return bound

    def run(self, r: int) -> "Program":
        """The program of one run alone."""
        own = {name: getattr(self, name) for name in ("start", "end", "floor", "total")}
        return replace(self, **{name: v[r : r + 1] for name, v in own.items() if v is not None})


def _scale(parts: Array, limit: Numbers = np.inf) -> Array:
    """The sum of the parts on the last axis, or less if its rounding would hide a small one."""
    whole = positive(parts.sum(axis=-1))
    least = parts.min(axis=-1, where=parts > 0, initial=np.inf)
    return np.minimum(whole, np.maximum(MAX_SPAN * least, LEAST_SCALE * np.minimum(limit, whole)))


def positive(scales: Array) -> Array:
    """Scales with each 0 replaced by the smallest of the others, or by 1."""
    return np.where(scales > 0, scales, scales[scales > 0].min() if np.any(scales > 0) else 1.0)
