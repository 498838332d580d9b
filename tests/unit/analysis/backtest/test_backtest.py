"""Backtests of three small days. `days.py` says how to work out each answer."""

import gzip
import shutil
from datetime import UTC, date, datetime

import pandas as pd
import pytest

from reserve_auction.analysis.backtest.run import backtest
from reserve_auction.formats.file_warnings import InputWarning
from reserve_auction.market.faults import Refusal
from tests.unit.analysis.backtest.days import RIVAL_ASKS, at, edit, offer, publish

pytestmark = pytest.mark.slow
REVENUES = ["actualRevenue", "baselineRevenue", "revenue", "effect"]


def notes_of(result, kind):
    own = result.notes[result.notes.kind == kind]
    return dict(zip(map(str, own.serviceDay), own.note, strict=True))


def test_a_cheaper_offer_wins_the_second_day_too(tried):
    result = tried(orders=offer(7))
    days = result.days
    assert list(map(str, days.serviceDay)) == list(RIVAL_ASKS)
    assert days[REVENUES].to_numpy().tolist() == [[100, 100, 100, 0], [0, 0, 80, 80], [0, 0, 0, 0]]
    # Half an hour of 50 MW at £20, less what the accepted offers ask.
    assert list(days.welfare) == [(1000 - 140 - 300) / 2, (1000 - 140 - 240) / 2, (1000 - 300) / 2]
    assert list(days.baselineWelfare) == list(days.publishedWelfare) == [260, 300, 350]
    assert list(days.cost) == [250, 200, 150]
    assert result.revenue[["auctionProduct", "revenue"]].to_numpy().tolist() == [["PQR", 100], ["PQR", 80]]
    contracts = result.contracts
    assert list(contracts.deliveryStart) == [
        pd.Timestamp("2026-10-24T16:00Z"),
        pd.Timestamp("2026-10-25T17:00Z"),
    ]
    assert contracts[["actualQuantity", "executedQuantity", "clearingPrice"]].to_numpy().tolist() == [
        [20, 20, 10],
        [0, 20, 8],
    ]
    (unit,) = result.units.itertuples()
    assert (unit.MW, unit.revenuePerMWYear, unit.actualRevenuePerMWYear) == (20, 180 / 3 * 365 / 20, 608.33)
    assert result.notes.empty
    assert (
        repr(result) == "<Backtest of 3 days from 2026-10-24 to 2026-10-26: revenue £180.00, effect £80.00>"
    )


def test_a_better_search_is_not_credited_to_the_bid(days, tried):
    publish(days, "2026-10-24", 10, my_ask=11)
    edit(days / "2026-10-24" / "sell_orders.csv", ",11.00,", ",9.00,")  # It was rejected, though cheapest.
    result = tried(orders=offer(8.5), last="2026-10-24")
    assert result.days[REVENUES].to_numpy().tolist() == [[0, 100, 100, 0]]


def test_a_day_that_fails_the_audit_is_noted_and_really_earned_what_its_contracts_say(days, tried):
    edit(days / "2026-10-24" / "results_by_unit.csv", "PQR,20,", "PQR,15,")
    with pytest.warns(InputWarning, match="2026-10-24: audit: the published day fails our audit"):
        result = tried(orders=offer(7))
    assert result.days[REVENUES].to_numpy().tolist()[0] == [75, 100, 100, 0]
    assert list(result.days.auditBreaches > 0) == [True, False, False]


def test_several_units_of_which_one_is_new(tried):
    with pytest.warns(InputWarning, match="2026-10-24 to 2026-10-26: new unit: NEW has no published orders"):
        result = tried(orders=pd.concat([offer(7), offer(1, unit="NEW", mw=10, basket="n")]), mw={"NEW": 40})
    units = result.units.set_index("auctionUnit")
    assert units[["MW", *REVENUES]].T.to_dict("list") == {
        "ME": [20, 100, 100, 180, 80],
        "NEW": [40, 0, 0, 120, 120],
    }
    assert units.revenuePerMWYear["NEW"] == 365
    assert list(result.days.revenue) == [150, 120, 30]


def test_a_unit_named_alone_is_withdrawn(tried):
    with pytest.warns(InputWarning, match="ME offers nothing"):
        result = tried(units="ME")
    assert result.units[["MW", *REVENUES]].to_numpy().tolist() == [[20, 100, 100, 0, -100]]


