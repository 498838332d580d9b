"""2 November 2026 is a Monday. The clocks change on Sunday 29 March and Sunday 25 October."""

from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reserve_auction.formats.records.submissions import Submission
from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.history import BrokenHistory, History
from tests.unit.market.registration.register_store import (
    ACME,
    BOLT,
    RegisterStore,
    asset,
    file_of,
    read,
    sooner,
    stated,
    store_with,
)

MONDAY = "2026-11-02T09:00Z"
TUESDAY = "2026-11-03T09:00Z"
WEDNESDAY = "2026-11-04T09:00Z"


def eve_of(day):
    return str(date.fromisoformat(day) - timedelta(days=1))


@pytest.mark.parametrize(
    ("at", "first_day"),
    [
        ("2026-11-01T14:59:59Z", None),
        ("2026-11-01T15:00:00Z", "2026-11-06"),
        ("2026-11-02T09:59:59Z", "2026-11-06"),
        ("2026-11-02T10:00:00Z", None),
        ("2026-11-02T15:00:00Z", None),
        ("2026-03-29T13:59:59Z", None),
        ("2026-03-29T14:00:00Z", "2026-04-03"),
        ("2026-03-30T08:59:59Z", "2026-04-03"),
        ("2026-03-30T09:00:00Z", None),
        ("2026-10-25T14:59:59Z", None),
        ("2026-10-25T15:00:00Z", "2026-10-30"),
        ("2026-10-26T09:59:59Z", "2026-10-30"),
        ("2026-10-26T10:00:00Z", None),
    ],
)
def test_an_allocation_is_taken_from_sunday_15_00_to_monday_10_00_for_thursday_23_00(at, first_day):
    store = store_with(asset())
    if first_day is None:
        assert all("market window" in fault.expected for fault in store.refused(at, asset(unit="U2")))
    else:
        store.send(at, asset(unit="U2"))
        assert (store.mw(eve_of(first_day)), store.mw(first_day)) == ({"U1": 50}, {"U2": 50})
        assert list(store.history.on(date.fromisoformat(first_day)).units) == ["U2"]


def test_a_refusal_names_the_row_and_the_next_window():
    (fault,) = store_with(asset()).refused("2026-10-20T09:00Z", asset(sharePercent=50))
    assert (fault.row, fault.column, fault.value, fault.paragraph) == (2, "auctionUnit", "U1", "Schedule 2")
    assert "Sunday 2026-10-25 15:00 GMT to Monday 2026-10-26 10:00 GMT" in fault.expected


@pytest.mark.parametrize(
    ("at", "first_day"),
    [
        ("2026-11-03T00:00:00Z", "2026-11-11"),  # Its auction is held on the 10th.
        ("2026-11-03T23:59:59Z", "2026-11-11"),
        ("2026-03-24T23:30:00Z", "2026-04-01"),
        ("2026-10-20T22:59:59Z", "2026-10-28"),
        ("2026-10-20T23:00:00Z", "2026-10-29"),  # The 21st in London.
    ],
)
def test_more_capacity_enters_the_auction_held_seven_calendar_days_later(at, first_day):
    store = store_with(asset())
    store.send(at, asset(capacity=80))
    assert (store.mw(eve_of(first_day)), store.mw(first_day)) == ({"U1": 50}, {"U1": 80})


def test_a_new_asset_waits_for_both_its_lead_and_its_allocation():
    store = RegisterStore()
    store.send(MONDAY, asset())
    assert (store.mw("2026-11-09"), store.mw("2026-11-10")) == ({}, {"U1": 50})
    store.send(TUESDAY, asset(), asset("B", ""))
    store.send("2026-11-09T09:00Z", asset(), asset("B"))
    assert (store.mw("2026-11-12"), store.mw("2026-11-13")) == ({"U1": 50}, {"U1": 100})


