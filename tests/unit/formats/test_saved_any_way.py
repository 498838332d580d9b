"""However people save an order file or a register, it means the same, or the cause is named.

What a file should mean is taken from the rows that it was made of, and not from another reading.
"""

import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from random import Random
from zoneinfo import ZoneInfo

import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.orders.books import read_book
from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.capacity import register_of
from tests.unit.formats import habits
from tests.unit.formats.saved_files import EAC
from tests.unit.market.registration import register_store

pytestmark = pytest.mark.slow

LONDON = ZoneInfo("Europe/London")
HALF_HOUR = timedelta(minutes=30)
DAYS = [
    date(2026, 1, 2),
    date(2026, 3, 29),
    date(2026, 7, 2),
    date(2026, 8, 19),
    date(2026, 10, 25),
    date(2026, 11, 1),
]
START = "deliveryStart"


def day_begins(day):
    return datetime.combine(day - timedelta(days=1), time(23), LONDON).astimezone(UTC)


def clean_orders(day, rng):
    count = (day_begins(day + timedelta(days=1)) - day_begins(day)) // HALF_HOUR
    rows = []
    for unit in ("CAFÉ-1", "U-2")[: rng.randint(1, 2)]:
        first = rng.choice([0, 0, rng.randrange(count - 1)])
        last = rng.choice([count, rng.randint(first + 2, count)])
        rows += [
            {
                "auctionUnit": unit,
                "basketID": f"{unit}/{n}",
                START: day_begins(day) + n * HALF_HOUR,
                "orderType": "PARENT",
                "auctionProduct": "PQR",
                "quantity": str(rng.randint(1, 99)),
                "priceLimit": str(Decimal(rng.randint(1, 4000)).scaleb(-2)),
                "loopedBasketID": f"{unit}/loop" if n < first + 2 else "",
            }
            for n in range(first, last)
        ]
    return rows


def on_the_clock(zone, spelling=None):
    def spell(instant):
        clock = instant.astimezone(zone)
        return f"{clock:{spelling}}" if spelling else clock.replace(tzinfo=None)

    return spell


def state(draft, rng, key, words):
    place = rng.choice(["heading", "column", "title"])
    if place == "heading":
        draft.headings[START] = f"{START} ({words})"
    elif place == "title":
        draft.titles.append([f"{key}: {words}"])
    else:
        for row in draft.rows:
            row[key] = words


def iso(draft, rng, day):
    draft.change(START, on_the_clock(rng.choice([UTC, LONDON]), "%Y-%m-%dT%H:%M:%S%z"))


def typed_in_utc(draft, rng, day):
    draft.change(START, on_the_clock(UTC))
    state(draft, rng, "timeZone", "UTC")


def typed_in_london(draft, rng, day):
    draft.change(START, on_the_clock(LONDON, "%d/%m/%Y %H:%M %Z" if day.month == 10 else None))
    state(draft, rng, "timeZone", "London")


def typed_month_first(draft, rng, day):
    draft.change(START, on_the_clock(UTC, "%m/%d/%Y %I:%M %p UTC"))
    state(draft, rng, "dateOrder", "month first")


