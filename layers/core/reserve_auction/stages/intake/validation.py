"""Validates an uploaded file against the gate, the rules, and the register and links when it was received."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import Any, NamedTuple, TypeVar

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.formats.orders import order_files, withdrawals
from reserve_auction.formats.orders.order_summary import family_summaries, product_summaries
from reserve_auction.formats.orders.order_times import read_orders
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.records.submissions import Submission, UploadKind
from reserve_auction.formats.registration.drafts import read_draft
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.previews import preview
from reserve_auction.formats.tabular.date_checks import month_first_hint
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.market.calendar import portal_time
from reserve_auction.market.faults import Fault, Refusal, printable
from reserve_auction.market.register import Register
from reserve_auction.market.registration.revising import revise
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.time_formats import TimeFormat
from reserve_auction.market.validation.buy_orders import uneven_linked_bids, validate_buy_orders
from reserve_auction.market.validation.links import link_withdrawal_faults, validate_links
from reserve_auction.market.validation.rows import BuyRow, LinkRow, SellRow
from reserve_auction.market.validation.sell_orders import validate_sell_orders
from reserve_auction.stages import standing, storage_keys
from reserve_auction.stages.intake import published_ids, validation_context
from reserve_auction.stages.intake.sandbox import ParentChannel, run_in_sandbox
from reserve_auction.stages.platform import Platform

Row = TypeVar("Row", SellRow, BuyRow, LinkRow)

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_DAYS_IN_A_FILE = 31
"""Each day takes up to three of the 100 parts that DynamoDB allows the transaction that admits the file."""
_GATE_PARAGRAPHS = {
    UploadKind.SELL_ORDERS: "9.8",
    UploadKind.BUY_ORDERS: "8.1",
    UploadKind.LINKED_WINDOWS: "7.1",
    UploadKind.WITHDRAWALS: "9.12",
}
_EXPECTED_KEY = (
    "a key under providers/<id>/, providers/<agent>/for/<id>/, or one of the folders of operator/: "
    + ", ".join(storage_keys.OPERATOR_KINDS)
    + ". Evidence goes under evidence/providers/<id>/ or evidence/operator/"
)


class ValidatedFile(NamedTuple):
    """A valid file with its published ids. The receipt does not yet say what it replaces."""

    receipt: Receipt
    stored: bytes
    """A compressed `Submission`."""
    auctions: Sequence[Auction]


def blank_receipt(arrival: Arrival) -> Receipt:
    origin = storage_keys.origin_of(arrival.version.key)
    return Receipt(
        status="refused",
        file=origin.file,
        version_id=arrival.version.version_id,
        upload_id=arrival.version.upload_id,
        kind=origin.kind,
        received_at=arrival.received_at,
        provider_id=origin.sender.provider_id,
        agent_id=origin.sender.agent_id,
    )


def validate_upload(
    platform: Platform,
    arrival: Arrival,
    data: bytes,
    time_format: TimeFormat,
    *,
    ignore_gate: bool = False,
) -> ValidatedFile:
    """Validates a file, or raises `Refusal` with every fault. `time_format` is from the upload's metadata."""
    origin = storage_keys.origin_of(arrival.version.key)
    if (kind := origin.kind) is None:
        raise Refusal([Fault(_EXPECTED_KEY, value=arrival.version.key)])
    file = InputFile(origin.file, data, MAX_UNPACKED_BYTES, time_format)

    def work(parent: ParentChannel) -> tuple[bytes, bytes, list[Auction]]:
        validation = _Validation(parent, platform.rulebook, arrival, origin.sender, kind, file, ignore_gate)
        labelled = _VALIDATORS[kind](validation)
        if validation.faults:
            raise Refusal(validation.faults)
        published = published_ids.numbered(
            labelled, parent.ask(validation_context.allocate_ids, published_ids.ids_needed(labelled))
        )
        acceptance = {
            "status": "accepted",
            "taken": published_ids.parts_taken(published, platform.rulebook),
            "holdings": product_summaries(
                labelled.baskets, labelled.buy_orders, labelled.links, validation.rulebook
            ),
            "families": family_summaries(labelled.baskets, labelled.buy_orders, validation.rulebook),
            "ids": published_ids.allocations(labelled, published),
        }
        receipt = blank_receipt(arrival).model_copy(update=acceptance | validation.receipt_fields)
        return receipt.to_json(), published.compressed(), validation.auctions

    receipt, stored, auctions = run_in_sandbox(platform, work)
    return ValidatedFile(Receipt.from_json(receipt), stored, auctions)


