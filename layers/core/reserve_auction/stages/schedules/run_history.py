"""Finds among the state machines' recent runs those that were for a given day."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from pydantic import ValidationError

from reserve_auction.aws.executions import Run
from reserve_auction.market.calendar import LONDON
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError
from reserve_auction.stages.triggers import Trigger, day_named_in

SWEEP_RUN_PREFIX = "sweep-"
"""Begins the name of each run that the sweep starts."""


def auction_runs(platform: Platform, service_day: date) -> Iterator[Run]:
    """Yields the recent runs for a service day, newest first."""
    return (run for run in platform.runs.recent() if _service_day_of(platform, run) == service_day)


def settlement_date_of(run: Run) -> date | None:
    """Returns the date of a daily settlement run, or None for one that the operator asked for."""
    name = run.arn.rpartition(":")[2]
    with suppress(ValueError, ValidationError):
        if name.startswith(SWEEP_RUN_PREFIX):
            return date.fromisoformat(name.removeprefix(SWEEP_RUN_PREFIX))
        if scheduled := Trigger.model_validate(run.event).scheduled_time:
            return scheduled.astimezone(LONDON).date()
    return None


def _service_day_of(platform: Platform, run: Run) -> date | None:
    try:
        return day_named_in(run.event, platform.rulebook.timetable.closes)
    except StageError:
        return None
