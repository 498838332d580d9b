"""Metering as loggers and spreadsheets write it. The fast path must agree with the table reader."""

import io
import random
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Refusal
from reserve_auction.market.time_formats import UNSTATED, DateOrder, TimeFormat, Zone
from reserve_auction.settlement.evidence import metering_files
from reserve_auction.settlement.evidence.metering_files import MeteringFile

JULY = datetime(2026, 7, 10, 8, 58, tzinfo=UTC)
CLOCKS_GO_BACK = datetime(2026, 10, 25, 1, tzinfo=UTC)
IN_LONDON = TimeFormat(Zone.LONDON)


def read(data, time_format=UNSTATED):
    """Each reading as (row, unit, milliseconds, MW), in the order of the rows."""
    stream = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return sorted(
        (row, block.units[index], at, mw)
        for block in MeteringFile("meter", stream, time_format=time_format).blocks()
        for row, index, at, mw in zip(block.rows, block.unit_index, block.at, block.mw, strict=True)
    )


def milliseconds(instants):
    return [round(each.timestamp() * 1000) for each in instants]


def london(instant, spelling="%d/%m/%Y %H:%M:%S"):
    return instant.astimezone(LONDON).strftime(spelling)


@pytest.fixture(params=["fast", "general"])
def path(request, monkeypatch):
    """Hold the reader to one path, in small blocks."""
    monkeypatch.setattr(metering_files, "_BLOCK_BYTES", 4000)
    fast = metering_files.fast_block
    chosen = {"fast": lambda *given: fast(*given) or pytest.fail("too slow"), "general": lambda *_: None}
    monkeypatch.setattr(metering_files, "fast_block", chosen[request.param])


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize(
    ("head", "write", "flag"),
    [
        ("Unit ID,Time,MW", lambda at: at.isoformat(), UNSTATED),
        ("Unit ID,Time,MW", lambda at: at.astimezone(LONDON).isoformat(" ", "milliseconds"), UNSTATED),
        ("Unit ID,Time,MW", lambda at: london(at, "%d/%m/%Y %H:%M:%S.%f"), IN_LONDON),
        ("Unit ID,Time,MW", lambda at: london(at, "%d %b %Y %H:%M:%S.%f %Z"), UNSTATED),
        ("Unit ID,Time (UTC),MW", lambda at: f"{at:%Y-%m-%dT%H:%M:%S.%f}", IN_LONDON),
        ("Unit ID,Time (London),MW", lambda at: london(at, "%Y-%m-%d %H:%M:%S.%f"), UNSTATED),
        ("timeZone: London\nUnit ID,Timestamp,MW", lambda at: london(at, "%d/%m/%y %H:%M:%S.%f"), UNSTATED),
        ("Unit ID,Time,timeZone,MW", lambda at: london(at, "%d/%m/%Y %H:%M:%S.%f,%Z"), UNSTATED),
        ("Unit ID,Time,dateOrder,MW", lambda at: f"{at:%m/%d/%Y %H:%M:%S.%f},month first", UNSTATED),
        (
            "Unit ID,Time,MW",
            lambda at: f"{at.month}/{at.day}/{at.year} {at.hour}:{at:%M:%S.%f} AM",
            TimeFormat(date_order=DateOrder.MONTH_FIRST),
        ),
    ],
)
def test_times_mean_what_is_stated_on_both_paths(head, write, flag):
    rng = random.Random(1)
    instants = [JULY + timedelta(milliseconds=250 * rng.randrange(30_000)) for _ in range(200)]
    lines = [f"{'UV'[count % 2]},{write(at)},{count}.5" for count, at in enumerate(instants)]
    with collected_warnings():
        found = read("\n".join([head, *lines]), flag)
    first = head.count("\n") + 2
    assert found == [(first + n, "UV"[n % 2], at, n + 0.5) for n, at in enumerate(milliseconds(instants))]


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize(
    ("heading", "mw"),
    [("kW", 8.25), ("MW (kW)", 8.25), ("Power (kW)", 8.25), ("power_kw", 8.25), ("Power [MW]", 8250)],
)
def test_kw_are_converted(heading, mw):
    assert read(f"Unit ID,Time,{heading}\nU,2026-11-10T12:00:00,8250\n")[0][3] == mw


