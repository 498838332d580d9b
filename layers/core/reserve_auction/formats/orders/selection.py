"""Tells which auction each row of a table is for, and picks the rows of one."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from itertools import product
from typing import NamedTuple

from reserve_auction.formats.orders.swapped_dates import swap_hint
from reserve_auction.formats.tabular.cells import CellError, distinct, parse_instant
from reserve_auction.formats.tabular.layouts import Table
from reserve_auction.formats.tabular.rewriting import keep_rows
from reserve_auction.market.faults import Fault
from reserve_auction.market.rulebook import Rulebook

_CHOICES_SHOWN = 40
"""The most auctions that a message lists. A month's archive has fewer."""


class AuctionKey(NamedTuple):
    """What a row says of its auction, or what a user asks for. None is unknown, or any."""

    auction_id: str | None = None
    service_day: date | None = None

    def __str__(self) -> str:
        parts = (self.auction_id and f"auction {self.auction_id}", str(self.service_day or ""))
        return " on ".join(filter(None, parts))

    def among(self, held: Iterable["AuctionKey"]) -> set["AuctionKey"]:
        """Returns the auctions in `held` that fit what is asked for."""
        return {
            other
            for other in held
            if self.auction_id in (None, other.auction_id) and self.service_day in (None, other.service_day)
        }

    def may_belong_to(self, auctions: Collection["AuctionKey"]) -> bool:
        """Tells whether a row with this key may be of one of the auctions.

        A row with no auction id goes by its day. One with neither may be, so that its fault is reported.
        """
        ids, days = ids_of(auctions), days_of(auctions)
        if ids and self.auction_id and self.auction_id not in ids:
            return False
        return self.service_day is None or self.service_day in days or not any(days)


def auction_of(label: str, start: str, rulebook: Rulebook) -> AuctionKey:
    """Returns the auction that a row's `auctionID` and `deliveryStart` name."""
    whole = re.fullmatch(r"([0-9]+)(\.0)?", label)
    try:
        day = rulebook.service_day_of(parse_instant(start))
    except CellError:
        day = None
    return AuctionKey(whole[1] if whole else None, day)


def auctions_in(table: Table, rulebook: Rulebook) -> set[AuctionKey]:
    ids = distinct(table.column_or_blanks("auctionID"))
    pairs = set(_ids_and_starts(table)) if len(ids) > 1 else product(ids, set(table.columns["deliveryStart"]))
    return {auction_of(*cells, rulebook) for cells in pairs}


def rows_of(auctions: Collection[AuctionKey], table: Table, rulebook: Rulebook) -> Table:
    kept = {
        cells for cells in set(_ids_and_starts(table)) if auction_of(*cells, rulebook).may_belong_to(auctions)
    }
    return keep_rows(table, [cells in kept for cells in _ids_and_starts(table)])


def ids_of(auctions: Iterable[AuctionKey]) -> set[str]:
    return {auction.auction_id for auction in auctions if auction.auction_id}


def days_of(auctions: Iterable[AuctionKey]) -> set[date | None]:
    return {auction.service_day for auction in auctions}


def missing_auction_fault(wanted: AuctionKey, held: set[AuctionKey], file: str) -> Fault:
    expected = f"rows for {str(wanted) or 'an auction'}, but there are only: {describe_auctions(held)}"
    return Fault(expected, file=file, cause=swap_hint(wanted.service_day, days_of(held)))


def several_auctions_fault(held: set[AuctionKey], file: str) -> Fault:
    expected = f"one auction. Pick one with --day YYYY-MM-DD or --auction ID: {describe_auctions(held)}"
    is_one_day = len(days_of(held)) == 1
    cause = "this day has several auctions, as when Balancing Reserve had its own, so --auction must choose"
    return Fault(expected, file=file, cause=cause if is_one_day else None)


def describe_auctions(auctions: set[AuctionKey]) -> str:
    ordered = sorted(
        auctions, key=lambda auction: (auction.service_day or date.min, auction.auction_id or "")
    )
    names = [str(auction) for auction in ordered if any(auction)]
    if (more := len(names) - _CHOICES_SHOWN) > 0:
        names[_CHOICES_SHOWN // 2 : -_CHOICES_SHOWN // 2] = [f"{more:,} more"]
    return ", ".join(names) or "rows with no auction id or readable time"


def _ids_and_starts(table: Table) -> Iterable[tuple[str, str]]:
    return zip(table.column_or_blanks("auctionID"), table.columns["deliveryStart"], strict=True)
