"""Finds the statements and invoices that are late, going by the contracts. It only reads."""

from collections.abc import Set
from datetime import date, datetime, time
from functools import lru_cache

from reserve_auction.aws.auctions import Milestone
from reserve_auction.formats.records.requests import Overdue
from reserve_auction.market.calendar import LONDON, london_instant
from reserve_auction.market.contracts import Contract
from reserve_auction.settlement.rules.timetable import Month, due_dates
from reserve_auction.settlement.rules.transfers import Transfer
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.store.records import DayIndex
from reserve_auction.stages.platform import Platform

_LATE_AT = time(12)
"""The run is at 06:00, and the operator needs the rest of the Business Day to put it right."""
_MONTHS_CHECKED = 2


def overdue_in_settlement(platform: Platform) -> list[Overdue]:
    now = platform.clock.now()
    this_month = Month.of(now.astimezone(LONDON).date())
    months = (this_month.plus(-back) for back in range(_MONTHS_CHECKED, 0, -1))
    return [each for month in months for each in _overdue(platform, month, now)]


def _overdue(platform: Platform, month: Month, now: datetime) -> list[Overdue]:
    dates = due_dates(month, terms_of(platform).payment)
    statements_due, invoices_due = (london_instant(day, _LATE_AT) for day in (dates.statement, dates.invoice))
    if now < statements_due:
        return []
    entries = platform.accounts.in_month(str(month))
    stated = {entry.participant for entry in entries}
    invoiced = {entry.participant for entry in entries if entry.invoice_number}
    uninvoiced = stated - invoiced if now >= invoices_due else set()
    return [
        *(
            Overdue(what="statement", of=str(month), due=statements_due, participant=participant)
            for participant in sorted(_owed_a_statement(platform, month, besides=stated))
        ),
        *(
            Overdue(what="invoice", of=str(month), due=invoices_due, participant=participant)
            for participant in sorted(uninvoiced)
        ),
    ]


def _owed_a_statement(platform: Platform, month: Month, besides: Set[str]) -> set[str]:
    """Returns the providers, other than `besides`, that won a contract and did not transfer it."""
    owed: set[str] = set()
    for auction in platform.auctions.on_each(month.days):
        if Milestone.PUBLISHED not in auction.reached:
            continue
        unstated = _winners(platform, auction.service_day) - besides - owed
        if unstated and (transfers := _transfers(platform, auction.service_day)):
            contracts = platform.contracts.formed(auction)
            unstated &= {each.participant for each in contracts if not _is_transferred(each, transfers)}
        owed |= unstated
    return owed


@lru_cache(maxsize=31 * _MONTHS_CHECKED)
def _winners(platform: Platform, service_day: date) -> frozenset[str]:
    """Returns the providers with contracts in a published auction. Those never change, so it is cached."""
    return frozenset(
        each.participant for each in platform.contracts.formed(platform.auctions.on(service_day))
    )


def _transfers(platform: Platform, service_day: date) -> set[Transfer]:
    keys = list(platform.archive.keys_under(f"settlement/days/{service_day}/"))
    indexes = map(DayIndex.from_json, platform.archive.read_each(keys))
    return {transfer for index in indexes for transfer in index.transfers if not transfer.refusal}


def _is_transferred(contract: Contract, transfers: Set[Transfer]) -> bool:
    return any(
        (each.unit, each.product) == (contract.unit, contract.product) and each.span.covers(contract.window)
        for each in transfers
    )
