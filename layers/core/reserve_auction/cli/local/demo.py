"""`reserve-auction demo`."""

import json
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.local.lifecycle import check_time_limit, local_extra
from reserve_auction.cli.options import AuctionId, Day
from reserve_auction.cli.terminal import out, working
from reserve_auction.market.faults import Fault, Refusal

if TYPE_CHECKING:
    from reserve_auction_local.deployment import Deployment

_SETTLEMENT = "settlement"
_STACK_FILE = "stack.json"


class LastStage(StrEnum):
    PUBLISH = "publish"
    INVOICE = "invoice"


def demo(
    out_dir: Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to copy the day's report.")],
    book: Annotated[
        Path | None, typer.Option("--book", metavar="BOOK", help="Send this book, not an invented market.")
    ] = None,
    rules: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The rulebook: eac, br-2022 or a file.")
    ] = "eac",
    until: Annotated[LastStage, typer.Option(help="The last stage to run.")] = LastStage.INVOICE,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The longest the search may take: 10, or 60 with --book."),
    ] = None,
    keep: Annotated[bool, typer.Option("--keep", help="Leave the stack running until `local down`.")] = False,
    day: Day = None,
    auction: AuctionId = None,
) -> None:
    """Run a service day through the deployed stack, from orders to invoices, on this machine.

    Example: reserve-auction demo --out out/demo

    Example: reserve-auction demo --rules br-2022 --out out/br-2022
    """
    search_seconds = (60 if book else 10) if time_limit is None else time_limit
    check_time_limit(search_seconds)
    if book is None and (day or auction is not None):
        raise Refusal([Fault("--book BOOK too, since --day and --auction pick an auction from its files")])
    with local_extra():
        from reserve_auction.cli.offline.summary import print_departures, print_summary
        from reserve_auction.formats.folders import Folder, check_writable
        from reserve_auction.formats.orders.books import read_book_and_tables
        from reserve_auction.formats.orders.selection import AuctionKey
        from reserve_auction.formats.reports.manifest import with_manifest
        from reserve_auction.formats.reports.packages import remove_package, write_package
        from reserve_auction.formats.rulebooks import load_rulebook
        from reserve_auction_local.demo.runner import DemoRunner
        from reserve_auction_local.demo.script import script_for_book, simulated_script
        from reserve_auction_local.starting import fresh_stack

        check_writable(out_dir)
        rulebook = load_rulebook(rules)
        with working("Preparing the orders"):
            wanted = AuctionKey(None if auction is None else str(auction), day.date() if day else None)
            given = book and read_book_and_tables(Folder(book), rulebook, wanted, only_valid=True).book
            script = script_for_book(given, rulebook) if given else simulated_script(rulebook)
        if given and given.departures:
            print_departures(given.departures, "`audit --json`")
            out.print("The stack takes only valid uploads. `clear` takes most such orders as given.\n")
        out.print("Starting the local stack and deploying template.yaml. Its clock is simulated.")
        with fresh_stack(search_seconds, rules=rules, keep=keep) as stack:
            performance = DemoRunner(stack.deployment, script, out.print, working)
            report = performance.run()
            remove_package(out_dir / _SETTLEMENT)
            if not keep:
                (out_dir / _STACK_FILE).unlink(missing_ok=True)
            write_package(out_dir, report | ({_STACK_FILE: _stack_file(stack.deployment)} if keep else {}))
            if settled := performance.settle() if until is LastStage.INVOICE else {}:
                listed = with_manifest(settled, "Demo settlement", script.service_day, datetime.now(UTC))
                write_package(out_dir / _SETTLEMENT, listed)
        out.print()
        print_summary(report)
        out.print(f"The report is in {out_dir}")
        if settled:
            out.print(f"The statements, invoices and lines.csv are in {out_dir / _SETTLEMENT}")
        if keep:
            url = stack.deployment.endpoint.url
            out.print(f"The portal is at {stack.deployment.outputs['PortalUrl']}/", soft_wrap=True)
            out.print(f"The stack is still running at {url}. Stop it with: reserve-auction local down")


def _stack_file(deployment: "Deployment") -> bytes:
    from reserve_auction_local.endpoint import REGION

    facts = {
        "format_version": 1,
        "stack_name": deployment.name,
        "endpoint_url": deployment.endpoint.url,
        "portal_url": deployment.outputs["PortalUrl"],
        "region": REGION,
        "outputs": deployment.outputs,
    }
    return (json.dumps(facts, indent=2) + "\n").encode()
