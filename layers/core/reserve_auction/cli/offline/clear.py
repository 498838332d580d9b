"""The `clear` command."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli.options import AuctionId, Cores, Dates, Day, Out, Rules, TimeLimit, Timezone
from reserve_auction.cli.terminal import out, working
from reserve_auction.market.faults import printable
from reserve_auction.market.time_formats import TimeFormat


def clear(
    folder: Annotated[Path, typer.Argument(metavar="BOOK", help="A folder with sell_orders and buy_orders.")],
    out_dir: Out,
    time_limit: TimeLimit = 60,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Breaks ties. Drawn from the book by default.")
    ] = None,
    rules: Rules = "eac",
    day: Day = None,
    auction: AuctionId = None,
    cores: Cores = None,
    timezone: Timezone = None,
    date_order: Dates = None,
    model_file: Annotated[
        Path | None,
        typer.Option("--write-model", metavar="FILE", help="Also write the exact model, as an .mps file."),
    ] = None,
) -> None:
    """Clear one day's auction from files, and audit the result.

    Example: reserve-auction clear samples/book --out result
    """
    from reserve_auction.analysis.audited import require_passed_audit
    from reserve_auction.clearing.runner import auction as engine
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.cli.offline.model_file import check_model_file, write_model_file
    from reserve_auction.cli.offline.progress import showing_progress
    from reserve_auction.cli.offline.summary import print_beside_published, print_departures, print_summary
    from reserve_auction.formats.folders import Folder, check_different_folders, check_writable
    from reserve_auction.formats.orders.books import read_book_and_tables
    from reserve_auction.formats.orders.selection import AuctionKey
    from reserve_auction.formats.reports.packages import check_no_download, write_package
    from reserve_auction.formats.reports.published_totals import published_totals
    from reserve_auction.formats.reports.results import write_result
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.portal.pages.day import with_pages

    limits, rulebook, given = RunLimits(time_limit, cores), load_rulebook(rules), Folder(folder)
    check_different_folders(folder, out_dir)
    check_writable(out_dir)
    check_no_download(out_dir)
    if model_file:
        check_model_file(model_file, out_dir, rulebook)
    with working("Reading the book"):
        wanted = AuctionKey(None if auction is None else str(auction), day.date() if day else None)
        book, tables = read_book_and_tables(given, rulebook, wanted, TimeFormat(timezone, date_order))
        theirs = published_totals(book, tables, rulebook)
        del tables  # A large book's are hundreds of megabytes, as is the book itself.
    if model_file:
        with working("Writing the model"):
            write_model_file(model_file, book, rulebook, seed)
    with showing_progress("Clearing", limits) as limits:
        outcome = engine.clear(book, rulebook, limits, seed)
    with working("Auditing"):
        files, departures = write_result(book, outcome, rulebook), book.departures
        del book
        require_passed_audit(files)
    write_package(out_dir, with_pages(files, datetime.now(UTC)))
    print_summary(files)
    print_departures(departures)
    if theirs:
        print_beside_published(outcome, theirs)
    out.print(f"\nThe audit passed. The result is in {printable(str(out_dir))}")
    out.print(f"Its page is {printable(str(out_dir / 'index.html'))}")
    if model_file:
        out.print(f"The model is in {printable(str(model_file))}. Its maximum is the welfare in pounds.")
