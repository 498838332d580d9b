"""Folds the log into an auction's book, and checks it against the register and links at the close."""

from collections.abc import Sequence
from dataclasses import replace

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.clock import sortable_time
from reserve_auction.formats.books import default_auction_id
from reserve_auction.formats.frozen_books import Closing
from reserve_auction.formats.receipts import Voided, VoidNotice
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Book, BuyOrder, Link
from reserve_auction.market.register import Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import uneven_linked_bids
from reserve_auction.market.validation.sell_orders import link_faults, register_faults
from reserve_auction.stages import standing
from reserve_auction.stages.platform import Platform


def final_book(platform: Platform, auction: Auction) -> tuple[Book, Closing]:
    """A void lot is left out whole. An earlier file's does not come back: its sender had replaced it."""
    closes = sortable_time(auction.closes)
    register = standing.standing_register(platform, closes)
    links = standing.standing_links(platform, auction, closes)
    voided: dict[str | None, list[Voided]] = {}

    baskets: list[Basket] = []
    for lot in standing.standing_lots(platform, auction):
        if faults := _lot_faults(lot, platform.rulebook, register, links):
            orders = f"the {lot.baskets[0].service} orders of {lot.baskets[0].unit}"
            voided.setdefault(lot.provider_id, []).append(Voided(file=lot.file, orders=orders, faults=faults))
        else:
            name = register.providers[lot.provider_id].name
            baskets += (replace(basket, participant=name) for basket in lot.baskets)

    buy_orders, void_bids = _level_bids(*standing.standing_buy_orders(platform, auction, closes), links)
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


def _lot_faults(
    lot: standing.Lot, rulebook: Rulebook, register: Register, links: Sequence[Link]
) -> tuple[Fault, ...]:
    if (provider := register.providers.get(lot.provider_id)) is None:
        return (Fault("a provider that is still registered", value=lot.provider_id, paragraph="9.1"),)
    return (*register_faults(lot.baskets, provider, register), *link_faults(lot.baskets, rulebook, links))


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
