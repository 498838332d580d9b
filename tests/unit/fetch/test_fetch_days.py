"""`fetch days`, against a server on loopback that has NESO's names, scopes, redirects and faults."""

import csv
import errno
import gzip
import itertools
import signal
import subprocess
import sys
import threading
import tracemalloc
from datetime import date

import pandas as pd
import pytest

from reserve_auction import http_client
from reserve_auction.analysis.fetch import day_folders, progress
from reserve_auction.analysis.fetch.days import fetch_days
from reserve_auction.analysis.fetch.splitting import split_by_day
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.faults import Refusal
from tests.elexon_server import waits  # noqa: F401
from tests.neso_server import (
    PACKAGE,
    TITLES,
    Reply,
    as_csv,
    days_from,
    failure,
    rows_of,
    running_neso,
    table_of,
)

pytestmark = pytest.mark.slow

SPRING, AUTUMN = days_from("2025-03-29", "2025-04-02"), days_from("2026-10-24", "2026-10-27")
PUBLISHED = [*SPRING, *days_from("2026-07-01", "2026-07-02"), date(2026, 9, 30), *AUTUMN]
MARCH, APRIL = "Sell Orders 202503 (Archive)", "Sell Orders 202504 (Archive)"
WEB_PAGE = Reply(body=b"<!DOCTYPE html>\n<p>Down for maintenance, sorry")


@pytest.fixture
def slept(waits):  # noqa: F811
    return waits


@pytest.fixture
def neso(slept):
    with running_neso() as neso:
        neso.publish(PUBLISHED)
        yield neso


@pytest.fixture
def out(tmp_path):
    return tmp_path / "days"


@pytest.fixture
def fetch(run, neso, out):
    return lambda *span: run("fetch", "days", *span, "--out", out, "--portal", neso.url)


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def assert_holds(out, days):
    """The folder shows these days and no other, each with the published cells."""
    assert sorted(each.name for each in out.glob("[!.]*")) == [str(day) for day in days]
    for day in days:
        found = {each.name: read(each) for each in (out / str(day)).iterdir()}
        assert found == {f"{table}.csv": rows_of(table, day) for table in TITLES}


