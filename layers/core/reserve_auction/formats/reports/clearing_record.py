"""Reads `clearing.json`."""

import json
from datetime import date
from decimal import Decimal
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from reserve_auction.audit.result import ClearingRecord
from reserve_auction.formats.reports.results import RESULT_FORMAT_VERSION
from reserve_auction.formats.rulebooks import load_rulebook, parse_rulebook
from reserve_auction.market.departures import Departure, Side
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook

RECORD_FILE = "clearing.json"

_Pounds = Annotated[Decimal, Field(gt=-(10**15), lt=10**15)]


class _DepartureRecord(BaseModel):
    expected: str
    row: int | None
    column: str | None
    value: str | None
    paragraph: str | None
    file: str | None
    side: Side
    order_id: str | None

    def read(self) -> Departure:
        return Departure(Fault(**self.model_dump(exclude={"side", "order_id"})), self.side, self.order_id)


class _RecordFields(BaseModel):
    status: str
    welfare: _Pounds
    bound: _Pounds
    cost: _Pounds
    gap: _Pounds | None = None
    auction_id: NonNegativeInt | None = None
    service_day: Annotated[date, Field(ge=date(2000, 1, 1), lt=date(2200, 1, 1))] | None = None
    sell_rows: NonNegativeInt | None = None
    buy_rows: NonNegativeInt | None = None
    finer_reason_codes: bool = False
    departures: tuple[_DepartureRecord, ...] = ()


class RecordFile(NamedTuple):
    record: ClearingRecord
    service_day: date | None
    rulebook: Rulebook
    """The rulebook in the file, or else the default."""


def read_record(data: bytes) -> RecordFile:
    """Parses `clearing.json`. Raises `Refusal` if the file is damaged, or is in a newer format."""
    document = _document(data)
    version = document.get("format_version", RESULT_FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= RESULT_FORMAT_VERSION:
        expected = (
            f"a format_version up to {RESULT_FORMAT_VERSION}. A newer one needs a newer reserve-auction"
        )
        raise Refusal([Fault(expected, value=str(version), file=RECORD_FILE)])
    try:
        content = _RecordFields.model_validate(document)
    except ValidationError as error:
        raise Refusal(
            Fault(f"a sound {problem['loc'][0]}. {problem['msg']}", file=RECORD_FILE)
            for problem in error.errors()
        ) from None
    record = ClearingRecord(
        **content.model_dump(exclude={"auction_id", "service_day", "departures"}),
        departures=tuple(each.read() for each in content.departures),
        auction_id=None if content.auction_id is None else str(content.auction_id),
    )
    embedded = document.get("rulebook")
    rulebook = load_rulebook() if embedded is None else parse_rulebook(embedded, RECORD_FILE)
    return RecordFile(record, content.service_day, rulebook)


def _document(data: bytes) -> dict[str, object]:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise Refusal([Fault(f"valid JSON. {error}", file=RECORD_FILE)]) from None
    if not isinstance(document, dict):
        raise Refusal([Fault("a JSON object", file=RECORD_FILE)])
    return document
