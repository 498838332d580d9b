"""Reading results and books from our files and from NESO's."""

import gzip
import json
from datetime import date
from decimal import Decimal

import pytest

from reserve_auction.audit.verdict import audit
from reserve_auction.formats import portal
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book_and_tables
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.published_totals import published_totals
from tests.reference import shared_path
from tests.unit.audit.results import simple_result, to_csv
from tests.unit.formats.book_folders import RULEBOOK, a_day_later, both_readers, refusal, two_auctions


def renamed(files, prefix):
    return {prefix + name.replace("_", "-"): data for name, data in files.items()}


def test_outcomes_are_read_beside_their_orders():
    result = read_result(simple_result().files())
    outcomes = [result.sell_outcomes[basket.row] for basket in result.book.baskets]
    assert outcomes == [(1.0, "EXECUTED", 10, 500, None), (0.0, "REJECTED", 0, 500, 11)]
    assert (result.record.welfare, result.record.cost) == (225, 25)


def test_each_file_is_fetched_once():
    class Counting(dict):
        def __getitem__(self, name):
            fetched.append(name)
            return super().__getitem__(name)

    fetched, files = [], Counting(simple_result().files())
    read_result(files)
    assert sorted(fetched) == sorted(files)


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        ({"format_version": 2}, "needs a newer reserve-auction"),
        ({"welfare": "plenty"}, "a sound welfare"),
        ({"bound": float("inf")}, "a sound bound"),
        ({"cost": None}, "a sound cost"),
        ({"service_day": "soon"}, "a sound service_day"),
        ({"rulebook": {"name": "mine"}}, "services"),
    ],
)
def test_a_record_that_cannot_be_used_is_refused(claims, expected):
    result = simple_result()
    result.record |= claims
    assert expected in refusal(read_result, result.files())


@pytest.mark.parametrize("data", [b"", b"{", b"[]", b"\xff\xfe\xfd"])
def test_a_damaged_record_is_refused(data):
    assert "clearing.json: expected" in refusal(
        read_result, simple_result().files() | {"clearing.json": data}
    )


@pytest.mark.parametrize("stem", ["sell_orders", "buy_orders", "results_summary", "results_by_unit"])
def test_our_result_needs_all_its_files(stem):
    files = simple_result().files()
    del files[f"{stem}.csv"]
    assert f"a file named {stem}" in refusal(read_result, files)


def test_unreadable_cells_are_refused_together_with_their_places():
    result = simple_result()
    result.sell[1]["acceptanceRatio"] = "NaN"
    result.buy[0]["quantity"] = "ten"
    result.summary[0]["clearingPrice"] = ""
    message = refusal(read_result, result.files())
    assert 'sell_orders.csv, row 3, column acceptanceRatio: found "NaN"' in message
    assert 'buy_orders.csv, row 2, column quantity: found "ten"' in message
    assert "results_summary.csv, row 2, column clearingPrice: found nothing" in message


def test_our_result_is_refused_for_another_day():
    message = refusal(read_result, simple_result().files(), service_day=date(2026, 11, 2))
    assert "a result for 2026-11-02, but this is auction 7 on 2026-11-01" in message


@both_readers
def test_files_may_have_nesos_names(read):
    files = simple_result().neso_files()
    assert read(renamed(files, "NESO Auction 7 ")) == read(files)


@both_readers
def test_a_plain_name_is_preferred_and_a_stray_file_is_named(read):
    files = simple_result().neso_files()
    strays = {"old-sell-orders.csv": b"junk", "old_linked_windows.csv": b"junk"}
    with collected_warnings() as found:
        assert read(files | strays) == read(files)
    assert {warning.file for warning in found} == set(strays)


@both_readers
def test_two_files_for_one_table_are_refused(read):
    files = simple_result().neso_files()
    files["sell_orders.csv.gz"] = gzip.compress(files["sell_orders.csv"])
    assert "one sell_orders file, but there are sell_orders.csv and sell_orders.csv.gz" in refusal(
        read, files
    )


def test_an_api_dump_is_read():
    result = simple_result()
    files = result.neso_files()
    records = [
        {"_id": 1} | {column: row.get(column) for column in portal.SELL_COLUMNS} for row in result.sell
    ]
    del files["sell_orders.csv"]
    files["sell_orders.json"] = json.dumps({"result": {"records": records}}).encode()
    assert audit(read_result(files)).passed


