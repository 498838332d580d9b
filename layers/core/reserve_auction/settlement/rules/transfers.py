"""Transfers and terminations of contracts (paragraphs 25 and 19; Slow Reserve design, section 6)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from reserve_auction.market.calendar import HALF_HOUR, Window, portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.rules.evidence import ContractChange, Signature, Termination, UnitDetails
from reserve_auction.settlement.rules.terms import Terms


@dataclass(frozen=True, slots=True)
class Transfer:
    unit: str
    to_unit: str
    product: str
    span: Window
    refusal: str | None = None
    """The paragraph and the reason. None if the transfer is valid."""
    unsigned: bool = False
    """Whether it is refused only so far, for want of a signature."""


@dataclass(frozen=True, slots=True)
class _Notice:
    transfer: Transfer
    signatures: Sequence[Signature]
    complete_at: datetime | None = None
    """When the second party signed. None counts as exactly at the deadline."""


class Assignments:
    """Who holds one day's contracts, as Transfer Notices take effect in turn."""

    def __init__(
        self,
        service_day: date,
        contracts: Iterable[Contract],
        units: Mapping[str, UnitDetails],
        register: Register | None,
        links: Sequence[Link],
        terms: Terms,
    ) -> None:
        self._day = terms.span_of(service_day)
        self.held = group_by(
            (each for each in contracts if self._day.covers(each.window)), lambda each: each.unit
        )
        self.terminated: dict[str, list[tuple[Contract, str]]] = {}
        """The contracts that each unit no longer holds, with the operator's reasons."""
        self._units, self._register, self._links, self._terms = units, register, links, terms

    def apply(self, changes: Sequence[ContractChange]) -> list[Transfer]:
        """Decides each Transfer Notice of the day, moves the contracts of the valid ones, and ends others.

        Notices between two units that were completed together accompany each other (25.11).
        """
        signatures = (row for row in changes if isinstance(row, Signature) and self._day.covers(row.span))
        terminations = [row for row in changes if isinstance(row, Termination)]
        signed = group_by(signatures, lambda row: Transfer(row.unit, row.to_unit, row.product, row.span))
        notices = [self._notice(transfer, rows) for transfer, rows in signed.items()]
        decided = [notice.transfer for notice in notices if notice.transfer.refusal]
        valid = sorted((notice for notice in notices if not notice.transfer.refusal), key=self._effective)
        together = group_by(valid, lambda each: (each.transfer.unit, each.transfer.to_unit, each.complete_at))
        for batch in together.values():
            self._terminate(terminations, received_by=self._effective(batch[0]))
            engaged = list(self.held.get(batch[0].transfer.to_unit, ()))
            for block in _blocks(batch):
                if not (refusal := next(self._objections(block, batch, engaged), None)):
                    self._move(block)
                decided.append(replace(block, refusal=refusal))
        decided = [self._without_hope(each) if each.unsigned else each for each in decided]
        self._terminate(terminations)
        return decided

    def _without_hope(self, transfer: Transfer) -> Transfer:
        """Refuses an unsigned transfer for good, if there is no contract for a signature to move."""
        if self._moving(transfer):
            return transfer
        return replace(transfer, refusal=f"25.5: {transfer.unit} holds no such contract", unsigned=False)

    def _terminate(self, rows: Sequence[Termination], received_by: datetime | None = None) -> None:
        """Ends the contracts that the last notice about each ends. One with no time follows the transfers."""
        for unit, own in group_by(rows, lambda row: row.unit).items():
            for contract in list(self.held.get(unit, ())):
                named = [row for row in own if row.names(contract)]
                if not named or (last := named[-1]).terminated is False:
                    continue
                if received_by is None or (last.received and last.received <= received_by):
                    self.held[unit].remove(contract)
                    self.terminated.setdefault(unit, []).append((contract, last.reason))

    def _effective(self, notice: _Notice) -> datetime:
        return notice.complete_at or self._terms.gate_closure(notice.transfer.span.start)

    def _notice(self, transfer: Transfer, rows: Sequence[Signature]) -> _Notice:
        def refused(reason: str, *, unsigned: bool = False) -> _Notice:
            return _Notice(replace(transfer, refusal=reason, unsigned=unsigned), rows)

        if unknown := [unit for unit in (transfer.unit, transfer.to_unit) if unit not in self._units]:
            return refused(f"25.3.1: {unknown[0]} is not registered")
        if any(row.refused for row in rows):
            return refused("25.9: the operator refused it")
        deadline = self._terms.gate_closure(transfer.span.start)
        firsts = []
        for party in (self._units[unit].participant for unit in (transfer.unit, transfer.to_unit)):
            if not (own := [row for row in rows if row.signed_by == party]):
                return refused(f"25.7: {party} has not signed", unsigned=True)
            firsts.append(min(own, key=lambda row: row.received or deadline))
        last = max(firsts, key=lambda row: row.received or deadline).received
        if last and last > deadline:
            return refused(f"25.4: signed at {portal_time(last)}, after {portal_time(deadline)}")
        return _Notice(transfer, firsts, last)

    def _moving(self, transfer: Transfer) -> list[Contract]:
        return [each for each in self._own(transfer) if each.window.overlaps(transfer.span)]

    def _own(self, transfer: Transfer) -> list[Contract]:
        return [each for each in self.held.get(transfer.unit, ()) if each.product == transfer.product]

    def _objections(
        self, transfer: Transfer, batch: Sequence[_Notice], engaged: Sequence[Contract]
    ) -> Iterator[str]:
        """Yields each reason to refuse a transfer.

        `engaged` is what the receiver held before the batch, so that both directions can move together.
        """
        moving = self._moving(transfer)
        length = sum((each.window.end - each.window.start for each in moving), timedelta())
        whole = all(transfer.span.covers(each.window) for each in moving)
        if not whole or length != transfer.span.end - transfer.span.start:
            yield f"25.5: it must cover whole windows that {transfer.unit} holds"
        for row in (row for notice in batch for row in notice.signatures if row.product == transfer.product):
            if any(
                row.span.overlaps(each.window) and row.quantity_mw not in (None, each.quantity_mw)
                for each in moving
            ):
                yield f"25.6: {row.quantity_mw} MW is not the entire Contracted Quantity"
        if (capacity_mw := self._capacity_mw(transfer)) < max(each.quantity_mw for each in moving):
            yield f"25.3.2: {transfer.to_unit} is registered for {capacity_mw} MW of {transfer.product}"
        service = self._terms.reserve_of(transfer.product)
        alike = (each for each in engaged if self._terms.reserve_of(each.product) is service)
        if any(each.window.overlaps(transfer.span) for each in alike):
            yield f"25.10: {transfer.to_unit} already has a contract in that service at that time"
        yield from self._objections_to_the_rest(transfer)

    def _objections_to_the_rest(self, transfer: Transfer) -> Iterator[str]:
        """Yields the reasons that concern linked windows, and the length of the runs that move or stay."""
        staying = {each.window for each in self._own(transfer) if not each.window.overlaps(transfer.span)}
        for link in self._links:
            linked = link.product == transfer.product and link.span.overlaps(transfer.span)
            if linked and staying.intersection(link.windows):
                yield "25.11: linked windows must be transferred together"
        if reserve := self._terms.reserve_of(transfer.product):
            least = reserve.least_transfer_windows
            if transfer.span.half_hours < least:
                yield f"Slow Reserve design 6: fewer than {least} windows in a row are transferred"
            starts = {window.start for window in staying}
            before, after = (transfer.span.start - HALF_HOUR, -HALF_HOUR), (transfer.span.end, HALF_HOUR)
            for first, step in (before, after):
                if first in starts and not starts.issuperset(first + count * step for count in range(least)):
                    yield f"Slow Reserve design 6: fewer than {least} windows in a row would remain"

    def _capacity_mw(self, transfer: Transfer) -> int:
        reserve = self._terms.reserve_of(transfer.product)
        if reserve and reserve.bm_only and not self._units[transfer.to_unit].bm_unit:
            return 0
        unit = self._register.units.get(transfer.to_unit) if self._register else None
        return unit.capacity_mw.get(transfer.product, 0) if unit else 0

    def _move(self, transfer: Transfer) -> None:
        participant = self._units[transfer.to_unit].participant
        for contract in self._moving(transfer):
            self.held[transfer.unit].remove(contract)
            moved = replace(contract, unit=transfer.to_unit, participant=participant)
            self.held.setdefault(transfer.to_unit, []).append(moved)


def _blocks(batch: Iterable[_Notice]) -> list[Transfer]:
    """Joins the notices for one product that touch into one transfer."""
    blocks: list[Transfer] = []
    for each in sorted((notice.transfer for notice in batch), key=lambda each: (each.product, each.span)):
        if blocks and (last := blocks[-1]).product == each.product and each.span.start <= last.span.end:
            blocks[-1] = replace(last, span=Window(last.span.start, max(last.span.end, each.span.end)))
        else:
            blocks.append(each)
    return blocks
