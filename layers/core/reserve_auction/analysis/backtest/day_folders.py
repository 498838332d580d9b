"""Finds the service days in a folder, and reads what was known of each before its gate closed."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from reserve_auction.analysis.replay.what_if import STARTED_FROM
from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.orders.auction_files import AuctionFiles
from reserve_auction.formats.orders.books import LINK_LAYOUT
from reserve_auction.formats.orders.file_names import SUMMARY, is_hidden
from reserve_auction.formats.orders.order_files import summary_link_rows
from reserve_auction.formats.orders.selection import AuctionKey
from reserve_auction.formats.reports.clearing_record import RECORD_FILE, read_record
from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.formats.tabular.tables import TABLE_SUFFIXES
from reserve_auction.market.calendar import YEARS
from reserve_auction.market.faults import Fault, FileWarning, Refusal
from reserve_auction.market.orders import Link
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.links import validate_links


class DayTerms(NamedTuple):
    """What orders for a day must fit. It holds nothing of the day's outcome."""

    service_day: date
    rulebook: Rulebook
    links: tuple[Link, ...]


def find_days(root: Path) -> dict[date, Path]:
    """Returns the folder of each service day, in order."""
    try:
        folders = [entry for entry in sorted(root.iterdir()) if entry.is_dir() and not is_hidden(entry.name)]
    except OSError as error:
        raise Refusal([Fault(f"a folder that can be read ({error.strerror})", file=str(root))]) from None
    days = {}
    for folder in folders:
        if day := _day_named(folder.name):
            days[day] = folder
        elif folder.name[0].isdigit():
            warn(FileWarning("this folder is not used, since its name is no day as YYYY-MM-DD", str(folder)))
    if not days:
        expected = "a folder for each service day, named YYYY-MM-DD, as `reserve-auction fetch days` writes"
        raise Refusal([Fault(expected, file=str(root))])
    return days


def span_of(folders: Mapping[date, Path], first: date | None, last: date | None) -> list[date]:
    """Returns every day from `first` to `last`, whether it has a folder or not."""
    if first and last and first > last:
        raise Refusal([Fault(f"a first day no later than the last, {last}", value=str(first))])
    first, last = first or min(folders), last or max(folders)
    if first.year not in YEARS or last.year not in YEARS:
        raise Refusal([Fault(f"days in the years {YEARS[0]} to {YEARS[-1]}", value=f"{first} to {last}")])
    if not any(first <= day <= last for day in folders):
        raise Refusal(
            [Fault(f"a span that holds some of the days, which are {min(folders)} to {max(folders)}")]
        )
    return [first + timedelta(days=step) for step in range((last - first).days + 1)]


def read_terms(day: date, folder: Path) -> DayTerms:
    """Reads a day's rulebook and links without opening its orders, which are large."""
    files = Folder(folder)
    rulebook = read_record(files[RECORD_FILE]).rulebook if RECORD_FILE in files else load_rulebook()
    tables = AuctionFiles(files, rulebook, AuctionKey(None, day))
    with collected_warnings():  # They come again when the whole day is read, as do the faults of links.
        if (summary := tables.table(SUMMARY, LINK_LAYOUT)) is None:
            raise Refusal(tables.faults)
        if not (summary.table.rows or summary.table.faults):
            raise Refusal([tables.no_rows_fault(summary)])
        rows, _ = summary_link_rows(summary.table, rulebook)
    return DayTerms(day, rulebook, tuple(validate_links(rows, rulebook)[0]))


def read_tables(folder: Path) -> dict[str, bytes]:
    """Returns the files of a day that can bear on its clearing, and so none of its pages."""
    files = Folder(folder)
    return {
        name: files[name]
        for name in files
        if name == STARTED_FROM or (name.casefold().endswith(TABLE_SUFFIXES) and not is_hidden(name))
    }


def _day_named(name: str) -> date | None:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", name) and (day := date.fromisoformat(name)).year in YEARS:
            return day
    return None
