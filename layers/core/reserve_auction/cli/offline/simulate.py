"""The `simulate` command."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli import terminal
from reserve_auction.cli.options import Rules
from reserve_auction.simulation.character import Character


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the book in.")],
    day: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The service day.")
    ] = "2026-11-01",  # type: ignore[assignment]  # Typer parses the default like any other value.
    seed: Annotated[int, typer.Option(help="The same seed and options give the same book.")] = 1,
    scale: Annotated[float, typer.Option(help="From 0.02 to 20. At 1 it is the size of a real day.")] = 0.1,
    character: Annotated[
        Character, typer.Option(help="lumpy has more all-or-nothing loops; tight has low bids.")
    ] = Character.USUAL,
    rules: Rules = "eac",
) -> None:
    """Write a book of invented orders, with every product and every kind of order.

    Example: reserve-auction simulate --out book --scale 1
    """
    from reserve_auction.formats.folders import check_writable, write_folder
    from reserve_auction.formats.orders.books import write_book
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.market.calendar import YEARS
    from reserve_auction.market.faults import Fault, Refusal
    from reserve_auction.simulation.market import simulate_market

    if day.year not in YEARS[1:]:
        raise Refusal([Fault(f"a --day in the years {YEARS[1]} to {YEARS[-1]}", value=str(day.date()))])
    check_writable(out)
    rulebook = load_rulebook(rules)
    with terminal.working("Simulating"):
        book = simulate_market(day.date(), rulebook, seed=seed, scale=scale, character=character).book
        write_folder(out, write_book(book, rulebook))
    terminal.out.print(
        f"Wrote a {character} book for service day {book.service_day}: "
        f"{sum(len(basket.offers) for basket in book.baskets):,} sell rows in {len(book.baskets):,} baskets "
        f"from {len({basket.unit for basket in book.baskets}):,} units, "
        f"and {len(book.buy_orders):,} buy orders."
    )
    command = ["reserve-auction", "clear", str(out), "--out", "result"]
    terminal.out.print(f"Clear it with: {shlex.join(command + ['--rules', rules] * (rules != 'eac'))}")
