"""Newton's equations for all products at once, in time proportional to their number.

Arrays are periods × products × runs, so a step of each recursion is one contiguous row.
"""

import numpy as np

from planlib.core.types import Array

BLOCK = 10  # periods whose coupling to all earlier ones is one matrix product; tuned for speed


class Riccati:
    """Minimises, for each product, the sum over t of ½ w q² + f q + ½ a X² + e X.

    X is the running total of q, and its last value is given. The equations are tridiagonal in X.
    A Riccati recursion eliminates them from the last period backwards. It only adds positive terms,
    so it stays accurate when w and a span twenty orders of magnitude.
    """

    def __init__(self, w: Array, a: Array) -> None:
        # Of a surplus that reaches a period, the feedback `gain` is removed, and the rest carried.
        self.last_w, self.inverse, self.gain = w[-1], np.zeros(w.shape), np.ones(w.shape)
        cost_to_go = w[-1]
        for t in range(len(w) - 2, -1, -1):
            curvature = a[t] + cost_to_go
            self.inverse[t] = 1 / (curvature + w[t])
            self.gain[t] = curvature * self.inverse[t]
            cost_to_go = self.gain[t] * w[t]
        self.carried = w * self.inverse

    def solve(
        self, f: Array, e: Array | None = None, last: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """The minimising q and X."""
        rhs = np.zeros(f.shape)
        np.multiply(self.gain[1:], f[1:], out=rhs[:-1])
        if e is not None:
            rhs[:-1] -= e
            rhs[-2:-1] += self.last_w * last
        for t in range(len(f) - 3, -1, -1):
            rhs[t] += self.carried[t + 1] * rhs[t + 1]
        q = self.inverse * (rhs - f)
        q[-1] = last
        surplus = q.copy()
        for t in range(1, len(f) - 1):
            surplus[t] += self.carried[t] * surplus[t - 1]
        q[1:] -= self.gain[1:] * surplus[:-1]
        return q, surplus

    def schur_complement(self, usage: Array) -> Array:
        """How far each load falls per unit of each price, for each run."""
        (periods, resources, products), runs = usage.shape, self.inverse[0, 0].size
        y, carried, gain = usage[..., None], self.carried, self.gain
        gramian, kept = np.zeros(self.inverse.shape), carried * carried
        for t in range(periods - 1):
            gramian[t + 1] = kept[t] * gramian[t] + self.inverse[t]
        taken = gain * gramian
        own = y * (self.inverse + gain * taken)[:, None]
        impulse = y * (self.inverse - carried * taken)[:, None]  # the surplus that a price leaves
        feedback = y * gain[:, None]  # the load that a period sheds for a unit of surplus
        matrix, each = np.zeros((runs, periods, resources, periods, resources)), np.arange(periods)
        matrix[:, each, :, each] = -0.5 * np.einsum("teir,tfi->tref", own, usage)
        # Within a block the impulses are carried on period by period. Older ones cross it at once.
        for first in range(0, periods, BLOCK):
            block, through = slice(first, first + BLOCK), np.ones((products, runs))
            for t in each[block].tolist():
                recent = impulse[first:t]
                matrix[:, t, :, first:t] = np.einsum("eir,sfir->resf", feedback[t], recent)
                recent *= carried[t]
                if first:
                    feedback[t] *= through
                    through *= carried[t]
            if first:
                late, early = (
                    v.reshape(-1, products, runs).T for v in (feedback[block], impulse[:first])
                )
                across = late.transpose(0, 2, 1) @ early
                matrix[:, block, :, :first] = across.reshape(runs, -1, resources, first, resources)
                impulse[:first] *= through
        matrix = matrix.reshape(runs, periods * resources, -1)
        return -matrix - matrix.transpose(0, 2, 1)
