"""Which auctions are in hand, and whether it is still a run's turn to work on one."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from reserve_auction.aws.auctions import Auction, Milestone, StandDown
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import logger

State = dict[str, Any]
"""What one stage of the state machine hands to the next."""


def auctions_in_hand(platform: Platform, first: date) -> list[Auction]:
    """From `first` to the last whose gate the timetable may have opened, and any that has been amended."""
    today = platform.rulebook.service_day_of(platform.clock.now())
    last = today + timedelta(days=platform.rulebook.timetable.opens.days_before)
    days = {first + timedelta(days=step) for step in range((last - first).days + 1)}
    return platform.auctions.on_each(days | platform.auctions.amended_days(first))


def live_auction(platform: Platform, service_day: date) -> Auction:
    auction = platform.auctions.on(service_day)
    if Milestone.CANCELLED in auction.reached:
        raise StandDown
    return auction


def take_turn(
    platform: Platform, service_day: date, before: State, stage: Callable[[], State | None]
) -> State:
    """Runs a stage, unless the attempt that this run is working on has been set aside."""
    state: State = {"service_day": service_day.isoformat(), "stood_down": False}
    try:
        if "attempt" in before:
            state["attempt"] = before["attempt"]
            if platform.auctions.on(service_day).attempt != before["attempt"]:
                raise StandDown
        return state | (stage() or {})
    except StandDown:
        logger.info("The run stands down, as the operator has changed the auction")
        return state | {"stood_down": True}
