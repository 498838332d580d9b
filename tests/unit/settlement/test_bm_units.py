"""10 MW at £19 for half an hour is £95.00."""

import pytest

from tests.unit.settlement.cases import SECOND, but, flat, line_through

pytestmark = pytest.mark.slow

PAID = ["95.00"]


@pytest.mark.parametrize(
    ("paragraph", "product", "just_enough", "short"),
    [
        ("5.4.1", "PQR", {"pn": 40, "mel": 50, "SEL": 30}, {"mel": 49}),
        ("5.4.1", "PQR", {"pn": 0, "SEL": 10}, {"SEL": 11}),
        ("5.5.1", "PQR", {"pn": -30, "SIL": -20}, {"SIL": -21}),
        ("5.5.1", "PQR", {"pn": -10, "mel": 0}, {"SIL": -1}),
        ("5.6.1", "PQR", {"pn": -4, "mel": 6}, {"mel": 5}),
        ("5.6.1", "PQR", {"pn": -4, "SEL": 6, "SIL": -2}, {"SEL": 7}),
        ("5.7.1", "NQR", {"pn": 40, "SEL": 30}, {"SEL": 31}),
        ("5.7.1", "NQR", {"pn": 10, "mil": 0}, {"SEL": 1}),
        ("5.8.1", "NQR", {"pn": 4, "mil": -6}, {"mil": -5}),
        ("5.8.1", "NQR", {"pn": 4, "SIL": -6, "SEL": 2}, {"SIL": -7}),
        ("5.8.1", "NQR", {"pn": 0, "mil": -10}, {"mil": -9}),
        ("5.9.1", "NQR", {"pn": -5, "mil": -15}, {"mil": -14}),
        ("5.4.1", "PSR", {"pn": 0, "SEL": 10}, {"SEL": 11}),
        ("5.7.1", "NSR", {"pn": 40, "SEL": 30}, {"SEL": 31}),
        ("5.4.1", "PBR", {"pn": 40, "mel": 50}, {"mel": 49}),
    ],
)
def test_each_case_of_room_passes_at_its_limit_and_fails_a_megawatt_short(
    case, paragraph, product, just_enough, short
):
    case.bm(product, **just_enough)
    assert case.settle().paid() == PAID
    case.files.clear()
    case.bm(product, **just_enough | short)
    outcome = case.settle()
    assert (outcome.paid(), outcome.paragraphs) == (["0.00 AVAL"], {paragraph})


def test_a_failure_has_its_code_paragraph_time_measure_and_limit(case):
    case.bm(pn=40)
    case.profile("MELS", 47, 29, 30, notificationSequence=6)
    outcome = case.settle()
    (row,) = outcome.table("failures.csv")
    assert list(row.values())[-6:] == [
        "AVAL",
        "5.4.1",
        "2026-11-10T12:29:00",
        "MEL - FPN",
        "7 MW",
        "at least 10 MW",
    ]
    assert outcome.lines("availability")[0]["forfeited"] == "95.00"


def test_the_higher_sequence_wins_whatever_the_order_of_rows(case):
    case.bm()
    case.profile("MELS", 0, notificationSequence=4)
    assert case.settle().paid() == PAID


def test_of_equal_sequences_the_later_notification_wins(case):
    case.bm("PSR")
    case.profile("MELS", 10, notificationSequence=6, notificationTime=case.at(-10))
    case.profile("MELS", 0, notificationSequence=6, notificationTime=case.at(-20))
    assert case.settle().paid() == PAID


def test_a_notification_that_ramps_is_checked_all_the_way(case):
    case.bm(mel=50)
    case.profile("PN", 0, 0, 30, to_mw=60)
    assert case.settle().table("failures.csv")[0]["time"] == "2026-11-10T12:20:01"


def test_a_dynamic_parameter_counts_from_its_time(case):
    case.bm("PSR", starts=(0, 30))
    case.setting("SEL", 11, minute=45)
    case.setting("SEL", 0, minute=46)
    assert case.settle().paid() == ["95.00", "0.00 AVAL"]


@pytest.mark.parametrize(("available", "paid"), [(30, "95.00"), (29.9, "0.00 AVAL COVR"), (None, "0.00")])
def test_power_available_stands_in_for_an_intermittent_units_mel(case, available, paid):
    case.bm("PSR", pn=20, intermittent="true", MNZT=1)
    if available:
        case.add(
            "power_available.csv",
            Unit_ID="U",
            Time_From=case.at(0),
            Time_To=case.at(60),
            Power_Available=available,
        )
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("product", "pairs", "paid"),
    [
        ("PSR", {1: 6, 5: 4}, "95.00"),
        ("PSR", {1: 6, 2: 3, 6: 9, -1: -50}, "0.00 COVR VOL"),
        ("NSR", {-1: -6, -2: -4}, "95.00"),
        ("NSR", {-1: -9, 1: 50}, "0.00 COVR VOL"),
        ("PSR", {-1: -500}, "0.00 COVR VOL"),
    ],
)
def test_the_first_five_pairs_must_span_the_contract(case, product, pairs, paid):
    case.bm(product, pairs=pairs, MNZT=1)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("second_pair", "paid"), [(3, "0.00 COVR"), (5, "237.50")])
