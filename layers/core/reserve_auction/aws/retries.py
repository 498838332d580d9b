"""Retries what the SDK does not: a conditional write that collides, and a download that breaks off."""

import random
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from botocore.exceptions import ClientError, IncompleteReadError, ReadTimeoutError, ResponseStreamingError

if TYPE_CHECKING:
    from mypy_boto3_s3.type_defs import GetObjectOutputTypeDef

Reply = TypeVar("Reply")

ATTEMPTS = 9
_READ_ATTEMPTS = 3
_TRANSIENT_CODES = {"ConditionalRequestConflict", "TransactionConflictException"}
_TRANSIENT_REASONS = {"TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded"}


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")


def cancellation_reasons(error: ClientError) -> set[str]:
    """Returns why DynamoDB cancelled a transaction, or nothing for any other error."""
    response: Any = error.response
    return {reason.get("Code", "") for reason in response.get("CancellationReasons", ())}


def retry_on_conflict(write: Callable[[], Reply]) -> Reply:
    for attempt in range(1, ATTEMPTS):
        try:
            return write()
        except ClientError as error:
            if (
                error_code(error) not in _TRANSIENT_CODES
                and not cancellation_reasons(error) & _TRANSIENT_REASONS
            ):
                raise
        back_off(attempt)
    return write()


def back_off(attempt: int) -> None:
    time.sleep(random.uniform(0, min(2.0, 0.025 * 2**attempt)))


def read_whole(get: Callable[[], "GetObjectOutputTypeDef"]) -> tuple[bytes, "GetObjectOutputTypeDef"]:
    """Calls `get` and reads the body, starting again if it breaks off. Returns the body and the reply."""
    for attempt in range(1, _READ_ATTEMPTS):
        reply = get()
        try:
            return reply["Body"].read(), reply
        except (IncompleteReadError, ReadTimeoutError, ResponseStreamingError):
            back_off(attempt)
    reply = get()
    return reply["Body"].read(), reply
