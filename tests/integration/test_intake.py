import json
from datetime import timedelta

import pytest

from reserve_auction.stages import storage_keys
from reserve_auction.stages.intake import decisions, validation
from tests.integration.rig import (
    CLOSES,
    HALF_PAST,
    NOON,
    OPENS,
    REGISTER,
    SECOND,
    buys,
    link,
    rows_of,
    sample_event,
    sells,
)

ACME = "providers/acme/orders.csv"
MILLISECOND = timedelta(milliseconds=1)
NEXT_DAY = "2026-11-02T12:00:00"


def places_of(receipt):
    return [(fault["row"], fault["paragraph"]) for fault in receipt["faults"]]


@pytest.mark.parametrize(
    ("at", "status"),
    [
        (OPENS - MILLISECOND, "refused"),
        (OPENS, "accepted"),
        (CLOSES - MILLISECOND, "accepted"),
        (CLOSES, "refused"),
    ],
)
def test_the_gate_includes_its_opening_and_not_its_closing(rig, at, status):
    receipt = rig.send(ACME, sells(("ACME-1", 10, 4)), at)
    assert receipt["status"] == status
    assert places_of(receipt) == ([] if status == "accepted" else [(2, "9.8")])


def test_the_receipt_maps_labels_to_the_ids_that_are_published(rig):
    acme = rig.send(ACME, sells(("ACME-1", 10, 4), ("ACME-2", 7, 5)))
    bolt = rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 3, 6)))
    published = {row["auctionUnit"]: row for row in rows_of(rig.finish()["sell_orders.csv"])}
    for receipt, units in ((acme, ["ACME-1", "ACME-2"]), (bolt, ["BOLT-1"])):
        ids = {(entry["column"], entry["row"]): entry for entry in receipt["ids"]}
        for row, unit in enumerate(units, 2):
            assert ids["basketID", row]["label"] == f"b{row - 1}"
            assert str(ids["basketID", row]["id"]) == published[unit]["basketID"]
            assert str(ids["orderID", row]["id"]) == published[unit]["orderID"]
    assert len({row["basketID"] for row in published.values()}) == 3


def test_the_name_and_entry_time_come_from_the_platform_and_not_the_file(rig):
    text = sells(("ACME-1", 10, 4)).replace("\n", ",orderEntryTime\n") + ",2020-01-01T00:00:00"
    rig.send(ACME, text, CLOSES - 60 * SECOND)
    (row,) = rows_of(rig.finish()["sell_orders.csv"])
    assert (row["registeredAuctionParticipant"], row["orderEntryTime"]) == ("Acme Ltd", "2026-10-31T13:59:00")


def test_a_refusal_lists_every_fault_and_leaves_earlier_orders_standing(rig):
    rig.send(ACME, sells(("ACME-1", 10, 4)))
    upload = rig.put(
        ACME, sells(("ACME-1", 20, 3), ("ACME-2", 4.5, 3), ("BOLT-1", 5, 3), ("ACME-2", 51, 1000))
    )
    rig.deliver(upload)
    assert sorted(places_of(rig.receipt(upload))) == [(3, "9.3.3"), (4, "9.1"), (5, "9.2.7"), (5, "9.7")]
    text = rig.platform.outbox.read(storage_keys.receipt_stem(upload.version) + ".txt").decode()
    assert text.startswith("REFUSED: orders.csv")
    assert 'row 3, column quantity: found "4.5"' in text
    assert rig.offers() == [("ACME-1", "PQR", 10, 400)]


