"""The probability that a cycle's holding and backlog cost exceeds an allowance."""

from dataclasses import replace
from typing import Any

import numpy as np

from planlib.core.laws.kinds import as_discrete, is_discrete
from planlib.core.laws.lists import common_unit
from planlib.core.rounding import settled
from planlib.core.types import Array
from planlib.lotsize._engine.laplace import BLUR, TOLERANCE, Inversion, TooRough
from planlib.lotsize._engine.paths import likely_paths, sampled_within
from planlib.lotsize._engine.period import Period, together

RIPPLE = 7.5e-5  # of a sine wave; the sawtooth behind it is π / 2 as high, and within the promise


def exceedance(periods: list[Period], levels: Array, allowances: Array) -> Array:
    """P(cost of the periods > allowance), for each pair of a supply level and an allowance."""
    random: list[Period] = []
    for period in periods:
        if period.total.sd == 0:
            allowances = allowances - period.cost(levels - period.total.mean)
        elif random or period.demand is None:
            random.append(period)
        else:
            random.append(replace(period, demand=None))
    if len(random) == 1:
        return 1 - random[0].within(levels, allowances)
    if not random:
        return (allowances < 0).astype(float)
    bounds = together(random)
    risks = np.array(allowances < bounds.least(levels, levels).sum(axis=0), dtype=float)
    undecided = np.flatnonzero((risks == 0) & (allowances < bounds.most(levels).sum(axis=0)))
    if undecided.size:
        risks[undecided] = 1 - _within(random, levels[undecided], allowances[undecided])
    return settled("A risk", risks, 0, 1, noise=4 * TOLERANCE)


def _within(periods: list[Period], levels: Array, allowances: Array) -> Array:
    """P(cost <= allowance), for pairs in groups that are alike enough to share their work."""
    discrete = all(is_discrete(p.draw) for p in periods)
    one_level = np.ptp(levels) == 0
    inversion = Inversion(periods, levels, allowances)
    if inversion.suits_all_pairs() and (one_level or not discrete):
        try:
            return _discrete_within(periods, levels, allowances) if discrete else inversion.within()
        except TooRough:
            if one_level:
                return sampled_within(periods, levels[0], allowances)
    within = np.empty(len(levels))
    for half in np.array_split(np.lexsort((allowances, levels)), 2):
        within[half] = _within(periods, levels[half], allowances[half])
    return within


def _discrete_within(periods: list[Period], levels: Array, allowances: Array) -> Array:
    level = levels[0]
    counted, listed = likely_paths(periods, level, allowances)
    if listed is None:
        return counted
    draws: list[Any] = [as_discrete(p.draw) for p in periods]
    lattice = common_unit(np.concatenate([np.diff(draw.points) for draw in draws]))
    # On a lattice the cost moves in steps too, and a smooth curve is right halfway between two.
    holding, backlog = lattice * np.array([(p.holding, p.backlog) for p in periods]).T
    last_stocks = [(level - p.low) % (lattice or 1) for p in periods]
    at_zero = [p.cost(x) - p.cost(x - lattice) for p, x in zip(periods, last_stocks, strict=True)]
    unit, halfway = common_unit([*holding, *backlog, *at_zero]), allowances
    if unit:
        base = sum(p.cost(level - p.low) for p in periods)
        halfway = base + unit * (np.floor((allowances - base) / unit) + 0.5)
    # Paths that are never short, or always, take longer steps, which may show in the cdf.
    longer = [size for size in {common_unit(holding), common_unit(backlog)} if size > 1.5 * unit]
    rest = Inversion(periods, levels, halfway, lattice, listed)
    if all(rest.ripple(size) < RIPPLE for size in longer):
        return counted + rest.within()
    whole = Inversion(periods, levels, allowances, lattice)
    blur = whole.width * BLUR
    return whole.within(blur) + sampled_within(periods, level, allowances, blur)
