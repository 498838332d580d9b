"""Assesses one unit on one service day: availability by Schedule 3, then utilisation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.bm.unit_day import BmDay
from reserve_auction.settlement.rules.delivery import trace_of
from reserve_auction.settlement.rules.evidence import ResponseFactor, Unavailability
from reserve_auction.settlement.rules.holdings import Holding, UnitEvidence
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, joules, seconds_above_zero
from reserve_auction.settlement.rules.lines import (
    Assessment,
    Code,
    DeclaredPrice,
    Failure,
    Line,
    LineKind,
    Note,
    Trace,
    whole_pence,
)
from reserve_auction.settlement.rules.meter_checks import meter_warnings
from reserve_auction.settlement.rules.non_bm_day import NonBmDay
from reserve_auction.settlement.rules.terms import Reserve, Terms
from reserve_auction.settlement.rules.unit_day import UnitDay
from reserve_auction.settlement.rules.utilisation import utilisation_lines


def assess(holding: Holding, evidence: UnitEvidence, terms: Terms, *, trace_all: bool = False) -> Assessment:
    """Assesses a unit's day. A window with a call gets a trace if it failed, or with `trace_all`."""
    details = holding.details
    day = (BmDay if details.bm_unit else NonBmDay)(holding, evidence, terms)
    rulings = evidence.of(Unavailability)
    lines: list[Line] = []
    traces: list[Trace] = []
    for contract in holding.contracts:
        ruling = _ruling(contract, rulings)
        if reserve := terms.reserve_of(contract.product):
            lines.append(line := _reserve_line(day, contract, reserve, ruling))
            traces += _traces(day, contract, reserve, line) if trace_all or line.failures else ()
            lines += _incremental_volume_cost(line, contract, ruling)
        else:
            lines.append(_response_line(day, contract, ruling))
    prices: tuple[DeclaredPrice, ...] = ()
    if isinstance(day, NonBmDay):
        lines += utilisation_lines(day)
        prices = tuple(day.declarations.prices(*terms.span_of(holding.service_day)))
    lines.sort(key=lambda line: (line.window, line.product))
    return Assessment(
        details.unit,
        details.participant,
        holding.service_day,
        details.technology or "",
        tuple(lines),
        tuple(traces),
        prices,
        (*meter_warnings(day), *_notes(day, lines)),
    )


def _settlement_value(contract: Contract, factor: Decimal | int = 1) -> int:
    hours = Fraction(contract.window.half_hours, 2)
    return whole_pence(contract.quantity_mw * contract.price_pence * hours * Fraction(factor))


def _availability_line(day: UnitDay, contract: Contract, failures: Sequence[Failure]) -> Line:
    value = _settlement_value(contract)
    return Line(
        contract.participant,
        contract.unit,
        contract.product,
        day.holding.service_day,
        contract.window,
        LineKind.AVAILABILITY,
        amount_pence=0 if failures else value,
        quantity_mw=contract.quantity_mw,
        price_pence=contract.price_pence,
        forfeited_pence=value if failures else 0,
        failures=tuple(dict.fromkeys(failures)),
    )


def _reserve_line(day: UnitDay, contract: Contract, reserve: Reserve, ruling: Unavailability | None) -> Line:
    failures = [
        *_ruled_out(contract, ruling),
        *splitting_failures(contract, reserve, day.other_services(reserve, contract.window), day.terms),
        *day.failures(contract, reserve),
    ]
    line = replace(_availability_line(day, contract, failures), sign=reserve.sign(contract.product))
    if isinstance(day, BmDay) and (delivery := day.delivery(contract.product, reserve)):
        window = day.horizon.seconds(*contract.window)
        expected_mw = delivery.dispatch.expected_mw[window]
        capped_mw = np.clip(delivery.delivered_mw[window], 0, expected_mw)
        return replace(
            line,
            instructed_seconds=seconds_above_zero(expected_mw),
            instructed_joules=joules(expected_mw),
            delivered_joules=joules(capped_mw),
        )
    return line


def _response_line(day: UnitDay, contract: Contract, ruling: Unavailability | None) -> Line:
    line = _availability_line(day, contract, list(_ruled_out(contract, ruling)))
    factors = [
        row.factor
        for row in day.evidence.of(ResponseFactor)
        if row.product == contract.product and row.span.overlaps(contract.window)
    ]
    if line.failures or not factors:
        return line
    return replace(
        line, amount_pence=_settlement_value(contract, factors[-1]), reference=f"factor {factors[-1]}"
    )


