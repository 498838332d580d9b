"""Works out which unit holds which contract on a service day."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from reserve_auction.market.contracts import Contract
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Link
from reserve_auction.market.register import Register
from reserve_auction.settlement.rules.evidence import ContractChange, UnitDetails
from reserve_auction.settlement.rules.holdings import Holding
from reserve_auction.settlement.rules.lines import Note
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.transfers import Assignments, Transfer
from reserve_auction.settlement.rules.unit_facts import contradictions, rows_in_force, unit_facts


@dataclass(frozen=True, slots=True)
class DayPlan:
    service_day: date
    holdings: tuple[Holding, ...]
    """One for every known unit: one with no contract may give optional service, or may have lost one."""
    transfers: tuple[Transfer, ...]
    contradictions: tuple[Note, ...]
    """Where `units` differs from the register."""
    faults: tuple[tuple[str, Fault], ...]
    """Each provider with a unit that is held because its evidence is wrong, and not merely missing."""


class _Obstacle(NamedTuple):
    """Why a unit cannot be assessed."""

    held_for: str
    fault: Fault | None = None


def plan(
    service_day: date,
    contracts: Iterable[Contract],
    details: Iterable[UnitDetails],
    changes: Sequence[ContractChange],
    register: Register | None,
    links: Sequence[Link],
    terms: Terms,
) -> DayPlan:
    """Applies a day's transfers and terminations, and returns what each unit then holds.

    The next day's contracts, changes and links show what each unit does as this one ends.
    """
    days = (service_day, service_day + timedelta(days=1))
    day, next_day = map(terms.span_of, days)
    rows = rows_in_force(details, service_day)
    known = unit_facts(rows, register)
    contracts = [
        _with_participant(each, known) for each in contracts if day.start <= each.window.start < next_day.end
    ]
    units = {
        each.unit: UnitDetails(unit=each.unit, participant=each.participant) for each in contracts
    } | known
    today, tomorrow = (Assignments(each, contracts, units, register, links, terms.on(each)) for each in days)
    transfers = today.apply(changes)
    tomorrow.apply(changes)
    by_bm_unit = group_by(units.values(), lambda each: each.bm_unit)
    holdings, faults = [], []
    for name, unit in sorted(units.items()):
        sharing = by_bm_unit[unit.bm_unit] if unit.bm_unit else ()
        holding = Holding(
            unit,
            service_day,
            _in_order(today.held.get(name, ())),
            tuple(each for each in tomorrow.held.get(name, ()) if each.window.start == day.end),
            _in_order(
                each for other in sharing if other is not unit for each in today.held.get(other.unit, ())
            ),
            tuple(today.terminated.get(name, ())),
            may_be_in_bm=not (unit.bm_unit or name in rows),
        )
        if obstacle := next(_obstacles(holding, known, terms), None):
            owner = holding.contracts[0].participant
            holding = replace(holding, details=replace(unit, participant=owner), held_for=obstacle.held_for)
            faults += [(owner, obstacle.fault)] if obstacle.fault else []
        holdings.append(holding)
    differences = tuple(contradictions(rows.values(), register))
    return DayPlan(service_day, tuple(holdings), tuple(transfers), differences, tuple(faults))


def _in_order(contracts: Iterable[Contract]) -> tuple[Contract, ...]:
    return tuple(sorted(contracts, key=lambda each: (each.window, each.product, each.unit)))


def _with_participant(contract: Contract, units: Mapping[str, UnitDetails]) -> Contract:
    if contract.participant or contract.unit not in units:
        return contract
    return replace(contract, participant=units[contract.unit].participant)


def _obstacles(holding: Holding, known: Mapping[str, UnitDetails], terms: Terms) -> Iterator[_Obstacle]:
    unit, owner, products = holding.details.unit, holding.details.participant, terms.products
    for contract in holding.contracts:
        if contract.product not in products:
            expected = "a product that the settlement terms name"
            fault = Fault(expected, column="auctionProduct", value=contract.product)
            yield _Obstacle(f"settlement terms for {contract.product}", fault)
        elif unit not in known and (terms.reserve_of(contract.product) or not owner):
            fault = Fault(f"a row for {unit}, which has a contract for {contract.product}", file="units")
            yield _Obstacle("the unit's row in units", None if owner else fault)
        elif contract.participant != owner:
            expected = f"{contract.participant}, which has the contracts of {unit}"
            fault = Fault(expected, column="registeredAuctionParticipant", value=owner, file="units")
            yield _Obstacle(f"a row in units that gives the unit to {contract.participant}", fault)
