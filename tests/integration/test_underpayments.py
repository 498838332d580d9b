"""A stack tells a provider of its own orders that are paid under their ask, and the operator of them all."""

import json

import pytest

from reserve_auction.aws.auctions import Auctions
from reserve_auction.formats.reports.underpayment_notices import UnderpaymentNotice
from reserve_auction.market.format_versions import NewerFormatError
from tests.integration.rig import NOON, REGISTER, buys, rows_of, sells

# Nine tenths are matched. The NQR rounds down to nothing, so its price bears the whole ask, and PQR's is £0.
ORDERS = f"""auctionUnit,basketID,orderType,productID,quantity,priceLimit,auctionProduct,deliveryStart
ACME-1,a,PARENT,1,0,0,PQR,{NOON}
ACME-1,a,SUBSTITUTABLECHILD,2,10,4,PQR,{NOON}
ACME-1,a,SUBSTITUTABLECHILD,2,1,4,NQR,{NOON}"""
NOTICE = "operator/notices/eac/2026-11-01/paid-under-ask"


def send_orders(rig):
    rig.send("operator/register/register.csv", REGISTER + "acme,Acme Ltd,ACME-1,NQR,50,Batteries\n")
    bids = buys((9, 20, NOON)) + f"\nNQR,5,20,{NOON},true"
    assert rig.send("operator/buy_orders/bids.csv", bids)["status"] == "accepted"
    assert rig.send("providers/acme/orders.csv", ORDERS)["status"] == "accepted"
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 30)))


def test_a_loss_reaches_its_provider_and_the_report_but_no_rival(rig):
    send_orders(rig)
    report = rig.finish()

    def sent(provider, name):
        return rig.platform.outbox.read(f"providers/{provider}/results/eac/2026-11-01/{name}")

    (loss,) = rows_of(sent("acme", "paid_under_ask.csv"))
    assert (loss["auctionUnit"], loss["asked"], loss["paid"]) == ("ACME-1", "18.000", "0.000")
    assert b"Contracted at a loss" in sent("acme", "index.html")
    assert rows_of(sent("bolt", "paid_under_ask.csv")) == []
    assert b"under-ask" not in sent("bolt", "index.html")
    assert b"ACME-1" in report["index.html"].partition(b'id="under-ask"')[2]


def test_the_operator_gets_one_notice_though_the_stage_is_run_again(rig, monkeypatch):
    send_orders(rig)
    assert rig.close()
    rig.invoke("clear")
    rig.invoke("audit")
    assert rig.contents("outbox", NOTICE) == {}
    with monkeypatch.context() as patch:
        patch.setattr(Auctions, "reach", lambda _, auction, *__: auction)  # As if it had been cut short.
        rig.invoke("results")
    first = rig.contents("outbox", NOTICE)
    rig.invoke("results")

    assert rig.contents("outbox", NOTICE) == first
    assert sorted(first) == [f"{NOTICE}.json", f"{NOTICE}.txt"]
    notice = json.loads(first[f"{NOTICE}.json"])
    (loss,) = notice["paid_under_ask"]
    assert (notice["service_day"], loss["provider_id"], loss["unit"]) == ("2026-11-01", "acme", "ACME-1")
    # 9 MW at £4 for half an hour.
    assert (loss["asked"], loss["paid"], loss["contracted_surplus"]) == ("18.000", "0.000", "-18.000")
    text = first[f"{NOTICE}.txt"].decode()
    assert "ACME-1 of acme, 12:00-12:30 GMT" in text
    assert "asks £18.000 and is paid £0.000, a loss of £18.000." in text
    with pytest.raises(NewerFormatError):
        UnderpaymentNotice.from_json(json.dumps(notice | {"format_version": 2}).encode())


def test_a_day_with_no_loss_brings_no_notice(rig):
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 3)))
    assert b"BOLT-1" in rig.finish()["results_by_unit.csv"]
    assert rig.contents("outbox", NOTICE) == {}
