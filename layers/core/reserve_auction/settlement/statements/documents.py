"""Settlement's records as versioned JSON."""

from typing import Generic, TypeVar

from reserve_auction.formats.records.documents import SettlementDocument
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.rules.invoices import Invoice
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.statements import Statement

Record = TypeVar("Record", bound=Holding | Assessment | Statement | Invoice)


class _Stored(SettlementDocument, Generic[Record]):
    record: Record


def to_json(record: Record) -> bytes:
    """Serialises a record. Equal records give the same bytes."""
    return _stored(type(record))(record=record).to_json()


def from_json(kind: type[Record], data: bytes) -> Record:
    """Reads a record. Raises `NewerFormatError` if a later release wrote it, or else `ValueError`."""
    return _stored(kind).from_json(data).record


def _stored(kind: type[Record]) -> type[_Stored[Record]]:
    return _Stored[kind]  # type: ignore[valid-type]  # Pydantic builds the model from the class at run time.
