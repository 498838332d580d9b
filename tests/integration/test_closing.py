import json
from datetime import timedelta

import pytest

from reserve_auction.aws.auctions import Milestone
from reserve_auction.stages.intake import consumer
from reserve_auction.stages.intake.bucket_scan import MAX_EVENT_WAIT
from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import (
    CLOSES,
    HALF_PAST,
    NOON,
    REGISTER,
    SECOND,
    buys,
    emitted_metrics,
    link,
    rows_of,
    sells,
)

ACME = "providers/acme/orders.csv"
TEN_MW = sells(("ACME-1", 10, 4))
IN_THE_BOOK = [("ACME-1", "PQR", 10, 400)]


def test_the_close_waits_for_an_event_in_flight(rig):
    upload = rig.put(ACME, TEN_MW, CLOSES - SECOND)
    assert not rig.close()
    rig.deliver(upload)
    assert rig.offers() == IN_THE_BOOK


def test_every_version_of_a_key_is_answered_even_if_no_event_ever_comes(rig):
    uploads = [
        rig.put(ACME, text, CLOSES - ago * SECOND)
        for text, ago in ((sells(("ACME-2", 3, 1)), 9), (TEN_MW, 1))
    ]
    rig.s3.put_object(Bucket="uploads", Key="providers/acme/folder/", Body=b"")
    assert not rig.close()
    rig.clock.time += MAX_EVENT_WAIT
    assert rig.offers() == [*IN_THE_BOOK, ("ACME-2", "PQR", 3, 100)]
    assert len(rig.contents("outbox", "providers/acme/receipts/")) == 4
    assert rig.deliver(*uploads) == []
    assert [rig.receipt(upload)["status"] for upload in uploads] == ["accepted", "accepted"]


@pytest.mark.parametrize(("ended", "offers"), [(CLOSES - SECOND, IN_THE_BOOK), (CLOSES + SECOND, [])])
def test_a_dead_letter_still_tells_when_a_multipart_upload_ended(rig, ended, offers):
    upload = rig.put_multipart(ACME, TEN_MW, CLOSES - 60 * SECOND, ended)
    for body in ("junk", upload.event):
        rig.sqs.send_message(QueueUrl=rig.dead_letter_url, MessageBody=body)
    assert rig.offers() == offers
    assert rig.receipt(upload)["status"] == ("accepted" if offers else "refused")


def test_a_multipart_upload_is_never_judged_by_its_beginning(rig):
    upload = rig.put_multipart(ACME, TEN_MW, CLOSES - 60 * SECOND, CLOSES + SECOND)
    assert not rig.close()
    rig.clock.time += MAX_EVENT_WAIT
    assert rig.offers() == []
    assert "when this multipart upload ended" in rig.receipt(upload)["faults"][0]["expected"]


def test_an_upload_that_appears_after_the_first_look_cannot_hold_up_the_close(rig):
    timely = rig.put(ACME, TEN_MW, CLOSES - SECOND)
    assert not rig.close()
    rig.put_multipart(
        "providers/bolt/slow.csv", sells(("BOLT-1", 5, 1)), CLOSES - SECOND, CLOSES + 9 * SECOND
    )
    rig.deliver(timely)
    assert rig.offers() == IN_THE_BOOK


def test_the_close_sends_a_receipt_that_intake_decided_but_failed_to_send(rig, monkeypatch):
    upload = rig.put(ACME, TEN_MW)
    with monkeypatch.context() as patch:
        patch.setattr(rig.platform.outbox, "put_once", lambda *_: 1 / 0)
        assert rig.deliver(upload) == [0]
    assert rig.offers() == IN_THE_BOOK
    assert rig.receipt(upload)["status"] == "accepted"


