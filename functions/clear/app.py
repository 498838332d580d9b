"""Clears a frozen book."""

import os
from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.clearing import clear_auction
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import observed
from reserve_auction.stages.triggers import service_day_in


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    day = service_day_in(event)
    allowed_s = float(os.environ["SEARCH_SECONDS"])
    clear_auction(this_platform(), day, allowed_s, lambda: context.get_remaining_time_in_millis() / 1000)
    return {"service_day": day.isoformat()}
