"""A production plan and what can be read from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from planlib.core.errors import warn
from planlib.core.inputs import checks
from planlib.core.laws.kinds import Law
from planlib.core.laws.negatives import below_zero, increments, warn_if_negative
from planlib.core.output.result import Result
from planlib.core.rounding import settled
from planlib.core.types import Array, Labels, Numbers, frozen
from planlib.service._engine.costs import Expected
from planlib.service._engine.program import SLACK, Program
from planlib.service.model import Problem

if TYPE_CHECKING:
    from planlib.core.output.style import Figure

NOT_REAL = (
    "This problem is for re-planning, and its later periods have less uncertainty than the real "
    "demand. So its cost, service and fill rate are too good. Use backtest to estimate them."
)
FIRST_ONLY = (
    "Carry out only the first period. The later quantities, the costs and the service are not "
    "what re-planning will give. Use roll_forward for the quantities, and backtest for the rest."
)
OUTLOOK = (
    "Carry out only the first period. The later ones are an outlook: what re-planning would make "
    "if demand came as forecast. Real demand will give other quantities, costs and service."
)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """What to make of each product in each period.

    Attributes
    ----------
    production, supply
        Products × periods. Supply is starting stock plus cumulative production.
    cost
        The objective: `production_cost` plus the expected holding and shortage cost, or plus the
        deviation cost if the problem has one.
    expected_cost
        `production_cost` plus the expected holding and shortage cost, whatever the objective.
    lower_bound
        No plan costs less than this, for cumulative demand as `Problem.cumulative` holds it. A sum
        with no formula has the small error of its grid. None for a plan that was given.
    shadow_prices
        Resources × periods: what one more unit of capacity would save if it cost nothing. With
        spare capacity, that is the unit cost of the source in use. At a kink of the cost, the price
        lies between that saving and the cost of one unit less. None unless an exact method found
        the plan, and for a shortfall on several limited resources or with usage varying by period.
    service
        The cycle service level: the probability of no backlog, products × periods.
    drawn
        The capacity taken from each source, sources × periods.
    shortfall
        By product, how far the last supply level is below its target.
    overload
        Resources × periods: load beyond all capacity, charged at the most expensive source. Only a
        plan that ignores capacity has any.
    method, iterations
        How the plan was found, and in how many steps.
    trace
        The exchange algorithm's moves, with products and periods counted from 1; otherwise None.
        Period T + 1 stands for units that are not made.
    """

    problem: Problem
    production: Array
    supply: Array
    cost: float
    production_cost: float
    expected_cost: float
    service: Array
    drawn: Array
    shortfall: Array
    overload: Array
    method: str
    lower_bound: float | None = None
    shadow_prices: Array | None = None
    iterations: int = 0
    trace: pd.DataFrame | None = None

    @property
    def stock(self) -> Array:
        """The expected net stock at the end of each period, products × periods."""
        return self.supply - self.problem.cumulative.mean

    @cached_property
    def spending(self) -> float:
        """The money spent, which is `production_cost` plus the expected holding cost.

        It leaves out the shortage cost, which is often only a penalty that sets the service level.
        """
        held = self.problem.cumulative.leftover(self.supply)
        return self.production_cost + float((self.problem.holding_cost * held).sum())

    @cached_property
    def fill_rate(self) -> float:
        """The expected share of all demand that is met in its own period.

        `Simulation.mean_fill_rate` estimates the same number, and both give the same warnings.
        """
        demand = self.problem.demand or increments(self.problem.cumulative)
        if self.note:
            warn(NOT_REAL)
        else:
            warn_if_negative(demand)
        late, asked = _late_and_asked(self.problem, demand, self.supply)
        return float(settled("The fill rate", 1 - late / (asked or 1), 0, 1, noise=1e-3))

    @property
    def note(self) -> str | None:
        """Which periods are real, if the plan is one for re-planning."""
        if not is_rolling(self.problem):
            return None
        return OUTLOOK if self.method == "outlook" else FIRST_ONLY

    def summary(self) -> dict[str, Any]:
        """The costs, the lowest service level, the fill rate, and any shortfall or overload."""
        values = {
            "method": self.method,
            "cost": self.cost,
            "lower bound": self.lower_bound,
            "production cost": self.production_cost,
            "units made": float(self.production.sum()),
            "lowest service": float(self.service.min()),
            "shortfall": float(self.shortfall.sum()),
            "overload": float(self.overload.sum()) or None,
            "spending": self.spending,
            "fill rate": None if self.note else self.fill_rate,
            "note": self.note,
        }
        return {name: value for name, value in values.items() if value is not None}

    def to_frame(self) -> pd.DataFrame:
        """Production, with a row for each period and a column for each product."""
        return self._by_period(self.production, self.problem.products)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Production, supply, targets, service, shortfall, capacity drawn, its prices and stock."""
        if self.note == FIRST_ONLY:
            warn(FIRST_ONLY)
        problem, products = self.problem, self.problem.products
        sources = [s.name or f"source {k}" for k, s in enumerate(problem.sources, start=1)]
        index = pd.Index(products, name="product", tupleize_cols=False)
        tables = {
            "production": self.to_frame(),
            "supply": self._by_period(self.supply, products),
            "targets": self._by_period(problem.targets, products),
            "service": self._by_period(self.service, products),
            "shortfall": pd.DataFrame({"shortfall": self.shortfall}, index=index),
            "capacity drawn": self._by_period(self.drawn, sources),
        }
        if self.shadow_prices is not None:
            tables["shadow prices"] = self._by_period(self.shadow_prices, problem.resources)
        if self.trace is not None:
            tables["moves"] = self.trace
        return tables | {"expected stock": self._by_period(self.stock, products)}

    def _by_period(self, values: Array, columns: Labels) -> pd.DataFrame:
        index = pd.Index(self.problem.periods, name="period", tupleize_cols=False)
        return pd.DataFrame(values.T, index=index, columns=list(columns), copy=True)

    def after(self, moves: int) -> "Plan":
        """The exchange algorithm's plan after its first `moves` moves."""
        if self.trace is None:
            raise checks.refuse("method", "'exchange' for a plan to have moves", self.method)
        moves = checks.integer("moves", moves, at_most=len(self.trace))
        product, source, target, amount = (
            self.trace[column].to_numpy()[moves:] for column in ("product", "from", "to", "amount")
        )
        production = np.pad(self.production, 1)  # the trace counts from 1, and up to T + 1
        np.add.at(production, (product, source), amount)
        np.add.at(production, (product, target), -amount)
        made = np.maximum(production[1:-1, 1:-1], 0)
        return priced(self.problem, Program.of(self.problem), made, "exchange")

    def plot(self) -> "Figure":
        """Load against capacity, and service against its target."""
        from planlib.service import plots

        return plots.plan(self)


