"""Answers a SELECT on the published tables: check it, translate it, fetch the days it needs, and run it."""

import json
import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import compress

from reserve_auction.portal.catalogue import Catalogue, StoredTable
from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.resources import Resource
from reserve_auction.portal.site import Site
from reserve_auction.portal.sql import dialect, guard
from reserve_auction.portal.sql.counting import count_in_subquery
from reserve_auction.portal.sql.engine import QueryResult, Row
from reserve_auction.portal.sql.pruning import DayFilter
from reserve_auction.portal.sql.session import Session
from reserve_auction.portal.sql.tree import Node, rename_table
from reserve_auction.portal.sql.views import DayPartition, history_partitions, partitions_of, view_sql


class Query:
    """All the statements of one request, which see one state of the catalogue."""

    def __init__(self, site: Site, catalogue: Catalogue) -> None:
        self._site = site
        self._session = Session(site.engine)
        self.catalogue = catalogue

    def run(self, sql: str, max_rows: int, only: Sequence[DayPartition] | None = None) -> QueryResult:
        """Runs a public SELECT. A caller that knows which days of its one resource it needs passes `only`."""
        try:
            statement = self._session.parse(sql)
            guard.check(statement)
            count_in_subquery(statement, self._site.package.resources)
            references = guard.published_tables(statement, self._site.package.resources)
            dialect.translate(statement, sql, datetime.now(UTC))
            views, tables = self._views(statement, references, only)
            translated = self._session.sql_of(statement)
        except RecursionError:
            raise InvalidError("query", "Query is nested too deeply.") from None
        site, deadline = self._site, self._session.deadline
        site.copies.fetch(site.reports, tables, deadline)
        if time.monotonic() >= deadline:
            raise site.engine.timeout_error()
        return site.engine.run(translated, deadline, max_rows, views)

    def collect(self, rows: Iterable[Row]) -> list[Row]:
        """Reads the rows into memory. Raises `InvalidError` if they are too large for a reply."""
        kept, room = [], self._site.engine.limits.reply_mb * 10**6
        for row in rows:
            kept.append(row)
            if (room := room - len(json.dumps(row))) < 0:
                self._site.engine.close()
                raise self._site.engine.reply_size_error()
        return kept

    def _views(
        self, statement: Node, references: Sequence[Node], only: Sequence[DayPartition] | None
    ) -> tuple[dict[str, str], dict[str, StoredTable]]:
        """Points each reference at a view of its own. Returns the views by name, and their Parquet by key."""
        views: dict[str, str] = {}
        tables: dict[str, StoredTable] = {}
        for number, reference in enumerate(references):
            resource = self._site.package.resources[reference["table_name"]]
            partitions = self._needed(statement, reference, resource) if only is None else only
            name = f"{resource.table.name} {number}"
            rename_table(reference, name)
            views[name] = view_sql(resource.table, partitions, self._site.copies)
            tables |= {f"{table.folder}{resource.table.name}.parquet": table for _, table in partitions}
        return views, tables

    def _needed(self, statement: Node, reference: Node, resource: Resource) -> list[DayPartition]:
        if resource.daily:
            return partitions_of(resource, self.catalogue)
        may_match = DayFilter(self._session, statement, reference, resource).may_match
        months = self.catalogue.root.months
        days = self.catalogue.days_in(compress(months, may_match([m.extent for m in months.values()])))
        return history_partitions(resource, compress(days, may_match([day.extent for day in days])))
