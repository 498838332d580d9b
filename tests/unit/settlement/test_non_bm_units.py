"""10 MW at £19 for half an hour is £95.00. At £120/MWh, one MW for one minute is £2.00."""

import pytest

from tests.unit.settlement.cases import SECOND, but, flat, line_through


def block(start, end, mw=10):
    return [(start, 0), (start, mw), (end, mw), (end, 0)]


FULL = but(flat(0), 5, 20, 10)


@pytest.mark.parametrize(
    ("declarations", "paid"),
    [
        ([(10, -60)], "95.00"),
        ([(-10, None)], "95.00"),
        ([(10, -60 + SECOND)], "0.00 ADEC"),
        ([], "0.00 ADEC"),
        ([(9, None)], "0.00 ADEC"),
        ([(11, None)], "0.00 ADEC"),
        ([(10, -61), (9, -90)], "95.00"),
        ([(9, -61), (10, -90)], "0.00 ADEC"),
        ([(9, -61), (10, -59)], "0.00 ADEC"),
        ([(10, -61), (12, -30)], "95.00"),
        ([(10, -61), (0, 45)], "0.00 ADEC"),
        ([(10, -61), (0, 46)], "95.00"),
        ([(10, -61), (0, -30), (10, -20)], "0.00 ADEC"),
    ],
)
def test_the_declaration_is_on_time_equals_the_contract_and_is_not_withdrawn(case, declarations, paid):
    case.non_bm("PSR")
    case.files["availability.csv"].clear()
    for mw, received in declarations:
        case.declare("PSR", mw, received=received)
    assert case.settle().paid() == [paid]


def test_a_declaration_must_cover_the_whole_window(case):
    case.non_bm("PSR")
    case.files["availability.csv"].clear()
    case.declare("PSR", end=20)
    assert case.settle().paid() == ["0.00 ADEC"]
    case.declare("PSR", start=20, end=90)
    assert case.settle().paid() == ["95.00"]


@pytest.mark.parametrize(
    ("baselines", "paid"),
    [
        ([(0, 30, -60), (30, 60, -30)], "95.00"),
        ([(0, 60, -59)], "0.00 DATA"),
        ([(0, 30, None), (30, 60, -29)], "0.00 COVR DATA"),
        ([(0, 30, None)], "0.00 COVR DATA"),
        ([(0, 10, None), (11, 60, None)], "0.00 DATA"),
    ],
)
def test_the_baseline_covers_the_window_and_the_next_each_by_its_own_gate(case, baselines, paid):
    case.non_bm("PSR")
    case.files["baselines.csv"].clear()
    for start, end, received in baselines:
        case.baseline(0, start, end, received)
    assert case.settle().paid() == [paid]


def test_the_baseline_and_the_price_cannot_change_after_gate_closure(case):
    case.non_bm(level=FULL)
    case.baseline(-5, received=-59)
    case.declare(price=999, received=-59)
    case.instruct(block(5, 20))
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == (["95.00"], ["300.00"])


@pytest.mark.parametrize(("mw", "paid"), [(0, "0.00 COVR"), (3, "95.00")])
def test_the_next_window_must_not_be_declared_at_nothing(case, mw, paid):
    case.non_bm("PSR")
    case.declare("PSR", mw, start=30, end=60)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("minutes", "paid"), [(0, "95.00"), (1, "0.00 COVR"), ("", "0.00 COVR")])
def test_no_crossover_is_owed_with_no_minimum_activation_period_but_a_blank_is_not_none(case, minutes, paid):
    case.non_bm(activation=minutes)
    case.declare(mw=0, start=30, end=60)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("product", "parameters", "paid"),
    [
        ("PQR", {"ramp": 10, "activation": 5, "recovery": 3}, "95.00"),
        ("PQR", {"ramp": 10, "notice": 0.1}, "0.00 RESP"),
        ("PQR", {"activation": 6}, "0.00 MNZT"),
        ("PQR", {"recovery": 4}, "0.00 MZT"),
        ("PSR", {"notice": 14, "ramp": 10, "activation": 30, "recovery": 60}, "95.00"),
        ("PSR", {"notice": 14.5, "ramp": 20}, "0.00 RESP SRMP"),
        ("PSR", {"notice": 6, "ramp": 1}, "0.00 RESP"),
        ("PSR", {"notice": 11, "ramp": 20}, "0.00 SRMP"),  # NESO's example.
        ("PSR", {"notice": 10, "ramp": 20}, "95.00"),
        ("PBR", {}, "0.00 AVAL"),
    ],
)
def test_notified_parameters_are_held_to_the_services(case, product, parameters, paid):
    case.non_bm(product, **parameters)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("level", "availability", "utilisation"),
    [
        (FULL, "95.00", "300.00"),
        (but(FULL, 5, 20, 9.5), "95.00", "285.00"),
        (but(FULL, 5, 20, 12), "95.00", "300.00"),
        (but(FULL, 5, 20, 9.499), "0.00 CDEL CRSP", "284.97"),
        (but(FULL, 5, 20, 12.001), "0.00 CDEL CRSP", "300.00"),
        (but(FULL, 5, 6, 0), "95.00", "280.00"),
        (but(FULL, 5, 6 + SECOND, 0), "0.00 CRSP", "279.67"),
        (but(FULL, 20 - SECOND, 20, 4), "0.00 CDEL", "299.80"),
        (but(but(FULL, 10, 11, 12), 11, 12, 9.5), "95.00", "299.00"),
        (but(FULL, 10, 11, -10), "0.00 CDEL", "280.00"),
        (but(FULL, 2, 25, 10), "95.00", "300.00"),
    ],
)
def test_delivery_lies_within_95_and_120_percent_and_is_paid_up_to_the_instruction(
    case, level, availability, utilisation
):
    case.non_bm(level=level)
    case.instruct(block(5, 20))
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == ([availability], [utilisation])


