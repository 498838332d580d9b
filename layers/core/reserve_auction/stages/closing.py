"""The close: accounts for every upload, then freezes the book."""

from datetime import date, datetime, timedelta

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.aws.uploads import Announcement, Listed, announcements_in
from reserve_auction.formats.documents import Document
from reserve_auction.formats.frozen_books import FrozenBook, read_frozen_book, write_frozen_book
from reserve_auction.formats.receipts import london_time
from reserve_auction.stages import places
from reserve_auction.stages.accounting import in_order_of_receipt, note_arrivals, outstanding
from reserve_auction.stages.answering import answer
from reserve_auction.stages.final_book import final_book
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, logger, measure

CLOCK_SKEW = timedelta(seconds=2)
"""S3's clock decides who was in time, and may be a little behind this function's."""
_EARLIEST_START = timedelta(minutes=1)
_BOOK = "book.zip"


class RollCall(Document):
    """The uploads that lacked a receipt at the first look after the closing time.

    One that ended in time was in the bucket by then. Looking only once means that nobody can hold the close
    up, or slip in, with a slow upload that began before it.
    """

    taken_at: datetime
    uploads: tuple[Listed, ...]


def close_gate(platform: Platform, service_day: date) -> bool:
    """Returns whether the book is frozen. If not, it waits for S3, and should be called again shortly."""
    auction = platform.auctions.on(service_day)
    if Milestone.FROZEN not in auction.reached:
        now = platform.clock.now()
        if now < auction.closes - _EARLIEST_START:
            raise StageError(f"The gate for {service_day} does not close until {london_time(auction.closes)}")
        if now < auction.closes + CLOCK_SKEW or not _account_for_uploads(platform, auction, now):
            return False
        # The log is sealed before it is read, so that no file can be accepted and yet miss the book.
        auction = platform.auctions.reach(auction, Milestone.FROZEN, platform.clock.now())
    key = places.auction_key(auction, _BOOK)
    if platform.archive.find(key) is None:
        book, closing = final_book(platform, auction)
        if platform.archive.put_once(key, write_frozen_book(book, closing)):
            logger.info("Book frozen")
            measure("VoidNotices", len(closing.notices))
    for notice in frozen_book(platform, auction).closing.notices:
        stem = places.notice_stem(notice.provider_id, auction)
        platform.outbox.put_once(f"{stem}.txt", notice.to_text())
        platform.outbox.put_once(f"{stem}.json", notice.to_json())
    return True


def frozen_book(platform: Platform, auction: Auction) -> FrozenBook:
    if (stored := platform.archive.find(places.auction_key(auction, _BOOK))) is None:
        raise StageError(f"The book for {auction.service_day} is not frozen: run the close first")
    return read_frozen_book(stored)


def _account_for_uploads(platform: Platform, auction: Auction, now: datetime) -> bool:
    roll = _roll_call(platform, auction, now)
    if len(platform.log.arrivals(upload.version for upload in roll.uploads)) < len(roll.uploads):
        note_arrivals(platform, _dead_letters(platform))
    arrivals = in_order_of_receipt(platform, roll.uploads, awaited_since=roll.taken_at)
    if arrivals is None:
        logger.info("Waiting for S3's events")
        return False
    unanswered = platform.log.unanswered(arrival.version for arrival in arrivals)
    for arrival in arrivals:
        if arrival.version in unanswered:
            answer(platform, arrival)
    return True


def _roll_call(platform: Platform, auction: Auction, now: datetime) -> RollCall:
    key = places.auction_key(auction, "roll-call.json")
    if platform.archive.find(key) is None:
        roll = RollCall(taken_at=now, uploads=tuple(outstanding(platform, "", until=auction.closes)))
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
