"""Reads a result's CSV files as the pages use them: names as typed, prices in pence, and windows."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from io import BytesIO
from typing import Any

import pandas as pd

from reserve_auction.formats.reports.dictionary import TABLES, ColumnType
from reserve_auction.formats.tabular.cells import parse_text
from reserve_auction.market.calendar import Window


def read_columns(files: Mapping[str, bytes], table: str, *names: str) -> pd.DataFrame:
    """Reads those columns of a table. Times stay as text, and a blank number is 0."""
    kinds = {column.name: column.kind for column in TABLES[table].columns if column.name in names}
    texts = [
        name for name, kind in kinds.items() if kind in (ColumnType.TEXT, ColumnType.FLAG, ColumnType.TIME)
    ]
    numbers = [name for name in names if name not in texts]
    ids = [name for name in numbers if kinds[name] is ColumnType.ID]
    frame = pd.read_csv(
        BytesIO(files[f"{table}.csv"]),
        usecols=list(names),
        dtype=dict.fromkeys(texts, object) | dict.fromkeys(ids, "Int64"),
        keep_default_na=False,
        na_values={name: [""] for name in numbers},
    )
    for name in numbers:
        filled = pd.to_numeric(frame[name]).fillna(0)
        frame[name] = (filled * 100 if kinds[name] is ColumnType.PRICE else filled).round().astype("int64")
    for name in texts:
        if guarded := {text: parse_text(text) for text in frame[name].unique() if text.startswith("'")}:
            frame[name] = [guarded.get(text, text) for text in frame[name]]
    return frame[list(names)]


def read_rows(files: Mapping[str, bytes], table: str, *names: str) -> list[tuple[Any, ...]]:
    frame = read_columns(files, table, *names)
    return list(zip(*(frame[name].tolist() for name in names), strict=True))


@lru_cache(maxsize=1024)
def window_of(start: str, end: str) -> Window:
    return Window(*(datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (start, end)))
