"""The paper's algorithm: move production between two periods, one product at a time.

Limits become penalties, as in the paper. The costs have kinks, so every derivative is one-sided.
Period T + 1 stands for "not made", where the terminal constraint or a lack of capacity allows it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from planlib.core.errors import SolverError
from planlib.core.inputs import checks
from planlib.core.types import Array
from planlib.service._engine.program import Program, positive
from planlib.service.model import following

MAX_CELLS = 1_000
MAX_MOVES = 20_000
EPSILON = 1e-4  # the smallest saving worth a move, as a share of a unit's typical cost
OFFSET = 1e-10  # how far to one side a derivative is taken, as a share of a typical quantity
PENALTY = 10  # times an estimate of the most that breaking a limit can save
SLICE = 0.05  # of a typical quantity: the most that one move leaves unmade; tuned
GRID = 64  # intervals in each round of the line search; tuned for speed


def exchange(p: Program) -> tuple[Array, pd.DataFrame]:
    """The production at which no move pays, and a row for each move."""
    if p.usage[0].size > MAX_CELLS:
        allowed = f"at most {MAX_CELLS:,} for the exchange algorithm"
        raise checks.refuse("products × periods", allowed, p.usage[0].size)
    search = Search(p)
    rows: list[tuple[float, ...]] = []
    everyone = list(range(len(p.size)))
    for step, group in [*((2, [i]) for i in everyone), (3, everyone)]:
        while move := search.best_move(group):
            if len(rows) == MAX_MOVES:
                raise SolverError(f"The exchange algorithm did not stop in {MAX_MOVES:,} moves.")
            amount = search.make(*move, group)
            i, source, target = move
            cost = p.cost(search.production[None, :, :-1])[0]
            rows.append((step, i + 1, source + 1, target + 1, amount, cost))
    production = search.production[None, :, :-1]
    if not replace(p, exact=False, weights=None).allows(production)[0]:
        raise SolverError("The exchange algorithm stopped at a plan that breaks a limit.")
    return production[0], as_trace(rows)


def as_trace(rows: Sequence[tuple]) -> pd.DataFrame:
    """The table of a plan's moves."""
    trace = pd.DataFrame(rows, columns=["step", "product", "from", "to", "amount", "cost"])
    trace = trace.astype(float).astype(dict.fromkeys(trace.columns[:4], int))  # even if empty
    return trace.set_axis(pd.RangeIndex(1, len(rows) + 1, name="move"))


def first_plan(p: Program) -> Array:
    """Step 1: follow the targets up to the last level, with a last column for what is not made."""
    start, last = p.start[0], p.end[0]
    if p.terminal == "total" and p.weights is not None:
        need = np.maximum(p.targets[:, -1] - start, 0)
        last = start + need * (p.total[0] - start.sum()) / (need.sum() or 1)
    supply = np.minimum(following(p.targets, start), last[:, None])
    if p.terminal != "free":
        supply[:, -1] = last
    return np.diff(supply, prepend=start[:, None], append=last[:, None])


class Search:
    """The current production, and the moves that improve it."""

    def __init__(self, p: Program) -> None:
        self.p, self.production = p, first_plan(p)
        self.stocks = [p.stock[i] for i in range(len(p.size))]
        steepest = sum(np.abs(p.stock.slope(x[0, :, None])).sum(axis=1) for x in (p.start, p.end))
        making = np.einsum("kt,kit->i", p.unit_cost, p.usage[p.resource])
        penalty = PENALTY * ((steepest + making + p.price) * p.size).max()
        lightest = [positive(rates * p.size[:, None]).min() for rates in p.usage]
        self.overload_cost = penalty / np.array(lightest)
        self.breach_cost = 2 * self.overload_cost @ p.usage.max(axis=2) + penalty / p.size
        self.short = p.terminal == "each" and not p.exact
        self.unmade_cost = np.full(len(p.size), 0.0 if p.terminal == "free" else np.inf)
        if self.short:  # costs more than any spare capacity, and less than an overload
            self.unmade_cost = 0.5 * self.overload_cost @ p.usage.min(axis=2)
            self.unmade_cost[self.unmade_cost == 0] = np.inf

    def _capacity_price(self, load: Array, side: int) -> Array:
        """The cost of the next unit of load (side 1) or of the last one (side -1)."""
        p, (begins, ends) = self.p, self.p.merit_order
        load = np.maximum(load + side * OFFSET * p.work[:, None], 0)
        own = load[..., p.resource, :]
        asked = p.unit_cost * ((begins <= own) & (own < ends))
        price = (p.resource == np.arange(len(p.work))[:, None]) @ asked
        return price + self.overload_cost[:, None] * (load > p.available)

    def _stock_slope(self, i: int, supply: Array, side: int) -> Array:
        p = self.p
        supply = supply + side * OFFSET * p.size[i]
        below = 0 if p.floor is None else supply < p.floor[0, i]
        return self.stocks[i].slope(supply) - below * self.breach_cost[i]

    def _state(self, group: list[int]) -> tuple[Array, Array]:
        made = self.production[:, :-1]
        load = np.einsum("eit,it->et", self.p.usage[:, group], made[group])
        return self.p.supply(made)[0], load

    def best_move(self, group: list[int]) -> tuple[int, int, int] | None:
        """The product and the two periods whose derivatives differ most, if by enough."""
        p, (supply, load) = self.p, self._state(group)
        adding, removing = (self._capacity_price(load, side) for side in (1, -1))
        best, move = 0.0, None
        for i in group:
            up, down = (np.append(0, self._stock_slope(i, supply[i], s).cumsum()) for s in (1, -1))
            # Rows are the period left and columns the period entered.
            change = np.tril(up[:, None] - up) + np.triu(down[:, None] - down)
            change += np.append((p.usage[:, i] * adding).sum(axis=0), self.unmade_cost[i])
            change[:-1] -= (p.usage[:, i] * removing).sum(axis=0)[:, None]
            change[-1] -= self.unmade_cost[i] if np.isfinite(self.unmade_cost[i]) else 0
            change[self.production[i] <= OFFSET * p.size[i]] = np.inf
            np.fill_diagonal(change, np.inf)
            if change.min() < min(best, -EPSILON * p.price[i]):
                best, move = change.min(), (i, *divmod(int(change.argmin()), len(change)))
        return move

    def make(self, i: int, source: int, target: int, group: list[int]) -> float:
        """Move the amount at which the cost stops falling, found by narrowing a grid."""
        p, (supply, load) = self.p, self._state(group)
        direction = np.zeros(self.production.shape[1])
        direction[[source, target]] = -1, 1
        lift, shift = direction.cumsum()[:-1], p.usage[:, i] * direction[:-1]
        unmade = direction[-1] * self.unmade_cost[i] if direction[-1] else 0.0

        def rate(amounts: Array) -> Array:
            levels = supply[i] + np.multiply.outer(amounts, lift)
            prices = self._capacity_price(load + np.multiply.outer(amounts, shift), 0)
            return self._stock_slope(i, levels, 0) @ lift + (prices * shift).sum((1, 2)) + unmade

        low, high = 0.0, self.production[i, source]
        if self.short and direction[-1]:  # cutting in slices shares a shortfall among products
            high = min(high, SLICE * p.size[i])
        while high - low > max(0.01 * OFFSET * p.size[i], GRID * np.spacing(high)):
            amounts = np.linspace(low, high, GRID + 1)
            falling = int(np.sum(rate(amounts[1:]) < 0))
            low, high = amounts[falling], amounts[min(falling + 1, GRID)]
        self.production[i] += high * direction
        return high