def test_new_parameters_wait_for_the_lead():
    store = store_with(asset())
    store.send(TUESDAY, asset(recoveryMinutes=2))
    recoveries = [
        store.history.on(date(2026, 11, day)).units["U1"].parameters["PQR"].recovery_minutes
        for day in (10, 11)
    ]
    assert recoveries == [3, 2]


@pytest.mark.parametrize(
    ("row", "left"),
    [
        (asset(capacity=20), {"U1": 20}),
        (asset(productStatus="deregistered"), {}),
        (asset(unitStatus="suspended"), {}),
        (asset(unitStatus="deregistered"), {}),
        (asset(providerStatus="deregistered"), {}),
        (ACME, {}),
        (BOLT, {}),
    ],
)
@pytest.mark.parametrize(
    ("at", "first_day"),
    [
        ("2026-11-03T13:59:59Z", "2026-11-04"),
        ("2026-11-03T14:00:00Z", "2026-11-05"),
        ("2026-03-29T12:59:59Z", "2026-03-30"),
        ("2026-03-29T13:00:00Z", "2026-03-31"),
        ("2026-10-25T13:59:59Z", "2026-10-26"),
    ],
)
def test_a_restriction_reaches_every_auction_that_has_not_closed_and_no_other(row, left, at, first_day):
    store = store_with(asset())
    store.send(at, row)
    assert (store.mw(eve_of(first_day)), store.mw(first_day)) == ({"U1": 50}, left)


def test_a_moved_close_moves_the_first_day_that_can_change():
    store = store_with(stated())
    store.send(TUESDAY, stated(capacity=9), first_open_day=date(2026, 11, 5))
    assert (store.mw("2026-11-04"), store.mw("2026-11-05")) == ({"U1": 50}, {"U1": 9})


def test_a_stated_capacity_takes_effect_at_once_on_any_day():
    store = RegisterStore()
    store.send(TUESDAY, stated())
    assert (store.mw("2026-11-03"), store.mw("2026-11-04")) == ({}, {"U1": 50})


def test_a_deregistered_asset_starts_its_lead_again():
    store = store_with(asset())
    store.send("2026-10-28T09:00Z", asset(productStatus="deregistered"))
    store.send(MONDAY, asset())
    assert (store.mw("2026-11-09"), store.mw("2026-11-10")) == ({}, {"U1": 50})


def test_sending_the_same_file_again_changes_nothing_and_restarts_no_lead():
    store = RegisterStore()
    store.send(MONDAY, asset())
    assert store.send(WEDNESDAY, asset()).changes == ()
    assert store.mw("2026-11-10") == {"U1": 50}


@pytest.mark.parametrize(
    ("second", "on_the_10th_11th_12th"),
    [(100, [50, 80, 100]), (60, [50, 60, 60]), (50, [50, 50, 50]), (40, [40, 40, 40])],
)
def test_a_second_capacity_within_the_lead_gets_only_what_has_been_validated(second, on_the_10th_11th_12th):
    store = store_with(asset())
    store.send(TUESDAY, asset(capacity=80))
    store.send(WEDNESDAY, asset(capacity=second))
    assert [store.mw(f"2026-11-{day}")["U1"] for day in (10, 11, 12)] == on_the_10th_11th_12th


def test_the_operator_may_allow_an_asset_sooner_and_outside_the_window():
    store = store_with(asset())
    revision = store.send(TUESDAY, asset(unit="U2", capacity=80, **sooner("05/11/2026")))
    assert (store.mw("2026-11-04"), store.mw("2026-11-05")) == ({"U1": 50}, {"U2": 80})
    assert {change.reason for change in revision.changes if change.timing == "allowed sooner"} == {
        "Tested early"
    }


def test_an_allowance_covers_its_own_asset_only_and_can_hasten_an_earlier_file():
    store = RegisterStore()
    store.send(MONDAY, asset(), asset("B", "U2"))
    store.send(TUESDAY, asset(**sooner("2026-11-04")), asset("B", "U2"))
    assert (store.mw("2026-11-04"), store.mw("2026-11-10")) == ({"U1": 50}, {"U1": 50, "U2": 50})


