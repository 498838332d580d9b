"""Evidence that may not mean what it says is refused or named, and ordinary evidence is not."""

import io
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from reserve_auction.formats.records.receipts import EvidenceCoverage
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Refusal
from reserve_auction.market.time_formats import DateOrder, TimeFormat, Zone
from reserve_auction.settlement.evidence.uploads import check_evidence
from tests.unit.settlement.cases import NOON, TERMS, Case, but, flat, settle

JULY = datetime(2026, 7, 10, 12, tzinfo=UTC)
CALL, FULL = [(5, 0), (5, 10), (20, 10), (20, 0)], but(flat(0), 5, 20, 10)
METER, TYPED, MONTH_FIRST = "metering/meter.csv", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"
KINDS = [METER, "availability.csv", "baselines.csv", "instructions.csv"]


def called(case, level=FULL):
    """Whole, it earns £95.00 and £300.00."""
    case.non_bm("PSR", level=level)
    case.instruct(CALL, "PSR")
    return case


def rewrite_times(case, name, spelling="%Y-%m-%dT%H:%M:%S", zone=UTC):
    for row in case.files[name]:
        for column in (each for each, text in row.items() if str(text).startswith("2026-")):
            row[column] = datetime.fromisoformat(f"{row[column]}Z").astimezone(zone).strftime(spelling)


def total(outcome):
    return sum(Decimal(line["amount"]) for line in outcome.table("lines.csv"))


def files_warned_of(outcome, words):
    return [each.file for each in outcome.warnings if words in each.cause]


@pytest.fixture
def summer(tmp_path):
    return Case(tmp_path / "evidence", JULY)


def test_the_sample_has_no_warning():
    assert settle(Path(__file__).parents[3] / "samples" / "evidence").warnings == []


@pytest.mark.parametrize("name", KINDS)
def test_one_file_with_month_first_dates_is_refused_until_its_order_is_stated(case, name):
    rewrite_times(called(case), name, MONTH_FIRST)
    with pytest.raises(Refusal, match=f"{name}, row .*the dates look month first.*--date-order"):
        case.settle()
    outcome = case.settle(time_format=TimeFormat(date_order=DateOrder.MONTH_FIRST))
    assert (total(outcome), outcome.warnings) == (395, [])


def test_month_first_dates_are_found_though_the_zone_is_stated(case):
    rewrite_times(called(case), METER, MONTH_FIRST)
    with pytest.raises(Refusal, match="month first"):
        case.settle(time_format=TimeFormat(Zone.LONDON))


def test_month_first_dates_of_optional_service_are_named(case):
    rewrite_times(called(case), "instructions.csv", MONTH_FIRST)
    case.files["results_by_unit.csv"][0].update(case.span(600, 630))
    assert files_warned_of(case.settle(), "month first") == ["instructions.csv"]


def test_a_file_of_another_month_is_named_unless_the_folder_has_its_contracts(case):
    called(case).meter(start=-30 * 1440, end=60 - 30 * 1440, every=15, name="october")
    assert files_warned_of(case.settle(), "no row of this file is in the month") == ["metering/october.csv"]
    case.contract("PSR", starts=(-30 * 1440,))
    rewrite_times(case, "metering/october.csv", TYPED)  # 11/10/2026, which could be 10 November.
    assert case.settle().warnings == []


def test_contracts_that_are_all_of_another_month_are_named(case):
    rewrite_times(called(case), "results_by_unit.csv", MONTH_FIRST)
    assert files_warned_of(case.settle(), "no contract is in the month") == ["results_by_unit"]


@pytest.mark.parametrize("spelling", ["%Y-%m-%dT%H:%M:%S", TYPED])
@pytest.mark.parametrize("name", KINDS)
def test_londons_clock_is_named_in_the_file_that_keeps_it(summer, name, spelling):
    rewrite_times(called(summer), name, spelling)
    assert summer.settle("2026-07").warnings == []
    summer.files.clear()
    rewrite_times(called(summer), name, spelling, LONDON)
    assert files_warned_of(summer.settle("2026-07"), "London's clock") == [name]


def test_a_call_shows_londons_clock_in_metering_that_covers_the_whole_day(summer):
    called(summer).files[METER].clear()
    summer.meter(FULL, -300, 300, every=15)
    rewrite_times(summer, METER, TYPED, LONDON)
    assert files_warned_of(summer.settle("2026-07"), "only if its metering is an hour late") == [METER]


def test_typed_summer_times_are_named_where_nothing_shows_their_zone(summer):
    called(summer).files["baselines.csv"].clear()
    summer.baseline(start=-300, end=300)
    assert summer.settle("2026-07").warnings == []
    rewrite_times(summer, "baselines.csv", TYPED)
    assert files_warned_of(summer.settle("2026-07"), "nothing shows whether") == ["baselines.csv"]


