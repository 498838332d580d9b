"""Times as people in Britain type them. In 2026 the clocks go forward on 29 March and back on 25 October."""

import json
from datetime import datetime, timedelta

import pytest

from reserve_auction.market.time_formats import DateOrder, TimeFormat, Zone
from tests.unit.formats.saved_files import check, delimited, refusal, warned, workbook

COLUMNS = ["auctionUnit", "basketID", "orderType", "auctionProduct", "quantity", "priceLimit"]
LONDON = TimeFormat(Zone.LONDON)


def rows(*cells, headings=("deliveryStart",), product="PQR", unit="U"):
    timed = (cell if isinstance(cell, tuple) else (cell,) for cell in cells)
    body = ([unit, f"{unit}{n}", "PARENT", product, 5, 4, *cell] for n, cell in enumerate(timed))
    return [[*COLUMNS, *headings], *body]


def file(*cells, **options):
    return delimited(rows(*cells, **options))


def starts(data, **options):
    """In UTC, of a file that must be accepted with no warning."""
    checked, warnings = warned(data, **options)
    assert (checked.faults, warnings) == ([], [])
    return [f"{basket.window.start:%m-%d %H:%M}" for basket in checked.baskets]


def faults(data, **options):
    return "\n".join(map(str, check(data, **options).faults))


def half_hours(first, count, spelling="%d/%m/%Y %H:%M"):
    return [f"{datetime.fromisoformat(first) + timedelta(minutes=30 * n):{spelling}}" for n in range(count)]


SIX_PM = "02/07/2026 18:00"


@pytest.mark.parametrize(
    "data",
    [
        *(
            file((SIX_PM, zone), headings=("deliveryStart", "timeZone"))
            for zone in ("London", "Europe/London", "UK time", "local", "BST", "GMT/BST")
        ),
        *(
            file(SIX_PM, headings=(heading,))
            for heading in ("deliveryStart (London)", "Delivery start [UK local time]", "deliveryStart_local")
        ),
        *(
            f"{title}\n{file(SIX_PM)}"
            for title in ("# timezone: Europe/London", "Time zone,London", "All times are UK local time")
        ),
        file("2026-07-02T18:00:00", headings=("deliveryStart (London)",)),
        file("07/02/2026 6:00 PM", headings=("deliveryStart (mm/dd/yyyy hh:mm, London)",)),
        file(("07/02/2026 17:00", "MDY", "UTC"), headings=("deliveryStart", "dateOrder", "timeZone")),
        "dateOrder: month first\n" + file("07/02/2026 18:00 BST"),
        file("Thursday 2nd July 2026 6pm BST"),
        file(("2026-07-02", 39), headings=("serviceDay", "window")),  # 19 hours after 23:00
        file(("02/07/2026", 37), headings=("Settlement Date", "Settlement Period")),  # 18 after midnight
        file(
            ("2026-07-02T17:00", "02/07/2026", 37),
            headings=("deliveryStart", "settlementDate", "settlementPeriod"),
        ),
        file(("02/07/2026 17:00", "18:00-18:30 BST"), headings=("deliveryStart", "londonTime")),
        json.dumps(
            [dict(zip(*rows((SIX_PM, "London"), headings=("deliveryStart", "timeZone")), strict=True))]
        ),
        workbook(rows(datetime.fromisoformat("2026-07-02T18:00"), headings=("deliveryStart (London)",))),
    ],
    ids=lambda data: None if isinstance(data, str) else "workbook",
)
def test_ways_to_say_six_in_a_summer_evening(data):
    assert starts(data) == ["07-02 17:00"]


def test_a_flag_states_what_the_file_does_not():
    assert starts(file("07/02/2026 18:00"), time_format=TimeFormat(Zone.LONDON, DateOrder.MONTH_FIRST)) == [
        "07-02 17:00"
    ]
    assert starts(file("02/12/2026 18:00", "2026-07-02T18:00Z"), time_format=LONDON) == [
        "12-02 18:00",
        "07-02 18:00",
    ]


def test_the_file_comes_before_a_flag_and_says_so():
    checked, (warning,) = warned(file(SIX_PM, headings=("deliveryStart (UTC)",)), time_format=LONDON)
    assert (checked.baskets[0].window.start.hour, "states utc" in warning.cause) == (18, True)


def test_a_zone_on_the_first_row_is_the_whole_files():
    data = file((SIX_PM, "London"), ("02/07/2026 19:00", ""), headings=("deliveryStart", "timeZone"))
    assert starts(data) == ["07-02 17:00", "07-02 18:00"]


