"""Reads a published result for the audit: one of ours, with its `clearing.json`, or NESO's own files."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import TypeVar

from reserve_auction.audit.day import AuditedDay
from reserve_auction.audit.result import ClearingRecord, LeftOut, PublishedResult
from reserve_auction.audit.scope import is_caused_by_excerpt
from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.auction_files import AuctionFiles
from reserve_auction.formats.orders.book_checks import BookCheck, CheckedBook
from reserve_auction.formats.orders.books import LINK_LAYOUT, NO_ORDERS, links_differ
from reserve_auction.formats.orders.file_names import (
    BUY,
    BY_UNIT,
    KINDS,
    LINKS,
    SELL,
    SUMMARY,
    missing_file_fault,
)
from reserve_auction.formats.orders.folder_contents import FolderContents
from reserve_auction.formats.orders.order_times import read_orders
from reserve_auction.formats.orders.outcome_columns import shows_trades
from reserve_auction.formats.orders.selection import AuctionKey, auctions_in, days_of, rows_of
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.reports import result_rows
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.rulebooks import changed_settings, load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.rewriting import keep_rows
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, FileWarning, Refusal, in_file
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.rows import SellRow

Rows = TypeVar("Rows")


def _with_outcomes(layout: Layout) -> Layout:
    return replace(layout, required=(*layout.required, *OUTCOME_COLUMNS))


_LAYOUTS = {
    SELL: _with_outcomes(order_files.SELL_LAYOUT),
    BUY: _with_outcomes(order_files.BUY_LAYOUT),
    SUMMARY: result_rows.SUMMARY_LAYOUT,
    BY_UNIT: result_rows.BY_UNIT_LAYOUT,
}
_ZERO_OR_BLANK = re.compile(r"0?(\.0*)?|null|nan|none", re.IGNORECASE)
_SECOND = timedelta(seconds=1)


@garbage_collection_paused()
def read_result(
    files: Mapping[str, bytes],
    service_day: date | None = None,
    auction_id: str | None = None,
    rulebook: Rulebook | None = None,
) -> PublishedResult:
    """Reads the result in `files`, which are keyed by name. Each file is parsed once.

    `service_day` or `auction_id` picks one auction from NESO's files of many. Raises `Refusal` if a file or a
    cell cannot be read. Orders that can be read but are not valid are left for the audit to report.
    `rulebook` is for files that record none, and is `eac` by default.
    """
    wanted = AuctionKey(auction_id, service_day)
    if RECORD_FILE not in files:
        return _neso_result(files, wanted, rulebook or load_rulebook())
    result = _our_result(files, wanted)
    if rulebook and rulebook.model_dump() != result.rulebook.model_dump():
        expected = f"a result under the rulebook named, but it records its own {result.rulebook.name}"
        raise Refusal([Fault(expected, file=RECORD_FILE)])
    return result


def _our_result(files: Mapping[str, bytes], wanted: AuctionKey) -> PublishedResult:
    """Reads a result with a `clearing.json`. No row is left out: one of another auction is a breach."""
    record, service_day, rulebook = read_record(files[RECORD_FILE])
    contents = FolderContents(files)
    tables = {}
    faults: list[Fault] = []
    for kind, layout in _LAYOUTS.items():
        try:
            name = _our_file(contents, kind)
            tables[kind] = read_table(InputFile(name, files[name]), layout)
        except Refusal as refusal:
            faults += refusal.faults
    if faults:
        raise Refusal(faults)
    _warn_of_unused_files(contents, tables[SUMMARY], rulebook)
    checked = BookCheck(tables, rulebook, service_day).strictly(record.departures)
    result = _result(tables, checked, rulebook, record)
    held = AuctionKey(record.auction_id or result.book.auction_id, result.book.service_day)
    if not wanted.among([held]):
        raise Refusal([Fault(f"a result for {wanted}, but this is {held}", file=RECORD_FILE)])
    return replace(
        result, file_names=(*result.file_names, RECORD_FILE), changed_settings=changed_settings(rulebook)
    )


def _our_file(contents: FolderContents, kind: str) -> str:
    name = f"{kind}.csv" if f"{kind}.csv" in contents.files else contents.plain(kind)
    if name is None and len(others := contents.others(kind)) == 1:
        name = others[0]
    if name is None:
        raise Refusal([missing_file_fault(kind)])
    contents.used.add(name)
    return name


def _neso_result(files: Mapping[str, bytes], wanted: AuctionKey, rulebook: Rulebook) -> PublishedResult:
    folder = AuctionFiles(files, rulebook, wanted)
    tables = folder.orders(_LAYOUTS[SELL], _LAYOUTS[BUY])
    if summary := folder.table(SUMMARY, _LAYOUTS[SUMMARY]):
        tables[SUMMARY] = summary.table
        if not (summary.table.rows or summary.table.faults):
            folder.faults.append(folder.no_rows_fault(summary))
    if faults := [*folder.empty_download_faults(tables), *folder.faults]:
        raise Refusal(faults)
    if folder.has(BY_UNIT):
        tables |= _contracts(folder, tables, rulebook)
    _warn_of_unused_files(folder.contents, tables[SUMMARY], rulebook)

    rows = sum(len(tables[kind].rows) for kind in (SELL, BUY))
    days = days_of(auctions_in(tables[SUMMARY], rulebook))
    day = wanted.service_day or (days.pop() if len(days) == 1 and not rows else None)
    tables |= {kind: _not_excluded(tables[kind]) for kind in (SELL, BUY)}
    excerpts = frozenset(kind for kind, table in tables.items() if "excerpt" in str(table.file).casefold())
    excluded = rows - sum(len(tables[kind].rows) for kind in (SELL, BUY))

    def result_of(checked: CheckedBook) -> PublishedResult:
        result = _result(tables, checked, rulebook, None)
        return replace(result, named_excerpts=excerpts, excluded_rows=excluded)

    check = BookCheck(tables, rulebook, day)
    whole = check.as_published()
    if whole.book is None or not (whole.faults or whole.book.departures):
        return result_of(whole)
    # What an excerpt's cut has broken is no departure.
    shown = AuditedDay(result_of(replace(whole, unreadable=[])))
    if shown.sell_excerpt or shown.buy_excerpt:
        return result_of(check.as_published(ignored=partial(is_caused_by_excerpt, shown)))
    return result_of(whole) if whole.unreadable else shown.result


def _contracts(folder: AuctionFiles, tables: Mapping[str, Table], rulebook: Rulebook) -> dict[str, Table]:
    """Picks the auction's contracts by the id within `unitResultID` or, failing that, by their products."""
    if (found := folder.table(BY_UNIT, _LAYOUTS[BY_UNIT])) is None:
        raise Refusal(folder.faults)
    if found.is_only_a_header and shows_trades(tables[SUMMARY]):
        raise Refusal([folder.no_rows_fault(found)])
    columns, products = found.table.columns, set(tables[SUMMARY].columns["auctionProduct"])
    ids = [label.partition("#")[0] if "#" in label else "" for label in columns["unitResultID"]]
    ours = [bool(own) or each in products for own, each in zip(ids, columns["auctionProduct"], strict=True)]
    table = keep_rows(replace(found.table, columns=columns | {"auctionID": ids}), ours)
    table = rows_of(auctions_in(tables[SUMMARY], rulebook), table, rulebook)
    return {BY_UNIT: table} if table.rows or table.faults else {}


