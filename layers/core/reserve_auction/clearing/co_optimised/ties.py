"""Breaks ties pseudo-randomly, by shuffling what the solver is given.

The solver settles a tie by the order of its columns. That order is drawn here from the seed and from what
each order offers, so a row's place, a label and a time of upload have no part in it.
"""

import marshal
from collections.abc import Sequence
from datetime import date
from operator import itemgetter

from reserve_auction.clearing.co_optimised.bids import Bid
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.draw import digest, drawn_order, seed_from
from reserve_auction.market.grouping import group_by

_MARSHAL_VERSION = 2  # In later versions, the bytes depend on which equal values are one object.


def shuffle(
    bundles: Sequence[Bundle], bids: Sequence[Bid], service_day: date, seed: int | None
) -> tuple[list[Bundle], list[Bid], int]:
    """Returns the bundles and the bids in their drawn order, and the seed that drew it.

    With no `seed`, it comes from the whole book, which no provider can see before the gate closes.
    Each bundle has a draw of its own, and each day, so that equal offers share the wins.
    """
    units = [_described_bundles(offered) for offered in group_by(bundles, lambda b: b.unit).values()]
    unit_terms = [digest(*sorted(terms for terms, _ in described)) for described in units]
    bid_terms = terms_of_bids(bids)
    if seed is None:
        seed = seed_from(*sorted(unit_terms), *sorted(bid_terms))
    salt = digest(f"{seed} {service_day}".encode())
    places = drawn_order(unit_terms, [described[0][1].unit for described in units], salt)
    tickets = [
        (digest(salt, b"%d" % rank, terms), bundle)
        for rank, place in enumerate(places)
        for terms, bundle in units[place]
    ]
    drawn_bundles = [bundle for _, bundle in sorted(tickets, key=itemgetter(0))]
    drawn_bids = sorted(zip(bid_terms, bids, strict=True), key=lambda described: digest(salt, described[0]))
    return drawn_bundles, [bid for _, bid in drawn_bids], seed


def _described_bundles(bundles: Sequence[Bundle]) -> list[tuple[bytes, Bundle]]:
    """Returns each bundle with its terms, and a digest of those of the other runs of its group."""
    described = [(terms_of(bundle), bundle) for bundle in bundles]
    in_groups = [pair for pair in described if pair[1].group]
    groups = {
        group: digest(*sorted(terms for terms, _ in runs))
        for group, runs in group_by(in_groups, lambda pair: pair[1].group).items()
    }
    return [(terms + groups[b.group] if b.group else terms, b) for terms, b in described]


def terms_of(bundle: Bundle) -> bytes:
    """Returns all that a bundle offers, with no name or label."""
    terms: list[object] = [bundle.time_mask, bundle.substitutes, len(bundle.children)]
    for parent, children in bundle.break_even_groups:
        terms += parent.legs, parent.ask
        for child in children:
            terms += child.legs, child.ask
    return marshal.dumps(terms, _MARSHAL_VERSION)


def terms_of_bids(bids: Sequence[Bid]) -> list[bytes]:
    """Returns a digest of each bid's terms, and of those of the bids that it can stand in for."""
    own = [digest(repr((bid.legs, bid.worth, bid.caps_pence)).encode()) for bid in bids]
    members = group_by(
        (
            (order.substitutable_family, terms)
            for bid, terms in zip(bids, own, strict=True)
            for order in bid.orders
        ),
        lambda member: member[0],
    )
    families = {family: digest(*sorted(terms for _, terms in pairs)) for family, pairs in members.items()}
    return [
        digest(terms, *(families.get(order.substitutable_family or "", b"") for order in bid.orders))
        for bid, terms in zip(bids, own, strict=True)
    ]
