"""Writes a result's tables as Parquet, with exact decimals and with names as their owners typed them."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from reserve_auction.formats.reports.dictionary import TABLES, Column, ColumnType, TableSchema
from reserve_auction.market.format_versions import check_format_version
from reserve_auction.portal.sql.quoting import identifier, literal

PARQUET_FORMAT_VERSION = 1
_STATED_VERSION = re.compile(rb"\x18\x0eformat_version\x18[\x01-\x09]([0-9]+)")
"""The key and its value, as Thrift encodes them in a footer. No published text holds a control character."""


def parquet_files(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Returns a Parquet file for each of the four CSV files, with its rows in the same order."""
    # Imported late, so that functions without DuckDB's layer can import this module.
    import duckdb

    settings: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "threads": 1,
    }
    written = {}
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config=settings) as connection:
        for name, table in TABLES.items():
            source, target = Path(folder, f"{name}.csv"), Path(folder, f"{name}.parquet")
            source.write_bytes(files[source.name])
            connection.execute(_conversion_sql(table, source, target))
            written[target.name] = target.read_bytes()
    return written


def check_parquet_version(name: str, parquet: bytes) -> None:
    """Raises `NewerFormatError` for a file that a later release wrote. It needs no DuckDB."""
    footer_bytes = int.from_bytes(parquet[-8:-4], "little")
    if stated := _STATED_VERSION.search(parquet[-8 - footer_bytes :]):
        check_format_version(name, int(stated[1]), PARQUET_FORMAT_VERSION)


def _conversion_sql(table: TableSchema, source: Path, target: Path) -> str:
    types = ", ".join(f"{literal(column.name)}: {literal(column.kind.duckdb)}" for column in table.columns)
    return f"""
        COPY (
            SELECT {", ".join(map(_unguarded_sql, table.columns))}
            FROM read_csv(
                {literal(str(source))}, columns = {{{types}}},
                auto_detect = false, header = true, delim = ',', quote = '"', escape = '"'
            )
        ) TO {literal(str(target))}
        (FORMAT parquet, COMPRESSION zstd, KV_METADATA {{format_version: '{PARQUET_FORMAT_VERSION}'}})
    """


def _unguarded_sql(column: Column) -> str:
    """Returns the SQL that undoes `guard_text` on a column, since no spreadsheet opens Parquet."""
    name = identifier(column.name)
    if column.kind is not ColumnType.TEXT:
        return name
    guarded = literal(r"^'+[=+\-@]")
    return f"CASE WHEN regexp_matches({name}, {guarded}) THEN {name}[2:] ELSE {name} END AS {name}"
