"""The distribution of a cycle's cost from its Laplace transform.

The transform is built on a grid of stocks, one convolution a period, and inverted by a Fourier
series. The grid and the series are refined until the probability stands still.
"""

import numpy as np
from scipy import fft

from planlib.core.types import Array, Complex, Numbers
from planlib.lotsize._engine.corner import SECOND_GRID, Corner
from planlib.lotsize._engine.grids import grid_masses
from planlib.lotsize._engine.paths import NO_PATHS
from planlib.lotsize._engine.period import Period, together

TOLERANCE = 5e-5  # between two refinements; a quarter of the accuracy that is promised
DAMPING = 11.0  # the series repeats the cdf, and the copies count exp(-DAMPING) as much
TERMS = 64  # of the series, at first; enough for a smooth cdf
BLURRED_TERMS = 1024  # more terms allow a smaller blur, which leaves less to sample
BLUR = 1 / 500  # of the series' width; the least that damps the last of those terms to 1e-9
SHORTER = 0.6  # a series with this share of the terms shows whether there are enough
NIL = 1e-11  # a probability that is rounding error
MAX_TABLE = 2_000_000  # stocks × terms, or 32 MB
STEPS = 4  # of the first grid, to one spread of demand; for smooth demand one halving confirms it
STEPS_DISCRETE = 16  # single values make two coarser grids agree by chance
STEPS_LONG = 2  # a sum of many periods is smoother
LONG = 12  # periods, beyond which that holds even for skewed demand
SURE = 1e-6  # a tail this small is within the tolerance even if it is 50 times too small
ROOM_RATIO = 6  # pairs share a series if the least room still gets a sixth of its terms
OUT_OF_STEP = 0.25  # of a ripple outlasts a period at another rate: 1 / √n for n = 16 values
Falls = tuple[Array, Array, Array]  # a corner's cost by level, the falls from it, their masses


class TooRough(Exception):
    """The largest grid allowed does not resolve the cost's distribution."""


