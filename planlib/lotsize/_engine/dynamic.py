"""The best possible policy, by stochastic dynamic programming on a grid of stocks."""

from typing import Any

import numpy as np
from scipy import ndimage, signal

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.laws.kinds import Law, as_discrete
from planlib.core.laws.lists import common_unit
from planlib.core.laws.tails import shared_masses
from planlib.core.output.progress import counted
from planlib.core.rounding import settled
from planlib.core.types import Array, Numbers
from planlib.lotsize._engine.grids import grid_masses, quick_loss
from planlib.lotsize.model import Problem, capacity_in, period_demand

MAX_STATES = 30_000_000  # stocks × periods, at 8 bytes each
MAX_STOCKS = 2_000_000
TAIL = 1e-13  # the probability left out at either end of a demand
TIE = 1e-11  # two costs this close, relatively, are equal
USUAL_STOCKS = 40_000  # a grid up to this size costs only milliseconds
SHORT_KERNEL = 1000  # up to this length, a direct convolution is about as quick as an FFT
STEEP = 1e6  # a ratio of slopes at which the FFT's rounding errors would show on the flat side
MAX_PRODUCTS = 3e9  # in a direct convolution: about a second
STEPS_PER_SPREAD, STEPS_PER_MEAN = 16, 40  # the cost's error falls as the square of the step
ROUNDED_DOWN = 2.5  # the most by which `_round_down` shrinks a step, from just under 5 to 2
MAX_BLUR = 1e-3  # the share of the cost that the grid's step may change


def backward_pass(problem: Problem, step: float | None) -> tuple[float, float, bool, Array, Array]:
    """The least cost, the step, whether it is exact, the grid, and each period's outlook on it."""
    demand = period_demand(problem)
    laws = [demand[t] for t in range(problem.horizon)]
    chosen = step is not None
    grid, step, exact, blurs = _stock_grid(problem, laws, step)
    lows, highs = demand.ppf(TAIL), demand.ppf(1 - TAIL)
    outlooks, values = np.empty((problem.horizon, len(grid))), np.zeros(len(grid))
    for t in counted(range(problem.horizon)[::-1], "Solving", "period"):
        closing = np.maximum(problem.holding_cost[t] * grid, -problem.backlog_cost[t] * grid)
        bought = problem.unit_cost[t] * grid
        outlooks[t] = bought + _expectation(closing + values, laws[t], lows[t], highs[t], step)
        cheapest = _cheapest_within(outlooks[t], capacity_in(problem, t) / step)
        values = np.minimum(outlooks[t], problem.setup_cost[t] + cheapest) - bought
    start = np.array([problem.initial_inventory])
    cost: Numbers = best_move(problem, 0, grid, outlooks[0], start)[1]
    cost = settled("The least cost", cost.item(), 0, noise=1e-9 * np.abs(outlooks[0]).max())
    if blurs and not chosen:
        _check_blur(problem, step, cost)
    return float(cost), step, exact, grid, outlooks


def _check_blur(problem: Problem, step: float, cost: float) -> None:
    """Each period's stock may be a step from its best, which must not show in the cost."""
    if step * np.minimum(problem.holding_cost, problem.backlog_cost).sum() > MAX_BLUR * cost:
        raise InputError(
            f"demand varies so little for its size that the finest grid, with a step of {step:g}, "
            "would blur the cost. Give it as plain numbers, or pass step= to accept the blur."
        )


