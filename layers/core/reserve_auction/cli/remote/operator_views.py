"""Shows the operator the status, the log, an action, and its own orders."""

import csv
import io
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

from reserve_auction.cli.terminal import out, print_json, print_table
from reserve_auction.formats import portal
from reserve_auction.formats.folders import write_csv
from reserve_auction.formats.records.actions import LoggedAction
from reserve_auction.formats.records.requests import AuctionStatus, OperatorReply
from reserve_auction.formats.wording import counted, london_time
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import printable
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.stages import storage_keys
from reserve_auction.stages.stack_client import OUTBOX, StackClient

_SHOWN_COLUMNS = {
    "buy_orders": ("orderID", "auctionProduct", "deliveryStart", "quantity", "price"),
    "linked_windows": portal.LINK_COLUMNS,
}


def show_status(reply: OperatorReply, as_json: bool) -> None:
    if as_json:
        shown = {"format_version", "now", "auctions", "overdue", "unanswered"}
        print_json(reply.model_dump(mode="json", include=shown))
        return
    out.print(f"It is {london_time(reply.now)}.")
    header = ("Day", "State", "Opens", "Closes", "Results", "Providers", "Sell rows", "Void", "Bids", "Links")
    print_table(header, map(_status_row, reply.auctions), text_columns=5)
    for auction in reply.auctions:
        for problem in filter(None, (auction.failure, *auction.breaches)):
            out.print(printable(f"{auction.service_day}: {problem}"))
    if reply.overdue:
        out.print("\nOverdue")
        late = ((each.what, each.of, _brief(each.due), each.participant or "") for each in reply.overdue)
        print_table(("What", "Of", "Due", "Provider"), late, text_columns=4)
    if reply.unanswered:
        out.print("\nUploads that have no receipt yet")
        rows = ((each.upload_id, london_time(each.listed_at), each.key) for each in reply.unanswered)
        print_table(("Upload id", "Sent", "Key"), rows, text_columns=3)


def show_log(actions: Sequence[LoggedAction], as_json: bool) -> None:
    if as_json:
        print_json([logged.model_dump(mode="json") for logged in actions])
        return
    for logged in actions:
        _print_action(logged)
    if not actions:
        out.print("No action is logged.")


def show_action(reply: OperatorReply, as_json: bool) -> None:
    if as_json:
        print_json(reply.model_dump(mode="json", include={"format_version", "now", "actions", "runs"}))
        return
    for logged in reply.actions:
        _print_action(logged)
    if reply.runs:
        out.print("A run has started. Follow it with: reserve-auction operator status")


def show_own_orders(
    operator: StackClient, rulebook: Rulebook, day: date, out_file: Path | None, as_json: bool
) -> None:
    folder = storage_keys.standing_folder(operator.party, f"{rulebook.name}/{day}")
    files = {name: operator.stack.find(OUTBOX, f"{folder}{name}.csv") or b"" for name in _SHOWN_COLUMNS}
    if out_file:
        bids = files["buy_orders"] or portal.to_csv(portal.buy_orders([], rulebook))
        write_csv(out_file, bids)
    tables = {name: list(csv.DictReader(io.StringIO(data.decode()))) for name, data in files.items()}
    if as_json:
        print_json(tables)
        return
    for name, columns in _SHOWN_COLUMNS.items():
        out.print(
            f"{name.replace('_', ' ').capitalize()} for {day}: {len(tables[name]):,}. Times are in UTC."
        )
        if tables[name]:
            print_table(
                columns, ([row[column] for column in columns] for row in tables[name]), text_columns=3
            )


def _status_row(auction: AuctionStatus) -> Sequence[str]:
    state = auction.state + (f", revision {auction.revision}" if auction.revision > 1 else "")
    counts = (auction.providers, auction.sell_rows, auction.void_lots, auction.buy_orders, auction.links)
    return (
        str(auction.service_day),
        state + (" (!)" if auction.failure else ""),
        _brief(auction.opens),
        _brief(auction.closes),
        f"{'at' if auction.results_held else 'by'} {_brief(auction.results_due)}",
        *(f"{count:,}" for count in counts),
    )


def _brief(instant: datetime) -> str:
    return f"{instant.astimezone(LONDON):%d %b %H:%M}"


def _print_action(logged: LoggedAction) -> None:
    notice, audience = logged.notice, logged.audience
    providers = len({party.provider_id for party in audience.parties})
    notified = ["the operator", *([counted(providers, "provider")] if providers else [])]
    for line in (
        f"{london_time(notice.at)}  {notice.action}, by {logged.by or 'an unnamed sender'}",
        f"  {notice.summary}",
        f"  Reason: {notice.reason}",
        f"  Told: {', '.join([*notified, *(['the public'] if audience.public else [])])}",
    ):
        out.print(printable(line))
