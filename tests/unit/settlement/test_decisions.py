"""Terminations, disputes and their answers. A window is worth £95.00."""

from datetime import date

import pytest

from reserve_auction.market.faults import Refusal
from reserve_auction.settlement.rules.timetable import Month
from tests.unit.settlement.cases import but, flat

ALDER = {"registeredAuctionParticipant": "Alder", "month": "2026-11"}


def terminate(case, start=0, end=30, unit="U", received=None, **more):
    row = {"terminationReason": "<b>False</b> warranty", "Received": case.at(received)} | more
    case.add("terminations.csv", auctionUnit=unit, **case.span(start, end), **row)


def answer(case, decision, received="", **window):
    case.add(
        "dispute_answers.csv",
        **ALDER,
        decision=decision,
        answer="<i>Meter</i> checked",
        Received=received,
        **window,
    )


@pytest.fixture
def disputed(case):
    """The first of two windows has a gap in its metering, and the statement is disputed."""
    case.non_bm(starts=(0, 30), level=but(flat(0), 5, 6, None))
    case.add("disputes.csv", **ALDER, reason="The gap is yours", Received="2026-12-11T10:00")
    assert case.issue(on=date(2026, 12, 10)).paid() == ["0.00 DATA", "95.00"]
    return case


def states(outcome):
    return [row["state"] for row in outcome.table("dispute_states.csv")]


def test_a_terminated_contract_is_neither_paid_nor_failed(case):
    case.non_bm(starts=(0,))
    case.contract(starts=(120,))
    terminate(case, 120, 150)
    outcome = case.settle()
    assert outcome.paid() == ["95.00", "0.00"]
    assert outcome.table("summary.csv")[0]["hoursAvailable"] == "0.5"
    assert "terminated (19): &lt;b&gt;False&lt;/b&gt; warranty" in outcome.page()


def test_a_termination_can_name_one_product_and_can_be_withdrawn(case):
    case.non_bm()
    case.contract("NQR")
    terminate(case, auctionProduct="NQR", terminated="")
    assert case.settle().paid() == ["0.00", "95.00"]
    terminate(case, auctionProduct="NQR", terminated="false")
    assert case.settle().paid() == ["0.00 ADEC", "95.00"]


@pytest.mark.parametrize(
    ("unit", "received", "status", "paid"),
    [("U", -120, "invalid", "0.00"), ("U", -70, "valid", "95.00"), ("V", -70, "valid", "0.00")],
)
def test_a_termination_ends_only_what_its_unit_then_holds(case, unit, received, status, paid):
    case.unit()
    case.contract()
    case.register("V")
    case.declare(unit="V")
    case.baseline(unit="V")
    case.meter(unit="V")
    signed = {"auctionUnit": "U", "auctionProduct": "PQR", "toUnit": "V", "signedBy": "Alder"}
    case.add("transfers.csv", **signed, **case.span(0, 30), Received=case.at(-90))
    terminate(case, unit=unit, received=received)
    outcome = case.settle()
    assert (outcome.table("transfer_decisions.csv")[0]["status"], outcome.paid()) == (status, [paid])


def test_a_dispute_is_open_until_it_is_answered_and_a_rejection_revises_nothing(disputed):
    assert states(disputed.settle()) == ["open"]
    answer(disputed, "Rejected", auctionUnit="U", **disputed.span(0, 30))
    outcome = disputed.settle()
    assert (states(outcome), outcome.paid()) == (["rejected"], ["0.00 DATA", "95.00"])
    assert outcome.table("summary.csv")[0]["revision"] == "1"
    assert "dispute" not in {row["topic"] for row in outcome.table("review.csv")}


def test_an_answer_does_not_close_a_later_dispute(disputed):
    answer(disputed, "rejected", "2026-12-14T10:00")
    disputed.add("disputes.csv", **ALDER, reason="Again", Received="2026-12-15T10:00")
    disputed.add("disputes.csv", **ALDER, reason="And again", Received="2027-01-15T10:00")
    assert states(disputed.settle()) == ["rejected", "open", "out of time"]


def test_the_answer_to_a_new_dispute_leaves_one_that_was_decided(disputed):
    answer(disputed, "referred", "2026-12-12T10:00")
    answer(disputed, "upheld", "2026-12-14T10:00")
    disputed.add("disputes.csv", **ALDER, reason="Again", Received="2026-12-15T10:00")
    answer(disputed, "rejected", "2026-12-16T10:00")
    assert states(disputed.settle()) == ["upheld", "rejected"]


def test_an_answer_to_no_dispute_is_named(case):
    case.non_bm()
    answer(case, "upheld")
    assert "Alder has no dispute of 2026-11" in str(case.settle().warnings[0])


def test_an_upheld_dispute_pays_the_windows_that_it_names_in_one_revision(disputed):
    answer(disputed, "upheld", auctionUnit="U", **disputed.span(0, 30))
    outcome = disputed.issue(on=date(2026, 12, 15))
    assert (states(outcome), outcome.paid()) == (["upheld"], ["95.00", "95.00"])
    page = outcome.page(revision=2)
    assert "&lt;i&gt;Meter&lt;/i&gt; checked" in page and "dispute upheld, setting aside DATA" in page
    assert disputed.settle().table("summary.csv")[0]["revision"] == "2"


def test_an_upheld_dispute_gives_a_revision_even_if_no_amount_changes(disputed):
    answer(disputed, "upheld")
    assert disputed.settle().table("summary.csv")[0]["revision"] == "2"


def test_a_dispute_upheld_after_the_invoice_is_paid_as_an_adjustment(disputed):
    disputed.add("base_rates.csv", effectiveFrom="2026-01-01", baseRatePercent=4)
    disputed.issue()
    answer(disputed, "upheld", auctionUnit="U", **disputed.span(0, 30))
    outcome = disputed.settle("2026-12", reopened=[Month(2026, 11)])
    assert outcome.paid("adjustment") == ["95.00"] and "2026-11, upheld" in outcome.page()


@pytest.mark.parametrize(
    ("decision", "window", "message"),
    [
        ("maybe", {}, "one of UPHELD"),
        ("upheld", {"auctionUnit": "U"}, "all of auctionUnit, deliveryStart, deliveryEnd, or none"),
        (
            "upheld",
            {"auctionUnit": "U", "deliveryStart": "2026-12-01T12:00", "deliveryEnd": "2026-12-01T12:30"},
            "a time in the service days of 2026-11",
        ),
    ],
)
def test_an_answer_that_cannot_be_followed_is_refused(disputed, decision, window, message):
    answer(disputed, decision, **window)
    with pytest.raises(Refusal, match=message):
        disputed.settle()


def test_an_answer_to_a_misspelt_provider_is_named(disputed):
    answer(disputed, "upheld", auctionUnit="U", **disputed.span(0, 30))
    disputed.files["dispute_answers.csv"][0]["registeredAuctionParticipant"] = "alder"
    outcome = disputed.settle()
    assert outcome.paid()[0] == "0.00 DATA" and "If it is Alder" in str(outcome.warnings[0])
