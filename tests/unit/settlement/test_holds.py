"""What the operator has not supplied is held. 10 MW at £19 for half an hour is £95.00."""

import json
from datetime import date

import pytest

from reserve_auction.settlement.rules.timetable import Month
from tests.unit.settlement.cases import but, flat, line_through

CALL = [(5, 0), (6, 10), (20, 10), (21, 0)]
AN_OFFER_NEEDS = ("PN", "MELS", "BOD", "SEL", "MZT", "MNZT", "NDZ", "NTO", "RURE")


def without(case, name):
    return case.files.pop(name)


@pytest.mark.parametrize("dataset", AN_OFFER_NEEDS)
def test_a_missing_dataset_holds_the_line_and_is_named(case, dataset):
    case.bm()
    without(case, f"bm/{dataset}.json")
    outcome = case.settle()
    assert (outcome.paid(), outcome.held) == (["0.00"], [("95.00", f"Elexon's {dataset}")])
    assert outcome.lines("availability")[0]["forfeited"] == "0.00"
    assert outcome.table("failures.csv") == []


@pytest.mark.parametrize("dataset", ["MILS", "SIL", "NTB", "RDRI", "RURI"])
def test_data_that_no_check_needs_holds_nothing(case, dataset):
    case.bm()
    without(case, f"bm/{dataset}.json")
    assert case.settle().paid() == ["95.00"]


def test_a_download_that_stops_short_holds_only_the_windows_that_it_does_not_reach(case):
    case.bm(starts=(0, 30, 60), MNZT=5)
    case.files["bm/PN.json"][0]["timeTo"] = f"{case.at(60)}Z"
    outcome = case.settle()
    # The second window's crossover runs into the third.
    assert (outcome.paid(), outcome.held) == (["95.00", "0.00", "0.00"], [("95.00", "Elexon's PN")] * 2)


def test_pairs_in_the_wrong_direction_are_the_providers_failure(case):
    case.bm(pairs={-1: -500})
    assert case.settle().paid() == ["0.00 VOL"]


def test_missing_power_available_is_held(case):
    case.bm(intermittent="true")
    assert case.settle().held == [("95.00", "Power Available")]


def test_a_line_that_fails_whatever_the_data_may_show_is_forfeited(case):
    case.bm(starts=(0, 60), level=but(flat(0), 5, 6, None))
    without(case, "bm/MELS.json")
    case.add("unavailability.csv", auctionUnit="U", **case.span(60, 90), reason="Tripped")
    outcome = case.settle()
    assert (outcome.paid(), outcome.held) == (["0.00 DATA", "0.00 AVAL"], [])


@pytest.mark.parametrize(("arrange", "named"), [("bm", "BOALF"), ("non_bm", "the instructions")])
def test_a_call_that_only_the_meter_shows_holds_its_window(case, arrange, named):
    getattr(case, arrange)(starts=(0, 30), level=line_through(*CALL))
    outcome = case.settle()
    assert outcome.paid() == ["0.00", "95.00"] and named in outcome.held[0][1]
    case.add("unavailability.csv", auctionUnit="U", **case.span(0, 30), reason="No call", unavailable="false")
    assert case.settle().paid() == ["95.00", "95.00"]


def test_the_energy_of_a_missing_call_is_held_even_in_a_window_that_fails(case):
    case.non_bm(level=but(flat(0), 5, 20, 4))
    case.files["availability.csv"][0]["Availability Power"] = 9
    outcome = case.settle()
    # 4 MW for a quarter of an hour, at £120/MWh.
    assert (outcome.paid(), [pounds for pounds, _ in outcome.held]) == (["0.00 ADEC"], ["120.00"])


def test_a_call_after_the_last_that_was_supplied_is_held(case):
    case.non_bm(starts=(0, 30), level=line_through(*CALL, *((minute + 30, mw) for minute, mw in CALL)))
    case.instruct(CALL)
    outcome = case.settle()
    assert outcome.paid() == ["95.00", "0.00"] and len(outcome.held) == 2


def test_instructions_that_go_missing_take_back_nothing_and_the_hold_is_named(case):
    case.non_bm(level=but(flat(0), 5, 20, 4))
    case.instruct([(5, 0), (5, 4), (20, 4), (20, 0)])
    assert case.issue().paid("utilisation") == ["120.00"]
    (case.folder / "instructions.csv").unlink()
    without(case, "instructions.csv")
    outcome = case.settle("2026-12", reopened=[Month(2026, 11)])
    assert (outcome.table("lines.csv"), [each.pence for each in outcome.settled.holds]) == (
        [],
        [9500 + 12000],
    )


