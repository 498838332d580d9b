"""From the frozen book to publication."""

import hashlib
import json
import subprocess
import sys
import traceback
from dataclasses import replace
from datetime import timedelta
from itertools import count

import pytest

from reserve_auction.clearing.runner import pool
from reserve_auction.clearing.solver.tasks import Task
from reserve_auction.formats.records.documents import pack, unpack
from reserve_auction.stages.auction import clearing
from reserve_auction.stages.telemetry import StageError
from tests.integration.rig import CLOSES, emitted_metrics, prepared, rows_of, sells, underpaying

RESULT = "auctions/eac/2026-11-01/result.zip"


@prepared
def market(rig):
    """20 MW is wanted at £10. The two cheapest offers fill it, so the dearer of them sets the price at £6."""
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 4), ("ACME-2", 8, 9)))
    rig.send("providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))


def contracts(rig):
    formed = rig.platform.contracts.formed(rig.auction)
    return [
        (held.participant, held.unit, held.product, held.quantity_mw, held.price_pence) for held in formed
    ]


CONTRACTS = [("Acme Ltd", "ACME-1", "PQR", 12, 600), ("Bolt plc", "BOLT-1", "PQR", 8, 600)]


def test_a_day_is_published_with_its_contracts_and_a_manifest_of_every_file(market):
    files = market.finish()
    record = json.loads(files["clearing.json"])
    assert record["welfare"] == (12 * (10 - 4) + 8 * (10 - 6)) / 2
    assert record["cost"] == 20 * 6 / 2
    assert contracts(market) == CONTRACTS
    assert {row["technologyType"] for row in rows_of(files["results_by_unit.csv"])} == {"Batteries", "Gas"}
    manifest = json.loads(files.pop("datapackage.json"))
    assert {resource["path"]: resource["hash"] for resource in manifest["resources"]} == {
        name: f"sha256:{hashlib.sha256(data).hexdigest()}" for name, data in files.items()
    }


def test_each_provider_gets_its_own_rows_and_nothing_of_a_rivals(market):
    report = market.finish()
    for provider, rival in (("acme", b"BOLT"), ("bolt", b"ACME")):
        folder = f"providers/{provider}/results/eac/2026-11-01/"
        own = market.contents("outbox", folder)
        for name in ("sell_orders.csv", "results_by_unit.csv"):
            rows = [row for row in rows_of(report[name]) if row["auctionUnit"].startswith(provider.upper())]
            assert rows_of(own[folder + name]) == rows != []
        assert folder + "buy_orders.csv" not in own
        assert not any(rival in data for data in market.contents("outbox", f"providers/{provider}/").values())


def test_an_auction_with_no_sell_orders_is_published(rig):
    files = rig.finish()
    assert json.loads(files["clearing.json"])["welfare"] == 0
    assert [row["status"] for row in rows_of(files["buy_orders.csv"])] == ["REJECTED"]
    assert contracts(rig) == []


def test_an_auction_to_which_nothing_was_sent_is_published(bare):
    assert {row["clearedVolume"] for row in rows_of(bare.finish()["results_summary.csv"])} == {"0"}


def test_running_every_stage_again_changes_nothing(market):
    def state():
        """All but the front page, which says when it was written."""
        reports = market.contents("reports") | {"index.html": b""}
        return market.contents("outbox"), market.contents("archive"), reports, market.auction

    market.finish()
    before = state()
    market.clock.time += timedelta(hours=1)
    market.finish()
    assert state() == before
    assert contracts(market) == CONTRACTS


def test_of_two_clearings_at_once_the_first_stored_wins_whole(market, monkeypatch):
    market.close()
    engine = clearing.clear

    def with_a_rival(*arguments):
        monkeypatch.setattr(clearing, "clear", lambda *given: engine(*given, seed=1))
        market.invoke("clear")
        return engine(*arguments, seed=2)

    monkeypatch.setattr(clearing, "clear", with_a_rival)
    market.invoke("clear")
    assert json.loads(market.finish()["clearing.json"])["seed"] == 1


@pytest.mark.parametrize(
    ("minutes_after_close", "function_left_s", "limit_s"),
    [(0, 900, 600), (0, 500, 380), (20, 900, 360), (45, 900, 30), (0, 125, 5)],
)
def test_the_search_stops_for_the_parameter_the_function_or_the_results_time(
    market, monkeypatch, minutes_after_close, function_left_s, limit_s
):
    market.close()
    market.clock.time = CLOSES + timedelta(minutes=minutes_after_close)
    monkeypatch.setenv("SEARCH_SECONDS", "600")
    given, engine = [], clearing.clear

    def watched(book, rulebook, limits):
        given.append(limits.seconds)
        return engine(book, rulebook, limits)

    monkeypatch.setattr(clearing, "clear", watched)
    market.invoke("clear", remaining_s=function_left_s)
    assert given == [limit_s]


def worker_that(code):
    return lambda: subprocess.Popen(
        [sys.executable, "-S", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


@pytest.mark.parametrize(
    ("worker", "search_s", "function_left_s"),
    [
        (worker_that("import os, sys; sys.stdin.buffer.read(1); os.kill(os.getpid(), 9)"), 20, 900),
        (worker_that("import sys; sys.stdin.buffer.read()"), 0.1, 900),
        (None, 20, 60),
    ],
    ids=["every worker is killed", "no worker answers in time", "the function has no time left"],
)
def test_a_search_that_comes_to_nothing_stores_no_empty_market_and_can_be_run_again(
    market, monkeypatch, worker, search_s, function_left_s
):
    market.close()
    with monkeypatch.context() as patch:
        patch.setattr(Task, "is_light", False)
        patch.setattr(pool, "_start", worker)
        patch.setenv("SEARCH_SECONDS", str(search_s))
        with pytest.raises(StageError, match="matched nothing, and did not prove that nothing can match"):
            market.invoke("clear", remaining_s=function_left_s)
    assert market.platform.archive.find(RESULT) is None
    market.finish()
    assert contracts(market) == CONTRACTS


def test_a_search_that_loses_one_worker_still_gives_the_best_outcome(market, monkeypatch):
    numbers = count()
    monkeypatch.setattr(Task, "is_light", property(lambda _: next(numbers) != 1))
    monkeypatch.setattr(pool, "_start", worker_that("import os; os.kill(os.getpid(), 9)"))
    assert json.loads(market.finish()["clearing.json"])["search"]["lost_tasks"] == [1]
    assert contracts(market) == CONTRACTS


def test_a_market_in_which_nothing_can_match_is_published(rig):
    rig.send("providers/acme/orders.csv", sells(("ACME-1", 12, 11), ("ACME-2", 21, 4)))
    record = json.loads(rig.finish()["clearing.json"])
    assert (record["status"], record["welfare"], contracts(rig)) == ("optimal", 0, [])


def assert_nothing_gets_out(rig):
    for function in ("results", "publish"):
        with pytest.raises(StageError, match="has not passed the audit"):
            rig.invoke(function)
    assert set(rig.contents("reports")) <= {"index.html"}
    assert not any("/results/" in key for key in rig.contents("outbox"))
    assert rig.dynamodb.scan(TableName="Contract")["Items"] == []


def breaches(rig):
    return json.loads(rig.platform.archive.read("auctions/eac/2026-11-01/verdict.json"))["breaches"]


def test_a_failed_audit_publishes_nothing_and_is_counted_on_every_run(market, monkeypatch, capsys):
    monkeypatch.setattr(clearing, "clear", underpaying(clearing.clear))
    market.close()
    market.invoke("clear")
    assert [market.invoke("audit")["passed"] for _ in range(2)] == [False, False]
    assert emitted_metrics(capsys.readouterr().out)["FailedAudits"] == [1, 1]
    assert any(breach.startswith("10.2.13") for breach in breaches(market))
    assert_nothing_gets_out(market)


def test_a_result_that_keeps_every_rule_but_lost_an_order_fails_the_audit(market, monkeypatch):
    write_result = clearing.write_result

    def forgetful(book, *rest):
        kept = tuple(basket for basket in book.baskets if basket.unit != "ACME-2")
        return write_result(replace(book, baskets=kept), *rest)

    monkeypatch.setattr(clearing, "write_result", forgetful)
    market.close()
    market.invoke("clear")
    assert not market.invoke("audit")["passed"]
    assert any("not those of the frozen book" in breach for breach in breaches(market))


def test_a_result_that_was_not_audited_or_has_changed_since_is_not_published(market):
    market.close()
    market.invoke("clear")
    assert_nothing_gets_out(market)
    assert market.invoke("audit")["passed"]
    files = unpack(market.platform.archive.read(RESULT))
    market.s3.put_object(Bucket="archive", Key=RESULT, Body=pack(files | {"results_by_unit.csv": b""}))
    assert_nothing_gets_out(market)


def test_an_error_that_quotes_an_order_does_not_leave_the_function(market, monkeypatch, caplog):
    monkeypatch.setattr(clearing, "clear", lambda book, *_: {}[book.baskets[0].unit])
    market.close()
    with pytest.raises(StageError, match="Unexpected KeyError") as raised:
        market.invoke("clear")
    assert "ACME-1" not in "".join(traceback.format_exception(raised.value))
    assert "ACME-1" not in str([vars(record) for record in caplog.records])


def test_a_stage_out_of_its_turn_says_what_must_come_first(market):
    with pytest.raises(StageError, match="run the close first"):
        market.invoke("clear")
    with pytest.raises(StageError, match="clear it first"):
        market.invoke("audit")


def test_a_later_releases_result_is_neither_failed_nor_passed(market):
    market.close()
    market.invoke("clear")
    files = unpack(market.platform.archive.read(RESULT))
    newer = json.dumps(json.loads(files["clearing.json"]) | {"format_version": 99}).encode()
    market.s3.put_object(Bucket="archive", Key=RESULT, Body=pack(files | {"clearing.json": newer}))
    with pytest.raises(StageError, match="The stored result is in format version 99"):
        market.invoke("audit")
    assert market.platform.archive.find("auctions/eac/2026-11-01/verdict.json") is None


def test_the_work_of_a_later_release_is_refused(market):
    item = {"pk": {"S": "eac/2026-11-01"}, "sk": {"S": "-"}, "format_version": {"N": "2"}}
    market.dynamodb.put_item(TableName="Auction", Item=item)
    with pytest.raises(StageError, match="format version 2, but this release reads only up to version 1"):
        market.close()
