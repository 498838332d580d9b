"""Writes small published results from outcomes that each test works out from the rules. No engine is used.

A test gives ratios, prices and reason codes. Statuses, volumes, contracts and totals follow by plain sums,
and can be changed afterwards. `at` counts a product's windows in service day 2026-11-01.
"""

import csv
import io
import json
from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from reserve_auction.audit.verdict import audit
from reserve_auction.formats import portal
from reserve_auction.formats.reports.published import read_result

DAY_STARTS = datetime(2026, 10, 31, 23, tzinfo=UTC)
RUNS = "Slow Reserve design, section 6"
SERVICES = {
    **dict.fromkeys(["DCL", "DCH", "DML", "DMH", "DRL", "DRH"], "Response"),
    **dict.fromkeys(["PQR", "NQR"], "Quick Reserve"),
    **dict.fromkeys(["PSR", "NSR"], "Slow Reserve"),
    **dict.fromkeys(["PBR", "NBR"], "Balancing Reserve"),
}


def parent(basket, mw, price, ratio=1, **details):
    return _sell("PARENT", basket, mw, price, ratio, **{"productID": 1} | details)


def child(basket, mw, price, ratio=1, **details):
    return _sell("CHILD", basket, mw, price, ratio, **details)


def substitute(basket, mw, price, ratio=1, **details):
    return _sell("SUBSTITUTABLECHILD", basket, mw, price, ratio, **details)


def buy(mw, price=50, ratio=1, *, paradoxical=True, **details):
    flag = str(paradoxical).lower()
    details = {"code": None if ratio else 31} | details
    return _order(mw, ratio, price=price, paradoxicallyAcceptanceAllowed=flag, **details)


def buy_capping(mw, cap, **details):
    """A buy order that holds the price at `cap` or under."""
    return buy(mw, round(cap + 0.01, 2), paradoxical=False, **details)


def _sell(order_type, basket, mw, price, ratio, unit=None, loop=None, group=None, **details):
    return _order(
        mw,
        ratio,
        registeredAuctionParticipant="Acme Power",
        auctionUnit=unit or f"UNIT-{basket}",
        basketID=basket,
        orderType=order_type,
        priceLimit=price,
        loopedBasketID=loop,
        flexibleGroupID=group,
        **details,
    )


def _order(mw, ratio, product="PQR", at=0, executed=None, code=None, **columns):
    return (
        _market(product, at)
        | {
            "quantity": mw,
            "acceptanceRatio": f"{ratio:.8f}",
            "status": "REJECTED" if ratio <= 0 else "EXECUTED" if ratio >= 1 else "PARTIALLY_EXECUTED",
            "executedQuantity": round(mw * ratio, 6) if executed is None else executed,
            "reasonRejected": code,
        }
        | columns
    )


def _market(product, at):
    hours = Decimal(4 if SERVICES[product] == "Response" else "0.5")
    start, end = (DAY_STARTS + timedelta(hours=float(hours * step)) for step in (at, at + 1))
    return {
        "market": (product, at),
        "hours": hours,
        "auctionID": 7,
        "auctionProduct": product,
        "serviceType": SERVICES[product],
        "deliveryStart": f"{start:%Y-%m-%dT%H:%M:%S}",
        "deliveryEnd": f"{end:%Y-%m-%dT%H:%M:%S}",
    }


class Result:
    """The files of a published result.

    `price` is that of every market with an accepted sell order, or a mapping from (product, at).
    Each of `links` is a product and a range of its windows.
    """

    def __init__(self, *orders, price, links=()):
        rows = [order | {"orderID": number} for number, order in enumerate(orders, 101)]
        self.sell = [{"productID": row["orderID"]} | row for row in rows if "basketID" in row]
        self.buy = [row for row in rows if "basketID" not in row]
        traded = [row for row in self.sell if float(row["acceptanceRatio"]) > 0 and row["quantity"]]
        prices = price if isinstance(price, dict) else {row["market"]: price for row in traded}
        for row in (*self.sell, *self.buy):
            row["clearingPrice"] = prices.get(row["market"], 0)
        self.summary = self._summary(prices, links)
        self.contracts = self._contracts()
        welfare = _worth(self.buy, "price") - _worth(self.sell, "priceLimit")
        cost = sum(float(row["hours"]) * row["clearedVolume"] * row["clearingPrice"] for row in self.summary)
        self.record = {
            "format_version": 1,
            "auction_id": 7,
            "service_day": "2026-11-01",
            "status": "optimal",
            "welfare": welfare,
            "bound": welfare,
            "cost": cost,
            "sell_rows": len(self.sell),
            "buy_rows": len(self.buy),
        }

    def summary_row(self, product="PQR", at=0):
        return next(row for row in self.summary if row["market"] == (product, at))

    def neso_files(self):
        return {
            "sell_orders.csv": to_csv(self.sell, portal.SELL_COLUMNS),
            "buy_orders.csv": to_csv(self.buy, portal.BUY_COLUMNS),
            "results_summary.csv": to_csv(self.summary, portal.SUMMARY_COLUMNS),
            "results_by_unit.csv": to_csv(self.contracts, portal.BY_UNIT_COLUMNS),
        }

    def files(self):
        return self.neso_files() | {"clearing.json": json.dumps(self.record).encode()}

    def verdict(self):
        return audit(read_result(self.files()))

    def broken(self):
        """The paragraphs that the audit finds broken."""
        return {breach.paragraph for breach in self.verdict().breaches}

    def messages(self):
        return "\n".join(map(str, self.verdict().breaches))

    def _summary(self, prices, links):
        volumes = Counter()
        for row in self.sell:
            volumes[row["market"]] += row["executedQuantity"]
        link_ids = {(product, at): number for number, (product, ats) in enumerate(links, 1) for at in ats}
        return [
            _market(product, at)
            | {
                "clearedVolume": volumes[product, at],
                "clearingPrice": prices.get((product, at), 0),
                "linkedServiceWindowID": link_ids.get((product, at)),
            }
            for product, service in SERVICES.items()
            for at in range(6 if service == "Response" else 48)
        ]

    def _contracts(self):
        contracts = {}
        for row in (row for row in self.sell if row["executedQuantity"]):
            contract = contracts.setdefault(
                (row["auctionUnit"], row["market"]), row | {"executedQuantity": 0}
            )
            contract["executedQuantity"] += row["executedQuantity"]
        return list(contracts.values())


def _worth(rows, price_column):
    amounts = (
        Decimal(row["acceptanceRatio"]) * row["quantity"] * Decimal(str(row[price_column])) * row["hours"]
        for row in rows
    )
    return float(sum(amounts))


def to_csv(rows, columns):
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def simple_result():
    """10 MW at £5 meets a bid of £50 for half an hour, and a dearer offer is rejected."""
    return Result(parent(1, 10, 5), parent(2, 10, 8, 0, code=11), buy(10), price=5)
