"""Wherever a result's gap is shown, so is its share of the cost."""

import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from reserve_auction import api
from reserve_auction.analysis.audited import audited
from reserve_auction.analysis.replay.changes import Cleared, compare
from reserve_auction.analysis.replay.what_if import WhatIfResult
from reserve_auction.cli.offline.changes import print_changes
from reserve_auction.cli.offline.summary import print_summary
from reserve_auction.portal.pages.day import with_pages
from tests.unit.analysis.results import result_of
from tests.unit.clearing.auctions import buy, curtailable

SHARE = "8.000% of cost"


@pytest.fixture(scope="module")
def result():
    """10 MW at £5 for half an hour cost £25, and leave £75 of welfare. The gap is £2."""
    files = result_of(curtailable("A", 5, PQR=10), buy("PQR", 10, 20)).files
    record = json.loads(files["clearing.json"]) | {"bound": 77, "gap": 2, "status": "feasible"}
    return audited({**files, "clearing.json": json.dumps(record).encode()})


def test_the_commands_show_it(result, capsys):
    print_summary(result.files)
    assert SHARE in capsys.readouterr().out
    cleared = Cleared(result.book, result.outcome)
    print_changes(result, WhatIfResult(result, cleared), compare(cleared, cleared))
    assert capsys.readouterr().out.count(SHARE) == 2


def test_the_page_shows_it(result):
    assert SHARE.encode() in with_pages(result.files, datetime(2026, 11, 3, tzinfo=UTC))["index.html"]


def test_the_api_gives_it(result):
    assert api.Result(result).gap_share == Decimal("0.08")
    assert SHARE in repr(api.Result(result))
