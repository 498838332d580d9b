import json
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest

from reserve_auction_local import stacks, starting
from reserve_auction_local.roles import sign_in
from tests.e2e.terminal import Terminal
from tests.integration.rig import REGISTER


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def deployment(shared_home):
    """template.yaml on a MiniStack of its own, with IAM enforced. Each test has its own day on it."""
    with ExitStack() as running:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(stacks.HOME_SETTING, str(shared_home))
            stack = running.enter_context(starting.fresh_stack(search_seconds=20))
        yield stack.deployment


@pytest.fixture(scope="session")
def senders(deployment):
    deployment.clock.set(datetime(2026, 1, 1, tzinfo=UTC))
    operator, acme, bolt = (sign_in(deployment, name) for name in (None, "acme", "bolt"))
    assert operator.receipt(operator.upload("register/register.csv", REGISTER.encode())).faults == ()
    return operator, acme, bolt


@pytest.fixture
def terminal(tmp_path):
    with Terminal(tmp_path) as terminal:
        yield terminal


@pytest.fixture
def command(terminal, run, monkeypatch):
    """As `terminal.run`, but in this process, which spares the seconds that Python takes to start."""
    monkeypatch.chdir(terminal.folder)
    monkeypatch.setenv(stacks.HOME_SETTING, str(terminal.home))

    def command(*arguments, status=0):
        ran = run(*arguments)
        assert ran.status == status, ran.out + ran.err
        return json.loads(ran.out) if "--json" in arguments else ran.out + ran.err

    return command
