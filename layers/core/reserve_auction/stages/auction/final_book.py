"""Builds an auction's book from the log, and checks it against the register and links at the close."""

from collections.abc import Sequence
from dataclasses import replace

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.clock import sortable_time
from reserve_auction.formats.records.frozen_books import Closing
from reserve_auction.formats.records.receipts import VoidedOrders, VoidNotice
from reserve_auction.market.grouping import group_by
from reserve_auction.market.ids import default_auction_id
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link
from reserve_auction.market.validation.buy_orders import uneven_linked_bids
from reserve_auction.stages import registers, standing
from reserve_auction.stages.notifications.void_orders import why_void
from reserve_auction.stages.platform import Platform


def final_book(platform: Platform, auction: Auction) -> tuple[Book, Closing]:
    """Builds the book, less any unit's void orders for a service. Those that they replaced do not return."""
    register = registers.register_on(platform, auction.service_day, sortable_time(auction.closes))
    links = standing.standing_links(platform, auction)
    voided: dict[str | None, list[VoidedOrders]] = {}

    baskets: list[Basket] = []
    for unit_orders in standing.standing_unit_orders(platform, auction, platform.ledger.entries(auction)):
        if found := why_void(unit_orders, platform.rulebook, register, links):
            voided.setdefault(unit_orders.entry.provider_id, []).append(found)
        else:
            name = register.providers[unit_orders.entry.provider_id].name
            baskets += (replace(basket, participant=name) for basket in unit_orders.baskets)

    buy_orders, void_bids = _without_uneven_bids(*standing.standing_buy_orders(platform, auction), links)
    if void_bids:
        voided[None] = void_bids

    day = auction.service_day
    notices = tuple(
        VoidNotice(provider_id=sender, service_day=day, voided=tuple(parts))
        for sender, parts in voided.items()
    )
    return (
        Book(default_auction_id(day), day, tuple(baskets), tuple(buy_orders), tuple(links)),
        Closing(service_day=day, rulebook=platform.rulebook, registered=register, notices=notices),
    )


def _without_uneven_bids(
    file: str, orders: Sequence[BuyOrder], links: Sequence[Link]
) -> tuple[list[BuyOrder], list[VoidedOrders]]:
    """Splits off the bids of each product that are uneven across linked windows, as void.

    Intake prevents that, unless a lost event let a file be decided out of order. A product's bids all go
    together (8.6.2), since joined families tie its windows to one another.
    """
    faults = {
        product: found
        for product, own in group_by(links, lambda link: link.product).items()
        if (found := tuple(uneven_linked_bids(orders, own)))
    }
    return (
        [order for order in orders if order.product not in faults],
        [
            VoidedOrders(file=file, orders=f"the {product} buy orders", faults=found)
            for product, found in faults.items()
        ],
    )