def test_orders_that_a_day_refuses_or_does_not_buy_are_named(days, tried):
    publish(days, "2026-10-25", 8, is_linked=True)
    with pytest.warns(InputWarning):
        result = tried(orders=pd.concat([offer(7), offer(1, product="NQR", basket="down")]))
    assert list(result.days.revenue) == [100, 80, 0]
    assert list(notes_of(result, "not bought")) == ["2026-10-24", "2026-10-26"]
    assert notes_of(result, "orders dropped")["2026-10-25"].startswith("basket down, from row 3")


def test_days_that_are_missing_or_unreadable_count_in_no_average(days, tried):
    shutil.rmtree(days / "2026-10-25")
    (days / "2026-10-26" / "sell_orders.csv").write_text("nothing,of,use\n1,2,3\n")
    shutil.copytree(days / "2026-10-24", days / "2026-10-27")
    with pytest.warns(InputWarning, match="day left out"):
        result = tried(orders=offer(7), first=pd.Timestamp("2026-10-23"))
    assert [day.day for day in result.left_out] == [23, 25, 26, 27]
    assert result.units[["days", "revenuePerMWYear"]].to_numpy().tolist() == [[1, 100 * 365 / 20]]
    why = notes_of(result, "day left out")
    assert "missing" in why["2026-10-25"]
    assert "sell_orders.csv" in why["2026-10-26"]
    assert "2026-10-24" in why["2026-10-27"]


def test_days_cleared_afresh_are_set_beside_the_published_ones(days, tried):
    publish(days, "2026-10-24", 10, my_ask=11)
    edit(days / "2026-10-24" / "sell_orders.csv", ",11.00,", ",9.00,")
    for name in ("sell_orders", "buy_orders", "results_summary", "results_by_unit"):
        edit(
            days / "2026-10-26" / f"{name}.csv",
            *{"sell_orders": (",50,6.00,", ",50,6.50,")}.get(name, (",6.00,", ",6.50,")),
        )
    with pytest.warns(InputWarning, match="fails our audit"):
        result = tried()
    table = result.days
    assert (list(table.welfare), list(table.publishedWelfare)) == ([260, 300, 350], [250, 300, 350])
    assert (list(table.cost), list(table.publishedCost)) == ([250, 200, 150], [250, 200, 162.5])
    assert (list(table.samePrices), list(table.meanPriceDifference)) == ([1, 1, 0], [0, 0, 0.5])
    assert (list(table.orderRows), list(table.sameAcceptances), list(table.sameReasons)) == (
        [4] * 3,
        [3, 4, 4],
        [0, 1, 1],
    )
    assert result.prices[["clearingPrice", "publishedPrice"]].to_numpy().tolist() == [
        [10, 10],
        [8, 8],
        [6, 6.5],
    ]
    differing = result.reasons.query("publishedReason != reason")
    assert differing.to_numpy().tolist() == [[date(2026, 10, 24), "sell", "11", "accepted", 1]]
    with pytest.raises(AttributeError, match="only a backtest with `orders`"):
        _ = result.revenue


def test_a_strategy_sees_only_what_was_published_before_its_gate_closed(days, tried):
    publish(days, "2026-10-26", 6, is_linked=True)
    later = (days / "2026-10-26" / "results_summary.csv").read_text().split("\n", 1)[1]
    with (days / "2026-10-25" / "results_summary.csv").open("a") as summary:
        summary.write(later)  # A download can hold later days.
    orders = days / "2026-10-24" / "sell_orders.csv"
    orders.with_suffix(".csv.gz").write_bytes(gzip.compress(orders.read_bytes()))
    orders.unlink()
    (days / "2026-10-25" / "buy_orders.csv").rename(days / "2026-10-25" / "download.csv")
    seen = []

    def undercut(day):
        seen.append(day)
        return offer(day.history[-1].results_summary.clearingPrice.max() - 3, day.service_day)

    result = tried(strategy=undercut, first="2026-10-25")
    assert list(result.days.revenue) == [80, 60]  # It asks £7 against £8, and then £5 against £6.
    first, second = seen
    assert [[past.service_day.day for past in day.history] for day in seen] == [[24], [24, 25]]
    assert (first.gate_closes, second.gate_closes) == (
        datetime(2026, 10, 24, 13, tzinfo=UTC),
        datetime(2026, 10, 25, 14, tzinfo=UTC),
    )
    assert [(day.windows.auctionProduct == "PQR").sum() for day in seen] == [50, 48]
    assert list(first.windows) == ["auctionProduct", "serviceType", "deliveryStart", "deliveryEnd"]
    assert first.links.empty
    assert second.links.to_numpy().tolist() == [
        ["NQR", pd.Timestamp(at("2026-10-26")), pd.Timestamp(at("2026-10-26", 18))]
    ]
    assert second.history[-1].results_summary.deliveryEnd.max() == pd.Timestamp("2026-10-25T23:00Z")
    assert list(second.history[0].sell_orders.priceLimit) == [0, 10, 9]
    assert list(second.history[1].buy_orders.clearingPrice) == [8]
    assert list(second.history[0].results_by_unit.auctionUnit) == ["ME", "RIVAL"]


