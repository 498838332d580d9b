from hypothesis import given
from hypothesis import strategies as st

from reserve_auction.market.ids import is_id, number_baskets, number_buy_orders
from reserve_auction.market.validation.buy_orders import validate_buy_orders
from tests.unit.market.order_rows import CHILD, EAC, baskets, buy, numbered, sell

LABELS = st.sampled_from(["0", "1", "2", "007", "x", "-3", "9" * 18, "9" * 19, "\N{ARABIC-INDIC DIGIT ONE}"])


def order_ids(found):
    return [offer.order_id for basket in found for offer in basket.offers]


def test_whole_number_labels_are_kept_and_others_follow_the_highest():
    found = number_baskets(baskets(sell("peak"), sell("41"), sell("007"), sell("7")))
    assert [basket.basket_id for basket in found] == ["42", "41", "43", "7"]


def test_from_a_first_id_no_label_survives():
    rows = sell("9", 12, loop="5", order_id="8"), sell("9", 12, kind=CHILD, loop="5"), sell("3", 13, loop="5")
    found = number_baskets(baskets(*rows), first_id=100)
    assert [(basket.basket_id, basket.loop_id) for basket in found] == [("100", "100"), ("101", "100")]
    assert order_ids(found) == ["100", "101", "102"]
    assert [order.product_id for order in found[0].orders] == ["1", "2"]


def test_rows_of_one_order_that_share_an_id_are_published_with_their_own():
    rows = (sell("1", product=product, order_id="5", product_id="1") for product in ("PQR", "NQR"))
    assert order_ids(number_baskets(baskets(*rows))) == ["5", "6"]


@given(st.lists(st.tuples(LABELS, LABELS), unique_by=lambda labels: labels[0], min_size=1))
def test_ids_are_distinct_keep_loops_as_they_were_and_are_then_left_alone(labels):
    rows = [sell(basket, n, loop=loop, order_id=basket) for n, (basket, loop) in enumerate(labels)]
    found = number_baskets(baskets(*rows))
    for series in ([basket.basket_id for basket in found], order_ids(found)):
        assert len(set(series)) == len(labels)
        assert all(map(is_id, series))
    pairs = {(row.loop, basket.loop_id) for row, basket in zip(rows, found, strict=True)}
    assert len(pairs) == len({row.loop for row in rows}) == len({basket.loop_id for basket in found})
    assert number_baskets(found) == found


def test_buy_families_keep_their_members():
    rows = buy(12, joined_family="peak"), buy(13, joined_family="1"), buy(14, joined_family="peak"), buy()
    orders = number_buy_orders(validate_buy_orders(numbered(rows), EAC)[0])
    assert [(order.order_id, order.joined_family) for order in orders] == [
        ("1", "2"),
        ("2", "1"),
        ("3", "2"),
        ("4", None),
    ]
