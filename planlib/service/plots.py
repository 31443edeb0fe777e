"""Figures of plans and simulations."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from planlib.core import moved
from planlib.core.output import style
from planlib.core.output.style import Axes, Figure
from planlib.core.types import Array, Label
from planlib.service.model import reference_production, usage_of

if TYPE_CHECKING:
    from planlib.service import Plan, Simulation

__getattr__ = moved.lookup(__name__)

MAX_LINES = 6  # with more products than this, a band shows their range
MAX_PANELS = 4


def plan(result: "Plan", title: str = "", top: float | None = None) -> Figure:
    """The load on each resource, and each product's service. `top` fixes the load axis."""
    problem = result.problem
    resources = problem.resources[:MAX_PANELS]
    if result.note and not title:
        later = "an outlook" if result.method == "outlook" else "not real"
        title = f"Only the first period is carried out; the later ones are {later}"
    title = title or (
        f"The plan costs {result.cost:,.0f}, and its lowest service level is "
        f"{100 * result.service.min():.0f}%"
    )
    alt = "Load against capacity in each period, above each product's probability of no backlog."
    heights = (*[1.6] * len(resources), 1.5)
    rows = (
        3 if problem.shape[0] == MAX_LINES else 2
    )  # of three entries, the service target among them
    fig, axes = style.figure(title, alt, heights=heights, legend_rows=rows, left=1.05, right=0.3)
    for ax, resource in zip(axes, resources, strict=False):
        draw_load(ax, result, resource, top)
    ax, periods = axes[-1], np.arange(1, problem.shape[1] + 1)
    service = 100 * result.service
    if len(service) <= MAX_LINES:
        for name, row in zip(problem.products, service, strict=True):
            ax.plot(periods, row, marker=".", label=_product(name))
    else:
        low, high = service.min(axis=0), service.max(axis=0)
        ax.fill_between(periods, low, high, color=style.PLAN, alpha=0.2, lw=0, label="all products")
        ax.plot(periods, service.mean(axis=0), color=style.PLAN, marker=".", label="mean")
    _service_target(ax, problem.promised)
    ax.set(ylabel="Service level (%)", ylim=(0, 103), yticks=[0, 50, 100])
    style.legend(ax)
    style.period_axis(ax, problem.periods)
    return fig


def _product(name: Label) -> str:
    return f"product {name}" if isinstance(name, int) else style.plain(name)


def _service_target(ax: Axes, promised: Array) -> None:
    label = "service target" if np.ptp(promised, axis=0).max() == 0 else "mean target"
    edges = np.arange(promised.shape[1] + 1) + 0.5
    levels = 100 * promised.mean(axis=0)
    ax.stairs(levels, edges, baseline=None, color=style.LIMIT, ls="--", label=label, zorder=3)


def draw_load(
    ax: Axes, result: "Plan", resource: str, top: float | None, legend: bool = True
) -> None:
    problem = result.problem
    own = [k for k, source in enumerate(problem.sources) if source.resource == resource]
    edges = np.arange(problem.shape[1] + 1) + 0.5
    load = result.drawn[own].sum(axis=0)
    ax.stairs(load, edges, fill=True, color=style.PLAN, alpha=0.55, label="load")
    if result.method != "reference":
        reference = (usage_of(problem, resource) * reference_production(problem)).sum(axis=0)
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


def simulation(result: "Simulation") -> Figure:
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
    return delivery_lines(lines, title, result.problem.promised[worst])


def delivery_lines(
    lines: Mapping[str, tuple["Simulation", int, str | None]], title: str, promised: Array
) -> Figure:
    alt = "Simulated service level and fill rate by period, with 95% confidence intervals."
    rows = 3 if len(lines) == MAX_LINES else 2
    fig, (upper, lower) = style.figure(title, alt, heights=(1.7, 1.5), legend_rows=rows)
    for name, (result, i, colour) in lines.items():
        for ax, estimate in ((upper, result.service[i]), (lower, result.fill_rate[i])):
            periods = np.arange(1, len(estimate.value) + 1)
            (line,) = ax.plot(periods, 100 * estimate.value, marker=".", color=colour, label=name)
            ax.vlines(periods, 100 * estimate.low, 100 * estimate.high, color=line.get_color())
    _service_target(upper, promised)
    upper.set(ylabel="Service level (%)")
    lower.set(ylabel="Fill rate (%)")
    style.legend(upper, 3 if len(lines) > 3 else 2)
    style.period_axis(lower, result.problem.periods)
    return fig
