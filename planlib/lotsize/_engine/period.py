"""One period of a cycle: its demand, and what the stock at its end costs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planlib.core.laws.kinds import Law
from planlib.core.types import Numbers
from planlib.lotsize._engine.grids import quick_loss

TAIL = 2e-8  # left out at each end of a total; over 120 periods, far below a risk's accuracy


@dataclass(frozen=True)
class Period:
    """`demand` is None where `total` does not build on the total before it."""

    demand: Law | None
    total: Law
    low: float  # the total lies between low and high, but for TAIL at each end
    high: float
    spread: float  # of `draw`
    holding: float
    backlog: float

    @property
    def draw(self) -> Law:
        """What is new in this period, and independent of the periods before."""
        return self.demand or self.total

    @cached_property
    def draw_loss(self) -> Callable[[Numbers], Numbers]:
        return self.draw.derived(quick_loss)

    @cached_property
    def draw_low(self) -> float:
        return float(self.draw.ppf(TAIL))

    def cost(self, stock: Numbers) -> Numbers:
        return np.maximum(self.holding * stock, -self.backlog * stock)

    def expected_cost(self, level: Numbers) -> Numbers:
        short = self.total.loss(level)
        return self.holding * self.total.leftover(level, short) + self.backlog * short

    def least(self, lowest_level: Numbers, highest_level: Numbers) -> Numbers:
        """The least cost that any level between the two can lead to."""
        return self.cost(
            np.minimum(np.maximum(lowest_level - self.high, 0), highest_level - self.low)
        )

    def most(self, level: Numbers) -> Numbers:
        return np.maximum(self.cost(level - self.low), self.cost(level - self.high))

    def stocks_within(self, allowance: Numbers) -> tuple[Numbers, Numbers]:
        """The lowest and the highest stock whose cost is within the allowance."""
        return (
            -allowance / self.backlog if self.backlog else -np.inf,
            allowance / self.holding if self.holding else np.inf,
        )

    def within(self, level: Numbers, allowance: Numbers) -> Numbers:
        """P(cost <= allowance), if the draw is taken from this level."""
        lowest, highest = self.stocks_within(allowance)
        below = self.draw.cdf(np.nextafter(level - highest, -np.inf))
        return np.where(allowance < 0, 0.0, self.draw.cdf(level - lowest) - below)


def together(periods: list[Period]) -> Period:
    """The periods as one, whose `cost`, `least` and `most` have a row for each."""
    names = "low", "high", "holding", "backlog"
    columns: dict = {name: np.array([getattr(p, name) for p in periods])[:, None] for name in names}
    return replace(periods[0], **columns)
