"""Closes a gate. The state machine calls again until the book is frozen."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.auction.closing import close_gate
from reserve_auction.stages.auction.stage_runner import run_stage
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented
from reserve_auction.stages.triggers import service_day_in


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    platform = this_platform()
    day = service_day_in(event, platform.rulebook.timetable.closes)

    def close() -> dict[str, Any]:
        auction = close_gate(platform, day)
        return {"frozen": True, "attempt": auction.attempt} if auction else {"frozen": False}

    return run_stage(platform, day, event, close)
