"""Plants, orders, and the problem of giving each plant a budget."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from planlib.core.errors import InputError
from planlib.core.inputs import checks
from planlib.core.inputs.axes import Axis
from planlib.core.inputs.distributions import as_law, is_distribution
from planlib.core.inputs.labels import by_label
from planlib.core.laws.kinds import Law
from planlib.core.laws.stacks import stack
from planlib.core.laws.sums import running_totals
from planlib.core.types import Array, Distribution, Label, Numbers, PerProduct, frozen

MAX_PLANTS = 1_000_000
MAX_ORDERS = 1_000
_PLANT_NUMBERS = ("normal_output", "crash_output", "normal_budget", "crash_budget", "normal_sd")


@dataclass(frozen=True, eq=False)
class Plant:
    """A plant whose mean output over the horizon rises in a straight line with its budget.

    Parameters
    ----------
    normal_output, crash_output
        The mean output at the smallest and at the largest budget.
    normal_budget, crash_budget
        The smallest and the largest budget. If they are equal, the plant makes its crash output.
    normal_sd
        The standard deviation of output at the normal budget. It grows in proportion to the mean.
    name
        A label for tables and plots.
    """

    normal_output: float
    crash_output: float
    normal_budget: float
    crash_budget: float
    normal_sd: float
    name: Label = None

    def __post_init__(self) -> None:
        numbers = {k: checks.number(k, getattr(self, k), at_least=0) for k in _PLANT_NUMBERS}
        checks.store(self, **numbers)
        for kind in "output", "budget":
            normal, crash = numbers[f"normal_{kind}"], numbers[f"crash_{kind}"]
            if crash < normal:
                raise checks.refuse(f"crash_{kind}", f"at least normal_{kind} ({normal:g})", crash)
        if self.normal_sd > 1e6 * self.normal_output:
            allowed = "at most a million times normal_output, since the two grow in proportion"
            raise checks.refuse("normal_sd", allowed, self.normal_sd)

    @property
    def base(self) -> float:
        """The mean output at the normal budget, or the crash output if the budgets are equal."""
        return self.normal_output if self.crash_budget > self.normal_budget else self.crash_output

    @property
    def gain(self) -> float:
        """The mean output that a further unit of budget buys."""
        width = self.crash_budget - self.normal_budget
        return (self.crash_output - self.normal_output) / width if width else 0.0

    @property
    def variation(self) -> float:
        """The coefficient of variation, which is the sd of output divided by its mean."""
        return self.normal_sd / self.normal_output if self.normal_sd else 0.0


@dataclass(frozen=True, eq=False)
class Order:
    """A delivery, and the probability with which it and all earlier ones together are covered.

    Parameters
    ----------
    due
        The time from the start of production to the delivery. The last order ends the horizon.
    demand
        The size of this order alone: a number, or a `scipy.stats` distribution.
    confidence
        The service target: the required probability of no stockout, above 0.5 and below 1.
    name
        A label for tables and plots.

    Attributes
    ----------
    law
        The demand as planlib holds it, with `mean`, `sd`, `cdf`, `ppf` and `loss`.
    """

    due: float
    demand: Distribution
    confidence: float
    name: Label = None
    law: Law = field(init=False, repr=False)

    def __post_init__(self) -> None:
        law = as_law("demand", self.demand)
        if law.shape:
            raise checks.refuse("demand", "one number or one distribution", self.demand)
        mean = checks.number("demand's mean", law.mean, at_least=0)
        confidence = checks.probability("confidence", self.confidence, above=0.5)
        checks.store(
            self,
            due=checks.number("due", self.due, above=0),
            demand=self.demand if is_distribution(self.demand) else mean,
            confidence=checks.number("confidence", confidence, at_most=1 - 1e-9),
            law=law,
        )


class Fleet(NamedTuple):
    """The plants as arrays, with an entry for each."""

    low: Array  # the normal budget
    high: Array  # the crash budget
    base: Array  # the mean output at `low`
    gain: Array  # the mean output that a further unit of budget buys
    variation: Array  # standard deviation over mean

    def outputs(self, budgets: Array) -> Array:
        """The mean output of each plant."""
        return self.base + self.gain * (budgets - self.low)

    def totals(self, budgets: Array) -> tuple[Numbers, Numbers]:
        """The mean and the variance of total output. The plants are on the last axis."""
        outputs = self.outputs(budgets)
        return outputs.sum(axis=-1), outputs**2 @ self.variation**2


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the cheapest budgets that meet the service target of every order.

    Total output is normal, is drawn once, and accrues evenly up to the last due date. Plants and
    orders are all independent of each other.

    Parameters
    ----------
    plants
        Up to 1,000,000 of `Plant`.
    orders
        Up to 1,000 of `Order`, the earliest first. Orders that are due together are served as
        they are listed, so each one's cumulative demand includes those listed before it.

    Attributes
    ----------
    fleet
        The plants as arrays: the budgets `low` and `high`, the output `base` at `low`, the `gain`
        of output per unit of budget, and the coefficient of `variation`.
    cumulative, shares
        For each order, the distribution of cumulative demand, and the due date over the horizon.
    """

    plants: Sequence[Plant]
    orders: Sequence[Order]
    fleet: Fleet = field(init=False, repr=False)
    cumulative: Law = field(init=False, repr=False)
    shares: Array = field(init=False, repr=False)

    def __post_init__(self) -> None:
        plants = checks.instances("plants", self.plants, Plant)
        orders = checks.instances("orders", self.orders, Order)
        checks.integer("the number of plants", len(plants), at_most=MAX_PLANTS)
        checks.integer("the number of orders", len(orders), at_most=MAX_ORDERS)
        for name, entries in ("plants", plants), ("orders", orders):
            if any(entry.name is not None for entry in entries):
                checks.labels(f"the names of the {name}", names(entries), len(entries))
        due = np.array([order.due for order in orders])
        for late in np.flatnonzero(np.diff(due) < 0)[:1]:
            raise InputError(
                f"orders must be listed by due date, the earliest first; "
                f"got due={due[late + 1]:g} after due={due[late]:g}."
            )
        checks.store(
            self,
            plants=plants,
            orders=orders,
            fleet=_fleet(plants),
            cumulative=running_totals(stack([order.law for order in orders])),
            shares=frozen(due / due[-1]),
        )


