"""Works out which rows go when the operator cancels orders (8.6.2, 9.14.2)."""

from collections.abc import Collection, Iterator, Sequence

from reserve_auction.aws.auctions import Auction
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.orders import Basket, BuyOrder, Link
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.buy_orders import uneven_linked_bids
from reserve_auction.market.validation.runs import run_faults
from reserve_auction.market.validation.sell_orders import link_faults
from reserve_auction.stages import standing
from reserve_auction.stages.platform import Platform

MAX_CANCELLED_ROWS = 5000
"""The limit for one auction, so that their ids fit its item in the table."""
OPERATOR_OWNER = ""


def rows_to_cancel(platform: Platform, auction: Auction, order_ids: Collection[str]) -> dict[str, str]:
    """Returns the owner of each row to cancel, by `orderID`. Raises `Refusal` if the rest are invalid."""
    wanted = set(order_ids)
    links = standing.standing_links(platform, auction)
    _, bids = standing.standing_buy_orders(platform, auction)
    rows = dict.fromkeys(_bids_to_cancel(bids, wanted, links), OPERATOR_OWNER)
    for unit_orders in standing.standing_unit_orders(platform, auction, platform.ledger.entries(auction)):
        own = _offers_to_cancel(unit_orders.baskets, wanted, platform.rulebook, links)
        rows |= dict.fromkeys(own, unit_orders.entry.provider_id)
    expected = f"the orderID of an order that stands for {auction.service_day}"
    if unknown := sorted(wanted - rows.keys()):
        raise Refusal(Fault(expected, value=order_id) for order_id in unknown)
    if len(set(rows.values())) > 1:
        raise Refusal([Fault("the orders of one sender at a time, since each is told what was cancelled")])
    if len(rows) + len(auction.cancelled_orders) > MAX_CANCELLED_ROWS:
        raise Refusal([Fault(f"at most {MAX_CANCELLED_ROWS:,} cancelled rows in an auction")])
    return rows


def _bids_to_cancel(bids: Sequence[BuyOrder], wanted: set[str], links: Sequence[Link]) -> set[str]:
    """Returns the ids of the bids to cancel. A joined family goes whole (10.2.7)."""
    families = {bid.joined_family for bid in bids if bid.order_id in wanted} - {None}
    going = {bid.order_id for bid in bids if bid.order_id in wanted or bid.joined_family in families}
    left = [bid for bid in bids if bid.order_id not in going]
    if going and (faults := list(uneven_linked_bids(left, links))):
        raise Refusal(_left_invalid(faults))
    return going


def _offers_to_cancel(
    baskets: list[Basket], wanted: set[str], rulebook: Rulebook, links: Sequence[Link]
) -> set[str]:
    """Returns the ids to cancel. A parent takes its basket, loop and group, offered only as wholes."""
    named = [basket for basket in baskets if any(offer.order_id in wanted for offer in basket.parent.offers)]
    loops = {basket.loop_id for basket in named} - {None}
    groups = {basket.group_id for basket in named} - {None}
    going: set[str] = set()
    for basket in baskets:
        whole = basket in named or basket.loop_id in loops or basket.group_id in groups
        for order in basket.orders:
            if whole or any(offer.order_id in wanted for offer in order.offers):
                going.update(offer.order_id for offer in order.offers)
    if going:
        left = standing.without_orders(baskets, going)
        if faults := [*link_faults(left, rulebook, links), *run_faults(left, rulebook, set())]:
            raise Refusal(_left_invalid(faults))
    return going


def _left_invalid(faults: Sequence[Fault]) -> Iterator[Fault]:
    for fault in faults:
        expected = (
            f"its like orders in the other windows cancelled too, as what is left needs {fault.expected}"
        )
        yield Fault(expected, None, fault.column if fault.value else None, fault.value, fault.paragraph)