def cut(reply):
    return reply._replace(stop_at=len(reply.body) // 2)


def without_last_row(reply):
    """The reply ends properly, but too soon."""
    return reply._replace(body=reply.body[: reply.body.rindex(b"\n", 0, reply.body.rindex("É".encode())) + 1])


def test_a_span_across_months_and_financial_years_downloads_each_archive_once(fetch, neso, out):
    ran = fetch("2025-03-29", "2025-04-02")
    assert ran.status == 0 and "Fetched 5 days" in ran.out and "NESO Open Data Licence" in ran.out
    assert MARCH in ran.err and "2025-04-02 is complete (5 of 5)" in ran.err
    assert_holds(out, SPRING)
    yearly = [f"{title} FY{year} (Archive)" for title in list(TITLES.values())[1:] for year in (2024, 2025)]
    assert sorted(neso.downloads()) == sorted([MARCH, APRIL, *yearly])
    assert not (out / ".fetching").exists()
    assert [len(read(out / day / "sell_orders.csv")[0]) for day in ("2025-03-31", "2025-04-01")] == [20, 22]


@pytest.mark.parametrize(
    ("day", "half_hours", "first", "last"),
    [
        ("2025-03-30", 46, "2025-03-29T23:00:00", "2025-03-30T21:30:00"),
        ("2026-10-25", 50, "2026-10-24T22:00:00", "2026-10-25T22:30:00"),
        ("2026-07-01", 48, "2026-06-30 22:00:00", "2026-07-01 21:30:00"),
    ],
)
def test_a_service_day_begins_at_23_00_in_london(fetch, out, day, half_hours, first, last):
    assert fetch(day).status == 0
    starts = [row[5] for row in read(out / day / "sell_orders.csv")[1:]]
    assert (len(starts), starts[0], starts[-1]) == (half_hours, first, last)


def test_the_latest_day_comes_from_the_daily_files_alone(fetch, neso, out):
    assert fetch("2026-10-27").status == 0
    assert sorted(neso.downloads()) == sorted(f"Daily {title}" for title in TITLES.values())
    assert_holds(out, AUTUMN[-1:])


def test_a_day_in_two_scopes_is_not_doubled_and_dumps_lose_their_own_columns(fetch, neso, out, slept):
    neso.put("Sell Orders", table_of("sell_orders", [date(2026, 9, 30), *AUTUMN]), dump=True)
    assert fetch("2026-09-30", "2026-10-27").status == 0
    assert_holds(out, [date(2026, 9, 30), *AUTUMN])
    sent = neso.downloads()
    assert len(sent) == len(set(sent)) == 9 and not slept


def test_rows_in_any_order_gzipped_and_with_a_mark_and_blank_lines_are_read(fetch, neso, out):
    header, *first = rows_of("sell_orders", SPRING[3])
    mixed = itertools.chain(*zip(first, rows_of("sell_orders", SPRING[4])[1:], strict=True))
    body = b"\xef\xbb\xbf" + as_csv([header, [], *mixed, [""] * 22])[:-2]
    neso.fail(APRIL, Reply(200, gzip.compress(body), (("Content-Encoding", "gzip"),)))
    assert fetch("2025-04-01", "2025-04-02").status == 0
    assert_holds(out, SPRING[3:])
    assert neso.downloads().count(APRIL) == 1


def test_a_second_run_asks_for_nothing_and_a_wider_one_only_for_the_rest(fetch, neso, out):
    fetch("2025-03-29", "2025-03-31")
    neso.requests.clear()
    ran = fetch("2025-03-29", "2025-03-31")
    assert ran.status == 0 and "Fetched 0 days" in ran.out and "kept 3" in ran.out and not neso.requests
    fetch("2025-03-29", "2025-04-02")
    assert not [name for name in neso.downloads() if name == MARCH or "FY2024" in name]
    assert_holds(out, SPRING)


def test_days_that_are_not_published_are_named_and_looked_for_again(fetch, neso, out):
    ran = fetch("2025-03-26", "2025-03-29")
    assert ran.status == 0 and "2025-03-26 to 2025-03-28: not published." in ran.out
    assert_holds(out, SPRING[:1])
    neso.downloads()
    assert "2025-03-26 to 2025-03-28: not published." in fetch("2025-03-26", "2025-03-29").out
    assert neso.downloads() == ["Results Summary FY2024 (Archive)"]


@pytest.mark.parametrize(("day", "sent"), [("2020-01-01", []), ("2026-10-28", ["Daily ", ""])])
def test_a_span_with_no_published_day_is_refused_without_a_large_download(fetch, neso, out, day, sent):
    ran = fetch(day)
    assert ran.status == 2 and f"{day}: not published" in ran.err and not list(out.iterdir())
    assert neso.downloads() == [f"{scope}Results Summary" for scope in sent]


def test_a_month_between_the_current_scope_and_its_archive_is_finished_later(fetch, neso, out):
    september = "Sell Orders 202609 (Archive)"
    archive = neso.resources.pop(september)
    neso.put("Sell Orders", table_of("sell_orders", []), dump=True)
    ran = fetch("2026-09-30")
    assert ran.status == 2 and "2026-09-30: partly published" in ran.err and "no sell orders" in ran.err
    assert_holds(out, [])
    neso.resources[september] = archive
    neso.downloads()
    assert fetch("2026-09-30").status == 0 and neso.downloads() == [september]
    assert_holds(out, [date(2026, 9, 30)])


def test_an_archive_that_is_uploaded_again_is_read_again(fetch, neso, out):
    neso.put(APRIL, table_of("sell_orders", SPRING[3:4]))
    assert "2025-04-02: partly published" in fetch("2025-04-01", "2025-04-02").out
    neso.put(APRIL, table_of("sell_orders", SPRING[3:]))
    neso.downloads()
    assert fetch("2025-04-01", "2025-04-02").status == 0 and neso.downloads() == [APRIL]
    assert_holds(out, SPRING[3:])


def test_a_daily_file_that_is_behind_gives_way_to_the_current_scope(fetch, neso, out):
    neso.put("Daily Sell Orders", table_of("sell_orders", AUTUMN[-2:-1]))
    assert fetch("2026-10-27").status == 0
    assert_holds(out, AUTUMN[-1:])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (rows_of("sell_orders", AUTUMN[-1])[:11], "240 in results_by_unit, 50 in sell_orders"),
        (rows_of("sell_orders", AUTUMN[-1], auctionID="9999"), "different auctions"),
    ],
)
def test_a_day_that_is_still_being_published_gets_no_folder_until_it_is_whole(fetch, neso, out, rows, words):
    neso.put("Daily Sell Orders", table_of("sell_orders", AUTUMN[-2:-1]))
    neso.put("Sell Orders", rows, dump=True)
    ran = fetch("2026-10-27")
    assert ran.status == 2 and "partly published" in ran.err and words in ran.err
    assert_holds(out, [])
    neso.publish(PUBLISHED)
    assert fetch("2026-10-27").status == 0
    assert_holds(out, AUTUMN[-1:])


