"""Reads and writes a stack's buckets and tables exactly as they are stored, for export and restore."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from reserve_auction.aws.clock import Clock, SimulatedClock
from reserve_auction.aws.remote_stack import RemoteStack
from reserve_auction.aws.retries import read_whole
from reserve_auction.aws.submission_log import SubmissionLog
from reserve_auction.aws.tables import DynamoTable
from reserve_auction.aws.topics import Topics
from reserve_auction.aws.uploads import ObjectVersion, UploadBucket

BUCKETS = ("ArchiveBucket", "OutboxBucket", "ReportBucket")
"""The outputs that name the buckets to export. The archive has each upload, and downloads are made again."""
TABLES = ("SettlementTable", "ContractTable", "SubmissionTable", "AuctionTable")
"""In the order of restoring: what has been issued comes before anything that could have it issued again."""
_STATE_MACHINES = ("AuctionStateMachine", "SettlementStateMachine")
_CLOCK_SETTINGS = {"S": "clock"}

StoredItem = dict[str, dict[str, Any]]


class StoredObject(NamedTuple):
    data: bytes
    content_type: str
    etag: str


class Stores:
    def __init__(self, stack: RemoteStack) -> None:
        self._stack = stack
        self.name = stack.name
        self.rulebook = stack.output("Rulebook")
        # Made now, since threads may share a client but must not make one.
        self._s3, self._dynamodb = stack.client("s3"), stack.client("dynamodb")
        self._uploads = UploadBucket(self._s3, stack.output("UploadBucket"))
        (described,) = stack.client("cloudformation").describe_stacks(StackName=stack.name)["Stacks"]
        given = {each["ParameterKey"]: each["ParameterValue"] for each in described.get("Parameters", ())}
        is_simulated = given.get("SimulatedClock") == "true"
        self.clock = SimulatedClock(self._table("AuctionTable")) if is_simulated else Clock()
        is_settled = not described["StackStatus"].endswith("_IN_PROGRESS")
        self.schedules_are_off: bool = is_settled and (is_simulated or given.get("Paused") == "true")

    def etags(self, bucket: str) -> dict[str, str]:
        """Returns the ETag of each object's current version, by key."""
        pages = self._s3.get_paginator("list_objects_v2").paginate(Bucket=self._stack.output(bucket))
        return {entry["Key"]: entry["ETag"] for page in pages for entry in page.get("Contents", ())}

    def read(self, bucket: str, key: str) -> StoredObject:
        data, reply = read_whole(lambda: self._s3.get_object(Bucket=self._stack.output(bucket), Key=key))
        return StoredObject(data, reply["ContentType"], reply["ETag"])

    def write(self, bucket: str, key: str, data: bytes, content_type: str) -> None:
        self._s3.put_object(Bucket=self._stack.output(bucket), Key=key, Body=data, ContentType=content_type)

    def items(self, table: str) -> list[StoredItem]:
        """Returns items in key order, less a simulated clock's settings, which fit only this stack's past."""
        pages = self._dynamodb.get_paginator("scan").paginate(
            TableName=self._stack.output(table), ConsistentRead=True
        )
        found = (item for page in pages for item in page["Items"] if item["pk"] != _CLOCK_SETTINGS)
        return sorted(found, key=key_of)

    def put(self, table: str, item: StoredItem) -> None:
        self._dynamodb.put_item(TableName=self._stack.output(table), Item=item)

    def uploads(self) -> list[ObjectVersion]:
        return [listed.version for listed in self._uploads.versions()]

    def unanswered(self) -> set[ObjectVersion]:
        return SubmissionLog(self._table("SubmissionTable")).unanswered(self.uploads())

    def runs_under_way(self) -> Iterator[str]:
        """Yields the ARN of each state machine run that has not ended."""
        listing = self._stack.client("stepfunctions").get_paginator("list_executions")
        for machine in _STATE_MACHINES:
            for page in listing.paginate(stateMachineArn=self._stack.output(machine), statusFilter="RUNNING"):
                yield from (run["executionArn"] for run in page["executions"])

    def create_topic(self, reader_id: str) -> None:
        Topics(self._stack.client("sns"), self._stack.output("OperatorTopic")).create(reader_id)

    def _table(self, output: str) -> DynamoTable:
        return DynamoTable(self._dynamodb, self._stack.output(output))


def key_of(item: StoredItem) -> tuple[str, str]:
    return item["pk"]["S"], item["sk"]["S"]
