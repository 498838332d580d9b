"""Gives a valid file its published ids, and says for the receipt what was taken under which id."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache

from reserve_auction.formats.records.receipts import AcceptedPart, AssignedId, london_periods
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.market.calendar import Window
from reserve_auction.market.ids import number_baskets, number_buy_orders, number_links
from reserve_auction.market.rulebook import Rulebook

_Label = tuple[str, int, str | None]
"""A column, a row, and the cell's text."""


def ids_needed(submission: Submission) -> int:
    sell_rows = sum(len(basket.offers) for basket in submission.baskets)
    return sell_rows + len(submission.buy_orders) + len(submission.links)


def numbered(submission: Submission, first_id: int) -> Submission:
    return submission.model_copy(
        update={
            "baskets": number_baskets(submission.baskets, first_id),
            "buy_orders": number_buy_orders(submission.buy_orders, first_id),
            "links": number_links(submission.links, first_id),
        }
    )


def allocations(labelled: Submission, published: Submission) -> tuple[AssignedId, ...]:
    """Pairs each published id with the sender's label, in the order of the file's rows."""
    found: dict[tuple[str, str], AssignedId] = {}
    pairs = zip(_labels(labelled), _labels(published), strict=True)
    for (column, row, label), (_, _, published_id) in sorted(pairs, key=lambda pair: pair[0][1]):
        if published_id is not None:
            # Product ids count from 1 in each basket, so only a row tells one from another.
            key = (column, str(row) if column == "productID" else published_id)
            found.setdefault(key, AssignedId(column=column, row=row, label=label or "", id=int(published_id)))
    return tuple(found.values())


def parts_taken(submission: Submission, rulebook: Rulebook) -> tuple[AcceptedPart, ...]:
    rows: defaultdict[tuple[date, UploadKind, str | None, str | None], list[Window]] = defaultdict(list)
    day_of = cache(rulebook.service_day_of)
    for basket in submission.baskets:
        part = (day_of(basket.window.start), UploadKind.SELL_ORDERS, basket.unit, basket.service)
        rows[part] += [basket.window] * len(basket.offers)
    for order in submission.buy_orders:
        rows[day_of(order.window.start), UploadKind.BUY_ORDERS, None, None].append(order.window)
    for link in submission.links:
        rows[day_of(link.span.start), UploadKind.LINKED_WINDOWS, None, None].append(link.span)
    return tuple(
        AcceptedPart(
            service_day=day, kind=kind, unit=unit, service=service, rows=len(own), windows=london_periods(own)
        )
        for (day, kind, unit, service), own in sorted(rows.items())
    )


def _labels(submission: Submission) -> Iterator[_Label]:
    for basket in submission.baskets:
        first_row = min(offer.row for offer in basket.offers)
        yield "basketID", first_row, basket.basket_id
        yield "loopedBasketID", first_row, basket.loop_id
        yield "flexibleGroupID", first_row, basket.group_id
        for sell_order in basket.orders:
            yield "productID", sell_order.offers[0].row, sell_order.product_id
            yield from (("orderID", offer.row, offer.order_id) for offer in sell_order.offers)
    for order in submission.buy_orders:
        yield "orderID", order.row, order.order_id
        yield "substitutabilityFamily", order.row, order.substitutable_family
        yield "joinedFamily", order.row, order.joined_family
    for link in submission.links:
        yield "linkedServiceWindowID", link.row, link.link_id
