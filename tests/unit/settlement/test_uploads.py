"""Evidence as the stack takes it: a file at a time, each from a sender and at a time."""

import gzip
from collections import defaultdict
from datetime import date, timedelta

import pytest

from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.format_versions import NewerFormatError
from reserve_auction.settlement.evidence import metering_files
from reserve_auction.settlement.evidence.chunking import RegisteredProvider
from reserve_auction.settlement.evidence.chunks import Chunk
from reserve_auction.settlement.evidence.contracts import contracts_to_settle
from reserve_auction.settlement.evidence.partitions import assess_unit, plan_day
from reserve_auction.settlement.evidence.uploads import check_evidence
from reserve_auction.settlement.rules.lines import Assessment
from reserve_auction.settlement.rules.planning import DayPlan
from reserve_auction.settlement.statements.documents import from_json, to_json
from tests.reference import shared_path
from tests.unit.settlement.cases import NOON, RULEBOOK, TERMS, but, flat

ALDER = RegisteredProvider("Alder", {"U"})
DAY = date(2026, 11, 10)
HEADER = "Unit ID,Time,MW\n"


def check(data, minutes=-60, sender=None, name="upload"):
    data = data.encode() if isinstance(data, str) else data
    return check_evidence(InputFile(name, data), NOON + timedelta(minutes=minutes), sender, TERMS)


def assessed(case, uploads):
    partitions = defaultdict(list)
    for checked in uploads:
        assert not checked.faults
        for chunk in checked.chunks:
            partitions[chunk.label.partition].append(chunk.to_bytes())
    contracts, _ = contracts_to_settle(InputFile("results", case.content("results_by_unit.csv")), RULEBOOK)
    plan = from_json(DayPlan, to_json(plan_day(DAY, contracts, None, [], partitions.__getitem__, TERMS)))
    return assess_unit(plan.holdings[0], partitions.__getitem__, TERMS)


def test_uploads_in_any_order_or_twice_give_one_assessment(case):
    case.non_bm("PSR", level=but(flat(0), 5, 25, 9))
    case.instruct([(5, 0), (5, 10), (25, 10), (25, 0)], "PSR")
    uploads = [check(case.content(name)) for name in case.files if name != "results_by_unit.csv"]
    assert [each.kind for each in uploads] == [
        "units",
        "availability",
        "baselines",
        "metering",
        "instructions",
    ]
    assessment = assessed(case, uploads)
    assert [line.amount_pence for line in assessment.lines] == [0, 36000]
    assert to_json(assessed(case, uploads[::-1] * 2)) == to_json(assessment)
    assert from_json(Assessment, to_json(assessment)) == assessment


@pytest.mark.parametrize(("sender", "pence"), [(ALDER, 0), (None, 9500)])
@pytest.mark.parametrize("late", ["availability.csv", "metering/meter.csv"])
def test_a_provider_cannot_backdate_a_row(case, late, sender, pence):
    case.non_bm("PSR")
    for row in case.files[late]:
        row["Received"] = case.at(-90)
    names = [name for name in case.files if name not in ("results_by_unit.csv", late)]
    upload = check(case.content(late), 3000, sender)
    assert (
        assessed(case, [upload, *(check(case.content(name)) for name in names)]).lines[0].amount_pence
        == pence
    )
    assert bool(upload.warnings) == bool(sender)


def test_a_provider_speaks_only_for_itself(case):
    case.unit()
    case.declare(unit="V")
    case.meter(end=1, unit="V")
    case.add(
        "transfers.csv",
        auctionUnit="U",
        auctionProduct="PQR",
        **case.span(0, 30),
        toUnit="V",
        signedBy="Birch",
    )
    case.add("disputes.csv", registeredAuctionParticipant="Birch", month="2026-11", reason="None")
    checked = [check(case.content(name), sender=ALDER) for name in case.files]
    assert [(each.faults[0].row, each.faults[0].value) for each in checked] == [
        (None, "units"),
        (2, "V"),
        (2, "V"),
        (2, "Birch"),
        (2, "Birch"),
    ]
    assert not any(each.chunks for each in checked)


def test_every_kind_is_told_from_its_columns(case):
    case.setting("SEL", 0)
    case.add("power_available", Unit_ID="U", Time_From=case.at(0), Time_To=case.at(1), Power_Available=1)
    case.add("unavailability", auctionUnit="U", **case.span(0, 30), reason="Tripped", auctionProduct="PQR")
    case.add("response_factors", auctionUnit="U", auctionProduct="DCL", **case.span(0, 30), factor=1)
    case.add("metering_leave", auctionUnit="U", serviceDay=DAY)
    case.add("vat", name="Alder", vatRegistered="yes")
    case.add("base_rates", effectiveFrom=DAY, baseRatePercent=4)
    checked = [check(case.content(name)) for name in case.files]
    assert [(each.kind, each.faults) for each in checked] == [(name.split("/")[0], ()) for name in case.files]
    assert check('{"data": []}', name="BOALF.json").faults == ()
    assert "one kind of evidence" in str(check("a,b\n1,2\n").faults[0])


