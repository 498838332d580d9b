"""Each contract is settled under the terms of its own day (2.1). A window is worth £95.00."""

from datetime import date

import pytest

from reserve_auction.market.faults import Refusal
from tests.manual.pages import ROOT
from tests.unit.settlement.cases import changed_terms, line_through

DAY = 1440
QUICK = '[[changes.reserves]]\nname = "Quick Reserve"\n'


def three_days_at_96_percent(case):
    case.unit()
    for start in (0, DAY, 2 * DAY):
        case.contract(starts=(start,))
        case.declare(start=start, end=start + 30)
        case.baseline(start=start, end=start + 60)
        points = [(start + 5, 0), (start + 6, 10), (start + 20, 10), (start + 21, 0)]
        case.instruct(points)
        case.meter(line_through(*((minute, 0.96 * mw) for minute, mw in points)), start, start + 60)


@pytest.mark.parametrize(
    ("changes", "paid"),
    [
        ("effective_from = 2026-11-11\nleast_percent = 97", ["95.00", "0.00", "0.00"]),
        # The contracts for the 11th formed on the 10th, and so stood at publication.
        (
            "effective_from = 2026-11-10\npublished = 2026-11-10\nleast_percent = 97",
            ["95.00", "95.00", "0.00"],
        ),
        (
            "effective_from = 2026-11-12\nleast_percent = 95\n"
            "[[changes]]\neffective_from = 2026-11-11\nleast_percent = 97",
            ["95.00", "0.00", "95.00"],
        ),
        (
            f"effective_from = 2026-11-11\n{QUICK}recovery_minutes = 2\n"
            "[[changes]]\neffective_from = 2026-11-12\nmost_percent = 130",
            ["95.00", "0.00", "0.00"],
        ),
    ],
)
def test_a_change_applies_from_its_day_and_lasts_until_it_is_changed(case, tmp_path, changes, paid):
    three_days_at_96_percent(case)
    outcome = case.settle(terms=changed_terms(tmp_path, changes))
    assert [line["amount"] for line in outcome.lines("availability")] == paid


@pytest.mark.parametrize(("first", "vat"), [("2026-11-01", "4.75"), ("2026-12-01", "19.00")])
def test_vat_is_that_of_the_month_of_supply(case, tmp_path, first, vat):
    case.non_bm()
    terms = changed_terms(tmp_path, f'effective_from = {first}\npayment = {{ vat_percent = "5" }}')
    assert case.settle(terms=terms).table("payments.csv")[0]["vat"] == vat


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("least_percent = 97", "effective_from"),
        ("effective_from = 2026-11-11\nlest_percent = 97", "lest_percent"),
        ("effective_from = 2026-11-11\nleast_percent = 970", "least_percent"),
        ("effective_from = 2026-11-11\nresponse_products = []", "cannot be dated"),
        ("effective_from = 2026-11-01\npayment = { invoice_day = 9 }", "cannot be dated"),
        ('effective_from = 2026-11-11\npayment = { vat_percent = "5" }', "the first day of a month"),
        ('effective_from = 2026-11-11\n[[changes.reserves]]\nname = "Quick"', "one of the names"),
    ],
)
def test_a_faulty_change_is_refused(tmp_path, changes, message):
    with pytest.raises(Refusal, match=message):
        changed_terms(tmp_path, changes)


def test_the_manuals_example_applies_from_its_day(tmp_path):
    example = (ROOT / "docs/settlement.md").read_text().split("[[changes]]")[1].split("```")[0]
    terms = changed_terms(tmp_path, example)
    versions = [terms.on(day) for day in (date(2027, 1, 31), date(2027, 2, 1))]
    limits = [(each.least_percent, each.reserve_of("PQR").max_recovery_minutes) for each in versions]
    assert limits == [(95, 3), (96, 2)]
