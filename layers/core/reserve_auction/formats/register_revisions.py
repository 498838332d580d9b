"""An accepted register file as it is stored."""

from reserve_auction.formats.documents import Document
from reserve_auction.market.registration.history import Revision


class StoredRevision(Document):
    indent = None

    revision: Revision
