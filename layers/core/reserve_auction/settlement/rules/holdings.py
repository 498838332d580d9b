"""What an assessment starts from: a unit's contracts on a service day, and its evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.evidence import EvidenceRow, UnitDetails
from reserve_auction.settlement.rules.metering import Readings

Row = TypeVar("Row", bound=EvidenceRow)


@dataclass(frozen=True, slots=True)
class Holding:
    """A unit and its contracts on a service day, once transfers are done."""

    details: UnitDetails
    service_day: date
    contracts: tuple[Contract, ...] = ()
    next_contracts: tuple[Contract, ...] = ()
    """Those that begin as the day ends."""
    shared_contracts: tuple[Contract, ...] = ()
    """Those of other units that are the same BM unit."""
    terminated: tuple[tuple[Contract, str], ...] = ()
    """Those that the operator has ended, each with its reason."""
    held_for: str = ""
    """What the operator must supply before the unit can be assessed at all."""
    may_be_in_bm: bool = False
    """Whether it is taken to be outside the BM only because the register does not say that it is in."""


@dataclass(frozen=True, slots=True)
class UnitEvidence:
    """All the rows and meter readings that concern one unit and day."""

    rows: Sequence[EvidenceRow] = ()
    readings: Sequence[Readings] = ()
    """One array for each file of metering."""

    def of(self, kind: type[Row]) -> list[Row]:
        return [row for row in self.rows if type(row) is kind]
