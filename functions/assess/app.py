"""Assesses a batch of units on one day."""

from typing import Any

from aws_lambda_powertools.utilities.parser import parse
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.settlement.steps.assessing import assess_batch
from reserve_auction.settlement.steps.events import BatchTask
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    assess_batch(this_platform(), parse(event, BatchTask).batch)
    return {}
