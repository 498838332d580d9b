"""Checks one uploaded file of evidence, and cuts it into chunks stamped with its time of receipt."""

import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.grouping import group_by
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.settlement.evidence.chunking import Chunker, RegisteredProvider
from reserve_auction.settlement.evidence.chunks import Chunk
from reserve_auction.settlement.evidence.coverage import Coverage
from reserve_auction.settlement.evidence.kinds import FROM_PROVIDERS, EvidenceKind, kind_of
from reserve_auction.settlement.evidence.metering_files import MeteringFile
from reserve_auction.settlement.evidence.metering_rows import EPOCH, MILLISECOND
from reserve_auction.settlement.rules.evidence import Dated, Declaration, Segment, Signature
from reserve_auction.settlement.rules.horizon import Horizon
from reserve_auction.settlement.rules.meter_checks import disagreement_text
from reserve_auction.settlement.rules.metering import last_received
from reserve_auction.settlement.rules.terms import Terms

MAX_DAYS_IN_AN_UPLOAD = 35


@dataclass(frozen=True, slots=True)
class CheckedEvidence:
    kind: EvidenceKind | None
    faults: tuple[Fault, ...] = ()
    """With any, the file is refused whole and has no chunks."""
    chunks: tuple[Chunk, ...] = ()
    """At most one for each partition."""
    warnings: tuple[FileWarning, ...] = ()
    """The warnings that the file alone gives ground for. They have not been passed to `warn`."""
    coverage: Coverage | None = None

    @property
    def covers(self) -> list[tuple[str | None, date | None, int]]:
        """Each unit and service day, with its rows."""
        return [
            (each.label.unit, each.label.service_day, each.label.rows)
            for each in self.chunks
            if each.label.rows
        ]


def check_evidence(
    file: InputFile,
    received_at: datetime,
    sender: RegisteredProvider | None,
    terms: Terms,
    rulebook: Rulebook | None = None,
) -> CheckedEvidence:
    """Reads a file of any kind. `sender` is None for the operator."""
    kind, chunker = None, Chunker(terms, rulebook, received_at, sender)
    with collected_warnings() as warnings:
        try:
            kind = kind_of(file, from_operator=sender is None)
            if sender and kind not in FROM_PROVIDERS:
                expected = f"what a provider may send: {', '.join(FROM_PROVIDERS)}"
                raise Refusal([Fault(expected, value=kind, file=file.name)])
            coverage = Coverage(file.name, kind)
            if kind is EvidenceKind.METERING:
                metering = MeteringFile(file.name, io.BytesIO(file.data), file.max_bytes, file.time_format)
                chunks = _joined(chunker.metering(metering, coverage))
                warnings += _disagreements(chunks, metering, coverage, terms)
                warnings += _late_metering(chunks, coverage, terms)
            else:
                chunks = list(_within_day_limit(chunker.table(file, coverage)))
                warnings += _late_rows(chunks, coverage, terms)
        except Refusal as refusal:
            return CheckedEvidence(kind, refusal.faults, warnings=tuple(warnings))
    return CheckedEvidence(kind, (), tuple(chunks), tuple(warnings), coverage)


def _within_day_limit(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    days = set()
    for chunk in chunks:
        if chunk.label.rows:
            days.add(chunk.label.service_day)
        if len(days) > MAX_DAYS_IN_AN_UPLOAD:
            raise Refusal(
                [Fault(f"at most {MAX_DAYS_IN_AN_UPLOAD} service days in a file", file=chunk.label.source)]
            )
        yield chunk


def _joined(chunks: Iterable[Chunk]) -> list[Chunk]:
    def join(parts: Sequence[Chunk]) -> Chunk:
        label = parts[0].label.model_copy(update={"rows": sum(part.label.rows for part in parts)})
        return Chunk(label, b"".join(part.content for part in parts))

    return [
        join(parts)
        for parts in group_by(_within_day_limit(chunks), lambda chunk: chunk.label.partition).values()
    ]


def _dated(chunks: Iterable[Chunk]) -> Iterator[tuple[Chunk, str, date]]:
    """Yields each chunk that has rows of its own day, with its unit and that day."""
    for chunk in chunks:
        if chunk.label.rows and chunk.label.service_day:
            yield chunk, chunk.label.unit or "", chunk.label.service_day


def _late_rows(chunks: Sequence[Chunk], coverage: Coverage, terms: Terms) -> Iterator[FileWarning]:
    late = [
        (day, row.unit)
        for chunk, _, day in _dated(chunks)
        for row in chunk.rows()
        if type(row) in (Declaration, Segment, Signature) and isinstance(row, Dated) and row.received
        if terms.service_day_of(row.start) == day
        and row.received > terms.gate_closure(row.start.replace(minute=row.start.minute // 30 * 30, second=0))
    ]
    if late:
        day, unit = min(late)
        effect = "count only as withdrawals" if coverage.kind is EvidenceKind.AVAILABILITY else "do not count"
        cause = f"{counted(len(late), 'row')} came after gate closure, the first for {unit} on {day}"
        yield coverage.warning(f"{cause}. For windows that had closed they {effect}", unit)


def _late_metering(chunks: Sequence[Chunk], coverage: Coverage, terms: Terms) -> Iterator[FileWarning]:
    late: dict[str, list[tuple[date, str, datetime]]] = {}
    for chunk, unit, day in _dated(chunks):
        received = int(chunk.readings()["received"].max())
        for by_leave, effect in ((True, "does not count"), (False, "counts only by the operator's leave")):
            deadline = terms.metering_deadline(day, by_leave=by_leave)
            if received > Horizon.of(day, terms).second(deadline):
                late.setdefault(effect, []).append((day, unit, deadline))
                break
    for effect, own in late.items():
        day, unit, deadline = min(own)
        others = f", nor in time for {len(own) - 1:,} other units or days" if own[1:] else ""
        cause = f"metering of {unit} for {day} was not received by {portal_time(deadline)} UTC{others}"
        yield coverage.warning(f"{cause}. It {effect} (Service Terms 20.8)", unit)


def _disagreements(
    chunks: Sequence[Chunk], file: MeteringFile, coverage: Coverage, terms: Terms
) -> Iterator[FileWarning]:
    void: dict[str, set[int]] = {}
    for chunk, unit, day in _dated(chunks):
        readings, start = chunk.readings(), int(Horizon.of(day, terms).span.start.timestamp()) * 1000
        times = readings["millisecond"].astype(np.int64) + start
        times, levels = last_received(times, readings["mw"], readings["received"])
        if np.isnan(levels).any():
            void.setdefault(unit, set()).update(times[np.isnan(levels)].tolist())
    for unit, instants in list(void.items())[:1]:
        cause = disagreement_text(unit, len(instants), EPOCH + min(instants) * MILLISECOND)
        others = f". So too for {counted(len(void) - 1, 'other unit')}" if len(void) > 1 else ""
        yield FileWarning(
            cause + others, file.name, coverage.spelling.sheet, file.row_at(unit, min(instants))
        )
