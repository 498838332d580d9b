"""The hours, energy and money of some lines."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from reserve_auction.settlement.rules.lines import Line, LineKind


class Totals(NamedTuple):
    hours_paid: Decimal
    hours_failed: Decimal
    hours_held: Decimal
    hours_instructed: Decimal
    """Hours of utilisation, in the BM or outside it (Schedule 5, paragraph 2)."""
    delivered_joules: int
    """The energy that the operator settles, and so not that of BM units."""
    forfeited_pence: int
    held_pence: int
    amount_pence: int


def hours_of(line: Line) -> Decimal:
    """Returns a line's hours of contracted availability."""
    is_contracted = line.kind is LineKind.AVAILABILITY and not line.terminated
    return Decimal(line.window.half_hours * 5 if is_contracted else 0).scaleb(-1)


def totals_of(lines: Sequence[Line]) -> Totals:
    return Totals(
        sum((hours_of(line) for line in lines if not (line.failures or line.held_for)), Decimal("0.0")),
        sum((hours_of(line) for line in lines if line.failures), Decimal("0.0")),
        sum((hours_of(line) for line in lines if line.held_for), Decimal("0.0")),
        round(Decimal(sum(line.instructed_seconds for line in lines)) / 3600, 3),
        sum(line.delivered_joules for line in lines if line.kind is LineKind.UTILISATION),
        sum(line.forfeited_pence for line in lines),
        sum(line.held_pence for line in lines),
        sum(line.amount_pence for line in lines),
    )
