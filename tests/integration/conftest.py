import pytest
from moto import mock_aws

from reserve_auction.aws.clients import connect
from reserve_auction.stages import platform as platforms
from reserve_auction_local.packaging import read_template
from tests.integration.moto_state import Cloud
from tests.integration.rig import NOON, OPENS, REGISTER, Rig, buys, prepared
from tests.integration.roles import denied_calls, hold_to_roles  # noqa: F401

BUCKETS = {"UPLOAD": "uploads", "OUTBOX": "outbox", "ARCHIVE": "archive", "REPORT": "reports"}
RESOURCES = read_template()["Resources"]


@pytest.fixture(scope="module")
def empty_stack():
    """Making one is slow, so a module's tests share it, and each begins by putting it back as it was."""
    with mock_aws() as mock, pytest.MonkeyPatch.context() as patch:
        mock.reset()
        cloud = Cloud(connect(), patch)
        for client in cloud.clients:
            hold_to_roles(client)
        settings = make_resources(cloud.clients)
        yield cloud, settings, cloud.save(), {}


def make_resources(clients):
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
    return settings


@pytest.fixture
def bare(empty_stack, monkeypatch):
    """A stack to which nothing has been sent."""
    cloud, settings, make_empty, preparations = empty_stack
    make_empty()
    cloud.over_http = False
    rig = Rig(cloud, dict(settings), preparations)
    monkeypatch.setattr(platforms, "this_platform", lambda: rig.platform)
    monkeypatch.setattr("moto.s3.models.utcnow", lambda: rig.clock.time.replace(tzinfo=None))
    monkeypatch.setenv("SEARCH_SECONDS", "20")
    return rig


@prepared
def rig(bare):
    """Two providers are registered, the operator bids £10 for 20 MW of PQR at noon, and the gate is open."""
    assert bare.send("operator/register/register.csv", REGISTER)["status"] == "accepted"
    assert bare.send("operator/buy_orders/bids.csv", buys((20, 10, NOON)))["status"] == "accepted"
    bare.clock.time = OPENS
