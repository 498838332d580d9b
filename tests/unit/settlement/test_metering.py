"""Bad metering is never paid as if it were whole. Whole, the window earns £95.00 and its energy £300.00."""

import gc

import pytest

from reserve_auction.settlement.unit_day import UnitDay
from tests.unit.settlement.cases import SECOND, but, flat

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
        list.reverse,
        lambda rows: rows.pop(0),
        lambda rows: rows.pop(600),
        lambda rows: rows[600].update(MW=""),
        lambda rows: rows.insert(600, rows[600]),
        lambda rows: rows.append(rows[600] | {"MW": 3}),
        lambda rows: rows.insert(600, rows.pop(700)),
        lambda rows: rows.__setitem__(600, rows[599]),
    ],
)
def test_missing_gappy_repeated_or_disordered_readings_void_the_window(case, rows, spoil):
    spoil(rows)
    assert paid(case) == VOID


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