def test_nesos_crossover_example(case, second_pair, paid):
    case.bm("PSR", mw=25, pairs={1: 20, 2: 5}, MNZT=30)
    case.profile("BOD", second_pair, 30, 60, pairId=2)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(("drops_at", "paid"), [(35, "95.00"), (34, "0.00 COVR")])
def test_room_must_last_for_the_minimum_activation_period(case, drops_at, paid):
    case.bm(MNZT=5)
    case.profile("MELS", 9, drops_at, 60, notificationSequence=6)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("product", "minutes", "paid"),
    [("PQR", 0, "95.00"), ("PSR", 0, "95.00"), ("PBR", 240, "95.00"), ("PQR", 1, "0.00 COVR")],
)
def test_no_crossover_is_owed_with_no_minimum_activation_period(case, product, minutes, paid):
    case.bm(product, MNZT=minutes)
    case.profile("MELS", 0, 30, 60, notificationSequence=6)
    assert case.settle().paid() == [paid]


def test_no_crossover_is_owed_into_another_service(case):
    case.bm("PSR", MNZT=5)
    case.contract("NBR", starts=(30,))
    case.profile("MELS", 0, 30, 60, notificationSequence=6)
    assert case.settle().paid()[0] == "95.00"


@pytest.mark.parametrize(
    ("product", "settings", "paid"),
    [
        ("PQR", {"RURE": 10, "MZT": 3, "MNZT": 5}, "95.00"),
        ("PQR", {"RURE": 9.9}, "0.00 RESP"),
        ("PQR", {"NTO": 1}, "0.00 RESP"),
        ("PQR", {"NDZ": 1, "pn": 20}, "0.00 RESP"),
        ("PQR", {"MZT": 4}, "0.00 MZT"),
        ("PQR", {"MNZT": 6}, "0.00 MNZT"),
        ("PQR", {"pn": -5, "RURI": 10, "RURE": 10}, "95.00"),
        ("PQR", {"pn": -5, "RURI": 9, "RURE": 10}, "0.00 RESP"),
        ("NQR", {"NTB": 1}, "0.00 RESP"),
        ("NQR", {"RDRI": 9}, "0.00 RESP"),
        ("NQR", {"pn": 20, "RDRE": 9}, "0.00 RESP"),
        ("PSR", {"NDZ": 14, "RURE": 10, "RDRE": 10, "MZT": 60, "MNZT": 30}, "95.00"),
        ("PSR", {"NDZ": 14, "RURE": 9, "RDRE": 10}, "0.00 RESP"),
        ("PSR", {"NDZ": 90, "pn": 20}, "95.00"),
        ("PSR", {"MZT": 61}, "0.00 MZT"),
        ("PSR", {"MNZT": 31}, "0.00 MNZT"),
        ("PSR", {"NTB": 5, "RDRE": 1}, "95.00"),
        ("PSR", {"NTB": 6, "RDRE": 1}, "0.00 CEAS"),
        ("PSR", {"NDZ": 10, "RURE": 20}, "95.00"),
        ("PSR", {"NDZ": 11, "RURE": 20, "RDRE": 10}, "0.00 SRMP"),  # NESO's example.
        ("PBR", {"NTO": 2, "RURE": 10, "MZT": 300, "MNZT": 300}, "95.00"),
        ("PBR", {"NTO": 3}, "0.00 RESP"),
        ("PBR", {"RURE": 1, "RDRE": 1}, "95.00"),
        ("PBR", {"RURE": 0.9}, "0.00 RESP"),
        ("PBR", {"NTO": 2, "RURE": 1.2}, "0.00 RESP"),
    ],
)
def test_dynamic_parameters_are_held_to_the_services(case, product, settings, paid):
    case.bm(product, **settings)
    assert case.settle().paid() == [paid]


