"""The register's facts about a unit, and units that are one BM unit. A window is worth £95.00."""

import pytest


def registered_in_bm(case):
    case.bm()
    for row in (row for rows in case.files.values() for row in rows if "bmUnit" in row):
        row["bmUnit"] = "T_U-1"
    case.register(bmUnit="T_U-1")


def test_the_register_alone_is_enough_for_a_bm_unit(case):
    registered_in_bm(case)
    del case.files["units.csv"]
    outcome = case.settle()
    assert (outcome.paid(), outcome.warnings) == (["95.00"], [])


def test_units_adds_what_the_register_lacks(case):
    case.bm()
    case.register()
    outcome = case.settle()
    assert (outcome.paid(), outcome.warnings) == (["95.00"], [])


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ({"bmUnit": "T_X"}, "the bmUnit T_X, but the register has T_U-1"),
        ({"bmUnit": ""}, "the bmUnit blank, but the register has T_U-1"),
        ({"registeredAuctionParticipant": "Birch"}, "Participant Birch, but the register has Alder"),
    ],
)
def test_the_register_prevails_and_the_contradiction_is_named(case, row, named):
    registered_in_bm(case)
    case.files["units.csv"][0] |= row
    outcome = case.settle()
    assert outcome.paid() == ["95.00"] and named in " ".join(map(str, outcome.warnings))


def test_registered_parameters_prevail_over_those_in_units(case):
    case.non_bm(ramp="")
    case.contract("NQR")
    case.declare("NQR")
    case.register(product="PQR", rampMWPerMinute=100)
    case.register(product="NQR", rampMWPerMinute=100)
    case.files["units.csv"][0]["rampMWPerMinute"] = 1  # Ten minutes, where one is allowed.
    outcome = case.settle()
    assert outcome.paid() == ["95.00", "95.00"] and "has 100, which is used" in str(outcome.warnings[0])


@pytest.mark.parametrize(
    ("mel", "product", "start", "paid"),
    [
        (20, "PQR", 0, ["95.00", "95.00"]),
        (19, "PQR", 0, ["0.00 AVAL", "0.00 AVAL"]),
        (19, "PBR", 0, ["0.00 AVAL", "0.00 AVAL"]),
        (10, "NQR", 0, ["95.00", "95.00"]),
        (10, "PQR", 30, ["95.00", "95.00"]),
    ],
)
def test_units_that_share_a_bm_unit_share_its_room(case, mel, product, start, paid):
    case.bm(mel=mel, starts=(0, 30))
    case.files["results_by_unit.csv"].pop()
    case.unit("V", bm="T_U", intermittent="")
    case.contract(product, unit="V", starts=(start,))
    case.meter(unit="V", end=90)
    assert [each.replace(" COVR", "") for each in case.settle().paid()] == paid
