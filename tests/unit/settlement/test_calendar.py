from datetime import UTC, date, datetime

import pytest

from reserve_auction.settlement.rules.timetable import (
    Month,
    due_dates,
    last_day_to_correct,
    last_day_to_dispute,
    payment_day,
)
from tests.unit.settlement.cases import TERMS, but, flat


@pytest.mark.parametrize(
    ("month", "dates"),
    [
        ("2026-10", ["2026-11-11", "2026-11-25", "2026-11-25", "2026-12-02"]),
        ("2026-03", ["2026-04-14", "2026-04-28", "2026-04-28", "2026-05-06"]),  # Easter, and 4 May
        (
            "2026-11",
            ["2026-12-10", "2026-12-24", "2026-12-24", "2027-01-05"],
        ),  # 25 and 28 December, 1 January
        ("2026-12", ["2027-01-13", "2027-01-27", "2027-01-27", "2027-02-03"]),  # Not Scotland's 4 January
    ],
)
def test_due_dates_count_business_days(month, dates):
    statement, invoice = due_dates(Month.parse(month), terms := TERMS.payment)
    days = (statement, last_day_to_dispute(statement, terms), invoice, payment_day(invoice, terms))
    assert list(map(str, days)) == dates


def test_twelve_months_from_a_leap_day():
    assert last_day_to_correct(date(2028, 2, 29), TERMS.payment) == date(2029, 2, 28)


@pytest.mark.parametrize(
    ("starts", "months"),
    [
        (datetime(2026, 11, 30, 22, 30, tzinfo=UTC), ("2026-11", "2026-12")),
        (datetime(2026, 6, 30, 21, 30, tzinfo=UTC), ("2026-06", "2026-07")),
    ],
)
def test_a_window_belongs_to_the_month_of_its_service_day(case, starts, months):
    case.origin = starts
    case.non_bm("PSR", starts=(0, 30), level=but(flat(0), 20, 45, 10))
    case.instruct([(20, 0), (20, 10), (45, 10), (45, 0)], "PSR")
    outcomes = [case.settle(month) for month in months]
    assert [(each.paid(), each.paid("utilisation")) for each in outcomes] == [
        (["95.00"], ["200.00"]),
        (["95.00"], ["300.00"]),
    ]


@pytest.mark.parametrize(
    ("day_starts", "month", "windows", "response", "last_period"),
    [
        (datetime(2026, 3, 28, 23, tzinfo=UTC), "2026-03", 46, "570.00", "44"),
        (datetime(2026, 10, 24, 22, tzinfo=UTC), "2026-10", 50, "950.00", "48"),
    ],
)
def test_the_days_on_which_the_clocks_change(case, day_starts, month, windows, response, last_period):
    case.origin, end = day_starts, windows * 30
    case.non_bm("PSR", starts=range(0, end, 30), level=but(flat(0), end - 20, end - 5, 10))
    case.instruct([(end - 20, 0), (end - 20, 10), (end - 5, 10), (end - 5, 0)], "PSR")
    case.contract("DCL", unit="V", minutes=240 + (windows - 48) * 30)
    outcome = case.settle(month)
    assert outcome.paid() == ["95.00"] * windows + [response]
    assert [row["settlementPeriod"] for row in outcome.table("absvd.csv")] == [last_period]
