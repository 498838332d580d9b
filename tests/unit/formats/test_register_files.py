import csv
import io
from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook

from reserve_auction.formats.file_warnings import InputWarning
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.files import write_entries
from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.capacity import register_of
from tests.unit.market.registration.register_store import (
    ACME,
    BOLT,
    RULEBOOK,
    asset,
    faults,
    file_of,
    read,
    register,
    stated,
    store_with,
)

SAMPLE = (Path(__file__).parents[3] / "samples" / "register.csv").read_bytes()


def rows_of(data):
    return list(csv.reader(io.StringIO(data.decode())))


def test_every_service_has_eligibility_parameters():
    assert set(load_eligibility().services) == {service.name for service in RULEBOOK.services}
    with pytest.raises(Refusal, match="eac"):
        load_eligibility("other")


def test_the_sample_gives_the_capacities_that_its_shares_add_up_to():
    units = register_of(read(SAMPLE).entries).units
    assert [units[name].capacity_mw for name in ("BATTERY-3", "BATTERY-4", "ENGINE-1")] == [
        {"PQR": 28},
        {"PQR": 42},
        {"PSR": 40},
    ]


def test_a_workbook_and_a_continental_csv_read_as_the_sample_does():
    workbook = Workbook()
    workbook.active.append(["Register, autumn"])
    text = io.StringIO()
    for row in rows_of(SAMPLE):
        numbers = [float(cell) if cell.replace(".", "").isdigit() else cell for cell in row]
        workbook.active.append(numbers)
        csv.writer(text, delimiter=";").writerow(
            str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in numbers
        )
    workbook.save(saved := io.BytesIO())
    assert read(saved.getvalue()).entries == read(SAMPLE).entries
    assert read(text.getvalue().encode("cp1252")).entries == read(SAMPLE).entries


def test_every_fault_is_given_at_once_and_only_once():
    assert faults(
        asset(recoveryMinutes="soon", minimumActivationMinutes=6),
        asset("B", gspGroup="_C", sharePercent=101),
        asset("C", "U2", "-1", unitStatus="paused"),
    ) == [
        (2, "recoveryMinutes", "soon", "Schedule 2"),
        (2, "minimumActivationMinutes", "6", "QR Service Terms, Schedule 2"),
        (3, "sharePercent", "101", "6.2"),
        (3, "gspGroup", "_C", "Schedule 2"),
        (4, "unitStatus", "paused", "6.5"),
        (4, "capacity", "-1", "6.4"),
    ]


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (asset(sharePercent="0.5"), "sharePercent"),  # What a spreadsheet keeps for 50%.
        (asset(sharePercent="1"), "sharePercent"),
        (asset(sharePercent="0%"), "sharePercent"),
        (asset(capacity=0), "capacity"),
        (asset(rampMWPerMinute=0), "rampMWPerMinute"),
        (asset(bmUnit="no"), "bmUnit"),
        (asset(agents="Trading/Desk"), "agents"),
        (asset(soonerFrom="2026-11-04"), "soonerReason"),
        (asset(soonerReason="Tested early"), "soonerFrom"),
        (asset(soonerFrom="2026-11-04 23:00", soonerReason="Tested early"), "soonerFrom"),
        (asset(auctionProduct=""), "auctionProduct"),
        (stated(sharePercent=50), "assetID"),
        (stated(networkManagement="yes"), "assetID"),
        ({**ACME, "unitStatus": "suspended"}, "auctionUnit"),
    ],
)
def test_a_cell_that_is_unclear_or_lacking_is_refused(row, column):
    assert [fault[:2] for fault in faults(row)] == [(2, column)]


def test_a_word_for_a_blank_is_quoted_where_a_value_is_needed():
    assert faults(asset(capacity="n/a")) == [(2, "capacity", "n/a", "Schedule 2")]


def test_a_fact_may_be_on_any_of_its_rows_but_they_must_agree():
    other = asset(auctionProduct="NQR")
    assert register(asset(), other | {"unitStatus": "suspended"}).units == {}
    assert faults(asset(unitStatus="active"), other | {"unitStatus": "suspended"}) == [
        (3, "unitStatus", "suspended", "6.1")
    ]
    assert faults(asset(sharePercent=50), asset(unit="U2", capacity=25, sharePercent=50)) == [
        (3, "capacity", "25", "Schedule 2")
    ]


@pytest.mark.parametrize("heading", ["unitStatos", "Status", "Share %", "bmUnits"])
def test_a_misspelt_heading_is_refused_rather_than_ignored(heading):
    with pytest.warns(InputWarning, match="may be meant for"):
        assert faults(asset(**{heading: "50"})) == [(None, None, heading, None)]


def test_other_columns_are_named_and_left_alone():
    assert read(file_of(asset(Notes="Ring first"))).unread_columns == ("Notes",)


def test_a_register_is_written_as_it_reads_with_no_cell_a_formula():
    entries = read(
        file_of(
            asset("=A", "+U", "1.125", sharePercent="0.5%", agents="b a", unitStatus="suspended"),
            asset("=A", "U2", "1.125", sharePercent="99.5", technologyType="@SUM(1)"),
            asset("B", "", networkManagement="yes", networkWaiver='-1+2, "said" the DNO'),
            {**ACME, "assetID": "C", "networkManagement": "yes"},
            {**ACME, "auctionUnit": "EMPTY"},
            stated("U3", bmUnit="2__ABCD001", recoveryMinutes=1),
            {**BOLT, "providerStatus": "not acceded"},
        )
    ).entries
    written = write_entries(entries)
    assert read(written).entries == entries
    assert not [cell for row in rows_of(written) for cell in row if cell.startswith(("=", "+", "-", "@"))]


def test_a_day_between_two_changes_is_written_as_it_stands():
    store = store_with(asset())
    store.send("2026-11-02T09:00Z", asset(unit="U2"), asset("B", "U2"))
    day = date(2026, 11, 6)
    assert register_of(read(write_entries(store.history.entries_on(day))).entries) == store.history.on(day)
    assert store.mw("2026-11-06") == {"U2": 50}
