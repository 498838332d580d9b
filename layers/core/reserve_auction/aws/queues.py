"""A queue of the upload bucket's events."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mypy_boto3_sqs import SQSClient

_HIDDEN_WHILE_READ_S = 30


class Queue:
    def __init__(self, sqs: "SQSClient", url: str) -> None:
        self._sqs = sqs
        self._url = url

    def retry_in(self, receipt_handle: str, seconds: int) -> None:
        """Brings a message back sooner than the visibility timeout would."""
        self._sqs.change_message_visibility(
            QueueUrl=self._url, ReceiptHandle=receipt_handle, VisibilityTimeout=seconds
        )

    def browse(self) -> Iterator[str]:
        """Yields each waiting message's body once. The messages stay in the queue, hidden for a while.

        SQS can miss a message even in a long poll, so whoever needs them all must look again later.
        """
        seen: set[str] = set()
        while True:
            reply = self._sqs.receive_message(
                QueueUrl=self._url,
                MaxNumberOfMessages=10,
                WaitTimeSeconds=1,
                VisibilityTimeout=_HIDDEN_WHILE_READ_S,
            )
            fresh = [message for message in reply.get("Messages", ()) if message["MessageId"] not in seen]
            if not fresh:
                return
            seen.update(message["MessageId"] for message in fresh)
            yield from (message["Body"] for message in fresh)
