"""Receipts, withdrawals, standing orders, agents, messages, and the register of each day."""

import json
from datetime import date, timedelta

import pytest

from reserve_auction.aws.topics import topic_arn
from reserve_auction.formats.records.standing_orders import StandingOrders
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import void_orders
from tests.integration.rig import (
    CLOSES,
    HALF_PAST,
    NOON,
    OPENS,
    REGISTER,
    WITH_AN_AGENT,
    buys,
    link,
    rows_of,
    sells,
    withdrawal,
)

ACME = "providers/acme/orders.csv"
WITHDRAWAL = "providers/acme/withdrawals/out.csv"
REGISTER_KEY = "operator/register/register.csv"
NEXT_NOON = "2026-11-02T12:00:00"
THREE_LOTS = sells(("ACME-1", 1, 1), ("ACME-1", 2, 1, "PBR"), ("ACME-2", 3, 1))


def lots(rig, *where):
    return [(lot["unit"], lot["service"], lot["void"]) for lot in rig.standing(*where)["lots"]]


def warnings(rig, home="providers/acme"):
    stored = rig.contents("outbox", f"{home}/notices/eac/")
    notices = [json.loads(data) for key, data in stored.items() if key.endswith(".json")]
    return [(notice["final"], part["orders"]) for notice in notices for part in notice["voided"]]


def test_a_receipt_gives_the_windows_in_london_time_and_what_was_replaced(rig):
    rig.send("providers/acme/draft.csv", sells(("ACME-1", 9, 1, "PQR", "2026-10-25T09:00"), ("ACME-1", 9, 1)))
    starts = ("2026-10-25T00:30", "2026-10-25T01:00", "2026-10-25T12:00")
    upload = rig.put(ACME, sells(*(("ACME-1", 1, 1, "PQR", start) for start in starts)))
    rig.deliver(upload)
    receipt = rig.receipt(upload)
    assert receipt["taken"][0]["windows"] == [
        {"start": "2026-10-25T01:30:00+01:00", "end": "2026-10-25T01:30:00Z"},
        {"start": "2026-10-25T12:00:00Z", "end": "2026-10-25T12:30:00Z"},
    ]
    assert [(part["service_day"], part["file"]) for part in receipt["replaced"]] == [
        ("2026-10-25", "draft.csv")
    ]
    text = rig.platform.outbox.read(storage_keys.receipt_stem(upload.version) + ".txt").decode()
    assert "3 rows: Sun 25 Oct 01:30 BST-01:30 GMT, Sun 25 Oct 12:00-12:30 GMT" in text
    assert "2026-10-25, ACME-1, Quick Reserve: 1 row from draft.csv" in text


@pytest.mark.parametrize(
    ("row", "left"),
    [
        ("2026-11-01,ACME-1,quick reserve", [("ACME-1", "PBR", 2, 100), ("ACME-2", "PQR", 3, 100)]),
        ("01/11/2026,ACME-1,*", [("ACME-2", "PQR", 3, 100)]),
        ("2026-11-01,*,Quick Reserve", [("ACME-1", "PBR", 2, 100)]),
    ],
)
def test_a_withdrawal_takes_only_what_it_names_and_only_its_senders(rig, row, left):
    rig.send(ACME, THREE_LOTS)
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 4, 1)))
    assert len(rig.send(WITHDRAWAL, withdrawal(row))["replaced"]) == 3 - len(left)
    orders = StandingOrders.model_validate(rig.standing())
    folder = "providers/acme/standing/eac/2026-11-01/"
    files = {lot.rows_file: rig.platform.outbox.read(folder + lot.rows_file) for lot in orders.lots}
    assert [int(row["quantity"]) for row in rows_of(orders.to_csv(files))] == [mw for _, _, mw, _ in left]
    assert rig.offers() == [*left, ("BOLT-1", "PQR", 4, 100)]


