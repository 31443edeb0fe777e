"""Figures of decisions, policies and simulations."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from planlib.core import moved
from planlib.core.output import style
from planlib.core.output.display import readable
from planlib.core.output.style import Figure
from planlib.core.types import Array

if TYPE_CHECKING:
    from planlib.lotsize import Decision, Policy, Simulation

__getattr__ = moved.lookup(__name__)


def _choice(decision: "Decision") -> str:
    if not decision.cover:
        return "produce nothing"
    periods = "period" if decision.cover == 1 else "periods"
    digits = ",.0f" if decision.quantity >= 10 else ".2g"
    return f"produce {decision.quantity:{digits}} for {decision.cover} {periods}"


def rule_colour(name: str) -> str:
    if name.startswith("by "):
        return style.ALTERNATIVE if "totals" in name else style.PLAN
    return style.OPTIMUM if name == "optimal" else style.NAIVE


def candidates(decision: "Decision") -> Figure:
    """The expected cost per period and the risk of each cycle length."""
    return readings({"producing": decision}, f"By {decision.criterion}: {_choice(decision)}")


def readings(
    decisions: Mapping[str, "Decision"], title: str = "", limits: tuple[float, float] | None = None
) -> Figure:
    """Cost and risk by cycle length for one or two decisions. `limits` fixes the axes' tops."""
    choices = (f"{name.capitalize()}: {_choice(d)}" for name, d in decisions.items())
    fig, (top, bottom) = style.figure(
        title or ". ".join(choices),
        "Expected cost per period and risk by cycle length. A ring marks the chosen length.",
        heights=(1.6, 1.6),
    )
    colours = (style.PLAN, style.ALTERNATIVE)
    ring: dict[str, Any] = {"ms": 12, "mfc": "none", "color": style.LIMIT, "clip_on": False}
    for (name, decision), colour in zip(decisions.items(), colours, strict=False):
        table = decision.candidates
        for ax, values in (top, table.cost), (bottom, 100 * table.risk):
            ax.plot(values, "o-", color=colour, ms=4, label=style.plain(name))
            if decision.cover:
                ax.plot(decision.cover, values[decision.cover], "o", **ring)
    top.axhline(decision.idle_cost, color=style.NAIVE, label="not producing")
    cost_top, risk_top = limits or (None, None)
    top.set_ylabel("Cost per period")
    top.set_ylim(0, cost_top or 1.1 * top.get_ylim()[1])
    bottom.set_ylabel("Risk (%)")
    bottom.set_ylim(0, 100 * risk_top if risk_top else 1.1 * bottom.get_ylim()[1])
    style.period_axis(bottom, table.index, "Cycle length (periods)")
    style.legend(top)
    return fig


def quantities(
    stocks: Array,
    curves: Mapping[str, Array],
    title: str,
    mark: "Decision | None" = None,
    top: float | None = None,
) -> Figure:
    """The first period's production against the stock, with a curve for each rule."""
    fig, (ax,) = style.figure(title, "Production in the first period against the opening stock.")
    for name, curve in curves.items():
        ax.plot(stocks, curve, color=rule_colour(name), lw=2, label=style.plain(name))
    if mark:
        ax.plot(mark.problem.initial_inventory, mark.quantity, "o", color=style.LIMIT, ms=8)
    ax.set(
        xlabel="Opening stock (units)", ylabel="Production (units)", xlim=(stocks[0], stocks[-1])
    )
    if top:
        ax.set_ylim(-0.03 * top, top)
    style.legend(ax)
    return fig


def policy(rule: "Policy") -> Figure:
    """A policy's first period, over the stocks around those at which it stops producing."""
    problem = rule.problem
    start, scale = problem.initial_inventory, problem.demand.mean[:3].sum() or 1.0
    highest = max(start, scale, rule.quantity(0, 0))
    stocks = np.linspace(min(start, 0) - scale / 4, 1.1 * highest, 300)
    title = f"With {readable(start)} in stock, produce {readable(rule.quantity(0, start))}"
    return quantities(stocks, {rule.name: rule.quantity(0, stocks)}, title)


def simulation(result: "Simulation") -> Figure:
    """The distribution of the simulated cost."""
    mean, tail = result.cost.value, result.tail_cost.value
    fig, (ax,) = style.figure(
        f"The mean cost is {readable(mean)}; the worst 5% average {readable(tail)}",
        "A histogram of the cost of each run, with lines at the mean and the CVaR.",
    )
    ends = 0, 1.3 * tail or 1
    shares = np.full(len(result.costs), 100 / len(result.costs))
    ax.hist(result.costs.clip(*ends), 50, range=ends, weights=shares, color=style.STOCK)
    ax.axvline(mean, color=style.PLAN, label="mean")
    ax.axvline(tail, color=style.SHORTAGE, label="CVaR")
    ax.set(xlabel="Cost (the last bar includes all higher costs)", ylabel="Share of runs (%)")
    style.legend(ax)
    return fig
