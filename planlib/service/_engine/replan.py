"""One step of a rolling horizon, for many simulated runs at once."""

from dataclasses import replace
from typing import Any

import numpy as np

from planlib.core.types import Array
from planlib.service._engine import interior
from planlib.service._engine.ending import formulate, missing_capacity
from planlib.service._engine.program import Program
from planlib.service.model import Problem
from planlib.service.solve import TOLERANCE, optimise

BATCH_CELLS = 100_000


def remaining(problem: Problem, past: int) -> Problem:
    """The problem without its first `past` periods."""

    def later(values: Any) -> Any:
        if isinstance(values, dict):
            return {name: later(rates) for name, rates in values.items()}
        return values[..., past:] if np.ndim(values) else values

    deviation = problem.deviation
    if deviation is not None:
        deviation = replace(deviation, weight=later(problem._table("weight", deviation.weight)))
    tables = ("holding_cost", "service_level", "shortage_cost", "usage")
    return replace(
        problem,
        demand=problem.demand[:, past:],
        sources=[
            replace(source, unit_cost=later(source.unit_cost), capacity=later(source.capacity))
            for source in problem.sources
        ],
        deviation=deviation,
        periods=problem.periods[past:],
        **{name: later(getattr(problem, name)) for name in tables},
    )


def first_period(problem: Problem, stocks: Array) -> Array:
    """The optimal production in period 1 from each starting stock, runs × products."""
    stocks, inverse = np.unique(stocks, axis=0, return_inverse=True)
    products, periods = problem.shape
    cells = len(stocks) * periods * max(products, periods * len(problem.resources) ** 2 // 10)
    batches = np.array_split(stocks, min(cells // BATCH_CELLS + 1, len(stocks)))
    return np.vstack([_solve_together(problem, batch) for batch in batches])[inverse.ravel()]


def _solve_together(problem: Problem, stocks: Array) -> Array:
    made, kept = np.zeros(stocks.shape), np.zeros(len(stocks), dtype=bool)
    if problem.hard:
        kept[:] = ~missing_capacity(problem, stocks).any(axis=(1, 2))
    for runs, hard in ((kept, True), (~kept, False)):
        if runs.any():
            made[runs] = _first_column(formulate(problem, stocks[runs], hard))
    return made


def _first_column(program: Program) -> Array:
    made, proved = np.zeros(program.start.shape), np.zeros(len(program.start), dtype=bool)
    if interior.applies(program):
        found, proved = interior.solve_interior(program, TOLERANCE)
        made = found.production[..., 0]
    for r in np.flatnonzero(~proved).tolist():
        made[r] = optimise(program.run(r), "auto", TOLERANCE)[0].production[0, :, 0]
    return made
