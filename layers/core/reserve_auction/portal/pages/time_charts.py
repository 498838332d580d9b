"""Charts along time: a product's price and volume by window, and its price by day."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta

from reserve_auction.market.calendar import LONDON, Window
from reserve_auction.market.money import format_pence, format_pounds
from reserve_auction.portal.pages.figures import Headline, MarketFigures, ProductFigures
from reserve_auction.portal.pages.london_time import clock_change, half_hours_of
from reserve_auction.web.charts import Chart, Marker, Point, Shape, Tick, box, line

_TimeScale = Callable[[datetime], float]


def price_chart(product: ProductFigures, day: Window) -> Chart:
    """Plots the clearing price by window, with a gap wherever nothing cleared."""
    chart = Chart(f"{product.name}: clearing price by window. The table has the figures.", "£/MW/h", 132)
    x = _add_time_axis(chart, day)
    y = chart.add_y_axis(market.price_pence / 100 for market in product.markets)
    steps = _steps(product.markets, x, lambda m: y(m.price_pence / 100) if m.cleared_mw else None)
    chart.shapes.append(Shape("price", line(steps)))
    for market in product.markets:
        price = format_pence(market.price_pence)
        area = box(x(market.window.start), x(market.window.end), chart.top, chart.bottom)
        chart.shapes.append(Shape("spot", area, f"{market.label}: {price}/MW/h"))
    return chart


def volume_chart(product: ProductFigures, day: Window) -> Chart:
    chart = Chart(f"{product.name}: volume cleared and required. The table has the figures.", "MW", 116)
    x = _add_time_axis(chart, day)
    y = chart.add_y_axis(max(market.cleared_mw, market.required_mw) for market in product.markets)
    for market in product.markets:
        bar = box(x(market.window.start), x(market.window.end), y(market.cleared_mw), y(0))
        tip = f"{market.label}: {market.cleared_mw:,} MW cleared, {market.required_mw:,} MW required"
        chart.shapes.append(Shape("volume", bar, tip))
    chart.shapes.append(Shape("required", line(_steps(product.markets, x, lambda m: y(m.required_mw)))))
    return chart


def history_chart(product: str, days: Sequence[Headline]) -> Chart:
    """Plots the mean price of `days`, which are in order, with a gap where one is missing or has none."""
    chart = Chart(f"{product}: mean clearing price by day. The archive has the figures.", "£/MW/h", 132)
    prices = {day.service_day: price for day in days if (price := day.mean_prices.get(product)) is not None}
    first = days[0].service_day
    dates = [first + timedelta(days=step) for step in range((days[-1].service_day - first).days + 1)]
    x = chart.x_scale(-0.5, len(dates) - 0.5)
    y = chart.add_y_axis(map(float, prices.values()))
    every = -(-len(dates) // 5)
    chart.x_ticks = [Tick(x(at), f"{day.day} {day:%b}") for at, day in enumerate(dates) if at % every == 0]
    points = {day: (x(at), y(float(prices[day]))) for at, day in enumerate(dates) if day in prices}
    chart.shapes.append(Shape("price", line(map(points.get, dates))))
    chart.shapes.extend(
        Shape("day", line([point]), f"{day.day} {day:%b}: {format_pounds(prices[day])}/MW/h")
        for day, point in points.items()
    )
    return chart


def _add_time_axis(chart: Chart, day: Window) -> _TimeScale:
    """Adds an axis of time elapsed, labelled in London time, so a long block is wider than the others."""
    x = chart.x_scale(day.start.timestamp(), day.end.timestamp())
    first = day.start.astimezone(LONDON)
    for instant in half_hours_of(day):
        local = instant.astimezone(LONDON)
        if local.minute == first.minute and (local.hour - first.hour) % 4 == 0 and not local.fold:
            chart.x_ticks.append(Tick(x(instant.timestamp()), f"{local:%H:%M}"))
    if change := clock_change(day):
        way = "back" if change.astimezone(LONDON).fold else "forward"
        chart.markers.append(Marker("change", x(change.timestamp()), f"clocks go {way}"))
    return lambda instant: x(instant.timestamp())


def _steps(
    markets: Sequence[MarketFigures], x: _TimeScale, height: Callable[[MarketFigures], float | None]
) -> Iterator[Point | None]:
    for market in markets:
        if (y := height(market)) is None:
            yield None
        else:
            yield from ((x(market.window.start), y), (x(market.window.end), y))
