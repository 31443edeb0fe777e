"""The problem: products with uncertain demand that share sources of capacity."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis, is_numbering
from planlib.core.inputs.labels import by_label, in_order, numbers
from planlib.core.laws.kinds import EDGE, Law
from planlib.core.laws.rows import as_rows, one_by_one, row_totals
from planlib.core.output.progress import progress
from planlib.core.types import Array, Distribution, Labels, Numbers, PerPeriod, PerProduct, frozen

MAX_CELLS = 2_000_000  # products × periods
MAX_DISCRETE = 20_000  # likewise for discrete distributions outside one table of whole numbers
MAX_CONVOLVED = 6_000  # and for continuous ones that are added up on a fine grid
MAX_ROWS = 2_000  # resources × periods, the side of the one dense matrix
NOUNS = ("product", "period")


@dataclass(frozen=True, eq=False)
class Source:
    """A source of capacity, such as regular time, overtime or a subcontractor.

    Parameters
    ----------
    unit_cost
        The cost of a unit of capacity drawn: one number, or one for each period.
    capacity
        The most that can be drawn in a period, likewise. None or infinity means no limit.
    resource
        What the source supplies, where there are several resources, such as "oven".
    name
        A label for tables.
    """

    unit_cost: PerPeriod
    capacity: PerPeriod = None
    resource: str = "capacity"
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.resource, str):
            raise checks.refuse("resource", "a name", self.resource)
        checks.store(self, unit_cost=numbers("unit_cost", self.unit_cost, at_least=0))
        if self.capacity is not None:
            capacity = numbers("capacity", self.capacity, unlimited=True, at_least=0)
            checks.store(self, capacity=None if np.isinf(capacity).all() else capacity)


@dataclass(frozen=True, eq=False)
class Deviation:
    """A cost of missing the target, to use in place of expected holding and shortage cost.

    Parameters
    ----------
    cost
        A convex, differentiable function of supply minus target that is least at 0. It is applied
        to arrays, entry by entry.
    slope
        The derivative of `cost`.
    weight
        A factor on the cost: one number, one for each product, or products × periods.

    Examples
    --------
    >>> float(Deviation.quadratic(weight=0.02).cost(3.0))
    9.0
    """

    cost: Callable[[Numbers], Numbers]
    slope: Callable[[Numbers], Numbers]
    weight: PerProduct = 1.0

    def __post_init__(self) -> None:
        checks.store(self, weight=numbers("weight", self.weight, at_least=0))
        for name in ("cost", "slope"):
            if not callable(getattr(self, name)):
                raise checks.refuse(name, "a function", getattr(self, name))

    @classmethod
    def quadratic(cls, weight: PerProduct) -> "Deviation":
        """The cost `weight` × (supply − target)²."""
        return cls(np.square, partial(np.multiply, 2.0), weight)


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """What to make of each product in each period, on shared capacity.

    Costs, service levels and usage take one number, one for each product, or an array of
    products × periods. A single row, such as ``[[0.9, 0.95, 0.99]]``, varies by period alone.
    A Series, DataFrame or dict is matched to `products` and `periods` by its labels.

    Parameters
    ----------
    demand
        Independent demands, products × periods: a distribution with array parameters, or nested
        lists of distributions and numbers. A flat list is the periods of one product. There may be
        2 million entries if the distributions are normal, on the whole numbers, or gamma with one
        scale for each product; 20,000 for other discrete ones; and 6,000 for other continuous ones.
    cumulative_demand
        In place of `demand`: the demand from period 1 to each period, with any dependence.
    holding_cost
        The cost of a unit in stock at the end of a period.
    service_level
        The service target α: the required probability of ending a period with no backlog (the cycle
        service level). It sets the shortage cost and the target supply levels, `targets`.
    shortage_cost
        In place of `service_level`: the cost of a unit of backlog at the end of a period. With
        `hard`, both may be given.
    sources
        Where capacity comes from. The cheapest source of a resource is used first.
    usage
        The capacity that a unit of product takes. With several resources, a dict by resource.
    initial_inventory
        The stock before period 1, by product. A backlog is negative.
    terminal
        The terminal constraint. "each": every product ends at its last target level. "total": only
        their sum must. "free": none. If capacity is too small, the plan gets as near as it can.
        "total" counts units, so it then makes only the products that use least capacity.
    hard
        Whether the service target of every period is a constraint (a chance constraint).
    deviation
        A cost of missing the targets, in place of expected holding and shortage cost.
    products, periods
        Labels for tables and plots.
    rolling
        Whether the later periods' demand only guides the first period, as it does from
        `Forecast.for_service(replan=True)`. The plan is the same, but its results then say so.
    """

    demand: Distribution = None
    cumulative_demand: Distribution = None
    holding_cost: PerProduct
    service_level: PerProduct = None
    shortage_cost: PerProduct = None
    sources: Sequence[Source]
    usage: PerProduct = 1.0
    initial_inventory: PerProduct = 0.0
    terminal: str = "each"
    hard: bool = False
    deviation: Deviation | None = None
    products: Labels = None
    periods: Labels = None
    rolling: bool = False

    @progress("Reading the problem")
    def __post_init__(self) -> None:
        axes = [Axis(noun, getattr(self, f"{noun}s"), building=True) for noun in NOUNS]
        self._put_in_order(*axes)
        products, periods = self.shape
        stock = checks.array("initial_inventory", checks.as_given(self.initial_inventory))
        if stock.shape not in ((), (products,)):
            allowed = f"one number or {products}, one for each product"
            raise checks.refuse("initial_inventory", allowed, stock.tolist())
        for name in "hard", "rolling":
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise checks.refuse(name, "True or False", getattr(self, name))
        checks.choice("terminal", self.terminal, ("each", "total", "free"))
        checks.store(
            self,
            initial_inventory=np.broadcast_to(stock, products),
            products=axes[0].labels(products),
            periods=axes[1].labels(periods),
        )
        self._check_costs()
        self._check_capacity()

    def _put_in_order(self, products: Axis, periods: Axis) -> None:
        """Replace each labelled input by its values in the order of the products and periods."""
        sources = checks.instances("sources", self.sources, Source)
        checks.store(self, sources=sources)
        for name in "demand", "cumulative_demand":
            given = by_label(name, getattr(self, name), products, periods, flat=1)
            checks.store(self, **{name: given})
        self._check_demand()
        for axis, count in zip((products, periods), self.shape, strict=True):
            axis.fix(count)
        for name in "holding_cost", "service_level", "shortage_cost":
            checks.store(self, **{name: by_label(name, getattr(self, name), products, periods)})
        usage = self.usage
        if isinstance(usage, Mapping) and not set(usage).isdisjoint(self.resources):
            usage = {e: by_label(f"usage[{e!r}]", v, products, periods) for e, v in usage.items()}
        elif (
            not isinstance(usage, Mapping)
            or is_numbering(keys := pd.Index(list(usage), dtype=object))
            or any(products.signs(keys) + periods.signs(keys))
        ):
            usage = by_label("usage", usage, products, periods)
        checks.store(
            self,
            usage=usage,
            initial_inventory=by_label("initial_inventory", self.initial_inventory, products),
            sources=tuple(in_order(s, ("unit_cost", "capacity"), periods) for s in sources),
        )
        if isinstance(self.deviation, Deviation):
            checks.store(self, deviation=in_order(self.deviation, ["weight"], products, periods))

    def _check_demand(self) -> None:
        if (self.demand is None) == (self.cumulative_demand is None):
            raise InputError("Give exactly one of demand and cumulative_demand.")
        name = "cumulative_demand" if self.demand is None else "demand"
        law = as_rows(name, getattr(self, name))
        _check_effort(name, law)
        if law.mean.size > MAX_CELLS:
            raise checks.refuse(name, f"at most {MAX_CELLS:,} products × periods", law.shape)
        if self.demand is None:
            rising = np.diff(law.mean, prepend=0) >= -1e-9 * law.mean.max()
            checks.everywhere(name, law.mean, rising, "cumulative, with a mean that never falls")
        else:
            checks.everywhere(name, law.mean, law.mean >= 0, "at least 0 on average")
        checks.store(self, **{name: law})

    def _check_costs(self) -> None:
        given = (self.service_level is not None) + (self.shortage_cost is not None)
        if given == 0 or (given == 2 and not self.hard):
            raise InputError("Give exactly one of service_level and shortage_cost.")
        checks.store(self, holding_cost=by_product(self, "holding_cost", self.holding_cost))
        if self.shortage_cost is not None:
            checks.store(self, shortage_cost=by_product(self, "shortage_cost", self.shortage_cost))
        if self.service_level is not None:
            level = checks.probability("service_level", checks.as_given(self.service_level))
            checks.store(self, service_level=by_product(self, "service_level", level))
        else:
            endless = (self.promised == 1) & (self.cumulative.sd > 0)
            if not (self.hard or self.deviation):
                endless[:, :-1] = False
                endless &= self.terminal != "free"
            allowed = "above 0 where shortage_cost is to set a target that binds"
            checks.everywhere("holding_cost", self.holding_cost, ~endless, allowed)
        if self.deviation is not None:
            checks.instance("deviation", self.deviation, Deviation)
            by_product(self, "deviation's weight", self.deviation.weight)
            reach = np.abs(self.targets - self.initial_inventory[:, None]).max()
            _check_convex(self.deviation, reach or 1.0)

    def _check_capacity(self) -> None:
        periods = self.shape[1]
        if periods * len(self.resources) > MAX_ROWS:
            raise checks.refuse("periods × resources", f"at most {MAX_ROWS:,}", periods)
        for k, source in enumerate(self.sources):
            checks.per_period(f"sources[{k}].unit_cost", source.unit_cost, periods)
            if source.capacity is not None:
                checks.per_period(
                    f"sources[{k}].capacity", source.capacity, periods, unlimited=True
                )
        if not isinstance(self.usage, Mapping):
            checks.store(self, usage=by_product(self, "usage", self.usage))
        elif set(self.usage) == set(self.resources):
            usage = {e: by_product(self, f"usage[{e!r}]", self.usage[e]) for e in self.resources}
            checks.store(self, usage=usage)
        else:
            allowed = f"given for exactly the sources' resources, {list(self.resources)}"
            raise checks.refuse("usage", allowed, list(self.usage))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of products and of periods."""
        return (self.cumulative_demand if self.demand is None else self.demand).shape

    @property
    def resources(self) -> tuple[str, ...]:
        """The resources, in the order in which the sources first name them."""
        return tuple(dict.fromkeys(source.resource for source in self.sources))

    @cached_property
    def cumulative(self) -> Law:
        """The distributions of cumulative demand, with `mean` and `sd` as products × periods."""
        return self.cumulative_demand if self.demand is None else row_totals(self.demand)

    @cached_property
    def backlog_cost(self) -> Array:
        """The shortage cost in force, as given or as the service level implies."""
        if self.shortage_cost is not None:
            return self.shortage_cost
        return frozen(self.holding_cost * self.service_level / (1 - self.service_level))

    @cached_property
    def promised(self) -> Array:
        """The service target α in force, as given or as the shortage cost implies."""
        if self.service_level is not None:
            return self.service_level
        return frozen(critical_fractile(self.holding_cost, self.shortage_cost))

    @cached_property
    def targets(self) -> Array:
        """The target supply levels, which give exactly the service target."""
        quantiles = self.cumulative.ppf(np.clip(self.promised, EDGE, 1 - EDGE))
        return frozen(np.where(self.promised > 0, quantiles, 0.0))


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