def _warn_of_unused_files(contents: FolderContents, summary: Table, rulebook: Rulebook) -> None:
    """Warns of unused files, and of a linking notice that differs from the summary, whose links count."""
    for name in filter(None, [contents.plain(LINKS), *contents.others(LINKS)]):
        contents.used.add(name)
        with suppress(Refusal), collected_warnings():
            notice = read_orders(InputFile(name, contents.files[name]), LINK_LAYOUT, rulebook)
            if not links_differ(rows_of(auctions_in(summary, rulebook), notice, rulebook), summary, rulebook):
                continue
        warn(FileWarning(f"this file is not used: the links are those of {summary.file}, which differ", name))
    contents.warn_of_unused(KINDS)


def _not_excluded(table: Table) -> Table:
    """Drops the rows that are `EXCLUDED`. One that has volume even so stays, for the audit to report."""
    cells = zip(
        *map(table.columns.__getitem__, ("status", "acceptanceRatio", "executedQuantity")), strict=True
    )
    keep = [
        not (
            status.upper() == "EXCLUDED"
            and _ZERO_OR_BLANK.fullmatch(ratio)
            and _ZERO_OR_BLANK.fullmatch(executed)
        )
        for status, ratio, executed in cells
    ]
    return keep_rows(table, keep)


def _result(
    tables: Mapping[str, Table], checked: CheckedBook, rulebook: Rulebook, record: ClearingRecord | None
) -> PublishedResult:
    unreadable = list(checked.unreadable)

    def read(kind: str, read_rows: Callable[[Table], tuple[Rows, list[Fault]]]) -> Rows:
        rows, faults = read_rows(tables[kind])
        unreadable.extend(in_file(tables[kind].file or "", faults))
        return rows

    sell_outcomes, buy_outcomes = read(SELL, result_rows.row_outcomes), read(BUY, result_rows.row_outcomes)
    summary = read(SUMMARY, result_rows.summary_rows)
    contracts = read(BY_UNIT, result_rows.contract_rows) if BY_UNIT in tables else None
    if unreadable or checked.book is None:
        raise Refusal(dict.fromkeys(unreadable or [NO_ORDERS]))
    held = (auctions_in(tables[kind], rulebook) for kind in (SELL, BUY, SUMMARY))
    result = PublishedResult(
        rulebook=rulebook,
        book=checked.book,
        order_faults=tuple(checked.faults),
        sell_outcomes=sell_outcomes,
        buy_outcomes=buy_outcomes,
        summary=summary,
        contracts=contracts,
        record=record,
        auction_ids=frozenset(row.auction_id for rows in held for row in rows if row.auction_id),
        file_names=tuple(table.file or "" for table in tables.values()),
    )
    return _with_left_out(result, checked) if checked.left_out else result


def _with_left_out(result: PublishedResult, checked: CheckedBook) -> PublishedResult:
    """Adds the orders that were left out, and drops their markets if the rulebook lacks them."""
    left_out = tuple(_left_out(result, checked))
    markets = set(result.rulebook.markets(result.book.service_day))
    products = {row.product for row in left_out}
    unknown = {row.market for row in result.summary if row.market.product in products} - markets
    return replace(
        result,
        left_out=left_out,
        summary=tuple(row for row in result.summary if row.market not in unknown),
        contracts=result.contracts and tuple(row for row in result.contracts if row.market not in unknown),
    )


def _left_out(result: PublishedResult, checked: CheckedBook) -> Iterator[LeftOut]:
    for row in checked.left_out:
        if row.product and row.start:
            window = Window(row.start, max(row.end or row.start, row.start + _SECOND))
            outcome = (result.sell_outcomes if isinstance(row, SellRow) else result.buy_outcomes)[row.row]
            yield LeftOut(row.product, window, traded=outcome.ratio > 0 or outcome.executed_mw > 0)