def test_a_withdrawal_that_is_unclear_or_late_changes_nothing(rig):
    rig.send(ACME, sells(("ACME-1", 1, 1)))
    rows = (
        "2026-11-01,,*",
        "2026-11-01,BOLT-1,*",
        "2026-11-01,*,PQR",
        "2026-10-31 23:00,*,*",
        "2026-11-01,*,*",
    )
    faults = rig.send(WITHDRAWAL, withdrawal(*rows))["faults"]
    assert [fault["column"] for fault in faults] == [
        "auctionUnit",
        "auctionUnit",
        "serviceType",
        "serviceDay",
    ]
    assert rig.send(WITHDRAWAL, withdrawal(rows[-1]), CLOSES)["faults"][0]["paragraph"] == "9.12"
    assert rig.offers() == [("ACME-1", "PQR", 1, 100)]


def test_the_operator_withdraws_links_and_buy_orders(rig):
    rig.send("operator/buy_orders/bids.csv", buys((20, 10, NOON), (20, 10, HALF_PAST)))
    rig.send(ACME, sells(("ACME-1", 10, 4)))
    rig.send("operator/linked_windows/links.csv", link())
    assert warnings(rig) == [(False, "the Quick Reserve orders of ACME-1")]
    for what in ("linked_windows", "buy orders"):
        (gone,) = rig.send("operator/withdrawals/x.csv", f"serviceDay,withdraw\n2026-11-01,{what}")[
            "replaced"
        ]
        assert gone["kind"] == what.replace(" ", "_")
    assert lots(rig) == [("ACME-1", "Quick Reserve", False)]
    assert [notice["action"] for notice in rig.notices("providers/bolt")] == ["linked_windows", "withdrawals"]
    notices = rig.contents("reports", "gates/eac/2026-11-01/linked_windows/")
    assert rows_of(notices[max(notices)]) == []
    report = rig.finish()
    assert (rows_of(report["buy_orders.csv"]), len(rows_of(report["sell_orders.csv"]))) == ([], 1)


def test_a_change_to_the_register_warns_at_once_and_only_those_whom_it_affects(rig):
    rig.send(ACME, THREE_LOTS)
    rivals = rig.contents("outbox", "providers/bolt/")
    rig.send(REGISTER_KEY, REGISTER.replace("ACME-2,PQR,50", "ACME-2,PQR,2"))
    assert warnings(rig) == [(False, "the Quick Reserve orders of ACME-2")]
    assert [void for *_, void in lots(rig)] == [False, False, True]
    assert rig.contents("outbox", "providers/bolt/") == rivals


def test_orders_that_are_decided_after_a_later_register_are_warned_of_too(rig):
    orders = rig.put(ACME, sells(("ACME-2", 3, 1)))
    rig.send(REGISTER_KEY, REGISTER.replace("ACME-2,PQR,50", "ACME-2,PQR,2"))
    rig.deliver(orders)
    assert rig.receipt(orders)["status"] == "accepted"
    assert warnings(rig) == [(False, "the Quick Reserve orders of ACME-2")]


def test_a_finding_that_a_later_register_overtakes_is_put_right(rig, monkeypatch):
    rig.send(ACME, sells(("ACME-2", 3, 1)))
    warn = void_orders.send_void_notice

    def overtaken(*arguments):
        rig.send(REGISTER_KEY, REGISTER)
        warn(*arguments)

    monkeypatch.setattr(void_orders, "send_void_notice", overtaken)
    rig.send(REGISTER_KEY, REGISTER.replace("ACME-2,PQR,50", "ACME-2,PQR,2"))
    assert lots(rig) == [("ACME-2", "Quick Reserve", False)]


