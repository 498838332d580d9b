"""However a search is cut short or fails, its outcome is valid, its bound is true, and it can be repeated."""

import math
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from itertools import count

import psutil
import pytest

from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.search import relaxation_solver
from reserve_auction.clearing.runner import auction, pool
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.clearing.solver.tasks import Task, TaskResult
from reserve_auction.market.faults import Refusal
from reserve_auction.market.outcome import Work
from tests.unit.clearing.auctions import RULEBOOK
from tests.unit.runner.days import assert_valid_with_a_true_bound, csv_files, optimum, simulated

pytestmark = pytest.mark.slow


@contextmanager
def results_changed(change):
    """`change` is given each task's number and result, and says what the search gets instead."""
    numbers = count()

    class AlteredPool(pool.WorkerPool):
        def start(self, task, max_steps):
            return None  # With no long task, the rounds must do everything.

        def solve(self, tasks, until=None):
            for task_result in super().solve(tasks):
                yield change(next(numbers), task_result)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(auction, "WorkerPool", AlteredPool)
        yield


@pytest.mark.parametrize("seconds", [0, 0.01, 0.5, 1.5])
def test_any_time_limit_gives_an_honest_outcome_that_its_work_repeats(seconds):
    book = simulated()
    outcome = clear(book, RULEBOOK, RunLimits(seconds))
    assert_valid_with_a_true_bound(book, outcome)
    assert csv_files(book, clear(book, RULEBOOK, RunLimits(outcome.work, cores=1))) == csv_files(
        book, outcome
    )


def test_the_count_of_cores_changes_nothing():
    book = simulated()
    one, many = (clear(book, RULEBOOK, RunLimits(Work(6), cores)) for cores in (1, 5))
    assert one.welfare > 0
    assert (csv_files(book, one), one.bound) == (csv_files(book, many), many.bound)


def test_a_book_that_is_relaxed_in_slices_has_a_true_bound_near_the_relaxations(monkeypatch):
    book = simulated()
    outright = clear(book, RULEBOOK, RunLimits(Work(1))).bound
    monkeypatch.setattr(relaxation_solver, "SLICE_BUNDLES", 240)
    outcome = clear(book, RULEBOOK, RunLimits(Work(9)))
    assert_valid_with_a_true_bound(book, outcome)
    assert outright - Decimal("0.01") <= outcome.bound < outright * Decimal("1.05")
    assert outcome.welfare > 0.9 * optimum(book)


def test_every_bound_on_the_way_is_true_and_the_search_ends_when_it_is_met():
    book, seen = simulated(), []
    outcome = clear(book, RULEBOOK, RunLimits(math.inf, on_progress=seen.append))
    assert (outcome.status, float(outcome.welfare)) == ("optimal", pytest.approx(optimum(book), abs=0.005))
    bounds = sorted({round(progress.bound, 2) for progress in seen})
    assert len(bounds) >= 3, "the relaxation, the stretches and the whole day should each have given one"
    assert bounds[0] >= optimum(book) - 0.01


@pytest.mark.parametrize("lost", [{0}, {0, 1}, {1}, {1, 2}, set(range(2, 60, 3))])
def test_tasks_that_fail_are_recorded_so_that_a_rerun_skips_them(lost):
    book = simulated()
    with (
        results_changed(lambda number, task_result: None if number in lost else task_result),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(pool.WorkerPool, "out_of_time", property(lambda self: self._round >= 6))
        outcome = clear(book, RULEBOOK, RunLimits(math.inf))
    assert min(lost) in outcome.work.lost_tasks
    assert outcome.welfare > 0
    assert_valid_with_a_true_bound(book, outcome)
    assert csv_files(book, clear(book, RULEBOOK, RunLimits(outcome.work))) == csv_files(book, outcome)


def test_a_solver_that_always_fails_ends_the_search_with_nothing_matched():
    book = simulated()
    with results_changed(lambda number, task_result: None):
        outcome = clear(book, RULEBOOK, RunLimits(math.inf))
    assert (outcome.welfare, outcome.status) == (0, "feasible")
    assert_valid_with_a_true_bound(book, outcome)


def test_a_solution_that_breaks_a_rule_is_not_taken():
    def everything_accepted(number, task_result):
        return (
            task_result
            if number < 2 or task_result.values is None
            else replace(task_result, values=task_result.values * 0 + 1)
        )

    book = simulated()
    with results_changed(everything_accepted):
        assert_valid_with_a_true_bound(book, clear(book, RULEBOOK, RunLimits(Work(4))))


def test_workers_that_cannot_start_cost_only_their_tasks(monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("Cannot allocate memory")

    monkeypatch.setattr(subprocess, "Popen", refuse)
    book = simulated()
    assert_valid_with_a_true_bound(book, clear(book, RULEBOOK, RunLimits(2)))


def endless_task():
    return Task(
        formulate(simulated(), RULEBOOK).model.program, 2**30, options={"mip_pscost_minreliable": 10**6}
    )


def test_a_task_that_overruns_is_ended_and_leaves_no_process(workers):
    with pool.WorkerPool(0.2) as solvers:
        assert list(solvers.solve([endless_task()] * 3)) == [None] * 3
    assert workers
    assert not any(psutil.pid_exists(worker.pid) for worker in workers)


def test_a_worker_that_is_killed_is_replaced(workers):
    relaxation = replace(endless_task(), nodes=0)
    with pool.WorkerPool(cores=1) as solvers:
        (first,) = solvers.solve([relaxation])
        workers[0].kill()
        workers[0].wait()
        lost, again = solvers.solve([relaxation] * 2)
    assert isinstance(first, TaskResult)
    assert (lost, again.bound) == (None, first.bound)


@pytest.mark.parametrize("seconds", [-1, math.nan])
def test_a_time_limit_is_zero_or_more(seconds):
    with pytest.raises(Refusal, match="time limit of 0 seconds or more"):
        RunLimits(seconds)
