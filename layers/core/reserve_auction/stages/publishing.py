"""Publication: the Daily Auction Report (12), the contracts that form with it (13.1), and its revisions."""

from collections.abc import Mapping
from datetime import date, datetime

from reserve_auction.aws.auctions import Auction, Milestone
from reserve_auction.formats.books import require_table
from reserve_auction.formats.contract_files import read_contracts
from reserve_auction.formats.corrections import corrected
from reserve_auction.formats.manifest import MANIFEST, Manifest, describe_files
from reserve_auction.stages import places
from reserve_auction.stages.closing import frozen_book
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.results import final_result
from reserve_auction.stages.telemetry import logger, measure


def publish_report(platform: Platform, service_day: date) -> str:
    """Publishes the report and each revision that the operator has made. Returns the last manifest's key."""
    auction, files = final_result(platform, service_day)
    if Milestone.PUBLISHED not in auction.reached:
        auction = platform.auctions.reach(auction, Milestone.PUBLISHING, platform.clock.now())
        contracts = read_contracts(require_table(files, "results_by_unit"))
        platform.contracts.record(auction, contracts, frozen_book(platform, auction).closing.registered.units)
    platform.auctions.reach(auction, Milestone.PUBLISHED, _publish(platform, auction, files))
    for number, revision in enumerate(auction.revisions, 2):
        _publish(platform, auction, corrected(files, revision.corrections), number, revision.reason)
    return places.report_folder(auction, 1 + len(auction.revisions)) + MANIFEST


def _publish(
    platform: Platform,
    auction: Auction,
    files: Mapping[str, bytes],
    revision: int = 1,
    reason: str | None = None,
) -> datetime:
    """Returns when the manifest was written. That is the moment of publication, so all else comes first."""
    folder = places.report_folder(auction, revision)
    platform.reports.put_each_once({folder + name: data for name, data in files.items()})
    title = f"Daily Auction Report {auction.name}"
    manifest = describe_files(files, title, auction.service_day, platform.clock.now(), revision, reason)
    if platform.reports.put_once(folder + MANIFEST, manifest.to_json()):
        logger.info("Report published", revision=revision)
        measure("ReportsPublished" if revision == 1 else "ReportsRevised")
    return Manifest.from_json(platform.reports.read(folder + MANIFEST)).created
