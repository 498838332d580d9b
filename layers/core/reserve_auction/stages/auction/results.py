"""Results: gives each provider the outcome of its own orders (13.1), and the operator any losses."""

from datetime import date

from reserve_auction.aws.auctions import Auction, Milestone, RunSuperseded
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.reports.manifest import MANIFEST, describe_files
from reserve_auction.formats.reports.provider_results import split_by_provider
from reserve_auction.formats.reports.underpayment_notices import underpayment_notice
from reserve_auction.formats.reports.underpayments import (
    UNDERPAYMENTS_FILE,
    find_underpayments,
    write_underpayments,
)
from reserve_auction.market.grouping import group_by
from reserve_auction.portal.pages.provider import provider_page
from reserve_auction.stages import storage_keys
from reserve_auction.stages.auction.closing import frozen_book
from reserve_auction.stages.auction.stage_runner import uncancelled_auction
from reserve_auction.stages.auction.stored_results import audited_result
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import logger
from reserve_auction.web.rendering import INDEX


def final_result(platform: Platform, service_day: date) -> tuple[Auction, dict[str, bytes]]:
    """Makes the audited result final, and returns it. Raises `RunSuperseded` while results are held."""
    auction = uncancelled_auction(platform, service_day)
    result = audited_result(platform, auction)
    if Milestone.FINAL not in auction.reached:
        if auction.results_held and platform.clock.now() < auction.results_due:
            raise RunSuperseded  # The timekeeper starts another run at the operator's time.
        auction = platform.auctions.reach(auction, Milestone.FINAL, platform.clock.now())
    return auction, result


def send_results(platform: Platform, service_day: date) -> None:
    auction, result = final_result(platform, service_day)
    if Milestone.RESULTS_SENT in auction.reached:
        return
    now = platform.clock.now()
    register = frozen_book(platform, auction).closing.registered
    underpaid = find_underpayments(result)
    underpaid_by_provider = group_by(underpaid, lambda each: register.units[each.unit].provider_id)
    objects: dict[str, bytes] = {}
    manifests: dict[str, bytes] = {}
    manifest_keys: dict[Party, str] = {}
    for provider_id, files in split_by_provider(result, register).items():
        files[UNDERPAYMENTS_FILE] = write_underpayments(underpaid_by_provider.get(provider_id, ()))
        files[INDEX] = provider_page(files, service_day)
        manifest = describe_files(files, f"Results {auction.name} for {provider_id}", service_day, now)
        for agent_id in (None, *register.providers[provider_id].agents):
            folder = storage_keys.results_folder(provider_id, auction, agent_id)
            objects |= {folder + name: data for name, data in files.items()}
            manifests[folder + MANIFEST] = manifest.to_json()
            manifest_keys[Party(provider_id, agent_id)] = folder + MANIFEST
    platform.outbox.put_each_once(objects)
    platform.outbox.put_each_once(manifests)
    summary = f"Results for {service_day}"
    outbox.for_each(
        manifest_keys,
        lambda reader: outbox.notify(platform, reader, "results", manifest_keys[reader], summary),
    )
    if underpaid:
        notice = underpayment_notice(service_day, underpaid, register.units)
        stem = storage_keys.underpayments_stem(auction)
        outbox.send(
            platform, Party(), "notice", stem, notice, f"Orders paid under their ask for {service_day}"
        )
    platform.auctions.reach(auction, Milestone.RESULTS_SENT, now)
    logger.info("Results sent", readers=len(manifests), paid_under_ask=len(underpaid))
