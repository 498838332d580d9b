"""However clean evidence is saved, it gives the same money, or a refusal or warning that names the cause."""

import random
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.market.faults import Refusal
from reserve_auction.settlement.offline.month import SettleOptions, settle_folder
from reserve_auction.settlement.rules.timetable import Month
from tests.unit.settlement.cases import RULEBOOK, TERMS, Case, but, flat
from tests.unit.settlement.saving import CLASHES, HARMFUL, HARMLESS, Saved

pytestmark = pytest.mark.slow

DAYS = [(11, 10), (7, 10), (11, 3), (7, 21), (6, 6), (12, 25)]
POUNDS = 95 + Decimal("312.50") + 0 + 684
"""Two windows of 10 MW at £19, of which one is declared late. 10 MW for 15 minutes at £125. 0.9 of £760."""


def clean_folder(rng):
    case = Case(None, datetime(2026, *rng.choice(DAYS), 12, tzinfo=UTC))
    unit, spare = {"unit": "ALDR-1"}, rng.choice([0, 0, 150])
    case.unit(notice=2, **unit)
    case.contract("PSR", starts=(0, 30), **unit)
    summer = 60 * (case.origin.month in (6, 7))
    case.contract("DCL", starts=(180 - summer,), minutes=240, **unit)
    factor = {"auctionUnit": "ALDR-1", "auctionProduct": "DCL", "factor": 0.9}
    case.add("response_factors.csv", **factor, **case.span(180 - summer, 420 - summer))
    case.declare("PSR", price=125, received=-600, **unit)
    case.declare("PSR", price=125, start=30, end=60, received=-10, **unit)
    case.baseline(2.5, -spare, 90 + spare, received=-600, **unit)
    case.instruct([(5, 0), (5, 10), (20, 10), (20, 0)], "PSR", issued=3, **unit)
    for row in case.files["instructions.csv"]:
        row["Instruction Status"] = "ACCEPTED"
    case.meter(but(flat(2.5), 5, 20, 12.5), -spare, 90 + spare, every=15, **unit)
    return f"{case.origin:%Y-%m}", [Saved.of(name, rows) for name, rows in case.files.items()]


def outcome_of(files, month, folder):
    """The pounds, or None for a refusal, and all that was said."""
    for saved in files:
        saved.write(folder)
    with collected_warnings() as warnings:
        try:
            settled = settle_folder(
                folder, SettleOptions(Month.parse(month)), RULEBOOK, TERMS, lambda _: None
            )
        except Refusal as refusal:
            return None, "\n".join(map(str, [*warnings, refusal]))
    return Decimal(sum(each.net_pence for each in settled.statements)) / 100, "\n".join(map(str, warnings))


def save_harmlessly(saved, rng, count, besides=frozenset()):
    ways = [way for way in HARMLESS if way not in besides]
    for way in sorted(rng.sample(ways, count), key=HARMLESS.index):
        way(saved, rng)


@pytest.mark.parametrize("seed", range(12))
def test_the_clean_folder_gives_its_money_with_no_warning(tmp_path, seed):
    month, files = clean_folder(random.Random(seed))
    assert outcome_of(files, month, tmp_path) == (POUNDS, "")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("way", HARMLESS, ids=lambda way: way.__name__)
def test_each_harmless_way_gives_the_same_money(tmp_path, way, seed):
    rng = random.Random(f"{way.__name__} {seed}")
    month, files = clean_folder(rng)
    for saved in (each for each in files if each.stem != "results_by_unit"):
        way(saved, rng)
    pounds, said = outcome_of(files, month, tmp_path)
    assert pounds == POUNDS, said


@pytest.mark.parametrize("seed", range(40))
def test_harmless_ways_together_give_the_same_money(tmp_path, seed):
    rng = random.Random(seed)
    month, files = clean_folder(rng)
    for saved in (each for each in files if each.stem != "results_by_unit"):
        save_harmlessly(saved, rng, rng.randint(1, 6))
    pounds, said = outcome_of(files, month, tmp_path)
    assert pounds == POUNDS, said


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("way", HARMFUL, ids=lambda way: way.__name__)
def test_a_harmful_way_never_changes_the_money_without_its_cause_being_named(tmp_path, way, seed):
    rng = random.Random(f"{way.__name__} {seed}")
    month, files = clean_folder(rng)
    evidence = [each for each in files if each.stem != "results_by_unit"]
    for saved in rng.sample(evidence, rng.choice([1, 1, 2, len(evidence)])):
        save_harmlessly(saved, rng, rng.randint(0, 3), CLASHES.get(way, ()))
        causes = way(saved, rng)
    pounds, said = outcome_of(files, month, tmp_path)
    assert pounds == POUNDS or any(cause in said for cause in causes), (pounds, said)


@pytest.mark.parametrize("seed", range(30))
def test_harmful_ways_together_never_change_the_money_in_silence(tmp_path, seed):
    rng = random.Random(seed)
    month, files = clean_folder(rng)
    evidence = [each for each in files if each.stem != "results_by_unit"]
    causes = [cause for way in rng.sample(HARMFUL, 3) for cause in way(rng.choice(evidence), rng)]
    pounds, said = outcome_of(files, month, tmp_path)
    assert pounds == POUNDS or any(cause in said for cause in causes), (pounds, said)
