"""`demo` with a book of the user's, and when it is stopped."""

import json
import os
import signal
from contextlib import suppress

import psutil

from reserve_auction_local import emulator, stacks
from tests.e2e.steps import wait_until
from tests.integration.rig import NOON, buys, sells
from tests.reference import shared_path


def write_book(folder, sell_orders):
    folder.mkdir()
    (folder / "sell_orders.csv").write_text(sell_orders)
    (folder / "buy_orders.csv").write_text(buys((20, 10, NOON)))
    return folder


def test_nesos_own_rows_reach_their_known_optimum(terminal, command):
    command("demo", "--book", shared_path("books/real-excerpt"), "--until", "publish", "--out", "out")
    assert json.loads((terminal.folder / "out/clearing.json").read_text())["welfare"] == 251663.155
    assert terminal.processes() == list(terminal.home.iterdir()) == []


def test_a_book_that_names_no_participant_runs_on_an_emulator_that_the_user_started(
    terminal, command, monkeypatch
):
    book = write_book(terminal.folder / "book", sells(("U-1", 12, 4), ("=U/2", 8, 6)))
    users = emulator.start(terminal.folder / "users")
    try:
        monkeypatch.setenv(stacks.ENDPOINT_SETTING, users.endpoint.url)
        command("demo", "--book", book, "--until", "publish", "--out", "out")
        assert users.endpoint.client("s3").list_buckets()["Buckets"] == []
    finally:
        users.stop(save=False)
    assert json.loads((terminal.folder / "out/clearing.json").read_text())["welfare"] == (12 * 6 + 8 * 4) / 2


def test_a_bad_book_or_rulebook_is_refused_before_anything_starts(terminal, command):
    book = write_book(terminal.folder / "book", sells(("U-1", 4.5, 4)))
    assert "row 2, column quantity" in command("demo", "--book", book, "--out", "out", status=2)
    assert "br-2022" in command("demo", "--rules", "br-2021", "--out", "out", status=2)
    assert "br-2022" in command("local", "up", "--rules", "br-2021", status=2)
    assert list(terminal.folder.iterdir()) == [book]


def is_solving(terminal):
    with suppress(psutil.Error):
        return any(
            "reserve_auction.clearing.runner.worker" in each.cmdline() for each in terminal.processes()
        )


def assert_stops_cleanly(terminal, demo, how):
    """A terminal sends Ctrl-C to the command's whole process group."""
    os.killpg(demo.pid, how)
    _, err = demo.communicate()
    assert demo.returncode == {signal.SIGINT: 130, signal.SIGKILL: -9}[how], err
    wait_until(lambda: not terminal.processes(), 30)
    assert "Traceback" not in err
    assert not (terminal.folder / "out").exists()
    if how == signal.SIGINT:
        assert list(terminal.home.iterdir()) == []


def test_ctrl_c_as_the_emulator_starts_leaves_no_process_and_no_output(terminal):
    book = write_book(terminal.folder / "book", sells(("U-1", 12, 4)))
    with terminal.start("demo", "--book", book, "--out", "out", "--keep") as demo:
        wait_until(lambda: terminal.processes() or demo.poll() is not None, 300)
        assert_stops_cleanly(terminal, demo, signal.SIGINT)


def test_a_demo_that_is_killed_takes_the_emulator_and_its_workers_with_it(terminal):
    book = write_book(terminal.folder / "book", sells(("U-1", 12, 4)))
    with terminal.start("demo", "--book", book, "--out", "out", "--keep") as demo:
        assert any("Accepted" in line for line in demo.stdout)
        assert any("IntakeFunction" in each.info["cwd"] for each in terminal.processes())
        assert_stops_cleanly(terminal, demo, signal.SIGKILL)


def test_ctrl_c_during_the_solve_leaves_no_process_and_no_output(terminal, command):
    command("simulate", "--out", "book", "--scale", 0.02)
    with terminal.start("demo", "--book", "book", "--out", "out", "--keep") as demo:
        assert any("the book is frozen" in line for line in demo.stdout)
        wait_until(lambda: is_solving(terminal) or demo.poll() is not None, 300)
        assert_stops_cleanly(terminal, demo, signal.SIGINT)
