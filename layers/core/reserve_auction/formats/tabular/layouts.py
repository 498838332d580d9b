"""The types that the table reader takes and gives: a file, the columns wanted of it, and a table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from reserve_auction.formats.tabular.table_limits import BYTES_ALLOWED_PER_ROW, MAX_BYTES
from reserve_auction.market.faults import Fault
from reserve_auction.market.time_formats import UNSTATED, TimeFormat

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet gives it, and its cells."""

TIME_ZONE, DATE_ORDER = "timeZone", "dateOrder"
DAY_AND_NUMBER = (("serviceDay", "window"), ("settlementDate", "settlementPeriod"))
"""The pairs of columns that can stand for a time."""
LAST_WINDOW = "lastWindow"


class Measure(StrEnum):
    """The unit of a column's numbers. A heading may say so too, or name a unit that converts to it."""

    MW = "MW"
    POUNDS_PER_MWH = "£/MW/h"
    MW_PER_MINUTE = "MW/min"
    MINUTES = "minutes"
    SECONDS = "seconds"
    PERCENT = "%"


@dataclass(frozen=True, slots=True)
class InputFile:
    name: str
    """For messages only: the format is told from the content."""
    data: bytes
    max_bytes: int = MAX_BYTES
    """The largest size allowed once it is unpacked."""
    time_format: TimeFormat = UNSTATED
    """The zone and date order that flags gave. What the file itself states takes precedence."""
    row_in_whole: Callable[[int], int] | None = None
    """If `data` is a header and some rows of a larger CSV file, gives each row's number in that file."""

    @property
    def max_rows(self) -> int:
        return max(self.max_bytes // BYTES_ALLOWED_PER_ROW, 1000)

    def renumbered(self, rows: Iterator[Row]) -> Iterator[Row]:
        number_of = self.row_in_whole
        return ((number_of(number), cells) for number, cells in rows) if number_of else rows


@dataclass(frozen=True, slots=True)
class Layout:
    """The columns that one kind of file has, and what the reader must know about them."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    """The columns that hold quantities and prices, as against labels that look like them. By default, all."""
    times: tuple[str, ...] = ()
    """The columns that need a date and a time of day."""
    dates: tuple[str, ...] = ()
    """The columns in which a date is enough."""
    measures: tuple[tuple[str, Measure], ...] = ()
    """Columns with the unit of their numbers."""
    aliases: tuple[tuple[str, str], ...] = ()
    """Other headings, each with the column that it stands for."""
    ignored: tuple[str, ...] = ()
    """Headings that are expected and not needed, and so are never taken for a misspelling."""
    period: tuple[str, str] | None = None
    """The columns of a start and an end, for which a file may give a day and a window's number instead."""
    replaces_days: bool = False
    """Whether the file replaces the orders for its days. If so, dates that look swapped are refused."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    @property
    def dated_columns(self) -> tuple[str, ...]:
        return (*self.times, *self.dates, *(day for day, _ in DAY_AND_NUMBER if self.period))

    @property
    def extra_columns(self) -> tuple[str, ...]:
        """The columns that help to give a row's time. The reader applies them, and then drops them."""
        extra = [TIME_ZONE, DATE_ORDER] if self.dated_columns else []
        if self.period:
            extra += [column for pair in DAY_AND_NUMBER for column in pair]
            extra += [LAST_WINDOW] if self.period[1] in self.required else []
        return tuple(extra)

    @property
    def all_columns(self) -> tuple[str, ...]:
        return (*self.columns, *self.extra_columns)


@dataclass(frozen=True, slots=True)
class Table:
    """A file's rows as columns of text."""

    rows: list[int]
    """The number of each row in its file."""
    columns: dict[str, list[str]]
    """Trimmed text for every column of the layout. One that the file lacks is blank."""
    faults: list[Fault]
    """The faults of rows that could not be split into columns or placed in time, and are left out."""
    delimiter: str | None = None
    numbers: tuple[str, ...] = ()
    """The columns that hold quantities and prices, as in `Layout.numbers`."""
    unread_headings: tuple[str, ...] = ()
    """The headings of the file's columns that the layout does not have."""
    file: str | None = None
    sheet: str | None = None
    """The sheet that was read, if the file is a workbook."""
    time_format: TimeFormat = UNSTATED
    """What the file or a flag stated. The cells that it changes are already ISO 8601 with an offset."""
    note_rows: set[int] = field(default_factory=set)
    """The rows of a CSV file that look like notes. They are read as any others, but their faults say so."""
    datasets: tuple[str, ...] = ()
    """The datasets that the `metadata` of one of Elexon's replies names."""

    def column_or_blanks(self, column: str) -> list[str]:
        """Returns a column's cells, or a blank for each row if the layout has no such column."""
        return self.columns.get(column) or [""] * len(self.rows)

    def first_row_with(self, column: str, text: str) -> int:
        return self.rows[self.columns[column].index(text)]
