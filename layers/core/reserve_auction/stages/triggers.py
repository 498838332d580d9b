"""Tells which auction an event from a schedule or the state machine is about."""

from datetime import date, timedelta
from typing import Any

from aws_lambda_powertools.utilities.parser import ValidationError, parse
from pydantic import AwareDatetime, BaseModel

from reserve_auction.market.calendar import LONDON
from reserve_auction.market.rulebook import Deadline
from reserve_auction.stages.telemetry import StageError, logger


class Trigger(BaseModel):
    service_day: date | None = None
    scheduled_time: AwareDatetime | None = None


def service_day_in(event: dict[str, Any], scheduled_for: Deadline | None = None) -> date:
    """Returns the day that `day_named_in` finds, and adds it to every later log line."""
    day = day_named_in(event, scheduled_for)
    logger.append_keys(service_day=day.isoformat())
    return day


def day_named_in(event: dict[str, Any], scheduled_for: Deadline | None = None) -> date:
    """Returns the day that the event names, or else the day whose deadline `scheduled_for` it marks.

    The scheduled time decides, not the clock, so a late or repeated delivery still means the same day.
    """
    try:
        trigger = parse(event, Trigger)
    except ValidationError:
        trigger = Trigger()
    if trigger.service_day:
        return trigger.service_day
    if trigger.scheduled_time and scheduled_for:
        return trigger.scheduled_time.astimezone(LONDON).date() + timedelta(days=scheduled_for.days_before)
    alternative = ' or {"scheduled_time": "2026-10-31T14:00:00Z"}' if scheduled_for else ""
    raise StageError(f'Expected an event such as {{"service_day": "2026-11-01"}}{alternative}')
