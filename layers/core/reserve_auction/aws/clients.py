"""Creates the SDK's clients for the functions, and describes their failures."""

from typing import TYPE_CHECKING, NamedTuple

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from reserve_auction.aws.retries import cancellation_reasons, error_code

if TYPE_CHECKING:
    from mypy_boto3_dynamodb import DynamoDBClient
    from mypy_boto3_s3 import S3Client
    from mypy_boto3_sns import SNSClient
    from mypy_boto3_sqs import SQSClient
    from mypy_boto3_stepfunctions import SFNClient


class Clients(NamedTuple):
    s3: "S3Client"
    dynamodb: "DynamoDBClient"
    sqs: "SQSClient"
    sns: "SNSClient"
    stepfunctions: "SFNClient"


def connect() -> Clients:
    # The defaults wait a minute on a dead connection, which is too long in the last minute of a gate.
    config = Config(connect_timeout=5, read_timeout=20, retries={"mode": "standard", "max_attempts": 5})
    return Clients(
        boto3.client("s3", config=config),
        boto3.client("dynamodb", config=config),
        boto3.client("sqs", config=config),
        boto3.client("sns", config=config),
        boto3.client("stepfunctions", config=config),
    )


def describe_failure(error: BaseException) -> str | None:
    """Describes a failed AWS call without its message, which can quote a key or an item. Otherwise None."""
    if isinstance(error, ClientError):
        reasons = ", ".join(sorted(cancellation_reasons(error) - {"None"}))
        return f"{error.operation_name} failed with {error_code(error)}" + (
            f" ({reasons})" if reasons else ""
        )
    return f"A call to AWS failed with {type(error).__name__}" if isinstance(error, BotoCoreError) else None
