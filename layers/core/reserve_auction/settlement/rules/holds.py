"""Finds what the operator has not supplied. That is no failure of the provider's, so the line is held."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pounds, pounds
from reserve_auction.settlement.rules.bm.unit_day import BmDay
from reserve_auction.settlement.rules.evidence import (
    BmSegment,
    Declaration,
    Instruction,
    OtherService,
    Segment,
)
from reserve_auction.settlement.rules.horizon import overlap, stretches
from reserve_auction.settlement.rules.lines import UNKNOWN, Failure, Line
from reserve_auction.settlement.rules.other_services import response_sign
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay

_MIN_CALL_SECONDS = 45
"""A call lasts at least a minute (8.9), of which some is spent on its ramps."""


@dataclass(frozen=True, slots=True)
class Hold:
    """A unit's lines that wait for the same thing."""

    participant: str
    unit: str
    held_for: str
    days: tuple[date, ...]
    pence: int

    def __str__(self) -> str:
        first, last = self.days[0], self.days[-1]
        when = f"on {first}" if first == last else f"on {len(self.days)} days from {first} to {last}"
        return (
            f"{self.unit} of {self.participant}: {format_pounds(pounds(self.pence))} {when} is held"
            f" until the operator supplies {self.held_for}"
        )


def holds_in(lines: Iterable[Line]) -> list[Hold]:
    return joined(
        Hold(line.participant, line.unit, line.held_for, (line.service_day,), line.held_pence)
        for line in lines
        if line.held_for
    )


def joined(holds: Iterable[Hold]) -> list[Hold]:
    """Returns one hold for each unit and cause."""
    alike = group_by(holds, lambda each: (each.participant, each.unit, each.held_for))
    return [
        Hold(*key, tuple(sorted({day for each in own for day in each.days})), sum(each.pence for each in own))
        for key, own in sorted(alike.items())
    ]


def missing_bm_data(day: UnitDay, contract: Contract, failures: Sequence[Failure]) -> str:
    """Names the data that a BM unit's checks needed and lacked, or returns "" if they lacked none."""
    if not (isinstance(day, BmDay) and any(each.measured == UNKNOWN for each in failures)):
        return ""
    window = day.horizon.seconds(*contract.window)
    last = max(day.horizon.second(each.at) for each in failures if each.measured == UNKNOWN)
    return day.position.missing(slice(window.start, max(window.stop, last + 1)))


def missing_bm_unit(day: UnitDay) -> str:
    """Asks for the row of a unit that has sent only what a BM unit would, or else returns ""."""
    if day.holding.may_be_in_bm and not any(type(row) in (Declaration, Segment) for row in day.evidence.rows):
        return "the unit's row in units: it has sent no declaration or baseline, so it may be a BM unit"
    return ""


def missing_other_services(
    day: UnitDay, contract: Contract, reserve: Reserve, failures: Sequence[Failure]
) -> str:
    """Asks for the energy of the unit's response, if there is no record of it and it could explain all."""
    held = [
        each
        for each in day.other_services(reserve, contract.window)
        if not day.terms.reserve_of(each.product)
    ]
    if not (failures and held) or day.evidence.of(OtherService):
        return ""
    window = day.horizon.seconds(*contract.window)
    if not (delivery := day.delivery(contract.product, reserve)):
        return ""
    in_delivery = {
        *delivery.failures(window, contract.quantity_mw),
        *delivery.crossover_failures(window, contract.quantity_mw),
    }
    sign = reserve.sign(contract.product)
    with_mw, against_mw = (
        sum(each.quantity_mw for each in held if response_sign(each.product) != -way) for way in (sign, -sign)
    )
    delivered, envelope = delivery.delivered_mw[window], delivery.envelope
    is_beyond = (delivered + against_mw < envelope.least_mw[window]) | (
        delivered - with_mw > envelope.most_mw[window]
    )
    if is_beyond.any() or not in_delivery.issuperset(failures):
        return ""
    return "other_services: the unit's response may explain its delivery"


class MissingCalls:
    """Tells from the meter that a unit was called on a day for which it has no instruction or acceptance."""

    def __init__(self, day: UnitDay) -> None:
        self._day = day
        acceptances = (row for row in day.evidence.of(BmSegment) if row.dataset == "BOALF")
        calls = acceptances if day.details.bm_unit else day.evidence.of(Instruction)
        span = day.terms.span_of(day.holding.service_day)
        self._has_calls = any(span.overlaps(row.span) for row in calls)
        self._found: dict[str, list[slice]] = {}

    def during(self, contract: Contract, reserve: Reserve) -> str:
        """Names what is missing if the unit seems to answer a call in this window, or else returns ""."""
        if self._has_calls:
            return ""
        if contract.product not in self._found:
            self._found[contract.product] = list(self._answers(contract.product, reserve))
        window = self._day.horizon.seconds(*contract.window)
        if not any(
            (part := overlap(each, window)).start < part.stop for each in self._found[contract.product]
        ):
            return ""
        calls = "Elexon's acceptances (BOALF)" if self._day.details.bm_unit else "the instructions"
        return f"{calls}: the meter shows a call, and the day has none"

    def _answers(self, product: str, reserve: Reserve) -> Iterator[slice]:
        """Yields each time that the unit moves by half its contract, with no other service to explain it."""
        day, metered = self._day, self._day.metered(reserve)
        least_mw = min(each.quantity_mw for each in day.holding.contracts if each.product == product) / 2
        moved_mw = reserve.sign(product) * (metered.mw - day.baseline_mw[metered.read_at])
        away = moved_mw >= least_mw
        if not away.any() or np.count_nonzero(np.abs(moved_mw) < least_mw) < _MIN_CALL_SECONDS:
            return  # A meter that is never at its baseline shows nothing.
        response = (each.window for each in day.holding.contracts if not day.terms.reserve_of(each.product))
        for span in (*response, *(row.span for row in day.evidence.of(OtherService))):
            away[day.horizon.seconds(*span)] = False
        yield from (part for part in stretches(away) if part.stop - part.start >= _MIN_CALL_SECONDS)
