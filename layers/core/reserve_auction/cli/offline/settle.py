"""The `settle` command."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli import options, terminal
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.settlement.rules.timetable import Month


def settle(
    evidence: Annotated[Path, typer.Argument(metavar="EVIDENCE", help="A folder of contracts and evidence.")],
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The month of the service days.")],
    out: options.Out,
    provider: Annotated[str | None, typer.Option(metavar="NAME", help="Settle only this provider.")] = None,
    reopen: Annotated[
        list[str] | None,
        typer.Option(metavar="YYYY-MM", help="Assess an invoiced month again, and adjust it. Repeatable."),
    ] = None,
    on: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day of issue. By default, the timetable's."
        ),
    ] = None,
    charts: Annotated[
        bool, typer.Option("--charts", help="Chart each window with a call, not only those that fail.")
    ] = False,
    terms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An edited copy of the settlement terms.")
    ] = None,
    rules: Annotated[str, typer.Option(metavar="NAME|FILE", help="The auction's rulebook.")] = "eac",
    timezone: options.Timezone = None,
    date_order: options.Dates = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the warnings and totals as JSON.")] = False,
    availability_only: Annotated[
        bool, typer.Option("--availability-only", help="Check availability alone. It needs no metering.")
    ] = False,
    compare: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A statement's lines. List each difference, and exit with 1 if any."
        ),
    ] = None,
) -> None:
    """Assess a month's contracts, and write each provider's statement and invoice.

    Example: reserve-auction settle samples/evidence --month 2026-11 --out settled
    """
    from reserve_auction.cli.offline import settle_summary
    from reserve_auction.formats.file_warnings import collected_warnings
    from reserve_auction.formats.folders import check_writable, write_folder
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.settlement.evidence.terms import load_terms
    from reserve_auction.settlement.offline.month import SettleOptions, settle_folder

    reopened = [parse_month(text, "--reopen") for text in reopen or ()]
    settle_options = SettleOptions(
        parse_month(month, "--month"),
        reopened,
        on.date() if on else None,
        provider,
        charts,
        TimeFormat(timezone, date_order),
        availability_only,
        compare,
    )
    if (
        settle_options.on
        and not settle_options.month.days[-1] < settle_options.on < settle_options.month.plus(1200).days[0]
    ):
        raise Refusal([Fault(f"an --on after the end of {month}", value=str(settle_options.on))])
    rulebook = load_rulebook(rules)
    check_writable(out)
    with terminal.working("Settling") as progress, collected_warnings(terminal.show_warning) as warnings:
        settled = settle_folder(evidence, settle_options, rulebook, load_terms(rulebook, terms), progress)
        write_folder(out, settled.files())
    if as_json:
        terminal.print_json(settle_summary.as_json(settled, settle_options, warnings))
    else:
        settle_summary.summarise(settled, settle_options, warnings)
        start = "lines.csv, or a statement's page" if settled.statements else "lines.csv"
        terminal.out.print(printable(f"Wrote {out}. Start with {start}."))
    if settled.differences:
        raise typer.Exit(1)


def parse_month(text: str, option: str) -> "Month":
    from reserve_auction.settlement.rules.timetable import Month

    try:
        return Month.parse(text)
    except ValueError:
        raise Refusal([Fault(f"a {option} such as 2026-11", value=text)]) from None
