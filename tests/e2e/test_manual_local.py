"""The tutorial and the local stack's page, each followed from top to bottom."""

import socket

import pytest

from reserve_auction_local import stacks
from tests.manual.accounts import ON_THE_LOCAL_STACK, TUTORIAL
from tests.manual.reader import Reader


@pytest.fixture
def reader_of(terminal, run, monkeypatch):
    monkeypatch.setenv(stacks.HOME_SETTING, str(terminal.home))

    def reader_of(page):
        reader = Reader(page, terminal.folder, run)
        with socket.create_server(("127.0.0.1", 0)) as free:
            reader.placeholders["4566"] = str(free.getsockname()[1])
        return reader

    return reader_of


def test_the_tutorial_prints_what_it_shows(reader_of, terminal):
    reader = reader_of(TUTORIAL)
    reader.follow()
    assert (reader.folder / "out/results/index.html").is_file()
    assert list(reader.folder.glob("out/november/statement-*.html"))
    assert terminal.processes() == []


def test_the_local_stacks_page_can_be_followed(reader_of, terminal):
    reader = reader_of(ON_THE_LOCAL_STACK)
    reader.follow(until="local open")
    reader.deployment = stacks.running_stack().deployment
    reader.follow(until="local down")
    assert all(won in reader.printed for won in ("ACME-1", "20", "6.50"))
    reader.follow()
    assert terminal.processes() == []
