"""Figures of plans, simulations and the exchange algorithm."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from planlib.core import style
from planlib.core.estimates import Estimate
from planlib.core.laws import Normal
from planlib.core.style import Axes, Figure
from planlib.core.types import Array
from planlib.service._engine.costs import Expected
from planlib.service.plan import Plan
from planlib.service.simulate import Simulation
from planlib.service.solve import reference_plan

MAX_LINES = 6  # with more products than this, a band shows their range
MAX_PANELS = 4


def plan(result: Plan, title: str = "", top: float | None = None) -> Figure:
    """The load on each resource, and each product's service. `top` fixes the load axis."""
    problem = result.problem
    resources = problem.resources[:MAX_PANELS]
    title = title or (
        f"The plan costs {result.cost:,.0f}, and its lowest service level is "
        f"{100 * result.service.min():.0f}%"
    )
    alt = "Load against capacity in each period, above each product's chance of no backlog."
    heights = (*[1.6] * len(resources), 1.5)
    fig, axes = style.figure(title, alt, heights=heights, legend_rows=2, left=1.05, right=0.3)
    for ax, resource in zip(axes, resources, strict=False):
        _load(ax, result, resource, top)
    ax, periods = axes[-1], np.arange(1, problem.shape[1] + 1)
    service = 100 * result.service
    if len(service) <= MAX_LINES:
        for name, row in zip(problem.products, service, strict=True):
            ax.plot(periods, row, marker=".", label=_product(name))
    else:
        low, high = service.min(axis=0), service.max(axis=0)
        ax.fill_between(periods, low, high, color=style.PLAN, alpha=0.2, lw=0, label="all products")
        ax.plot(periods, service.mean(axis=0), color=style.PLAN, marker=".", label="mean")
    _promise(ax, problem.promised)
    ax.set(ylabel="Service level (%)", ylim=(0, 103), yticks=[0, 50, 100])
    style.legend(ax, 4)
    style.period_axis(ax, problem.periods)
    return fig


def _product(name: Any) -> str:
    return f"product {name}" if isinstance(name, int) else style.plain(name)


def _promise(ax: Axes, promised: Array) -> None:
    label = "promised" if np.ptp(promised, axis=0).max() == 0 else "mean promise"
    edges = np.arange(promised.shape[1] + 1) + 0.5
    levels = 100 * promised.mean(axis=0)
    ax.stairs(levels, edges, baseline=None, color=style.LIMIT, ls="--", label=label, zorder=3)


def _load(ax: Axes, result: Plan, resource: str, top: float | None, legend: bool = True) -> None:
    problem = result.problem
    own = [k for k, source in enumerate(problem.sources) if source.resource == resource]
    edges = np.arange(problem.shape[1] + 1) + 0.5
    load = result.drawn[own].sum(axis=0)
    ax.stairs(load, edges, fill=True, color=style.PLAN, alpha=0.55, label="load")
    if result.method != "reference":
        reference = reference_plan(problem).drawn[own].sum(axis=0)
        ax.stairs(reference, edges, baseline=None, color=style.NAIVE, lw=2, label="reference plan")
    limits = np.zeros(len(load))
    sources = sorted((problem.sources[k] for k in own), key=lambda s: s.unit_cost.mean())
    for source, dashes in zip(sources, ["--", ":", "-."], strict=False):
        if source.capacity is None:
            break
        limits = limits + source.capacity
        label = style.plain(source.name or "capacity")
        drawn = np.where(np.isinf(limits), np.nan, limits)
        ax.stairs(drawn, edges, baseline=None, color=style.LIMIT, ls=dashes, label=label, zorder=3)
    name = "Load" if len(problem.resources) == 1 else style.plain(resource)
    ax.set(ylabel=f"{name[:1].upper()}{name[1:]} (units)", ylim=(0, top))
    ax.yaxis.set_major_formatter(style.THOUSANDS)
    if legend:
        style.legend(ax)


def loads(plans: Mapping[str, Plan], title: str, top: float | None = None) -> Figure:
    """The load of several plans on their first resource, a panel for each."""
    alt = f"Load, reference plan and capacity by period, for: {'; '.join(plans)}."
    fig, axes = style.figure(title, alt, heights=(1.25,) * len(plans))
    for ax, (name, result) in zip(axes, plans.items(), strict=True):
        _load(ax, result, result.problem.resources[0], top, legend=ax is axes[0])
        ax.text(0.99, 1, style.plain(name), ha="right", va="top", transform=ax.transAxes)
        style.period_axis(ax, result.problem.periods, "Period" if ax is axes[-1] else "")
    return fig


