"""`fetch elexon`, against a server on loopback."""

import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from reserve_auction.cli.offline import fetch as command
from tests.elexon_server import Reply
from tests.unit.elexon.replies import FORFEITED, PAID, settled_cleanly
from tests.unit.settlement.cases import NOON, Case, line_through

IDS = ("T_U", "U-1")
LONG_AGO = datetime(2021, 5, 4, tzinfo=UTC)
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        time = datetime(2027, 1, 1, tzinfo=UTC)

        @classmethod
        def now(cls, _):
            return cls.time

    monkeypatch.setattr(command, "datetime", Clock)
    return Clock


@pytest.fixture
def fetch(run, elexon, case, clock):
    def fetch(of=case, month="2026-11"):
        elexon.requests.clear()
        return run("fetch", "elexon", of.write(), "--month", month, "--api", elexon.url)

    return fetch


@pytest.fixture
def battery(case, elexon):
    case.unit(bm="T_U")
    case.contract("PSR")
    case.meter(every=15)
    elexon.list_unit(*IDS)
    elexon.battery(IDS, NOON, 1, LONG_AGO)


def saved(case):
    return {path.name: path.read_bytes() for path in (case.folder / "bm").iterdir()}


@pytest.mark.parametrize(("named", "published"), [("T_U", IDS), ("U-1", IDS), ("T_U", (None, "U-1"))])
def test_what_is_fetched_settles_from_the_first_window_to_the_last(tmp_path, elexon, fetch, named, published):
    """Four windows of 10 MW at £19 are worth £95 each. One is lost to a stable export limit of 11 MW."""
    first, last = datetime(2026, 9, 30, 22, tzinfo=UTC), datetime(2026, 10, 31, 22, 30, tzinfo=UTC)
    starts = [first, datetime(2026, 10, 25, 1, tzinfo=UTC), datetime(2026, 10, 28, 9, tzinfo=UTC), last]
    case = Case(tmp_path / "october", first)
    case.unit(bm=named)
    elexon.list_unit(*IDS)
    elexon.battery(published, first, 0, LONG_AGO)
    for start in starts:
        minute = (start - first) // MINUTE
        case.contract("PSR", starts=[minute])
        case.meter(start=minute, end=minute + 60, every=15)
        elexon.idle(published, start, 1)
    elexon.declare("SEL", published, starts[2] - HOUR, 11)
    elexon.declare("SEL", published, starts[2] + HOUR, 0)
    elexon.fail(Reply(429), Reply(body=b"[", missing_bytes=1), Reply(502), route="PN")
    ran = fetch(case, "2026-10")
    assert ran.status == 0 and "Fetching: 2026-10-31.json, file 32 of 32" in ran.err
    outcome = case.settle("2026-10")
    assert (outcome.paid(), outcome.warnings) == (PAID + PAID + FORFEITED + PAID, [])


def test_an_acceptance_that_two_days_files_share_is_counted_once(tmp_path, elexon, fetch):
    """The next day's file begins at 21:00, in the middle of 10 MW for 20 minutes."""
    case, call = Case(tmp_path / "evening", NOON + 510 * MINUTE), [(20, 0), (21, 10), (40, 10), (41, 0)]
    case.unit(bm="T_U")
    case.contract("PSR", starts=(0, 30))
    case.meter(line_through(*call), end=90, every=15)
    elexon.battery(IDS, case.origin, 2, LONG_AGO)
    for (start, mw), (end, to_mw) in pairwise(call):
        span = case.origin + start * MINUTE, case.origin + end * MINUTE
        elexon.profile("BOALF", IDS, *span, mw, to_mw, acceptanceNumber=4, acceptanceTime=case.origin)
    fetch(case)
    outcome = case.settle()
    assert (outcome.paid(), outcome.energy("instructedMWh")) == (PAID * 2, ["1.583", "1.750"])


def test_two_months_can_share_a_folder(case, battery, elexon, fetch):
    case.contract("PSR", starts=[-20 * 24 * 60])
    elexon.idle(IDS, NOON - 20 * 24 * HOUR, 1)
    fetch(month="2026-10")
    fetch()
    assert settled_cleanly(case) == PAID


def test_what_is_complete_is_not_fetched_again(case, battery, elexon, fetch):
    fetch()
    assert len(elexon.requests) == 1 + 2 + 11 * 5 + 5 * 30  # the list, a snapshot, five weeks and 30 days
    before = saved(case)
    assert "kept 31 as complete" in fetch().out
    assert (elexon.requests, saved(case)) == ([], before)


def test_a_day_that_had_not_ended_is_fetched_again(case, battery, elexon, fetch, clock):
    (limit, *_) = (row for row in elexon.rows if row["dataset"] == "MELS")
    limit.update(levelFrom=9, levelTo=9)
    clock.time = datetime(2026, 11, 11, 1, 30, tzinfo=UTC)  # The 10th's margin is still being published.
    assert "The days from 2026-11-10 are not over yet" in fetch().out
    assert settled_cleanly(case) == FORFEITED
    limit.update(levelFrom=10, levelTo=10, notificationSequence=1)
    fetch()
    days = [query["from"][0] for route, query in elexon.requests if "/PN/" in route]
    assert (days[0], len(days)) == ("2026-11-09T21:00:00Z", 21)
    assert settled_cleanly(case) == PAID


