"""The commands for the operator's actions in an incident (paragraphs 8.6, 9.8, 9.14, 12.1 and 15)."""

from datetime import datetime
from typing import Annotated

import typer

from reserve_auction.cli.remote.operator_requests import Reason, act
from reserve_auction.cli.remote.stack_access import AsJson, Day, Local, Stack, london_moment, signed_in
from reserve_auction.cli.terminal import working
from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.market.faults import Fault, Refusal

app = typer.Typer()
UploadId = Annotated[str, typer.Argument(metavar="UPLOAD_ID", help="From the receipt or the status.")]


@app.command()
def move(
    day: Day,
    reason: Reason,
    opens: Annotated[str | None, typer.Option(metavar="TIME|now", help="When the gate opens.")] = None,
    closes: Annotated[str | None, typer.Option(metavar="TIME", help="When it closes.")] = None,
    results: Annotated[str | None, typer.Option(metavar="TIME|now", help="Results wait for it.")] = None,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Move the opening, closing or results time. A time with no offset is London's.

    Example: reserve-auction operator move 2026-11-01 --closes "2026-10-31 14:30" --reason "An outage"
    --stack reserve
    """
    times: dict[str, datetime | str] = {
        name: text if text == "now" and name != "closes" else london_moment(text, f"--{name}")
        for name, text in (("opens", opens), ("closes", closes), ("results", results))
        if text is not None
    }
    _request(ActionKind.MOVE, reason, stack, local, as_json, service_day=day.date(), **times)


@app.command()
def reopen(
    day: Day,
    until: Annotated[
        str, typer.Option(metavar="TIME", help="The new closing time, London's if it has no offset.")
    ],
    reason: Reason,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Reopen a gate that has closed, if no results have gone out.

    Example: reserve-auction operator reopen 2026-11-01 --until "2026-10-31 15:00" --reason "An outage"
    --stack reserve
    """
    closes = london_moment(until, "--until")
    _request(ActionKind.REOPEN, reason, stack, local, as_json, service_day=day.date(), until=closes)


@app.command()
def admit(
    upload_id: UploadId, reason: Reason, stack: Stack = None, local: Local = False, as_json: AsJson = False
) -> None:
    """Admit a file that was refused as late. Every other rule still holds.

    Example: reserve-auction operator admit 0123456789abcdef0123456789abcdef --reason "Our own outage"
    --stack reserve
    """
    _request(ActionKind.ADMIT, reason, stack, local, as_json, upload_id=upload_id)


@app.command()
def refuse(
    upload_id: UploadId, reason: Reason, stack: Stack = None, local: Local = False, as_json: AsJson = False
) -> None:
    """Refuse an upload that the platform cannot fetch, so that the close can go on.

    Example: reserve-auction operator refuse 0123456789abcdef0123456789abcdef --reason "S3 cannot serve it"
    --stack reserve
    """
    _request(ActionKind.REFUSE, reason, stack, local, as_json, upload_id=upload_id)


@app.command()
def cancel_orders(
    day: Day,
    order_ids: Annotated[
        list[str], typer.Argument(metavar="ORDER_ID...", help="Published ids, of one sender.")
    ],
    reason: Reason,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Cancel sell or buy orders. A parent takes its basket, loop and group with it.

    Example: reserve-auction operator cancel-orders 2026-11-01 1041 1042 --reason "The unit has tripped"
    --stack reserve
    """
    _request(
        ActionKind.CANCEL_ORDERS, reason, stack, local, as_json, service_day=day.date(), order_ids=order_ids
    )


@app.command()
def cancel_auction(
    day: Day, reason: Reason, stack: Stack = None, local: Local = False, as_json: AsJson = False
) -> None:
    """Cancel an auction whose contracts have not formed. It cannot be undone.

    Example: reserve-auction operator cancel-auction 2026-11-01 --reason "The requirement is unavailable"
    --stack reserve
    """
    _request(ActionKind.CANCEL_AUCTION, reason, stack, local, as_json, service_day=day.date())


@app.command()
def rerun(
    day: Day,
    reason: Reason,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Set aside a result that has not gone out.")
    ] = False,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Run a failed stage again, and go on from there. Contracts that have formed never change.

    Example: reserve-auction operator rerun 2026-11-01 --reason "The clearing function was throttled"
    --stack reserve
    """
    _request(ActionKind.RERUN, reason, stack, local, as_json, service_day=day.date(), afresh=afresh)


@app.command()
def revise(
    day: Day,
    reason: Reason,
    unit: Annotated[str | None, typer.Option("--unit", metavar="UNIT", help="The unit to correct.")] = None,
    technology: Annotated[str | None, typer.Option(metavar="TEXT", help="Its technologyType.")] = None,
    postcode: Annotated[str | None, typer.Option(metavar="TEXT", help="Its postCode.")] = None,
    stack: Stack = None,
    local: Local = False,
    as_json: AsJson = False,
) -> None:
    """Publish the next revision of a report. The earlier ones stay, and no contract changes.

    Example: reserve-auction operator revise 2026-11-01 --unit ACME-1 --postcode AB1 --reason "A typo"
    --stack reserve
    """
    cells = {
        name: text
        for name, text in (("technologyType", technology), ("postCode", postcode))
        if text is not None
    }
    if (unit is None) == bool(cells):
        raise Refusal([Fault("--unit together with --technology or --postcode")])
    corrections = {unit: cells} if cells else {}
    _request(
        ActionKind.REVISE, reason, stack, local, as_json, service_day=day.date(), corrections=corrections
    )


def _request(
    kind: ActionKind, reason: str, stack: str | None, local: bool, as_json: bool, **terms: object
) -> None:
    from reserve_auction.cli.remote.operator_views import show_action

    with signed_in(stack, local) as operator, working("Waiting for the stack"):
        reply = act(operator, kind, reason, **terms)
    show_action(reply, as_json)
