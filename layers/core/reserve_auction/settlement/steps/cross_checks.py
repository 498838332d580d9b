"""Holds an uploaded file of evidence against the contracts and the register, for its receipt."""

from datetime import date, timedelta

from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.entries import UnitEntry
from reserve_auction.market.registration.history import History
from reserve_auction.settlement.evidence.coverage import Coverage, start_of
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.london_clock import may_be_london, warn_of_london_clock
from reserve_auction.settlement.evidence.month_first import month_first_faults, swapped_dates
from reserve_auction.settlement.evidence.required_periods import RequiredPeriods
from reserve_auction.settlement.evidence.unit_checks import warn_of_size, warn_of_unknown_units
from reserve_auction.settlement.steps.evidence_index import terms_of
from reserve_auction.stages.platform import Platform

_DAYS_EXPECTED = range(-6, 3)
"""From the day of receipt: metering comes up to five days after its day, and declarations a day before."""


def cross_check(platform: Platform, file: Coverage, history: History, today: date) -> None:
    """Warn of a file's likely mistakes. Raises `Refusal` if its dates are plainly month first."""
    if file.kind is EvidenceKind.BM or not file.counts:
        return
    units = history.on(today).units
    warn_of_size(file, {name: max(unit.capacity_mw.values(), default=0) for name, unit in units.items()})
    entries = (change.entry for timeline in history.timelines.values() for change in timeline)
    known = {each.name for each in entries if isinstance(each, UnitEntry)}
    warn_of_unknown_units(file, file.first_rows.keys() - known, known)
    swaps = swapped_dates(file)
    if not (swaps or may_be_london(file)):
        return
    # A day's contracts are many, so only those around the file's first date are read, in each reading of it.
    first = start_of(min(min(counts) for counts in file.counts.values())).date()
    dates = {first, *next((pair for pair in swaps.items() if pair[0] != pair[1]), ())}
    auctions = platform.auctions.on_each({day + timedelta(step) for day in dates for step in (-1, 0, 1)})
    contracts = (each for auction in auctions for each in platform.contracts.formed(auction))
    required = RequiredPeriods(
        (each for each in contracts if each.unit in file.first_rows), terms_of(platform)
    )
    if faults := month_first_faults([file], required, (today + timedelta(step) for step in _DAYS_EXPECTED)):
        raise Refusal(faults)
    warn_of_london_clock([file], required, calls_are_checked=False)
