"""Replies that DynamoDB documents and the emulators never give."""

import pytest
from botocore.exceptions import ClientError, ReadTimeoutError

from reserve_auction.aws.submission_log import SubmissionLog
from reserve_auction.aws.tables import DynamoTable, ItemKey
from tests.unit.aws.canned_replies import cancelled, json_error, reply

LOST = ReadTimeoutError(endpoint_url="https://dynamodb.invalid")


@pytest.fixture
def table(clients):
    return DynamoTable(clients.dynamodb, "table")


def key(pk, sk="-"):
    return {"pk": {"S": pk}, "sk": {"S": sk}}


def item(pk, sk="-", **numbers):
    return key(pk, sk) | {name: {"N": str(n)} for name, n in ({"format_version": 1} | numbers).items()}


def test_a_partition_is_read_past_a_page_that_is_empty(canned, table):
    canned.answer(
        reply({"Items": [item("a", "1")], "LastEvaluatedKey": key("a", "1")}),
        reply({"Items": [], "LastEvaluatedKey": key("a", "2")}),
        reply({"Items": [item("a", "3")]}),
    )
    assert [each["sk"] for each in table.partition("a")] == ["1", "3"]
    assert [body.get("ExclusiveStartKey") for body in canned.bodies] == [None, key("a", "1"), key("a", "2")]
    assert all(body["ConsistentRead"] for body in canned.bodies)


def test_a_batch_has_at_most_a_hundred_keys_and_none_twice(canned, table):
    canned.answer(reply({"Responses": {"table": []}}))
    assert list(table.get_each([ItemKey(str(number // 2)) for number in range(260)])) == []
    batches = [body["RequestItems"]["table"]["Keys"] for body in canned.bodies]
    assert batches == [[key(str(n)) for n in range(100)], [key(str(n)) for n in range(100, 130)]]


def test_only_the_keys_that_were_left_unprocessed_are_asked_for_again(canned, table):
    left = {"table": {"Keys": [key("b")], "ConsistentRead": True}}
    canned.answer(
        reply({"Responses": {"table": [item("a")]}, "UnprocessedKeys": left}),
        reply({"Responses": {"table": [item("b")]}, "UnprocessedKeys": {}}),
    )
    assert [each["pk"] for each in table.get_each([ItemKey("a"), ItemKey("b")])] == ["a", "b"]
    assert canned.bodies[1]["RequestItems"] == left


def test_a_transaction_whose_reply_is_lost_is_sent_again_under_the_same_token(canned, table):
    canned.answer(LOST, json_error("TransactionInProgressException"), reply({}))
    assert table.transact([table.create_step(ItemKey("a"), {})])
    first, *others = (body["ClientRequestToken"] for body in canned.bodies)
    assert others == [first, first]


def test_only_a_proviso_makes_a_transaction_false(canned, table):
    steps = [table.create_step(ItemKey("a"), {}), table.create_step(ItemKey("b"), {})]
    canned.answer(cancelled("None", "ConditionalCheckFailed"))
    assert not table.transact(steps)
    canned.answer(cancelled("None", "ValidationError"))
    with pytest.raises(ClientError):
        table.transact(steps)
    assert len(canned.requests) == 1


def test_ids_that_are_allocated_twice_for_a_lost_reply_are_the_second_block(canned, table):
    """The first try took 1 to 5, and a rival 6 and 7."""
    canned.answer(LOST, reply({"Attributes": item("ids", allocated=12)}))
    assert SubmissionLog(table).allocate_ids(5) == 8