def test_an_archived_day_whose_tables_disagree_is_fetched_and_named(fetch, neso, out):
    neso.put(APRIL, rows := rows_of("sell_orders", SPRING[3])[:11])
    ran = fetch("2025-04-01")
    assert ran.status == 0 and "2025-04-01: fetched (its tables differ" in ran.out
    assert read(out / "2025-04-01" / "sell_orders.csv") == rows


def test_names_may_change_a_little_but_another_auction_is_never_read(fetch, neso, out):
    del neso.resources[APRIL]
    other = rows_of("sell_orders", SPRING[3], auctionProduct="PBR")
    neso.put("Sell Orders 202504", other, series="NESO Balancing-Reserve\x1b ")
    ran = fetch("2025-04-01")
    assert ran.status == 2 and r'not read: "NESO Balancing-Reserve\x1b Sell Orders 202504"' in ran.err
    neso.put(
        "sell orders  2025-04 archive ", table_of("sell_orders", SPRING[3:]), series="ESO Response Reserve "
    )
    assert fetch("2025-04-01").status == 0
    assert_holds(out, SPRING[3:4])


def test_a_file_that_is_renamed_during_the_run_is_found_again(fetch, neso, out):
    def upload_again(reply):
        neso.put(APRIL, table_of("sell_orders", SPRING[3:4]))
        return reply

    neso.fail(PACKAGE, upload_again)
    assert fetch("2025-04-01").status == 0
    assert_holds(out, SPRING[3:4])


@pytest.mark.parametrize(("name", "day"), [(APRIL, SPRING[4]), ("Sell Orders", AUTUMN[0])])
@pytest.mark.parametrize(
    "fault",
    [
        Reply(503),
        Reply(),
        WEB_PAGE,
        failure("Internal Server Error"),
        cut,
        lambda reply: reply._replace(body=reply.body[:-40], framing="none"),
        lambda reply: reply._replace(body=reply.body + WEB_PAGE.body),
    ],
)
def test_a_spoiled_download_is_tried_again(fetch, neso, out, slept, name, day, fault):
    neso.fail(name, fault, fault)
    assert fetch(day).status == 0 and slept == [0.5, 1]
    assert_holds(out, [day])


@pytest.mark.parametrize("fault", [without_last_row, lambda reply: reply._replace(body=reply.body[:-1])])
def test_a_dump_that_ends_properly_but_too_soon_is_tried_again(fetch, neso, out, fault):
    neso.fail("Sell Orders", fault)
    assert fetch("2026-10-24").status == 0 and neso.downloads().count("Sell Orders") == 2


@pytest.mark.parametrize(("name", "day"), [(APRIL, SPRING[4]), ("Daily Sell Orders", AUTUMN[-1])])
@pytest.mark.parametrize("is_cut", [True, False])
def test_an_upload_with_no_length_is_held_against_the_summary(fetch, neso, out, name, day, is_cut):
    neso.fail(name, lambda reply: (without_last_row(reply) if is_cut else reply)._replace(framing="none"))
    assert fetch(day).status == 0 and neso.downloads().count(name) == 1 + is_cut
    assert_holds(out, [day])


