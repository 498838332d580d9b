"""Every shape of Elexon's replies is read, by either id of a unit."""

import gzip
import json

import pytest

from reserve_auction.market.faults import Refusal
from reserve_auction.settlement.evidence.chunking import RegisteredProvider
from tests.elexon_server import VALUE_FIELDS, as_snapshot
from tests.unit.elexon.replies import (
    FORFEITED,
    PAID,
    UNIT_LIST,
    bm_rows,
    save,
    settled_cleanly,
    take,
    uploaded,
)
from tests.unit.settlement.cases import line_through

CALL = [(5, 0), (6, 10), (15, 10), (16, 0)]


@pytest.mark.parametrize(("sel", "paid"), [(10, PAID), (11, FORFEITED)])
def test_a_snapshot_gives_each_setting_as_a_value(case, sel, paid):
    case.bm("PSR", SEL=sel)  # From zero, a unit must be able to hold 10 MW (5.4.1).
    rows = [as_snapshot(row) for row in take(case, *VALUE_FIELDS)]
    save(case, "now.json", {"data": [*rows, rows[0] | {"dataset": "MDV", "value": -500}]})
    assert settled_cleanly(case) == paid


def test_a_negative_time_in_a_snapshot_is_refused():
    row = {"dataset": "MZT", "bmUnit": "T_U", "time": "2026-11-01T00:00:00Z", "value": -1}
    (fault,) = uploaded([row]).faults
    assert (fault.column, fault.value, fault.expected) == ("value", "-1", "0 or more, in MZT")


@pytest.mark.parametrize(("mel", "paid"), [(10, PAID), (9, FORFEITED)])
def test_physical_data_needs_no_sequence(case, mel, paid):
    case.bm("PSR", mel=mel)
    rows = take(case, "PN", "MELS", "MILS", without=["notificationSequence"])
    save(case, "reply.json", {"data": [*rows, rows[0] | {"dataset": "QPN", "levelFrom": 5, "levelTo": 5}]})
    assert settled_cleanly(case) == paid


def test_a_dataset_is_told_by_its_fields_or_its_metadata_before_the_files_name(case):
    case.bm("PSR", level=line_through(*CALL))
    case.accept(CALL)
    for dataset, stated in (("BOD", "DATASET"), ("BOALF", "BOALF"), ("MILS", "MILS")):
        rows = take(case, dataset, without=["dataset"])[::-1]
        save(case, f"PN-{len(rows)}.json", {"data": rows, "metadata": {"datasets": [stated]}})
    outcome = case.settle()
    assert (outcome.paid(), outcome.warnings) == (PAID, [])
    assert outcome.energy("instructedMWh") == ["1.667"]  # 10 MW for 10 minutes


def test_rows_that_could_be_of_several_datasets_are_refused(case):
    case.bm("PSR")
    save(
        case,
        "a.json",
        {"data": take(case, "PN", without=["dataset"]), "metadata": {"datasets": ["PN", "MELS"]}},
    )
    with pytest.raises(Refusal, match=r"bm/a\.json, row 1, column dataset"):
        case.settle()


@pytest.mark.parametrize(("flag", "amended"), [("ORI", False), (None, False), ("UPD", True)])
def test_any_flag_but_the_original_marks_a_correction(case, flag, amended):
    case.accept(CALL[:2])
    (chunk,) = uploaded([row | {"amendmentFlag": flag} for row in bm_rows(case)]).chunks
    assert [row.amended for row in chunk.rows()] == [amended]


def test_a_reply_is_read_if_gzipped_or_saved_with_no_suffix(case):
    case.bm("PSR")
    save(case, "stream", take(case, "PN"))
    (case.folder / "bm/limits.json.gz").write_bytes(gzip.compress(json.dumps(take(case, "MELS")).encode()))
    assert settled_cleanly(case) == PAID


@pytest.mark.parametrize("empty", [[], {"data": []}, {"data": [], "metadata": {"datasets": ["BOD"]}}])
def test_an_empty_reply_is_accepted_under_any_name_but_only_from_the_operator(case, empty):
    case.bm("PSR")
    save(case, "download.json", empty)
    assert settled_cleanly(case) == PAID
    assert (uploaded(empty).kind, uploaded(empty).faults) == ("bm", ())
    assert "one kind of evidence" in str(uploaded(empty, sender=RegisteredProvider("Alder", ["U"])).faults[0])


@pytest.mark.parametrize("named", ["T_U", "U-1"])
@pytest.mark.parametrize("paired_by", ["the list", "the same day", "a setting"])
@pytest.mark.parametrize("blank", ["null", "absent"])
def test_rows_under_either_id_are_joined(case, named, paired_by, blank):
    case.bm("PSR")
    case.files["units.csv"][0]["bmUnit"] = named
    for row in bm_rows(case, "PN", "NDZ"):
        row.update(nationalGridBmUnit="U-1", bmUnit=None)
        if blank == "absent":
            del row["bmUnit"]
    if paired_by == "the list":
        save(case, "all.json", UNIT_LIST)
    else:
        bm_rows(case, "SEL" if paired_by == "a setting" else "BOD")[0]["nationalGridBmUnit"] = "U-1"
    assert settled_cleanly(case) == PAID


