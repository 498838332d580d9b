"""Acts on moved times, and catches up on missed schedules. It runs every minute."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.schedules.timekeeper import keep_time
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return {"runs": keep_time(this_platform())}
