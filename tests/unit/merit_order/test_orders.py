"""Paragraphs 5 to 7 and the timetable of the BR Procurement Rules."""

from datetime import UTC, date, datetime

import pytest

from reserve_auction.formats.orders.order_checks import check_order_file
from reserve_auction.formats.records.gates import write_requirement
from reserve_auction.formats.registration.drafts import read_draft
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal
from reserve_auction.market.orders import Book
from reserve_auction.market.registration.capacity import register_of
from reserve_auction.market.registration.history import History
from reserve_auction.market.registration.revising import revise
from tests.unit.market.registration.register_store import asset, file_of, stated
from tests.unit.merit_order.books import BR, DAY, buy

SELL = "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit,loopedBasketID"
BUY = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed,joinedFamily"
FIRST = "A,1,2026-11-04T10:00,PARENT,PBR,50,4.25,L1"
ELIGIBILITY = load_eligibility(BR.eligibility)
FIT = {
    "auctionProduct": "PBR",
    "bmUnit": "T_ABCD-1",
    "capabilities": "telephony mandatory-frequency-response",
    "noticeMinutes": 2,
    "rampMWPerMinute": 10,
}


def faults(*lines):
    found = check_order_file(InputFile("orders.csv", "\n".join(lines).encode()), BR).faults
    return [(f.row, f.column, f.paragraph.removeprefix("BR Procurement Rules ")) for f in found]


@pytest.mark.parametrize(
    ("day", "opens", "closes", "results"),
    [
        ("2026-11-04", "2026-10-28T00:00", "2026-11-03T08:30", "2026-11-03T09:00"),
        ("2026-10-28", "2026-10-20T23:00", "2026-10-27T08:30", "2026-10-27T09:00"),
        ("2026-04-01", "2026-03-25T00:00", "2026-03-31T07:30", "2026-03-31T08:00"),
    ],
)
def test_the_timetable_keeps_londons_clocks(day, opens, closes, results):
    steps = BR.timetable.opens, BR.timetable.closes, BR.timetable.results
    assert [f"{step.on(date.fromisoformat(day)):%Y-%m-%dT%H:%M}" for step in steps] == [
        opens,
        closes,
        results,
    ]


def test_the_requirement_shows_the_total_and_no_price():
    book = Book("1", DAY, (), (buy(100, "17.31"), buy(40, "12.77")))
    lines = write_requirement(book, BR).decode().splitlines()
    assert lines[:3] == [
        "auctionProduct,serviceType,deliveryStart,deliveryEnd,quantity",
        "PBR,Balancing Reserve,2026-11-03T23:00:00,2026-11-03T23:30:00,140",
        "PBR,Balancing Reserve,2026-11-03T23:30:00,2026-11-04T00:00:00,0",
    ]
    assert len(lines) == 97


def test_linked_orders_may_differ_in_size_and_price():
    assert faults(SELL, FIRST, "A,2,2026-11-04T10:30,PARENT,PBR,2000,1500,L1") == []


@pytest.mark.parametrize(
    ("row", "column", "paragraph"),
    [
        ("A,2,2026-11-04T10:00,PARENT,PBR,50,4,", "deliveryStart", "7.3"),
        ("A,2,2026-11-04T10:00,PARENT,NBR,50,4,", "deliveryStart", "7.3"),
        ("A,1,2026-11-04T10:30,PARENT,PBR,50,4,", "basketID", "7.3"),
        ("A,2,2026-11-04T10:15,PARENT,PBR,50,4,", "deliveryStart", "7.4.3"),
        ("A,2,2026-11-04T10:30,PARENT,PBR,50,4.255,", "priceLimit", "7.4.4"),
        ("A,2,2026-11-04T10:30,PARENT,PBR,49,4,", "quantity", "7.4.5"),
        ("A,2,2026-11-04T10:30,PARENT,PBR,50.5,4,", "quantity", "7.4.5"),
        ("A,2,2026-11-04T10:30,PARENT,PQR,50,4,", "auctionProduct", "7.4.6"),
        ("A,2,2026-11-04T10:30,PARENT,,50,4,", "auctionProduct", "7.4.6"),
        ("B,2,2026-11-04T10:30,PARENT,PBR,50,4,L1", "loopedBasketID", "7.5.1"),
        ("A,2,2026-11-04T11:00,PARENT,PBR,50,4,L1", "loopedBasketID", "7.5.2"),
        ("A,2,2026-11-05T10:30,PARENT,PBR,50,4,L1", "loopedBasketID", "7.5.2"),
        ("A,2,2026-11-04T10:30,PARENT,NBR,50,4,L1", "loopedBasketID", "7.5.3"),
        ("A,1,2026-11-04T10:00,CHILD,PBR,50,4,L1", "orderType", "7.6"),
    ],
)
def test_a_faulty_sell_order_is_refused_with_its_paragraph(row, column, paragraph):
    assert faults(SELL, FIRST, row) == [(3, column, paragraph)]


