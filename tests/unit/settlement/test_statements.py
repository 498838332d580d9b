"""A block of 10 MW of response at £25 is £1,000.00. Its factor stands for any correction."""

from datetime import date
from decimal import Decimal

import pytest

from reserve_auction.market.faults import Refusal
from reserve_auction.settlement.rules.timetable import Month

NOVEMBER = [Month(2026, 11)]
DAYS_30 = 30 * 1440


@pytest.fixture(autouse=True)
def _contracts(case):
    case.contract("DCL", price=25, starts=(-60, DAYS_30 - 60), minutes=240)
    for day, percent in (("2026-01-01", "4"), ("2027-01-15", "3.5%")):
        case.add("base_rates.csv", effectiveFrom=day, baseRatePercent=percent)


def correct(case, factor):
    case.files["response_factors.csv"].clear()
    case.add(
        "response_factors.csv", auctionUnit="U", auctionProduct="DCL", **case.span(-60, 180), factor=factor
    )


def payments(outcome):
    return [list(row.values())[1:] for row in outcome.table("payments.csv")]


def test_an_invoice_adds_vat_and_is_paid_five_business_days_on(case):
    case.contract("DCH", mw=1, price="-0.01", starts=(-60,), minutes=240, unit="V", owner="Birch")
    case.contract("DCH", starts=(180,), minutes=240, unit="W", owner="Cedar")
    case.add("vat.csv", name="Cedar", vatRegistered="no")
    dates = ["2026-11", "2026-12-24", "2027-01-05"]
    assert payments(case.settle()) == [
        ["SB-EAC-00000001", "invoice", *dates, "1000.00", "200.00", "1200.00"],
        ["SB-EAC-00000002", "credit note", *dates, "-0.04", "-0.01", "-0.05"],
        ["SB-EAC-00000003", "invoice", *dates, "760.00", "0.00", "760.00"],
    ]


def test_running_a_month_again_pays_once(case):
    first = case.issue()
    assert case.issue().files == first.files
    assert [row[0] for row in payments(case.issue("2026-12"))] == ["SB-EAC-00000002"]


def test_a_correction_before_the_invoice_is_a_numbered_revision(case):
    first = case.issue(on=date(2026, 12, 10))
    assert payments(first) == []
    assert case.issue(on=date(2026, 12, 11)).files == first.files
    correct(case, 0.5)
    second = case.issue(on=date(2026, 12, 24))
    assert [(row["revision"], row["netAmount"]) for row in second.table("summary.csv")] == [("2", "500.00")]
    assert [row[-1] for row in payments(second)] == ["600.00"]
    assert not {name for name in first.files if name.startswith("statement")} & set(second.files)


def test_a_correction_after_the_invoice_is_adjusted_later_with_interest_and_only_once(case):
    correct(case, 0.27)
    first = case.issue()
    correct(case, 1)
    again = case.settle()
    assert again.files == first.files
    assert "£730.00" in again.warnings[0].cause
    december = case.issue("2026-12", reopened=NOVEMBER)
    # From 5 January to 3 February: 730 x (10 days at 4% + 19 at 3.5%) / 365.
    assert (december.paid("adjustment"), december.paid("interest")) == (["730.00"], ["2.13"])
    assert payments(december)[0][-3:] == ["1732.13", "346.00", "2078.13"]
    assert case.settle("2027-01", reopened=NOVEMBER).table("lines.csv") == []


def test_an_overpayment_comes_back_as_a_credit_note(case):
    case.issue()
    correct(case, 0.27)
    # From 5 January to 3 March: 730 x (10 days at 4% + 47 at 3.5%) / 365 is 4.09.
    (payment,) = payments(case.settle("2027-01", reopened=NOVEMBER))
    assert (payment[1], payment[-3:]) == ("credit note", ["-734.09", "-146.00", "-880.09"])


def test_a_revision_keeps_the_adjustments_of_a_month_that_is_not_reopened(case):
    case.issue()
    correct(case, 0.27)
    first = case.issue("2026-12", reopened=NOVEMBER, on=date(2027, 1, 13))
    for reopened in ([], NOVEMBER):
        assert case.settle("2026-12", reopened=reopened, on=date(2027, 1, 14)).files == first.files


@pytest.mark.parametrize(("day", "adjusted"), [(10, ["-500.00"]), (11, [])])
def test_a_statement_is_final_after_twelve_months(case, day, adjusted):
    case.issue()
    correct(case, 0.5)
    assert case.settle("2027-11", reopened=NOVEMBER, on=date(2027, 12, day)).paid("adjustment") == adjusted


def test_interest_needs_a_base_rate(case):
    del case.files["base_rates.csv"]
    case.issue()
    correct(case, 0.5)
    with pytest.raises(Refusal, match="base rate in force on 2027-01-05"):
        case.settle("2026-12", reopened=NOVEMBER)


@pytest.mark.parametrize(
    ("received", "topic"), [("2026-12-24T23:59:59", "dispute"), ("2026-12-25", "dispute out of time")]
)
def test_a_dispute_has_ten_business_days(case, received, topic):
    case.issue(on=date(2026, 12, 10))
    case.add(
        "disputes.csv",
        registeredAuctionParticipant="Alder",
        month="2026-11",
        reason="Factor",
        Received=received,
    )
    assert [row["topic"] for row in case.settle().table("review.csv")] == [topic]


def test_lines_statements_and_invoices_agree_to_the_penny(case):
    case.unit("V")
    case.contract("PSR", mw=3, price="0.07", starts=(0, 30, 60), unit="V")
    case.declare("PSR", 3, end=90, unit="V")
    case.baseline(end=120, unit="V")
    case.meter(end=120, every=15, unit="V")
    outcome = case.settle()
    (statement,) = (
        outcome.table(name) for name in outcome.files if name.startswith("statement") and name.endswith("csv")
    )
    for lines in (outcome.table("lines.csv"), statement):
        assert sum(Decimal(line["amount"]) for line in lines) == Decimal(
            "1000.33"
        )  # 10.5p is 11p, three times.
    assert {statement[0]["netAmount"], payments(outcome)[0][-3]} == {"1000.33"}
    assert all("£1,000.33" in data.decode() for name, data in outcome.files.items() if name.endswith("html"))
