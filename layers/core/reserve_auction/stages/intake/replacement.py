"""Enters an accepted file in the log, and works out for its receipt what it replaces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.order_ledger import LedgerEntry, UnitService
from reserve_auction.aws.submission_log import Arrival, LogEntry
from reserve_auction.aws.tables import TransactionStep
from reserve_auction.formats.records.receipts import OtherFilePart, Receipt
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.stages import standing, storage_keys
from reserve_auction.stages.platform import Platform

_MAX_LEDGER_ENTRY_BYTES = 120_000
"""So that one for each day of a file fits the 4 MB of a transaction."""


@dataclass(slots=True)
class Effects:
    steps: list[TransactionStep] = field(default_factory=list)
    replaced: list[OtherFilePart] = field(default_factory=list)
    overtaken_by: list[OtherFilePart] = field(default_factory=list)


def effects_of(
    platform: Platform, arrival: Arrival, receipt: Receipt, key: str, auctions: Sequence[Auction]
) -> Effects:
    """Returns the steps that log a file, and what it replaces. `key` is the submission's in the archive.

    The steps fail if another file of the same provider gets in first.
    """
    effects = Effects()
    if receipt.register_revision:
        # The second entry sees to it that no two revisions are decided against the same history.
        for stream, position in (
            (storage_keys.REGISTER_STREAM, arrival.position),
            (f"{storage_keys.REGISTER_STREAM}/numbers", str(receipt.register_revision)),
        ):
            effects.steps.append(
                platform.log.append_step(LogEntry(stream, position, key, receipt.file, rows=0))
            )
    for auction in auctions:
        if receipt.provider_id:
            entry = _ledger_entry(arrival, receipt, key, auction.service_day)
            _add_to_ledger(platform, auction, entry, effects)
        else:
            _add_to_log(platform, auction, arrival, receipt, key, effects)
    return effects


def _ledger_entry(arrival: Arrival, receipt: Receipt, key: str, day: date) -> LedgerEntry:
    entry = LedgerEntry(
        provider_id=receipt.provider_id or "",
        position=arrival.position,
        received_at=arrival.received_at,
        upload_id=receipt.upload_id,
        file=receipt.file,
        submission_key=key,
        lots=tuple(
            (UnitService(part.unit or "", part.service or ""), part.rows)
            for part in receipt.taken
            if part.service_day == day
        ),
        withdrawn=tuple((part.unit, part.service) for part in receipt.withdrawn if part.service_day == day),
    )
    if len(entry.model_dump_json().encode()) > _MAX_LEDGER_ENTRY_BYTES:
        raise Refusal([Fault(f"fewer units for {day} in one file: send it in parts")])
    return entry


def _add_to_ledger(platform: Platform, auction: Auction, entry: LedgerEntry, effects: Effects) -> None:
    others = platform.ledger.entries(auction, entry.provider_id)
    effects.steps.append(platform.ledger.append_step(auction, entry, index=len(others)))
    sent = dict(entry.lots)

    def touched(lots: dict[UnitService, LedgerEntry]) -> Iterator[OtherFilePart]:
        for name, other in sorted(lots.items(), key=lambda pair: pair[0]):
            if name in sent or standing.withdraws(entry, name):
                yield OtherFilePart(
                    service_day=auction.service_day,
                    unit=name.unit,
                    service=name.service,
                    rows=dict(other.lots).get(name, 0),
                    file=other.file,
                    received_at=other.received_at,
                )

    later = sorted(
        (other for other in others if other.position > entry.position), key=lambda other: other.position
    )
    withdrawn_later = {name: other for other in later for name in sent if standing.withdraws(other, name)}
    effects.replaced += touched(
        standing.entries_in_force(other for other in others if other.position < entry.position)
    )
    effects.overtaken_by += touched(withdrawn_later | standing.entries_in_force(later))


def _add_to_log(
    platform: Platform, auction: Auction, arrival: Arrival, receipt: Receipt, key: str, effects: Effects
) -> None:
    day = auction.service_day
    rows = {part.kind: 0 for part in receipt.withdrawn if part.service_day == day}
    rows |= {part.kind: part.rows for part in receipt.taken if part.service_day == day}
    for kind, count in rows.items():
        entry = LogEntry(storage_keys.stream(auction, kind), arrival.position, key, receipt.file, count)
        effects.steps.append(platform.log.append_step(entry))
        earlier = standing.last_entry(platform, auction, kind, arrival.position)
        if earlier and earlier.rows:
            effects.replaced.append(_other_file_part(day, kind, earlier))
        if (last := standing.last_entry(platform, auction, kind)) and last.position > arrival.position:
            effects.overtaken_by.append(_other_file_part(day, kind, last))


def _other_file_part(day: date, kind: UploadKind, entry: LogEntry) -> OtherFilePart:
    return OtherFilePart(
        service_day=day, kind=kind, rows=entry.rows, file=entry.file, received_at=entry.received_at
    )
