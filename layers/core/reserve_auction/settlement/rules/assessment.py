"""Assesses one unit on one service day: availability by Schedule 3, then utilisation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules import availability
from reserve_auction.settlement.rules.bm.unit_day import BmDay
from reserve_auction.settlement.rules.delivery import trace_of
from reserve_auction.settlement.rules.evidence import ResponseFactor, Unavailability, Waiver
from reserve_auction.settlement.rules.holdings import Holding, UnitEvidence
from reserve_auction.settlement.rules.holds import (
    missing_bm_data,
    missing_bm_unit,
    missing_other_services,
)
from reserve_auction.settlement.rules.horizon import PERIOD_SECONDS, Levels, joules, seconds_above_zero
from reserve_auction.settlement.rules.lines import Assessment, DeclaredPrice, Line, LineKind, Note, Trace
from reserve_auction.settlement.rules.meter_checks import meter_warnings
from reserve_auction.settlement.rules.missing_calls import MissingCalls
from reserve_auction.settlement.rules.non_bm_day import NonBmDay
from reserve_auction.settlement.rules.response import factors_of, overlap_notes
from reserve_auction.settlement.rules.splitting import splitting_failures, splitting_notes
from reserve_auction.settlement.rules.terms import Reserve, Terms
from reserve_auction.settlement.rules.unit_day import UnitDay
from reserve_auction.settlement.rules.unit_facts import PARAMETERS
from reserve_auction.settlement.rules.utilisation import utilisation_lines

RULES_REVISION = 2
"""Raise it with any change that can alter an amount, so that a stack assesses its stored days again."""


def assess(
    holding: Holding, evidence: UnitEvidence, terms: Terms, *, trace_all: bool = False, metered: bool = True
) -> Assessment:
    """Assesses a unit's day. A window with a call gets a trace if it failed, or with `trace_all`.

    Without `metered` it checks availability alone: neither metering nor delivery.
    """
    details, service_day = holding.details, holding.service_day
    evidence = evidence if metered else replace(evidence, readings=())
    day = (BmDay if details.bm_unit else NonBmDay)(holding, evidence, terms.on(service_day))
    assessor = _ContractAssessor(day, metered)
    lines = [availability.terminated_line(each, service_day, reason) for each, reason in holding.terminated]
    traces: list[Trace] = []
    for contract in holding.contracts:
        line, *charges = assessor.lines(contract)
        lines += (line, *charges)
        if metered and not line.held_for and (trace_all or line.failures):
            traces += _traces(day, contract, line)
    prices: tuple[DeclaredPrice, ...] = ()
    if isinstance(day, NonBmDay) and metered and not holding.held_for:
        lines += [*assessor.held_energy(lines), *utilisation_lines(day)]
        prices = tuple(day.declarations.prices(*terms.span_of(service_day)))
    lines.sort(key=lambda line: (line.window, line.product))
    notes = () if holding.held_for else (*meter_warnings(day), *_notes(day, lines))
    return Assessment(
        details.unit,
        details.participant,
        service_day,
        details.technology or "",
        tuple(lines),
        tuple(traces),
        prices,
        notes,
    )


class _ContractAssessor:
    """Works out the availability lines of one unit's contracts on a day."""

    def __init__(self, day: UnitDay, metered: bool) -> None:
        self._day, self._metered, self._service_day = day, metered, day.holding.service_day
        self._rulings, self._waivers = day.evidence.of(Unavailability), day.evidence.of(Waiver)
        self._credited_mw: dict[str, Levels] = {}
        self._factors = day.evidence.of(ResponseFactor)
        self._missing_bm_unit, self._missing_calls = missing_bm_unit(day), MissingCalls(day)

    def lines(self, contract: Contract) -> list[Line]:
        """Returns a contract's line, followed by any charge for replacing it."""
        ruling = availability.ruling_on(contract, self._rulings)
        reserve = self._day.terms.reserve_of(contract.product)
        if held_for := self._day.holding.held_for:
            line = availability.held_line(contract, self._service_day, held_for)
        elif reserve:
            line = self._with_energy(self._reserve_line(contract, reserve, ruling), reserve)
        else:
            failures = list(availability.ruled_out(contract, ruling))
            line = availability.availability_line(contract, self._service_day, failures)
            line = availability.with_factors(line, contract, factors_of(contract, self._factors))
        if availability.is_waived(line, self._waivers):
            return [availability.waived(line, contract)]
        return [
            line,
            *(availability.incremental_volume_cost(line, ruling) if reserve and not held_for else ()),
        ]

    def held_energy(self, lines: Sequence[Line]) -> Iterator[Line]:
        """Yields a line for the energy of each missing call. It is owed even if the window is not paid."""
        holding = self._day.holding
        by_place = {(line.product, line.window): line for line in lines}
        for contract in (*holding.contracts, *(each for each, _ in holding.terminated)):
            line = by_place[contract.product, contract.window]
            ruling = availability.ruling_on(contract, self._rulings)
            is_decided = ruling or availability.is_waived(line, self._waivers)
            if (reserve := self._day.terms.reserve_of(contract.product)) and not is_decided:
                yield from self._missing_calls.held_energy(line, contract, reserve)

    def _reserve_line(self, contract: Contract, reserve: Reserve, ruling: Unavailability | None) -> Line:
        """Holds the line if the operator's data is missing, unless it fails whatever that data may show."""
        day, window = self._day, self._day.horizon.seconds(*contract.window)
        failures = list(day.failures(contract, reserve))
        with_next = slice(window.start, window.stop + PERIOD_SECONDS)
        unmetered = list(day.metering_failures(with_next, reserve)) if failures else []
        if not self._metered:
            failures, unmetered = [each for each in failures if each not in unmetered], []
        certain = [
            *availability.ruled_out(contract, ruling),
            *splitting_failures(contract, reserve, day.other_services(reserve, contract.window), day.terms),
        ]
        if held_for := self._missing_bm_unit or missing_bm_data(day, contract, failures):
            failures = unmetered
        elif held_for := missing_other_services(day, contract, reserve, failures):
            failures = failures if certain else []
        elif not (failures or ruling):
            held_for = self._missing_calls.during(contract, reserve)
        if held_for and not (certain or failures):
            return availability.held_line(contract, self._service_day, held_for)
        return availability.availability_line(contract, self._service_day, [*certain, *failures])

    def _with_energy(self, line: Line, reserve: Reserve) -> Line:
        """Adds a line's direction and, for a BM unit, the energy that was asked for and delivered."""
        day, sign = self._day, reserve.sign(line.product)
        line = line if sign == line.sign else replace(line, sign=sign)
        if not (
            isinstance(day, BmDay) and self._metered and (delivery := day.delivery(line.product, reserve))
        ):
            return line
        window = day.horizon.seconds(*line.window)
        if not (expected_mw := delivery.dispatch.expected_mw[window]).any():
            return line
        if line.product not in self._credited_mw:
            self._credited_mw[line.product] = delivery.credited_mw()
        return replace(
            line,
            instructed_seconds=seconds_above_zero(expected_mw),
            instructed_joules=joules(expected_mw),
            delivered_joules=joules(self._credited_mw[line.product][window]),
        )


