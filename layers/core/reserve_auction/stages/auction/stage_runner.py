"""Finds the current auctions, and runs a stage unless the operator has superseded its run.

An operator's action and its log entry are written in one transaction. Results and Publish each claim the
attempt with a conditional write before anything goes out, after which no action can supersede it.
"""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from reserve_auction.aws.auctions import Auction, Milestone, RunSuperseded
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import logger

State = dict[str, Any]
"""What one stage of the state machine hands to the next."""


def current_auctions(platform: Platform, first: date) -> list[Auction]:
    """Returns the auctions from `first` to the last whose gate may have opened, and later amended ones."""
    today = platform.rulebook.service_day_of(platform.clock.now())
    last = today + timedelta(days=platform.rulebook.timetable.opens.days_before)
    days = {first + timedelta(days=step) for step in range((last - first).days + 1)}
    return platform.auctions.on_each(days | platform.auctions.amended_days(first))


def uncancelled_auction(platform: Platform, service_day: date) -> Auction:
    auction = platform.auctions.on(service_day)
    if Milestone.CANCELLED in auction.reached:
        raise RunSuperseded
    return auction


def run_stage(
    platform: Platform, service_day: date, before: State, stage: Callable[[], State | None]
) -> State:
    """Runs a stage and returns the next state, unless this run's attempt has been set aside."""
    state: State = {"service_day": service_day.isoformat(), "stood_down": False}
    try:
        if "attempt" in before:
            state["attempt"] = before["attempt"]
            if platform.auctions.on(service_day).attempt != before["attempt"]:
                raise RunSuperseded
        return state | (stage() or {})
    except RunSuperseded:
        logger.info("The run stands down, as the operator has changed the auction")
        return state | {"stood_down": True}
