"""A reason code for every rejected order (12.2.4), as docs/rules.md defines them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from reserve_auction.clearing.co_optimised.allocation import AcceptedOrders
from reserve_auction.clearing.co_optimised.bundles import Bundle
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.market.orders import Basket, BuyOrder, OrderType, SellOrder, by_window
from reserve_auction.market.outcome import Award, ReasonCode

_RATIO_NOISE = 1e-8
_REJECTIONS = {code: Award(0.0, 0, code) for code in ReasonCode}


class OrderValues:
    """What orders, baskets and families would earn at the clearing prices, in half-pence."""

    def __init__(self, bundles: Sequence[Bundle], markets: Markets, prices_pence: Sequence[int]) -> None:
        self._markets = markets
        self._prices_pence = by_window(dict(zip(markets.all, prices_pence, strict=True)))
        self._of_baskets: dict[str, int] = {}
        self._bundles: dict[str, list[Bundle]] = defaultdict(list)
        for bundle in bundles:
            for basket in bundle.baskets:
                self._bundles[basket.basket_id].append(bundle)
        self._of_bundles: dict[int, int] = {}

    def time_mask(self, basket: Basket) -> int:
        return self._markets.time_mask[basket.window]

    def of_order(self, order: SellOrder, basket: Basket) -> int:
        margin, prices_pence = 0, self._prices_pence[basket.window]
        for offer in order.offers:
            margin += offer.quantity_mw * (prices_pence[offer.product] - order.price_pence)
        return margin and margin * self._markets.time_mask[basket.window].bit_count()

    def of_basket(self, basket: Basket) -> int:
        if (value := self._of_baskets.get(basket.basket_id)) is None:
            value, best_substitute = self.of_order(basket.parent, basket), 0
            for child in basket.children:
                if child.order_type is OrderType.CHILD:
                    value += max(self.of_order(child, basket), 0)
                else:
                    best_substitute = max(self.of_order(child, basket), best_substitute)
            value = self._of_baskets[basket.basket_id] = value + best_substitute
        return value

    def of_family(self, family: Bundle) -> int:
        if (value := self._of_bundles.get(id(family))) is None:
            value = self._of_bundles[id(family)] = sum(map(self.of_basket, family.baskets))
        return value

    def family(self, basket: Basket) -> Bundle:
        """Returns a basket's bundle, or the most valuable run that holds it.

        Among equal runs it takes the shortest, and then the earliest.
        """
        if len(runs := self._bundles[basket.basket_id]) == 1:
            return runs[0]
        return min(runs, key=lambda run: (-self.of_family(run), len(run.baskets), run.time_mask))

    def earned(self, basket: Basket, accepted: Mapping[str, Award]) -> float:
        return sum(
            self.of_order(order, basket) * award.ratio
            for order in basket.orders
            if (award := accepted.get(order.offers[0].order_id))
        )


def rejections(
    baskets: Sequence[Basket],
    allocation: AcceptedOrders,
    accepted: Mapping[str, Award],
    values: OrderValues,
) -> Iterator[tuple[str, Award]]:
    """Yields the award of each row that is not among the `accepted`."""
    earnings: dict[str, list[tuple[int, float]]] = defaultdict(list)
    for bundle, _ in allocation.bundles:
        earnings[bundle.unit] += (
            (values.time_mask(basket), values.earned(basket, accepted)) for basket in bundle.baskets
        )
    for basket in baskets:
        parent_accepted = basket.parent.offers[0].order_id in accepted
        for order in basket.orders:
            if order.offers[0].order_id in accepted:
                continue
            if order is basket.parent:
                code = _parent_reason(basket, values, earnings[basket.unit])
            elif values.of_order(order, basket) <= 0:
                code = ReasonCode.CHILD_NOT_PROFITABLE
            elif parent_accepted:
                code = ReasonCode.CHILD_NOT_TAKEN
            elif order.order_type is OrderType.SUBSTITUTABLE_CHILD:
                code = ReasonCode.SUBSTITUTABLE_PARENT_REJECTED
            else:
                code = ReasonCode.PARENT_REJECTED
            for offer in order.offers:
                yield offer.order_id, _REJECTIONS[code]


def unmatched(bid: BuyOrder, price_pence: int) -> Award:
    """Returns the award of a buy order that is rejected, where its market has this price."""
    is_above = bid.price_pence > price_pence
    return _REJECTIONS[ReasonCode.HIGHER_BID_NOT_MATCHED if is_above else ReasonCode.BID_NOT_MATCHED]


def _parent_reason(basket: Basket, values: OrderValues, earnings: Sequence[tuple[int, float]]) -> ReasonCode:
    if values.of_basket(basket) <= 0:
        return ReasonCode.BASKET_NOT_PROFITABLE
    family = values.family(basket)
    if (value := values.of_family(family)) <= 0:
        return ReasonCode.FAMILY_NOT_PROFITABLE
    if sum([earned for time_mask, earned in earnings if time_mask & family.time_mask]) > value * (
        1 + _RATIO_NOISE
    ):
        return ReasonCode.RIVAL_BASKET_EARNS_MORE
    return ReasonCode.PARADOXICALLY_REJECTED
