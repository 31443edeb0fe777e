"""The figures of the primer."""

import numpy as np

from planlib.core.estimates import Estimate
from planlib.core.inputs.distributions import as_law
from planlib.core.output import style
from planlib.core.types import Distribution, Numbers


def flaw_of_averages(
    demand: Distribution, level: float, holding: float, backlog: float
) -> style.Figure:
    """The cost of one level for each demand, above the density of demand."""
    law = as_law("demand", demand)
    x = np.linspace(law.ppf(0.001), law.ppf(0.999), 301)
    fig, (top, bottom) = style.figure(
        "The cost at mean demand is zero, but the expected cost is much higher",
        "Cost is V-shaped in demand. Its expected value is far above its minimum of zero.",
        heights=(1.9, 0.9),
    )
    cost = np.maximum(holding * (level - x), backlog * (x - level))
    expected = holding * law.leftover(level) + backlog * law.loss(level)
    top.plot(x, cost, color=style.NAIVE, label=f"cost of making {level:g}")
    top.axhline(expected, color=style.LIMIT, ls="--", label="expected cost")
    top.set(ylabel="Cost ($)")
    bottom.fill_between(x, law.pdf(x), color=style.DEMAND, alpha=0.4, label="how likely")
    bottom.set(xlabel="Demand (pumps)", ylabel="Density", yticks=[])
    style.legend(top)
    style.legend(bottom)
    return fig


def loss_function(demand: Distribution) -> style.Figure:
    """Expected shortage against the level, beside the shortage at mean demand."""
    law = as_law("demand", demand)
    x = np.linspace(law.ppf(0.001), law.ppf(0.999), 301)
    fig, (ax,) = style.figure(
        "Uncertainty adds most to the expected shortage when supply is near mean demand",
        "The loss function is smooth and convex. It is above the shortage of deterministic demand.",
    )
    ax.plot(x, law.loss(x), color=style.SHORTAGE, label="random demand")
    ax.plot(x, np.maximum(law.mean - x, 0), "--", color=style.DEMAND, label="demand at its mean")
    ax.set(xlabel="Supply level (pumps)", ylabel="Expected shortage (pumps)")
    style.legend(ax)
    return fig


def newsvendor(demand: Distribution, holding: float, backlog: float, level: float) -> style.Figure:
    """The expected cost and its two parts, with `level` marked, on the primer's fixed axes."""
    law, x = as_law("demand", demand), np.linspace(40, 190, 151)
    fig, (ax,) = style.figure(
        f"The best level is {level:.0f}, with no stockout in {law.cdf(level):.0%} of weeks",
        "Holding cost rises and shortage cost falls with the level; their sum has one minimum.",
    )
    held, short = holding * law.leftover(x), backlog * law.loss(x)
    ax.plot(x, held, color=style.STOCK, label="holding")
    ax.plot(x, short, color=style.SHORTAGE, label="shortage")
    ax.plot(x, held + short, color=style.PLAN, lw=2.2, label="total")
    ax.plot(level, np.interp(level, x, held + short), "o", color=style.OPTIMUM, label="best")
    ax.set(xlabel="Supply level (pumps)", ylabel="Expected cost ($)", xlim=(40, 190), ylim=(0, 200))
    style.legend(ax, columns=4)
    return fig


def cumulative_paths(paths: Numbers, mean: float, supply: Numbers) -> style.Figure:
    """Cumulative demand paths and cumulative supply, both minus the cumulative mean."""
    weeks = np.arange(paths.shape[1] + 1)
    fig, (ax,) = style.figure(
        "The standard deviation of cumulative demand grows with the square root of time",
        "Random paths start at zero and move apart. The supply level is above most of them.",
    )
    surplus = np.pad(paths, [(0, 0), (1, 0)]) - mean * weeks
    lines = ax.plot(weeks, surplus.T, color=style.DEMAND, alpha=0.4, lw=0.8)
    lines[0].set_label("demand paths")
    ax.plot(weeks, np.append(0, supply) - mean * weeks, color=style.PLAN, lw=2.2, label="supply")
    ax.set(xlabel="Week", ylabel="Difference from mean (pumps)")
    style.legend(ax)
    return fig


def intervals(estimates: Estimate, truth: float) -> style.Figure:
    """The intervals of repeated simulations, marked by whether they contain the true value."""
    holds = (estimates.low <= truth) & (truth <= estimates.high)
    number = np.arange(1, len(holds) + 1)
    fig, (ax,) = style.figure(
        f"{holds.sum()} of {len(holds)} intervals contain the true expected cost",
        "Each vertical bar is the 95% confidence interval of one simulation.",
    )
    for chosen, colour, label in (
        (holds, style.PLAN, "contains it"),
        (~holds, style.SHORTAGE, "misses"),
    ):
        part = estimates[chosen]
        ax.vlines(number[chosen], part.low, part.high, color=colour, label=label)
    ax.axhline(truth, color=style.LIMIT, ls="--", label="exact value")
    ax.set(xlabel="Simulation", ylabel="Mean cost ($)")
    style.legend(ax)
    return fig
