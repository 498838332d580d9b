"""Folders of NESO's downloads, and books with other files beside them."""

import gzip
from datetime import UTC, date, datetime

import pytest

from reserve_auction.audit.verdict import audit
from reserve_auction.formats import portal
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.orders.order_checks import check_linking_notice
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.time_formats import DateOrder, TimeFormat, Zone
from tests.unit.audit.results import Result, buy, parent, simple_result, to_csv
from tests.unit.formats.book_folders import (
    FIRST,
    LINKS,
    NOTICE,
    RULEBOOK,
    SECOND,
    a_day_later,
    book_files,
    both_readers,
    refusal,
    two_auctions,
)


def warned(read, *arguments, **options):
    with collected_warnings() as found:
        return read(*arguments, **options), {warning.file: warning.cause for warning in found}


def downloads():
    """Sell orders in a file for each day, and the rest in one for both. No name says what a file holds."""
    both = two_auctions()
    return {
        "8ba48f26": to_csv(both.sell[2:], portal.SELL_COLUMNS),
        "13b511df.csv.gz": gzip.compress(to_csv(both.sell[:2], portal.SELL_COLUMNS[:-2])),
        "1cf68f59.csv": to_csv(both.buy, ("_id", *portal.BUY_COLUMNS, "_full_text")),
        "download (3).csv": to_csv(both.summary, portal.SUMMARY_COLUMNS).replace(b"01T", b"01 "),
        "a63ab354.txt": to_csv(both.contracts, portal.BY_UNIT_COLUMNS),
        "README.txt": b"Sell orders and buy orders, from NESO's portal.",
    }


@both_readers
@pytest.mark.parametrize(("day", "offered_mw"), [(FIRST, [10, 10]), (SECOND, [20])])
def test_a_day_is_found_among_archives_that_only_their_columns_tell_apart(read, day, offered_mw):
    book, warnings = warned(read, downloads(), service_day=day)
    assert [basket.offers[0].quantity_mw for basket in book.baskets] == offered_mw
    assert warnings == {}


@both_readers
@pytest.mark.parametrize("day", [None, date(2026, 12, 25)])
def test_the_days_of_every_archive_are_listed(read, day):
    assert "auction 7 on 2026-11-01, auction 8 on 2026-11-02" in refusal(read, downloads(), service_day=day)


@both_readers
def test_an_archive_supplies_a_day_that_the_plainly_named_file_lacks(read):
    files = downloads()
    files["sell_orders.csv"] = files.pop("8ba48f26")
    assert len(read(files, service_day=FIRST).baskets) == 2


def respelt(rows):
    return [
        row | {"quantity": f"{row['quantity']}.0", "acceptanceRatio": float(row["acceptanceRatio"])}
        | {"deliveryStart": row["deliveryStart"].replace("T", " ")}
        for row in reversed(rows)
    ]  # fmt: skip


@both_readers
def test_an_auction_that_two_scopes_repeat_is_read_once(read):
    files = downloads() | {"daily.csv": to_csv(respelt(two_auctions().sell[:2]), portal.SELL_COLUMNS)}
    book, warnings = warned(read, files, service_day=FIRST)
    assert (len(book.baskets), warnings) == (2, {})


@both_readers
@pytest.mark.parametrize("change", [{"priceLimit": 8.01}, {"reasonRejected": 14}, None])
def test_two_copies_of_a_day_that_disagree_are_refused(read, change):
    first, second, _ = two_auctions().sell
    files = downloads() | {
        "daily.csv": to_csv([first, second | change] if change else [first], portal.SELL_COLUMNS)
    }
    message = refusal(read, files, service_day=FIRST)
    assert all(words in message for words in ("daily.csv", "13b511df.csv.gz", "row 3", "disagree"))


def only_header(data):
    return data.partition(b"\n")[0] + b"\n"


@both_readers
@pytest.mark.parametrize("name", ["sell_orders.csv", "buy_orders.csv", "results_summary.csv"])
def test_a_download_with_only_its_header_is_refused(read, name):
    files = simple_result().neso_files()
    assert f"{name}: this file has only its header" in refusal(read, files | {name: only_header(files[name])})


@both_readers
def test_a_header_beside_the_archive_that_has_the_day_is_named(read):
    files = downloads()
    book, warnings = warned(read, files | {"0.csv": only_header(files["8ba48f26"])}, service_day=SECOND)
    assert (len(book.baskets), list(warnings)) == (1, ["0.csv"])


@both_readers
def test_a_published_day_needs_its_own_rows_of_the_summary(read):
    files = two_auctions().neso_files() | {
        "results_summary.csv": simple_result().files()["results_summary.csv"]
    }
    assert "results_summary.csv: expected rows for auction 8" in refusal(read, files, service_day=SECOND)


