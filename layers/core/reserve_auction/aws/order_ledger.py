"""Summarises each provider's accepted files by auction, so that finding what is in force reads no file."""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.tables import DynamoTable, ItemKey, TransactionStep


class UnitService(NamedTuple):
    """Names one unit's orders for one service, which a later file replaces as a whole. Records say "lot"."""

    unit: str
    service: str


class LedgerEntry(BaseModel):
    """An accepted file's effect on one day, or else the result of a check for void orders."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)

    provider_id: str
    position: str
    received_at: datetime
    upload_id: str = ""
    file: str = ""
    submission_key: str = ""
    lots: tuple[tuple[UnitService, int], ...] = ()
    """Each unit and service that the file has orders for, with its number of rows."""
    withdrawn: tuple[tuple[str | None, str | None], ...] = ()
    """Each unit and service that the file withdraws. None means every one."""
    void: tuple[tuple[str, UnitService], ...] | None = None
    """Set only by a check: the upload id, and the unit and service, of all void orders."""


class OrderLedger:
    """A provider's entries are numbered in sequence, so whoever adds one has seen all the earlier ones."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def entries(self, auction: Auction, provider_id: str | None = None) -> list[LedgerEntry]:
        """Returns one provider's entries, or everyone's, in the order in which each provider's were added."""
        bounds = (f"{provider_id}#", f"{provider_id}#~") if provider_id else ()
        items = self._table.partition(_stream(auction), *bounds)
        return [LedgerEntry.model_validate_json(item["posting"]) for item in items]

    def append_step(self, auction: Auction, entry: LedgerEntry, index: int) -> TransactionStep:
        """Returns a step that adds the entry, if the provider has exactly `index` entries so far."""
        key = ItemKey(_stream(auction), f"{entry.provider_id}#{index:08}")
        return self._table.create_step(key, {"posting": entry.model_dump_json()})


def _stream(auction: Auction) -> str:
    return f"{auction.name}/sell_orders"
