"""Simulated days that are large enough for every stage of the search, and for its worker processes."""

from functools import cache

import highspy

from reserve_auction.audit.verdict import audit
from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.branching import BRANCHING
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


@cache
def optimum(book):
    """Returns the welfare that HiGHS alone finds, on the whole program."""
    solver = highs.load(formulate(book, RULEBOOK).model.program, BRANCHING)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def assert_valid_with_a_true_bound(book, outcome):
    assert breaches(book, outcome) == []
    assert outcome.welfare <= optimum(book) + 1e-3
    assert outcome.bound >= optimum(book) - 1e-3
    assert outcome.status == "feasible" or outcome.welfare > optimum(book) - 0.01
