"""The convex cost of each supply level, in the two forms that a problem can ask for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planlib.core.laws.kinds import EDGE, Law
from planlib.core.types import Array, Position
from planlib.service.model import Deviation, critical_fractile


@dataclass(frozen=True)
class Expected:
    """Expected holding and shortage cost against cumulative demand."""

    law: Law
    holding: Array
    shortage: Array

    def value(self, supply: Array) -> Array:
        both = self.holding + self.shortage
        return self.holding * (supply - self.law.mean) + both * self.law.loss(supply)

    def slope(self, supply: Array) -> Array:
        return (self.holding + self.shortage) * self.law.cdf(supply) - self.shortage

    @cached_property
    def least_at(self) -> Array:
        return self.law.ppf(np.clip(critical_fractile(self.holding, self.shortage), EDGE, 1 - EDGE))

    @property
    def reach(self) -> Array:
        """Each product's mean demand over the horizon."""
        return self.law.mean[..., -1]

    def steepness(self, size: Array) -> Array:
        """A typical slope. A very high service level does not inflate it."""
        gentler = np.minimum(self.holding, self.shortage)
        return np.where(gentler > 0, gentler, self.holding + self.shortage)

    def __getitem__(self, product: Position) -> "Expected":
        return Expected(self.law[product], self.holding[product], self.shortage[product])


@dataclass(frozen=True)
class Deviating:
    """A weighted cost of the distance from the targets."""

    deviation: Deviation
    weight: Array
    targets: Array
    reach = 0.0  # demand plays no part but through the targets

    def value(self, supply: Array) -> Array:
        return self.weight * self.deviation.cost(supply - self.targets)

    def slope(self, supply: Array) -> Array:
        return self.weight * self.deviation.slope(supply - self.targets)

    @cached_property
    def least_at(self) -> Array:
        return self.targets

    def steepness(self, size: Array) -> Array:
        return np.minimum(self.slope(self.targets + size), -self.slope(self.targets - size))

    def __getitem__(self, product: Position) -> "Deviating":
        return Deviating(self.deviation, self.weight[product], self.targets[product])


StockCost = Expected | Deviating
