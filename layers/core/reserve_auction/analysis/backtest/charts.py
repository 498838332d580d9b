"""Charts with a place for each day of a span. A day that is left out is a gap, and not a zero."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

from reserve_auction.market.money import format_pounds
from reserve_auction.web.charts import Chart, Scale, Shape, Tick, box, line

Series = Mapping[date, Decimal]
_HEIGHT = 200
_MAX_DATES_SHOWN = 5


def lines_by_day(description: str, span: Sequence[date], series: Mapping[tuple[str, str], Series]) -> Chart:
    """Draws a line for each series, whose key is its CSS class and its label."""
    chart, x, y = _axes(description, span, [value for own in series.values() for value in own.values()])
    chart.legend = dict(series.keys())
    for (css_class, _), own in series.items():
        points = [(x(place), y(float(own[day]))) if day in own else None for place, day in enumerate(span)]
        chart.shapes.append(Shape(css_class, line(points)))
        neighbours = zip([None, *points], points, [*points[1:], None], strict=False)
        if alone := [point for before, point, after in neighbours if point and not (before or after)]:
            chart.shapes.append(Shape(f"{css_class} alone", "".join(line([point]) for point in alone)))
    for place, day in enumerate(span):
        values = [f"{label} {format_pounds(own[day])}" for (_, label), own in series.items() if day in own]
        spot = box(x(place - 0.5), x(place + 0.5), chart.top, chart.bottom)
        chart.shapes.append(Shape("spot", spot, f"{day}: {', '.join(values) or 'left out'}"))
    return chart


def bars_by_day(description: str, span: Sequence[date], values: Series, unit: str = "") -> Chart:
    """Draws a bar for each day, coloured by its sign."""
    chart, x, y = _axes(description, span, list(values.values()), unit)
    for place, day in enumerate(span):
        if day in values:
            bar = box(x(place - 0.4), x(place + 0.4), y(float(values[day])), y(0))
            css_class = "loss" if values[day] < 0 else "gain"
            chart.shapes.append(Shape(css_class, bar, f"{day}: {format_pounds(values[day])}{unit}"))
    return chart


def _axes(
    description: str, span: Sequence[date], values: Sequence[Decimal], unit: str = ""
) -> tuple[Chart, Scale, Scale]:
    largest = max(map(abs, values), default=0)
    size, name = (1e6, " million") if largest >= 2e6 else (1e3, " thousand") if largest >= 2e4 else (1, "")
    chart = Chart(description, f"£{name}{unit}", _HEIGHT, width=400, left=50)
    y = chart.add_y_axis((float(value) / size for value in values), min_step=0.01 if largest else 1)
    x = chart.x_scale(-0.5, len(span) - 0.5)
    step = math.ceil(len(span) / _MAX_DATES_SHOWN)
    chart.x_ticks = [
        Tick(x(place), f"{day:%b %y}" if step > 45 else f"{day.day} {day:%b}")
        for place, day in list(enumerate(span))[::step]
    ]
    return chart, x, lambda value: y(value / size)
