"""Opening: publishes a gate's times, windows and linking notices."""

from contextlib import suppress
from datetime import date

from reserve_auction.aws.auctions import Milestone, StandDown
from reserve_auction.formats.gates import write_windows
from reserve_auction.formats.receipts import london_time
from reserve_auction.stages import places
from reserve_auction.stages.linking_notices import publish_linking_notices
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, measure
from reserve_auction.stages.views import show_gate


def open_gate(platform: Platform, service_day: date) -> None:
    """Intake goes by the times alone, so no provider loses a file if this runs late."""
    auction = platform.auctions.on(service_day)
    if Milestone.OPENED in auction.reached or Milestone.CANCELLED in auction.reached:
        return
    if (now := platform.clock.now()) < auction.opens:
        if auction.opens != platform.rulebook.timetable.opens.on(service_day):
            return  # The timekeeper opens it at the operator's time.
        raise StageError(f"The gate for {service_day} does not open until {london_time(auction.opens)}")
    folder = places.gate_folder(auction)
    platform.reports.put_once(f"{folder}windows.csv", write_windows(service_day, platform.rulebook))
    publish_linking_notices(platform, auction)
    show_gate(platform, service_day)
    with suppress(StandDown):  # The timekeeper comes back to any auction that the operator has changed.
        platform.auctions.reach(auction, Milestone.OPENED, now)
        measure("GatesOpened")
