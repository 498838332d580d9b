"""Charts of a figure against the shift in a unit's prices."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from reserve_auction.analysis.sweep.shifts import format_shift
from reserve_auction.web.charts import Chart, Shape, Tick, line, round_ticks

_CHARACTER_WIDTH = 7


def shift_chart(
    title: str,
    unit: str,
    by_shift_pence: Mapping[int, Decimal],
    published: Decimal,
    spell: Callable[[Decimal], str],
) -> Chart:
    """Plots a dot for each shift, and a dashed line for what really happened. The shifts include zero."""
    chart = Chart(f"{title} against the shift in price. The table has the figures.", unit, 220)
    chart.legend = {"price": "What if", "required": f"Really: {spell(published)}"}
    y = chart.add_y_axis(map(float, [published, *by_shift_pence.values()]), steps=5, min_step=0.01)
    chart.left = max(chart.left, 8 + _CHARACTER_WIDTH * max(len(tick.label) for tick in chart.y_ticks))
    low, high = (min(by_shift_pence), max(by_shift_pence)) if len(by_shift_pence) > 1 else (-100, 100)
    margin = (high - low) / 20
    x = chart.x_scale(low - margin, high + margin)
    chart.x_ticks = [
        Tick(x(pence), f"{pence / 100:+,.10g}" if pence else "0")
        for pence in round_ticks([low, high], 6)
        if low - margin <= pence <= high + margin
    ]
    points = {pence: (x(pence), y(float(value))) for pence, value in sorted(by_shift_pence.items())}
    level = y(float(published))
    chart.shapes += [
        Shape("change", line([(x(0), chart.top), (x(0), chart.bottom)])),
        Shape("required", line([(chart.left, level), (chart.right, level)]), f"Really: {spell(published)}"),
        Shape("price", line(points.values())),
        *(
            Shape("day", line([point]), f"{format_shift(pence)}: {spell(by_shift_pence[pence])}")
            for pence, point in points.items()
        ),
    ]
    return chart
