"""The diagrams that explain chapter 3. Each is drawn from a problem's own numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planlib.book.figures.lotsize import amount
from planlib.core.laws.kinds import Law, as_discrete
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array, Numbers
from planlib.lotsize import OptimalPolicy, Problem, simulate, solve, textbook
from planlib.lotsize._engine.rolling import seen_from

ABOVE, BELOW, LEFT, RIGHT = (0, 4), (0, -5), (-6, 0), (6, 0)  # a label's shift in points
NO_RISK = "There is no risk to draw: for n = 1 nothing is made, or demand is deterministic."


def cycle(problem: Problem, level: float, demands: Sequence[float]) -> Figure:
    """One lot on a time line, and what each period's closing stock costs."""
    start, cover = problem.initial_inventory, len(demands)
    net, ends = level - np.cumsum(demands), np.arange(1, cover + 1)
    costs = np.maximum(problem.holding_cost[:cover] * net, -problem.backlog_cost[:cover] * net)
    setup, units = problem.setup_cost[0] * (level > start), problem.unit_cost[0] * (level - start)
    total = setup + units + costs.sum()
    fig, (ax,) = style.figure(
        f"A cycle of length {cover} costs ${amount(total)}, or ${amount(total / cover)} a period",
        "A lot raises the stock, demand lowers it, and each period's closing stock is charged.",
        legend_rows=0,
    )
    style.arrow(ax, (0, start), (0, level), colour=style.PLAN)
    ax.plot([0, *ends], [level, *net], "o-", color=style.DEMAND, ms=4, label="stock")
    ax.plot(0, start, "o", color=style.DEMAND, ms=4)
    ax.bar(ends, net, 0.14, color=np.where(net < 0, style.SHORTAGE, style.STOCK), label="closing")
    low, high = min(start, *net, 0), max(level, *net, 0)
    room = (high - low) / 4 or 1  # for the labels
    words = f"make {amount(level - start)}\n${setup:g} + ${amount(units)}"
    style.label(ax, words, (0, (start + level) / 2), LEFT)
    style.label(ax, f"stock {amount(start)}", (0, start), BELOW)
    style.label(ax, f"order-up-to level {amount(level)}", (0, level + room / 6), RIGHT)
    for end, stock, cost in zip(ends, net, costs, strict=True):
        words = f"{amount(abs(stock))} {'owed' if stock < 0 else 'held'}\n${amount(cost)}"
        style.label(ax, words, (end + 0.2 * (stock > 0), stock), BELOW if stock < 0 else ABOVE)
    ax.axhline(0, color=style.LIMIT, lw=1)
    gap = " " if max(len(amount(demand)) for demand in demands) <= 3 else "\n"
    ticks = [f"period {t}\ndemand{gap}{amount(d)}" for t, d in enumerate(demands, 1)]
    ax.set_xticks(ends, minor=True)
    ax.set_xticks(ends - 0.5, ticks)
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(-1.05, cover + 0.4), ylim=(low - room, high + room), ylabel="Stock (units)")
    ax.grid(False)
    return fig


def fractile(problem: Problem, cover: int) -> Figure:
    """Each period's chance of no stockout, their average weighted by h + b, and its target."""
    weights = (problem.holding_cost + problem.backlog_cost)[:cover]
    saving = problem.backlog_cost[:cover].sum() - problem.unit_cost[0]
    if saving <= 0:
        return style.remark(f"Length {cover} has no best level: no unit saves what it costs.")
    target, ideal = 100 * saving / weights.sum(), solve(problem).candidates.ideal_level[cover]
    levels = ideal + (abs(ideal) or 1) * np.linspace(-0.5, 0.4, 100)
    chances, low = 100 * problem.cumulative[:cover].cdf(levels[:, None]).T, min(70, 0.8 * target)
    fig, (ax,) = style.figure(
        f"At a level of {amount(ideal)}, the average equals the target of {target:.1f}%",
        "A rising curve for each period. Their average reaches the target at the best level.",
    )
    for period, curve in enumerate(chances, start=1):
        ax.plot(levels, curve, lw=1.2, label=f"period {period}")
    ax.plot(levels, weights @ chances / weights.sum(), color=style.PLAN, lw=3, label="average")
    ax.axhline(target, color=style.LIMIT, ls="--", lw=1)
    ax.plot([ideal, ideal], [0, target], "o:", color=style.PLAN)
    style.label(ax, f"target {target:.1f}%", (levels[16], target))
    style.label(ax, f"best level {amount(ideal)}", (ideal, low + (target - low) / 3), RIGHT)
    ax.set(xlabel="Order-up-to level (units)", ylabel="Chance of no stockout (%)")
    ax.set_ylim(low, 100)
    style.legend(ax, 4)
    return fig


