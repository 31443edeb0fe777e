"""Figures of plans and simulations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from planlib.core import moved
from planlib.core.estimates import Estimate
from planlib.core.output import style
from planlib.core.output.display import readable
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Labels, Numbers
from planlib.robust.model import AnyProblem, stacked

if TYPE_CHECKING:
    from planlib.robust import ClassPlan, Plan, Simulation

__getattr__ = moved.lookup(__name__)

LIMIT_LINE: dict[str, Any] = {"color": style.LIMIT, "linestyle": "--", "linewidth": 1}


def _units(quantity: float) -> str:
    return readable(quantity, ",.0f" if quantity >= 10 else None)


def steps(ax: Axes, values: Numbers, **options: Numbers) -> None:
    """A level that holds for the whole of each period."""
    options.setdefault("baseline", None)
    options.setdefault("linewidth", 1.8)
    ax.stairs(values, np.arange(len(values) + 1) + 0.5, **options)


def finish(
    panels: Sequence[Axes], labels: Sequence[str], periods: Labels = None, columns: int = 4
) -> None:
    for ax, label in zip(panels, labels, strict=True):
        ax.set_ylabel(label)
        if ax.get_legend_handles_labels()[0]:
            style.legend(ax, columns)
    if periods is not None:
        style.period_axis(panels[-1], periods)


def stock_range(ax: Axes, result: "Plan") -> None:
    stock, A = result.inventory, result.problem.protection
    band = {"fill": True, "alpha": 0.3, "linewidth": 0, "label": "± protection"}
    steps(ax, stock + A, baseline=stock - A, color=style.STOCK, **band)
    steps(ax, stock, color=style.PLAN, label="at mean demand")
    ax.axhline(0, **LIMIT_LINE)
    ax.use_sticky_edges = False


def _demand_and_capacity(ax: Axes, problem: AnyProblem) -> None:
    demand = np.atleast_2d(problem.mean).sum(axis=0)
    area = {"baseline": 0, "fill": True, "alpha": 0.2, "linewidth": 0}
    steps(ax, demand, color=style.DEMAND, label="mean demand", **area)
    capacity = np.full(len(demand), problem.stage.capacity)
    if capacity.min() <= 3 * demand.max():  # or the line would flatten all else
        steps(ax, np.where(np.isinf(capacity), np.nan, capacity), label="capacity", **LIMIT_LINE)


def plan(result: "Plan") -> Figure:
    """Production against demand, WIP, and net stock with its range."""
    ending = (
        f"ends {_units(result.unmade)} units short" if result.unmade else "ends with no backlog"
    )
    fig, (made, held, stock) = style.figure(
        f"The plan peaks at {result.utilization.max():.0%} of capacity and {ending} at mean demand",
        "Three panels show production, work in process and net stock by period.",
        heights=(1.3, 1.3, 1.3),
    )
    _demand_and_capacity(made, result.problem)
    steps(made, result.production, color=style.PLAN, label="production")
    steps(held, result.average_wip, color=style.PLAN, label="average in the period")
    ends = np.arange(len(result.wip) + 1) + 0.5
    wip = np.append(result.problem.stage.initial_wip, result.wip)
    held.plot(ends, wip, ".:", color=style.STOCK, clip_on=False, label="at its end")
    stock_range(stock, result)
    labels = ["Units a period", "WIP (units)", "Net stock (units)"]
    finish([made, held, stock], labels, result.problem.periods)
    return fig


def classes(result: "ClassPlan", cost_range: tuple[float, float] | None = None) -> Figure:
    """Each class's fulfilment against its limit, and the marginal cost against the prices."""
    problem, rates = result.problem, 100 * result.fulfillment
    demand = problem.mean.sum(axis=1)
    # A limit caps the total at that limit plus all of the later demand.
    most = demand + np.min(problem.limits - problem.mean.cumsum(axis=1), axis=1)
    limits = 100 * np.divide(most, demand, out=np.ones(len(demand)), where=demand > 0)
    fig, (served, cost) = style.figure(
        f"{np.sum(rates > limits - 1e-4)} of {len(rates)} classes are served up to their limits",
        "Bars show the share of each class's demand that is accepted, and a line shows the "
        "marginal cost of a unit by period against the prices.",
        heights=(1.5, 1.5),
        sharex=False,
    )
    places = np.arange(1, len(rates) + 1)
    served.bar(places, rates, 0.6, color=style.PLAN, label="accepted")
    served.hlines(limits, places - 0.4, places + 0.4, label="limit: lowest demand", **LIMIT_LINE)
    served.set_ylim(0, 105)
    style.period_axis(served, problem.names, "Customer class")
    if len(rates) <= 6:  # few enough to name them all
        names = (str(name)[: 54 // len(rates)] for name in problem.names)
        served.set_xticks(places, map(style.plain, names))
    for k, price in enumerate(np.unique(stacked(problem, "price"), axis=0)):
        steps(cost, price, label=None if k else "prices", **LIMIT_LINE)
    if result.marginal_costs is not None:
        steps(cost, result.marginal_costs, color=style.PLAN, label="marginal cost")
    if cost_range:
        cost.set_ylim(cost_range)
    finish([served, cost], ["% of mean demand", "Money a unit"], problem.periods)
    return fig


def chances(ax: Axes, share: Estimate, colour: str, label: str | None) -> None:
    """A simulated probability by period, with its interval."""
    errors = 100 * np.array([share.value - share.low, share.high - share.value])
    periods = np.arange(1, len(share.value) + 1)
    ax.errorbar(periods, 100 * share.value, errors, fmt=".-", color=colour, label=label)


def simulation(result: "Simulation") -> Figure:
    """Planned against real production, and the chance of a backlog or of accepting too much."""
    problem, planned = result.problem, result.plan.production
    late = np.max(np.cumsum(planned - result.production))
    behind = (
        f"falls up to {_units(late)} units behind" if late > 1e-5 * planned.sum() else "follows"
    )
    fig, (made, risk) = style.figure(
        f"The stage {behind} the plan, and {1 - result.service.value:.0%} of periods end "
        "with a backlog",
        "One panel shows planned and real production, the other the simulated risk by period.",
        heights=(1.6, 1.2),
        legend_rows=2,
    )
    _demand_and_capacity(made, problem)
    steps(made, planned, color=style.NAIVE, label="planned")
    steps(made, result.production, color=style.PLAN, label="delivered")
    met = result.period_service
    chances(risk, Estimate(1 - met.value, 1 - met.high, 1 - met.low), style.SHORTAGE, "a backlog")
    if result.profits is not None:
        worst = result.violations.value.argmax(axis=0), np.arange(len(planned))
        chances(risk, result.violations[worst], style.ALTERNATIVE, "over-accepted (worst class)")
    risk.set_ylim(-3, 103)
    finish([made, risk], ["Units a period", "Chance (%)"], problem.periods, columns=2)
    return fig
