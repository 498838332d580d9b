"""Puts the summary of an order file into words, for `validate` and for receipts."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from reserve_auction.formats.orders.order_summary import FamilySummary, ProductSummary
from reserve_auction.formats.wording import counted, london_period
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import printable
from reserve_auction.market.grouping import group_by
from reserve_auction.market.time_formats import TimeFormat, Zone

_PERIODS_PER_LINE = 4
_FAMILIES_PER_LINE_OF_PRODUCTS = 5


def reading_lines(sheet: str | None, stated: TimeFormat) -> Iterator[str]:
    """Yields lines that say how the file was read, where there was a choice."""
    if sheet is not None:
        yield f'The sheet "{printable(sheet)}" was read.'
    if stated.zone:
        zone = "London's" if stated.zone is Zone.LONDON else "UTC"
        yield f"Times with no offset were read as {zone}, as stated."
    if stated.date_order:
        yield f"Dates were read {stated.date_order.replace('-', ' ')}, as stated."


def day_lines(
    summaries: Sequence[ProductSummary],
    families: Sequence[FamilySummary],
    noun: str,
    limit: int | None = None,
) -> Iterator[str]:
    """Yields a table for each service day, and its families. `noun` is what is counted, such as "basket"."""
    tied = group_by(families, lambda family: family.service_day)
    for day, held in group_by(summaries, lambda summary: summary.service_day).items():
        yield from ("", f"Service day {day} ({day:%A} {day.day} {day:%B})")
        yield from _aligned([_cells(summary, noun) for summary in held[:limit]])
        yield from _more_line(held, limit)
        most = limit and limit * _FAMILIES_PER_LINE_OF_PRODUCTS
        yield from (f"  {_sentence(family, noun)}" for family in tied.get(day, [])[:most])
        yield from _more_line(tied.get(day, []), most)


def _more_line(lines: Sequence[object], limit: int | None) -> Iterator[str]:
    if limit and len(lines) > limit:
        yield f"  and {counted(len(lines) - limit, 'more line')}, which --json gives"


def _sentence(family: FamilySummary, noun: str) -> str:
    meaning = {
        "loop": "are accepted together or not at all",
        "group": f"are accepted only as one unbroken run of at least {family.min_run_windows} windows",
        "joined family": "are filled in the same proportion",
        "substitutable family": "stand in for one another",
    }[family.kind]
    members = counted(family.count, noun) + (f" of {family.unit}" if family.unit else "")
    where = f"{', '.join(family.products)}, {_periods_text(family.periods)}"
    return printable(f'{family.kind.capitalize()} "{family.label}": {members} {meaning} ({where}).')


def _cells(summary: ProductSummary, noun: str) -> dict[str, str]:
    cells = {"Unit": printable(summary.unit)} if summary.unit else {}
    cells |= {"Product": summary.product, f"{noun.capitalize()}s": str(summary.count)}
    if summary.quantities_mw and summary.prices:
        cells["MW a row"] = " to ".join(dict.fromkeys(map(str, summary.quantities_mw)))
        cells["£/MW/h"] = " to ".join(dict.fromkeys(map(str, summary.prices)))
    return cells | {"London time": _periods_text(summary.periods)}


def _periods_text(periods: Sequence[tuple[datetime, datetime]]) -> str:
    shown = [london_period(Window(*period)) for period in periods[:_PERIODS_PER_LINE]]
    if more := len(periods) - len(shown):
        shown.append(f"and {more} more")
    return ", ".join(shown)


def _aligned(rows: Sequence[dict[str, str]]) -> Iterator[str]:
    """Yields a table as plain text, since Rich would cut long cells to fit the terminal."""
    headings = {heading: heading for heading in rows[0]}
    widths = {heading: max(len(row[heading]) for row in (headings, *rows)) for heading in headings}
    for row in (headings, *rows):
        yield "".join(f"  {row[heading]:{width}}" for heading, width in widths.items()).rstrip()
