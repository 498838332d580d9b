"""Finds and reads the chunks of accepted evidence in the archive."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta

from reserve_auction.aws.buckets import Bucket
from reserve_auction.settlement.evidence.chunks import bm_partition_of, day_folder, partition_name
from reserve_auction.settlement.evidence.partitions import PartitionReader, bm_unit_ids
from reserve_auction.settlement.rules.bm.unit_ids import BmUnitIds
from reserve_auction.settlement.store.evidence_log import EvidenceLog

EvidenceIndex = Mapping[str, Sequence[str]]
"""The ids of the uploads that have a chunk in each partition. No chunk changes, so it fixes what is read.

A chunk that is stored under a BM unit's other id is listed with its own partition before the upload's id.
"""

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
    index = (
        _index(archive, day_folder(None), undated)
        | _index(archive, day_folder(day), log.accepted(day))
        | _index(archive, partition_name(None, next_day), log.accepted(next_day))
    )
    return _under_canonical_ids(index, bm_unit_ids(day, partition_reader(archive, index)))


def planning_evidence(archive: Bucket, log: EvidenceLog, day: date) -> EvidenceIndex:
    """Indexes only what decides who holds a day's contracts: units and their ids, and the day's changes."""
    return (
        market_evidence(archive, log)
        | _index(archive, partition_name(None, None, in_bm=True), log.undated())
        | _index(archive, partition_name(None, day), log.accepted(day))
    )


def partition_reader(archive: Bucket, index: EvidenceIndex) -> PartitionReader:
    """Returns a reader that sees only the chunks in `index`."""
    return lambda name: archive.read_each(
        [_FOLDER + entry if "/" in entry else chunk_key(name, entry) for entry in index.get(name, ())]
    )


def _under_canonical_ids(index: EvidenceIndex, ids: BmUnitIds) -> EvidenceIndex:
    """Lists all a BM unit's chunks in the partitions that `partitions_needed` names for it."""
    joined: dict[str, list[str]] = defaultdict(list)
    for partition, upload_ids in index.items():
        day, name = bm_partition_of(partition)
        if name and (canonical := ids.canonical(name)) != name:
            joined[partition_name(canonical, day, in_bm=True)] += (partition + each for each in upload_ids)
        else:
            joined[partition] += upload_ids
    return dict(joined)


def _index(archive: Bucket, prefix: str, accepted: Collection[str]) -> dict[str, list[str]]:
    """Indexes the partitions under `prefix`. Every chunk of an accepted upload is there already."""
    index = defaultdict(list)
    for key in archive.keys_under(_FOLDER + prefix) if accepted else ():
        partition, _, upload_id = key.removeprefix(_FOLDER).rpartition("/")
        if upload_id in accepted:
            index[f"{partition}/"].append(upload_id)
    return dict(index)