def _fleet(plants: Sequence[Plant]) -> Fleet:
    normal, crash, low, high, sd = (
        np.fromiter(map(attrgetter(name), plants), float, len(plants)) for name in _PLANT_NUMBERS
    )
    adjustable = high > low
    gain = np.divide(crash - normal, high - low, out=np.zeros_like(low), where=adjustable)
    variation = np.divide(sd, normal, out=np.zeros_like(sd), where=sd > 0)
    base = np.where(adjustable, normal, crash)
    return Fleet(*map(frozen, (low, high, base, gain, variation)))


def names(entries: Sequence[Plant | Order]) -> list[Label]:
    """The labels of plants or orders. One without a name goes by its position, from 1."""
    return [k if entry.name is None else entry.name for k, entry in enumerate(entries, start=1)]


def axis(noun: str, entries: Sequence[Plant | Order]) -> Axis:
    """The plants or the orders, for labelled inputs to be matched to."""
    return Axis(noun, names(entries) if any(e.name is not None for e in entries) else None)


def checked_budgets(problem: Problem, budgets: PerProduct, name: str = "budgets") -> Array:
    """A user's budgets: one for each plant, between its normal and its crash budget."""
    fleet = checks.instance("problem", problem, Problem).fleet
    if isinstance(budgets, pd.DataFrame) and "budget" in budgets:
        budgets = budgets["budget"]  # a plan's own table
    if not isinstance(budgets, np.ndarray):
        budgets = by_label(name, budgets, axis("plant", problem.plants))
    values = np.atleast_1d(checks.array(name, budgets))
    if values.shape != fleet.low.shape:
        raise checks.refuse(name, f"{len(fleet.low)} numbers, one for each plant", budgets)
    nearest = np.clip(values, fleet.low, fleet.high)
    inside = np.abs(values - nearest) <= 1e-12 * fleet.high
    checks.everywhere(name, values, inside, "between the plant's normal and crash budgets")
    return frozen(nearest)
