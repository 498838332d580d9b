import json
from datetime import date

import pytest

from reserve_auction.cli.remote.register_views import print_listing, print_preview
from reserve_auction.formats.registration.listings import listing
from reserve_auction.formats.registration.previews import preview
from tests.unit.market.registration.register_store import RULEBOOK, asset, store_with


@pytest.fixture
def store():
    return store_with(asset(), asset("B", "U2"))


@pytest.fixture
def previewed(store):
    """Sent in the last market window of summer time."""
    before = store.history
    rows = asset(capacity=80, sharePercent=50), asset("B", "U2", unitStatus="suspended", Notes="x")
    return preview(before, store.send("2026-10-19T08:00Z", *rows), RULEBOOK)


def lines(capsys):
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_a_preview_gives_each_change_its_time_in_london(previewed, capsys):
    print_preview(previewed)
    assert lines(capsys) == [
        "register.csv, as received on Monday 2026-10-19 09:00:00 BST: 3 changes.",
        "Columns that were not read: Notes.",
        "",
        "Changes",
        "Service day Starting Timing Entry Change",
        "2026-10-20 Mon 19 Oct 23:00 BST at once unit U2 unitStatus active to suspended",
        "2026-10-23 Thu 22 Oct 23:00 BST market window allocation A PQR U1 sharePercent 100 to 50",
        "2026-10-27 Mon 26 Oct 23:00 GMT lead time pre-qualification A PQR capacity 50 to 80",
        "",
        "What units may offer",
        "From service day Unit Product MW without the file MW with it",
        "2026-10-20 U2 PQR 50 none",
        "2026-10-23 U1 PQR 50 25",
        "2026-10-27 U1 PQR 50 40",
    ]


def test_a_preview_as_json_has_offsets(previewed, capsys):
    print_preview(previewed, as_json=True)
    changes = json.loads(capsys.readouterr().out)["changes"]
    assert [change["effective"] for change in changes[1:]] == [
        "2026-10-22T23:00:00+01:00",
        "2026-10-26T23:00:00Z",
    ]


@pytest.mark.usefixtures("previewed")
def test_a_listing_shows_who_may_not_sell_and_what_is_to_come(store, capsys):
    listed = listing(store.history, date(2026, 10, 23), RULEBOOK)
    print_listing(listed)
    assert set(lines(capsys)) >= {
        "U1 acme active yes PQR 25",
        "U2 acme suspended no PQR 50",
        "A acme _A PQR 50 U1 50%",
        "2026-10-27 Mon 26 Oct 23:00 GMT lead time pre-qualification A PQR capacity 50 to 80",
    }
    print_listing(listed, as_json=True)
    assert [unit["may_sell"] for unit in json.loads(capsys.readouterr().out)["units"]] == [True, False]
