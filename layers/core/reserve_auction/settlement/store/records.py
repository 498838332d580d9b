"""What one step of a run leaves in the archive for the next. Each is named for what it rests on."""

import hashlib
import json
from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from pydantic import BaseModel

from reserve_auction.aws.buckets import Bucket
from reserve_auction.formats.records.documents import SettlementDocument
from reserve_auction.market.calendar import LONDON
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.rules.holds import Hold
from reserve_auction.settlement.rules.lines import Assessment, Note
from reserve_auction.settlement.rules.timetable import Month
from reserve_auction.settlement.rules.transfers import Transfer
from reserve_auction.settlement.statements.documents import from_json

ASSESSED = "assessed"
"""The kind of work under which `CompletedWork` records a day that is fully assessed."""


class DayVersion(BaseModel, frozen=True):
    service_day: date
    stamp: str
    """It changes whenever the day's contracts, evidence or terms do."""

    @property
    def name(self) -> str:
        return f"{self.service_day}/{self.stamp}"

    @property
    def index_key(self) -> str:
        return f"settlement/days/{self.name}.json"

    @property
    def holds_key(self) -> str:
        return f"settlement/holds/{self.name}.json"


class Survey(SettlementDocument):
    """What a run is to settle. Every step of the run goes by it, whatever arrives in the meantime."""

    taken_at: datetime
    days: tuple[DayVersion, ...]
    months_due: tuple[Month, ...]
    """The months whose statements have fallen due, in order."""
    participants: tuple[str, ...]
    market_stock: dict[str, list[str]]
    """The `EvidenceIndex` of what concerns the whole market."""
    unanswered: tuple[str, ...]
    """The ids of uploads of evidence that could not be decided."""

    @property
    def today(self) -> date:
        return self.taken_at.astimezone(LONDON).date()

    def days_of(self, month: Month) -> list[DayVersion]:
        return [day for day in self.days if Month.of(day.service_day) == month]


class UnitVersion(NamedTuple):
    unit: str
    participant: str
    key: str
    """Its assessment's key in the archive."""


class DayIndex(SettlementDocument):
    units: tuple[UnitVersion, ...]
    transfers: tuple[Transfer, ...]
    contradictions: tuple[Note, ...] = ()


class DayHolds(SettlementDocument):
    """What a day's assessments hold, so that later runs can report it without reading them again."""

    holds: tuple[Hold, ...]


class Job(BaseModel):
    """One unit and day to assess."""

    holding: Holding
    stock: dict[str, list[str]]
    """The `EvidenceIndex` of the partitions that it needs."""
    key: str
    """Where its assessment goes."""


class Batch(SettlementDocument):
    jobs: tuple[Job, ...]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def store(archive: Bucket, folder: str, data: bytes) -> str:
    """Stores `data` under a digest of itself, so that rival runs never overwrite each other. Returns that."""
    name = hashlib.sha256(data).hexdigest()[:32]
    archive.put_once(stored_key(folder, name), data)
    return name


def stored_key(folder: str, name: str) -> str:
    return f"settlement/{folder}/{name}.json"


def assessments_folder(service_day: date) -> str:
    return f"settlement/assessments/{service_day}/"


def read_survey(archive: Bucket, run: str) -> Survey:
    return Survey.from_json(archive.read(stored_key("surveys", run)))


def read_assessments(archive: Bucket, units: Iterable[UnitVersion]) -> list[Assessment]:
    """Reads assessments. Fails if one is missing, so that nothing is stated from part of a month."""
    return [from_json(Assessment, data) for data in archive.read_each([each.key for each in units])]
