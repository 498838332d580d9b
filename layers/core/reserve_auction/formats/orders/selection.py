"""Picks one auction out of files that hold many. It reads two columns, so other auctions cost little."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from typing import NamedTuple

from reserve_auction.formats.orders.file_names import BUY, SELL, FileSet
from reserve_auction.formats.orders.order_files import BUY_LAYOUT
from reserve_auction.formats.tabular.cells import CellError, parse_instant
from reserve_auction.formats.tabular.layouts import InputFile, Table
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.rulebook import Rulebook

_CHOICES_SHOWN = 12


class Auction(NamedTuple):
    """What a row says of its auction, or what a user asks for. None is unknown, or any."""

    auction_id: str | None = None
    service_day: date | None = None

    def __str__(self) -> str:
        parts = (self.auction_id and f"auction {self.auction_id}", str(self.service_day or ""))
        return " on ".join(filter(None, parts))

    def is_among(self, held: Iterable["Auction"]) -> bool:
        return any(
            self.auction_id in (None, other.auction_id) and self.service_day in (None, other.service_day)
            for other in held
        )


@dataclass(frozen=True, slots=True)
class NamedTable:
    name: str
    table: Table


def choose_file_set(
    sets: Sequence[FileSet], files: Mapping[str, bytes], rulebook: Rulebook, wanted: Auction
) -> FileSet:
    """The one set whose buy orders hold the `wanted` auction."""
    if len(sets) == 1:
        return sets[0]
    tables = (read_table(InputFile(names[BUY], files[names[BUY]]), BUY_LAYOUT) for names in sets)
    held = [auctions_in(table, rulebook) for table in tables]
    fitting = [names for names, auctions in zip(sets, held, strict=True) if wanted.is_among(auctions)]
    if len(fitting) == 1:
        return fitting[0]
    choices = set[Auction]().union(*held)
    if not fitting:
        raise _not_held(wanted, choices)
    if len(choices := {choice for choice in choices if wanted.is_among([choice])}) > 1:
        raise _too_many(choices)
    raise Refusal([Fault(f"one {SELL} file, but there are {' and '.join(names[SELL] for names in fitting)}")])


def select_auction(
    tables: Mapping[str, NamedTable], rulebook: Rulebook, wanted: Auction
) -> dict[str, NamedTable]:
    """The same tables with only the rows of one auction. Raises `Refusal` unless exactly one is `wanted`."""
    chosen: set[Auction] = set()
    for named in (tables[stem] for stem in (SELL, BUY) if stem in tables and tables[stem].table.rows):
        held = auctions_in(named.table, rulebook)
        fitting = {auction for auction in held if wanted.is_among([auction])}
        if not fitting:
            raise _not_held(wanted, held, named.name)
        if len(_ids(fitting)) > 1:
            raise _too_many(fitting, named.name)
        chosen |= fitting

    selected = dict(tables)
    for stem, named in tables.items():
        # A summary of many auctions may come with the orders of one, and then the orders make the choice.
        if any(wanted) or len(_ids(auctions_in(named.table, rulebook))) > 1:
            selected[stem] = replace(named, table=rows_of(chosen or {wanted}, named.table, rulebook))
    return selected


def auctions_in(table: Table, rulebook: Rulebook) -> set[Auction]:
    return set(_auctions_by_cells(table, rulebook).values())


def rows_of(auctions: set[Auction], table: Table, rulebook: Rulebook) -> Table:
    """Rows with no auction id go by their day. One with neither stays, so that its fault is reported."""
    ids, days = _ids(auctions), {auction.service_day for auction in auctions}

    def belongs(row: Auction) -> bool:
        if ids and row.auction_id and row.auction_id not in ids:
            return False
        return row.service_day is None or row.service_day in days or not any(days)

    kept = {cells for cells, auction in _auctions_by_cells(table, rulebook).items() if belongs(auction)}
    return keep_rows(table, [cells in kept for cells in _naming_cells(table)])


def keep_rows(table: Table, keep: Sequence[bool]) -> Table:
    if all(keep):
        return table
    columns = {name: list(compress(cells, keep)) for name, cells in table.columns.items()}
    return replace(table, rows=list(compress(table.rows, keep)), columns=columns)


def _naming_cells(table: Table) -> Iterable[tuple[str, str]]:
    return zip(
        table.columns.get("auctionID") or [""] * len(table.rows), table.columns["deliveryStart"], strict=True
    )


def _auctions_by_cells(table: Table, rulebook: Rulebook) -> dict[tuple[str, str], Auction]:
    return {
        (label, start): Auction(_auction_id(label), _service_day(start, rulebook))
        for label, start in set(_naming_cells(table))
    }


def _auction_id(label: str) -> str | None:
    return whole[1] if (whole := re.fullmatch(r"([0-9]+)(\.0)?", label)) else None


def _service_day(start: str, rulebook: Rulebook) -> date | None:
    try:
        return rulebook.service_day_of(parse_instant(start))
    except CellError:
        return None


def _ids(auctions: Iterable[Auction]) -> set[str]:
    return {auction.auction_id for auction in auctions if auction.auction_id}


def _not_held(wanted: Auction, held: set[Auction], file: str | None = None) -> Refusal:
    return Refusal(
        [Fault(f"rows for {str(wanted) or 'an auction'}, but there are only: {_listed(held)}", file=file)]
    )


def _too_many(held: set[Auction], file: str | None = None) -> Refusal:
    expected = f"one auction. Pick one with --day YYYY-MM-DD or --auction ID: {_listed(held)}"
    return Refusal([Fault(expected, file=file)])


def _listed(auctions: set[Auction]) -> str:
    ordered = sorted(
        auctions, key=lambda auction: (auction.service_day or date.min, auction.auction_id or "")
    )
    names = [str(auction) for auction in ordered if any(auction)]
    if (more := len(names) - _CHOICES_SHOWN) > 0:
        names[_CHOICES_SHOWN // 2 : -_CHOICES_SHOWN // 2] = [f"{more:,} more"]
    return ", ".join(names) or "rows with no auction id or readable time"
