"""An SNS topic for each provider and agent, and one for the operator."""

import json
from typing import TYPE_CHECKING

from botocore.exceptions import ClientError

from reserve_auction.aws.retries import error_code

if TYPE_CHECKING:
    from mypy_boto3_sns import SNSClient


def topic_arn(operator_topic: str, reader_id: str | None) -> str:
    """Returns a reader's topic. No stack name or id has an underscore, so no two readers share one."""
    return f"{operator_topic}_{reader_id}" if reader_id else operator_topic


class Topics:
    def __init__(self, sns: "SNSClient", operator_topic: str) -> None:
        self._sns = sns
        self._operator_topic = operator_topic

    def create(self, reader_id: str) -> None:
        """Creates a reader's topic, unless it exists.

        A topic's default policy admits the whole account, rivals' roles included. This one grants nothing,
        so only a role's own policy can.
        """
        arn = topic_arn(self._operator_topic, reader_id)
        *_, account, name = arn.split(":")
        outsiders = {
            "Sid": "OwnAccountOnly",  # SNS refuses a policy in which two statements lack one.
            "Effect": "Deny",
            "Principal": {"AWS": "*"},
            "Action": "sns:Subscribe",
            "Resource": arn,
            "Condition": {"StringNotEquals": {"aws:PrincipalAccount": account}},
        }
        statements = [outsiders]
        if self._sns.meta.endpoint_url.startswith("https:"):  # An emulator speaks only plain HTTP.
            plain_http = {"Bool": {"aws:SecureTransport": "false"}}
            statements.append(
                outsiders | {"Sid": "TlsOnly", "Action": "sns:Publish", "Condition": plain_http}
            )
        policy = json.dumps({"Version": "2012-10-17", "Statement": statements})
        try:
            self._sns.create_topic(
                Name=name, Attributes={"Policy": policy, "KmsMasterKeyId": "alias/aws/sns"}
            )
        except ClientError as error:
            # SNS is idempotent only while the attributes are the same, and the operator can change them.
            if error_code(error) != "InvalidParameter" or "already exists" not in str(error):
                raise

    def publish(self, reader_id: str | None, event: str, message: bytes) -> None:
        """Publishes to a reader's topic. A reader that was never registered has none, which is no error."""
        try:
            self._sns.publish(
                TopicArn=topic_arn(self._operator_topic, reader_id),
                Subject=f"Reserve auction: {event}",
                Message=message.decode(),
                MessageAttributes={"event": {"DataType": "String", "StringValue": event}},
            )
        except ClientError as error:
            if error_code(error) != "NotFound":
                raise
