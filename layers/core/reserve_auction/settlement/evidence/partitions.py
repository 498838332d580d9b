"""Plans and assesses a day from chunks of evidence, wherever they are kept."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta

from reserve_auction.market.contracts import Contract
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.evidence.chunks import Chunk, partition_name
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.rules.assessment import assess
from reserve_auction.settlement.rules.evidence import ContractChange, UnitDetails
from reserve_auction.settlement.rules.holdings import Holding, Row, UnitEvidence
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.planning import DayPlan, plan
from reserve_auction.settlement.rules.terms import Terms

PartitionReader = Callable[[str], Iterable[bytes]]
"""Returns the stored bytes of every chunk whose `label.partition` is the name given, in any order."""


def plan_day(
    service_day: date,
    contracts: Iterable[Contract],
    register: Register | None,
    links: Sequence[Link],
    read_partition: PartitionReader,
    terms: Terms,
) -> DayPlan:
    """Plans a day from the `contracts` and `links` of this day and the next. Others are ignored."""
    days = (service_day, service_day + timedelta(days=1))
    dated = _evidence(read_partition, [partition_name(None, day) for day in days])
    changes = [row for row in dated.rows if isinstance(row, ContractChange)]
    return plan(
        service_day, contracts, market_rows(UnitDetails, read_partition), changes, register, links, terms
    )


def assess_unit(
    holding: Holding, read_partition: PartitionReader, terms: Terms, *, trace_all: bool = False
) -> Assessment:
    """Assesses a unit's day. The same chunks give the same assessment, in whatever order they were stored."""
    return assess(holding, _evidence(read_partition, partitions_needed(holding)), terms, trace_all=trace_all)


def partitions_needed(holding: Holding) -> list[str]:
    """Returns the partitions to read. An assessment rests on these, the holding and the terms alone."""
    unit, day = holding.details, holding.service_day
    names = [partition_name(unit.unit, day)]
    if unit.bm_unit:
        names += [partition_name(unit.bm_unit, each, in_bm=True) for each in (day, None)]
    return [] if unit.bm_unit and not holding.contracts else names


def market_rows(kind: type[Row], read_partition: PartitionReader) -> list[Row]:
    """Returns the `UnitDetails`, `InvoiceParty`, `BaseRate` or `Dispute` rows, in order of submission."""
    return _evidence(read_partition, [partition_name(None, None)]).of(kind)


def _evidence(read_partition: PartitionReader, names: Iterable[str]) -> UnitEvidence:
    chunks = sorted(
        (Chunk.from_bytes(data) for name in names for data in read_partition(name)), key=_submission_order
    )
    metering = [chunk for chunk in chunks if chunk.label.kind is EvidenceKind.METERING]
    rows = [row for chunk in chunks if chunk.label.kind is not EvidenceKind.METERING for row in chunk.rows()]
    return UnitEvidence(rows, [chunk.readings() for chunk in metering])


def _submission_order(chunk: Chunk) -> tuple[float, str, bytes]:
    at = chunk.label.received_at
    return at.timestamp() if at else 0, chunk.label.source, chunk.content