def _one_period(problem: Problem, level: float, *marks: float) -> tuple[Array, Array]:
    """Demands of the first period that reach the marks, and the cost of each at this level."""
    usual = problem.cumulative[0].ppf(np.array([1e-4, 0.975]))
    room = np.ptp([*usual, *marks]) / 4  # for the labels
    demands = np.linspace(min(usual[0], min(marks) - room), max(usual[1], max(marks) + room), 4001)
    if table := as_discrete(problem.cumulative[0]):
        demands = np.union1d(demands, table.points.clip(demands[0], demands[-1]))
    net = level - demands
    return demands, np.maximum(problem.holding_cost[0] * net, -problem.backlog_cost[0] * net)


def _chance(law: Law, demands: Array, bad: Numbers) -> float:
    """The chance of the bad demands; those past either end are like that end."""
    return float(np.diff(law.cdf(demands[:-1]), prepend=0, append=1) @ bad)


def _shade(ax: Axes, law: Law, demands: Array, bad: Numbers, name: str) -> None:
    """The density of demand, shaded where the outcome is bad."""
    if as_discrete(law):
        heights, unit = 100 * np.diff(law.cdf(demands), prepend=0), "Chance (%)"
        ax.vlines(demands, 0, heights, np.where(bad, style.SHORTAGE, style.DEMAND).tolist())
    else:
        heights, unit = 100 * np.gradient(law.cdf(demands), demands), "Density\n(% per unit)"
        ax.plot(demands, heights, color=style.DEMAND, label="density")
        ax.fill_between(demands, heights, where=bad, color=style.SHORTAGE, alpha=0.5, lw=0)
    middle = np.median(demands[bad] if bad.any() else demands)
    style.label(ax, f"{name}{_chance(law, demands, bad):.0%}", (middle, 0.7 * heights.max()))
    ax.set(xlabel="Demand in period 1 (units)", ylabel=unit, ylim=(0, None))
    for panel in ax.figure.axes:
        panel.set_xlim(demands[0] - np.ptp(demands) / 1000, demands[-1])
        for edge in demands[1:][np.diff(bad)]:
            panel.axvline(edge, color=style.SHORTAGE, ls=":", lw=1)


