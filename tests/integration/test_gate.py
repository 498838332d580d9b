"""The last second of the gate, disorderly events, and poisonous files."""

import os
import random
import signal
import sys
from datetime import timedelta

import pytest
from botocore.exceptions import ClientError

from reserve_auction.stages.intake import sandbox, validation
from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import CLOSES, SECOND, sells, withdrawal

ACME, BOLT = "providers/acme/orders.csv", "providers/bolt/orders.csv"
TEN_MW = sells(("ACME-1", 10, 4))
IN_THE_BOOK = [("ACME-1", "PQR", 10, 400)]


@pytest.mark.parametrize("event", ["comes late", "is a dead letter"])
def test_1359_59_counts_and_1400_00_does_not_wherever_the_event_is(rig, event):
    uploads = [rig.put(ACME, TEN_MW, CLOSES - SECOND), rig.put(ACME, sells(("ACME-1", 1, 1)), CLOSES)]
    rig.clock.time += timedelta(minutes=1)
    for upload in uploads:
        if event == "comes late":
            rig.deliver(upload)
        else:
            rig.sqs.send_message(QueueUrl=rig.dead_letter_url, MessageBody=upload.event)
    assert rig.offers() == IN_THE_BOOK
    assert [rig.receipt(upload)["status"] for upload in uploads] == ["accepted", "refused"]


def test_a_multipart_upload_that_ends_after_the_close_does_not_count(rig):
    upload = rig.put_multipart(ACME, TEN_MW, CLOSES - 60 * SECOND, CLOSES)
    rig.deliver(upload)
    assert rig.receipt(upload)["faults"][0]["paragraph"] == "9.8"
    assert rig.offers() == []


@pytest.mark.parametrize("seed", range(2))
def test_repeated_and_reordered_events_give_the_book_of_a_calm_day(rig, seed):
    uploads = [
        rig.put(ACME, sells(("ACME-1", 1, 1), ("ACME-1", 2, 1, "PBR"), ("ACME-2", 3, 1))),
        rig.put("providers/acme/withdrawals/x.csv", withdrawal("2026-11-01,*,Quick Reserve")),
        rig.put(ACME, sells(("ACME-1", 4, 1))),
        rig.put(ACME, TEN_MW),
        rig.put(ACME, sells(("ACME-1", 99, 1))),
    ]
    assert rig.deliver(*random.Random(seed).sample(uploads * 2, 10)) == []
    assert len(rig.contents("outbox", "providers/acme/receipts/")) == 2 * len(uploads)
    assert [lot["service"] for lot in rig.standing()["lots"]] == ["Balancing Reserve", "Quick Reserve"]
    assert rig.offers() == [("ACME-1", "PBR", 2, 100), *IN_THE_BOOK]


def test_of_two_files_decided_at_once_the_receipts_say_which_stands(rig, monkeypatch):
    earlier, later = rig.put(ACME, sells(("ACME-1", 1, 1))), rig.put("providers/acme/b.csv", TEN_MW)
    decide = rig.platform.log.decide

    def after_the_other(*arguments):
        monkeypatch.setattr(rig.platform.log, "decide", decide)
        rig.deliver(later)
        return decide(*arguments)

    monkeypatch.setattr(rig.platform.log, "decide", after_the_other)
    assert rig.deliver(earlier) == []
    assert [part["file"] for part in rig.receipt(earlier)["overtaken_by"]] == ["b.csv"]
    assert rig.offers() == IN_THE_BOOK


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    "poison",
    [
        spin,
        lambda: os.kill(os.getpid(), signal.SIGKILL),
        pytest.param(
            lambda: bytes(3 * 2**30), marks=pytest.mark.skipif(sys.platform != "linux", reason="Linux")
        ),
    ],
    ids=["time", "killed", "memory"],
)
def test_a_file_that_exhausts_its_reader_holds_up_no_other_and_not_the_close(rig, monkeypatch, poison):
    validate, tester = validation.validate_sell_orders, os.getpid()

    def poisoned(rows, *rest):
        assert os.getpid() != tester
        if rows[0].unit == "BOLT-1":
            poison()
        return validate(rows, *rest)

    monkeypatch.setattr(validation, "validate_sell_orders", poisoned)
    monkeypatch.setattr(sandbox, "MAX_CPU_SECONDS", 1)
    bad, good = rig.put(BOLT, sells(("BOLT-1", 5, 1)), CLOSES - 2 * SECOND), rig.put(ACME, TEN_MW)
    for upload in (bad, good):
        rig.sqs.send_message(QueueUrl=rig.dead_letter_url, MessageBody=upload.event)
    assert rig.offers() == IN_THE_BOOK
    assert "can be checked within" in rig.receipt(bad)["faults"][0]["expected"]


def test_a_failure_of_the_platforms_own_is_retried_and_never_blamed_on_the_file(rig, monkeypatch):
    upload = rig.put(ACME, TEN_MW)
    with monkeypatch.context() as patch:
        patch.setattr(rig.platform.log, "allocate_ids", lambda _: 1 / 0)
        assert rig.deliver(upload) == [0]
    assert rig.offers() == IN_THE_BOOK


def test_the_operator_can_refuse_a_file_that_s3_will_not_serve(rig, monkeypatch):
    read = rig.platform.uploads.read

    def grudging(version, most):
        if version.key == BOLT:
            raise ClientError({"Error": {"Code": "AccessDenied"}}, "GetObject")
        return read(version, most)

    monkeypatch.setattr(rig.platform.uploads, "read", grudging)
    bad, good = rig.put(BOLT, sells(("BOLT-1", 5, 1))), rig.put(ACME, TEN_MW)
    assert rig.deliver(bad, good) == [0]
    with pytest.raises(StageError, match=bad.version.upload_id):
        rig.close()
    rig.act("refuse", upload_id=bad.version.upload_id)
    assert rig.receipt(bad)["status"] == "refused"
    assert rig.offers() == IN_THE_BOOK
