"""Audited results of small books."""

from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.replay.replacement import changed_book
from reserve_auction.analysis.replay.what_if import WhatIfWriter, changes_between, stored_baseline
from reserve_auction.formats import portal
from reserve_auction.formats.reports.results import write_result
from reserve_auction.formats.tabular.layouts import InputFile
from tests.unit.clearing.auctions import RULEBOOK, Cleared


def result_of(*items, **terms):
    cleared = Cleared(*items, **terms)
    return audited(write_result(cleared.book, cleared.outcome, RULEBOOK))


def order_file(*baskets):
    return InputFile("orders.csv", portal.to_csv(portal.sell_orders(baskets)))


def replay_with(result, orders, limits):
    return WhatIfWriter(result).clear(changed_book(result, orders), limits).result


def effect(before, after):
    return changes_between(before, after, stored_baseline(after))
