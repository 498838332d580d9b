"""Copies of published Parquet on the function's own disk, since DuckDB has no way out to S3."""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from reserve_auction.aws.buckets import Bucket
from reserve_auction.aws.web_buckets import CONNECTIONS
from reserve_auction.portal.catalogue import StoredTable
from reserve_auction.portal.errors import InvalidError
from reserve_auction.portal.parquet import check_parquet_version


class LocalCopies:
    """A least-recently-used cache. Each file is named for its checksum, so none goes stale."""

    def __init__(self, folder: Path, max_bytes: int = 1_500_000_000) -> None:
        self._max_bytes = max_bytes
        self._folder = folder
        self._sizes: dict[Path, int] = {}

    def path(self, table: StoredTable) -> Path:
        return self._folder / f"{table.parquet_hash[-32:]}.parquet"

    def fetch(self, reports: Bucket, tables: Mapping[str, StoredTable], deadline: float) -> None:
        """Downloads any missing `tables`, given by key. What misses the deadline is left for later."""
        wanted = {self.path(table): (key, table.parquet_bytes) for key, table in tables.items()}
        room = self._max_bytes - sum(size for _, size in wanted.values())
        if room < 0:
            raise InvalidError("query", 'Query reads too many days. Narrow it by "deliveryStart".')
        missing = [path for path in wanted if path not in self._sizes]
        others = {path: size for path, size in self._sizes.items() if path not in wanted}
        room -= sum(others.values())
        while room < 0:
            oldest = next(iter(others))
            room += others.pop(oldest)
            oldest.unlink()
        self._sizes = others | {path: self._sizes[path] for path in wanted if path in self._sizes}

        def copy(path: Path) -> None:
            if time.monotonic() < deadline:
                key, _ = wanted[path]
                check_parquet_version(key, data := reports.read(key))
                self._sizes[path] = path.write_bytes(data)

        with ThreadPoolExecutor(CONNECTIONS) as pool:
            list(pool.map(copy, missing))
