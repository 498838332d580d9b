"""`reserve-auction clear`."""

from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli.console import out, working


def clear(
    book: Annotated[Path, typer.Argument(help="A folder with sell_orders and buy_orders.", metavar="BOOK")],
    out_dir: Annotated[Path, typer.Option("--out", help="Where to write the result.", metavar="DIR")],
    time_limit: Annotated[
        float, typer.Option(help="The longest the search may take.", metavar="SECONDS")
    ] = 60,
    seed: Annotated[int | None, typer.Option(help="Breaks ties. Drawn from the book if not given.")] = None,
    rules: Annotated[str, typer.Option(help="A rulebook's name or file.")] = "eac",
) -> None:
    """Clear one day's auction from files.

    Example: reserve-auction clear samples/book --out result
    """
    import time

    from reserve_auction.clearing import engine
    from reserve_auction.cli.summary import print_summary
    from reserve_auction.formats.books import read_book
    from reserve_auction.formats.folders import Folder, check_writable, write_folder
    from reserve_auction.formats.results import write_result
    from reserve_auction.formats.rulebooks import load_rulebook

    rulebook = load_rulebook(rules)
    check_writable(out_dir)
    with working("Reading the book"):
        orders = read_book(Folder(book), rulebook)
    with working("Clearing"):
        outcome = engine.clear(orders, rulebook, time_limit_s=time_limit, clock=time.monotonic, seed=seed)
    files = write_result(orders, outcome, rulebook)
    write_folder(out_dir, files)
    print_summary(files)
    out.print(f"Written to {out_dir}")
