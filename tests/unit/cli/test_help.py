"""What `--help` says, and what each kind of command has to import."""

import json
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime

import pytest
import typer

from reserve_auction.cli.help_pages import JSON_KEYS
from reserve_auction.cli.main import app
from reserve_auction.cli.remote.operator_views import show_action, show_status
from reserve_auction.formats.records.actions import LoggedAction
from reserve_auction.formats.records.receipts import Receipt
from reserve_auction.formats.records.requests import OperatorReply
from reserve_auction.formats.records.standing_orders import StandingOrders
from reserve_auction.formats.registration.listings import RegisterListing
from reserve_auction.formats.registration.previews import Preview
from reserve_auction.settlement.statements.run_reports import RunReport
from tests.commands import SAMPLE_BOOK


def commands(command, path=()):
    yield " ".join(path), command
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, (*path, name))


COMMANDS = dict(commands(typer.main.get_command(app)))


def help_of(name):
    return COMMANDS[name].get_help(typer.Context(COMMANDS[name], terminal_width=80))


def keys_in_help(name):
    return re.search(r"Keys: ([^.]+)\.", " ".join(help_of(name).split()))[1].split(", ")


def packages_imported_by(code):
    listing = "import sys; print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    script = f"try:\n    {code}\nfinally:\n    {listing}"
    ran = subprocess.run([sys.executable, "-c", script, "--help"], capture_output=True, text=True, check=True)
    return {name for name in ran.stderr.split() if name[0] != "_"} - sys.stdlib_module_names


def test_help_imports_nothing_but_the_terminals_libraries():
    imported = packages_imported_by("from reserve_auction.cli.main import main; main()")
    # What typer and rich bring with them differs between their releases.
    theirs = {"annotated_doc", "attr", "click", "markdown_it", "mdurl", "pygments", "shellingham"}
    assert imported - {"sitecustomize", *theirs} == {"reserve_auction", "rich", "typer"}


def test_asking_a_stack_needs_no_tables_or_solver():
    modules = "reserve_auction.stages.stack_client, reserve_auction.cli.remote.operator_views"
    assert not packages_imported_by(f"import {modules}") & {
        "pandas",
        "numpy",
        "highspy",
        "duckdb",
        "holidays",
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_group_has_examples_that_parse(name):
    examples = re.findall(r"^    (reserve-auction .*)", help_of(name), re.MULTILINE)
    assert examples
    for example in examples:
        words = shlex.split(example)[1:]
        assert words[: len(name.split())] == name.split()
        command = COMMANDS[""]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        given = command.make_context("example", words).params
        assert "local" not in given or given["stack"] or given["local"] or name == "provider starter"


def test_no_line_of_a_list_of_commands_is_cut_short():
    assert [name for name in COMMANDS if re.search(r"[a-z,]\.\.\.$", help_of(name), re.MULTILINE)] == []


def test_every_status_and_listing_offers_json_and_each_json_has_its_keys_in_the_help():
    offering = {
        name for name, each in COMMANDS.items() if any("--json" in option.opts for option in each.params)
    }
    assert {name for name in COMMANDS if name.endswith(("status", "list", "log", " orders"))} <= offering
    assert offering == JSON_KEYS.keys()


@pytest.mark.parametrize(
    ("name", "document"),
    [
        ("provider submit", Receipt),
        ("provider orders", StandingOrders),
        ("operator log", LoggedAction),
        ("operator settle", RunReport),
        ("operator register preview", Preview),
        ("operator register list", RegisterListing),
    ],
)
def test_the_keys_in_the_help_are_the_documents(name, document):
    assert keys_in_help(name) == list(document.model_fields)


def test_the_keys_in_the_help_are_those_that_are_written(run, tmp_path):
    run("clear", SAMPLE_BOOK, "--out", tmp_path)
    for name, argument in (("audit", tmp_path), ("validate", SAMPLE_BOOK / "sell_orders.csv")):
        assert keys_in_help(name) == list(json.loads(run(name, argument, "--json").out))
    evidence = SAMPLE_BOOK.with_name("evidence")
    settled = run("settle", evidence, "--month", "2026-11", "--out", tmp_path / "statements", "--json")
    assert keys_in_help("settle") == list(json.loads(settled.out))


@pytest.mark.parametrize(("name", "show"), [("operator status", show_status), ("operator move", show_action)])
def test_the_keys_in_the_help_are_those_shown_of_a_reply(capsys, name, show):
    show(OperatorReply(now=datetime(2026, 11, 1, tzinfo=UTC), rulebook="eac"), as_json=True)
    assert set(keys_in_help(name)) == json.loads(capsys.readouterr().out).keys()


def test_version_names_the_release(run):
    assert re.fullmatch(r"reserve-auction \d+\.\d+\.\d+\n", run("--version").out)
