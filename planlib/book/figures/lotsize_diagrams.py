"""The diagrams that explain chapter 3. Each is drawn from a problem's own numbers."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from planlib.core import style
from planlib.core.laws import Law
from planlib.core.style import Figure
from planlib.core.types import Array, Numbers
from planlib.lotsize import OptimalPolicy, Problem, simulate, solve, textbook
from planlib.lotsize.model import COSTS

ABOVE, BELOW, LEFT, RIGHT = (0, 4), (0, -5), (-6, 0), (6, 0)  # a label's shift in points


def cycle(problem: Problem, level: float, demands: Sequence[float]) -> Figure:
    """One lot on a time line, and what each period's closing stock costs."""
    start, cover = problem.initial_inventory, len(demands)
    net, ends = level - np.cumsum(demands), np.arange(1, cover + 1)
    costs = np.maximum(problem.holding_cost[:cover] * net, -problem.backlog_cost[:cover] * net)
    setup, units = problem.setup_cost[0], problem.unit_cost[0] * (level - start)
    total = setup + units + costs.sum()
    fig, (ax,) = style.figure(
        f"This cycle of {cover} periods costs ${total:,.0f}, or ${total / cover:,.0f} a period",
        "A lot lifts the stock, demand runs it down, and each period's closing stock is charged.",
        legend_rows=0,
    )
    style.arrow(ax, (0, start), (0, level), colour=style.PLAN)
    ax.plot([0, *ends], [level, *net], "o-", color=style.DEMAND, ms=4, label="stock")
    ax.plot(0, start, "o", color=style.DEMAND, ms=4)
    ax.bar(ends, net, 0.14, color=np.where(net < 0, style.SHORTAGE, style.STOCK), label="closing")
    style.label(
        ax, f"make {level - start:.0f}\n${setup:g} + ${units:g}", (0, (start + level) / 2), LEFT
    )
    style.label(ax, f"stock {start:g}", (0, start), BELOW)
    style.label(ax, f"supply level {level:g}", (0, level + 10), RIGHT)
    for end, stock, cost in zip(ends, net, costs, strict=True):
        words = f"{abs(stock):g} {'owed' if stock < 0 else 'held'}\n${cost:.0f}"
        style.label(ax, words, (end + 0.2 * (stock > 0), stock), BELOW if stock < 0 else ABOVE)
    ax.axhline(0, color=style.LIMIT, lw=1)
    ax.set_xticks(ends, minor=True)
    ax.set_xticks(ends - 0.5, [f"period {t}\ndemand {d:g}" for t, d in enumerate(demands, 1)])
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(-1.05, cover + 0.4), ylim=(-0.35 * level, 1.1 * level), ylabel="Stock (units)")
    ax.grid(False)
    return fig


def fractile(problem: Problem, cover: int) -> Figure:
    """Each period's chance of being in stock, their average, and its target. Costs are constant."""
    h, b, best = problem.holding_cost[0], problem.backlog_cost[0], solve(problem).candidates
    target, ideal = 100 * (b - problem.unit_cost[0] / cover) / (b + h), best.ideal_level[cover]
    levels = np.linspace(0.5 * ideal, 1.4 * ideal, 100)
    chances = 100 * problem.cumulative[:cover].cdf(levels[:, None]).T
    fig, (ax,) = style.figure(
        f"At a level of {ideal:.0f}, the periods of cover {cover} are in stock {target:.1f}% "
        "of the time on average",
        "A rising curve for each period. Their average meets the target at the ideal level.",
    )
    for period, curve in enumerate(chances, start=1):
        ax.plot(levels, curve, lw=1.2, label=f"period {period}")
    ax.plot(levels, chances.mean(axis=0), color=style.PLAN, lw=3, label="average")
    ax.axhline(target, color=style.LIMIT, ls="--", lw=1)
    ax.plot([ideal, ideal], [0, target], "o:", color=style.PLAN)
    style.label(ax, f"target {target:.1f}%", (0.65 * ideal, target))
    style.label(ax, f"ideal level {ideal:.0f}", (ideal, 77.5), RIGHT)
    ax.set(xlabel="Supply level (units)", ylabel="Chance of no backlog (%)", ylim=(70, 100))
    style.legend(ax, 4)
    return fig


def _one_period(problem: Problem, level: float) -> tuple[Array, Array]:
    """Demands of the first period, and the holding or backlog cost of each at this level."""
    demands = np.linspace(0, problem.cumulative[0].ppf(0.975), 4001)
    net = level - demands
    return demands, np.maximum(problem.holding_cost[0] * net, -problem.backlog_cost[0] * net)


