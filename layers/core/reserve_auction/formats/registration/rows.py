"""The columns of a register file, and how each cell is read."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from reserve_auction.formats.orders.order_files import parse_product
from reserve_auction.formats.tabular.cells import (
    CellError,
    Cells,
    parse_flag,
    parse_label,
    parse_service_day,
    parse_text,
)
from reserve_auction.formats.tabular.headings import MIN_MISSPELLING_SIMILARITY, normalise_heading
from reserve_auction.formats.tabular.layouts import Layout, Measure, Table
from reserve_auction.market.faults import Fault
from reserve_auction.market.registration.drafts import SCHEDULE_2
from reserve_auction.market.registration.eligibility import Eligibility
from reserve_auction.market.registration.entries import ProviderStatus, UnitStatus
from reserve_auction.market.rulebook import Rulebook

PROVIDER_ID = re.compile(r"[a-z0-9][a-z0-9-]{0,47}")
"""It is a key prefix and the value of an IAM tag, so it must mean nothing special in either."""
DEREGISTERED = "deregistered"

UNIT_COLUMNS = ("technologyType", "postCode", "unitStatus")
ASSET_COLUMNS = ("gspGroup", "capabilities", "networkManagement", "networkWaiver")
PARAMETER_COLUMNS = ("noticeMinutes", "rampMWPerMinute", "minimumActivationMinutes", "recoveryMinutes")
SOONER_COLUMNS = ("soonerFrom", "soonerReason")
REGISTER_LAYOUT = Layout(
    required=("providerID", "registeredAuctionParticipant", "auctionUnit", "auctionProduct", "capacity"),
    optional=(
        *UNIT_COLUMNS,
        *("providerStatus", "agents", "assetID", "sharePercent", "productStatus", "bmUnit"),
        *ASSET_COLUMNS,
        *PARAMETER_COLUMNS,
        *SOONER_COLUMNS,
    ),
    numbers=("capacity", "sharePercent", *PARAMETER_COLUMNS),
    dates=("soonerFrom",),
    measures=(
        ("capacity", Measure.MW),
        ("sharePercent", Measure.PERCENT),
        ("rampMWPerMinute", Measure.MW_PER_MINUTE),
        *((column, Measure.MINUTES) for column in PARAMETER_COLUMNS if column.endswith("Minutes")),
    ),
)

_ID = "up to 48 small letters, digits and hyphens, starting with a letter or digit"
_SHORT_HEADINGS = {
    "asset": "assetID",
    "share": "sharePercent",
    "status": "providerStatus, unitStatus or productStatus",
    "assetstatus": "productStatus",
    "suspended": "providerStatus or unitStatus",
}


class RegisterRow(NamedTuple):
    number: int
    texts: Mapping[str, str]
    """The text of each cell that is filled, whether or not it can be read."""
    values: Mapping[str, Any]
    """The value of each cell that could be read."""
    written: Mapping[str, str]
    """The same as `texts`, plus the cells with words such as NULL that stand for a blank."""

    def fault(self, column: str, expected: str, paragraph: str | None) -> Fault:
        return Fault(expected, self.number, column, self.written.get(column, ""), paragraph)


def read_rows(
    table: Table, rulebook: Rulebook, eligibility: Eligibility
) -> tuple[list[RegisterRow], list[Fault]]:
    """Parses a register's table. Returns its rows, and the faults of the cells that cannot be read."""
    cells = Cells(table)
    columns = {
        "providerID": cells.required("providerID", _provider_id, "4.1"),
        "auctionUnit": list(_units(cells)),
        **{
            column: cells.optional(column, parse, paragraph)
            for column, (parse, paragraph) in _parsers(cells, rulebook, eligibility).items()
        },
    }
    unread = {(fault.row, fault.column) for fault in cells.faults}
    rows = []
    for index, number in enumerate(table.rows):
        values = {column: own[index] for column, own in columns.items() if own[index] is not None}
        filled = (column for column in columns if column in values or (number, column) in unread)
        written = {column: texts[index] for column, texts in table.columns.items() if texts[index]}
        rows.append(
            RegisterRow(number, {column: written.get(column, "") for column in filled}, values, written)
        )
    return rows, [*cells.faults, *_misspelt_headings(table)]


