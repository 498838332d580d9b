"""Buy orders (paragraph 8)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.departures import SoftFault
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import BuyOrder, Link, Market
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation import merit_order
from reserve_auction.market.validation.links import describe_link
from reserve_auction.market.validation.rows import BuyRow
from reserve_auction.market.validation.terms import TermParagraphs, TermsCheck

_PARAGRAPHS = TermParagraphs(product="8.2.2", window="8.2.3", price="8.2.5", price_column="price")


def validate_buy_orders(
    rows: Sequence[BuyRow], rulebook: Rulebook, links: Iterable[Link] = ()
) -> tuple[list[BuyOrder], list[Fault]]:
    """Returns the rows' orders and every fault in them.

    The orders are fit for use only if there is no fault.
    """
    faults = list(_repeated_ids(rows))
    terms = TermsCheck(rulebook, _PARAGRAPHS, faults)
    orders = []
    half_read_products = set()
    for row in rows:
        window = terms.window(row)
        if row.quantity_mw is not None and not 0 <= row.quantity_mw <= rulebook.max_buy_mw:
            expected = f"from 0 to {rulebook.max_buy_mw} MW"
            kind = Fault if row.quantity_mw < 0 else SoftFault
            faults.append(kind(expected, row.row, "quantity", str(row.quantity_mw), "8.2.4"))
        if window is None or row.quantity_mw is None:
            half_read_products.add(row.product)
        if window is not None and row.product is not None:
            orders.append(
                BuyOrder(
                    order_id=row.order_id or "",
                    product=row.product,
                    window=window,
                    quantity_mw=row.quantity_mw or 0,
                    price_pence=row.price_pence or 0,
                    paradoxical_acceptance=bool(row.paradoxical_acceptance),
                    substitutable_family=row.substitutable_family,
                    joined_family=row.joined_family,
                    entry_time=row.entry_time,
                    row=row.row,
                )
            )
    if rulebook.design.traits.has_stepped_buy_orders:
        return orders, [*faults, *merit_order.buy_order_faults(orders, rulebook)]
    faults += _substitutable_family_faults(orders)
    faults += _joined_family_faults(orders, rulebook)
    if half_read_products.issubset(rulebook.products):  # A bid for an unknown product could be any link's.
        faults += uneven_linked_bids(
            orders, (link for link in links if link.product not in half_read_products)
        )
    return orders, faults


def uneven_linked_bids(orders: Sequence[BuyOrder], links: Iterable[Link]) -> Iterator[Fault]:
    """Checks 8.2.4: the same total is bid in every window of a link."""
    by_market = group_by(orders, lambda order: order.market)
    for link in links:
        bids = {window: by_market.get(Market(link.product, window), []) for window in link.windows}
        totals = {window: sum(order.quantity_mw for order in bid) for window, bid in bids.items()}
        usual_mw, _ = Counter(totals.values()).most_common(1)[0]
        for window, total_mw in totals.items():
            if total_mw != usual_mw:
                row = (bids[window] or next(filter(None, bids.values())))[0].row
                expected = (
                    f"the bids for {portal_time(window.start)} to total {usual_mw} MW, not {total_mw}, "
                    f"as elsewhere in {describe_link(link)}"
                )
                yield SoftFault(expected, row, "quantity", paragraph="8.2.4")


def _repeated_ids(rows: Sequence[BuyRow]) -> Iterator[Fault]:
    for order_id, (first, *repeats) in group_by(rows, lambda row: row.order_id).items():
        for row in repeats:
            yield SoftFault(
                f"an id of its own, but row {first.row} has it", row.row, "orderID", order_id, "8.2.1"
            )


def _substitutable_family_faults(orders: Sequence[BuyOrder]) -> Iterator[Fault]:
    for family, members in group_by(orders, lambda order: order.substitutable_family).items():
        valid: list[BuyOrder] = []
        for order in members:
            if rival := next((other for other in valid if other.product == order.product), None):
                expected = f"a family of different products, but row {rival.row} is also {order.product}"
            elif rival := next((other for other in valid if not other.window.overlaps(order.window)), None):
                expected = f"a family of overlapping windows, but row {rival.row} is at another time"
            else:
                valid.append(order)
                continue
            yield SoftFault(expected, order.row, "substitutabilityFamily", family, "8.3")


def _joined_family_faults(orders: Sequence[BuyOrder], rulebook: Rulebook) -> Iterator[Fault]:
    for family, (first, *others) in group_by(orders, lambda order: order.joined_family).items():
        rows = {first.window: first.row}
        for order in others:
            if order.product != first.product:
                expected = f"a family of one product, but row {first.row} is {first.product}"
            elif rulebook.service_day_of(order.window.start) != rulebook.service_day_of(first.window.start):
                expected = f"a family within one service day, but row {first.row} is in another"
            elif rows.setdefault(order.window, order.row) != order.row:
                expected = f"a family of different windows, but row {rows[order.window]} has the same one"
            else:
                continue
            shares_a_market = sum(other.market == order.market for other in (first, *others)) > 1
            yield (Fault if shares_a_market else SoftFault)(
                expected, order.row, "joinedFamily", family, "8.3"
            )
