"""Takes each unit's facts from the register, to which the operator's `units` table can only add."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from reserve_auction.market.register import Register, Unit
from reserve_auction.settlement.rules.bm.unit_ids import BmUnitIds
from reserve_auction.settlement.rules.evidence import UnitDetails
from reserve_auction.settlement.rules.lines import Note

CONTRADICTION = "contradiction"
PARAMETERS = {
    "notice_minutes": "noticeMinutes",
    "ramp_mw_per_minute": "rampMWPerMinute",
    "activation_minutes": "minimumActivationMinutes",
    "recovery_minutes": "recoveryMinutes",
}
"""The parameters that the register can hold too: each one's name in `UnitDetails`, and its column."""


def with_canonical_ids(
    rows: Iterable[UnitDetails], register: Register | None, ids: BmUnitIds
) -> tuple[list[UnitDetails], Register | None]:
    """Names each BM unit by Elexon's id if that is known, so that its two ids never seem to differ."""
    if register:
        units = {
            name: replace(each, bm_unit=ids.canonical(each.bm_unit)) for name, each in register.units.items()
        }
        register = replace(register, units=units)
    return [
        replace(row, bm_unit=ids.canonical(row.bm_unit)) if row.bm_unit else row for row in rows
    ], register


def rows_in_force(rows: Iterable[UnitDetails], day: date) -> dict[str, UnitDetails]:
    dated = sorted(rows, key=lambda row: row.effective_from or date.min)
    return {row.unit: row for row in dated if (row.effective_from or day) <= day}


def unit_facts(rows: dict[str, UnitDetails], register: Register | None) -> dict[str, UnitDetails]:
    """Returns the facts of every unit that is in the register or has a row."""
    if register is None:
        return rows
    facts = dict(rows)
    for name, unit in register.units.items():
        owner = register.providers[unit.provider_id].name
        row = rows.get(name) or UnitDetails(unit=name, participant=owner)
        facts[name] = replace(
            row,
            participant=owner,
            bm_unit=unit.bm_unit or row.bm_unit,
            technology=unit.technology or row.technology,
            registered=_registered(unit),
        )
    return facts


def contradictions(rows: Iterable[UnitDetails], register: Register | None) -> Iterator[Note]:
    """Yields a note for each fact in which a row differs from the register."""
    for row in rows:
        if register and (unit := register.units.get(row.unit)):
            owner = register.providers[unit.provider_id].name
            for column, stated, registered in dict.fromkeys(_compared(row, unit, owner)):
                if stated.casefold() != registered.casefold():
                    text = (
                        f"units gives {row.unit} the {column} {stated}, but the register has {registered},"
                        " which is used"
                    )
                    yield Note(CONTRADICTION, owner, row.unit, text)


def _compared(row: UnitDetails, unit: Unit, owner: str) -> Iterator[tuple[str, str, str]]:
    """Yields each column that both state, with the row's value and the register's."""
    yield "registeredAuctionParticipant", row.participant, owner
    if unit.bm_unit:
        yield "bmUnit", row.bm_unit or "blank", unit.bm_unit
    if unit.technology and row.technology:
        yield "technologyType", row.technology, unit.technology
    by_product = {} if unit.bm_unit or row.bm_unit else _registered(unit)
    for name, column in PARAMETERS.items():
        values = sorted({own[name] for own in by_product.values() if name in own})
        # A row has one value for all products, so it need match only one of them.
        if (stated := getattr(row, name)) is not None and values and stated not in values:
            yield column, f"{stated:.10g}", " or ".join(f"{value:.10g}" for value in values)


def _registered(unit: Unit) -> dict[str, dict[str, float]]:
    found = {}
    for product, own in sorted(unit.parameters.items()):
        values = (
            own.notice_minutes,
            own.ramp_mw_per_minute,
            own.minimum_activation_minutes,
            own.recovery_minutes,
        )
        pairs = zip(PARAMETERS, values, strict=True)
        found[product] = {name: float(value) for name, value in pairs if value is not None}
    return found
