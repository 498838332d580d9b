"""Whole days on the deployed template. They share one stack, so each sets the clock for its own day."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from urllib.parse import quote_plus

import pytest
from botocore.exceptions import ClientError

from reserve_auction.formats.records.documents import pack, unpack
from reserve_auction.stages import storage_keys
from reserve_auction_local import schedules
from reserve_auction_local.errors import AuditFailedError, LocalStackError
from tests.e2e.steps import invoke, keys, open_gate, send
from tests.integration.rig import VIEWS, buys, rows_of, sample_event, sells


def report(sender, auction):
    return sender.read_package("ReportBucket", storage_keys.report_folder(auction))


@pytest.mark.parametrize(
    ("day", "first_start", "windows"),
    [(date(2026, 3, 29), "2026-03-28T23:00:00", 46), (date(2026, 10, 25), "2026-10-24T22:00:00", 50)],
)
def test_a_day_on_which_the_clocks_change(deployment, senders, day, first_start, windows):
    operator, acme, bolt = senders
    starts = [
        (datetime.fromisoformat(first_start) + step * timedelta(minutes=30)).isoformat()
        for step in range(windows)
    ]
    auction = open_gate(deployment, day)
    announced = rows_of(acme.read("ReportBucket", f"gates/eac/{day}/windows.csv"))
    assert [row["deliveryStart"] for row in announced if row["auctionProduct"] == "PQR"] == starts

    send(operator, "buy_orders/bids.csv", buys(*((20, 10, start) for start in starts)))
    send(acme, "orders.csv", sells(*(("ACME-1", 12, 4, "PQR", start) for start in starts)))
    send(bolt, "orders.csv", sells(*(("BOLT-1", 8, 6, "PQR", start) for start in starts)))
    list(schedules.close_gate(deployment, day))

    record = json.loads(report(operator, auction)["clearing.json"])
    assert record["welfare"] == windows * (12 * (10 - 4) + 8 * (10 - 6)) / 2
    assert record["cost"] == windows * 20 * 6 / 2
    own = rows_of(
        bolt.read_package("OutboxBucket", storage_keys.results_folder("bolt", auction))["results_by_unit.csv"]
    )
    assert [(row["auctionUnit"], row["deliveryStart"]) for row in own] == [
        ("BOLT-1", start) for start in starts
    ]
    assert len(deployment.platform.contracts.formed(deployment.platform.auctions.on(day))) == 2 * windows


def test_an_auction_with_no_sell_orders(deployment, senders):
    operator, *_ = senders
    auction = open_gate(deployment, date(2026, 6, 10))
    send(operator, "buy_orders/bids.csv", buys((20, 10, "2026-06-10T12:00:00")))
    list(schedules.close_gate(deployment, auction.service_day))
    files = report(operator, auction)
    assert json.loads(files["clearing.json"])["cost"] == 0
    assert [row["status"] for row in rows_of(files["buy_orders.csv"])] == ["REJECTED"]


def test_every_event_delivered_twice(deployment, senders):
    operator, acme, bolt = senders
    noon = "2026-07-10T12:00:00"
    auction = open_gate(deployment, date(2026, 7, 10))
    schedules.fire(deployment, schedules.OPENING, auction.opens)
    sqs, queue = (
        deployment.endpoint.client("sqs"),
        deployment.resources_of_type("AWS::SQS::Queue")["UploadQueue"],
    )

    def send_twice(sender, name, text):
        upload = sender.upload(name, text.encode())
        event = json.loads(sample_event("upload")["Records"][0]["body"])
        event["Records"][0]["eventTime"] = datetime.now(UTC).isoformat()
        event["Records"][0]["s3"]["object"] |= {"key": quote_plus(upload.key), "versionId": upload.version_id}
        sqs.send_message(QueueUrl=queue, MessageBody=json.dumps(event))
        return sender.receipt(upload).status

    assert [
        send_twice(operator, "buy_orders/twice.csv", buys((20, 10, noon))),
        send_twice(acme, "twice.csv", sells(("ACME-1", 20, 1, "PQR", noon))),
        send_twice(acme, "twice.csv", sells(("ACME-1", 12, 4, "PQR", noon))),
        send_twice(acme, "twice.csv", sells(("ACME-1", 99, 1, "PQR", noon))),
        send_twice(bolt, "twice.csv", sells(("BOLT-1", 8, 6, "PQR", noon))),
    ] == ["accepted", "accepted", "accepted", "refused", "accepted"]
    runs = [schedules.close_gate(deployment, auction.service_day) for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(list, runs))

    assert json.loads(report(operator, auction)["clearing.json"])["welfare"] == (12 * 6 + 8 * 4) / 2
    formed = deployment.platform.contracts.formed(deployment.platform.auctions.on(auction.service_day))
    assert [(held.unit, held.quantity_mw, held.price_pence) for held in formed] == [
        ("ACME-1", 12, 600),
        ("BOLT-1", 8, 600),
    ]
    assert len(keys(deployment, "OutboxBucket", "providers/acme/receipts/twice.csv/")) == 3 * 2
    for bucket in ("OutboxBucket", "ArchiveBucket", "ReportBucket"):
        written = [key for key in keys(deployment, bucket) if not VIEWS.search(key)]
        assert len(written) == len(set(written))


def test_a_failed_audit_fails_the_run_and_publishes_nothing(deployment, senders):
    operator, acme, _ = senders
    noon = "2026-08-10T12:00:00"
    auction = open_gate(deployment, date(2026, 8, 10))
    send(operator, "buy_orders/bids.csv", buys((20, 10, noon)))
    send(acme, "orders.csv", sells(("ACME-1", 12, 4, "PQR", noon)))
    deployment.clock.set(auction.closes + timedelta(seconds=5))
    for function in ("CloseFunction", "ClearFunction"):
        invoke(deployment, function, auction.service_day)
    key = storage_keys.auction_key(auction, "result.zip")
    files = unpack(deployment.platform.archive.read(key))
    files["results_by_unit.csv"] = files["results_by_unit.csv"].replace(b",4.00,", b",40.00,")
    deployment.endpoint.client("s3").put_object(
        Bucket=deployment.outputs["ArchiveBucket"], Key=key, Body=pack(files)
    )

    with pytest.raises(AuditFailedError):
        list(schedules.close_gate(deployment, auction.service_day))
    assert keys(deployment, "ReportBucket", storage_keys.report_folder(auction)) == []
    assert keys(deployment, "OutboxBucket", storage_keys.results_folder("acme", auction)) == []


def roles_of(deployment):
    describe = deployment.endpoint.client("lambda").get_function_configuration
    return {
        function: describe(FunctionName=name)["Role"].rpartition("/")[2]
        for function, name in deployment.resources_of_type("AWS::Lambda::Function").items()
    }


@contextmanager
def without_its_rights(deployment, role):
    """Takes away the role's own policies, and leaves those that it shares."""
    iam = deployment.endpoint.client("iam")
    policies = {
        name: iam.get_role_policy(RoleName=role, PolicyName=name)["PolicyDocument"]
        for name in iam.list_role_policies(RoleName=role)["PolicyNames"]
    }
    for name in policies:
        iam.delete_role_policy(RoleName=role, PolicyName=name)
    try:
        yield
    finally:
        for name, document in policies.items():
            iam.put_role_policy(RoleName=role, PolicyName=name, PolicyDocument=json.dumps(document))


