"""Gives each provider its results."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.auction.results import send_results
from reserve_auction.stages.auction.stage_runner import run_stage
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented
from reserve_auction.stages.triggers import service_day_in


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    platform, day = this_platform(), service_day_in(event)
    return run_stage(platform, day, event, lambda: send_results(platform, day))
