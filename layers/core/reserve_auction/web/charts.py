"""The geometry of a chart. `templates/parts.html` draws it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# Narrow enough that the lettering keeps its size on a phone.
WIDTH = 360
LEFT, RIGHT, TOP, UNDER = 42, 344, 22, 20

Point = tuple[float, float]


class Tick(NamedTuple):
    at: float
    label: str


class Mark(NamedTuple):
    style: str
    path: str
    tip: str = ""


@dataclass
class Chart:
    description: str
    """For those who cannot see it."""
    unit: str
    height: int
    x_ticks: list[Tick] = field(default_factory=list)
    y_ticks: list[Tick] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    notes: list[Tick] = field(default_factory=list)
    """Each labels an upright line."""

    width, left, right, top = WIDTH, LEFT, RIGHT, TOP

    @property
    def bottom(self) -> int:
        return self.height - UNDER

    def rule_y(self, values: Iterable[float]) -> Callable[[float], float]:
        """Rules the chart for these values and zero, and returns the height of any value."""
        ticks = round_ticks([0, *values], 3)
        y = scale(ticks[0], ticks[-1], self.bottom, TOP)
        self.y_ticks = [Tick(y(tick), f"{tick:,.10g}") for tick in ticks]
        return y


def scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    return lambda value: round(start + (value - low) / ((high - low) or 1) * (end - start), 1)


def round_ticks(values: Sequence[float], steps: int) -> list[float]:
    """Round numbers that span the values in about `steps` steps of at least 1."""
    low, high = min(values), max(values)
    rough = max((high - low) / (steps + 1), 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]


def line(points: Iterable[Point | None]) -> str:
    """An SVG path, broken at each None. A point on its own shows as a dot."""
    moves, last = [], None
    for point in points:
        if point is not None and point != last:
            moves.append(f"{'L' if last else 'M'}{point[0]:g} {point[1]:g}{'' if last else 'h0'}")
        last = point
    return "".join(moves)


def box(left: float, right: float, top: float, bottom: float) -> str:
    return f"M{left:g} {bottom:g}V{top:g}H{right:g}V{bottom:g}Z"
