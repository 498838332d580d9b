"""Holds each sentence of an explanation to a result's tables. A sentence that is not known here fails."""

import re
from datetime import time
from fractions import Fraction

from tests.unit.analysis.tables import (
    amount,
    contracted_mw,
    end_of,
    market_of,
    matched_mw,
    offered_mw,
    ratio_of,
    start_of,
    surplus,
)

_PARTS = {
    "MONEY": r"(-?£[\d,]+\.\d+)",
    "BASKETS": r"baskets? (\d+(?:(?:, | and )\d+)*)",
    "ORDER": r"((?i:parent|child|substitutable child) order [\d+]+)",
    "HOURS": r"(\d\d:\d\d-\d\d:\d\d) GMT",
    "PRODUCT": r"([A-Z]{3})",
    "RULE": r"\((?:[\d., to]+|Slow Reserve design, section 6)\)",
}
_BOTH = "MONEY as matched, and MONEY as contracted"
_NOISE = Fraction(1, 10**4)
CLAIMS = {}


def claim(pattern):
    def register(check):
        spelt = re.sub("|".join(_PARTS), lambda found: _PARTS[found[0]], pattern)
        CLAIMS[check.__name__] = re.compile(spelt), check
        return check

    return register


def pounds(text):
    return Fraction(re.sub("[£,]", "", text))


def is_shown_as(value, text):
    return abs(value - pounds(text)) <= Fraction(1, 200) + _NOISE


def ids_in(text):
    return tuple(re.findall(r"\d+", text))


def hours_of(rows):
    return f"{min(map(start_of, rows)):%H:%M}-{max(map(end_of, rows)):%H:%M}"


