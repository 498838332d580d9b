"""Makes a table of a JSON file's objects, whose keys are its headings."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from reserve_auction.formats.file_warnings import warn
from reserve_auction.formats.tabular.columns import SplitTable, gather_columns, in_batches, with_columns
from reserve_auction.formats.tabular.headings import (
    check_header,
    column_positions,
    count_required,
    holds_text,
    is_nearly_a_header,
    normalise_heading,
    parse_heading,
    unread_headings,
)
from reserve_auction.formats.tabular.json_records import json_records
from reserve_auction.formats.tabular.layouts import DATE_ORDER, TIME_ZONE, InputFile, Layout, Row, Table
from reserve_auction.formats.tabular.table_limits import MAX_COLUMNS, UnreadableError, too_many_rows
from reserve_auction.formats.tabular.text_files import TextFile
from reserve_auction.market.faults import Fault, FileWarning, Refusal


def json_table(source: TextFile, layout: Layout, file: InputFile) -> SplitTable:
    keys: dict[str, int | None] = {}
    names = layout.all_columns
    wrapper = _Wrapper(layout, file.name)
    records = json_records(source.open(), wrapper.add_key)
    positions = {name: at for at, name in enumerate(names)}
    rows, columns = gather_columns(
        in_batches(_json_rows(records, layout, keys, file), positions), positions, file
    )
    if wrapper.total > (count := max(rows, default=0)):
        cause = (
            f"this is only part of a reply: it has {count:,} rows, and gives their total as {wrapper.total:,}"
        )
        warn(FileWarning(f"{cause}. Download the rest", file.name))
    # Objects may spell a key in different ways, but not in ways that differ in meaning.
    header = list({parse_heading(key, layout) or key: key for key in keys}.values())
    if keys:
        check_header(header, layout, None, file.name)
    read = column_positions(header, layout)
    for at, key in enumerate(header):
        if (meaning := parse_heading(key, layout)) and read[meaning.column] != at:
            cause = f'both "{key}" and "{header[read[meaning.column]]}" give {meaning.column}'
            raise Refusal([Fault("the same key in every object", file=file.name, cause=cause)])
    table = Table([], {}, [], None, layout.numbers, unread_headings(header, layout), file.name)
    table = replace(table, datasets=wrapper.datasets)
    return SplitTable(with_columns(table, layout, rows, columns), header, None, wrapper.titles)


@dataclass
class _Wrapper:
    """The keys of the outer JSON object, other than the one that holds the rows."""

    layout: Layout
    file: str
    titles: list[Row] = field(default_factory=list)
    """Its statements of how to read times, as the lines that a CSV file would have above its header."""
    total: int = 0
    """The number of rows that CKAN has for the query, of which a reply may be one page."""
    datasets: tuple[str, ...] = ()

    def add_key(self, key: str, value: object) -> None:
        if isinstance(value, str) and normalise_heading(key) in map(
            normalise_heading, (TIME_ZONE, DATE_ORDER)
        ):
            self.titles = [*self.titles[-1:], (0, [key, value])]
        elif key == "total" and isinstance(value, str) and re.fullmatch("[0-9]{1,15}", value):
            self.total = int(value)
        elif key == "metadata" and isinstance(value, dict) and isinstance(value.get("datasets"), list):
            self.datasets = tuple(name.upper() for name in value["datasets"] if isinstance(name, str))
        elif isinstance(value, list) and any(map(self._is_like_a_row, value[:1])):
            cause = f'the rows under "{key:.40}" are not read. Put them in the one list'
            warn(FileWarning(cause, self.file))

    def _is_like_a_row(self, value: object) -> bool:
        keys = list(value) if isinstance(value, dict) else []
        return is_nearly_a_header(count_required([keys], self.layout), self.layout)


def _json_rows(
    records: Iterable[dict[str, object]], layout: Layout, keys: dict[str, int | None], file: InputFile
) -> Iterator[Row]:
    """Yields cells in the order of the layout's columns, and adds each new key's position to `keys`."""
    columns_in_order = layout.all_columns
    for number, record in enumerate(records, 1):
        if number > file.max_rows:
            raise too_many_rows(file.max_rows)
        cells: dict[int, str] = {}
        for key, value in record.items():
            if key not in keys:
                if len(keys) == MAX_COLUMNS:
                    raise UnreadableError(f"at most {MAX_COLUMNS} different keys in the rows' objects")
                keys[key] = (
                    columns_in_order.index(meaning.column)
                    if (meaning := parse_heading(key, layout))
                    else None
                )
            if (position := keys[key]) is None or value is None:
                continue
            if position in cells or isinstance(value, dict | list):
                raise Refusal([Fault("a single value", number, columns_in_order[position], file=file.name)])
            cells[position] = str(value)
        if not holds_text(cells.values()) and any(record.values()):
            raise Refusal([Fault(f"the keys {', '.join(layout.required)}", number, file=file.name)])
        if holds_text(cells.values()):
            yield number, [cells.get(position, "") for position in range(len(columns_in_order))]
