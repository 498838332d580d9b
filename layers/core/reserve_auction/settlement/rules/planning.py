"""Works out which unit holds which contract on a service day."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.rules.evidence import ContractChange, Signature, UnitDetails
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.transfers import Assignments, Transfer


@dataclass(frozen=True, slots=True)
class Blocked:
    """A unit that cannot be assessed. It has no holding, and so is not paid, until its fault is mended."""

    unit: str
    participant: str
    fault: Fault


@dataclass(frozen=True, slots=True)
class DayPlan:
    service_day: date
    holdings: tuple[Holding, ...]
    """One for every known unit: one with no contract may give optional service, or may have lost one."""
    transfers: tuple[Transfer, ...]
    blocked: tuple[Blocked, ...]


def plan(
    service_day: date,
    contracts: Iterable[Contract],
    details: Iterable[UnitDetails],
    changes: Sequence[ContractChange],
    register: Register | None,
    links: Sequence[Link],
    terms: Terms,
) -> DayPlan:
    """Applies a day's transfers, and returns what each unit then holds.

    The next day's contracts, signatures and links show what each unit does as this one ends.
    """
    day, next_day = terms.span_of(service_day), terms.span_of(service_day + timedelta(days=1))
    known = _in_force(details, service_day, register)
    contracts = [
        _with_participant(each, known) for each in contracts if day.start <= each.window.start < next_day.end
    ]
    units = {
        each.unit: UnitDetails(unit=each.unit, participant=each.participant) for each in contracts
    } | known
    today, tomorrow = (
        Assignments((each for each in contracts if span.covers(each.window)), units, register, links, terms)
        for span in (day, next_day)
    )
    signatures = [row for row in changes if isinstance(row, Signature)]
    transfers = today.apply(row for row in signatures if day.covers(row.span))
    tomorrow.apply(row for row in signatures if next_day.covers(row.span))
    holdings = [
        Holding(
            units[unit],
            service_day,
            tuple(sorted(today.held.get(unit, ()), key=lambda each: (each.window, each.product))),
            tuple(each for each in tomorrow.held.get(unit, ()) if each.window.start == day.end),
        )
        for unit in sorted(units)
    ]
    blocked = {
        each.details.unit: Blocked(each.details.unit, each.details.participant, fault)
        for each in holdings
        for fault in _faults(each, known, terms)
    }
    unblocked = tuple(each for each in holdings if each.details.unit not in blocked)
    return DayPlan(service_day, unblocked, tuple(transfers), tuple(blocked.values()))


def _in_force(details: Iterable[UnitDetails], day: date, register: Register | None) -> dict[str, UnitDetails]:
    rows = sorted(details, key=lambda row: row.effective_from or date.min)
    units = {row.unit: row for row in rows if (row.effective_from or day) <= day}
    for name, unit in register.units.items() if register else ():
        if name in units and not units[name].technology:
            units[name] = replace(units[name], technology=unit.technology)
    return units


def _with_participant(contract: Contract, units: Mapping[str, UnitDetails]) -> Contract:
    if contract.participant or contract.unit not in units:
        return contract
    return replace(contract, participant=units[contract.unit].participant)


def _faults(holding: Holding, known: Mapping[str, UnitDetails], terms: Terms) -> Iterator[Fault]:
    unit, owner = holding.details.unit, holding.details.participant
    for contract in holding.contracts:
        is_reserve = terms.reserve_of(contract.product) is not None
        if not is_reserve and contract.product not in terms.response_products:
            yield Fault(
                "a product that the settlement terms name", column="auctionProduct", value=contract.product
            )
        elif unit not in known and (is_reserve or not owner):
            yield Fault(f"a row for {unit}, which has a contract for {contract.product}", file="units")
        elif contract.participant != owner:
            expected = f"{contract.participant}, which has the contracts of {unit}"
            yield Fault(expected, column="registeredAuctionParticipant", value=owner, file="units")