@pytest.mark.parametrize(
    ("product", "dataset", "rates", "minutes"),
    [
        ("PQR", "RURE", {"elbow2": 22, "rate2": 4, "elbow3": 26, "rate3": 8}, "3.5 min"),  # 2/1 + 4/4 + 4/8
        ("NQR", "RDRE", {"elbow2": 18, "rate2": 4, "elbow3": 14, "rate3": 8}, "3.5 min"),
        ("NQR", "RDRE", {"elbow2": 18, "rate2": 4}, "4 min"),  # 2/1 + 8/4
        ("PQR", "RURI", {"elbow2": -18, "rate2": 4}, "4 min"),
        ("NQR", "RDRI", {"elbow2": -22, "rate2": 4}, "4 min"),
    ],
)
def test_a_ramp_takes_each_rate_between_its_elbows(case, product, dataset, rates, minutes):
    case.bm(product, pn=20 if dataset.endswith("E") else -20)
    case.setting(dataset, 1, minute=-5, **rates)
    assert [row["measured"] for row in case.settle().table("failures.csv")] == [minutes]


def test_nesos_positive_example_and_elexon_pays_for_the_energy(case):
    points = [(12, 0), (13, 10), (34, 10), (35, 0)]
    case.bm("PSR", starts=(0, 30), level=line_through(*points), RURE=10, RDRE=10)
    case.accept(points)
    outcome = case.settle()
    assert outcome.paid() == ["95.00", "95.00"]
    assert outcome.energy("instructedMWh") == ["2.917", "0.750"]
    assert outcome.table("summary.csv")[0]["hoursInstructed"] == "0.383"  # 23 minutes
    assert outcome.lines("utilisation") == outcome.table("absvd.csv") == []


def test_nesos_negative_example(case):
    points = [(25, 125), (30, 100), (65, 100), (70, 125)]
    case.bm("NSR", mw=25, pn=125, starts=(0, 30, 60), level=line_through(*points), RURE=5, RDRE=5)
    case.accept(points)
    outcome = case.settle()
    assert outcome.paid() == ["237.50"] * 3
    assert outcome.energy("instructedMWh") == ["1.042", "12.500", "3.125"]


ACCEPTANCE = [(5, 20), (6, 30), (15, 30), (16, 20)]
FOLLOWED = line_through(*ACCEPTANCE)


@pytest.mark.parametrize(
    ("level", "paragraphs"),
    [
        (lambda minute: 20 + 0.95 * (FOLLOWED(minute) - 20), set()),
        (lambda minute: 20 + 1.2 * (FOLLOWED(minute) - 20), set()),
        (but(FOLLOWED, 6, 6 + SECOND, 29.49), {"9.4(a)"}),
        (but(but(but(FOLLOWED, 5, 6, 20), 6, 15, 29.5), 15, 16, 20), {"9.4(b)"}),
        (but(FOLLOWED, 5, 16, 32), {"9.4(c)"}),
        (but(FOLLOWED, 10, 10 + SECOND, 29.49), {"9.4(d)"}),
        (but(FOLLOWED, 10, 10 + SECOND, 32.01), {"9.4(e)"}),
    ],
)
def test_delivery_against_an_acceptance(case, level, paragraphs):
    case.bm(pn=20, level=level)
    case.accept(ACCEPTANCE)
    outcome = case.settle()
    assert outcome.paragraphs == paragraphs
    assert outcome.lines("availability")[0]["amount"] == ("0.00" if paragraphs else "95.00")


def test_a_later_acceptance_overlies_an_earlier(case):
    case.bm(level=line_through((5, 0), (6, 10), (10, 10), (11, 4), (20, 4), (21, 0)))
    case.accept([(10, 10), (11, 4), (20, 4), (21, 0)], number=2)
    case.accept([(5, 0), (6, 10), (15, 10), (16, 0)], number=1)
    outcome = case.settle()
    assert outcome.paid() == PAID
    assert outcome.energy("instructedMWh") == ["1.500"]  # 5 + 40 + 7 + 36 + 2 MW minutes


def test_an_acceptance_in_the_other_direction_is_not_this_contracts(case):
    case.bm("PSR", pn=20)
    case.accept([(5, 20), (6, 0), (25, 0), (26, 20)])
    assert case.settle().paid() == PAID


def test_an_acceptance_that_is_rounded_across_a_sloping_notification_asks_for_nothing(case):
    case.bm(level=lambda minute: 20 + minute / 10)
    case.profile("PN", 20, to_mw=26)
    case.accept([(5, 21), (6, 0), (14, 0), (15, 22)])
    assert case.settle().paid() == PAID


def test_a_bm_unit_needs_metering_and_a_notification(case):
    case.bm("PSR", level=but(flat(0), 10, 11, None))
    assert case.settle().paid() == ["0.00 DATA"]
    case.files.clear()
    case.bm("PSR")
    case.files["bm/PN.json"].clear()
    case.profile("PN", 0, start=1)
    assert case.settle().held == [("95.00", "Elexon's PN")]
