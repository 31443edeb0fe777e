"""The paths on which almost nothing is sold, which lumpy demand makes likely.

They pile up just below one cost, in a spike that no Fourier series resolves. But they are never
short, so their cost falls from that corner by a weighted sum of the demands, which a convolution
gives on any scale. They are tapered off as the fall grows, and the series is left with the rest.
"""

import numpy as np
from scipy import fft

from planlib.core.types import Array
from planlib.lotsize._engine.grids import grid_masses
from planlib.lotsize._engine.period import Period

CELLS = 1024
ZOOM = 2  # from one grid to the next finer, so that every fall spans at least 512 cells
SECOND_GRID = 1.7  # times as coarse, for a check; no power of ZOOM, so its points are others
NEAR = 1 / 200  # of the reach: a fall that the series' first terms cannot tell from none
LIKELY = 1e-3  # a smaller spike is left to the refinement of the series


class Corner:
    """The paths whose cost falls from the corner by less than `reach`."""

    def __init__(self, periods: list[Period], reach: float) -> None:
        self.periods, self.reach = periods, reach
        self.weights = [p.holding for p in periods]  # what a unit of each draw saves
        for t in reversed(range(1, len(periods))):
            self.weights[t - 1] += self.weights[t] if periods[t].demand else 0

    def is_sharp(self, level: float) -> bool:
        """Whether the corner is never short, and a noticeable share of the paths lie at it."""
        chance = 1.0
        for period, weight in zip(self.periods, self.weights, strict=True):
            if not weight or level <= period.low:
                return False
            chance *= period.draw.cdf(period.draw_low + NEAR * self.reach / weight)
            if chance < LIKELY:
                return False
        return True

    def cost(self, levels: Array) -> Array:
        """The cost when every demand is at its least."""
        saved = np.dot(self.weights, [p.draw_low for p in self.periods])
        return sum(p.holding for p in self.periods) * levels - saved

    def falls(self, span: float) -> tuple[Array, Array]:
        """Evenly spaced falls up to `span`, and their tapered probabilities."""
        step, masses = span / CELLS, np.ones(1)
        for period, weight in zip(self.periods, self.weights, strict=True):
            more = grid_masses(period.draw_loss, period.draw_low, step / weight, CELLS)
            masses = fft.irfft(fft.rfft(masses, 2 * CELLS) * fft.rfft(more, 2 * CELLS))[:CELLS]
        falls: Array = step * np.arange(CELLS, dtype=float)
        return falls, masses * np.exp(-18 * (falls / self.reach) ** 4)

    def below(self, falls: Array, coarser: float = 1.0) -> Array:
        """The tapered probability of a smaller fall, each from a grid of its own scale."""
        below, left, span = np.zeros(len(falls)), falls > 0, self.reach
        while left.any():
            if (near := left & (falls > span / ZOOM)).any():
                grid, masses = self.falls(coarser * span)
                below[near] = np.interp(falls[near], grid + grid[1] / 2, masses.cumsum())
            left, span = left & ~near, span / ZOOM
        return below
