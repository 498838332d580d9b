"""`reserve-auction operator register`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.options import Dates, day_argument
from reserve_auction.cli.remote import stack_access as access
from reserve_auction.cli.remote.operator_requests import Reason, send_file
from reserve_auction.cli.remote.stack_access import AsJson, Local, Stack
from reserve_auction.cli.terminal import out, show_warning, working
from reserve_auction.market.time_formats import TimeFormat

if TYPE_CHECKING:
    from reserve_auction.market.registration.history import History
    from reserve_auction.stages.stack_client import StackClient

app = typer.Typer(
    help="Preview, load and list the register.",
    epilog="Example: reserve-auction operator register preview register.xlsx --stack reserve",
    no_args_is_help=True,
    rich_markup_mode=None,
)
File = Annotated[Path, typer.Argument(metavar="FILE", help="The whole register, as it should become.")]


@app.command()
def preview(
    file: File, stack: Stack = None, local: Local = False, date_order: Dates = None, as_json: AsJson = False
) -> None:
    """Show what a file would change if it were loaded now, and from when. Nothing is stored.

    Example: reserve-auction operator register preview register.xlsx --stack reserve
    """
    from reserve_auction.cli.remote.register_views import print_preview
    from reserve_auction.formats.file_warnings import collected_warnings
    from reserve_auction.formats.folders import read_file
    from reserve_auction.formats.records.receipts import warnings_to_send
    from reserve_auction.formats.records.requests import ShowStatus
    from reserve_auction.formats.registration import previews as register_previews
    from reserve_auction.formats.registration.drafts import read_draft
    from reserve_auction.formats.registration.eligibility import load_eligibility
    from reserve_auction.formats.tabular.layouts import InputFile
    from reserve_auction.market.citations import citing
    from reserve_auction.market.faults import printable
    from reserve_auction.market.registration.revising import revise

    data = read_file(file)
    with access.signed_in(stack, local) as operator:
        history, now = _history(operator), operator.ask(ShowStatus())
        rulebook = access.rulebook_of(operator, local)
    eligibility = load_eligibility(rulebook.eligibility)
    with citing(rulebook), collected_warnings(show_warning) as warnings:
        draft = read_draft(
            InputFile(file.name, data, time_format=TimeFormat(None, date_order)), rulebook, eligibility
        )
        revision = revise(history, draft, now.now, rulebook, eligibility, now.first_open_day)
    read = {"sheet": draft.sheet and printable(draft.sheet), "warnings": warnings_to_send(warnings)}
    print_preview(
        register_previews.preview(history, revision, rulebook).model_copy(update=read), as_json=as_json
    )


@app.command()
def load(
    file: File,
    reason: Reason,
    stack: Stack = None,
    local: Local = False,
    date_order: Dates = None,
    as_json: AsJson = False,
) -> None:
    """Load a file. Each provider that it affects is told, and warned of any orders that it voids.

    Example: reserve-auction operator register load register.xlsx --reason "A new unit" --stack reserve
    """
    from reserve_auction.cli.remote.register_views import print_preview
    from reserve_auction.formats.folders import read_file

    data = read_file(file)
    with access.signed_in(stack, local) as operator, working("Waiting for the receipt"):
        receipt = operator.receipt(
            send_file(operator, "register", file.name, data, reason, TimeFormat(None, date_order))
        )
    if receipt.register_changes and not as_json:
        out.print(f"ACCEPTED, as revision {receipt.register_revision} of the register.")
        for warning in receipt.warnings:
            show_warning(warning)
        print_preview(receipt.register_changes.model_copy(update={"sheet": receipt.sheet}))
    else:
        access.show_receipt(receipt, as_json)


@app.command("list")
def list_register(
    day: Annotated[datetime | None, day_argument("Otherwise the next day to close.")] = None,
    out_file: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write the latest register, to edit and load."),
    ] = None,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """List the register of a service day, and the changes that are still to come.

    Example: reserve-auction operator register list 2026-11-01 --stack reserve
    """
    from reserve_auction.cli.remote.register_views import print_listing
    from reserve_auction.formats.folders import write_csv
    from reserve_auction.formats.records.requests import ShowStatus
    from reserve_auction.formats.registration.files import write_entries
    from reserve_auction.formats.registration.listings import listing

    with access.signed_in(stack, local) as operator:
        history, rulebook = _history(operator), access.rulebook_of(operator, local)
        service_day = day.date() if day else operator.ask(ShowStatus()).first_open_day
    assert service_day is not None
    if out_file:
        write_csv(out_file, write_entries(history.latest))
    print_listing(listing(history, service_day, rulebook), as_json=as_json)


def _history(operator: "StackClient") -> "History":
    from reserve_auction.formats.registration.outbox_copies import RegisterCopy
    from reserve_auction.market.registration.history import History
    from reserve_auction.stages import storage_keys
    from reserve_auction.stages.stack_client import OUTBOX

    stored = operator.stack.find(OUTBOX, storage_keys.registration_key(operator.party))
    return History.of(RegisterCopy.from_json(stored).revisions if stored else ())
