"""The figures of chapter 4."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from planlib.core.estimates import Estimate
from planlib.core.laws.kinds import Law, Normal
from planlib.core.output import style
from planlib.core.output.style import Figure
from planlib.service import Plan, Problem, Simulation, evaluate, solve, textbook
from planlib.service._engine.costs import Expected
from planlib.service._engine.exchange import as_trace
from planlib.service.plots import delivery_lines, draw_load


def loads(plans: Mapping[str, Plan], title: str, top: float | None = None) -> Figure:
    """The load of several plans on their first resource, a panel for each."""
    alt = f"Load, reference plan and capacity by period, for: {'; '.join(plans)}."
    fig, axes = style.figure(title, alt, heights=(1.25,) * len(plans))
    for ax, (name, result) in zip(axes, plans.items(), strict=True):
        draw_load(ax, result, result.problem.resources[0], top, legend=ax is axes[0])
        ax.text(0.99, 1, style.plain(name), ha="right", va="top", transform=ax.transAxes)
        style.period_axis(ax, result.problem.periods, "Period" if ax is axes[-1] else "")
    return fig


def implied_cost(
    level: float, holding: float, mean: float, sd: float, law: Law | None = None
) -> Figure:
    """A service level's shortage cost, and the cost of supply. Demand is normal without a `law`."""
    if holding == 0:
        return style.remark("With no holding cost, every target implies a shortage cost of 0.")
    ratio, law, sd = level / (1 - level), law or Normal(mean, sd), sd or mean / 10 or 1
    title = f"At {100 * level:g}%, a shortage costs {ratio:,.3g} times as much as holding"
    alt = "The ratio rises ever faster with the service level; below, the expected cost of supply."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.5, 1.5), legend_rows=0, sharex=False)
    levels = np.linspace(min(0.5, level), max(0.991, level), 200)
    upper.plot(100 * levels, levels / (1 - levels), color=style.SHORTAGE)
    upper.plot(100 * level, ratio, "o", color=style.PLAN)
    upper.set(
        xlabel="Service target (%)", ylabel="Shortage ÷ holding", ylim=(0, max(105, ratio / 0.95))
    )
    cost = Expected(law, np.array(holding), np.array(holding * ratio))
    supply = mean + sd * np.linspace(-2, 4, 150)
    lower.plot(supply, cost.value(supply), color=style.PLAN)
    lower.plot(cost.least_at, cost.value(cost.least_at), "o", color=style.PLAN)
    lower.axvline(mean, color=style.DEMAND, ls=":")
    lower.text(mean + 0.05 * sd, 7 * holding * sd, "mean demand", color=style.DEMAND)
    lower.set(
        xlabel="Supply level (units)", ylabel=r"Expected cost (\$)", ylim=(0, 8 * holding * sd)
    )
    return fig


def traced(problem: Problem) -> Plan:
    """The plan of `textbook.solve` with a row for each of its moves, as `exchange_step` needs."""
    production, rows = textbook.reference_plan(problem), []
    everyone = list(range(len(production)))
    for step, group in [*((2, [i]) for i in everyone), (3, everyone)]:
        present = np.isin(everyone, group)[:, None]
        while best := textbook.best_move(problem, production * present, group):
            i, old, new = best
            moved = textbook.move(problem, production * present, *best)[i]
            amount, production[i] = production[i, old] - moved[old], moved
            cost = textbook.expected_cost(problem, production)
            rows.append((step, i + 1, old + 1, new + 1, amount, cost))
    trace = as_trace(rows)
    proof = {"lower_bound": solve(problem).lower_bound, "iterations": len(rows), "trace": trace}
    return replace(evaluate(problem, production), method="exchange", **proof)


def exchange_step(result: Plan, moves: int, top: float | None = None) -> Figure:
    """The exchange algorithm's plan after some of its moves, and its cost along the way."""
    now = result.after(moves)
    assert result.trace is not None and result.lower_bound is not None
    if result.lower_bound <= 1e-9:
        return style.remark("The optimum costs nothing, so there is no percentage to show.")
    excess = 100 * (np.append(result.after(0).cost, result.trace["cost"]) / result.lower_bound - 1)
    when = f"After move {moves}" if moves else "At the start"
    title = f"{when} the plan costs {excess[moves]:.2f}% more than the optimum"
    alt = "Load against capacity by period, above the excess cost after each move."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.6, 1.3), sharex=False)
    draw_load(upper, now, result.problem.resources[0], top)
    style.period_axis(upper, result.problem.periods)
    lower.plot(excess, color=style.ALTERNATIVE, label="exchange algorithm")
    lower.plot(moves, excess[moves], "o", color=style.PLAN)
    lower.axhline(0, color=style.OPTIMUM, label="optimum")
    alone = int((result.trace["step"] == 2).sum())
    lower.axvspan(0, alone, color=style.DEMAND, alpha=0.13, lw=0)
    place = lower.get_xaxis_transform()
    lower.text(alone / 2, 0.15, "step 2", ha="center", transform=place)
    lower.text((alone + len(excess) - 1) / 2, 0.8, "step 3", ha="center", transform=place)
    end = len(excess) - 1, excess[-1]
    lower.annotate(f"{end[1]:.2f}%", end, (0, 7), textcoords="offset points", ha="right")
    lower.set(xlabel="Moves made", ylabel="Excess cost (%)")
    style.legend(lower)
    return fig


def delivery(results: Mapping[str, Simulation], product: int, title: str) -> Figure:
    """One product's achieved service and fill rate in up to three simulations."""
    colours = (style.PLAN, style.SHORTAGE, style.ALTERNATIVE)
    pairs = zip(results.items(), colours, strict=False)
    lines = {style.plain(name): (result, product, colour) for (name, result), colour in pairs}
    return delivery_lines(lines, title, next(iter(results.values())).problem.promised[[product]])


def excess_costs(fixed: Mapping[int, float], rolling: Mapping[int, Estimate], title: str) -> Figure:
    """The shares by which a static plan and re-planning exceed the optimal policy."""
    alt = "Cost above the optimal policy against capacity, for a static plan and re-planning."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.4, 1.4))
    capacities, percent = list(rolling), 100 * np.array(list(fixed.values()))
    value, low, high = 100 * np.array([[e.value, e.low, e.high] for e in rolling.values()]).T
    upper.plot(list(fixed), percent, "o-", color=style.NAIVE, label="static plan")
    lower.plot(capacities, value, "o-", color=style.PLAN, label="re-planned every period")
    lower.vlines(capacities, low, high, color=style.PLAN)
    for ax in upper, lower:
        ax.axhline(0, color=style.OPTIMUM, label="optimal policy")
        ax.set(ylabel="Excess cost (%)")
        style.legend(ax)
    lower.set(xlabel="Capacity (units a period)")
    return fig
