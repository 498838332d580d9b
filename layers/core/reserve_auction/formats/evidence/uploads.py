"""Checks one evidence file, and cuts it into pieces stamped with its time of receipt."""

import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import BinaryIO

import numpy as np

from reserve_auction.formats.evidence.kinds import FORMS, FROM_PROVIDERS, EvidenceKind, kind_of
from reserve_auction.formats.evidence.metering_files import Block, metering_blocks
from reserve_auction.formats.evidence.pieces import Label, Piece, metering_pieces, row_pieces
from reserve_auction.formats.evidence.sheets import Sheet
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence import Dated, Declaration, Dispute, Row, Segment, Signature
from reserve_auction.settlement.horizon import Horizon
from reserve_auction.settlement.metering import with_void_marked
from reserve_auction.settlement.terms import Terms

MOST_DAYS_IN_AN_UPLOAD = 35


@dataclass(frozen=True, slots=True)
class Sender:
    """A provider, as the register knows it."""

    participant: str
    units: Collection[str]


@dataclass(frozen=True, slots=True)
class CheckedEvidence:
    kind: EvidenceKind | None
    faults: tuple[Fault, ...] = ()
    """With any, the file is refused whole and has no pieces."""
    pieces: tuple[Piece, ...] = ()
    """At most one for each shelf."""
    warnings: tuple[str, ...] = ()
    """Of what was taken but will not count as its sender hopes."""

    @property
    def covers(self) -> list[tuple[str | None, date | None, int]]:
        """Each unit and service day, with its rows."""
        return [
            (each.label.unit, each.label.service_day, each.label.rows)
            for each in self.pieces
            if each.label.rows
        ]


def check_evidence(
    file: InputFile, received_at: datetime, sender: Sender | None, terms: Terms
) -> CheckedEvidence:
    """`sender` is None for the operator, who alone is believed when a row says when it was received."""
    kind = None
    try:
        kind = kind_of(file)
        if sender and kind not in FROM_PROVIDERS:
            expected = f"what a provider may send: {', '.join(FROM_PROVIDERS)}"
            raise Refusal([Fault(expected, value=kind, file=file.name)])
        label = file_label(kind, file.name, received_at)
        if kind is EvidenceKind.METERING:
            pieces = _joined(cut_metering(label, io.BytesIO(file.data), terms, sender, file.max_bytes))
        else:
            pieces = list(_of_few_days(cut_table(label, file, terms, sender)))
    except Refusal as refusal:
        return CheckedEvidence(kind, refusal.faults)
    warnings = (text for piece in pieces if piece.label.rows for text in _warnings(piece, terms))
    return CheckedEvidence(kind, (), tuple(pieces), tuple(warnings))


def file_label(kind: EvidenceKind, name: str, received_at: datetime | None = None) -> Label:
    return Label(kind=kind, unit=None, service_day=None, source=name, received_at=received_at, rows=0)


def cut_table(label: Label, file: InputFile, terms: Terms, sender: Sender | None = None) -> Iterator[Piece]:
    """Any kind but metering. Raises `Refusal`."""
    form = FORMS[label.kind]
    sheet = Sheet(file, form.layout)
    rows = form.read(sheet, terms)
    if sender:
        sheet.check(fault for number, row in rows for fault in _trespasses(sheet, number, row, sender))
    stamp = label.received_at
    stamped = (
        replace(row, received=stamp) if stamp and (sender or not row.received) else row for _, row in rows
    )
    return row_pieces(label, stamped, terms)


def cut_metering(
    label: Label, stream: BinaryIO, terms: Terms, sender: Sender | None = None, max_bytes: int | None = None
) -> Iterator[Piece]:
    """A shelf may get several pieces, to be put end to end. Raises `Refusal`, perhaps after some."""
    for block in metering_blocks(label.source, stream, max_bytes):
        if sender:
            _check_units(block, sender, label.source)
        yield from metering_pieces(label, block._replace(received=None) if sender else block, terms)


