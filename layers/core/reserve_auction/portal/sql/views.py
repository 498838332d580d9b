"""A resource as a view over some of its days."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reserve_auction.formats.reports.dictionary import ColumnType, TableSchema
from reserve_auction.portal.catalogue import Catalogue, CatalogueDay, StoredTable
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.sql.local_copies import LocalCopies
from reserve_auction.portal.sql.quoting import identifier, literal


class DayPartition(NamedTuple):
    """One day's rows in a resource."""

    first_id: int
    table: StoredTable


def partitions_of(resource: Resource, catalogue: Catalogue) -> list[DayPartition]:
    """Returns the resource's days that have rows, in order of `_id`."""
    if not resource.daily:
        return history_partitions(resource, catalogue.every_day())
    latest = catalogue.latest()
    table = latest.tables[resource.table.name] if latest else None
    return [DayPartition(1, table)] if table and table.rows else []


def history_partitions(resource: Resource, days: Iterable[CatalogueDay]) -> list[DayPartition]:
    tables = sorted((day.tables[resource.table.name] for day in days), key=lambda table: table.first_id)
    return [DayPartition(table.first_id, table) for table in tables if table.rows]


def view_sql(table: TableSchema, partitions: Sequence[DayPartition], copies: LocalCopies) -> str:
    names = ", ".join(identifier(column.name) for column in table.columns)
    texts = ", ".join(identifier(column.name) for column in table.columns if column.kind is ColumnType.TEXT)
    if partitions:
        first_ids = [partition.first_id for partition in partitions]
        row_id = f"list_extract({first_ids}, file_index::BIGINT + 1) + file_row_number"
        paths = ", ".join(literal(str(copies.path(partition.table))) for partition in partitions)
        source = f"read_parquet([{paths}], hive_partitioning = false)"
    else:
        row_id = "0::BIGINT"
        blanks = ", ".join(
            f"NULL::{column.kind.duckdb} AS {identifier(column.name)}" for column in table.columns
        )
        source = f"(SELECT {blanks} WHERE false)"
    return f"SELECT {row_id} AS _id, lower(concat_ws(' ', {texts})) AS _full_text, {names} FROM {source}"
