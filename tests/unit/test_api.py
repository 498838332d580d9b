import re
from datetime import date
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reserve_auction import api
from reserve_auction.formats.reports.results import CSV_FILES
from tests.commands import SAMPLE_BOOK
from tests.unit.analysis.neso_spelling import as_neso_spells, saved
from tests.unit.audit import results as stated

ROOT = Path(__file__).parents[2]
START = pd.Timestamp("2026-07-01 12:00", tz="Europe/London")


def sells(*offers):
    rows = [(unit, unit, START, "PARENT", "PQR", mw, price) for unit, mw, price in offers]
    columns = [
        "auctionUnit",
        "basketID",
        "deliveryStart",
        "orderType",
        "auctionProduct",
        "quantity",
        "priceLimit",
    ]
    return pd.DataFrame(rows, columns=columns)


BUYS = pd.DataFrame(
    {"auctionProduct": ["PQR"], "deliveryStart": START, "quantity": 10, "price": 20.0}
    | {"paradoxicallyAcceptanceAllowed": False}
)


def test_frames_go_in_and_come_out():
    result = api.clear(sells(("007", 10, 0.1 + 0.2), ("=B", 10, 4.0)), BUYS, seed=np.int64(3))
    assert (result.status, result.welfare, result.cost) == ("optimal", 98.5, 1.5)
    (contract,) = result.results_by_unit.itertuples()
    assert (contract.auctionUnit, contract.deliveryStart, contract.clearingPrice) == ("007", START, 0.3)
    assert result.sell_orders.auctionUnit.tolist() == ["007", "=B"]
    assert result.sell_orders.reasonRejected.tolist() == [pd.NA, 11]


def test_a_refusal_lists_every_fault():
    with pytest.raises(api.Refusal) as refused:
        api.clear(sells(("A", 4.5, 1), ("B", 5, 1000)), BUYS)
    assert [(fault.row, fault.column) for fault in refused.value.faults] == [
        (2, "quantity"),
        (3, "priceLimit"),
    ]


def test_a_result_is_written_read_replayed_and_cleared_again_from_its_frames(tmp_path):
    result = api.clear(*(pd.read_csv(SAMPLE_BOOK / f"{name}.csv") for name in ("sell_orders", "buy_orders")))
    result.write(tmp_path)
    for again in (api.read(tmp_path).replay(), api.clear(result.sell_orders, result.buy_orders)):
        pd.testing.assert_frame_equal(again.sell_orders, result.sell_orders)


def test_the_audit_takes_frames_and_finds_a_breach():
    result = api.clear(sells(("A", 10, 3), ("B", 10, 4)), BUYS)
    assert api.audit(result.sell_orders, result.buy_orders, result.results_summary).passed
    both = result.sell_orders.assign(acceptanceRatio=1.0, executedQuantity=10, status="EXECUTED")
    assert "10.2.13" in set(api.audit(both, result.buy_orders, result.results_summary).breaches.paragraph)


def test_a_folder_that_breaks_a_rule_does_not_open(tmp_path):
    api.clear(sells(("A", 10, 3)), BUYS).write(tmp_path)
    (tmp_path / "results_by_unit.csv").write_text(
        (tmp_path / "results_by_unit.csv").read_text().replace("3.00", "4.00")
    )
    with pytest.raises(api.FailedAudit):
        api.read(tmp_path)


def test_a_price_is_explained_from_a_timestamp():
    assert "of A" in api.clear(sells(("A", 10, 3)), BUYS).explain_price("PQR", START).text


def test_the_example_in_the_docs_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[1], {})
    assert "BATTERY-4" in capsys.readouterr().out.rpartition("revenueAfter")[2]


def own_tables(result):
    return [result.sell_orders, result.buy_orders, result.results_summary, result.results_by_unit]


