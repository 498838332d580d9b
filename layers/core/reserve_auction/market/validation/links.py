"""Linking notices (paragraph 7)."""

from collections.abc import Iterable

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Link, Market
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation import merit_order
from reserve_auction.market.validation.rows import LinkRow
from reserve_auction.market.validation.terms import unknown_product


def validate_links(rows: Iterable[LinkRow], rulebook: Rulebook) -> tuple[list[Link], list[Fault]]:
    """Returns the valid links, and the faults of the others."""
    if not rulebook.design.traits.has_linking_notices:
        return [], list(merit_order.linking_notice_faults(row.row for row in rows))
    links: list[Link] = []
    faults: list[Fault] = []
    linked_by: dict[Market, int] = {}
    for row in rows:
        link = _link(row, rulebook)
        if isinstance(link, Fault):
            faults.append(link)
        elif link is not None:
            markets = [Market(link.product, window) for window in link.windows]
            if rival := next((linked_by[market] for market in markets if market in linked_by), None):
                expected = f"no overlap with the {link.product} link of row {rival}"
                faults.append(Fault(expected, row.row, "deliveryStart", portal_time(link.span.start), "7.2"))
            else:
                linked_by.update(dict.fromkeys(markets, row.row))
                links.append(link)
    return links, faults


def link_withdrawal_faults(rows: Iterable[int], rulebook: Rulebook) -> list[Fault]:
    """Refuses withdrawals of linking notices, given by row number, under a design that has none."""
    return [] if rulebook.design.traits.has_linking_notices else list(merit_order.linking_notice_faults(rows))


def describe_link(link: Link) -> str:
    return f"the {link.product} link from {portal_time(link.span.start)} to {portal_time(link.span.end)}"


def _link(row: LinkRow, rulebook: Rulebook) -> Link | Fault | None:
    if row.product is not None and row.product not in rulebook.products:
        return unknown_product(rulebook, row.row, row.product, "7.1")
    if row.product is None or row.start is None or row.end is None:
        return None
    service = rulebook.products[row.product]
    windows = tuple(
        window
        for window in rulebook.windows(service, rulebook.service_day_of(row.start))
        if row.start <= window.start and window.end <= row.end
    )
    if rulebook.window_holding(service, row.start).start != row.start:
        expected = f"the start of a {service.name} window in UTC"
        return Fault(expected, row.row, "deliveryStart", portal_time(row.start), "7.1")
    if len(windows) < 2 or windows[-1].end != row.end:
        expected = f"the end of a second or later {service.name} window in the same service day"
        return Fault(expected, row.row, "deliveryEnd", portal_time(row.end), "7.1")
    return Link(row.link_id or "", row.product, windows, row.row)
