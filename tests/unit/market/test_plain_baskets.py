"""The quick way to build a basket must agree with the row-by-row rules, whatever is wrong with its rows."""

from dataclasses import astuple, replace
from itertools import permutations

import pytest

from reserve_auction.formats.rulebooks import load_rulebook
from reserve_auction.market.orders import Offer, OrderType
from reserve_auction.market.rulebook import MAX_QUANTITY_MW
from reserve_auction.market.validation.baskets import gather_baskets
from reserve_auction.market.validation.plain_baskets import PlainBaskets
from reserve_auction.market.validation.rows import SellRow
from tests.unit.market.order_rows import CHILD, SUBSTITUTABLE, at

PARENT = OrderType.PARENT
RULEBOOK = load_rulebook()
START, END, LATER = at(12), at(12.5), at(13)
ROWS = [
    SellRow(row, "U1", basket, START, kind, product, mw, pence, order, END, order_id=str(row))
    for row, (basket, kind, product, mw, pence, order) in enumerate(
        [
            ("a", PARENT, "PQR", 5, 100, "1"),
            ("a", PARENT, "NQR", 0, 100, "1"),
            ("a", CHILD, "PQR", 2, 200, "2"),
            ("a", CHILD, "NQR", 3, 200, "2"),
            ("a", SUBSTITUTABLE, "NQR", 4, 300, None),
            ("b", PARENT, "PBR", 1, 400, None),
        ],
        2,
    )
]
EDGES_PENCE = {
    pence + step
    for service in RULEBOOK.services
    for pence in (service.min_price_pence, service.max_price_pence)
    for step in (-1, 0, 1)
}
EDGES_MW = {
    (service.max_sell_mw or MAX_QUANTITY_MW) + step for service in RULEBOOK.services for step in (0, 1)
}
CHANGES = {
    "row": [99],
    "unit": [None, "U2"],
    "basket": [None, "a", "b", "c"],
    "start": [None, END, at(12.25)],
    "order_type": [None, *OrderType],
    "product": [None, "XYZ", *RULEBOOK.products],
    "quantity_mw": [None, -1, 0, 1, MAX_QUANTITY_MW, MAX_QUANTITY_MW + 1, *EDGES_MW],
    "price_pence": [None, 100, *EDGES_PENCE],
    "product_id": [None, "1", "2", "3"],
    "end": [None, LATER],
    "loop": ["x"],
    "group": ["x"],
    "min_run_windows": [0, 4],
    "participant": ["Acme"],
    "order_id": [None, "2", "4", "7"],
    "service": ["quick reserve", "Response"],
    "entry_time": [START],
}


def assert_both_ways_agree(rows, rulebook=RULEBOOK):
    def gathered():
        found = gather_baskets(rows, rulebook)
        return list(map(astuple, found.baskets)), list(map(repr, found.faults)), found.half_read

    quickly = gathered()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PlainBaskets, "basket", lambda *_: None)
        assert quickly == gathered(), rows


def test_ordinary_baskets_are_plain():
    plain = PlainBaskets(ROWS, RULEBOOK, {"U1": "Acme"})
    first, second = plain.basket(ROWS[:5]), plain.basket(ROWS[5:])
    assert [[offer.quantity_mw for offer in order.offers] for order in first.orders] == [[5, 0], [2, 3], [4]]
    assert (second.participant, second.service, second.window) == ("Acme", "Balancing Reserve", (START, END))


@pytest.mark.parametrize("field", SellRow._fields)
def test_any_change_to_one_row_or_to_all_is_judged_alike(field):
    for value in CHANGES[field]:
        for changed in (*([row] for row in ROWS), ROWS[2:4], ROWS):
            assert_both_ways_agree(
                [row._replace(**{field: value}) if row in changed else row for row in ROWS]
            )


def test_the_order_of_rows_is_judged_alike():
    for rows in permutations(ROWS[:5]):
        assert_both_ways_agree(rows)


@pytest.mark.parametrize("kind", [CHILD, SUBSTITUTABLE])
@pytest.mark.parametrize("limit", ["max_children", "max_substitutable_children"])
@pytest.mark.parametrize("most", [None, 0, 1, 2])
def test_limits_on_children_are_judged_alike(kind, limit, most):
    child = ROWS[4]._replace(order_type=kind, order_id=None)
    rulebook = RULEBOOK.model_copy(update={limit: most})
    assert_both_ways_agree([ROWS[0], child, child._replace(row=9)], rulebook)


@pytest.mark.parametrize("mw", [1, 2, 9, 10])
def test_limits_on_quantities_are_judged_alike(mw):
    services = tuple(
        each.model_copy(update={"min_sell_mw": 2, "max_sell_mw": 9}) for each in RULEBOOK.services
    )
    assert_both_ways_agree(
        [ROWS[0]._replace(quantity_mw=mw)], RULEBOOK.model_copy(update={"services": services})
    )


def test_an_offer_is_equal_and_hashes_by_value_whatever_its_row():
    offer = Offer("1", "PQR", 5, row=2)
    assert len({offer, replace(offer, row=3), replace(offer, quantity_mw=6)}) == 2