def test_the_hours_that_london_skips_and_repeats():
    assert "skip this hour" in faults(file("29/03/2026 01:30"), time_format=LONDON)
    assert "twice in autumn" in faults(file("25/10/2026 01:30"), time_format=LONDON)
    marked = [("25/10/2026 01:30", zone) for zone in ("BST", "GMT")]
    both = ["10-25 00:30", "10-25 01:30"]
    assert starts(file(*marked, headings=("deliveryStart", "timeZone"))) == both
    assert starts(file(*map(" ".join, marked), headings=("deliveryStart (London)",))) == both


@pytest.mark.parametrize(
    ("headings", "product", "day", "number", "start"),
    [
        (("serviceDay", "window"), "PQR", "2026-11-01", 1, "10-31 23:00"),
        (("serviceDay", "window"), "PQR", "2026-10-25", 50, "10-25 22:30"),
        (("serviceDay", "window"), "PQR", "2026-03-29", 46, "03-29 21:30"),
        (("serviceDay", "window"), "DCL", "2026-07-02", 6, "07-02 18:00"),
        (("serviceDay", "window"), "DCL", "2026-10-25", 2, "10-25 03:00"),
        (("settlementDate", "settlementPeriod"), "PQR", "2026-07-02", 1, "07-01 23:00"),
        (("settlementDate", "settlementPeriod"), "PQR", "2026-10-25", 50, "10-25 23:30"),
        (("settlementDate", "settlementPeriod"), "DCL", "2026-11-01", 7, "11-01 03:00"),
    ],
)
def test_a_day_and_a_number_stand_for_a_time(headings, product, day, number, start):
    assert starts(file((day, number), headings=headings, product=product)) == [start]


@pytest.mark.parametrize(
    ("product", "day", "number", "last"),
    [
        ("PQR", "2026-03-29", 47, 46),
        ("PQR", "2026-11-01", 0, 48),
        ("DCL", "2026-11-01", 7, 6),
        ("PQR", "2026-11-01", "", 48),
    ],
)
def test_a_window_that_the_day_lacks_is_refused(product, day, number, last):
    assert f"from 1 to {last}" in faults(
        file((day, number), headings=("serviceDay", "window"), product=product)
    )


def test_a_parent_with_no_product_counts_in_the_windows_of_its_children():
    header = [*COLUMNS, "serviceDay", "window"]
    basket = [["U", 1, "PARENT", "", "", 0, "2026-11-01", 2], ["U", 1, "CHILD", "DCL", 5, 4, "2026-11-01", 2]]
    assert starts(delimited([header, *basket])) == ["11-01 03:00"]


def test_a_link_runs_from_its_first_window_to_its_last():
    (link,) = check("auctionProduct,serviceDay,firstWindow,lastWindow\nPSR,2026-11-01,37,39\n").links
    assert [f"{instant:%H:%M}" for instant in link.span] == ["17:00", "18:30"]


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%M:%S"])
def test_a_summer_day_by_londons_clock_is_refused_at_the_row_that_would_spill(spelling):
    (fault,) = check(file(*half_hours("2026-07-01T23:00", 48, spelling))).faults
    assert fault.row == 48
    assert all(words in str(fault) for words in ("London's clock", "2026-07-03", "timeZone", "--timezone"))


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%Y-%m-%dT%H:%M:%S"])
def test_a_summer_day_in_utc_and_any_winter_day_get_no_warning(spelling):
    assert starts(file(*half_hours("2026-07-01T22:00", 48, spelling)))[0] == "07-01 22:00"
    assert starts(file(*half_hours("2026-12-01T23:00", 48, spelling)))[0] == "12-01 23:00"


def test_one_unit_by_londons_clock_is_found_among_others_in_utc():
    other = rows(*half_hours("2026-07-01T22:00", 96), unit="V")[1:]
    assert "London's clock" in faults(delimited([*rows(*half_hours("2026-07-01T23:00", 48)), *other]))


def test_responses_blocks_show_which_clock_was_meant():
    assert "no Response window starts then" in faults(file("02/07/2026 19:00", product="DCL"))
    assert starts(file(SIX_PM, product="DCL")) == ["07-02 18:00"]


def test_a_typed_time_whose_day_depends_on_the_zone_is_refused():
    assert "replace the orders of 2026-07-03" in faults(file("02/07/2026 22:30"))


@pytest.mark.parametrize(
    "data",
    [
        file(SIX_PM),
        file("2 July 2026 18:00"),
        workbook(rows(datetime.fromisoformat("2026-07-02T18:00"))),
        file(*half_hours("2026-07-01T23:00", 8, "%Y-%m-%d %H:%M")),
        file("2026-07-02T22:30:00"),
    ],
    ids=["slashes", "words", "a date cell", "ISO from 23:00", "ISO in the hour that changes day"],
)
def test_a_summer_time_that_could_be_either_is_utc_with_a_warning(data):
    checked, (warning,) = warned(data)
    assert (checked.faults, warning.row, warning.column) == ([], 2, "deliveryStart")
    assert "read as UTC" in warning.cause


