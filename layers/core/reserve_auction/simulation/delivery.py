"""Invents the evidence for a set of contracts. Most units do as they should, and a few fail."""

import csv
import gzip
import io
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, pairwise

from reserve_auction.formats.tabular.cells import guard_text
from reserve_auction.market.calendar import HALF_HOUR, portal_time
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.register import Register
from reserve_auction.settlement.evidence import instructions, operator_files, provider_files
from reserve_auction.settlement.evidence.metering_rows import METERING
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.statements.files import file_stem
from reserve_auction.simulation.delivery_plans import Mishap, UnitPlan, plan_units

_Rows = Iterable[Sequence[object]]


@dataclass(frozen=True, slots=True)
class SimulatedFile:
    sender: str | None
    """A participant's name, or None for the operator."""
    name: str
    """Its path in a folder of evidence."""
    data: bytes
    before_delivery: bool
    """Whether it must be sent by the first window's gate closure. The others follow the service day."""


@dataclass(frozen=True, slots=True)
class SimulatedDelivery:
    files: list[SimulatedFile]
    mishaps: list[tuple[Contract, Mishap]]
    """A mishap's value is the failure code that it should bring. Nothing else should fail."""


def simulate_delivery(
    contracts: Sequence[Contract], terms: Terms, *, seed: int = 1, register: Register | None = None
) -> SimulatedDelivery:
    """Returns files of evidence for the contracts. The same contracts and seed give the same files."""
    bm_units = (
        {name: unit.bm_unit for name, unit in register.units.items() if unit.bm_unit} if register else {}
    )
    plans = plan_units(contracts, terms, seed, bm_units)
    in_bm, outside = ([plan for plan in plans if plan.in_bm == wanted] for wanted in (True, False))
    files = [
        SimulatedFile(None, "units.csv", _csv(_UNITS, map(_unit, plans)), True),
        SimulatedFile(None, "vat.csv", _csv(operator_files.VAT.columns, _parties(plans)), True),
        SimulatedFile(None, "instructions.csv", _csv(_INSTRUCTIONS, _instructions(outside)), False),
        *(SimulatedFile(None, f"bm/{name}.json", data, False) for name, data in _bm_replies(in_bm)),
    ]
    for participant, own in group_by(
        plans, lambda plan: plan.participant if plan.contracts else None
    ).items():
        stem = file_stem(participant)
        metering = gzip.compress(_csv(METERING.required, _metering(own)), compresslevel=1, mtime=0)
        files.append(SimulatedFile(participant, f"metering/{stem}.csv.gz", metering, False))
        if declaring := [plan for plan in own if plan.contracts and not plan.in_bm]:
            for kind, layout, rows in (
                ("availability", provider_files.AVAILABILITY, _declarations(declaring)),
                ("baselines", provider_files.BASELINES, _baselines(declaring)),
            ):
                files.append(
                    SimulatedFile(participant, f"{kind}/{stem}.csv", _csv(layout.required, rows), True)
                )
    return SimulatedDelivery(files, [plan.mishap for plan in plans if plan.mishap])


_UNITS = (*operator_files.UNITS.required, *operator_files.UNITS.optional[:4])
_INSTRUCTIONS = (*instructions.INSTRUCTIONS.required, "Issue Datetime")


def _unit(plan: UnitPlan) -> Sequence[object]:
    parameters = ("", "", "", "") if plan.in_bm else (0, plan.size_mw, 1, 1)
    return (
        guard_text(plan.unit),
        guard_text(plan.participant),
        plan.bm_unit if plan.in_bm else "",
        *parameters,
    )


def _parties(plans: Sequence[UnitPlan]) -> _Rows:
    names = dict.fromkeys(plan.participant for plan in plans)
    yield "Example Market Operator", "true", "GB000000000", "", "true"
    for number, name in enumerate(names, 1):
        yield guard_text(name), "true", f"GB{number:09}", "", ""