@dataclass
class _Validation:
    """One file being validated, and the faults found so far."""

    parent: ParentChannel
    rulebook: Rulebook
    arrival: Arrival
    sender: Party
    kind: UploadKind
    file: InputFile
    ignore_gate: bool
    auctions: list[Auction] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    receipt_fields: dict[str, Any] = field(default_factory=dict)

    def rows(self, layout: Layout, read_rows: Callable[[Table], tuple[list[Row], list[Fault]]]) -> list[Row]:
        """Reads the file, finds the auctions that it is for, and checks their gates."""
        table = read_orders(self.file, layout, self.rulebook)
        rows, self.faults = read_rows(table)
        self.receipt_fields |= {
            "sheet": table.sheet and printable(table.sheet),
            "time_format": table.time_format,
        }
        first_rows = {row.start: row.row for row in reversed(rows) if row.start}
        day_of = self.rulebook.service_day_of
        self.check_gates(
            [
                (day_of(start), Fault("", row, "deliveryStart", portal_time(start)))
                for start, row in first_rows.items()
            ],
            table,
        )
        return rows

    def check_gates(self, mentions: Iterable[tuple[date, Fault]], table: Table | None = None) -> None:
        """Checks each day's gate. A mention is a service day, and the place in the file that names it."""
        first_places = dict(sorted(mentions, key=lambda mention: mention[1].row or 0, reverse=True))
        if not first_places:
            raise Refusal(
                self.faults or [Fault("at least one row under the header, to tell which day it is for")]
            )
        if len(first_places) > MAX_DAYS_IN_A_FILE:
            expected = f"at most {MAX_DAYS_IN_A_FILE} service days in a file, but it has {len(first_places)}"
            raise Refusal([*self.faults, Fault(expected)])
        self.auctions = self.parent.ask(validation_context.auctions_on, list(first_places))
        paragraph = _GATE_PARAGRAPHS[self.kind]
        if self.kind is UploadKind.WITHDRAWALS and not self.sender.provider_id:
            paragraph = "8.5"
        for auction in () if self.ignore_gate else self.auctions:
            if state := validation_context.gate_problem(auction, self.arrival, self.sender):
                day = auction.service_day
                expected = f"a service day whose gate is open, but the gate for {day} {state}"
                place = first_places[day]
                hint = month_first_hint(table, "deliveryStart", place.row or 0) if table else None
                self.faults.append(replace(place, expected=expected, paragraph=paragraph, cause=hint))

    def unknown_sender(self, day: date) -> Refusal:
        """Refuses a sender in the same words whatever the cause, so posing as an agent reveals nothing."""
        who = "an agent of a provider" if self.sender.agent_id else "a registered provider"
        expected = f"the prefix of {who} that may sell on {day}: ask the operator"
        return Refusal(
            [*self.faults, Fault(expected, value=storage_keys.party_prefix(*self.sender), paragraph="9.1")]
        )


def _sell_orders(validation: _Validation) -> Submission:
    position, entry_time = validation.arrival.position, validation.arrival.received_at.replace(microsecond=0)
    rows = [
        row._replace(entry_time=entry_time)
        for row in validation.rows(order_files.SELL_LAYOUT, order_files.sell_rows)
    ]
    registers: dict[date, Register] = {}
    for day in (auction.service_day for auction in validation.auctions):
        if (
            register := validation.parent.ask(
                validation_context.own_register, day, validation.sender, position
            )
        ) is None:
            raise validation.unknown_sender(day)
        registers[day] = register
    senders = {day: (next(iter(each.providers.values())), each) for day, each in registers.items()}
    links = validation.parent.ask(validation_context.links_of, validation.auctions, position)

    first, *others = senders.values()
    alike = all(other == first for other in others)
    baskets, faults = validate_sell_orders(rows, validation.rulebook, links, first if alike else None)
    validation.faults += faults
    day_of = cache(validation.rulebook.service_day_of)
    for day, sender in () if alike else senders.items():
        own = [row for row in rows if row.start and day_of(row.start) == day]
        validation.faults += validate_sell_orders(own, validation.rulebook, links, sender)[1]
    return Submission(baskets=tuple(baskets))


