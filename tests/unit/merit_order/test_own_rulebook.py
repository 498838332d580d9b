"""The example of docs/rulebooks.md, and faulty rulebooks that are based on a packaged one."""

import re
from pathlib import Path

import pytest

from reserve_auction.formats.registration.files import read_register
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal
from tests.commands import run  # noqa: F401
from tests.unit.merit_order.books import buy, files_of, sell

PAGE = (Path(__file__).parents[3] / "docs" / "rulebooks.md").read_text(encoding="utf-8")
(EXAMPLE,) = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def written(text):
        Path("br-small.toml").write_text(text, encoding="utf-8")
        return "br-small.toml"

    return written


def test_the_example_adds_a_product_and_lowers_the_minimum(run, written):  # noqa: F811
    rules = written(EXAMPLE)
    Path("book").mkdir()
    items = sell("A", 40, 2, product="XBR"), buy(25, 5, product="XBR")
    for name, data in files_of(*items, rulebook=load_rulebook(rules)).items():
        Path("book", name).write_bytes(data)
    assert run("clear", "book", "--out", "result", "--rules", "br-2022").status == 2
    assert run("clear", "book", "--out", "result", "--rules", rules).status == 0
    assert ",A,Balancing Reserve,XBR,25,2.00," in Path("result/results_by_unit.csv").read_text()
    Path(rules).unlink()
    assert run("audit", "result").status == 0


def test_the_example_lets_a_unit_of_its_own_minimum_be_registered(written):
    def register(mw):
        text = "providerID,registeredAuctionParticipant,auctionUnit,bmUnit,auctionProduct,capacity\n"
        file = InputFile("register.csv", f"{text}acme,Acme Ltd,A,T_ACME-1,XBR,{mw}".encode())
        return read_register(file, load_rulebook(written(EXAMPLE)))

    assert register(25).units["A"].capacity_mw == {"XBR": 25}
    with pytest.raises(Refusal, match="at least 25"):
        register(24)


def test_a_faulty_rulebook_gets_the_error_that_the_page_shows(run, written):  # noqa: F811
    ran = run("simulate", "--out", "book", "--rules", written(EXAMPLE.replace("= 25", "= 0")))
    assert ran.status == 2
    assert f"\n{ran.err.splitlines()[0]}\n" in PAGE
    assert not Path("book").exists()


def test_only_what_is_stated_changes(written):
    text = 'based_on = "eac"\nname = "late"\n[timetable]\nopens.at = 09:00:00\n'
    text += '[[services]]\nname = "Quick Reserve"\nmax_sell_mw = 500\n'
    due = load_rulebook("eac").model_dump(mode="json")
    due["name"], due["timetable"]["opens"]["at"], due["services"][1]["max_sell_mw"] = "late", "09:00:00", 500
    assert load_rulebook(written(text)).model_dump(mode="json") == due


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"br-2022"', '"br-2021"', 'found "br-2021", expected for based_on one of eac, br-2022'),
        ('"br-2022"', "[1]", "based_on"),
        ('name = "br-small"', "", "a name of its own"),
        ('"br-small"', '"../small"', "a valid name"),
        ('"br-small"', '"br-small"\ndesign = "dutch"', "'co-optimised' or 'merit-order'"),
        ('"br-small"', '"br-small"\nmax_children = 2', "merit-order design has no use for max_children"),
        ('"br-2022"', '"eac"', "co-optimised design has no use for min_sell_mw in Balancing Reserve"),
        ('"Balancing Reserve"', '"Balancing"', r"service \(Balancing Reserve\), or for a new one window_min"),
        ("[[services]]", "[services]", "services: it must be a list"),
        ('"PBR", "NBR", "XBR"', "", "products: it must not be empty"),
        ('"XBR"', '"xbr"', "it must be capitals"),
        ('"br-small"', '"br-small"\neligibility = "nope"', "for eligibility one of br-2022, eac"),
        ("= 25", "= 25\nmax_sell_mw = 24", "min_sell_mw must not be above max_sell_mw"),
        ("= 25", "= 25\nmin_run_windows = 2", "one service, which is not sold in runs"),
        ("= 25", '= 25\n[[services]]\nname = "Balancing Reserve"', r"services\[2\]"),
    ],
)
def test_a_fault_is_named(written, old, new, cause):
    with pytest.raises(Refusal, match=f"br-small.toml: .*{cause}"):
        load_rulebook(written(EXAMPLE.replace(old, new)))