def overrun(problem: Problem) -> Figure:
    """The V-shaped cost for n = 1 against its allowance, above the demands that exceed it."""
    level, law = textbook.best_level(problem, 1), problem.cumulative[0]
    making = problem.setup_cost[0] + problem.unit_cost[0] * (level - problem.initial_inventory)
    allowance = textbook.idle_cost(problem) * (1 + textbook.TIE) - making
    if level == problem.initial_inventory or not law.sd:
        return style.remark(NO_RISK)
    if allowance <= 0:
        return style.remark("For n = 1 there is no allowance: production alone costs G⁰ or more.")
    edge = level + allowance / problem.backlog_cost[0]
    demands, costs = _one_period(problem, level, level, edge)
    spare = demands[(demands < level) & (costs > allowance)]
    fig, (top, bottom) = style.figure(
        f"The cost exceeds the allowance when demand is above {amount(edge)}"
        + (f", or below {amount(spare.max())}" if spare.size else ""),
        "A V-shaped cost crosses the allowance. Below, the demands with a higher cost are marked.",
        heights=(1.8, 1.0),
        legend_rows=0,
    )
    top.plot(demands, costs, color=style.PLAN, lw=2, label="cost")
    top.axhline(allowance, color=style.LIMIT, ls="--", lw=1, label="allowance")
    left = (demands[0] + level) / 2
    style.label(top, f"allowance ${amount(allowance)}", (left, allowance))
    style.label(top, "holding", (left, 1.2 * np.interp(left, demands, costs)))
    style.label(top, "backlog", (edge, allowance / 2), RIGHT)
    style.label(top, f"level {amount(level)}", (level - 0.08 * (level - left), 0), BELOW)
    top.set(ylabel="Cost (dollars)", ylim=(-0.25 * allowance, 1.7 * allowance))
    _shade(bottom, law, demands, costs > allowance, "risk ")
    return fig


def regret(problem: Problem) -> Figure:
    """The cost with a lot for n = 1 and with no lot, and how often the lot costs more."""
    stock, level = problem.initial_inventory, textbook.best_level(problem, 1)
    if level == stock or not problem.cumulative[0].sd:
        return style.remark(NO_RISK)
    demands, idle = _one_period(problem, stock, level)
    making = problem.setup_cost[0] + problem.unit_cost[0] * (level - stock)
    lot, law = making + _one_period(problem, level, level)[1], problem.cumulative[0]
    fig, (top, bottom) = style.figure(
        f"Not producing is cheaper with probability {_chance(law, demands, lot > idle):.0%}",
        "The costs with and without a lot. Below, the demands where the lot costs more are marked.",
        heights=(1.8, 1.0),
        legend_rows=0,
    )
    for costs, colour, name in (lot, style.PLAN, "produce"), (idle, style.NAIVE, "no lot"):
        top.plot(demands, costs, color=colour, lw=2, label=name)
        style.label(top, name, (np.quantile(demands, 0.75), costs[int(0.69 * len(costs))]), RIGHT)
    top.set(ylabel="Cost (dollars)", ylim=(0, max(0.75 * idle.max(), 1.1 * lot.max())))
    _shade(bottom, law, demands, lot > idle, "")
    for edge in demands[:-1][np.diff(lot > idle)][:1]:
        style.label(top, f"equal cost\nat {amount(edge)}", (edge, 0.6 * idle.max()), LEFT)
    return fig


def outlook(stocks: Array, outlooks: Array, setup_cost: float, capacity: float = np.inf) -> Figure:
    """Scarf's function in period 1, with its minimum S and the point s that is one setup higher."""
    above, up_to = outlooks - outlooks.min(), stocks[outlooks.argmin()]
    point = stocks[(stocks < up_to) & (above > setup_cost)].max(initial=stocks[0])
    if point == stocks[0]:
        return style.remark("At no stock of the grid does a lot in period 1 save its setup cost.")
    rule = f"At a stock of {amount(point)} or less, produce up to {amount(up_to)}"
    fig, (ax,) = style.figure(
        rule if up_to - point <= capacity else "The capacity is too small to reach S from s",
        "A curve with its minimum at S. At s, to the left of S, it is one setup cost higher.",
        legend_rows=0,
    )
    ax.plot(stocks, above, color=style.OPTIMUM, lw=2, label="outlook")
    ax.axvspan(stocks[0], point, color=style.OPTIMUM, alpha=0.12, lw=0)
    corner = [point, up_to, up_to], [setup_cost, setup_cost, 0]
    ax.plot(*corner, "o--", color=style.LIMIT, lw=1, ms=5, markevery=[0, 2], label="setup")
    style.label(ax, f"K = ${setup_cost:g}", (up_to, setup_cost))
    style.label(ax, "s", (point, setup_cost), (-4, -5))
    style.label(ax, "S", (up_to, 0), BELOW)
    for words, x in ("produce", 0.01), ("no lot", 0.86):
        ax.text(x, 0.03, words, transform=ax.transAxes)
    ax.set(xlabel="Stock or level (units)", ylabel="J minus its minimum (dollars)")
    ax.set(xlim=(80, 400), ylim=(-60, 460))
    return fig


