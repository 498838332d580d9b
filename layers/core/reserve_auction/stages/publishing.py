"""Publication: the Daily Auction Report (12), and the contracts that form with it (13.1)."""

from datetime import date

from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats.books import require_table
from reserve_auction.formats.contract_files import read_contracts
from reserve_auction.formats.manifest import MANIFEST, Manifest, describe_files
from reserve_auction.stages import places
from reserve_auction.stages.closing import frozen_book
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.stored_results import audited_result
from reserve_auction.stages.telemetry import logger, measure


def publish_report(platform: Platform, service_day: date) -> str:
    """Returns the key of the manifest. Writing it is the moment of publication, so all else comes first."""
    auction = platform.auctions.on(service_day)
    files = audited_result(platform, auction)
    contracts = read_contracts(require_table(files, "results_by_unit"))
    platform.contracts.record(auction, contracts, frozen_book(platform, auction).closing.registered.units)

    folder = places.report_folder(auction)
    platform.reports.put_each_once({folder + name: data for name, data in files.items()})
    manifest = describe_files(
        files, f"Daily Auction Report {auction.name}", service_day, platform.clock.now()
    )
    if platform.reports.put_once(folder + MANIFEST, manifest.to_json()):
        logger.info("Report published", contracts=len(contracts))
        measure("ReportsPublished")
    published_at = Manifest.from_json(platform.reports.read(folder + MANIFEST)).created
    platform.auctions.reach(auction, Milestone.PUBLISHED, published_at)
    return folder + MANIFEST