def _expectation(values: Array, demand: Law, low: float, high: float, step: float) -> Array:
    """E[value(level - demand)] at every level of the grid: one convolution."""
    first = max(int(low // step), -len(values))
    last = min(int(high // step) + 1, max(first, 0) + len(values))
    masses: Numbers
    if table := as_discrete(demand):
        # Sharing each value directly leaves no rounding error for a huge backlog cost to magnify.
        places = (table.points / step - first).round(7).clip(0, last - first)
        masses = shared_masses(places, table.masses, last - first + 1)
    else:
        masses = grid_masses(demand.derived(quick_loss), first * step, step, last - first + 1)
        masses[0] += demand.cdf((first - 0.5) * step) if first * step > low else 0.0
        masses[-1] += 1 - masses.sum()
    # Past its ends the value goes on in a straight line, so a tail counts by its mass and mean.
    down, up = values[0] - values[1], values[-1] - values[-2]
    below = values[0] + down * np.arange(last, 0, -1)
    above = values[-1] + up * np.arange(1, 1 - first)
    padded = np.concatenate([below, values, above])[: len(values) + len(masses) - 1]
    # The FFT's rounding errors follow the largest value, so a very steep side must do without it.
    steep = down > STEEP * up > 0 and len(masses) * len(values) < MAX_PRODUCTS
    convolve: Any = np.convolve if steep or len(masses) < SHORT_KERNEL else signal.oaconvolve
    beyond = down * demand.loss(last * step) if last * step < high else 0.0
    beyond += up * demand.leftover(first * step) if first * step > low else 0.0
    return convolve(padded, masses, "valid") + beyond / step


def _cheapest_within(outlook: np.ndarray, reach: float) -> np.ndarray:
    """The least outlook from each stock up to `reach` steps above it: one running minimum."""
    if reach >= len(outlook):
        return np.minimum.accumulate(outlook[::-1])[::-1]
    whole = int(reach + 1e-9)
    least = ndimage.minimum_filter1d(outlook, whole + 1, mode="nearest", origin=-((whole + 1) // 2))
    if reach - whole < 1e-9:
        return least
    positions = np.arange(len(outlook))
    return np.minimum(least, np.interp(positions + reach, positions, outlook))


def best_move(
    problem: Problem, period: int, grid: Array, outlook: Array, stocks: Array
) -> tuple[Array, Array]:
    """The best level from any stocks, on the grid or off it, and the expected cost from there."""
    step, capacity = (grid[-1] - grid[0]) / (len(grid) - 1), capacity_in(problem, period)

    def outlook_at(levels: Array) -> Array:
        beyond = np.maximum(grid[0] - levels, 0) / step
        return np.interp(levels, grid, outlook) + beyond * (outlook[0] - outlook[1])

    # The running minimum of the ranks gives the place of each minimum. Rounding lets the lowest
    # of equally good levels win.
    mantissas, exponents = np.frexp(outlook)
    order = np.argsort(np.ldexp(mantissas.round(12), exponents), kind="stable")
    ranks = _cheapest_within(np.argsort(order), np.floor(capacity / step + 1e-9))
    above = np.ceil((stocks - grid[0]) / step - 1e-9).clip(0, len(grid) - 1).astype(int)
    levels = np.clip(grid[order[ranks[above]]], stocks, stocks + capacity)
    if np.isfinite(capacity):
        full, best = stocks + capacity, outlook_at(levels)
        levels = np.where(outlook_at(full) < best - TIE * np.abs(best), full, levels)
    idle, busy = outlook_at(stocks), problem.setup_cost[period] + outlook_at(levels)
    levels = np.where(busy < idle - TIE * np.abs(idle), levels, stocks)
    return levels, np.minimum(idle, busy) - problem.unit_cost[period] * stocks


def _stock_range(problem: Problem, discrete: bool) -> tuple[float, float, Array]:
    """The lowest and highest stock that matter, and a finite spread of each period's demand."""
    demand, start = problem.demand, problem.initial_inventory
    # No stock is worth holding, and no backlog is likely, beyond nearly all the demand to come.
    odds = np.min(problem.holding_cost + problem.unit_cost) / (problem.backlog_cost.sum() or 1)
    tail = TAIL if discrete else np.clip(odds / 100, 1e-9, 1e-4)
    excess = np.maximum(demand.ppf(1 - tail) - demand.mean, 0)
    spreads = np.minimum(demand.sd, excess)
    reach = demand.mean.sum() + min(excess.sum(), excess.max() + 7 * np.linalg.norm(spreads))
    depth = reach = reach or abs(start) or 1.0
    saving = problem.backlog_cost - problem.unit_cost
    if problem.capacity is None and saving.min() > 0:
        # A backlog that pays for a setup is always cleared, so below it the value is a line.
        returns = np.maximum(-demand.ppf(tail), 0).sum()
        depth = min(reach, np.max(problem.setup_cost / saving) + returns + demand.mean.max())
    return min(start, 0) - depth, max(start, reach), spreads


def _stock_grid(
    problem: Problem, laws: list[Law], step: float | None
) -> tuple[Array, float, bool, bool]:
    """The grid, its step, whether the problem lies on it, and whether it blurs random demand."""
    demand, start = problem.demand, problem.initial_inventory
    tables: list[Any] = [as_discrete(law) for law in laws]
    low, high, spreads = _stock_range(problem, all(tables))
    most = min(MAX_STOCKS, MAX_STATES // problem.horizon)
    capacities = [] if problem.capacity is None else problem.capacity[problem.capacity < high - low]
    amounts = np.concatenate([[start], capacities, *(table.points for table in tables if table)])
    unit = common_unit(amounts) if all(tables) else 0.0
    if step is not None:
        step = checks.number("step", step, above=0)
    elif unit and (high - low) / unit <= most:
        # Whole numbers keep a step of 1 while it is cheap, so that any whole stock is exact.
        step = 1.0 if unit.is_integer() and high - low <= USUAL_STOCKS else unit
    else:
        step = _default_step(demand.mean.mean() or high / 10, spreads.mean(), high - low, most)
    if (high - low) / step > most:
        raise InputError(
            f"step must be at least {(high - low) / most:.3g}, which keeps the grid of stocks from "
            f"{low:,.6g} to {high:,.6g} within {most:,} points; got {step:g}."
        )
    grid = step * np.arange(np.floor(low / step) - 2, np.ceil(high / step) + 3)
    on_grid = np.abs(amounts / step - np.round(amounts / step)).max() <= 1e-6
    exact = all(tables) and bool(on_grid)
    return grid, step, exact, not exact and 0 < spreads.mean() < step


def _default_step(mean: float, spread: float, span: float, most: int) -> float:
    """A round step that resolves a period's demand, and is coarser only where the span is wide."""
    fine = float(np.clip(spread / STEPS_PER_SPREAD, span / 100_000, mean / STEPS_PER_MEAN))
    usual, least = ROUNDED_DOWN * span / USUAL_STOCKS, ROUNDED_DOWN * span / most
    step = max(fine, min(usual, 4 * fine))
    if spread:  # nearly certain demand makes the cost so certain that a coarse grid shows
        step = min(step, spread / 4)
    return _round_down(max(step, min(least, mean / 8)))


def _round_down(value: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... or their tenths that is no more than the value."""
    power = 10.0 ** np.floor(np.log10(value) + 1e-9)
    return float(power * max(digit for digit in (1, 2, 5) if digit * power <= value * (1 + 1e-8)))
