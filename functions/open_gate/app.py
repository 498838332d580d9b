"""Opens a gate, on the schedule."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.auction.opening import open_gate
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented
from reserve_auction.stages.triggers import service_day_in


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    platform = this_platform()
    day = service_day_in(event, platform.rulebook.timetable.opens)
    open_gate(platform, day)
    return {"service_day": day.isoformat()}
