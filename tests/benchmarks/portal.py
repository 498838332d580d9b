"""Times publication and one-day queries as a history of full-size days grows.

    python -m tests.benchmarks.portal [--result DIR] [--days 30 365]

The real handler runs over moto, so no time is spent on a network. The earlier days are the result's own
tables, each moved back by whole days and stored as Parquet and in the catalogue. Exits with 1 on a miss.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import duckdb

import tests.conftest  # noqa: F401  (dummy credentials)
from reserve_auction.clearing.runner.auction import clear
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.formats.reports.results import RESULT_FILES, write_result
from reserve_auction.portal import storage_keys
from reserve_auction.portal.catalogue import read_catalogue
from reserve_auction.portal.catalogue_updates import store_day
from reserve_auction.portal.publication import publish
from reserve_auction.portal.site import current_site
from reserve_auction.simulation.market import simulate_market
from tests.integration.portal_rig import resource_id, running_portal
from tests.unit.portal.days import NOVEMBER, RULEBOOK, published_at

MAX_QUERY_RATIO = 2
MAX_PUBLICATION_RATIO = 1.25
"""Allows for noise, and for the front page's price history, which stops growing at 60 days."""
MAX_PAGE_BYTES = 10**6


def full_size_result(folder):
    if folder:
        return {name: (folder / name).read_bytes() for name in RESULT_FILES}
    market = simulate_market(NOVEMBER, RULEBOOK, seed=1)
    return write_result(
        market.book, clear(market.book, RULEBOOK, RunLimits(3)), RULEBOOK, market.register.units
    )


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


class History:
    def __init__(self, portal, files, temp_file):
        self.portal, self.files, self.temp_file = portal, files, temp_file
        self.bucket = portal.reports
        self.database = duckdb.connect(config={"threads": 1})
        self.days = 0
        self.requests = Counter()
        portal.s3.meta.events.register(
            "before-call.s3", lambda model, **_: self.requests.update([model.name])
        )
        self.publication(keep=self._take_as_pattern)

    def publication(self, keep=lambda: None):
        """Publishes the result as the newest day, and takes it away again. Returns seconds and requests."""
        before, root = set(self.bucket.keys_under("")), self.bucket.find(storage_keys.catalogue("eac"))
        self.requests.clear()
        took = (
            seconds(lambda: publish(self.bucket, self.files, published_at(NOVEMBER))),
            self.requests.total(),
        )
        keep()
        for key in set(self.bucket.keys_under("")) - before:
            self.portal.s3.delete_object(Bucket="reports", Key=key)
        if root:
            self.bucket.replace(storage_keys.catalogue("eac"), root)
        return took

    def grow_to(self, days):
        backs, known = range(self.days + 1, days + 1), {}
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            for back, parquet in zip(backs, pool.map(self._moved_tables, backs), strict=True):
                catalogue = read_catalogue(self.bucket, "eac", known)
                day = self._earlier_day(timedelta(days=back), parquet, catalogue.root.next_ids)
                root = store_day(self.bucket, "eac", catalogue, day)
                self.bucket.replace(storage_keys.catalogue("eac"), root.to_json())
        self.days = days

    def _take_as_pattern(self):
        self.pattern = read_catalogue(self.bucket, "eac").latest()
        for name, table in self.pattern.tables.items():
            self.temp_file.write_bytes(self.bucket.read(f"{table.folder}{name}.parquet"))
            self.database.execute(f"CREATE TABLE {name} AS FROM read_parquet('{self.temp_file}')")
        self.page_bytes = len(self.bucket.read(f"{table.folder}index.html"))

    def _moved_tables(self, back):
        times = ", ".join(f"{t} - INTERVAL {back} DAY AS {t}" for t in ("deliveryStart", "deliveryEnd"))
        path, parquet = self.temp_file.with_stem(str(back)), {}
        with self.database.cursor() as cursor:
            for name in self.pattern.tables:
                cursor.execute(
                    f"COPY (SELECT * REPLACE ({times}) FROM {name}) TO '{path}' (COMPRESSION zstd)"
                )
                parquet[name] = path.read_bytes()
        return parquet

    def _earlier_day(self, back, parquet, next_ids):
        headline = self.pattern.headline
        moved = {name: getattr(headline, name) - back for name in ("service_day", "start", "end")}
        folder, tables = storage_keys.report_folder("eac", moved["service_day"], 1), {}
        for name, data in parquet.items():
            self.bucket.put_once(f"{folder}{name}.parquet", data)
            stored = {"folder": folder, "parquet_hash": checksum(data), "parquet_bytes": len(data)}
            stored["first_id"] = next_ids.get(name, 1)
            tables[name] = self.pattern.tables[name].model_copy(update=stored)
        return self.pattern.model_copy(
            update={"headline": headline.model_copy(update=moved), "tables": tables}
        )


def query_times(portal, pattern):
    """Medians, for a function that has the day's Parquet and for one that has fetched nothing."""
    start, end = (at - timedelta(days=10) for at in (pattern.headline.start, pattern.headline.end))
    sql = f"""SELECT COUNT(*) OVER () AS _count, * FROM "{resource_id("sell_orders")}"
        WHERE "deliveryStart" >= '{start.isoformat()}' AND "deliveryStart" < '{end.isoformat()}'
        ORDER BY "_id" LIMIT 100"""

    def warm():
        assert portal.sql(sql)[0]["_count"] == pattern.tables["sell_orders"].rows

    def cold():
        current_site().months.clear()
        assert len(portal.parquet_read_by(warm)) == 1

    warm()
    return [statistics.median(seconds(query) for _ in range(7)) for query in (warm, cold)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--result", type=Path, help="A full-size result for 2026-11-01. Simulated by default."
    )
    parser.add_argument("--days", type=int, nargs=2, default=(30, 365))
    options = parser.parse_args()
    files = full_size_result(options.result)
    with running_portal() as portal, tempfile.TemporaryDirectory() as folder:
        history = History(portal, files, Path(folder, "table.parquet"))
        rows = history.pattern.tables["sell_orders"].rows
        print(f"A day has {rows:,} sell rows, and its first page {history.page_bytes:,} bytes.\n")
        print("Days stored  Publication  S3 requests  Query, warm  Query, cold")
        measured = []
        for days in (0, *options.days):
            history.grow_to(days)
            publication_s, requests = min(history.publication() for _ in range(3))
            queries = query_times(portal, history.pattern) if days else []
            measured.append((publication_s, *queries))
            cells = "".join(f"{each:11.3f} s" for each in queries)
            print(f"{days:11}{publication_s:11.2f} s{requests:13}{cells}", flush=True)
    first, few, many = measured
    publication, query = many[0] / first[0], max(many[1] / few[1], many[2] / few[2])
    print(
        f"\nPublication takes {publication:.2f} times the first. The query takes {query:.2f} times as long."
    )
    met = publication <= MAX_PUBLICATION_RATIO and query <= MAX_QUERY_RATIO
    return 0 if met and history.page_bytes < MAX_PAGE_BYTES else 1


if __name__ == "__main__":
    sys.exit(main())
