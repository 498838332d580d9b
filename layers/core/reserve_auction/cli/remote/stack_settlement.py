"""The commands that settle on a stack: sending evidence, starting a run, and fetching what it issued."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.offline.settle import parse_month
from reserve_auction.cli.options import Dates, Timezone
from reserve_auction.cli.remote.operator_requests import Reason, act, send_file
from reserve_auction.cli.remote.stack_access import AsJson, Local, Stack, Wait, show_receipt, signed_in
from reserve_auction.cli.terminal import out, print_json, working
from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.market.faults import printable
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.stages.stack_client import StackClient

EvidenceFile = Annotated[Path, typer.Argument(metavar="FILE", help="Its kind is told from its columns.")]
MonthText = Annotated[str, typer.Argument(metavar="YYYY-MM", help="The month of the service days.")]
OutDir = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to put the files.")]


def operators_evidence(
    file: EvidenceFile,
    reason: Reason,
    stack: Stack = None,
    local: Local = False,
    timezone: Timezone = None,
    date_order: Dates = None,
    as_json: AsJson = False,
) -> None:
    """Send evidence of any kind, such as units, instructions or Elexon's data.

    Example: reserve-auction operator evidence instructions.csv --reason "Daily dispatch" --stack reserve
    """
    from reserve_auction.formats.folders import read_file

    data = read_file(file)
    with signed_in(stack, local) as operator, working("Waiting for the receipt"):
        receipt = operator.receipt(
            send_file(operator, "evidence", file.name, data, reason, TimeFormat(timezone, date_order))
        )
    show_receipt(receipt, as_json)


def settle(
    reason: Reason, stack: Stack = None, local: Local = False, wait: Wait = 3600, as_json: AsJson = False
) -> None:
    """Assess what has changed and issue what is due, now. It is safe to repeat, and issues nothing early.

    Example: reserve-auction operator settle --reason "The units file is mended" --stack reserve
    """
    from reserve_auction.aws.remote_stack import RemoteError
    from reserve_auction.settlement.statements.run_reports import RunReport

    with signed_in(stack, local) as operator, working("Settling"):
        if not (runs := act(operator, ActionKind.SETTLE, reason).runs):
            raise RemoteError("The run had been started already. See notices/settlement/ in your outbox.")
        report = RunReport.from_json(operator.stack.output_of_run(runs[0], wait))
    if as_json:
        print_json(report.to_json())
    else:
        out.out(report.to_text().decode(), end="")


def operators_statements(
    month: MonthText, out_dir: OutDir, stack: Stack = None, local: Local = False
) -> None:
    """Fetch a month's statements and invoices, with its lines, payments, ABSVD and matters for review.

    Example: reserve-auction operator statements 2026-11 --out november --stack reserve
    """
    with signed_in(stack, local) as operator:
        fetch_month(operator, month, out_dir)


def fetch_month(reader: "StackClient", month: str, out_dir: Path, *, provisional: bool = False) -> None:
    from reserve_auction.aws.remote_stack import RemoteError
    from reserve_auction.formats.folders import write_folder
    from reserve_auction.formats.wording import counted

    with working("Fetching the statements"):
        files = reader.settlement_files(str(parse_month(month, "month")), provisional=provisional)
    if not files:
        raise RemoteError(f"Nothing has been issued for {month}.")
    write_folder(out_dir, files)
    out.print(printable(f"Wrote {counted(len(files), 'file')} to {out_dir}"))
