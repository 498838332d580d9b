"""Reads one of our own results back: how it was cleared, and what came of it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from pydantic import BaseModel, NonNegativeInt, ValidationError

from reserve_auction.audit.result import PublishedResult, RowOutcome
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES
from reserve_auction.formats.tabular.cells import parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.outcome import Award, LongWork, Outcome, ReasonCode, Status, Work
from reserve_auction.market.register import Unit
from reserve_auction.market.rulebook import Rulebook

_UNITS_FILE = "results_by_unit.csv"
_UNITS_LAYOUT = Layout(required=("auctionUnit", "technologyType"), optional=("postCode",))


class _SearchRecord(BaseModel):
    rounds: NonNegativeInt
    lost_tasks: tuple[NonNegativeInt, ...]
    long_task: LongWork | None = None
    versions: dict[str, str]


class _OutcomeRecord(BaseModel):
    seed: int
    seconds: float
    search: _SearchRecord
    started_from: str | None = None


@dataclass(frozen=True, slots=True)
class Provenance:
    """How a result was cleared: all that is needed to replay it."""

    rulebook: Rulebook
    service_day: date | None
    seed: int
    seconds: float
    work: Work
    versions: Mapping[str, str]
    started_from: str | None
    """For the result of a what-if, the file that holds the result from which its search began."""
    finer_reason_codes: bool


def read_provenance(files: Mapping[str, bytes]) -> Provenance:
    if RECORD_FILE not in files:
        expected = f"a result with its {RECORD_FILE}, as `reserve-auction clear` makes of a book"
        raise Refusal([Fault(expected)])
    claims, service_day, rulebook = read_record(files[RECORD_FILE])
    try:
        record = _OutcomeRecord.model_validate(json.loads(files[RECORD_FILE]))
    except ValidationError as error:
        raise Refusal(
            Fault(f"a sound {'.'.join(map(str, problem['loc']))}. {problem['msg']}", file=RECORD_FILE)
            for problem in error.errors()
        ) from None
    work = Work(record.search.rounds, record.search.lost_tasks, record.search.long_task)
    return Provenance(
        rulebook,
        service_day,
        record.seed,
        record.seconds,
        work,
        record.search.versions,
        record.started_from,
        claims.finer_reason_codes,
    )


def read_units(files: Mapping[str, bytes]) -> dict[str, Unit]:
    """Returns each unit's technology and postcode as a result shows them. An unreadable file is skipped."""
    units = {}
    for file in (FUEL_TYPES, _UNITS_FILE):
        with suppress(Refusal, KeyError, ValueError):
            columns = read_table(InputFile(file, files[file]), _UNITS_LAYOUT).columns
            rows = zip(columns["auctionUnit"], columns["technologyType"], columns["postCode"], strict=True)
            for name, technology, postcode in sorted(list(map(parse_text, row)) for row in set(rows)):
                units[name] = Unit(name, "", {}, technology, postcode)
    return units


def outcome_of(result: PublishedResult, provenance: Provenance) -> Outcome:
    """Rebuilds the engine's outcome from a result, which must have passed the audit."""
    assert result.record is not None
    offers = (offer for basket in result.book.baskets for offer in basket.offers)
    return Outcome(
        sell_awards={offer.order_id: _award(result.sell_outcomes[offer.row]) for offer in offers},
        buy_awards={
            order.order_id: _award(result.buy_outcomes[order.row]) for order in result.book.buy_orders
        },
        prices_pence={row.market: round(row.price_pence) for row in result.summary},
        volumes_mw={row.market: round(row.volume_mw) for row in result.summary},
        welfare=Decimal(result.record.welfare),
        bound=Decimal(result.record.bound),
        cost=Decimal(result.record.cost),
        status=Status(result.record.status),
        seconds=provenance.seconds,
        seed=provenance.seed,
        work=provenance.work,
        versions=provenance.versions,
    )


def _award(row: RowOutcome) -> Award:
    return Award(row.ratio, round(row.executed_mw), ReasonCode(row.reason) if row.reason else None)
