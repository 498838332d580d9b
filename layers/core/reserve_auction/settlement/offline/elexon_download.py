"""Fills a folder of evidence with a month of Elexon's data for its BM units."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reserve_auction.formats.folders import check_writable, read_file, write_folder
from reserve_auction.formats.registration.rows import REGISTER_LAYOUT
from reserve_auction.formats.tabular.cells import parse_text
from reserve_auction.formats.tabular.layouts import InputFile
from reserve_auction.formats.wording import counted
from reserve_auction.market.calendar import Window
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.settlement.evidence.elexon_api import (
    PUBLICATION_LAG,
    BmUnit,
    ElexonApi,
    Record,
    batches,
    by_unit,
    distinct,
    look_up,
)
from reserve_auction.settlement.evidence.kinds import EvidenceKind
from reserve_auction.settlement.evidence.operator_files import UNITS
from reserve_auction.settlement.evidence.row_builder import RowBuilder
from reserve_auction.settlement.offline.listing import REGISTER, files_by_stem, name_in
from reserve_auction.settlement.rules.horizon import Horizon
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.settlement.rules.timetable import Month

_UNIT_LIST = "bm-unit-ids.json"


@dataclass(slots=True)
class Downloaded:
    """What the folder now holds for the month."""

    units: Sequence[BmUnit]
    files_fetched: int = 0
    files_kept: int = 0
    days_not_ended: list[date] = field(default_factory=list)
    datasets: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By unit, the datasets of which it has any row."""
    days_without_pn: Counter[str] = field(default_factory=Counter)
    """By unit, among the days that have ended."""


class _Part(NamedTuple):
    """One file of the download."""

    name: str
    span: Window
    fetch: Callable[[Sequence[BmUnit], Window], list[Record]]
    day: date | None = None


def download_month(
    folder: Path, month: Month, api: ElexonApi, terms: Terms, now: datetime, progress: Callable[[str], None]
) -> Downloaded:
    """Fetches what the folder lacks. Raises `Refusal` or `HttpError`, and leaves only whole files."""
    if not (names := _bm_units_in(folder)):
        return Downloaded(())
    check_writable(target := folder / EvidenceKind.BM)
    done = Downloaded(_units(target / _UNIT_LIST, names, api))
    parts = list(_parts(month, api, terms))
    for number, part in enumerate(parts, 1):
        has_ended = part.span.end + PUBLICATION_LAG <= now
        report = partial(_report, progress, f"{part.name}, file {number} of {len(parts)}")
        rows = _fill(target / part.name, part, done, report, has_ended=has_ended)
        found = {(unit.name, str(row.get("dataset"))) for unit, row in by_unit(rows, done.units)}
        for name, dataset in found:
            done.datasets[name].add(dataset)
        if part.day and has_ended:
            done.days_without_pn.update(each.name for each in done.units if (each.name, "PN") not in found)
        elif part.day:
            done.days_not_ended.append(part.day)
    return done


def _bm_units_in(folder: Path) -> set[str]:
    """Reads only the ids from `units` and the register, so that neither needs a rulebook."""
    files, names = files_by_stem(folder), set()
    if not (files[EvidenceKind.UNITS] or files[REGISTER]):
        raise Refusal([Fault("a units file or a register, to name the BM units", file=str(folder))])
    for stem, layout, spell in ((EvidenceKind.UNITS, UNITS, str), (REGISTER, REGISTER_LAYOUT, str.upper)):
        for path in files[stem]:
            sheet = RowBuilder(InputFile(name_in(folder, path), read_file(path)), replace(layout, dates=()))
            names |= {spell(name) for name in sheet.optional("bmUnit", parse_text) if name}
            sheet.check()
    return names


def _units(path: Path, names: Collection[str], api: ElexonApi) -> list[BmUnit]:
    """Pairs the units' ids, and saves the pairs for `settle`. It asks only if a unit is not among them."""
    saved, _ = _read(path)
    if unlisted := [name for name, unit in look_up(names, saved).items() if not unit.listing]:
        found = (row for unit in look_up(unlisted, api.unit_list()).values() for row in unit.listing)
        saved = list({json.dumps(row): row for row in (*saved, *found)}.values())
        _write(path, saved, ())
    return distinct(look_up(names, saved).values())


def _parts(month: Month, api: ElexonApi, terms: Terms) -> Iterator[_Part]:
    def settings(units: Sequence[BmUnit], span: Window) -> list[Record]:
        return [*(row for unit in units for row in api.standing(unit, span.start)), *api.changes(units, span)]

    spans = [Horizon.of(day, terms).span for day in month.days]
    yield _Part(f"{month}-dynamic.json", Window(spans[0].start, spans[-1].end), settings)
    for day, span in zip(month.days, spans, strict=True):
        yield _Part(f"{day}.json", span, api.profiles, day)


def _fill(
    path: Path, part: _Part, done: Downloaded, report: Callable[[int], None], *, has_ended: bool
) -> list[Record]:
    """Fetches the units for which a file is not complete, and saves it after each batch. Returns its rows."""
    rows, complete = _read(path)
    wanted = [unit for unit in done.units if not complete.issuperset(unit.ids)]
    left = len(wanted)
    for batch in batches(wanted):
        report(left)
        stale = {id(row) for _, row in by_unit(rows, batch)}
        rows = [*(row for row in rows if id(row) not in stale), *part.fetch(batch, part.span)]
        complete.update(name for unit in batch for name in unit.ids if has_ended)
        _write(path, rows, complete)
        left -= len(batch)
    done.files_fetched += bool(wanted)
    done.files_kept += not wanted
    return rows


def _report(progress: Callable[[str], None], file: str, units_left: int) -> None:
    progress(f"{file}, {counted(units_left, 'unit')} to go")


def _read(path: Path) -> tuple[list[Record], set[str]]:
    """Returns a saved file's rows, and the ids for which it is complete. One that is damaged has neither."""
    try:
        content = json.loads(read_file(path)) if path.exists() else {"data": [], "completeFor": []}
    except (ValueError, RecursionError):
        return [], set()
    match content:
        case {"data": list(rows), "completeFor": list(ids)} if all(isinstance(row, dict) for row in rows):
            return rows, set(map(str, ids))
    expected = "a file that this command wrote, since it would be replaced. Give this one another name"
    raise Refusal([Fault(expected, file=str(path))])


def _write(path: Path, rows: Sequence[Record], complete: Collection[str]) -> None:
    """Saves rows as a reply, with the ids for which Elexon has nothing more to publish."""
    content = {"completeFor": sorted(complete), "data": rows}
    write_folder(path.parent, {path.name: json.dumps(content, separators=(",", ":")).encode()})