def test_each_stage_is_denied_until_its_own_role_has_its_rights(deployment, senders):
    operator, acme, _ = senders
    roles = roles_of(deployment)
    assert len(set(roles.values())) == len(roles)
    day, noon = date(2026, 2, 10), "2026-02-10T12:00:00"
    with (
        without_its_rights(deployment, roles["OpenGateFunction"]),
        pytest.raises(LocalStackError, match="AccessDenied"),
    ):
        open_gate(deployment, day)
    auction = open_gate(deployment, day)
    send(operator, "buy_orders/bids.csv", buys((20, 10, noon)))
    send(acme, "orders.csv", sells(("ACME-1", 12, 4, "PQR", noon)))
    deployment.clock.set(auction.closes + timedelta(seconds=5))
    for function in ("CloseFunction", "ClearFunction", "AuditFunction", "ResultsFunction", "PublishFunction"):
        with without_its_rights(deployment, roles[function]):
            assert "AccessDenied" in invoke(deployment, function, day)["errorMessage"]
        assert keys(deployment, "ReportBucket", storage_keys.report_folder(auction)) == []
        assert "errorMessage" not in invoke(deployment, function, day)
    assert json.loads(report(operator, auction)["clearing.json"])["welfare"] == 12 * (10 - 4) / 2


def test_a_provider_reaches_only_its_own_prefix(deployment, senders):
    _, acme, bolt = senders
    rivals = bolt.upload("private.csv", b"")
    bolt.receipt(rivals)
    s3, buckets = acme.endpoint.client("s3"), deployment.outputs
    uploads, outbox = buckets["UploadBucket"], buckets["OutboxBucket"]
    s3.list_objects_v2(Bucket=outbox, Prefix="providers/acme/")
    for attempt in (
        lambda: s3.put_object(Bucket=uploads, Key="providers/bolt/x.csv", Body=b""),
        lambda: s3.put_object(Bucket=uploads, Key="providers/acme-2/x.csv", Body=b""),
        lambda: s3.put_object(Bucket=uploads, Key="operator/register/x.csv", Body=b""),
        lambda: s3.put_object(Bucket=outbox, Key="providers/acme/receipts/x.json", Body=b""),
        lambda: s3.get_object(Bucket=uploads, Key=rivals.key),
        lambda: s3.get_object(Bucket=outbox, Key=storage_keys.receipt_stem(rivals) + ".json"),
        lambda: s3.get_object(Bucket=buckets["ArchiveBucket"], Key=storage_keys.original_key(rivals)),
        lambda: s3.list_objects_v2(Bucket=outbox, Prefix="providers/"),
        lambda: s3.list_objects_v2(Bucket=uploads),
    ):
        with pytest.raises(ClientError, match="AccessDenied"):
            attempt()


def test_a_message_that_fails_comes_back_long_before_the_visibility_timeout(deployment):
    sqs, queues = deployment.endpoint.client("sqs"), deployment.resources_of_type("AWS::SQS::Queue")
    dead = sqs.get_queue_attributes(QueueUrl=queues["DeadLetterQueue"], AttributeNames=["QueueArn"])
    policy = {"deadLetterTargetArn": dead["Attributes"]["QueueArn"], "maxReceiveCount": 1}
    stated = sqs.get_queue_attributes(QueueUrl=queues["UploadQueue"], AttributeNames=["RedrivePolicy"])
    assert (
        json.loads(stated["Attributes"]["RedrivePolicy"])["deadLetterTargetArn"]
        == policy["deadLetterTargetArn"]
    )
    sqs.set_queue_attributes(QueueUrl=queues["UploadQueue"], Attributes={"RedrivePolicy": json.dumps(policy)})
    try:
        sqs.send_message(QueueUrl=queues["UploadQueue"], MessageBody="not an event")
        deadline = time.monotonic() + 60
        while (
            not (letters := list(deployment.platform.dead_letters.browse())) and time.monotonic() < deadline
        ):
            time.sleep(0.2)
        assert letters == ["not an event"]
    finally:
        sqs.set_queue_attributes(QueueUrl=queues["UploadQueue"], Attributes=stated["Attributes"])
