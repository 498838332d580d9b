import csv
from decimal import Decimal

import pytest

from reserve_auction.formats.orders import order_files
from reserve_auction.formats.orders.order_checks import FileKind
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.calendar import portal_time
from tests.reference import shared_path
from tests.unit.formats.saved_files import HEADER, check, delimited, fault_places, read

SELL = order_files.SELL_LAYOUT, order_files.sell_rows, "priceLimit"
BUY = order_files.BUY_LAYOUT, order_files.buy_rows, "price"


def test_a_refusal_lists_every_fault_of_a_file_at_once():
    rows = [
        ["U", "1", "2026-11-01T12:00", "PARENT", "PQR", "4.5", "£1.005", ""],
        ["U", "2", "2026-11-01T12:10", "PARENT", "PQR", "301", "1000", ""],
        ["", "", "soon", "UNCLE", "XYZ", "5", "5", ""],
        ["U", "4", "2026-11-01T12:00", "CHILD", "PQR", "0", "5", ""],
        ["U", "5", "2026-11-01T12:00", "PARENT", "PQR", "5", "5", "L"],
        ["V", "6", "2026-11-01T13:00", "PARENT", "PQR", "5", "5", "L"],
    ]
    faults = check(delimited([HEADER, *rows])).faults
    assert sorted((fault.row, fault.paragraph, fault.column, fault.value) for fault in faults) == [
        (2, "9.2.7", "priceLimit", "£1.005"),
        (2, "9.3.3", "quantity", "4.5"),
        (3, "9.2.5", "deliveryStart", "2026-11-01T12:10:00"),
        (3, "9.2.7", "priceLimit", "1000.00"),
        (3, "9.3.3", "quantity", "301"),
        (4, "9.2.3", "basketID", ""),
        (4, "9.2.4", "auctionUnit", ""),
        (4, "9.2.5", "deliveryStart", "soon"),
        (4, "9.2.6", "orderType", "UNCLE"),
        (4, "9.3.1", "auctionProduct", "XYZ"),
        (5, "9.3.3", "quantity", "0"),
        (5, "9.4.5", "basketID", "4"),
        (7, "9.5", "loopedBasketID", "L"),
    ]


def test_8_2_a_buy_order_needs_whole_mw_whole_pence_and_its_flag():
    faults = check(
        delimited([order_files.BUY_LAYOUT.required, ["PQR", "2026-11-01T12:00", "4.5", "1.005", ""]])
    )
    assert [fault.paragraph for fault in faults.faults] == ["8.2.4", "8.2.5", "8.2.6"]


def test_9_3_only_a_parent_with_no_product_may_leave_its_quantity_blank():
    def file(product):
        rows = ["PARENT", product, "", "0"], ["CHILD", "PQR", "5", "1"]
        return delimited([HEADER, *(["U", "1", "2026-11-01T12:00", *row] for row in rows)])

    assert read(file(""))[0].parent.offers[0].quantity_mw == 0
    assert fault_places(file("PQR")) == [(2, "quantity")]


def test_a_summarys_link_must_be_unbroken():
    header = ["auctionProduct", "deliveryStart", "deliveryEnd", "clearedVolume", "linkedServiceWindowID"]
    rows = [["PSR", f"2026-11-01T{hour}:00", f"2026-11-01T{hour}:30", "5", "1"] for hour in (12, 13)]
    assert fault_places(delimited([header, *rows])) == [(3, "linkedServiceWindowID")]


@pytest.mark.parametrize(
    ("name", "side"),
    [
        ("auction-2948-sell-orders-excerpt", SELL),
        ("sell-orders-2025-02-layout", SELL),
        ("sell-orders-2026-07-layout", SELL),
        ("sell-orders-daily-layout", SELL),
        ("auction-2948-buy-orders", BUY),
        ("buy-orders-mixed-spellings", BUY),
    ],
)
def test_each_of_nesos_layouts_is_read_as_a_plain_csv_reader_sees_it(name, side):
    layout, read_rows, price = side
    path = shared_path(f"neso/{name}.csv")
    rows, faults = read_rows(read_table(InputFile(name, path.read_bytes()), layout))
    assert not faults
    assert [(r.order_id, r.product, portal_time(r.start), r.quantity_mw, r.price_pence) for r in rows] == [
        (
            row["orderID"],
            row["auctionProduct"],
            row["deliveryStart"].replace(" ", "T"),
            Decimal(row["quantity"]),
            Decimal(row[price]) * 100,
        )
        for row in csv.DictReader(path.read_text().splitlines())
    ]


def test_nesos_real_buy_orders_are_valid():
    checked = check(shared_path("neso/auction-2948-buy-orders.csv").read_bytes())
    assert (checked.kind, len(checked.buy_orders), checked.faults) == (FileKind.BUY_ORDERS, 720, [])


def test_nesos_summary_gives_its_three_links():
    checked = check(shared_path("neso/auction-2948-results-summary.csv").read_bytes())
    assert sorted(
        (link.product, f"{link.span.start:%H:%M}", len(link.windows)) for link in checked.links
    ) == [
        ("PSR", "06:00", 9),
        ("PSR", "10:30", 9),
        ("PSR", "15:00", 12),
    ]
