"""A stock cost with kinks, for the interior-point method: a few tangents that follow the plan.

The cost of each supply level must lie above each of its tangents. That is one more pair of a slack
and a price, and a level's prices add up to 1. Arrays are tangents × periods × products × runs, and
in a pair the first two axes are joined.
"""

import numpy as np

from planlib.core.types import Array
from planlib.service._engine.costs import Expected

TANGENTS = 4  # for each level; tuned, like the next two: more make each step slower
SPAN = 2  # the first ones touch within this many sd of the least cost
RENEW_AT = 0.1  # a miss is mended once it is this share of the smallest slack
Pair = tuple[Array, Array]


class Cuts:
    """The tangents of every supply level. `first` is the pair to start from."""

    def __init__(self, stock: Expected, supply: Array, mu: Array) -> None:
        self.stock, self.shape = stock, (TANGENTS, *supply.shape)
        spread = np.where(np.isfinite(stock.law.sd), stock.law.sd, np.abs(stock.law.mean))
        points = stock.least_at + np.multiply.outer(np.linspace(-SPAN, SPAN, TANGENTS), spread)
        slopes = stock.slope(points)
        self.slopes, self.intercepts = (
            np.broadcast_to(v.transpose(0, 2, 1)[..., None], self.shape).copy()
            for v in (slopes, stock.value(points) - slopes * points)
        )
        heights = self.intercepts + self.slopes * supply
        slack = heights.max(axis=0) - heights + TANGENTS * mu
        self.first = _joined(slack), _joined(1 / slack / (1 / slack).sum(axis=0))

    def measure(self, pair: Pair, supply: Array) -> Pair:
        """Renew the tangents, and return the slope and curvature of each cost."""
        slack, price = (v.reshape(self.shape) for v in pair)
        self._renew(slack, price, supply)
        scaling = price / slack
        self.theta = 1 / scaling.sum(axis=0)
        self.centred = self.slopes - _mix(scaling, self.slopes) * self.theta
        return _mix(price, self.slopes), _mix(scaling * self.centred, self.centred)

    def _renew(self, slack: Array, price: Array, supply: Array) -> None:
        """Where the tangents miss the true cost, the farthest gives way to one at the plan.

        A miss that is small beside the slack can wait. Mending it now would only cost steps.
        """
        value = self.stock.value(supply.T).T
        missed = value - (self.intercepts + self.slopes * supply).max(axis=0)
        self.missed = missed
        nearest = slack.min(axis=0)
        cells = np.nonzero(missed > RENEW_AT * nearest + 1e-13 * np.abs(value))
        if not len(cells[0]):
            return
        every: tuple = slice(None), *cells
        slope = self.stock.slope(supply.T).T[cells]
        # A steep tangent may have much slack and yet cross the new one close by.
        crossings = (slack[every] + missed[cells] - nearest[cells]) / (self.slopes[every] - slope)
        new = np.abs(crossings).argmax(axis=0), *cells
        self.slopes[new] = slope
        self.intercepts[new] = value[cells] - self.slopes[new] * supply[cells]
        slack[every] += missed[cells]
        slack[new], price[new] = nearest[cells], price[every].max(axis=0)
        price[every] /= price[every].sum(axis=0)

    def slope_shift(self, wanted: Array) -> Array:
        """How each slope changes with the wanted changes of price, if supply stays still."""
        return _mix(wanted.reshape(self.shape), self.centred)

    def change(self, wanted: Array, supply: Array) -> Array:
        """The change of the slacks that goes with a change of supply."""
        return _joined(wanted.reshape(self.shape).sum(axis=0) * self.theta - self.centred * supply)

    def line(self, pair: Pair) -> Pair:
        """The intercept and slope of a line under each cost: its tangents, mixed by price."""
        price = pair[1].reshape(self.shape)
        price = price / price.sum(axis=0)
        return _mix(price, self.intercepts).T, _mix(price, self.slopes).T


def _joined(values: Array) -> Array:
    return values.reshape(-1, *values.shape[2:])


def _mix(weights: Array, values: Array) -> Array:
    return np.einsum("k...,k...->...", weights, values)
