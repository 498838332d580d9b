"""Gathers sell rows into orders and baskets, and checks each by itself (9.2 to 9.4)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache, partial
from operator import attrgetter

from reserve_auction.market.calendar import Window, portal_time
from reserve_auction.market.departures import SoftFault
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import pounds
from reserve_auction.market.orders import Basket, Offer, OrderType, SellOrder
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.validation.plain_baskets import PlainBaskets
from reserve_auction.market.validation.rows import SellRow
from reserve_auction.market.validation.runs import SLOW_RESERVE_DESIGN
from reserve_auction.market.validation.terms import TermParagraphs, TermsCheck

_PARAGRAPHS = TermParagraphs(product="9.3.1", window="9.2.5", price="9.2.7", price_column="priceLimit")

# What the rows of a basket share: the field, its column, its paragraph, and whether a blank differs.
_BASKET_FIELDS = (
    ("unit", "auctionUnit", "9.4.4", False),
    ("start", "deliveryStart", "9.4.4", False),
    ("loop", "loopedBasketID", "9.5", True),
    ("group", "flexibleGroupID", SLOW_RESERVE_DESIGN, True),
    ("min_run_windows", "minimumConsecutiveWindows", SLOW_RESERVE_DESIGN, False),
)
_CHILDREN = (OrderType.CHILD, OrderType.SUBSTITUTABLE_CHILD)
_SHARED = attrgetter(*(name for name, *_ in _BASKET_FIELDS))
_PRODUCT, _ORDER_TYPE = attrgetter("product"), attrgetter("order_type")


@dataclass
class GatheredBaskets:
    baskets: list[Basket] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    half_read: list[SellRow] = field(default_factory=list)
    """The rows of baskets whose make-up is unknown. Comparing those with others would invent faults."""


def gather_baskets(rows: Sequence[SellRow], rulebook: Rulebook) -> GatheredBaskets:
    gathered = GatheredBaskets()
    faults = gathered.faults
    terms = TermsCheck(rulebook, _PARAGRAPHS, faults)
    participants = _participants(rows, faults)
    quantity_problem = cache(partial(_quantity_problem, rulebook))
    order_id_rows: dict[str, SellRow] = {}

    def check_quantities(own: Iterable[SellRow]) -> None:
        for row in own:
            if problem := quantity_problem(row.product, row.quantity_mw):
                kind, expected = problem
                faults.append(kind(expected, row.row, "quantity", str(row.quantity_mw), "9.3.3"))

    by_basket = group_by(rows, attrgetter("basket"))
    for row in rows if sum(map(len, by_basket.values())) < len(rows) else ():
        if row.basket is None:
            terms.window(row)
            check_quantities([row])
            gathered.half_read.append(row)
    plain = PlainBaskets(rows, rulebook, participants)
    for basket_rows in by_basket.values():
        if basket := plain.basket(basket_rows):
            gathered.baskets.append(basket)
            continue
        named = _with_parent_product(basket_rows, faults)
        windows = list(map(terms.window, named))
        orders = _orders(named)
        mismatches = [*_disagreements(named, rulebook), *_make_up_faults(orders, named, rulebook)]
        faults += mismatches
        check_quantities(named)
        faults += _order_faults(orders, order_id_rows)

        if mismatches or not all(windows) or not all(map(_is_read, named)):
            gathered.half_read += named
            orders = _of_known_products(orders, rulebook)
        window = next(filter(None, windows), None)
        if window and (basket := _basket(orders, window, participants, rulebook)):
            gathered.baskets.append(basket)
    return gathered


def _is_read(row: SellRow) -> bool:
    return bool(row.unit and row.order_type) and row.quantity_mw is not None


def _participants(rows: Sequence[SellRow], faults: list[Fault]) -> dict[str, str]:
    """Returns each unit's participant. A file need not name it on every row, but may not name two."""
    first: dict[str, SellRow] = {}
    for row in rows:
        if (
            row.unit
            and row.participant
            and (named := first.setdefault(row.unit, row)).participant != row.participant
        ):
            expected = f"{named.participant}, which row {named.row} gives for this unit"
            faults.append(
                SoftFault(expected, row.row, "registeredAuctionParticipant", row.participant, "9.2.1")
            )
    return {unit: row.participant or "" for unit, row in first.items()}