def implied_cost(level: float, holding: float, mean: float, sd: float) -> Figure:
    """The shortage cost that a service level implies, and the cost of supply that results."""
    ratio, law = level / (1 - level), Normal(mean, sd)
    title = f"At {100 * level:g}% service, a shortage costs {ratio:,.3g} times as much as holding"
    alt = "The ratio rises ever faster with the service level; below, the expected cost of supply."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.5, 1.5), legend_rows=0, sharex=False)
    levels = np.linspace(0.5, 0.991, 200)
    upper.plot(100 * levels, levels / (1 - levels), color=style.SHORTAGE)
    upper.plot(100 * level, ratio, "o", color=style.PLAN)
    upper.set(xlabel="Service level (%)", ylabel="Shortage ÷ holding", ylim=(0, 105))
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


def exchange_step(result: Plan, moves: int, top: float | None = None) -> Figure:
    """The exchange algorithm's plan after some of its moves, and its cost along the way."""
    now = result.after(moves)
    assert result.trace is not None and result.lower_bound is not None
    excess = 100 * (np.append(result.after(0).cost, result.trace["cost"]) / result.lower_bound - 1)
    when = f"After move {moves}" if moves else "At the start"
    title = f"{when} the plan costs {excess[moves]:.1f}% more than the optimum"
    alt = "Load against capacity by period, above the excess cost after each move."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.6, 1.3), sharex=False)
    _load(upper, now, result.problem.resources[0], top)
    style.period_axis(upper, result.problem.periods)
    lower.plot(excess, color=style.ALTERNATIVE, label="exchange algorithm")
    lower.plot(moves, excess[moves], "o", color=style.PLAN)
    lower.axhline(0, color=style.OPTIMUM, label="optimum")
    lower.set(xlabel="Moves made", ylabel="Excess cost (%)")
    style.legend(lower)
    return fig


def simulation(result: Simulation) -> Figure:
    """Achieved service and fill rate by period, for the products with the lowest service."""
    worst = np.sort(np.argsort(result.service.value.mean(axis=1))[:MAX_LINES])
    names = result.problem.products
    lines = {_product(names[i]): (result, i, None) for i in worst}
    title = (
        f"{100 * result.mean_service.value:.1f}% of periods end with no backlog, and "
        f"{100 * result.mean_fill_rate.value:.1f}% of demand is met on time"
    )
    if len(names) > MAX_LINES:
        title += f" (the {MAX_LINES} worst served products)"
    return _delivery(lines, title, result.problem.promised[worst])


def delivery(results: Mapping[str, Simulation], product: int, title: str) -> Figure:
    """One product's achieved service and fill rate in up to three simulations."""
    colours = (style.PLAN, style.SHORTAGE, style.ALTERNATIVE)
    pairs = zip(results.items(), colours, strict=False)
    lines = {style.plain(name): (result, product, colour) for (name, result), colour in pairs}
    return _delivery(lines, title, next(iter(results.values())).problem.promised[[product]])


def _delivery(
    lines: Mapping[str, tuple[Simulation, int, Any]], title: str, promised: Any
) -> Figure:
    alt = "Simulated service level and fill rate by period, with 95% confidence intervals."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.7, 1.5), legend_rows=2)
    for name, (result, i, colour) in lines.items():
        for ax, estimate in ((upper, result.service[i]), (lower, result.fill_rate[i])):
            periods = np.arange(1, len(estimate.value) + 1)
            (line,) = ax.plot(periods, 100 * estimate.value, marker=".", color=colour, label=name)
            ax.vlines(periods, 100 * estimate.low, 100 * estimate.high, color=line.get_color())
    _promise(upper, promised)
    upper.set(ylabel="Service level (%)")
    lower.set(ylabel="Fill rate (%)")
    style.legend(upper, 4 if len(lines) > 3 else 2)
    style.period_axis(lower, result.problem.periods)
    return fig


def excess_costs(fixed: Mapping[int, float], rolling: Mapping[int, Estimate], title: str) -> Figure:
    """The shares by which a fixed plan and re-planning exceed the optimal policy, by capacity."""
    alt = "Excess cost over the optimal policy against capacity, for a fixed plan and re-planning."
    fig, (upper, lower) = style.figure(title, alt, heights=(1.4, 1.4))
    capacities, percent = list(rolling), 100 * np.array(list(fixed.values()))
    value, low, high = 100 * np.array([[e.value, e.low, e.high] for e in rolling.values()]).T
    upper.plot(list(fixed), percent, "o-", color=style.NAIVE, label="fixed plan")
    lower.plot(capacities, value, "o-", color=style.PLAN, label="re-planned every period")
    lower.vlines(capacities, low, high, color=style.PLAN)
    for ax in upper, lower:
        ax.axhline(0, color=style.OPTIMUM, label="optimal policy")
        ax.set(ylabel="Excess cost (%)")
        style.legend(ax)
    lower.set(xlabel="Capacity (units a period)")
    return fig
