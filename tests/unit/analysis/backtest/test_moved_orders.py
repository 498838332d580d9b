"""One day's orders, moved to days of other lengths and links."""

from datetime import date, datetime, timedelta

import pytest

from reserve_auction.analysis.backtest.capacity import most_offered_mw
from reserve_auction.analysis.backtest.day_folders import DayTerms
from reserve_auction.analysis.backtest.moved_orders import OrdersFile
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Refusal
from reserve_auction.market.orders import Link
from tests.unit.analysis.backtest.days import RULEBOOK, SELL

WINTER, SPRING, SUMMER, AUTUMN = "2026-01-15", "2026-03-29", "2026-07-01", "2026-10-25"
HALF_HOUR = timedelta(minutes=30)


def starts(first, count):
    return [datetime.fromisoformat(f"{first}Z") + step * HALF_HOUR for step in range(count)]


def rows(first, count=1, product="PQR", loop="", group="", least="", name="b"):
    """Baskets on consecutive half hours from a time in UTC. They are named b1, b2... and ask £1, £2..."""
    return [
        f"ME,{name}{number},{start.isoformat()},PARENT,{product},10,{number},{loop},{group},{least}"
        for number, start in enumerate(starts(first, count), 1)
    ]


def moved(lines, day, links=()):
    text = "\n".join([f"{SELL},loopedBasketID,flexibleGroupID,minimumConsecutiveWindows", *lines])
    file = OrdersFile(InputFile("mine.csv", text.encode()), RULEBOOK)
    baskets, notes = file.moved_to(DayTerms(date.fromisoformat(day), RULEBOOK, tuple(links)))
    return sorted(baskets, key=lambda basket: basket.window), [f"{note.kind}: {note.text}" for note in notes]


def asks(baskets):
    """Pounds by start, in UTC."""
    return {f"{basket.window.start:%H:%M}": basket.parent.price_pence // 100 for basket in baskets}


def link(product, first, count):
    return Link("1", product, tuple(Window(start, start + HALF_HOUR) for start in starts(first, count)))


def test_orders_keep_their_london_time_and_their_evening_before():
    baskets, notes = moved(rows("2026-01-14T23:00") + rows(f"{WINTER}T17:00", name="c"), SUMMER)
    assert [basket.window.start for basket in baskets] == starts("2026-06-30T22:00", 1) + starts(
        f"{SUMMER}T16:00", 1
    )
    assert notes == []


def test_the_hour_that_autumn_repeats_is_offered_twice():
    baskets, notes = moved(rows(f"{WINTER}T00:30", 4, loop="L"), AUTUMN)
    assert asks(baskets) == {"23:30": 1, "00:00": 2, "00:30": 3, "01:00": 2, "01:30": 3, "02:00": 4}
    assert {basket.loop_id for basket in baskets} == {"L"}
    assert notes == [
        "clock change: 01:00 GMT has a copy of basket b2",
        "clock change: 01:30 GMT has a copy of basket b3",
    ]


def test_the_hour_that_spring_skips_is_dropped_and_named():
    baskets, notes = moved(rows(f"{WINTER}T00:30", 4, loop="L"), SPRING)
    assert asks(baskets) == {"00:30": 1, "01:00": 4}
    assert notes == [
        "orders dropped: basket b2: the clock change leaves no window for 01:00 GMT",
        "orders dropped: basket b3: the clock change leaves no window for 01:30 GMT",
    ]


def test_a_long_day_loses_its_second_hour_unless_the_other_is_long_too():
    lines = rows("2026-10-24T23:30", 6)
    baskets, notes = moved(lines, WINTER)
    assert asks(baskets) == {"00:30": 1, "01:00": 2, "01:30": 3, "02:00": 6}
    assert [note.split(":")[1] for note in notes] == [" basket b4", " basket b5"]
    baskets, notes = moved(lines, "2027-10-31")
    assert (list(asks(baskets).values()), notes) == ([1, 2, 3, 4, 5, 6], [])


def test_a_short_day_fills_the_missing_hour_only_for_a_run():
    baskets, notes = moved(rows(f"{SPRING}T00:00", 4), WINTER)
    assert asks(baskets) == {"00:00": 1, "00:30": 2, "02:00": 3, "02:30": 4}
    assert "has no 01:00 or 01:30" in notes[0]
    baskets, notes = moved(rows(f"{SPRING}T00:00", 4, "PSR", group="G"), WINTER)
    assert asks(baskets) == {"00:00": 1, "00:30": 2, "01:00": 2, "01:30": 2, "02:00": 3, "02:30": 4}
    assert notes[0] == "clock change: 01:00 GMT has a copy of basket b2"


@pytest.mark.parametrize("source", ["2026-01-14T23:00", "2026-03-28T23:00", "2026-10-24T22:00"])
@pytest.mark.parametrize(("day", "half_hours"), [(SPRING, 6), (SUMMER, 8), (AUTUMN, 10)])
def test_a_block_takes_the_length_that_the_day_gives_it(source, day, half_hours):
    (basket,), _ = moved(rows(source, product="DCL"), day)
    assert basket.window.half_hours == half_hours


@pytest.mark.parametrize(
    ("first", "count"), [("2026-01-14T23:00", 48), ("2026-03-28T23:00", 46), ("2026-10-24T22:00", 50)]
)
@pytest.mark.parametrize(("day", "half_hours"), [(SPRING, 46), (SUMMER, 48), (AUTUMN, 50)])
def test_a_group_for_the_whole_day_stays_one(first, count, day, half_hours):
    baskets, _ = moved(rows(first, count, "PSR", group="G", least=count), day)
    assert len({basket.window for basket in baskets}) == len(baskets) == half_hours
    assert {basket.min_run_windows for basket in baskets} == {min(count, half_hours)}


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2026-01-14T23:30", {"22:30": 1, "23:00": 2, "23:30": 3, "00:00": 4}),
        (f"{WINTER}T01:30", {"01:30": 1, "02:00": 2, "02:30": 3, "03:00": 4}),
    ],
)
def test_a_run_that_ends_or_begins_in_the_repeated_hour_stays_unbroken(first, expected):
    baskets, notes = moved(rows(first, 4, "PSR", group="G"), AUTUMN)
    assert (asks(baskets), notes) == (expected, [])


