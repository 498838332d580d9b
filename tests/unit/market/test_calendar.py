from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise

import pytest

from reserve_auction.market.calendar import Window, portal_time, service_day_of, windows_of
from tests.unit.market.order_rows import EAC, at

SPRING, SUMMER, AUTUMN, WINTER = date(2026, 3, 29), date(2026, 7, 1), date(2026, 10, 25), date(2026, 11, 1)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("day", "count", "start", "end"),
    [
        (WINTER, 48, "2026-10-31T23:00", "2026-11-01T23:00"),
        (SUMMER, 48, "2026-06-30T22:00", "2026-07-01T22:00"),
        (SPRING, 46, "2026-03-28T23:00", "2026-03-29T22:00"),
        (AUTUMN, 50, "2026-10-24T22:00", "2026-10-25T23:00"),
    ],
)
def test_a_service_day_is_the_half_hours_between_two_london_2300s(day, count, start, end):
    windows = windows_of(day, time(23), 30)
    assert (len(windows), windows[0].start, windows[-1].end) == (count, utc(start), utc(end))
    assert {window.end - window.start for window in windows} == {timedelta(minutes=30)}


@pytest.mark.parametrize(("day", "first"), [(WINTER, 8), (SUMMER, 8), (SPRING, 6), (AUTUMN, 10)])
def test_the_first_response_block_absorbs_a_clock_change(day, first):
    assert [block.half_hours for block in windows_of(day, time(23), 240)] == [first, 8, 8, 8, 8, 8]


@pytest.mark.parametrize("minutes", [30, 240])
def test_a_year_of_windows_has_no_gap_or_overlap_and_each_knows_its_day(minutes):
    days = [date(2026, 1, 1) + timedelta(days=n) for n in range(365)]
    year = [(day, window) for day in days for window in windows_of(day, time(23), minutes)]
    assert all(earlier.end == later.start for (_, earlier), (_, later) in pairwise(year))
    assert all(service_day_of(window.start, time(23)) == day for day, window in year)


@pytest.mark.parametrize(
    ("instant", "day"),
    [
        ("2026-11-01T22:59:59", WINTER),
        ("2026-11-01T23:00:00", date(2026, 11, 2)),
        ("2026-07-01T21:59:59", SUMMER),
        ("2026-07-01T22:00:00", date(2026, 7, 2)),
    ],
)
def test_a_service_day_excludes_its_end(instant, day):
    assert service_day_of(utc(instant), time(23)) == day


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [
        (WINTER, "2026-10-17T07:00", "2026-10-31T14:00"),
        (date(2026, 3, 30), "2026-03-15T08:00", "2026-03-29T13:00"),
        (date(2026, 10, 26), "2026-10-11T07:00", "2026-10-25T14:00"),
    ],
)
def test_the_gate_keeps_london_time_across_clock_changes(day, opens, closes):
    assert (EAC.timetable.opens.on(day), EAC.timetable.closes.on(day)) == (utc(opens), utc(closes))


def test_windows_that_only_touch_are_not_concomitant():
    block = Window(at(11), at(15))
    assert block.overlaps(Window(at(14.5), at(15)))
    assert not block.overlaps(Window(at(15), at(15.5)))
    assert not block.overlaps(Window(at(10.5), at(11)))


def test_portal_times_are_utc_with_no_offset():
    assert portal_time(datetime.fromisoformat("2026-07-01T00:30+01:00")) == "2026-06-30T23:30:00"


@pytest.mark.parametrize(("day", "markets"), [(WINTER, 324), (SPRING, 312), (AUTUMN, 336)])
def test_a_day_has_six_products_by_block_and_six_by_half_hour(day, markets):
    assert len(set(EAC.markets(day))) == markets