def test_a_factor_on_londons_clock_is_named_between_contracts(summer):
    summer.contract("DCL", starts=(-120, 120, 360), minutes=240)
    summer.add(
        "response_factors.csv", auctionUnit="U", auctionProduct="DCL", factor=0, **summer.span(180, 420)
    )
    assert files_warned_of(summer.settle("2026-07"), "London's clock") == ["response_factors.csv"]


@pytest.mark.parametrize(("month", "day", "words"), [(10, 25, "is repeated"), (3, 29, "is missing")])
def test_a_change_of_the_clocks_shows_londons_clock(tmp_path, month, day, words):
    case = Case(tmp_path, datetime(2026, month, day, 1, tzinfo=UTC))
    case.non_bm("PSR")
    case.files[METER].clear()
    case.meter(start=-180, end=180, every=15)
    rewrite_times(case, METER, zone=LONDON)
    assert files_warned_of(case.settle(f"2026-{month:02}"), words) == [METER]
    assert case.settle(f"2026-{month:02}", time_format=TimeFormat(Zone.UTC)).paid() == [
        "95.00" if month == 10 else "0.00 DATA"
    ]


def test_the_flags_never_apply_to_the_contracts_or_to_elexons_data(run, summer, tmp_path):
    summer.bm("PSR")
    rewrite_times(summer, METER, MONTH_FIRST, LONDON)
    rewrite_times(summer, "results_by_unit.csv", TYPED)
    for row in summer.files["bm/PN.json"]:
        row.update(timeFrom=row["timeFrom"][:-1], timeTo=row["timeTo"][:-1])
    flags = ("--timezone", "london", "--date-order", "month-first", "--json")
    ran = run("settle", summer.write(), "--month", "2026-07", "--out", tmp_path / "out", *flags)
    found = json.loads(ran.out)
    assert (found["warnings"], found["statements"][0]["netAmount"]) == ([], 95)


def test_warnings_come_before_the_amounts_and_in_json(run, case, tmp_path):
    called(case, but(flat(0), 5, 20, 10_000))
    command = ("settle", case.write(), "--month", "2026-11", "--out", tmp_path / "out")
    ran = run(*command)
    assert f"Warning: {METER}, row 22: the meter of U reads 10000 MW" in ran.err
    assert ran.out.startswith("These amounts may be wrong")
    (warning,) = json.loads(run(*command, "--json").out)["warnings"]
    assert (warning["file"], warning["row"], "kW" in warning["cause"]) == (METER, 22, True)


def flickering(minute):
    return FULL(minute) + round(minute * 4) % 2 / 100


@pytest.mark.parametrize(
    ("level", "topic"),
    [
        (flat(0), "frozen meter"),
        (flat(10), "frozen meter"),
        (but(flat(0), 5, 60, 10), "frozen meter"),
        (but(flickering, 5, 20, 10), "frozen meter"),
        (but(flat(0), 5, 20, 10_000), "meter out of scale"),
        (but(flat(0), 5, 20, 0.01), "meter out of scale"),
        (but(flat(0), 5, 20, -10), "meter reversed"),
        (FULL, None),
        (flickering, None),
        (but(flat(0), 5, 20, 6), None),
        (but(flat(0), 5, 20, 14), None),
    ],
)
def test_a_suspect_meter_is_named_everywhere_that_its_money_is(case, level, topic):
    outcome = called(case, level).settle()
    topics = [topic] if topic else []
    assert [row["topic"] for row in outcome.table("review.csv")] == topics
    assert [note.topic for note in outcome.settled.statements[0].doubts] == topics
    assert [each.file for each in outcome.warnings] == [METER] * len(topics)


def test_a_large_set_with_a_small_contract_is_not_out_of_scale(case):
    case.bm("PSR", mw=1, pn=400)
    assert case.settle().warnings == []


def test_files_that_disagree_are_named_with_the_row(case):
    called(case).meter(but(FULL, 11, 12, 9), 10, 12, every=15, name="more")
    (warning,) = case.settle().warnings
    assert (warning.file, warning.row, "4 instants" in warning.cause) == ("metering/more.csv", 6, True)


def test_readings_with_no_number_are_named_with_their_count(case):
    for row in called(case).files[METER][10:13]:
        row["MW"] = "NaN"
    (warning,) = case.settle().warnings
    assert (warning.row, warning.column, "3 rows" in warning.cause) == (12, "MW", True)


@pytest.mark.parametrize("name", KINDS[:3])
def test_a_providers_file_that_has_only_its_header_is_named(case, name):
    (called(case).write() / name).write_bytes(case.content(name).splitlines(keepends=True)[0])
    assert files_warned_of(settle(case.folder), "no rows") == [name]


