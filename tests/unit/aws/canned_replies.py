"""The real SDK, with AWS's documented replies in place of the network. Stubber would skip its retries."""

import io
import json

from botocore.awsrequest import AWSResponse
from urllib3 import HTTPResponse


def reply(body=b"", status=200, **headers):
    body = json.dumps(body).encode() if isinstance(body, dict) else body
    return status, {"content-length": str(len(body)), "etag": '"tag"'} | headers, body


def cut_short(body):
    """The connection ends before the last byte."""
    status, headers, _ = reply(body)
    return status, headers, body[:-1]


def json_error(code, status=400, **more):
    """As DynamoDB, SQS and Step Functions spell it."""
    return reply({"__type": f"com.amazonaws#{code}", "message": "The message", **more}, status)


def cancelled(*codes):
    return json_error("TransactionCanceledException", CancellationReasons=[{"Code": code} for code in codes])


def s3_error(code, status):
    return reply(f"<Error><Code>{code}</Code></Error>".encode(), status)


def query_error(code, status=400, message="The message"):
    """As SNS and CloudFormation spell it."""
    error = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"
    return reply(f"<ErrorResponse>{error}</ErrorResponse>".encode(), status)


def xml(root, content=""):
    return reply(f"<{root}>{content}</{root}>".encode())


class CannedReplies:
    def __init__(self):
        self.answer()

    def answer(self, *replies):
        """Sets the replies, given in turn and the last for ever. An exception is raised in place of one."""
        self._replies, self.requests, self.pauses = list(replies), [], []

    def attach(self, client):
        client.meta.events.register_first("before-send", self._send)
        return client

    @property
    def bodies(self):
        return [json.loads(request.body) for request in self.requests]

    def _send(self, request, **_):
        self.requests.append(request)
        answer = self._replies.pop(0) if self._replies[1:] else self._replies[0]
        if isinstance(answer, Exception):
            raise answer
        status, headers, body = answer
        raw = HTTPResponse(io.BytesIO(body), headers, status, preload_content=False)
        return AWSResponse(request.url, status, headers, raw)
