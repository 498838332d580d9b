"""The names of a book's and a result's tables, and what a file's name says of its content."""

import re
from collections.abc import Iterable

from reserve_auction.formats.tabular.tables import TABLE_SUFFIXES
from reserve_auction.market.faults import Fault, Refusal

SELL, BUY, LINKS = "sell_orders", "buy_orders", "linked_windows"
SUMMARY, BY_UNIT = "results_summary", "results_by_unit"
KINDS = (SELL, BUY, LINKS, SUMMARY, BY_UNIT)


def find_plainly_named(names: Iterable[str], kind: str) -> str | None:
    """Finds the file named for its kind and no more, as `sell_orders.csv` or `Sell Orders.xlsx` is."""
    found = [name for name in sorted(names) if has_plain_name(name, kind)]
    if found[1:]:
        raise Refusal([Fault(f"one {kind} file, but there are {' and '.join(found)}")])
    return next(iter(found), None)


def has_plain_name(name: str, kind: str) -> bool:
    return not is_hidden(name) and _table_words(name) == f"_{kind}_"


def names_kind(name: str, kind: str) -> bool:
    """Tells whether a file's name holds the words of the kind, as `auction-2948-sell-orders.csv` does."""
    return f"_{kind}_" in _table_words(name)


def is_hidden(name: str) -> bool:
    """Tells whether a file is hidden, or is the lock that a spreadsheet keeps beside an open file."""
    return name.startswith((".", "~"))


def missing_file_fault(kind: str) -> Fault:
    return Fault(f"a file named {kind}, ending in {' or '.join(TABLE_SUFFIXES)}, but there is none")


def _table_words(name: str) -> str:
    """Returns the words of a table's name with an underscore on both sides of each, or "" for no table."""
    folded = name.casefold()
    suffix = next((suffix for suffix in TABLE_SUFFIXES if folded.endswith(suffix)), None)
    return re.sub(r"[\W_]+", "_", f"_{folded.removesuffix(suffix)}_") if suffix else ""
