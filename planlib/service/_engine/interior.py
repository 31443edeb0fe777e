"""A primal-dual interior-point method, with Mehrotra's predictor and corrector.

Every inequality is a pair of a slack and a price, both positive, whose product is driven to 0.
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
from planlib.service._engine.ladder import Ladder
from planlib.service._engine.program import SLACK, Duals, Program, Solution
from planlib.service.model import critical_fractile

MAX_ITERATIONS = 150
Pairs = dict[str, tuple[Array, Array]]


def has_kinks(p: Program) -> bool:
    """Whether some demand is random and has atoms, so that its quantiles are not smooth."""
    if not isinstance(p.stock, Expected):
        return False
    return bool(np.any(p.stock.law.has_atoms & (p.stock.law.sd > 0)))


def solve_interior(p: Program, tolerance: float, caution: float = 1.0) -> tuple[Solution, Mask]:
    """The solution, and for each run whether it has been proved.

    More `caution` starts further from the constraints, with higher prices.
    """
    with np.errstate(all="ignore"):  # a run that breaks down is simply never proved
        point, proved = Point(p, caution), np.zeros(len(p.start), dtype=bool)
        best = None
        for iteration in range(MAX_ITERATIONS + 1):
            # A proof costs as much as a step, so it is tried only when the gap looks small enough.
            gap, steepest = _gap(point.pairs), np.abs(point.slope).max(axis=0)
            near = 10 * tolerance * p.usage.shape[2] * (p.size @ (p.price[:, None] + steepest))
            moving = gap > 1e-12 * near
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
        return best or (Point(p, caution).solution(0), proved)


def _gap(pairs: Pairs) -> Array:
    return np.sum([np.einsum("tir,tir->r", slack, price) for slack, price in pairs.values()], 0)


def _turned(values: Array) -> Array:
    return np.ascontiguousarray(values.T if values.ndim == 3 else values.T[..., None])


class Point:
    """The current slacks and prices, and the step to the next ones.

    An expected cost is held by quantiles where these are smooth, and otherwise by `cuts`.
    """

    def __init__(self, p: Program, caution: float) -> None:
        self.p, self.periods = p, p.usage.shape[2]
        # Where need or capacity leaves no room at all, rounding alone could make them infeasible.
        self.start, need = p.start.T, np.maximum(p.end - p.start, 1e-3 * SLACK * p.size).T
        capacity = p.capacity + 1e-2 * SLACK * p.grain[p.resource]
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
        self.rounding = 0.1 * SLACK * p.grain.min(axis=1, keepdims=True)
        self._begin(need, caution)

    def _begin(self, need: Array, caution: float) -> None:
        """Start from level production, with all products of slack and price about equal."""
        p, size = self.p, self.p.size[:, None]
        made = need if p.weights is None else np.minimum(need, self.periods * size)
        q = np.repeat(np.maximum(made / self.periods, 0.1 * size)[None], len(self.usage), axis=0)
        if not p.exact:
            q[-1] = np.maximum(need - made, size)
        self.unmade = need - q.sum(axis=0)
        self.supply = self.start + np.cumsum(q[: self.periods], axis=0)
        cost = np.median(p.unit_cost, axis=1) @ p.work[p.resource] / len(p.resource)
        steep = np.mean(np.abs(p.stock.slope(p.stock.least_at - size)) * size)
        typical = max(cost / len(size), np.mean(p.price * p.size), 0.1 * steep)
        # Prices fall far faster than they rise, so start them high. They must be highest where a
        # total is imposed, since small differences between products then decide which are made.
        caution *= max(len(size) / 5, 1) ** 0.4 * (1 if p.weights is None else len(size))
        heft = 0.3 * caution * typical
        # A small product's pairs count for less, so that its gap closes as fast for its size.
        own = np.minimum(30 * p.worth / p.worth.mean(), 1)
        self.heft = heft * own[:, None]
        drawn = np.broadcast_to(p.work[p.resource, None], self.capacity.shape) / 2
        spare = np.maximum(self.capacity - drawn, drawn)
        self.prices = np.zeros(self.given.shape)
        slacks = {"made": q, "drawn": drawn, "spare": spare}
        if p.floor is not None:
            self.floor = p.floor.T - 0.1 * SLACK * size  # leaves room where floor and end meet
            slacks["floor"] = np.maximum(self.supply - self.floor, size)
        # A source serves all products, and counting its pairs for more saves a third of the steps.
        # Its price must be as exact as its smallest user needs.
        least = np.where(p.own_work > 0, own, 1).min(axis=1)[p.resource, None]
        shared = dict.fromkeys(("drawn", "spare"), len(size) ** 0.7 * least)
        self.count = {k: shared.get(k, own[:, None]) for k in (*slacks, "stock", "backlog", "cuts")}
        self.pairs = {k: (s, self.count[k] * heft / s) for k, s in slacks.items()}
        self.cuts = None
        if isinstance(p.stock, Expected) and has_kinks(p):
            self.cuts = Cuts(p.stock, self.supply, self.heft)
            self.pairs["cuts"] = self.cuts.first
        elif isinstance(p.stock, Expected):
            self._begin_stock(p.stock)
        self._measure()

    def _begin_stock(self, stock: Expected) -> None:
        """Split supply into a quantile of demand, plus stock, minus backlog.

        The slope of the cost lies between -b and h. Its distances from these ends are the prices
        of backlog and stock, and they say which quantile. Certain demand is no special case.
        """
        both = np.maximum(stock.holding + stock.shortage, 1e-13 * self.p.price[:, None])
        self.both, self.shortage = _turned(both), _turned(stock.shortage)
        self.holding = self.both - self.shortage
        self.mean, self.sd = _turned(stock.law.mean), _turned(stock.law.sd)
        share = _turned(critical_fractile(stock.holding, stock.shortage))
        edge = np.minimum(0.2, 0.2 * self.p.price[:, None] / self.both)
        share = np.clip(share, edge, 1 - edge) + 0 * self.supply
        off = self.supply - _turned(stock.law.ppf(share.T))
        for name, side, price in (("stock", off, 1 - share), ("backlog", -off, share)):
            price = price * self.both
            room = np.minimum(self.heft * 0.3 / price, 10 * self.periods * self.p.size[:, None])
            self.pairs[name] = (np.maximum(side, 0) + room, price)

    def _measure(self) -> None:
        """Find the slope and curvature of each cost at the new point."""
        stock, supply = self.p.stock, self.supply
        if self.cuts:
            self.slope, self.curvature = self.cuts.measure(self.pairs["cuts"], supply)
            return
        if not isinstance(stock, Expected):
            nudge = 1e-5 * self.p.size[:, None]
            self.slope = stock.slope(supply.T).T
            rise = stock.slope(supply.T + nudge) - stock.slope(supply.T - nudge)
            self.curvature = np.maximum(rise / (2 * nudge), 0).T
            return
        (held, to_top), (owed, to_bottom) = self.pairs["stock"], self.pairs["backlog"]
        self.slope = np.where(to_top < to_bottom, self.holding - to_top, to_bottom - self.shortage)
        if isinstance(stock.law, Normal):
            z = special.ndtri(np.minimum(to_top, to_bottom) / self.both)
            self.density = standard_density(z)
            self.quantile = self.mean + self.sd * np.copysign(z, to_bottom - to_top)
            stretch = self.sd / (self.density * self.both)
        else:
            share = np.nan_to_num(to_bottom / self.both).T
            self.quantile = stock.law.ppf(np.clip(share, EDGE, 1 - EDGE)).T
            density = stock.law.pdf(self.quantile.T).T
            self.inside = (np.abs(share - 0.5) < 0.5 - EDGE).T
            stretch = np.where(self.inside & (density > 0), 1 / (density * self.both), 0)
        self.curvature = 1 / (stretch + held / to_top + owed / to_bottom)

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
            push = self.pairs["floor"][1].T
            intercept, slope = intercept + push * self.p.floor, slope - push
        return Duals(intercept, slope, self.prices[: self.periods].T, self.prices[-1, 0])

    def advance(self, gap: Array, moving: Mask) -> None:
        """Predict how far the gap can fall, aim at that, and step as far as is safe."""
        newton = self._newton()
        change, _, _ = newton({name: -price for name, (_, price) in self.pairs.items()})
        reach = np.minimum(*self._longest_steps(change, 1.0))
        predicted = (1 - reach) + reach**2 * _gap(change) / gap
        count = sum(self.count[name].sum() * len(s) for name, (s, _) in self.pairs.items())
        aim = np.clip(predicted, 1e-3, 1) ** 3 * gap / count
        if self.cuts:  # a gap that closes before the tangents are right leaves no room to move
            missed = (self.cuts.missed / self.count["cuts"]).max(axis=(0, 1))
            aim = np.clip(0.003 * missed, aim, gap / count)
        # A prediction that is blocked at once corrects nothing, and kinks block it more often.
        trust = np.minimum((2 if self.cuts else 10) * reach, 1)
        wanted = {
            name: (self.count[name] * aim - trust * change[name][0] * change[name][1]) / slack
            - price
            for name, (slack, price) in self.pairs.items()
        }
        change, supply, prices = newton(wanted)
        steps = self._longest_steps(change, 0.9 if self.cuts else 0.995)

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
        stiff = {name: price / slack for name, (slack, price) in pairs.items()}
        ladder = Ladder(stiff["made"], self.curvature + stiff.get("floor", 0))
        give = 1 / (stiff["drawn"] + stiff["spare"])
        solve_prices = _price_solver(ladder.response(self.usage), self.owner @ give)

        def charge(prices: Array) -> Array:
            return np.einsum("tei,ter->tir", self.usage, prices)

        # How far each condition of optimality is from holding.
        margin = charge(self.prices) - pairs["made"][1]
        tilt = self.slope[: len(margin) - 1] + margin[:-1] - margin[1:]
        overload = self.usage @ pairs["made"][0] - self.given
        overload[:periods] -= self.owner @ pairs["drawn"][0]
        unused = self.capacity - pairs["drawn"][0] - pairs["spare"][0]
        dear = self.unit_cost - self.prices[:periods, resource] - pairs["drawn"][1]
        dear += pairs["spare"][1]
        if "stock" in pairs:
            off = self.supply - self.quantile - pairs["stock"][0] + pairs["backlog"][0]
        if self.p.floor is not None:
            above = self.supply - self.floor - pairs["floor"][0]

        def solve(wanted: dict[str, Array]) -> tuple[Pairs, Array, Array]:
            lean = bend = np.zeros(self.supply.shape)
            if "stock" in pairs:
                held, owed = (wanted[name] / stiff[name] for name in ("stock", "backlog"))
                lean = bend = self.curvature * (off - held + owed)
            if self.cuts:
                lean = bend = self.cuts.bend(wanted["cuts"])
            if "floor" in pairs:
                lean = bend - pairs["floor"][1] - wanted["floor"] + stiff["floor"] * above
            made, supply = ladder.solve(-wanted["made"], tilt + lean[: len(tilt)], self.unmade)
            drawn = give * (wanted["drawn"] - wanted["spare"] + stiff["spare"] * unused - dear)
            prices = np.zeros(overload.shape)
            for attempt in range(4):  # later passes mend rounding, where there is any
                excess = overload + self.usage @ made
                excess[:periods] -= self.owner @ drawn
                if attempt and np.all(np.abs(excess) < self.rounding):
                    break
                rise = solve_prices(excess)
                prices += rise
                more, higher = ladder.solve(charge(rise))
                made += more
                supply += higher
                drawn += give * rise[:periods, resource]
            supply = supply[:periods]
            slacks = {"made": made, "drawn": drawn, "spare": unused - drawn}
            if "floor" in pairs:
                slacks["floor"] = supply + above
            if self.cuts:
                slacks["cuts"] = self.cuts.change(wanted["cuts"], supply)
            change = {k: (by, wanted[k] - stiff[k] * by) for k, by in slacks.items()}
            if "stock" in pairs:
                slope = bend + self.curvature * supply
                change["stock"] = held + slope / stiff["stock"], -slope
                change["backlog"] = owed - slope / stiff["backlog"], slope
            return change, supply, prices

        return solve


def _price_solver(response: Array, give: Array) -> Callable[[Array], Array]:
    """Solves for the changes of price that remove an excess load from every period."""
    runs, rows, _ = response.shape
    diagonal = np.einsum("rkk->rk", response)
    diagonal[:, : give[..., 0].size] += give.reshape(-1, runs).T
    # Prices are not unique when all capacity is needed, and the matrix then nears singularity.
    diagonal[:] = np.where(diagonal > 0, diagonal * (1 + 1e-14), 1.0)
    scale = 1 / np.sqrt(diagonal)[..., None]
    matrix = response * scale * scale.transpose(0, 2, 1)
    matrix[~np.isfinite(matrix).all(axis=(1, 2))] = np.eye(rows)

    def solve(excess: Array) -> Array:
        prices = scale * np.linalg.solve(matrix, scale * excess.reshape(rows, runs).T[..., None])
        return prices.T.reshape(excess.shape)

    return solve
