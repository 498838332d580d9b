"""Builds register files, and stores their revisions as intake does."""

import csv
import io
from datetime import datetime

import pytest

from reserve_auction.formats.records.submissions import Submission
from reserve_auction.formats.registration.drafts import read_draft
from reserve_auction.formats.registration.eligibility import load_eligibility
from reserve_auction.formats.registration.rows import REGISTER_LAYOUT
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.market.faults import Refusal
from reserve_auction.market.registration.capacity import register_of
from reserve_auction.market.registration.history import History
from reserve_auction.market.registration.revising import revise

RULEBOOK = load_rulebook()
ELIGIBILITY = load_eligibility()
ACME = {"providerID": "acme", "registeredAuctionParticipant": "Acme Ltd"}
BOLT = {"providerID": "bolt", "registeredAuctionParticipant": "Bolt plc"}


def stated(unit="U1", capacity=50, **cells):
    return {**ACME, "auctionUnit": unit, "auctionProduct": "PQR", "capacity": capacity, **cells}


def asset(name="A", unit="U1", capacity=50, **cells):
    """A non-BM asset that is fit for Quick and Slow Reserve."""
    fit = {
        "assetID": name,
        "gspGroup": "_A",
        "capabilities": "telephony obp",
        "networkManagement": "no",
        "noticeMinutes": 0,
        "rampMWPerMinute": 100,
        "minimumActivationMinutes": 5,
        "recoveryMinutes": 3,
    }
    return stated(unit, capacity, **(fit | cells))


def sooner(day):
    return {"soonerFrom": day, "soonerReason": "Tested early"}


def file_of(*rows):
    text = io.StringIO()
    writer = csv.DictWriter(
        text, dict.fromkeys([*REGISTER_LAYOUT.required, *(c for row in rows for c in row)])
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def read(data, eligibility=ELIGIBILITY):
    return read_draft(InputFile("register.csv", data), RULEBOOK, eligibility)


def register(*rows):
    return register_of(read(file_of(*rows)).entries)


def faults(*rows, eligibility=ELIGIBILITY):
    """Returns the row, column, value and paragraph of each fault in a file of these rows."""
    try:
        read(file_of(*rows), eligibility)
    except Refusal as refusal:
        return [(fault.row, fault.column, fault.value, fault.paragraph) for fault in refusal.faults]
    return []


class RegisterStore:
    def __init__(self):
        self.stored = []

    @property
    def history(self):
        return History.of(Submission.from_json(data).revision for data in self.stored)

    def send(self, at, *rows, first_open_day=None):
        draft = read(file_of(*rows))
        revision = revise(
            self.history, draft, datetime.fromisoformat(at), RULEBOOK, ELIGIBILITY, first_open_day
        )
        self.stored.append(Submission(revision=revision).to_json())
        return revision

    def refused(self, at, *rows):
        with pytest.raises(Refusal) as refusal:
            self.send(at, *rows)
        return refusal.value.faults

    def mw(self, day, product="PQR"):
        """Returns the MW that each unit may offer on that service day."""
        units = self.history.on(datetime.fromisoformat(day).date()).units.values()
        return {unit.name: unit.capacity_mw[product] for unit in units if product in unit.capacity_mw}


def store_with(*rows):
    """Returns a register in which these rows have been in effect since January 2026."""
    desk = RegisterStore()
    desk.send("2026-01-05T09:00Z", *rows)
    return desk
