"""Restores an export to a new stack. It checks everything first, writes what is missing, and reads it back.

The upload bucket stays empty. An upload is named by its S3 version, which no copy keeps, so a copy would be
taken in as a new file, received now.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeVar

from reserve_auction.aws.clock import SimulatedClock
from reserve_auction.aws.remote_stack import RemoteError
from reserve_auction.aws.stores import BUCKETS, TABLES, StoredItem, Stores, key_of
from reserve_auction.aws.tables import ITEM_FORMAT_VERSION
from reserve_auction.formats.records.exports import ExportedObject, ExportReader, digest_of
from reserve_auction.formats.wording import counted, london_time
from reserve_auction.market.format_versions import check_format_version

_WRITERS = 8
_BATCH_SIZE = 32
_REGISTRATION = re.compile(r"providers/(?P<reader_id>[^/]+)/(for/[^/]+/)?register/register\.json")
"""Whoever has been sent one has a topic."""

Entry = TypeVar("Entry")
Outcome = TypeVar("Outcome")


class _Missing(NamedTuple):
    objects: dict[str, list[ExportedObject]]
    items: dict[str, list[StoredItem]]


def restore_stack(stores: Stores, export: ExportReader, report_progress: Callable[[str], None]) -> list[str]:
    """Restores an export, and returns the ids of the readers whose topics it made. Safe to repeat."""
    _check_compatible(stores, export)
    missing = _missing(stores, export)
    for bucket, objects in missing.objects.items():
        report_progress(f"{counted(len(objects), 'object')} of {bucket}")
        _each(partial(_write, stores, export, bucket), objects)
    for table, items in missing.items.items():
        report_progress(f"{counted(len(items), 'item')} of {table}")
        _each(partial(stores.put, table), items)
    registrations = (_REGISTRATION.fullmatch(each.key) for each in export.objects["OutboxBucket"])
    reader_ids = sorted({found["reader_id"] for found in registrations if found})
    for reader_id in reader_ids:
        stores.create_topic(reader_id)
    report_progress("reading it all back")
    left = _missing(stores, export)
    if any(left.objects.values()) or any(left.items.values()):
        raise RemoteError(f"Part of what was written to {stores.name} is not there. Run the restore again.")
    _catch_clock_up(stores, export)
    return reader_ids


def _check_compatible(stores: Stores, export: ExportReader) -> None:
    source = export.manifest.source
    if (set(export.objects), set(export.items)) != (set(BUCKETS), set(TABLES)):
        held = ", ".join([*export.objects, *export.items])
        raise RemoteError(
            f"The export holds {held}, but this release restores {', '.join(BUCKETS + TABLES)}."
        )
    for table, items in export.items.items():
        newest = max((int(item["format_version"]["N"]) for item in items), default=0)
        check_format_version(f"An item of the export's {table}", newest, ITEM_FORMAT_VERSION)
    if source.rulebook != stores.rulebook:
        raise RemoteError(
            f"The export is of a market under the rulebook {source.rulebook}, but {stores.name} runs "
            f"{stores.rulebook}. Deploy a new stack with Rulebook={source.rulebook}."
        )
    if not stores.schedules_are_off:
        raise RemoteError(
            f"The schedules of {stores.name} may fire, and would close gates and issue invoices from half of "
            "the records. Deploy a new stack with Paused=true, and wait until that has finished."
        )
    if not isinstance(stores.clock, SimulatedClock) and stores.clock.now() < source.taken_at:
        raise RemoteError(
            f"The export was taken at {london_time(source.taken_at)}, which is still to come, so its files "
            "would outrank any that are sent now. One from a simulated clock needs a stack that has one too."
        )


def _missing(stores: Stores, export: ExportReader) -> _Missing:
    """Returns what the stack still lacks. Raises `RemoteError` if it holds anything the export does not."""
    _refuse_any(stores, "UploadBucket", (version.key for version in stores.uploads()))
    missing = _Missing({}, {})
    for table in TABLES:
        wanted = {key_of(item): item for item in export.items[table]}
        unexpected = (item for item in stores.items(table) if wanted.pop(key_of(item), None) != item)
        _refuse_any(stores, table, (" ".join(key_of(item)) for item in unexpected))
        missing.items[table] = list(wanted.values())
    for bucket in BUCKETS:
        exported = {each.key: each for each in export.objects[bucket]}
        keys = list(stores.etags(bucket))
        _refuse_any(stores, bucket, (key for key in keys if key not in exported))
        held = dict(zip(keys, _each(partial(_digest, stores, bucket), keys), strict=True))
        _refuse_any(stores, bucket, (key for key in keys if held[key] != exported[key].sha256))
        missing.objects[bucket] = [each for key, each in exported.items() if key not in held]
    return missing


def _refuse_any(stores: Stores, store: str, keys: Iterable[str]) -> None:
    for key in keys:
        raise RemoteError(
            f"The stack {stores.name} has records of its own, such as {key} in its {store}. "
            "Restore to a new stack, deployed with Paused=true from the start."
        )


def _write(stores: Stores, export: ExportReader, bucket: str, exported: ExportedObject) -> None:
    stores.write(bucket, exported.key, export.content(exported), exported.content_type)


def _digest(stores: Stores, bucket: str, key: str) -> str:
    return digest_of(stores.read(bucket, key).data)


def _each(work: Callable[[Entry], Outcome], entries: Sequence[Entry]) -> list[Outcome]:
    """Maps `work` over entries a few at a time, so that a failure or Ctrl-C stops it soon."""
    with ThreadPoolExecutor(_WRITERS) as pool:
        batches = (entries[start : start + _BATCH_SIZE] for start in range(0, len(entries), _BATCH_SIZE))
        return [outcome for batch in batches for outcome in pool.map(work, batch)]


def _catch_clock_up(stores: Stores, export: ExportReader) -> None:
    clock, taken_at = stores.clock, export.manifest.source.taken_at
    if isinstance(clock, SimulatedClock) and (not clock.has_been_set() or clock.now() < taken_at):
        clock.set(taken_at)
