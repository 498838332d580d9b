"""Departures, warnings and the flags for times, through the commands."""

import json

import pytest

from tests.unit.audit.results import Result, buy, parent
from tests.unit.formats.book_folders import NOTICE, book_files


def saved(folder, files):
    folder.mkdir()
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder


def test_a_published_days_departures_are_listed_by_every_command(run, tmp_path):
    day = Result(parent(1, 10, -1), parent(2, 5, 9.995, 0, code=11), buy(10), price=-1)
    folder, result = saved(tmp_path / "neso", day.neso_files()), tmp_path / "result"
    for arguments in (
        ("audit", folder),
        ("clear", folder, "--out", result),
        ("audit", result),
        ("replay", result, "--out", tmp_path / "again"),
        ("clear", result, "--out", tmp_path / "twice"),
    ):
        status, out, err = run(*arguments)
        assert (status, err) == (0, "")
        assert "1 taken as given, and 1 left out" in out
    assert "departs from the rules" in run("explain", result, "--basket", 1).out
    verdict = json.loads(run("audit", folder, "--json").out)
    assert (verdict["passed"], verdict["breaches"], verdict["warnings"]) == (True, [], [])
    assert [(each["row"], each["left_out"]) for each in verdict["departures"]] == [(3, True), (2, False)]


def test_a_notice_put_beside_a_result_is_named_and_changes_nothing(run, tmp_path):
    result = tmp_path / "result"
    run("clear", saved(tmp_path / "book", book_files()), "--out", result)
    (result / "linked_windows.csv").write_bytes(NOTICE)
    status, out, err = run("audit", result, "--json")
    assert (status, [each["file"] for each in json.loads(out)["warnings"]]) == (0, ["linked_windows.csv"])
    assert "Warning: linked_windows.csv" in err
    status, _, err = run("replay", result, "--out", tmp_path / "again")
    assert status == 0 and "Warning: linked_windows.csv" in err


def test_flags_state_the_times_of_a_book_and_of_other_orders(run, tmp_path):
    book = saved(tmp_path / "book", book_files("07/01/2026 17:00", "07/01/2026 17:00"))
    flags, result = ("--timezone", "london", "--date-order", "month-first"), tmp_path / "result"
    assert run("clear", book, "--out", result, *flags)[::2] == (0, "")
    assert run("replay", result, "--with", book / "sell_orders.csv", "--out", tmp_path / "if", *flags)[
        ::2
    ] == (0, "")
    for folder in (result, tmp_path / "if"):
        assert ",PQR,5,4.00,2026-07-01T16:00:00," in (folder / "results_by_unit.csv").read_text()
    assert run("replay", result, "--out", tmp_path / "again", *flags)[0] == 2


@pytest.mark.parametrize("command", ["audit", "replay"])
def test_a_result_from_before_codes_24_and_33_stands_as_it_is(run, tmp_path, command):
    day = Result(parent(1, 10, 5), buy(10), buy(10, 9, 0, product="NQR", code=33), price=5)
    result = tmp_path / "result"
    run("clear", saved(tmp_path / "book", day.neso_files()), "--out", result)
    bids, record = result / "buy_orders.csv", json.loads((result / "clearing.json").read_text())
    bids.write_text(bids.read_text().replace(",33,", ",31,"))
    arguments = (command, result, *(("--out", tmp_path / "again") if command == "replay" else ()))
    assert run(*arguments)[0] == 1
    del record["finer_reason_codes"]
    (result / "clearing.json").write_text(json.dumps(record))
    assert run(*arguments)[0] == 0
