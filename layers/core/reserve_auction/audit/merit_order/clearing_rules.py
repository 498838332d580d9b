"""The Market Clearing Rules (paragraph 9) that an outcome must keep, whatever its surplus."""

from collections.abc import Iterator

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.merit_order.markets import markets_of
from reserve_auction.audit.orders import baskets_name
from reserve_auction.audit.wording import figure, price_text

_RATIO_ERROR = 1.001e-8
"""A whole eighth decimal, since a part of a vast order is never rounded to none or all."""


def price_within_the_limit(day: AuditedDay) -> Iterator[str]:
    """Checks 9.2.2."""
    for market in markets_of(day):
        limit_pence = market.limit_pence(market.sold_mw)
        if market.sold_mw and limit_pence is not None and market.price_pence > limit_pence:
            yield (
                f"{market} is priced at {price_text(market.price_pence)}, but the limit for "
                f"{figure(market.sold_mw)} MW is {price_text(limit_pence)}"
            )


def buy_order_not_exceeded(day: AuditedDay) -> Iterator[str]:
    """Checks 9.2.4."""
    for market in markets_of(day):
        if market.sold_mw > (wanted_mw := market.wanted_mw()):
            yield f"{market} has {figure(market.sold_mw)} MW accepted, over the {wanted_mw:,} MW bid for"


def steps_filled_in_order(day: AuditedDay) -> Iterator[str]:
    """Checks 6.2: the rows of a buy order show the volume bought, from the highest limit down."""
    for market in markets_of(day):
        bought_mw = sum(bid.outcome.executed_mw for bid in market.bids)
        if bought_mw != market.sold_mw:
            yield f"{market} has {figure(bought_mw)} MW bought, but {figure(market.sold_mw)} MW sold"
        short = next((bid for bid in market.bids if bid.outcome.executed_mw < bid.terms.quantity_mw), None)
        for bid in market.bids:
            if short and bid.outcome.executed_mw and bid.terms.price_pence < short.terms.price_pence:
                yield f"{bid} has volume, though {short} has a higher limit and is not filled"


def none_under_the_minimum(day: AuditedDay) -> Iterator[str]:
    """Checks 9.2.5."""
    for market in markets_of(day):
        for sale in market.accepted:
            if sale.mw < market.min_mw:
                yield f"{sale} has {figure(sale.mw)} MW accepted, under the minimum of {market.min_mw}"


def linked_orders_together(day: AuditedDay) -> Iterator[str]:
    """Checks 9.2.7."""
    for linked in day.loops:
        rejected = [order for order in linked if not order.parent.lines[0].outcome.executed_mw]
        if 0 < len(rejected) < len(linked):
            yield f"{baskets_name(linked)} are linked, but the rejected are only {len(rejected)} of them"


def whole_mw_within_each_order(day: AuditedDay) -> Iterator[str]:
    """Checks 9.2.8(a) to (c), and the ratio that shows it."""
    rows = [
        *((str(line), line.offer.quantity_mw, line.outcome) for line in day.lines),
        *((str(bid), bid.terms.quantity_mw, bid.outcome) for bid in day.bids),
    ]
    for name, size_mw, (ratio, _, mw, *_) in rows:
        if not (float(mw).is_integer() and 0 <= mw <= size_mw):
            yield f"{name} is contracted for {figure(mw)} MW, not a whole number from 0 to {size_mw:,}"
        elif abs(ratio - mw / max(size_mw, 1)) > (_RATIO_ERROR if 0 < mw < size_mw else 0):
            yield f"{name} has a ratio of {figure(ratio)}, but {figure(mw)} of {size_mw:,} MW is contracted"


def price_is_the_highest_accepted_offer(day: AuditedDay) -> Iterator[str]:
    """Checks 9.4. Where nothing is accepted, this project's reading is a price of 0."""
    for market in markets_of(day):
        expected_pence = max((sale.price_pence for sale in market.accepted), default=0)
        if market.price_pence != expected_pence:
            why = "its highest accepted offer" if market.accepted else "as nothing is accepted"
            yield f"{market} is at {price_text(market.price_pence)}, not {price_text(expected_pence)}, {why}"
