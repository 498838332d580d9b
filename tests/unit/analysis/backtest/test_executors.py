"""Backtests in other processes."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import Executor, Future, ProcessPoolExecutor

import pytest

from reserve_auction.analysis.backtest.processes import WorkerProcesses
from reserve_auction.analysis.backtest.run import backtest
from reserve_auction.formats.file_warnings import InputWarning
from tests.unit.analysis.backtest.days import offer

pytestmark = pytest.mark.slow


def revenues_on(executor, days, **terms):
    result = backtest(days, strategy=lambda day: offer(7, day.service_day), executor=executor, **terms)
    return list(result.days.revenue)


def test_a_script_needs_no_main_guard(days, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""
from reserve_auction.analysis.backtest.run import backtest
print("started")
mine = dict(auctionUnit="ME", orderType="PARENT", quantity=20, priceLimit=7)
pqr = lambda day: day.windows.query("auctionProduct == 'PQR'")
result = backtest({str(days)!r}, strategy=lambda day: pqr(day).assign(basketID=pqr(day).index, **mine))
print(list(result.days.revenue))
""")
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == ("started\n[100.0, 80.0, 0.0]\n", "")


def test_a_process_pool_takes_a_lambda(days):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert revenues_on(executor, days) == [100, 80, 0]


def test_dask(days, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path / "dask")}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert revenues_on(client.get_executor(), days, out=tmp_path / "out") == [100, 80, 0]
    assert (tmp_path / "out" / "days.csv").exists()


class Elsewhere(Executor):
    """Runs each call while the days and the output cannot be reached, and fails the second."""

    def __init__(self, root):
        self.root, self.calls = root, 0

    def submit(self, function, *arguments):
        future, self.calls = Future(), self.calls + 1
        moved = [path.rename(path.with_suffix(".away")) for path in self.root.glob("[do][au]*")]
        if self.calls == 2:
            future.set_exception(MemoryError("too large"))
        else:
            future.set_result(function(*arguments))
        for path in moved:
            path.rename(path.with_suffix(""))
        return future


def test_workers_share_no_folder_and_a_failed_day_is_tried_again(days, tmp_path):
    executor = Elsewhere(tmp_path)
    with pytest.warns(InputWarning, match="2026-10-25: day left out: .*MemoryError"):
        assert revenues_on(executor, days, out=tmp_path / "out") == [100, 0]
    assert revenues_on(executor, days, out=tmp_path / "out") == [100, 80, 0]
    assert executor.calls == 4


def test_a_process_that_dies_costs_only_its_own_call():
    with WorkerProcesses(1) as workers:
        with pytest.raises(ChildProcessError, match="status 9"):
            workers.submit(os._exit, 9).result()
        with pytest.raises(ZeroDivisionError):
            workers.submit(divmod, 1, 0).result()
        assert workers.submit(divmod, 7, 2).result() == (3, 1)