def by_window(draft, rng, day):
    for row in draft.rows:
        row |= {"serviceDay": str(day), "window": str((row.pop(START) - day_begins(day)) // HALF_HOUR + 1)}


def by_settlement_period(draft, rng, day):
    for row in draft.rows:
        start = row.pop(START)
        midnight = datetime.combine(start.astimezone(LONDON).date(), time(), LONDON)
        period = (start - midnight.astimezone(UTC)) // HALF_HOUR + 1
        row |= {"settlementDate": f"{midnight:%d/%m/%Y}", "settlementPeriod": str(period)}


def london_unstated(draft, rng, day):
    draft.change(START, on_the_clock(LONDON, rng.choice([None, "%d-%b-%y %H:%M"])))
    draft.causes.append("London")


def month_first_unstated(draft, rng, day):
    draft.change(START, on_the_clock(UTC, "%m/%d/%Y %H:%M UTC"))
    draft.causes.append("month.first")


def time_lost(draft, rng, day):
    draft.change(START, on_the_clock(UTC, "%d/%m/%Y"))
    draft.causes.append("no time")


def nought_for_a_blank(draft, rng):
    draft.change("loopedBasketID", lambda label: label or "0")
    draft.causes.append('"0"')


TIMES = [iso, typed_in_utc, typed_in_london, typed_month_first, by_window, by_settlement_period]
TIMES += [london_unstated, month_first_unstated, time_lost]
ANY_TABLE = [habits.shuffled_rows, habits.notes_column, habits.title, habits.shuffled_columns]
ORDER_HABITS = [
    habits.in_unit("quantity", "kW", 1000),
    habits.in_unit("priceLimit", "£/MW/h", 1),
    habits.float_noise("priceLimit"),
    habits.placeholders("loopedBasketID"),
    *ANY_TABLE,
    habits.headings_in_words,
]
ORDER_MISTAKES = [nought_for_a_blank, habits.misspelt("loopedBasketID", "priceLimit")]


def apply_some_habits(draft, rng, harmless, mistakes):
    """Applies none of the habits, one, or several together."""
    share = rng.choice([0, 0.15, 0.5])
    for habit in [
        *(each for each in harmless if rng.random() < share),
        *(each for each in mistakes if rng.random() < share / 3),
    ]:
        habit(draft, rng)


def assert_read_as_meant_or_named(draft, read, meant):
    with collected_warnings() as warnings:
        try:
            found, said = read(), ""
        except Refusal as refusal:
            found, said = None, str(refusal)
    said = "\n".join([said, *map(str, warnings)]).strip()
    if not draft.causes:
        assert (said, found) == ("", meant)
    elif found != meant:
        assert re.search("|".join(draft.causes), said), said


@pytest.mark.parametrize("seed", range(360))
def test_an_order_file(seed):
    rng = Random(seed)
    day = rng.choice(DAYS)
    draft = habits.Draft(clean_orders(day, rng))
    meant = sorted(
        (
            row["auctionUnit"],
            row[START],
            int(row["quantity"]),
            int(Decimal(row["priceLimit"]) * 100),
            bool(row["loopedBasketID"]),
        )
        for row in draft.rows
    )
    TIMES[seed % len(TIMES)](draft, rng, day)
    apply_some_habits(draft, rng, ORDER_HABITS, ORDER_MISTAKES)
    suffix, data = habits.saved(draft, rng)
    bids = "auctionProduct,deliveryStart,quantity,price,paradoxicallyAcceptanceAllowed\n"
    bids += f"PQR,{day}T12:00Z,9,50,true\n"

    def read():
        book = read_book({f"sell_orders.{suffix}": data, "buy_orders.csv": bids.encode()}, EAC)
        loops = Counter(each.loop_id for each in book.baskets)
        return sorted(
            (
                each.unit,
                each.window.start,
                each.offers[0].quantity_mw,
                each.parent.price_pence,
                each.loop_id is not None and loops[each.loop_id] > 1,
            )
            for each in book.baskets
        )

    assert_read_as_meant_or_named(draft, read, meant)


def share_as_a_fraction(draft, rng):
    draft.change("sharePercent", lambda cell: cell and str(Decimal(cell.removesuffix("%")) / 100))
    draft.causes.append("fraction")


def share_with_its_sign(draft, rng):
    draft.change("sharePercent", lambda cell: f"{cell}%")


REGISTER_HABITS = [
    habits.in_unit("capacity", "kW", 1000),
    habits.in_unit("noticeMinutes", "min", 1),
    habits.float_noise("capacity"),
    habits.placeholders("unitStatus", "bmUnit"),
    share_with_its_sign,
    *ANY_TABLE,
    habits.headings_in_words,
]
REGISTER_MISTAKES = [share_as_a_fraction, habits.misspelt("unitStatus", "sharePercent", "capacity")]


@pytest.mark.parametrize("seed", range(120))
def test_a_register(seed):
    rng = Random(seed)
    rows, meant = [], {}
    for n in range(rng.randint(1, 4)):
        mw, share, status = (
            rng.randint(10, 90),
            rng.choice([40, 50, 100]),
            rng.choice(["", "", "suspended"]),
        )
        cells = register_store.asset(
            f"A{n}", f"É{n}", f"{mw}.5", sharePercent=share, unitStatus=status, bmUnit=""
        )
        rows.append({column: str(cell) for column, cell in cells.items()})
        if not status:
            meant[f"É{n}"] = {"PQR": (mw * 10 + 5) * share // 1000}  # Whole MW, rounded down.
    draft = habits.Draft(rows)
    apply_some_habits(draft, rng, REGISTER_HABITS, REGISTER_MISTAKES)
    _, data = habits.saved(draft, rng)

    def read():
        units = register_of(register_store.read(data).entries).units
        return {name: dict(unit.capacity_mw) for name, unit in units.items() if unit.capacity_mw}

    assert_read_as_meant_or_named(draft, read, meant)
