"""The evidence that counts, as it lies in the archive."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from reserve_auction.settlement.evidence.chunks import partition_name
from reserve_auction.settlement.evidence.partitions import PartitionReader
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.stages.platform import Platform

EvidenceIndex = Mapping[str, Sequence[str]]
"""For each partition, the ids of the uploads with a chunk in it. It fixes what is read: no chunk changes."""

_FOLDER = "evidence/"


@lru_cache(maxsize=1)
def terms_of(platform: Platform) -> Terms:
    return load_terms(platform.rulebook)


def chunk_key(partition: str, upload_id: str) -> str:
    return f"{_FOLDER}{partition}{upload_id}"


def index_partitions(platform: Platform, prefix: str, accepted: Collection[str]) -> dict[str, list[str]]:
    """Indexes the partitions under `prefix`. Every chunk of an accepted upload is there already."""
    stock = defaultdict(list)
    for key in platform.archive.keys_under(_FOLDER + prefix) if accepted else ():
        partition, _, upload_id = key.removeprefix(_FOLDER).rpartition("/")
        if upload_id in accepted:
            stock[f"{partition}/"].append(upload_id)
    return dict(stock)


def market_stock(platform: Platform) -> dict[str, list[str]]:
    """Units, VAT, base rates and disputes."""
    return index_partitions(platform, partition_name(None, None), platform.evidence.undated())


def partition_reader(platform: Platform, stock: EvidenceIndex) -> PartitionReader:
    return lambda partition: platform.archive.read_each(
        [chunk_key(partition, each) for each in stock.get(partition, ())]
    )
