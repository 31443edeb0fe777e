"""The checks of the input. Each one stores the checked form of a field under the field's name.

`model` calls them, so they cannot import its classes. It hands over those that they need.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, is_numbering
from planlib.core.inputs.distributions import as_law
from planlib.core.inputs.labels import by_label, in_order, numbers
from planlib.core.laws.kinds import Law, Normal
from planlib.core.laws.stacks import joined, pieces_of, stack
from planlib.core.laws.sums import routes
from planlib.core.types import Array, Distribution, PerProduct

if TYPE_CHECKING:
    from planlib.service.model import Deviation, Problem, Source

MAX_CELLS = 2_000_000  # products × periods
MAX_DISCRETE = 20_000  # likewise for discrete distributions outside one table of whole numbers
MAX_CONVOLVED = 6_000  # and for continuous ones that are added up on a fine grid
MAX_ROWS = 2_000  # resources × periods, the side of the one dense matrix
NOUNS = ("product", "period")


def check_source(source: Source) -> None:
    """Check what a source can know without its problem."""
    if not isinstance(source.resource, str):
        raise checks.refuse("resource", "a name", source.resource)
    checks.store(source, unit_cost=numbers("unit_cost", source.unit_cost, at_least=0))
    if source.capacity is not None:
        capacity = numbers("capacity", source.capacity, unlimited=True, at_least=0)
        checks.store(source, capacity=None if np.isinf(capacity).all() else capacity)


def check_deviation(deviation: Deviation) -> None:
    """Check what a deviation cost can know without its problem."""
    checks.store(deviation, weight=numbers("weight", deviation.weight, at_least=0))
    for name in ("cost", "slope"):
        if not callable(getattr(deviation, name)):
            raise checks.refuse(name, "a function", getattr(deviation, name))


def check_fields(problem: Problem, source: type[Source], deviation: type[Deviation]) -> None:
    """Put the labelled fields in order, and give each field its full shape."""
    axes = [Axis(noun, getattr(problem, f"{noun}s"), building=True) for noun in NOUNS]
    checks.store(problem, sources=checks.instances("sources", problem.sources, source))
    _put_in_order(problem, *axes)
    if isinstance(problem.deviation, deviation):
        checks.store(problem, deviation=in_order(problem.deviation, ["weight"], *axes))
    products, periods = problem.shape
    stock = checks.array("initial_inventory", checks.as_given(problem.initial_inventory))
    if stock.shape not in ((), (products,)):
        allowed = f"one number or {products}, one for each product"
        raise checks.refuse("initial_inventory", allowed, stock.tolist())
    for name in "hard", "rolling":
        if not isinstance(getattr(problem, name), bool | np.bool_):
            raise checks.refuse(name, "True or False", getattr(problem, name))
    checks.choice("terminal", problem.terminal, ("each", "total", "free"))
    checks.store(
        problem,
        initial_inventory=np.broadcast_to(stock, products),
        products=axes[0].labels(products),
        periods=axes[1].labels(periods),
    )
    _check_costs(problem)
    if problem.deviation is not None:
        checks.instance("deviation", problem.deviation, deviation)
        by_product(problem, "deviation's weight", problem.deviation.weight)
        reach = np.abs(problem.targets - problem.initial_inventory[:, None]).max()
        _check_convex(problem.deviation, reach or 1.0)
    _check_capacity(problem)


def _put_in_order(problem: Problem, products: Axis, periods: Axis) -> None:
    """Replace each labelled input by its values in the order of the products and periods."""
    for name in "demand", "cumulative_demand":
        given = by_label(name, getattr(problem, name), products, periods, flat=1)
        checks.store(problem, **{name: given})
    _check_demand(problem)
    for axis, count in zip((products, periods), problem.shape, strict=True):
        axis.fix(count)
    for name in "holding_cost", "service_level", "shortage_cost":
        checks.store(problem, **{name: by_label(name, getattr(problem, name), products, periods)})
    usage = problem.usage
    if isinstance(usage, Mapping) and not set(usage).isdisjoint(problem.resources):
        usage = {e: by_label(f"usage[{e!r}]", v, products, periods) for e, v in usage.items()}
    elif (
        not isinstance(usage, Mapping)
        or is_numbering(keys := pd.Index(list(usage), dtype=object))
        or any(products.signs(keys) + periods.signs(keys))
    ):
        usage = by_label("usage", usage, products, periods)
    checks.store(
        problem,
        usage=usage,
        initial_inventory=by_label("initial_inventory", problem.initial_inventory, products),
        sources=tuple(in_order(s, ("unit_cost", "capacity"), periods) for s in problem.sources),
    )


def _check_demand(problem: Problem) -> None:
    if (problem.demand is None) == (problem.cumulative_demand is None):
        raise InputError("Give exactly one of demand and cumulative_demand.")
    name = "cumulative_demand" if problem.demand is None else "demand"
    law = as_table(name, getattr(problem, name))
    if law.mean.size > MAX_CELLS:
        raise checks.refuse(name, f"at most {MAX_CELLS:,} products × periods", law.shape)
    if problem.demand is None:
        rising = np.diff(law.mean, prepend=0) >= -1e-9 * law.mean.max()
        checks.everywhere(name, law.mean, rising, "cumulative, with a mean that never falls")
        law = joined(pieces_of(law), law.shape, packed=True)
    else:
        checks.everywhere(name, law.mean, law.mean >= 0, "at least 0 on average")
        _check_effort(law)
    checks.store(problem, **{name: law})


def _check_costs(problem: Problem) -> None:
    given = (problem.service_level is not None) + (problem.shortage_cost is not None)
    if given == 0 or (given == 2 and not problem.hard):
        raise InputError("Give exactly one of service_level and shortage_cost.")
    checks.store(problem, holding_cost=by_product(problem, "holding_cost", problem.holding_cost))
    if problem.shortage_cost is not None:
        checks.store(
            problem, shortage_cost=by_product(problem, "shortage_cost", problem.shortage_cost)
        )
    if problem.service_level is not None:
        level = checks.probability("service_level", checks.as_given(problem.service_level))
        checks.store(problem, service_level=by_product(problem, "service_level", level))
    else:
        endless = (problem.promised == 1) & (problem.cumulative.sd > 0)
        if not (problem.hard or problem.deviation):
            endless[:, :-1] = False
            endless &= problem.terminal != "free"
        allowed = "above 0 where shortage_cost is to set a target that binds"
        checks.everywhere("holding_cost", problem.holding_cost, ~endless, allowed)


def _check_capacity(problem: Problem) -> None:
    periods = problem.shape[1]
    if periods * len(problem.resources) > MAX_ROWS:
        raise checks.refuse("periods × resources", f"at most {MAX_ROWS:,}", periods)
    for k, source in enumerate(problem.sources):
        checks.per_period(f"sources[{k}].unit_cost", source.unit_cost, periods)
        if source.capacity is not None:
            checks.per_period(f"sources[{k}].capacity", source.capacity, periods, unlimited=True)
    if not isinstance(problem.usage, Mapping):
        checks.store(problem, usage=by_product(problem, "usage", problem.usage))
    elif set(problem.usage) == set(problem.resources):
        usage = {
            e: by_product(problem, f"usage[{e!r}]", problem.usage[e]) for e in problem.resources
        }
        checks.store(problem, usage=usage)
    else:
        allowed = f"given for exactly the sources' resources, {list(problem.resources)}"
        raise checks.refuse("usage", allowed, list(problem.usage))


def by_product(problem: Problem, name: str, value: PerProduct) -> Array:
    """A number, a list by product or a row of periods as an array of products × periods."""
    values = checks.array(name, checks.as_given(value), at_least=0)
    products, periods = problem.shape
    if values.shape not in ((), (products,), (products, 1), (1, periods), problem.shape):
        raise InputError(
            f"{name} must be one number, one for each product ({products}), one row of periods "
            f"(1 × {periods}) or products × periods ({products} × {periods}); "
            f"got {' × '.join(map(str, values.shape))}."
        )
    return np.broadcast_to(values[:, None] if values.ndim == 1 else values, problem.shape)


def _check_convex(deviation: Deviation, reach: float) -> None:
    """Lower bounds rest on convexity, so try it over the range that plans can take."""
    side = reach * np.geomspace(1e-4, 1, 40)
    x = np.concatenate([-side[::-1], [0.0], side])
    try:
        with np.errstate(all="ignore"):
            cost, slope = (np.asarray(f(x), dtype=float) for f in (deviation.cost, deviation.slope))
    except (TypeError, ValueError) as error:
        raise InputError(f"deviation must take arrays; it raised {error!r}.") from None
    if not (cost.shape == slope.shape == x.shape and np.isfinite(cost + slope).all()):
        raise InputError(f"deviation must give a finite value for each entry up to ±{reach:g}.")
    rise, run = np.diff(cost), np.diff(x)
    noise = 1e-9 * (np.abs(cost[1:]) + np.abs(cost).mean())
    if np.any(rise < slope[:-1] * run - noise) or np.any(rise > slope[1:] * run + noise):
        raise InputError("deviation must have a convex cost, with its derivative as slope.")
    if abs(slope[len(side)]) > 1e-9 * np.abs(slope).max():
        raise checks.refuse("deviation's slope at the target", "0", slope[len(side)])


def as_table(name: str, value: Distribution) -> Law:
    """A user's demand as laws for products × periods. A flat list is one product's periods."""
    law = as_law(name, value)
    if len(law.shape) > 2:
        raise checks.refuse(f"{name}'s shape", "products × periods", law.shape)
    while len(law.shape) < 2:
        law = stack([law])
    return law


def _check_effort(law: Law) -> None:
    """Refuse demand whose sums would take minutes and gigabytes, before that begins."""
    if isinstance(law, Normal) or law.mean.size <= MAX_CONVOLVED:
        return
    term_by_term = law.derived(routes)[-1][:, None] & (law.sd > 0)
    entries, discrete = term_by_term.sum(), (term_by_term & law.has_atoms).sum()
    if discrete > MAX_DISCRETE:
        raise InputError(
            f"demand may have at most {MAX_DISCRETE:,} discrete entries other than whole numbers "
            f"close together; got {discrete:,}. Count in a unit that makes the values small and "
            "whole, or give cumulative_demand instead."
        )
    if entries - discrete > MAX_CONVOLVED:
        raise InputError(
            f"demand may have at most {MAX_CONVOLVED:,} continuous entries whose sums have no "
            f"formula; got {entries - discrete:,}. Use stats.norm, or stats.gamma with one scale "
            "for each product, or give cumulative_demand instead."
        )