def _with_parent_product(rows: list[SellRow], faults: list[Fault]) -> list[SellRow]:
    """Gives a product to a parent row that names none.

    A parent need name no product (9.3). The portal's layout then shows 0 MW of a product of its basket.
    """
    if all(map(_PRODUCT, rows)):
        return rows
    product = min((row.product for row in rows if row.product), default=None)
    named = []
    for row in rows:
        if row.product is None and product and row.order_type is OrderType.PARENT and row.quantity_mw == 0:
            row = row._replace(product=product)
        elif row.product is None:
            expected = "a product, which only a parent of 0 MW with children may leave out"
            faults.append(Fault(expected, row.row, "auctionProduct", "", "9.3.1"))
        named.append(row)
    return named


def _orders(rows: list[SellRow]) -> list[list[SellRow]]:
    """Groups a basket's rows into orders by productID.

    Without one, the parent rows are one order, and each child row is another.
    """
    orders: dict[str | int, list[SellRow]] = {}
    for row in rows:
        key = row.product_id or (-1 if row.order_type is OrderType.PARENT else row.row)
        orders.setdefault(key, []).append(row)
    return list(orders.values())


def _quantity_problem(
    rulebook: Rulebook, product: str | None, quantity_mw: int | None
) -> tuple[type[Fault], str] | None:
    """Checks 9.3.3. Returns the kind of fault and what was expected, or None if nothing is wrong."""
    if quantity_mw is None:
        return None
    service = rulebook.products.get(product or "")
    if service and service.min_sell_mw and quantity_mw < service.min_sell_mw:
        return Fault, f"at least {service.min_sell_mw} MW"
    if quantity_mw < 0:
        return Fault, "0 MW or more"
    if service and service.max_sell_mw and quantity_mw > service.max_sell_mw:
        return SoftFault, f"at most {service.max_sell_mw} MW of {service.name}"
    return None


def _disagreements(rows: list[SellRow], rulebook: Rulebook) -> Iterator[Fault]:
    if len(rows) == 1:
        return
    for name, column, paragraph, blank_differs in _BASKET_FIELDS if len(set(map(_SHARED, rows))) > 1 else ():
        stated = [
            (row.row, value) for row in rows if (value := getattr(row, name)) is not None or blank_differs
        ]
        for row_number, value in stated[1:]:
            first_row, first = stated[0]
            if value != first:
                expected = f"{_cell_text(first) or 'nothing'}, as in row {first_row} of the same basket"
                yield Fault(expected, row_number, column, _cell_text(value), paragraph)
    if len(set(map(_PRODUCT, rows))) == 1:
        return
    products = rulebook.products
    known = [(row, products[row.product]) for row in rows if row.product in products]
    for row, service in known[1:]:
        first_of_basket, first_service = known[0]
        if service is not first_service:
            expected = (
                f"a {first_service.name} product, as in row {first_of_basket.row}: a basket holds one service"
            )
            yield Fault(expected, row.row, "auctionProduct", row.product, "9.4.2")


def _cell_text(value: object) -> str:
    return portal_time(value) if isinstance(value, datetime) else "" if value is None else str(value)


def _make_up_faults(orders: list[list[SellRow]], rows: list[SellRow], rulebook: Rulebook) -> Iterator[Fault]:
    """Checks 9.4.5: one parent order, and a limited number of each kind of child."""
    heads = group_by([order[0] for order in orders], _ORDER_TYPE)
    parents = heads.get(OrderType.PARENT, [])
    if not parents and all(row.order_type not in (None, OrderType.PARENT) for row in rows):
        yield Fault("a basket with a parent order", rows[0].row, "basketID", rows[0].basket, "9.4.5")
    for row in parents[1:]:
        expected = f"one parent order in a basket, but row {parents[0].row} is another"
        yield Fault(expected, row.row, "orderType", OrderType.PARENT, "9.4.5")
    for order_type, name, most in (
        (OrderType.CHILD, "child", rulebook.max_children),
        (OrderType.SUBSTITUTABLE_CHILD, "substitutable child", rulebook.max_substitutable_children),
    ):
        if most is not None and len(children := heads.get(order_type, [])) > most:
            expected = f"at most {most} {name} orders in a basket, but it has {len(children)}"
            yield SoftFault(expected, children[most].row, "basketID", children[most].basket, "9.4.5")


