from dataclasses import replace

import pytest
from moto import mock_aws

from reserve_auction.aws.clients import connect
from reserve_auction.stages import platform as platforms
from reserve_auction_local.packaging import read_template
from tests.integration.rig import NOON, OPENS, REGISTER, Rig, StillClock, buys

BUCKETS = {"UPLOAD": "uploads", "OUTBOX": "outbox", "ARCHIVE": "archive", "REPORT": "reports"}
RESOURCES = read_template()["Resources"]


@pytest.fixture(scope="module")
def moto():
    """Making clients is slow, so a module's tests share them."""
    with mock_aws() as mock:
        yield mock, connect()


@pytest.fixture
def bare(moto, monkeypatch):
    """A stack to which nothing has been sent."""
    mock, clients = moto
    mock.reset()
    settings = {"RULEBOOK": "eac", "SIMULATED_CLOCK": "false"}
    for setting, name in BUCKETS.items():
        clients.s3.create_bucket(Bucket=name, CreateBucketConfiguration={"LocationConstraint": "eu-west-2"})
        clients.s3.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": "Enabled"})
        settings[f"{setting}_BUCKET"] = name
    for name in ("Auction", "Submission", "Contract", "Settlement"):
        stated = RESOURCES[f"{name}Table"]["Properties"]
        shape = {key: stated[key] for key in ("BillingMode", "AttributeDefinitions", "KeySchema")}
        clients.dynamodb.create_table(TableName=name, **shape)
        settings[f"{name.upper()}_TABLE"] = name
    for name in ("UPLOAD_QUEUE", "DEAD_LETTER_QUEUE"):
        settings[name] = clients.sqs.create_queue(QueueName=name)["QueueUrl"]

    settings["OPERATOR_TOPIC"] = clients.sns.create_topic(Name="reserve-messages")["TopicArn"]
    for setting, name in (("STATE_MACHINE", "auction"), ("SETTLEMENT_STATE_MACHINE", "settlement")):
        settings[setting] = clients.stepfunctions.create_state_machine(
            name=name, definition="{}", roleArn=f"arn:aws:iam::123456789012:role/{name}"
        )["stateMachineArn"]

    clock = StillClock()
    platform = replace(platforms.assemble(clients, settings), clock=clock)
    monkeypatch.setattr(platforms, "this_platform", lambda: platform)
    monkeypatch.setattr("moto.s3.models.utcnow", lambda: clock.time.replace(tzinfo=None))
    monkeypatch.setenv("SEARCH_SECONDS", "20")
    return Rig(platform, clients, settings["UPLOAD_QUEUE"], settings["DEAD_LETTER_QUEUE"], settings)


@pytest.fixture
def rig(bare):
    """Two providers are registered, the operator bids £10 for 20 MW of PQR at noon, and the gate is open."""
    assert bare.send("operator/register/register.csv", REGISTER)["status"] == "accepted"
    assert bare.send("operator/buy_orders/bids.csv", buys((20, 10, NOON)))["status"] == "accepted"
    bare.clock.time = OPENS
    return bare
