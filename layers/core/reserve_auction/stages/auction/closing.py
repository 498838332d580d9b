"""The close: accounts for every upload, then freezes the book."""

import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from reserve_auction.aws.auctions import Auction, Milestone, RunSuperseded
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.uploads import ListedUpload, UploadEvent, upload_events_in
from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.records.frozen_books import FrozenBook, read_frozen_book, write_frozen_book
from reserve_auction.formats.wording import london_time
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.final_book import final_book
from reserve_auction.stages.auction.stage_runner import uncancelled_auction
from reserve_auction.stages.intake.bucket_scan import (
    in_order_of_receipt,
    note_arrivals,
    uploads_without_receipt,
)
from reserve_auction.stages.intake.decisions import process_upload
from reserve_auction.stages.notifications.views import publish_requirement, update_front_page
from reserve_auction.stages.notifications.void_orders import send_void_notice
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, log_failure, logger

CLOCK_SKEW = timedelta(seconds=2)
"""S3's clock decides who was in time, and may be a little behind this function's."""
_EARLIEST_START = timedelta(minutes=1)
_MAX_DECIDING_S = 300
"""Leaves the function time to finish the slowest file. The state machine then calls it again."""
_MAX_RESENDING_S = 30
_BOOK = "book.zip"
_PENDING_UPLOADS = "roll-call.json"


class PendingUploads(Document):
    """The uploads that lacked a receipt when the bucket was first listed after the closing time.

    One that ended in time was in the bucket by then. Listing only once means that nobody can hold the close
    up, or slip in, with a slow upload that began before it.
    """

    taken_at: datetime
    uploads: tuple[ListedUpload, ...]


def close_gate(platform: Platform, service_day: date) -> Auction | None:
    """Closes the gate, and returns the auction once its book is frozen. After None, call again shortly."""
    auction = uncancelled_auction(platform, service_day)
    if Milestone.FROZEN not in auction.reached:
        now = platform.clock.now()
        if now < auction.closes - _EARLIEST_START:
            if auction.closes != platform.rulebook.timetable.closes.on(service_day):
                raise RunSuperseded  # The timekeeper starts another run at the operator's time.
            raise StageError(f"The gate for {service_day} does not close until {london_time(auction.closes)}")
        if now < auction.closes + CLOCK_SKEW or not _account_for_uploads(platform, auction, now):
            return None
        try:
            # The log is sealed before it is read, so that no file can be accepted and yet miss the book.
            auction = platform.auctions.reach(auction, Milestone.FROZEN, platform.clock.now())
        except RunSuperseded:
            return None
    if Milestone.CLEARED not in auction.reached:
        _freeze(platform, auction)
        update_front_page(platform)
    _resend_receipts(platform, auction)
    return auction


def frozen_book(platform: Platform, auction: Auction) -> FrozenBook:
    if (stored := platform.archive.find(storage_keys.auction_key(auction, _BOOK))) is None:
        raise StageError(f"The book for {auction.service_day} is not frozen: run the close first")
    return read_frozen_book(stored)


def _freeze(platform: Platform, auction: Auction) -> None:
    key = storage_keys.auction_key(auction, _BOOK)
    if platform.archive.find(key) is None:
        book, closing = final_book(platform, auction)
        if platform.archive.put_once(key, write_frozen_book(book, closing)):
            logger.info("Book frozen")
            emit_metric("VoidNotices", len(closing.notices))
    frozen = frozen_book(platform, auction)
    if platform.rulebook.disclosure.requirement_at_close:
        publish_requirement(platform, auction, frozen)
    for notice in frozen.closing.notices:
        send_void_notice(platform, auction, notice)


def _account_for_uploads(platform: Platform, auction: Auction, now: datetime) -> bool:
    """Decides every upload that may have been in time. Returns False if it must be called again."""
    pending = _pending_at_close(platform, auction, now)
    if len(platform.log.arrivals(upload.version for upload in pending.uploads)) < len(pending.uploads):
        note_arrivals(platform, _dead_letters(platform))
    arrivals = in_order_of_receipt(platform, pending.uploads, awaited_since=pending.taken_at)
    if arrivals is None:
        logger.info("Waiting for S3's events")
        return False
    unanswered = platform.log.unanswered(arrival.version for arrival in arrivals)
    return _process_each(platform, [arrival for arrival in arrivals if arrival.version in unanswered])


def _process_each(platform: Platform, arrivals: Sequence[Arrival]) -> bool:
    """Decides each upload, or returns False if time runs out. A receipt that cannot be sent can wait."""
    deadline = time.monotonic() + _MAX_DECIDING_S
    undecided = []
    for arrival in arrivals:
        if time.monotonic() > deadline:
            return False
        try:
            process_upload(platform, arrival)
        except Exception as error:  # noqa: BLE001
            cause = log_failure(error)
            if platform.log.receipt_key(arrival.version) is not None:
                continue
            undecided.append(f"{arrival.version.upload_id} ({cause})")
            if arrival.version.key.startswith(storage_keys.OPERATOR):
                break  # Later files are validated against it.
    if undecided:
        raise StageError(f"These uploads could not be decided: {', '.join(undecided[:10])}")
    return True


def _resend_receipts(platform: Platform, auction: Auction) -> None:
    """Retries unsent receipts, as intake may never. Any that fail wait for a rerun or the next close."""
    stored = platform.archive.find(storage_keys.auction_key(auction, _PENDING_UPLOADS))
    uploads = PendingUploads.from_json(stored).uploads if stored else ()
    left = platform.log.arrivals(platform.log.unanswered(upload.version for upload in uploads))
    deadline = time.monotonic() + _MAX_RESENDING_S
    unsent = len(left)
    for arrival in sorted(left.values(), key=lambda arrival: arrival.position):
        if time.monotonic() > deadline:
            break
        try:
            process_upload(platform, arrival)
            unsent -= 1
        except Exception as error:  # noqa: BLE001
            log_failure(error)
    if unsent:
        emit_metric("ReceiptsNotSent", unsent)


def _pending_at_close(platform: Platform, auction: Auction, now: datetime) -> PendingUploads:
    key = storage_keys.auction_key(auction, _PENDING_UPLOADS)
    if platform.archive.find(key) is None:
        senders = (storage_keys.OPERATOR, storage_keys.PROVIDERS)
        uploads = (
            upload
            for prefix in senders
            for upload in uploads_without_receipt(platform, prefix, auction.closes)
        )
        pending = PendingUploads(taken_at=now, uploads=tuple(uploads))
        platform.archive.put_once(key, pending.to_json())
    return PendingUploads.from_json(platform.archive.read(key))


def _dead_letters(platform: Platform) -> list[UploadEvent]:
    events = []
    for message in platform.dead_letters.browse():
        try:
            events += upload_events_in(message)
        except (ValueError, KeyError, TypeError):
            logger.warning("A dead letter is not an event from S3")
    return events
