"""Finds each book's greatest welfare from paragraph 10.2, with none of the project's code.

`python -m tests.books.solve` writes optima.json. README.md explains the formulation. Money is in pounds.
"""

import csv
import gzip
import json
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from itertools import combinations, pairwise
from pathlib import Path

import highspy

MAX_PRICE = 999.99
PENNY = 0.01
TOLERANCE = 1e-6


@dataclass(eq=False)
class Order:
    kind: str
    price: float
    mw: dict = field(default_factory=dict)
    """By market: a product, a start and an end."""

    @property
    def shape(self):
        return self.kind, sorted((market[0], mw) for market, mw in self.mw.items())


@dataclass(eq=False)
class Basket:
    unit: str
    start: str
    end: str
    loop: str
    group: str
    min_run: int
    orders: list = field(default_factory=list)
    """The parent comes first."""

    @property
    def parent(self):
        return self.orders[0]

    def offers(self, product):
        return any(market[0] == product and mw for order in self.orders for market, mw in order.mw.items())

    @property
    def is_slow_reserve(self):
        return self.offers("PSR") or self.offers("NSR")


def read_rows(folder, name):
    with gzip.open(folder / f"{name}.csv.gz", "rt", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def market_of(row):
    return row["auctionProduct"], row["deliveryStart"], row["deliveryEnd"]


def hours(market):
    return (datetime.fromisoformat(market[2]) - datetime.fromisoformat(market[1])).total_seconds() / 3600


def min_price(market):
    return -20 if market[0].startswith("D") else 0


def grouped(items, key):
    """Returns lists of the items that share a key, leaving out those whose key is blank."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return [members for label, members in groups.items() if label]


def read_baskets(folder):
    baskets = []
    for rows in grouped(read_rows(folder, "sell_orders"), lambda row: row["basketID"]):
        columns = ("auctionUnit", "deliveryStart", "deliveryEnd", "loopedBasketID", "flexibleGroupID")
        basket = Basket(*(rows[0][name] for name in columns), int(rows[0]["minimumConsecutiveWindows"] or 4))
        for own in grouped(rows, lambda row: row["productID"]):
            mw = {market_of(row): int(row["quantity"]) for row in own}
            basket.orders.append(Order(own[0]["orderType"], float(own[0]["priceLimit"]), mw))
        basket.orders.sort(key=lambda order: (order.kind != "PARENT", order.shape))
        assert all(one.shape != other.shape for one, other in pairwise(basket.orders)), "ambiguous twins"
        baskets.append(basket)
    return sorted(baskets, key=lambda basket: basket.start)


def twin_orders(baskets):
    """Returns each order of these like baskets together with its twins, the parents first."""
    twins = list(zip(*(basket.orders for basket in baskets), strict=True))
    assert all(order.shape == orders[0].shape for orders in twins for order in orders)
    return twins


class Auction:
    """A program with a ratio for each order and, if `surplus_rules` apply, a price for each market."""

    def __init__(self, folder, surplus_rules):
        self.baskets, self.bids = read_baskets(folder), read_rows(folder, "buy_orders")
        self.orders = [order for basket in self.baskets for order in basket.orders]
        self.linked = list(self.linked_baskets(read_rows(folder, "linked_windows")))
        self.runs = grouped(self.baskets, lambda each: each.is_slow_reserve and (each.group, each.loop))
        self.highs = highs = highspy.Highs()
        highs.silent()
        for option, value in (
            ("mip_rel_gap", 0.0),
            ("mip_abs_gap", 0.0),
            ("mip_feasibility_tolerance", 1e-9),
        ):
            highs.setOptionValue(option, value)
        self.ratio = {  # 10.2.1, 10.2.2
            order: highs.addBinary() if order.kind == "PARENT" else highs.addVariable(0, 1)
            for order in self.orders
        }
        for bid in self.bids:
            bid["ratio"] = highs.addVariable(0, 1)  # 10.2.5
        self.add_basket_rules()
        self.add_buy_families()
        for run in self.runs:
            self.add_run(run)
        self.welfare = self.add_balance()
        if surplus_rules:
            self.add_surplus_rules()

    def linked_baskets(self, links):
        for product, start, end in map(market_of, links):
            bound = [each for each in self.baskets if start <= each.start < end and each.offers(product)]
            for twins in grouped(bound, lambda basket: basket.unit):
                assert all(one.end == other.start for one, other in pairwise(twins)), "ambiguous twins"
                yield twins

    def add_equal(self, variables):
        for one, other in pairwise(variables):
            self.highs.addConstr(one == other)

    def add_basket_rules(self):
        add, ratio = self.highs.addConstr, self.ratio
        for twins in self.linked:
            for orders in twin_orders(twins):
                self.add_equal(ratio[order] for order in orders)  # 10.2.3
        for basket in self.baskets:
            if shared := [ratio[order] for order in basket.orders if order.kind == "SUBSTITUTABLECHILD"]:
                add(sum(shared) <= 1)  # 10.2.4
            for child in basket.orders[1:]:
                add(ratio[child] <= ratio[basket.parent])  # 10.2.8
        for family in grouped(self.baskets, lambda basket: basket.loop):
            self.add_equal(ratio[basket.parent] for basket in family)  # 10.2.9
        for own in grouped(self.baskets, lambda basket: basket.unit):
            for one, other in combinations(own, 2):
                if one.start < other.end and other.start < one.end:
                    add(ratio[one.parent] + ratio[other.parent] <= 1)  # 10.2.10

    def add_buy_families(self):
        for family in grouped(self.bids, lambda bid: bid["substitutabilityFamily"]):
            self.highs.addConstr(sum(bid["ratio"] for bid in family) <= 1)  # 10.2.6
        for family in grouped(self.bids, lambda bid: bid["joinedFamily"]):
            self.add_equal(bid["ratio"] for bid in family)  # 10.2.7

    def add_run(self, baskets):
        """A Slow Reserve group starts at most once, stays on for its minimum, and keeps its ratios."""
        add, ratio, min_run = self.highs.addConstr, self.ratio, baskets[0].min_run
        on = [ratio[basket.parent] for basket in baskets]
        starts = [self.highs.addVariable(0, int(place + min_run <= len(on))) for place in range(len(on))]
        add(sum(starts) <= 1)
        for place, start in enumerate(starts):
            add(start >= (on[place] - on[place - 1] if place else on[place]))
            for later in on[place : place + min_run]:
                add(later >= start)
        for children in twin_orders(baskets)[1:]:
            for (one, one_on), (other, other_on) in pairwise(zip(children, on, strict=True)):
                add(ratio[one] - ratio[other] <= 1 - other_on)
                add(ratio[other] - ratio[one] <= 1 - one_on)

    def add_balance(self):
        """10.2.16: each market buys what it sells. Returns the welfare of 10.1.1."""
        trades = [
            (market_of(bid), int(bid["quantity"]), float(bid["price"]), bid["ratio"]) for bid in self.bids
        ]
        for order in self.orders:
            trades += [(market, -mw, order.price, self.ratio[order]) for market, mw in order.mw.items()]
        for own in grouped(trades, lambda trade: trade[0]):
            self.highs.addConstr(self.highs.qsum(mw * ratio for _, mw, _, ratio in own) == 0)
        return self.highs.qsum(mw * price * hours(market) * ratio for market, mw, price, ratio in trades)

    def surplus_groups(self):
        """Yields each set of sell orders whose surplus must sum to zero or more."""
        in_runs = {basket for run in self.runs for basket in run}
        linked = [twins for twins in self.linked if twins[0] not in in_runs]
        twinned = [*self.runs, *linked]
        has_twins = {basket for twins in twinned for basket in twins}
        for twins in [*twinned, *([basket] for basket in self.baskets if basket not in has_twins)]:
            yield from twin_orders(twins)[1:]  # 10.2.11, 10.2.12
        others = [basket for basket in self.baskets if basket not in in_runs]
        for family in [*self.runs, *grouped(others, lambda basket: basket.loop or basket)]:
            yield [order for basket in family for order in basket.orders]  # 10.2.13, 10.2.14

    def add_surplus_rules(self):
        highs, add = self.highs, self.highs.addConstr
        markets = sorted({*map(market_of, self.bids), *(m for order in self.orders for m in order.mw)})
        price = {market: highs.addVariable(min_price(market), MAX_PRICE) for market in markets}
        ceilings = defaultdict(list)
        for bid in self.bids:
            if bid["paradoxicallyAcceptanceAllowed"] == "false":  # 10.2.15
                rejected, ceiling = highs.addBinary(), float(bid["price"]) - PENNY
                add(bid["ratio"] + rejected <= 1)
                add(price[market_of(bid)] <= ceiling + (MAX_PRICE - ceiling) * rejected)
                ceilings[market_of(bid)].append((ceiling, rejected))

        surplus = defaultdict(highs.expr)
        for order, ratio in self.ratio.items():
            for market, mw in order.mw.items():
                # `paid` stands for ratio x price, and each row holds for that product in any valid outcome.
                paid = highs.addVariable(min_price(market), MAX_PRICE)
                add(paid <= MAX_PRICE * ratio)
                add(paid <= price[market] - min_price(market) * (1 - ratio))
                for ceiling, rejected in ceilings[market]:
                    add(paid <= ceiling * ratio + (MAX_PRICE - ceiling) * rejected)
                surplus[order] += mw * hours(market) * (paid - order.price * ratio)
        for orders in self.surplus_groups():
            add(highs.qsum(surplus[order] for order in orders) >= 0)

    def solve(self):
        self.highs.maximize(self.welfare)
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        info = self.highs.getInfo()
        assert abs(info.mip_dual_bound - info.objective_function_value) < TOLERANCE
        return info.objective_function_value

    def check_surplus_rules(self):
        """Checks the solution with true products, at the highest prices that its buy orders allow."""
        values = list(self.highs.getSolution().col_value)
        price = defaultdict(lambda: MAX_PRICE)
        for bid in self.bids:
            if bid["paradoxicallyAcceptanceAllowed"] == "false" and values[bid["ratio"].index] > TOLERANCE:
                price[market_of(bid)] = min(price[market_of(bid)], float(bid["price"]) - PENNY)
        assert all(value >= min_price(market) for market, value in price.items())
        for orders in self.surplus_groups():
            surplus = sum(
                values[self.ratio[order].index] * mw * hours(market) * (price[market] - order.price)
                for order in orders
                for market, mw in order.mw.items()
            )
            assert surplus >= -TOLERANCE


def optima(folder):
    auction = Auction(folder, surplus_rules=True)
    welfare = auction.solve()
    auction.check_surplus_rules()
    unpriced = Auction(folder, surplus_rules=False).solve()
    return {"welfare": f"{welfare:.6f}", "welfare_without_surplus_rules": f"{unpriced:.6f}"}


if __name__ == "__main__":
    here = Path(__file__).parent
    found = {path.parent.name: optima(path.parent) for path in sorted(here.glob("*/sell_orders.csv.gz"))}
    (here / "optima.json").write_text(json.dumps(found, indent=2) + "\n", encoding="utf-8")
