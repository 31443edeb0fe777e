"""Newton's equations for all products at once, in time proportional to their number.

Arrays are periods × products × runs, so a step of each recursion is one contiguous row.
"""

import numpy as np

from planlib.core.types import Array

BLOCK = 10  # periods whose coupling to all earlier ones is one matrix product


class Ladder:
    """Minimises, for each product, the sum over t of ½ w q² + f q + ½ a X² + e X.

    X is the running total of q, and its last value is given. The equations are tridiagonal in X.
    They are eliminated from the last period backwards, in a form that only adds positive terms and
    so stays accurate when w and a span twenty orders of magnitude.
    """

    def __init__(self, w: Array, a: Array) -> None:
        # Of a surplus that reaches a period, one share is undone there and the rest is carried on.
        self.last_w, self.give, self.undone = w[-1], np.zeros(w.shape), np.ones(w.shape)
        ahead = w[-1]
        for t in range(len(w) - 2, -1, -1):
            curvature = a[t] + ahead
            self.give[t] = 1 / (curvature + w[t])
            self.undone[t] = curvature * self.give[t]
            ahead = self.undone[t] * w[t]
        self.carried = w * self.give

    def solve(
        self, f: Array, e: Array | None = None, last: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """The minimising q and X."""
        pull = np.zeros(f.shape)
        np.multiply(self.undone[1:], f[1:], out=pull[:-1])
        if e is not None:
            pull[:-1] -= e
            pull[-2:-1] += self.last_w * last
        for t in range(len(f) - 3, -1, -1):
            pull[t] += self.carried[t + 1] * pull[t + 1]
        q = self.give * (pull - f)
        q[-1] = last
        surplus = q.copy()
        for t in range(1, len(f) - 1):
            surplus[t] += self.carried[t] * surplus[t - 1]
        q[1:] -= self.undone[1:] * surplus[:-1]
        return q, surplus

    def response(self, usage: Array) -> Array:
        """How far each load falls per unit of each price: the Schur complement, for each run."""
        (periods, resources, products), runs = usage.shape, self.give[0, 0].size
        y, carried, undone = usage[..., None], self.carried, self.undone
        spread, kept = np.zeros(self.give.shape), carried * carried
        for t in range(periods - 1):
            spread[t + 1] = kept[t] * spread[t] + self.give[t]
        taken = undone * spread
        own = y * (self.give + undone * taken)[:, None]
        trail = y * (self.give - carried * taken)[:, None]  # the surplus that a price leaves behind
        felt = y * undone[:, None]  # the load that a period sheds for a unit of surplus
        matrix, each = np.zeros((runs, periods, resources, periods, resources)), np.arange(periods)
        matrix[:, each, :, each] = -0.5 * np.einsum("teir,tfi->tref", own, usage)
        # Within a block the trails are carried on period by period. Older ones cross it in one go.
        for first in range(0, periods, BLOCK):
            block, through = slice(first, first + BLOCK), np.ones((products, runs))
            for t in each[block].tolist():
                matrix[:, t, :, first:t] = np.einsum("eir,sfir->resf", felt[t], trail[first:t])
                trail[first:t] *= carried[t]
                if first:
                    felt[t] *= through
                    through *= carried[t]
            if first:
                late, early = (
                    v.reshape(-1, products, runs).T for v in (felt[block], trail[:first])
                )
                across = late.transpose(0, 2, 1) @ early
                matrix[:, block, :, :first] = across.reshape(runs, -1, resources, first, resources)
                trail[:first] *= through
        matrix = matrix.reshape(runs, periods * resources, -1)
        return -matrix - matrix.transpose(0, 2, 1)
