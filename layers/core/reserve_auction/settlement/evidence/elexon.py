"""Balancing Mechanism data, in every shape that Elexon's Insights service gives it.

A row's dataset is told by its `dataset`, its other fields, the reply's `metadata`, or lastly the file's name.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any

from reserve_auction.formats.tabular.cells import CellError, parse_instant, parse_text
from reserve_auction.formats.tabular.headings import columns_named
from reserve_auction.formats.tabular.layouts import InputFile, Layout
from reserve_auction.formats.tabular.rewriting import warn_of
from reserve_auction.formats.tabular.splitting import top_cells
from reserve_auction.formats.wording import counted
from reserve_auction.market.faults import Fault
from reserve_auction.settlement.evidence.row_builder import RowBuilder, in_mw
from reserve_auction.settlement.rules.bm.unit_ids import BmUnitIds, IdPair
from reserve_auction.settlement.rules.evidence import BmSegment, BmSetting
from reserve_auction.settlement.rules.terms import Terms

ELEXON_ID, NATIONAL_GRID_ID, LISTED_ID = "bmUnit", "nationalGridBmUnit", "elexonBmUnit"
"""The list of units has its own name for Elexon's id."""
_PROFILE = ("timeFrom", "timeTo", "levelFrom", "levelTo")
_RATES = ("rate1", "elbow2", "rate2", "elbow3", "rate3")
_TOLD_BY = {"pairId": "BOD", "acceptanceNumber": "BOALF"}
"""The fields that only one dataset has."""
_NEEDS = {
    **dict.fromkeys(("PN", "MELS", "MILS"), _PROFILE),
    **{dataset: (*_PROFILE, field) for field, dataset in _TOLD_BY.items()},
    **dict.fromkeys(("SEL", "SIL"), ("time", "level")),
    **dict.fromkeys(("MZT", "MNZT"), ("time", "periodMin")),
    **dict.fromkeys(("NDZ", "NTO", "NTB"), ("time", "notice")),
    **dict.fromkeys(("RURE", "RURI", "RDRE", "RDRI"), ("time", "rate1")),
}
_NUMBERED_BY = {
    **dict.fromkeys(("MELS", "MILS"), "notificationSequence"),
    **{dataset: field for field, dataset in _TOLD_BY.items()},
}
DATASETS = tuple(_NEEDS)
SETTINGS = tuple(dataset for dataset in DATASETS if _NEEDS[dataset][0] == "time")
PROFILES = tuple(dataset for dataset in DATASETS if dataset not in SETTINGS)
UNIT_LIST = "BMUNITS"
"""Stands for the dataset of a row of the list of units."""
_NOT_NEEDED = ("QPN", "MDV", "MDP")
"""The other datasets that the same routes give."""
_OTHER_NAMES = {"MEL": "MELS", "MIL": "MILS", "BOAL": "BOALF"}
_ORIGINAL = "ORI"
_BM_BEGAN = datetime(2001, 3, 27, tzinfo=UTC)
_TIMES = ("time", "timeFrom", "timeTo", "acceptanceTime", "notificationTime")
_LEVELS = ("levelFrom", "levelTo", "level", "elbow2", "elbow3")
_SIZES = ("periodMin", "notice", "rate1", "rate2", "rate3")
_NUMBERS = tuple(dict.fromkeys(_NUMBERED_BY.values()))
_FIELDS = ("dataset", "amendmentFlag", "value", *_TIMES, *_LEVELS, *_SIZES, *_NUMBERS)
BM = Layout(
    required=(ELEXON_ID,),
    optional=(NATIONAL_GRID_ID, *_FIELDS),
    numbers=("value", *_LEVELS, *_SIZES),
    times=_TIMES,
    measures=in_mw(*_LEVELS),
    ignored=(
        *("settlementDate", "settlementPeriod", "settlementPeriodFrom", "settlementPeriodTo"),
        *("offer", "bid", "periodMax", "publishTime", "deemedBoFlag", "soFlag", "storFlag", "rrFlag"),
    ),
)
_BY_NATIONAL_GRID_ID = replace(BM, required=(NATIONAL_GRID_ID,), optional=(ELEXON_ID, *_FIELDS))
_LIST = Layout(
    required=(NATIONAL_GRID_ID, LISTED_ID),
    optional=("creditQualifyingStatus",),  # It is never null, so a row with neither id is still a row.
    ignored=("bmUnitName", "bmUnitType"),
)
LAYOUTS = (_LIST, BM, _BY_NATIONAL_GRID_ID)