def following(targets: Array, start: Array) -> Array:
    """The lowest supply levels that meet every target from a starting stock. Supply cannot fall."""
    return np.maximum.accumulate(np.maximum(targets, start[..., None]), axis=-1)


def reference_production(problem: Problem) -> Array:
    """The production that follows every target from the problem's own stock."""
    start = problem.initial_inventory
    return np.diff(following(problem.targets, start), prepend=start[:, None])


def usage_of(problem: Problem, resource: str) -> Array:
    """How much of one resource a unit takes, products × periods."""
    return problem.usage[resource] if isinstance(problem.usage, dict) else problem.usage


def critical_fractile(holding: Array, shortage: Array) -> Array:
    """b / (h + b), taken as a half where both costs are 0."""
    both = holding + shortage
    return np.divide(shortage, both, out=np.full(both.shape, 0.5), where=both > 0)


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


def _check_effort(name: str, law: Law) -> None:
    """Refuse demand whose sums would take minutes and gigabytes, before that begins."""
    parts = list(one_by_one(law, summed=name == "demand"))
    entries = sum(np.count_nonzero(part.sd) for part in parts)
    discrete = sum(np.count_nonzero(part.has_atoms & (part.sd > 0)) for part in parts)
    if discrete > MAX_DISCRETE:
        raise InputError(
            f"{name} may have at most {MAX_DISCRETE:,} discrete entries other than whole numbers "
            f"close together; got {discrete:,}. Count in a unit that makes the values small and "
            "whole, or give a continuous cumulative_demand."
        )
    if name == "demand" and entries - discrete > MAX_CONVOLVED:
        raise InputError(
            f"demand may have at most {MAX_CONVOLVED:,} continuous entries whose sums have no "
            f"formula; got {entries - discrete:,}. Use stats.norm, or stats.gamma with one scale "
            "for each product, or give cumulative_demand instead."
        )


def arranged(problem: Problem, name: str, value: PerProduct) -> PerProduct:
    """An input of products × periods in the problem's order. A flat one is a product's periods."""
    axes = Axis("product", problem.products), Axis("period", problem.periods)
    return by_label(name, value, *axes, flat=1)