def _chance(law: Law, demands: Array, bad: Numbers) -> float:
    """The chance of the bad demands; those past the last are like the last."""
    return float(np.diff(law.cdf(demands), append=1) @ bad)


def _shade(ax: Axes, law: Law, demands: Array, bad: Numbers, name: str) -> None:
    """The density of demand, shaded where the outcome is bad."""
    density = 100 * np.gradient(law.cdf(demands), demands)
    ax.plot(demands, density, color=style.DEMAND, label="density")
    ax.fill_between(demands, density, where=bad, color=style.SHORTAGE, alpha=0.5, lw=0)
    middle = np.median(demands[bad])
    words = f"{name}{_chance(law, demands, bad):.0%}"
    style.label(ax, words, (middle - 15, np.interp(middle - 15, demands, density) + 0.15), RIGHT)
    ax.set(xlabel="Demand in period 1 (units)", ylabel="Density\n(% per unit)", ylim=(0, None))
    for panel in ax.figure.axes:
        panel.set_xlim(0, demands[-1])
        for edge in demands[1:][np.diff(bad)]:
            panel.axvline(edge, color=style.SHORTAGE, ls=":", lw=1)


def overrun(problem: Problem) -> Figure:
    """Cover 1's V-shaped cost against its allowance, above the demands that overrun it."""
    level, law = textbook.best_level(problem, 1), problem.cumulative[0]
    making = problem.setup_cost[0] + problem.unit_cost[0] * (level - problem.initial_inventory)
    allowance = textbook.idle_cost(problem) - making
    demands, costs = _one_period(problem, level)
    edge = level + allowance / problem.backlog_cost[0]
    fig, (top, bottom) = style.figure(
        f"Cover 1 overruns its allowance when demand exceeds {edge:.0f}",
        "A V-shaped cost crosses a level line. Below, the density of demand is shaded from there.",
        heights=(1.8, 1.0),
        legend_rows=0,
    )
    top.plot(demands, costs, color=style.PLAN, lw=2, label="cost")
    top.axhline(allowance, color=style.LIMIT, ls="--", lw=1, label="allowance")
    style.label(top, f"allowance ${allowance:.0f}", (level / 2, allowance))
    style.label(top, "holding", (level / 2, 1.2 * np.interp(level / 2, demands, costs)))
    style.label(top, "backlog", (edge, allowance / 2), RIGHT)
    style.label(top, f"level {level:.0f}", (0.96 * level, 0), BELOW)
    top.set(ylabel="Cost (dollars)", ylim=(-0.25 * allowance, 1.7 * allowance))
    _shade(bottom, law, demands, costs > allowance, "risk ")
    return fig


def regret(problem: Problem) -> Figure:
    """What cover 1 and staying idle cost at each demand, and how often the lot is the dearer."""
    stock, level = problem.initial_inventory, textbook.best_level(problem, 1)
    demands, idle = _one_period(problem, stock)
    making = problem.setup_cost[0] + problem.unit_cost[0] * (level - stock)
    lot, law = making + _one_period(problem, level)[1], problem.cumulative[0]
    fig, (top, bottom) = style.figure(
        f"In hindsight, idling is cheaper {_chance(law, demands, lot > idle):.0%} of the time",
        "Two V-shaped costs cross once. The idle one is a little lower on the left, and far higher "
        "on the right.",
        heights=(1.8, 1.0),
        legend_rows=0,
    )
    for costs, colour, name in (lot, style.PLAN, "produce"), (idle, style.NAIVE, "stay idle"):
        top.plot(demands, costs, color=colour, lw=2, label=name)
        style.label(top, name, (1.3 * level, np.interp(1.2 * level, demands, costs)), RIGHT)
    top.set(ylabel="Cost (dollars)", ylim=(0, 0.75 * idle.max()))
    _shade(bottom, law, demands, lot > idle, "")
    edge = demands[lot > idle].max()
    style.label(top, f"idling wins\nbelow {edge:.0f}", (edge, 0.6 * idle.max()), LEFT)
    return fig


