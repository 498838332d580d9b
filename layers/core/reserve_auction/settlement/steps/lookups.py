"""The look-ups that several steps share. Their results never change, so each is cached."""

from functools import lru_cache

from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.store.records import DayIndex, DayVersion
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError


@lru_cache(maxsize=1)
def terms_of(platform: Platform) -> Terms:
    return load_terms(platform.rulebook)


@lru_cache(maxsize=512)
def read_index(platform: Platform, day: DayVersion) -> DayIndex:
    """Reads what planning stored for this version of a day. Raises `StageError` if there is none."""
    if (stored := platform.archive.find(day.index_key)) is None:
        raise StageError(f"Service day {day.service_day} has not been planned")
    return DayIndex.from_json(stored)
