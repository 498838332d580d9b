"""Takes in uploads from the queue. A message that fails is retried alone."""

from functools import partial
from typing import Any

from aws_lambda_powertools.utilities.batch import BatchProcessor, EventType, process_partial_response
from aws_lambda_powertools.utilities.batch.types import PartialItemFailureResponse
from aws_lambda_powertools.utilities.typing import LambdaContext

from reserve_auction.stages.intake.consumer import process_message
from reserve_auction.stages.platform import this_platform
from reserve_auction.stages.telemetry import instrumented

processor = BatchProcessor(EventType.SQS, raise_on_entire_batch_failure=False)


@instrumented
def handler(event: dict[str, Any], context: LambdaContext) -> PartialItemFailureResponse:
    return process_partial_response(event, partial(process_message, this_platform()), processor, context)
