"""Finds what the operator has not supplied. That is no failure of the provider's, so the line is held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import format_pence
from reserve_auction.settlement.rules.bm.unit_day import BmDay
from reserve_auction.settlement.rules.evidence import (
    Declaration,
    OtherService,
    Segment,
)
from reserve_auction.settlement.rules.lines import UNKNOWN, Failure, Line
from reserve_auction.settlement.rules.other_services import response_sign
from reserve_auction.settlement.rules.terms import Reserve
from reserve_auction.settlement.rules.unit_day import UnitDay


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
            f"{self.unit} of {self.participant}: {format_pence(self.pence)} {when} is held"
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
    if not (failures and held) or any(
        row.span.overlaps(contract.window) for row in day.evidence.of(OtherService)
    ):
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