@both_readers
def test_files_of_many_auctions_need_a_choice(read):
    assert "--auction ID: auction 7 on 2026-11-01, auction 8 on 2026-11-02" in refusal(
        read, two_auctions().neso_files()
    )


@both_readers
@pytest.mark.parametrize("wanted", [{"auction_id": "8"}, {"service_day": date(2026, 11, 2)}], ids=str)
def test_one_auction_is_picked_and_the_others_cells_are_not_read(read, wanted):
    both = two_auctions()
    both.sell[0]["quantity"] = "unreadable"
    book = read(both.neso_files(), **wanted)
    assert (book.auction_id, book.service_day) == ("8", date(2026, 11, 2))
    assert [order.quantity_mw for order in book.buy_orders] == [20]
    assert [basket.row for basket in book.baskets] == [4]


def test_the_summary_and_contracts_follow_the_choice():
    verdict = audit(read_result(two_auctions().neso_files(), auction_id="8"))
    assert verdict.passed
    assert "13" in {check.paragraph for check in verdict.checks}


@both_readers
def test_an_auction_that_is_not_there_is_refused_with_those_that_are(read):
    message = refusal(read, two_auctions().neso_files(), auction_id="9")
    assert (
        "rows for auction 9, but there are only: auction 7 on 2026-11-01, auction 8 on 2026-11-02" in message
    )


@both_readers
def test_two_auctions_on_one_day_are_never_merged(read):
    result = simple_result()
    result.buy.append(result.buy[0] | {"auctionID": 8, "orderID": 999})
    assert "Pick one" in refusal(read, result.neso_files(), service_day=date(2026, 11, 1))


@both_readers
def test_a_row_with_an_unreadable_time_is_not_lost_to_the_choice(read):
    both = two_auctions()
    both.sell[1]["deliveryStart"] = "sometime"
    assert "row 3, column deliveryStart" in refusal(read, both.neso_files(), service_day=date(2026, 11, 1))


@both_readers
def test_a_folder_may_hold_a_set_of_files_for_each_auction(read):
    later = simple_result()
    for table in ("sell", "buy", "summary", "contracts"):
        setattr(later, table, list(map(a_day_later, getattr(later, table))))
    files = renamed(simple_result().neso_files(), "first-") | renamed(later.neso_files(), "second-")
    assert "Pick one" in refusal(read, files)
    assert read(files, auction_id="8").service_day == date(2026, 11, 2)


def totals_of(files, **wanted):
    return published_totals(*read_book_and_tables(files, RULEBOOK, AuctionKey(**wanted)), RULEBOOK)


def test_totals_are_those_of_the_chosen_auction():
    totals = totals_of(two_auctions().neso_files(), auction_id="8")
    # 20 MW for half an hour, bid at £50 and offered and priced at £6.
    assert (totals.welfare, totals.cost) == (440, 60)
    assert (list(totals.prices_pence.values()), list(totals.volumes_mw.values())) == ([600], [20])


def test_an_excerpt_of_the_sell_orders_gives_no_welfare():
    result = simple_result()
    del result.sell[0]
    totals = totals_of(result.neso_files())
    assert (totals.welfare, totals.cost) == (None, 25)


@pytest.mark.parametrize(
    "columns",
    [
        [column for column in portal.BUY_COLUMNS if column not in portal.OUTCOME_COLUMNS],
        [*portal.BUY_COLUMNS, "clearingPrice"],
    ],
    ids=["absent", "repeated"],
)
def test_outcome_columns_that_cannot_be_used_give_no_totals_and_no_refusal(columns):
    result = simple_result()
    assert totals_of(result.neso_files() | {"buy_orders.csv": to_csv(result.buy, columns)}) is None


def test_outcome_cells_that_cannot_be_read_give_no_totals_and_no_refusal():
    result = simple_result()
    result.buy[0]["acceptanceRatio"] = "most"
    assert totals_of(result.neso_files()) is None


def test_the_real_excerpt_shows_the_cost_of_nesos_summary():
    summary = read_result(Folder(shared_path("neso")), auction_id="2948").summary
    cost = sum(row.volume_mw * row.price_pence * row.market.window.half_hours for row in summary)
    totals = totals_of(Folder(shared_path("books/real-excerpt")))
    assert (totals.welfare, totals.cost) == (None, Decimal(cost) / 200)
    assert totals.prices_pence == {row.market: row.price_pence for row in summary}
