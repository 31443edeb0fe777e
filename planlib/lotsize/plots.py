"""Figures for lot sizing."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planlib.core import style
from planlib.core.display import readable
from planlib.core.style import Figure
from planlib.core.types import Array
from planlib.lotsize.policies import Policy
from planlib.lotsize.simulate import Simulation
from planlib.lotsize.solve import Decision


def _choice(decision: Decision) -> str:
    if not decision.cover:
        return "produce nothing"
    periods = "period" if decision.cover == 1 else "periods"
    digits = ",.0f" if decision.quantity >= 10 else ".2g"
    return f"produce {decision.quantity:{digits}} for {decision.cover} {periods}"


def _colour(name: str) -> str:
    if name.startswith("by "):
        return style.ALTERNATIVE if "totals" in name else style.PLAN
    return style.OPTIMUM if name == "optimal" else style.NAIVE


def stock_paths(simulation: Simulation, planned: Any) -> Figure:
    """Simulated closing stocks beside those that a plan on averages expects."""
    stock, periods = simulation.stock, np.arange(1, len(planned) + 1)
    short: Any = (stock < 0).any(axis=1)
    fig, (ax,) = style.figure(
        f"The plan on averages runs short in {short.mean():.0%} of the runs",
        "Closing stock by period for 40 demand paths, beside the stock that the plan expects.",
    )
    for fails, colour, label in (
        (False, style.STOCK, "never short"),
        (True, style.SHORTAGE, "short"),
    ):
        lines = ax.plot(periods, stock[:40][short[:40] == fails].T, color=colour, lw=0.8, alpha=0.7)
        for line in lines[:1]:
            line.set_label(label)
    ax.plot(periods, planned, "o-", color=style.NAIVE, lw=3, mec=style.LIMIT, label="planned")
    ax.axhline(0, color=style.LIMIT, ls="--", lw=1)
    ax.set_ylabel("Closing stock (units)")
    style.period_axis(ax, simulation.problem.periods)
    style.legend(ax)
    return fig


def cost_curves(decision: Decision, highest: float) -> Figure:
    """The expected cost per period of each cover against the supply level."""
    problem, table = decision.problem, decision.candidates
    stock = np.array([problem.initial_inventory])
    levels = np.linspace(stock[0], highest, 200)
    costs = decision._cycle.costs(stock, np.tile(levels, (problem.horizon, 1)))
    fig, (ax,) = style.figure(
        f"Covering {table.cost.idxmin()} periods has the least expected cost per period",
        "One convex curve for each cover, with a dot at the best level within the capacity.",
        heights=(3.0,),
        legend_rows=2,
    )
    for cover, curve in zip(table.index, costs, strict=True):
        (line,) = ax.plot(levels, curve, label=f"cover {cover}")
        ax.plot(table.level[cover], table.cost[cover], "o", color=line.get_color())
    ax.axhline(decision.idle_cost, color=style.NAIVE, label="idle cost")
    if problem.capacity is not None:
        ax.axvline(
            stock[0] + problem.capacity[0], color=style.LIMIT, ls="--", label="stock + capacity"
        )
    ax.set(xlabel="Supply level (units)", ylabel="Expected cost per period (dollars)")
    ax.set_ylim(0.8 * costs.min(), 1.4 * decision.idle_cost)
    style.legend(ax, 4)
    return fig


def candidates(decision: Decision) -> Figure:
    """The expected cost per period and the risk of each cover."""
    return readings({"covers": decision}, f"By {decision.criterion}: {_choice(decision)}")


def readings(
    decisions: Mapping[str, Decision], title: str = "", limits: tuple[float, float] | None = None
) -> Figure:
    """Cost and risk by cover for one or two decisions. `limits` fixes the tops of the two axes."""
    choices = (f"{name.capitalize()}: {_choice(d)}" for name, d in decisions.items())
    fig, (top, bottom) = style.figure(
        title or ". ".join(choices),
        "Expected cost per period and risk by cover. A ring marks the chosen cover.",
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
    top.axhline(decision.idle_cost, color=style.NAIVE, label="idle cost")
    cost_top, risk_top = limits or (None, None)
    top.set_ylabel("Cost per period")
    top.set_ylim(0, cost_top or 1.1 * top.get_ylim()[1])
    bottom.set_ylabel("Risk (%)")
    bottom.set_ylim(0, 100 * risk_top if risk_top else 1.1 * bottom.get_ylim()[1])
    style.period_axis(bottom, table.index, "Cover (periods)")
    style.legend(top)
    return fig


def exceedance(decision: Decision, curves: Mapping[int, tuple[Array, Array]]) -> Figure:
    """For each cover, the probability of exceeding a cost; `curves` holds costs and their cdf."""
    risks = decision.candidates.risk
    fig, (ax,) = style.figure(
        f"At the idle cost of {decision.idle_cost:,.0f}, cover {risks.idxmin()} is least risky",
        "The probability that the cost per period exceeds each value, on a logarithmic scale.",
        heights=(3.0,),
    )
    for cover, (costs, cdf) in curves.items():
        (line,) = ax.plot(costs, 100 * (1 - cdf), label=f"cover {cover}")
        ax.plot(decision.idle_cost, 100 * risks[cover], "o", color=line.get_color())
    ax.axvline(decision.idle_cost, color=style.NAIVE, label="idle cost")
    ax.set(yscale="log", ylim=(2, 105), xlim=(0, 1400))
    ax.set_yticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
    ax.minorticks_off()
    ax.set(xlabel="Cost per period (dollars)", ylabel="Probability of a higher cost (%)")
    style.legend(ax, 4)
    return fig


def quantities(
    stocks: Array,
    curves: Mapping[str, Array],
    title: str,
    mark: Decision | None = None,
    top: float | None = None,
) -> Figure:
    """The first period's production against the stock, with a curve for each rule."""
    fig, (ax,) = style.figure(title, "Production in the first period against the opening stock.")
    for name, curve in curves.items():
        ax.plot(stocks, curve, color=_colour(name), lw=2, label=style.plain(name))
    if mark:
        ax.plot(mark.problem.initial_inventory, mark.quantity, "o", color=style.LIMIT, ms=8)
    ax.set(
        xlabel="Opening stock (units)", ylabel="Production (units)", xlim=(stocks[0], stocks[-1])
    )
    if top:
        ax.set_ylim(-0.03 * top, top)
    style.legend(ax)
    return fig


