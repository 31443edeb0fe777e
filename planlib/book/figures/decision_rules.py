"""The figures of the page on decision rules. Weeks are the last axis of every array."""

from collections.abc import Collection, Mapping

import numpy as np

from planlib.core.estimates import Estimate
from planlib.core.output import style
from planlib.core.types import Array, Numbers

STRATEGIES = {"static": style.NAIVE, "static-dynamic": style.PLAN, "dynamic": style.OPTIMUM}


def pipeline(lead_time: int) -> style.Figure:
    """The weeks from an order to its arrival, with what arrives and what is demanded in each."""
    fig, ax = style.sketch(
        f"The stock and these orders must cover {lead_time + 1} weeks of demand",
        "A time line. Earlier orders arrive first, then today's. Demand leaves in every week.",
    )
    edges = np.linspace(0.2, 9.8, lead_time + 2)
    ax.plot(edges, np.full(len(edges), 1.6), "|-", color=style.LIMIT, ms=14)
    for k, (left, right) in enumerate(zip(edges, edges[1:], strict=False)):
        colour = style.PLAN if k == lead_time else style.STOCK
        style.box(
            ax, (left + 0.7, 3.3), "today's\norder" if k == lead_time else "earlier\norder", colour
        )
        style.arrow(ax, (left + 0.3, 2.75), (left + 0.3, 1.65), colour=colour)
        style.arrow(ax, ((left + right) / 2, 1.55), ((left + right) / 2, 0.7), colour=style.DEMAND)
        style.label(ax, f"t + {k}" if k else "week t", ((left + right) / 2, 1.7))
        style.label(ax, "demand", ((left + right) / 2, 0.7), (0, -3))
    return fig


def stock_path(stocks: Array, title: str, limits: tuple[float, float]) -> style.Figure:
    """The net stock at the end of each week, as stock above zero and backlog below."""
    fig, (ax,) = style.figure(title, "The net stock of each week in one run.", heights=(2.2,))
    edges = np.arange(len(stocks) + 1) + 0.5
    ax.stairs(np.maximum(stocks, 0), edges, fill=True, color=style.STOCK, label="stock")
    ax.stairs(np.minimum(stocks, 0), edges, fill=True, color=style.SHORTAGE, label="backlog")
    ax.set(xlabel="Week", ylabel="Net stock (pumps)", xlim=edges[[0, -1]], ylim=limits)
    style.legend(ax)
    return fig


def lead_time_costs(leads: Array, costs: Mapping[str, Estimate], least: Array) -> style.Figure:
    """The simulated cost of three rules, and the least possible cost, by lead time."""
    fig, (ax,) = style.figure(
        "A lead time costs little only if the rule allows for it",
        "Cost against lead time. Two wrong rules rise steeply, and the right one slowly.",
        legend_rows=2,
    )
    colours = style.NAIVE, style.ALTERNATIVE, style.PLAN
    for (name, cost), colour in zip(costs.items(), colours, strict=True):
        ax.errorbar(leads, cost.value, cost.half_width, fmt="o", color=colour, label=name)
    ax.plot(leads, least, color=style.OPTIMUM, label="formula")
    ax.set(xlabel="Lead time (weeks)", ylabel="Cost ($ a week)", yscale="log")
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    style.legend(ax, columns=2)
    return fig


def commitments(setups: Collection[int], weeks: int) -> style.Figure:
    """What each strategy has decided before the first week. `setups` counts weeks from 0."""
    fig, (ax,) = style.figure(
        "The three strategies differ in what they decide in advance",
        "Static fixes weeks and quantities, static-dynamic the weeks, and dynamic neither.",
        heights=(2.1,),
        legend_rows=0,
        left=0.2,
    )
    fixed = "weeks and quantities are fixed", "only the weeks are fixed", "nothing is fixed"
    for row, (name, colour) in enumerate(STRATEGIES.items()):
        style.label(ax, f"{name}: {fixed[row]}", (0.6, row - 0.25), (1, 1))
        for t in range(weeks) if row == 2 else setups:
            frame = {"edgecolor": colour, "facecolor": (colour, 0.3 * (row < 2))}
            frame["linestyle"] = ":" if row == 2 else "-"
            ax.text(t + 1, row, "?" if row else "q", ha="center", va="center", bbox=frame)
    style.period_axis(ax, range(1, weeks + 1), "Week")
    ax.set(ylim=(2.4, -0.6), yticks=[])
    ax.spines["left"].set_visible(False)
    return fig


