"""Begins a settlement run. It goes by the clock, and ignores its event."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.settlement.steps.survey import survey
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return survey(this_platform())
