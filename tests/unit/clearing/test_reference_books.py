"""Books whose optimum was found by other means."""

import math
from decimal import Decimal

import pytest

from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from tests.reference import shared_path
from tests.unit.clearing.auctions import RULEBOOK


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("real-excerpt", "251663.155"),
        ("tiny-1", "1092.500"),
        ("tiny-2", "1801.086"),
        ("tiny-3", "1737.005"),
        ("tiny-4", "1882.055"),
    ],
)
def test_the_known_optimum_is_reached_and_proven(name, optimum):
    book = read_book(Folder(shared_path(f"books/{name}")), RULEBOOK)
    outcome = clear(book, RULEBOOK, RunLimits(math.inf))
    assert (round(outcome.welfare, 3), outcome.status) == (Decimal(optimum), "optimal")
