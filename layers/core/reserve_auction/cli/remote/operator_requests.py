"""Sends the operator's requests and files, each with a reason and the name of whoever runs the command."""

import uuid
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.formats.records.action_kinds import ActionKind
from reserve_auction.market.faults import Refusal, printable
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

if TYPE_CHECKING:
    from reserve_auction.aws.uploads import ObjectVersion
    from reserve_auction.formats.records.requests import OperatorReply
    from reserve_auction.stages.stack_client import StackClient

Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is logged, and told to those affected.")]


def act(operator: "StackClient", kind: ActionKind, reason: str, **terms: object) -> "OperatorReply":
    from reserve_auction.formats.records.requests import read_request

    stated = {
        "request": kind,
        "action_id": str(uuid.uuid4()),
        "reason": reason,
        "by": operator.stack.caller(),
    }
    return operator.ask(read_request(stated | terms))


def send_file(
    operator: "StackClient",
    folder: str,
    name: str,
    data: bytes,
    reason: str,
    time_format: TimeFormat = UNSTATED,
) -> "ObjectVersion":
    from reserve_auction.formats.records.actions import reason_faults

    if faults := reason_faults(reason, "give --reason"):
        raise Refusal(faults)
    return operator.upload(f"{folder}/{printable(name)}", data, reason, time_format)
