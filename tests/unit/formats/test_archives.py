"""Cutting one day out of an archive. Python's own CSV reader says which rows the day has."""

import csv
import gzip
import io
import random
import tracemalloc
from datetime import date

import pytest

from reserve_auction.formats import folders
from reserve_auction.formats.orders import archives
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Refusal

EAC = load_rulebook()
DAY = date(2026, 7, 2)
# In summer, a service day begins at 22:00 UTC.
STARTS = {"07-01 21:30": 1, "07-01 22:00": 2, "07-02 12:00": 2, "07-02 21:30": 2, "07-02 22:00": 3}
AWKWARD = ("Acme", "", "Acme, Ltd", 'The "Best"', "two\nlines", '"\r\n7,2026-07-02T12:00:00,"', "Énergie")
HEADER = b"auctionID,name,deliveryStart,clearingPrice\n"
ROW = b"2,Acme,2026-07-02T12:00:00,1\n"


def cut(data):
    return archives.filter_archive(
        {"a": data}, "a", EAC, lambda row: row.may_belong_to([AuctionKey(None, DAY)])
    )


@pytest.mark.parametrize("seed", range(40))
def test_every_row_of_the_day_is_kept_under_its_own_number_however_it_is_quoted(seed, monkeypatch):
    draw = random.Random(seed)
    monkeypatch.setattr(archives, "_BLOCK_BYTES", draw.choice((7, 64, 1000, 2**20)))
    headings = draw.sample(["auctionID", "name", "deliveryStart", "clearingPrice", "_full_text"], 5)
    text, ending = io.StringIO(), draw.choice(("\n", "\r\n"))
    quoting = draw.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    writer = csv.DictWriter(text, headings, lineterminator=ending, quoting=quoting)
    writer.writeheader()
    starts = [*STARTS, *draw.choices(list(STARTS), k=60)]
    for start in starts:
        spelt = "2026-" + start.replace(" ", draw.choice("T ")) + draw.choice((":00", ":00Z", ":00.000"))
        words = {"name": draw.choice(AWKWARD), "_full_text": draw.choice(AWKWARD)}
        writer.writerow({"auctionID": STARTS[start], "deliveryStart": spelt, "clearingPrice": 1} | words)
    whole = list(csv.reader(io.StringIO(text.getvalue(), newline="")))
    data = text.getvalue().removesuffix(draw.choice(("", ending))).encode(draw.choice(("utf-8", "utf-8-sig")))

    file, held = cut(draw.choice((bytes, gzip.compress))(data))

    kept = csv.reader(io.StringIO(file.data.decode("utf-8-sig"), newline=""))
    numbers = [1, *(number for number, start in enumerate(starts, 2) if STARTS[start] == 2)]
    assert list(file.renumbered(enumerate(kept, 1))) == [(number, whole[number - 1]) for number in numbers]
    assert held == {AuctionKey(str(day), date(2026, 7, day)) for day in (1, 2, 3)}


@pytest.mark.parametrize(
    "row", [b"2,Acme,02/07/2026 12:00,1\n", b"2,Acme, Ltd,2026-07-09T12:00:00,1\n", b"2\n"]
)
def test_a_row_that_cannot_be_placed_is_kept_for_the_shared_reader(row):
    assert cut(HEADER + ROW + row + ROW).file.data == HEADER + ROW + row + ROW


@pytest.mark.parametrize(
    "data",
    [
        HEADER + ROW + b'2,5" pipe,2026-07-09T12:00:00,1\n' + ROW + b'2,6" pipe,2026-07-09T12:00:00,1\n',
        HEADER + ROW + b'2,"open,2026-07-09T12:00:00,1\n' + ROW,
        HEADER + ROW + b"9,Acme,2026-07-09T12:00:00,1\r" + ROW,
        (HEADER + ROW).replace(b",", b";"),
        (HEADER + ROW).decode().encode("utf-16"),
        b"timeZone: London\n" + HEADER + ROW,
        HEADER.replace(b"name", b"timeZone") + ROW,
        HEADER + b"2,Acme,2026-07-02T12:00:00,\n",
        gzip.compress(HEADER + ROW)[:-9],
    ],
    ids=[
        "stray quotes",
        "open quote",
        "return",
        "semicolons",
        "UTF-16",
        "title",
        "zone",
        "no outcome",
        "gzip",
    ],
)
def test_a_file_that_is_not_plainly_the_portals_is_left_to_the_shared_reader(data):
    assert cut(data) is None


def test_a_download_that_stops_short_is_refused_whichever_day_it_stops_in():
    with pytest.raises(Refusal, match="stops in the middle of row 3"):
        cut(HEADER + ROW + b"9,Acme,2026-07-09T12:00:00")


@pytest.mark.parametrize("day", [DAY, date(2026, 8, 1), None])
def test_an_archive_is_never_held_in_memory(tmp_path, monkeypatch, day):
    monkeypatch.setattr(archives, "_BLOCK_BYTES", 2**14)
    outcome = "acceptanceRatio,executedQuantity,clearingPrice"
    (tmp_path / "buy_orders.csv").write_text(
        "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed\nPQR,2026-07-02T12:00Z,1,9,no\n"
    )
    archive = tmp_path / "13b511df"
    archive.write_text(
        f"auctionID,auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit,{outcome}\n"
        "2,A,1,2026-07-02T12:00:00,PARENT,PQR,1,5,1,1,5\n"
        + "3,A,2,2026-07-03T12:00:00,PARENT,PQR,1,5,1,1,5\n"
        * 100_000
    )
    tracemalloc.start()
    try:
        found = str([basket.basket_id for basket in read_book(folders.Folder(tmp_path), EAC, day).baskets])
    except Refusal as refusal:
        found = str(refusal)
    finally:
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert found.endswith("['1']" if day == DAY else "auction 2 on 2026-07-02, auction 3 on 2026-07-03")
    assert peak < archive.stat().st_size / 2
