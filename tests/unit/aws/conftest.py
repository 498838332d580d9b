import random
import time

import pytest

from reserve_auction.aws.clients import connect
from tests.unit.aws.canned_replies import Wire


@pytest.fixture(scope="package")
def connected():
    wire, clients = Wire(), connect()
    for client in clients:
        wire.attach(client)
    return wire, clients


@pytest.fixture
def clients(connected):
    return connected[1]


@pytest.fixture
def wire(connected, monkeypatch):
    """Pauses are noted and not made. Their jitter is seeded."""
    wire, state = connected[0], random.getstate()
    monkeypatch.setattr(time, "sleep", lambda seconds: wire.pauses.append(seconds))
    random.seed(1)
    yield wire
    random.setstate(state)