def lots(made: Mapping[str, Array], announced: Mapping[str, Array], title: str) -> style.Figure:
    """Each strategy's lots in several runs, as dots on the lots that it announced."""
    fig, (ax,) = style.figure(title, "Lots by week, for each strategy, beside the announced lots.")
    for shift, (name, colour) in zip((-0.27, 0, 0.27), STRATEGIES.items(), strict=True):
        weeks = np.arange(made[name].shape[1]) + 1 + shift
        ax.bar(weeks, announced[name], 0.25, color=colour, alpha=0.3)
        runs, periods = np.nonzero(made[name])
        ax.plot(weeks[periods], made[name][runs, periods], ".", color=colour, ms=5, label=name)
    style.period_axis(ax, range(1, len(weeks) + 1), "Week")
    ax.set(ylabel="Lot (pumps)")
    style.legend(ax)
    return fig


def reaction(made: list[float], week: int) -> style.Figure:
    """The change in production and in stock after one extra unit of demand in `week`."""
    title = "Extra demand lowers the stock until production replaces it"
    fig, (ax,) = style.figure(title, "The stock drops by one, then recovers.", heights=(1.6,))
    weeks = np.arange(len(made)) + 1
    ax.bar(weeks, made, 0.5, color=style.PLAN, label="production")
    ax.plot(weeks, np.cumsum(made) - (weeks >= week), "o-", color=style.STOCK, label="stock")
    ax.set(xlabel="Week", ylabel="Change (units)")
    style.legend(ax)
    return fig


def ranges(made: Array, stock: Array, drift: Array, limits: Numbers, title: str) -> style.Figure:
    """The ranges of a rule. `made` and `stock` have a row of centres and one of protections.

    `drift` is the protection of the stock under any static plan.
    """
    alt = "The ranges of the stock, between its limits, and of total production, by week."
    fig, (first, second) = style.figure(title, alt, heights=(2.2, 2.2))
    weeks, middle = np.arange(len(drift)) + 1, np.mean(limits)
    for ax, (centre, width), name in (first, stock, "Stock"), (second, made, "Production"):
        low, high = centre - width, centre + width
        ax.fill_between(weeks, low, high, color=style.PLAN, alpha=0.25, lw=0, label="rule")
        ax.plot(weeks, centre, color=style.PLAN, label="at forecast")
        ax.set(ylabel=f"{name} (units)")
    first.plot(weeks, middle + drift, color=style.NAIVE, label="static plan")
    first.plot(weeks, middle - drift, color=style.NAIVE)
    first.hlines(limits, 0.5, len(weeks) + 0.5, color=style.LIMIT, ls="--", lw=1)
    first.set(ylim=(middle - 0.8 * np.ptp(limits), middle + 0.8 * np.ptp(limits)))
    style.period_axis(second, weeks.tolist(), "Week")
    style.legend(first)
    style.legend(second)
    return fig


def coefficients(total: Array) -> style.Figure:
    """How the production of each week (rows) reacts to the demand of each week (columns)."""
    prompt = np.trace(total, -1) / (total.sum() or 1)
    fig, (ax,) = style.figure(
        f"The rule makes {prompt:.0%} of its corrections in the next week",
        "A grid of coefficients. All cells on and above the diagonal are zero.",
        heights=(3.3,),
        legend_rows=0,
        right=1.1,
    )
    edges, top = np.arange(len(total) + 1) + 0.5, np.abs(total).max() or 1
    cells = ax.pcolormesh(edges, edges, total, cmap="RdBu", vmin=-top, vmax=top)
    ax.fill_between(edges, 0.5, edges, step="pre", color="#DDDDDD", lw=0)
    ax.text(0.7, 0.75, "demand not\nyet known", ha="center", transform=ax.transAxes)
    ax.set(xlabel="Week of demand", ylabel="Week of production", ylim=edges[[-1, 0]])
    ax.grid(False)
    fig.colorbar(cells, ax.inset_axes((1.04, 0, 0.04, 1)), label="Units made per unit of demand")
    return fig