def test_a_receipt_that_the_close_cannot_send_holds_up_nothing_and_goes_with_a_rerun(
    rig, monkeypatch, capsys
):
    upload = rig.put(ACME, TEN_MW)
    rig.note_arrival(upload)
    with monkeypatch.context() as patch:
        patch.setattr(rig.platform.outbox, "put_once", lambda *_: 1 / 0)
        assert rig.offers() == IN_THE_BOOK
    assert (emitted_metrics(capsys.readouterr().out)["ReceiptsNotSent"], rig.receipt(upload)) == ([1], None)
    rig.invoke("clear")
    assert rig.close()
    assert rig.receipt(upload)["status"] == "accepted"


def test_a_file_is_never_accepted_into_a_frozen_book(rig, monkeypatch):
    upload = rig.put(ACME, TEN_MW, CLOSES - SECOND)
    decide = rig.platform.log.decide

    def after_the_freeze(*arguments):
        rig.platform.auctions.reach(rig.auction, Milestone.FROZEN, CLOSES)
        return decide(*arguments)

    monkeypatch.setattr(rig.platform.log, "decide", after_the_freeze)
    rig.deliver(upload)
    assert "frozen" in rig.receipt(upload)["faults"][0]["expected"]
    assert rig.offers() == []


def test_the_close_will_not_run_early(rig):
    rig.clock.time = CLOSES - timedelta(hours=1)
    with pytest.raises(StageError, match="does not close until 2026-10-31 14:00:00 GMT"):
        rig.invoke("close")
    rig.clock.time = CLOSES - SECOND
    assert not rig.invoke("close")["frozen"]
    assert rig.send(ACME, TEN_MW, CLOSES - SECOND)["status"] == "accepted"


def notice(rig, home):
    stored = rig.contents("outbox", f"{home}/notices/")
    voided = json.loads(stored[f"{home}/notices/eac/2026-11-01/void.json"])["voided"]
    assert stored[f"{home}/notices/eac/2026-11-01/void.txt"].startswith(b"VOID")
    return [(part["orders"], {fault["paragraph"] for fault in part["faults"]}) for part in voided]


@pytest.mark.parametrize(
    ("old", "new", "paragraph"),
    [("ACME-2,PQR,50", "ACME-2,PQR,9", "9.7"), ("acme,Acme Ltd,ACME-2", "bolt,Bolt plc,ACME-2", "9.1")],
)
def test_orders_that_the_final_register_voids_are_left_out_with_a_notice(rig, old, new, paragraph):
    rig.send(ACME, sells(("ACME-2", 1, 1)))
    rig.send(ACME, sells(("ACME-1", 10, 4), ("ACME-2", 10, 4)))
    rig.send("operator/register/register.csv", REGISTER.replace(old, new))
    assert rig.offers() == IN_THE_BOOK
    assert notice(rig, "providers/acme") == [("the Quick Reserve orders of ACME-2", {paragraph})]
    assert rig.contents("outbox", "providers/bolt/notices/eac/") == {}


def test_a_register_received_at_the_close_is_too_late_to_void_anything(rig):
    rig.send(ACME, TEN_MW)
    rig.send("operator/register/register.csv", REGISTER.replace("50", "1"), CLOSES)
    assert rig.offers() == IN_THE_BOOK


def test_orders_that_a_later_link_voids_are_left_out_with_a_notice(rig):
    rig.send(ACME, sells(("ACME-1", 10, 4), ("ACME-1", 3, 4, "PBR")))
    rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON), (20, 10, HALF_PAST)))
    rig.send("operator/linked_windows/links.csv", link())
    assert rig.offers() == [("ACME-1", "PBR", 3, 400)]
    assert notice(rig, "providers/acme") == [("the Quick Reserve orders of ACME-1", {"9.6"})]


def test_bids_that_the_final_links_void_are_left_out_with_a_notice(rig, monkeypatch):
    rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON), (20, 10, HALF_PAST)))
    links = rig.put("operator/linked_windows/links.csv", link())
    with monkeypatch.context() as patch:
        patch.setattr(consumer, "uploads_without_receipt", lambda *_, **__: [])
        rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON)))
    rig.deliver(links)
    assert rows_of(rig.finish()["buy_orders.csv"]) == []
    assert notice(rig, "operator") == [("the PQR buy orders", {"8.2.4"})]