def test_a_file_covers_service_days_and_warns_of_readings_that_disagree():
    rows = "U,2026-11-10T22:59:59,1\nU,2026-11-10T23:00:00,1\nU,2026-11-10T23:00:00,1\n"
    assert check(HEADER + rows).warnings == ()
    checked = check(HEADER + rows + "U,2026-11-10T23:00:00,2\n")
    assert checked.covers == [("U", DAY, 1), ("U", date(2026, 11, 11), 3)]
    (warning,) = checked.warnings
    assert (warning.row, "disagree about the instant 2026-11-10T23:00:00" in warning.cause) == (3, True)


@pytest.mark.parametrize(
    "data",
    [
        HEADER + "U,2026-11-10T13:00:00+01:00,1.5\nU,2026-11-10 12:00:01,-2\n",
        HEADER + '"U", 10/11/2026 12:00:00 ,1.5\n\nU,10/11/2026 12:00:01,-2',
        "Meter export\nMW;unit_id;Time\n1,5;U;2026-11-10T12:00:00Z\n-2;U;2026-11-10T12:00:01Z\n",
        (HEADER + "U,2026-11-10T12:00:00,1.5\nU,2026-11-10T12:00:01,-2\n").encode("utf-16"),
        gzip.compress((HEADER + "U,10/11/2026 12:00:00,1.5\nU,10/11/2026 12:00:01,-2\n").encode()),
    ],
)
def test_metering_reads_alike_however_it_is_spelled(data):
    (chunk,) = check(data).chunks
    readings = chunk.readings()  # The horizon starts 15 hours before noon.
    assert (readings["millisecond"].tolist(), readings["mw"].tolist()) == (
        [54_000_000, 54_001_000],
        [1.5, -2],
    )


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("U,2026-11-10T13:00:00,inf", "MW"),
        ("U,2026-11-10T13:00:00,True", "MW"),
        ("U,2026-11-10T13:00:00,2000000", "MW"),
        ("U,now,1", "Time"),
        ("U,1926-11-10T13:00:00,1", "Time"),
        (",2026-11-10T13:00:00,1", "Unit ID"),
        ("U,2026-11-10T13:00:00,1,5", None),
    ],
)
@pytest.mark.parametrize("good_rows", [0, 60])
def test_a_bad_reading_is_named_by_its_row_in_any_block(case, monkeypatch, row, column, good_rows):
    monkeypatch.setattr(metering_files, "_BLOCK_BYTES", 500)
    good = "".join(f"U,2026-11-10T12:00:{second:02},1\n" for second in range(good_rows))
    (fault,) = check(f"{HEADER}{good}{row}\n").faults
    assert (fault.file, fault.row, fault.column) == ("upload", good_rows + 2, column)


def test_blocks_join_up(case, monkeypatch):
    case.meter(end=2)
    whole = check(case.content("metering/meter.csv"))
    monkeypatch.setattr(metering_files, "_BLOCK_BYTES", 500)
    assert check(case.content("metering/meter.csv")) == whole


@pytest.mark.parametrize(
    ("points", "product", "expected"),
    [
        ([(5, 0), (6, 10)], "PQR", "Cease Instruction"),
        ([(5, 0), (6, 10), (7, 0)], "NQR", "0 MW or less"),
        ([(5, 0), (4, 10), (7, 0)], "PQR", "no earlier"),
    ],
)
def test_an_instruction_that_makes_no_sense_is_refused(case, points, product, expected):
    case.instruct(points, product)
    (fault,) = check(case.content("instructions.csv")).faults
    assert (fault.row, expected in fault.expected) == (3, True)


def test_the_work_of_a_later_release_is_refused(case):
    case.unit()
    stored = check(case.content("units.csv")).chunks[0].to_bytes()
    with pytest.raises(NewerFormatError):
        Chunk.from_bytes(stored.replace(b'"format_version":2', b'"format_version":99'))


@pytest.mark.parametrize(("kind", "rows"), [("availability", 4), ("baselines", 3), ("instructions", 1)])
def test_nesos_own_files_are_read(kind, rows):
    checked = check(shared_path(f"neso/obp-{kind}-excerpt.csv").read_bytes())
    assert (checked.kind, sum(count for _, _, count in checked.covers)) == (kind, rows)
