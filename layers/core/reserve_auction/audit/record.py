"""Checks the claims of `clearing.json` against the orders' own rows."""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.result import ClearingRecord
from reserve_auction.audit.wording import amount_text
from reserve_auction.market.outcome import Status

_UNITS_PER_POUND = 200
_PENNY = Decimal("0.01")
# Amounts are stated to a tenth of a penny or better.
_STATED_TO = Decimal("0.001")


def record_matches_rows(
    day: AuditedDay, welfare_of: Callable[[AuditedDay], tuple[float, float]] | None = None
) -> Iterator[str]:
    """Checks the welfare, cost, bound, status and auction id that `clearing.json` states.

    `welfare_of` gives the welfare and its error, for a design that does not count it row by row.
    """
    record = day.result.record
    if record is None:
        return
    welfare, welfare_error = (welfare_of or _welfare)(day)
    cost = math.fsum(mw * day.prices[m] * m.window.half_hours for m, mw in day.sold_mw.items())
    for name, stated, found, error in (
        ("welfare", record.welfare, welfare, welfare_error),
        ("cost", record.cost, cost, 0.0),
    ):
        if abs(float(stated * _UNITS_PER_POUND) - found) > error + float(_STATED_TO * _UNITS_PER_POUND):
            yield f"{name} is stated as {_pounds(stated)}, but the orders give {amount_text(found)}"
    yield from _gap_faults(record)
    if record.auction_id and (others := sorted(day.result.auction_ids - {record.auction_id})):
        yield f"the record is of auction {record.auction_id}, but some rows are of auction {others[0]}"


def _gap_faults(record: ClearingRecord) -> Iterator[str]:
    gap = record.bound - record.welfare
    if gap < 0:
        yield f"the bound of {_pounds(record.bound)} is below the welfare of {_pounds(record.welfare)}"
    if record.gap is not None and abs(record.gap - gap) > _STATED_TO:
        yield f"the gap is stated as {_pounds(record.gap)}, but bound less welfare is {_pounds(gap)}"
    if record.status not in tuple(Status):
        yield f'the status is "{record.status}", not {" or ".join(Status)}'
    elif record.status == Status.OPTIMAL and gap >= _PENNY:
        yield f"the status is optimal, but the gap of {_pounds(gap)} is not under a penny"


def _welfare(day: AuditedDay) -> tuple[float, float]:
    """Returns what buyers bid less what sellers ask, and its error.

    As markets balance, this is the total surplus.
    """
    terms = [
        (
            bid.ratio,
            bid.ratio_error,
            bid.terms.quantity_mw * bid.terms.price_pence * bid.terms.window.half_hours,
        )
        for bid in day.bids
    ]
    for order in day.accepted_orders:
        size = sum(offer.quantity_mw for offer in order.terms.offers) * order.basket.window.half_hours
        terms.append((order.ratio, order.ratio_error, -size * order.terms.price_pence))
    welfare = math.fsum(ratio * worth for ratio, _, worth in terms)
    return welfare, sum(error * abs(worth) for _, error, worth in terms)


def _pounds(amount: Decimal) -> str:
    return amount_text(float(amount * _UNITS_PER_POUND))
