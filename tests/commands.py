"""Runs `reserve-auction` in this process."""

import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from reserve_auction.cli.main import main

SAMPLE_BOOK = Path(__file__).parents[1] / "samples" / "book"


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["reserve-auction", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        return Ran(exited.value.code, *capsys.readouterr())

    return run
