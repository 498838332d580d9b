"""Brings a column's numbers into its measure, where its heading or its cells name a unit."""

import re
from collections.abc import Sequence
from functools import partial

from reserve_auction.formats.tabular.cells import CellError, Cells, is_blank
from reserve_auction.formats.tabular.layouts import Measure, Row, Table
from reserve_auction.formats.tabular.qualifiers import power_of_ten
from reserve_auction.formats.tabular.rewriting import rewrite_column, warn_of

_WITH_UNIT = re.compile(r"(.{0,60}\d) ?([A-Za-z/£][A-Za-z/ ]{1,20}|p)")
_OTHER_UNIT = re.compile(r"(?<!\d )\b(pence|kW|kilowatts?)\b", re.IGNORECASE)


def convert_units(table: Table, cells: Cells, column: str, measure: Measure, heading_power: int) -> Table:
    """Returns the table with a column's numbers in its measure.

    `cells` reads the numbers as the file has them. `heading_power` is the power of ten of the heading's unit.
    """
    has_units = measure is not Measure.PERCENT and any(
        text[-1:].isalpha() and _WITH_UNIT.fullmatch(text) for text in set(table.columns[column])
    )
    if not (heading_power or has_units):
        return table
    return rewrite_column(table, column, partial(_converted, cells, measure, heading_power))


def warn_of_units_in_titles(table: Table, titles: Sequence[Row]) -> None:
    for row, cells in titles:
        if found := _OTHER_UNIT.search(" ".join(cells)):
            cause = f'"{found[0]}" above the header is not applied, so numbers are read as MW and pounds'
            warn_of(table, f"{cause}. To have them converted, put the unit in the column's heading", row)
            return


def _converted(cells: Cells, measure: Measure, heading_power: int, text: str) -> str:
    amount, power = text, heading_power
    if (found := _WITH_UNIT.fullmatch(text)) and (
        cell_power := _power_in_cell(found[2], measure)
    ) is not None:
        if heading_power not in (0, cell_power):
            raise CellError("a number in the unit that the heading names")
        amount, power = found[1], cell_power
    if not power or is_blank(amount, is_amount=True):
        return amount
    if "£" in amount:
        raise CellError("a number in the unit that is named, which is not pounds")
    number = cells.number(amount).scaleb(power).normalize()
    # Three places could be taken for a separator of thousands.
    places = -int(number.as_tuple().exponent)
    return f"{number:.{4 if places == 3 else max(places, 0)}f}"


def _power_in_cell(unit: str, measure: Measure) -> int | None:
    """Returns the power of ten of the unit after a number. In £4/MW/h the pound sign is before it."""
    return power_of_ten(f"£{unit}" if unit.startswith("/") else unit, measure)
