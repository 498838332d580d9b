"""A long CSV file is split by blocks. An odd row far down must be read as it is in a short file."""

import csv
import io
from dataclasses import replace

import pytest

from reserve_auction.formats import portal
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Refusal
from tests.unit.market.order_rows import baskets, sell

LAYOUT = Layout(required=("unit", "label", "amount"))
COUNT = 9000
ROWS = [f"UNIT-{n % 7}, {n} ,5" for n in range(COUNT)]
NEXT_ROW = COUNT + 2


def read(*lines, end="\n"):
    return read_table(InputFile("long.csv", end.join(["unit,label,amount", *lines]).encode()), LAYOUT)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("after", [[], [""], ["", ""]])
def test_every_row_is_numbered_and_trimmed(end, after):
    table = read(*ROWS, *after, end=end)
    assert table.rows == list(range(2, NEXT_ROW))
    assert table.columns == {
        "unit": [f"UNIT-{n % 7}" for n in range(COUNT)],
        "label": [str(n) for n in range(COUNT)],
        "amount": ["5"] * COUNT,
    }


@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ('"A, B",1,2', ["A, B", "1", "2"]),
        ('"A,1,2\nB",1,2', ["A,1,2\nB", "1", "2"]),
        ("A,1", ["A", "1", ""]),
        (",,2", ["", "", "2"]),
    ],
)
def test_an_odd_row_is_one_row(line, cells):
    table = read(*ROWS, line, *ROWS)
    assert table.rows == list(range(2, NEXT_ROW + COUNT + 1))
    assert [column[COUNT] for column in table.columns.values()] == cells


@pytest.mark.parametrize("blank", ["", ",,", " , , "])
def test_a_blank_row_is_left_out_but_counted(blank):
    table = read(*ROWS, blank, *ROWS)
    assert table.rows == [row for row in range(2, NEXT_ROW + COUNT + 1) if row != NEXT_ROW]


def test_a_long_row_is_not_made_up_for_by_a_short_one():
    table = read(*ROWS, "A,1,2,3", "B,1", *ROWS)
    assert [(fault.row, fault.value) for fault in table.faults] == [(NEXT_ROW, "4 cells")]


def test_a_note_is_marked():
    assert read(*ROWS, "Checked by Sam,,", *ROWS).note_rows == {NEXT_ROW}


@pytest.mark.parametrize("line", ['"A,1,2', "A,1"])
def test_a_file_that_is_cut_short_is_refused(line):
    with pytest.raises(Refusal, match=f"row {NEXT_ROW}"):
        read(*ROWS, line)


@pytest.mark.parametrize("name", ["Plain Ltd", "Smith, Jones", 'The "Grid" Company'])
def test_sell_orders_are_written_with_quotes_where_a_name_needs_them(name):
    (basket,) = baskets(sell())
    many = [basket] * 700 + [replace(basket, participant=name)]
    written = portal.sell_orders_csv(many, "1")
    rows = list(csv.DictReader(io.StringIO(written.decode())))
    assert [row["registeredAuctionParticipant"] for row in rows] == [""] * 700 + [name]
    assert written == portal.to_csv(portal.sell_orders(many, "1"))