_Records = list[tuple[int, dict[str, Any]]]


def layout_of(file: InputFile) -> Layout:
    """Tells the list of units from other replies, and which id those give."""
    headings = top_cells(file, *LAYOUTS)
    return next((each for each in LAYOUTS if columns_named(headings, each) >= {*each.required}), BM)


def read_bm(sheet: RowBuilder, terms: Terms) -> list[tuple[int, BmSegment | BmSetting]]:
    """Reads the rows of the datasets that are needed, followed by an `IdPair` for each pair of ids."""
    if LISTED_ID in sheet.table.columns:
        return list(_listed_pairs(sheet))
    records = _usable(sheet, _records(sheet))
    sheet.check(fault for row, record in records for fault in _faults(sheet, row, record))
    pairs = _pairs(records)
    ids = BmUnitIds(pair for _, pair in pairs)
    rows = [
        (row, _row(each, each[ELEXON_ID] or ids.canonical(each[NATIONAL_GRID_ID]))) for row, each in records
    ]
    sheet.check_spans(
        ((row, each) for row, each in rows if isinstance(each, BmSegment)), "timeTo", may_be_empty=True
    )
    return [*rows, *pairs]


def dataset_named(file_name: str) -> str | None:
    words = re.split(r"[\W_]+", PurePosixPath(file_name).name.upper())
    return next((word for word in words if word in DATASETS), None)


def listed_pair(elexon_id: str, national_grid_id: str) -> IdPair:
    """Returns a pair from the list of units, which has no dates and so holds for every day."""
    return IdPair(unit=elexon_id, national_grid_id=national_grid_id, dataset=UNIT_LIST, at=_BM_BEGAN)


def _listed_pairs(sheet: RowBuilder) -> Iterator[tuple[int, IdPair]]:
    ids = {column: sheet.optional(column, parse_text) for column in _LIST.required}
    records: _Records = sheet.build(dict, **ids)
    for row, each in records:
        if (unit := each[LISTED_ID]) and (other := each[NATIONAL_GRID_ID]):
            yield row, listed_pair(unit, other)


def _records(sheet: RowBuilder) -> _Records:
    """Parses each row. One that names no dataset takes it from its fields, its reply or its file's name."""
    records: _Records = sheet.build(
        dict,
        dataset=sheet.optional("dataset", _parse_dataset),
        value=sheet.optional("value", sheet.mw),
        **{column: sheet.optional(column, parse_text) for column in (ELEXON_ID, NATIONAL_GRID_ID)},
        amendmentFlag=sheet.optional("amendmentFlag", parse_text),
        **{column: sheet.optional(column, parse_instant) for column in _TIMES},
        **{column: sheet.optional(column, sheet.mw) for column in _LEVELS},
        **{column: sheet.optional(column, sheet.not_negative) for column in _SIZES},
        **{column: sheet.optional(column, sheet.whole_number) for column in _NUMBERS},
    )
    stated = {_OTHER_NAMES.get(name, name) for name in sheet.table.datasets} & {*DATASETS, *_NOT_NEEDED}
    of_file = stated.pop() if len(stated) == 1 else dataset_named(sheet.name)
    for _, record in records:
        record["dataset"] = _OTHER_NAMES.get(record["dataset"], record["dataset"]) or next(
            (dataset for field, dataset in _TOLD_BY.items() if record[field] is not None), of_file
        )
        if record["dataset"] in SETTINGS and record[field := _NEEDS[record["dataset"]][1]] is None:
            record[field] = record["value"]
    return records


