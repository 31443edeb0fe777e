"""One step of a rolling horizon, for many simulated runs at once."""

from dataclasses import replace

import numpy as np

from planlib.core.types import Array
from planlib.service._engine import interior
from planlib.service._engine.corner import pieces
from planlib.service._engine.ending import formulate, missing_capacity
from planlib.service._engine.optimum import TOLERANCE, optimise
from planlib.service._engine.program import Program

BATCH_CELLS = 100_000  # limits the memory of one batch of runs
MATRIX_CELLS = 10  # entries of the dense matrix that count as one cell; tuned


def first_period(program: Program, stocks: Array) -> Array:
    """The optimal production in period 1 from each starting stock, runs × products."""
    stocks, inverse = np.unique(stocks, axis=0, return_inverse=True)
    resources, products, periods = program.usage.shape
    cells = len(stocks) * periods * max(products, periods * resources**2 // MATRIX_CELLS)
    batches = np.array_split(stocks, min(cells // BATCH_CELLS + 1, len(stocks)))
    return np.vstack([_solve_together(program, batch) for batch in batches])[inverse.ravel()]


def _solve_together(program: Program, stocks: Array) -> Array:
    made, kept = np.zeros(stocks.shape), np.zeros(len(stocks), dtype=bool)
    if program.hard:
        kept[:] = ~missing_capacity(program.from_stocks(stocks)).any(axis=(1, 2))
    for runs, hard in ((kept, True), (~kept, False)):
        if runs.any():
            part = replace(program.from_stocks(stocks[runs]), hard=hard)
            made[runs] = _first_column(formulate(part))
    return made


def _first_column(program: Program) -> Array:
    found, proved = interior.solve_interior(program, TOLERANCE)
    made = found.production[..., 0]
    if interior.has_kinks(program):  # just short of a value of demand would count as a backlog
        low, high = (ends[..., 0] for ends in pieces(program, program.supply(found.production)))
        made = np.where(low == high, np.maximum(low - program.start, 0), made)
    for r in np.flatnonzero(~proved).tolist():
        made[r] = optimise(program.run(r), "auto", TOLERANCE)[0].production[0, :, 0]
    return made