def _own_unit(sender: Sender) -> str:
    return f"a unit that is registered to {sender.participant}"


def _trespasses(sheet: Sheet, number: int, row: Row, sender: Sender) -> Iterator[Fault]:
    own_name = f"the sender's own name, {sender.participant}"
    if isinstance(row, Signature):
        if row.signed_by != sender.participant:
            yield sheet.fault(number, "signedBy", own_name, "Service Terms 25.7")
        if row.unit not in sender.units and row.to_unit not in sender.units:
            yield sheet.fault(number, "auctionUnit", f"{_own_unit(sender)}, here or in toUnit")
        if row.refused:
            yield sheet.fault(number, "refused", "a blank: only the operator refuses", "Service Terms 25.9")
    elif isinstance(row, Dispute) and row.participant != sender.participant:
        yield sheet.fault(number, "registeredAuctionParticipant", own_name)
    elif isinstance(row, Dated) and row.unit not in sender.units:
        yield sheet.fault(number, "Unit ID", _own_unit(sender))


def _check_units(block: Block, sender: Sender, name: str) -> None:
    if faults := [
        Fault(
            _own_unit(sender),
            int(block.rows[np.argmax(block.unit_index == index)]),
            "Unit ID",
            unit,
            file=name,
        )
        for index, unit in enumerate(block.units)
        if unit not in sender.units
    ]:
        raise Refusal(faults)


def _of_few_days(pieces: Iterable[Piece]) -> Iterator[Piece]:
    days = set()
    for piece in pieces:
        if piece.label.rows:
            days.add(piece.label.service_day)
        if len(days) > MOST_DAYS_IN_AN_UPLOAD:
            raise Refusal(
                [Fault(f"at most {MOST_DAYS_IN_AN_UPLOAD} service days in a file", file=piece.label.source)]
            )
        yield piece


def _joined(pieces: Iterable[Piece]) -> list[Piece]:
    def join(parts: Sequence[Piece]) -> Piece:
        label = parts[0].label.model_copy(update={"rows": sum(part.label.rows for part in parts)})
        return Piece(label, b"".join(part.content for part in parts))

    return [join(parts) for parts in group_by(_of_few_days(pieces), lambda piece: piece.label.shelf).values()]


def _warnings(piece: Piece, terms: Terms) -> Iterator[str]:
    unit, day = piece.label.unit, piece.label.service_day
    if day is None:
        return
    if piece.label.kind is EvidenceKind.METERING:
        yield from (f"{unit}, {day}: {text}" for text in _metering_warnings(piece, day, terms))
        return
    rows = (
        row
        for row in piece.rows()
        if type(row) in (Declaration, Segment, Signature) and isinstance(row, Dated)
    )
    late = sum(
        row.received is not None
        and row.received > terms.gate_closure(row.start.replace(minute=row.start.minute // 30 * 30, second=0))
        for row in rows
        if terms.service_day_of(row.start) == day
    )
    if late:
        effect = (
            "count only as withdrawals" if piece.label.kind is EvidenceKind.AVAILABILITY else "do not count"
        )
        outcome = f"For windows that had closed they {effect}."
        yield f"{unit or 'Transfers'}, {day}: {late} rows came after gate closure. {outcome}"


def _metering_warnings(piece: Piece, day: date, terms: Terms) -> Iterator[str]:
    horizon, readings = Horizon.of(day, terms), with_void_marked(piece.readings())
    if (void := readings["millisecond"][np.isnan(readings["mw"])]).size:
        first = portal_time(horizon.span.start + timedelta(milliseconds=int(void.min())))
        yield f"{void.size} readings from {first} are repeated or out of order. Send them again."
    last, by_leave = (terms.metering_deadline(day, by_leave=leave) for leave in (False, True))
    if (received := int(readings["received"].max())) > horizon.second(by_leave):
        yield f"metering after {portal_time(by_leave)} does not count (Service Terms 20.8)."
    elif received > horizon.second(last):
        yield f"metering after {portal_time(last)} counts only by the operator's leave (Service Terms 20.8)."
