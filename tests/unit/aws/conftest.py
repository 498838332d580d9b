import random
import time

import pytest

from reserve_auction.aws.clients import connect
from tests.unit.aws.canned_replies import CannedReplies


@pytest.fixture(scope="package")
def connected():
    canned, clients = CannedReplies(), connect()
    for client in clients:
        canned.attach(client)
    return canned, clients


@pytest.fixture
def clients(connected):
    return connected[1]


@pytest.fixture
def canned(connected, monkeypatch):
    """Pauses are noted and not made. Their jitter is seeded."""
    canned, state = connected[0], random.getstate()
    monkeypatch.setattr(time, "sleep", lambda seconds: canned.pauses.append(seconds))
    random.seed(1)
    yield canned
    random.setstate(state)
