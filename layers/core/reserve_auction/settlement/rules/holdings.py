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


@dataclass(frozen=True, slots=True)
class UnitEvidence:
    """All the rows and meter readings that concern one unit and day."""

    rows: Sequence[EvidenceRow] = ()
    readings: Sequence[Readings] = ()
    """One array for each file of metering."""

    def of(self, kind: type[Row]) -> list[Row]:
        return [row for row in self.rows if type(row) is kind]