class Inversion:
    """The cost's cdf for pairs of a supply level and an allowance.

    `lattice` is the common unit of discrete demands, for a single level. The paths in `counted`,
    given by their costs and probabilities, are left out.
    """

    def __init__(
        self,
        periods: list[Period],
        levels: Array,
        allowances: Array,
        lattice: float = 0.0,
        counted: tuple[Array, Array] = NO_PATHS,
    ) -> None:
        self.periods, self.lattice, self.counted = periods, lattice, counted
        self.levels, self.which = np.unique(levels, return_inverse=True)
        self.all = together(periods)
        self.floor = self.all.least(self.levels[0], self.levels[-1]).sum()
        least_room = 1e-12 * self.all.most(levels[0]).sum()
        self.room = np.maximum(allowances - self.floor, least_room)
        self.width = float(self.room.max())
        self.discrete = all(p.draw.has_atoms for p in periods)
        self.spread = float(np.sqrt(np.mean([p.spread**2 for p in periods])))

    def suits_all_pairs(self) -> bool:
        """Whether no allowance is so near its least cost that it needs a series of its own."""
        least = self.all.least(self.levels, self.levels).sum(axis=0) - self.floor
        above_least = self.room - least[self.which]
        return len(self.room) == 1 or self.room.max() <= ROOM_RATIO * above_least.min()

    def within(self, blur: float = 0.0) -> Array:
        """P(cost <= allowance), after adding normal noise of size `blur` to the cost."""
        long = len(self.periods) > LONG and not self.counted[1].size
        step = self.spread / (STEPS_LONG if long else STEPS_DISCRETE if self.discrete else STEPS)
        exact = self.lattice > self.spread / (2 * STEPS_DISCRETE)  # the lattice then costs no more
        count, previous = BLURRED_TERMS if blur else TERMS, np.array(np.inf)
        corner, in_corner = (None, 0.0) if self.lattice or blur else self._corner()
        left_out = self.counted[1].sum() + (corner[2].sum() if corner else 0)
        while True:
            s: Numbers = (DAMPING / 2 + 1j * np.pi * np.arange(count)) / self.width
            terms = self._terms(s, self.lattice if exact else step, exact, corner)
            terms = (terms * np.exp((s * blur) ** 2 / 2)).real
            terms[:, 0] /= 2
            positions = np.arange(count) / count
            within, shorter = terms @ _taper(positions), terms @ _taper(positions / SHORTER)
            series_error = 0 if blur else np.abs(within - shorter).max()
            within = terms.sum(axis=1) if blur else within
            grid_error = 0 if exact else np.abs(within - previous).max()
            found = within + in_corner - (1 - left_out) / np.expm1(DAMPING)
            # No finer grid changes a long cycle that is all but sure to be on one side.
            sure = long and not self.discrete and np.abs(found - found.round()).max() < SURE
            if series_error < TOLERANCE and (grid_error < TOLERANCE or sure):
                return found
            # Where paths are left out, a coarse grid makes the series look too short.
            if series_error >= max(TOLERANCE, grid_error if left_out else 0):
                count *= 2
            step, previous = step / 2, within

    def _corner(self) -> tuple[Falls | None, Numbers]:
        """The paths at a sharp corner, if there is one, and their share in each pair's cdf."""
        corner = Corner(self.periods, self.width / 2)
        if self.counted[1].size or not corner.is_sharp(self.levels[0]):
            return None, 0.0
        tops = corner.cost(self.levels) - self.floor
        excess = tops[self.which] - self.room
        if tops.min() > 2 * self.width or np.abs(excess).min() < 1e-6 * self.width:
            return None, 0.0  # it is too far to matter, or nearer than rounding lets a grid see
        below = corner.below(excess)
        if np.abs(below - corner.below(excess, SECOND_GRID)).max() > TOLERANCE:
            return None, 0.0  # another spike lies at an allowance
        falls, masses = corner.falls(corner.reach)
        return (tops, falls, masses), masses.sum() - below

    def ripple(self, wavelength: float) -> float:
        """The height of a wave of this length in the cdf, near the allowances."""
        if self._ripple_estimate(wavelength) < TOLERANCE:
            return 0.0  # this spares a grid with a point for every unit of demand
        offsets = np.arange(-TERMS // 2, TERMS // 2)
        s: Numbers = (DAMPING / 2 + 1j * np.pi * offsets) / self.width + 2j * np.pi / wavelength
        return np.abs(self._terms(s, self.lattice, True) @ _taper(offsets / (TERMS / 2))).max()

    def _ripple_estimate(self, wavelength: float) -> float:
        """Half a jump of the cdf, for the paths whose cost moves by whole wavelengths."""
        # One over each total's density at its median, which an outlier cannot inflate.
        widths = np.array([np.ptp(p.total.ppf(np.array([0.4, 0.6]))) / 0.2 for p in self.periods])
        rates = np.hstack([self.all.holding, self.all.backlog]).T
        waves = rates * self.lattice / wavelength
        in_step = np.abs(waves - waves.round()) * widths < 2 * self.lattice  # a drift of two waves
        stocked = np.array([p.total.cdf(self.levels[0]) for p in self.periods])
        share = max((in_step * [stocked, 1 - stocked]).sum(axis=0).min(), OUT_OF_STEP)
        # Partial sums move together, so their widths add; independent totals add in squares.
        parts = (rates * in_step).max(axis=0) * widths
        width = parts.sum() if self.periods[-1].demand else np.linalg.norm(parts)
        return share * wavelength / 2 / max(width, wavelength)

    def _terms(self, s: Complex, step: float, exact: bool, corner: Falls | None = None) -> Complex:
        """The terms of the Fourier series at s, with a row for each pair."""
        transform = _transform(self.periods, self.levels, s, step, exact)
        if corner:
            tops, falls, masses = corner
            transform -= _powers(tops, s) * (masses @ _powers(-falls, s))
        costs, masses = np.maximum(self.counted[0] - self.floor, 0), self.counted[1]
        for part in np.array_split(np.arange(len(costs)), len(costs) * len(s) // MAX_TABLE + 1):
            transform -= masses[part] @ _powers(costs[part], s)
        return transform[self.which] / (s * self.width) * _powers(-self.room, s)


def _transform(
    periods: list[Period], levels: Array, s: Complex, step: float, exact: bool
) -> Complex:
    """E[exp(-s (cost - least cost))] with a row for each level, from the last period backwards."""
    transform = np.ones((len(levels), len(s)), dtype=complex)
    later = None
    deepest, fullest = _affordable_stocks(periods, levels, DAMPING / s[0].real)
    for t, period in reversed(list(enumerate(periods))):
        least = period.least(levels[0], levels[-1])
        # Stocks that alone cost twice the allowance can be dropped, which tames a heavy tail.
        lowest, highest = period.stocks_within(least + DAMPING / s[0].real)
        lowest = max(lowest, deepest[t], levels[0] - period.high)
        highest = min(highest, fullest[t], levels[-1] - period.low)
        origin = (levels[0] - period.low) % step if exact else 0.0
        count = int(max(highest - lowest, 0) / step) + 8  # four spare points at each end
        if count * max(len(s), len(levels) // 4) > MAX_TABLE:
            raise TooRough
        stocks = origin + step * (np.ceil((highest - origin) / step) + 3 - np.arange(count))
        smooth = not exact and period.spread > step
        table = _powers(np.maximum(period.cost(stocks) - least, -2 / s[0].real), s)
        if smooth:
            table = _averaged(table, stocks, period.holding * step * s, period.backlog * step * s)
        if later is not None:
            table *= _step_back(*later, stocks, step)
        if period.demand is None:
            transform *= _masses(period, smooth, levels - stocks[0], step, count) @ table
        later = None if period.demand is None else (period, smooth, stocks, table)
    return transform


def _affordable_stocks(periods: list[Period], levels: Array, room: float) -> tuple[Array, Array]:
    """By period, the stocks beyond which the whole cycle costs `room` more than its least.

    Without returns, a stock has been held since the start, and a backlog stays to the end.
    """
    if not all(p.demand and p.draw_low >= 0 for p in periods[1:]):
        return np.full(len(periods), -np.inf), np.full(len(periods), np.inf)
    rates = together(periods)
    most = rates.least(levels[0], levels[-1]).sum() + room
    with np.errstate(divide="ignore"):
        return -most / np.cumsum(np.flip(rates.backlog))[::-1], most / np.cumsum(rates.holding)


def _averaged(table: Complex, stocks: Array, rise_above: Complex, rise_below: Complex) -> Complex:
    """Replace exp(-s cost) at each stock by its exact share of the two cells beside it.

    The grid then has to follow only the density of demand, however steep the backlog cost.
    """
    if stocks[-1] > 0 and np.abs(rise_above).max() < 1:
        # With no backlog in reach the table is one exponential, and averaging only scales it.
        return table * (np.sinc(rise_above / (2j * np.pi)) ** 2 * (7 - np.cosh(rise_above)) / 6)
    shares = np.zeros_like(table)
    zero = min(np.count_nonzero(stocks > 0), len(stocks) - 1)
    sides = (slice(zero, None, -1), rise_above), (slice(zero, None), rise_below)
    for outwards, rise in sides:
        small = np.abs(rise) < 1e-5  # the closed forms cancel there, so a Taylor series stands in
        safe = np.where(small, 1, rise)
        whole = np.where(small, 1 - rise / 2, -np.expm1(-safe) / safe)
        inner = np.where(small, 1 / 2 - rise / 6, (1 - whole) / safe)
        shares[outwards][:-1] += table[outwards][:-1] * inner
        shares[outwards][1:] += table[outwards][:-1] * (whole - inner)
    # Sharing between neighbours adds step² / 6 to a variance; this takes it out again.
    shares[1:-1] = shares[1:-1] * (7 / 6) - (shares[:-2] + shares[2:]) * (1 / 12)
    return shares


def _step_back(
    period: Period, smooth: bool, after: Array, table: Complex, before: Array, step: float
) -> Complex:
    """The mean of the table's rows over the period's demand, for each stock before that demand."""
    masses = _masses(period, smooth, before[-1] - after[0], step, len(before) + len(after) - 1)
    # One period's demand is much narrower than a total, so most of these masses are nil.
    likely = np.flatnonzero(np.abs(masses[::-1]) > NIL)
    rows = np.zeros((len(before), table.shape[1]), dtype=complex)
    if likely.size:
        kernel = masses[::-1][likely[0] : likely[-1] + 1]
        offset, length = len(after) - 1 - likely[0], len(after) + len(kernel) - 1
        first, last = max(offset, 0), min(offset + len(before), length)
        size = fft.next_fast_len(max(last, length - first, len(after), len(kernel)))
        spectrum = fft.fft(table, size, axis=0)
        spectrum *= fft.fft(kernel, size)[:, None]
        convolved = fft.ifft(spectrum, axis=0, overwrite_x=True)
        rows[first - offset : last - offset] = convolved[first:last]
    return rows


def _masses(period: Period, smooth: bool, first: Numbers, step: float, count: int) -> Array:
    """The draw on a grid. Sharing a cell between its ends adds variance, which `smooth` takes out.

    That variance is the area between the loss function and its chord, here by Simpson's rule. It
    is step² / 6 under an even density, and next to nothing for a spike on a grid point.
    """
    if not smooth:
        return grid_masses(period.draw_loss, first, step, count)
    loss = period.draw_loss(np.add.outer(first, step * np.arange(-2, count + 1.25, 0.5))) / step
    ends, middles = loss[..., ::2], loss[..., 1::2]
    added = (ends[..., :-1] + ends[..., 1:] - 2 * middles) / 6
    sharp = ends[..., 1:-1] - added[..., :-1] - added[..., 1:]
    return sharp[..., :-2] - 2 * sharp[..., 1:-1] + sharp[..., 2:]


def _powers(costs: Array, s: Complex) -> Complex:
    """exp(-cost × s) for evenly spaced s. A running product is far cheaper than exp."""
    table = np.empty((len(costs), len(s)), dtype=complex)
    table[:, 0] = np.exp(-costs * s[0])
    table[:, 1:] = np.exp(-costs[:, None] * (s[1:2] - s[0]))
    return np.cumprod(table, axis=1, out=table)


def _taper(positions: Array) -> Array:
    """Weights that fall to 2e-8 at position 1, so that a series ends without ringing."""
    return np.exp(-18 * positions**6)
