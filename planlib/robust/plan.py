"""The plans that the solvers return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from planlib.core.output.display import readable
from planlib.core.output.result import Result
from planlib.core.rounding import settled
from planlib.core.types import Array, frozen
from planlib.robust._engine.program import Solution
from planlib.robust._engine.units import natural_units
from planlib.robust.model import AnyProblem, ClassProblem, Problem, by_period, stacked

if TYPE_CHECKING:
    from planlib.core.output.style import Figure

P = TypeVar("P", Problem, ClassProblem)
NEGLIGIBLE = 1e-7  # of a typical quantity: the solver's noise is well below this


@dataclass(frozen=True, eq=False, repr=False)
class StagePlan(Result, Generic[P]):
    """What the stage does in either kind of plan."""

    problem: P
    cost: float
    releases: Array
    production: Array
    wip: Array
    inventory: Array
    shadow_prices: Array | None
    marginal_costs: Array | None

    @property
    def average_wip(self) -> Array:
        """The mean of each period's opening and closing WIP, which is what limits output."""
        return (np.append(self.problem.stage.initial_wip, self.wip[:-1]) + self.wip) / 2

    @property
    def utilization(self) -> Array:
        """Production as a share of capacity; 0 in a period with no capacity."""
        capacity = self.problem.stage.capacity
        return self.production / np.where(capacity > 0, capacity, np.inf)

    @property
    def lead_time(self) -> Array:
        """Average WIP over production (Little's law); the stage's own lead time when it is idle."""
        busy = self.production > self._noise
        idle = np.full(len(busy), self.problem.stage.lead_time)
        return np.divide(self.average_wip, self.production, out=idle, where=busy)

    @property
    def unmade(self) -> float:
        """The demand that the plan never makes, which is the backlog at the end of the horizon."""
        return float(-self.inventory[-1]) if self.inventory[-1] < -self._noise else 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before using the plan, such as demand that it never makes."""
        return (*self._end_warnings(), *self._range_warnings())

    @property
    def _noise(self) -> float:
        return NEGLIGIBLE * natural_units(self.problem)[0]

    def _end_warnings(self) -> list[str]:
        if not self.unmade:
            return []
        return [f"{readable(self.unmade)} units are never made, because {self._why_unmade()}."]

    def _why_unmade(self) -> str:
        problem, stage = self.problem, self.problem.stage
        rates = by_period(stage, len(self.wip))
        h, b = rates["holding_cost"][-1], rates["backlog_cost"][-1]
        if isinstance(problem, Problem) and h > b:
            intended = problem.protection[-1] * (h - b) / (h + b)
            if self.unmade <= intended + self._noise:
                return "stock costs more than a backlog, which makes the safety stock negative"
        free_flow = (stage.critical_utilization or 0.0) if stage.congested else 1.0
        unlimited = np.isinf(rates["capacity"])
        busy_from = np.where(unlimited, 1, free_flow) * rates["capacity"]  # 0 × infinity is NaN
        loaded = self.production >= busy_from - self._noise
        worth_making = b > rates["release_cost"][-1] + rates["production_cost"][-1]
        if loaded.all() or (loaded[-1] and worth_making):
            return "the stage is too loaded to make them for less than their backlog cost"
        return (
            "a backlog in the last periods costs less than making them (the end effect). "
            "Raise the last period's backlog_cost, or plan further ahead"
        )

    def _range_warnings(self) -> list[str]:
        if np.all(self.problem.protection <= self.problem.mean.cumsum(axis=-1) + self._noise):
            return []
        return [
            "The protection exceeds the mean demand up to some period, so the range of demand "
            "reaches below zero. Lower the variability or the budget_factor."
        ]

    def _headline(self) -> str:
        return ". Warning: ".join([super()._headline(), *(w.rstrip(".") for w in self.warnings)])

    def _stage_summary(self) -> dict[str, Any]:
        return {
            "production": float(self.production.sum()),
            "peak utilization": float(self.utilization.max()),
            "final backlog": self.unmade,
        }

    def _frame(self, **columns: Array) -> pd.DataFrame:
        return pd.DataFrame(columns, index=pd.Index(self.problem.periods, name="period"))

    def _flows(self) -> dict[str, Array]:
        names = ("releases", "production", "wip", "inventory")
        return {name: getattr(self, name) for name in names}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The plan, the stage's load and prices, and the warnings if there are any."""
        names = ("average_wip", "utilization", "lead_time", "shadow_prices", "marginal_costs")
        load = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        tables = {"plan": self.to_frame(), "stage": self._frame(**load)}
        if self.warnings:
            tables["warnings"] = pd.DataFrame({"warning": self.warnings})
        return tables


