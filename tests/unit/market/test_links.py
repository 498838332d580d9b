"""Paragraph 7."""

import pytest

from reserve_auction.market.validation.links import validate_links
from reserve_auction.market.validation.rows import LinkRow
from tests.unit.market.order_rows import EAC, at, numbered, places


def check(*links):
    return validate_links(numbered(LinkRow(0, product, at(a), at(b)) for product, a, b in links), EAC)


@pytest.mark.parametrize(
    ("link", "starts"),
    [(("PSR", 12, 13), [12, 12.5]), (("PQR", 21.5, 23), [21.5, 22, 22.5]), (("DCL", 3, 11), [3, 7])],
)
def test_7_1_a_link_is_the_windows_between_its_times(link, starts):
    (found,), faults = check(link)
    assert ([window.start for window in found.windows], faults) == ([at(hour) for hour in starts], [])


@pytest.mark.parametrize(
    ("link", "column"),
    [
        (("PSR", 12, 12.5), "deliveryEnd"),
        (("PSR", 13, 12), "deliveryEnd"),
        (("PSR", 12, 13.25), "deliveryEnd"),
        (("PSR", 22, 23.5), "deliveryEnd"),
        (("PSR", 12.25, 14), "deliveryStart"),
        (("DCL", 3, 7), "deliveryEnd"),
        (("FFR", 12, 13), "auctionProduct"),
    ],
)
def test_7_1_a_link_is_two_or_more_whole_windows_of_one_day(link, column):
    links, faults = check(link)
    assert (links, places(faults)) == ([], [(2, column, "7.1")])


def test_7_2_links_of_one_product_may_touch_but_not_overlap():
    assert check(("PSR", 12, 14), ("PSR", 14, 15))[1] == []
    assert places(check(("PSR", 12, 14), ("PSR", 13.5, 15))[1]) == [(3, "deliveryStart", "7.2")]


def test_7_2_2_links_of_different_products_may_overlap():
    links, faults = check(("PSR", 12, 14), ("NSR", 13, 15))
    assert (len(links), faults) == (2, [])
