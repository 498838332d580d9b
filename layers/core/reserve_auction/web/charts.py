"""The geometry of a chart, in SVG's coordinates. The `svg` macro in `templates/macros.html` draws it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]
Scale = Callable[[float], float]
"""Maps a value to its coordinate."""


class Tick(NamedTuple):
    at: float
    label: str


class Shape(NamedTuple):
    css_class: str
    path: str
    tooltip: str = ""


class Marker(NamedTuple):
    """A labelled vertical line."""

    css_class: str
    at: float
    label: str


@dataclass
class Chart:
    description: str
    """The text for screen readers."""
    unit: str
    height: int
    width: int = 360
    """The default is narrow enough that the lettering keeps its size on a phone."""
    left: int = 42
    """The left edge of the plot, which leaves room for the y axis's labels."""
    x_ticks: list[Tick] = field(default_factory=list)
    y_ticks: list[Tick] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    legend: Mapping[str, str] = field(default_factory=dict)
    """Labels by CSS class. They are drawn under the plot, so they print on the same sheet."""

    top = 22

    @property
    def right(self) -> int:
        return self.width - 16

    @property
    def bottom(self) -> int:
        return self.height - 20

    def x_scale(self, low: float, high: float) -> Scale:
        return scale(low, high, self.left, self.right)

    def add_y_axis(self, values: Iterable[float], steps: int = 3, min_step: float = 1) -> Scale:
        """Adds ticks that span zero and all the values, and returns the axis's scale."""
        ticks = round_ticks([0, *values], steps, min_step)
        y = scale(ticks[0], ticks[-1], self.bottom, self.top)
        self.y_ticks = [Tick(y(tick), f"{tick:,.10g}") for tick in ticks]
        return y


def scale(low: float, high: float, start: float, end: float) -> Scale:
    """Returns the linear scale that maps `low` to `start` and `high` to `end`."""
    return lambda value: round(start + (value - low) / ((high - low) or 1) * (end - start), 1)


def round_ticks(values: Sequence[float], steps: int, min_step: float = 1) -> list[float]:
    """Returns round numbers that span the values in about `steps` steps."""
    low, high = min(values), max(values)
    rough = max((high - low) / (steps + 1), min_step)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]


def line(points: Iterable[Point | None]) -> str:
    """Returns an SVG path through the points, broken at each None. A point on its own shows as a dot."""
    moves, last = [], None
    for point in points:
        if point is not None and point != last:
            moves.append(f"{'L' if last else 'M'}{point[0]:g} {point[1]:g}{'' if last else 'h0'}")
        last = point
    return "".join(moves)


def box(left: float, right: float, top: float, bottom: float) -> str:
    """Returns the SVG path of a rectangle."""
    return f"M{left:g} {bottom:g}V{top:g}H{right:g}V{bottom:g}Z"
