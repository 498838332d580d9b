"""Clears a day once for each shift of a unit's prices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain.published import (
    STARTING_POINT,
    audit_notice,
    is_excerpt,
    is_what_if,
    what_if_notice,
)
from reserve_auction.analysis.explain.unit_orders import baseline_note, baskets_of, contracts_in
from reserve_auction.analysis.replay.prepared import PREPARE_SECONDS, prepare
from reserve_auction.analysis.revenue import Earnings, earnings_by, earnings_of
from reserve_auction.analysis.sweep.shifts import Shifts, count_held, offers_mw, parse_shifts, shifted_book
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.market.contracts import Contract
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.outcome import Outcome, Status
from reserve_auction.market.surplus import members_of, surplus_of


@dataclass(frozen=True, slots=True)
class SweepPoint:
    """The day at one shift. Amounts are pounds."""

    shift_pence: int
    prices_held: int
    """How many prices a limit of their service kept from the whole shift."""
    earnings: Earnings
    by_product: Mapping[str, Earnings]
    surplus: Decimal
    """The unit's revenue, less what its contracted MW ask at their prices before the shift."""
    welfare: Decimal
    cost: Decimal
    status: Status


@dataclass(frozen=True, slots=True)
class Sweep:
    unit: str
    participant: str
    service_day: date
    day_hours: Decimal
    products: tuple[str, ...]
    """Those that the unit offered or really won."""
    price_count: int
    """How many of the unit's orders offer MW."""
    points: tuple[SweepPoint, ...]
    """One for each shift that was asked for, in rising order."""
    unshifted: SweepPoint
    published: Earnings
    """What the unit really earned."""
    published_by_product: Mapping[str, Earnings]
    baseline_note: str | None
    """Says how the unshifted day differs for the unit from the published one, if it does."""
    audit_notice: tuple[str, ...]
    """Lines that say if the day is a what-if and, unless it is our own, how it fares in our audit."""
    is_sound: bool
    """Whether it is no what-if, passes the audit, and has the orders for nearly all that was cleared."""

    def mean_mw(self, earnings: Earnings) -> Decimal:
        """Returns the contracted MW of all products, as a mean over the whole day."""
        return earnings.mwh / self.day_hours

    @property
    def is_proven(self) -> bool:
        return all(point.status is Status.OPTIMAL for point in (self.unshifted, *self.points))


def sweep_unit(
    result: AuditedResult,
    unit: str,
    shifts: Shifts,
    limits: RunLimits,
    report: Callable[[str], None] = lambda progress: None,
) -> Sweep:
    """Adds each shift to all the unit's prices, and clears the day again. `limits` is for each shift."""
    asked, own, rulebook = parse_shifts(shifts), baskets_of(result, unit), result.rulebook
    unit = own[0].unit
    books, places = _books(result, unit, sorted({0, *asked}))
    day = prepare(result, replace(limits, search=PREPARE_SECONDS))
    outcomes: dict[int, Outcome] = {}
    for place, outcome in day.price_curve(books, limits):
        outcomes[place] = outcome
        report(f"{len(outcomes)} of {len(books)}")

    def point(shift_pence: int) -> SweepPoint:
        outcome = outcomes[places[shift_pence]]
        contracts = contracts_in(outcome, result.book, own)
        return SweepPoint(
            shift_pence,
            count_held(own, shift_pence, rulebook),
            earnings_of(contracts),
            earnings_by(contracts, _product),
            surplus_of(members_of(own), outcome.sell_awards, outcome.prices_pence).contracted,
            outcome.welfare,
            outcome.cost,
            outcome.status,
        )

    published = [contract for contract in result.contracts if contract.unit == unit]
    offered = [product for product in rulebook.products if any(each.offers_product(product) for each in own)]
    windows = rulebook.windows(rulebook.services[0], result.book.service_day)
    return Sweep(
        unit,
        own[0].participant,
        result.book.service_day,
        Decimal(sum(window.half_hours for window in windows)) / 2,
        tuple(dict.fromkeys([*offered, *map(_product, published)])),
        sum(offers_mw(order) for basket in own for order in basket.orders),
        tuple(map(point, asked)),
        point(0),
        earnings_of(published),
        earnings_by(published, _product),
        baseline_note(result, own, outcomes[places[0]]),
        (*what_if_notice(result), *filter(None, audit_notice(result, own, opening=STARTING_POINT))),
        not result.breaches and not is_excerpt(result) and not is_what_if(result),
    )


def _books(
    result: AuditedResult, unit: str, shifts_pence: Sequence[int]
) -> tuple[list[Book], dict[int, int]]:
    """Returns the books in order, and each shift's place. Shifts that limits make alike share a book."""

    def is_own(basket: Basket) -> bool:
        return basket.unit == unit

    books: list[Book] = []
    places = {}
    for shift_pence in shifts_pence:
        book = shifted_book(result.book, is_own, shift_pence, result.rulebook)
        if not books or book.baskets != books[-1].baskets:
            books.append(result.book if book.baskets == result.book.baskets else book)
        places[shift_pence] = len(books) - 1
    return books, places


def _product(contract: Contract) -> str:
    return contract.product
