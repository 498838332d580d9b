"""Results: gives each provider the outcome of its own orders (13.1)."""

from datetime import date

from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats.manifest import MANIFEST, describe_files
from reserve_auction.formats.provider_results import split_by_provider
from reserve_auction.stages import places
from reserve_auction.stages.closing import frozen_book
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.stored_results import audited_result
from reserve_auction.stages.telemetry import logger


def send_results(platform: Platform, service_day: date) -> None:
    auction = platform.auctions.on(service_day)
    result = audited_result(platform, auction)
    now = platform.clock.now()
    objects: dict[str, bytes] = {}
    manifests: dict[str, bytes] = {}
    for provider_id, files in split_by_provider(
        result, frozen_book(platform, auction).closing.registered
    ).items():
        folder = places.results_folder(provider_id, auction)
        objects |= {folder + name: data for name, data in files.items()}
        title = f"Results {auction.name} for {provider_id}"
        manifests[folder + MANIFEST] = describe_files(files, title, service_day, now).to_json()
    platform.outbox.put_each_once(objects)
    platform.outbox.put_each_once(manifests)
    platform.auctions.reach(auction, Milestone.RESULTS_SENT, now)
    logger.info("Results sent", providers=len(manifests))
