"""What stands at a given moment: folds over the log, in which the file received last wins."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.submission_log import Entry
from reserve_auction.formats.submissions import Kind, Submission
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.register import Register
from reserve_auction.stages import places
from reserve_auction.stages.platform import Platform


@dataclass(frozen=True, slots=True)
class Lot:
    """One unit's baskets for one service on one day: what a later file replaces as a whole."""

    provider_id: str
    file: str
    baskets: list[Basket]


def lot_name(basket: Basket) -> str:
    """Short and of one length, so that a log entry can list every lot of a large file."""
    return hashlib.sha256(json.dumps([basket.unit, basket.service]).encode()).hexdigest()[:20]


def read_submission(platform: Platform, entry: Entry | None) -> Submission:
    """An empty one if there is no entry."""
    return Submission.from_compressed(platform.archive.read(entry.submission_key)) if entry else Submission()


def standing_register(platform: Platform, before: str) -> Register:
    return read_submission(platform, platform.log.last_entry(places.REGISTER_STREAM, before)).registered


def standing_links(platform: Platform, auction: Auction, before: str) -> list[Link]:
    entry = platform.log.last_entry(places.stream(auction, Kind.LINKED_WINDOWS), before)
    return links_for(platform, auction, read_submission(platform, entry))


def links_for(platform: Platform, auction: Auction, notice: Submission) -> list[Link]:
    day_of = platform.rulebook.service_day_of
    return [link for link in notice.links if day_of(link.span.start) == auction.service_day]


def standing_buy_orders(platform: Platform, auction: Auction, before: str) -> tuple[str, list[BuyOrder]]:
    """The name of their file, and the orders. They stand or fall by the day, as families cross services."""
    sent = read_submission(platform, platform.log.last_entry(places.stream(auction, Kind.BUY_ORDERS), before))
    day_of = platform.rulebook.service_day_of
    return sent.file, [
        order for order in sent.buy_orders if day_of(order.window.start) == auction.service_day
    ]


def standing_lots(platform: Platform, auction: Auction) -> Iterator[Lot]:
    entries = platform.log.entries(places.stream(auction, Kind.SELL_ORDERS))
    winners = {name: entry.position for entry in entries for name in entry.lots}
    day_of = platform.rulebook.service_day_of
    for entry in entries:
        if won := {name for name in entry.lots if winners[name] == entry.position}:
            sent = read_submission(platform, entry)
            of_the_day = (
                basket for basket in sent.baskets if day_of(basket.window.start) == auction.service_day
            )
            for name, baskets in group_by(of_the_day, lot_name).items():
                if name in won:
                    yield Lot(sent.provider_id or "", sent.file, baskets)
