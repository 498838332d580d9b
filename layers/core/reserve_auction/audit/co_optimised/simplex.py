"""A small dual simplex for the pricing problem, so that the audit relies on no solver of the engine's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_PIVOT = 1e-9
_FEASIBLE = 1e-12


class NotSolvedError(ArithmeticError):
    """Rounding errors kept the method from finishing."""


@dataclass(frozen=True, slots=True)
class CoveringProblem:
    """Minimise `costs @ x` with `rows @ x >= needs` and `lower <= x <= upper`.

    No cost or coefficient is negative, each row sums to 1, and `upper` meets every row.
    """

    costs: Vector
    rows: Vector
    needs: Vector
    lower: Vector
    upper: Vector


@dataclass(frozen=True, slots=True)
class Solution:
    """The least cost lies between `at_least` and `at_most`. Both are proven afresh from the problem's own
    numbers, so an error in the pivoting can only widen the gap between them."""

    x: Vector
    at_least: float
    at_most: float


def solve(problem: CoveringProblem) -> Solution:
    x, duals = _dual_simplex(problem)
    reduced = problem.costs - duals @ problem.rows
    at_least = duals @ problem.needs + reduced @ np.where(reduced > 0, problem.lower, problem.upper)
    x = _repaired(problem, np.clip(x, problem.lower, problem.upper))
    return Solution(x, float(at_least), float(problem.costs @ x))


def _repaired(problem: CoveringProblem, x: Vector) -> Vector:
    """Moves `x` towards `upper`, in the variables of each row that it misses, until it meets that row."""
    for index in np.flatnonzero(problem.needs - problem.rows @ x > 0):
        row = problem.rows[index]
        room = np.where(row > 0, problem.upper - x, 0.0)
        if (short := problem.needs[index] - row @ x) > 0 and (gain := row @ room) > 0:
            x = x + room * min(short / gain, 1.0)
    return x


def _dual_simplex(problem: CoveringProblem) -> tuple[Vector, Vector]:
    """Starts from `lower`, where the cost is least, and brings in one violated row at a time.

    Each line of the table gives a quantity that must not be negative as a constant plus multiples of the
    non-basic ones: first the rows' slacks, then `x - lower`, then `upper - x`. The last line is the cost.
    """
    count, size = problem.rows.shape
    unit = np.eye(size)
    table = np.vstack([problem.rows, unit, -unit, problem.costs])
    slack = problem.rows @ problem.lower - problem.needs
    constants = np.concatenate([slack, np.zeros(size), problem.upper - problem.lower, [0.0]])
    non_basic = np.arange(count, count + size)
    tolerance = _FEASIBLE * max(1.0, float(np.abs(constants).max()))
    steps_before_bland = 10 * (count + size)

    for step in range(20 * steps_before_bland):
        violated = np.flatnonzero(constants[:-1] < -tolerance)
        # A line that no pivot can raise is short only by rounding error, since `upper` meets every row.
        violated = violated[table[violated].max(axis=1, initial=0.0) > _PIVOT]
        if not violated.size:
            duals = np.zeros(count + 2 * size)
            duals[non_basic] = np.maximum(table[-1], 0.0)
            return problem.lower + constants[count : count + size], duals[:count]
        # The worst line first is fast. Bland's rule, which cannot cycle, takes over if that stalls.
        bland = step > steps_before_bland
        line = violated[0] if bland else violated[constants[violated].argmin()]
        column = _entering(table[line], table[-1], non_basic if bland else -table[line])
        factors = table[:, column] / table[line, column]
        constants -= factors * constants[line]
        touched = np.flatnonzero(factors)
        table[touched] -= np.outer(factors[touched], table[line])
        table[:, column] = factors
        non_basic[column] = line
    raise NotSolvedError


def _entering(line: Vector, reduced_costs: Vector, preference: NDArray[np.float64] | NDArray[np.int_]) -> int:
    """Returns the column that raises the line most cheaply.

    Of equals, the one with the least `preference`.
    """
    columns = np.flatnonzero(line > _PIVOT)
    ratios = np.maximum(reduced_costs[columns], 0.0) / line[columns]
    best = columns[ratios <= ratios.min() * (1 + _FEASIBLE) + _FEASIBLE]
    return int(best[preference[best].argmin()])
