from concurrent.futures import ThreadPoolExecutor

import pytest

from reserve_auction.analysis.backtest.run import backtest
from tests.unit.analysis.backtest.days import RIVAL_ASKS, publish


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVE_AUCTION_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def days(tmp_path):
    for day, price in RIVAL_ASKS.items():
        publish(tmp_path / "days", day, price)
    return tmp_path / "days"


class CountingThreads(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


@pytest.fixture
def threads():
    with CountingThreads(2) as executor:
        yield executor


@pytest.fixture
def tried(days, threads):
    """Backtests the three days, on threads since they start at once."""
    return lambda **terms: backtest(days, executor=threads, **terms)
