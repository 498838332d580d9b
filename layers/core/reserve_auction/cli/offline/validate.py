"""The `validate` command."""

from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli import terminal
from reserve_auction.cli.options import Dates, Rules, Timezone


def validate(
    orders_file: Annotated[
        Path,
        typer.Argument(metavar="ORDERS_FILE", help="Sell orders, buy orders or a linking notice."),
    ],
    rules: Rules = "eac",
    links: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A linking notice or results summary to check the orders against."),
    ] = None,
    timezone: Timezone = None,
    date_order: Dates = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write the verdict to standard output as JSON.")
    ] = False,
) -> None:
    """Check an order file against the rules, and list all its faults.

    The file may be CSV, gzipped CSV, XLSX or JSON, and may cover several days. Registration, capacity and
    the gate are checked only on upload. Exit status: 0 valid; 1 it breaks rules; 2 it cannot be read.

    In the JSON, each warning has file, sheet, row, column, cause and message. holdings sums up each day, unit
    and product, and families each loop, group and buy family. replaces lists the days, units and services
    whose orders the file would replace.

    Example: reserve-auction validate samples/book/sell_orders.csv --links samples/book/linked_windows.csv
    """
    from reserve_auction.cli.offline import verdict
    from reserve_auction.formats.file_warnings import collected_warnings
    from reserve_auction.formats.folders import read_file
    from reserve_auction.formats.orders.order_checks import check_linking_notice, check_order_file
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.formats.tabular.layouts import InputFile
    from reserve_auction.market.faults import Refusal
    from reserve_auction.market.time_formats import TimeFormat

    rulebook = load_rulebook(rules)
    with terminal.working("Checking"), collected_warnings(terminal.show_warning) as warnings:
        notice = links and check_linking_notice(InputFile(str(links), read_file(links)), rulebook)
        if notice and notice.faults:
            raise Refusal(notice.faults)
        file = InputFile(
            str(orders_file), read_file(orders_file), time_format=TimeFormat(timezone, date_order)
        )
        checked = check_order_file(file, rulebook, notice.links if notice else ())
    if as_json:
        typer.echo(verdict.as_json(file.name, checked, warnings, rulebook))
    if checked.faults:
        terminal.err.out("\n".join(verdict.refusal_lines(file.name, checked)))
        raise typer.Exit(1)
    if not as_json:
        terminal.out.out(
            "\n".join(
                verdict.summary_lines(file.name, checked, warnings, rulebook, links_checked=bool(notice))
            )
        )