def test_two_units_that_name_one_bm_unit_by_different_ids_share_its_room(case):
    case.bm("PSR", mel=15)
    case.unit("V", bm="U-1")
    case.contract("PSR", unit="V")
    case.meter(unit="V", every=15)
    save(case, "all.json", UNIT_LIST)
    assert case.settle().paid() != PAID * 2
    bm_rows(case, "MELS")[0].update(levelFrom=20, levelTo=20)
    assert settled_cleanly(case) == PAID * 2


def test_an_id_with_two_partners_is_not_guessed_unless_the_days_own_rows_tell(case):
    case.bm("PSR")
    case.files["units.csv"][0]["bmUnit"] = "U-1"
    save(case, "all.json", [*UNIT_LIST, UNIT_LIST[0] | {"elexonBmUnit": "E_OLD"}])
    outcome = case.settle()
    assert outcome.paid() != PAID
    assert any("pairs U-1 with E_OLD and T_U" in each.cause for each in outcome.warnings)
    bm_rows(case, "PN")[0]["nationalGridBmUnit"] = "U-1"
    assert settled_cleanly(case) == PAID


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"dataset": "QPN"}, "does not need QPN"),
        ({"bmUnit": None}, "neither bmUnit nor nationalGridBmUnit is given in 1 row"),
        ({"bmUnit": "T_ELSEWHERE"}, "the first is for T_ELSEWHERE"),
        ({"timeFrom": "2026-08-10T12:00:00Z", "timeTo": "2026-08-10T12:30:00Z"}, "no row of this file is in"),
    ],
)
def test_a_file_that_is_not_used_is_named(case, change, words):
    case.bm("PSR")
    save(case, "spare.json", [bm_rows(case, "PN")[0] | change])
    (warning,) = case.settle().warnings
    assert warning.file == "bm/spare.json" and words in warning.cause


def test_a_reply_may_hold_other_units_too(case):
    case.bm("PSR")
    case.files["bm/PN.json"].append(bm_rows(case, "PN")[0] | {"bmUnit": "T_U2", "levelFrom": 499})
    assert settled_cleanly(case) == PAID


def test_a_repeated_download_changes_nothing(case):
    case.bm("PSR", level=line_through(*CALL), pairs={1: 10})
    case.accept(CALL)
    once = case.settle().files["lines.csv"]
    save(case, "again.json", [as_snapshot(row) for row in bm_rows(case)][::-1])
    assert case.settle().files["lines.csv"] == once and settled_cleanly(case) == PAID


def test_a_repeated_pair_is_not_counted_twice(case):
    case.bm("PSR", pairs={1: 5})
    save(case, "again.json", bm_rows(case, "BOD"))
    assert settled_cleanly(case) == ["0.00 VOL"]


@pytest.mark.parametrize(
    ("dataset", "wrong", "without"),
    [
        ("PN", 495, []),
        ("BOD", 5, []),
        ("MELS", 5, []),
        ("MELS", 5, ["notificationSequence"]),
    ],
)
def test_a_later_download_corrects_an_earlier(case, dataset, wrong, without):
    case.bm("PSR", pairs={1: 500})
    (right,) = take(case, dataset)
    mistaken = right | {"levelFrom": wrong, "levelTo": wrong, "timeFrom": f"{case.at(10)}Z"}
    save(case, "1.json", [right | {"timeTo": mistaken["timeFrom"]}, mistaken])
    assert case.settle().paid() != PAID
    save(case, "2.json", [{key: value for key, value in right.items() if key not in without}])
    assert settled_cleanly(case) == PAID


@pytest.mark.parametrize(("start", "end", "measured"), [(20, 60, []), (0, 10, ["8 MW"]), (24, 60, ["9 MW"])])
def test_a_resolved_limit_replaces_only_its_own_time(case, start, end, measured):
    case.bm("PSR")
    (limit,) = take(case, "MELS")
    steps = [(0, 22, 32, 10), (22, 24, 9, 9), (24, 60, 500, 500)] if start else [(0, 60, 3, 33)]
    for first, last, mw, to_mw in steps:
        case.profile("MELS", mw, first, last, to_mw, notificationSequence=9)
    times = {"timeFrom": f"{case.at(start)}Z", "timeTo": f"{case.at(end)}Z", "notificationSequence": None}
    save(case, "physical.json", [limit | times])
    assert [row["measured"] for row in case.settle().table("failures.csv")] == measured
