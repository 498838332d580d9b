"""Converts tables to and from DataFrames, for the Python API."""

from io import BytesIO
from os import PathLike

import pandas as pd

from reserve_auction.formats.tabular.cells import guard_text, parse_text
from reserve_auction.market.faults import Fault, Refusal

_TIMES = ("deliveryStart", "deliveryEnd", "orderEntryTime")
_TEXTS = ("registeredAuctionParticipant", "auctionUnit", "technologyType", "postCode", "unitResultID")
_SPARSE_NUMBERS = (
    "loopedBasketID",
    "flexibleGroupID",
    "minimumConsecutiveWindows",
    "reasonRejected",
    "substitutabilityFamily",
    "joinedFamily",
    "linkedServiceWindowID",
)


def read_frame(data: bytes) -> pd.DataFrame:
    """Reads one of a result's CSV files. Names stay text, whatever they look like, and times are in UTC."""
    types = dict.fromkeys((*_TEXTS, *_TIMES), "str") | dict.fromkeys(_SPARSE_NUMBERS, "Int64")
    frame = pd.read_csv(BytesIO(data), dtype=types, keep_default_na=False, na_values=[""])
    for column in frame.columns.intersection(list(_TIMES)):
        frame[column] = pd.to_datetime(frame[column], utc=True)
    for column in frame.columns.intersection(list(_TEXTS)):
        frame[column] = frame[column].map(parse_text, na_action="ignore")
    return frame


def frame_to_csv(frame: object, name: str = "the table") -> bytes:
    """Writes a DataFrame as a CSV file for `read_table`. Refuses anything else, as the argument `name`."""
    if not isinstance(frame, pd.DataFrame):
        is_path = isinstance(frame, str | PathLike)
        expected = f"{name} as a pandas DataFrame{'. Read a file with pandas.read_csv' if is_path else ''}"
        raise Refusal([Fault(expected, value=str(frame) if is_path else type(frame).__name__)])
    has_index = any(name is not None for name in frame.index.names)
    # Left to itself, pandas drops the time from a column in which every time is midnight.
    return _guarded(frame).to_csv(index=has_index, date_format="%Y-%m-%dT%H:%M:%S.%f%z").encode()


def changes_to_csv(**tables: pd.DataFrame) -> dict[str, bytes]:
    """Writes tables of changes as CSV files, by name, with the portal's spelling of times."""
    return {
        f"changed_{name}.csv": _guarded(table)
        .to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%S")
        .encode()
        for name, table in tables.items()
    }


def _guarded(frame: pd.DataFrame) -> pd.DataFrame:
    guarded = frame.copy(deep=False)
    for column in _TEXTS:
        if column in guarded.columns:
            guarded[column] = guarded[column].map(
                lambda cell: guard_text(cell) if isinstance(cell, str) else cell
            )
    return guarded
