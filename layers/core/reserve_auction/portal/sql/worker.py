"""The process in which DuckDB runs. It has no credentials, and can open only the files of one folder.

It reads a line of JSON for each statement, and answers with lines of JSON: `fields`, any number of `rows`,
and then `end` or `error`. It stops when its input does.
"""

import json
import math
import resource
import sys
from collections.abc import Iterator, Mapping
from datetime import date, time
from decimal import Decimal
from typing import Any

import duckdb

from reserve_auction.portal.sql.quoting import identifier, literal

_BATCH_ROWS = 2048
_SANDBOX_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_community_extensions": False,
    "allow_persistent_secrets": False,
    "python_enable_replacements": False,
    "temp_directory": "",
    "threads": 2,
}
_POSTGRESQL_SETTINGS = """
    SET TimeZone = 'UTC';
    SET integer_division = true;
    SET ieee_floating_point_ops = false;
    SET default_null_order = 'nulls_last_on_asc_first_on_desc';
    CREATE MACRO summand(x BIGINT) AS x::DECIMAL(38, 0), (x INTEGER) AS x, (x) AS x;
"""
_CKAN_TYPES = {
    "boolean": "bool",
    "tinyint": "int4",
    "smallint": "int4",
    "integer": "int4",
    "bigint": "int8",
    "hugeint": "int8",
    "decimal": "numeric",
    "float": "float8",
    "double": "float8",
    "date": "date",
    "time": "time",
    "interval": "interval",
    "timestamp": "timestamp",
    "timestamp with time zone": "timestamptz",
    "list": "json",
    "struct": "json",
}
_READ_AS = {
    "timestamptz": "strftime({}, '%Y-%m-%dT%H:%M:%S+00:00')",
    "interval": "{}::VARCHAR",
    "text": "{}::VARCHAR",
    "json": "to_json({})",
}


def main(folder: str, memory_mb: int, seconds: float) -> None:
    # DuckDB does not count every allocation against its own limit. This one ends the rest.
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, ((memory_mb * 5 // 4 + 512) * 2**20,) * 2)
    connection = _connect(folder, memory_mb, seconds)
    for line in sys.stdin.buffer:
        for message in _execute(connection, json.loads(line)):
            print(json.dumps(message, separators=(",", ":")), flush=True)


def _execute(
    connection: duckdb.DuckDBPyConnection, request: Mapping[str, Any]
) -> Iterator[dict[str, object]]:
    try:
        connection.begin()
        try:
            for name, select in request["views"].items():
                connection.execute(f"CREATE VIEW {identifier(name)} AS {select}")
            yield from _results(connection, request["sql"], request["max_rows"])
        finally:
            connection.rollback()  # so that nothing of one statement is left for the next
    except (duckdb.OutOfMemoryException, MemoryError):
        yield {"error": "memory"}
    except duckdb.InterruptException:
        yield {"error": "time"}
    except (duckdb.FatalException, duckdb.InternalException):
        yield {"error": "broken"}
    except (duckdb.Error, ValueError, OverflowError) as error:
        # The rest of the message quotes the statement as rewritten, which its author would not know.
        yield {"error": "query", "message": str(error).split("\n\nLINE ")[0][:1000]}
    else:
        yield {"end": True}


def _connect(folder: str, memory_mb: int, seconds: float) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config=_SANDBOX_SETTINGS | {"memory_limit": f"{memory_mb}MiB"})
    connection.execute(f"""
        {_POSTGRESQL_SETTINGS}
        SET enable_progress_bar = false;
        SET max_execution_time = {math.ceil(seconds * 1000)};
        SET allowed_directories = [{literal(folder)}];
        SET enable_external_access = false;
        SET lock_configuration = true;
    """)
    return connection


def _results(connection: duckdb.DuckDBPyConnection, sql: str, max_rows: int) -> Iterator[dict[str, object]]:
    statements = connection.extract_statements(sql)
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise ValueError("Only one SELECT statement is allowed.")
    relation = connection.sql(sql)
    types = [_CKAN_TYPES.get(each.id, "text") for each in relation.types]
    yield {"fields": list(zip(relation.columns, types, strict=True))}
    columns = ", ".join(_READ_AS.get(kind, "{}").format(f"#{at}") for at, kind in enumerate(types, 1))
    result = connection.execute(f"SELECT {columns} FROM ({sql}) LIMIT {max_rows}")
    nested = [at for at, kind in enumerate(types) if kind == "json"]
    while batch := result.fetchmany(_BATCH_ROWS):
        rows = [[_json_value(value) for value in row] for row in batch]
        for row in rows:
            for at in nested:
                row[at] = json.loads(row[at] or "null", parse_constant=str)
        yield {"rows": rows}


def _json_value(value: Any) -> Any:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return value if math.isfinite(value) else str(value)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