def test_an_old_allowance_left_in_the_file_is_harmless_but_allows_nothing_new():
    store = RegisterStore()
    store.send(TUESDAY, asset(**sooner("2026-11-04")))
    assert store.send(WEDNESDAY, asset(**sooner("2026-11-04"))).changes == ()
    (fault,) = store.refused(WEDNESDAY, asset(capacity=80, **sooner("2026-11-04")))
    assert (fault.row, fault.column, fault.value) == (2, "soonerFrom", "2026-11-04")


@pytest.mark.parametrize(
    "row",
    [
        asset(unit="U2"),
        asset(unit=""),
        asset(unit="U2", **sooner("2026-11-04")),
        asset(sharePercent=99, unitStatus="suspended"),
    ],
)
def test_no_asset_leaves_a_suspended_unit(row):
    (fault,) = store_with(asset(unitStatus="suspended")).refused(MONDAY, row)
    assert "while suspended" in fault.expected


def test_an_asset_may_leave_once_the_suspension_is_lifted():
    store = store_with(asset(unitStatus="suspended"))
    store.send(MONDAY, asset(unit="U2"), {**ACME, "auctionUnit": "U1"})
    assert [store.mw(f"2026-11-0{day}") for day in (2, 3, 6)] == [{}, {"U1": 50}, {"U2": 50}]


def test_the_rules_hold_on_the_days_between_two_changes():
    store = store_with(asset())
    newcomer = asset("B", gspGroup="_B", **sooner("2026-11-04"))
    (fault,) = store.refused(MONDAY, asset(unit="U2"), newcomer)
    assert (fault.row, fault.column) == (3, "gspGroup")
    assert "on 2026-11-04" in fault.expected
    store.send(MONDAY, asset(unit="U2", **sooner("2026-11-04")), newcomer)
    assert store.mw("2026-11-04") == {"U1": 50, "U2": 50}


def test_an_asset_cannot_be_sold_twice_by_restating_its_unit():
    store = store_with(asset())
    (fault,) = store.refused(MONDAY, stated(), asset(unit="U2"))
    assert fault.paragraph == "6.4"


def test_a_history_is_the_same_in_any_order_but_never_has_a_gap():
    store = store_with(asset())
    store.send(TUESDAY, asset(capacity=40))
    store.send(TUESDAY, asset(capacity=30))
    first, second, third = (Submission.from_json(data).revision for data in store.stored)
    assert History.of([third, first, second]).on(date(2026, 11, 4)).units["U1"].capacity_mw == {"PQR": 30}
    for broken in ([first, third], [first, second, second]):
        with pytest.raises(BrokenHistory):
            History.of(broken)
    with pytest.raises(BrokenHistory, match="received before"):
        store.send(MONDAY, asset())


_STEPS = st.tuples(
    st.sampled_from([0, 1, 6, 24, 72, 168]),
    st.lists(
        st.tuples(
            st.sampled_from(["", "U1", "U2"]),
            st.sampled_from([20, 50, 80]),
            st.sampled_from([None, None, 1, 2, 4]),
        ),
        max_size=2,
    ),
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(_STEPS, min_size=2, max_size=6))
def test_no_file_changes_a_closed_auction_and_the_last_one_comes_to_stand(steps):
    store, at = RegisterStore(), datetime.fromisoformat(MONDAY)
    for hours, assets in steps:
        at += timedelta(hours=hours)
        rows = [
            asset(name, unit, mw, **(sooner(at.date() + timedelta(days=days)) if days else {}))
            for name, (unit, mw, days) in zip("AB", assets, strict=False)
        ]
        closed = [at.date() + timedelta(days=(at.hour >= 14) - back) for back in range(10)]
        before = store.history
        try:
            store.send(at.isoformat(), ACME, *rows)
        except Refusal:
            continue
        after = store.history
        assert [after.on(day) for day in closed] == [before.on(day) for day in closed]
        assert after.entries_on(at.date() + timedelta(days=8)) == read(file_of(ACME, *rows)).entries
