"""Exports a stack as it stood at one moment, with no upload or run half done.

No listing or scan is a snapshot. But records are only ever added, so when two looks in a row find the same,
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
_HELD_AT_ONCE = 32
_PAUSE_S = 2

_Copies = dict[tuple[str, str, str], ExportedObject]
"""By bucket, key and ETag."""


class _Look(NamedTuple):
    items: dict[str, list[StoredItem]]
    etags: dict[str, dict[str, str]]


def export_stack(stores: Stores, path: Path, wait_s: float, say: Callable[[str], None]) -> Export:
    """After a first copy, it catches up for `wait_s` at most. Raises `RemoteError` if that is too short."""
    with writing_export(path) as writer:
        copies: _Copies = {}
        seen, deadline = _look(stores), None
        while True:
            _copy(stores, seen, writer, copies, say)
            deadline = deadline or time.monotonic() + wait_s
            work, taken_at = _work_in_hand(stores), stores.clock.now()
            before, seen = seen, _look(stores)
            if not work and seen == before and not any(_uncopied(seen, each, copies) for each in BUCKETS):
                break
            work = work or "its records are still changing"
            if time.monotonic() >= deadline:
                raise RemoteError(
                    f"Nothing was exported, because the stack is busy: {work}. Try again later."
                )
            say(f"waiting, as {work}")
            time.sleep(_PAUSE_S)
        objects = {
            bucket: [copies[bucket, key, etag] for key, etag in etags.items()]
            for bucket, etags in seen.etags.items()
        }
        source = Source(stack=stores.name, rulebook=stores.rulebook, taken_at=taken_at)
        return writer.finish(source, objects, seen.items)


def _look(stores: Stores) -> _Look:
    return _Look(
        {name: stores.items(name) for name in TABLES}, {name: stores.etags(name) for name in BUCKETS}
    )


def _uncopied(look: _Look, bucket: str, copies: _Copies) -> list[str]:
    return [key for key, etag in look.etags[bucket].items() if (bucket, key, etag) not in copies]


def _copy(
    stores: Stores, look: _Look, writer: ExportWriter, copies: _Copies, say: Callable[[str], None]
) -> None:
    with ThreadPoolExecutor(_READERS) as pool:
        for bucket in BUCKETS:
            if keys := _uncopied(look, bucket, copies):
                say(f"{counted(len(keys), 'object')} of {bucket}")
            for start in range(0, len(keys), _HELD_AT_ONCE):
                batch = keys[start : start + _HELD_AT_ONCE]
                for key, stored in zip(batch, pool.map(partial(stores.read, bucket), batch), strict=True):
                    copies[bucket, key, stored.etag] = writer.add(key, stored.content_type, stored.data)


def _work_in_hand(stores: Stores) -> str | None:
    """What a restored stack could not finish, since it has neither the upload nor the run."""
    if waiting := stores.unanswered():
        first = min(version.upload_id for version in waiting)
        return f"there is no receipt yet for {counted(len(waiting), 'upload')}, such as {first}"
    if run := next(stores.runs_under_way(), None):
        return f"the run {run} is under way"
    return None
