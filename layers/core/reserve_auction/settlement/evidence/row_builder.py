"""Builds rows of evidence from a table's columns."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar

from reserve_auction.formats.tabular.cells import CellError, Cells, parse_instant, parse_text
from reserve_auction.formats.tabular.layouts import InputFile, Layout, Measure
from reserve_auction.formats.tabular.periods import ServiceWindows
from reserve_auction.formats.tabular.tables import read_table
from reserve_auction.market.faults import Fault, Refusal, in_file
from reserve_auction.settlement.rules.evidence import Dated

Built = TypeVar("Built")

RECEIVED = "Received"
FROM_AND_TO, DELIVERY = ("Time From", "Time To"), ("deliveryStart", "deliveryEnd")
MAX_MW = 100_000
_MAX_SPAN = timedelta(days=35)


class RowBuilder(Cells):
    def __init__(self, file: InputFile, layout: Layout, windows_of: ServiceWindows | None = None) -> None:
        super().__init__(read_table(file, layout, windows_of))
        self.name = file.name

    def build(self, kind: Callable[..., Built], /, **fields: Sequence[Any]) -> list[tuple[int, Built]]:
        """Returns each row's number and a `kind` made from it. Raises `Refusal` if a cell was faulty."""
        self.check()
        return [
            (row, kind(**dict(zip(fields, values, strict=True))))
            for row, *values in zip(self.table.rows, *fields.values(), strict=True)
        ]

    def check(self, faults: Iterable[Fault] = ()) -> None:
        """Raises `Refusal` if there are any `faults`, or any cell so far was unreadable."""
        if found := [*self.faults, *faults]:
            raise Refusal(in_file(self.name, found))

    def check_spans(
        self, rows: Iterable[tuple[int, Dated]], column: str, *, may_be_empty: bool = False
    ) -> None:
        self.check(
            self.fault(row, column, f"a time after the row's start, by at most {_MAX_SPAN.days} days")
            for row, each in rows
            if not each.start <= each.end <= each.start + _MAX_SPAN
            or (each.start == each.end and not may_be_empty)
        )

    def fault(self, row: int, column: str, expected: str, paragraph: str | None = None) -> Fault:
        rows = self.table.rows
        return Fault(expected, row, column, self.table.columns[column][bisect_left(rows, row)], paragraph)

    def text(self, column: str) -> list[str | None]:
        return self.required(column, parse_text)

    def instants(self, column: str) -> list[datetime | None]:
        return self.required(column, parse_instant)

    def received(self) -> list[datetime | None]:
        return self.optional(RECEIVED, parse_instant)

    def mw(self, text: str) -> float:
        if abs(level := self.number(text, "a number of MW")) > MAX_MW:
            raise CellError(f"MW, and so a number within {MAX_MW:,} of zero. For kW, add (kW) to the heading")
        return float(level)

    def not_negative(self, text: str) -> float:
        if (number := self.number(text)) < 0:
            raise CellError("0 or more")
        return float(number)


def in_mw(*columns: str) -> tuple[tuple[str, Measure], ...]:
    return tuple((column, Measure.MW) for column in columns)


def one_of(choices: Sequence[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.upper() not in choices:
            raise CellError(f"one of {', '.join(choices)}")
        return text.upper()

    return parse


def parse_day(text: str) -> date:
    try:
        if (instant := parse_instant(text)).time() == time():
            return instant.date()
    except CellError:
        pass
    raise CellError("a date such as 2026-11-01 or, day first, 01/11/2026")


def parse_prose(text: str) -> str:
    """Parses a reason or an address, which a spreadsheet's cell may hold on several lines."""
    return parse_text(" ".join(re.sub(r"\s*[\r\n]\s*", ", ", text).split()))
