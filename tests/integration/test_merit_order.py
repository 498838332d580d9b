"""The stages under br-2022. Paragraph numbers are those of the BR Procurement Rules."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from reserve_auction.stages.platform import build_platform
from tests.integration.rig import HALF_PAST, NOON, SECOND, rows_of

OPENS = datetime(2026, 10, 24, 23, tzinfo=UTC)  # 00:00 BST on the 25th
CLOSES = datetime(2026, 10, 31, 8, 30, tzinfo=UTC)
REGISTER = """\
providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity,technologyType,bmUnit
acme,Acme Ltd,ACME-1,PBR,100,Batteries,T_ACME-1
bolt,Bolt plc,BOLT-1,PBR,100,Gas,T_BOLT-1
"""
REQUIREMENT = "gates/br-2022/2026-11-01/requirement.csv"


def bids(mw):
    header = "auctionProduct,quantity,price,deliveryStart,paradoxicallyAcceptanceAllowed"
    return f"{header}\nPBR,{mw},17.31,{NOON},false\nPBR,60,17.31,{HALF_PAST},false"


def offers(unit, mw, price, link=""):
    header = "auctionUnit,basketID,orderType,quantity,priceLimit,auctionProduct,deliveryStart,loopedBasketID"
    rows = (f"{unit},{start},PARENT,{mw},{price},PBR,{start},{link}" for start in (NOON, HALF_PAST))
    return "\n".join([header, *rows])


@pytest.fixture
def br(bare):
    platform = build_platform(bare.cloud.clients, bare.settings | {"RULEBOOK": "br-2022"})
    bare.platform = replace(platform, clock=bare.clock, began=bare.platform.began)
    assert bare.send("operator/register/register.csv", REGISTER)["status"] == "accepted"
    assert bare.send("operator/buy_orders/bids.csv", bids(120))["status"] == "accepted"
    return bare


def cited(receipt):
    return [fault["paragraph"] for fault in receipt["faults"]]


def wanted_mw(rig):
    return [
        int(row["quantity"])
        for row in rows_of(rig.platform.reports.read(REQUIREMENT))
        if row["quantity"] != "0"
    ]


def test_the_gate_keeps_its_own_times_and_receipts_cite_its_own_rules(br):
    def sent(at, mw=100):
        return br.send("providers/acme/orders.csv", offers("ACME-1", mw, 2), at)

    assert cited(sent(OPENS - SECOND)) == ["BR Procurement Rules 7.2"]
    assert sent(OPENS)["status"] == "accepted"
    assert set(cited(sent(OPENS + SECOND, 101))) == {"BR Procurement Rules 7.4.5.2"}
    assert sent(CLOSES - SECOND)["status"] == "accepted"
    assert cited(sent(CLOSES)) == ["BR Procurement Rules 7.2"]


def test_the_requirement_shows_at_the_close_and_its_limits_only_in_the_report(br):
    def shown():
        return b"".join([*br.contents("reports").values(), *br.contents("outbox", "providers/").values()])

    br.send("providers/acme/orders.csv", offers("ACME-1", 100, 2, "x"), OPENS)
    br.send("providers/bolt/orders.csv", offers("BOLT-1", 60, 3))
    br.invoke("open_gate")
    assert br.platform.reports.find(REQUIREMENT) is None
    br.clock.time = CLOSES + 5 * SECOND
    assert br.invoke("close")["frozen"]
    assert wanted_mw(br) == [120, 60]
    for function in ("clear", "audit", "results"):
        br.invoke(function)
    assert b"17.31" not in shown()
    br.invoke("publish")
    assert b"17.31" in shown()
    assert sorted(br.awards()) == [("ACME-1", 60, 200), ("ACME-1", 70, 300), ("BOLT-1", 50, 300)]
    fuels = rows_of(br.platform.reports.read("reports/br-2022/2026-11-01/fuel_types.csv"))
    assert [row["technologyType"] for row in fuels] == ["Batteries", "Gas"]


def test_a_gate_that_is_reopened_shows_its_new_requirement_when_it_closes_again(br):
    br.clock.time = CLOSES + 5 * SECOND
    assert br.invoke("close")["frozen"]
    (action,) = br.act("reopen", until=CLOSES + 600 * SECOND)["actions"]
    assert action["notice"]["paragraph"] == "BR Procurement Rules 14.1.2"
    assert br.send("operator/buy_orders/bids.csv", bids(150))["status"] == "accepted"
    assert wanted_mw(br) == [120, 60]
    br.clock.time = CLOSES + 605 * SECOND
    assert br.invoke("close")["frozen"]
    assert wanted_mw(br) == [150, 60]


def test_the_fuel_of_a_unit_that_won_nothing_can_be_corrected(br):
    br.send("providers/acme/orders.csv", offers("ACME-1", 100, 2), OPENS)
    br.send("providers/bolt/orders.csv", offers("BOLT-1", 60, 99))
    br.clock.time = CLOSES + 5 * SECOND
    for function in ("close", "clear", "audit", "results", "publish"):
        br.invoke(function)
    assert br.act("revise", corrections={"BOLT-1": {"postCode": "AB1"}})["faults"]
    br.act("revise", corrections={"BOLT-1": {"technologyType": "Wind"}})
    br.invoke("publish")
    revised = br.platform.reports.read("reports/br-2022/2026-11-01/revisions/2/fuel_types.csv")
    assert [row["technologyType"] for row in rows_of(revised)] == ["Batteries", "Wind"]


def test_there_are_no_linked_windows_to_withdraw(br):
    receipt = br.send("operator/withdrawals/x.csv", "serviceDay,withdraw\n2026-11-01,linked_windows")
    assert cited(receipt) == ["BR Procurement Rules 7.4.7"]
