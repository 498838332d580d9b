"""Clears a frozen book."""

import os
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.auction.clearing import clear_auction
from reserve_auction.stages.auction.stage_runner import run_stage
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented
from reserve_auction.stages.triggers import service_day_in


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    platform, day = this_platform(), service_day_in(event)
    allowed_s = float(os.environ["SEARCH_SECONDS"])

    def left_s() -> float:
        return context.get_remaining_time_in_millis() / 1000

    return run_stage(platform, day, event, lambda: clear_auction(platform, day, allowed_s, left_s))
