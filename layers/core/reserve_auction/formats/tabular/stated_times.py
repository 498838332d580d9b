"""Reads what a file states about its times, and rewrites them so that they mean the same without it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from reserve_auction.formats.tabular.cells import CellError, is_blank
from reserve_auction.formats.tabular.headings import normalise_heading
from reserve_auction.formats.tabular.layouts import DATE_ORDER, TIME_ZONE, Layout, Row, Table
from reserve_auction.formats.tabular.qualifiers import parse_time_format
from reserve_auction.formats.tabular.rewriting import rewrite_column, warn_of
from reserve_auction.formats.tabular.times import NUMERIC_DATE, london_instants, parse_written_time
from reserve_auction.market.calendar import LONDON
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.time_formats import UNSTATED, DateOrder, TimeFormat, Zone

HOW_TO_STATE_ZONE = f"add a column {TIME_ZONE} that says London or UTC, or give --timezone"
HOW_TO_STATE_DATE_ORDER = (
    f"add a column {DATE_ORDER} that says month first or day first, or give --date-order"
)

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
    """Rewrites as ISO 8601 each time that a stated zone or date order changes.

    A file states them on a line above its header, in a column of their own, or in a time's heading. One
    heading speaks for the others, unless they differ. `flag` counts only where the file is silent. Raises
    `Refusal` if the file's statements disagree.
    """
    zones = _stated_in_column(table, TIME_ZONE)
    said = [*_stated_in_titles(table, titles), *_stated_in_column(table, DATE_ORDER).values()]
    by_row = len(set(zones.values())) > 1
    stated_by_file = _combined(table, [*said, *([] if by_row else zones.values())])
    if len({each.zone for each in headings.values()} - {None}) > 1:
        stated_by_file = _combined(
            table, [stated_by_file, *(replace(each, zone=None) for each in headings.values())]
        )
    else:
        stated_by_file = _combined(table, [stated_by_file, *headings.values()])
    effective = TimeFormat(stated_by_file.zone or flag.zone, stated_by_file.date_order or flag.date_order)
    for in_file, in_flag in ((stated_by_file.zone, flag.zone), (stated_by_file.date_order, flag.date_order)):
        if in_file and in_flag and in_file != in_flag:
            warn_of(
                table, f"the file itself states {in_file}, and is read so, though {in_flag} was asked for"
            )
    table = replace(table, time_format=effective)
    for column in layout.dated_columns:
        zone = headings.get(column, UNSTATED).zone or effective.zone
        if not (zone or effective.date_order or by_row):
            continue
        has_zone_in_heading = bool(headings.get(column, UNSTATED).zone)
        if stated_by_file.zone and not has_zone_in_heading and column in layout.times[:1]:
            _warn_of_other_offset(table, column, stated_by_file.zone)
        explicit = partial(_explicit_time, effective.date_order, has_zone_in_heading, column in layout.times)
        table = rewrite_column(
            table, column, partial(_in_zone_of_row, explicit, zones if by_row else None, zone), TIME_ZONE
        )
    return table


def _has_offset_of(clock: datetime, zone: Zone | str) -> bool:
    return clock.utcoffset() == clock.astimezone(UTC if zone == Zone.UTC else LONDON).utcoffset()


def _warn_of_other_offset(table: Table, column: str, zone: Zone) -> None:
    """Warns of a time whose offset is not the stated zone's.

    It is not refused, since programs write UTC beside the name of the zone in which they show it.
    """
    for text in filter(_ENDS_IN_AN_OFFSET.search, dict.fromkeys(table.columns[column])):
        if (
            (written := parse_written_time(text))
            and written.has_offset
            and not _has_offset_of(written.clock, zone)
        ):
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
    """Rewrites a time in the zone that its own row states, if the rows differ.

    Loggers that keep London's clock mark each row GMT or BST, which tells autumn's two hours apart.
    """
    if zones is None or not text:
        return explicit(text, otherwise)
    if zone := "BST" if normalise_heading(said) == "bst" else zones.get(said, UNSTATED).zone or otherwise:
        return explicit(text, zone)
    raise CellError(f"a {TIME_ZONE} in this row, since the other rows do not agree on one")


def _stated_in_column(table: Table, column: str) -> dict[str, TimeFormat]:
    return {
        text: _parse_statement(table, column, text, table.first_row_with(column, text))
        for text in dict.fromkeys(table.columns[column])
        if not is_blank(text)
    }


def _parse_statement(table: Table, key: str, words: str, row: int) -> TimeFormat:
    stated = parse_time_format(words[:_MAX_TITLE_LENGTH]) or UNSTATED
    if not (stated.zone if key == TIME_ZONE else stated.date_order):
        raise Refusal([Fault(_CHOICES[key], row, key, words, file=table.file)])
    return stated


def _stated_in_titles(table: Table, titles: Sequence[Row]) -> Iterable[TimeFormat]:
    for row, cells in titles:
        filled = [cell.strip()[:_MAX_TITLE_LENGTH] for cell in cells if cell.strip()]
        for place, text in enumerate(filled[:20]):
            follows = filled[place + 1 : place + 2]
            found = _STATEMENT.fullmatch(text.rstrip(":= ")) or _STATEMENT.fullmatch(
                " ".join([text, *follows])
            )
            if found and found["key"]:
                key = (
                    TIME_ZONE
                    if normalise_heading(found["key"]) == normalise_heading(TIME_ZONE)
                    else DATE_ORDER
                )
                yield _parse_statement(table, key, found["words"], row)
            elif found and (stated := parse_time_format(found["words"])):
                yield stated
            elif (mention := _MENTION.search(text)) and not parse_time_format(text):
                cause = (
                    f'"{mention[0]}" above the header is not taken as a statement of how to read the times'
                )
                warn_of(
                    table, f'{cause}. If it is one, write "timeZone: London" or "dateOrder: month first"', row
                )
            elif mention and not place:
                yield parse_time_format(text) or UNSTATED


def _combined(table: Table, statements: Iterable[TimeFormat]) -> TimeFormat:
    """Merges statements into one. Raises `Refusal` if they disagree."""
    stated = list(statements)
    zones = sorted({each.zone for each in stated if each.zone})
    orders = sorted({each.date_order for each in stated if each.date_order})
    for key, found in ((TIME_ZONE, zones), (DATE_ORDER, orders)):
        if len(found) > 1:
            cause = f"the file contradicts itself: it states both {found[0]} and {found[1]}"
            raise Refusal([Fault(f"one {key}", file=table.file, cause=cause)])
    return TimeFormat(next(iter(zones), None), next(iter(orders), None))


def _explicit_time(
    order: DateOrder | None, has_zone_in_heading: bool, needs_time: bool, text: str, zone: Zone | str | None
) -> str:
    """Respells a cell so that it needs no statement. Text that is no time is left, to fail later."""
    if (written := parse_written_time(text, order)) is None:
        if order and NUMERIC_DATE.match(text):
            raise CellError(f"a date that is {order.replace('-', ' ')}, as was stated")
        return text
    clock = written.clock
    if not (written.has_time or (written.is_serial and needs_time)):
        return clock.date().isoformat()
    if not needs_time and not (written.has_offset or clock.hour or clock.minute or clock.second):
        return clock.date().isoformat()
    if written.has_offset:
        if has_zone_in_heading and zone and not _has_offset_of(clock, zone):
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
