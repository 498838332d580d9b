"""Clears an auction (paragraph 10): welfare first, then volumes, then prices."""

from collections.abc import Callable
from decimal import ROUND_CEILING, Decimal

from reserve_auction.clearing.allocation import allocation_of
from reserve_auction.clearing.bids import form_bids
from reserve_auction.clearing.bundles import form_bundles
from reserve_auction.clearing.lots import Markets
from reserve_auction.clearing.prices import set_prices
from reserve_auction.clearing.reasons import Values, rejections
from reserve_auction.clearing.rounding import round_volumes
from reserve_auction.clearing.search import search
from reserve_auction.clearing.ties import shuffle
from reserve_auction.clearing.welfare import build_model
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Award, Outcome, ReasonCode, Status
from reserve_auction.market.rulebook import Rulebook

_WELFARE_STEP = Decimal("0.000001")
_HALF_PENNY = Decimal("0.005")


def clear(
    book: Book,
    rulebook: Rulebook,
    *,
    time_limit_s: float,
    clock: Callable[[], float],
    seed: int | None = None,
) -> Outcome:
    """The best valid outcome found in `time_limit_s` of search, by `clock`, with a bound on all others.

    `seed` breaks ties. Without one it is drawn from the book.
    """
    started = clock()
    markets = Markets(rulebook.markets(book.service_day), rulebook)
    bundles, bids, seed = shuffle(
        form_bundles(book, rulebook, markets), form_bids(book.buy_orders, rulebook, markets), seed
    )
    model = build_model(bundles, bids, markets)
    values, proven = search(model, time_limit_s, clock)
    allocation = allocation_of(model, values)
    volumes = round_volumes(allocation, markets)
    prices_pence = set_prices(allocation, volumes.cleared_mw, markets)
    rejected = rejections(
        book.baskets, allocation, volumes.sell_awards, Values(bundles, markets, prices_pence), markets
    )
    unmatched = Award(0.0, 0, ReasonCode.BID_NOT_MATCHED)

    welfare = Decimal(allocation.welfare).quantize(_WELFARE_STEP)
    bound = max(welfare, Decimal(proven).quantize(_WELFARE_STEP, ROUND_CEILING))
    return Outcome(
        sell_awards=volumes.sell_awards | dict(rejected),
        buy_awards={order.order_id: unmatched for order in book.buy_orders} | volumes.buy_awards,
        prices_pence=dict(zip(markets.all, prices_pence, strict=True)),
        volumes_mw=dict(zip(markets.all, volumes.cleared_mw, strict=True)),
        welfare=welfare,
        bound=bound,
        cost=sum(map(availability_amount, volumes.cleared_mw, prices_pence, markets.half_hours), Decimal(0)),
        status=Status.OPTIMAL if bound - welfare < _HALF_PENNY else Status.FEASIBLE,
        seconds=clock() - started,
        seed=seed,
    )