def test_a_group_that_spring_makes_too_short_is_dropped_whole():
    baskets, notes = moved(rows(f"{WINTER}T00:30", 4, "PSR", group="G"), SPRING)
    assert baskets == []
    assert "baskets b1, b4, from row 2: the day needs at least 4 consecutive windows" in notes[-1]


def test_copies_give_way_to_the_limit_on_baskets():
    lines = [line for name in "abcdefghijklmnopqrstuvwxy" for line in rows(f"{WINTER}T01:00", 4, name=name)]
    baskets, notes = moved(lines, AUTUMN)
    assert sorted(basket.basket_id for basket in baskets) == sorted(line.split(",")[1] for line in lines)
    assert sum("at most 100 Quick Reserve baskets" in note for note in notes) == 50


def test_a_days_own_links_drop_what_covers_only_part_of_them():
    lines = rows(f"{WINTER}T17:00", 4, "PSR", group="G", name="part")
    lines += rows(f"{WINTER}T17:00", 6, "PSR", group="H", name="whole")
    lines += rows(f"{WINTER}T09:30", 2, loop="L", name="looped") + rows(f"{WINTER}T10:00", 3, name="twin")
    links = [link("PSR", "2026-01-16T18:00", 4), link("PQR", "2026-01-16T10:00", 3)]
    baskets, notes = moved(lines, "2026-01-16", links)
    assert {basket.basket_id[:-1] for basket in baskets} == {"whole", "twin"}
    assert len(baskets) == 9
    assert [note.split(", from")[0] for note in notes] == [
        "orders dropped: baskets looped1, looped2",
        "orders dropped: baskets part1, part2, part3, part4",
    ]
    assert all("(paragraph 9.6)" in note for note in notes)


def test_a_file_of_two_days_is_refused():
    with pytest.raises(Refusal, match=r"mine.csv, row 4, .* one service day's orders"):
        moved(rows(f"{WINTER}T22:00", 3), SUMMER)


def test_the_most_offered_at_once_counts_one_basket_and_one_direction():
    start = f"{WINTER}T03:00:00Z"
    orders = [
        "PARENT,DCL,10",
        "PARENT,DCH,30",
        "CHILD,DML,15",
        "SUBSTITUTABLECHILD,DRL,7",
        "SUBSTITUTABLECHILD,DCL,9",
    ]
    lines = [f"ME,a,{start},{order},1,,," for order in orders] + [f"ME,b,{start},PARENT,PQR,33,1,,,"]
    assert most_offered_mw(moved(lines, SUMMER)[0]) == {"ME": 10 + 15 + 9}
