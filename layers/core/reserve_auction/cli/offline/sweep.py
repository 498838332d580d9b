"""The `sweep` command."""

from typing import Annotated

import typer

from reserve_auction.cli.options import Cores, Out, ResultFolder, RulesIfUnrecorded
from reserve_auction.cli.terminal import out, print_table, working
from reserve_auction.market.faults import Fault, Refusal, printable


def sweep(
    folder: ResultFolder,
    unit: Annotated[str, typer.Option("--unit", metavar="UNIT", help="An auctionUnit of the result.")],
    out_dir: Out,
    shifts: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="What to add to its prices, in £/MW/h. By default, 11 from -5 to 5."
        ),
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that the search may take for each shift.")
    ] = 30,
    cores: Cores = None,
    rules: RulesIfUnrecorded = None,
) -> None:
    """Show what a unit would have earned if all its prices had been higher or lower.

    Example: reserve-auction sweep result --unit OPT-0001 --shifts=-1,0,0.5 --out sweep
    """
    from reserve_auction.analysis.audited import audited
    from reserve_auction.analysis.sweep import report
    from reserve_auction.analysis.sweep.shifts import parse_shifts
    from reserve_auction.analysis.sweep.sweep import sweep_unit
    from reserve_auction.clearing.runner.limits import RunLimits
    from reserve_auction.formats.folders import Folder, check_different_folders, check_writable, write_folder
    from reserve_auction.formats.rulebooks import load_rulebook
    from reserve_auction.market.money import format_pounds

    limits, files = RunLimits(time_limit, cores), Folder(folder)
    rulebook = None if rules is None else load_rulebook(rules)
    parse_shifts(shifts)  # A slip is refused before the day is read.
    check_different_folders(folder, out_dir)
    check_writable(out_dir)
    if any(out_dir.glob("results_summary.*")):
        raise Refusal(
            [
                Fault(
                    "a folder with no result in it, since the sweep would replace its page", file=str(out_dir)
                )
            ]
        )
    with working("Sweeping") as progress:
        swept = sweep_unit(audited(files, rulebook=rulebook), unit, shifts, limits, progress)
    written = report.sweep_files(swept)
    write_folder(out_dir, written)

    for line in swept.audit_notice:
        out.print(printable(line), style=None if swept.is_sound else "yellow")
    really = f"really earned {format_pounds(swept.published.revenue)} for {swept.published.mwh:,.1f} MW·h"
    out.print(f"{printable(swept.unit)} {really} on {swept.service_day}.")
    if swept.baseline_note:
        out.print(swept.baseline_note, style="yellow")
    out.print()
    print_table(report.HEADINGS, report.rows(swept), text_columns=0)
    out.print("", *report.notes(swept), sep="\n")
    out.print(f"The sweep is in {printable(str(out_dir))}: {', '.join(written)}")
