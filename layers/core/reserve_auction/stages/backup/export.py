"""Exports a stack as it stood at one moment, with no upload or run half done.

No listing or scan is a snapshot. But records are only ever added, so when two scans in a row find the same,
the stack held exactly that between them.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from reserve_auction.aws.remote_stack import RemoteError
from reserve_auction.aws.stores import BUCKETS, TABLES, StoredItem, Stores
from reserve_auction.formats.records.exports import (
    Export,
    ExportedObject,
    ExportWriter,
    Source,
    writing_export,
)
from reserve_auction.formats.wording import counted

_READERS = 8
_BATCH_SIZE = 32
_PAUSE_S = 2

_Copies = dict[tuple[str, str, str], ExportedObject]
"""The objects copied so far, by bucket, key and ETag."""


class _Scan(NamedTuple):
    items: dict[str, list[StoredItem]]
    etags: dict[str, dict[str, str]]


def export_stack(stores: Stores, path: Path, wait_s: float, report_progress: Callable[[str], None]) -> Export:
    """Copies the stack, then catches up for at most `wait_s`. Raises `RemoteError` if it is still busy."""
    with writing_export(path) as writer:
        copies: _Copies = {}
        seen, deadline = _scan(stores), None
        while True:
            _copy(stores, seen, writer, copies, report_progress)
            deadline = deadline or time.monotonic() + wait_s
            work, taken_at = _work_in_progress(stores), stores.clock.now()
            before, seen = seen, _scan(stores)
            if not work and seen == before and not any(_uncopied(seen, each, copies) for each in BUCKETS):
                break
            work = work or "its records are still changing"
            if time.monotonic() >= deadline:
                raise RemoteError(
                    f"Nothing was exported, because the stack is busy: {work}. Try again later."
                )
            report_progress(f"waiting, as {work}")
            time.sleep(_PAUSE_S)
        objects = {
            bucket: [copies[bucket, key, etag] for key, etag in etags.items()]
            for bucket, etags in seen.etags.items()
        }
        source = Source(stack=stores.name, rulebook=stores.rulebook, taken_at=taken_at)
        return writer.finish(source, objects, seen.items)


def _scan(stores: Stores) -> _Scan:
    return _Scan(
        {name: stores.items(name) for name in TABLES}, {name: stores.etags(name) for name in BUCKETS}
    )


def _uncopied(scan: _Scan, bucket: str, copies: _Copies) -> list[str]:
    return [key for key, etag in scan.etags[bucket].items() if (bucket, key, etag) not in copies]


def _copy(
    stores: Stores, scan: _Scan, writer: ExportWriter, copies: _Copies, report_progress: Callable[[str], None]
) -> None:
    with ThreadPoolExecutor(_READERS) as pool:
        for bucket in BUCKETS:
            if keys := _uncopied(scan, bucket, copies):
                report_progress(f"{counted(len(keys), 'object')} of {bucket}")
            for start in range(0, len(keys), _BATCH_SIZE):
                batch = keys[start : start + _BATCH_SIZE]
                for key, stored in zip(batch, pool.map(partial(stores.read, bucket), batch), strict=True):
                    copies[bucket, key, stored.etag] = writer.add(key, stored.content_type, stored.data)


def _work_in_progress(stores: Stores) -> str | None:
    """Describes any upload or run in progress. A restored stack has neither, so could not finish it."""
    if waiting := stores.unanswered():
        first = min(version.upload_id for version in waiting)
        return f"there is no receipt yet for {counted(len(waiting), 'upload')}, such as {first}"
    if run := next(stores.runs_under_way(), None):
        return f"the run {run} is under way"
    return None