def test_a_day_with_no_orders_withdraws_the_unit_even_before_it_is_first_named(tried):
    with pytest.warns(InputWarning, match="2026-10-24: no offer: ME offers nothing"):
        result = tried(strategy=lambda day: offer(1, day.service_day) if day.history else None)
    assert (list(result.days.revenue), list(result.days.effect)) == ([0, 80, 60], [-100, 80, 60])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"strategy": lambda day: None}, "no orders on any day"),
        ({"strategy": lambda day: 7}, 'orders for 2026-10-24: found "int", expected a DataFrame'),
        (
            {"strategy": lambda day: day.history[-1]},
            r"<lambda>, line \d+: IndexError.* orders for 2026-10-24",
        ),
        (
            {"strategy": lambda day: offer(-1, day.service_day)},
            "orders for 2026-10-24, row 2, column priceLimit",
        ),
        (
            {"strategy": lambda day: offer(1, "2026-10-24")},
            "orders for 2026-10-25, row 2, column deliveryStart",
        ),
        ({"orders": offer(1000)}, "orders, row 2, column priceLimit"),
        ({"orders": offer(1), "strategy": print}, "not both"),
        ({"orders": offer(1), "mw": 0}, "more than 0 MW"),
        ({"orders": offer(1), "mw": {"YOU": 5}}, "a unit in the backtest: ME"),
        ({"orders": offer(1), "units": ["RIVAL"], "mw": 5}, "MW by unit"),
        ({"first": "2026-10-26", "last": "2026-10-25"}, "no later than the last"),
        ({"first": "2027-01-01"}, "which are 2026-10-24 to 2026-10-26"),
        ({"time_limit": -1}, "0 seconds or more"),
    ],
)
def test_bad_input_is_refused_before_anything_is_cleared_or_written(tried, threads, tmp_path, terms, message):
    with pytest.raises(Refusal, match=message):
        tried(out=tmp_path / "out", **terms)
    assert not threads.submitted
    assert not (tmp_path / "out").exists()


def test_a_stopped_run_resumes_and_reuses_nothing_stale(days, threads, tmp_path):
    def cleared_again(**terms):
        before = threads.submitted
        result = backtest(days, executor=threads, out=tmp_path / "out", **terms)
        return threads.submitted - before, list(result.days.revenue)

    def stop(_):
        raise KeyboardInterrupt

    def undercut(day):
        last = day.history[-1].results_summary.clearingPrice.max() if day.history else 10
        return offer(last - 3, day.service_day)

    with pytest.raises(KeyboardInterrupt):
        cleared_again(orders=offer(7), on_progress=stop)
    assert not (tmp_path / "out" / "days.csv").exists()
    assert cleared_again(orders=offer(7)) == (2, [100, 80, 0])
    assert cleared_again(orders=offer(7), mw=5) == (0, [100, 80, 0])
    next((tmp_path / "out").glob(".*/2026-10-25.json")).write_text('{"cut sho')
    assert cleared_again(orders=offer(7)) == (1, [100, 80, 0])
    assert cleared_again(orders=offer(5)) == (3, [100, 80, 60])
    assert cleared_again(orders=offer(5), time_limit=20) == (3, [100, 80, 60])
    assert cleared_again(strategy=undercut) == (3, [100, 80, 60])
    publish(days, "2026-10-25", 12)  # That day changes, and so does what the next day's strategy sees.
    assert cleared_again(strategy=undercut) == (2, [100, 120, 0])


def test_a_search_that_runs_out_of_time_says_so(tried):
    with pytest.warns(InputWarning, match="2026-10-24 to 2026-10-26: search cut short"):
        tried(orders=offer(7), time_limit=0)
