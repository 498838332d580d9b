"""The facts of a unit's day, as the published tables state them. Amounts are pounds."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.unit_orders import has_won
from reserve_auction.analysis.revenue import Earnings, earnings_of
from reserve_auction.formats.reports.dictionary import REASONS
from reserve_auction.market.calendar import Window
from reserve_auction.market.contracts import Contract
from reserve_auction.market.grouping import group_by
from reserve_auction.market.orders import Basket, Market, Offer
from reserve_auction.market.surplus import Surplus, Underpayment, members_of, surplus_of, underpayments


@dataclass(frozen=True, slots=True)
class ProductOffers:
    product: str
    baskets: int
    hours: Decimal
    """For how long any MW were on offer."""
    max_mw: int
    """The most in any one order."""
    min_price_pence: int
    max_price_pence: int


@dataclass(frozen=True, slots=True)
class ContractRun:
    """A unit's contracts for one product in consecutive windows."""

    contracts: tuple[Contract, ...]

    @property
    def product(self) -> str:
        return self.contracts[0].product

    @property
    def span(self) -> Window:
        return Window(self.contracts[0].window.start, self.contracts[-1].window.end)

    @property
    def mw_range(self) -> tuple[int, int]:
        return _range([contract.quantity_mw for contract in self.contracts])

    @property
    def price_range_pence(self) -> tuple[int, int]:
        return _range([contract.price_pence for contract in self.contracts])

    @property
    def earnings(self) -> Earnings:
        return earnings_of(self.contracts)


@dataclass(frozen=True, slots=True)
class Rejections:
    """What won no MW for one reason: whole baskets, or child orders of baskets that won."""

    kind: str
    code: int | None
    reason: str
    count: int
    basket_ids: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class UnitDay:
    baskets: Sequence[Basket]
    winners: Sequence[Basket]
    """The baskets with any MW contracted."""
    offers: Sequence[ProductOffers]
    runs: Sequence[ContractRun]
    earnings: Earnings
    surplus: Surplus
    curtailed_orders: int
    marginal_markets: int
    """In how many markets a contracted order asked exactly the clearing price."""
    rejections: Sequence[Rejections]
    underpayments: Sequence[Underpayment]


def unit_day(result: AuditedResult, own: Sequence[Basket]) -> UnitDay:
    awards, prices_pence = result.outcome.sell_awards, result.outcome.prices_pence
    contracts = [contract for contract in result.contracts if contract.unit == own[0].unit]
    winners = [basket for basket in own if has_won(basket, result.outcome)]
    contracted = [
        (order, offer, Market(offer.product, basket.window))
        for basket, order in members_of(winners)
        for offer in order.offers
        if awards[offer.order_id].executed_mw
    ]
    return UnitDay(
        own,
        winners,
        list(_offers(own, result.rulebook.products)),
        contract_runs(contracts),
        earnings_of(contracts),
        surplus_of(members_of(own), awards, prices_pence),
        len({id(order) for order, offer, _ in contracted if awards[offer.order_id].ratio < 1}),
        len({market for order, _, market in contracted if order.price_pence == prices_pence[market]}),
        _rejections(result, own),
        underpayments(own, result.book.links, awards, prices_pence, result.rulebook),
    )


def contract_runs(contracts: Iterable[Contract]) -> list[ContractRun]:
    """Merges each product's consecutive windows, and returns the runs in order of time."""
    runs: list[list[Contract]] = []
    for each in sorted(contracts, key=lambda contract: (contract.product, contract.window)):
        if runs and (runs[-1][-1].product, runs[-1][-1].window.end) == (each.product, each.window.start):
            runs[-1].append(each)
        else:
            runs.append([each])
    return sorted((ContractRun(tuple(run)) for run in runs), key=lambda run: run.span.start)


def _offers(own: Sequence[Basket], products: Iterable[str]) -> Iterator[ProductOffers]:
    rows = ((basket, order, offer) for basket, order in members_of(own) for offer in order.offers)
    by_product = group_by(rows, lambda row: row[2].product if row[2].quantity_mw else None)
    for product in (product for product in products if product in by_product):
        baskets, orders, offers = zip(*by_product[product], strict=True)
        yield ProductOffers(
            product,
            len({basket.basket_id for basket in baskets}),
            Decimal(sum(window.half_hours for window in {basket.window for basket in baskets})) / 2,
            max(offer.quantity_mw for offer in offers),
            *_range([order.price_pence for order in orders]),
        )


def _rejections(result: AuditedResult, own: Sequence[Basket]) -> list[Rejections]:
    """Groups the rejections by reason: baskets before children, and the commonest first."""
    awards = result.outcome.sell_awards

    def stated(offer: Offer) -> tuple[int | None, str]:
        code = result.stated.sell_outcomes[offer.row].reason or None
        known = awards[offer.order_id].reason
        unknown = "A reason code that we do not know" if code else "No reason was published"
        return code, REASONS[known] if known else unknown

    found: list[tuple[tuple[str, int | None, str], str]] = []
    for basket in own:
        parent, children = basket.parent.offers[0], [child.offers[0] for child in basket.children]
        if has_won(basket, result.outcome):
            rejected = (offer for offer in children if not awards[offer.order_id].ratio)
            found += ((("child order", *stated(offer)), basket.basket_id) for offer in rejected)
        elif not awards[parent.order_id].ratio:
            found.append((("basket", *stated(parent)), basket.basket_id))
        else:
            found.append(
                (("basket", None, "Its parent was accepted, but no MW were contracted"), basket.basket_id)
            )
    counts, ids = Counter(key for key, _ in found), group_by(found, lambda pair: pair[0])
    groups = (Rejections(*key, counts[key], tuple(dict.fromkeys(id_ for _, id_ in ids[key]))) for key in ids)
    return sorted(groups, key=lambda group: (group.kind, -group.count))


def _range(values: Sequence[int]) -> tuple[int, int]:
    return min(values), max(values)
