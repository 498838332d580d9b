import csv
from datetime import date
from pathlib import Path

import pytest

from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.settlement.evidence.chunking import RegisteredProvider
from reserve_auction.settlement.evidence.contracts import contracts_to_settle
from reserve_auction.settlement.evidence.uploads import check_evidence
from reserve_auction.simulation.delivery import simulate_delivery
from tests.unit.settlement.cases import NOON, RULEBOOK, TERMS, but, flat, line_through

SAMPLE = Path(__file__).parents[3] / "samples" / "evidence"


def test_the_sample_settles_as_the_manual_says(run, tmp_path):
    assert run("settle", SAMPLE, "--month", "2026-11", "--out", tmp_path).status == 0
    with (tmp_path / "summary.csv").open() as file:
        nets = {row["registeredAuctionParticipant"]: row["netAmount"] for row in csv.DictReader(file)}
    assert nets == {"Alder Storage": "1280.00", "Birch Power": "673.00"}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("availability.csv", {"Availability Power": "ten"}, 'row 2, column Availability Power: found "ten"'),
        ("baselines.csv", {"Time To": "2026-11-10T11:00"}, "row 2, column Time To"),
        ("results_by_unit.csv", {"auctionProduct": "PXR"}, 'row 2, column auctionProduct: found "PXR"'),
        ("results_by_unit.csv", {"deliveryStart": "2026-11-10T12:10"}, "row 2, column deliveryStart"),
        ("units.csv", {"registeredAuctionParticipant": "Birch"}, 'found "Birch", expected Alder'),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, case, tmp_path, name, change, message):
    case.non_bm("PSR")
    case.files[name][0].update(change)
    ran = run("settle", case.write(), "--month", "2026-11", "--out", tmp_path / "out")
    assert (ran.status, message in ran.err, (tmp_path / "out").exists()) == (2, True, False)


def test_a_contract_that_is_listed_twice_is_not_paid_twice(run, case, tmp_path):
    case.non_bm("PSR")
    case.contract("PSR")
    assert (
        "row 2 has this one"
        in run("settle", case.write(), "--month", "2026-11", "--out", tmp_path / "out").err
    )


def test_the_portals_rows_for_one_contract_add_up(case):
    case.non_bm("PSR")
    row = case.files["results_by_unit.csv"].pop()
    case.files["results_by_unit.csv"] += [row | {"executedQuantity": mw, "unitResultID": mw} for mw in (3, 7)]
    assert case.settle().paid() == ["95.00"]


def test_a_bad_month_is_refused(run, tmp_path):
    ran = run("settle", SAMPLE, "--month", "11/2026", "--out", tmp_path)
    assert (ran.status, "such as 2026-11" in ran.err) == (2, True)


def test_a_provider_can_check_its_own_statement_against_the_whole_portal_file(case):
    case.non_bm("PSR")
    case.contract(unit="V", owner="Birch")
    assert case.settle(participant="Alder").paid() == ["95.00"]


def test_names_stay_text(case):
    name = '=HYPERLINK("x")<script>/../'
    case.contract("DCL", starts=(-60,), minutes=240, unit=name, owner=name)
    outcome = case.settle()
    assert outcome.table("lines.csv")[0]["auctionUnit"] == f"'{name}"
    assert all(b"<script>" not in data for file, data in outcome.files.items() if file.endswith("html"))
    assert not any(set(file) & set('/<"=') for file in outcome.files)


def test_a_failed_window_is_charted_with_its_briefest_dip(case):
    case.non_bm(level=but(but(flat(0), 5, 20, 10), 10, 10.01, 4))
    case.instruct([(5, 0), (5, 10), (20, 10), (20, 0)])
    outcome = case.settle(on=date(2026, 12, 10))
    (trace,) = outcome.settled.statements[0].traces
    assert (600, 4) in trace.delivered
    assert ({mw for _, mw in trace.least}, {mw for _, mw in trace.most}) == ({None, 9.5}, {None, 12})
    assert [data.count(b"<svg") for name, data in outcome.files.items() if name.endswith("html")] == [1]


def test_simulated_units_fail_only_as_they_were_meant_to(case):
    for number, product in enumerate(["PQR", "NSR", "PSR", "NQR", "PBR", "NSR", "NQR"]):
        case.contract(product, starts=(600, 630, 660), unit=f"U{number}", owner=f"Owner {number % 2}")
    case.contract("DCL", starts=(-60,), minutes=240, unit="V")
    contracts, _ = contracts_to_settle(InputFile("results", case.content("results_by_unit.csv")), RULEBOOK)
    simulated = simulate_delivery(contracts, TERMS)
    for file in simulated.files:
        own = {each.unit for each in contracts if each.participant == file.sender}
        sender = RegisteredProvider(file.sender, own) if file.sender else None
        checked = check_evidence(InputFile("upload", file.data), NOON, sender, TERMS)
        assert (checked.faults, checked.warnings, file.name.startswith(checked.kind)) == ((), (), True)
        (case.folder / file.name).parent.mkdir(parents=True, exist_ok=True)
        (case.folder / file.name).write_bytes(file.data)
    failed = {
        (row["auctionUnit"], row["failures"]) for row in case.settle().table("lines.csv") if row["failures"]
    }
    assert failed == {(contract.unit, mishap.value) for contract, mishap in simulated.mishaps}
    assert {code for _, code in failed} == {"CDEL", "AVAL", "ADEC", "DATA"}


def test_contracts_of_the_2022_balancing_reserve_auction_are_settled(run, case, tmp_path):
    """A set at 300 MW holds 50 MW each way at £1,234.57. Its footroom is 1 MW short in the last window."""
    points = [(5, 300), (10, 350), (20, 350), (25, 300)]
    speeds = {"NTO": 2, "NTB": 2, "NDZ": 90, "MZT": 360, "MNZT": 360, "RURE": 10, "RDRE": 10}
    case.bm("PBR", 50, pn=300, mel=350, starts=(0, 30, 60), level=line_through(*points), SEL=250, **speeds)
    for row, product in zip(case.files["results_by_unit.csv"], ("PBR", "NBR", "NBR"), strict=True):
        row.update(auctionProduct=product, clearingPrice="1234.57")
    case.accept(points, issued=3)
    case.setting("SEL", 251, minute=70)
    case.setting("SEL", 250, minute=80)
    assert (
        run("settle", case.write(), "--month", "2026-11", "--rules", "br-2022", "--out", tmp_path).status == 0
    )
    with (tmp_path / "lines.csv").open() as file:
        paid = [(row["amount"], row["failures"]) for row in csv.DictReader(file)]
    assert paid == [("30864.25", ""), ("30864.25", ""), ("0.00", "AVAL")]
