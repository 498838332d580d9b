"""How a file's times are written, which tells what its sender may have meant otherwise."""

from typing import NamedTuple

from reserve_auction.formats.tabular.layouts import InputFile, Layout, Table
from reserve_auction.formats.tabular.splitting import top_cells
from reserve_auction.formats.tabular.times import NUMERIC_DATE, parse_written_time
from reserve_auction.market.time_formats import Zone

_CELLS_SAMPLED = 200


class Spelling(NamedTuple):
    column: str | None = None
    sheet: str | None = None
    zone_assumed: bool = False
    """Some time has no offset, and no zone is stated."""
    typed: bool = False
    """Such a time is in a workbook, or is not ISO 8601, so a person is likely to have chosen its zone."""
    order_assumed: bool = False
    """Some date is like 01/11/2026, and no order is stated."""
    in_london: bool = False
    """The times are stated to be London's."""

    def joined(self, later: "Spelling") -> "Spelling":
        """Combines the spellings of two parts of a file."""
        return Spelling(
            later.column,
            later.sheet,
            self.zone_assumed or later.zone_assumed,
            self.typed or later.typed,
            self.order_assumed or later.order_assumed,
            self.in_london or later.in_london,
        )


def spelling_of(file: InputFile, table: Table, layout: Layout) -> Spelling:
    """Tells how the layout's first column of times is written, from one of each shape."""
    if (column := next(iter(layout.dated_columns), None)) is None:
        return Spelling(sheet=table.sheet)
    texts = list(dict.fromkeys(table.columns[column]))
    shapes = {(len(text), text[2:3].isdigit(), text[-3:-2]): text for text in texts}
    sample = list(shapes.values())[:_CELLS_SAMPLED]
    bare = [
        each
        for text in sample
        if (each := parse_written_time(text)) and each.has_time and not each.has_offset
    ]
    stated = table.time_format
    if not stated.date_order and stated.zone:
        sample = top_cells(file, layout)  # The reader has made the column ISO 8601.
    return Spelling(
        column,
        table.sheet,
        zone_assumed=bool(bare) and not stated.zone,
        typed=any(table.sheet or not each.is_iso for each in bare),
        order_assumed=not stated.date_order and any(NUMERIC_DATE.match(text.strip('" ')) for text in sample),
        in_london=stated.zone is Zone.LONDON,
    )
