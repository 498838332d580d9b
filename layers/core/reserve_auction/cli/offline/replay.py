"""The `replay` command."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli.options import Cores, Dates, Out, ResultFolder, TimeLimit, Timezone
from reserve_auction.cli.terminal import err, out, working
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.time_formats import TimeFormat


def replay(
    folder: ResultFolder,
    out_dir: Out,
    orders: Annotated[
        Path | None,
        typer.Option("--with", metavar="ORDERS_FILE", help="Sell orders that replace all of their units'."),
    ] = None,
    time_limit: TimeLimit = 30,
    cores: Cores = None,
    timezone: Timezone = None,
    date_order: Dates = None,
) -> None:
    """Clear a published day again: exactly as it was, or with other orders.

    Without --with, it repeats the recorded work whatever the time limit, and exits with 1 if the four CSV
    files do not come out the same.

    Example: reserve-auction replay result --with my-orders.csv --out what-if
    """
    from reserve_auction.analysis.audited import audited
    from reserve_auction.analysis.replay import replay as replaying
    from reserve_auction.analysis.replay.changes import compare
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.cli.offline.changes import print_changes
    from reserve_auction.cli.offline.progress import showing_progress
    from reserve_auction.cli.offline.summary import print_departures, print_summary
    from reserve_auction.formats.folders import Folder, check_different_folders, check_writable, read_file
    from reserve_auction.formats.reports.packages import write_package
    from reserve_auction.formats.tabular.frames import changes_to_csv
    from reserve_auction.formats.tabular.layouts import InputFile
    from reserve_auction.portal.pages.day import with_pages

    limits, files = RunLimits(time_limit, cores), Folder(folder)
    if orders is None and (timezone or date_order):
        cause = "--timezone and --date-order say how to read other orders, and never apply to a result"
        raise Refusal([Fault("--with ORDERS_FILE too, or neither flag", cause=cause)])
    check_different_folders(folder, out_dir)
    check_writable(out_dir)
    written = f"The result is in {printable(str(out_dir))}"
    if orders is not None:
        file = InputFile(orders.name, read_file(orders), time_format=TimeFormat(timezone, date_order))
        with working("Reading the result"):
            before = audited(files)
        with showing_progress("Clearing", limits) as limits:
            after = replaying.replay_with(before, file, limits)
        changes = compare(before, after)
        tables = changes_to_csv(contracts=changes.contracts, revenue=changes.revenue, prices=changes.prices)
        write_package(out_dir, with_pages({**after.files, **tables}, datetime.now(UTC)))
        print_changes(before.outcome, after.outcome, changes)
        print_departures(after.book.departures)
        out.print(f"\n{written}, with every change in {', '.join(tables)}")
        return

    for change in replaying.version_changes(files):
        err.print(f"{printable(change)} The outcome may differ.", style="yellow")
    with showing_progress("Replaying", limits) as limits:
        again = replaying.replay(files, limits)
    write_package(out_dir, with_pages(again.result.files, datetime.now(UTC)))
    print_summary(again.result.files)
    print_departures(again.result.book.departures)
    if again.differing:
        out.print(f"\nNot the same as published: {', '.join(again.differing)}. {written}", style="bold red")
        raise typer.Exit(1)
    out.print(f"\nThe four CSV files are the same as published, byte for byte. {written}")