def test_a_file_replaces_only_the_units_days_and_services_that_it_names(rig):
    rig.clock.time = OPENS + timedelta(days=2)
    rig.send(ACME, sells(("ACME-1", 1, 1), ("ACME-1", 2, 1, "PQR", HALF_PAST), ("ACME-1", 3, 1, "PBR")))
    rig.send("providers/acme/b.csv", sells(("ACME-2", 4, 1), ("ACME-2", 9, 1, "PQR", NEXT_DAY)))
    rig.send("providers/acme/c.csv", sells(("ACME-1", 5, 2), ("ACME-2", 6, 1, "PQR", NEXT_DAY)))
    assert rig.offers() == [("ACME-1", "PBR", 3, 100), ("ACME-1", "PQR", 5, 200), ("ACME-2", "PQR", 4, 100)]


def test_a_file_with_one_day_shut_is_refused_whole(rig):
    receipt = rig.send(ACME, sells(("ACME-1", 10, 4), ("ACME-1", 10, 4, "PQR", NEXT_DAY)))
    assert places_of(receipt) == [(3, "9.8")]
    assert rig.offers() == []


@pytest.mark.parametrize("gap", [SECOND, timedelta(0)])
def test_the_file_received_last_wins_whatever_the_order_of_events(rig, gap):
    uploads = [rig.put(ACME, sells(("ACME-1", mw, 4)), OPENS + mw * gap) for mw in range(1, 6)]
    assert rig.deliver(*reversed(uploads)) == []
    assert rig.offers() == [("ACME-1", "PQR", 5, 400)]


def test_orders_wait_for_an_earlier_register_whose_event_is_slow(bare):
    register = bare.put("operator/register/register.csv", REGISTER, OPENS)
    orders = bare.put(ACME, sells(("ACME-1", 10, 4)))
    assert bare.deliver(orders) == [0]
    assert bare.receipt(orders) is None
    assert bare.deliver(register, orders) == []
    assert bare.receipt(orders)["status"] == "accepted"


def test_orders_are_judged_by_the_register_of_their_time_of_receipt(rig):
    orders = rig.put(ACME, sells(("ACME-1", 60, 4)))
    rig.send("operator/register/register.csv", REGISTER.replace("50", "70"))
    rig.deliver(orders)
    assert places_of(rig.receipt(orders)) == [(2, "9.7")]


def test_two_attempts_at_once_give_one_receipt_whose_ids_are_the_ones_in_the_book(rig, monkeypatch):
    upload = rig.put(ACME, sells(("ACME-1", 10, 4)))
    decide = rig.platform.log.decide

    def after_a_rival(*arguments):
        monkeypatch.setattr(rig.platform.log, "decide", decide)
        rig.deliver(upload)
        return decide(*arguments)

    monkeypatch.setattr(rig.platform.log, "decide", after_a_rival)
    assert rig.deliver(upload) == []
    assert len(rig.contents("outbox", "providers/acme/receipts/")) == 2
    (row,) = rows_of(rig.finish()["sell_orders.csv"])
    assert {entry["id"] for entry in rig.receipt(upload)["ids"] if entry["column"] == "orderID"} == {
        int(row["orderID"])
    }


def test_a_bad_message_fails_alone(rig):
    upload = rig.put(ACME, sells(("ACME-1", 10, 4)))
    assert rig.deliver("not json", upload) == [0]
    assert rig.receipt(upload)["status"] == "accepted"


def test_the_sample_events_are_understood(rig):
    assert rig.invoke("intake", sample_event("upload_test_message")) == {"batchItemFailures": []}
    assert rig.contents("outbox", "providers/acme/receipts/") == {}

    event = sample_event("upload")
    upload = rig.put("providers/acme/sunday bids (final).csv", sells(("ACME-1", 10, 4)))
    (record,) = event["Records"]
    record["body"] = record["body"].replace("sample-version", upload.version.version_id)
    assert rig.invoke("intake", event) == {"batchItemFailures": []}
    receipt = rig.receipt(upload)
    assert (receipt["file"], receipt["received_at"]) == (
        "sunday bids (final).csv",
        "2026-10-31T13:59:59.500000Z",
    )


