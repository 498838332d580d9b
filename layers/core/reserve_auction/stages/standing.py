"""What stands: folds over the log and the ledger, in which the file received last wins."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.order_ledger import LotName, Posting
from reserve_auction.aws.submission_log import END_OF_TIME, LogEntry
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform


@dataclass(frozen=True, slots=True)
class UnitOrders:
    """One unit's baskets for one service on one day, less any orders that the operator has cancelled."""

    name: LotName
    posting: Posting
    baskets: list[Basket]


def read_submission(platform: Platform, entry: LogEntry | Posting | None) -> Submission:
    """An empty one if there is no entry."""
    return Submission.from_compressed(platform.archive.read(entry.submission_key)) if entry else Submission()


def last_entry(
    platform: Platform, auction: Auction, kind: UploadKind, before: str = END_OF_TIME
) -> LogEntry | None:
    return platform.log.last_entry(storage_keys.stream(auction, kind), before)


def standing_links(platform: Platform, auction: Auction, before: str = END_OF_TIME) -> list[Link]:
    return links_in(platform, auction, last_entry(platform, auction, UploadKind.LINKED_WINDOWS, before))


def links_in(platform: Platform, auction: Auction, entry: LogEntry | None) -> list[Link]:
    day_of = platform.rulebook.service_day_of
    links = read_submission(platform, entry).links
    return [link for link in links if day_of(link.span.start) == auction.service_day]


def standing_buy_orders(
    platform: Platform, auction: Auction, before: str = END_OF_TIME
) -> tuple[str, list[BuyOrder]]:
    """The name of their file, and the orders. They stand or fall by the day, as families cross services."""
    entry = last_entry(platform, auction, UploadKind.BUY_ORDERS, before)
    day_of = platform.rulebook.service_day_of
    return entry.file if entry else "", [
        order
        for order in read_submission(platform, entry).buy_orders
        if day_of(order.window.start) == auction.service_day
        and order.order_id not in auction.cancelled_orders
    ]


def withdraws(posting: Posting, name: LotName) -> bool:
    return any(
        unit in (None, name.unit) and service in (None, name.service) for unit, service in posting.withdrawn
    )


def winners(postings: Iterable[Posting]) -> dict[LotName, Posting]:
    """The posting that each standing lot of one provider comes from."""
    standing: dict[LotName, Posting] = {}
    for posting in sorted(postings, key=lambda posting: posting.position):
        if posting.withdrawn:
            standing = {name: winner for name, winner in standing.items() if not withdraws(posting, name)}
        standing.update((name, posting) for name, _ in posting.lots)
    return standing


def found_void(postings: Sequence[Posting]) -> set[tuple[str, LotName]]:
    """Those of one provider's standing lots that were void when last checked, each after its upload's id."""
    found = next((posting.void for posting in reversed(postings) if posting.void is not None), ())
    return set(found) & {(posting.upload_id, name) for name, posting in winners(postings).items()}


def by_provider(postings: Iterable[Posting]) -> dict[str, list[Posting]]:
    return group_by(postings, lambda posting: posting.provider_id)


def standing_lots(platform: Platform, auction: Auction, postings: Iterable[Posting]) -> Iterator[UnitOrders]:
    """Reads only the files that still count."""
    for own in by_provider(postings).values():
        for won in group_by(winners(own).items(), lambda pair: pair[1].upload_id).values():
            posting = won[0][1]
            sent = baskets_of_the_day(platform, auction, read_submission(platform, posting))
            lots = group_by(sent, lambda basket: LotName(basket.unit, basket.service))
            for name, _ in won:
                if baskets := without_orders(lots[name], auction.cancelled_orders):
                    yield UnitOrders(name, posting, baskets)


def baskets_of_the_day(platform: Platform, auction: Auction, sent: Submission) -> list[Basket]:
    starts = {basket.window.start for basket in sent.baskets}
    own = {start for start in starts if platform.rulebook.service_day_of(start) == auction.service_day}
    return [basket for basket in sent.baskets if basket.window.start in own]


def without_orders(baskets: list[Basket], order_ids: Collection[str]) -> list[Basket]:
    """A basket goes with its parent."""
    if not order_ids:
        return baskets
    return [
        replace(
            basket,
            children=tuple(child for child in basket.children if child.offers[0].order_id not in order_ids),
        )
        for basket in baskets
        if basket.parent.offers[0].order_id not in order_ids
    ]
