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

SWEPT = "sweep-"
"""How the name begins of a run that the sweep starts."""


def auction_runs(platform: Platform, service_day: date) -> Iterator[Run]:
    """The newest first."""
    return (run for run in platform.runs.recent() if _service_day_of(platform, run) == service_day)


def settlement_date_of(run: Run) -> date | None:
    """The date whose daily run it is. None for one that the operator asked for."""
    name = run.arn.rpartition(":")[2]
    with suppress(ValueError, ValidationError):
        if name.startswith(SWEPT):
            return date.fromisoformat(name.removeprefix(SWEPT))
        if scheduled := Trigger.model_validate(run.event).scheduled_time:
            return scheduled.astimezone(LONDON).date()
    return None


def _service_day_of(platform: Platform, run: Run) -> date | None:
    try:
        return day_named_in(run.event, platform.rulebook.timetable.closes)
    except StageError:
        return None
