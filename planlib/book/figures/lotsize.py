"""The figures of chapter 3."""

from collections.abc import Mapping

import numpy as np

from planlib.core import style
from planlib.core.style import Figure
from planlib.core.types import Array, Numbers
from planlib.lotsize import Decision, Simulation
from planlib.lotsize._engine.cycle import Cycle
from planlib.lotsize.plots import rule_colour


def stock_paths(simulation: Simulation, planned: Numbers) -> Figure:
    """Simulated closing stocks beside those that a plan on averages expects."""
    stock, periods = simulation.stock, np.arange(1, len(planned) + 1)
    short: Numbers = (stock < 0).any(axis=1)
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
    costs = Cycle(problem).costs(stock, np.tile(levels, (problem.horizon, 1)))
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


def gaps(mean: Mapping[str, Numbers], tail: Mapping[str, Numbers], title: str) -> Figure:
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
            values, colour = 100 * np.asarray(shares), rule_colour(name)
            ax.plot(values, np.full(len(values), row), "o", color=colour, ms=5, alpha=0.6)
            ax.plot(values.mean(), row, "|", color=style.LIMIT, ms=14, mew=2)
        ax.axvline(0, color=style.OPTIMUM)
        ax.set_yticks(range(len(measure)), [style.plain(name) for name in measure])
        ax.set(ylim=(len(measure) - 0.5, -0.5), xlabel=f"{word} cost above optimal (%)")
    return fig
