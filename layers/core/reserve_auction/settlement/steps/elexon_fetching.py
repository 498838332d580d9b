"""Fetches Elexon's data each morning, for the days that the stack has yet to settle."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from reserve_auction.aws.auctions import Milestone
from reserve_auction.aws.upload_sender import UploadSender
from reserve_auction.http_client import HttpClient, HttpError
from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.settlement.evidence.elexon_api import (
    PUBLICATION_LAG,
    BmUnit,
    ElexonApi,
    Record,
    batches,
    by_unit,
    distinct,
    look_up,
)
from reserve_auction.settlement.evidence.partitions import market_rows
from reserve_auction.settlement.rules.evidence import UnitDetails
from reserve_auction.settlement.rules.horizon import MARGIN, Horizon
from reserve_auction.settlement.steps.elexon_uploads import ElexonUploads
from reserve_auction.settlement.steps.lookups import terms_of
from reserve_auction.settlement.store.evidence_index import market_evidence, partition_reader
from reserve_auction.stages import registers
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError, logger

_DAY = timedelta(days=1)
_CATCH_UP = 61 * _DAY
"""It reaches the first day of last month until that month has been invoiced."""
_RECHECK = 4 * _DAY
"""The days before the last that are asked for again, in case Elexon was late or has made a correction."""
_RESERVE_S = 90
"""No call is begun with less of the function's time left."""
_IDS, _SETTINGS, _PROFILES = "ids", "settings", "profiles"
_SETTINGS_UNTIL = "elexon/settings-until"
"""Under `DAY/UNIT`, records that a unit's settings have been sent up to the end of that day."""


def fetch_elexon(
    platform: Platform, sender: UploadSender, url: str, seconds_left: Callable[[], float]
) -> dict[str, Any]:
    """Uploads whatever is new. Raises `StageError` if work is left, which the next run takes up."""

    def check_time() -> None:
        if seconds_left() < _RESERVE_S:
            raise StageError("Time ran out for fetching Elexon's data. The next run goes on from here")

    uploads = ElexonUploads(platform, sender)
    try:
        empty = _Run(platform, ElexonApi(HttpClient(url, logger.warning), check_time), uploads).fetch()
    except HttpError as error:
        raise StageError(str(error)) from None
    if uploads.refusals:
        raise StageError(f"Some of Elexon's rows cannot be read, and were not sent: {uploads.refusals[0]}")
    return {"uploads": uploads.count, "empty": empty}


