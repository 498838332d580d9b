"""Plans and assesses a day from chunks of evidence, wherever they are kept."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import lru_cache

from reserve_auction.market.contracts import Contract
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.evidence.chunks import Chunk, partition_name
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.rules.assessment import assess
from reserve_auction.settlement.rules.bm.limits import joined_downloads
from reserve_auction.settlement.rules.bm.unit_ids import BmUnitIds
from reserve_auction.settlement.rules.evidence import ContractChange, UnitDetails
from reserve_auction.settlement.rules.holdings import Holding, Row, UnitEvidence
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.planning import DayPlan, plan
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.unit_facts import with_canonical_ids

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
    """Plans a day from the `contracts` and `links` of this day and the next. Others are ignored.

    Each BM unit is named by Elexon's id if that is known, whichever id `units` and the register give.
    """
    days = (service_day, service_day + timedelta(days=1))
    dated = _evidence(read_partition, [partition_name(None, day) for day in days])
    changes = [row for row in dated.rows if isinstance(row, ContractChange)]
    ids = bm_unit_ids(service_day, read_partition)
    details, register = with_canonical_ids(market_rows(UnitDetails, read_partition), register, ids)
    return plan(service_day, contracts, details, changes, register, links, terms)


def assess_unit(
    holding: Holding,
    read_partition: PartitionReader,
    terms: Terms,
    *,
    trace_all: bool = False,
    metered: bool = True,
) -> Assessment:
    """Assesses a unit's day. The same chunks give the same assessment, in whatever order they were stored."""
    names, day = partitions_needed(holding), holding.service_day
    if names and (bm_unit := holding.details.bm_unit):
        others = (each for each in bm_unit_ids(day, read_partition).all_of(bm_unit) if each != bm_unit)
        names += [name for other in others for name in bm_partitions(other, day)]
    return assess(holding, _evidence(read_partition, names), terms, trace_all=trace_all, metered=metered)


def partitions_needed(holding: Holding) -> list[str]:
    """Returns the partitions to read. An assessment rests on these, the holding and the terms alone."""
    unit, day = holding.details, holding.service_day
    names = [partition_name(unit.unit, day)]
    if unit.bm_unit:
        names += bm_partitions(unit.bm_unit, day)
    return [] if unit.bm_unit and not holding.contracts else names


def bm_partitions(bm_unit: str | None, service_day: date) -> list[str]:
    """Returns the day's partition and the undated one: of a BM unit, or with None of the pairs of ids."""
    return [partition_name(bm_unit, day, in_bm=True) for day in (service_day, None)]


def bm_unit_ids(service_day: date, read_partition: PartitionReader) -> BmUnitIds:
    """Pairs ids as the day's own rows do, and otherwise as the list of units and the settings do."""
    dated, undated = (frozenset(read_partition(name)) for name in bm_partitions(None, service_day))
    return _parsed_ids(undated, dated)


@lru_cache(maxsize=1)
def _parsed_ids(*sources: frozenset[bytes]) -> BmUnitIds:
    """Parses the pairs once for all the units of a day."""
    return BmUnitIds(
        *([pair for data in own for pair in Chunk.from_bytes(data).id_pairs()] for own in sources)
    )


def market_rows(kind: type[Row], read_partition: PartitionReader) -> list[Row]:
    """Returns the `UnitDetails`, `InvoiceParty`, `BaseRate` or `Dispute` rows, in order of submission."""
    return _evidence(read_partition, [partition_name(None, None)]).of(kind)


def _evidence(read_partition: PartitionReader, names: Iterable[str]) -> UnitEvidence:
    chunks = sorted(
        (Chunk.from_bytes(data) for name in names for data in read_partition(name)), key=_submission_order
    )
    metering = [chunk for chunk in chunks if chunk.label.kind is EvidenceKind.METERING]
    rows = joined_downloads(chunk.rows() for chunk in chunks if chunk.label.kind is not EvidenceKind.METERING)
    return UnitEvidence(rows, [chunk.readings() for chunk in metering])


def _submission_order(chunk: Chunk) -> tuple[float, str, bytes]:
    at = chunk.label.received_at
    return at.timestamp() if at else 0, chunk.label.source, chunk.content
