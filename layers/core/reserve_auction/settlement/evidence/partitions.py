"""Plans and assesses a day from pieces of evidence, wherever they are kept."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta

from reserve_auction.market.contracts import Contract
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.evidence.chunks import Chunk, shelf_name
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.rules.assessment import assess
from reserve_auction.settlement.rules.evidence import Signature, UnitDetails
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.planning import DayPlan, plan
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.unit_day import Holding, Kind, UnitEvidence

Shelves = Callable[[str], Iterable[bytes]]
"""Gives the stored bytes of every piece whose `label.shelf` is the name given, in any order."""


def plan_day(
    service_day: date,
    contracts: Iterable[Contract],
    register: Register | None,
    links: Sequence[Link],
    shelves: Shelves,
    terms: Terms,
) -> DayPlan:
    """`contracts` and `links` are those of this day and the next, as auctioned. Others are ignored."""
    days = (service_day, service_day + timedelta(days=1))
    signatures = _evidence(shelves, [shelf_name(None, day) for day in days]).of(Signature)
    return plan(
        service_day, contracts, standing_rows(UnitDetails, shelves), signatures, register, links, terms
    )


def assess_unit(holding: Holding, shelves: Shelves, terms: Terms, *, trace_all: bool = False) -> Assessment:
    """The same pieces give the same assessment, in whatever order they were stored."""
    return assess(holding, _evidence(shelves, shelves_needed(holding)), terms, trace_all=trace_all)


def shelves_needed(holding: Holding) -> list[str]:
    """An assessment rests on the holding, the terms and these shelves alone."""
    unit, day = holding.details, holding.service_day
    names = [shelf_name(unit.unit, day)]
    if unit.bm_unit:
        names += [shelf_name(unit.bm_unit, each, in_bm=True) for each in (day, None)]
    return [] if unit.bm_unit and not holding.contracts else names


def standing_rows(kind: type[Kind], shelves: Shelves) -> list[Kind]:
    """The market's `UnitDetails`, `Party`, `BaseRate` or `Dispute` rows, in order of submission."""
    return _evidence(shelves, [shelf_name(None, None)]).of(kind)


def _evidence(shelves: Shelves, names: Iterable[str]) -> UnitEvidence:
    pieces = sorted((Chunk.from_bytes(data) for name in names for data in shelves(name)), key=_submission)
    metering = [piece for piece in pieces if piece.label.kind is EvidenceKind.METERING]
    rows = [row for piece in pieces if piece.label.kind is not EvidenceKind.METERING for row in piece.rows()]
    return UnitEvidence(rows, [piece.readings() for piece in metering])


def _submission(piece: Chunk) -> tuple[float, str, bytes]:
    at = piece.label.received_at
    return at.timestamp() if at else 0, piece.label.source, piece.content
