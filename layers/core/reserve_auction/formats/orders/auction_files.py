"""Finds one auction's tables in a folder, which may hold several files of each kind and many auctions."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.orders.file_names import BUY, LINKS, SELL, missing_file_fault
from reserve_auction.formats.orders.folder_contents import FolderContents
from reserve_auction.formats.orders.order_times import read_orders
from reserve_auction.formats.orders.outcome_columns import (
    TRADE_COLUMNS,
    carries_outcome,
    has_outcome_columns,
    shows_trades,
    with_outcome_columns,
)
from reserve_auction.formats.orders.selection import (
    AuctionKey,
    auctions_in,
    days_of,
    describe_auctions,
    ids_of,
    missing_auction_fault,
    rows_of,
    several_auctions_fault,
)
from reserve_auction.formats.tabular.cells import CellError, is_blank, parse_instant
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault, FileWarning, Refusal, in_file
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

_DECIMALS_COMPARED = 6
"""NESO's ratios have passed through single precision, and its files spell the noise in different ways."""
_ONLY_A_HEADER = "this file has only its header, as a download of a past month from NESO's current files does"


class AuctionTable(NamedTuple):
    table: Table
    """The file's rows that may be of the auction."""
    held: set[AuctionKey]
    """Every auction that the file has rows of."""

    @property
    def name(self) -> str:
        return self.table.file or ""

    @property
    def is_only_a_header(self) -> bool:
        return not (self.held or self.table.faults)


class AuctionFiles:
    """Reads one auction's tables. Call `orders` first: their auction picks the rows of the other tables."""

    def __init__(
        self,
        files: Mapping[str, bytes],
        rulebook: Rulebook,
        wanted: AuctionKey,
        time_format: TimeFormat = UNSTATED,
    ) -> None:
        self.contents = FolderContents(files)
        self.faults: list[Fault] = []
        """A fault for each file that is missing, or is no table."""
        self._rulebook, self._wanted, self._time_format = rulebook, wanted, time_format
        self._chosen: set[AuctionKey] = set()

    def orders(self, sell_layout: Layout, buy_layout: Layout) -> dict[str, Table]:
        """Reads the sell and buy orders. Raises `Refusal` unless they come down to exactly one auction."""
        found = {
            kind: self._read_all(kind, layout, {self._wanted})
            for kind, layout in ((SELL, sell_layout), (BUY, buy_layout))
        }
        if not any(self._wanted):
            found = {SELL: _related(found[SELL], found[BUY]), BUY: _related(found[BUY], found[SELL])}
        tables = {kind: self._choose_orders(own) for kind, own in found.items() if own}
        if any(self._wanted):
            return {kind: rows_of(self._auctions, table, self._rulebook) for kind, table in tables.items()}
        return tables

    def has(self, kind: str) -> bool:
        return bool(self.contents.plain(kind) or self.contents.others(kind))

    def table(self, kind: str, layout: Layout) -> AuctionTable | None:
        """Reads the auction's rows of another table. Returns None, and adds to `faults`, if it cannot."""
        if not (found := self._read_all(kind, layout, self._auctions)):
            return None
        first = found[0]
        if kind == LINKS and not (found[1:] or any(self._wanted) or len(ids_of(first.held)) > 1):
            return first  # A link on another day is then a fault.
        found = [each._replace(table=rows_of(self._auctions, each.table, self._rulebook)) for each in found]
        held = set[AuctionKey]().union(*(each.held for each in found))
        holding = [each for each in found if each.table.rows]
        return AuctionTable(_one_copy(holding or [max(found, key=lambda each: len(each.held))], found), held)

    def no_rows_fault(self, found: AuctionTable) -> Fault:
        """Returns the fault for a table that is needed, and has no row of the auction."""
        if found.is_only_a_header:
            return Fault(
                "the auction's rows: take them from the archive", file=found.name, cause=_ONLY_A_HEADER
            )
        wanted = max(self._auctions, key=lambda auction: (auction.service_day is not None, str(auction)))
        return missing_auction_fault(wanted, found.held, found.name)

    def empty_download_faults(self, tables: Mapping[str, Table]) -> list[Fault]:
        """Returns a fault for each empty order file, unless that can be true, as with no sellers."""
        orders = [tables[kind] for kind in (SELL, BUY) if kind in tables]
        empty = [table for table in orders if not (table.rows or table.faults)]
        if not (empty and any(map(shows_trades, tables.values()))):
            is_a_result = all(map(has_outcome_columns, orders)) and any(each.rows for each in tables.values())
            empty = [] if is_a_result else list(filter(has_outcome_columns, empty))
        return [self.no_rows_fault(AuctionTable(table, set())) for table in empty]

    @property
    def _auctions(self) -> set[AuctionKey]:
        return self._chosen or {self._wanted}

    def _choose_orders(self, found: Sequence[AuctionTable]) -> Table:
        held = set[AuctionKey]().union(*(each.held for each in found))
        fitting = self._wanted.among(held)
        holding = [each for each in found if self._wanted.among(each.held)]
        names = ", ".join(each.name for each in holding or found)
        if not holding:
            _refuse_faults(found)
            if held:
                raise Refusal([missing_auction_fault(self._wanted, held, names)])
        days = [days_of(self._wanted.among(each.held)) for each in holding]
        if len(ids_of(fitting)) > 1 or any(own.isdisjoint(days[0]) for own in days):
            raise Refusal([several_auctions_fault(fitting, names)])
        self._chosen |= fitting
        return _one_copy(holding or found[:1], found)

    def _read_all(self, kind: str, layout: Layout, auctions: set[AuctionKey]) -> list[AuctionTable]:
        """Reads a kind's files: only the plainly named one, unless it lacks the auction asked for."""
        plain = self.contents.plain(kind)
        names = [plain] if plain else self.contents.others(kind)
        if not names:
            self.faults.append(missing_file_fault(kind))
        try:
            found = [self._read(name, kind, layout, auctions) for name in names]
            may_be_elsewhere = plain and kind != LINKS and any(self._wanted)
            if may_be_elsewhere and not any(each.may_belong_to(auctions) for each in found[0].held):
                found += (self._read(name, kind, layout, auctions) for name in self.contents.others(kind))
        except Refusal as refusal:
            self.faults += refusal.faults
            return []
        return found

    def _read(self, name: str, kind: str, layout: Layout, auctions: set[AuctionKey]) -> AuctionTable:
        self.contents.used.add(name)
        files, columns = self.contents.files, self.contents.columns(name)
        filtered = None
        if "clearingPrice" in columns:
            from reserve_auction.formats.orders.archives import filter_archive  # numpy is slow to import.

            filtered = filter_archive(files, name, self._rulebook, _row_filter(auctions))
        file = filtered.file if filtered else InputFile(name, files[name])
        if not filtered and self._time_format != UNSTATED and kind in (SELL, BUY, LINKS):
            is_published = columns.issuperset(TRADE_COLUMNS) and carries_outcome(file)
            file = file if is_published else replace(file, time_format=self._time_format)
        table = self._parse(file, layout, with_outcome_columns(layout, columns))
        return AuctionTable(
            table, auctions_in(table, self._rulebook) | (filtered.auctions if filtered else set())
        )

    def _parse(self, file: InputFile, layout: Layout, with_outcomes: Layout) -> Table:
        if not layout.period:
            return read_table(file, layout)
        try:
            return read_orders(file, with_outcomes, self._rulebook)
        except Refusal:
            if with_outcomes == layout:
                raise
        return read_orders(file, layout, self._rulebook)  # A book's outcome columns cause no refusal.