@pytest.mark.parametrize("lost", [1, 20, "the day"])
@pytest.mark.parametrize("sign", ["no length", "listed size"])
def test_a_day_from_an_archive_that_is_always_cut_waits_for_a_whole_one(fetch, neso, out, lost, sign):
    whole, last = neso.resources[APRIL]["_body"], rows_of("sell_orders", SPRING[4])[1:]
    body = as_csv(table_of("sell_orders", SPRING[3:])[: -(len(last) if lost == "the day" else lost)])
    if sign == "listed size":
        neso.resources[APRIL]["size"] = len(whole)
    reply = Reply(body=body, framing="none") if sign == "no length" else Reply(body=body)
    neso.fail(APRIL, reply, reply)
    ran = fetch("2025-04-01", "2025-04-02")
    assert "cut short" in ran.err or "2025-04-02: partly published" in ran.out
    # With no length, a file that stops before the second day may have lost rejected rows of the first.
    assert_holds(out, [] if (lost, sign) == ("the day", "no length") else SPRING[3:4])
    assert fetch("2025-04-01", "2025-04-02").status == 0
    assert_holds(out, SPRING[3:])


def test_progress_counts_only_the_days_that_are_complete(fetch):
    assert "2025-03-29 is complete (1 of 4)" in fetch("2025-03-26", "2025-03-29").err


def test_a_list_of_files_that_lacks_a_field_is_refused_by_its_name(fetch, neso):
    neso.fail(PACKAGE, Reply(body=b'{"success": true, "result": {"name": "x", "resources": []}}'))
    said = " ".join(fetch("2025-04-01").err.split())
    assert "a package whose id is missing" in said and "Expected the data that was asked for" in said


def test_a_portal_that_gives_no_count_is_still_read(fetch, neso, out):
    neso.fail("Sell Orders", failure("Authorization Error", 403), kind=("datastore_search",))
    assert fetch("2026-10-24").status == 0
    assert_holds(out, AUTUMN[:1])


@pytest.mark.parametrize(("extra", "faults"), [(0, [without_last_row]), (999, [])])
def test_an_archive_below_its_listed_size_is_believed_only_twice(fetch, neso, out, extra, faults):
    neso.resources[APRIL]["size"] = len(neso.resources[APRIL]["_body"]) + extra
    neso.fail(APRIL, *faults)
    assert fetch("2025-04-02").status == 0 and neso.downloads().count(APRIL) == 2
    assert_holds(out, SPRING[4:])


def test_the_list_of_files_is_asked_for_again_and_retry_after_is_honoured(fetch, neso, slept):
    neso.fail(PACKAGE, WEB_PAGE, failure("Internal Server Error"), Reply(body=b"[]"))
    neso.fail(APRIL, Reply(429, headers=(("Retry-After", "45"),)))
    assert fetch("2025-04-01").status == 0 and slept == [0.5, 1, 2, 45]


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ([Reply(403, b"Denied")], "403 Forbidden: Denied"),
        ([Reply(404)], "404 Not Found"),
        ([Reply(body=as_csv(rows_of("buy_orders", SPRING[0])))] * 3, "no column basketID"),
        (
            [Reply(body=as_csv(rows_of("sell_orders", SPRING[0], deliveryStart="soon")))] * 3,
            '"soon", is no time',
        ),
    ],
)
def test_one_bad_archive_is_named_and_the_other_days_are_fetched(fetch, neso, out, faults, words):
    neso.fail(MARCH, *faults)
    ran = fetch("2025-03-29", "2025-04-02")
    assert ran.status == 2 and "2025-03-29 to 2025-03-31: failed" in ran.err and words in ran.err
    assert "secret" not in ran.err
    assert_holds(out, SPRING[3:])
    neso.downloads()
    assert fetch("2025-03-29", "2025-04-02").status == 0 and neso.downloads() == [MARCH]


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ([WEB_PAGE] * 6, "a web page"),
        ([Reply(500)] * 6, "in the last of 6 tries"),
        ([Reply(302, headers=(("Location", "file:///days.csv"),))], "not to http or https"),
    ],
)
def test_a_portal_that_keeps_failing_ends_the_run_and_loses_no_work(fetch, neso, out, faults, words):
    neso.fail(APRIL, *faults)
    ran = fetch("2025-03-29", "2025-04-02")
    assert ran.status == 2 and words in ran.err and "run the command again" in ran.err
    assert_holds(out, SPRING[:3])
    neso.downloads()
    assert fetch("2025-03-29", "2025-04-02").status == 0 and neso.downloads() == [APRIL]


