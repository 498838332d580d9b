"""`settle --availability-only` and `--compare`. A window is worth £95.00, and the energy costs £120/MWh."""

import csv

import pytest

from tests.unit.settlement.cases import line_through

CALL = [(5, 0), (6, 10), (20, 10), (21, 0)]
"""2.5 MWh, and so £300.00."""
HEADER = "auctionUnit,auctionProduct,deliveryStart,kind,amount,failures\n"


@pytest.fixture
def settle(run, case, tmp_path):
    def settle(*flags, out="out"):
        return run("settle", case.write(), "--month", "2026-11", "--out", tmp_path / out, *flags)

    return settle


@pytest.fixture
def called(case):
    case.non_bm(starts=(0, 30), level=line_through((5, 0), (5.5, 10), (20.5, 10), (21.5, 0)))
    case.instruct(CALL)
    case.contract("DCL", starts=(-60,), minutes=240, unit="W", owner="Birch")


def table(path, *columns):
    with path.open() as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


@pytest.mark.parametrize("arrange", ["bm", "non_bm"])
def test_availability_alone_needs_no_metering_and_issues_nothing(case, settle, tmp_path, arrange):
    getattr(case, arrange)(starts=(0,))
    case.accept(CALL) if arrange == "bm" else case.instruct(CALL)
    case.contract(mw=600, starts=(30,))
    case.profile("PN", 0, 60, 90) if arrange == "bm" else case.baseline(start=60, end=90)
    del case.files["metering/meter.csv"]
    ran = settle("--availability-only")
    (first, second) = table(tmp_path / "out/lines.csv", "amount", "failures")
    assert (ran.status, first, second[0]) == (0, ("95.00", ""), "0.00")
    assert ("AVAL" if arrange == "bm" else "ADEC") in second[1] and "DATA" not in second[1]
    assert "Only availability is checked" in ran.out
    assert not [*(tmp_path / "out").glob("statement-*"), *(tmp_path / "out").glob("invoice-*")]


def test_a_statement_agrees_with_the_evidence_that_it_came_from(called, settle, tmp_path):
    settle(out="first")
    for file in (tmp_path / "first/lines.csv", *(tmp_path / "first").glob("statement-*.csv")):
        ran = settle("--compare", file)
        assert (ran.status, "agrees with every line" in ran.out, ran.err.count("Warning")) == (0, True, 0)


def test_each_difference_is_listed_for_the_statements_own_provider(called, settle, tmp_path):
    (file := tmp_path / "theirs.csv").write_text(
        HEADER
        + "U,PQR,10/11/2026 12:00,Availability,£0.00,CDEL\n"
        + "U,PQR,10/11/2026 12:00,utilisation,100,\nU,PQR,10/11/2026 12:00,utilisation,200,\n"
        + "U,PQR,10/11/2026 13:00,availability,5.50,\n"
    )
    ran = settle("--compare", file)
    assert ran.status == 1 and "3 differences, and pays £184.50 less in all" in ran.out
    assert "U PQR availability at 2026-11-10T12:00:00 UTC: £0.00 (CDEL) there, £95.00 here" in ran.out
    assert table(tmp_path / "out/differences.csv", "settled", "stated", "difference") == [
        ("95.00", "0.00", "95.00"),
        ("95.00", "", "95.00"),
        ("", "5.50", "-5.50"),
    ]


def test_a_statement_with_no_kinds_is_compared_by_window(called, settle, tmp_path):
    rows = "U,PQR,2026-11-10T12:00,395\nU,PQR,2026-11-10T12:30,95\n"
    (file := tmp_path / "theirs.csv").write_text("Unit ID,Service ID,Time From,Amount\n" + rows)
    assert settle("--compare", file).status == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "at least one line"),
        ("U,PQR,11/10/2026 12:00,availability,95,\n", "read day first"),
        ("U,PQR,2026-11-10T12:00,fee,1,\n", 'found "fee"'),
    ],
)
def test_a_statement_that_cannot_be_read_is_refused(called, settle, tmp_path, rows, message):
    (file := tmp_path / "theirs.csv").write_text(HEADER + rows)
    ran = settle("--compare", file)
    assert (ran.status, message in ran.err, (tmp_path / "out").exists()) == (2, True, False)
