"""The diagrams that explain chapter 4's ideas. Products and periods count from 0."""

from collections.abc import Sequence

import numpy as np
from matplotlib.tri import Triangulation

from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array
from planlib.service import Plan, Problem, Source, textbook
from planlib.service._engine.costs import Expected
from planlib.service.model import usage_of

_BACKED = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}  # for text over lines


def cheapest_first(problem: Problem) -> list[Source]:
    """The sources of the first resource. The diagrams take the cheapest as regular time."""
    own = [source for source in problem.sources if source.resource == problem.resources[0]]
    return sorted(own, key=lambda source: source.unit_cost.mean())


def limits(source: Source, periods: int) -> Array:
    """A source's capacity in each period, infinite where it has no limit."""
    return np.broadcast_to(np.inf if source.capacity is None else source.capacity, periods)


def ways_out(problem: Problem) -> Figure:
    """The work that does not fit into a shutdown, and the places where it can go."""
    regular, *others = cheapest_first(problem)
    demand = np.diff(problem.cumulative.mean, prepend=0)
    work = (usage_of(problem, regular.resource) * demand).sum(axis=0)
    capacity, edges = limits(regular, len(work)), np.arange(len(work) + 1) + 0.5
    missing = np.maximum(work - capacity, 0)
    if missing.sum() <= 1e-9 * work.sum():
        return style.remark("Mean demand fits into regular time in every period.")
    capacity = np.where(np.isinf(capacity), np.nan, capacity)
    title = f"{missing.sum():,.0f} units must be made early"
    title += ", late or on overtime" if others else " or late"
    alt = "Mean demand and regular time by period. Arrows lead out of the gap between them."
    fig, (ax,) = style.figure(title, alt, heights=(2.1,))
    ax.stairs(work - missing, edges, fill=True, color=style.DEMAND, alpha=0.3, label="mean demand")
    gap = {"baseline": work - missing, "fill": True, "alpha": 0.35, "label": "does not fit"}
    ax.stairs(work, edges, color=style.SHORTAGE, **gap)
    ax.stairs(capacity, edges, baseline=None, color=style.LIMIT, ls="--", label="regular time")
    middle, top = np.median(np.flatnonzero(missing)) + 1, np.nanmax([capacity, work])
    ways = {"early:\nhold stock": (-0.28, 0.88), "late:\nbacklog": (0.28, 0.88)}
    if others:
        extra = others[0].unit_cost.mean() - regular.unit_cost.mean()
        ways[f"overtime:\n\\${extra:g} more a unit"] = 0, 1.04
    # The words have room only around the middle, and nothing can be made before the start.
    for text, (share, height) in (
        ways.items() if abs(middle - edges.mean()) <= len(work) / 8 else ()
    ):
        shift, tail = share * len(work), 0.7 * work[int(middle) - 1]
        style.arrow(ax, (middle + shift / 6, tail), (edges.mean() + shift, height * top))
        ax.text(edges.mean() + 1.2 * shift, 1.06 * top, text, ha="center", va="bottom")
    ax.set(ylabel="Units a period", ylim=(0, 1.32 * top))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    ax.grid(False)
    style.legend(ax)
    style.period_axis(ax, problem.periods)
    return fig


def supply_band(plan: Plan, i: int) -> Figure:
    """One product's supply against the band of cumulative demand, and the same less the mean."""
    problem, demand = plan.problem, plan.problem.cumulative[i]
    title = f"Product {problem.products[i]}'s lowest service level is {plan.service[i].min():.0%}"
    alt = "Supply, target level and a band of cumulative demand; below, each minus mean demand."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.6, 1.6))
    periods = np.arange(1, problem.shape[1] + 1)
    for ax, base in (upper, 0), (lower, demand.mean):
        band = demand.ppf(0.05) - base, demand.ppf(0.95) - base
        ax.fill_between(periods, *band, color=style.DEMAND, alpha=0.3, lw=0, label="demand")
        ax.plot(
            periods, problem.targets[i] - base, color=style.LIMIT, ls="--", label="target level"
        )
        ax.plot(periods, plan.supply[i] - base, color=style.PLAN, marker=".", label="supply")
        ax.yaxis.set_major_formatter(style.THOUSANDS)
    ahead = plan.supply[i] - demand.mean
    for t in ahead.argmax(), ahead.argmin():
        text, point = f"service {plan.service[i, t]:.0%}", (t + 1, ahead[t])
        style.label(
            lower, text, point, (14 if t < 0.7 * len(ahead) else -14, -3 if ahead[t] < 0 else 3)
        )
    upper.set(ylabel="Cumulative (units)")
    lower.set(ylabel="Minus mean (units)")
    lower.margins(y=0.16)
    style.legend(upper)
    style.period_axis(lower, problem.periods)
    return fig