def test_a_meter_that_always_wanders_shows_no_call(case):
    case.non_bm(level=lambda minute: 1.5 if minute // 2 % 2 else -1.5)
    assert case.settle().paid() == ["95.00"]


def test_movement_that_a_response_contract_explains_holds_nothing(case):
    case.non_bm(level=line_through(*CALL))
    case.contract("DRL", price=1, starts=(-60,), minutes=240)
    assert case.settle().paid() == ["40.00", "95.00"]


@pytest.mark.parametrize(
    ("product", "mw", "untold", "told"),
    [("DRH", 9, "0.00", "95.00"), ("DRH", 7, "0.00 CDEL", "0.00 CDEL"), ("DRL", 9, "0.00 CDEL", "95.00")],
)
def test_a_shortfall_that_the_units_response_could_explain_waits_for_its_record(
    case, product, mw, untold, told
):
    case.bm(level=but(line_through(*CALL), 8, 9, mw))
    case.accept(CALL)
    case.contract(product, mw=2, starts=(-60,), minutes=240)
    assert case.settle().paid()[1] == untold
    times = {"Time_From": case.at(8), "Time_To": case.at(9)}
    case.add("other_services.csv", Unit_ID="U", **times, Other_Service="DRH", Service_MW=-1)
    assert case.settle().paid()[1] == told


def test_a_unit_with_no_row_is_held_and_the_others_are_paid(case):
    case.non_bm()
    case.contract(unit="V", mw=4)
    outcome = case.settle()
    assert (outcome.paid(), outcome.held) == (["95.00", "0.00"], [("38.00", "the unit's row in units")])


def test_a_unit_that_may_be_in_the_bm_is_not_failed_for_lack_of_a_declaration(case):
    case.bm()
    case.register()
    without(case, "units.csv")
    assert "may be a BM unit" in case.settle().held[0][1]


def test_a_hold_comes_first_in_the_output_and_on_the_statement(run, case, tmp_path):
    case.bm()
    without(case, "bm/NDZ.json")
    ran = run("settle", case.write(), "--month", "2026-11", "--out", tmp_path / "out")
    said = "U of Alder: £95.00 on 2026-11-10 is held until the operator supplies Elexon's NDZ."
    assert (ran.status, ran.out.splitlines()[0]) == (0, f"HELD: {said}")
    page = case.settle().page().replace("&#39;", "'")
    assert page.index(said) < page.index("<dl>")
    ran = run("settle", case.folder, "--month", "2026-11", "--out", tmp_path / "again", "--json")
    assert [(each["auctionUnit"], each["amount"]) for each in json.loads(ran.out)["held"]] == [("U", 95)]


def test_a_month_that_is_wholly_held_is_invoiced_only_when_the_data_comes(case):
    case.bm()
    rows = without(case, "bm/NDZ.json")
    assert case.issue().table("payments.csv") == []
    case.files["bm/NDZ.json"] = rows
    outcome = case.issue(on=date(2027, 1, 6))
    assert outcome.table("summary.csv")[0]["revision"] == "2"
    assert [(row["number"], row["net"]) for row in outcome.table("payments.csv")] == [
        ("SB-EAC-00000001", "95.00")
    ]


@pytest.mark.parametrize(("notice", "adjustment", "interest"), [(0, "95.00", ["0.75"]), (9, "0.00 RESP", [])])
def test_a_hold_in_an_invoiced_month_ends_in_an_adjustment_once(case, notice, adjustment, interest):
    case.bm(NDZ=None)
    case.contract("DCL", starts=(180,), minutes=240)
    case.add("base_rates.csv", effectiveFrom="2026-01-01", baseRatePercent=10)
    case.issue()
    case.setting("NDZ", notice)
    outcome = case.issue("2026-12", reopened=[Month(2026, 11)])
    # 10% on £95 for the 29 days from 5 January to 3 February is 75.48p.
    assert (outcome.paid("adjustment"), outcome.paid("interest")) == ([adjustment], interest)
    assert case.settle("2027-01", reopened=[Month(2026, 11)]).paid("adjustment") == []


def test_a_hold_never_takes_back_what_has_been_stated(case):
    case.bm()
    case.issue(on=date(2026, 12, 10))
    (case.folder / "bm/NDZ.json").unlink()
    without(case, "bm/NDZ.json")
    outcome = case.settle()
    assert (outcome.paid(), outcome.table("summary.csv")[0]["revision"]) == (["95.00"], "1")


@pytest.mark.parametrize(
    ("rows", "lacking"),
    [
        ([], ["the operator's name and VAT number", "the VAT number of Alder"]),
        ([("Grid", "true", "", "true"), ("Alder", "true", "GB1", "")], ["the VAT number of Grid"]),
        ([("Grid", "true", "GB2", "true"), ("Alder", "true", "", "")], ["the VAT number of Alder"]),
        ([("Grid", "true", "GB2", "true"), ("Alder", "false", "", "")], []),
    ],
)
def test_what_an_invoice_lacks_is_reported_before_it_is_numbered(run, case, tmp_path, rows, lacking):
    case.non_bm()
    for name, registered, number, operator in rows:
        case.add("vat.csv", name=name, vatRegistered=registered, vatNumber=number, isOperator=operator)
    ran = run("settle", case.write(), "--month", "2026-11", "--on", "2026-12-10", "--out", tmp_path / "out")
    said = [line.split(":")[0] for line in ran.out.splitlines() if line.startswith("Invoices lack")]
    assert said == [f"Invoices lack {text}" for text in lacking]
    assert not list((tmp_path / "out").glob("invoice-*"))