def test_iso_with_no_offset_stays_utc():
    assert starts(file("2026-07-02T18:00:00")) == ["07-02 18:00"]


@pytest.mark.parametrize(
    ("cells", "headings", "cause"),
    [
        (("2026-07-02T18:00:00", "18:00-18:30 BST"), ("deliveryStart", "londonTime"), "is 19:00 BST"),
        (("2026-10-25T00:30:00", "01:30-02:00 GMT"), ("deliveryStart", "londonTime"), "is 01:30 BST"),
        ((SIX_PM, "2026-07-02", 39), ("deliveryStart", "serviceDay", "window"), "London's clock"),
        (("2026-11-01T23:00", "2026-11-01"), ("deliveryStart", "serviceDay"), "contradicts itself"),
        (("2026-07-02T18:00Z",), ("deliveryStart (London)",), "agrees with the zone"),
        (("02/12/2026 18:00 BST",), ("deliveryStart",), "Summer Time is not in force"),
        (("Friday 02/07/2026 18:00Z",), ("deliveryStart",), "a date and time"),
        (("13/07/2026 18:00Z",), ("deliveryStart (month first)",), "month first, as was stated"),
    ],
)
def test_a_row_that_contradicts_itself_is_refused(cells, headings, cause):
    assert cause in faults(file(cells, headings=headings))


def test_statements_that_disagree_or_name_another_zone_are_refused():
    assert "both london and utc" in refusal(
        "timeZone: UTC\n" + file(SIX_PM, headings=("deliveryStart (London)",))
    )
    assert 'found "CET", expected London or UTC' in refusal("timeZone: CET\n" + file(SIX_PM))
    assert '"deliveryStart (CET)" is not understood' in refusal(
        file(SIX_PM, headings=("deliveryStart (CET)",))
    )


def test_a_time_keeps_its_own_offset_beside_another_zone_and_is_named():
    checked, (warning,) = warned(
        file(("2026-07-02T18:00Z", "London"), headings=("deliveryStart", "timeZone"))
    )
    assert (checked.baskets[0].window.start.hour, "its own offset" in warning.cause) == (18, True)


def test_a_title_that_only_mentions_a_zone_is_named():
    _, (warning,) = warned("Acme's bids in London time\n" + file("2026-07-02T18:00:00"))
    assert (warning.row, "not taken as a statement" in warning.cause) == (1, True)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["11/12/2026 17:00", "11/13/2026 17:00"], "can only be month first"),
        (["13/11/2026 17:00", "11/14/2026 17:00"], "13/11/2026 can only be day first"),
        (["11/01/2026 23:00", "11/02/2026 00:00"], "run from 2026-11-01 to 2026-11-02"),
    ],
)
def test_dates_that_look_month_first_are_refused_once_with_the_cure(cells, cause):
    checked = check(file(*cells))
    assert (len(checked.faults), checked.baskets) == (1, [])
    assert cause in str(checked.faults[0]) and "dateOrder" in str(checked.faults[0])


def test_dates_are_day_first_and_an_american_clock_is_a_reason_to_look():
    assert starts(file("01/11/2026 23:00", "02/11/2026 00:00")) == ["11-01 23:00", "11-02 00:00"]
    checked, (warning,) = warned(file("11/1/2026 5:00 PM"))
    assert (checked.baskets[0].window.start.month, "month first" in warning.cause) == (1, True)


@pytest.mark.parametrize("text", ["01/11/2026", "2026-11-01", "1 Nov 2026", "46327", "20261101"])
def test_a_date_with_no_time_is_not_midnight(text):
    assert "a date with no time" in faults(file(text))
    assert "a date with no time" in faults(file(text), time_format=LONDON)


def test_midnight_may_lose_its_time_amid_the_times_around_it():
    around = ["10-31 23:30", "11-01 00:00", "11-01 00:30"]
    assert starts(file("2026-10-31 23:30", "2026-11-01", "2026-11-01 00:30")) == around
    assert starts(file("2026-10-31 23:30", "2026-10-31 24:00", "2026-11-01 00:30")) == around
    assert starts(file("2026-07-01 23:30", "2026-07-02"), time_format=LONDON) == [
        "07-01 22:30",
        "07-01 23:00",
    ]
    assert (
        starts(file(("2026-10-31 23:30", "2026-11-01"), headings=("deliveryStart", "deliveryEnd")))
        == around[:1]
    )
    assert "no time" in faults(file("2026-11-01 00:00", "2026-11-01", "2026-11-01 00:30"))
    assert "no time" in faults(file("2026-11-01 17:00", "2026-11-01"))
