"""Opening: publishes a gate's times, windows and linking notices."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from reserve_auction.aws.auctions import Auction, Milestone, RunSuperseded
from reserve_auction.formats.records.gates import write_windows
from reserve_auction.formats.wording import london_time
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications.views import (
    publish_linking_notices,
    update_front_page,
    update_gate_notice,
)
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, emit_metric


def open_gate(platform: Platform, service_day: date) -> None:
    """Opens one gate. Intake goes by the times alone, so no provider loses a file if this runs late."""
    auction = platform.auctions.on(service_day)
    if _is_unopened(auction) and platform.clock.now() < auction.opens:
        if auction.opens != platform.rulebook.timetable.opens.on(service_day):
            return  # The timekeeper opens it at the operator's time.
        raise StageError(f"The gate for {service_day} does not open until {london_time(auction.opens)}")
    open_gates(platform, [auction])


def open_gates(platform: Platform, auctions: Iterable[Auction]) -> None:
    """Opens those gates that are not open yet. The front page reads every gate, so it is written once."""
    if not (unopened := list(filter(_is_unopened, auctions))):
        return
    for auction in unopened:
        windows = write_windows(auction.service_day, platform.rulebook)
        platform.reports.put_once(f"{storage_keys.gate_folder(auction)}windows.csv", windows)
        publish_linking_notices(platform, auction)
        update_gate_notice(platform, auction.service_day)
    update_front_page(platform)
    for auction in unopened:
        with suppress(
            RunSuperseded
        ):  # The timekeeper comes back to any auction that the operator has changed.
            platform.auctions.reach(auction, Milestone.OPENED, platform.clock.now())
            emit_metric("GatesOpened")


def _is_unopened(auction: Auction) -> bool:
    return not auction.reached.keys() & {Milestone.OPENED, Milestone.CANCELLED}
