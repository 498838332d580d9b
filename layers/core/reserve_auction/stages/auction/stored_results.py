"""An auction's result and its verdict in the archive. Later stages can get at only an audited result."""

import json

from reserve_auction.aws.auctions import Auction
from reserve_auction.formats.records.documents import Document, unpack
from reserve_auction.formats.reports.clearing_record import RECORD_FILE
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.formats.reports.results import RESULT_FORMAT_VERSION
from reserve_auction.market.format_versions import check_format_version
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.telemetry import StageError

RESULT = "result.zip"
VERDICT = "verdict.json"


class StoredVerdict(Document):
    result_checksum: str
    passed: bool
    breaches: tuple[str, ...]
    """They quote orders, so they stay in the archive."""


def packed_result(platform: Platform, auction: Auction) -> bytes:
    if (packed := platform.archive.find(storage_keys.auction_key(auction, RESULT))) is None:
        raise StageError(f"The auction for {auction.service_day} has no result: clear it first")
    return packed


def result_files(packed: bytes) -> dict[str, bytes]:
    """Unpacks a result. Raises `NewerFormatError` for a later release's, which is neither failed nor sent."""
    files = unpack(packed)
    found = json.loads(files[RECORD_FILE])["format_version"]
    check_format_version("The stored result", found, RESULT_FORMAT_VERSION)
    return files


def stored_verdict(platform: Platform, auction: Auction) -> StoredVerdict | None:
    stored = platform.archive.find(storage_keys.auction_key(auction, VERDICT))
    return None if stored is None else StoredVerdict.from_json(stored)


def audited_result(platform: Platform, auction: Auction) -> dict[str, bytes]:
    """Returns the result's files by name. Raises `StageError` unless these very bytes passed the audit."""
    packed = packed_result(platform, auction)
    verdict = stored_verdict(platform, auction)
    if verdict is None or not verdict.passed or verdict.result_checksum != checksum(packed):
        raise StageError(
            f"The result for {auction.service_day} has not passed the audit, so it stays private"
        )
    return result_files(packed)
