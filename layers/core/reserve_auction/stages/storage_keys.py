"""The keys of everything in the buckets and the log, and what an upload's key says about it."""

from dataclasses import dataclass
from urllib.parse import quote

from reserve_auction.aws.auctions import Auction
from reserve_auction.aws.uploads import ObjectVersion
from reserve_auction.formats.records.parties import Party
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.formats.registration.rows import PROVIDER_ID
from reserve_auction.formats.reports.manifest import checksum
from reserve_auction.portal import storage_keys

OPERATOR = "operator/"
PROVIDERS = "providers/"
EVIDENCE = "evidence/"
"""Goes before a sender's own prefix, so that no auction ever lists evidence or waits for it."""
OPERATOR_KINDS = (
    UploadKind.BUY_ORDERS,
    UploadKind.LINKED_WINDOWS,
    UploadKind.REGISTER,
    UploadKind.WITHDRAWALS,
)
REGISTER_STREAM = "register"
STANDING = "standing"
ADMITTED = ".admitted"
"""Added to the stem of the second receipt that an admitted file gets."""
_MAX_NAME_LENGTH = 200


@dataclass(frozen=True, slots=True)
class Origin:
    """Who sent a file and what it is. Both come from the key, whose prefix IAM enforces."""

    sender: Party
    kind: UploadKind | None
    """None if the file is in no place that is read."""
    file: str
    """The key, less the sender's prefix."""


def origin_of(key: str) -> Origin:
    place = key.removeprefix(EVIDENCE)
    if (sender := _sender_of(place)) is None:
        return Origin(Party(), None, key)
    file = place.removeprefix(party_prefix(*sender))
    if key.startswith(EVIDENCE):
        return Origin(sender, UploadKind.EVIDENCE, EVIDENCE + file)
    folder = file.partition("/")[0] if "/" in file else None
    if sender.provider_id is None:
        return Origin(sender, next((kind for kind in OPERATOR_KINDS if kind == folder), None), file)
    if folder in ("for", UploadKind.EVIDENCE):
        return Origin(sender, None, file)
    return Origin(
        sender, UploadKind.WITHDRAWALS if folder == UploadKind.WITHDRAWALS else UploadKind.SELL_ORDERS, file
    )


def _sender_of(key: str) -> Party | None:
    match key.split("/"):
        case ["providers", agent_id, "for", provider_id, _, *_] if _are_ids(agent_id, provider_id):
            return Party(provider_id, agent_id)
        case ["providers", provider_id, _, *_] if _are_ids(provider_id):
            return Party(provider_id)
        case ["operator", _, *_]:
            return Party()
    return None


def upload_key(sender: Party, file: str) -> str:
    """Returns the upload key whose `Origin` has this sender and file."""
    folder = EVIDENCE if file.startswith(EVIDENCE) else ""
    return folder + party_prefix(*sender) + file.removeprefix(folder)


def party_prefix(provider_id: str | None, agent_id: str | None = None) -> str:
    """Returns a party's prefix, which is the same in the upload bucket and the outbox."""
    if agent_id:
        return f"providers/{agent_id}/for/{provider_id}/"
    return f"providers/{provider_id}/" if provider_id else OPERATOR


def receipt_stem(version: ObjectVersion, reader: Party | None = None) -> str:
    """Returns a receipt's key, less `.json` or `.txt`, in the outbox of `reader` or else the sender."""
    origin = origin_of(version.key)
    name = f"{_segment(origin.file)}/{_segment(version.version_id, 560)}"
    return f"{party_prefix(*(reader or origin.sender))}receipts/{name}"


def void_stem(reader: Party, auction: Auction) -> str:
    """Returns the outbox key of a notice of void orders, less `.json` or `.txt`."""
    return f"{party_prefix(*reader)}notices/{_attempt_folder(auction)}void"


def underpayments_stem(auction: Auction) -> str:
    """Returns the outbox key of the operator's notice of losses under the ask, less `.json` or `.txt`."""
    return f"{OPERATOR}notices/{auction.name}/paid-under-ask"


def standing_folder(reader: Party, auction_name: str) -> str:
    """Returns the outbox folder of a reader's standing orders for an auction."""
    return f"{party_prefix(*reader)}{STANDING}/{auction_name}/"


def registration_key(reader: Party) -> str:
    """Returns the outbox key of a reader's view of the register."""
    return f"{party_prefix(*reader)}register/register.json"


def results_folder(provider_id: str, auction: Auction | str, agent_id: str | None = None) -> str:
    """Returns the outbox folder of a provider's results. `auction` may be only a name."""
    name = auction if isinstance(auction, str) else auction.name
    return f"{party_prefix(provider_id, agent_id)}results/{name}/"


def settlement_folder(reader: Party, month: str) -> str:
    """Returns the outbox folder of a reader's statements and invoices for a month."""
    return f"{party_prefix(*reader)}settlement/{month}/"


def provisional_folder(reader: Party, month: str) -> str:
    """Returns the outbox folder of a provider's provisional assessments for the days of a month."""
    return settlement_folder(reader, f"provisional/{month}")


def settlement_notice_stem(reader: Party, name: str) -> str:
    """Returns the outbox key of a notice about settlement, less `.json` or `.txt`."""
    return f"{party_prefix(*reader)}notices/settlement/{name}"


def gate_folder(auction: Auction) -> str:
    """Returns the report bucket's folder for a gate's times, windows and notices."""
    return storage_keys.gate_folder(auction.market, auction.service_day)


def report_folder(auction: Auction, revision: int = 1) -> str:
    """Returns the report bucket's folder for one revision of an auction's report."""
    return storage_keys.report_folder(auction.market, auction.service_day, revision)


def original_key(version: ObjectVersion) -> str:
    """Returns the archive key of an upload exactly as it was sent."""
    return f"uploads/{version.upload_id}/original"


def draft_key(version: ObjectVersion, data: bytes, suffix: str) -> str:
    """Returns the archive key of a receipt or submission, which is named by its content.

    Concurrent attempts at one upload allocate different ids. The log says which attempt counts.
    """
    return f"uploads/{version.upload_id}/{checksum(data).partition(':')[2][:32]}.{suffix}"


def auction_key(auction: Auction, name: str) -> str:
    """Returns the archive key of a file of the auction's current attempt."""
    return f"auctions/{_attempt_folder(auction)}{name}"


def stream(auction: Auction, kind: UploadKind) -> str:
    """Returns the name of the log's stream for one kind of the operator's files in an auction."""
    return f"{auction.name}/{kind}"


def _attempt_folder(auction: Auction) -> str:
    return f"{auction.name}/" + (f"attempt-{auction.attempt}/" if auction.attempt > 1 else "")


def _are_ids(*names: str) -> bool:
    return all(map(PROVIDER_ID.fullmatch, names))


def _segment(text: str, longest: int = _MAX_NAME_LENGTH) -> str:
    """Escapes a user's text as one part of a key, harmless even once the bucket is copied to a disk."""
    quoted = quote(text, safe="")
    return (f"%2E{quoted[1:]}" if quoted.startswith(".") else quoted or "%00")[:longest]
