"""The `settle` command."""

from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli import options, terminal
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.settlement.offline.month import Settled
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
) -> None:
    """Assess a month's contracts, and write each provider's statement and invoice.

    Example: reserve-auction settle samples/evidence --month 2026-11 --out settled
    """
    from reserve_auction.formats.file_warnings import collected_warnings, warnings_as_json
    from reserve_auction.formats.folders import check_writable, write_folder
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.formats.wording import counted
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
        terminal.print_json(
            {"warnings": warnings_as_json(warnings), "month": month, "statements": _totals(settled)}
        )
        return
    if warnings:
        terminal.out.print(
            f"These amounts may be wrong, since the evidence has {counted(len(warnings), 'warning')}."
        )
    _summarise(settled, month)
    terminal.out.print(printable(f"Wrote {out}. Start with lines.csv, or a statement's page."))


def parse_month(text: str, option: str) -> "Month":
    from reserve_auction.settlement.rules.timetable import Month

    try:
        return Month.parse(text)
    except ValueError:
        raise Refusal([Fault(f"a {option} such as 2026-11", value=text)]) from None


def _totals(settled: "Settled") -> list[dict[str, object]]:
    from reserve_auction.market.money import pounds

    return [
        {
            "registeredAuctionParticipant": each.participant,
            "revision": each.revision,
            "forfeited": float(pounds(sum(line.forfeited_pence for line in each.lines))),
            "netAmount": float(pounds(each.net_pence)),
        }
        for each in settled.statements
    ]


def _summarise(settled: "Settled", month: str) -> None:
    from reserve_auction.cli.terminal import print_table
    from reserve_auction.market.money import format_pounds, pounds

    if not settled.statements:
        terminal.out.print(f"There is nothing to settle in {month}: no contract, and no optional service.")
        return
    rows = (
        (
            each.participant,
            str(each.revision),
            f"{len(each.lines):,}",
            f"{sum(bool(line.failures) for line in each.lines):,}",
            format_pounds(pounds(sum(line.forfeited_pence for line in each.lines))),
            format_pounds(pounds(each.net_pence)),
        )
        for each in settled.statements
    )
    print_table(("Provider", "Revision", "Lines", "Failed", "Forfeited", "Net, before VAT"), rows)
    if codes := Counter(code for each in settled.statements for line in each.lines for code in line.codes):
        listed = ", ".join(f"{code} {count:,}" for code, count in codes.most_common())
        terminal.out.print(f"Failures: {listed}. See failures.csv.")
    if invalid := sum(bool(each.refusal) for each in settled.transfers):
        terminal.out.print(f"Invalid transfers: {invalid:,}. See transfer_decisions.csv.")
    if settled.notes:
        terminal.out.print(f"Matters for review: {len(settled.notes):,}. See review.csv.")