def test_a_declaration_in_kw_is_named_or_converted(case):
    (row,) = called(case).files["availability.csv"]
    row["Availability Power"] = 10_000
    assert files_warned_of(case.settle(), "kW") == ["availability.csv"]
    row["Availability Power (kW)"] = row.pop("Availability Power")
    assert total(case.settle()) == 395


@pytest.mark.parametrize(
    ("name", "shown", "words"),
    [
        ("availability (1).csv", "availability (1).csv", "If it is availability"),
        ("meter data/a.csv", "meter data", "not named for a kind"),
        ("instruction.csv", "instruction.csv", "If it is instructions"),
        ("vat.ods", "vat.ods", "does not end in"),
        ("November.ods", "November.ods", "not named for a kind"),
        ("metering/more.txt", "metering/more.txt", "does not end in"),
        ("metering/a/b/c/d/e.csv", "metering/a/b/c/d", "folders deep"),
        ("issued/copy of invoice-1.json", "issued/copy of invoice-1.json", "begins with neither"),
        ("README.md", None, ""),
        ("metering/Thumbs.db", None, ""),
        ("sell_orders.csv", None, ""),
    ],
)
def test_a_file_that_is_passed_over_is_named(case, name, shown, words):
    (path := called(case).write() / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text("a,b\n")
    assert files_warned_of(settle(case.folder), words) == ([shown] if shown else [])


@pytest.mark.parametrize("provider", [None, "Alder"])
def test_rows_for_a_unit_that_nearly_matches_are_named(case, provider):
    called(case).files["availability.csv"][0]["Unit ID"] = "u"
    assert files_warned_of(case.settle(participant=provider), "u (is it U?)") == ["availability.csv"]


def test_a_bm_unit_and_a_vat_row_that_nearly_match_are_named(case):
    case.bm("PSR")
    case.files["units.csv"][0]["bmUnit"] = "T-U"
    case.add("vat.csv", name="ALDER", vatRegistered="no")
    outcome = case.settle()
    assert "bm/PN.json" in files_warned_of(outcome, "T_U (is it T-U?)")
    assert files_warned_of(outcome, "If it is Alder") == ["vat"]


@pytest.mark.parametrize(
    ("product", "pounds", "warned"), [("DCL", 722, []), ("DCH", 760, ["response_factors.csv"])]
)
def test_a_factor_may_be_a_percentage_and_is_named_if_it_meets_no_contract(case, product, pounds, warned):
    case.contract("DCL", starts=(-60,), minutes=240)
    case.add(
        "response_factors.csv", auctionUnit="U", auctionProduct=product, factor="95%", **case.span(-60, 180)
    )
    outcome = case.settle()
    assert (total(outcome), files_warned_of(outcome, "no DCH contract")) == (pounds, warned)


@pytest.mark.parametrize(
    ("value", "style", "percent", "is_warned_of"),
    [(0.0425, "0.00%", "4.25", False), (4.25, "General", "4.25", False), (0.0425, "General", "0.0425", True)],
)
def test_a_base_rate_is_what_its_cell_shows(value, style, percent, is_warned_of):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(("effectiveFrom", "baseRatePercent"))
    book.active.append((NOON.date(), value))
    book.active["B2"].number_format = style
    book.save(saved)
    checked = check_evidence(InputFile("rates", saved.getvalue()), NOON, None, TERMS)
    assert checked.chunks[0].rows()[0].percent == Decimal(percent)
    assert ["4.25%" in each.cause for each in checked.warnings] == [True] * is_warned_of


@pytest.mark.parametrize(
    "when",
    [{"serviceDay": "2026-11-10", "window": 27}, {"settlementDate": "10/11/2026", "settlementPeriod": 25}],
)
def test_a_day_and_a_number_stand_for_a_declarations_times(case, when):
    (row,) = called(case).files["availability.csv"]
    del row["Time From"], row["Time To"]
    row.update(when)
    outcome = case.settle()
    assert (total(outcome), outcome.warnings) == (395, [])


def test_a_receipt_gives_the_london_times_that_rows_cover(summer):
    summer.baseline(start=0, end=60)
    early = JULY - timedelta(days=1)
    (chunk,) = check_evidence(InputFile("upload", summer.content("baselines.csv")), early, None, TERMS).chunks
    start, end = chunk.span(TERMS)
    covered = EvidenceCoverage(unit="U", service_day=JULY.date(), rows=1, start=start, end=end)
    assert str(covered) == "2026-07-10, U: 1 row, from Fri 10 Jul 13:00:00 BST to Fri 10 Jul 14:00:00 BST"
