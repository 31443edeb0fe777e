"""The cheapest budgets by whichever method applies, and how far a promise can be pushed."""

from collections.abc import Sequence

from scipy import special

from planlib.budget._engine import multipliers, search
from planlib.budget._engine.promises import Promises
from planlib.budget.model import Fleet
from planlib.core.types import Array

LOWEST_Z, HIGHEST_Z = -5.0, 6.0  # probabilities of 3e-7, and of 1 - 1e-9, the most an order may ask
Z_TOLERANCE = 1e-5  # what the highest probability is documented to be right to


def cheapest(fleet: Fleet, promises: Promises, gap: float = 0.0) -> Array | None:
    """With a gap of 1, any feasible budgets will do."""
    if promises.normal and promises.z.min() > 0:
        return multipliers.cheapest(fleet, promises)
    return search.cheapest(fleet, promises, gap)


def reach(fleet: Fleet, promises: Promises, orders: Sequence[int], start: Array) -> float:
    """The best probability for the last of `orders`, from budgets that satisfy the rest."""
    best = float(promises.probability(orders[-1], *fleet.totals(start)))
    low, high = max(special.ndtri(best), LOWEST_Z), HIGHEST_Z
    trial = low + Z_TOLERANCE  # usually the start cannot be bettered, and one trial shows it
    while high - low > 2 * Z_TOLERANCE:
        budgets = cheapest(fleet, promises.only(orders, special.ndtr(trial)), gap=1)
        if budgets is None:
            high = trial
        else:
            low, best = trial, float(promises.probability(orders[-1], *fleet.totals(budgets)))
        trial = (low + high) / 2
    return best
