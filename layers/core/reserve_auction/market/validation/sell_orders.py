"""Sell orders (paragraph 9): the checks between baskets, and against links and the register."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from reserve_auction.market.calendar import Window
from reserve_auction.market.departures import SoftFault
from reserve_auction.market.faults import Fault
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Link, OrderType
from reserve_auction.market.register import Provider, Register
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.twins import untwinned_baskets
from reserve_auction.market.validation import merit_order
from reserve_auction.market.validation.baskets import gather_baskets
from reserve_auction.market.validation.links import describe_link
from reserve_auction.market.validation.rows import SellRow
from reserve_auction.market.validation.runs import group_of, run_faults


def validate_sell_orders(
    rows: Sequence[SellRow],
    rulebook: Rulebook,
    links: Sequence[Link] = (),
    sender: tuple[Provider, Register] | None = None,
) -> tuple[list[Basket], list[Fault]]:
    """Returns the rows' baskets and every fault in them.

    The baskets are fit for use only if there is no fault. With a `sender`, registration and capacity are
    checked too, and the baskets carry its registered name.
    """
    if rulebook.design.traits.has_baskets:
        baskets, faults = _baskets(rows, rulebook, links)
    else:
        baskets, faults = merit_order.sell_orders(rows, rulebook)
    if sender is not None:
        provider, register = sender
        faults += _name_faults(rows, provider)
        faults += register_faults(baskets, provider, register)
        baskets = [replace(basket, participant=provider.name) for basket in baskets]
    return baskets, faults


def _baskets(
    rows: Sequence[SellRow], rulebook: Rulebook, links: Sequence[Link]
) -> tuple[list[Basket], list[Fault]]:
    gathered = gather_baskets(rows, rulebook)
    baskets, faults = gathered.baskets, gathered.faults
    half_read_groups = {
        (column, label)
        for row in gathered.half_read
        for column, label in (("flexibleGroupID", row.group), ("loopedBasketID", row.loop))
        if label is not None
    }
    half_read_units = {row.unit for row in gathered.half_read}
    faults += _loop_faults(baskets, rulebook)
    faults += run_faults(baskets, rulebook, half_read_groups)
    faults += _basket_count_faults(baskets, rulebook)
    if None not in half_read_units:
        faults += link_faults(
            [basket for basket in baskets if basket.unit not in half_read_units], rulebook, links
        )
    return baskets, faults


def link_faults(baskets: Sequence[Basket], rulebook: Rulebook, links: Sequence[Link]) -> Iterator[Fault]:
    """Checks 9.6: a linked product is offered alike in every window of its link."""
    run_services = {service.name for service in rulebook.services if service.min_run_windows}
    not_in_runs = [basket for basket in baskets if basket.service not in run_services]
    for basket, boundary in untwinned_baskets(not_in_runs, links):
        link = next(
            link
            for link in links
            if link.span.start < boundary < link.span.end and basket.offers_product(link.product)
        )
        side = "before" if boundary == basket.window.start else "after"
        expected = (
            f"a like basket in the window {side}, with the same orders, the same MW of {link.product} "
            f"and the same looped family or none, because of {describe_link(link)}"
        )
        yield SoftFault(expected, basket.row, "basketID", basket.basket_id, "9.6")

    in_runs = (basket for basket in baskets if basket.service in run_services)
    for (column, label), members in group_by(in_runs, group_of).items():
        span = Window(
            min(basket.window.start for basket in members), max(basket.window.end for basket in members)
        )
        for link in links:
            if (
                span.overlaps(link.span)
                and not span.covers(link.span)
                and members[0].offers_product(link.product)
            ):
                expected = f"a group that covers all of {describe_link(link)}, or none of it"
                yield SoftFault(expected, members[0].row, column, label, "9.6")


def register_faults(baskets: Sequence[Basket], provider: Provider, register: Register) -> Iterator[Fault]:
    """Checks 9.1, 9.3.1 and 9.7: the unit is the provider's, is pre-qualified, and has the capacity."""
    for name, unit_baskets in group_by(baskets, lambda basket: basket.unit).items():
        unit = register.units.get(name)
        if unit is None or unit.provider_id != provider.provider_id:
            # One message for both cases, so that a refusal says nothing about a rival's units.
            yield Fault(
                f"a unit registered to {provider.name}", unit_baskets[0].row, "auctionUnit", name, "9.1"
            )
            continue
        for basket in unit_baskets:
            for product, max_mw in _most_offered_mw(basket).items():
                row = next(offer.row for offer in basket.offers if offer.product == product)
                if product not in unit.capacity_mw:
                    expected = f"a product for which {name} is pre-qualified"
                    yield Fault(expected, row, "auctionProduct", product, "9.3.1")
                elif max_mw > unit.capacity_mw[product]:
                    expected = (
                        f"a basket within the unit's capacity of {unit.capacity_mw[product]} MW "
                        f"of {product}, but it can sell {max_mw} MW"
                    )
                    yield Fault(expected, row, "basketID", basket.basket_id, "9.7")


def _most_offered_mw(basket: Basket) -> Counter[str]:
    """Sums each product's MW as 9.7 does: the parent, every child, and the largest substitutable child."""
    total: Counter[str] = Counter()
    largest: Counter[str] = Counter()
    for order in basket.orders:
        for offer in order.offers:
            if order.order_type is OrderType.SUBSTITUTABLE_CHILD:
                largest[offer.product] = max(largest[offer.product], offer.quantity_mw)
            else:
                total[offer.product] += offer.quantity_mw
    total.update(largest)
    return total


def _name_faults(rows: Sequence[SellRow], provider: Provider) -> Iterator[Fault]:
    for name, named in group_by(rows, lambda row: row.participant).items():
        if name.casefold() != provider.name.casefold():
            expected = f"{provider.name}, the provider that sent the file, or nothing"
            yield Fault(expected, named[0].row, "registeredAuctionParticipant", name, "9.2.1")


def _loop_faults(baskets: Sequence[Basket], rulebook: Rulebook) -> Iterator[Fault]:
    for loop_id, (first, *others) in group_by(baskets, lambda basket: basket.loop_id).items():
        rows = {first.window: first.row}
        for basket in others:
            kind = Fault
            if basket.unit != first.unit:
                expected = f"a family of one unit, but row {first.row} is for {first.unit}"
            elif basket.service != first.service:
                expected = f"a family within one service, but row {first.row} is {first.service}"
                # Baskets that overlap could never be accepted together (10.2.10).
                if sum(basket.window.overlaps(other.window) for other in (first, *others)) == 1:
                    kind = SoftFault
            elif rulebook.service_day_of(basket.window.start) != rulebook.service_day_of(first.window.start):
                expected = f"a family within one service day, but row {first.row} is in another"
            elif rows.setdefault(basket.window, basket.row) != basket.row:
                expected = f"a family of different windows, but row {rows[basket.window]} has the same one"
            else:
                continue
            yield kind(expected, basket.row, "loopedBasketID", loop_id, "9.5")


def _basket_count_faults(baskets: Sequence[Basket], rulebook: Rulebook) -> Iterator[Fault]:
    limits = {service.name: service.max_baskets for service in rulebook.services}
    offered = group_by(
        (basket for basket in baskets if limits[basket.service]),
        lambda basket: (basket.unit, basket.service, rulebook.service_day_of(basket.window.start)),
    )
    for (unit, service, day), members in offered.items():
        if (most := limits[service]) and len(members) > most:
            expected = f"at most {most} {service} baskets for {unit} on {day}, but there are {len(members)}"
            yield SoftFault(
                expected, members[most].row, "basketID", members[most].basket_id, "QR market design"
            )
