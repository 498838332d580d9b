"""The close: accounts for every upload, then freezes the book."""

import time
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from reserve_auction.aws.auctions import Auction, Milestone, StandDown
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.uploads import Announcement, Listed, announcements_in
from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.records.frozen_books import FrozenBook, read_frozen_book, write_frozen_book
from reserve_auction.formats.wording import london_time
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.final_book import final_book
from reserve_auction.stages.auction.stage_runner import live_auction
from reserve_auction.stages.intake.bucket_scan import in_order_of_receipt, note_arrivals, outstanding
from reserve_auction.stages.intake.decisions import answer
from reserve_auction.stages.notifications.views import show_front_page, show_requirement
from reserve_auction.stages.notifications.void_orders import send_void_notice
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, log_failure, logger

CLOCK_SKEW = timedelta(seconds=2)
"""S3's clock decides who was in time, and may be a little behind this function's."""
_EARLIEST_START = timedelta(minutes=1)
_MAX_TURN_S = 300
"""Leaves the function time to finish the slowest file. The state machine then calls it again."""
_MAX_RESENDING_S = 30
_BOOK = "book.zip"
_ROLL_CALL = "roll-call.json"


class RollCall(Document):
    """The uploads that lacked a receipt at the first look after the closing time.

    One that ended in time was in the bucket by then. Looking only once means that nobody can hold the close
    up, or slip in, with a slow upload that began before it.
    """

    taken_at: datetime
    uploads: tuple[Listed, ...]


def close_gate(platform: Platform, service_day: date) -> Auction | None:
    """Returns the auction once its book is frozen. None means that it should be called again shortly."""
    auction = live_auction(platform, service_day)
    if Milestone.FROZEN not in auction.reached:
        now = platform.clock.now()
        if now < auction.closes - _EARLIEST_START:
            if auction.closes != platform.rulebook.timetable.closes.on(service_day):
                raise StandDown  # The timekeeper starts another run at the operator's time.
            raise StageError(f"The gate for {service_day} does not close until {london_time(auction.closes)}")
        if now < auction.closes + CLOCK_SKEW or not _account_for_uploads(platform, auction, now):
            return None
        try:
            # The log is sealed before it is read, so that no file can be accepted and yet miss the book.
            auction = platform.auctions.reach(auction, Milestone.FROZEN, platform.clock.now())
        except StandDown:
            return None
    if Milestone.CLEARED not in auction.reached:
        _freeze(platform, auction)
        show_front_page(platform)
    _send_receipts_left(platform, auction)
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
        show_requirement(platform, auction, frozen)
    for notice in frozen.closing.notices:
        send_void_notice(platform, auction, notice)


def _account_for_uploads(platform: Platform, auction: Auction, now: datetime) -> bool:
    roll = _roll_call(platform, auction, now)
    if len(platform.log.arrivals(upload.version for upload in roll.uploads)) < len(roll.uploads):
        note_arrivals(platform, _dead_letters(platform))
    arrivals = in_order_of_receipt(platform, roll.uploads, awaited_since=roll.taken_at)
    if arrivals is None:
        logger.info("Waiting for S3's events")
        return False
    unanswered = platform.log.unanswered(arrival.version for arrival in arrivals)
    return _answer_each(platform, [arrival for arrival in arrivals if arrival.version in unanswered])


def _answer_each(platform: Platform, arrivals: Sequence[Arrival]) -> bool:
    """The book needs every decision. It need not wait for a receipt that cannot be sent."""
    deadline = time.monotonic() + _MAX_TURN_S
    undecided = []
    for arrival in arrivals:
        if time.monotonic() > deadline:
            return False
        try:
            answer(platform, arrival)
        except Exception as error:  # noqa: BLE001
            cause = log_failure(error)
            if platform.log.receipt_key(arrival.version) is not None:
                continue
            undecided.append(f"{arrival.version.upload_id} ({cause})")
            if arrival.version.key.startswith(storage_keys.OPERATOR):
                break  # The files after it are judged by it.
    if undecided:
        raise StageError(f"These uploads could not be decided: {', '.join(undecided[:10])}")
    return True


def _send_receipts_left(platform: Platform, auction: Auction) -> None:
    """Intake may never hear of these uploads again. What fails here waits for a rerun, or the next close."""
    stored = platform.archive.find(storage_keys.auction_key(auction, _ROLL_CALL))
    uploads = RollCall.from_json(stored).uploads if stored else ()
    left = platform.log.arrivals(platform.log.unanswered(upload.version for upload in uploads))
    deadline = time.monotonic() + _MAX_RESENDING_S
    unsent = len(left)
    for arrival in sorted(left.values(), key=lambda arrival: arrival.position):
        if time.monotonic() > deadline:
            break
        try:
            answer(platform, arrival)
            unsent -= 1
        except Exception as error:  # noqa: BLE001
            log_failure(error)
    if unsent:
        emit_metric("ReceiptsNotSent", unsent)


def _roll_call(platform: Platform, auction: Auction, now: datetime) -> RollCall:
    key = storage_keys.auction_key(auction, _ROLL_CALL)
    if platform.archive.find(key) is None:
        senders = (storage_keys.OPERATOR, storage_keys.PROVIDERS)
        uploads = (upload for prefix in senders for upload in outstanding(platform, prefix, auction.closes))
        roll = RollCall(taken_at=now, uploads=tuple(uploads))
        platform.archive.put_once(key, roll.to_json())
    return RollCall.from_json(platform.archive.read(key))


def _dead_letters(platform: Platform) -> list[Announcement]:
    announcements = []
    for message in platform.dead_letters.browse():
        try:
            announcements += announcements_in(message)
        except (ValueError, KeyError, TypeError):
            logger.warning("A dead letter is not an event from S3")
    return announcements
