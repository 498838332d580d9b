"""A provider's private page: its contracts, its revenue, and the reason for each rejection."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from reserve_auction.formats.reports.dictionary import REASONS
from reserve_auction.formats.reports.underpayments import UNDERPAYMENTS_FILE, read_underpayments
from reserve_auction.market.grouping import group_by
from reserve_auction.portal.pages.figures import DayFigures
from reserve_auction.portal.pages.london_time import clock_note, window_label
from reserve_auction.portal.pages.rows import read_rows, window_of
from reserve_auction.web.rendering import render

_ORDER = ("basketID", "orderID", "orderType", "auctionProduct", "quantity", "priceLimit", "clearingPrice")


class _Rejection(NamedTuple):
    unit: str
    window: str
    code: int
    order: tuple[object, ...]


def provider_page(own_files: Mapping[str, bytes], service_day: date) -> bytes:
    """Renders the page for one provider's files from `split_by_provider`. It links to them by name."""
    day = DayFigures(own_files)
    columns = (
        "registeredAuctionParticipant",
        "auctionUnit",
        "deliveryStart",
        "deliveryEnd",
        "reasonRejected",
    )
    orders = read_rows(own_files, "sell_orders", *columns, *_ORDER)
    rejections = [
        _Rejection(unit, window_label(window_of(start, end), day.span), code, tuple(order))
        for _, unit, start, end, code, *order in orders
        if code
    ]
    counts = Counter(rejection.code for rejection in rejections)
    underpaid = read_underpayments(own_files.get(UNDERPAYMENTS_FILE, b""))
    return render(
        __package__,
        "provider.html",
        provider=next((name for name, *_ in orders if name), "Your results"),
        service_day=service_day,
        clock_note=clock_note(day.span),
        revenue=sum((award.revenue for award in day.awards), Decimal(0)),
        order_rows=len(orders),
        by_unit=day.shares(lambda award: award.unit),
        by_product=day.shares(lambda award: award.product),
        contracts=group_by(day.awards, lambda award: award.unit),
        labels={award.window: window_label(award.window, day.span) for award in day.awards},
        underpaid=[(each, window_label(each.span, day.span)) for each in underpaid],
        rejections=group_by(rejections, lambda rejection: rejection.unit),
        rejection_counts=[(code.value, text, counts[code]) for code, text in REASONS.items() if counts[code]],
        reasons=REASONS,
        sizes={name: len(data) for name, data in own_files.items()},
    )
