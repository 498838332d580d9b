"""Days and changed books for the tests of what one unit won, or would have won."""

from dataclasses import replace

from reserve_auction.formats.reports.results import write_result
from reserve_auction.market.outcome import Award, ReasonCode
from tests.unit.clearing.auctions import RULEBOOK, Cleared, book_of
from tests.unit.clearing.random_books import Choice

TABLES = ("sell_orders.csv", "buy_orders.csv", "results_summary.csv", "results_by_unit.csv")


def tables_of(result):
    return {name: result.files[name] for name in TABLES}


def published_without(missed, *others):
    """The four tables of a day whose search overlooked one basket, which has no children."""
    outcome = Cleared(*others).outcome
    rejected = {offer.order_id: Award(0.0, 0, ReasonCode.PARADOXICALLY_REJECTED) for offer in missed.offers}
    outcome = replace(outcome, sell_awards={**outcome.sell_awards, **rejected})
    files = write_result(book_of(missed, *others), outcome, RULEBOOK)
    return {name: files[name] for name in TABLES}


def cut(book, basket_ids, pence):
    """A `RandomBook` with some baskets' prices cut, though not under the floor."""
    baskets, orders = {}, {}
    for each in book.baskets:
        floor, less = -2000 if each.service == "Response" else 0, pence * (each.basket_id in basket_ids)
        for order in each.orders:
            orders[order] = replace(order, price_pence=max(order.price_pence - less, floor))
        children = tuple(orders[order] for order in each.children)
        baskets[each] = replace(each, parent=orders[each.parent], children=children)
    choices = [
        Choice(
            [baskets[each] for each in choice.baskets],
            [[(baskets[each], orders[order]) for each, order in line] for line in choice.lines],
            [[baskets[each] for each in group] for group in choice.break_even_groups],
            choice.group,
        )
        for choice in book.choices
    ]
    return replace(book, baskets=list(baskets.values()), choices=choices)