def _row_filter(auctions: set[AuctionKey]) -> Callable[[AuctionKey], bool]:
    """Returns a test of whether to keep an archive's row.

    If no auction is asked for, it keeps only the first one's rows, since a second can only be listed.
    """
    if any(map(any, auctions)):
        return lambda row: row.may_belong_to(auctions)
    first: dict[bool, str | None] = {}
    return lambda row: first.setdefault(row.auction_id is None, row.auction_id) == row.auction_id


def _related(found: list[AuctionTable], other_side: Sequence[AuctionTable]) -> list[AuctionTable]:
    """Returns the files of the only auction that has orders on both sides, or else all the files."""
    theirs = [auction for each in other_side for auction in each.held if any(auction)]
    related = [each for each in found if any(own.may_belong_to([it]) for own in each.held for it in theirs)]
    if not related or len(ids_of(own for each in related for own in each.held)) > 1:
        return found
    unrelated = [each for each in found if each.held and not any(each is it for it in related)]
    _refuse_faults(unrelated)
    for each in unrelated:
        cause = f"this file is not used, since the other orders are not for {describe_auctions(each.held)}"
        warn(FileWarning(cause, each.name))
    return related + [each for each in found if not each.held]


def _one_copy(holding: Sequence[AuctionTable], found: Sequence[AuctionTable]) -> Table:
    """Returns the first table that holds the auction. Raises `Refusal` if another disagrees with it."""
    first, *copies = holding
    rest = [each for each in found if each is not first]
    _refuse_faults([*rest, first] if copies else rest)
    if faults := [fault for each in copies if (fault := _disagreement(first.table, each.table))]:
        raise Refusal(faults)
    for each in rest:
        if each.is_only_a_header:
            warn(FileWarning(f"{_ONLY_A_HEADER}, and is not used", each.name))
    return first.table


def _refuse_faults(found: Sequence[AuctionTable]) -> None:
    """Raises `Refusal` if a row of any of the files is unreadable, since it may be one of the auction's."""
    if faults := [fault for each in found for fault in in_file(each.name, each.table.faults)]:
        raise Refusal(faults)


def _disagreement(one: Table, other: Table) -> Fault | None:
    """Returns a fault at the first row that only one of two copies has, in whatever order and spelling.

    NESO's datasets overlap, so a folder of downloads can hold an auction twice.
    """
    columns = sorted(one.columns.keys() & other.columns.keys())
    first, second = _row_hashes(one, columns), _row_hashes(other, columns)
    for table, own, rival, theirs in ((other, second, one, first), (one, first, other, second)):
        if extra := Counter(own) - Counter(theirs):
            row = next(row for row, cells in zip(table.rows, own, strict=True) if cells in extra)
            cause = f"this file and {rival.file} both hold the auction, but disagree: only this has this row"
            expected = "one copy of an auction, or copies that agree. Move one out of the folder"
            return Fault(expected, row, file=table.file, cause=cause)
    return None


def _row_hashes(table: Table, columns: list[str]) -> list[int]:
    canonical = []
    for cells in map(table.columns.__getitem__, columns):
        known = {text: _canonical(text) for text in set(cells)}
        canonical.append(map(known.__getitem__, cells))
    return list(map(hash, zip(*canonical, strict=True)))


def _canonical(text: str) -> str:
    if text.isdigit():
        return text
    if is_blank(text):
        return ""
    with suppress(InvalidOperation):
        return f"{round(Decimal(text), _DECIMALS_COMPARED).normalize() + 0:f}"
    with suppress(CellError):
        return parse_instant(text).isoformat()
    return text.casefold()
