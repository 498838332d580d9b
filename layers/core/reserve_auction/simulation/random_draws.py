"""Random draws that are the same on every Python version and machine.

Python promises a stable sequence only for `Random.random`, and libraries differ in the last bit of `exp`
and `log`. So every draw here is plain arithmetic on `random()`.
"""

from collections.abc import Mapping, Sequence
from random import Random
from typing import TypeVar

Item = TypeVar("Item")


class RandomDraws:
    def __init__(self, *seed: object) -> None:
        self._next = Random("/".join(map(str, seed))).random

    def happens(self, probability: float) -> bool:
        return self._next() < probability

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._next()

    def whole(self, low: int, high: int) -> int:
        """Draws a whole number from `low` to `high`, both included."""
        return low + int((high - low + 1) * self._next())

    def around(self, mean: float, deviation: float) -> float:
        """Draws from a bell curve that ends three deviations from its mean."""
        return mean + deviation * 2 * (self._next() + self._next() + self._next() - 1.5)

    def skewed(self, median: float) -> float:
        """Draws a positive number with a long tail.

        One draw in ten is over five times the median, and none is over 17 times.
        """
        draw = self._next()
        return median * 1.1 * draw / (1.05 - draw) * (1.25 - draw / 2)

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.whole(0, len(items) - 1)]

    def weighted(self, weights: Mapping[Item, int]) -> Item:
        return self.one_of([item for item, weight in weights.items() for _ in range(weight)])

    def shuffled(self, items: Sequence[Item]) -> list[Item]:
        return sorted(items, key=lambda _: self._next())
