"""Calls that follow, overlap or correct one another. 10 MW at £19 for half an hour is £95.00."""

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.settlement.evidence.terms import load_terms
from tests.unit.settlement.cases import SECOND, but, flat, line_through

pytestmark = pytest.mark.slow

PAID = ["95.00"]
LONG = [(5, 0), (6, 10), (25, 10), (26, 0)]
SHORT = [(5, 0), (6, 10), (15, 10), (16, 0)]


def late(points, seconds):
    return line_through(*((minute + seconds * SECOND, mw) for minute, mw in points))


def download(case, name, points, newest_first=False, issued=3, **more):
    """Writes acceptance 31 as a file of its own."""
    case.accept(points, 31, issued)
    rows = [row | more for row in case.files.pop("bm/BOALF.json")]
    case.files[f"bm/BOALF-{name}.json"] = rows[::-1] if newest_first else rows


def test_back_to_back_acceptances_each_have_their_response_time(case):
    first, second = [(5, 0), (6, 10), (10, 10), (11, 0)], [(11, 0), (12, 10), (16, 10), (17, 0)]
    case.bm(level=late(first + second, 1))
    case.accept(first, 1)
    case.accept(second, 2)
    assert case.settle().paid() == PAID


def test_a_long_acceptance_does_not_make_up_the_volume_of_the_next(case):
    first, second = [(1, 0), (2, 10), (24, 10), (25, 0)], [(25, 0), (26, 10), (27, 10), (28, 0)]
    case.bm(level=but(line_through(*first, *second), 25, 26, 0))  # 15 MW minutes of 20.
    case.accept(first, 1)
    case.accept(second, 2)
    assert case.settle().paragraphs == {"9.4(b)"}


def test_an_offer_that_supersedes_a_bid_is_not_judged_on_the_bids_last_minute(case):
    offer = [(10, -10), (11, 10), (20, 10), (21, 0)]
    case.bm(level=late([(5, 0), (6, -10), *offer], 1))
    case.accept([(5, 0), (6, -10), (10, -10), (11, 0)], 1)
    case.accept(offer, 2)
    assert case.settle().paid() == PAID


@pytest.mark.parametrize("new_mw", [4, 12])
@pytest.mark.parametrize(("seconds", "paragraphs"), [(60, [set(), set()]), (61, [{"9.4(e)"}, {"9.4(a)"}])])
def test_a_change_of_level_has_the_response_time_and_no_more(case, new_mw, seconds, paragraphs):
    case.bm(level=but(but(flat(0), 1, 25, new_mw), 1, 10 + seconds * SECOND, 10))
    case.accept([(1, 10), (20, 10)], 1)
    case.accept([(10, new_mw), (25, new_mw)], 2)
    assert case.settle().paragraphs == paragraphs[new_mw > 10]


@pytest.mark.parametrize(("seconds", "paid"), [(2, "95.00"), (5, "0.00 CDEL CRSP")])
def test_the_end_of_a_steep_ramp_down_allows_for_lag_alone(case, seconds, paid):
    points = [(1, 0), (2, 50), (10, 50), (11, 3), (20, 3), (21, 0)]
    case.bm(level=late(points, seconds))
    case.accept(points)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("reached_mw", "paid"), [(10, "95.00"), (9, "0.00 CDEL")])
def test_a_second_rise_does_not_put_off_the_first(case, reached_mw, paid):
    case.non_bm("PSR", level=but(but(flat(0), 15, 20, reached_mw), 20, 29, 20))
    case.instruct([(0, 0), (0, 10), (10, 10), (10, 20), (29, 20), (29, 0)], "PSR")
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("share", "paid"), [(1, "95.00"), (0.9, "0.00 CDEL CRSP")])
def test_an_instruction_with_no_level_to_hold_must_still_be_followed(case, share, paid):
    points = [(5, 0), (6, 10), (7, 0)]
    case.non_bm(level=lambda minute: share * late(points, 2)(minute))
    case.instruct(points)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("seconds", "paid"), [(60, "95.00"), (61, "0.00 CDEL")])
def test_a_step_in_the_baseline_under_a_call_has_the_response_time(case, seconds, paid):
    case.non_bm(level=but(but(flat(5), 0, 20, 15), 0, 10 + seconds * SECOND, 10))
    case.baseline(5, start=10)
    case.instruct([(0, 0), (0, 10), (20, 10), (20, 0)])
    assert case.settle().paid() == [paid]