@pytest.mark.parametrize("offered_mw", [3000, 3_000_000])
def test_the_tables_of_a_result_pass_the_audit_however_small_a_ratio_is_and_a_breach_does_not(offered_mw):
    offer = sells(("A", 0, 0), ("A", offered_mw, 2), ("A", offered_mw - 1, 2)).assign(
        orderType=["PARENT", "CHILD", "CHILD"], productID=[1, 2, 2], auctionProduct=["PBR", "PBR", "NBR"]
    )
    result = api.clear(offer, pd.concat([BUYS] * 2).assign(auctionProduct=["PBR", "NBR"], quantity=1))
    sell, *rest = own_tables(result)
    assert api.audit(sell, *rest).passed
    assert not api.audit(sell.assign(priceLimit=30), *rest).passed
    assert not api.audit(sell.assign(executedQuantity=[0, 2, 1]), *rest).passed


def test_the_tables_of_a_result_with_no_sellers_pass_the_audit():
    assert api.audit(*own_tables(api.clear(sells(), BUYS))).passed


def test_a_published_days_departures_are_listed_and_its_summary_gives_the_links():
    sell, buy, summary, _ = own_tables(api.clear(sells(("A", 10, 0)), BUYS))
    report = api.audit(sell.assign(priceLimit=-1), buy, summary)
    again = api.clear(sell.assign(priceLimit=-1), buy, summary, auction_id=20260701)
    assert (report.passed, again.cost) == (True, -5)
    for departures in (report.departures, again.departures):
        assert departures[["row", "column", "left_out"]].values.tolist() == [[2, "priceLimit", False]]


def test_keywords_state_the_zone_and_the_order_of_dates():
    typed = sells(("A", 10, 4)).assign(deliveryStart="07/01/2026 12:00")
    stated = {"timezone": "Europe/London", "date_order": "month-first"}
    result = api.clear(typed, BUYS, **stated)
    assert result.results_by_unit.deliveryStart.tolist() == [START]
    assert result.with_orders(typed.assign(priceLimit=6), **stated).cost == 30
    with pytest.raises(api.Refusal, match="month first"):
        result.with_orders(typed, timezone="london")


@pytest.mark.parametrize("keyword", ["timezone", "date_order"])
def test_a_keyword_that_is_not_understood_is_refused(keyword):
    with pytest.raises(api.Refusal, match=f'found "Paris", expected a {keyword} of'):
        api.clear(sells(("A", 10, 4)), BUYS, **{keyword: "Paris"})


def test_a_warning_about_a_file_is_a_python_warning(tmp_path):
    api.clear(sells(("A", 10, 4)), BUYS).write(tmp_path)
    sells(("A", 10, 5)).to_csv(tmp_path / "sell_orders_v2.csv")
    with pytest.warns(api.InputWarning) as caught:
        api.read(tmp_path)
    assert [warning.message.file for warning in caught] == ["sell_orders_v2.csv"]


@pytest.fixture
def published(tmp_path):
    """A is accepted under its ask, which our audit refuses. NESO's tables spell its provider in two ways."""
    offers = stated.parent(1, 10, 5, unit="=A"), stated.parent(2, 4, 1), stated.parent(3, 9, 8, 0, code=99)
    day = stated.Result(*offers, stated.buy(14), price=4)
    day.sell[2]["registeredAuctionParticipant"] = "ACME POWER"
    return saved(as_neso_spells(day.neso_files()), tmp_path / "day")


def test_a_published_day_opens_with_its_breaches_and_no_proof(published):
    day = api.read(published)
    assert (day.welfare, day.cost) == ((14 * 50 - 10 * 5 - 4 * 1) / 2, 14 * 4 / 2)
    assert (day.bound, day.gap, day.gap_share, day.seed) == (None,) * 4
    assert "10.2.13" in set(day.breaches.paragraph)
    assert repr(day) == "<Result for 2026-11-01, as published: welfare £323.00, fails our audit>"
    assert day.sell_orders.reasonRejected.tolist() == [pd.NA, pd.NA, 99]
    assert day.sell_orders.deliveryStart[0] == pd.Timestamp("2026-10-31 23:00Z")
    with pytest.raises(api.Refusal, match="no search to repeat"):
        day.replay()