def _usable(sheet: RowBuilder, records: _Records) -> _Records:
    """Leaves out other datasets and rows with no id. Warns of the latter, and if nothing else is left."""
    needed = [(row, each) for row, each in records if each["dataset"] in (None, *DATASETS)]
    if records and not needed:
        found = ", ".join(sorted({each["dataset"] for _, each in records})[:5])
        cause = f"no row is used, since settlement does not need {found}. It needs {', '.join(DATASETS)}"
        warn_of(sheet.table, cause, records[0][0])
    if nameless := [row for row, each in needed if not (each[ELEXON_ID] or each[NATIONAL_GRID_ID])]:
        cause = f"neither {ELEXON_ID} nor {NATIONAL_GRID_ID} is given in {counted(len(nameless), 'row')}"
        warn_of(sheet.table, f"{cause}. Such rows are not used", nameless[0])
    return [(row, each) for row, each in needed if each[ELEXON_ID] or each[NATIONAL_GRID_ID]]


def _pairs(records: _Records) -> list[tuple[int, IdPair]]:
    """Returns each pair of ids, once from the settings and once from the other rows."""
    found: dict[tuple[str, str, bool], tuple[int, IdPair]] = {}
    for row, record in records:
        unit, other, dataset = record[ELEXON_ID], record[NATIONAL_GRID_ID], record["dataset"]
        if unit and other and (key := (unit, other, dataset in SETTINGS)) not in found:
            at = record[_NEEDS[dataset][0]]
            found[key] = row, IdPair(unit=unit, national_grid_id=other, dataset=dataset, at=at)
    return list(found.values())


def _parse_dataset(text: str) -> str:
    if not (text.isascii() and text.isalnum()):
        raise CellError("the name of one of Elexon's datasets, such as PN")
    return text.upper()


def _faults(sheet: RowBuilder, row: int, record: dict[str, Any]) -> Iterator[Fault]:
    if not (dataset := record["dataset"]):
        yield sheet.fault(row, "dataset", f"one of {', '.join(DATASETS)}, here or in the file's name")
        return
    needs = _NEEDS[dataset]
    if "rate1" in needs:
        needs = ("time", *_RATES[: max(len(_rates(record)), 1)])
    for column in needs:
        if record[column] is None:
            yield sheet.fault(row, column, f"a value, in {dataset}")
        elif column in _SIZES and record[column] < 0:
            yield sheet.fault(row, "value", f"0 or more, in {dataset}")


def _rates(record: dict[str, Any]) -> tuple[float, ...]:
    """Returns the rates and elbows up to the last rate that is given. One of 0 after the first is a blank."""
    values = [record[column] for column in _RATES]
    return tuple(values[: 5 if values[4] else 3 if values[2] else 1])


def _row(record: dict[str, Any], unit: str) -> BmSegment | BmSetting:
    dataset = record["dataset"]
    if (needs := _NEEDS[dataset])[0] == "time":
        values = _rates(record) if "rate1" in needs else (record[needs[1]],)
        return BmSetting(unit=unit, dataset=dataset, at=record["time"], values=values)
    return BmSegment(
        unit=unit,
        dataset=dataset,
        start=record["timeFrom"],
        end=record["timeTo"],
        from_mw=record["levelFrom"],
        to_mw=record["levelTo"],
        number=(record[_NUMBERED_BY[dataset]] or 0) if dataset in _NUMBERED_BY else 0,
        issued=record["acceptanceTime"] or record["notificationTime"],
        amended=dataset == "BOALF" and (record["amendmentFlag"] or _ORIGINAL).upper() != _ORIGINAL,
    )
