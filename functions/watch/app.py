"""Counts what is overdue, for the alarms. It runs every minute, and changes nothing."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.schedules.overdue import watch
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, int]:
    return watch(this_platform())
