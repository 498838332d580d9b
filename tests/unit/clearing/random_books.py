"""Small random books, each with a plain account of which orders are tied to which."""

import random
from dataclasses import dataclass, field

from tests.unit.clearing.auctions import basket, buy, child, link, parent, substitute

# A small keen bid and a larger mean one in each market: lumpy offers need both, and then meet the caps.
_MW = ((1, 5), (3, 14))
_PRICES = ((30, 120), (0, 20))


@dataclass
class Choice:
    """One way in which a unit can be accepted."""

    baskets: list
    lines: list
    """Lists of (basket, child) that share a ratio and a test of surplus."""
    break_even_groups: list
    """Lists of baskets that must break even together."""
    group: str | None = None


@dataclass
class RandomBook:
    baskets: list = field(default_factory=list)
    buy_orders: list = field(default_factory=list)
    links: list = field(default_factory=list)
    choices: list = field(default_factory=list)


def random_book(seed):
    draw = random.Random(seed)
    book = RandomBook()
    slow = draw.random() < 0.3
    linked = draw.random() < 0.35
    if linked:
        book.links.append(link("PSR", 1, 2) if slow else link("PQR", 0, 1))
    for number in range(draw.randint(3, 5)):
        unit, label = draw.choice("ABC"), str(number + 1)
        kind = draw.random()
        if slow and kind < 0.5:
            _add_group(book, draw, unit, label, linked)
        elif kind > 0.8:
            _add_single(book, basket(unit, *_orders(draw, _shapes(draw, ["DCL", "DCH"]))))
        elif linked and not slow:
            _add_twins(
                book,
                draw,
                f"T{label}" if any(c.baskets[0].unit == unit for c in book.choices) else unit,
                label,
            )
        elif kind > 0.55:
            _add_loop(book, draw, unit, label)
        else:
            shapes = _shapes(draw, ["PQR", "NQR"])
            _add_single(book, basket(unit, *_orders(draw, shapes), at=draw.choice((0, 1))))
    _add_bids(book, draw)
    return book


def _shapes(draw, products):
    """A parent and up to three children, no two of which are of one kind on the same products."""
    sets = [[product] for product in products] + ([products] if len(products) > 1 else [])
    kinds = [(kind, names) for kind in (child, substitute) for names in sets]
    children = draw.sample(kinds, min(draw.randint(0, 3), len(kinds)))
    head = {name: draw.choice((0, 3, 5, 8) if children else (3, 5, 8)) for name in draw.choice(sets)}
    return [
        (parent, head),
        *((kind, {name: draw.randint(1, 9) for name in names}) for kind, names in children),
    ]


def _orders(draw, shapes):
    least = -5 if "DCL" in shapes[0][1] or "DCH" in shapes[0][1] else 0
    return [kind(draw.randint(least * 2, 36) / 2, **offered) for kind, offered in shapes]


def _own_lines(baskets):
    return [[(offer, order)] for offer in baskets for order in offer.children]


def _shared_lines(baskets):
    return [
        [(offer, offer.children[place]) for offer in baskets] for place in range(len(baskets[0].children))
    ]


def _add_single(book, offer):
    book.baskets.append(offer)
    book.choices.append(Choice([offer], _own_lines([offer]), [[offer]]))


def _add_loop(book, draw, unit, label):
    family = [
        basket(unit, *_orders(draw, _shapes(draw, ["PQR", "NQR"])), at=at, loop=label)
        for at in (0, draw.choice((1, 2)))
    ]
    book.baskets += family
    book.choices.append(Choice(family, _own_lines(family), [family]))


def _add_twins(book, draw, unit, label):
    shapes = _shapes(draw, ["PQR", "NQR"])
    shapes[0][1]["PQR"] = shapes[0][1].get("PQR") or 2
    loop = label if draw.random() < 0.4 else None
    twins = [basket(unit, *_orders(draw, shapes), at=at, loop=loop) for at in (0, 1)]
    book.baskets += twins
    book.choices.append(Choice(twins, _shared_lines(twins), [twins] if loop else [[twin] for twin in twins]))


def _add_group(book, draw, unit, label, linked):
    shapes, length = _shapes(draw, ["PSR"]), draw.choice((4, 5, 6))
    group = [basket(unit, *_orders(draw, shapes), at=at, group=label) for at in range(length)]
    book.baskets += group
    for first in range(length):
        for end in range(first + 4, length + 1):
            if not (linked and first == 2):
                book.choices.append(
                    Choice(group[first:end], _shared_lines(group[first:end]), [group[first:end]], label)
                )


def _add_bids(book, draw):
    markets = sorted(
        {(row.product, _at(offer)) for offer in book.baskets for row in offer.offers}
        | {(notice.product, at) for notice in book.links for at in _linked(notice)}
    )
    level = {(notice.product, at) for notice in book.links for at in _linked(notice)}
    level_mw = [draw.randint(*_MW[step]) for step in range(2)]
    terms = [
        {"product": product, "at": at, "price": draw.randint(*_PRICES[step]) / 2}
        | {"mw": level_mw[step] if (product, at) in level else draw.randint(*_MW[step])}
        for product, at in markets
        for step in range(2)
    ]
    for capping in [draw.choice(terms), *draw.sample(terms[1::2], min(4, len(terms) // 2))]:
        capping["paradoxical"] = False
    for label in "123":
        first, second = draw.sample(terms, 2)
        if first["product"] == second["product"]:
            name, allowed = "joined", first["at"] != second["at"]
        else:
            name, allowed = "either", first["at"] == second["at"]
        if allowed and name not in first and name not in second:
            first[name] = second[name] = label
    book.buy_orders = [buy(**bid) for bid in terms]


def _at(offer):
    return (
        0
        if offer.service == "Response"
        else (offer.window.start.hour + 1) % 24 * 2 + offer.window.start.minute // 30
    )


def _linked(notice):
    return (1, 2) if notice.product == "PSR" else (0, 1)
