"""Works out a published day's welfare as the rules count it: on matched MW, before they are rounded."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal

from reserve_auction.audit.precision import NESO
from reserve_auction.audit.result import PublishedResult
from reserve_auction.market.grouping import group_by
from reserve_auction.market.money import HALF_PENCE_PER_POUND
from reserve_auction.market.orders import BuyOrder, Market
from reserve_auction.market.outcome import Award


def published_welfare(
    result: PublishedResult,
    sell_awards: Mapping[str, Award],
    buy_awards: Mapping[str, Award],
    prices_pence: Mapping[Market, int],
) -> Decimal:
    """Returns the sellers' surplus plus the buyer's. Unlike bids less offers, that needs no exact balance."""
    surpluses = []
    matched_mw: dict[Market, float] = defaultdict(float)
    sold_mw: Counter[Market] = Counter()
    for basket in result.book.baskets:
        for order in basket.orders:
            for offer in order.offers:
                if (award := sell_awards[offer.order_id]).ratio:
                    market, mw = Market(offer.product, basket.window), award.ratio * offer.quantity_mw
                    matched_mw[market] += mw
                    sold_mw[market] += award.executed_mw
                    margin_pence = prices_pence[market] - order.price_pence
                    surpluses.append(mw * margin_pence * basket.window.half_hours)
    for market, bids in group_by(result.book.buy_orders, lambda bid: bid.market).items():
        bought_mw = [buy_awards[bid.order_id].ratio * bid.quantity_mw for bid in bids]
        balances = sum(buy_awards[bid.order_id].executed_mw for bid in bids) == sold_mw[market]
        if balances and abs(sum(bought_mw) - matched_mw[market]) > NESO.ratio:
            statuses = [result.buy_outcomes[bid.row].status for bid in bids]
            bought_mw = _before_rounding(bids, statuses, bought_mw, matched_mw[market])
        accepted = [(bid.price_pence, mw) for bid, mw in zip(bids, bought_mw, strict=True) if mw]
        if result.rulebook.bought_mw_valued_at == "last step":
            accepted = [(min(accepted)[0], mw) for _, mw in accepted]
        surpluses += (
            mw * (pence - prices_pence[market]) * market.window.half_hours for pence, mw in accepted
        )
    return Decimal(f"{math.fsum(surpluses) / HALF_PENCE_PER_POUND:.3f}") + 0


def _before_rounding(
    bids: Sequence[BuyOrder], statuses: Sequence[str], rounded_mw: Sequence[float], matched_mw: float
) -> list[float]:
    """Returns the MW matched to each bid of a market, since NESO's buy ratios are after rounding.

    An `EXECUTED` bid was matched whole. What sellers matched beyond that, or short of it, falls to the bids
    that were matched in part, and then to the others, in order of merit.
    """
    mw = [
        bid.quantity_mw if status == "EXECUTED" else min(own, bid.quantity_mw)
        for bid, status, own in zip(bids, statuses, rounded_mw, strict=True)
    ]
    rest = matched_mw - sum(mw)
    merit = -1 if rest > 0 else 1
    for at in sorted(
        range(len(bids)), key=lambda at: (statuses[at] != "PARTIALLY_EXECUTED", merit * bids[at].price_pence)
    ):
        moved = min(max(rest, -mw[at]), bids[at].quantity_mw - mw[at])
        mw[at] += moved
        rest -= moved
    return mw
