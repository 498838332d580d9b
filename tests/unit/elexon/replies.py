"""Reshapes the Elexon files of a `Case`, and reads replies as an upload."""

import json

from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.settlement.evidence.uploads import check_evidence
from tests.unit.settlement.cases import NOON, TERMS

PAID, FORFEITED = ["95.00"], ["0.00 AVAL"]
"""Half an hour of 10 MW at £19."""
UNIT_LIST = [
    {"nationalGridBmUnit": "U-1", "elexonBmUnit": "T_U", "bmUnitName": "U", "creditQualifyingStatus": True},
    {"nationalGridBmUnit": None, "elexonBmUnit": "T_V", "bmUnitName": "V", "creditQualifyingStatus": True},
    {"nationalGridBmUnit": None, "elexonBmUnit": None, "bmUnitName": None, "creditQualifyingStatus": False},
]


def bm_rows(case, *datasets):
    names = [f"bm/{each}.json" for each in datasets] or [
        name for name in case.files if name.startswith("bm/")
    ]
    return [row for name in names for row in case.files[name]]


def take(case, *datasets, without=()):
    """Removes datasets from the case, and returns their rows less some fields."""
    rows = [row for each in datasets for row in case.files.pop(f"bm/{each}.json")]
    return [{key: value for key, value in row.items() if key not in without} for row in rows]


def save(case, name, content):
    (case.folder / "bm").mkdir(parents=True, exist_ok=True)
    (case.folder / "bm" / name).write_text(json.dumps(content))


def settled_cleanly(case):
    outcome = case.settle()
    assert outcome.warnings == []
    return outcome.paid()


def uploaded(content, name="download.json", sender=None):
    return check_evidence(InputFile(name, json.dumps(content).encode()), NOON, sender, TERMS)
