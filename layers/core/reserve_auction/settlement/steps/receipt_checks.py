"""Warns of evidence that cannot do what its sender means, while there is time to mend it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import cache

from reserve_auction.formats.wording import counted, dated_period, london_time
from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import FileWarning
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.partitions import bm_unit_ids, market_rows
from reserve_auction.settlement.evidence.uploads import CheckedEvidence
from reserve_auction.settlement.rules.evidence import (
    Dated,
    Declaration,
    Dispute,
    DisputeAnswer,
    EvidenceRow,
    Signature,
    Termination,
    UnitDetails,
    Waiver,
)
from reserve_auction.settlement.rules.unit_facts import contradictions, with_canonical_ids
from reserve_auction.settlement.steps.day_plans import plan_from_archive
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.store.evidence_index import (
    market_evidence,
    partition_reader,
    planning_evidence,
)
from reserve_auction.stages import registers
from reserve_auction.stages.platform import Platform

_DAY = timedelta(days=1)


def receipt_warnings(platform: Platform, checked: CheckedEvidence, now: datetime) -> list[FileWarning]:
    """Returns a warning for the first row with each kind of mistake, which counts the others."""
    checks = _ReceiptChecks(platform, now)
    by_kind: dict[EvidenceKind | None, Sequence[Callable[[list[EvidenceRow]], Iterator[str]]]] = {
        EvidenceKind.AVAILABILITY: [checks.wrong_declarations],
        EvidenceKind.TRANSFERS: [checks.transfers_of_nothing],
        EvidenceKind.TERMINATIONS: [checks.decisions_on_nothing],
        EvidenceKind.DISPUTE_ANSWERS: [checks.decisions_on_nothing, checks.unasked_answers, _empty_answers],
        EvidenceKind.UNITS: [checks.contradicting_units],
    }
    if not (checked.coverage and checked.kind in by_kind):
        return []
    rows = [row for chunk in checked.chunks for row in chunk.rows()]
    warnings = []
    for check in by_kind[checked.kind]:
        if causes := list(dict.fromkeys(check(rows))):
            more = f". So too in {counted(len(causes) - 1, 'more case')}" if causes[1:] else ""
            warnings.append(
                FileWarning(causes[0] + more, checked.coverage.name, checked.coverage.spelling.sheet)
            )
    return warnings


class _ReceiptChecks:
    def __init__(self, platform: Platform, now: datetime) -> None:
        self._platform, self._now, self._terms = platform, now, terms_of(platform)
        self._today = self._terms.service_day_of(now)
        self._contracts_on = cache(lambda day: _contracts_by_unit(platform, day))

    def wrong_declarations(self, rows: list[EvidenceRow]) -> Iterator[str]:
        """Checks the declarations for today and tomorrow, which are the only days that can be mended."""
        declared = group_by((row for row in rows if isinstance(row, Declaration)), lambda row: row.unit)
        days = {day for own in declared.values() for row in own for day in self._days_of(row)}
        for day in sorted(days & {self._today, self._today + _DAY}):
            for unit, own in declared.items():
                for contract in self._contracts_on(day).get(unit, ()):
                    yield from self._wrong_declaration(contract, own, day)

    def _wrong_declaration(self, contract: Contract, rows: Sequence[Declaration], day: date) -> Iterator[str]:
        own = [row for row in rows if row.product == contract.product and row.span.overlaps(contract.window)]
        if own and own[-1].mw != contract.quantity_mw:
            gate = self._terms.on(day).gate_closure(contract.window.start)
            if self._now <= gate:
                yield (
                    f"{contract.unit} declares {own[-1].mw:g} MW of {contract.product} for"
                    f" {dated_period(contract.window)}, but its contract is for {contract.quantity_mw} MW."
                    " That forfeits the window's payment (Service Terms 6.4), unless it is declared again by"
                    f" {london_time(gate)}"
                )

    def transfers_of_nothing(self, rows: list[EvidenceRow]) -> Iterator[str]:
        for row in (each for each in rows if isinstance(each, Signature) and not each.refused):
            # The second party may be signing again for a contract that has already moved.
            held = [self._held(row, unit, row.product) for unit in (row.unit, row.to_unit)]
            when = dated_period(row.span)
            if not any(_cover_exactly(own, row.span) for own in held):
                what = "does not hold whole windows of" if held[0] else "has no contract for"
                yield f"{row.unit} {what} {row.product} for {when}, so this transfer cannot stand (25.5)"
            elif row.quantity_mw is not None and (
                other := {each.quantity_mw for each in held[0]} - {row.quantity_mw}
            ):
                yield (
                    f"{row.unit} has {min(other)} MW of {row.product} in {when}, so this transfer of"
                    f" {row.quantity_mw} MW cannot stand (25.6)"
                )

    def decisions_on_nothing(self, rows: list[EvidenceRow]) -> Iterator[str]:
        for row in (each for each in rows if isinstance(each, Termination | Waiver)):
            held = self._held(row, row.unit, row.product)
            if not any(not isinstance(row, Waiver) or each.participant == row.participant for each in held):
                whose = f" of {row.participant}" if isinstance(row, Waiver) else ""
                when = dated_period(row.span)
                yield f"{row.unit} has no contract{whose} for {when}, so that row changes nothing"

    def unasked_answers(self, rows: list[EvidenceRow]) -> Iterator[str]:
        archive = self._platform.archive
        disputes = market_rows(
            Dispute, partition_reader(archive, market_evidence(archive, self._platform.evidence))
        )
        disputed = {(each.participant, each.month) for each in disputes}
        for row in rows:
            if isinstance(row, DisputeAnswer) and (row.participant, row.month) not in disputed:
                yield f"{row.participant} has sent no dispute of {row.month}. The answer counts all the same"

    def contradicting_units(self, rows: list[EvidenceRow]) -> Iterator[str]:
        platform, tomorrow = self._platform, self._today + _DAY
        index = planning_evidence(platform.archive, platform.evidence, tomorrow)
        ids = bm_unit_ids(tomorrow, partition_reader(platform.archive, index))
        details = (row for row in rows if isinstance(row, UnitDetails))
        for day, own in group_by(details, lambda row: max(row.effective_from or tomorrow, tomorrow)).items():
            named = with_canonical_ids(own, registers.register_on(platform, day), ids)
            yield from (note.text for note in contradictions(*named))

    def _held(self, row: Dated, unit: str, product: str | None) -> list[Contract]:
        own = (each for day in self._days_of(row) for each in self._contracts_on(day).get(unit, ()))
        return [each for each in own if product in (None, each.product) and each.window.overlaps(row.span)]

    def _days_of(self, row: Dated) -> list[date]:
        first, last = map(self._terms.service_day_of, (row.start, row.end - timedelta(seconds=1)))
        return [first + step * _DAY for step in range((last - first).days + 1)]


def _empty_answers(rows: list[EvidenceRow]) -> Iterator[str]:
    waived = {row.participant for row in rows if isinstance(row, Waiver)}
    for row in rows:
        if isinstance(row, DisputeAnswer) and row.decision == "upheld" and row.participant not in waived:
            yield (
                f"{row.participant}'s dispute is upheld, but no window is named, so no amount changes"
                " unless you also correct the evidence"
            )


def _contracts_by_unit(platform: Platform, day: date) -> dict[str, list[Contract]]:
    """Returns each unit's contracts after the transfers so far, with those that are terminated."""
    plan = plan_from_archive(platform, day, planning_evidence(platform.archive, platform.evidence, day))
    return {
        each.details.unit: [*each.contracts, *(contract for contract, _ in each.terminated)]
        for each in plan.holdings
    }


def _cover_exactly(contracts: Sequence[Contract], span: Window) -> bool:
    return all(span.covers(each.window) for each in contracts) and span.end - span.start == sum(
        (each.window.end - each.window.start for each in contracts), timedelta()
    )
