import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reserve_auction import api
from tests.commands import SAMPLE_BOOK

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
