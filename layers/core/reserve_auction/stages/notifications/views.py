"""Updates the views, the files that show the current state: standing orders, gates and the front page."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.buckets import Bucket
from reserve_auction.formats import portal
from reserve_auction.formats.records.frozen_books import FrozenBook
from reserve_auction.formats.records.gates import GateNotice, write_requirement
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.standing_orders import StandingLot, StandingOrders, rows_file_of
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.market.ids import default_auction_id
from reserve_auction.portal.front_page import refresh_front_page
from reserve_auction.portal.storage_keys import GATE_NOTICE, REQUIREMENT
from reserve_auction.stages import standing, storage_keys
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, log_failure


def keep_current(bucket: Bucket, view: Callable[[], Mapping[str, bytes]]) -> None:
    """Writes `view()` until it stops changing, so that the last of several writers leaves what is true."""
    written: Mapping[str, bytes] = {}
    while (files := view()) != written:
        for key, data in files.items():
            bucket.replace(key, data)
        written = files


def write_accepted_rows(
    platform: Platform, auction: Auction, upload_id: str, sent: Submission, readers: Iterable[Party]
) -> None:
    baskets = standing.baskets_of_the_day(platform, auction, sent)
    rows = portal.to_csv(portal.sell_orders(baskets, default_auction_id(auction.service_day)))
    for reader in readers:
        platform.outbox.put_once(
            storage_keys.standing_folder(reader, auction.name) + rows_file_of(upload_id), rows
        )


def update_standing_orders(platform: Platform, day: date, provider_id: str, readers: Sequence[Party]) -> None:
    def view() -> dict[str, bytes]:
        auction = platform.auctions.on(day)
        orders = _standing_orders(platform, auction, provider_id)
        return {
            f"{storage_keys.standing_folder(reader, auction.name)}{storage_keys.STANDING}.{suffix}": data
            for reader in readers
            for suffix, data in (("txt", orders.to_text()), ("json", orders.to_json()))
        }

    keep_current(platform.outbox, view)


def update_operators_orders(platform: Platform, day: date) -> None:
    def view() -> dict[str, bytes]:
        auction = platform.auctions.on(day)
        folder = storage_keys.standing_folder(Party(), auction.name)
        _, bids = standing.standing_buy_orders(platform, auction)
        links = standing.standing_links(platform, auction)
        return {
            f"{folder}buy_orders.csv": portal.to_csv(portal.buy_orders(bids, platform.rulebook)),
            f"{folder}linked_windows.csv": portal.to_csv(portal.linked_windows(links)),
        }

    keep_current(platform.outbox, view)


def update_gate(platform: Platform, day: date) -> None:
    update_gate_notice(platform, day)
    update_front_page(platform)


def update_gate_notice(platform: Platform, day: date) -> None:
    def view() -> dict[str, bytes]:
        auction = platform.auctions.on(day)
        notice = GateNotice(
            service_day=day,
            opens=auction.opens,
            closes=auction.closes,
            results_due=auction.results_due,
            cancelled=Milestone.CANCELLED in auction.reached,
            rulebook=platform.rulebook,
        )
        return {storage_keys.gate_folder(auction) + GATE_NOTICE: notice.to_json()}

    keep_current(platform.reports, view)


def publish_requirement(platform: Platform, auction: Auction, frozen: FrozenBook) -> None:
    """Publishes the MW that are bid for, unless a later attempt at the auction has superseded this one."""
    requirement = write_requirement(frozen.book(), platform.rulebook)
    if platform.auctions.on(auction.service_day).attempt == auction.attempt:
        platform.reports.replace(storage_keys.gate_folder(auction) + REQUIREMENT, requirement)


def _standing_orders(platform: Platform, auction: Auction, provider_id: str) -> StandingOrders:
    entries = platform.ledger.entries(auction, provider_id)
    void = standing.found_void(entries)
    lots = (
        StandingLot(
            unit=name.unit,
            service=name.service,
            rows=dict(entry.lots)[name],
            file=entry.file,
            received_at=entry.received_at,
            upload_id=entry.upload_id,
            void=(entry.upload_id, name) in void,
        )
        for name, entry in sorted(standing.entries_in_force(entries).items(), key=lambda pair: pair[0])
    )
    cancelled = (order_id for order_id, owner in auction.cancelled_orders.items() if owner == provider_id)
    return StandingOrders(
        provider_id=provider_id,
        service_day=auction.service_day,
        lots=tuple(lots),
        cancelled_order_ids=tuple(sorted(cancelled, key=int)),
        auction_cancelled=Milestone.CANCELLED in auction.reached,
    )


def update_front_page(platform: Platform) -> None:
    """Updates the front page. A failure must hold up no receipt or close, and the next change mends it."""
    try:
        refresh_front_page(platform.reports, platform.rulebook, platform.clock.now())
    except Exception as error:  # noqa: BLE001
        log_failure(error)
        emit_metric("FrontPagesLeftStale")


def publish_linking_notices(platform: Platform, auction: Auction) -> None:
    """Publishes every notice accepted so far, once the gate is open. The last by name is the one in force."""
    if platform.clock.now() < auction.opens:
        return
    for entry in platform.log.entries(storage_keys.stream(auction, UploadKind.LINKED_WINDOWS)):
        links = standing.links_in(platform, auction, entry)
        name = entry.position.replace(":", "").replace("#", "-")
        key = f"{storage_keys.gate_folder(auction)}linked_windows/{name}.csv"
        platform.reports.put_once(key, portal.to_csv(portal.linked_windows(links)))
