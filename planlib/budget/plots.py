"""Figures of plans and simulations."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from planlib.budget.model import names
from planlib.core import moved
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure

if TYPE_CHECKING:
    from planlib.budget import Plan, Simulation

__getattr__ = moved.lookup(__name__)

MOST_BARS = 12


def plan(result: "Plan", title: str | None = None, top: float | None = None) -> Figure:
    """The budgets within their ranges, and output against cumulative demand over time."""
    verdict = "meets every service target" if result.feasible else "misses a service target"
    fig, (upper, lower) = style.figure(
        title or f"A total budget of {result.cost:,.2f} {verdict}",
        "First, each plant's budget within its range. Second, output and demand over time.",
        heights=(1.3, 1.9),
        sharex=False,
    )
    budget_bars(upper, result)
    due = [order.due for order in result.problem.orders]
    time, line = np.array([0, due[-1]]), np.array([0, 1.0])
    band = (line * (result.mean + z * result.sd) for z in special.ndtri([0.025, 0.975]))
    lower.fill_between(time, *band, color=style.PLAN, alpha=0.2, linewidth=0)
    lower.plot(time, line * result.mean, color=style.PLAN, label="output, 95% range")
    low, middle, high = result.problem.cumulative.ppf(np.array([[0.025], [0.5], [0.975]]))
    spans, label = [middle - low, high - middle], "cumulative demand"
    lower.errorbar(due, middle, spans, fmt="o", color=style.LIMIT, ms=4, capsize=3, label=label)
    lower.set(
        xlabel="Time since the start", ylabel="Units", xlim=(0, 1.03 * due[-1]), ylim=(0, top)
    )
    style.legend(lower)
    return fig


def budget_bars(ax: Axes, result: "Plan") -> None:
    """Each plant's budget within its range."""
    fleet, places = result.problem.fleet, np.arange(1, len(result.budgets) + 1)
    if len(places) > MOST_BARS:
        for budgets, colour, label in (
            (fleet.high, "#BBBBBB", "crash budget"),
            (result.budgets, style.PLAN, "budget"),
        ):
            ax.plot(places, budgets, color=colour, label=label, drawstyle="steps-mid")
    else:
        ax.bar(
            places, fleet.high - fleet.low, 0.6, fleet.low, color="#DDDDDD", label="allowed range"
        )
        ax.bar(places, result.budgets, 0.3, color=style.PLAN, label="budget")
    style.period_axis(ax, names(result.problem.plants), "Plant")
    ax.set(ylabel="Budget", ylim=(0, 1.05 * fleet.high.max() or 1))
    style.legend(ax)


def simulation(result: "Simulation") -> Figure:
    """The allowed and the simulated risk of a stockout for each order."""
    orders, achieved = result.problem.orders, result.probabilities
    fig, (ax,) = style.figure(
        f"{result.all_orders.value:.2%} of the runs cover every order",
        "The allowed and the simulated risk of a stockout for each order.",
    )
    places = np.arange(1, len(orders) + 1)
    allowed = [100 * (1 - order.confidence) for order in orders]
    errors = 100 * np.array([achieved.high - achieved.value, achieved.value - achieved.low])
    label = "simulated, 95% interval"
    ax.errorbar(places, 100 * (1 - achieved.value), errors, fmt="o", color=style.PLAN, label=label)
    ax.hlines(allowed, places - 0.3, places + 0.3, style.LIMIT, "dashed", label="allowed")
    style.period_axis(ax, names(orders), "Order")
    ax.set(ylabel="Risk of a stockout, %", ylim=(0, 1.1 * ax.get_ylim()[1]))
    style.legend(ax)
    return fig
