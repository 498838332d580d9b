"""Publishes an auction's linking notices (7.1)."""

from reserve_auction.aws.auctions import Auction
from reserve_auction.formats import portal
from reserve_auction.formats.records.submissions import UploadKind
from reserve_auction.stages import storage_keys
from reserve_auction.stages.platform import Platform
from reserve_auction.stages.standing import links_in


def publish_linking_notices(platform: Platform, auction: Auction) -> None:
    """Publishes every notice accepted so far, once the gate is open. The last by name is the one in force."""
    if platform.clock.now() < auction.opens:
        return
    for entry in platform.log.entries(storage_keys.stream(auction, UploadKind.LINKED_WINDOWS)):
        links = links_in(platform, auction, entry)
        name = entry.position.replace(":", "").replace("#", "-")
        key = f"{storage_keys.gate_folder(auction)}linked_windows/{name}.csv"
        platform.reports.put_once(key, portal.to_csv(portal.linked_windows(links)))
