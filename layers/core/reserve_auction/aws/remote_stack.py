"""A deployed stack as a provider or the operator reaches it: by its name, with their own credentials."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import boto3
from botocore.config import Config
from botocore.exceptions import ClientError

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.executions import describe_run, message_in
from reserve_auction.aws.retries import error_code
from reserve_auction.aws.topics import topic_arn
from reserve_auction.aws.uploads import ObjectVersion, stated_metadata

Connect = Callable[[str], Any]
"""Gives the client of a service."""

_LAMBDA_TIMEOUT_S = 330
"""Longer than the control function's own."""
_MAX_METADATA_BYTES = 2048


class RemoteError(Exception):
    """The stack cannot do what was asked. The message says why."""


def own_clients() -> Connect:
    """Makes clients from the user's own SDK settings: AWS_PROFILE, AWS_DEFAULT_REGION and the rest."""
    session: Any = boto3.Session()
    # A dead connection must not cost a provider the last minutes of a gate.
    usual = Config(connect_timeout=10, read_timeout=30, retries={"mode": "standard", "max_attempts": 3})
    for_lambda = usual.merge(Config(read_timeout=_LAMBDA_TIMEOUT_S))
    return cache(lambda service: session.client(service, config=for_lambda if service == "lambda" else usual))


class RemoteStack:
    def __init__(self, name: str, connect: Connect) -> None:
        self.name = name
        self.client = connect

    def output(self, name: str) -> str:
        if name not in self._outputs:
            raise RemoteError(f"The stack {self.name} has no output {name}. Is it a reserve-auction stack?")
        return self._outputs[name]

    def caller(self) -> str:
        return str(self.client("sts").get_caller_identity()["Arn"])

    def upload(self, key: str, data: bytes, stated: Mapping[str, str]) -> ObjectVersion:
        """Uploads a file in one request, so that the time in the bucket's listing is its time of receipt."""
        metadata = stated_metadata(stated)
        if sum(len(name + text) for name, text in metadata.items()) > _MAX_METADATA_BYTES:
            raise RemoteError("The reason is too long for S3 to carry, so nothing was sent. Shorten it.")
        reply = self.client("s3").put_object(
            Bucket=self.output("UploadBucket"), Key=key, Body=data, Metadata=metadata
        )
        return ObjectVersion(key, reply["VersionId"])

    def read(self, bucket: str, key: str) -> bytes:
        """Reads an object. Here and below, `bucket` is the name of one of the stack's outputs."""
        return Bucket(self.client("s3"), self.output(bucket)).read(key)

    def find(self, bucket: str, key: str) -> bytes | None:
        """Reads an object if it is listed. S3 can say "denied" for "not there" to a role held to a prefix."""
        reply = self.client("s3").list_objects_v2(Bucket=self.output(bucket), Prefix=key, MaxKeys=1)
        return (
            self.read(bucket, key)
            if any(entry["Key"] == key for entry in reply.get("Contents", ()))
            else None
        )

    def folders(self, bucket: str, prefix: str) -> Iterator[str]:
        """Yields the names of the folders directly under `prefix`."""
        paginator = self.client("s3").get_paginator("list_objects_v2")
        for page in paginator.paginate(Bucket=self.output(bucket), Prefix=prefix, Delimiter="/"):
            for folder in page.get("CommonPrefixes", ()):
                yield folder["Prefix"].removeprefix(prefix).removesuffix("/")

    def names(self, bucket: str, folder: str) -> Iterator[str]:
        """Yields the names of the files directly in `folder`."""
        paginator = self.client("s3").get_paginator("list_objects_v2")
        for page in paginator.paginate(Bucket=self.output(bucket), Prefix=folder, Delimiter="/"):
            yield from (entry["Key"].removeprefix(folder) for entry in page.get("Contents", ()))

    def keys_by_age(self, bucket: str, prefix: str) -> list[str]:
        """Returns every key under `prefix`, oldest first."""
        pages = (
            self.client("s3")
            .get_paginator("list_objects_v2")
            .paginate(Bucket=self.output(bucket), Prefix=prefix)
        )
        entries = (entry for page in pages for entry in page.get("Contents", ()))
        return [entry["Key"] for entry in sorted(entries, key=lambda entry: entry["LastModified"])]

    def output_of_run(self, arn: str, timeout_s: float) -> bytes:
        """Waits for a run of a state machine to end, and returns its output."""
        deadline, stepfunctions = time.monotonic() + timeout_s, self.client("stepfunctions")
        while (run := describe_run(stepfunctions, arn)) is None or run["status"] == "RUNNING":
            if time.monotonic() > deadline:
                raise RemoteError(f"The run has not ended in {timeout_s:g} s, and goes on: {arn}")
            time.sleep(0.5)
        if run["status"] != "SUCCEEDED":
            raise RemoteError(f"The run failed: {message_in(run.get('cause') or run['status'])}")
        return str(run["output"]).encode()

    def call(self, function: str, event: bytes) -> bytes:
        """Invokes the function that the stack's output `function` names, and returns its reply."""
        reply = self.client("lambda").invoke(FunctionName=self.output(function), Payload=event)
        payload = bytes(reply["Payload"].read())
        if reply.get("FunctionError"):
            raise RemoteError(
                f"The stack failed: {message_in(payload.decode())}. "
                "If you asked for a change, it may have been made all the same: see `operator log`."
            )
        return payload

    def subscribe(self, reader_id: str | None, protocol: str, endpoint: str, events: list[str]) -> str:
        """Subscribes to a reader's topic, for `events` or else all. Returns the subscription's ARN."""
        reply = self.client("sns").subscribe(
            TopicArn=topic_arn(self.output("OperatorTopic"), reader_id),
            Protocol=protocol,
            Endpoint=endpoint,
            Attributes={"FilterPolicy": json.dumps({"event": events})} if events else {},
            ReturnSubscriptionArn=True,
        )
        return str(reply["SubscriptionArn"])

    @cached_property
    def _outputs(self) -> dict[str, str]:
        try:
            (stack,) = self.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"]
        except ClientError as error:
            if error_code(error) == "ValidationError":
                raise RemoteError(
                    f"There is no stack named {self.name} in this account and region."
                ) from None
            # A role that may see only its own stack is told this of any other name, whether or not it exists.
            if error_code(error) == "AccessDenied":
                raise RemoteError(
                    f"These credentials may see no stack named {self.name}. "
                    "Check the name, the region and the profile."
                ) from None
            raise
        return {output["OutputKey"]: output["OutputValue"] for output in stack.get("Outputs", ())}
