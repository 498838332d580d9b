"""What each provider has sent for each auction, in brief, so that what stands is known without any file."""

from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.tables import DynamoTable, ItemKey, Step


class LotName(NamedTuple):
    """One unit's orders for one service: what a later file replaces as a whole."""

    unit: str
    service: str


class Posting(BaseModel):
    """An accepted file's effect on one day, or else a finding of which lots are void."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)

    provider_id: str
    position: str
    received_at: datetime
    upload_id: str = ""
    file: str = ""
    submission_key: str = ""
    lots: tuple[tuple[LotName, int], ...] = ()
    """Each with its number of rows."""
    withdrawn: tuple[tuple[str | None, str | None], ...] = ()
    """A unit and a service. None stands for every one."""
    void: tuple[tuple[str, LotName], ...] | None = None
    """Each lot after the id of its upload."""


class OrderLedger:
    """A provider's postings take turns, so whoever adds one has seen all that came before it."""

    def __init__(self, table: DynamoTable) -> None:
        self._table = table

    def postings(self, auction: Auction, provider_id: str | None = None) -> list[Posting]:
        """One provider's, or everyone's, in the order in which they were posted."""
        bounds = (f"{provider_id}#", f"{provider_id}#~") if provider_id else ()
        items = self._table.partition(_stream(auction), *bounds)
        return [Posting.model_validate_json(item["posting"]) for item in items]

    def posting(self, auction: Auction, posting: Posting, turn: int) -> Step:
        """Adds the posting, provided that the provider has exactly `turn` already."""
        key = ItemKey(_stream(auction), f"{posting.provider_id}#{turn:08}")
        return self._table.creating(key, {"posting": posting.model_dump_json()})


def _stream(auction: Auction) -> str:
    return f"{auction.name}/sell_orders"
