"""Lays out each command's help: its whole first sentence in lists, the keys of its JSON, and its examples."""

import inspect
from typing import Any

from typer.core import TyperGroup

from reserve_auction.formats.records.action_kinds import ActionKind

_EXAMPLE = "Example: "
_RECEIPT = (
    "format_version, status, file, version_id, upload_id, kind, received_at, provider_id, agent_id, "
    "admitted_because, faults, warnings, sheet, time_format, "
    "taken, holdings, families, withdrawn, replaced, overtaken_by, register_revision, "
    "register_changes, ids, evidence"
)
_STANDING = "format_version, provider_id, service_day, lots, cancelled_order_ids, auction_cancelled"
_RECEIPTED = (
    *(f"provider {name}" for name in ("submit", "withdraw", "evidence")),
    *(f"operator {name}" for name in ("buy-orders", "links", "withdraw", "evidence", "register load")),
)
_ACTIONS = [f"operator {kind.command}" for kind in ActionKind if kind is not ActionKind.SETTLE]

JSON_KEYS = {
    "audit": "Keys: format_version, auction_id, service_day, rulebook, files, passed, remarks, checks, "
    "unsupported, breaches, departures, warnings.",
    "explain": "Keys: text, forcing_cost, matched_surplus, contracted_surplus, paid_under_ask. With --unit: "
    "unit, text, revenue, mwh, baseline_revenue, offered, won, rejected, under_ask, winning_prices.",
    "settle": "Keys: held, warnings, month, statements, forfeited, netAmount, invoicesLack, differences.",
    "validate": "Keys: file, kind, valid, rows, sheet, time_format, unread_columns, faults, warnings, "
    "holdings, families, replaces.",
    "provider orders": f"A list of days. Keys: {_STANDING}.",
    "provider results": "Keys: service_day, accepted, paid_under_ask. Each of those accepted has unit, "
    "product, start, end, quantity_mw and price. Each of those paid under their ask has unit, grouping, "
    "start, end, basket_ids, order_ids, asked, paid, contracted_surplus and matched_surplus.",
    "operator status": "Keys: format_version, now, auctions, overdue, unanswered.",
    "operator log": "A list of actions. Keys: format_version, notice, by, audience, upload_id.",
    "operator orders": "Keys: buy_orders, linked_windows. Each is a list of rows, with the portal's columns. "
    "With --provider, it is as for provider orders.",
    "operator settle": "Keys: format_version, as_of, complete, days_assessed, statements, invoices, "
    "problems, warnings, units_held.",
    "operator register preview": "Keys: format_version, file, received, changes, capacities, unread_columns, "
    "sheet, warnings.",
    "operator register list": "Keys: format_version, service_day, providers, units, assets, "
    "prequalifications, allocations, pending.",
    "local status": "A list of stacks. Keys: stack_name, rules, running, endpoint_url, folder, clock, "
    "outputs.",
    **dict.fromkeys(_RECEIPTED, f"The receipt. Keys: {_RECEIPT}."),
    **dict.fromkeys(_ACTIONS, "Keys: format_version, now, actions, runs."),
}
"""What --json writes, by command. A later release may add a key, but never removes or renames one."""


class RootGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _lay_out(self, ())


def _lay_out(command: Any, path: tuple[str, ...]) -> None:
    """Lays out a command's help and its subcommands'. A paragraph that begins "Example: " is an example."""
    text, epilog = _paragraphs(command.help), _paragraphs(command.epilog)
    examples = [each.removeprefix(_EXAMPLE) for each in (*text, *epilog) if each.startswith(_EXAMPLE)]
    text, epilog = ([each for each in part if not each.startswith(_EXAMPLE)] for part in (text, epilog))
    if examples:
        # Typer does not wrap a paragraph that begins with \b, so an example can be pasted.
        epilog.insert(0, "\n  ".join(["\b\nExamples:" if examples[1:] else "\b\nExample:", *examples]))
    command.help, command.epilog = "\n\n".join(text), "\n\n".join(epilog)
    command.short_help = text[0].split(". ")[0].removesuffix(".") + "." if text else None
    for parameter in command.params:
        if "--json" in parameter.opts and (keys := JSON_KEYS.get(" ".join(path))):
            parameter.help = f"{parameter.help} {keys}"
    for name, subcommand in getattr(command, "commands", {}).items():
        _lay_out(subcommand, (*path, name))


def _paragraphs(text: str | None) -> list[str]:
    return [" ".join(each.split()) for each in inspect.cleandoc(text or "").split("\n\n") if each]