@pytest.mark.parametrize("name", ["a+b %41.csv", "../bolt/x.csv", "..", "£\x1b[2J.csv", "é" * 450])
def test_any_name_gets_a_receipt_under_the_senders_own_prefix(rig, name):
    before = rig.contents("outbox")
    assert rig.send(f"providers/acme/{name}", sells(("ACME-1", 10, 4)))["file"] == name
    written = {key: data for key, data in rig.contents("outbox").items() if key not in before}
    assert not any(b"\x1b" in data for data in written.values())
    written = {
        key: data for key, data in written.items() if not key.startswith("providers/acme/standing/eac/")
    }
    assert len(written) == 2
    for key in written:
        assert key.split("/")[:3] == ["providers", "acme", "receipts"]
        assert len(key.split("/")) == 5 and ".." not in key.split("/") and len(key.encode()) <= 1024


@pytest.mark.parametrize(
    ("key", "content", "expected"),
    [
        ("providers/nobody/x.csv", sells(("ACME-1", 10, 4)), "a registered provider"),
        ("operator/sell_orders/x.csv", sells(("ACME-1", 10, 4)), "a key under providers/<id>/"),
        ("stray.csv", "", "a key under providers/<id>/"),
        ("providers/acme/register/x.csv", REGISTER, "a column named basketID"),
        (ACME, b"", "the file is empty"),
        (ACME, b"\x1f\x8b\x08 cut short", "gzip"),
        (ACME, sells(), "at least one row"),
        (ACME, json.dumps([dict.fromkeys(sells().split(","), "\ud800")]), "printable characters"),
        pytest.param(ACME, sells() + "\nx" * 262_200, "262,144 rows", id="too many rows"),
    ],
)
def test_a_file_that_cannot_be_used_gets_a_receipt_that_says_why(rig, key, content, expected):
    receipt = rig.send(key, content)
    assert receipt["status"] == "refused"
    assert any(expected in fault["expected"] for fault in receipt["faults"])


def test_a_file_past_the_size_limit_is_refused(rig, monkeypatch):
    monkeypatch.setattr(decisions, "MAX_BYTES", 50)
    (fault,) = rig.send(ACME, sells(("ACME-1", 10, 4)))["faults"]
    assert "at most 50 bytes" in fault["expected"]


def test_buy_orders_for_too_many_days_are_refused_before_the_transaction_would_fail(rig):
    starts = [f"2026-{month}-{day:02}T12:00:00" for month in (11, 12) for day in range(1, 29)]
    receipt = rig.send("operator/buy_orders/bids.csv", buys(*((5, 10, start) for start in starts)))
    assert "at most 31 service days" in receipt["faults"][0]["expected"]


def test_a_file_is_kept_as_it_was_sent(rig):
    upload = rig.put(ACME, b"\xff not a table")
    rig.deliver(upload)
    assert rig.platform.archive.read(storage_keys.original_key(upload.version)) == b"\xff not a table"


def test_a_file_that_breaks_the_reader_is_refused_and_none_of_it_is_logged(rig, monkeypatch, caplog, capsys):
    def broken(rows, *_):
        raise KeyError(rows[0].unit)

    monkeypatch.setattr(validation, "validate_sell_orders", broken)
    assert "tell the operator" in rig.send(ACME, sells(("ACME-1", 10, 4)))["faults"][0]["expected"]
    logged = json.dumps([vars(record) for record in caplog.records], default=str) + capsys.readouterr().out
    assert "Unexpected KeyError" in logged
    assert "ACME-1" not in logged


def test_a_linking_notice_that_would_void_the_operators_bids_is_refused(rig):
    assert places_of(rig.send("operator/linked_windows/links.csv", link())) == [(2, "8.2.4")]
    rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON), (20, 9, HALF_PAST)))
    assert rig.send("operator/linked_windows/links.csv", link())["status"] == "accepted"
    assert places_of(rig.send(ACME, sells(("ACME-1", 10, 4)))) == [(2, "9.6")]
    assert places_of(rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON)))) == [(2, "8.2.4")]