def test_each_day_of_a_file_is_judged_by_its_own_register(rig):
    """Received on 25 October, the asset waits seven days: for the auction of 1 November, for the 2nd."""
    header = "providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity,assetID,gspGroup"
    header += ",capabilities,networkManagement"
    header += ",noticeMinutes,rampMWPerMinute,minimumActivationMinutes,recoveryMinutes"
    text = f"{header},soonerFrom,soonerReason\nacme,Acme Ltd,ACME-1,PQR,MW,A1,_A,telephony obp,no,0,100,1,1,"
    assert rig.send(REGISTER_KEY, text.replace("MW,A1", "10,A1") + "2026-10-20,A pilot")["faults"] == []
    assert (
        rig.send(REGISTER_KEY, text.replace("MW,A1", "20,A1") + ",", OPENS + timedelta(days=8))["faults"]
        == []
    )
    faults = rig.send(ACME, sells(("ACME-1", 20, 1), ("ACME-1", 20, 1, "PQR", NEXT_NOON)))["faults"]
    assert [(fault["row"], fault["paragraph"]) for fault in faults] == [(2, "9.7")]
    rig.send(ACME, sells(("ACME-1", 10, 1), ("ACME-1", 20, 1, "PQR", NEXT_NOON)))
    assert len(lots(rig, "providers/acme", date(2026, 11, 2))) == 1
    assert rig.offers() == [("ACME-1", "PQR", 10, 100)]


def test_a_register_reaches_an_auction_whose_close_has_moved_later(rig):
    rig.send(ACME, sells(("ACME-1", 10, 4)))
    rig.act("move", closes=CLOSES + timedelta(hours=1))
    rig.send(REGISTER_KEY, REGISTER.replace("50", "1"), CLOSES + timedelta(minutes=5))
    rig.clock.time += timedelta(hours=1)
    assert rig.offers() == []


def test_an_agent_acts_for_its_provider_and_for_no_other(rig):
    rig.send(ACME, sells(("ACME-2", 8, 5)))
    assert rig.send(REGISTER_KEY, WITH_AN_AGENT)["faults"] == []
    assert lots(rig, "providers/desk/for/acme") == [("ACME-2", "Quick Reserve", False)]
    assert rig.send("providers/desk/for/acme/orders.csv", sells(("ACME-1", 12, 4)))["agent_id"] == "desk"
    assert len(rig.contents("outbox", "providers/acme/receipts/")) == 4

    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 9)))
    rivals = rig.contents("outbox", "providers/bolt/")
    for name, text in (
        ("x.csv", sells(("BOLT-1", 99, 1))),
        ("withdrawals/x.csv", withdrawal("2026-11-01,*,*")),
    ):
        (fault,) = rig.send(f"providers/desk/for/bolt/{name}", text)["faults"]
        assert "an agent of a provider" in fault["expected"]
    assert rig.contents("outbox", "providers/bolt/") == rivals

    assert len(rows_of(rig.finish()["sell_orders.csv"])) == 3
    results = rig.platform.outbox.read("providers/desk/for/acme/results/eac/2026-11-01/results_by_unit.csv")
    assert [row["auctionUnit"] for row in rows_of(results)] == ["ACME-1", "ACME-2"]


def test_a_topic_tells_only_of_its_own_providers_receipts_and_results(rig):
    queue = rig.sqs.create_queue(QueueName="acme")["QueueUrl"]
    arn = rig.sqs.get_queue_attributes(QueueUrl=queue, AttributeNames=["QueueArn"])["Attributes"]["QueueArn"]
    rig.sns.subscribe(
        TopicArn=topic_arn(rig.settings["OPERATOR_TOPIC"], "acme"), Protocol="sqs", Endpoint=arn
    )
    rig.send(ACME, sells(("ACME-1", 12, 4)))
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    rig.finish()
    rig.finish()
    bodies = [
        each["Body"] for each in rig.sqs.receive_message(QueueUrl=queue, MaxNumberOfMessages=10)["Messages"]
    ]
    pointers = [json.loads(json.loads(body)["Message"]) for body in bodies]
    assert [pointer["event"] for pointer in pointers] == ["receipt", "results"]
    assert all(pointer["key"] in rig.contents("outbox", "providers/acme/") for pointer in pointers)
    assert "ACME-1" not in "".join(bodies)