def test_a_suspect_heading_is_named_once_however_many_blocks_there_are(monkeypatch):
    monkeypatch.setattr(metering_files, "_BLOCK_BYTES", 100)
    lines = "".join(f"U,2026-11-10T12:00:{second:02},1,\n" for second in range(60))
    with collected_warnings() as found:
        read(f"Unit ID,Time,MW,Recieved\n{lines}")
    assert [(each.row, each.column) for each in found] == [(1, "Recieved")]


def test_a_stray_carriage_return_ends_a_row():
    found = read("Unit ID,Time,MW\nU,2026-11-10T12:00:00,1\r\r\nU,2026-11-10T12:00:01,2\n")
    assert [(row, mw) for row, _, _, mw in found] == [(2, 1), (4, 2)]


def test_a_workbook_keeps_the_parts_of_a_second():
    instants = [JULY + timedelta(milliseconds=step) for step in (0, 250, 500, 750, 1003)]
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("Unit ID", "Time", "MW"), *(("U", at.replace(tzinfo=None), 1) for at in instants)]:
        book.active.append(row)
    book.save(saved)
    assert [at for _, _, at, _ in read(saved.getvalue())] == milliseconds(instants)


@pytest.mark.parametrize("every", [1, 15])
@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%M:00"])
def test_lost_seconds_are_refused(every, spelling):
    lines = [f"U,{JULY + timedelta(seconds=second):{spelling}},0\n" for second in range(0, 180, every)]
    with pytest.raises(
        Refusal, match=f"row 2, column Time: the times have lost their seconds.*{60 // every}"
    ):
        read("".join(["Unit ID,Time,MW\n", *lines]))


def test_a_slow_meter_has_not_lost_its_seconds_though_many_units_share_a_stamp():
    minutes = [f"{JULY + timedelta(minutes=count):%d/%m/%Y %H:%M}" for count in range(30)]
    lines = [f"{unit},{minute},0\n" for minute in minutes for unit in "UVWXYZ"]
    assert len(read("".join(["Unit ID,Time,MW\n", *lines, *lines]))) == 360


def autumn(first, last):
    return [CLOCKS_GO_BACK + timedelta(seconds=second) for second in range(first * 60, last * 60, 30)]


def in_london(instants):
    return "Unit ID,Time (London),MW\n" + "".join(
        f"{unit},{london(at)},1\n" for at in instants for unit in "UV"
    )


@pytest.mark.usefixtures("path")
@pytest.mark.parametrize(
    "instants",
    [autumn(-90, 90), autumn(-90, 90)[::-1], autumn(-30, 30), autumn(-90, -30), autumn(30, 90)],
    ids=["in order", "newest first", "within the hours", "the first hour only", "the second hour only"],
)
def test_the_order_of_rows_tells_autumns_two_hours_apart(instants):
    assert [at for _, _, at, _ in read(in_london(instants))] == np.repeat(milliseconds(instants), 2).tolist()


@pytest.mark.parametrize(
    "instants",
    [sorted(autumn(-90, 90), key=london), random.Random(1).sample(autumn(-90, 90), 360), autumn(10, 20)],
    ids=["sorted by the clock", "shuffled", "alone"],
)
def test_autumns_repeated_hour_is_refused_where_the_order_does_not_tell(instants):
    with pytest.raises(Refusal, match="twice on 2026-10-25, and the order of the rows of U does not tell"):
        read(in_london(instants))


def test_another_fault_is_still_found_beside_the_repeated_hour():
    with pytest.raises(Refusal, match="row 722, column Time"):
        read(in_london(autumn(-90, 90)) + "U,29/03/2026 01:30:00,1\n")
