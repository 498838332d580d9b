"""Reads an object's body. The SDK repeats a request that fails, but not one whose body breaks off."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from botocore.exceptions import IncompleteReadError, ReadTimeoutError, ResponseStreamingError

from reserve_auction.aws.retries import back_off

if TYPE_CHECKING:
    from mypy_boto3_s3.type_defs import GetObjectOutputTypeDef

_ATTEMPTS = 3


def read_whole(get: Callable[[], "GetObjectOutputTypeDef"]) -> tuple[bytes, "GetObjectOutputTypeDef"]:
    """The body, and the reply that it came in."""
    for attempt in range(1, _ATTEMPTS):
        reply = get()
        try:
            return reply["Body"].read(), reply
        except (IncompleteReadError, ReadTimeoutError, ResponseStreamingError):
            back_off(attempt)
    reply = get()
    return reply["Body"].read(), reply