def is_rolling(problem: Problem) -> bool:
    """Whether the problem has later periods that only guide the first."""
    return problem.rolling and problem.shape[1] > 1


def _late_and_asked(problem: Problem, demand: Law, supply: Array) -> tuple[float, float]:
    """The expected units that wait, and those that are asked for, in all periods together."""
    totals = problem.cumulative

    def earlier_loss(x: Array) -> Array:
        loss = np.roll(totals.loss(np.roll(x, -1, axis=1)), 1, axis=1)
        loss[:, 0] = np.maximum(-x[:, 0], 0)
        return loss

    # What waits is the backlog after the period's demand, less the backlog before it.
    after, before = totals.loss(supply), earlier_loss(supply)
    late, asked = after - before, demand.mean
    # A negative demand lowers both sums, but must count as none. It is independent of the demand
    # before it, or of the total after it where the standard deviation falls.
    falls = np.diff(np.minimum(totals.sd, 1e300), prepend=0) < 0
    for mass, value in below_zero(demand):
        cleared = before - earlier_loss(supply - value)
        if falls.any():
            cleared = np.where(falls, totals.loss(supply + value) - after, cleared)
        late, asked = late + mass * cleared, asked - mass * value
    if problem.demand is None:  # totals that are not normal may fit no path of positive demand
        late = np.clip(late, 0, asked)
    return late.sum(), asked.sum()


def priced(problem: Problem, p: Program, production: Array, method: str, **proof: Numbers) -> Plan:
    """The plan that makes `production`, with its costs worked out."""
    supply, drawn, negligible = p.supply(production)[0], p.drawn(production), 10 * SLACK
    making = float((p.unit_cost * drawn).sum())
    stock = Expected(problem.cumulative, problem.holding_cost, problem.backlog_cost)
    expected = making + float(stock.value(supply).sum())
    cost = expected if problem.deviation is None else making + float(p.stock.value(supply).sum())
    if "lower_bound" in proof:
        noise = 1e-7 * (abs(cost) + p.worth.sum())  # a plan may break a limit by rounding
        bound = settled("The lower bound", proof["lower_bound"], -np.inf, cost, noise=noise)
        proof["lower_bound"] = float(bound)
    short, over = problem.targets[:, -1] - supply[:, -1], p.load(production) - p.available
    return Plan(
        problem,
        frozen(production),
        frozen(supply),
        cost,
        making,
        expected,
        frozen(problem.cumulative.cdf(supply + allowance(p, problem.cumulative))),
        frozen(drawn),
        frozen(np.where(short > negligible * p.size, short, 0)),
        frozen(np.where(over > negligible * p.load_scale, over, 0)),
        method,
        **proof,
    )


def allowance(p: Program, law: Law) -> Array:
    """A backlog this small is a method's rounding, and does not count against service.

    Only a distribution with atoms needs any, and it must be small beside the standard deviation.
    """
    spread = np.where(law.sd > 0, law.sd, np.inf)
    return law.has_atoms * np.minimum(1e-6 * p.size[:, None], 1e-4 * spread)