@pytest.fixture
def long_april(neso):
    """An archive of several times the size in which downloads are written."""
    neso.put(APRIL, table_of("sell_orders", days_from("2025-04-01", "2025-04-30")))


@pytest.mark.parametrize("server", ["takes ranges", "takes none", "has a new file", "ignores If-Range"])
def test_a_broken_download_goes_on_only_if_the_file_is_the_same(fetch, neso, out, long_april, server):
    def break_off(reply):
        if server == "has a new file":
            neso.resources[APRIL]["_body"] = as_csv(table_of("sell_orders", SPRING[:2:-1]))
        return cut(reply)

    def another_version(reply):
        return reply._replace(body=b"," * len(reply.body), headers=(("ETag", '"new"'), reply.headers[1]))

    neso.takes_ranges = server != "takes none"
    neso.fail(APRIL, break_off, *[another_version] * (server == "ignores If-Range"))
    assert fetch("2025-04-01", "2025-04-02").status == 0
    assert_holds(out, SPRING[3:])
    ranges = [bool(each.range) for each in neso.requests if each[:2] == ("file", APRIL)]
    assert ranges == [False, True, *[False] * (server == "ignores If-Range")]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_goes_on_from_the_middle_of_its_download(fetch, neso, out, long_april, stop):
    is_stalled, may_drop = threading.Event(), threading.Event()
    neso.fail(
        APRIL, lambda reply: cut(reply)._replace(before_dropping=lambda: (is_stalled.set(), may_drop.wait()))
    )
    span = ("2025-03-29", "2025-04-02")
    # A test run that was started in the background would pass on that it ignores Ctrl-C.
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from reserve_auction.cli.main import main; main()"
    )
    command = [sys.executable, "-c", program, "fetch", "days", *span, "--out", out, "--portal", neso.url]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert is_stalled.wait(120)
            while not any(each.stat().st_size for each in out.glob(".fetching/*/*.part")):
                assert process.poll() is None
                may_drop.wait(0.01)
            assert "no other fetch is filling" in fetch(*span).err
        finally:
            process.send_signal(stop)
            said = process.communicate()[1]
            may_drop.set()
    assert process.returncode and "Traceback" not in said
    assert_holds(out, SPRING[:3])
    neso.requests.clear()
    assert fetch(*span).status == 0
    (resumed,) = (each for each in neso.requests if each.kind == "file")
    assert resumed.name == APRIL and resumed.range
    assert_holds(out, SPRING)


def test_a_full_disk_leaves_no_half_day_and_costs_no_download(fetch, neso, out, monkeypatch):
    calls = itertools.count()

    def fill_at_the_seventh_file(_):
        if next(calls) == 6:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(day_folders.os, "fsync", fill_at_the_seventh_file)
    ran = fetch("2026-10-24", "2026-10-26")
    assert ran.status == 2 and "No space left on device" in ran.err
    assert_holds(out, AUTUMN[:1])
    neso.downloads()
    assert fetch("2026-10-24", "2026-10-26").status == 0 and not neso.downloads()
    assert_holds(out, AUTUMN[:3])


