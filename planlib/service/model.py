"""The problem: products with uncertain demand that share sources of capacity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from planlib.core.inputs.axes import Axis
from planlib.core.inputs.labels import by_label
from planlib.core.laws.kinds import EDGE, Law
from planlib.core.laws.sums import running_totals
from planlib.core.output.progress import progress
from planlib.core.types import Array, Distribution, Labels, Numbers, PerPeriod, PerProduct, frozen
from planlib.service._engine import inputs
from planlib.service._engine.inputs import by_product as by_product  # the workbench uses it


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
        inputs.check_source(self)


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
        inputs.check_deviation(self)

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
        inputs.check_fields(self, Source, Deviation)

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
        return self.cumulative_demand if self.demand is None else running_totals(self.demand)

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


def arranged(problem: Problem, name: str, value: PerProduct) -> PerProduct:
    """An input of products × periods in the problem's order. A flat one is a product's periods."""
    axes = Axis("product", problem.products), Axis("period", problem.periods)
    return by_label(name, value, *axes, flat=1)
