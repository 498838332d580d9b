"""The provider's and the operator's commands, on the deployed template with IAM enforced."""

import json
import shutil
import subprocess
from datetime import date, timedelta
from pathlib import Path

import pytest
from botocore.exceptions import ClientError

from reserve_auction.aws.topics import topic_arn
from reserve_auction.formats.records.requests import ShowStatus
from reserve_auction.stages import storage_keys
from reserve_auction_local import schedules, stacks
from tests.e2e.steps import invoke, open_gate, send, written
from tests.integration.rig import REGISTER, buys, link, rows_of, sells


@pytest.fixture
def desk(deployment, senders, shared_home, run, monkeypatch, tmp_path):
    """Runs a command as the operator or a provider: by the stack's name, with that role's credentials."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(stacks.HOME_SETTING, str(shared_home))
    monkeypatch.setenv("RESERVE_AUCTION_STACK", deployment.name)
    monkeypatch.setenv("AWS_ENDPOINT_URL", deployment.endpoint.url)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    roles = dict(zip(("operator", "acme", "bolt"), senders, strict=True))

    def become(who):
        credentials = roles[who].endpoint.credentials
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", credentials["AccessKeyId"])
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", credentials["SecretAccessKey"])
        monkeypatch.setenv("AWS_SESSION_TOKEN", credentials["SessionToken"])

    def desk(who, *arguments, status=0):
        become(who)
        command = (
            ("operator", *arguments) if who == "operator" else ("provider", *arguments, "--provider", who)
        )
        ran = run(*command)
        assert ran.status == status, ran.out + ran.err
        return json.loads(ran.out) if "--json" in arguments else ran.out + ran.err

    desk.become = become
    return desk


def test_a_providers_day_from_the_starter_file_to_the_results(deployment, desk):
    day, noon = date(2026, 7, 20), "2026-07-20T12:00:00"
    open_gate(deployment, day)
    sqs = deployment.endpoint.client("sqs")
    queue = sqs.create_queue(QueueName="acme-desk")["QueueUrl"]
    arn = sqs.get_queue_attributes(QueueUrl=queue, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
    from_sns = {"Effect": "Allow", "Principal": {"Service": "sns.amazonaws.com"}, "Action": "sqs:SendMessage"}
    policy = {"Version": "2012-10-17", "Statement": [from_sns | {"Resource": arn}]}
    sqs.set_queue_attributes(QueueUrl=queue, Attributes={"Policy": json.dumps(policy)})
    desk("acme", "subscribe", arn, "--only", "receipt", "--only", "results")
    desk("operator", "buy-orders", written("bids.csv", buys((60, 10, noon))), "--reason", "For £ and ☃")

    desk("acme", "starter", "ACME-2", day, "--out", "blank.csv")
    assert "row 2, column priceLimit" in desk("acme", "submit", "blank.csv", status=1)
    desk("acme", "starter", "ACME-2", day, "--price", "4", "--out", "two.csv")
    assert "48 rows: Sun 19 Jul 23:00-23:00 BST the next day" in desk("acme", "submit", "two.csv")
    desk("acme", "submit", written("one.csv", sells(("ACME-1", 5, 1, "PQR", noon))), "--local")
    desk("bolt", "submit", written("rival.csv", sells(("BOLT-1", 8, 6, "PQR", noon))))
    (gone,) = desk("acme", "withdraw", day, "--unit", "ACME-1", "--json")["replaced"]
    assert (gone["unit"], gone["file"]) == ("ACME-1", "one.csv")
    (standing,) = desk("acme", "orders", day, "--out", "standing.csv", "--json")
    assert [(lot["unit"], lot["rows"]) for lot in standing["lots"]] == [("ACME-2", 48)]
    assert {row["quantity"] for row in rows_of(Path("standing.csv").read_bytes())} == {"50"}
    assert "ACME-2  Quick Reserve  stands  two.csv" in desk("acme", "orders")
    assert "no results of yours" in desk("acme", "results", day, status=2)

    list(schedules.close_gate(deployment, day))
    (won,) = desk("acme", "results", day, "--out", "results", "--json")["accepted"]
    assert (won["unit"], won["quantity_mw"], won["price"]) == ("ACME-2", 50, "6.00")
    assert "13:00-13:30 BST" in desk("acme", "results", day)
    assert len(rows_of(Path("results/sell_orders.csv").read_bytes())) == 48
    messages = sqs.receive_message(QueueUrl=queue, MaxNumberOfMessages=10)["Messages"]
    pointers = [json.loads(json.loads(message["Body"])["Message"]) for message in messages]
    assert sorted(pointer["event"] for pointer in pointers) == ["receipt"] * 4 + ["results"]
    assert all(pointer["key"].startswith("providers/acme/") for pointer in pointers)
    assert desk("operator", "log", day, "--json")[0]["notice"]["reason"] == "For £ and ☃"


def test_an_operators_bad_day(deployment, senders, desk):
    operator, acme, bolt = senders
    day, noon = date(2026, 9, 10), "2026-09-10T12:00:00"
    auction = open_gate(deployment, day)
    why = ("--reason", "An outage")

    def state():
        (shown,) = desk("operator", "status", day, "--json")["auctions"]
        return shown["state"], shown["failure"]

    desk("operator", "links", written("links.csv", link(noon, "2026-09-10T13:00:00")), *why)
    desk("operator", "withdraw", "links", day, *why)
    desk("operator", "buy-orders", written("bids.csv", buys((5, 10, noon))), *why)
    send(acme, "orders.csv", sells(("ACME-1", 12, 4, "PQR", noon), ("ACME-2", 8, 1, "PQR", noon)))
    times = ("--closes", "2026-09-09 14:20", "--results", "2026-09-09 16:00")
    assert "Told: the operator, 2 providers, the public" in desk("operator", "move", day, *times, *why)

    deployment.clock.set(auction.closes + timedelta(seconds=5))
    list(schedules.follow(deployment, schedules.fire(deployment, schedules.CLOSING, auction.closes)))
    assert state() == ("open", None)
    list(schedules.close_gate(deployment, day))
    assert state() == ("results held", None)

    late = bolt.receipt(bolt.upload("late.csv", sells(("BOLT-1", 8, 6, "PQR", noon)).encode()))
    desk("operator", "orders", day, "--provider", "acme", "--out", "acme.csv")
    (order_id,) = (row["orderID"] for row in rows_of(Path("acme.csv").read_bytes()) if row["quantity"] == "8")
    runs = desk("operator", "admit", late.upload_id, *why, "--json")["runs"]
    runs += desk("operator", "cancel-orders", day, order_id, *why, "--json")["runs"]
    more = written("more.csv", buys((20, 10, noon)))
    assert "(paragraph 8.1)" in desk("operator", "buy-orders", more, *why, status=1)
    assert "has admitted it" in desk("operator", "buy-orders", more, "--after-close", *why)
    assert desk("operator", "orders", day, "--json")["buy_orders"][0]["quantity"] == "20"
    runs += desk("operator", "move", day, "--results", "now", *why, "--json")["runs"]
    list(schedules.follow_each(deployment, runs))

    formed = deployment.platform.contracts.formed(deployment.platform.auctions.on(day))
    assert [(each.unit, each.quantity_mw, each.price_pence) for each in formed] == [
        ("ACME-1", 12, 600),
        ("BOLT-1", 8, 600),
    ]
    assert "contracts have formed" in desk("operator", "cancel-auction", day, *why, status=2)
    revision = desk("operator", "revise", day, "--unit", "BOLT-1", "--postcode", "AB1", *why, "--json")
    list(schedules.follow_each(deployment, revision["runs"]))
    revised = operator.read_package("ReportBucket", storage_keys.report_folder(auction, 2))
    assert [row["postCode"] for row in rows_of(revised["results_by_unit.csv"])] == ["", "AB1"]
    assert "published, revision 2" in desk("operator", "status")
    for who in ("operator", "acme"):
        latest, earlier = desk(who, "notices", "--last", "1"), desk(who, "notices")
        assert why[1] in latest and earlier.endswith(latest) and earlier != latest
    assert [entry["notice"]["action"] for entry in desk("operator", "log", day, "--json")] == [
        *("linked_windows", "withdrawals", "buy_orders", "move", "admit", "cancel_orders"),
        *("change_buy_orders", "move", "revise"),
    ]


def test_the_register_is_previewed_loaded_and_listed(deployment, desk):
    open_gate(deployment, date(2026, 12, 20))
    file = written("register.csv", REGISTER + "cove,Cove Ltd,COVE-1,PQR,7,Gas\n")
    (capacity,) = desk("operator", "register", "preview", file, "--json")["capacities"]
    assert (capacity["unit"], capacity["before_mw"], capacity["after_mw"]) == ("COVE-1", None, 7)
    assert "COVE-1" not in desk("operator", "register", "list")
    assert "as revision 2" in desk("operator", "register", "load", file, "--reason", "A new provider")
    assert "COVE-1" in desk("operator", "register", "list", "--out", "next.csv")
    assert "COVE-1" not in desk("operator", "register", "list", "2026-12-01").partition("Still to come")[0]
    assert desk("operator", "register", "preview", "next.csv", "--json")["changes"] == []


@pytest.mark.skipif(shutil.which("aws") is None, reason="The AWS CLI is not installed")
def test_a_plain_aws_s3_cp_enters_and_withdraws(deployment, senders, desk):
    operator, acme, _ = senders
    auction = open_gate(deployment, date(2026, 5, 5))
    send(acme, "orders.csv", sells(("ACME-1", 12, 4, "PQR", "2026-05-05T12:00:00")))

    def copy(who, sender, folder, text, *options):
        desk.become(who)
        key = f"{sender.home}{folder}plain.csv"
        target = f"s3://{deployment.outputs['UploadBucket']}/{key}"
        subprocess.run(["aws", "s3", "cp", written("plain.csv", text), target, *options], check=True)
        (listed,) = deployment.platform.uploads.versions(key)
        return sender.receipt(listed.version)

    bids = buys((20, 10, "2026-05-05T12:00:00"))
    assert (
        copy("operator", operator, "buy_orders/", bids, "--metadata", "reason=As usual").status == "accepted"
    )
    assert (
        len(copy("acme", acme, "withdrawals/", "serviceDay,auctionUnit,serviceType\n2026-05-05,*,*").replaced)
        == 1
    )
    assert b"None." in acme.read("OutboxBucket", f"providers/acme/standing/{auction.name}/standing.txt")


def test_a_provider_sees_no_rival_no_bid_and_no_result_before_its_time(deployment, senders, shared_home):
    operator, acme, bolt = senders
    day, noon = date(2026, 4, 14), "2026-04-14T12:00:00"
    auction = open_gate(deployment, day)
    bids = send(operator, "buy_orders/secret.csv", buys((20, "876.54", noon)))
    send(bolt, "orders.csv", sells(("BOLT-1", 8, "543.21", "PQR", noon)))
    for name, unit in (("stolen.csv", "BOLT-1"), ("for/bolt/posing.csv", "BOLT-1")):
        receipt = acme.receipt(acme.upload(name, sells((unit, 1, "432.10", "PQR", noon)).encode()))
        assert [fault.paragraph for fault in receipt.faults] == ["9.1"]
    deployment.clock.set(auction.closes + timedelta(seconds=5))
    for function in ("CloseFunction", "ClearFunction", "AuditFunction"):
        invoke(deployment, function, day)
    assert deployment.platform.archive.find(storage_keys.auction_key(auction, "verdict.json"))

    topic = deployment.outputs["OperatorTopic"]
    queue = topic.replace(":sns:", ":sqs:")
    sns, s3 = acme.endpoint.client("sns"), acme.endpoint.client("s3")
    for attempt in (
        lambda: acme.read("UploadBucket", bids.key),
        lambda: acme.read("OutboxBucket", f"operator/standing/{auction.name}/buy_orders.csv"),
        lambda: acme.read("OutboxBucket", f"providers/bolt/standing/{auction.name}/standing.json"),
        lambda: acme.read("ArchiveBucket", storage_keys.auction_key(auction, "result.zip")),
        lambda: acme.ask(ShowStatus()),
        lambda: sns.publish(TopicArn=topic_arn(topic, "bolt"), Message="A forged receipt"),
        lambda: sns.subscribe(TopicArn=topic_arn(topic, "bolt"), Protocol="sqs", Endpoint=queue),
        lambda: sns.subscribe(TopicArn=topic, Protocol="sqs", Endpoint=queue),
    ):
        with pytest.raises(ClientError, match=r"AccessDenied|AuthorizationError"):
            attempt()

    readable = [
        acme.read(bucket, entry["Key"])
        for bucket, prefix in (
            ("OutboxBucket", "providers/acme/"),
            ("ReportBucket", f"gates/{auction.name}/"),
        )
        for entry in s3.list_objects_v2(Bucket=deployment.outputs[bucket], Prefix=prefix)["Contents"]
    ]
    assert "Contents" not in s3.list_objects_v2(
        Bucket=deployment.outputs["ReportBucket"], Prefix=storage_keys.report_folder(auction)
    )
    logs = deployment.endpoint.client("logs")
    logged = [
        event["message"].encode()
        for group in logs.describe_log_groups()["logGroups"]
        for page in logs.get_paginator("filter_log_events").paginate(logGroupName=group["logGroupName"])
        for event in page["events"]
    ]
    assert any(b"File decided" in line for line in logged)
    logged.append((shared_home / deployment.name / "emulator.log").read_bytes())
    assert not any(price in data for data in readable for price in (b"876.54", b"543.21"))
    assert not any(
        secret in line for line in logged for secret in (b"BOLT-1", b'secret.csv"', b'"876.54', b",876.54")
    )
