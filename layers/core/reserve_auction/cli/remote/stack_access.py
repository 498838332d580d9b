"""What the provider's and the operator's commands share: naming a stack, signing in, and sending a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from reserve_auction.cli.local.lifecycle import local_extra
from reserve_auction.cli.options import day_argument
from reserve_auction.cli.terminal import err, out, print_json
from reserve_auction.market.calendar import LONDON, YEARS
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.format_versions import NewerFormatError

if TYPE_CHECKING:
    from reserve_auction.formats.records.receipts import Receipt
    from reserve_auction.market.rulebook import Rulebook
    from reserve_auction.stages.stack_client import StackClient


Last = Annotated[int, typer.Option("--last", metavar="N", min=1, help="How many of the latest to show.")]


class Event(StrEnum):
    RECEIPT = "receipt"
    NOTICE = "notice"
    RESULTS = "results"
    ASSESSMENT = "assessment"
    SETTLEMENT = "settlement"


Stack = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", envvar="RESERVE_AUCTION_STACK", help="The stack, reached with your AWS settings."
    ),
]
Local = Annotated[bool, typer.Option("--local", envvar="RESERVE_AUCTION_LOCAL", help="Use the local stack.")]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON, for programs.")]
Day = Annotated[datetime, day_argument("The service day.", "YYYY-MM-DD")]
Wait = Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long to wait.")]
Address = Annotated[
    str, typer.Argument(metavar="ADDRESS", help="An e-mail or https address, or a queue's or function's ARN.")
]
Events = Annotated[list[Event] | None, typer.Option("--only", help="Only these. May be repeated.")]


@contextmanager
def signed_in(
    stack: str | None, local: bool, provider_id: str | None = None, agent_id: str | None = None
) -> Iterator["StackClient"]:
    """Connects as a provider, or with none as the operator. Turns the stack's errors into exit statuses."""
    from reserve_auction.aws.clients import describe_failure
    from reserve_auction.aws.remote_stack import RemoteError, RemoteStack, own_clients
    from reserve_auction.formats.records.parties import Party
    from reserve_auction.stages.stack_client import StackClient

    check_ids(provider_id, agent_id)
    try:
        if local:
            with local_extra():
                from reserve_auction_local.roles import sign_in
                from reserve_auction_local.stacks import running_stack

                yield sign_in(running_stack(stack).deployment, provider_id, agent_id)
        elif stack:
            yield StackClient(RemoteStack(stack, own_clients()), Party(provider_id, agent_id))
        else:
            raise Refusal([Fault("--stack NAME or --local, to say which stack is meant")])
    except (RemoteError, NewerFormatError) as error:
        err.print(printable(str(error)))
        raise typer.Exit(2) from None
    except Exception as error:
        if describe_failure(error) is None:
            raise
        err.print(printable(f"AWS could not be used: {error}"))
        raise typer.Exit(2) from None


def rulebook_of(sender: "StackClient", local: bool) -> "Rulebook":
    """Loads the stack's rulebook. A local stack may have a file, which its name alone would not find."""
    from reserve_auction.formats.rulebooks import load_rulebook

    if local:
        from reserve_auction_local.stacks import running_stack

        return load_rulebook(running_stack(sender.stack.name).deployment.rules)
    return load_rulebook(sender.stack.output("Rulebook"))


def check_ids(*ids: str | None) -> None:
    from reserve_auction.formats.registration.rows import PROVIDER_ID

    for given in ids:
        if given is not None and not PROVIDER_ID.fullmatch(given):
            raise Refusal([Fault("an id from the register: small letters, digits and hyphens", value=given)])


def show_receipt(receipt: "Receipt", as_json: bool, *, with_ids: bool = False) -> None:
    """Prints a receipt, and exits with 1 if the file was refused."""
    if as_json:
        print_json(receipt.to_json())
    else:
        shown = receipt if with_ids else receipt.model_copy(update={"ids": ()})
        (out if receipt.status == "accepted" else err).out(shown.to_text().decode(), end="")
        if receipt.ids and not with_ids:
            out.print("\nThe receipt in your outbox has the published ids. So has --json.")
    if receipt.status == "refused":
        raise typer.Exit(1)


def subscribe_to(sender: "StackClient", address: str, events: list[Event] | None) -> None:
    protocol = _protocol_of(address)
    arn = sender.stack.subscribe(
        sender.party.reader_id, protocol, address, [each.value for each in events or ()]
    )
    out.print(f"Subscribed, as {arn}")
    if protocol in ("email", "https"):
        out.print("Nothing is sent until you confirm the message that SNS sends there.")


def _protocol_of(address: str) -> str:
    match address.split(":"):
        case ["arn", _, "sqs" | "lambda" as service, *_]:
            return service
        case ["https", rest, *_] if rest.startswith("//"):
            return "https"
        case [mailbox] if "@" in mailbox:
            return "email"
    raise Refusal([Fault("an e-mail or https address, or the ARN of a queue or function", value=address)])


def london_moment(text: str, option: str) -> datetime:
    """Parses a time from the command line, which is London's unless it has an offset."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or ":" not in text or moment.year not in YEARS:
        raise Refusal([Fault(f'for {option} a date and London time such as "2026-10-31 14:30"', value=text)])
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=LONDON)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise Refusal(
                [Fault(f"for {option} an offset such as +01:00, as the clocks change then", value=text)]
            )
    return moment.astimezone(UTC)


def show_notices(reader: "StackClient", count: int) -> None:
    texts = [data.decode() for data in reader.notices(count)]
    out.out("\n".join(texts) or "There are no notices.\n", end="")