def test_revenue_is_by_unit_and_by_provider(published):
    day = api.read(published)
    assert day.revenue_by_unit.values.tolist() == [
        ["=A", "Acme Power", 20, 5],
        ["UNIT-2", "Acme Power", 8, 2],
        ["UNIT-3", "Acme Power", 0, 0],
    ]
    assert day.revenue_by_provider.to_dict("records") == [
        {"registeredAuctionParticipant": "Acme Power", "revenue": 28, "MWh": 7}
    ]


def test_a_published_day_is_written_as_it_was_read_over_a_result_of_ours(published, tmp_path):
    day, out = api.read(published), tmp_path / "out"
    api.clear(sells(("A", 10, 3)), BUYS).write(out)
    day.write(out)
    again = api.read(out)
    assert (again.seed, again.welfare, len(again.breaches)) == (None, day.welfare, len(day.breaches))
    for table, copy in zip(own_tables(day), own_tables(again), strict=True):
        pd.testing.assert_frame_equal(table, copy)
    assert ",'=A," in (out / "sell_orders.csv").read_text()


@pytest.mark.parametrize(
    "day",
    [
        "2026-07-01",
        "01/07/2026",
        date(2026, 7, 1),
        START,
        START.to_pydatetime(),
        pd.Timestamp("2026-07-01"),
        pd.Timestamp("2026-07-01", tz="Asia/Tokyo"),
        pd.Timestamp("2026-06-30 22:00Z"),
        np.datetime64("2026-07-01"),
    ],
    ids=str,
)
def test_a_day_in_any_form_picks_one_of_many(day, two_days):
    folder, tables = two_days
    result = api.read(folder, day=day)
    assert (result.service_day, result.cost) == (date(2026, 7, 1), 15)
    assert (len(result.sell_orders), len(result.results_by_unit)) == (1, 1)
    assert api.audit(*tables, day=day).passed
    assert api.clear(*tables[:3], day=day).cost == 15


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    later = {"deliveryStart": START + pd.Timedelta(days=1)}
    days = (
        api.clear(sells(("A", 10, 3)), BUYS),
        api.clear(sells(("A", 10, 4)).assign(**later), BUYS.assign(**later)),
    )
    tables = [pd.concat(pair) for pair in zip(*map(own_tables, days), strict=True)]
    folder = tmp_path_factory.mktemp("days")
    for name, table in zip(CSV_FILES, tables, strict=True):
        table.to_csv(folder / name, index=False)
    return folder, tables


@pytest.mark.parametrize("day", ["tomorrow", "", pd.NaT, 20260701, 46204], ids=repr)
def test_what_is_no_day_is_refused(day):
    with pytest.raises(api.Refusal, match="a service day such as"):
        api.clear(sells(("A", 10, 4)), BUYS, day=day)


@pytest.mark.parametrize("parse_dates", [False, ["deliveryStart", "deliveryEnd"]])
def test_a_summary_that_pandas_has_read_links_windows(parse_dates):
    """The link ties A's two baskets together, and nothing is bid for the second."""
    offers = [stated.parent(1 + at, 10, 1, 0, unit="A", at=at, code=11) for at in (0, 1)]
    bids = stated.buy(10, ratio=0), stated.buy(0, ratio=0, at=1)
    files = stated.Result(*offers, *bids, price={}, links=[("PQR", (0, 1))]).neso_files()
    sell, buy, summary = (
        pd.read_csv(BytesIO(files[name]), parse_dates=parse_dates) for name in CSV_FILES[:3]
    )
    linked = api.clear(sell, buy, summary)
    assert linked.results_summary.linkedServiceWindowID.count() == 2
    assert (linked.welfare, api.clear(sell, buy).welfare) == (0, 10 * (50 - 1) / 2)
