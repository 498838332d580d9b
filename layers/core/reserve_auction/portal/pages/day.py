"""A day's pages: the report at a glance, and the curves of each product."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from reserve_auction.formats.reports.dictionary import REASONS, TABLES
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES, FUEL_TYPES_MEANING
from reserve_auction.formats.reports.manifest import with_manifest
from reserve_auction.formats.reports.underpayments import find_underpayments
from reserve_auction.portal.pages.curves import Curves
from reserve_auction.portal.pages.design_wording import DESIGN_WORDING
from reserve_auction.portal.pages.figures import DayFigures
from reserve_auction.portal.pages.london_time import clock_note, window_label
from reserve_auction.portal.pages.rows import read_columns
from reserve_auction.portal.pages.time_charts import price_chart, volume_chart
from reserve_auction.web.rendering import INDEX, render

_ORDER = ("auctionProduct", "deliveryStart", "quantity", "reasonRejected")


def with_pages(audited_files: Mapping[str, bytes], now: datetime) -> dict[str, bytes]:
    """Returns a result's files, its pages and, last, the manifest of them all."""
    day = DayFigures(audited_files)
    files = {**audited_files, **day_pages(day)}
    service_day = day.headline.service_day
    return with_manifest(files, f"Auction result {service_day}", service_day, now)


def day_pages(day: DayFigures, revision: int = 1, reason: str | None = None) -> dict[str, bytes]:
    """Returns the pages by name. They say that the audit passed, so give it only audited files."""
    sells = read_columns(day.files, "sell_orders", *_ORDER, "priceLimit", "executedQuantity")
    buys = read_columns(day.files, "buy_orders", *_ORDER, "price")
    book = Curves(sells, buys)
    curves = {
        product.name: list(filter(None, map(book.for_market, product.markets))) for product in day.products
    }
    shared = {
        "day": day.headline,
        "clock_note": clock_note(day.span),
        "revision": revision,
        "reason": reason,
        "what_if": "started_from" in day.record,
        "traits": day.design.traits,
        "wording": DESIGN_WORDING[day.design],
        "products": day.products,
        "curves": curves,
    }
    rejections = Counter(sells["reasonRejected"].tolist() + buys["reasonRejected"].tolist())
    every_market = [market for markets in curves.values() for market in markets]
    index = render(
        __package__,
        "day.html",
        **shared,
        record=day.record,
        charts={p.name: (price_chart(p, day.span), volume_chart(p, day.span)) for p in day.products},
        costliest=max(every_market, key=lambda each: each.market.cost, default=None),
        providers=day.shares(lambda award: award.provider),
        technologies=day.shares(lambda award: award.technology),
        contracts=len(day.awards),
        underpaid=[(each, window_label(each.span, day.span)) for each in find_underpayments(day.files)],
        rejections=[
            (code.value, text, rejections[code]) for code, text in REASONS.items() if rejections[code]
        ],
        tables=TABLES.values(),
        disclosed={FUEL_TYPES: FUEL_TYPES_MEANING} if FUEL_TYPES in day.files else {},
        sizes={name: len(data) for name, data in day.files.items()},
    )
    return {INDEX: index} | {
        product.page: render(__package__, "curves.html", **shared, product=product)
        for product in day.products
        if curves[product.name]
    }
