"""Works out who holds each contract on a day, and which units need assessing."""

from typing import Any

from aws_lambda_powertools.utilities.parser import parse
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.settlement.steps.assessing import plan_batches
from reserve_auction.settlement.store.records import DayVersion
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return {"batches": plan_batches(this_platform(), parse(event, DayVersion))}
