from datetime import date

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.stages.triggers import service_day_in

TIMETABLE = load_rulebook().timetable


@pytest.mark.parametrize(
    ("scheduled_time", "deadline", "day"),
    [
        ("2026-03-14T08:00:00Z", TIMETABLE.opens, date(2026, 3, 29)),
        ("2026-03-29T13:00:00Z", TIMETABLE.closes, date(2026, 3, 30)),
        ("2026-10-10T07:00:00Z", TIMETABLE.opens, date(2026, 10, 25)),
        ("2026-10-24T13:00:00Z", TIMETABLE.closes, date(2026, 10, 25)),
        ("2026-06-30T23:00:00Z", TIMETABLE.closes, date(2026, 7, 2)),  # already July in London
    ],
)
def test_a_schedule_means_the_day_that_its_london_date_leads_to(scheduled_time, deadline, day):
    assert service_day_in({"scheduled_time": scheduled_time}, deadline) == day
