import pytest

from reserve_auction.market.registration.eligibility import ServiceLimits
from tests.unit.market.registration.register_store import ELIGIBILITY, asset, faults, register, stated

QR = "QR Service Terms, Schedule 2"
SR = "Slow Reserve design, section 5"
BM = {"bmUnit": "T_ABCD-1"}


@pytest.mark.parametrize(
    ("product", "others", "column", "last_allowed", "first_refused", "source"),
    [
        ("PQR", {}, "recoveryMinutes", "3", "3.01", QR),
        ("NQR", {}, "minimumActivationMinutes", "5", "5.01", QR),
        ("PQR", {}, "rampMWPerMinute", "50", "49.99", QR),  # 50 MW in one minute
        ("PQR", {"noticeMinutes": "0.5"}, "rampMWPerMinute", "100", "99.99", QR),
        ("PQR", BM, "noticeMinutes", "0", "0.1", QR),
        ("PSR", {}, "recoveryMinutes", "60", "60.01", SR),
        ("NSR", {}, "minimumActivationMinutes", "30", "30.01", SR),
        ("PSR", {}, "minimumActivationMinutes", "1", "0.99", SR),
        ("PSR", {"noticeMinutes": 5}, "rampMWPerMinute", "5", "4.99", SR),  # 5 + 50 / 5 = 15 minutes
        ("PSR", {"noticeMinutes": "10.01"}, "rampMWPerMinute", "50", "50.01", SR),  # 100% a minute
        ("PBR", BM, "noticeMinutes", "2", "2.01", "BR Procurement Rules"),
    ],
)
def test_a_parameter_may_reach_its_limit_but_not_pass_it(
    product, others, column, last_allowed, first_refused, source
):
    row = asset(auctionProduct=product, **others)
    assert faults(row | {column: last_allowed}) == []
    assert faults(row | {column: first_refused}) == [(2, column, first_refused, source)]


def test_slow_reserve_takes_notice_of_up_to_fourteen_minutes():
    row = asset(auctionProduct="PSR", rampMWPerMinute=50)
    assert faults(row | {"noticeMinutes": 14}) == []
    assert (2, "noticeMinutes", "14.01", SR) in faults(row | {"noticeMinutes": "14.01"})


def test_slow_reserve_has_no_top_ramp_rate_at_ten_minutes_of_notice():
    assert faults(asset(auctionProduct="PSR", noticeMinutes=10, rampMWPerMinute=5000)) == []


@pytest.mark.parametrize(
    "column", ["noticeMinutes", "rampMWPerMinute", "minimumActivationMinutes", "recoveryMinutes"]
)
def test_a_parameter_that_the_service_limits_must_be_given(column):
    assert faults(asset(**{column: ""})) == [(2, column, "", QR)]
    assert faults(asset(auctionProduct="DCL", **{column: ""})) == []


def test_every_asset_needs_telephony_and_only_a_non_bm_one_needs_the_dispatch_platform():
    assert faults(asset(capabilities="OBP")) == [(2, "capabilities", "obp", "5.1")]
    assert faults(asset(capabilities="telephony")) == [(2, "capabilities", "telephony", "5.1")]
    assert faults(asset(capabilities="telephony", **BM)) == []


def test_balancing_reserve_is_for_bm_units():
    assert faults(asset(auctionProduct="NBR")) == [(2, "bmUnit", "", "BR Procurement Rules")]


def test_a_network_management_scheme_is_refused_unless_waived_with_a_reason():
    managed = asset(networkManagement="yes")
    assert faults(managed) == [(2, "networkManagement", "yes", "5.3.3 and Schedule 2")]
    assert faults(managed | {"networkWaiver": "no"}) == [(2, "networkWaiver", "no", "Schedule 2")]
    assert faults(managed | {"networkWaiver": "Curtailed 0.1%\nof hours"}) == []
    assert faults(asset(networkManagement="")) == [(2, "networkManagement", "", "Schedule 2")]


def test_deregistration_from_one_product_leaves_the_others_and_is_not_checked():
    unfit = asset(auctionProduct="NQR", recoveryMinutes=99, productStatus="Deregistered")
    assert register(asset(), unfit).units["U1"].capacity_mw == {"PQR": 50}


def test_a_stated_capacity_needs_no_parameters_but_those_given_are_checked():
    assert faults(stated()) == []
    assert faults(stated(recoveryMinutes=4)) == [(2, "recoveryMinutes", "4", QR)]


def test_other_limits_need_only_other_data():
    limits = ServiceLimits(
        source="2022", min_capacity_mw=50, min_ramp_mw_per_minute=10, capabilities=("frequency-response",)
    )
    other = ELIGIBILITY.model_copy(update={"services": {"Balancing Reserve": limits}})
    row = asset(auctionProduct="PBR", rampMWPerMinute=10, capabilities="frequency-response")
    assert faults(row, eligibility=other) == []
    short = row | {"capacity": "49.9", "rampMWPerMinute": "9.9", "capabilities": ""}
    assert {fault[1] for fault in faults(short, eligibility=other)} == {
        "capacity",
        "rampMWPerMinute",
        "capabilities",
    }
    assert faults(asset(), eligibility=other) == [(2, "auctionProduct", "PQR", "5.1")]
