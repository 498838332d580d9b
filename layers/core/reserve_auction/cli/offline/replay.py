"""The `replay` command."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.options import (
    Cores,
    Dates,
    Out,
    ResultFolder,
    RulesIfUnrecorded,
    TimeLimit,
    Timezone,
)
from reserve_auction.cli.terminal import err, out, working
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.analysis.audited import AuditedResult
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.market.orders import Book


def replay(
    folder: ResultFolder,
    out_dir: Out,
    orders: Annotated[
        Path | None,
        typer.Option("--with", metavar="ORDERS_FILE", help="Sell orders that replace all of their units'."),
    ] = None,
    withdraw: Annotated[
        list[str] | None, typer.Option(metavar="UNIT", help="A unit that offers nothing. It can be repeated.")
    ] = None,
    buy_orders: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Buy orders that replace all of the day's.")
    ] = None,
    time_limit: TimeLimit = 30,
    cores: Cores = None,
    timezone: Timezone = None,
    date_order: Dates = None,
    rules: RulesIfUnrecorded = None,
) -> None:
    """Clear a published day again: exactly as it was, or with other orders.

    With no change of orders, it repeats the recorded work whatever the time limit, and exits with 1 if the
    four CSV files do not come out the same.

    Example: reserve-auction replay result --with my-orders.csv --out what-if

    Example: reserve-auction replay result --withdraw BATTERY-1 --out what-if
    """
    from reserve_auction.analysis.audited import audited
    from reserve_auction.analysis.replay.replacement import changed_book
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.formats.folders import Folder, check_different_folders, check_writable, read_file
    from reserve_auction.formats.reports.packages import check_no_download
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.formats.tabular.layouts import InputFile

    limits, files = RunLimits(time_limit, cores), Folder(folder)
    if not (orders or buy_orders) and (timezone or date_order):
        cause = "--timezone and --date-order say how to read other orders, and never apply to a result"
        raise Refusal([Fault("--with ORDERS_FILE too, or neither flag", cause=cause)])
    check_different_folders(folder, out_dir)
    check_writable(out_dir)
    check_no_download(out_dir)
    if not (orders or withdraw or buy_orders):
        _repeat(files, limits, out_dir)
        return
    sell, buy = (
        InputFile(path.name, read_file(path), time_format=TimeFormat(timezone, date_order)) if path else None
        for path in (orders, buy_orders)
    )
    with working("Reading the result"):
        before = audited(files, rulebook=None if rules is None else load_rulebook(rules))
    _what_if(before, changed_book(before, sell, withdraw or (), buy), limits, out_dir)


def _what_if(before: "AuditedResult", book: "Book", limits: "RunLimits", out_dir: Path) -> None:
    from reserve_auction.analysis.replay.what_if import WhatIfWriter, changes_between
    from reserve_auction.cli.offline.changes import print_changes
    from reserve_auction.cli.offline.progress import showing_progress
    from reserve_auction.cli.offline.summary import print_departures
    from reserve_auction.formats.tabular.frames import changes_to_csv

    with showing_progress("Clearing", limits) as limits:
        found = WhatIfWriter(before).clear(book, limits)
    changes = changes_between(before, found.result, found.baseline)
    tables = changes_to_csv(contracts=changes.contracts, revenue=changes.revenue, prices=changes.prices)
    written = _write(out_dir, {**found.result.files, **tables})
    print_changes(before, found, changes)
    print_departures(book.departures)
    out.print(f"\n{written}, with every change in {', '.join(tables)}")


def _write(out_dir: Path, files: Mapping[str, bytes]) -> str:
    from reserve_auction.formats.reports.packages import write_package
    from reserve_auction.portal.pages.day import with_pages

    write_package(out_dir, with_pages(files, datetime.now(UTC)))
    return f"The result is in {printable(str(out_dir))}"


def _repeat(files: Mapping[str, bytes], limits: "RunLimits", out_dir: Path) -> None:
    from reserve_auction.analysis.replay import replay as replaying
    from reserve_auction.cli.offline.progress import showing_progress
    from reserve_auction.cli.offline.summary import print_departures, print_summary

    for change in replaying.version_changes(files):
        err.print(f"{printable(change)} The outcome may differ.", style="yellow")
    with showing_progress("Replaying", limits) as limits:
        again = replaying.replay(files, limits)
    written = _write(out_dir, again.result.files)
    print_summary(again.result.files)
    print_departures(again.result.book.departures)
    if again.differing:
        out.print(f"\nNot the same as published: {', '.join(again.differing)}. {written}", style="bold red")
        raise typer.Exit(1)
    out.print(f"\nThe four CSV files are the same as published, byte for byte. {written}")
