"""Auditing: checks the stored result against the clearing rules, and against the book that was frozen."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date

from reserve_auction.audit.verdict import audit
from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.records.frozen_books import FrozenBook
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.formats.reports.published import read_result
from reserve_auction.market.faults import Refusal
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction.stages.auction.stage_runner import uncancelled_auction
from reserve_auction.stages.auction.stored_results import (
    VERDICT,
    StoredVerdict,
    packed_result,
    result_files,
    stored_verdict,
)
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import emit_metric, logger


def audit_auction(platform: Platform, service_day: date) -> bool:
    """Audits the stored result once, stores the verdict, and returns whether it passed."""
    auction = uncancelled_auction(platform, service_day)
    key = storage_keys.auction_key(auction, VERDICT)
    while (verdict := stored_verdict(platform, auction)) is None:
        packed = packed_result(platform, auction)
        breaches = _breaches(result_files(packed), frozen_book(platform, auction))
        found = StoredVerdict(result_checksum=checksum(packed), passed=not breaches, breaches=breaches)
        platform.archive.put_once(key, found.to_json())
    emit_metric("FailedAudits", 0 if verdict.passed else 1)
    if verdict.passed:
        platform.auctions.reach(auction, Milestone.AUDITED, platform.clock.now())
    else:
        logger.error("The audit failed", breaches=len(verdict.breaches), archive_key=key)
    return verdict.passed


def _breaches(files: Mapping[str, bytes], frozen: FrozenBook) -> tuple[str, ...]:
    try:
        verdict = audit(read_result(files))
        # Our own files must support every check. For 12.2 the frozen book gives a stronger one.
        unchecked = (
            f"{check.paragraph}: could not be checked. {check.note}"
            for check in verdict.unsupported
            if check.paragraph != "12.2"
        )
        return (*map(str, verdict.breaches), *unchecked, *_departures(files, frozen))
    except Refusal as refusal:
        return tuple(map(str, refusal.faults))


def _departures(files: Mapping[str, bytes], frozen: FrozenBook) -> Iterator[str]:
    """Compares the result's orders with the frozen book's. One that lost an order could keep every rule."""
    book = frozen.book()
    reported = read_book(files, frozen.closing.rulebook, book.service_day)
    for name in ("baskets", "buy_orders", "links"):
        if Counter(getattr(reported, name)) != Counter(getattr(book, name)):
            yield f"The result's {name.replace('_', ' ')} are not those of the frozen book (paragraph 12.2)"
