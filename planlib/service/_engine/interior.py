"""A primal-dual interior-point method, with Mehrotra's predictor and corrector.

Every inequality is a pair of a slack and a price, both positive, whose product is driven to 0.
The prices are the dual variables, and the mean product is the barrier parameter `mu`.
Arrays are periods × products (or sources, or resources) × runs: the transpose of the program's.
Where the last supply level is free, an extra period takes up what is left unmade.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from planlib.core.errors import InputError
from planlib.core.laws.kinds import EDGE, Normal, standard_density
from planlib.core.types import Array, Mask
from planlib.service._engine.costs import Expected
from planlib.service._engine.cuts import Cuts
from planlib.service._engine.program import SLACK, Duals, Program, Solution
from planlib.service._engine.riccati import Riccati
from planlib.service.model import critical_fractile

MAX_ITERATIONS = 150
ROOM = 0.1 * SLACK  # rounding that the method allows itself, well inside what a proof allows
CAPACITY_ROOM, NEED_ROOM = 1e-2 * SLACK, 1e-3 * SLACK  # more capacity is added than need
LEAST_COST = 1e-13  # of a typical price: h + b is a divisor, and may be 0
DIFFERENCE = 1e-5  # of a typical quantity: the usual step of a central difference, about eps^(1/3)
REGULARISATION = 1e-14  # of the diagonal: just above rounding
STALLED = 1e-12  # of the gap at which proofs begin: further steps would only move rounding
# The rest are tuned, and no theory gives their values. They set the number of steps, and a poor
# value can cost the proof, but none can make a proof false.
PROOF_MARGIN = 10  # proofs begin at this many times the tolerance
LEAST_START = 0.1  # of a typical quantity or slope: keeps the start away from 0
FIRST_MU, STOCK_MU = 0.3, 0.3  # of a typical cost; and of that, for stock and backlog
FEW_PRODUCTS, MU_POWER = 5, 0.4  # beyond so many products, the first mu grows by this power
SMALL_PRODUCT = 30  # a product worth less than the mean over this gets a smaller weight
SOURCE_POWER = 0.7  # a source's weight is this power of the number of products
FIRST_TAIL = 0.2  # the first quantile leaves this much in each tail, or less if costs are steep
MAX_HORIZONS = 10  # of demand: limits the first stock and backlog where their price is near 0
LEAST_PREDICTED = 1e-3  # of the gap: keeps the target for mu above 0
MU_PER_MISS = 0.003  # the least target for mu, as a share of the tangents' largest error
CORRECTOR = {False: 10, True: 2}  # without and with kinks: its weight per unit of affine step
TO_BOUNDARY = {False: 0.995, True: 0.9}  # likewise: the fraction to the boundary that a step goes
REFINEMENTS = 4  # the most passes over one set of Newton's equations
Pairs = dict[str, tuple[Array, Array]]


def has_kinks(p: Program) -> bool:
    """Whether some demand is random and has atoms, so that its quantiles are not smooth."""
    if not isinstance(p.stock, Expected):
        return False
    return bool(np.any(p.stock.law.has_atoms & (p.stock.law.sd > 0)))


def solve_interior(p: Program, tolerance: float, start_scale: float = 1.0) -> tuple[Solution, Mask]:
    """The solution, and for each run whether it has been proved.

    A larger `start_scale` starts further from the constraints, with higher prices.
    """
    with np.errstate(all="ignore"):  # a run that breaks down is simply never proved
        point, proved = Point(p, start_scale), np.zeros(len(p.start), dtype=bool)
        best = None
        for iteration in range(MAX_ITERATIONS + 1):
            # A proof costs as much as a step, so it is tried only when the gap looks small enough.
            gap, steepest = _gap(point.pairs), np.abs(point.slope).max(axis=0)
            scale = p.size @ (p.price[:, None] + steepest)
            near = PROOF_MARGIN * tolerance * p.usage.shape[2] * scale
            moving = gap > STALLED * near
            last = iteration == MAX_ITERATIONS or not np.any(moving & ~proved)
            if last or np.any(~proved & (gap < near)):
                found = point.solution(iteration)
                proved, passable = p.proves(found, tolerance)
                if best is None or passable.sum() >= best[1].sum():
                    best = found, passable
                if last or proved.all():
                    break
            try:
                point.advance(gap, moving & ~proved)
            except (np.linalg.LinAlgError, InputError):  # the latter: a quantile past a sum's grid
                break  # the point is half moved, so its bound would be false
        return best or (Point(p, start_scale).solution(0), proved)


def _gap(pairs: Pairs) -> Array:
    return np.sum([np.einsum("tir,tir->r", slack, price) for slack, price in pairs.values()], 0)


def _turned(values: Array) -> Array:
    return np.ascontiguousarray(values.T if values.ndim == 3 else values.T[..., None])


class Point:
    """The current slacks and prices, and the step to the next ones.

    An expected cost is held by quantiles where these are smooth, and otherwise by `cuts`.
    """

    def __init__(self, p: Program, start_scale: float) -> None:
        self.p, self.periods = p, p.usage.shape[2]
        # Where need or capacity leaves no room at all, rounding alone could make them infeasible.
        self.start, need = p.start.T, np.maximum(p.end - p.start, NEED_ROOM * p.size).T
        capacity = p.capacity + CAPACITY_ROOM * p.load_scale[p.resource]
        self.usage = np.ascontiguousarray(p.usage.transpose(2, 0, 1))
        self.owner = 1.0 * (p.resource == np.arange(len(p.usage))[:, None])  # resources × sources
        if not p.exact:
            self.usage = np.concatenate([self.usage, 0 * self.usage[:1]])
        self.given = np.zeros((*self.usage.shape[:2], len(p.start)))
        if p.weights is not None:  # what is left unmade loads a resource of a given size
            self.usage[-1, 0], self.given[-1, 0] = p.weights, p.end @ p.weights - p.total
        ample = 2 * (self.usage[: self.periods] @ need + p.work[:, None])
        self.capacity = np.minimum(_turned(capacity), ample[:, p.resource])
        self.unit_cost = _turned(p.unit_cost)
        self.rounding = ROOM * p.load_scale.min(axis=1, keepdims=True)
        self._begin(need, start_scale)

    def _begin(self, need: Array, start_scale: float) -> None:
        """Start from level production, with all products of slack and price about equal."""
        p, size = self.p, self.p.size[:, None]
        made = need if p.weights is None else np.minimum(need, self.periods * size)
        level = np.maximum(made / self.periods, LEAST_START * size)
        q = np.repeat(level[None], len(self.usage), axis=0)
        if not p.exact:
            q[-1] = np.maximum(need - made, size)
        self.unmade = need - q.sum(axis=0)
        self.supply = self.start + np.cumsum(q[: self.periods], axis=0)
        cost = np.median(p.unit_cost, axis=1) @ p.work[p.resource] / len(p.resource)
        steep = np.mean(np.abs(p.stock.slope(p.stock.least_at - size)) * size)
        typical = max(cost / len(size), np.mean(p.price * p.size), LEAST_START * steep)
        # Prices fall far faster than they rise, so start them high. They must be highest where a
        # total is imposed, since small differences between products then decide which are made.
        growth = max(len(size) / FEW_PRODUCTS, 1) ** MU_POWER
        start_scale *= growth * (1 if p.weights is None else len(size))
        mu = FIRST_MU * start_scale * typical
        # A small product's pairs count for less, so that its gap closes as fast for its size.
        own = np.minimum(SMALL_PRODUCT * p.worth / p.worth.mean(), 1)
        self.mu = mu * own[:, None]
        drawn = np.broadcast_to(p.work[p.resource, None], self.capacity.shape) / 2
        spare = np.maximum(self.capacity - drawn, drawn)
        self.prices = np.zeros(self.given.shape)
        slacks = {"made": q, "drawn": drawn, "spare": spare}
        if p.floor is not None:
            self.floor = p.floor.T - ROOM * size  # leaves room where floor and end meet
            slacks["floor"] = np.maximum(self.supply - self.floor, size)
        # A source serves all products, and counting its pairs for more saves a third of the steps.
        # Its price must be as exact as its smallest user needs.
        least = np.where(p.own_work > 0, own, 1).min(axis=1)[p.resource, None]
        shared = dict.fromkeys(("drawn", "spare"), len(size) ** SOURCE_POWER * least)
        names = *slacks, "stock", "backlog", "cuts"
        self.weight = {name: shared.get(name, own[:, None]) for name in names}
        self.pairs = {k: (s, self.weight[k] * mu / s) for k, s in slacks.items()}
        self.cuts = None
        if isinstance(p.stock, Expected) and has_kinks(p):
            self.cuts = Cuts(p.stock, self.supply, self.mu)
            self.pairs["cuts"] = self.cuts.first
        elif isinstance(p.stock, Expected):
            self._begin_stock(p.stock)
        self._measure()

    def _begin_stock(self, stock: Expected) -> None:
        """Split supply into a quantile of demand, plus stock, minus backlog.

        The slope of the cost lies between -b and h. Its distances from these ends are the prices
        of backlog and stock, and they say which quantile. Certain demand is no special case.
        """
        both = np.maximum(stock.holding + stock.shortage, LEAST_COST * self.p.price[:, None])
        self.both, self.shortage = _turned(both), _turned(stock.shortage)
        self.holding = self.both - self.shortage
        self.mean, self.sd = _turned(stock.law.mean), _turned(stock.law.sd)
        share = _turned(critical_fractile(stock.holding, stock.shortage))
        edge = np.minimum(FIRST_TAIL, FIRST_TAIL * self.p.price[:, None] / self.both)
        share = np.clip(share, edge, 1 - edge) + 0 * self.supply
        off = self.supply - _turned(stock.law.ppf(share.T))
        most = MAX_HORIZONS * self.periods * self.p.size[:, None]
        for name, side, price in (("stock", off, 1 - share), ("backlog", -off, share)):
            price = price * self.both
            room = np.minimum(self.mu * STOCK_MU / price, most)
            self.pairs[name] = (np.maximum(side, 0) + room, price)

    def _measure(self) -> None:
        """Find the slope and curvature of each cost at the new point."""
        stock, supply = self.p.stock, self.supply
        if self.cuts:
            self.slope, self.curvature = self.cuts.measure(self.pairs["cuts"], supply)
            return
        if not isinstance(stock, Expected):
            step = DIFFERENCE * self.p.size[:, None]
            self.slope = stock.slope(supply.T).T
            rise = stock.slope(supply.T + step) - stock.slope(supply.T - step)
            self.curvature = np.maximum(rise / (2 * step), 0).T
            return
        (held, to_top), (owed, to_bottom) = self.pairs["stock"], self.pairs["backlog"]
        self.slope = np.where(to_top < to_bottom, self.holding - to_top, to_bottom - self.shortage)
        if isinstance(stock.law, Normal):
            z = special.ndtri(np.minimum(to_top, to_bottom) / self.both)
            self.density = standard_density(z)
            self.quantile = self.mean + self.sd * np.copysign(z, to_bottom - to_top)
            quantile_slope = self.sd / (self.density * self.both)
        else:
            share = np.nan_to_num(to_bottom / self.both).T
            self.quantile = stock.law.ppf(np.clip(share, EDGE, 1 - EDGE)).T
            density = stock.law.pdf(self.quantile.T).T
            self.inside = (np.abs(share - 0.5) < 0.5 - EDGE).T
            quantile_slope = np.where(self.inside & (density > 0), 1 / (density * self.both), 0)
        self.curvature = 1 / (quantile_slope + held / to_top + owed / to_bottom)

    def solution(self, iterations: int) -> Solution:
        duals = self.duals()
        return Solution(self.production(), duals, self.p.bound(duals), iterations)

    def production(self) -> Array:
        """The current plan, with what rounding left beyond a floor or an end taken back."""
        p = self.p
        supply = np.clip(
            p.supply(self.pairs["made"][0][: self.periods].T), p.floor, p.end[..., None]
        )
        if p.exact:
            supply[..., -1] = p.end
        closed = np.any((p.available[:, None] == 0) & (p.usage > 0), axis=0)
        # What rounding put into a period with no capacity is made one period earlier.
        for t in np.flatnonzero(closed[:, 1:].any(axis=0))[::-1]:
            supply[:, closed[:, t + 1], t] = supply[:, closed[:, t + 1], t + 1]
        return np.where(closed, 0.0, np.diff(supply, prepend=p.start[..., None]))

    def duals(self) -> Duals:
        """Tangents at the current quantiles, and the current prices."""
        stock, slope = self.p.stock, self.slope.T
        if self.cuts:
            intercept, slope = self.cuts.line(self.pairs["cuts"])
        elif not isinstance(stock, Expected):
            intercept = stock.value(self.supply.T) - slope * self.supply.T
        else:
            both = stock.holding + stock.shortage
            slope = np.clip(slope, -stock.shortage, stock.holding)
            if isinstance(stock.law, Normal):
                at_mean = both * (self.sd * self.density).T
            else:
                point = self.quantile.T
                at_mean = self.inside.T * (stock.value(point) + slope * (stock.law.mean - point))
            intercept = at_mean - slope * stock.law.mean
        if self.p.floor is not None:
            floor_price = self.pairs["floor"][1].T
            intercept, slope = intercept + floor_price * self.p.floor, slope - floor_price
        return Duals(intercept, slope, self.prices[: self.periods].T, self.prices[-1, 0])

    def advance(self, gap: Array, moving: Mask) -> None:
        """Predict how far the gap can fall, head for that, and step as far as is safe."""
        newton = self._newton()
        change, _, _ = newton({name: -price for name, (_, price) in self.pairs.items()})
        affine_step = np.minimum(*self._longest_steps(change, 1.0))
        predicted = (1 - affine_step) + affine_step**2 * _gap(change) / gap
        count = sum(self.weight[name].sum() * len(s) for name, (s, _) in self.pairs.items())
        target = np.clip(predicted, LEAST_PREDICTED, 1) ** 3 * gap / count  # Mehrotra's rule
        if self.cuts:  # a gap that closes before the tangents are right leaves no room to move
            missed = (self.cuts.missed / self.weight["cuts"]).max(axis=(0, 1))
            target = np.clip(MU_PER_MISS * missed, target, gap / count)
        # A prediction that is blocked at once corrects nothing, and kinks block it more often.
        damping = np.minimum(CORRECTOR[bool(self.cuts)] * affine_step, 1)
        wanted = {
            name: (self.weight[name] * target - damping * change[name][0] * change[name][1]) / slack
            - price
            for name, (slack, price) in self.pairs.items()
        }
        change, supply, prices = newton(wanted)
        steps = self._longest_steps(change, TO_BOUNDARY[bool(self.cuts)])

        def moved(old: Array, by: Array, step: Array) -> Array:
            return old + step * by if moving.all() else np.where(moving, old + step * by, old)

        for name, pair in self.pairs.items():
            slack, price = map(moved, pair, change[name], steps)
            self.pairs[name] = slack, price
        self.supply, self.prices = map(moved, (self.supply, self.prices), (supply, prices), steps)
        self.unmade = moved(self.unmade, -self.unmade, steps[0])
        self._measure()

    def _longest_steps(self, change: Pairs, share: float) -> Array:
        """For the slacks and for the prices. They must be equal unless all costs are straight."""
        falls = [
            [(by / old).min(axis=(0, 1)) for old, by in zip(pair, change[name], strict=True)]
            for name, pair in self.pairs.items()
        ]
        steps = share / np.maximum(-np.min(falls, axis=0), share)
        return steps if self.cuts else steps.min(axis=0) + 0 * steps

    def _newton(self) -> Callable[[dict[str, Array]], tuple[Pairs, Array, Array]]:
        """Factorise Newton's equations once, and return a function that solves them.

        Its argument is, for each pair, the change of price wanted if the slack were to stay still.
        """
        pairs, periods, resource = self.pairs, self.periods, self.p.resource
        # As in the normal equations of an LP, `scaling` is price / slack and `theta` its inverse.
        scaling = {name: price / slack for name, (slack, price) in pairs.items()}
        riccati = Riccati(scaling["made"], self.curvature + scaling.get("floor", 0))
        theta = 1 / (scaling["drawn"] + scaling["spare"])
        solve_prices = _price_solver(riccati.schur_complement(self.usage), self.owner @ theta)

        def charge(prices: Array) -> Array:
            return np.einsum("tei,ter->tir", self.usage, prices)

        # The residuals: how far each condition of optimality is from holding. `r_dual` is that
        # of the supply levels, and `r_cost` that of the capacity drawn.
        margin = charge(self.prices) - pairs["made"][1]
        r_dual = self.slope[: len(margin) - 1] + margin[:-1] - margin[1:]
        overload = self.usage @ pairs["made"][0] - self.given
        overload[:periods] -= self.owner @ pairs["drawn"][0]
        unused = self.capacity - pairs["drawn"][0] - pairs["spare"][0]
        r_cost = self.unit_cost - self.prices[:periods, resource] - pairs["drawn"][1]
        r_cost += pairs["spare"][1]
        if "stock" in pairs:
            off = self.supply - self.quantile - pairs["stock"][0] + pairs["backlog"][0]
        if self.p.floor is not None:
            above = self.supply - self.floor - pairs["floor"][0]

        def solve(wanted: dict[str, Array]) -> tuple[Pairs, Array, Array]:
            rhs = shift = np.zeros(self.supply.shape)
            if "stock" in pairs:
                held, owed = (wanted[name] / scaling[name] for name in ("stock", "backlog"))
                rhs = shift = self.curvature * (off - held + owed)
            if self.cuts:
                rhs = shift = self.cuts.slope_shift(wanted["cuts"])
            if "floor" in pairs:
                rhs = shift - pairs["floor"][1] - wanted["floor"] + scaling["floor"] * above
            made, supply = riccati.solve(-wanted["made"], r_dual + rhs[: len(r_dual)], self.unmade)
            drawn = theta * (wanted["drawn"] - wanted["spare"] + scaling["spare"] * unused - r_cost)
            prices = np.zeros(overload.shape)
            for attempt in range(REFINEMENTS):  # iterative refinement, where rounding calls for it
                excess = overload + self.usage @ made
                excess[:periods] -= self.owner @ drawn
                if attempt and np.all(np.abs(excess) < self.rounding):
                    break
                rise = solve_prices(excess)
                prices += rise
                more, higher = riccati.solve(charge(rise))
                made += more
                supply += higher
                drawn += theta * rise[:periods, resource]
            supply = supply[:periods]
            slacks = {"made": made, "drawn": drawn, "spare": unused - drawn}
            if "floor" in pairs:
                slacks["floor"] = supply + above
            if self.cuts:
                slacks["cuts"] = self.cuts.change(wanted["cuts"], supply)
            change = {k: (by, wanted[k] - scaling[k] * by) for k, by in slacks.items()}
            if "stock" in pairs:
                slope = shift + self.curvature * supply
                change["stock"] = held + slope / scaling["stock"], -slope
                change["backlog"] = owed - slope / scaling["backlog"], slope
            return change, supply, prices

        return solve


def _price_solver(schur: Array, theta: Array) -> Callable[[Array], Array]:
    """Solves for the changes of price that remove an excess load from every period."""
    runs, rows, _ = schur.shape
    diagonal = np.einsum("rkk->rk", schur)
    diagonal[:, : theta[..., 0].size] += theta.reshape(-1, runs).T
    # Prices are not unique when all capacity is needed, and the matrix then nears singularity.
    diagonal[:] = np.where(diagonal > 0, diagonal * (1 + REGULARISATION), 1.0)
    scale = 1 / np.sqrt(diagonal)[..., None]
    matrix = schur * scale * scale.transpose(0, 2, 1)
    matrix[~np.isfinite(matrix).all(axis=(1, 2))] = np.eye(rows)

    def solve(excess: Array) -> Array:
        prices = scale * np.linalg.solve(matrix, scale * excess.reshape(rows, runs).T[..., None])
        return prices.T.reshape(excess.shape)

    return solve
