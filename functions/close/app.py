"""Closes a gate. The state machine calls again until the book is frozen."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.closing import close_gate
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import observed
from reserve_auction.stages.triggers import service_day_in


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    platform = this_platform()
    day = service_day_in(event, platform.rulebook.timetable.closes)
    return {"service_day": day.isoformat(), "frozen": close_gate(platform, day)}
