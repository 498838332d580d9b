"""Searches a model for its best solution."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reserve_auction.clearing import highs
from reserve_auction.clearing.program import Floats, Program
from reserve_auction.clearing.welfare import Model


def search(model: Model, time_limit_s: float, clock: Callable[[], float]) -> tuple[Floats, float]:
    """The best solution found, and a bound on all."""
    deadline = clock() + time_limit_s
    program = model.program
    best = np.zeros(program.column_count)
    if not program.whole.any():
        return best, 0.0
    relaxed, _ = highs.solve_linear(program)
    bound = program.objective(relaxed)
    fractional = np.flatnonzero(program.whole & (np.abs(relaxed - np.rint(relaxed)) > 1e-6))
    held = program.whole & (model.owners >= 0) & (relaxed < 1e-6)
    del fractional
    for part in (replace(program, upper=np.where(held, 0, program.upper)), program):
        solver = highs.load(part, {"time_limit": max(deadline - clock(), 0.01)})
        solver.setSolution(len(best), np.arange(len(best), dtype=np.int32), best)
        solver.run()
        if solver.getSolution().value_valid:
            found = _polished(program, np.array(solver.getSolution().col_value))
            best = max(best, found, key=program.objective)
        if part is program and math.isfinite(solver.getInfo().mip_dual_bound):
            bound = min(bound, solver.getInfo().mip_dual_bound)
    return best, bound


def _polished(program: Program, values: Floats) -> Floats:
    fixed = np.rint(values)
    return highs.solve_linear(
        replace(
            program,
            lower=np.where(program.whole, fixed, program.lower),
            upper=np.where(program.whole, fixed, program.upper),
        )
    )[0]