def outlook(stocks: Array, outlooks: Array, setup_cost: float) -> Figure:
    """The first period's outlook, with its minimum S and the point s that is one setup higher."""
    above, up_to = outlooks - outlooks.min(), stocks[outlooks.argmin()]
    point = stocks[(stocks < up_to) & (above > setup_cost)].max()
    fig, (ax,) = style.figure(
        f"At a stock of {point:.0f} or less, produce up to {up_to:.0f}",
        "A valley with its lowest point at S. At s its left side is one setup cost higher.",
        legend_rows=0,
    )
    ax.plot(stocks, above, color=style.OPTIMUM, lw=2, label="outlook")
    ax.axvspan(stocks[0], point, color=style.OPTIMUM, alpha=0.12, lw=0)
    corner = [point, up_to, up_to], [setup_cost, setup_cost, 0]
    ax.plot(*corner, "o--", color=style.LIMIT, lw=1, ms=5, markevery=[0, 2], label="setup")
    style.label(ax, f"K = ${setup_cost:g}", (up_to, setup_cost))
    style.label(ax, "s", (point - 4, setup_cost), BELOW)
    style.label(ax, "S", (up_to + 2, 0), BELOW)
    for words, x in ("produce", 0.01), ("stay idle", 0.82):
        ax.text(x, 0.03, words, transform=ax.transAxes)
    ax.set(xlabel="Stock or supply level (units)", ylabel="Outlook above floor (dollars)")
    ax.set(xlim=(80, 400), ylim=(-60, 460))
    return fig


def reorders(policy: OptimalPolicy, demands: Sequence[float]) -> Figure:
    """The stock under the optimal policy along one path of demand, with each period's s and S."""
    problem, points = policy.problem, policy.to_frame()
    run, starts = simulate(problem, policy, paths=demands), np.arange(len(demands)) + 0.5
    made, closing = run.production[0], run.stock[0]
    opening = np.append(problem.initial_inventory, closing[:-1])
    fig, (ax,) = style.figure(
        f"{np.count_nonzero(made)} of the {len(made)} periods open at or below s, and pay a setup "
        "to reach S",
        "A sawtooth of stock over the periods, between a reorder point and an order-up-to level.",
    )
    heights = np.column_stack([opening, opening + made, closing]).ravel()
    ax.plot((starts[:, None] + [0, 0, 1]).ravel(), heights, color=style.STOCK, lw=2, label="stock")
    ax.hlines(points.order_up_to, starts, starts + 1, style.OPTIMUM, label="S")
    ax.hlines(points.reorder_point, starts, starts + 1, style.OPTIMUM, "--", label="s")
    for t in np.flatnonzero(made):
        style.arrow(ax, (starts[t], opening[t]), (starts[t], opening[t] + made[t]))
        style.label(ax, f"pay K,\nmake {made[t]:.0f}", (starts[t] + 0.45, opening[t] + made[t]))
    ax.axhline(0, color=style.LIMIT, lw=1)
    style.period_axis(ax, problem.periods)
    ax.set(xlim=(0.4, len(demands) + 0.5), ylim=(None, 1.25 * heights.max()))
    ax.set_ylabel("Stock (units)")
    style.legend(ax)
    return fig


def rolling(problem: Problem, demands: Sequence[float]) -> Figure:
    """The rule's decision in each period along one path of demand, and the cover it has in mind."""
    stock, count, rows = problem.initial_inventory, problem.horizon, []
    for t, demand in enumerate(demands):
        rates = {name: getattr(problem, name)[t:] for name in (*COSTS, "capacity")}
        rows.append(solve(Problem(demand=problem.demand[t:], initial_inventory=stock, **rates)))
        stock += rows[-1].quantity - demand
    lasted = next((t for t, row in enumerate(rows) if t and row.cover), count)
    fig, (ax,) = style.figure(
        f"The first lot is meant for {rows[0].cover} periods, and the next comes after {lasted}",
        "A row for each decision shows the periods in view and those that its lot should cover.",
        heights=(1.9,),
        left=1.0,
    )
    now, covers = np.arange(count), [row.cover for row in rows]
    ax.barh(now, count - now, 0.75, now + 0.5, color=style.DEMAND, alpha=0.2, label="in view")
    ax.barh(now, covers, 0.75, now + 0.5, color=style.PLAN, alpha=0.45, label="cover")
    for t, row in enumerate(rows):
        style.label(ax, f"make {row.quantity:.0f}" if row.cover else "idle", (t + 0.5, t), RIGHT)
    ax.set_yticks(now, [f"stock {row.problem.initial_inventory:.0f}" for row in rows])
    ax.invert_yaxis()
    ax.grid(False)
    style.period_axis(ax, problem.periods)
    style.legend(ax)
    return fig
