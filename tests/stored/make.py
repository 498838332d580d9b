"""Makes the stored edition of today's format versions: python -m tests.stored.make

Once a release has written an edition, it must never change. test_stored.py says what each must hold.

An edition has a result of each rulebook, and the export of a stack with a published day, an open day and an
invoiced month. The tests serve and audit its published day, clear its open day and continue its settlement.
"""

import argparse
import logging
import os
import shutil
import sys
import tempfile
from contextlib import redirect_stdout
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from moto import mock_aws

import tests.conftest  # noqa: F401  # Dummy credentials.
from reserve_auction.aws.clients import connect
from reserve_auction.cli.main import main as reserve_auction
from reserve_auction.stages import platform as platforms
from tests.integration.backup_rig import export
from tests.integration.conftest import make_resources
from tests.integration.moto_state import Cloud
from tests.integration.rig import DAY, NOON, OPENS, Rig, buys, link, sells
from tests.integration.settlement_rig import settle
from tests.stored.editions import CURRENT, EXPORTED_AT, OPEN_DAY, OPEN_NOON, RULEBOOKS, UNSAFE_NAME
from tests.unit.settlement.cases import Case, but, flat

REGISTER = """providerID,registeredAuctionParticipant,auctionUnit,auctionProduct,capacity,agents
acme,Acme Ltd,ACME-1,PQR,50,desk
acme,Acme Ltd,ACME-2,PQR,50,desk
bolt,Bolt plc,BOLT-1,PQR,50,
"""
UNITS = "auctionUnit,registeredAuctionParticipant,bmUnit\nACME-1,Acme Ltd,\nBOLT-1,Bolt plc,\n"


def accept(rig, key, text, at=None):
    assert (faults := rig.send(key, text, at)["faults"]) == [], faults


def publish_a_day(rig):
    """The second register makes the offer of ACME-2 void."""
    accept(rig, "operator/register/register.csv", REGISTER)
    accept(rig, "operator/buy_orders/bids.csv", buys((20, 10, NOON)))
    rig.clock.time = OPENS
    rig.invoke("open_gate", {"service_day": str(DAY)})
    accept(rig, "providers/acme/orders.csv", sells(("ACME-1", 12, 4), ("ACME-2", 20, 1)))
    accept(rig, "operator/register/register.csv", REGISTER.replace("ACME-2,PQR,50", "ACME-2,PQR,19"))
    accept(rig, "providers/bolt/orders.csv", sells(("BOLT-1", 8, 6)))
    assert rig.send(f"providers/bolt/{UNSAFE_NAME}", sells(("BOLT-1", 51, 1)))["status"] == "refused"
    rig.finish()


def settle_its_month(rig):
    noon = datetime.fromisoformat(NOON).replace(tzinfo=UTC)
    acme, bolt = Case(None, noon), Case(None, noon)
    for case, unit, mw, level in ((acme, "ACME-1", 12, None), (bolt, "BOLT-1", 8, but(flat(0), 6, 20, 6))):
        case.declare(mw=mw, unit=unit)
        case.baseline(unit=unit)
        case.meter(level, unit=unit)
    bolt.instruct([(5, 0), (6, 8), (20, 8), (21, 0)], unit="BOLT-1")
    accept(rig, "evidence/operator/units.csv", UNITS)
    for name, hours in (("availability.csv", -3), ("baselines.csv", -2), ("metering/meter.csv", 6)):
        for sender, case in (("acme", acme), ("bolt", bolt)):
            at = noon + timedelta(hours=hours)
            accept(rig, f"evidence/providers/{sender}/{name}", case.content(name), at)
    accept(rig, "evidence/operator/instructions.csv", bolt.content("instructions.csv"))
    assert settle(rig, "2026-12-10")["statements"] == settle(rig, "2026-12-24")["invoices"] == 2


def leave_a_day_open(rig):
    rig.invoke("open_gate", {"service_day": str(OPEN_DAY)})
    accept(rig, "operator/linked_windows/links.csv", link("2027-01-05T17:00:00", "2027-01-05T18:00:00"))
    accept(rig, "operator/buy_orders/bids.csv", buys((17, 10, OPEN_NOON)))
    first = sells(("ACME-1", 17, 1, "PQR", OPEN_NOON), ("ACME-2", 17, 1, "PQR", OPEN_NOON))
    accept(rig, "providers/acme/orders.csv", first)
    accept(rig, "providers/desk/for/acme/orders.csv", sells(("ACME-1", 9, 2, "PQR", OPEN_NOON)))
    accept(
        rig, "providers/acme/withdrawals/one.csv", f"serviceDay,auctionUnit,serviceType\n{OPEN_DAY},ACME-2,*"
    )
    accept(rig, "providers/bolt/orders.csv", sells(("BOLT-1", 8, 5, "PQR", OPEN_NOON)))
    moved = {"closes": "2027-01-04T14:10:00Z"}
    assert (faults := rig.act("move", service_day=OPEN_DAY, **moved)["faults"]) == [], faults


def make_export(path):
    with mock_aws(), pytest.MonkeyPatch.context() as patch:
        cloud = Cloud(connect(), patch)
        rig = Rig(cloud, make_resources(cloud.clients), {})
        patch.setattr(platforms, "this_platform", lambda: rig.platform)
        patch.setattr("moto.s3.models.utcnow", lambda: rig.clock.time.replace(tzinfo=None))
        patch.setenv("SEARCH_SECONDS", "20")
        publish_a_day(rig)
        settle_its_month(rig)
        leave_a_day_open(rig)
        rig.clock.time = EXPORTED_AT
        export(rig, path).chmod(0o644)


def make_result(rules, folder):
    offers = (("ACME-1", 60, 4), ("BOLT-1", 50, 6), ("CORE-1", 70, 12))
    with tempfile.TemporaryDirectory() as book, pytest.MonkeyPatch.context() as patch:
        Path(book, "sell_orders.csv").write_text(sells(*((*offer, "PBR") for offer in offers)))
        Path(book, "buy_orders.csv").write_text(buys((110, 10, NOON)).replace("PQR", "PBR"))
        patch.setattr(sys, "argv", ["reserve-auction", "clear", book, "--rules", rules, "--out", str(folder)])
        with pytest.raises(SystemExit) as ended:
            reserve_auction()
    assert not ended.value.code


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.stored.make", description=__doc__)
    parser.add_argument(
        "--replace", action="store_true", help="only if no release has written these versions"
    )
    if not parser.parse_args().replace and CURRENT.exists():
        sys.exit(f"{CURRENT} exists. If a format has changed, raise its version: see docs/releases.md.")
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as staging, Path(os.devnull).open("w") as logs:
        (draft := Path(staging, "edition")).mkdir()
        with redirect_stdout(logs):
            make_export(draft / "stack.zip")
            for rules in RULEBOOKS:
                make_result(rules, draft / "results" / rules)
        shutil.rmtree(CURRENT, ignore_errors=True)
        shutil.copytree(draft, CURRENT)
    print(f"Made {CURRENT}")


if __name__ == "__main__":
    main()
