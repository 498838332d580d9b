"""An SNS topic for each provider and agent, and one for the operator."""

from typing import TYPE_CHECKING

from botocore.exceptions import ClientError

from reserve_auction.aws.contention import error_code

if TYPE_CHECKING:
    from mypy_boto3_sns import SNSClient


def topic_arn(operator_topic: str, reader_id: str | None) -> str:
    """No stack's name and no id has an underscore, so no two readers can share a topic."""
    return f"{operator_topic}_{reader_id}" if reader_id else operator_topic


class Topics:
    def __init__(self, sns: "SNSClient", operator_topic: str) -> None:
        self._sns = sns
        self._operator_topic = operator_topic

    def create(self, reader_id: str) -> None:
        """Does nothing if the topic exists."""
        self._sns.create_topic(Name=topic_arn(self._operator_topic, reader_id).rpartition(":")[2])

    def publish(self, reader_id: str | None, event: str, message: bytes) -> None:
        """One who was never registered has no topic, and so no subscribers to tell."""
        try:
            self._sns.publish(
                TopicArn=topic_arn(self._operator_topic, reader_id),
                Subject=f"Reserve auction: {event}",
                Message=message.decode(),
                MessageAttributes={"event": {"DataType": "String", "StringValue": event}},
            )
        except ClientError as error:
            if error_code(error) not in ("NotFound", "NotFoundException"):
                raise
