"""Reads the register, for any day and as of any time, from the revisions in the log."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache

from reserve_auction.aws.submission_log import END_OF_TIME
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.submissions import Submission
from reserve_auction.market.register import Register
from reserve_auction.market.registration.entries import ProviderEntry
from reserve_auction.market.registration.history import History, Revision
from reserve_auction.market.registration.timescales import first_day_not_closed
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform

_Keys = tuple[str, ...]
"""The archive keys of revisions. These never change, so all that follows from them can be cached."""
_DAY = timedelta(days=1)


def revisions(platform: Platform) -> tuple[Revision, ...]:
    return tuple(_revision(platform, key) for key in _keys(platform, END_OF_TIME))


def history(platform: Platform, before: str = END_OF_TIME) -> History:
    """Returns the history of the registers received before a position or a `sortable_time`."""
    return _history(platform, _keys(platform, before))


def register_on(platform: Platform, service_day: date, before: str = END_OF_TIME) -> Register:
    return _register(platform, _keys(platform, before), service_day)


def providers_on(
    platform: Platform, service_day: date, before: str = END_OF_TIME
) -> Mapping[str, ProviderEntry]:
    """Returns a day's providers by id, including those who may not sell."""
    return _providers(platform, _keys(platform, before), service_day)


def readers(platform: Platform, service_day: date, provider_ids: Iterable[str] | None = None) -> list[Party]:
    """Returns the given providers, or every provider, and their agents on that day."""
    known = providers_on(platform, service_day)
    return with_agents(known if provider_ids is None else provider_ids, known)


def with_agents(provider_ids: Iterable[str], known: Mapping[str, ProviderEntry]) -> list[Party]:
    return [
        Party(provider_id, agent_id)
        for provider_id in provider_ids
        for agent_id in (None, *(known[provider_id].agents if provider_id in known else ()))
    ]


def ids_by_name(platform: Platform) -> dict[str, set[str]]:
    """Returns the id of every provider that was ever registered, under each name that it has had."""
    ids: dict[str, set[str]] = {}
    for timeline in history(platform).timelines.values():
        for entry in (change.entry for change in timeline):
            if isinstance(entry, ProviderEntry):
                ids.setdefault(entry.name, set()).add(entry.provider_id)
    return ids


def first_open_day(platform: Platform, at: datetime) -> date:
    """Returns the day after the last auction that has closed, allowing for times that have been moved."""
    usual = first_day_not_closed(at, platform.rulebook)
    days = {usual - _DAY, *platform.auctions.amended_days(usual)}
    closed = [auction.service_day for auction in platform.auctions.on_each(days) if auction.closes <= at]
    return max(closed, default=usual - 2 * _DAY) + _DAY


def _keys(platform: Platform, before: str) -> _Keys:
    entries = platform.log.entries(storage_keys.REGISTER_STREAM)
    return tuple(entry.submission_key for entry in entries if entry.position < before)


@lru_cache(maxsize=4096)
def _revision(platform: Platform, key: str) -> Revision:
    revision = Submission.from_compressed(platform.archive.read(key)).revision
    assert revision is not None
    return revision


@lru_cache(maxsize=4)
def _history(platform: Platform, keys: _Keys) -> History:
    return History.of(_revision(platform, key) for key in keys)


@lru_cache(maxsize=64)
def _register(platform: Platform, keys: _Keys, service_day: date) -> Register:
    return _history(platform, keys).on(service_day)


@lru_cache(maxsize=64)
def _providers(platform: Platform, keys: _Keys, service_day: date) -> Mapping[str, ProviderEntry]:
    return _history(platform, keys).entries_on(service_day).providers