def test_a_link_that_lost_a_row_to_another_fault_is_not_blamed_for_the_gap():
    rows = "A,2,soon,PARENT,PBR,50,4,L1", "A,3,2026-11-04T11:00,PARENT,PBR,50,4,L1"
    assert faults(SELL, FIRST, *rows) == [(3, "deliveryStart", "7.4.3")]


def test_what_belongs_to_the_other_design_is_refused():
    assert faults(f"{SELL},flexibleGroupID", f"{FIRST},g") == [(2, "flexibleGroupID", "7.4.7")]
    assert faults(BUY, "PBR,2026-11-04T10:00,100,5,false,j") == [(2, "joinedFamily", "6.2")]
    link = "auctionProduct,deliveryStart,deliveryEnd", "PBR,2026-11-04T10:00,2026-11-04T11:00"
    assert faults(*link) == [(2, None, "7.4.7")]


def test_a_buy_orders_steps_are_limited_together():
    step = "PBR,2026-11-04T10:00,5000,5,false,"
    assert faults(BUY, step, step) == []
    assert faults(BUY, step, step, step.replace("5000", "1")) == [(4, "quantity", "6.2")]


def test_a_buy_order_has_at_most_a_hundred_limits():
    steps = [f"PBR,2026-11-04T10:00,10,{price},false," for price in range(101)]
    assert faults(BUY, *steps[:100], steps[0]) == []
    assert faults(BUY, *steps) == [(102, "price", "6.2")]


def refused_columns(*rows):
    try:
        read_draft(InputFile("register.csv", file_of(*rows)), BR, ELIGIBILITY)
    except Refusal as refusal:
        return [fault.column for fault in refusal.faults]
    return []


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("bmUnit", ""),
        ("bmUnit", "V__ABCDE001"),
        ("capabilities", "telephony"),
        ("capabilities", "mandatory-frequency-response"),
        ("capacity", "49.9"),
        ("rampMWPerMinute", "9.9"),
        ("noticeMinutes", "2.1"),
        ("sharePercent", "99"),
    ],
)
def test_a_unit_is_eligible_only_if_it_meets_all_of_5_1(column, value):
    assert refused_columns(asset(**FIT)) == []
    assert refused_columns(asset(**FIT) | {column: value}) == [column]


def test_a_unit_of_stated_capacity_must_still_be_one_primary_bm_unit_of_50_mw():
    unit = stated(auctionProduct="PBR", bmUnit="T_ABCD-1")
    assert refused_columns(unit) == []
    assert refused_columns(unit | {"bmUnit": ""}) == ["bmUnit"]
    assert refused_columns(unit | {"capacity": 49}) == ["capacity"]
    assert refused_columns(unit, unit | {"auctionUnit": "U2"}) == ["auctionUnit"]


def test_a_unit_can_sell_seven_days_on_whatever_the_weekday():
    draft = read_draft(InputFile("register.csv", file_of(asset(**FIT))), BR, ELIGIBILITY)
    wednesday = datetime(2026, 11, 4, 12, tzinfo=UTC)
    history = History().after(revise(History(), draft, wednesday, BR, ELIGIBILITY))
    sizes = [register_of(history.entries_on(date(2026, 11, day))).units["U1"].capacity_mw for day in (11, 12)]
    assert sizes == [{}, {"PBR": 50}]
