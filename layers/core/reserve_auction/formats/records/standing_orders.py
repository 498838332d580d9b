"""A provider's list of its standing orders for one day. The rows of each file are stored beside it."""

from collections.abc import Mapping
from datetime import date, datetime

import pandas as pd
from pydantic import BaseModel

from reserve_auction.formats import portal
from reserve_auction.formats.records.documents import Document
from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.formats.wording import as_text, counted, london_time
from reserve_auction.market.faults import printable


class StandingLot(BaseModel):
    """One unit's standing orders for one service, which the JSON calls a lot."""

    unit: str
    service: str
    rows: int
    """As accepted, before any was cancelled."""
    file: str
    received_at: datetime
    upload_id: str
    void: bool
    """Whether the register or the links, as they now are, would leave it out."""

    @property
    def rows_file(self) -> str:
        return rows_file_of(self.upload_id)


class StandingOrders(Document):
    provider_id: str
    service_day: date
    lots: tuple[StandingLot, ...]
    cancelled_order_ids: tuple[str, ...]
    """The orders that the operator has cancelled."""
    auction_cancelled: bool

    def to_text(self) -> bytes:
        lines = [f"Standing orders of {self.provider_id} for service day {self.service_day}"]
        if self.auction_cancelled:
            lines.append("The auction is CANCELLED, so none of these counts.")
        for lot in self.lots:
            state = "VOID, see your notices: " if lot.void else ""
            lines.append(
                printable(f"{state}{lot.unit}, {lot.service}: {counted(lot.rows, 'row')} from {lot.file}, ")
                + f"received {london_time(lot.received_at)} ({lot.rows_file})"
            )
        if not self.lots:
            lines.append("None.")
        if self.cancelled_order_ids:
            lines.append(f"Cancelled by the operator: orderID {', '.join(self.cancelled_order_ids)}")
        return as_text(lines)

    def to_csv(self, rows_files: Mapping[str, bytes]) -> bytes:
        """Writes the rows that would be in the auction if it closed now, as a file that can be sent again."""
        parts = [portal.sell_orders([])]
        tables = {name: portal.from_csv(data) for name, data in rows_files.items()}
        for lot in self.lots:
            if not lot.void and not self.auction_cancelled:
                table = tables[lot.rows_file]
                own = (table["auctionUnit"] == guard_text(lot.unit)) & (table["serviceType"] == lot.service)
                parts.append(table[own & ~table["orderID"].isin(self.cancelled_order_ids)])
        return portal.to_csv(pd.concat(parts))


def rows_file_of(upload_id: str) -> str:
    return f"{upload_id}.csv"
