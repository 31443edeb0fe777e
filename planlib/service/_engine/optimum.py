"""The optimum by whichever method applies, and its shadow prices."""

import numpy as np

from planlib.core.errors import SolverError
from planlib.core.types import Array, frozen
from planlib.service._engine import interior, lp
from planlib.service._engine.corner import at_corner
from planlib.service._engine.ending import forced_output
from planlib.service._engine.program import Duals, Program, Solution

TOLERANCE = 1e-8
START_SCALES = (1.0, 1e3, 1e-2)  # a degenerate problem seldom defeats more than one of these starts


def optimise(program: Program, method: str, tolerance: float) -> tuple[Solution, str]:
    """The proved solution of one run, and the method that found it."""
    if method != "lp":
        for start_scale in START_SCALES:
            found, proved = interior.solve_interior(program, tolerance, start_scale)
            if proved.all():
                kinked = interior.has_kinks(program)
                return at_corner(program, found, tolerance) if kinked else found, "interior"
        if method == "interior" or program.usage[0].size > lp.MAX_CELLS:
            raise SolverError(
                f"The interior-point method proved no plan to within {tolerance:g}. "
                "A larger tolerance may succeed."
            )
    return lp.solve_lp(program, tolerance), "lp"


def shadow_prices(program: Program, duals: Duals) -> Array | None:
    """What one more free unit of each resource would save in each period."""
    prices, forced = program.valid_prices(duals.prices), forced_output(program)
    if forced is None:
        return None
    # A period with no capacity can have any price that keeps products out. Take the lowest.
    for e, t in np.argwhere(program.available == 0):
        margins = program.margins(duals._replace(prices=prices))[0]
        best = margins.min(axis=1) if program.exact else np.minimum(margins.min(axis=1), 0)
        users = (program.usage[e, :, t] > 0) & (program.end > program.start)[0]
        room = (margins[:, t] - best)[users] / program.usage[e, users, t]
        prices[0, e, t] -= room.min(initial=prices[0, e, t])
    return frozen(prices[0] - duals.end_price[0] * forced)
