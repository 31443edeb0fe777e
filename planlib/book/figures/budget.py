"""The figures of chapter 1."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from planlib.budget import Plan, Problem
from planlib.budget._engine.promises import Promises
from planlib.budget.model import names
from planlib.budget.plots import budget_bars
from planlib.core.laws.kinds import Normal
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array


def rounded(value: float) -> str:
    """A whole number, unless the value is so small that it needs its decimals."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{round(value, 6) + 0:.3g}"


def plant_series(problem: Problem) -> list[tuple[str, str]]:
    """The name and the colour of each plant, for as many plants as there are colours."""
    return list(zip(map(style.plain, names(problem.plants)), style.SERIES, strict=False))


def first_order(plans: Mapping[str, Plan], title: str) -> Figure:
    """The output of two plans by the first due date, and their budgets."""
    fig, (ax, lower) = style.figure(
        title,
        "The output of two plans, and the order as a vertical line. A second panel has budgets.",
        heights=(1.4, 1.1),
        sharex=False,
    )
    for (label, result), colour in zip(plans.items(), (style.NAIVE, style.PLAN), strict=True):
        share, order = result.problem.shares[0], result.problem.orders[0].law
        output = Normal(share * result.mean, share * result.sd)
        x = np.linspace(output.ppf(1e-5), output.ppf(1 - 1e-5), 400)
        ax.plot(x, output.pdf(x), color=colour, label=label)
        if not result.sd:  # a deterministic output has no density
            ax.axvline(output.mean, color=colour)
        ax.fill_between(x, output.pdf(x) * (1 - order.cdf(x)), fc=style.SHORTAGE, alpha=0.3)
    ax.axvline(order.mean, color=style.LIMIT, ls="--", label="mean order" if order.sd else "order")
    ax.set(xlabel="Output by the first due date, units", ylabel="Probability density")
    ax.set_ylim(0)
    style.legend(ax)
    name, reference = next(iter(plans.items()))
    places = np.arange(1, len(reference.budgets) + 1)
    lower.plot(places, reference.budgets, "D", color=style.NAIVE, markeredgecolor="w", label=name)
    budget_bars(lower, result)
    return fig


def mean_and_spread(result: Plan, title: str) -> Figure:
    """The totals that the plants can reach, and the mean that the four hardest orders require."""
    if not result.sd:
        return style.remark("Every plant's output is deterministic, so there is no sd to draw.")
    fleet, promises = result.problem.fleet, Promises.of(result.problem)
    needs = [promises.only([j]).required(result.sd**2) for j in range(len(promises.z))]
    orders = sorted(np.argsort(needs)[-4:])
    fig, (ax,) = style.figure(
        title,
        "Mean against sd of total output: the possible plans, the orders' curves, the optimum.",
        heights=(3.0,),
        legend_rows=(len(orders) + 3) // 2,
    )
    # Add one plant at a time, and keep the least and the most variable plan in each band of means.
    means = total_sds = np.zeros(1)
    for i, outputs in enumerate(fleet.outputs(np.linspace(fleet.low, fleet.high, 200)).T):
        means = np.add.outer(means, outputs).ravel()
        total_sds = np.hypot.outer(total_sds, fleet.variation[i] * outputs).ravel()
        bands = np.round(200 * means / (np.ptp(means) or 1))
        band = pd.Series(total_sds).groupby(bands)
        edge = [means.argmin(), *band.idxmin(), means.argmax(), *band.idxmax().iloc[::-1]]
        means, total_sds = means[edge], total_sds[edge]
    ax.fill(total_sds, means, color="#DDDDDD", label="possible plans")
    sds = np.linspace(0.001, 1.05, 100) * total_sds.max()
    for order in orders:
        label = f"order {style.plain(names(result.problem.orders)[order])} requires"
        ax.plot(sds, promises.only([order]).required(sds**2), "--", label=label)
    ax.plot(result.sd, result.mean, "o", color=style.PLAN, label="optimum")
    ax.set(xlabel="Standard deviation of total output, units", ylabel="Mean total output, units")
    ax.set_xlim(0, sds[-1])
    style.legend(ax, columns=2)
    return fig


def requirement(problem: Problem, most_sd: float, title: str) -> Figure:
    """The mean output that the orders require, against the standard deviation of output."""
    fig, (ax,) = style.figure(
        title, "Required mean output against its standard deviation.", heights=(2.2,), legend_rows=0
    )
    sds = np.linspace(most_sd / 500, most_sd, 200)
    ax.plot(sds, Promises.of(problem).required(sds**2), "--", color=style.LIMIT)
    ax.set(xlabel="Standard deviation of total output, units", ylabel="Required mean, units")
    ax.set_xlim(0, most_sd)
    return fig


