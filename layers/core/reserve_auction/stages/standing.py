"""Works out the standing orders and links from the log and the ledger. The file received last wins."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.order_ledger import LedgerEntry, UnitService
from reserve_auction.aws.submission_log import END_OF_TIME, LogEntry
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform


@dataclass(frozen=True, slots=True)
class UnitOrders:
    """One unit's baskets for one service on one day, less any orders that the operator has cancelled."""

    name: UnitService
    entry: LedgerEntry
    baskets: list[Basket]


def read_submission(platform: Platform, entry: LogEntry | LedgerEntry | None) -> Submission:
    """Reads the accepted file that an entry names, or returns an empty one if there is no entry."""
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
    """Returns the standing bids' file name, and the bids. A day's go together, as families cross services."""
    entry = last_entry(platform, auction, UploadKind.BUY_ORDERS, before)
    day_of = platform.rulebook.service_day_of
    return entry.file if entry else "", [
        order
        for order in read_submission(platform, entry).buy_orders
        if day_of(order.window.start) == auction.service_day
        and order.order_id not in auction.cancelled_orders
    ]


def withdraws(entry: LedgerEntry, name: UnitService) -> bool:
    return any(
        unit in (None, name.unit) and service in (None, name.service) for unit, service in entry.withdrawn
    )


def entries_in_force(entries: Iterable[LedgerEntry]) -> dict[UnitService, LedgerEntry]:
    """Returns, for each unit and service of one provider, the entry whose orders are in force."""
    standing: dict[UnitService, LedgerEntry] = {}
    for entry in sorted(entries, key=lambda entry: entry.position):
        if entry.withdrawn:
            standing = {name: winner for name, winner in standing.items() if not withdraws(entry, name)}
        standing.update((name, entry) for name, _ in entry.lots)
    return standing


def found_void(entries: Sequence[LedgerEntry]) -> set[tuple[str, UnitService]]:
    """Returns the upload id, unit and service of a provider's standing orders that were last found void."""
    found = next((entry.void for entry in reversed(entries) if entry.void is not None), ())
    return set(found) & {(entry.upload_id, name) for name, entry in entries_in_force(entries).items()}


def by_provider(entries: Iterable[LedgerEntry]) -> dict[str, list[LedgerEntry]]:
    return group_by(entries, lambda entry: entry.provider_id)


def standing_unit_orders(
    platform: Platform, auction: Auction, entries: Iterable[LedgerEntry]
) -> Iterator[UnitOrders]:
    """Yields the standing orders of each unit and service. It reads only the files that still count."""
    for own in by_provider(entries).values():
        for won in group_by(entries_in_force(own).items(), lambda pair: pair[1].upload_id).values():
            entry = won[0][1]
            sent = baskets_of_the_day(platform, auction, read_submission(platform, entry))
            lots = group_by(sent, lambda basket: UnitService(basket.unit, basket.service))
            for name, _ in won:
                if baskets := without_orders(lots[name], auction.cancelled_orders):
                    yield UnitOrders(name, entry, baskets)


def baskets_of_the_day(platform: Platform, auction: Auction, sent: Submission) -> list[Basket]:
    starts = {basket.window.start for basket in sent.baskets}
    own = {start for start in starts if platform.rulebook.service_day_of(start) == auction.service_day}
    return [basket for basket in sent.baskets if basket.window.start in own]


def without_orders(baskets: list[Basket], order_ids: Collection[str]) -> list[Basket]:
    """Removes orders from baskets. Removing a parent removes its whole basket."""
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
