"""A seller's surplus as matched and as contracted, and the orders that are paid under their ask.

The rules test surplus on matched MW (10.2.11 to 10.2.14), and only then round them to contracts (10.3). So an
order that is in surplus as matched can make a loss as contracted.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from reserve_auction.market.calendar import Window
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Basket, Link, Market, SellOrder
from reserve_auction.market.outcome import RATIO_DECIMALS, Award
from reserve_auction.market.rulebook import Rulebook
from reserve_auction.market.twins import chain_of_group, chains_across_links, looped_families
from reserve_auction.market.validation.runs import group_of

_RATIO_ERROR = 0.5 * 10.0**-RATIO_DECIMALS

Members = Sequence[tuple[Basket, SellOrder]]


class Grouping(StrEnum):
    """The ways in which the rules group orders to test their surplus."""

    CHILD = "child"
    """With its twins, if it has any (10.2.11, 10.2.12)."""
    BASKET = "basket"
    LOOPED_FAMILY = "looped family"
    RUN = "run"


class Surplus(NamedTuple):
    """Amounts in pounds."""

    matched: Decimal
    asked: Decimal
    """The contracted MW at their price limits."""
    paid: Decimal
    """The contracted MW at the clearing prices."""

    @property
    def contracted(self) -> Decimal:
        return self.paid - self.asked


@dataclass(frozen=True, slots=True)
class Underpayment:
    """Orders that must break even together, and whose contracted MW are paid less than they ask."""

    grouping: Grouping
    unit: str
    span: Window
    basket_ids: tuple[str, ...]
    order_ids: tuple[str, ...]
    """Of the rows that are accepted."""
    surplus: Surplus


def is_rounded(quantity_mw: int, award: Award) -> bool:
    """Returns whether a row's contracted MW differ from its matched MW by more than its ratio's error."""
    return abs(quantity_mw * award.ratio - award.executed_mw) > quantity_mw * _RATIO_ERROR


def members_of(baskets: Iterable[Basket]) -> Members:
    return [(basket, order) for basket in baskets for order in basket.orders]


def surplus_of(members: Members, awards: Mapping[str, Award], prices_pence: Mapping[Market, int]) -> Surplus:
    matched = asked = paid = Decimal(0)
    for basket, order in members:
        half_hours = basket.window.half_hours
        for offer in order.offers:
            award, price_pence = awards[offer.order_id], prices_pence[Market(offer.product, basket.window)]
            matched_mw = Decimal(award.executed_mw)
            if is_rounded(offer.quantity_mw, award):
                matched_mw = offer.quantity_mw * Decimal(str(award.ratio))
            matched += matched_mw * availability_amount(1, price_pence - order.price_pence, half_hours)
            asked += availability_amount(award.executed_mw, order.price_pence, half_hours)
            paid += availability_amount(award.executed_mw, price_pence, half_hours)
    return Surplus(matched, asked, paid)


def underpayments(
    baskets: Iterable[Basket],
    links: Sequence[Link],
    awards: Mapping[str, Award],
    prices_pence: Mapping[Market, int],
    rulebook: Rulebook,
) -> list[Underpayment]:
    """Returns each child, basket, looped family and run that makes a loss as contracted, by unit and time.

    `baskets` must have all of a unit's accepted baskets, or none. A child's loss is part of its basket's
    surplus, so it is not listed again where it is all of that basket's, family's or run's loss.
    """
    accepted = [basket for basket in baskets if awards[basket.parent.offers[0].order_id].ratio]
    found: list[Underpayment] = []
    for unit, own in sorted(group_by(accepted, lambda basket: basket.unit).items()):
        own.sort(key=lambda basket: basket.window)
        losses: list[Underpayment] = []
        for grouping, members in _tested_together(own, links, rulebook):
            offers = [offer for _, order in members for offer in order.offers]
            if not any(is_rounded(offer.quantity_mw, awards[offer.order_id]) for offer in offers):
                continue  # As matched, they are in surplus.
            if (surplus := surplus_of(members, awards, prices_pence)).contracted >= 0:
                continue
            span = Window(members[0][0].window.start, members[-1][0].window.end)
            basket_ids = tuple(dict.fromkeys(basket.basket_id for basket, _ in members))
            order_ids = tuple(offer.order_id for offer in offers if awards[offer.order_id].ratio)
            if not any(each.surplus == surplus and set(order_ids) <= set(each.order_ids) for each in losses):
                losses.append(Underpayment(grouping, unit, span, basket_ids, order_ids, surplus))
        found += sorted(losses, key=lambda loss: loss.span.start)
    return found


def _tested_together(
    accepted: Sequence[Basket], links: Sequence[Link], rulebook: Rulebook
) -> Iterator[tuple[Grouping, Members]]:
    """Yields a unit's baskets, looped families and runs (10.2.13, 10.2.14), and then its children."""
    families = looped_families(accepted)
    run_services = {service.name for service in rulebook.services if service.min_run_windows}

    def whole_of(basket: Basket) -> tuple[Grouping, object]:
        if basket.loop_id in families:
            return Grouping.LOOPED_FAMILY, basket.loop_id
        if basket.service in run_services and basket.group_id is not None:
            return Grouping.RUN, basket.group_id
        return Grouping.BASKET, basket.basket_id

    for (grouping, _), together in group_by(accepted, whole_of).items():
        yield grouping, members_of(together)

    chains = chains_across_links([each for each in accepted if each.service not in run_services], links)
    in_runs = (each for each in accepted if each.service in run_services)
    chains += map(chain_of_group, group_by(in_runs, lambda each: group_of(each) or each.basket_id).values())
    for chain in chains:
        for twins in chain.children:
            yield Grouping.CHILD, list(zip(chain.baskets, twins, strict=True))
