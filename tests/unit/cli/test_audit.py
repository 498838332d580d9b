"""The `audit` command, run as a user runs it."""

import json

import pytest

from tests.unit.audit.results import Result, buy, parent, simple_result


@pytest.fixture
def run_audit(tmp_path, run):
    def run_audit(files, *options):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
        return run("audit", tmp_path, *options)

    return run_audit


def seven_losses():
    return Result(*(parent(number, 1, 5) for number in range(1, 8)), buy(7), price=4.99)


def test_a_sound_result_exits_with_0_and_a_line_for_each_check(run_audit):
    status, out, _ = run_audit(simple_result().files())
    assert status == 0
    assert "Auction 7, service day 2026-11-01: 2 sell and 1 buy rows" in out
    assert any(line.split()[:2] == ["ok", "10.2.9"] for line in out.splitlines())
    assert out.splitlines()[-1].startswith("Passed")


def test_breaches_exit_with_1_and_the_first_few_are_shown(run_audit):
    status, out, _ = run_audit(seven_losses().files())
    assert status == 1
    assert "FAIL  10.2.13" in out
    assert out.count("accepted with a surplus of -£0.005") == 5
    assert "and 2 more" in out
    assert out.splitlines()[-1].startswith("Failed: 7 breaches in 1 of")


def test_json_lists_every_breach(run_audit):
    status, out, _ = run_audit(seven_losses().files(), "--json")
    document = json.loads(out)
    assert (status, document["passed"]) == (1, False)
    assert [breach["paragraph"] for breach in document["breaches"]] == ["10.2.13"] * 7


def test_checks_that_could_not_run_are_listed_with_the_reason(run_audit):
    status, out, _ = run_audit(simple_result().neso_files(), "--day", "2026-11-01", "--auction", "7")
    assert status == 0
    assert "Welfare, cost, bound and status agree: there is no clearing.json" in out


@pytest.mark.parametrize("options", [("--day", "2026-11-02"), ("--auction", "8")])
def test_a_choice_that_the_files_do_not_hold_exits_with_2(run_audit, options):
    status, out, err = run_audit(simple_result().neso_files(), *options)
    assert (status, out) == (2, "")
    assert "auction 7 on 2026-11-01" in err


def test_an_empty_folder_exits_with_2(run_audit):
    status, out, err = run_audit({})
    assert (status, out) == (2, "")
    assert "a file named sell_orders" in err


def test_users_text_stays_text(run_audit):
    result = Result(parent(1, 1, 5, unit="[bold]A[/bold]"), buy(1), price=4.99)
    result.record["status"] = "\x1b[2Jfine"
    _, out, _ = run_audit(result.files())
    assert "basket 1 of [bold]A[/bold]" in out
    assert "\\x1b[2Jfine" in out
