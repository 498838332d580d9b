"""`fetch days`, against a stack's own portal."""

from contextlib import contextmanager
from urllib.parse import quote, unquote

import pytest

from reserve_auction.aws.web_buckets import WebBucket
from tests.elexon_server import waits  # noqa: F401
from tests.integration.portal_rig import running_portal
from tests.neso_server import TITLES, Reply, serving
from tests.unit.portal.days import HALLOWEEN, NOVEMBER, merit_order_day, small_day

TABLES = [f"{table}.csv" for table in TITLES]


@contextmanager
def portal_with_links(rulebook):
    """The emulated bucket has no address, so signed links lead to a server on loopback that reads it."""

    def answer(target, _):
        portal.sent.append(key := unquote(target[1:]))
        return portal.spoiled.pop() if portal.spoiled else Reply(body=portal.reports.read(key))

    with running_portal(rulebook) as portal, serving(answer) as store, pytest.MonkeyPatch.context() as patch:
        patch.setattr(WebBucket, "signed_link", lambda _, key, *__, **___: f"{store}/{quote(key)}")
        portal.sent, portal.spoiled = [], []
        yield portal


@pytest.fixture
def fetch(run, tmp_path, waits):  # noqa: F811
    return lambda portal, *span: run("fetch", "days", *span, "--out", tmp_path, "--portal", portal.url)


def files_in(folder):
    return {each.name: each.read_bytes() for each in folder.iterdir()}


def test_each_day_comes_from_its_own_files_as_last_revised(fetch, run, tmp_path):
    revised = small_day(NOVEMBER, "Flywheels")
    with portal_with_links("eac") as portal:
        ran = fetch(portal, NOVEMBER)
        assert ran.status == 2 and "2026-11-01: not published" in ran.err
        portal.publish(small_day(HALLOWEEN), HALLOWEEN)
        portal.publish(small_day(NOVEMBER), NOVEMBER)
        portal.publish(revised, NOVEMBER, 2, "A technology was wrong")

        assert fetch(portal, NOVEMBER).status == 0
        assert sorted(portal.sent) == sorted(f"reports/eac/2026-11-01/revisions/2/{name}" for name in TABLES)

        portal.sent.clear()
        portal.spoiled.append(Reply(body=b"auctionID\n"))
        ran = fetch(portal, "2026-10-30", "2026-11-03")
        assert len(portal.sent) == 5 and all("2026-10-31" in key for key in portal.sent)
    assert ran.status == 0 and "does not match its checksum" in ran.err and "NESO" not in ran.out
    assert ran.out.splitlines()[1:] == [
        "2026-10-30: not published.",
        "2026-11-02 and 2026-11-03: not published.",
    ]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["2026-10-31", "2026-11-01"]
    for day, files in ((HALLOWEEN, small_day(HALLOWEEN)), (NOVEMBER, revised)):
        assert files_in(tmp_path / str(day)) == {name: files[name] for name in TABLES}
    assert run("audit", tmp_path / "2026-11-01").status == 0


def test_a_day_of_another_rulebook_comes_with_the_record_that_names_it(fetch, run, tmp_path):
    with portal_with_links("br-2022") as portal:
        portal.publish(files := merit_order_day(), NOVEMBER)
        assert fetch(portal, NOVEMBER).status == 0
    assert files_in(tmp_path / "2026-11-01") == {name: files[name] for name in (*TABLES, "clearing.json")}
    assert run("audit", tmp_path / "2026-11-01").status == 0