def test_volume_can_fail_alone(case):
    case.non_bm(level=but(FULL, 5, 6, 0), fullDeliveryMinutes=0.1)
    case.instruct(block(5, 20))
    assert case.settle().paragraphs == {"10.8(b)"}  # 14 minutes of 14.9 is 94%.
    case.files.clear()
    case.non_bm(level=but(flat(0), 5, 10, 10))
    case.instruct([(5, 0), (6, 10), (9, 10), (10, 0)])
    assert case.settle().paragraphs == {"10.8(c)"}  # 50 MW minutes for 40 is 125%.


@pytest.mark.parametrize(("price", "amount"), [(60, "-150.00"), (-60, "150.00")])
def test_negative_reserve_is_measured_from_the_baseline_and_paid_with_its_sign(case, price, amount):
    case.non_bm("NQR", level=lambda minute: 40 + minute - FULL(minute))
    case.baseline(40, to_mw=100)
    case.declare("NQR", -10, price)
    case.instruct(block(5, 20, -10), "NQR")
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == (["95.00"], [amount])
    assert [list(row.values())[2:] for row in outcome.table("absvd.csv")] == [
        ["2026-11-10", "25", "2026-11-10T12:00:00", "-2.500000"]
    ]


@pytest.mark.parametrize(("product", "mw", "amount"), [("PSR", 1, "0.01"), ("NSR", -1, "-0.01")])
def test_half_a_penny_goes_away_from_zero(case, product, mw, amount):
    case.non_bm(product, 1, level=flat(mw))
    case.files["results_by_unit.csv"][0]["clearingPrice"] = "0.05"
    case.declare(product, 1, "0.01")
    case.instruct(block(0, 30, mw), product)
    outcome = case.settle()
    assert (outcome.lines("availability")[0]["price"], outcome.paid("utilisation")) == ("0.05", [amount])
    line = outcome.lines("availability")[0]
    assert "0.03" in (line["amount"], line["forfeited"])


@pytest.mark.parametrize(("start", "paid"), [(23 - SECOND, "95.00"), (23, "0.00 CDEL")])
@pytest.mark.parametrize("status", ["REJECTED", "ACCEPTED"])
def test_an_instruction_need_not_be_followed_in_the_recovery_period(case, start, paid, status):
    case.non_bm(level=FULL, recovery=3)
    case.instruct(block(5, 20))
    case.instruct(block(start, 28), status=status)
    assert case.settle().paid()[0].removesuffix(" CRSP") == paid


@pytest.mark.parametrize("status", ["REJECTED", "TIMED OUT"])
def test_a_rejected_instruction_forfeits_its_window_and_earns_nothing(case, status):
    case.non_bm("PSR", starts=(0, 30), level=FULL)
    case.instruct([(5, 0)], "PSR", status)
    outcome = case.settle()
    assert (outcome.paid(), outcome.paragraphs) == (["0.00 CDEL", "95.00"], {"10.8(f)"})
    assert outcome.paid("utilisation") == []


def test_an_instruction_that_would_run_into_another_service_may_be_rejected(case):
    case.non_bm("PSR", activation=10)
    case.contract("PQR", starts=(30,))
    case.instruct([(25, 0)], "PSR", "REJECTED")
    assert case.settle().paid()[0] == "95.00"


@pytest.mark.parametrize(
    ("next_window", "amounts"),
    [(None, ["40.00", "60.00"]), ((10, 240), ["40.00", "120.00"]), ((0, 240), ["40.00", "60.00"])],
)
def test_a_crossover_takes_the_next_windows_price_or_else_carries_its_own(case, next_window, amounts):
    case.non_bm(level=but(flat(0), 28, 33, 10), activation=5)
    case.instruct(block(28, 33))
    if next_window:
        case.declare("PQR", *next_window, start=30, end=60)
    assert case.settle().paid("utilisation") == amounts


