"""The `backtest` command."""

import csv

import pytest

from tests.commands import SAMPLE_BOOK
from tests.unit.analysis.backtest.days import offer

pytestmark = pytest.mark.slow
OFFER = """
def _at_five(day):
    return day.windows[day.windows.deliveryStart.dt.tz_convert("Europe/London").dt.hour == 17]

def bid(day):
    own = _at_five(day).query("auctionProduct == 'PQR'").head(1)
    return own.assign(auctionUnit="ME", basketID=1, orderType="PARENT", quantity=20, priceLimit=PRICE)
"""


@pytest.fixture
def command(run, days, tmp_path):
    return lambda *arguments: run("backtest", days, "--out", tmp_path / "out", "--cores", 1, *arguments)


def column(path, name):
    with path.open(encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def test_a_file_of_orders_then_a_resumed_run_then_days_afresh(command, tmp_path):
    name, out = "=<b>x</b>", tmp_path / "out"
    offer(7, unit=name).to_csv(tmp_path / "mine.csv", index=False)
    ran = command("--with", tmp_path / "mine.csv", "--to", "2026-10-27", "--mw", "10")
    assert ran.status == 0
    assert ran.out.startswith("Left out of every total and average: 2026-10-27\n")
    assert "3 of 3 days" in ran.err
    assert f"{name} £0.00 £0.00 £180.00 £180.00 /MW/year, on 10 MW £0 £0 £2,190" in " ".join(ran.out.split())
    assert column(out / "days.csv", "serviceDay") == ["2026-10-24", "2026-10-25", "2026-10-26"]
    assert column(out / "contracts.csv", "deliveryStart") == ["2026-10-24T16:00:00", "2026-10-25T17:00:00"]
    assert column(out / "units.csv", "auctionUnit") == [f"'{name}"]
    assert column(out / "notes.csv", "note")[0].startswith(f"'{name}")
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "£2,190/MW/year" in page
    assert "2026-10-27: left out" in page
    assert "3 of them kept from an earlier run" in command("--with", tmp_path / "mine.csv").out

    ran = command()
    assert "Welfare £910.00 £910.00 £0.00" in " ".join(ran.out.split())
    assert "The same price: 100% of 3 markets" in ran.out
    assert {path.name for path in out.glob("*.csv")} == {"days.csv", "notes.csv", "prices.csv", "reasons.csv"}


def test_a_strategys_only_public_function_may_have_any_name_and_import_its_neighbours(command, tmp_path):
    (tmp_path / "my_backtest_prices.py").write_text("PRICE = 7\n")
    (tmp_path / "mine.py").write_text(
        f"from os.path import join\nfrom my_backtest_prices import PRICE\n{OFFER}"
    )
    assert command("--strategy", tmp_path / "mine.py").status == 0
    assert column(tmp_path / "out" / "days.csv", "revenue") == ["100.0", "80.0", "0.0"]


def test_the_sample_strategy(command, tmp_path):
    assert command("--strategy", SAMPLE_BOOK.parent / "strategy.py", "--from", "2026-10-25").status == 0
    # It asks £8 against £8 on the first day, which is a tie. Then it asks 0.8 x £9, and RIVAL only £6.
    assert column(tmp_path / "out" / "days.csv", "welfare") == ["300.0", "350.0"]
    assert column(tmp_path / "out" / "days.csv", "revenue")[1] == "0.0"
    assert column(tmp_path / "out" / "units.csv", "MW") == ["40"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "def orders(day):\n    if day.history:\n        {}['x']",
            "line 3: KeyError: 'x'. Expected a strategy that returns orders for 2026-10-25",
        ),
        ("def orders(day):\n    raise SystemExit", "line 2: SystemExit"),
        ("\ndef orders(day:\n", "line 2: SyntaxError"),
        ("import no_such_module", "line 1: ModuleNotFoundError"),
        ("def one(day): pass\ndef two(day): pass", 'found "one, two", expected a function `def orders(day)`'),
    ],
)
def test_a_faulty_strategy_is_refused_with_its_line(command, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    ran = command("--strategy", tmp_path / "mine.py")
    assert ran.status == 2
    assert message in ran.err
    assert not (tmp_path / "out").exists()


def test_folders_that_are_not_days_are_refused(run, days, tmp_path):
    assert "named YYYY-MM-DD" in run("backtest", days / "2026-10-24", "--out", tmp_path / "out").err
    assert "another folder" in run("backtest", days, "--out", days / "2026-10-24").err
    for summary in days.glob("*/results_summary.csv"):
        summary.unlink()
    ran = run("backtest", days, "--out", tmp_path / "out")
    assert ran.status == 2
    assert "2026-10-24 to 2026-10-26: it cannot be read" in ran.err
