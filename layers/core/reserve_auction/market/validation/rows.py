"""The rows of order files, read but not yet checked.

None in a required field means that its cell could not be read, which the reader has already reported. The
checks pass over such a field and check the rest, so that one refusal can list every fault.
"""

from datetime import datetime
from typing import NamedTuple

from reserve_auction.market.orders import OrderType


class SellRow(NamedTuple):
    row: int
    unit: str | None
    basket: str | None
    start: datetime | None
    order_type: OrderType | None
    product: str | None
    """None also on a parent that names no product (9.3)."""
    quantity_mw: int | None
    price_pence: int | None
    product_id: str | None = None
    end: datetime | None = None
    loop: str | None = None
    group: str | None = None
    min_run_windows: int | None = None
    participant: str | None = None
    order_id: str | None = None
    service: str | None = None
    entry_time: datetime | None = None


class BuyRow(NamedTuple):
    row: int
    product: str | None
    start: datetime | None
    quantity_mw: int | None
    price_pence: int | None
    paradoxical_acceptance: bool | None
    end: datetime | None = None
    substitutable_family: str | None = None
    joined_family: str | None = None
    order_id: str | None = None
    service: str | None = None
    entry_time: datetime | None = None


class LinkRow(NamedTuple):
    row: int
    product: str | None
    start: datetime | None
    end: datetime | None
    link_id: str | None = None
