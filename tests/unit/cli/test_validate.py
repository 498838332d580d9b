import json
from pathlib import Path

import pytest

from tests.commands import SAMPLE_BOOK

HEADER = "auctionUnit,basketID,deliveryStart,orderType,auctionProduct,quantity,priceLimit\n"
LINK_HEADER = "auctionProduct,deliveryStart,deliveryEnd\n"


@pytest.fixture
def validate(tmp_path, monkeypatch, run):
    """Runs the command on a file with this text, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def validate(text, *options):
        Path("orders.csv").write_text(text, encoding="utf-8")
        return run("validate", "orders.csv", *options)

    return validate


@pytest.mark.parametrize(
    ("name", "holds"),
    [
        ("sell_orders", "11 baskets from 5 units"),
        ("buy_orders", "11 buy orders"),
        ("linked_windows", "1 link"),
    ],
)
def test_the_kind_of_file_is_told_from_its_columns(validate, name, holds):
    status, out, err = validate(
        (SAMPLE_BOOK / f"{name}.csv").read_text(), "--links", str(SAMPLE_BOOK / "linked_windows.csv")
    )
    assert (status, err) == (0, "")
    assert out.startswith(f"orders.csv is valid: {holds} for 1 service day")


def test_several_days_are_shown_each_in_london_time(validate):
    rows = "U,1,2026-07-01T22:00,PARENT,PQR,5,1\nU,2,2026-07-01T22:30,PARENT,PQR,8,2.5\n"
    status, out, _ = validate(HEADER + rows + "U,3,2026-10-24T22:00,PARENT,DCL,5,-1\n")
    lines = [" ".join(line.split()) for line in out.splitlines() if line.startswith(("Service", "  U "))]
    assert (status, lines) == (
        0,
        [
            "Service day 2026-07-02 (Thursday 2 July)",
            "U PQR 2 5 to 8 1.00 to 2.50 23:00-00:00 BST",
            "Service day 2026-10-25 (Sunday 25 October)",
            "U DCL 1 5 -1.00 23:00 BST-03:00 GMT",
        ],
    )


def test_a_file_that_breaks_rules_exits_1_with_every_fault_on_standard_error(validate):
    rows = "U,1,2026-11-01T12:00,PARENT,PQR,4.5,1\nU,2,2026-11-01T12:00,PARENT,PQR,301,1\n"
    status, out, err = validate(HEADER + rows)
    assert (status, out) == (1, "")
    assert err.splitlines() == [
        'orders.csv, row 2, column quantity: found "4.5", expected a whole number (paragraph 9.3.3)',
        'orders.csv, row 3, column quantity: found "301", expected at most 300 MW of Quick Reserve'
        " (paragraph 9.3.3)",
        "orders.csv is not valid: 2 faults.",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (HEADER.replace(",priceLimit", ",price"), "a column named priceLimit"),
        ("auctionProduct,deliveryStart,deliveryEnd,quantity,price\n", "paradoxicallyAcceptanceAllowed"),
    ],
)
def test_a_file_that_is_no_table_of_orders_exits_2(validate, text, cause):
    status, out, err = validate(text, "--json")
    assert (status, out) == (2, "")
    assert cause in err


def test_links_are_checked_only_when_given_and_the_summary_says_so(validate):
    Path("links.csv").write_text(LINK_HEADER + "PQR,2026-11-01T12:00,2026-11-01T13:00\n")
    lone = HEADER + "U,1,2026-11-01T12:00,PARENT,PQR,5,1\n"
    status, out, _ = validate(lone)
    assert (status, "linked windows (give --links)" in out) == (0, True)
    status, _, err = validate(lone, "--links", "links.csv")
    assert (status, "paragraph 9.6" in err) == (1, True)


def test_a_faulty_linking_notice_is_bad_input_when_it_is_not_the_file_being_checked(validate):
    Path("links.csv").write_text(LINK_HEADER + "PQR,2026-11-01T12:00,2026-11-01T12:30\n")
    status, _, err = validate(HEADER, "--links", "links.csv")
    assert (status, err.startswith("links.csv, row 2, column deliveryEnd")) == (2, True)


def test_another_rulebook_sets_other_limits(validate):
    eac = Path(__file__).parents[3] / "layers/core/reserve_auction/rulebooks/eac.toml"
    Path("rules.toml").write_text(eac.read_text().replace("max_sell_mw = 300", "max_sell_mw = 301"))
    assert validate(HEADER + "U,1,2026-11-01T12:00,PARENT,PQR,301,1\n", "--rules", "rules.toml")[0] == 0


def test_json_gives_what_a_valid_file_holds(validate):
    status, out, _ = validate(HEADER + "U,1,2026-07-01T12:00,PARENT,PQR,5,1.5\n", "--json")
    verdict = json.loads(out)
    assert (status, verdict["valid"], verdict["kind"]) == (0, True, "sell_orders")
    assert verdict["holdings"] == [
        {
            "service_day": "2026-07-01",
            "unit": "U",
            "product": "PQR",
            "count": 1,
            "periods": [["2026-07-01T13:00:00+01:00", "2026-07-01T13:30:00+01:00"]],
            "quantities_mw": [5, 5],
            "prices": ["1.50", "1.50"],
        }
    ]


def test_a_warning_is_given_in_text_and_in_json_and_the_file_is_still_valid(validate):
    text = HEADER + "U,1,02/07/2026 18:00,PARENT,PQR,5,1\n"
    status, out, err = validate(text)
    assert (status, "It has 1 warning." in out) == (0, True)
    assert err.startswith("Warning: orders.csv, row 2, column deliveryStart: 02/07/2026 18:00 has no zone")
    assert "If it is month first, and means 2026-02-07" in out
    (warning,) = json.loads(validate(text, "--json")[1])["warnings"]
    assert (warning["file"], warning["row"], f"Warning: {warning['message']}\n") == ("orders.csv", 2, err)
    _, out, err = validate(text, "--timezone", "London")
    assert (err, "18:00-18:30 BST" in out) == ("", True)


def test_loops_and_groups_are_put_in_words_with_what_the_file_replaces(validate):
    out = validate((SAMPLE_BOOK / "sell_orders.csv").read_text())[1]
    assert '"1": 2 baskets of BATTERY-3 are accepted together or not at all (PQR, 17:00-17:30 GMT, 18' in out
    assert "5 baskets of ENGINE-1 are accepted only as one unbroken run of at least 4 windows" in out
    assert "replaces whatever stands for:\n  2026-11-01, BATTERY-1, Response\n" in out


def test_json_gives_the_faults(validate):
    status, out, _ = validate(HEADER + "U,1,2026-07-01T12:00,PARENT,PQR,5,-1\n", "--json")
    (fault,) = json.loads(out)["faults"]
    assert (status, fault["row"], fault["column"], fault["paragraph"]) == (1, 2, "priceLimit", "9.2.7")


def test_users_text_stays_text_and_unread_columns_are_named(validate):
    _, out, _ = validate(
        HEADER.replace("\n", ",loop\x1b[2J\n") + "[red]:zap:,1,2026-11-01T12:00,PARENT,PQR,5,1\n"
    )
    assert "[red]:zap:" in out
    assert r"Columns that were not read: loop\x1b[2J." in out
