from itertools import permutations

from reserve_auction.market.twins import chain_of_group, chains_across_links, untwinned_baskets
from tests.unit.market.order_rows import CHILD, baskets, link, run, sell


def chained(found, links):
    chains = chains_across_links(found, links)
    assert not untwinned_baskets(found, links)
    return sorted("".join(basket.basket_id for basket in chain.baskets) for chain in chains)


def test_like_baskets_pair_off_by_price_whatever_the_order_of_rows():
    rows = sell("a", 12, pence=9), sell("b", 12, pence=1), sell("c", 12.5, pence=2), sell("d", 12.5, pence=3)
    for order in permutations(rows):
        assert chained(baskets(*order), [link("PQR", 12, 2)]) == ["ad", "bc"]


def test_mw_decides_twins_before_price_does():
    rows = sell("a", 12, mw=5, pence=1), sell("b", 12, pence=9), sell("c", 12.5, pence=1)
    assert chained(baskets(*rows, sell("d", 12.5, mw=5, pence=9)), [link("PQR", 12, 2)]) == ["ad", "bc"]


def test_links_that_touch_make_separate_chains():
    found = baskets(*(sell(name, 12 + n / 2) for n, name in enumerate("abcde")))
    assert chained(found, [link("PQR", 12, 2), link("PQR", 13, 2)]) == ["ab", "cd", "e"]


def test_overlapping_links_of_two_products_chain_a_basket_that_offers_both():
    rows = [sell(name, 12 + n / 2, product) for n, name in enumerate("abc") for product in ("PQR", "NQR")]
    assert chained(baskets(*rows), [link("PQR", 12, 2), link("NQR", 12.5, 2)]) == ["abc"]


def test_the_children_of_a_group_line_up_by_mw_and_then_by_price():
    parents = run(12, 4, group="G")
    children = []
    for n, parent in enumerate(parents):
        terms = [(5, 100 + n), (5, 300 + n), (8, 400 - 100 * n)]
        children += [
            parent._replace(order_type=CHILD, quantity_mw=mw, price_pence=pence)
            for mw, pence in (terms if n % 2 else terms[::-1])
        ]
    chain = chain_of_group(baskets(*parents, *children)[::-1])
    assert sorted([child.price_pence for child in line] for line in chain.children) == [
        [100, 101, 102, 103],
        [300, 301, 302, 303],
        [400, 300, 200, 100],
    ]
