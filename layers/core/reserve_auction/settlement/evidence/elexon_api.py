"""Asks Elexon's Insights API for the rows that settlement needs."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any, NamedTuple

from reserve_auction.http_client import HttpClient, HttpError, Query
from reserve_auction.market.calendar import Window
from reserve_auction.settlement.evidence.elexon import (
    ELEXON_ID,
    LISTED_ID,
    NATIONAL_GRID_ID,
    PROFILES,
    SETTINGS,
    listed_pair,
)
from reserve_auction.settlement.rules.bm.unit_ids import BmUnitIds

Record = dict[str, Any]
"""A row, as Elexon gives it."""

PUBLICATION_LAG = timedelta(hours=1)
"""Elexon publishes limits within 15 minutes of their period's end. After this long, all rows are in."""
_UNITS_IN_A_QUERY = 40
"""With both ids of each, a query stays under the 2,048 characters that some servers allow."""
_MAX_SPAN = timedelta(days=7)
_MIN_SPAN = timedelta(hours=1)
_SPAN_REFUSED = "must not exceed"
_SNAPSHOTS = {
    "/balancing/dynamic": {each for each in SETTINGS if not each.startswith("R")},
    "/balancing/dynamic/rates": {each for each in SETTINGS if each.startswith("R")},
}


class BmUnit(NamedTuple):
    ids: tuple[str, ...]
    """Elexon's id first, if it is known."""
    listing: tuple[Record, ...]
    """Its ids, as rows of the list of units. There are none if Elexon does not list it."""

    @property
    def name(self) -> str:
        return self.ids[0]


def distinct(units: Iterable[BmUnit]) -> list[BmUnit]:
    return sorted({unit.name: unit for unit in units}.values(), key=lambda unit: unit.name)


def batches(units: Sequence[BmUnit]) -> Iterator[Sequence[BmUnit]]:
    """Splits units into as many as one query can name."""
    return (units[start : start + _UNITS_IN_A_QUERY] for start in range(0, len(units), _UNITS_IN_A_QUERY))


def by_unit(rows: Iterable[Record], units: Iterable[BmUnit]) -> Iterator[tuple[BmUnit, Record]]:
    """Yields each row that has an id of one of the units, with that unit."""
    named = {name: unit for unit in units for name in unit.ids}
    for row in rows:
        if unit := named.get(str(row.get(ELEXON_ID))) or named.get(str(row.get(NATIONAL_GRID_ID))):
            yield unit, row


def look_up(names: Iterable[str], listing: Iterable[Record]) -> dict[str, BmUnit]:
    """Finds each id in the list of units. Two ids of one unit give the same `BmUnit`."""
    entries = {(_text(row.get(LISTED_ID)), _text(row.get(NATIONAL_GRID_ID))) for row in listing}
    ids = BmUnitIds(listed_pair(unit, other) for unit, other in entries if unit and other)
    found = {}
    for name in sorted(names):
        own = ids.all_of(name)
        rows = sorted(entry for entry in entries if entry[0] in own or entry[1] in own)
        found[name] = BmUnit(
            own, tuple({LISTED_ID: unit or None, NATIONAL_GRID_ID: other or None} for unit, other in rows)
        )
    return found


class ElexonApi:
    """Every method raises `HttpError` if Elexon fails, or answers in a shape that it does not describe."""

    def __init__(self, client: HttpClient, before_each_call: Callable[[], None] = lambda: None) -> None:
        self._client, self._before_each_call = client, before_each_call
        self._max_spans: dict[str, timedelta] = {}

    def unit_list(self) -> list[Record]:
        return self._rows("/reference/bmunits/all")

    def profiles(self, units: Sequence[BmUnit], span: Window) -> list[Record]:
        """Returns the notifications, limits, bid-offer pairs and acceptances that begin within `span`."""
        return self._streams(PROFILES, units, span)

    def changes(self, units: Sequence[BmUnit], span: Window) -> list[Record]:
        """Returns the settings that were declared within `span`."""
        return self._streams(SETTINGS, units, span)

    def standing(self, unit: BmUnit, at: datetime) -> list[Record]:
        """Returns the last of each setting before `at`. Any that is missing is asked for by the other id."""
        rows = []
        for route, datasets in _SNAPSHOTS.items():
            missing = set(datasets)
            for name in (each for each in unit.ids if missing):
                reply = self._rows(route, [("bmUnit", name), ("snapshotAt", _stamp(at))])
                found = [row for _, row in by_unit(reply, [unit]) if str(row.get("dataset")) in missing]
                missing -= {row["dataset"] for row in found}
                rows += found
        return rows

    def _streams(self, datasets: Collection[str], units: Sequence[BmUnit], span: Window) -> list[Record]:
        return [
            row | {"dataset": dataset}
            for batch in batches(units)
            for dataset in datasets
            for _, row in by_unit(self._stream(dataset, batch, span), batch)
        ]

    def _stream(self, dataset: str, units: Sequence[BmUnit], span: Window) -> Iterator[Record]:
        """Asks a `/stream` route, since the others allow as little as an hour. A refused span is halved."""
        names, start = [("bmUnit", name) for unit in units for name in unit.ids], span.start
        while start < span.end:
            end = min(span.end, start + self._max_spans.get(dataset, _MAX_SPAN))
            query = [("from", _stamp(start)), ("to", _stamp(end)), *names]
            try:
                rows = self._rows(f"/datasets/{dataset}/stream", query)
            except HttpError as error:
                is_too_long = error.status == HTTPStatus.BAD_REQUEST and _SPAN_REFUSED in str(error)
                if not is_too_long or end - start <= _MIN_SPAN:
                    raise
                self._max_spans[dataset] = max((end - start) // _MIN_SPAN // 2, 1) * _MIN_SPAN
                continue
            yield from rows
            start = end

    def _rows(self, route: str, query: Query = ()) -> list[Record]:
        self._before_each_call()
        reply = self._client.get_json(route, query)
        rows = reply.get("data") if isinstance(reply, dict) else reply
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            raise HttpError(f"{route} gave JSON that is not a list of rows")
        return rows


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""


def _stamp(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
