"""The seeded draw by which both designs break ties."""

from collections.abc import Sequence
from hashlib import blake2b

from reserve_auction.market.grouping import group_by

_SEED_BYTES = 6  # Small enough for any JSON reader to hold exactly.


def drawn_order(terms: Sequence[bytes], names: Sequence[str], salt: bytes) -> list[int]:
    """Returns the indexes of `terms`, shuffled. Only identical terms are told apart by their `names`.

    Each has a ticket of its own. If equals shared one, an offer would gain by differing from the crowd.
    """
    tickets = {}
    for same, places in group_by(range(len(terms)), terms.__getitem__).items():
        ticket = same
        for place in sorted(places, key=lambda place: digest(salt, same, names[place].encode())):
            tickets[place] = ticket = digest(salt, ticket)
    return sorted(tickets, key=tickets.__getitem__)


def seed_from(*terms: bytes) -> int:
    return int.from_bytes(digest(*terms)[:_SEED_BYTES])


def digest(*parts: bytes) -> bytes:
    return blake2b(b"|".join(parts), digest_size=16).digest()
