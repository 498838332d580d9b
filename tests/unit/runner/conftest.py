import pytest

from reserve_auction.clearing.runner import pool


@pytest.fixture
def workers(monkeypatch):
    """The worker processes that a test starts, in order."""
    started, start = [], pool._start
    monkeypatch.setattr(pool, "_start", lambda: started.append(start()) or started[-1])
    return started
