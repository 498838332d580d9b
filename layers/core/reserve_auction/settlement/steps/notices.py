"""Tells each party at once what a file of transfers, terminations, disputes or answers has done."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import Literal

from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import EvidenceTaken, Receipt
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.chunks import Chunk, partition_name
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.rules.evidence import Dispute, DisputeAnswer, EvidenceRow, Signature
from reserve_auction.settlement.rules.planning import DayPlan
from reserve_auction.settlement.statements.notices import NoticeItem, SettlementNotice
from reserve_auction.settlement.steps.day_plans import plan_from_archive
from reserve_auction.settlement.steps.lookups import readers_named, terms_of
from reserve_auction.settlement.store.evidence_index import chunk_key, partition_reader, planning_evidence
from reserve_auction.stages import storage_keys
from reserve_auction.stages.notifications import outbox
from reserve_auction.stages.platform import Platform

_Addressed = tuple[str, NoticeItem]
"""A provider's name, and something that it must hear."""


def send_notices(platform: Platform, receipt: Receipt, evidence: EvidenceTaken) -> None:
    """Sends the notices that follow from an accepted file of evidence. It is safe to repeat."""
    if evidence.kind in (EvidenceKind.TRANSFERS, EvidenceKind.TERMINATIONS):
        for day in evidence.days_reached:
            _send_changes(platform, receipt, day)
    elif evidence.kind in (EvidenceKind.DISPUTES, EvidenceKind.DISPUTE_ANSWERS) and evidence.covers:
        items = [
            (
                row.participant,
                NoticeItem.of_dispute(row) if isinstance(row, Dispute) else NoticeItem.of_answer(row),
            )
            for row in _own_rows(platform, receipt, None)
            if isinstance(row, Dispute | DisputeAnswer)
        ]
        _send(platform, "disputes", receipt.upload_id, receipt.received_at, items)


def _send_changes(platform: Platform, receipt: Receipt, day: date) -> None:
    """Tells of each transfer that the file signs, and of whatever else is different because of it.

    Of two parties that sign together, the later to be accepted sees both signatures.
    """
    index = planning_evidence(platform.archive, platform.evidence, day)
    without = {name: [each for each in ids if each != receipt.upload_id] for name, ids in index.items()}
    before, after = (plan_from_archive(platform, day, each) for each in (without, index))
    labels = (
        Chunk.from_bytes(data).label
        for data in partition_reader(platform.archive, index)(partition_name(None, day))
    )
    as_of = max([receipt.received_at, *(label.received_at for label in labels if label.received_at)])
    signed = [row for row in _own_rows(platform, receipt, day) if isinstance(row, Signature)]
    name = f"{day}-{receipt.upload_id}"
    _send(platform, "transfers", name, as_of, list(_transfers(platform, before, after, signed, as_of)))
    _send(platform, "terminations", name, as_of, list(_terminations(before, after)))


def _transfers(
    platform: Platform, before: DayPlan, after: DayPlan, signed: Sequence[Signature], now: datetime
) -> Iterator[_Addressed]:
    owners = {each.details.unit: each.details.participant for each in after.holdings}
    terms = terms_of(platform).on(after.service_day)
    for transfer in after.transfers:
        is_signed = any(
            (row.unit, row.to_unit, row.product) == (transfer.unit, transfer.to_unit, transfer.product)
            and row.span.overlaps(transfer.span)
            for row in signed
        )
        if is_signed or transfer not in before.transfers:
            item = NoticeItem.of_transfer(transfer, now, terms.gate_closure(transfer.span.start))
            yield from ((owners[unit], item) for unit in (transfer.unit, transfer.to_unit) if unit in owners)


def _terminations(before: DayPlan, after: DayPlan) -> Iterator[_Addressed]:
    was, now = _terminated(before), _terminated(after)
    for contract in was | now:
        if was.get(contract) != now.get(contract):
            yield contract.participant, NoticeItem.of_termination(contract, now.get(contract))


def _terminated(plan: DayPlan) -> dict[Contract, str]:
    return {contract: reason for holding in plan.holdings for contract, reason in holding.terminated}


def _own_rows(platform: Platform, receipt: Receipt, day: date | None) -> list[EvidenceRow]:
    return Chunk.from_bytes(
        platform.archive.read(chunk_key(partition_name(None, day), receipt.upload_id))
    ).rows()


def _send(
    platform: Platform,
    subject: Literal["transfers", "terminations", "disputes"],
    name: str,
    as_of: datetime,
    items: Sequence[_Addressed],
) -> None:
    """Sends each provider its own items, and the operator all of them."""
    today = terms_of(platform).service_day_of(as_of)
    parts = [
        (readers_named(platform, who, today), own)
        for who, own in group_by(items, lambda pair: pair[0]).items()
    ]
    for readers, own in (*parts, ([Party()], items)) if items else ():
        notice = SettlementNotice(
            subject=subject, as_of=as_of, items=tuple(dict.fromkeys(item for _, item in own))
        )
        for reader in readers:
            stem = storage_keys.settlement_notice_stem(reader, f"{subject}/{name}")
            outbox.send(platform, reader, "notice", stem, notice, notice.headline)