def _order_faults(orders: list[list[SellRow]], order_id_rows: dict[str, SellRow]) -> Iterator[Fault]:
    for order in orders:
        first = order[0]
        if first.quantity_mw == 0 and first.order_type in _CHILDREN and {r.quantity_mw for r in order} == {0}:
            expected = "at least 1 MW of some product in a child order"
            yield SoftFault(expected, first.row, "quantity", "0", "9.3.3")
        product_rows = {first.product: first.row}
        for row in order:
            if row.order_id and (holder := order_id_rows.setdefault(row.order_id, first)) is not first:
                expected = f"an id of this order's own, but the order of row {holder.row} has it"
                yield SoftFault(expected, row.row, "orderID", row.order_id, "9.2.2")
            if row is not first:
                yield from _later_row_faults(row, first, product_rows)


def _later_row_faults(row: SellRow, first: SellRow, product_rows: dict[str | None, int]) -> Iterator[Fault]:
    """Checks a row against the earlier ones of its order. `product_rows` has each product's first row."""
    if row.order_type and first.order_type and row.order_type is not first.order_type:
        expected = f"{first.order_type}, as in row {first.row} of the same order"
        yield Fault(expected, row.row, "orderType", row.order_type, "9.2.6")
    if row.price_pence is not None and first.price_pence not in (None, row.price_pence):
        expected = f"the price in row {first.row}, since an order has a single price"
        yield Fault(expected, row.row, "priceLimit", str(pounds(row.price_pence)), "9.2.7")
    if row.product and (earlier := product_rows.setdefault(row.product, row.row)) != row.row:
        if row.order_type is OrderType.PARENT:
            expected = f"one parent order, naming each product once, but row {earlier} has this product"
            yield Fault(expected, row.row, "auctionProduct", row.product, "9.4.5")
        else:
            expected = f"each product once in an order, but row {earlier} has this product and productID"
            yield Fault(expected, row.row, "auctionProduct", row.product, "9.3.2")


def _of_known_products(orders: list[list[SellRow]], rulebook: Rulebook) -> list[list[SellRow]]:
    return [rows for order in orders if (rows := [row for row in order if row.product in rulebook.products])]


def _basket(
    orders: list[list[SellRow]], window: Window, participants: dict[str, str], rulebook: Rulebook
) -> Basket | None:
    """Builds as much of the basket as could be read, so that the checks between baskets can still run."""
    parents, children = [], []
    for order in orders:
        if (order_type := order[0].order_type) is OrderType.PARENT:
            parents.append(order)
        elif order_type:
            children.append(_sell_order(order, order_type))
    if not parents or (head := parents[0][0]).unit is None:
        return None
    stated = [row.min_run_windows for order in orders for row in order if row.min_run_windows is not None]
    return Basket(
        basket_id=head.basket or "",
        participant=participants.get(head.unit, ""),
        unit=head.unit,
        service=rulebook.products[head.product or ""].name,
        window=window,
        parent=_sell_order(parents[0], OrderType.PARENT),
        children=tuple(children),
        loop_id=head.loop,
        group_id=head.group,
        min_run_windows=stated[0] if stated else None,
    )


def _sell_order(rows: list[SellRow], order_type: OrderType) -> SellOrder:
    offers = [
        Offer(row.order_id or "", row.product or "", row.quantity_mw or 0, row.entry_time, row.row)
        for row in rows
    ]
    return SellOrder(rows[0].product_id or "", order_type, rows[0].price_pence or 0, tuple(offers))