def capacity_kink(problem: Problem, t: int) -> Figure:
    """The cost of one period's load, with its slope on each side of the first kink."""
    sources, periods = cheapest_first(problem), problem.shape[1]
    offers = [(np.resize(s.unit_cost, periods)[t], limits(s, periods)[t], s.name) for s in sources]
    offers = sorted((offer for offer in offers if offer[1] > 0), key=lambda offer: offer[0])
    if len(offers) < 2 or np.isinf(offers[0][1]) or offers[0][0] == offers[1][0]:
        return style.remark(f"In period {t + 1}, the cost of a load has no kink.")
    (cheap, full, _), (expensive, more, _) = offers[:2]
    title = f"The cost of a load has a kink where {offers[0][2] or 'the cheapest source'} is full"
    alt = "A piecewise-linear curve of cost against load, steeper beyond the kink."
    fig, (ax,) = style.figure(title, alt, heights=(1.7,), legend_rows=0, left=0.9)
    loads = np.array([0, full, full + min(more, full / 2)])
    costs = np.cumsum(np.diff(loads, prepend=0) * [0, cheap, expensive])
    ax.plot(loads, costs, color=style.PLAN, marker="o", markevery=[1])
    for k, (price, _, name) in enumerate(offers[:2]):
        load, text = 0.4 * loads[k] + 0.6 * loads[k + 1], f"{name or 'source'}:\n${price:g} a unit"
        style.label(ax, text, (load, np.interp(load, loads, costs)), (-6, 6))
    ax.annotate(f"kink at {full:,.7g}", (full, costs[1]), (4, -14), textcoords="offset points")
    ax.set(xlabel=f"Load in period {t + 1} (units)", ylabel=r"Cost $P$ (\$)")
    ax.xaxis.set_major_formatter(style.THOUSANDS)
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    ax.grid(False)
    return fig


def one_more_unit(problem: Problem, production: Array, i: int, t: int) -> Figure:
    """A unit's marginal cost as a staircase: its capacity, then the slope of each later H."""
    supply = problem.initial_inventory[i] + production[i].cumsum()
    slopes = _stock_cost(problem, i).slope(supply)[t:]
    total = textbook.marginal_costs(problem, production, side=1)[i, t]
    parts = np.append(total - slopes.sum(), slopes)
    title = f"One more unit of product {i + 1} in period {t + 1} costs ${total:.2f} in all"
    title = title.replace("costs $-", "saves $")
    alt = "A bar for the unit's capacity, a step for each remaining period, and a bar for the sum."
    fig, (ax,) = style.figure(title, alt, heights=(1.7,), legend_rows=0)
    names = ["capacity", *(str(k + 1) for k in range(t, len(supply))), "sum, ψ"]
    colours = [style.DEMAND, *[style.STOCK] * len(slopes), style.PLAN]
    heights, bottoms = np.append(parts, total), [0, *parts.cumsum()[:-1], 0]
    bars = ax.bar(names, heights, bottom=bottoms, color=colours)
    ax.bar_label(bars, [f"{height:.2f}".replace("-", "−") for height in heights], padding=2)
    ax.set(xlabel="Capacity, then the slope of H in each remaining period")
    low, high = min(0, *parts.cumsum()), max(0, *parts.cumsum())
    ax.set(ylabel=r"Cost (\$ a unit)", ylim=(1.3 * low, high + (0.15 * (high - low) or 1)))
    ax.grid(False)
    return fig


