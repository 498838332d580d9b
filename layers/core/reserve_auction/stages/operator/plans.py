"""Turns each request of the operator's into a plan: what to write, what to announce, and to whom."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from reserve_auction.aws.auctions import Auction, Milestone, ReportRevision
from reserve_auction.aws.submission_log import Arrival
from reserve_auction.aws.tables import TransactionStep
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.records import requests
from reserve_auction.formats.records.action_kinds import CHANGE_BUY_ORDERS
from reserve_auction.formats.records.actions import Audience
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.reports.fuel_types import FUEL_TYPES, read_unit_names
from reserve_auction.formats.tabular.cells import CellError, parse_text
from reserve_auction.formats.wording import london_time
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import TimeFormat
from reserve_auction.stages import registers, storage_keys
from reserve_auction.stages.auction.stored_results import stored_verdict
from reserve_auction.stages.intake.decisions import store_acceptance, store_refusal, with_warnings
from reserve_auction.stages.intake.validation import validate_upload
from reserve_auction.stages.operator import amendments
from reserve_auction.stages.operator.cancellations import rows_to_cancel
from reserve_auction.stages.platform import Platform


@dataclass(frozen=True, slots=True)
class Plan:
    paragraph: str
    summary: str
    audience: Audience
    changes: Sequence[tuple[Auction, Auction]] = ()
    """Each auction as it was read, and as it is to be."""
    steps: Sequence[TransactionStep] = ()
    upload_id: str | None = None
    revision: int | None = None
    logged_as: str | None = None
    """The action's name in the log, if it is not the request's."""


def plan(platform: Platform, request: requests.Action, now: datetime) -> Plan:
    """Plans an action, or raises `Refusal`. Nothing counts until the plan is committed."""
    return PLANNERS[type(request)](platform, request, now)


def _move(platform: Platform, request: requests.MoveGate, now: datetime) -> Plan:
    auction = platform.auctions.on(request.service_day)
    if not (request.opens or request.closes or request.results):
        raise Refusal([Fault("at least one of --opens, --closes and --results")])
    after = amendments.moved(auction, now, platform.rulebook, request.opens, request.closes, request.results)
    summary = f"The times for {auction.service_day} have moved. {_times(after)}"
    return _for_everyone(platform, "15.1.1", summary, auction, after)


def _reopen(platform: Platform, request: requests.Reopen, now: datetime) -> Plan:
    auction = platform.auctions.on(request.service_day)
    after = amendments.reopened(auction, now, platform.rulebook, request.until)
    summary = f"The gate for {auction.service_day} is open again. Standing orders stand. {_times(after)}"
    return _for_everyone(platform, "15.1.2", summary, auction, after)


def _cancel_auction(platform: Platform, request: requests.CancelAuction, now: datetime) -> Plan:
    auction = platform.auctions.on(request.service_day)
    summary = f"The auction for {auction.service_day} is cancelled. No contracts will form from it."
    return _for_everyone(platform, "15.1.4", summary, auction, amendments.cancelled(auction, now))


def _cancel_orders(platform: Platform, request: requests.CancelOrders, now: datetime) -> Plan:
    auction = platform.auctions.on(request.service_day)
    after = amendments.with_book_changed(auction, now, platform.rulebook)
    rows = rows_to_cancel(platform, auction, request.order_ids)
    after = replace(after, cancelled_orders={**auction.cancelled_orders, **rows})
    day, (owner,) = auction.service_day, set(rows.values())
    order_ids = ", ".join(sorted(rows, key=int))
    summary = f"{'Sell' if owner else 'Buy'} orders for {day} are cancelled: orderID {order_ids}."
    if not owner and now >= auction.closes:
        return _for_everyone(platform, "8.5", summary, auction, after)
    audience = Audience(parties=tuple(registers.readers(platform, day, [owner] if owner else [])))
    return Plan("9.14.2" if owner else "8.6.2", summary, audience, [(auction, after)])


def _rerun(platform: Platform, request: requests.Rerun, now: datetime) -> Plan:
    """Plans a rerun. A result that failed its audit would fail again, so it is always set aside."""
    auction = platform.auctions.on(request.service_day)
    amendments.check_not_cancelled(auction)
    day = auction.service_day
    if now < auction.closes:
        if now < auction.opens or Milestone.OPENED in auction.reached:
            amendments.refuse(auction, "no stage is due before the close", "a stage that has failed")
        summary = f"The opening of the gate for {day} is run again."
        return Plan("15.1.5", summary, Audience(), [(auction, auction)])
    verdict = stored_verdict(platform, auction)
    if request.afresh or (verdict and not verdict.passed):
        amendments.check_changeable(auction, now, platform.rulebook)
        summary = f"The auction for {day} is run again from its close, with the same orders."
        return _for_everyone(platform, "15.1.5", summary, auction, amendments.with_new_attempt(auction))
    if Milestone.PUBLISHING not in auction.reached:
        amendments.check_before_the_day(auction, now, platform.rulebook)
    summary = f"The run for {day} goes on from the first stage that is not done."
    return _for_everyone(platform, "15.1.5", summary, auction, auction)


def _revise(platform: Platform, request: requests.Revise, now: datetime) -> Plan:
    auction = platform.auctions.on(request.service_day)
    if Milestone.PUBLISHED not in auction.reached:
        amendments.refuse(auction, "there is none", "a published report")
    units = {contract.unit for contract in platform.contracts.formed(auction)}
    fuel_listed = _units_with_fuel_listed(platform, auction)
    corrections = dict(auction.revisions[-1].corrections) if auction.revisions else {}
    for unit, cells in request.corrections.items():
        if unit not in units and not (unit in fuel_listed and cells.keys() == {"technologyType"}):
            raise Refusal([Fault(f"a unit that has a contract for {auction.service_day}", value=unit)])
        corrections[unit] = {
            **corrections.get(unit, {}),
            **{name: _cell(name, text) for name, text in cells.items()},
        }
    after = replace(auction, revisions=(*auction.revisions, ReportRevision(request.reason, corrections)))
    number = 1 + len(after.revisions)
    summary = f"The report for {auction.service_day} has a revision {number}. No contract changes."
    return replace(_for_everyone(platform, "12.1", summary, auction, after), revision=number)


def _units_with_fuel_listed(platform: Platform, auction: Auction) -> set[str]:
    if not platform.rulebook.disclosure.fuel_types:
        return set()
    return read_unit_names(platform.reports.read(storage_keys.report_folder(auction) + FUEL_TYPES))


def _admit(platform: Platform, request: requests.Admit, now: datetime) -> Plan:
    """Plans an admission, which waives only the gate. The time of receipt stays, so a later file wins."""
    arrival = _arrival(platform, request.upload_id)
    if storage_keys.origin_of(arrival.version.key).kind is UploadKind.EVIDENCE:
        expected = "a file of orders. To backdate evidence, send it yourself with a Received column"
        raise Refusal([Fault(expected, value=request.upload_id)])
    data, time_format = _refused_file(platform, arrival)
    with collected_warnings() as warnings:
        validated = validate_upload(platform, arrival, data, time_format, ignore_gate=True)
    receipt = with_warnings(validated.receipt, warnings).model_copy(
        update={"admitted_because": request.reason}
    )
    changes = [
        (each, amendments.with_book_changed(each, now, platform.rulebook)) for each in validated.auctions
    ]
    days = ", ".join(map(str, receipt.service_days))
    if receipt.provider_id:
        parties = (
            party
            for day in receipt.service_days
            for party in registers.readers(platform, day, [receipt.provider_id])
        )
        summary = f"Upload {receipt.upload_id} is admitted for {days}."
        planned = Plan("9.8", summary, Audience(parties=tuple(dict.fromkeys(parties))), changes)
    else:
        kinds = {part.kind for part in (*receipt.taken, *receipt.withdrawn)}
        if kinds != {UploadKind.BUY_ORDERS} or len(changes) != 1 or now < changes[0][0].closes:
            raise Refusal([Fault("a provider's file, or the buy orders of one day whose gate has closed")])
        summary = f"The buy orders for {days} have changed after the close."
        planned = replace(_for_everyone(platform, "8.5", summary, *changes[0]), logged_as=CHANGE_BUY_ORDERS)
    receipt_key, steps = store_acceptance(platform, arrival, validated._replace(receipt=receipt))
    steps.append(platform.log.decision_step(arrival.version, receipt_key, admission=True))
    return replace(planned, steps=steps, upload_id=request.upload_id)


def _refuse(platform: Platform, request: requests.RefuseUpload, now: datetime) -> Plan:
    arrival = _arrival(platform, request.upload_id)
    if platform.log.receipt_key(arrival.version) is not None:
        raise Refusal([Fault("an upload that is not yet decided", value=request.upload_id)])
    cause = f"the operator has refused this file unread: {request.reason.removesuffix('.')}"
    fault = Fault("another file in its place", paragraph="9.14.3", cause=cause)
    steps = [platform.log.decision_step(arrival.version, store_refusal(platform, arrival, [fault]))]
    sender = storage_keys.origin_of(arrival.version.key).sender
    audience = Audience(parties=(sender,) if sender.provider_id else ())
    summary = f"Upload {request.upload_id} is refused unread."
    return Plan("9.14.3", summary, audience, steps=steps, upload_id=request.upload_id)


def _settle(platform: Platform, request: requests.Settle, now: datetime) -> Plan:
    return Plan("", "Settlement is run now.", Audience())


PLANNERS: Mapping[type[requests.Action], Callable[[Platform, Any, datetime], Plan]] = {
    requests.MoveGate: _move,
    requests.Reopen: _reopen,
    requests.CancelAuction: _cancel_auction,
    requests.CancelOrders: _cancel_orders,
    requests.Admit: _admit,
    requests.RefuseUpload: _refuse,
    requests.Rerun: _rerun,
    requests.Revise: _revise,
    requests.Settle: _settle,
}


def _arrival(platform: Platform, upload_id: str) -> Arrival:
    if (arrival := platform.log.arrival_of(upload_id)) is None:
        raise Refusal([Fault("the upload id from a receipt or from the status", value=upload_id)])
    return arrival


def _refused_file(platform: Platform, arrival: Arrival) -> tuple[bytes, TimeFormat]:
    version = arrival.version
    key = platform.log.receipt_key(version, admission=True) or platform.log.receipt_key(version)
    if key is None or (receipt := Receipt.from_json(platform.archive.read(key))).status == "accepted":
        state = "is not yet decided" if key is None else "has been accepted"
        raise Refusal([Fault(f"an upload that was refused, but this one {state}", value=version.upload_id)])
    if (data := platform.archive.find(storage_keys.original_key(version))) is None:
        cause = "this upload could not be fetched when it came, so there is no copy to admit"
        raise Refusal([Fault("its sender to send it again", value=version.upload_id, cause=cause)])
    return data, receipt.time_format


def _for_everyone(platform: Platform, paragraph: str, summary: str, before: Auction, after: Auction) -> Plan:
    audience = Audience(parties=tuple(registers.readers(platform, before.service_day)), public=True)
    return Plan(paragraph, summary, audience, [(before, after)])


def _times(auction: Auction) -> str:
    opens, closes, results = map(london_time, (auction.opens, auction.closes, auction.results_due))
    return f"Opening: {opens}. Closing: {closes}. Results {'at' if auction.results_held else 'by'} {results}."


def _cell(column: str, text: str) -> str:
    try:
        return parse_text(text.strip())
    except CellError as error:
        raise Refusal([Fault(str(error), column=column, value=text)]) from None
