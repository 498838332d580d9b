"""Simulated days that are large enough for every stage of the search, and for its worker processes."""

from functools import cache

from reserve_auction.audit.verdict import audit
from reserve_auction.formats.reports.published import read_result
from reserve_auction.formats.reports.results import CSV_FILES, write_result
from reserve_auction.simulation.market import Character, simulate_market
from tests.unit.clearing.auctions import DAY, RULEBOOK


@cache
def simulated(seed=1, character=Character.USUAL):
    return simulate_market(DAY, RULEBOOK, seed=seed, scale=0.02, character=character).book


def csv_files(book, outcome):
    files = write_result(book, outcome, RULEBOOK)
    return {name: files[name] for name in CSV_FILES}


def breaches(book, outcome):
    return [str(breach) for breach in audit(read_result(write_result(book, outcome, RULEBOOK))).breaches]