def line_search(problem: Problem, production: Array, i: int, old: int, new: int) -> Figure:
    """The two marginal costs as a move grows, and the saving between them."""
    moved = (production - textbook.move(problem, production, i, old, new))[i, old]
    amounts = np.union1d(np.linspace(0, production[i, old], 100), moved)
    direction = _shift(problem, i, old, new)
    plans = production + np.multiply.outer(amounts, direction)
    costs = np.array([textbook.marginal_costs(problem, plan, side=0)[i] for plan in plans])
    before, after = (
        textbook.expected_cost(problem, production + x * direction) for x in (0, moved)
    )
    title = f"The cost falls until {moved:,.0f} units have moved"
    alt = "Two marginal costs against the amount moved. The area between them is the saving."
    fig, (ax,) = style.figure(title, alt, heights=(1.8,))
    ax.plot(amounts, costs[:, old], color=style.NAIVE, label=f"leaving period {old + 1}")
    ax.plot(amounts, costs[:, new], color=style.PLAN, label=f"entering period {new + 1}")
    low, high, gains = costs[:, new], costs[:, old], amounts <= moved
    ax.fill_between(amounts, low, high, where=gains, color=style.STOCK, alpha=0.25, lw=0)
    ax.plot(moved, costs[amounts == moved, new], "o", color=style.LIMIT)
    style.label(ax, f"saves ${before - after:,.0f}", (0, costs[0, new]), (4, 5))
    ax.set(xlabel=f"Units of product {i + 1} moved", ylabel=r"Marginal cost $\psi$ (\$)")
    style.legend(ax)
    return fig


def stall(
    problem: Problem, production: Array, later: int, earlier: int, periods: Sequence[int], step: int
) -> Figure:
    """Contours of cost when one product moves later and another earlier between two periods."""
    first, second = periods
    across, up = _shift(problem, later, first, second), _shift(problem, earlier, second, first)
    start = textbook.expected_cost(problem, production)

    def change(x: float, y: float) -> float:
        return textbook.expected_cost(problem, production + x * across + y * up) - start

    title = "One move raises the cost, but both together lower it"
    alt = "Contours of cost over two moves, with the cheaper plans near the diagonal."
    fig, (ax,) = style.figure(title, alt, heights=(3.2,), legend_rows=0)
    grid = step * np.linspace(-0.25, 1.75, 41)
    costs = np.array([[change(x, y) for x in grid] for y in grid])
    levels = abs(costs.min()) * np.array([-0.9, -0.5, 0, 1, 2, 3, 4, 5, 6])
    # Triangles follow the diagonal kink, which square cells would draw as a saw.
    x, y = (values.ravel() for values in np.meshgrid(grid, grid))
    mesh = Triangulation(x, y, _triangles(len(grid))), costs.ravel()
    ax.tricontourf(*mesh, levels=[costs.min(), 0], colors=[(style.OPTIMUM, 0.25)])
    ax.tricontour(*mesh, levels=levels, colors=style.DEMAND, linewidths=0.7, linestyles="-")
    for end in (step, 0), (0, step), (step, step):
        gain = change(*end) < 0
        style.arrow(ax, (0, 0), end, colour=style.LIMIT if gain else style.SHORTAGE)
        text = f"{'saves' if gain else 'costs'} \\${abs(change(*end)):,.0f}"
        ax.annotate(text, end, (6, 4), textcoords="offset points", bbox=_BACKED)
    ax.plot(0, 0, "o", color=style.PLAN, zorder=5)
    ax.annotate("stops here", (0, 0), (4, -17), textcoords="offset points", bbox=_BACKED)
    ax.set(xlabel=f"Product {later + 1} made later (units)")
    ax.set(ylabel=f"Product {earlier + 1} made earlier (units)")
    ax.grid(False)
    return fig


