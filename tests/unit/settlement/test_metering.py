"""Bad metering is never paid as if it were whole. Whole, the window earns £95.00 and its energy £300.00."""

import gc
import random
from datetime import timedelta

import pytest

from reserve_auction.settlement.rules.unit_day import UnitDay
from tests.unit.settlement.cases import NOON, SECOND, but, flat

pytestmark = pytest.mark.slow

FULL = but(flat(0), 5, 20, 10)
WHOLE, VOID = (["95.00"], ["300.00"]), (["0.00 DATA"], ["0.00 DATA"])
DAY_ENDS = 11 * 60


@pytest.fixture
def rows(case):
    case.non_bm(level=FULL)
    case.instruct([(5, 0), (5, 10), (20, 10), (20, 0)])
    return case.files["metering/meter.csv"]


def paid(case):
    outcome = case.settle()
    return outcome.paid(), outcome.paid("utilisation")


@pytest.mark.parametrize(
    "spoil",
    [
        list.clear,
        lambda rows: rows.pop(0),
        lambda rows: rows.pop(600),
        lambda rows: rows[600].update(MW=""),
        lambda rows: rows.append(rows[600] | {"MW": 3}),
        lambda rows: rows.__setitem__(600, rows[599]),
    ],
)
def test_readings_that_are_missing_or_disagree_void_the_window(case, rows, spoil):
    spoil(rows)
    assert paid(case) == VOID


@pytest.mark.parametrize(
    "change",
    [
        list.reverse,
        random.Random(1).shuffle,
        lambda rows: rows.insert(600, rows[600]),
        lambda rows: rows.extend(rows[:900]),
    ],
)
def test_the_order_of_rows_and_repeats_that_agree_change_nothing(case, rows, change):
    change(rows)
    assert (paid(case), case.settle().warnings) == (WHOLE, [])


def log(rows, seconds, level=FULL):
    """Replace the metering with what the unit was doing at each of these seconds from noon."""
    rows[:] = [
        {"Unit ID": "U", "Time": (NOON + timedelta(seconds=at)).isoformat(), "MW": level(at / 60)}
        for at in seconds
    ]


def jittered(phase, jitter, period=1, first=-3):
    rng = random.Random(2)
    counts = range(first, int(3603 / period) + 1)
    return [round(count * period + phase + rng.uniform(-jitter, jitter), 3) for count in counts]


@pytest.mark.parametrize(
    "seconds",
    [
        *(jittered(phase, jitter) for phase in (0, 0.25, 0.5, 0.6, 0.9) for jitter in (0.003, 0.2)),
        *(jittered(0, 0.003, period) for period in (0.998, 1.002)),
        *(jittered(phase, 0, first=0) for phase in (0.5, 0.9)),
    ],
    ids=lambda seconds: f"{seconds[0]},{seconds[1]}",
)
def test_jitter_and_drift_are_no_gap_and_never_hide_a_missing_reading(case, rows, seconds):
    log(rows, seconds)
    availability, (energy,) = paid(case)
    assert availability == ["95.00"]
    assert 299.66 <= float(energy) <= 300  # A second of 10 MW at £120/MWh is 33p.
    del rows[1000]
    assert paid(case) == VOID


@pytest.mark.parametrize("period", [0.1, 0.25, 0.5])
def test_a_meter_that_is_faster_than_needed_earns_the_same(case, rows, period):
    log(rows, jittered(0, 0, period))
    assert paid(case) == WHOLE


@pytest.mark.parametrize(("late", "expected"), [(0.49, WHOLE), (0.5, VOID)])
def test_a_reading_may_be_late_by_under_half_a_second(case, rows, late, expected):
    log(rows, [second + late * (second == 600) for second in range(3600)])
    assert paid(case) == expected


def test_a_meter_that_is_always_a_little_slow_fails(case, rows):
    log(rows, jittered(0, 0, 1.2))
    assert paid(case) == VOID


@pytest.mark.parametrize(("late", "expected"), [(1, "95.00"), (2, "0.00 DATA")])
def test_a_slow_reserve_reading_may_be_a_second_late(case, late, expected):
    case.non_bm("PSR")
    seconds = [second + late * (second == 600) for second in range(0, 3600, 15)]
    log(case.files["metering/meter.csv"], seconds, flat(0))
    assert case.settle().paid() == [expected]


def test_the_following_period_is_needed_for_availability_but_not_for_this_windows_energy(case, rows):
    rows.pop()
    assert paid(case) == (["0.00 DATA"], ["300.00"])


@pytest.mark.parametrize(("every", "expected"), [(15, "95.00"), (16, "0.00 DATA")])
def test_a_slow_reserve_reading_stands_for_15_seconds(case, every, expected):
    case.non_bm("PSR")
    case.files["metering/meter.csv"].clear()
    case.meter(start=-7 * SECOND, every=every)
    assert case.settle().paid() == [expected]


def test_files_may_overlap_if_they_agree(case, rows):
    again = case.meter(FULL, 10, 12, name="again")
    assert paid(case) == WHOLE
    again[5]["MW"] = 10.1
    assert paid(case) == VOID


def test_a_later_submission_mends_an_earlier(case, rows):
    rows.clear()
    case.meter(but(FULL, 10, 11, 2), received=100).pop(300)
    case.meter(FULL, 4, 12, name="a-correction", received=200)
    assert paid(case) == WHOLE


@pytest.mark.parametrize(
    ("hours", "leave", "expected"),
    [
        (24, None, WHOLE),
        (24 + SECOND / 60, None, VOID),
        (120, 10, WHOLE),
        (120 + SECOND / 60, 10, VOID),
        (25, 11, VOID),
    ],
)
def test_metering_is_due_in_24_hours_or_five_days_by_leave(case, rows, hours, leave, expected):
    rows.clear()
    case.meter(FULL, received=DAY_ENDS + hours * 60)
    if leave:
        case.add("metering_leave.csv", auctionUnit="U", serviceDay=f"2026-11-{leave}")
    assert paid(case) == expected


@pytest.mark.parametrize("spelling", ["2026-11-10T{}", "10 Nov 2026 {}"])
def test_faster_metering_is_averaged(case, rows, spelling):
    def at(row, fraction):
        return row | {"Time": spelling.format(row["Time"][11:] + fraction)}

    rows[:] = [each for row in rows for each in (at(row, ".000"), at(row, ".400") | {"MW": row["MW"] * 0.9})]
    assert paid(case) == (["95.00"], ["285.00"])


@pytest.mark.parametrize("in_bm", [False, True])
def test_a_days_arrays_are_freed_without_the_cycle_collector(case, in_bm):
    """The command all but turns it off."""
    (case.bm if in_bm else case.non_bm)("PSR")
    case.accept([(5, 0), (6, 10), (7, 0)])
    case.instruct([(5, 0), (6, 10), (7, 0)], "PSR")
    gc.collect()
    gc.disable()
    try:
        case.settle()
        assert not [each for each in gc.get_objects() if UnitDay in type(each).__mro__]
    finally:
        gc.enable()
