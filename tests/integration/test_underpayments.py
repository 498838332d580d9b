"""A stack tells a provider of its own orders that are paid under their ask, and lists all in the report."""

from tests.integration.rig import NOON, REGISTER, buys, rows_of, sells

# Nine tenths are matched. The NQR rounds down to nothing, so its price bears the whole ask, and PQR's is £0.
ORDERS = f"""auctionUnit,basketID,orderType,productID,quantity,priceLimit,auctionProduct,deliveryStart
ACME-1,a,PARENT,1,0,0,PQR,{NOON}
ACME-1,a,SUBSTITUTABLECHILD,2,10,4,PQR,{NOON}
ACME-1,a,SUBSTITUTABLECHILD,2,1,4,NQR,{NOON}"""


def test_a_loss_reaches_its_provider_and_the_report_but_no_rival(rig):
    rig.send("operator/register/register.csv", REGISTER + "acme,Acme Ltd,ACME-1,NQR,50,Batteries\n")
    bids = buys((9, 20, NOON)) + f"\nNQR,5,20,{NOON},true"
    assert rig.send("operator/buy_orders/bids.csv", bids)["status"] == "accepted"
    assert rig.send("providers/acme/orders.csv", ORDERS)["status"] == "accepted"
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 30)))
    report = rig.finish()

    def sent(provider, name):
        return rig.platform.outbox.read(f"providers/{provider}/results/eac/2026-11-01/{name}")

    (loss,) = rows_of(sent("acme", "paid_under_ask.csv"))
    assert (loss["auctionUnit"], loss["asked"], loss["paid"]) == ("ACME-1", "18.000", "0.000")
    assert b"Contracted at a loss" in sent("acme", "index.html")
    assert rows_of(sent("bolt", "paid_under_ask.csv")) == []
    assert b"under-ask" not in sent("bolt", "index.html")
    assert b"ACME-1" in report["index.html"].partition(b'id="under-ask"')[2]