def reorders(policy: OptimalPolicy, demands: Sequence[float]) -> Figure:
    """The stock under the optimal policy along one path of demand, with each period's s and S."""
    problem, points = policy.problem, policy.to_frame()
    run, starts = simulate(problem, policy, paths=demands), np.arange(len(demands)) + 0.5
    made, closing = run.production[0], run.stock[0]
    opening = np.append(problem.initial_inventory, closing[:-1])
    plain = np.allclose(made, (opening <= points.reorder_point) * (points.order_up_to - opening))
    words = "open at or below s, and pay a setup to reach S" if plain else "pay a setup"
    points = points.where(points.produces)  # the others have no s and no S
    fig, (ax,) = style.figure(
        f"{np.count_nonzero(made)} of the {len(made)} periods {words}",
        "The stock falls with demand and rises with each lot. Lines mark each period's s and S.",
    )
    heights = np.column_stack([opening, opening + made, closing]).ravel()
    ax.plot((starts[:, None] + [0, 0, 1]).ravel(), heights, color=style.STOCK, lw=2, label="stock")
    ax.hlines(points.order_up_to, starts, starts + 1, style.OPTIMUM, label="S")
    ax.hlines(points.reorder_point, starts, starts + 1, style.OPTIMUM, "--", label="s")
    for t in np.flatnonzero(made):
        style.arrow(ax, (starts[t], opening[t]), (starts[t], opening[t] + made[t]))
        words = f"pay K,\nmake {amount(made[t])}" if len(made) <= 7 else ""  # more would overlap
        style.label(ax, words, (starts[t] + 0.45, opening[t] + made[t]))
    ax.axhline(0, color=style.LIMIT, lw=1)
    style.period_axis(ax, problem.periods)
    ax.set(xlim=(0.4, len(demands) + 0.5), ylabel="Stock (units)")
    ax.set_ylim(top=ax.get_ylim()[1] + 0.15 * ax.dataLim.height)
    style.legend(ax)
    return fig


def rolling(problem: Problem, demands: Sequence[float]) -> Figure:
    """The rule's decision in each period along one path of demand, with its planned cycle."""
    stock, count, rows = problem.initial_inventory, problem.horizon, []
    for t, demand in enumerate(demands):
        rows.append(solve(replace(seen_from(problem, t, count, "sums"), initial_inventory=stock)))
        stock += rows[-1].quantity - demand
    now, covers = np.arange(len(rows)), [row.cover for row in rows]
    lots = np.flatnonzero(covers)
    title = f"The rule produces in {len(lots)} of the {len(rows)} periods shown"
    if len(lots) > 1 and covers[0] > 1:
        title = f"Lot 1 is meant for {covers[0]} periods. Lot 2 is made in period {lots[1] + 1}"
    fig, (ax,) = style.figure(
        title,
        "A row for each decision shows the remaining periods and the cycle of its lot.",
        heights=(0.38 * len(rows),),
        left=1.0,
    )
    ax.barh(now, count - now, 0.75, now + 0.5, color=style.DEMAND, alpha=0.2, label="horizon")
    ax.barh(now, covers, 0.75, now + 0.5, color=style.PLAN, alpha=0.45, label="cycle")
    for t, row in enumerate(rows):
        words = f"make {amount(row.quantity)}" if row.cover else "no lot"
        style.label(ax, words, (t + 0.5, t), LEFT if count - t < count / 5 else RIGHT)
    ax.set_yticks(now, [f"stock {amount(row.problem.initial_inventory)}" for row in rows])
    ax.invert_yaxis()
    ax.grid(False)
    style.period_axis(ax, problem.periods)
    style.legend(ax)
    return fig
