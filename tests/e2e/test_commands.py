"""`demo` and `local`, run as a user runs them."""

import json
import signal
import socket
import time
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from operator import itemgetter

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.simulation.market import simulate_market
from reserve_auction_local import emulator, stacks
from reserve_auction_local.demo.script import DEMO_SCALE, DEMO_SEED
from reserve_auction_local.senders import sign_in
from tests.integration.rig import NOON, REGISTER, buys, rows_of, sells
from tests.reference import shared_path


def write_book(folder, sell_orders):
    folder.mkdir()
    (folder / "sell_orders.csv").write_text(sell_orders)
    (folder / "buy_orders.csv").write_text(buys((20, 10, NOON)))
    return folder


def assert_settled(out):
    """Every contract is paid its value but for the four that the demo makes fail, and all is invoiced."""
    lines = rows_of((out / "settlement/lines.csv").read_bytes())
    assert sorted(line["failures"] for line in lines if line["failures"]) == ["ADEC", "AVAL", "CDEL", "DATA"]
    place = itemgetter("auctionUnit", "auctionProduct", "deliveryStart")
    due = {}
    for row in rows_of((out / "results_by_unit.csv").read_bytes()):
        hours = Decimal(4 if row["auctionProduct"].startswith("D") else "0.5")
        value = Decimal(row["executedQuantity"]) * Decimal(row["clearingPrice"]) * hours
        due[place(row)] = value.quantize(Decimal("0.01"), ROUND_HALF_UP)
    due |= {place(line): 0 for line in lines if line["failures"]}
    assert {place(line): Decimal(line["amount"]) for line in lines if line["kind"] == "availability"} == due
    payments = rows_of((out / "settlement/payments.csv").read_bytes())
    assert sum(Decimal(row["net"]) for row in payments) == sum(Decimal(line["amount"]) for line in lines)
    assert [int(row["number"][3:]) for row in payments] == list(range(1, len(payments) + 1))
    assert len(list(out.glob("settlement/statement-*.html"))) == len(payments)


def test_the_demo_publishes_its_market_untouched_by_the_replaced_refused_and_late_files(terminal):
    users = {
        "AWS_ACCESS_KEY_ID": "AKIAUSERSOWN",
        "AWS_PROFILE": "production",
        "AWS_DEFAULT_REGION": "us-west-1",
    }
    told = terminal.run("demo", "--out", "out", "--keep", **users)
    assert "(paragraph 9.2.7)" in told and "(paragraph 9.8)" in told
    book = simulate_market(date(2026, 11, 1), load_rulebook(), seed=DEMO_SEED, scale=DEMO_SCALE).book
    published = rows_of((terminal.folder / "out/sell_orders.csv").read_bytes())
    assert sorted(
        (
            row["auctionUnit"],
            row["auctionProduct"],
            int(row["quantity"]),
            round(float(row["priceLimit"]) * 100),
        )
        for row in published
    ) == sorted(
        (basket.unit, offer.product, offer.quantity_mw, order.price_pence)
        for basket in book.baskets
        for order in basket.orders
        for offer in order.offers
    )
    terminal.run("audit", "out")
    summary = rows_of((terminal.folder / "out/results_summary.csv").read_bytes())
    assert len({row["auctionProduct"] for row in summary if int(row["clearedVolume"])}) == 12

    assert_settled(terminal.folder / "out")

    url = json.loads((terminal.folder / "out/stack.json").read_text())["endpoint_url"]
    assert f"is running at {url}" in terminal.run("local", "status")
    assert terminal.processes()
    terminal.run("local", "down")
    assert terminal.processes() == list(terminal.home.iterdir()) == []


def test_nesos_own_rows_reach_their_known_optimum(terminal):
    terminal.run("demo", "--book", shared_path("books/real-excerpt"), "--until", "publish", "--out", "out")
    assert json.loads((terminal.folder / "out/clearing.json").read_text())["welfare"] == 251663.155
    assert terminal.processes() == list(terminal.home.iterdir()) == []


def test_a_book_that_names_no_participant_runs_on_an_emulator_that_the_user_started(terminal):
    book = write_book(terminal.folder / "book", sells(("U-1", 12, 4), ("=U/2", 8, 6)))
    users = emulator.start(terminal.folder / "users")
    try:
        arguments = ("--book", book, "--until", "publish", "--out", "out")
        terminal.run("demo", *arguments, RESERVE_AUCTION_ENDPOINT=users.endpoint.url)
        assert users.endpoint.client("s3").list_buckets()["Buckets"] == []
    finally:
        users.stop(save=False)
    assert json.loads((terminal.folder / "out/clearing.json").read_text())["welfare"] == (12 * 6 + 8 * 4) / 2


def test_a_bad_book_is_refused_before_anything_starts(terminal):
    book = write_book(terminal.folder / "book", sells(("U-1", 4.5, 4)))
    assert "row 2, column quantity" in terminal.run("demo", "--book", book, "--out", "out", status=2)
    assert list(terminal.folder.iterdir()) == [book]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_demo_that_is_stopped_leaves_no_process_and_no_output(terminal, how):
    book = write_book(terminal.folder / "book", sells(("U-1", 12, 4)))
    with terminal.start("demo", "--book", book, "--out", "out", "--keep", PYTHONUNBUFFERED="1") as demo:
        assert any("Accepted" in line for line in demo.stdout)
        assert len(terminal.processes()) >= 2
        demo.send_signal(how)
        _, err = demo.communicate()
    deadline = time.monotonic() + 10
    while terminal.processes() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert terminal.processes() == []
    assert "Traceback" not in err
    assert not (terminal.folder / "out").exists()


def test_the_local_stack_keeps_its_orders_over_a_restart(terminal, monkeypatch):
    monkeypatch.setenv(stacks.HOME_SETTING, str(terminal.home))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in terminal.run("local", "up", "--port", port, status=2)
    terminal.run("local", "up", "--port", port)
    terminal.run("local", "open", "2026-11-01")
    deployment = stacks.running_main_stack().deployment
    for provider_id, name, text in (
        (None, "register/register.csv", REGISTER),
        (None, "buy_orders/bids.csv", buys((20, 10, NOON))),
        ("acme", "orders.csv", sells(("ACME-1", 12, 4))),
    ):
        sender = sign_in(deployment, provider_id)
        assert sender.receipt(sender.upload(name, text.encode())).status == "accepted"
    terminal.run("local", "down")
    assert terminal.processes() == []
    assert "is not running" in terminal.run("local", "close", "2026-11-01", status=2)

    with socket.create_server(("127.0.0.1", port)):
        assert f"port {port}, which is in use" in terminal.run("local", "up", status=2)
    terminal.run("local", "up", "--time-limit", 5)
    deployment = stacks.running_main_stack().deployment
    acme = sign_in(deployment, "acme")
    assert acme.receipt(acme.upload("more.csv", sells(("ACME-2", 8, 6)).encode())).status == "accepted"
    terminal.run("local", "close", "2026-11-01")
    record = json.loads(
        sign_in(deployment, None).read("ReportBucket", "reports/eac/2026-11-01/clearing.json")
    )
    assert record["welfare"] == (12 * 6 + 8 * 4) / 2

    emulator.stop(stacks.running_main_stack().emulator_id, save=False)
    assert "killed before it saved" in terminal.run("local", "up", status=2)
