"""A day's pages: the report at a glance, and the curves of each product."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from reserve_auction.audit.result import PublishedResult
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.dictionary import REASONS, TABLES
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES, FUEL_TYPES_MEANING
from reserve_auction.formats.reports.manifest import with_manifest
from reserve_auction.formats.reports.published import read_result
from reserve_auction.portal.pages.curves import Curves
from reserve_auction.portal.pages.design_wording import DESIGN_WORDING
from reserve_auction.portal.pages.figures import DayFigures
from reserve_auction.portal.pages.london_time import clock_note, window_label
from reserve_auction.portal.pages.published import PublishedFigures
from reserve_auction.portal.pages.rows import read_columns
from reserve_auction.portal.pages.time_charts import price_chart, volume_chart
from reserve_auction.web.rendering import INDEX, render

_ORDER = ("auctionProduct", "deliveryStart", "quantity", "status", "reasonRejected")


def with_pages(
    files: Mapping[str, bytes], now: datetime, stated: PublishedResult | None = None
) -> dict[str, bytes]:
    """Returns a result's files, its pages and, last, the manifest of them all.

    A result of ours must have passed the audit. Tables alone are audited here, and come back in our spelling.
    `stated` is what was read from them, if that has been done.
    """
    day = DayFigures(files) if RECORD_FILE in files else PublishedFigures(stated or read_result(files), files)
    files = {**day.files, **day_pages(day)}
    service_day = day.headline.service_day
    return with_manifest(files, f"Auction result {service_day}", service_day, now)


def day_pages(day: DayFigures, revision: int = 1, reason: str | None = None) -> dict[str, bytes]:
    """Returns the pages by name. Unless the day has a `verdict`, they say that the audit passed."""
    sells = read_columns(day.files, "sell_orders", *_ORDER, "priceLimit", "executedQuantity")
    buys = read_columns(day.files, "buy_orders", *_ORDER, "price")
    book = Curves(*(orders[orders["status"] != "EXCLUDED"] for orders in (sells, buys)))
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
    every_market = [market for markets in curves.values() for market in markets]
    index = render(
        __package__,
        "day.html",
        **shared,
        record=day.record,
        verdict=day.verdict,
        sell_rows=len(sells),
        buy_rows=len(buys),
        charts={p.name: (price_chart(p, day.span), volume_chart(p, day.span)) for p in day.products},
        costliest=max(every_market, key=lambda each: each.market.cost, default=None),
        providers=day.shares(lambda award: award.provider),
        technologies=day.shares(lambda award: award.technology),
        contracts=len(day.awards),
        underpaid=[(each, window_label(each.span, day.span)) for each in day.underpayments],
        rejections=_rejections(sells, buys),
        tables=TABLES.values(),
        disclosed={FUEL_TYPES: FUEL_TYPES_MEANING} if FUEL_TYPES in day.files else {},
        sizes={name: len(data) for name, data in day.files.items()},
    )
    return {INDEX: index} | {
        product.page: render(__package__, "curves.html", **shared, product=product)
        for product in day.products
        if curves[product.name]
    }


def _rejections(*tables: pd.DataFrame) -> list[tuple[int | str, str, int]]:
    """Returns each reason's code, meaning and count of rows."""
    codes: Counter[int] = Counter()
    excluded = 0
    for table in tables:
        is_excluded = table["status"] == "EXCLUDED"
        is_rejected = (table["status"] == "REJECTED") | (table["reasonRejected"] != 0)
        codes.update(table["reasonRejected"][is_rejected & ~is_excluded].tolist())
        excluded += int(is_excluded.sum())
    meanings = {0: "Rejected, with no code"} | {code.value: text for code, text in REASONS.items()}
    rows: list[tuple[int | str, str, int]] = [
        (code or "", meanings.get(code, "A code that we do not know"), codes[code]) for code in sorted(codes)
    ]
    return [*rows, ("", "Excluded from the auction", excluded)] if excluded else rows
