"""A throttled call is repeated after growing pauses. If the throttling lasts, the call fails and says why."""

from typing import NamedTuple

import pytest
from botocore.exceptions import ClientError

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.clients import describe_failure
from reserve_auction.aws.executions import Runs
from reserve_auction.aws.queues import Queue
from reserve_auction.aws.tables import DynamoTable, ItemKey
from reserve_auction.aws.topics import Topics
from reserve_auction_local.packaging import read_template
from tests.unit.aws.canned_replies import cancelled, json_error, query_error, reply, s3_error, xml

TOPIC = "arn:aws:sns:eu-west-2:123456789012:reserve-messages"
ITEM = {"pk": {"S": "a"}, "sk": {"S": "-"}, "format_version": {"N": "1"}}
LEFT = {"Responses": {}, "UnprocessedKeys": {"table": {"Keys": [{"pk": {"S": "a"}, "sk": {"S": "-"}}]}}}


class Case(NamedTuple):
    call: object
    throttled: tuple
    served: tuple
    result: object
    failure: str


def table(clients):
    return DynamoTable(clients.dynamodb, "table")


def transact(clients):
    return table(clients).transact([table(clients).create_step(ItemKey("a"), {})])


CASES = {
    "a write to S3": Case(
        lambda clients: Bucket(clients.s3, "bucket").put_once("key", b"data"),
        s3_error("SlowDown", 503),
        reply(),
        True,
        "PutObject failed with SlowDown",
    ),
    "a write to S3 beside another": Case(
        lambda clients: Bucket(clients.s3, "bucket").put_once("key", b"data"),
        s3_error("ConditionalRequestConflict", 409),
        s3_error("PreconditionFailed", 412),
        False,
        "PutObject failed with ConditionalRequestConflict",
    ),
    "a read of S3": Case(
        lambda clients: Bucket(clients.s3, "bucket").find("key"),
        s3_error("SlowDown", 503),
        reply(b"data"),
        b"data",
        "GetObject failed with SlowDown",
    ),
    "a write to DynamoDB": Case(
        lambda clients: table(clients).put_once(ItemKey("a"), {}),
        json_error("ThrottlingException"),
        reply({}),
        True,
        "PutItem failed with ThrottlingException",
    ),
    "a write beside a transaction": Case(
        lambda clients: table(clients).add(ItemKey("a"), "count", 2),
        json_error("TransactionConflictException"),
        reply({"Attributes": ITEM | {"count": {"N": "2"}}}),
        2,
        "UpdateItem failed with TransactionConflictException",
    ),
    "a query": Case(
        lambda clients: len(list(table(clients).partition("a"))),
        json_error("ProvisionedThroughputExceededException"),
        reply({"Items": [ITEM]}),
        1,
        "Query failed with ProvisionedThroughputExceededException",
    ),
    "part of a batch": Case(
        lambda clients: len(list(table(clients).get_each([ItemKey("a")]))),
        reply(LEFT),
        reply({"Responses": {"table": [ITEM]}, "UnprocessedKeys": {}}),
        1,
        "BatchGetItem failed with UnprocessedKeys",
    ),
    **{
        f"a transaction with {reason}": Case(
            transact,
            cancelled("None", reason),
            reply({}),
            True,
            f"TransactWriteItems failed with TransactionCanceledException ({reason})",
        )
        for reason in ("ThrottlingError", "ProvisionedThroughputExceeded", "TransactionConflict")
    },
    "a queue": Case(
        lambda clients: Queue(clients.sqs, "https://queue.invalid/1/uploads").retry_in("handle", 2),
        json_error("RequestThrottled"),
        reply({}),
        None,
        "ChangeMessageVisibility failed with RequestThrottled",
    ),
    "a topic": Case(
        lambda clients: Topics(clients.sns, TOPIC).publish("acme", "receipt", b"{}"),
        query_error("Throttling"),
        xml("PublishResponse", "<PublishResult/>"),
        None,
        "Publish failed with Throttling",
    ),
    "a run": Case(
        lambda clients: Runs(clients.stepfunctions, "machine").start_once("name"),
        json_error("ThrottlingException"),
        reply({"executionArn": "run"}),
        "run",
        "StartExecution failed with ThrottlingException",
    ),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
def test_a_throttled_call_is_repeated_after_a_pause(canned, clients, case):
    canned.answer(case.throttled, case.throttled, case.served)
    assert case.call(clients) == case.result
    assert len(canned.requests) == 3
    assert len(canned.pauses) == 2 and all(canned.pauses)


@each_case
def test_lasting_throttling_fails_and_names_its_cause(canned, clients, case):
    canned.answer(case.throttled)
    with pytest.raises(ClientError) as failure:
        case.call(clients)
    assert describe_failure(failure.value) == case.failure
    assert len(canned.requests) >= 6
    assert max(canned.pauses[-2:]) > 4 * canned.pauses[0]


def test_a_call_that_is_never_answered_fails_before_its_function_is_ended(clients):
    """Only then can intake bring the message back at once, and not after the queue's half hour."""
    timeout_s = read_template()["Resources"]["IntakeFunction"]["Properties"]["Timeout"]
    for config in (client.meta.config for client in clients):
        attempts = config.retries["total_max_attempts"]
        longest_pauses_s = sum(min(2**retry, 20) for retry in range(attempts - 1))
        assert attempts * (config.connect_timeout + config.read_timeout) + longest_pauses_s < timeout_s
