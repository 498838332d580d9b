"""What a search for a winning price found: the price, what it would be paid, and what it would displace."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.near_misses import NearMiss
from reserve_auction.analysis.explain.unit_day import ContractRun, contract_runs
from reserve_auction.analysis.explain.unit_orders import contracts_in, has_won
from reserve_auction.analysis.explain.winning_prices import CutSearch, Finding
from reserve_auction.analysis.revenue import earnings_of
from reserve_auction.analysis.sweep.shifts import offers_mw, shifted_basket
from reserve_auction.market.orders import Basket
from reserve_auction.market.outcome import Outcome


@dataclass(frozen=True, slots=True)
class Win:
    """The day at the least cut that is known to win. Amounts are pounds."""

    cut_pence: int
    price_range_pence: tuple[int, int]
    """The lowest and highest price after the cut, of the orders that are then contracted."""
    baskets: Sequence[Basket]
    """Those of the near miss that win."""
    runs: Sequence[ContractRun]
    revenue: Decimal
    displaced: Sequence[Basket]
    """The unit's other baskets that won before, and now do not."""
    displaced_revenue: Decimal
    unit_revenue_before: Decimal
    unit_revenue_after: Decimal


@dataclass(frozen=True, slots=True)
class Threshold:
    miss: NearMiss
    price_range_pence: tuple[int, int]
    """The lowest and highest price of its orders that offer MW."""
    finding: Finding
    loses_at_pence: int
    is_proven: bool
    win: Win | None


def threshold_of(result: AuditedResult, own: Sequence[Basket], search: CutSearch) -> Threshold:
    miss = search.miss
    prices = [order.price_pence for basket in miss.baskets for order in basket.orders if offers_mw(order)]
    win = _win(result, own, search)
    return Threshold(
        miss, (min(prices), max(prices)), search.finding, search.loses_at_pence, search.is_proven, win
    )


def _win(result: AuditedResult, own: Sequence[Basket], search: CutSearch) -> Win | None:
    if search.win is None or search.wins_at_pence is None:
        return None

    def revenue(baskets: Sequence[Basket], outcome: Outcome) -> Decimal:
        return earnings_of(contracts_in(outcome, result.book, baskets)).revenue

    before, after = search.win.before, search.win.after
    if search.finding is Finding.ALREADY_WINS:
        before = result.outcome
    winners = [basket for basket in search.miss.baskets if has_won(basket, after)]
    displaced = [basket for basket in own if has_won(basket, before) and not has_won(basket, after)]
    if search.finding is Finding.ALREADY_WINS:  # The two outcomes may differ at other times too.
        displaced = [each for each in displaced if any(each.window.overlaps(won.window) for won in winners)]
    prices = [
        order.price_pence
        for basket in winners
        for order in shifted_basket(basket, -search.wins_at_pence, result.rulebook).orders
        if any(after.sell_awards[offer.order_id].executed_mw for offer in order.offers)
    ]
    return Win(
        search.wins_at_pence,
        (min(prices), max(prices)),
        winners,
        contract_runs(contracts_in(after, result.book, winners)),
        revenue(winners, after),
        displaced,
        revenue(displaced, before),
        revenue(own, search.win.before),
        revenue(own, after),
    )
