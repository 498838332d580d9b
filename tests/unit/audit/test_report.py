"""Paragraphs 7 to 9, 12 and 13, and `clearing.json`: a sound result with one thing changed."""

import pytest

from tests.unit.audit.results import Result, buy, child, parent, simple_result


def test_an_invalid_order_is_a_breach_of_its_own_paragraph():
    assert Result(parent(1, 301, 5), buy(301), price=5).broken() == {"9.3.3"}
    assert Result(buy(3001, ratio=0), price={}).broken() == {"8.2.4"}


def test_an_order_of_another_day_is_a_breach():
    assert "10.1" in Result(parent(1, 10, 5, 0, at=48, code=11), price={}).broken()


def test_12_2_a_missing_rejected_order_is_caught_by_the_count_of_rows():
    result = simple_result()
    del result.sell[1]
    assert result.messages() == "12.2: clearing.json counts 2 sell rows, but sell_orders has 1"


def test_our_result_without_its_accepted_orders_is_no_excerpt():
    result = simple_result()
    del result.sell[0], result.record["sell_rows"]
    assert {"10.2.16", "12.2.6", "13"} <= result.broken()


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("status", ["PARTIALLY_EXECUTED", "REJECTED", "EXCLUDED"])
def test_12_2_3_the_status_follows_the_ratio(side, status):
    result = simple_result()
    getattr(result, side)[0]["status"] = status
    assert result.broken() == {"12.2.3"}


@pytest.mark.parametrize(("side", "index"), [("sell", 0), ("sell", 1), ("buy", 0)])
def test_12_2_5_every_row_repeats_the_summarys_price(side, index):
    result = simple_result()
    getattr(result, side)[index]["clearingPrice"] = 5.01
    assert result.broken() == {"12.2.5"}


@pytest.mark.parametrize(
    "change",
    [
        lambda summary: summary.pop(),
        lambda summary: summary.append(summary[0]),
        lambda summary: summary.append(summary[0] | {"auctionProduct": "DCL", "deliveryEnd": "2026-11-01"}),
        lambda summary: summary[0].update(serviceType="Quick Reserve"),
    ],
    ids=["missing", "repeated", "no such market", "wrong service"],
)
def test_12_2_5_the_summary_has_each_market_once(change):
    result = simple_result()
    change(result.summary)
    assert result.broken() == {"12.2.5"}


@pytest.mark.parametrize(("at", "volume"), [(0, 9), (0, 11), (1, 1)])
def test_12_2_6_the_cleared_volume_is_the_contracted_mw(at, volume):
    result = simple_result()
    result.summary_row(at=at)["clearedVolume"] = volume
    assert result.broken() == {"12.2.6"}


def test_13_a_contract_sums_the_orders_of_a_unit():
    result = Result(parent(1, 4, 5), child(1, 6, 5), buy(10), price=5)
    result.contracts = [result.sell[0] | {"executedQuantity": 10}]
    assert result.broken() == set()
    result.contracts = result.sell
    assert result.broken() == {"13"}


@pytest.mark.parametrize(
    "cells",
    [
        {"executedQuantity": 9},
        {"clearingPrice": 5.01},
        {"auctionUnit": "UNIT-2"},
        {"auctionProduct": "NQR"},
        {"auctionProduct": "XYZ"},
        {"serviceType": "Response"},
        {"registeredAuctionParticipant": "Somebody Else"},
        {"deliveryEnd": "2026-11-01T00:00:00"},
    ],
    ids=lambda cells: next(iter(cells)),
)
def test_13_a_contract_has_the_terms_of_its_orders(cells):
    result = simple_result()
    result.contracts[0].update(cells)
    assert result.broken() == {"13"}


def test_13_no_contract_is_missing_and_none_is_empty():
    result = simple_result()
    result.contracts.append(result.sell[1])
    assert result.broken() == {"13"}
    result.contracts = []
    assert result.broken() == {"13"}


@pytest.mark.parametrize(
    ("claims", "sound"),
    [
        ({}, True),
        ({"welfare": 224.99, "status": "feasible"}, False),
        ({"welfare": 225.01, "bound": 225.01}, False),
        ({"cost": 25.01}, False),
        ({"bound": 224.999}, False),
        ({"bound": 225.009}, True),
        ({"bound": 225.01}, False),
        ({"bound": 300, "status": "feasible", "gap": 75}, True),
        ({"bound": 300, "status": "feasible", "gap": 0}, False),
        ({"status": "perfect"}, False),
        ({"auction_id": 8}, False),
    ],
    ids=str,
)
def test_the_record_agrees_with_the_rows(claims, sound):
    result = simple_result()
    # 10 MW x (£50 - £5) x half an hour, at a cost of 10 MW x £5 x half an hour.
    result.record |= {"welfare": 225, "bound": 225, "cost": 25} | claims
    assert result.broken() == (set() if sound else {"clearing.json"})


def test_welfare_counts_matched_mw_and_cost_counts_contracted_mw_by_the_hour():
    response = {"product": "DCL", "executed": 3}
    orders = [parent(1, 0, 0, product="DCL"), child(1, 5, 2, 0.5, **response), buy(5, 12, 0.5, **response)]
    result = Result(*orders, price=2)
    result.record |= {"welfare": 2.5 * 10 * 4, "bound": 100, "cost": 3 * 2 * 4}
    assert result.broken() == set()
