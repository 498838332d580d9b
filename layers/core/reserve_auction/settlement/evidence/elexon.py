"""Balancing Mechanism data, as Elexon's Insights service gives it."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from reserve_auction.formats.tabular.cells import CellError, parse_instant, parse_text
from reserve_auction.formats.tabular.layouts import Layout
from reserve_auction.market.faults import Fault
from reserve_auction.settlement.evidence.row_builder import RowBuilder, in_mw
from reserve_auction.settlement.rules.evidence import BmSegment, BmSetting
from reserve_auction.settlement.rules.terms import Terms

_PROFILE = ("timeFrom", "timeTo", "levelFrom", "levelTo")
_RATES = ("rate1", "elbow2", "rate2", "elbow3", "rate3")
_NUMBERED_BY = {
    "MELS": "notificationSequence",
    "MILS": "notificationSequence",
    "BOD": "pairId",
    "BOALF": "acceptanceNumber",
}
_NEEDS = {
    "PN": _PROFILE,
    **{dataset: (*_PROFILE, number) for dataset, number in _NUMBERED_BY.items()},
    **dict.fromkeys(("SEL", "SIL"), ("time", "level")),
    **dict.fromkeys(("MZT", "MNZT"), ("time", "periodMin")),
    **dict.fromkeys(("NDZ", "NTO", "NTB"), ("time", "notice")),
    **dict.fromkeys(("RURE", "RURI", "RDRE", "RDRI"), ("time", "rate1")),
}
DATASETS = tuple(_NEEDS)
_OTHER_NAMES = {"MEL": "MELS", "MIL": "MILS", "BOAL": "BOALF"}
_ORIGINAL = "ORI"
_TIMES = ("time", "timeFrom", "timeTo", "acceptanceTime", "notificationTime")
_LEVELS = ("levelFrom", "levelTo", "level", "elbow2", "elbow3")
_SIZES = ("periodMin", "notice", "rate1", "rate2", "rate3")
_NUMBERS = tuple(dict.fromkeys(_NUMBERED_BY.values()))
BM = Layout(
    required=("bmUnit",),
    optional=("dataset", "amendmentFlag", *_TIMES, *_LEVELS, *_SIZES, *_NUMBERS),
    numbers=(*_LEVELS, *_SIZES),
    times=_TIMES,
    measures=in_mw(*_LEVELS),
    ignored=(
        *("settlementDate", "settlementPeriod", "settlementPeriodFrom", "settlementPeriodTo"),
        *("nationalGridBmUnit", "offer", "bid", "periodMax", "publishTime"),
    ),
)


def read_bm(sheet: RowBuilder, terms: Terms) -> list[tuple[int, BmSegment | BmSetting]]:
    """Reads Elexon's rows, except those with no `bmUnit` and those of datasets that are not needed."""
    records: list[tuple[int, dict[str, Any]]] = sheet.build(
        dict,
        bmUnit=sheet.optional("bmUnit", parse_text),
        dataset=sheet.optional("dataset", _parse_dataset),
        amendmentFlag=sheet.optional("amendmentFlag", parse_text),
        **{column: sheet.optional(column, parse_instant) for column in _TIMES},
        **{column: sheet.optional(column, sheet.mw) for column in _LEVELS},
        **{column: sheet.optional(column, sheet.not_negative) for column in _SIZES},
        **{column: sheet.optional(column, sheet.whole_number) for column in _NUMBERS},
    )
    named = dataset_named(sheet.name)
    for _, record in records:
        record["dataset"] = _OTHER_NAMES.get(record["dataset"], record["dataset"]) or named
    records = [
        (row, each) for row, each in records if each["bmUnit"] and each["dataset"] in (None, *DATASETS)
    ]
    sheet.check(fault for row, record in records for fault in _faults(sheet, row, record))
    rows = [(row, _row(record)) for row, record in records]
    sheet.check_spans(
        ((row, each) for row, each in rows if isinstance(each, BmSegment)), "timeTo", may_be_empty=True
    )
    return rows


def dataset_named(file_name: str) -> str | None:
    words = re.split(r"[\W_]+", PurePosixPath(file_name).name.upper())
    return next((word for word in words if word in DATASETS), None)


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


def _rates(record: dict[str, Any]) -> tuple[float, ...]:
    """Returns the rates and elbows up to the last rate that is given. One of 0 after the first is a blank."""
    values = [record[column] for column in _RATES]
    return tuple(values[: 5 if values[4] else 3 if values[2] else 1])


def _row(record: dict[str, Any]) -> BmSegment | BmSetting:
    unit, dataset = record["bmUnit"], record["dataset"]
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
        number=record[_NUMBERED_BY[dataset]] if dataset in _NUMBERED_BY else 0,
        issued=record["acceptanceTime"] or record["notificationTime"],
        amended=dataset == "BOALF" and (record["amendmentFlag"] or _ORIGINAL).upper() != _ORIGINAL,
    )