@dataclass(frozen=True, eq=False, repr=False)
class Plan(StagePlan[Problem]):
    """The best plan for a `Problem`. Arrays have an entry for each period.

    Attributes
    ----------
    problem
        The problem that was solved.
    cost
        The objective: the stage's costs plus each period's worst-case holding and backlog cost.
    releases, production, wip
        Units started, units finished, and work in process at the end of the period.
    inventory
        Net stock at the end of the period if demand equals its mean.
    shadow_prices
        The gain from one more unit of capacity in the period. Where the optimum has a kink, this
        lies between the gain from a unit more and the loss from a unit less.
    marginal_costs
        The cost of one more unit of demand in the period. Like `shadow_prices`, it is None for a
        model to which integer variables were added.
    """

    def summary(self) -> dict[str, Any]:
        """The cost, the total production, the peak utilisation and the final backlog."""
        return {"cost": self.cost, **self._stage_summary()}

    def to_frame(self) -> pd.DataFrame:
        """Mean demand, the flows and the protection, a row for each period."""
        problem = self.problem
        return self._frame(demand=problem.mean, **self._flows(), protection=problem.protection)

    def plot(self) -> "Figure":
        """Production against demand, average WIP, and net stock with its range."""
        from planlib.robust import plots

        return plots.plan(self)


@dataclass(frozen=True, eq=False, repr=False)
class ClassPlan(StagePlan[ClassProblem]):
    """The best plan for a `ClassProblem`. It has the attributes of a `Plan`, and more.

    Attributes
    ----------
    profit
        Revenue from the accepted orders less `cost`, the costs of the stage and its stock.
    accepted
        The accepted orders, classes × periods. They take the place of demand in `inventory`.
    """

    profit: float
    accepted: Array

    @property
    def fulfillment(self) -> Array:
        """The share of each class's mean demand that is accepted; 1 if it has no demand."""
        demand = self.problem.mean.sum(axis=1)
        ones = np.ones(len(demand))
        return np.divide(self.accepted.sum(axis=1), demand, out=ones, where=demand > 0)

    def summary(self) -> dict[str, Any]:
        """The profit, each class's fulfilment rate, and the load on the stage."""
        rates = zip(self.problem.names, self.fulfillment.tolist(), strict=True)
        named = {f"fulfillment of {name}": rate for name, rate in rates}
        return {"profit": self.profit, **named, **self._stage_summary()}

    def to_frame(self) -> pd.DataFrame:
        """Mean demand, what is accepted of it, and the flows, a row for each period."""
        demand, accepted = self.problem.mean.sum(axis=0), self.accepted.sum(axis=0)
        return self._frame(demand=demand, accepted=accepted, **self._flows())

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of a `Plan`, the totals of each class, and its accepted orders by period."""
        problem = self.problem
        totals = {
            "demand": problem.mean.sum(axis=1),
            "limit": problem.limits[:, -1],
            "accepted": self.accepted.sum(axis=1),
            "fulfillment": self.fulfillment,
        }
        return super().tables() | {
            "classes": pd.DataFrame(totals, index=pd.Index(problem.names, name="class")),
            "accepted": pd.DataFrame(self.accepted.T, self._frame().index, list(problem.names)),
        }

    def plot(self) -> "Figure":
        """The accepted orders against demand, and each class's fulfilment rate."""
        from planlib.robust import plots

        return plots.classes(self)


def make_plan(problem: AnyProblem, found: Solution) -> Plan | ClassPlan:
    """A plan from a solver's values."""
    objective, flows, prices = found
    # A solver's values may lie outside their bounds by its tolerance.
    unit, money = natural_units(problem)
    noise = 1e-5 * max(unit, 1)
    r, w = (settled(f"The plan's {k}", flows[k], 0, noise=noise) for k in ("releases", "wip"))
    q = settled("Production", flows["production"], 0, problem.stage.capacity, noise=noise)
    if prices:
        prices = settled("A shadow price", prices[0], 0, noise=1e-4 * max(money, 1)), prices[1]
    demand = problem.mean
    if isinstance(problem, ClassProblem):
        ends = stacked(problem, "committed"), problem.mean
        accepted = settled("An accepted order", flows["accepted"], *ends, noise=noise)
        demand = accepted.sum(axis=0)
    inventory = problem.stage.initial_inventory + np.cumsum(q - demand)
    shared: list[Any] = [frozen(values + 0.0) for values in (r, q, w, inventory)]
    shared += [frozen(values + 0.0) for values in prices] if prices else [None, None]
    if isinstance(problem, Problem):
        return Plan(problem, objective, *shared)
    cost = objective + float((stacked(problem, "price") * accepted).sum())
    shared += [0.0 - objective, frozen(accepted)]
    return ClassPlan(problem, cost, *shared)
