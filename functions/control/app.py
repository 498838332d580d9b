"""Handles a request of the operator's."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.operator.control import serve
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return serve(this_platform(), event).model_dump(mode="json")
