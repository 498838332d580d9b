"""Tells what each file of a book's or a result's folder holds, and names those that were not used."""

import re
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath

from reserve_auction.formats.file_warnings import collected_warnings, warn
from reserve_auction.formats.folders import open_unpacked
from reserve_auction.formats.orders.file_names import (
    BUY,
    BY_UNIT,
    KINDS,
    LINKS,
    SELL,
    SUMMARY,
    find_plainly_named,
    has_plain_name,
    is_hidden,
    names_kind,
)
from reserve_auction.formats.orders.order_files import BUY_LAYOUT, LINK_LAYOUT, SELL_LAYOUT
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.tabular.headings import columns_named
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.splitting import top_cells
from reserve_auction.market.faults import FileWarning, Refusal

_RESULT_COLUMNS = Layout((*OUTCOME_COLUMNS, "clearedVolume"))
_LAYOUTS = (SELL_LAYOUT, BUY_LAYOUT, LINK_LAYOUT, _RESULT_COLUMNS)
_BYTES_SEARCHED_FOR_HEADER = 2**16
_NO_ORDERS = re.compile(
    r"(readme|licen[cs]e).*|(clearing|datapackage|stack)\.json|started_from\.zip|changed_\w+\.csv"
    r"|.*\.(html?|md|rst|pdf|docx?|png|jpe?g|svg|py|ipynb|r|sh|toml|ya?ml|log)",
    re.IGNORECASE,
)
_WORDS_FOR_ORDERS = re.compile(r"(?<![a-z])(sell|buy|order|link|bid|offer|basket)", re.IGNORECASE)
_UNREAD_FORMATS = (".ods", ".xls", ".xlsb", ".numbers", ".parquet")


class FolderContents:
    """Tells each file's kind by its plain name or else by its columns, reading only the top of it."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.files = files
        self.used: set[str] = set()
        self._columns: dict[str, set[str]] = {}

    def plain(self, kind: str) -> str | None:
        return find_plainly_named(self.files, kind)

    def others(self, kind: str) -> list[str]:
        """Returns the other files with this kind's columns or, if there are none, those named like it."""
        found = [name for name, own in self._kinds.items() if own == kind]
        if found or self.plain(kind):
            return found
        return [name for name, own in self._kinds.items() if own is None and names_kind(name, kind)]

    def columns(self, name: str) -> set[str]:
        """Returns the columns of orders, links and outcomes that a file has, if it is a table."""
        if name not in self._columns:
            self._columns[name] = set()
            with suppress(Refusal), collected_warnings():
                top = top_cells(InputFile(name, self._start_of(name)), *_LAYOUTS)
                self._columns[name] = set[str]().union(*(columns_named(top, each) for each in _LAYOUTS))
        return self._columns[name]

    def warn_of_unused(self, kinds: Collection[str]) -> None:
        """Warns of each file that was not used, and holds or may hold one of the `kinds` of table."""
        plain = {name: kind for name in self.files for kind in kinds if has_plain_name(name, kind)}
        for name, kind in (plain | self._kinds).items():
            if name not in self.used and (cause := self._why_unused(name, kind, kinds)):
                warn(FileWarning(cause, name))

    def _why_unused(self, name: str, kind: str | None, kinds: Collection[str]) -> str | None:
        if kind is None:
            is_unread = PurePath(name).suffix.lower() in _UNREAD_FORMATS and not self.columns(name)
            if is_unread or _WORDS_FOR_ORDERS.search(name):
                return (
                    "this file is not used, since it could not be read as orders or links. If it is part of"
                    " the book, save it as CSV or XLSX, named sell_orders, buy_orders or linked_windows"
                )
        elif kind in kinds:
            rival = next((used for used in sorted(self.used) if has_plain_name(used, kind)), None)
            advice = f"Only {rival} is read" if rival else f"To use it, name it {kind}{_suffix(name)}"
            return f"this file seems to hold {kind.replace('_', ' ')}, but is not used. {advice}"
        return None

    @cached_property
    def _kinds(self) -> dict[str, str | None]:
        """The kind of every file that has no plain name, and could be a table."""
        report_copies = {f"{kind}.parquet" for kind in KINDS if RECORD_FILE in self.files}
        return {
            name: _kind_with(self.columns(name))
            for name in sorted(self.files)
            if not (is_hidden(name) or _NO_ORDERS.fullmatch(name) or name in report_copies)
            and not any(has_plain_name(name, kind) for kind in KINDS)
        }

    def _start_of(self, name: str) -> bytes:
        """Returns the first lines of a large CSV file, or the whole of any other."""
        with suppress(OSError, EOFError, zlib.error), open_unpacked(self.files, name) as stream:
            top = stream.read(_BYTES_SEARCHED_FOR_HEADER)
            if len(top) < _BYTES_SEARCHED_FOR_HEADER:
                return top
            if b"\0" not in top and top.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] not in b"[{" and b"\n" in top:
                return top[: top.rindex(b"\n") + 1]
            if b"\0" in top and not top.startswith((b"PK", b"\xff\xfe", b"\xfe\xff")) and b"\0,\0" not in top:
                return b""  # Neither text nor a workbook.
        return self.files[name]


def _kind_with(columns: set[str]) -> str | None:
    if "auctionProduct" not in columns:
        return None
    if "clearedVolume" in columns:
        return SUMMARY
    if "auctionUnit" in columns and columns & {"basketID", "priceLimit"}:
        return SELL
    if "auctionUnit" in columns:
        return BY_UNIT if "executedQuantity" in columns else None
    if "paradoxicallyAcceptanceAllowed" in columns or columns >= {"price", "quantity"}:
        return BUY
    is_links = columns >= set(LINK_LAYOUT.required) and not columns & {"quantity", "price", *OUTCOME_COLUMNS}
    return LINKS if is_links else None


def _suffix(name: str) -> str:
    return next((each for each in (".csv.gz", ".xlsx", ".json") if name.lower().endswith(each)), ".csv")
