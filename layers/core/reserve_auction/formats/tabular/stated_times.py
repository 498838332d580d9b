"""Reads what a file states about its times, and rewrites them so that they mean the same without it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from reserve_auction.formats.tabular.cells import CellError, is_blank
from reserve_auction.formats.tabular.headings import folded
from reserve_auction.formats.tabular.layouts import DATE_ORDER, TIME_ZONE, Layout, Row, Table
from reserve_auction.formats.tabular.qualifiers import time_format_in
from reserve_auction.formats.tabular.rewriting import rewritten, warn_of
from reserve_auction.formats.tabular.times import NUMERIC_DATE, london_instants, written_time
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import UNSTATED, DateOrder, TimeFormat, Zone

STATE_THE_ZONE = f"add a column {TIME_ZONE} that says London or UTC, or give --timezone"
STATE_THE_ORDER = f"add a column {DATE_ORDER} that says month first or day first, or give --date-order"

_CHOICES = {TIME_ZONE: "London or UTC", DATE_ORDER: "day first or month first"}
_STATEMENT = re.compile(
    r"[\W_]*(?:(?P<key>time[ _]?zone|date[ _]?order)|date[ _]?format|(?:all )?(?:times|dates)(?: are)?)"
    r"\b[ :=]*(?P<words>.+)",
    re.IGNORECASE,
)
_MENTION = re.compile(
    r"\b(BST|(london|uk|local|summer|british) (clock )?times?|month[ -]first|mm/dd)\b", re.IGNORECASE
)
_ENDS_IN_AN_OFFSET = re.compile(r"(Z|UTC|GMT|BST|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_MAX_TITLE_LENGTH = 300


def with_stated_times(
    table: Table, layout: Layout, titles: Sequence[Row], headings: Mapping[str, TimeFormat], flag: TimeFormat
) -> Table:
    """The table with each cell that a statement changes as ISO 8601. Raises `Refusal` if they disagree.

    A file states them on a line above its header, in a column of their own, or in a time's heading. One
    heading speaks for the others, unless they differ. `flag` counts only where the file is silent.
    """
    zones = _column_values(table, TIME_ZONE)
    said = [*_titled(table, titles), *_column_values(table, DATE_ORDER).values()]
    by_row = len(set(zones.values())) > 1
    own = _agreed(table, [*said, *([] if by_row else zones.values())])
    if len({each.zone for each in headings.values()} - {None}) > 1:
        own = _agreed(table, [own, *(replace(each, zone=None) for each in headings.values())])
    else:
        own = _agreed(table, [own, *headings.values()])
    whole = TimeFormat(own.zone or flag.zone, own.date_order or flag.date_order)
    for ours, theirs in ((own.zone, flag.zone), (own.date_order, flag.date_order)):
        if ours and theirs and ours != theirs:
            warn_of(table, f"the file itself states {ours}, and is read so, though {theirs} was asked for")
    table = replace(table, time_format=whole)
    for column in layout.dated_columns:
        zone = headings.get(column, UNSTATED).zone or whole.zone
        if not (zone or whole.date_order or by_row):
            continue
        is_headed = bool(headings.get(column, UNSTATED).zone)
        if own.zone and not is_headed and column in layout.times[:1]:
            _warn_of_other_offset(table, column, own.zone)
        explicit = partial(_explicit, whole.date_order, is_headed, column in layout.times)
        table = rewritten(
            table, column, partial(_in_zone_of_row, explicit, zones if by_row else None, zone), TIME_ZONE
        )
    return table


def _is_in(clock: datetime, zone: Zone | str) -> bool:
    return clock.utcoffset() == clock.astimezone(UTC if zone == Zone.UTC else LONDON).utcoffset()


def _warn_of_other_offset(table: Table, column: str, zone: Zone) -> None:
    """Programs write UTC beside the zone in which they show it, so this is no contradiction."""
    for text in filter(_ENDS_IN_AN_OFFSET.search, dict.fromkeys(table.columns[column])):
        if (written := written_time(text)) and written.has_offset and not _is_in(written.clock, zone):
            cause = f"{text} is read by its own offset, which is not that of the stated zone, {zone}"
            warn_of(table, cause, table.first_row_with(column, text), column)
            return


def _in_zone_of_row(
    explicit: Callable[[str, Zone | str | None], str],
    zones: Mapping[str, TimeFormat] | None,
    otherwise: Zone | None,
    text: str,
    said: str,
) -> str:
    """Loggers that keep London's clock mark each row GMT or BST, which tells autumn's two hours apart."""
    if zones is None or not text:
        return explicit(text, otherwise)
    if zone := "BST" if folded(said) == "bst" else zones.get(said, UNSTATED).zone or otherwise:
        return explicit(text, zone)
    raise CellError(f"a {TIME_ZONE} in this row, since the other rows do not agree on one")


def _column_values(table: Table, column: str) -> dict[str, TimeFormat]:
    return {
        text: _understood(table, column, text, table.first_row_with(column, text))
        for text in dict.fromkeys(table.columns[column])
        if not is_blank(text)
    }


def _understood(table: Table, key: str, words: str, row: int) -> TimeFormat:
    stated = time_format_in(words[:_MAX_TITLE_LENGTH]) or UNSTATED
    if not (stated.zone if key == TIME_ZONE else stated.date_order):
        raise Refusal([Fault(_CHOICES[key], row, key, words, file=table.file)])
    return stated


def _titled(table: Table, titles: Sequence[Row]) -> Iterable[TimeFormat]:
    for row, cells in titles:
        filled = [cell.strip()[:_MAX_TITLE_LENGTH] for cell in cells if cell.strip()]
        for place, text in enumerate(filled[:20]):
            follows = filled[place + 1 : place + 2]
            found = _STATEMENT.fullmatch(text.rstrip(":= ")) or _STATEMENT.fullmatch(
                " ".join([text, *follows])
            )
            if found and found["key"]:
                key = TIME_ZONE if folded(found["key"]) == folded(TIME_ZONE) else DATE_ORDER
                yield _understood(table, key, found["words"], row)
            elif found and (stated := time_format_in(found["words"])):
                yield stated
            elif (mention := _MENTION.search(text)) and not time_format_in(text):
                cause = (
                    f'"{mention[0]}" above the header is not taken as a statement of how to read the times'
                )
                warn_of(
                    table, f'{cause}. If it is one, write "timeZone: London" or "dateOrder: month first"', row
                )
            elif mention and not place:
                yield time_format_in(text) or UNSTATED


def _agreed(table: Table, statements: Iterable[TimeFormat]) -> TimeFormat:
    stated = list(statements)
    zones = sorted({each.zone for each in stated if each.zone})
    orders = sorted({each.date_order for each in stated if each.date_order})
    for key, found in ((TIME_ZONE, zones), (DATE_ORDER, orders)):
        if len(found) > 1:
            cause = f"the file contradicts itself: it states both {found[0]} and {found[1]}"
            raise Refusal([Fault(f"one {key}", file=table.file, cause=cause)])
    return TimeFormat(next(iter(zones), None), next(iter(orders), None))


def _explicit(
    order: DateOrder | None, is_headed: bool, needs_time: bool, text: str, zone: Zone | str | None
) -> str:
    """One cell, in a spelling that needs no statement. Text that is no time is left for its own fault."""
    if (written := written_time(text, order)) is None:
        if order and NUMERIC_DATE.match(text):
            raise CellError(f"a date that is {order.replace('-', ' ')}, as was stated")
        return text
    clock = written.clock
    if not (written.has_time or (written.is_serial and needs_time)):
        return clock.date().isoformat()
    if not needs_time and not (written.has_offset or clock.hour or clock.minute or clock.second):
        return clock.date().isoformat()
    if written.has_offset:
        if is_headed and zone and not _is_in(clock, zone):
            raise CellError(f"an offset that agrees with the zone that the heading states, {zone}")
        return clock.isoformat()
    if zone is None:
        return clock.isoformat(" ") if written.is_iso else f"{clock:%Y/%m/%d} {clock.time()}"
    if zone == Zone.UTC:
        return written.instant.isoformat()
    instants = london_instants(clock)
    if not instants:
        raise CellError("a time that London's clocks show, but they skip this hour in spring")
    if len(instants) > 1 and zone != "BST":
        raise CellError("BST or GMT after this time, since London's clocks show it twice in autumn")
    return instants[0].astimezone(LONDON).isoformat()