@pytest.mark.parametrize(
    ("stops", "paid"), [(32, ["0.00 CDEL COVR", "0.00 CDEL"]), (33, ["95.00", "0.00 CDEL"])]
)
def test_a_failure_within_the_minimum_activation_period_reaches_back_over_the_crossover(case, stops, paid):
    case.non_bm(starts=(0, 30), level=but(flat(0), 28, stops, 10), activation=5)
    case.instruct(block(28, 40))
    assert case.settle().paid() == paid


def test_a_unit_may_take_its_response_time_to_reach_a_new_level(case):
    case.non_bm(level=but(but(flat(0), 5, 11, 10), 11, 20, 6))
    case.instruct([(5, 0), (5, 10), (10, 10), (10, 6), (20, 6), (20, 0)])
    assert case.settle().paid() == ["95.00"]


@pytest.mark.parametrize(("received", "paid"), [(-60, "300.00"), (-59, "0.00 ADEC")])
def test_optional_service_earns_utilisation_alone(case, received, paid):
    case.unit()
    case.contract("DCL", unit="OTHER", starts=(-60,), minutes=240, price=0)
    case.declare(received=received)
    case.baseline()
    case.meter(FULL, end=30)
    case.instruct(block(5, 20))
    outcome = case.settle()
    assert (outcome.paid(), outcome.paid("utilisation")) == (["0.00"], [paid])


@pytest.mark.parametrize(
    ("level", "paid"),
    [
        (but(flat(0), 15, 40, 10), "95.00"),
        (but(flat(0), 15.25, 25, 10), "0.00 CDEL CRSP"),
        (but(flat(0), 15, 40.25, 10), "0.00 CEAS"),
        (but(but(flat(0), 15, 25, 10), 25, 60, 0.5), "95.00"),
    ],
)
def test_slow_reserve_has_15_minutes_to_respond_and_to_cease(case, level, paid):
    case.non_bm("PSR", level=level)
    case.instruct([(0, 0), (1, 10), (25, 10), (26, 0)], "PSR")
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("arrives", "paid"), [(15, "95.00"), (15.25, "0.00 CDEL CRSP")])
def test_slow_reserves_notice_is_part_of_its_15_minutes(case, arrives, paid):
    case.non_bm("PSR", level=but(flat(0), arrives, 25, 10), notice=10)
    case.instruct(block(10, 25), "PSR", issued=0)
    assert case.settle().paid() == [paid]


def test_an_instruction_shorter_than_the_response_time_must_still_be_met(case):
    case.non_bm("PSR")
    case.instruct(block(5, 12), "PSR")
    assert case.settle().paid() == ["0.00 CDEL CRSP"]


@pytest.mark.parametrize(
    ("notice", "up", "down", "paid"),
    [(11, 1, 1, "95.00"), (11, 0.75, 1, "0.00 DRMP"), (11, 1, 0.75, "0.00 DRMP"), (10, 0.25, 0.25, "95.00")],
)
def test_a_unit_with_long_notice_moves_at_most_half_its_contract_in_30_seconds(case, notice, up, down, paid):
    case.non_bm(
        "PSR", level=line_through((11, 0), (11 + up, 10), (25, 10), (25 + down, 0)), notice=notice, ramp=10
    )
    case.instruct([(11, 0), (12, 10), (25, 10), (26, 0)], "PSR", issued=0)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("products", "paid"),
    [
        (("PBR", "PSR"), ["0.00 SPLT", "0.00 SPLT"]),
        (("NQR", "NSR"), ["0.00 SPLT", "0.00 SPLT"]),
        (("NSR", "PSR"), ["95.00", "95.00"]),
        (("PBR", "PQR"), ["0.00 SPLT", "95.00"]),
    ],
)
def test_splitting(case, products, paid):
    case.bm(products[0].replace("SR", "QR"))
    case.files["results_by_unit.csv"].clear()
    for product in products:
        case.contract(product)
    assert case.settle().paid() == paid


def test_a_statement_gives_the_hours_of_availability_and_of_utilisation(case):
    case.non_bm("PSR", starts=(0, 30), level=but(flat(0), 15, 39, 10))
    case.instruct(block(15, 39), "PSR")
    outcome = case.settle()
    (row,) = outcome.table("summary.csv")
    assert (row["hoursAvailable"], row["hoursInstructed"], row["deliveredMWh"]) == (
        "1.0",
        "0.400",
        "4.000000",
    )
    (page,) = (
        data for name, data in outcome.files.items() if name.startswith("statement") and "html" in name
    )
    assert b"Hours instructed</dt><dd>0.400<" in page


def test_optional_energy_needs_a_baseline_for_its_whole_period(case):
    case.non_bm("PSR", level=FULL)
    case.files["results_by_unit.csv"][0].update(case.span(240, 270))
    case.files["baselines.csv"][0]["Time To"] = case.at(25)
    case.instruct(block(5, 20), "PSR")
    assert case.settle().paid("utilisation") == ["0.00 DATA"]
