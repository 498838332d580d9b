"""Books whose optimum was found by other means."""

import math
from decimal import Decimal

import pytest

from reserve_auction.analysis.audited import require_passed_audit
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.books import read_book
from reserve_auction.formats.reports.results import write_result
from tests.books import solve
from tests.reference import OPTIMA, book_path, shared_path
from tests.unit.clearing.auctions import RULEBOOK

pytestmark = pytest.mark.slow

TOLERANCE = Decimal("0.001")


@pytest.mark.parametrize("name", ["tiny", "runs", "links", "loops", "long-day"])
def test_the_independent_optimum_is_reached_and_proven_and_passes_the_audit(name):
    book = read_book(Folder(book_path(name)), RULEBOOK)
    outcome = clear(book, RULEBOOK, RunLimits(math.inf))
    assert outcome.status == "optimal"
    assert outcome.welfare == pytest.approx(OPTIMA[name], abs=TOLERANCE)
    assert outcome.bound >= OPTIMA[name] - TOLERANCE
    require_passed_audit(write_result(book, outcome, RULEBOOK))


def test_the_independent_solve_gives_the_recorded_optimum_and_the_surplus_rules_lower_it():
    found = {name: Decimal(pounds) for name, pounds in solve.optima(book_path("tiny")).items()}
    assert found["welfare"] == OPTIMA["tiny"] < found["welfare_without_surplus_rules"]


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