def _buy_orders(validation: _Validation) -> Submission:
    entry_time = validation.arrival.received_at.replace(microsecond=0)
    rows = [
        row._replace(entry_time=entry_time)
        for row in validation.rows(order_files.BUY_LAYOUT, order_files.buy_rows)
    ]
    links = validation.parent.ask(
        validation_context.links_of, validation.auctions, validation.arrival.position
    )
    orders, faults = validate_buy_orders(rows, validation.rulebook, links)
    validation.faults += faults
    return Submission(buy_orders=tuple(orders))


def _linking_notice(validation: _Validation) -> Submission:
    """Validates a notice. It may not void the operator's own bids, or a requirement would go unbought."""
    links, faults = validate_links(
        validation.rows(order_files.LINK_LAYOUT, order_files.link_rows), validation.rulebook
    )
    validation.faults += faults
    for auction in validation.auctions:
        file, bids = validation.parent.ask(standing.standing_buy_orders, auction, validation.arrival.position)
        validation.faults += (
            replace(fault, row=link.row, column=None, expected=f"{fault.expected}: first replace {file}")
            for link in links
            for fault in uneven_linked_bids(bids, [link])
        )
    return Submission(links=tuple(links))


def _withdrawal(validation: _Validation) -> Submission:
    if validation.sender.provider_id:
        rows, validation.faults = withdrawals.read_providers_withdrawal(validation.file, validation.rulebook)
    else:
        rows, validation.faults = withdrawals.read_operators_withdrawal(validation.file)
        of_links = (row for row, part in rows if part.kind is UploadKind.LINKED_WINDOWS)
        validation.faults += link_withdrawal_faults(of_links, validation.rulebook)
    validation.check_gates(
        (part.service_day, Fault("", row, "serviceDay", str(part.service_day))) for row, part in rows
    )
    for auction in validation.auctions if validation.sender.provider_id else ():
        units = validation.parent.ask(
            validation_context.withdrawable_units, auction, validation.sender, validation.arrival.position
        )
        if units is None:
            raise validation.unknown_sender(auction.service_day)
        validation.faults += (
            Fault(
                f"one of your units, or {withdrawals.EVERY} for all", row, "auctionUnit", part.unit, "9.9.1"
            )
            for row, part in rows
            if part.service_day == auction.service_day and part.unit and part.unit not in units
        )
    validation.receipt_fields["withdrawn"] = tuple({repr(part): part for _, part in rows}.values())
    return Submission()


def _register(validation: _Validation) -> Submission:
    eligibility = load_eligibility(validation.rulebook.eligibility)
    draft = read_draft(validation.file, validation.rulebook, eligibility)
    context = validation.parent.ask(validation_context.register_context, validation.arrival)
    if context.is_overtaken:
        raise Refusal([Fault("the latest register, but one that was received after this has been accepted")])
    received_at = validation.arrival.received_at
    revision = revise(
        context.history, draft, received_at, validation.rulebook, eligibility, context.first_open_day
    )
    validation.receipt_fields["sheet"] = draft.sheet and printable(draft.sheet)
    validation.receipt_fields["register_revision"] = revision.number
    validation.receipt_fields["register_changes"] = preview(context.history, revision, validation.rulebook)
    return Submission(revision=revision)


_VALIDATORS: dict[UploadKind, Callable[[_Validation], Submission]] = {
    UploadKind.SELL_ORDERS: _sell_orders,
    UploadKind.BUY_ORDERS: _buy_orders,
    UploadKind.LINKED_WINDOWS: _linking_notice,
    UploadKind.WITHDRAWALS: _withdrawal,
    UploadKind.REGISTER: _register,
}
