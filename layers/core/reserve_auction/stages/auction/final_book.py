"""Folds the log into an auction's book, and checks it against the register and links at the close."""

from collections.abc import Sequence
from dataclasses import replace

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.clock import sortable_time
from reserve_auction.formats.records.frozen_books import Closing
from reserve_auction.formats.records.receipts import Voided, VoidNotice
from reserve_auction.market.grouping import group_by
from reserve_auction.market.ids import default_auction_id
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link
from reserve_auction.market.validation.buy_orders import uneven_linked_bids
from reserve_auction.stages import registers, standing
from reserve_auction.stages.notifications.void_orders import why_void
from reserve_auction.stages.platform import Platform


def final_book(platform: Platform, auction: Auction) -> tuple[Book, Closing]:
    """A void lot is left out whole. An earlier file's does not come back: its sender had replaced it."""
    register = registers.register_on(platform, auction.service_day, sortable_time(auction.closes))
    links = standing.standing_links(platform, auction)
    voided: dict[str | None, list[Voided]] = {}

    baskets: list[Basket] = []
    for lot in standing.standing_lots(platform, auction, platform.ledger.postings(auction)):
        if found := why_void(lot, platform.rulebook, register, links):
            voided.setdefault(lot.posting.provider_id, []).append(found)
        else:
            name = register.providers[lot.posting.provider_id].name
            baskets += (replace(basket, participant=name) for basket in lot.baskets)

    buy_orders, void_bids = _level_bids(*standing.standing_buy_orders(platform, auction), links)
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


def _level_bids(
    file: str, orders: Sequence[BuyOrder], links: Sequence[Link]
) -> tuple[list[BuyOrder], list[Voided]]:
    """Intake keeps bids and links in step, unless a lost event let a file be judged out of its turn.

    A product's bids then go together (8.6.2), since joined families tie its windows to one another.
    """
    faults = {
        product: found
        for product, own in group_by(links, lambda link: link.product).items()
        if (found := tuple(uneven_linked_bids(orders, own)))
    }
    return (
        [order for order in orders if order.product not in faults],
        [
            Voided(file=file, orders=f"the {product} buy orders", faults=found)
            for product, found in faults.items()
        ],
    )
