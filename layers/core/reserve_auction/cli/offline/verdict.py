"""What `validate` prints."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from reserve_auction.formats.file_warnings import warnings_as_json
from reserve_auction.formats.orders.order_checks import CheckedFile, FileKind
from reserve_auction.formats.orders.order_summary import ProductSummary, family_summaries, product_summaries
from reserve_auction.formats.orders.summary_text import day_lines, reading_lines
from reserve_auction.formats.portal import OUTCOME_COLUMNS
from reserve_auction.formats.records.receipts import COUNTED, FilePart
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.tabular.date_checks import month_first_hint
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import FileWarning, printable
from reserve_auction.market.rulebook import Rulebook

_LINES_PER_DAY = 40
_PARTS_SHOWN = 12


def refusal_lines(name: str, checked: CheckedFile) -> Iterator[str]:
    yield from map(str, checked.faults)
    yield from reading_lines(checked.table.sheet, checked.table.time_format)
    yield from _unread_columns(checked)
    yield f"{printable(name)} is not valid: {counted(len(checked.faults), 'fault')}."


def summary_lines(
    name: str,
    checked: CheckedFile,
    warnings: Sequence[FileWarning],
    rulebook: Rulebook,
    *,
    links_checked: bool,
) -> Iterator[str]:
    summaries = product_summaries(checked.baskets, checked.buy_orders, checked.links, rulebook)
    noun, days = COUNTED[UploadKind(checked.kind)], {summary.service_day for summary in summaries}
    count = len(checked.baskets) + len(checked.buy_orders) + len(checked.links)
    units = {basket.unit for basket in checked.baskets}
    yield (
        f"{printable(name)} is valid: {counted(count, noun)}"
        + (f" from {counted(len(units), 'unit')}" if units else "")
        + f" for {counted(len(days), 'service day')}, in {counted(len(checked.table.rows), 'row')}."
        + (f" It has {counted(len(warnings), 'warning')}." if warnings else "")
    )
    yield from reading_lines(checked.table.sheet, checked.table.time_format)
    if checked.table.rows and (
        hint := month_first_hint(checked.table, "deliveryStart", checked.table.rows[0])
    ):
        yield f"{hint}."
    families = family_summaries(checked.baskets, checked.buy_orders, rulebook)
    yield from day_lines(summaries, families, noun, _LINES_PER_DAY)
    if parts := _parts(checked, summaries, rulebook):
        yield "\nAs an upload, it replaces whatever stands for:"
        yield from (f"  {part}" for part in parts[:_PARTS_SHOWN])
        if len(parts) > _PARTS_SHOWN:
            yield f"  and {len(parts) - _PARTS_SHOWN:,} more, which --json gives"
    yield "" if days else "As an upload it would be refused, since nothing tells which day it is for."
    yield from _unread_columns(checked)
    unchecked = ["registration", "capacity"] if checked.kind is FileKind.SELL_ORDERS else []
    has_links = rulebook.design.traits.has_linking_notices and checked.kind is not FileKind.LINKED_WINDOWS
    if has_links and not links_checked:
        unchecked.append("linked windows (give --links)")
    yield f"Not checked: {', '.join(['the gate', *unchecked])}."


def as_json(name: str, checked: CheckedFile, warnings: Sequence[FileWarning], rulebook: Rulebook) -> str:
    baskets, bids, links = (
        ((), (), ()) if checked.faults else (checked.baskets, checked.buy_orders, checked.links)
    )
    summaries = product_summaries(baskets, bids, links, rulebook)
    verdict = {
        "file": name,
        "kind": checked.kind,
        "valid": not checked.faults,
        "rows": len(checked.table.rows),
        "sheet": checked.table.sheet,
        "time_format": asdict(checked.table.time_format),
        "unread_columns": checked.table.unread_headings,
        "faults": [asdict(fault) | {"message": str(fault)} for fault in checked.faults],
        "warnings": warnings_as_json(warnings),
        "holdings": [summary.model_dump(mode="json") for summary in summaries],
        "families": [family.model_dump(mode="json") for family in family_summaries(baskets, bids, rulebook)],
        "replaces": [part.model_dump(mode="json") for part in _parts(checked, summaries, rulebook)],
    }
    return json.dumps(verdict, indent=2)


def _parts(checked: CheckedFile, summaries: Sequence[ProductSummary], rulebook: Rulebook) -> list[FilePart]:
    keys = dict.fromkeys(
        (each.service_day, each.unit, each.unit and rulebook.products[each.product].name)
        for each in summaries
    )
    kind = UploadKind(checked.kind)
    return [FilePart(service_day=day, kind=kind, unit=unit, service=service) for day, unit, service in keys]


def _unread_columns(checked: CheckedFile) -> Iterator[str]:
    """Names the columns that were not read.

    An unknown column is never a fault, but it may be a misspelt loopedBasketID.
    """
    if unread := [heading for heading in checked.table.unread_headings if heading not in OUTCOME_COLUMNS]:
        yield f"Columns that were not read: {printable(', '.join(unread))}."
