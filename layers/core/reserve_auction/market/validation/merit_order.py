"""What the merit order design asks of orders. Paragraph numbers are those of the BR Procurement Rules."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from reserve_auction.market.calendar import portal_time
from reserve_auction.market.citations import br_rules
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, BuyOrder, OrderType
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.baskets import gather_baskets
from reserve_auction.market.validation.rows import SellRow

_MAX_LIMITS = 100
"""The most price limits in one buy order. The engine's memory and time grow with each."""


def sell_orders(rows: Sequence[SellRow], rulebook: Rulebook) -> tuple[list[Basket], list[Fault]]:
    """Returns the rows' orders, each as a basket with one parent row, and their faults (paragraph 7)."""
    faults: list[Fault] = []
    first_rows: dict[str | None, int] = {}
    plain = []
    for row in rows:
        if found := list(_row_faults(row, first_rows.setdefault(row.basket, row.row), rulebook)):
            faults += found
        else:
            plain.append(row)
    gathered = gather_baskets(plain, rulebook)
    orders = gathered.baskets
    whole = {order.row for order in orders}
    half_read_links = {row.loop for row in rows if row.row not in whole}
    faults += gathered.faults
    faults += _second_order_faults(orders)
    for label, linked in group_by(orders, lambda order: order.loop_id).items():
        faults += list(_link_faults(label, linked, rulebook)) or (
            () if label in half_read_links else _gap_faults(label, linked)
        )
    return orders, faults


def buy_order_faults(steps: Sequence[BuyOrder], rulebook: Rulebook) -> Iterator[Fault]:
    """Checks 6.2: the rows for one product and window are the steps of one buy order, which stands alone."""
    for step in steps:
        families = {"substitutabilityFamily": step.substitutable_family, "joinedFamily": step.joined_family}
        for column, family in families.items():
            if family is not None:
                yield Fault("nothing: buy orders have no families", step.row, column, family, br_rules("6.2"))
    for own in group_by(steps, lambda step: step.market).values():
        sizes = [step.quantity_mw for step in own]
        if max(sizes) <= rulebook.max_buy_mw < sum(sizes):
            expected = f"steps of at most {rulebook.max_buy_mw} MW in all, but this window's are {sum(sizes)}"
            yield Fault(expected, own[-1].row, "quantity", str(sizes[-1]), br_rules("6.2"))
        if (limits := len({step.price_pence for step in own})) > _MAX_LIMITS:
            expected = f"steps at no more than {_MAX_LIMITS} prices, but this window's have {limits}"
            yield Fault(expected, own[-1].row, "price", paragraph=br_rules("6.2"))


def linking_notice_faults(rows: Iterable[int]) -> Iterator[Fault]:
    for row in rows:
        expected = "no linked windows: only providers link, by giving their orders one loopedBasketID"
        yield Fault(expected, row, paragraph=br_rules("7.4.7"))


def _row_faults(row: SellRow, first_of_basket: int, rulebook: Rulebook) -> Iterator[Fault]:
    if row.order_type not in (None, OrderType.PARENT):
        expected = "PARENT: each order is one such row, and is curtailable"
        yield Fault(expected, row.row, "orderType", row.order_type, br_rules("7.6"))
    elif row.basket is not None and first_of_basket != row.row:
        expected = f"an id of this order's own, but row {first_of_basket} has it"
        yield Fault(expected, row.row, "basketID", row.basket, br_rules("7.3"))
    if row.product is None:
        expected = f"one of {', '.join(rulebook.products)}"
        yield Fault(expected, row.row, "auctionProduct", "", br_rules("7.4.6"))
    for column, value in (("flexibleGroupID", row.group), ("minimumConsecutiveWindows", row.min_run_windows)):
        if value is not None:
            expected = "nothing: orders are linked by loopedBasketID"
            yield Fault(expected, row.row, column, str(value), br_rules("7.4.7"))


def _second_order_faults(orders: Sequence[Basket]) -> Iterator[Fault]:
    """Checks 7.3: a unit has one order in a window, with no exception for the other direction."""
    for first, *others in group_by(orders, lambda order: (order.unit, order.window)).values():
        for order in others:
            expected = f"one order for a unit and window, in either direction, but row {first.row} is another"
            yield Fault(
                expected, order.row, "deliveryStart", portal_time(order.window.start), br_rules("7.3")
            )


def _link_faults(label: str, linked: Sequence[Basket], rulebook: Rulebook) -> Iterator[Fault]:
    first, *others = linked
    product = first.offers[0].product
    for order in others:
        if order.unit != first.unit:
            expected, paragraph = f"of one unit, but row {first.row} is for {first.unit}", "7.5.1"
        elif order.offers[0].product != product:
            expected, paragraph = f"in one direction, but row {first.row} is {product}", "7.5.3"
        elif rulebook.service_day_of(order.window.start) != rulebook.service_day_of(first.window.start):
            expected, paragraph = f"within one service day, but row {first.row} is in another", "7.5.2"
        else:
            continue
        yield Fault(f"linked orders {expected}", order.row, "loopedBasketID", label, br_rules(paragraph))


def _gap_faults(label: str, linked: Sequence[Basket]) -> Iterator[Fault]:
    for earlier, later in pairwise(sorted(linked, key=lambda order: order.window)):
        if earlier.window.end < later.window.start:
            expected = (
                f"linked orders in consecutive windows, but none is for {portal_time(earlier.window.end)}"
            )
            yield Fault(expected, later.row, "loopedBasketID", label, br_rules("7.5.2"))