def _ruling(contract: Contract, rulings: Sequence[Unavailability]) -> Unavailability | None:
    """Returns the operator's latest finding on this contract, unless that finding is a reversal."""
    for row in reversed(rulings):
        if row.product in (None, contract.product) and row.span.overlaps(contract.window):
            return None if row.unavailable is False else row
    return None


def _ruled_out(contract: Contract, ruling: Unavailability | None) -> Iterator[Failure]:
    if ruling:
        at, measured = max(ruling.start, contract.window.start), f"unavailable: {ruling.reason}"
        yield Failure(
            Code.AVAL, ruling.paragraph or "17.2", at, "the operator's finding", measured, "available"
        )


def _incremental_volume_cost(line: Line, contract: Contract, ruling: Unavailability | None) -> Iterator[Line]:
    """Yields the replacement charge (17.3, Schedule 1): the higher of A x B x 0.5 - C and zero."""
    if ruling and (price := ruling.replacement_price_pence) is not None:
        cost = whole_pence(Fraction(price * contract.quantity_mw, 2) - _settlement_value(contract))
        yield Line(
            line.participant,
            line.unit,
            line.product,
            line.service_day,
            line.window,
            LineKind.INCREMENTAL_VOLUME_COST,
            amount_pence=-max(cost, 0),
            quantity_mw=contract.quantity_mw,
            price_pence=price,
            reference=f"17.3: {ruling.reason}",
        )


def splitting_failures(
    contract: Contract, reserve: Reserve, others: Sequence[Contract], terms: Terms
) -> Iterator[Failure]:
    """Fails a reserve that is held with another in the same direction (17.4; Slow Reserve design 6).

    `others` are the unit's contracts in other services at the same time.
    """
    rivals = [
        (other.product, rival)
        for other in others
        if (rival := terms.reserve_of(other.product))
        and rival.sign(other.product) == reserve.sign(contract.product)
    ]
    all_forfeit = not all(each.splits_with_others for each in (reserve, *(rival for _, rival in rivals)))
    if rivals and (all_forfeit or not reserve.prevails):
        paragraph = "Slow Reserve design 6" if all_forfeit else "17.4"
        held = " and ".join([contract.product, *(product for product, _ in rivals)])
        yield Failure(
            Code.SPLT, paragraph, contract.window.start, "reserve held", held, "one in each direction"
        )


def splitting_notes(contract: Contract, reserve: Reserve, others: Sequence[Contract]) -> Iterator[Note]:
    """Lists other splits for the operator: the design names no penalty, and 17.4 lets it allow them."""
    if others and (reserve.prevails or not reserve.splits_with_others):
        text = f"{contract.product} is held with {' and '.join(other.product for other in others)}"
        yield Note("splitting", contract.participant, contract.unit, text, contract.window.start)


def _traces(day: UnitDay, contract: Contract, reserve: Reserve, line: Line) -> Iterator[Trace]:
    """Yields a trace of a window with a call. It takes in the next window too if a failure falls there."""
    window, delivery = day.horizon.seconds(*contract.window), day.delivery(contract.product, reserve)
    if delivery and delivery.dispatch.expected_mw[window].any():
        runs_on = any(failure.at >= contract.window.end for failure in line.failures)
        yield trace_of(delivery, contract, slice(window.start, window.stop + runs_on * PERIOD_SECONDS))


def _notes(day: UnitDay, lines: Sequence[Line]) -> Iterator[Note]:
    """Yields the day's matters for review: splits, blank parameters, and optional service under contract."""
    unit, terms = day.details, day.terms
    reserves = [
        (each, reserve) for each in day.holding.contracts if (reserve := terms.reserve_of(each.product))
    ]
    for contract, reserve in reserves:
        yield from splitting_notes(contract, reserve, day.other_services(reserve, contract.window))
    notified = (unit.notice_minutes, unit.ramp_mw_per_minute, unit.activation_minutes, unit.recovery_minutes)
    if reserves and not unit.bm_unit and None in notified:
        yield Note("parameters", unit.participant, unit.unit, "parameters that are blank were not checked")
    for line in (each for each in lines if each.kind is LineKind.UTILISATION):
        held = [each.product for each in day.holding.contracts if each.window.overlaps(line.window)]
        if held and line.product not in held:
            text = f"optional {line.product} was used while the unit held {' and '.join(held)} (7.3)"
            yield Note("optional service", unit.participant, unit.unit, text, line.window.start)