def tangent_cuts(problem: Problem, i: int, t: int, points: Sequence[float]) -> Figure:
    """One H, its tangents at rising `points`, and the next cut, at their lowest corner."""
    cost, at = _stock_cost(problem, (i, t)), np.array(points, dtype=float)
    at = at[np.unique(cost.slope(at), return_index=True)[1]]  # H may have straight pieces
    if len(at) < 2:
        return style.remark("H has no curve here, so there is nothing for cuts to approximate.")
    slopes, margin = cost.slope(at), np.ptp(at) / 14
    intercepts = cost.value(at) - slopes * at
    corners = -np.diff(intercepts) / np.diff(slopes)
    supply = np.union1d(np.linspace(at[0] - margin, at[-1] + margin, 150), corners)
    lines = intercepts + np.multiply.outer(supply, slopes)
    floor, curve = lines.max(axis=1), cost.value(supply)
    low, top, bottom = floor.argmin(), curve.max(), min(floor.min(), 0) - 0.08 * curve.max()
    title = "Each new cut improves the approximation of the cost"
    alt = "A convex curve above its tangents, and a new tangent above their lowest corner."
    fig, (ax,) = style.figure(title, alt, heights=(2.1,))
    ax.plot(supply, curve, color=style.PLAN, lw=2, label="$H$")
    ax.plot(supply, floor, color=style.ALTERNATIVE, label="highest tangent")
    cut = curve[low] + cost.slope(supply[low]) * (supply - supply[low])
    ax.plot(supply, cut, color=style.OPTIMUM, ls="--", label="next cut")
    ax.fill_between(supply, floor, curve, color=style.ALTERNATIVE, alpha=0.15, lw=0)
    ax.plot(at, cost.value(at), "o", color=style.ALTERNATIVE)
    style.arrow(ax, (supply[low], floor[low]), (supply[low], curve[low]))
    text = "the program's solution"
    ax.annotate(text, (supply[low], floor[low]), (0, -13), textcoords="offset points", ha="center")
    ax.set(xlabel="Supply level (units)", ylabel=r"Expected cost (\$)", ylim=(bottom, top))
    ax.grid(False)
    style.legend(ax)
    return fig


def prices_and_service(plan: Plan, products: Sequence[int], title: str = "") -> Figure:
    """Shadow prices above some products' service, hollow where the price rule does not apply."""
    if plan.shadow_prices is None:
        return style.remark("This plan ends below its target levels, and has no shadow prices.")
    problem, prices = plan.problem, plan.shadow_prices[0]
    periods = np.arange(1, len(prices) + 1)
    rises = np.diff(prices) * (abs(np.diff(prices)) > 3e-4 * prices.max() + 1e-6)
    title = title or "Service is high while the price of capacity rises, and low while it falls"
    alt = "The shadow price by period, above the service levels of some products."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.3, 1.8))
    upper.plot(periods, prices, color=style.PLAN, marker="o")
    for ax in upper, lower:
        _tint(ax, rises)
    for i in products:
        made = plan.production[i] > 1e-4 * problem.cumulative.mean[i, -1] + 1e-6
        applies, level = np.append(made[:-1] & made[1:], False), 100 * plan.service[i]
        colour, name = style.SERIES[min(i, 7)], style.plain(problem.products[i])
        lower.plot(periods, level, "o-", color=colour, label=f"product {name}")
        lower.plot(periods[~applies], level[~applies], "o", color=colour, mfc="white")
    label = "mean target" if np.ptp(problem.promised) else "service target"
    lower.axhline(100 * problem.promised.mean(), color=style.LIMIT, ls="--", label=label)
    upper.set(ylabel=r"Price $\lambda$ (\$)", ylim=(0, max(1.15 * prices.max(), 0.01)))
    lower.set(ylabel="Service level (%)", ylim=(-4, 106))
    if rises.any():
        style.legend(upper)
    style.legend(lower)
    style.period_axis(lower, problem.periods)
    return fig


def _tint(ax: Axes, rises: Array) -> None:
    """Shade the runs of periods after which the price rises, and those after which it falls."""
    for name, sign, colour in ("rise", 1, style.DEMAND), ("fall", -1, style.SHORTAGE):
        ends = np.flatnonzero(np.diff(sign * rises > 0, prepend=False, append=False)) + 0.5
        for k, run in enumerate(ends.reshape(-1, 2)):
            label = f"about to {name}" if ax is ax.figure.axes[0] and k == 0 else None
            ax.axvspan(*run, color=colour, alpha=0.13, lw=0, label=label)


def _stock_cost(problem: Problem, where: int | tuple[int, int]) -> Expected:
    return Expected(
        problem.cumulative[where], problem.holding_cost[where], problem.backlog_cost[where]
    )


def _shift(problem: Problem, i: int, old: int, new: int) -> Array:
    direction = np.zeros(problem.shape)
    direction[i, old], direction[i, new] = -1, 1
    return direction


def _triangles(side: int) -> Array:
    """Each cell of a square grid, cut along its rising diagonal."""
    corner = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    return np.vstack([corner + np.array([0, k, side + 1]) for k in (1, side)])
