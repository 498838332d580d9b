"""The offer and bid curves of each market."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.money import format_pence
from reserve_auction.portal.pages.figures import MarketFigures
from reserve_auction.web.charts import Chart, Point, Scale, Shape, Tick, line, round_ticks, scale

_PRICE_TICKS = (-1000, -100, -20, -5, 0, 2, 5, 20, 100, 1000)
_MIN_TICK_GAP = 13

Steps = list[tuple[int, int]]
"""Pence and the MW at that price, in order of merit."""


class MarketCurves(NamedTuple):
    market: MarketFigures
    offered_mw: int
    bid_mw: int
    chart: Chart


class Curves:
    def __init__(self, sells: pd.DataFrame, buys: pd.DataFrame) -> None:
        self._offers = _steps_by_market(sells, "priceLimit", "quantity")
        self._accepted = _steps_by_market(sells, "priceLimit", "executedQuantity")
        self._bids = _steps_by_market(buys, "price", "quantity")

    def for_market(self, market: MarketFigures) -> MarketCurves | None:
        """Returns the market's curves, or None if it has no orders."""
        key = (market.product, portal_time(market.window.start))
        offers, bids = self._offers.get(key, []), self._bids.get(key, [])[::-1]
        if not offers and not bids:
            return None
        curves = {"offers": offers, "accepted": self._accepted.get(key, []), "bids": bids}
        return MarketCurves(market, _total_mw(offers), _total_mw(bids), _chart(market, curves))


def _steps_by_market(orders: pd.DataFrame, price: str, quantity: str) -> dict[tuple[str, str], Steps]:
    keys = ["auctionProduct", "deliveryStart", price]
    totals = orders[orders[quantity] > 0].groupby(keys)[quantity].sum().reset_index()
    steps: dict[tuple[str, str], Steps] = {}
    for product, start, pence, mw in zip(*(totals[name].tolist() for name in totals), strict=True):
        steps.setdefault((product, start), []).append((pence, mw))
    return steps


def _total_mw(steps: Steps) -> int:
    return sum(mw for _, mw in steps)


def _chart(market: MarketFigures, curves: Mapping[str, Steps]) -> Chart:
    outcome = f"{market.cleared_mw:,} MW cleared at {format_pence(market.price_pence)}/MW/h"
    chart = Chart(f"Offers and bids for {market.product}, {market.label}: {outcome}.", "£/MW/h", 220)
    # Offers run to many times the bids, so the chart stops a little past the last bid.
    mw_ticks = round_ticks([0, 1.25 * _total_mw(curves["bids"]) or _total_mw(curves["offers"])], 4)
    x = chart.x_scale(0, mw_ticks[-1])
    chart.x_ticks = [Tick(x(mw), f"{mw:,.0f}" if mw else "0 MW") for mw in mw_ticks]
    corners = {css_class: list(_corners(steps, mw_ticks[-1])) for css_class, steps in curves.items()}
    y = _add_price_axis(
        chart, [market.price_pence, *(pence for each in corners.values() for _, pence in each)]
    )
    for css_class, points in corners.items():
        chart.shapes.append(Shape(css_class, line((round(x(mw)), round(y(pence))) for mw, pence in points)))
    if market.cleared_mw:
        at_x, at_y = x(market.cleared_mw), y(market.price_pence)
        chart.shapes.append(Shape("cleared", f"M{at_x:g} {at_y - 6:g}l6 6l-6 6l-6 -6Z", outcome))
    return chart


def _corners(steps: Steps, max_mw: float) -> Iterator[Point]:
    """Yields the MW and pence of each corner of a stepped curve, as far as `max_mw`."""
    reached_mw = 0
    for pence, mw in steps:
        if reached_mw >= max_mw:
            return
        yield reached_mw, pence
        reached_mw += mw
        yield min(reached_mw, max_mw), pence


def _add_price_axis(chart: Chart, prices_pence: list[float]) -> Scale:
    """Adds an axis that is linear near zero and logarithmic beyond: prices run from pennies to £999.99."""

    def compressed(pence: float) -> float:
        return math.asinh(pence / 200)

    low, high = min(0, *prices_pence), max(500, *prices_pence)
    height = scale(compressed(low), compressed(high), chart.bottom, chart.top + 4)
    for tick in sorted(_PRICE_TICKS, key=abs):
        at = height(compressed(tick * 100))
        crowded = any(abs(at - other.at) < _MIN_TICK_GAP for other in chart.y_ticks)
        if low <= tick * 100 <= high + 1 and not crowded:
            chart.y_ticks.append(Tick(at, f"{tick:,}"))
    return lambda pence: height(compressed(pence))