def confidence_cost(curve: pd.Series, limit: float, result: Plan) -> Figure:
    """The least cost against the first order's target, up to the `limit` of feasibility."""
    confidence = result.problem.orders[0].confidence
    fig, (upper, lower) = style.figure(
        f"{confidence:.2%} costs ${result.cost:,.0f}, and no plan exceeds {limit:.3%}",
        "The cost rises with the service target up to a limit. A second panel has the budgets.",
        heights=(1.8, 1.1),
        sharex=False,
    )
    upper.plot(special.logit(curve.index), curve, color=style.PLAN, label="least cost")
    upper.plot(special.logit(confidence), result.cost, "o", color=style.PLAN)
    end = special.logit(0.9999)
    upper.axvspan(special.logit(limit), end, color=style.SHORTAGE, alpha=0.2, label="infeasible")
    ticks = np.array([0.5, 0.9, 0.99, 0.999, 0.9999])
    upper.set_xticks(special.logit(ticks), [f"{100 * tick:g}" for tick in ticks])
    upper.set(xlabel="Service target of order 1, %", ylabel="Total budget, \\$", xlim=(0, end))
    style.legend(upper)
    budget_bars(lower, result)
    return fig


def ridge(result: Plan, chosen: Plan | None = None) -> Figure:
    """The feasible budgets of plants 1 and 3, the optimum's cost line, and a `chosen` plan."""
    title = f"The cost line touches the feasible region at ${result.cost:,.2f}"
    if chosen:
        title = f"This split costs {chosen.cost / result.cost - 1:.1%} more than the optimum"
    fig, (ax,) = style.figure(
        title,
        "A convex region of budgets for plants 1 and 3, and the cost line that touches its edge.",
        legend_rows=2,
    )
    feasible_region(ax, result)
    if chosen:
        first, _, third = chosen.budgets
        ax.plot(first, third, "D", color=style.ALTERNATIVE, label="your split", clip_on=False)
    style.legend(ax, columns=2)
    return fig


def budget_paths(budgets: pd.DataFrame, sd: float, result: Plan) -> Figure:
    """The optimal `budgets` for each sd of plant 1, and the plan at one sd."""
    series = plant_series(result.problem)
    fig, (ax,) = style.figure(
        f"With an sd of {sd:g}, plant 1 gets ${rounded(result.budgets[0])}",
        "A line for each plant: its optimal budget against plant 1's standard deviation.",
        legend_rows=(len(series) + 2) // 3,
    )
    for i, (name, colour) in enumerate(series):
        ax.plot(budgets.index, budgets.iloc[:, i], color=colour, label=f"plant {name}")
        ax.plot(sd, result.budgets[i], "o", color=colour, clip_on=False)
    ax.axvline(sd, color=style.LIMIT, linewidth=0.6)
    ax.set(xlabel="Sd of plant 1 at its normal budget, units", ylabel="Optimal budget, \\$")
    ax.set(xlim=(0, 1.05 * budgets.index[-1] or 1), ylim=(0, 1.05 * budgets.max(axis=None) or 1))
    style.legend(ax)
    return fig


def feasible_region(ax: Axes, result: Plan, pair: Sequence[int] = (0, 2)) -> None:
    """Draw the region, the plan and its line of equal cost, for a `pair` of plants."""
    fleet, promises = result.problem.fleet, Promises.of(result.problem)
    x, y = (np.linspace(fleet.low[i], fleet.high[i], 30) for i in pair)
    budgets, best = np.tile(result.budgets, (30, 30, 1)), result.budgets[list(pair)]
    budgets[..., pair[0]], budgets[..., pair[1]] = np.meshgrid(x, y)
    means, variances = fleet.totals(budgets)
    surplus = means - promises.required(variances.ravel()).reshape(means.shape)
    ax.contourf(x, y, surplus, [0, np.inf], colors=[style.PLAN], alpha=0.25)
    ax.fill([], [], color=style.PLAN, alpha=0.25, linewidth=0, label="feasible")
    ax.plot(x, best.sum() - x, "--", color=style.LIMIT, linewidth=1, label="equal cost")
    ax.plot(*best, "o", color=style.PLAN, label="optimum", clip_on=False)
    across, up = (style.plain(names(result.problem.plants)[i]) for i in pair)
    ax.set(xlabel=f"Budget of plant {across}, \\$", ylabel=f"Budget of plant {up}, \\$")
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]])


def tails(outputs: Mapping[str, Array], needed: float, risk: float, title: str) -> Figure:
    """The lower tail of total output under several distributions of yield, from simulated runs."""
    fig, (ax,) = style.figure(
        title,
        "The chance that total output is below each level, on a logarithmic scale.",
        left=0.95,
    )
    levels = np.geomspace(risk / 30, 0.5, 80)
    colours = (style.PLAN, style.SHORTAGE, style.ALTERNATIVE)
    for (label, sample), colour in zip(outputs.items(), colours, strict=True):
        ax.semilogy(np.quantile(sample, levels), 100 * levels, color=colour, label=label)
    ax.axvline(needed, color=style.LIMIT, linestyle="--", linewidth=1)
    ax.axhline(100 * risk, color=style.LIMIT, linestyle="--", linewidth=1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Total output over the horizon, units", ylabel="Chance of less output, %")
    style.legend(ax)
    return fig
