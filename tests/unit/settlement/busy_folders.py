"""Settles a simulated battery's busy day from a folder of evidence."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from tests.unit.settlement.battery import LENGTH, WINDOW, WINDOWS
from tests.unit.settlement.cases import Case

ORIGIN = datetime(2026, 11, 10, 22, tzinfo=UTC)
"""An hour before a service day ends."""
SIGNS = {"P": 1, "N": -1}


def failed_windows(folder, day, output_mw):
    """Returns the (sign, window) of each contract that is not paid, with its failure codes."""
    case = Case(folder, ORIGIN)
    (_bm_evidence if day.in_bm else _non_bm_evidence)(case, day)
    times = np.datetime64(ORIGIN.replace(tzinfo=None), "s") + day.readings
    rows = (
        f"U,{time},{mw:.6f}\n" for time, mw in zip(times.astype(str), output_mw[day.readings], strict=True)
    )
    before = f"U,{case.at((day.first_reading - day.metering_seconds) / 60)},{output_mw[0]:.6f}\n"
    (case.write() / "metering.csv").write_text("".join(["Unit ID,Time,MW\n", before, *rows]))
    lines = case.settle().lines("availability")
    assert len(lines) == 2 * WINDOWS
    return {_contract_of(line): line["failures"] for line in lines if line["amount"] != "475.00"}


def _contract_of(line):
    start = datetime.fromisoformat(line["deliveryStart"]).replace(tzinfo=UTC)
    return SIGNS[line["auctionProduct"][0]], (start - ORIGIN) // timedelta(seconds=WINDOW)


def _minutes(points):
    return [(second / 60, mw) for second, mw in points]


def _segments(points):
    return [
        (start, end, low, high) for (start, low), (end, high) in pairwise(_minutes(points)) if start < end
    ]


def _bm_evidence(case, day):
    starts = range(0, 30 * WINDOWS, 30)
    case.bm(f"P{day.service}", 50, starts=starts[:1])
    for name in ("results_by_unit.csv", "bm/PN.json", "metering/meter.csv"):
        case.files[name].clear()
    for letter in SIGNS:
        case.contract(letter + day.service, 50, starts=starts)
    for dataset, mw, more in (
        ("MELS", 500, {"notificationSequence": 6}),
        ("MILS", -500, {"notificationSequence": 6}),
        ("BOD", 500, {"pairId": 1}),
        ("BOD", -500, {"pairId": -1}),
    ):
        case.profile(dataset, mw, end=LENGTH / 60, **more)
    case.setting("MNZT", day.seed % 2, minute=-500)
    for start, end, low, high in _segments(day.baseline):
        case.profile("PN", low, start, end, high)
    for order in day.orders:
        _accept(case, order, order.first_version or order.points, "ORI")
    for order in (each for each in day.orders if each.first_version):
        _accept(case, order, order.points, "UPD")


def _accept(case, order, points, flag):
    more = {"acceptanceNumber": order.number, "acceptanceTime": f"{case.at(order.issued / 60)}Z"}
    for start, end, low, high in _segments(points):
        case.profile("BOALF", low, start, end, high, amendmentFlag=flag, **more)


def _non_bm_evidence(case, day):
    case.unit(ramp=999, recovery=0)
    for letter in SIGNS:
        case.contract(letter + day.service, 50, starts=range(0, 30 * WINDOWS, 30))
        case.declare(letter + day.service, 50, end=LENGTH / 60)
    for start, end, low, high in _segments(day.baseline):
        case.baseline(low, start, end, to_mw=high)
    for order in day.orders:
        _instruct(case, day, order, order.first_version or order.points, "1")
        if order.first_version:
            _instruct(case, day, order, order.points, "2")


def _instruct(case, day, order, points, file):
    for sequence, (minute, mw) in enumerate(_minutes(points), 1):
        case.add(
            f"instructions/{file}.csv",
            Instruction_ID=order.number,
            Sequence=sequence,
            Unit_ID="U",
            Service_ID=("P" if points[1][1] > 0 else "N") + day.service,
            Issue_Datetime=case.at(order.issued / 60),
            Point_Datetime=case.at(minute),
            Target_MW=mw,
            Instruction_Status="ACCEPTED",
        )