def test_a_later_instruction_in_the_other_direction_supersedes_an_earlier(case):
    case.non_bm(level=but(but(flat(0), 5, 10, 10), 10, 20, -10))
    case.declare("NQR", price=60)
    case.instruct([(5, 0), (5, 10), (15, 10), (15, 0)])
    case.instruct([(10, 0), (10, -10), (20, -10), (20, 0)], "NQR")
    outcome = case.settle()
    assert (outcome.paid(), sorted(outcome.paid("utilisation"))) == (PAID, ["-100.00", "100.00"])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("downloads", "stands", "mwh"),
    [
        ([(LONG, {}), (SHORT, {})], SHORT, "1.667"),
        ([(SHORT, {}), (LONG, {})], LONG, "3.333"),
        ([(SHORT, {"amendmentFlag": "UPD"}), (LONG, {"amendmentFlag": "ORI"})], SHORT, "1.667"),
        ([(SHORT, {"issued": 4}), (LONG, {})], SHORT, "1.667"),
        ([(LONG, {}), (LONG, {})], LONG, "3.333"),
        ([(LONG, {}), (LONG[:2], {})], LONG, "3.333"),
        ([(LONG[2:], {}), (LONG[:3], {})], LONG, "3.333"),
        ([(LONG[:3], {}), (LONG[1:], {})], LONG, "3.333"),
        ([(LONG, {}), ([*LONG[:2], (12, 10)], {})], LONG, "3.333"),
        ([(LONG, {}), (SHORT[:3], {}), (SHORT[1:], {})], SHORT, "1.667"),
        ([(LONG[2:], {}), (LONG[:3], {}), (SHORT, {})], SHORT, "1.667"),
    ],
    ids=[
        *("shortened", "lengthened", "flagged", "accepted later", "repeated", "repeated in part"),
        *(
            "in pieces",
            "in pieces that overlap",
            "cut within a row",
            "corrected in pieces",
            "pieces corrected",
        ),
    ],
)
def test_a_correction_replaces_an_acceptance_but_a_repeat_or_a_piece_does_not(
    case, downloads, stands, mwh, newest_first
):
    case.bm(level=line_through(*stands))
    for name, (points, more) in enumerate(downloads):
        download(case, name, points, newest_first, **more)
    outcome = case.settle()
    assert (outcome.paid(), outcome.energy("instructedMWh")) == (PAID, [mwh])  # 100 or 200 MW minutes


def test_a_correction_does_not_overlie_the_acceptance_that_followed_its_original(case):
    following = [(10, 10), (11, 4), (20, 4), (21, 0)]
    case.bm(level=line_through(*SHORT[:2], *following))
    download(case, 1, LONG)
    download(case, 2, SHORT, issued=12)
    case.accept(following, 32, issued=9)
    assert case.settle().paid() == PAID


@pytest.mark.parametrize("first_reading", [0, 7])
@pytest.mark.parametrize(("share", "amount"), [(1, "300.00"), (0.96, "288.00"), (0, "0.00")])
@pytest.mark.parametrize("ramp", [0, 5])
def test_a_unit_read_every_15_seconds_is_paid_for_the_share_that_it_delivered(
    case, first_reading, share, amount, ramp
):
    points = [(5, 0), (5 + ramp, 10), (20, 10), (20 + ramp, 0)]  # 150 MW minutes at £2.
    case.non_bm("PSR")
    case.files["metering/meter.csv"].clear()
    case.meter(lambda minute: share * line_through(*points)(minute), -1 + first_reading * SECOND, every=15)
    case.instruct(points, "PSR")
    assert case.settle().paid("utilisation") == [amount]


@pytest.mark.parametrize(
    ("rules", "minutes", "paragraphs"),
    [
        ("eac", 10, {"9.4(b)"}),
        ("eac", 10 + SECOND, {"9.4(a)", "9.4(b)"}),
        ("br-2022", 2, {"9.4(b)"}),
        ("br-2022", 2 + SECOND, {"9.4(a)", "9.4(b)"}),
    ],
)
def test_balancing_reserve_has_the_response_time_of_its_own_auction(case, rules, minutes, paragraphs):
    """In 2022 that is two minutes' notice, of which one has passed, and 10 MW at 10 MW a minute."""
    case.bm("PBR", level=but(flat(0), 5 + minutes, 25, 10))
    case.accept([(5, 10), (25, 10)], issued=4)
    assert case.settle(terms=load_terms(load_rulebook(rules))).paragraphs == paragraphs


@pytest.mark.parametrize(("rules", "paid"), [("eac", "47.50"), ("br-2022", "0.00 RESP")])
def test_only_the_auction_of_2022_needs_ten_megawatts_a_minute(case, rules, paid):
    case.bm("PBR", mw=5, RURE=5, RDRE=5)
    assert case.settle(terms=load_terms(load_rulebook(rules))).paid() == [paid]


def test_what_whole_megawatts_leave_over_a_sloping_notification_need_not_be_delivered(case):
    """The acceptance ends at 5 MW where the notification is 4.67, and the unit returns to 4.67."""
    notified = line_through((0, 0), (30, 10), (60, 10))
    asked = line_through((6, 0), (7, 10), (13, 10), (14, 0))
    case.bm(level=lambda minute: notified(minute) + asked(minute))
    case.profile("PN", 0, end=30, to_mw=10)
    case.profile("PN", 10, start=30)
    case.accept([(6, 2), (7, 12), (13, 14), (14, 5)])
    assert case.settle().paid() == ["95.00"]
