"""What the provider's and the operator's commands do before they reach any stack."""

import io
import json
import sys
from collections import Counter
from contextlib import nullcontext
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest

from reserve_auction.cli.remote.stack_access import london_moment
from reserve_auction.cli.terminal import print_json
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.requests import OperatorReply
from reserve_auction.market.faults import Refusal
from tests.integration.rig import rows_of


@pytest.mark.parametrize(("day", "half_hours"), [("2026-03-29", 46), ("2026-10-25", 50)])
def test_a_starter_file_with_a_quantity_and_price_is_valid_in_every_service(run, tmp_path, day, half_hours):
    file = tmp_path / "orders.csv"
    assert run("provider", "starter", "=U1", day, "--mw", 5, "--price", "4.25", "--out", file).status == 0
    rows = rows_of(file.read_bytes())
    assert len(rows) == 6 * half_hours + 6 * 6
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert run("validate", file).status == 0
    assert "does not exist yet" in run("provider", "starter", "U1", day, "--out", file).err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("provider starter U 2026-11-01 --out x.csv --price 1.005", "whole pence"),
        ("provider starter U 2026-11-01 --out x.csv --rules br-2022 --product PBR --mw 49", "for --mw"),
        ("provider starter U 2026-11-01 --out x.csv --product PQR --mw 301", "for --mw"),
        ("provider starter U 2026-11-01 --out x.csv --mw 1000000000", "at most 9 digits"),
        ("provider starter U 2026-11-01 --out x.csv --product XYZ", "one of DCL"),
        ("provider starter U 2026-11-01 --out x.xlsx", "a name for a CSV file"),
        ("local close 9999-12-31", "the years 2000 to 2199"),
        ("local open 0001-01-01", "the years 2000 to 2199"),
        ("operator status 9999-12-31 --local", "the years 2000 to 2199"),
        ("provider orders --provider acme", "--stack NAME or --local"),
        ("provider orders --provider ../bolt --local", "an id from the register"),
        ("provider withdraw 2026-11-01 --provider acme --local", "either --unit or --all"),
        ("operator cancel-auction 2026-11-01 --local", "--reason"),
        ("operator move 2026-11-01 --closes 2026-10-31 --reason x --local", "a date and London time"),
        ("operator revise 2026-11-01 --postcode A1 --reason x --local", "--unit together with"),
    ],
)
def test_a_command_that_is_wrong_names_the_cause(run, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RESERVE_AUCTION_HOME", str(tmp_path / "home"))
    ran = run(*command.split())
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert cause in ran.err


def test_a_typed_time_is_londons_unless_it_has_an_offset():
    assert london_moment("2026-07-01 14:30", "--closes") == datetime(2026, 7, 1, 13, 30, tzinfo=UTC)
    assert london_moment("2026-07-01T14:30Z", "--closes") == datetime(2026, 7, 1, 14, 30, tzinfo=UTC)
    for skipped_or_repeated in ("2026-03-29 01:30", "2026-10-25 01:30"):
        with pytest.raises(Refusal, match="as the clocks change"):
            london_moment(skipped_or_repeated, "--closes")


def test_a_starter_file_follows_the_rulebook_that_is_named(run, tmp_path):
    file, rules = tmp_path / "orders.csv", ("--rules", "br-2022")
    command = ("provider", "starter", "U1", "2026-11-01", "--mw", 50, "--price", 4, "--out", file, *rules)
    assert "one --product, PBR or NBR" in run(*command).err
    run(*command, "--product", "NBR")
    assert Counter(row["auctionProduct"] for row in rows_of(file.read_bytes())) == {"NBR": 48}
    assert run("validate", file, *rules).status == 0


@pytest.mark.parametrize(("rulebook", "status"), [("eac", 0), ("br-2022", 2)])
def test_a_preview_goes_by_the_eligibility_of_the_stacks_rulebook(
    run, tmp_path, monkeypatch, rulebook, status
):
    """Ten MW of Balancing Reserve may be registered today, but not under the rules of 2022."""
    reply = OperatorReply(
        now=datetime(2026, 10, 1, tzinfo=UTC), rulebook=rulebook, first_open_day=date(2026, 10, 2)
    )
    stack = SimpleNamespace(output={"Rulebook": rulebook}.get, find=lambda bucket, key: None)
    operator = SimpleNamespace(stack=stack, party=Party(None), ask=lambda request: reply)
    monkeypatch.setattr("reserve_auction.cli.remote.stack_access.signed_in", lambda *_: nullcontext(operator))
    (file := tmp_path / "register.csv").write_text(
        "providerID,registeredAuctionParticipant,auctionUnit,bmUnit,auctionProduct,capacity\n"
        "acme,Acme Ltd,ACME-1,T_ACME-1,PBR,10\n"
    )
    ran = run("operator", "register", "preview", file, "--stack", "reserve")
    assert (ran.status, "at least 50" in ran.err) == (status, bool(status)), ran.err
    file.write_text(file.read_text().replace("T_ACME-1", "x"))
    cited = {"eac": "(paragraph 6.1.1)", "br-2022": "(BR Procurement Rules 5.1.1)"}[rulebook]
    assert cited in run("operator", "register", "preview", file, "--stack", "reserve").err


def test_json_is_utf_8_whatever_the_terminals_encoding(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", errors="backslashreplace")
    monkeypatch.setattr("sys.stdout", terminal)
    print_json('{"file": "£5.csv"}\n'.encode())
    assert json.loads(terminal.buffer.getvalue()) == {"file": "£5.csv"}


@pytest.mark.parametrize("command", ["demo --out x", "local up", "local status", "operator status --local"])
def test_without_the_local_extra_a_command_says_what_to_install(run, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "ministack", None)
    ran = run(*command.split())
    assert (ran.status, "[local]" in ran.err, list(tmp_path.iterdir())) == (2, True, [])