def _traces(day: UnitDay, contract: Contract, line: Line) -> Iterator[Trace]:
    """Yields a trace of a window with a call. It takes in the next window too if a failure falls there."""
    window, reserve = day.horizon.seconds(*contract.window), day.terms.reserve_of(contract.product)
    delivery = day.delivery(contract.product, reserve) if reserve else None
    if delivery and delivery.dispatch.expected_mw[window].any():
        runs_on = any(failure.at >= contract.window.end for failure in line.failures)
        yield trace_of(delivery, contract, slice(window.start, window.stop + runs_on * PERIOD_SECONDS))


def _notes(day: UnitDay, lines: Sequence[Line]) -> Iterator[Note]:
    """Yields the day's matters for review: splits, factors, blank parameters and optional service."""
    unit, terms = day.details, day.terms
    reserves = [
        (each, reserve) for each in day.holding.contracts if (reserve := terms.reserve_of(each.product))
    ]
    for contract, reserve in reserves:
        yield from splitting_notes(contract, reserve, day.other_services(reserve, contract.window))
    factors = day.evidence.of(ResponseFactor)
    for contract in day.holding.contracts if factors else ():
        yield from overlap_notes(contract, factors_of(contract, factors))
    notified = map(unit.for_product, {contract.product for contract, _ in reserves})
    if not unit.bm_unit and any(getattr(each, name) is None for each in notified for name in PARAMETERS):
        yield Note("parameters", unit.participant, unit.unit, "parameters that are blank were not checked")
    for line in (each for each in lines if each.kind is LineKind.UTILISATION):
        held = [each.product for each in day.holding.contracts if each.window.overlaps(line.window)]
        if held and line.product not in held:
            text = f"optional {line.product} was used while the unit held {' and '.join(held)} (7.3)"
            yield Note("optional service", unit.participant, unit.unit, text, line.window.start)
