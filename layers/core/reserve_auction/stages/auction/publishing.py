"""Publication: the Daily Auction Report (12), the contracts that form with it (13.1), and its revisions."""

from collections.abc import Mapping
from datetime import date

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.formats.orders.books import require_table
from reserve_auction.formats.reports.contract_files import read_contracts
from reserve_auction.formats.reports.corrections import apply_corrections
from reserve_auction.formats.reports.manifest import MANIFEST
from reserve_auction.portal.errors import PublicationError
from reserve_auction.portal.publication import Published, publish
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction.stages.auction.results import final_result
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric, logger


def publish_report(platform: Platform, service_day: date) -> str:
    """Publishes the report and each revision that the operator has made. Returns the last manifest's key."""
    auction, files = final_result(platform, service_day)
    if Milestone.PUBLISHED not in auction.reached:
        auction = platform.auctions.reach(auction, Milestone.PUBLISHING, platform.clock.now())
        contracts = read_contracts(require_table(files, "results_by_unit"))
        platform.contracts.record(auction, contracts, frozen_book(platform, auction).closing.registered.units)
    _publish(platform, auction, files)
    for number, revision in enumerate(auction.revisions, 2):
        _publish(platform, auction, apply_corrections(files, revision.corrections), number, revision.reason)
    return storage_keys.report_folder(auction, 1 + len(auction.revisions)) + MANIFEST


def _publish(
    platform: Platform,
    auction: Auction,
    files: Mapping[str, bytes],
    revision: int = 1,
    reason: str | None = None,
) -> None:
    def record(published: Published) -> None:
        if revision == 1:
            platform.auctions.reach(auction, Milestone.PUBLISHED, published.at)
        if published.first_time:
            logger.info("Report published", revision=revision)
            emit_metric("ReportsPublished" if revision == 1 else "ReportsRevised")

    try:
        publish(platform.reports, files, platform.clock.now(), revision, reason, once_public=record)
    except PublicationError as error:
        raise StageError(str(error)) from None
