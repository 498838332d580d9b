"""Reads a published result for the audit: one of ours, with its `clearing.json`, or NESO's own files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import TypeVar

from reserve_auction.audit.result import ClearingRecord, PublishedResult
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.books import NO_ORDERS, check_book, read_tables
from reserve_auction.formats.orders.file_names import BUY, BY_UNIT, SELL, SUMMARY, FileSet, file_sets
from reserve_auction.formats.orders.selection import (
    Auction,
    NamedTable,
    auctions_in,
    choose_file_set,
    keep_rows,
    rows_of,
    select_auction,
)
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.reports import result_rows
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.rulebooks import changed_settings, load_rulebook
from reserve_auction.formats.tabular.layouts import Layout, Table
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.market.rulebook import Rulebook

Rows = TypeVar("Rows")


def _with_outcomes(layout: Layout) -> Layout:
    return replace(layout, required=(*layout.required, *OUTCOME_COLUMNS))


_LAYOUTS = {
    SELL: _with_outcomes(order_files.SELL_LAYOUT),
    BUY: _with_outcomes(order_files.BUY_LAYOUT),
    SUMMARY: result_rows.SUMMARY_LAYOUT,
    BY_UNIT: result_rows.BY_UNIT_LAYOUT,
}
_NOTHING = re.compile(r"0?(\.0*)?|null|nan|none", re.IGNORECASE)


def read_result(
    files: Mapping[str, bytes],
    service_day: date | None = None,
    auction_id: str | None = None,
    rulebook: Rulebook | None = None,
) -> PublishedResult:
    """The result in `files`, which are keyed by name. Each file is parsed once.

    `service_day` or `auction_id` picks one auction from NESO's files of many. Raises `Refusal` if a file or a
    cell cannot be read. Orders that can be read but are not valid are left for the audit to report.
    `rulebook` is for files that record none, and is `eac` by default.
    """
    wanted = Auction(auction_id, service_day)
    if RECORD_FILE not in files:
        return _neso_result(files, wanted, rulebook or load_rulebook())
    result = _our_result(files, wanted)
    if rulebook and rulebook.model_dump() != result.rulebook.model_dump():
        expected = f"a result under the rulebook named, but it records its own {result.rulebook.name}"
        raise Refusal([Fault(expected, file=RECORD_FILE)])
    return result


def _our_result(files: Mapping[str, bytes], wanted: Auction) -> PublishedResult:
    """No row is left out: one that belongs to another auction is a breach."""
    record, service_day, rulebook = read_record(files[RECORD_FILE])
    written = [f"{stem}.csv" for stem in _LAYOUTS]
    names = file_sets(written if all(name in files for name in written) else files, tuple(_LAYOUTS))[0]
    result = _result(_tables(files, names, _LAYOUTS), rulebook, service_day, record)
    held = Auction(record.auction_id or result.book.auction_id, result.book.service_day)
    if not wanted.is_among([held]):
        raise Refusal([Fault(f"a result for {wanted}, but this is {held}", file=RECORD_FILE)])
    return replace(
        result, file_names=(*result.file_names, RECORD_FILE), changed_settings=changed_settings(rulebook)
    )


def _neso_result(files: Mapping[str, bytes], wanted: Auction, rulebook: Rulebook) -> PublishedResult:
    names = choose_file_set(file_sets(files, tuple(_LAYOUTS)), files, rulebook, wanted)
    layouts = {stem: layout for stem, layout in _LAYOUTS.items() if stem != BY_UNIT or stem in names}
    tables = _tables(files, names, layouts)
    by_unit = tables.pop(BY_UNIT, None)
    tables = select_auction(tables, rulebook, wanted)
    if by_unit and (contracts := _contracts_of(tables, by_unit.table, rulebook)).rows:
        tables[BY_UNIT] = replace(by_unit, table=contracts)

    taking_part = {
        stem: replace(tables[stem], table=_not_excluded(tables[stem].table)) for stem in (SELL, BUY)
    }
    excluded = sum(len(tables[stem].table.rows) - len(taking_part[stem].table.rows) for stem in (SELL, BUY))
    return replace(
        _result(tables | taking_part, rulebook, wanted.service_day, None),
        named_excerpts=frozenset(stem for stem, name in names.items() if "excerpt" in name.casefold()),
        excluded_rows=excluded,
    )


def _tables(
    files: Mapping[str, bytes], names: FileSet, layouts: Mapping[str, Layout]
) -> dict[str, NamedTable]:
    tables, faults = read_tables(files, names, layouts)
    if faults:
        raise Refusal(faults)
    return tables


def _contracts_of(tables: Mapping[str, NamedTable], by_unit: Table, rulebook: Rulebook) -> Table:
    """The contracts of the auction in `tables`. Their file gives the auction only within `unitResultID`."""
    ids = [label.partition("#")[0] if "#" in label else "" for label in by_unit.columns["unitResultID"]]
    auctions = auctions_in(tables[SELL].table, rulebook) | auctions_in(tables[BUY].table, rulebook)
    return rows_of(auctions, replace(by_unit, columns=by_unit.columns | {"auctionID": ids}), rulebook)


def _not_excluded(table: Table) -> Table:
    """A row that is `EXCLUDED` and yet has volume stays, for the audit to report."""
    cells = zip(
        *map(table.columns.__getitem__, ("status", "acceptanceRatio", "executedQuantity")), strict=True
    )
    keep = [
        not (status.upper() == "EXCLUDED" and _NOTHING.fullmatch(ratio) and _NOTHING.fullmatch(executed))
        for status, ratio, executed in cells
    ]
    return keep_rows(table, keep)


def _result(
    tables: Mapping[str, NamedTable],
    rulebook: Rulebook,
    service_day: date | None,
    record: ClearingRecord | None,
) -> PublishedResult:
    checked = check_book(tables, rulebook, service_day)
    unreadable = list(checked.unreadable)

    def read(stem: str, read_rows: Callable[[Table], tuple[Rows, list[Fault]]]) -> Rows:
        rows, faults = read_rows(tables[stem].table)
        unreadable.extend(in_file(tables[stem].name, faults))
        return rows

    sell_outcomes, buy_outcomes = read(SELL, result_rows.row_outcomes), read(BUY, result_rows.row_outcomes)
    summary = read(SUMMARY, result_rows.summary_rows)
    contracts = read(BY_UNIT, result_rows.contract_rows) if BY_UNIT in tables else None
    if unreadable or checked.book is None:
        raise Refusal(dict.fromkeys(unreadable or [NO_ORDERS]))
    held = (auctions_in(tables[stem].table, rulebook) for stem in (SELL, BUY, SUMMARY))
    return PublishedResult(
        rulebook=rulebook,
        book=checked.book,
        order_faults=tuple(checked.faults),
        sell_outcomes=sell_outcomes,
        buy_outcomes=buy_outcomes,
        summary=summary,
        contracts=contracts,
        record=record,
        auction_ids=frozenset(row.auction_id for rows in held for row in rows if row.auction_id),
        file_names=tuple(named.name for named in tables.values()),
    )
