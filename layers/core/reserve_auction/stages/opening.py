"""Opening: publishes a gate's times, windows and linking notices."""

from datetime import date

from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats.gates import GateNotice, write_windows
from reserve_auction.formats.receipts import london_time
from reserve_auction.stages import places
from reserve_auction.stages.linking_notices import publish_linking_notices
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, measure


def open_gate(platform: Platform, service_day: date) -> None:
    """Intake goes by the times alone, so no provider loses a file if this runs late."""
    auction = platform.auctions.on(service_day)
    if (now := platform.clock.now()) < auction.opens:
        raise StageError(f"The gate for {service_day} does not open until {london_time(auction.opens)}")
    folder = places.gate_folder(auction)
    platform.reports.put_once(f"{folder}windows.csv", write_windows(service_day, platform.rulebook))
    publish_linking_notices(platform, auction)
    notice = GateNotice(
        service_day=service_day,
        opens=auction.opens,
        closes=auction.closes,
        results_due=auction.results_due,
        rulebook=platform.rulebook,
    )
    if platform.reports.put_once(f"{folder}gate.json", notice.to_json()):
        measure("GatesOpened")
    platform.auctions.reach(auction, Milestone.OPENED, now)
