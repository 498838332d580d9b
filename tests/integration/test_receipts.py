"""A receipt says back what was understood, and what its sender should look at."""

from datetime import UTC, datetime, timedelta

import pytest

from reserve_auction.stages import storage_keys
from tests.integration.rig import CLOSES, HALF_PAST, NOON, buys, sells
from tests.unit.formats.saved_files import workbook

ACME = "providers/acme/orders.csv"
SUMMER = datetime(2026, 10, 19, 9, tzinfo=UTC)


def sent(rig, key, data, **options):
    """The receipt as JSON and as text."""
    upload = rig.put(key, data, **options)
    assert rig.deliver(upload) == []
    return rig.receipt(upload), rig.platform.outbox.read(
        storage_keys.receipt_stem(upload.version) + ".txt"
    ).decode()


def whole_day(first, spelling):
    starts = (datetime.fromisoformat(first) + timedelta(minutes=30 * n) for n in range(48))
    return sells(*(("ACME-1", 10, 4, "PQR", f"{start:{spelling}}") for start in starts))


def test_a_day_typed_in_summer_time_leaves_the_next_day_standing(rig):
    next_day = rig.send(ACME, whole_day("2026-10-21T22:00", "%Y-%m-%dT%H:%MZ"), SUMMER)
    assert (next_day["status"], next_day["warnings"]) == ("accepted", [])
    typed = whole_day("2026-10-20T23:00", "%d/%m/%Y %H:%M")
    receipt, text = sent(rig, ACME, typed)
    assert (receipt["status"], "London's clock" in text, "timeZone" in text) == ("refused", True, True)
    for data, stated in (("timeZone: London\n" + typed, {}), (typed, {"timezone": "london"})):
        receipt, text = sent(rig, ACME, data, stated=stated)
        assert [(part["service_day"], part["rows"]) for part in receipt["taken"]] == [("2026-10-21", 48)]
        assert (receipt["warnings"], "read as London's" in text) == ([], True)
    assert [lot["rows"] for lot in rig.standing(day="2026-10-22")["lots"]] == [48]


def test_the_receipt_gives_the_sheet_the_offers_and_each_loop_in_words(rig):
    text = sells(("ACME-1", 10, "4.10", "PQR", NOON), ("ACME-1", 12, "6.25", "PQR", HALF_PAST))
    header, *rows = (line.split(",") for line in text.splitlines())
    receipt, text = sent(rig, ACME, workbook([[*header, "loopedBasketID"], *([*row, "L"] for row in rows)]))
    (held,), (loop,) = receipt["holdings"], receipt["families"]
    assert (receipt["sheet"], held["quantities_mw"], held["prices"]) == ("Sheet", [10, 12], ["4.10", "6.25"])
    assert (loop["kind"], loop["label"], loop["count"]) == ("loop", "L", 2)
    words = " ".join(text.split())
    assert 'The sheet "Sheet" was read.' in words
    assert "ACME-1 PQR 2 10 to 12 4.10 to 6.25 12:00-13:00 GMT" in words
    assert 'Loop "L": 2 baskets of ACME-1 are accepted together or not at all' in words


@pytest.mark.parametrize(("mw", "status"), [(10, "accepted"), (51, "refused")])
def test_a_warning_reaches_the_receipt_whatever_the_verdict_and_no_log(rig, capsys, mw, status):
    data = sells(("ACME-1", mw, "432.10")).replace("\n", ",loopedBasketID\x1b[2J\n") + ",1"
    receipt, text = sent(rig, ACME, data)
    (warning,) = receipt["warnings"]
    assert (receipt["status"], warning["file"], warning["row"]) == (status, "orders.csv", 1)
    assert r"WARNING: orders.csv, row 1, column loopedBasketID\x1b[2J: " in text
    logged = "".join(capsys.readouterr())
    assert not any(word in logged for word in ("432.1", "loopedBasketID"))


def test_a_closed_gate_for_a_date_that_could_be_month_first_says_so(rig):
    _, text = sent(rig, ACME, sells(("ACME-1", 10, 4, "PQR", "11/01/2026 12:00")))
    assert "gate for 2026-01-11 closed" in text
    assert "If it is month first, and means 2026-11-01" in text


def test_a_zone_beside_the_file_that_is_not_known_is_refused(rig):
    receipt, text = sent(rig, ACME, sells(("ACME-1", 10, 4)), stated={"timezone": "Paris"})
    assert (receipt["status"], 'found "Paris", expected utc or london' in text) == ("refused", True)


def test_a_late_file_is_admitted_as_its_sender_said_to_read_it(rig):
    data = sells(("ACME-1", 10, 4, "PQR", "11/01/2026 12:00"))
    late, _ = sent(rig, ACME, data, at=CLOSES, stated={"date-order": "month-first"})
    assert late["status"] == "refused"
    assert rig.act("admit", upload_id=late["upload_id"])["faults"] == []
    assert rig.offers() == [("ACME-1", "PQR", 10, 400)]


def test_the_operators_prices_are_in_its_receipt_and_not_in_the_log_of_actions(rig):
    receipt, _ = sent(rig, "operator/buy_orders/bids.csv", buys((20, "432.10", NOON)))
    assert receipt["holdings"][0]["prices"] == ["432.10", "432.10"]
    assert "432.1" not in str(rig.log())
