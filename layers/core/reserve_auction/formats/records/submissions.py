"""An accepted file as it is stored: valid, with its published ids and its time of receipt."""

import gzip
from enum import StrEnum
from typing import Self

from reserve_auction.formats.records.documents import Document
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.registration.history import Revision


class UploadKind(StrEnum):
    SELL_ORDERS = "sell_orders"
    BUY_ORDERS = "buy_orders"
    LINKED_WINDOWS = "linked_windows"
    REGISTER = "register"
    WITHDRAWALS = "withdrawals"
    EVIDENCE = "evidence"


class Submission(Document):
    """The content of an accepted file. Only the field that matches the file's kind is filled."""

    indent = None

    baskets: tuple[Basket, ...] = ()
    buy_orders: tuple[BuyOrder, ...] = ()
    links: tuple[Link, ...] = ()
    revision: Revision | None = None
    """A revision of the register."""

    def compressed(self) -> bytes:
        return gzip.compress(self.to_json(), compresslevel=3, mtime=0)

    @classmethod
    def from_compressed(cls, data: bytes) -> Self:
        return cls.from_json(gzip.decompress(data))
