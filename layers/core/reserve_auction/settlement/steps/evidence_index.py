"""The evidence that counts, as it lies in the archive."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from reserve_auction.settlement.evidence.chunks import shelf_name
from reserve_auction.settlement.evidence.partitions import Shelves
from reserve_auction.settlement.evidence.terms import load_terms
from reserve_auction.settlement.rules.terms import Terms
from reserve_auction.stages.platform import Platform

Stock = Mapping[str, Sequence[str]]
"""The ids of the uploads that have a piece on each shelf. Pieces never change, so it fixes what is read."""

_FOLDER = "evidence/"


@lru_cache(maxsize=1)
def terms_of(platform: Platform) -> Terms:
    return load_terms(platform.rulebook)


def piece_key(shelf: str, upload_id: str) -> str:
    return f"{_FOLDER}{shelf}{upload_id}"


def take_stock(platform: Platform, prefix: str, accepted: Collection[str]) -> dict[str, list[str]]:
    """Of the shelves whose names begin with `prefix`. Every piece of an accepted upload is there already."""
    stock = defaultdict(list)
    for key in platform.archive.keys_under(_FOLDER + prefix) if accepted else ():
        shelf, _, upload_id = key.removeprefix(_FOLDER).rpartition("/")
        if upload_id in accepted:
            stock[f"{shelf}/"].append(upload_id)
    return dict(stock)


def market_stock(platform: Platform) -> dict[str, list[str]]:
    """Units, VAT, base rates and disputes."""
    return take_stock(platform, shelf_name(None, None), platform.evidence.standing())


def shelves_with(platform: Platform, stock: Stock) -> Shelves:
    return lambda shelf: platform.archive.read_each([piece_key(shelf, each) for each in stock.get(shelf, ())])