def test_balancing_reserve_can_be_an_auction_of_its_own_on_the_same_day():
    both = Result(parent(1, 10, 5, product="DCL"), parent(2, 7, 5, product="PBR"), price=5)
    both.buy = Result(buy(10, product="DCL"), buy(7, product="PBR"), price={("DCL", 0): 5, ("PBR", 0): 5}).buy
    both.summary = [row for row in both.summary if row["auctionProduct"] in ("DCL", "PBR")]
    for row in (*both.sell, *both.buy, *both.summary):
        row["auctionID"] = 120 if row["auctionProduct"] == "PBR" else 7
    assert "--auction must choose" in refusal(read_result, both.neso_files(), FIRST)
    for auction_id, contracted_mw in (("7", 10), ("120", 7)):
        result = read_result(both.neso_files(), FIRST, auction_id)
        assert audit(result).passed
        assert [row.quantity_mw for row in result.contracts] == [contracted_mw]


def test_a_links_id_may_be_used_again_on_the_next_day_even_with_no_gap_between():
    late, early = (Result(price={}, links=[("PQR", windows)]).summary for windows in ((46, 47), (0, 1)))
    file = InputFile("summary.csv", to_csv([*late, *map(a_day_later, early)], portal.SUMMARY_COLUMNS))
    checked = check_linking_notice(file, RULEBOOK)
    assert (checked.faults, [link.span.start.hour for link in checked.links]) == ([], [22, 23])


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("linked_windows (1).csv", NOTICE),
        ("links.csv", NOTICE),
        ("notice", NOTICE),
        ("linked_windows.ods", b"PK\x03\x04"),
        ("Book1.xls", b"\xd0\xcf\x11\xe0"),
        ("sell_orders_v2.csv", book_files()["sell_orders.csv"]),
        ("acme.csv", book_files()["sell_orders.csv"].replace(b",", b";")),
        ("more.txt", book_files()["buy_orders.csv"].decode().encode("utf-16")),
        ("old summary.csv", simple_result().files()["results_summary.csv"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_could_change_money_and_is_not_used_is_named(name, data):
    book, warnings = warned(read_book, book_files() | {name: data}, RULEBOOK)
    assert (book, list(warnings)) == (read_book(book_files(), RULEBOOK), [name])


def test_files_that_are_no_orders_give_no_warning():
    others = {
        "README.md": NOTICE,
        "notes.txt": b"Hello",
        "~$sell_orders.xlsx": b"",
        "units.csv": b"auctionUnit\nA",
    }
    assert warned(read_book, book_files() | others, RULEBOOK)[1] == {}


@both_readers
@pytest.mark.parametrize(("windows", "count"), [((36, 37), 0), ((36, 37, 38), 1), ((), 1)])
def test_a_linking_notice_beside_a_summary_is_named_if_they_differ(read, windows, count):
    files = Result(parent(1, 10, 5), buy(10), price=5, links=[("NQR", windows)]).neso_files()
    _, warnings = warned(read, files | {"linked_windows.csv": NOTICE})
    assert ["linked_windows.csv" in f"{file} {cause}" for file, cause in warnings.items()] == [True] * count


@both_readers
def test_a_published_reports_other_files_give_no_warning(read):
    others = dict.fromkeys(("sell_orders.parquet", "curves-PQR.html", "datapackage.json"), b"\0")
    assert warned(read, simple_result().files() | others)[1] == {}


def test_links_that_are_all_for_other_days_are_named():
    files = book_files() | {"linked_windows.csv": LINKS.format("11/01/2026").encode()}
    book, warnings = warned(read_book, files, RULEBOOK, FIRST)
    assert book.links == ()
    assert "month first" in warnings["linked_windows.csv"]


@pytest.mark.parametrize("day", [None, FIRST])
@pytest.mark.parametrize(("side", "name"), [("sell", "sell_orders.csv"), ("bid", "buy_orders.csv")])
def test_a_file_with_month_first_dates_is_named_and_a_flag_mends_it(side, name, day):
    files = book_files(**{side: "11/01/2026 17:00"})
    (line,) = refusal(read_book, files, RULEBOOK, day).splitlines()
    assert line.startswith(name) and "month first" in line
    stated = TimeFormat(date_order=DateOrder.MONTH_FIRST)
    assert read_book(files, RULEBOOK, day, time_format=stated) == read_book(book_files(), RULEBOOK)


@pytest.mark.parametrize("delimiter", [b",", b";"])
@pytest.mark.parametrize(("outcome", "hour"), [("1,5,4", 17), (",,", 16)])
def test_a_zone_never_applies_to_a_file_that_carries_an_outcome(outcome, hour, delimiter):
    files = book_files("2026-07-01T17:00:00", "2026-07-01T17:00:00")
    header, row = files["buy_orders.csv"].decode().splitlines()
    published = f"{header},acceptanceRatio,executedQuantity,clearingPrice\n{row},{outcome}\n".encode()
    files["buy_orders.csv"] = published.replace(b",", delimiter)
    book = read_book(files, RULEBOOK, time_format=TimeFormat(Zone.LONDON))
    assert book.baskets[0].window.start == datetime(2026, 7, 1, 16, tzinfo=UTC)
    assert book.buy_orders[0].window.start == datetime(2026, 7, 1, hour, tzinfo=UTC)