def policy(rule: Policy) -> Figure:
    """A policy's first period, over the stocks around those at which it stops producing."""
    problem = rule.problem
    start, scale = problem.initial_inventory, problem.demand.mean[:3].sum() or 1.0
    highest = max(start, scale, rule.quantity(0, 0))
    stocks = np.linspace(min(start, 0) - scale / 4, 1.1 * highest, 300)
    title = f"With {readable(start)} in stock, produce {readable(rule.quantity(0, start))}"
    return quantities(stocks, {rule.name: rule.quantity(0, stocks)}, title)


def simulation(result: Simulation) -> Figure:
    """The distribution of the simulated cost."""
    mean, tail = result.cost.value, result.tail_cost.value
    fig, (ax,) = style.figure(
        f"The mean cost is {readable(mean)}; the worst 5% average {readable(tail)}",
        "A histogram of the cost of each run, with lines at the mean and the tail mean.",
    )
    ends = 0, 1.3 * tail or 1
    shares = np.full(len(result.costs), 100 / len(result.costs))
    ax.hist(result.costs.clip(*ends), 50, range=ends, weights=shares, color=style.STOCK)
    ax.axvline(mean, color=style.PLAN, label="mean")
    ax.axvline(tail, color=style.SHORTAGE, label="tail mean")
    ax.set(xlabel="Cost (the last bar includes all higher costs)", ylabel="Share of runs (%)")
    style.legend(ax)
    return fig


def gaps(mean: Mapping[str, Any], tail: Mapping[str, Any], title: str) -> Figure:
    """Each rule's excess over the optimal policy in mean and in tail cost, problem by problem."""
    fig, panels = style.figure(
        title,
        "For each rule, a dot for each problem and a bar at their average.",
        heights=(0.4 * len(mean),) * 2,
        legend_rows=0,
        left=0.5 + 0.07 * max(map(len, mean)),
        sharex=False,
    )
    for ax, measure, word in zip(panels, (mean, tail), ("Mean", "Tail"), strict=True):
        for row, (name, shares) in enumerate(measure.items()):
            values = 100 * np.asarray(shares)
            ax.plot(values, np.full(len(values), row), "o", color=_colour(name), ms=5, alpha=0.6)
            ax.plot(values.mean(), row, "|", color=style.LIMIT, ms=14, mew=2)
        ax.axvline(0, color=style.OPTIMUM)
        ax.set_yticks(range(len(measure)), [style.plain(name) for name in measure])
        ax.set(ylim=(len(measure) - 0.5, -0.5), xlabel=f"{word} cost above optimal (%)")
    return fig
