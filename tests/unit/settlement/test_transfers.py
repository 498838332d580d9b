import pytest

from reserve_auction.market.faults import Refusal
from tests.unit.settlement.cases import SECOND

RUN = tuple(range(0, 240, 30))


def arrange(case, product="PQR", starts=(0,), capacity=10):
    """Alder's U holds the contracts, but only Birch's V has any evidence."""
    case.unit()
    case.unit("V", "Birch")
    case.contract(product, starts=starts)
    case.declare(product, end=max(starts) + 30, unit="V")
    case.baseline(end=max(starts) + 60, unit="V")
    case.meter(end=max(starts) + 60, every=15 if "SR" in product else 1, unit="V")
    names = {"providerID": "birch", "registeredAuctionParticipant": "Birch"}
    case.add("register.csv", **names, auctionUnit="V", auctionProduct=product, capacity=capacity)


def sign(case, product="PQR", start=0, end=30, parties=("Alder", "Birch"), received=None, **more):
    for party in parties:
        row = {"auctionUnit": "U", "auctionProduct": product, "toUnit": "V", "signedBy": party} | more
        case.add("transfers.csv", **row, **case.span(start, end), Received=case.at(received))


def decisions(case):
    return [row["reason"].split(":")[0] or "valid" for row in case.settle().table("transfer_decisions.csv")]


def test_the_receiving_unit_is_assessed_and_its_provider_is_paid(case):
    arrange(case)
    sign(case, received=-60)
    (line,) = case.settle().lines("availability")
    assert (line["registeredAuctionParticipant"], line["auctionUnit"], line["amount"]) == (
        "Birch",
        "V",
        "95.00",
    )


@pytest.mark.parametrize(
    ("notice", "paragraph"),
    [
        ({"parties": ["Alder"]}, "25.7"),
        ({"parties": ["Birch", "Cedar"]}, "25.7"),
        ({"received": -60 + SECOND}, "25.4"),
        ({"parties": ["Alder"], "start": 60, "end": 90}, "25.5"),
        ({"end": 15}, "25.5"),
        ({"end": 60}, "25.5"),
        ({"start": 60, "end": 90}, "25.5"),
        ({"quantity": 5}, "25.6"),
        ({"toUnit": "W"}, "25.3.1"),
        ({"refused": "true"}, "25.9"),
    ],
)
def test_an_invalid_notice_leaves_the_contract_where_it_was(case, notice, paragraph):
    arrange(case)
    sign(case, **notice)
    assert decisions(case) == [paragraph]
    assert [(line["auctionUnit"], line["amount"]) for line in case.settle().lines("availability")] == [
        ("U", "0.00")
    ]


def test_the_second_signature_must_be_in_time_too(case):
    arrange(case)
    sign(case, parties=["Alder"], received=-90)
    sign(case, parties=["Birch"], received=-59)
    assert decisions(case) == ["25.4"]


def test_the_receiving_unit_needs_the_capacity(case):
    arrange(case, capacity=9)
    sign(case)
    assert decisions(case) == ["25.3.2"]


def test_the_receiving_unit_must_be_free(case):
    arrange(case)
    case.contract("NQR", unit="V", owner="Birch")
    sign(case)
    assert decisions(case) == ["25.10"]


def test_a_contract_goes_to_whoever_completed_a_notice_first(case):
    arrange(case)
    case.unit("W", "Birch")
    case.files["register.csv"].append(case.files["register.csv"][0] | {"auctionUnit": "W"})
    sign(case, toUnit="W", received=-70)
    sign(case, received=-80)
    assert decisions(case) == ["valid", "25.5"]
    assert case.settle().paid() == ["95.00"]


@pytest.mark.parametrize(("windows", "expected"), [([0], "25.11"), ([0, 30], "valid")])
def test_linked_windows_go_together(case, windows, expected):
    arrange(case, starts=(0, 30))
    case.add("linked_windows.csv", auctionProduct="PQR", **case.span(0, 60))
    for start in windows:
        sign(case, start=start, end=start + 30)
    assert decisions(case) == [expected]


@pytest.mark.parametrize(
    ("start", "end", "valid"),
    [(0, 240, True), (0, 120, True), (120, 240, True), (0, 90, False), (0, 150, False), (30, 240, False)],
)
def test_slow_reserve_keeps_two_hours_on_both_sides(case, start, end, valid):
    arrange(case, "PSR", RUN)
    sign(case, "PSR", start, end)
    assert case.settle().paid().count("95.00") == ((end - start) // 30 if valid else 0)


def test_transfers_cannot_be_judged_without_the_register(case):
    arrange(case)
    sign(case)
    del case.files["register.csv"]
    with pytest.raises(Refusal, match="register"):
        case.settle()


def test_two_notices_together_cannot_leave_half_an_hour_of_slow_reserve_between_them(case):
    arrange(case, "PSR", range(0, 270, 30))
    sign(case, "PSR", 0, 120)
    sign(case, "PSR", 150, 270)
    assert decisions(case) == ["valid", "Slow Reserve design 6"]


def test_both_directions_of_a_window_may_go_together(case):
    arrange(case, "PSR", RUN[:4])
    case.contract("NSR", starts=RUN[:4])
    case.files["register.csv"].append(case.files["register.csv"][0] | {"auctionProduct": "NSR"})
    for product in ("PSR", "NSR"):
        sign(case, product, end=120)
    assert decisions(case) == ["valid", "valid"]


def test_a_provider_moves_a_contract_to_its_own_unit_with_one_signature(case):
    arrange(case)
    for name in ("units.csv", "results_by_unit.csv"):
        case.files[name][0]["registeredAuctionParticipant"] = "Birch"
    sign(case, parties=["Birch"])
    assert case.settle().paid() == ["95.00"]


@pytest.mark.parametrize(("held", "decision"), [("DCH", "valid"), ("NBR", "valid"), ("NQR", "25.10")])
def test_only_a_contract_in_the_same_service_bars_the_receiver(case, held, decision):
    arrange(case)
    times = {"starts": (-60,), "minutes": 240} if held == "DCH" else {}
    case.contract(held, unit="V", owner="Birch", **times)
    sign(case)
    assert decisions(case) == [decision]
