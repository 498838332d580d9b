"""Where everything lies in the buckets and the log, and what an upload's key says about it."""

from dataclasses import dataclass
from urllib.parse import quote

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.manifest import checksum
from reserve_auction.formats.register import PROVIDER_ID
from reserve_auction.formats.submissions import Kind

OPERATOR = "operator/"
OPERATOR_KINDS = (Kind.BUY_ORDERS, Kind.LINKED_WINDOWS, Kind.REGISTER)
REGISTER_STREAM = "register"
_LONGEST_NAME = 200


@dataclass(frozen=True, slots=True)
class Origin:
    """Who sent a file and what it is. Both come from the key, whose prefix IAM enforces."""

    provider_id: str | None
    """None for the operator."""
    kind: Kind | None
    """None if the file is in no place that is read. Only an administrator or the operator can do that."""
    file: str
    """The key, less the sender's prefix."""


def origin_of(key: str) -> Origin:
    match key.split("/", 2):
        case ["providers", provider_id, file] if PROVIDER_ID.fullmatch(provider_id):
            return Origin(provider_id, Kind.SELL_ORDERS, file)
        case ["operator", folder, _] if folder in OPERATOR_KINDS:
            return Origin(None, Kind(folder), key.removeprefix(OPERATOR))
        case _:
            return Origin(None, None, key.removeprefix(OPERATOR))


def home(provider_id: str | None) -> str:
    """A sender's prefix, in the upload bucket and the outbox alike."""
    return f"providers/{provider_id}/" if provider_id else OPERATOR


def receipt_stem(version: ObjectVersion) -> str:
    """In the outbox, with `.json` and `.txt` after it."""
    origin = origin_of(version.key)
    return f"{home(origin.provider_id)}receipts/{_segment(origin.file)}/{_segment(version.version_id, 600)}"


def notice_stem(provider_id: str | None, auction: Auction) -> str:
    """In the outbox, with `.json` and `.txt` after it."""
    return f"{home(provider_id)}notices/{auction.name}/void"


def results_folder(provider_id: str, auction: Auction) -> str:
    """In the outbox."""
    return f"{home(provider_id)}results/{auction.name}/"


def gate_folder(auction: Auction) -> str:
    """In the report bucket."""
    return f"gates/{auction.name}/"


def report_folder(auction: Auction) -> str:
    """In the report bucket."""
    return f"reports/{auction.name}/"


def original_key(version: ObjectVersion) -> str:
    """In the archive."""
    return f"uploads/{version.upload_id}/original"


def draft_key(version: ObjectVersion, data: bytes, suffix: str) -> str:
    """In the archive. Rival attempts at one upload allocate different ids, so the content names the object.

    The log then says which attempt counts.
    """
    return f"uploads/{version.upload_id}/{checksum(data).partition(':')[2][:32]}.{suffix}"


def auction_key(auction: Auction, name: str) -> str:
    """In the archive."""
    return f"auctions/{auction.name}/{name}"


def stream(auction: Auction, kind: Kind) -> str:
    """In the log."""
    return f"{auction.name}/{kind}"


def _segment(text: str, longest: int = _LONGEST_NAME) -> str:
    """Users' text as one harmless part of a key, even once the bucket is copied to a disk."""
    quoted = quote(text, safe="")
    return (f"%2E{quoted[1:]}" if quoted.startswith(".") else quoted or "%00")[:longest]