def _parsers(
    cells: Cells, rulebook: Rulebook, eligibility: Eligibility
) -> dict[str, tuple[Callable[[str], Any], str | None]]:
    minutes = partial(_not_negative, cells)
    return {
        # Read as order files read it, so that a name such as NULL, which they take for a blank, is refused.
        "registeredAuctionParticipant": (parse_text, "4.1"),
        "providerStatus": (partial(_one_of, ProviderStatus), "4.1"),
        "agents": (_agents, SCHEDULE_2),
        "unitStatus": (partial(_one_of, UnitStatus), "6.5"),
        "technologyType": (parse_text, None),
        "postCode": (parse_text, None),
        "assetID": (parse_label, "5.2"),
        "gspGroup": (partial(_gsp_group, eligibility), SCHEDULE_2),
        "bmUnit": (_bm_unit, "6.1.1"),
        "capabilities": (lambda text: _words(text.casefold()), "5.1"),
        "networkManagement": (parse_flag, SCHEDULE_2),
        "networkWaiver": (_reason, SCHEDULE_2),
        "auctionProduct": (partial(_product, rulebook), "6.4"),
        "productStatus": (partial(_one_of, ("pre-qualified", DEREGISTERED)), "5.3"),
        "capacity": (partial(_not_negative, cells), "6.4"),
        "sharePercent": (partial(_share, cells), "6.2"),
        "noticeMinutes": (minutes, SCHEDULE_2),
        "rampMWPerMinute": (partial(_ramp, cells), SCHEDULE_2),
        "minimumActivationMinutes": (minutes, SCHEDULE_2),
        "recoveryMinutes": (minutes, SCHEDULE_2),
        "soonerFrom": (parse_service_day, SCHEDULE_2),
        "soonerReason": (_reason, SCHEDULE_2),
    }


def _misspelt_headings(table: Table) -> Iterator[Fault]:
    """Yields a fault for each misspelt heading. An unread unitStatus would let a suspended unit sell."""
    absent = {normalise_heading(column): column for column, texts in table.columns.items() if not any(texts)}
    for heading in table.unread_headings:
        letters = normalise_heading(heading)
        alike = get_close_matches(letters, absent, 1, MIN_MISSPELLING_SIMILARITY)
        if meant := _SHORT_HEADINGS.get(letters) or (alike and absent[alike[0]]):
            yield Fault(f"the heading {meant}, or one less like it", value=heading)


def _units(cells: Cells) -> Iterator[str | None]:
    """Parses the units. Only a blank is no unit, since order files take a word such as NA for a name."""
    for row, text in zip(cells.table.rows, cells.table.columns["auctionUnit"], strict=True):
        try:
            yield parse_text(text) or None
        except CellError as error:
            cells.faults.append(Fault(str(error), row, "auctionUnit", text, "6.1"))
            yield None


def _provider_id(text: str) -> str:
    if not PROVIDER_ID.fullmatch(text):
        raise CellError(_ID)
    return text


def _words(text: str) -> tuple[str, ...]:
    return tuple(sorted(set(re.findall(r"[^ ,;]+", parse_text(" ".join(text.split()))))))


def _agents(text: str) -> tuple[str, ...]:
    if not all(map(PROVIDER_ID.fullmatch, agents := _words(text))):
        raise CellError(f"ids with spaces between them, each of {_ID}")
    return agents


def _one_of(choices: Iterable[str], text: str) -> str:
    for choice in choices:
        if normalise_heading(choice) == normalise_heading(text):
            return choice
    raise CellError(f"one of {', '.join(choices)}")


def _product(rulebook: Rulebook, text: str) -> str:
    if (product := parse_product(text)) not in rulebook.products:
        raise CellError(f"one of {', '.join(rulebook.products)}")
    return product


def _gsp_group(eligibility: Eligibility, text: str) -> str:
    return _one_of(eligibility.gsp_groups, text)


def _bm_unit(text: str) -> str:
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9_-]{3,39}", text.upper()) or text.upper() in ("TRUE", "FALSE"):
        raise CellError("a BM unit's id such as T_ABCD-1, or nothing outside the Balancing Mechanism")
    return text.upper()


def _reason(text: str) -> str:
    """Parses a reason, which may span lines. A bare "no" must not pass for a reason to say yes."""
    if len(normalise_heading(text)) < 3 or normalise_heading(text) in ("yes", "true", "false"):
        raise CellError("a reason in words, or nothing")
    return parse_text(" ".join(text.split()))


def _not_negative(cells: Cells, text: str) -> Decimal:
    if (number := cells.number(text)) < 0:
        raise CellError("0 or more")
    return abs(number)


def _ramp(cells: Cells, text: str) -> Decimal:
    if (number := cells.number(text)) <= 0:
        raise CellError("a rate above 0, whatever the product's direction")
    return number


def _share(cells: Cells, text: str) -> Decimal:
    expected = "a percentage above 0 and at most 100"
    if not 0 < (percent := cells.number(text.removesuffix("%"), expected)) <= 100:
        raise CellError(expected)
    if percent <= 1 and not text.endswith("%"):
        # A spreadsheet keeps a cell that shows 50% as 0.5.
        raise CellError("a plain number such as 50, or text such as 0.5%: this may be a fraction of one")
    return percent