class _Run:
    def __init__(self, platform: Platform, api: ElexonApi, uploads: ElexonUploads) -> None:
        self._platform, self._api, self._uploads = platform, api, uploads
        self._terms = terms_of(platform)
        self._last = self._terms.service_day_of(platform.clock.now() - PUBLICATION_LAG - MARGIN) - _DAY
        self._earliest = self._last - _CATCH_UP

    def fetch(self) -> list[str]:
        """Returns the units that have no PN on the last day. Raises `StageError` if none has any."""
        sent = self._uploads.recall(_PROFILES, self._earliest)
        names = _bm_units(self._platform, days := self._days(sent))
        if not (every_name := set().union(*names.values())):
            return []
        known = look_up(every_name, self._api.unit_list())
        units = {day: distinct(known[name] for name in own) for day, own in names.items()}
        self._send_ids(distinct(known.values()))
        self._send_settings(distinct(known.values()), days[0])
        notified = set()
        # The newest days go first, and what has never been sent goes before what is checked again.
        for is_recheck in (False, True):
            for day in (each for each in reversed(days) if not is_recheck or each >= self._last - _RECHECK):
                own = [unit for unit in units[day] if (f"{day}/{unit.name}" in sent) == is_recheck]
                notified |= self._send_profiles(day, own)
        empty = [unit.name for unit in units[self._last] if f"{self._last}/{unit.name}" not in notified]
        if empty and len(empty) == len(units[self._last]):
            raise StageError(f"Elexon has no PN for any BM unit on {self._last}")
        if empty:
            unknown = [unit.name for unit in units[self._last] if not unit.listing]
            logger.warning(
                "Elexon has no PN for some units", service_day=str(self._last), units=empty, unknown=unknown
            )
        return empty

    def _days(self, sent: Collection[str]) -> list[date]:
        """Returns the days from the first that has contracts or has been fetched before, to the last."""
        days = [self._earliest + step * _DAY for step in range(_CATCH_UP.days + 1)]
        auctions = self._platform.auctions.on_each(days)
        published = (each.service_day for each in auctions if Milestone.PUBLISHED in each.reached)
        first = min([self._last, *published, *(date.fromisoformat(name.partition("/")[0]) for name in sent)])
        return [day for day in days if day >= first]

    def _send_ids(self, units: Iterable[BmUnit]) -> None:
        self._uploads.recall(_IDS, date.min)
        self._uploads.send(
            _IDS, "ids", {f"standing/{each.name}": each.listing for each in units if each.listing}
        )

    def _send_settings(self, units: Sequence[BmUnit], first: date) -> None:
        """Sends what stood at first for a unit that is new, and for the others only what has changed."""
        marks = (
            name.partition("/")
            for name in sorted(self._platform.progress.done(_SETTINGS_UNTIL, str(self._earliest)))
        )
        until = {unit: date.fromisoformat(day) for day, _, unit in marks}
        self._uploads.recall(_SETTINGS, self._earliest - _DAY)
        recent = self._last - _RECHECK
        known = group_by(units, lambda unit: min(until[unit.name], recent) if unit.name in until else None)
        for since, own in known.items():
            if self._send_changes(own, self._settings_span(since), {}):
                self._note_settings_sent(unit.name for unit in own)
        span = self._settings_span(min(first, recent))
        for batch in batches([unit for unit in units if unit.name not in until]):
            standing = {unit.name: rows for unit in batch if (rows := self._api.standing(unit, span.start))}
            if self._send_changes(batch, span, standing):
                self._note_settings_sent(standing)

    def _send_changes(
        self, units: Sequence[BmUnit], span: Window, standing: Mapping[str, list[Record]]
    ) -> bool:
        groups = defaultdict(list, {f"{self._last}/standing/{name}": rows for name, rows in standing.items()})
        for unit, row in by_unit(self._api.changes(units, span), units):
            groups[f"{str(row.get('time'))[:10]}/{unit.name}"].append(row)
        return self._uploads.send(_SETTINGS, f"{self._last}-dynamic", groups)

    def _note_settings_sent(self, names: Iterable[str]) -> None:
        for name in names:
            self._platform.progress.note_done(_SETTINGS_UNTIL, f"{self._last}/{name}")

    def _settings_span(self, first: date) -> Window:
        """Begins at a midnight in UTC, so that each date's changes are the same group in every run."""
        start = Horizon.of(first, self._terms).span.start.astimezone(UTC)
        return Window(
            datetime.combine(start.date(), time(), UTC), Horizon.of(self._last, self._terms).span.end
        )

    def _send_profiles(self, day: date, units: Sequence[BmUnit]) -> set[str]:
        """Sends a file for each batch of units. Returns the names of the groups that have a PN."""
        notified = set()
        for batch in batches(units):
            groups = defaultdict(list)
            for unit, row in by_unit(self._api.profiles(batch, Horizon.of(day, self._terms).span), batch):
                groups[f"{day}/{unit.name}"].append(row)
            self._uploads.send(_PROFILES, str(day), groups)
            notified |= {name for name, rows in groups.items() if any(row["dataset"] == "PN" for row in rows)}
        return notified


def _bm_units(platform: Platform, days: Iterable[date]) -> dict[date, set[str]]:
    """Returns the BM units that the register or `units` names on each day."""
    history, market = registers.history(platform), market_evidence(platform.archive, platform.evidence)
    rows = market_rows(UnitDetails, partition_reader(platform.archive, market))
    rows.sort(key=lambda row: row.effective_from or date.min)
    names = {}
    for day in days:
        entries = history.entries_on(day)
        stated = {row.unit: row.bm_unit for row in rows if (row.effective_from or day) <= day}
        registered = [each.bm_unit for each in entries.units.values()]
        registered += [each.bm_unit for each in entries.assets.values()]
        names[day] = set(filter(None, (*stated.values(), *registered)))
    return names