def test_a_failure_leaves_whole_files_and_the_next_run_goes_on(case, battery, elexon, fetch):
    cut_short = Reply(body=b"[{", missing_bytes=99)
    elexon.upset = lambda asked: "BOD" in asked.route and "11-09" in asked.query["from"][0] and cut_short
    ran = fetch()
    assert ran.status == 2 and "/datasets/BOD/stream gave no whole reply" in ran.err
    assert max(name for name in saved(case) if name[8].isdigit()) == "2026-11-09.json"
    assert all("data" in json.loads(data) for data in saved(case).values())
    elexon.fail()
    assert fetch().status == 0 and len(elexon.requests) == 5 * 21
    assert settled_cleanly(case) == PAID


def test_a_damaged_file_is_fetched_again_but_a_users_own_is_never_replaced(case, battery, elexon, fetch):
    fetch()
    path = case.folder / "bm/2026-11-10.json"
    path.write_bytes(path.read_bytes()[:200])
    assert fetch().status == 0 and settled_cleanly(case) == PAID
    path.write_text('{"data": []}')
    ran = fetch()
    assert (ran.status, path.read_text()) == (2, '{"data": []}') and "another name" in ran.err


def test_a_unit_that_is_added_to_the_register_is_fetched_alone(case, battery, elexon, fetch):
    fetch()
    provider = {"providerID": "alder", "registeredAuctionParticipant": "Alder", "technologyType": "Batteries"}
    for unit, bm_unit in (("U", ""), ("V", "t_new-1")):
        case.add(
            "register.csv", **provider, auctionUnit=unit, auctionProduct="PSR", capacity=50, bmUnit=bm_unit
        )
    elexon.list_unit("T_NEW-1", "NEW-1")
    elexon.battery(("T_NEW-1", "NEW-1"), NOON, 1, LONG_AGO)
    fetch()
    assert {name for _, query in elexon.requests for name in query.get("bmUnit", ())} == {"T_NEW-1", "NEW-1"}
    rows = json.loads(saved(case)["2026-11-10.json"])["data"]
    assert sorted(row["bmUnit"] for row in rows) == ["T_NEW-1"] * 10 + ["T_U"] * 10


def test_it_says_what_is_empty_or_unknown(case, battery, elexon, fetch):
    case.unit("V", bm="../T_V&x=[red]")
    elexon.rows = [row for row in elexon.rows if row["dataset"] != "RDRI"]
    ran = fetch()
    assert ran.status == 0 and ran.out.splitlines()[1:-1] == [
        "../T_V&x=[red] is unknown: it is not in Elexon's list of BM units.",
        "../T_V&x=[red] came back empty.",
        "T_U came back empty for BOALF, RDRI.",
        "T_U has no PN on 29 days.",
    ]
    assert elexon.requests[-1].query["bmUnit"] == ["../T_V&x=[red]", *IDS]


def test_a_span_that_is_refused_is_halved(case, battery, elexon, fetch):
    elexon.max_span = 24 * HOUR
    assert fetch().status == 0 and settled_cleanly(case) == PAID


def test_many_units_go_in_queries_that_are_short_enough(case, elexon, fetch):
    for number in range(81):
        case.unit(f"U{number}", bm=f"2__AUNIT{number:03}")
        elexon.list_unit(f"2__AUNIT{number:03}", f"AG-UNIT{number:03}")
    elexon.upset = lambda asked: "MELS" in asked.route and "11-01" in asked.query["from"][0] and Reply(404)
    assert "MELS/stream answered 404" in fetch().err
    asked = [query["bmUnit"] for route, query in elexon.requests if "/BOALF/" in route]
    assert list(map(len, asked)) == [80, 80, 2] and len(set().union(*asked)) == 162


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (Reply(400, b"Bad unit"), "answered 400 Bad Request: Bad unit"),
        (Reply(400, b"The range must not exceed 1 minute"), "must not exceed 1 minute"),
        (Reply(body=b'{"error": "busy"}'), "not a list of rows"),
        (Reply(body=b"[1]"), "not a list of rows"),
    ],
)
def test_a_reply_that_cannot_be_used_exits_with_2(battery, elexon, fetch, reply, words):
    elexon.upset = lambda asked: "/SEL/" in asked.route and reply
    ran = fetch()
    assert ran.status == 2 and words in ran.err


def test_bad_input_is_named_before_any_request(case, elexon, fetch, run):
    case.contract()
    ran = fetch()
    assert ran.status == 2 and "a units file or a register" in ran.err
    case.unit()
    assert fetch()[:2] == (0, "No unit has a bmUnit, so there is nothing to fetch.\n")
    assert "a --month such as" in fetch(month="November").err
    ran = run("fetch", "elexon", case.folder, "--month", "2026-11", "--api", "file:///replies")
    assert ran.status == 2 and "for --api an http or https address" in ran.err
    assert elexon.requests == [] and not (case.folder / "bm").exists()
