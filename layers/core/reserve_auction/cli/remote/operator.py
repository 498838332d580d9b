"""`reserve-auction operator`: what there is to see, and the operator's own files."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from reserve_auction.cli.options import Dates, Timezone, day_argument
from reserve_auction.cli.remote import operator_actions, operator_backup, operator_register, stack_settlement
from reserve_auction.cli.remote import stack_access as access
from reserve_auction.cli.remote.operator_requests import Reason, act, send_file
from reserve_auction.cli.remote.stack_access import Address, AsJson, Day, Events, Local, Stack
from reserve_auction.cli.terminal import working
from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

app = typer.Typer(
    help="Run the market: see each auction, enter bids and links, and deal with incidents.",
    epilog="Example: reserve-auction operator status --stack reserve",
    no_args_is_help=True,
    rich_markup_mode=None,
)
OneDay = Annotated[datetime | None, day_argument("Only this service day.")]


class Withdrawable(StrEnum):
    BUY_ORDERS = "buy-orders"
    LINKS = "links"


@app.command()
def status(day: OneDay = None, stack: Stack = None, local: Local = False, as_json: AsJson = False) -> None:
    """Show every auction that is open or unfinished, and any upload that lacks a receipt.

    Example: reserve-auction operator status --stack reserve
    """
    from reserve_auction.cli.remote.operator_views import show_status
    from reserve_auction.formats.records.requests import read_request

    with access.signed_in(stack, local) as operator:
        reply = operator.ask(read_request({"request": "status", "service_day": day and day.date()}))
    show_status(reply, as_json)


@app.command()
def log(day: OneDay = None, stack: Stack = None, local: Local = False, as_json: AsJson = False) -> None:
    """Show every action: when, by whom, why, and who was told.

    Example: reserve-auction operator log 2026-11-01 --stack reserve
    """
    from reserve_auction.cli.remote.operator_views import show_log
    from reserve_auction.formats.records.requests import read_request

    with access.signed_in(stack, local) as operator:
        request = {"request": "log", "service_day": day and day.date()}
        pages = [operator.ask(read_request(request))]
        while first := pages[-1].more:
            pages.append(operator.ask(read_request(request | {"first": first})))
    show_log([logged for page in pages for logged in page.actions], as_json)


@app.command()
def orders(
    day: Day,
    provider: Annotated[str | None, typer.Option(metavar="ID", help="This provider's, not your own.")] = None,
    out_file: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Write the rows.")] = None,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """List the standing buy orders and links, or a provider's orders, with their ids.

    Example: reserve-auction operator orders 2026-11-01 --provider acme --out acme.csv --stack reserve
    """
    from reserve_auction.cli.remote.operator_views import show_own_orders
    from reserve_auction.cli.remote.provider_views import show_standing
    from reserve_auction.formats.records.parties import Party

    access.check_ids(provider)
    with access.signed_in(stack, local) as operator:
        if provider:
            show_standing(operator, Party(provider), day.date(), out_file, as_json)
        else:
            show_own_orders(operator, access.rulebook_of(operator, local), day.date(), out_file, as_json)


@app.command("buy-orders")
def buy_orders(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="It replaces all the bids of each day in it.")],
    reason: Reason,
    after_close: Annotated[
        bool, typer.Option("--after-close", help="Even if the gate has closed (8.5). Everyone is told.")
    ] = False,
    stack: Stack = None,
    local: Local = False,
    timezone: Timezone = None,
    date_order: Dates = None,
    as_json: AsJson = False,
) -> None:
    """Enter or update buy orders.

    Example: reserve-auction operator buy-orders bids.csv --reason "Daily requirement" --stack reserve
    """
    from reserve_auction.formats.folders import read_file

    data, time_format = read_file(file), TimeFormat(timezone, date_order)
    _enter("buy_orders", file.name, data, reason, after_close, stack, local, as_json, time_format)


@app.command()
def links(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="It replaces all the links of each day in it.")
    ],
    reason: Reason,
    stack: Stack = None,
    local: Local = False,
    timezone: Timezone = None,
    date_order: Dates = None,
    as_json: AsJson = False,
) -> None:
    """Give or update a linking notice.

    Example: reserve-auction operator links links.csv --reason "Evening peak" --stack reserve
    """
    from reserve_auction.formats.folders import read_file

    data, time_format = read_file(file), TimeFormat(timezone, date_order)
    _enter("linked_windows", file.name, data, reason, False, stack, local, as_json, time_format)


@app.command()
def withdraw(
    what: Annotated[Withdrawable, typer.Argument(metavar="buy-orders|links", help="What to withdraw.")],
    day: Day,
    reason: Reason,
    after_close: Annotated[bool, typer.Option("--after-close", help="For buy orders only (8.5).")] = False,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Withdraw all of a day's buy orders, or all its links.

    Example: reserve-auction operator withdraw links 2026-11-01 --reason "No longer needed" --stack reserve
    """
    from reserve_auction.formats.orders.withdrawals import write_operators_withdrawal
    from reserve_auction.formats.records.receipts import FilePart
    from reserve_auction.formats.records.submissions import UploadKind

    if after_close and what is Withdrawable.LINKS:
        raise Refusal([Fault("--after-close only for buy orders: reopen the gate to change links")])
    kind = UploadKind.LINKED_WINDOWS if what is Withdrawable.LINKS else UploadKind.BUY_ORDERS
    data = write_operators_withdrawal([FilePart(service_day=day.date(), kind=kind)])
    _enter("withdrawals", f"{day.date()}.csv", data, reason, after_close, stack, local, as_json)


app.registered_commands += operator_actions.app.registered_commands


@app.command()
def notices(stack: Stack = None, local: Local = False, last: access.Last = 10) -> None:
    """Show your latest notices: of actions, settlement runs, transfers and disputes.

    Example: reserve-auction operator notices --stack reserve
    """
    with access.signed_in(stack, local) as operator:
        access.show_notices(operator, last)


app.command("evidence")(stack_settlement.operators_evidence)
app.command()(stack_settlement.settle)
app.command("statements")(stack_settlement.operators_statements)
app.command()(operator_backup.export)
app.command()(operator_backup.restore)
app.add_typer(operator_register.app, name="register")


@app.command()
def subscribe(address: Address, events: Events = None, stack: Stack = None, local: Local = False) -> None:
    """Be told through SNS of each of the operator's receipts and notices.

    Example: reserve-auction operator subscribe desk@example.com --stack reserve
    """
    with access.signed_in(stack, local) as operator:
        access.subscribe_to(operator, address, events)


def _enter(
    folder: str,
    name: str,
    data: bytes,
    reason: str,
    after_close: bool,
    stack: str | None,
    local: bool,
    as_json: bool,
    time_format: TimeFormat = UNSTATED,
) -> None:
    """Uploads a file and shows its receipt. With `after_close`, one that is refused as late is admitted."""
    from reserve_auction.stages.storage_keys import ADMITTED

    with access.signed_in(stack, local) as operator, working("Waiting for the receipt"):
        upload = send_file(operator, folder, name, data, reason, time_format)
        receipt = operator.receipt(upload)
        if after_close and receipt.status == "refused":
            act(operator, ActionKind.ADMIT, reason, upload_id=upload.upload_id)
            receipt = operator.receipt(upload, suffix=ADMITTED)
    access.show_receipt(receipt, as_json)