class Reader:
    """Reads one explanation, and keeps track of the order and the market that it is speaking of."""

    def __init__(self, tables, basket):
        self.tables, self.basket = tables, basket
        self.rows, self.family = tables.baskets[basket], tables.family(basket)
        self.accepted = tables.is_accepted(basket)
        self.order = self.market = None
        self.seen, self.losses, self.rival_ids = [], [], set()

    def check(self, text):
        for line in text.splitlines():
            rest = line.lstrip(" -")
            while rest:
                known = [(name, found) for name, (form, _) in CLAIMS.items() if (found := form.match(rest))]
                assert known, f"nothing checks: {rest}"
                name, found = max(known, key=lambda pair: pair[1].end())
                assert CLAIMS[name][1](self, *found.groups()), f"false: {found[0]}\n\n{text}"
                self.seen.append(name)
                rest = rest[found.end() :].lstrip()

    def _named(self, name):
        kind, _, ids = name.rpartition(" order ")
        order = self.tables.order(ids)
        assert order[0]["orderType"] == kind.upper().replace(" ", "")
        return order

    def _earns(self, rows, matched, contracted):
        return is_shown_as(surplus(rows, matched_mw), matched) and is_shown_as(
            surplus(rows, contracted_mw), contracted
        )

    def _are(self, baskets, names, hours):
        return ids_in(names) == tuple(baskets) and hours == hours_of(self.tables.rows(baskets))

    def _instead(self):
        return set(filter(self.tables.is_accepted, self.tables.overlapping(self.family)))

    def _market(self, product, hours):
        start = time.fromisoformat(hours[:5])
        (self.market,) = (key for key in self.tables.summary if (key[0], key[1].time()) == (product, start))
        row = self.tables.summary[self.market]
        assert hours == hours_of([row])
        assert self.market in map(market_of, self.rows)
        return row

    def _price(self):
        return Fraction(self.tables.summary[self.market]["clearingPrice"])

    @claim(
        r"Its orders, at the clearing prices:|The prices:|The rules test surplus on matched MW, and only then"
        r" round them to whole contracted MW RULE\."
    )
    def no_fact(self):
        return True

    @claim(r"Basket (\d+) of (\S+) \((.+)\): ([\w ]+), HOURS, service day 2026-11-04")
    def heading(self, *stated):
        columns = ("basketID", "auctionUnit", "registeredAuctionParticipant", "serviceType")
        return stated == (*map(self.rows[0].get, columns), hours_of(self.rows))

    @claim(rf"Accepted(, and curtailed)?\. It is part of .* found RULE\. Its surplus is {_BOTH}\.")
    def acceptance(self, curtailed, *earned):
        is_curtailed = any(0 < ratio_of([row]) < 1 for row in self.rows)
        return self.accepted and bool(curtailed) == is_curtailed and self._earns(self.rows, *earned)

    @claim(r"Rejected, with reason code (\d+)\. At the clearing prices it would earn at best MONEY\.?")
    def rejection(self, code, best):
        is_right_code = code == self.tables.parent(self.basket)[0]["reasonRejected"]
        return not self.accepted and is_right_code and is_shown_as(self.tables.best(self.basket), best)

    @claim(
        r"Rejected, with reason code (\d+)\. It asks above the clearing price, so it would sell at a loss: "
        r"ORDER asks MONEY, against ((?:-?£[\d,.]+ for [A-Z]+(?:, | and )?)+)\."
    )
    def asks_above(self, code, name, ask, against):
        rows = [row for row in self._named(name) if Fraction(row["quantity"])]
        prices = {row["auctionProduct"]: Fraction(row["clearingPrice"]) for row in rows}
        shown = {product: pounds(price) for price, product in re.findall(r"(\S+) for (\w+)", against)}
        return (
            not self.accepted
            and code == self.tables.parent(self.basket)[0]["reasonRejected"]
            and (shown, pounds(ask)) == (prices, Fraction(rows[0]["priceLimit"]))
            and sum(Fraction(row["quantity"]) * (prices[row["auctionProduct"]] - pounds(ask)) for row in rows)
            < 0
            and self.tables.best(self.basket) == 0
        )

    @claim(r", and none is accepted at a loss RULE\.")
    def own_loss(self):
        return self.tables.ways(self.basket) == [(self.basket,)] and self.tables.best(self.basket) < 0

    @claim(
        r", (?:but the baskets that go with it leave"
        r"|and with the baskets that go with it there is) no surplus\."
    )
    def no_surplus_together(self):
        return self.family[1:] and self.tables.best(*self.family) <= 0

    @claim(r"No (run|looped family) is accepted at a loss RULE\.")
    def loss_together(self, kind):
        column = "flexibleGroupID" if kind == "run" else "loopedBasketID"
        return self.rows[0][column] and all(
            self.tables.best(*way) < 0 for way in self.tables.ways(self.basket)
        )

    @claim(r"An order that only breaks even need not be accepted RULE\.")
    def breaks_even(self):
        return self.tables.best(*self.family) == 0

    @claim(r", but twins that are not looped must each break even RULE, and BASKETS would not\.")
    def losing_twins(self, names):
        losing = tuple(twin for twin in self.family if self.tables.best(twin) < 0)
        return ids_in(names) == losing and self.tables.tested_together(self.basket) == (self.basket,)

    @claim(r", which the baskets that go with it could make up\.")
    def loss_made_up(self):
        return self.tables.best(self.basket) < 0 < self.tables.best(*self.family)

    @claim(r"It was paradoxically rejected: .* RULE\.")
    def paradox(self):
        best = self.tables.best(*self.family)
        return best > 0 and surplus(self.tables.rows(self._instead()), matched_mw) <= best + _NOISE

    @claim(r"But a unit has one basket at a time RULE\.")
    def clash(self):
        return self._instead() - set(self.family)

    @claim(rf"The unit earns more without it, from BASKETS: {_BOTH}\.")
    def better_without(self, names, *earned):
        rows = self.tables.rows(self._instead())
        is_more = surplus(rows, matched_mw) > self.tables.best(*self.family)
        return set(ids_in(names)) == self._instead() and is_more and self._earns(rows, *earned)

    @claim(r"Nothing was matched in its markets, so their price of £0\.00 is no measure of its offer\.")
    def no_market(self):
        return not any(
            self.tables.is_matched(market_of(row)) or row["clearingPrice"] != "0.00" for row in self.rows
        )

    @claim(r"ORDER asks MONEY for PRODUCT, where (?:the highest bid is MONEY|nothing is bid)\.")
    def ask_and_bid(self, name, ask, product, bid):
        (row,) = (row for row in self._named(name) if row["auctionProduct"] == product)
        stated = pounds(ask), bid and pounds(bid)
        return row in self.rows and stated == (
            Fraction(row["priceLimit"]),
            self.tables.highest_bid(market_of(row)),
        )

    @claim(r"It stands or falls with its (looped family|twins on linked windows) RULE: BASKETS, HOURS, which")
    def tie(self, kind, names, hours):
        (way,) = self.tables.ways(self.basket)
        is_alike = all(self.tables.is_accepted(other) == self.accepted for other in ids_in(names))
        is_looped = bool(self.rows[0]["loopedBasketID"])
        return is_alike and self._are(way, names, hours) and is_looped == (kind == "looped family")

    @claim(r"It was accepted in a run RULE: BASKETS, HOURS, which")
    def run(self, names, hours):
        return self.accepted and self.rows[0]["flexibleGroupID"] and self._are(self.family, names, hours)

    @claim(r"It can be accepted only in a run RULE\. The best that holds it: BASKETS, HOURS, which")
    def best_run(self, names, hours):
        return not self.accepted and self.rows[0]["flexibleGroupID"] and self._are(self.family, names, hours)

    @claim(rf"together earn {_BOTH}\.")
    def earned_together(self, *earned):
        return self.accepted and self._earns(self.tables.rows(self.family), *earned)

    @claim(r"together would earn at best MONEY\.")
    def best_together(self, best):
        return not self.accepted and is_shown_as(self.tables.best(*self.family), best)

    @claim(r"Its flexible group was accepted without it, in the one run that it may have: BASKETS, HOURS\.")
    def group_without_it(self, names, hours):
        group = self.rows[0]["flexibleGroupID"]
        members = (key for key, rows in self.tables.baskets.items() if rows[0]["flexibleGroupID"] == group)
        return (
            group
            and not self.accepted
            and self._are([*filter(self.tables.is_accepted, members)], names, hours)
        )

    @claim(
        r"Paid under its ask: (?:the child on rows with orderID (.+?), in |the (run|looped family) of )?"
        r"BASKETS\. The contracted MW ask MONEY and are paid MONEY, a loss of MONEY\."
    )
    def paid_under_ask(self, order_ids, kind, names, asked, paid, loss):
        rows = self.tables.rows(ids_in(names))
        rows = [
            row for row in rows if (row["orderID"] in ids_in(order_ids) if order_ids else ratio_of([row]))
        ]
        self.losses.append(frozenset(row["orderID"] for row in rows))
        return (
            (not kind or rows[0]["flexibleGroupID" if kind == "run" else "loopedBasketID"])
            and is_shown_as(amount(rows, contracted_mw, "priceLimit"), asked)
            and is_shown_as(amount(rows, contracted_mw, "clearingPrice"), paid)
            and is_shown_as(-surplus(rows, contracted_mw), loss)
        )

    @claim(
        r"Forcing it(?:, with .+? of ORDER,)? in would cost (?:MONEY of welfare|all the day's welfare).*\."
    )
    def forcing(self, name, cost):
        """The tables cannot show the cost itself, but only that an optimal outcome is not bettered."""
        return (
            "paradox" in self.seen
            and (not name or self._named(name)[0] in self.rows)
            and pounds(cost or "0") >= 0
        )

    @claim(r"It would displace BASKETS( more)?\.")
    def displaced(self, names, more):
        return all(map(self.tables.is_accepted, ids_in(names)[: -1 if more else None]))

    @claim(r"ORDER, (\d+ MW of .+?) at MONEY:")
    def order_terms(self, name, offered, price):
        self.order = self._named(name)
        terms = " and ".join(f"{row['quantity']} MW of {row['auctionProduct']}" for row in self.order)
        return self.order[0] in self.rows and (offered, pounds(price)) == (
            terms,
            Fraction(self.order[0]["priceLimit"]),
        )

    @claim(rf"(?:([\d.]+)% )?accepted, (.+?) contracted\. Its surplus is {_BOTH}\.")
    def order_accepted(self, percent, contracted, *earned):
        ratio = ratio_of(self.order)
        is_right_share = (
            0 < Fraction(percent) < 100 and abs(100 * ratio - Fraction(percent)) <= 0.0501
            if percent
            else ratio == 1
        )
        is_right_mw = ids_in(contracted) == tuple(row["executedQuantity"] for row in self.order)
        return is_right_share and is_right_mw and self._earns(self.order, *earned)

    @claim(r"rejected \(code (\d+)\)\. Its surplus would be MONEY\.")
    def order_rejected(self, code, value):
        return code == self.order[0]["reasonRejected"] and is_shown_as(surplus(self.order, offered_mw), value)

    @claim(r"A child needs its parent RULE\.")
    def no_parent(self):
        return not self.accepted

    @claim(r"It has no surplus at these prices RULE\.")
    def child_without_surplus(self):
        return surplus(self.order, offered_mw) <= 0

    @claim(r"(It|With its twins it) asks more than the prices pay, and no child is matched at a loss RULE\.")
    def dear_child(self, who):
        rows = self.order if who == "It" else self.tables.twins(self.order)
        return surplus(rows, offered_mw) < 0 == ratio_of(self.order)

    @claim(r"It shares its ratio with (\d+) more in other windows\.")
    def twin_children(self, count):
        twins = self.tables.twins(self.order)
        is_shared = {row["acceptanceRatio"] for row in twins} == {self.order[0]["acceptanceRatio"]}
        return is_shared and len({row["basketID"] for row in twins}) == 1 + int(count)

    @claim(r"Substitutable children share one whole, and the rest went to (.+?) RULE\.")
    def substitutes(self, names):
        others = [self._named(name) for name in re.findall(_PARTS["ORDER"], names)]
        is_own = all(
            rows in self.tables.orders(self.basket, "SUBSTITUTABLECHILD") for rows in (self.order, *others)
        )
        return (
            is_own
            and all(map(ratio_of, others))
            and abs(sum(map(ratio_of, [self.order, *others])) - 1) < 1e-6
        )

    @claim(r"It has one ratio for all its markets, and each must balance RULE\.")
    def several_markets(self):
        return len(self.tables.twins(self.order)) > 1

    @claim(r"Nothing was matched in PRODUCT, and the market must balance RULE\.")
    def child_without_market(self, product):
        (row,) = self.order
        return product == row["auctionProduct"] and not self.tables.is_matched(market_of(row))

    @claim(r"It asks just the clearing price, and no more was needed to balance the market RULE\.")
    def marginal_child(self):
        (row,) = self.order
        return row["priceLimit"] == row["clearingPrice"] and self.tables.is_matched(market_of(row))

    @claim(r"It asks less than the price, but .*: (\d+) MW were bought, (\d+) MW of them from other orders\.")
    def crowded_child(self, bought, from_others):
        (row,) = self.order
        others = sum(
            contracted_mw(it) for it in self.tables.sells if market_of(it) == market_of(row) and it is not row
        )
        is_cheaper = Fraction(row["priceLimit"]) < Fraction(row["clearingPrice"])
        return is_cheaper and (int(bought), int(from_others)) == (others + contracted_mw(row), others)

    @claim(r"The unit's rival baskets, which cannot be accepted beside (it|that run) RULE:")
    def rivals(self, what):
        ways = self.tables.ways(self.basket) if what == "it" else [self.family]
        self.rival_ids = set.intersection(*(self.tables.overlapping(way) - set(way) for way in ways))
        return self.rival_ids

    def _is_rival(self, basket, service, hours):
        rows = self.tables.baskets[basket]
        return basket in self.rival_ids and (service, hours) == (rows[0]["serviceType"], hours_of(rows))

    @claim(r"Basket (\d+), ([A-Za-z ]+) HOURS: rejected \(code (\d+)\), and would earn at best MONEY\.")
    def rejected_rival(self, basket, service, hours, code, best):
        is_right_code = code == self.tables.parent(basket)[0]["reasonRejected"]
        return (
            self._is_rival(basket, service, hours)
            and is_right_code
            and is_shown_as(self.tables.best(basket), best)
        )

    @claim(rf"Basket (\d+), ([A-Za-z ]+) HOURS: accepted, and earns {_BOTH}\.")
    def accepted_rival(self, basket, service, hours, *earned):
        is_accepted = self.tables.is_accepted(basket)
        return (
            self._is_rival(basket, service, hours)
            and is_accepted
            and self._earns(self.tables.rows([basket]), *earned)
        )

    @claim(r"And (\d+) more\.")
    def more_rivals(self, count):
        return int(count) + self.seen.count("rejected_rival") + self.seen.count("accepted_rival") == len(
            self.rival_ids
        )

    @claim(
        r"PRODUCT HOURS: nothing was matched, so the price is £0\.00\. "
        r"(?:The highest bid is MONEY|Nothing is bid)\."
    )
    def empty_market(self, product, hours, bid):
        self._market(product, hours)
        is_right_bid = (bid and pounds(bid)) == self.tables.highest_bid(self.market)
        return is_right_bid and not self.tables.is_matched(self.market) and self._price() == 0

    @claim(r"PRODUCT HOURS cleared (\d+) MW at MONEY/MW/h\.")
    def cleared_market(self, product, hours, mw, price):
        return (self._market(product, hours)["clearedVolume"], self._price()) == (mw, pounds(price))

    @claim(r"That is the lowest price that the service allows\.")
    def floor(self):
        return self._price() == (-20 if self.market[0].startswith("D") else 0)

    @claim(r"It is the price of least cost RULE at which these accepted orders make no loss as matched:")
    def least_cost(self):
        return self.tables.is_matched(self.market)

    def _sets_price(self, rows, names, unit, price, market_count):
        """Whether the rows are matched in the market, ask that mean price, and get less than a penny more."""
        markets = {market_of(row) for row in rows if matched_mw(row)}
        mwh = amount([row | {"one": 1} for row in rows], matched_mw, "one")
        return (
            ids_in(names) == tuple(dict.fromkeys(row["basketID"] for row in rows))
            and unit == rows[0]["auctionUnit"]
            and self.market in markets
            and len(markets) == int(market_count or 1)
            and abs(amount(rows, matched_mw, "priceLimit") / mwh - pounds(price)) < _NOISE
            and -_NOISE < surplus(rows, matched_mw) / mwh < Fraction(1, 100)
        )

    @claim(r"BASKETS of (\S+) \(ORDER\), needing a mean of MONEY(?:, over (\d+) markets)?")
    def basket_sets_price(self, names, unit, name, *terms):
        rows = self.tables.rows(self.tables.tested_together(self._named(name)[0]["basketID"]))
        return self._sets_price(rows, names, unit, *terms)

    @claim(r"ORDER( and its twins)? in BASKETS of (\S+), asking( a mean of)? MONEY(?:, over (\d+) markets)?")
    def child_sets_price(self, name, twins, names, unit, mean, *terms):
        order = self._named(name)
        rows = self.tables.twins(order)
        return bool(twins) == bool(mean) == (rows != order) and self._sets_price(rows, names, unit, *terms)

    @claim(r"It can go no higher, since buy order (\d+) at MONEY needs a surplus above zero RULE\.")
    def cap(self, order_id, price):
        (row,) = (row for row in self.tables.buys if row["orderID"] == order_id)
        is_binding = row["paradoxicallyAcceptanceAllowed"] == "false" and ratio_of([row])
        is_a_penny_above = pounds(price) == Fraction(row["price"]) == self._price() + Fraction(1, 100)
        return is_binding and is_a_penny_above and market_of(row) == self.market
