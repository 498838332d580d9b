"""Finds a unit's baskets in a result, and what they win in an outcome."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches

from reserve_auction.analysis.audited import AuditedResult
from reserve_auction.analysis.explain import wording
from reserve_auction.analysis.revenue import earnings_of
from reserve_auction.market.contracts import Contract, form_contracts
from reserve_auction.market.faults import Fault, Refusal
from reserve_auction.market.money import format_pounds
from reserve_auction.market.orders import Basket, Book
from reserve_auction.market.outcome import Outcome


def baskets_of(result: AuditedResult, unit: str) -> list[Basket]:
    """Returns the unit's baskets in order of time, or refuses a unit that has none."""
    unit, baskets = str(unit).strip(), result.book.baskets
    if own := [basket for basket in baskets if basket.unit == unit]:
        return sorted(own, key=lambda basket: basket.window)
    wanted, cause = unit.casefold(), nearest_names(unit, {basket.unit for basket in baskets})
    if owned := sorted({each.unit for each in baskets if wanted and each.participant.casefold() == wanted}):
        cause = f"that is the provider of {wording.listed(owned)}"
    if any(contract.unit == unit for contract in result.contracts):
        cause = "it has contracts, but none of its orders could be used. `reserve-auction audit` says why"
    expected = f"an auctionUnit with sell orders for {result.book.service_day}"
    raise Refusal([Fault(expected, value=unit, cause=cause)])


def nearest_names(unit: str, known: Iterable[str]) -> str | None:
    """Suggests what a unit's name may be a slip for, as the cause of a fault."""
    units, wanted = sorted(known), unit.casefold()
    folded = {name.casefold(): name for name in units}
    near = [folded[name] for name in get_close_matches(wanted, folded)]
    near = near or [name for name in units if wanted and wanted in name.casefold()]
    return f"the nearest {'names are' if near[1:] else 'name is'} {wording.listed(near)}" if near else None


def has_won(basket: Basket, outcome: Outcome) -> bool:
    """Returns whether a basket has any MW contracted. A parent of 0 MW can be accepted and win nothing."""
    return any(outcome.sell_awards[offer.order_id].executed_mw for offer in basket.offers)


def contracts_in(outcome: Outcome, book: Book, baskets: Iterable[Basket]) -> list[Contract]:
    """Returns the contracts that some of the book's baskets win."""
    return form_contracts(replace(book, baskets=tuple(baskets)), outcome)


def baseline_note(result: AuditedResult, own: Sequence[Basket], baseline: Outcome) -> str | None:
    """Says how the outcome that what-ifs start from differs from the published one for a unit, if at all."""
    published = [contract for contract in result.contracts if contract.unit == own[0].unit]
    ours = contracts_in(baseline, result.book, own)
    if _terms(published) == _terms(ours):
        return None
    real, found = earnings_of(published), earnings_of(ours)
    gain = baseline.welfare - result.outcome.welfare
    more = f", with {format_pounds(gain)} more welfare" if gain >= 0.005 else ""
    return (
        f"With no change to any order, our search finds another outcome than the published one{more}. "
        f"In it the unit's contracts differ: it earns {format_pounds(found.revenue)} for {found.mwh:,.1f} "
        f"MW·h, where it really earned {format_pounds(real.revenue)} for {real.mwh:,.1f} MW·h. "
        "Effects are measured from that outcome, so that this difference is not put down to a price."
    )


def _terms(contracts: Iterable[Contract]) -> list[tuple[object, ...]]:
    return sorted((each.product, each.window, each.quantity_mw, each.price_pence) for each in contracts)
