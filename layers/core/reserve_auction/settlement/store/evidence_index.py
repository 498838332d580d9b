"""Finds and reads the chunks of accepted evidence in the archive."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta

from reserve_auction.aws.buckets import Bucket
from reserve_auction.settlement.evidence.chunks import day_folder, partition_name
from reserve_auction.settlement.evidence.partitions import PartitionReader
from reserve_auction.settlement.store.evidence_log import EvidenceLog

EvidenceIndex = Mapping[str, Sequence[str]]
"""The ids of the uploads that have a chunk in each partition. No chunk changes, so it fixes what is read."""

_FOLDER = "evidence/"


def chunk_key(partition: str, upload_id: str) -> str:
    return f"{_FOLDER}{partition}{upload_id}"


def market_evidence(archive: Bucket, log: EvidenceLog) -> dict[str, list[str]]:
    """Indexes what concerns the whole market on any day: units, VAT, base rates and disputes."""
    return _index(archive, partition_name(None, None), log.undated())


def day_evidence(archive: Bucket, log: EvidenceLog, day: date) -> EvidenceIndex:
    """Indexes all that can affect a day: undated evidence, its own, and the next day's transfers."""
    undated = {upload_id for upload_id, since in log.undated().items() if since <= day}
    next_day = day + timedelta(days=1)
    return (
        _index(archive, day_folder(None), undated)
        | _index(archive, day_folder(day), log.accepted(day))
        | _index(archive, partition_name(None, next_day), log.accepted(next_day))
    )


def partition_reader(archive: Bucket, index: EvidenceIndex) -> PartitionReader:
    """Returns a reader that sees only the chunks in `index`."""
    return lambda name: archive.read_each([chunk_key(name, upload_id) for upload_id in index.get(name, ())])


def _index(archive: Bucket, prefix: str, accepted: Collection[str]) -> dict[str, list[str]]:
    """Indexes the partitions under `prefix`. Every chunk of an accepted upload is there already."""
    index = defaultdict(list)
    for key in archive.keys_under(_FOLDER + prefix) if accepted else ():
        partition, _, upload_id = key.removeprefix(_FOLDER).rpartition("/")
        if upload_id in accepted:
            index[f"{partition}/"].append(upload_id)
    return dict(index)