def _declarations(plans: Sequence[UnitPlan]) -> _Rows:
    for plan in plans:
        for each in plan.contracts:
            mw = each.quantity_mw - plan.suffers(each, Mishap.WRONG_DECLARATION) / 2
            price = plan.price if plan.signs[each.product] > 0 else plan.price // 4
            yield guard_text(plan.unit), *map(portal_time, each.window), mw, price, each.product


def _baselines(plans: Sequence[UnitPlan]) -> _Rows:
    for plan in plans:
        for start in plan.periods:
            yield guard_text(plan.unit), portal_time(start), 0, portal_time(start + HALF_HOUR), 0


def _instructions(plans: Sequence[UnitPlan]) -> _Rows:
    for plan in plans:
        for call in plan.calls:
            label = f"{call.product}-{call.window.start:%Y%m%d%H%M}"
            for sequence, (at, mw) in enumerate(plan.points(call), 1):
                status = ("ACCEPTED", portal_time(at)) if sequence % 2 else ("", "")
                yield label, sequence, guard_text(plan.unit), call.product, portal_time(at), mw, *status


def _metering(plans: Sequence[UnitPlan]) -> _Rows:
    for plan in plans:
        unit = guard_text(plan.unit)
        for start, interval in plan.periods.items():
            hour, first = f"{start:%Y-%m-%dT%H}", start.minute * 60
            for second, mw in plan.readings(start, interval):
                yield unit, f"{hour}:{(first + second) // 60:02}:{second % 60:02}", mw


def _bm_replies(plans: Sequence[UnitPlan]) -> Iterator[tuple[str, bytes]]:
    replies = defaultdict(list)
    for plan in (plan for plan in plans if plan.contracts):
        for dataset, fields in (*_settings(plan), *_profiles(plan)):
            replies[dataset].append({"dataset": dataset, "bmUnit": plan.bm_unit, **fields})
    return ((dataset, json.dumps({"data": rows}).encode()) for dataset, rows in replies.items())


def _settings(plan: UnitPlan) -> Iterator[tuple[str, dict[str, object]]]:
    time = _zulu(min(plan.periods) - timedelta(days=1))
    for datasets, field, value in (
        (("SEL", "SIL"), "level", 0),
        (("MZT", "MNZT"), "periodMin", 1),
        (("NDZ", "NTO", "NTB"), "notice", 0),
        (("RURE", "RURI", "RDRE", "RDRI"), "rate1", max(plan.size_mw, 10)),
    ):
        yield from ((dataset, {"time": time, field: value}) for dataset in datasets)


def _profiles(plan: UnitPlan) -> Iterator[tuple[str, dict[str, object]]]:
    for start in plan.periods:
        end = start + HALF_HOUR
        yield "PN", _segment((start, 0), (end, 0))
        for sign, limit in ((1, "MELS"), (-1, "MILS")):
            size = sign * plan.size_mw
            yield limit, _segment((start, size), (end, size)) | {"notificationSequence": 1}
            yield (
                "BOD",
                _segment((start, size), (end, size)) | {"pairId": sign, "offer": plan.price, "bid": 0},
            )
    if plan.mishap and plan.mishap[1] is Mishap.SHORT_OF_ROOM:
        contract = plan.mishap[0]
        sign, at = plan.signs[contract.product], contract.window.start + timedelta(minutes=20)
        short = sign * (contract.quantity_mw - 1)
        yield (
            "MELS" if sign > 0 else "MILS",
            _segment((at, short), (contract.window.end, short)) | {"notificationSequence": 2},
        )
    for number, call in enumerate(plan.calls, 1):
        points = plan.points(call)
        for one, other in pairwise(points):
            yield (
                "BOALF",
                _segment(one, other) | {"acceptanceNumber": number, "acceptanceTime": _zulu(points[0][0])},
            )


def _segment(one: tuple[datetime, float], other: tuple[datetime, float]) -> dict[str, object]:
    return {"timeFrom": _zulu(one[0]), "levelFrom": one[1], "timeTo": _zulu(other[0]), "levelTo": other[1]}


def _zulu(instant: datetime) -> str:
    return f"{portal_time(instant)}Z"


def _csv(header: Sequence[str], rows: _Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(chain([header], rows))
    return text.getvalue().encode()