def test_a_folder_that_lacks_a_table_is_completed_and_the_users_files_are_kept(fetch, out):
    (folder := out / "2026-10-27").mkdir(parents=True)
    for name in ("sell_orders.csv", "notes.txt"):
        (folder / name).write_text("mine")
    assert "earlier sell_orders.csv" in fetch("2026-10-27").out
    assert read(folder / "sell_orders.csv") == rows_of("sell_orders", AUTUMN[-1])
    assert [each.read_text() for each in (folder / "notes.txt", *folder.glob("replaced-*/*"))] == ["mine"] * 2


def test_datastore_requests_are_30_s_apart_except_on_loopback(fetch, neso, monkeypatch):
    clock, times, answer = [0.0], [], neso._true_answer

    def timed(*arguments):
        request, reply = answer(*arguments)
        times.extend([clock[0]] * (request.kind in ("dump", "datastore_search")))
        return request, reply

    monkeypatch.setattr(neso, "_true_answer", timed)
    monkeypatch.setattr(http_client, "_LOOPBACK", ())
    monkeypatch.setattr(http_client, "monotonic", lambda: clock[0])
    monkeypatch.setattr(http_client, "sleep", lambda seconds: clock.__setitem__(0, clock[0] + seconds))
    neso.fail("Buy Orders", Reply(502))
    ran = fetch("2026-10-24", "2026-10-27")
    assert ran.status == 0 and "waiting 30 s" in ran.err
    assert times == [30 * step for step in range(9)]


def test_a_slow_download_reports_its_megabytes(fetch, long_april, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", itertools.count(step=5).__next__)
    assert f"{APRIL}, 0.1 of 0.2 MB" in fetch("2025-04-01").err


def test_memory_does_not_grow_with_the_archive(tmp_path):
    header, *rows = table_of("sell_orders", SPRING[3:])
    peaks = []
    for copies in (250, 1000):
        (folder := tmp_path / str(copies)).mkdir()
        (folder / "archive").write_bytes(as_csv([header]) + as_csv(rows) * copies)
        tracemalloc.start()
        contents = split_by_day(folder / "archive", "sell_orders", SPRING, folder, load_rulebook())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert contents == (set(SPRING[3:]), 96 * copies)
    assert read(tmp_path / "250" / "2025-04-02.csv")[1:] == rows[48:] * 250
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("span", "words"),
    [
        (["2026-02-30"], "a service day such as"),
        (["2026-10"], "a service day such as"),
        (["2026-10-26T23:00"], "no time of day"),
        (["2026-10-27", "2026-10-26"], "not before the first"),
    ],
)
def test_a_bad_span_is_refused_before_any_request(fetch, neso, out, span, words):
    ran = fetch(*span)
    assert ran.status == 2 and words in ran.err and not neso.requests and not out.exists()


def test_a_wrong_portal_or_folder_is_refused(neso, out, tmp_path):
    (file := tmp_path / "2026-10-27").touch()
    for folder, portal, words in (
        (out, neso.url.removeprefix("http://"), "an http or https address"),
        (out, f"{neso.url}/api/3", "has no package eac-auction-results"),
        (file, neso.url, "a folder that can be written"),
        (tmp_path, neso.url, "but this is a file"),
    ):
        with pytest.raises(Refusal, match=words):
            fetch_days("2026-10-27", out=folder, portal=portal)
    assert not out.exists()


def test_the_balancing_reserve_package_is_no_substitute(fetch, neso):
    neso.fail(PACKAGE, failure("Not Found Error"))
    assert "has no package" in fetch("2025-04-01").err
    assert [each.name for each in neso.requests if each.kind == "package_show"] == [PACKAGE]


def test_the_frame_has_a_row_for_each_day(neso, out):
    fetch_days(pd.Timestamp("2026-10-24", tz="Europe/London"), out=out, portal=neso.url)
    frame = fetch_days("2026-10-23", AUTUMN[1], out=str(out), portal=neso.url).to_frame()
    assert list(frame["serviceDay"]) == days_from("2026-10-23", "2026-10-25")
    assert list(frame["status"]) == ["not published", "kept", "fetched"]
    assert list(frame["folder"]) == [None, out / "2026-10-24", out / "2026-10-25"]
