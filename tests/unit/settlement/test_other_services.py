"""10 MW at £19 for half an hour is £95.00. At £120/MWh, one MW for one minute is £2.00."""

import math

import pytest

from reserve_auction.market.faults import Refusal
from tests.unit.settlement.cases import SECOND, but, flat, line_through

CALL = [(5, 0), (5, 10), (20, 10), (20, 0)]
FULL = but(flat(0), 5, 20, 10)


def tell(case, service, mw, start, end, file="1"):
    case.add(
        f"other_services/{file}.csv",
        Unit_ID="U",
        Time_From=case.at(start),
        Time_To=case.at(end),
        Other_Service=service,
        Service_MW=mw,
    )


def test_response_is_netted_from_a_bm_units_delivery(case):
    points = [(5, 0), (6, 10), (12, 10), (13, 0)]
    case.bm(level=but(line_through(*points), 8, 8 + 20 * SECOND, 9))
    case.accept(points)
    assert case.settle().paid() == ["0.00 CDEL"]
    tell(case, "DRH", -1, 8, 8 + 20 * SECOND)
    assert case.settle().paid() == ["95.00"]


def test_another_services_energy_is_neither_delivery_nor_paid_for(case):
    case.non_bm(level=FULL)
    case.instruct(CALL)
    tell(case, "DCL", 3, 10, 20)
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == (["0.00 CDEL"], ["240.00"])
    assert [list(row.values())[-1] for row in outcome.table("absvd.csv")] == ["2.000000"]


@pytest.mark.parametrize(
    "rows",
    [
        [("DRH", -1, 10, 12), ("DCH", -2, 10, 12)],
        [("DRH", -5, 10, 12), ("DCL", 2, 10, 12)],
        [("DRH", -3, 10, 11.5), ("DRH", -3, 10.5, 12), ("DRH", -3, 11, 11.25)],
        [("DRH", -3, 10, 15), ("drh", 0, 12, 15, "2")],
        [("Local constraint", -3, 10, 12)],
    ],
    ids=["added", "offset", "overlap that agrees", "replaced by a later file", "any name"],
)
def test_rows_combine_to_what_the_unit_was_to_deliver(case, rows):
    case.non_bm(level=but(FULL, 10, 12, 7))
    case.instruct(CALL)
    for row in rows:
        tell(case, *row)
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == (["95.00"], ["300.00"])


@pytest.mark.parametrize(("share", "paid"), [(1, "95.00"), (0.9, "0.00 CDEL CRSP")])
def test_a_row_for_each_second_may_be_followed_late_but_hides_no_shortfall(case, share, paid):
    def response(minute):
        return round(2 + 2 * math.sin(6 * minute), 3)

    case.non_bm(level=lambda minute: share * FULL(minute) + response(minute - 2 * SECOND))
    case.instruct(CALL)
    for second in range(1800):
        tell(case, "DRL", response(second * SECOND), second * SECOND, (second + 1) * SECOND)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize("mw", [-10, -20])
def test_a_meter_that_another_service_explains_is_not_doubted(case, mw):
    case.non_bm(level=but(flat(0), 5, 20, 10 + mw))
    case.instruct(CALL)
    assert "meter" in case.settle().files["review.csv"].decode()
    tell(case, "DCH", mw, 5, 20)
    assert "meter" not in case.settle().files["review.csv"].decode()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("DRH", 1, 10, 12)], "0 MW or less"),
        ([("DCL", -1, 10, 12)], "0 MW or more"),
        ([("DRH", -1, 10, 20), ("DRH", -1, 11, 12), ("DRH", -2, 15, 16)], "one level of DRH at a time"),
        ([("PQR", 1, 10, 12)], "a service other than reserve"),
    ],
)
def test_rows_that_cannot_be_right_are_refused(case, rows, message):
    case.non_bm()
    for row in rows:
        tell(case, *row)
    with pytest.raises(Refusal, match=message):
        case.settle()
