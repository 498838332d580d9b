"""The look-ups that several steps share. Those whose results never change are cached."""

from datetime import date
from functools import lru_cache

from reserve_auction.formats.records.parties import Party
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.rules.assessment import RULES_REVISION
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.store.records import DayIndex, DayVersion, digest
from reserve_auction.stages import registers
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError


@lru_cache(maxsize=1)
def terms_of(platform: Platform) -> Terms:
    return load_terms(platform.rulebook)


def rules_digest(terms: Terms, service_day: date) -> str:
    """Returns a digest of the rules and terms that a day is assessed by."""
    return digest(RULES_REVISION, terms.on(service_day).model_dump(exclude={"payment", "review", "later"}))


def readers_named(platform: Platform, participant: str, today: date) -> list[Party]:
    """Returns a provider and its agents, or nobody unless the register gives the name to one provider."""
    ids = registers.ids_by_name(platform).get(participant, set())
    return registers.readers(platform, today, ids) if len(ids) == 1 else []


@lru_cache(maxsize=512)
def read_index(platform: Platform, day: DayVersion) -> DayIndex:
    """Reads what planning stored for this version of a day. Raises `StageError` if there is none."""
    if (stored := platform.archive.find(day.index_key)) is None:
        raise StageError(f"Service day {day.service_day} has not been planned")
    return DayIndex.from_json(stored)
