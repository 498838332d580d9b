import json
from urllib.parse import parse_qs, parse_qsl

import pytest
from botocore.exceptions import ClientError

from reserve_auction.aws.topics import Topics
from tests.unit.aws.canned_replies import query_error, xml


@pytest.fixture
def topics(clients):
    return Topics(clients.sns, "arn:aws:sns:eu-west-2:123456789012:reserve-messages")


def test_each_statement_of_a_topics_policy_only_denies_and_has_an_id_of_its_own(canned, topics):
    canned.answer(xml("CreateTopicResponse", "<CreateTopicResult/>"))
    topics.create("acme")
    (policy,) = (value for _, value in parse_qsl(canned.requests[0].body) if value.startswith("{"))
    statements = json.loads(policy)["Statement"]
    assert len({each["Sid"] for each in statements}) == len(statements) == 2
    assert {each["Effect"] for each in statements} == {"Deny"}


def test_a_topic_whose_policy_has_been_changed_is_left_as_it_is(canned, topics):
    exists = "Invalid parameter: Attributes Reason: Topic already exists with different attributes"
    canned.answer(query_error("InvalidParameter", message=exists))
    topics.create("acme")
    assert len(canned.requests) == 1
    canned.answer(query_error("InvalidParameter", message="Invalid parameter: Topic Name"))
    with pytest.raises(ClientError):
        topics.create("acme")


def test_only_the_want_of_a_topic_is_passed_over(canned, topics):
    canned.answer(query_error("NotFound", 404))
    topics.publish("stranger", "receipt", b"{}")
    canned.answer(query_error("AuthorizationError", 403))
    with pytest.raises(ClientError):
        topics.publish("acme", "receipt", b"{}")


def test_a_readers_topic_is_encrypted_and_refuses_plain_http(canned, topics):
    canned.answer(query_error("InvalidParameter", message="Topic already exists"))
    topics.create("acme")
    sent = {name: value for name, (value,) in parse_qs(canned.requests[0].body).items()}
    attributes = {sent[f"Attributes.entry.{n}.key"]: sent[f"Attributes.entry.{n}.value"] for n in (1, 2)}
    assert attributes["KmsMasterKeyId"] == "alias/aws/sns"
    denial = json.loads(attributes["Policy"])["Statement"][-1]
    assert (denial["Effect"], denial["Action"]) == ("Deny", "sns:Publish")
    assert denial["Condition"] == {"Bool": {"aws:SecureTransport": "false"}}
