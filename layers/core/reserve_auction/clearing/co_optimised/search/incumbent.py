"""The best solution so far. Nothing takes its place without being checked."""

from collections.abc import Iterable

import numpy as np

from reserve_auction.clearing.co_optimised.allocation import allocation_of
from reserve_auction.clearing.co_optimised.break_even import can_be_priced
from reserve_auction.clearing.co_optimised.welfare import Model
from reserve_auction.clearing.solver.program import Floats

_TOLERANCE = 1e-7
_MIN_GAIN = 1e-6


def is_solution(model: Model, values: Floats) -> bool:
    """Returns whether the values keep every rule.

    The caps are checked twice over: by the model's rows, and by pricing at them.
    """
    return model.program.violation(values) <= _TOLERANCE and can_be_priced(
        allocation_of(model, values), model.markets
    )


class Incumbent:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.values = np.zeros(model.program.column_count)
        self.objective = 0.0

    def offer(self, values: Floats | None, *, even_if_equal: bool = False) -> bool:
        """Takes `values` if they are a solution and a better one."""
        if values is None:
            return False
        objective = self._model.program.objective(values)
        least_gain = -_MIN_GAIN if even_if_equal else _MIN_GAIN
        better = objective > self.objective + least_gain and is_solution(self._model, values)
        if better:
            self.values, self.objective = values, objective
        return better

    def take(self, values: Floats) -> None:
        """Takes a solution that has been checked already, even if it is worse."""
        self.values, self.objective = values, self._model.program.objective(values)

    def merge(self, results: Iterable[Floats | None]) -> list[Floats]:
        """Takes as many as fit of the changes that `results` make, the best first. Returns the others."""
        program, base = self._model.program, self.values
        gains = [(program.objective(values - base), values) for values in results if values is not None]
        merged, left_over = base, []
        for gain, values in sorted(gains, key=lambda pair: -pair[0]):
            if gain <= _MIN_GAIN:
                break
            both = np.where(merged == base, values, merged + (values - base))
            if program.violation(both) <= _TOLERANCE:
                merged = both
            else:
                left_over.append(values)
        if merged is not base and not self.offer(merged):
            for _, values in gains:
                self.offer(values)
        return left_over
