"""A result's CSV files as plain facts, worked out in fractions with none of the project's code."""

import csv
import io
from collections import defaultdict
from datetime import datetime, timedelta
from fractions import Fraction


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def start_of(row):
    return datetime.fromisoformat(row["deliveryStart"])


def end_of(row):
    return datetime.fromisoformat(row["deliveryEnd"])


def market_of(row):
    return row["auctionProduct"], start_of(row)


def ratio_of(rows):
    return Fraction(rows[0]["acceptanceRatio"])


def offered_mw(row):
    return int(row["quantity"])


def matched_mw(row):
    return offered_mw(row) * ratio_of([row])


def contracted_mw(row):
    return int(row["executedQuantity"])


def amount(rows, mw_of, column):
    """MW times hours times the price in `column`."""
    hours = (Fraction((end_of(row) - start_of(row)) // timedelta(minutes=1), 60) for row in rows)
    return sum(mw_of(row) * length * Fraction(row[column]) for row, length in zip(rows, hours, strict=True))


def surplus(rows, mw_of):
    return amount(rows, mw_of, "clearingPrice") - amount(rows, mw_of, "priceLimit")


class Tables:
    """An order is a list of rows. `choices` are a `RandomBook`'s, and say only which orders are tied."""

    def __init__(self, files, choices):
        self.sells, self.buys = rows_of(files["sell_orders.csv"]), rows_of(files["buy_orders.csv"])
        self.summary = {market_of(row): row for row in rows_of(files["results_summary.csv"])}
        self.baskets, orders = defaultdict(list), defaultdict(list)
        for row in self.sells:
            self.baskets[row["basketID"]].append(row)
            orders[row["basketID"], row["productID"]].append(row)
        self._orders = {"+".join(row["orderID"] for row in rows): rows for rows in orders.values()}
        self._choices = {tuple(each.basket_id for each in choice.baskets): choice for choice in choices}

    def order(self, name):
        return self._orders[name]

    def orders(self, basket, kind):
        own = (rows for rows in self._orders.values() if rows[0]["basketID"] == basket)
        return [rows for rows in own if rows[0]["orderType"] == kind]

    def parent(self, basket):
        return self.orders(basket, "PARENT")[0]

    def rows(self, baskets):
        return [row for basket in baskets for row in self.baskets[basket]]

    def is_accepted(self, basket):
        return ratio_of(self.parent(basket)) == 1

    def is_matched(self, market):
        return any(matched_mw(row) for row in self.sells if market_of(row) == market)

    def highest_bid(self, market):
        return max((Fraction(row["price"]) for row in self.buys if market_of(row) == market), default=None)

    def best(self, *baskets):
        """The most that the baskets could earn at the prices."""
        total = 0
        for basket in baskets:
            total += surplus(self.parent(basket), offered_mw)
            total += sum(max(surplus(rows, offered_mw), 0) for rows in self.orders(basket, "CHILD"))
            total += max(
                [0, *(surplus(rows, offered_mw) for rows in self.orders(basket, "SUBSTITUTABLECHILD"))]
            )
        return total

    def ways(self, basket):
        """Each set of baskets in which this one can be accepted."""
        return [ids for ids in self._choices if basket in ids]

    def family(self, basket):
        """The baskets accepted with it, or else its most valuable way: the shortest, then the earliest."""
        if self.is_accepted(basket):
            return max((ids for ids in self.ways(basket) if all(map(self.is_accepted, ids))), key=len)
        return min(
            self.ways(basket), key=lambda ids: (-self.best(*ids), len(ids), start_of(self.parent(ids[0])[0]))
        )

    def tested_together(self, basket):
        """The baskets whose surplus the rules add to this one's."""
        groups = self._choices[self.family(basket)].break_even_groups
        return next(ids for group in groups if basket in (ids := tuple(each.basket_id for each in group)))

    def twins(self, order):
        """The rows of a child and of those that share its ratio."""
        for line in self._choices[self.family(order[0]["basketID"])].lines:
            twins = [self.order("+".join(offer.order_id for offer in child.offers)) for _, child in line]
            if order in twins:
                return [row for rows in twins for row in rows]
        raise LookupError(order)

    def overlapping(self, baskets):
        """The unit's baskets that share any time with these, which are among them."""
        own = self.rows(baskets)
        return {
            row["basketID"]
            for row in self.sells
            for mine in own
            if row["auctionUnit"] == mine["auctionUnit"]
            and start_of(row) < end_of(mine)
            and start_of(mine) < end_of(row)
        }

    def losses(self):
        """The accepted rows, ask and pay of each set of orders that makes a loss as contracted."""
        found = set()
        for basket in filter(self.is_accepted, self.baskets):
            children = self.orders(basket, "CHILD") + self.orders(basket, "SUBSTITUTABLECHILD")
            whole = self.rows(self.tested_together(basket))
            # A child is not listed where no other MW were matched, since the whole then says the same.
            parts = [rows for rows in map(self.twins, children) if _matched(rows) != _matched(whole)]
            for rows in (whole, *parts):
                if surplus(rows, contracted_mw) < 0:
                    ids = frozenset(row["orderID"] for row in rows if ratio_of([row]))
                    asked, paid = (
                        amount(rows, contracted_mw, name) for name in ("priceLimit", "clearingPrice")
                    )
                    found.add((ids, asked, paid))
        return found


def _matched(rows):
    return {row["orderID"] for row in rows if matched_mw(row)}
