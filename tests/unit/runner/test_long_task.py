"""HiGHS has the whole of a smaller day beside the rounds, and wherever it is stopped the search repeats."""

import math

import psutil
import pytest

from reserve_auction.analysis.audited import audited
from reserve_auction.clearing.co_optimised.search import search
from reserve_auction.clearing.runner import pool
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.results import write_result
from reserve_auction.market.faults import SolverError
from reserve_auction.market.outcome import LongWork, Work
from tests.unit.clearing.auctions import RULEBOOK
from tests.unit.runner.days import assert_valid_with_a_true_bound, csv_files, simulated

pytestmark = pytest.mark.slow


def cleared_until(book, has_got_far_enough):
    """Clears a book, whose time runs out once its long task has got so far."""
    with pytest.MonkeyPatch.context() as patch:
        is_over = property(lambda self: bool(self._long_run) and has_got_far_enough(self._long_run.result))
        patch.setattr(pool.WorkerPool, "out_of_time", is_over)
        return clear(book, RULEBOOK, RunLimits(math.inf))


def assert_repeats(book, outcome):
    recorded = audited(write_result(book, outcome, RULEBOOK)).outcome.work
    again = clear(book, RULEBOOK, RunLimits(recorded))
    assert (csv_files(book, again), again.bound, again.work) == (
        csv_files(book, outcome),
        outcome.bound,
        outcome.work,
    )


def test_a_long_task_that_is_cut_short_counts_for_what_it_had_found_and_leaves_no_process(workers):
    book = simulated()
    outcome = cleared_until(book, lambda result: result.steps >= 8)
    assert (
        outcome.work.long_task.steps >= 8 and outcome.bound < clear(book, RULEBOOK, RunLimits(Work(1))).bound
    )
    assert not any(psutil.pid_exists(worker.pid) for worker in workers)
    assert_valid_with_a_true_bound(book, outcome)
    assert_repeats(book, outcome)


def test_hints_are_taken_at_the_same_points_when_the_search_is_repeated(monkeypatch):
    monkeypatch.setattr(search, "_MIN_BUNDLES_FOR_HINTS", 0)
    book = simulated()
    outcome = cleared_until(book, lambda result: bool(result.hints_taken))
    assert_valid_with_a_true_bound(book, outcome)
    assert_repeats(book, outcome)


def test_a_proven_result_is_the_same_on_any_number_of_cores():
    book = simulated()
    one, many = (clear(book, RULEBOOK, RunLimits(math.inf, cores)) for cores in (1, 4))
    assert one.status == "optimal" and csv_files(book, one) == csv_files(book, many)


def test_the_rounds_go_on_to_prove_the_day_if_the_long_task_dies(workers):
    book = simulated()
    outcome = clear(book, RULEBOOK, RunLimits(math.inf, on_progress=lambda _: workers[0].kill()))
    assert outcome.status == "optimal" and outcome.work.rounds > outcome.work.long_task.rounds
    assert_valid_with_a_true_bound(book, outcome)


def test_a_record_of_a_hint_that_is_never_given_is_refused_and_not_waited_for():
    work = Work(2, (), LongWork(2, 10**6, ((1, 99),)))
    with pytest.raises(SolverError, match="cannot be repeated"):
        clear(simulated(), RULEBOOK, RunLimits(work))
