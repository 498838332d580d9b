"""An auction as a problem for the search, and the search's solution as an outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal

from reserve_auction.clearing.co_optimised.allocation import allocation_of
from reserve_auction.clearing.co_optimised.bids import form_bids
from reserve_auction.clearing.co_optimised.bundles import Bundle, form_bundles
from reserve_auction.clearing.co_optimised.order_groups import Markets
from reserve_auction.clearing.co_optimised.prices import set_prices
from reserve_auction.clearing.co_optimised.reasons import OrderValues, rejections, unmatched
from reserve_auction.clearing.co_optimised.rounding import round_volumes
from reserve_auction.clearing.co_optimised.ties import shuffle
from reserve_auction.clearing.co_optimised.welfare import Model, build_model
from reserve_auction.clearing.solver.program import Floats
from reserve_auction.market.garbage_collection import garbage_collection_paused
from reserve_auction.market.money import availability_amount
from reserve_auction.market.orders import Book
from reserve_auction.market.outcome import Outcome, Status, Work
from reserve_auction.market.rulebook import Rulebook

_WELFARE_STEP = Decimal("0.000001")
_HALF_PENNY = Decimal("0.005")


@dataclass(frozen=True, slots=True)
class Problem:
    book: Book
    seed: int
    bundles: Sequence[Bundle]
    """Every bundle, including those that the model leaves out because they could never be accepted."""
    model: Model

    def outcome(self, values: Floats, bound: float, work: Work, seconds: float) -> Outcome:
        """Builds a solution's outcome: rounds volumes (10.3), sets prices (10.4) and gives reason codes."""
        markets = self.model.markets
        allocation = allocation_of(self.model, values)
        volumes = round_volumes(allocation, markets)
        prices_pence = set_prices(allocation, volumes.cleared_mw, markets)
        at_prices = OrderValues(self.bundles, markets, prices_pence)
        rejected = rejections(self.book.baskets, allocation, volumes.sell_awards, at_prices)
        prices = dict(zip(markets.all, prices_pence, strict=True))
        costs = map(availability_amount, volumes.cleared_mw, prices_pence, markets.half_hours)
        welfare = Decimal(allocation.welfare).quantize(_WELFARE_STEP) + 0
        proven = max(welfare, Decimal(round(bound, 7)).quantize(_WELFARE_STEP, ROUND_CEILING))
        return Outcome(
            sell_awards=volumes.sell_awards | dict(rejected),
            buy_awards={bid.order_id: unmatched(bid, prices[bid.market]) for bid in self.book.buy_orders}
            | volumes.buy_awards,
            prices_pence=prices,
            volumes_mw=dict(zip(markets.all, volumes.cleared_mw, strict=True)),
            welfare=welfare,
            bound=proven,
            cost=sum(costs, Decimal(0)),
            status=Status.OPTIMAL if proven - welfare < _HALF_PENNY else Status.FEASIBLE,
            seconds=seconds,
            seed=self.seed,
            work=work,
        )


@garbage_collection_paused()
def formulate(book: Book, rulebook: Rulebook, seed: int | None = None) -> Problem:
    """Builds the welfare problem of a book. `seed` breaks ties. Without one, it is drawn from the book."""
    markets = Markets(book, rulebook)
    bundles, bids, seed = shuffle(
        form_bundles(book, rulebook, markets),
        form_bids(book.buy_orders, rulebook, markets),
        book.service_day,
        seed,
    )
    return Problem(book, seed, bundles, build_model(bundles, bids, markets))
