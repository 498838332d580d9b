"""Orders that are in surplus as matched, and make a loss once their MW are rounded."""

import json
import math
from datetime import UTC, datetime
from decimal import Decimal

from reserve_auction import api
from reserve_auction.analysis.explain.explanation import explain_basket
from reserve_auction.clearing.runner.limits import RunLimits
from reserve_auction.cli.remote.provider_views import show_results
from reserve_auction.formats.folders import write_folder
from reserve_auction.formats.orders.books import write_book
from reserve_auction.formats.reports.underpayments import (
    find_underpayments,
    read_underpayments,
    write_underpayments,
)
from reserve_auction.portal.pages.day import with_pages
from tests.unit.analysis.results import result_of
from tests.unit.clearing.auctions import DAY, RULEBOOK, basket, book_of, buy, child, link, parent, substitute


def rounded_down(unit="A", at=0, **ties):
    """Nine tenths are matched: 9 MW of PQR and 0.9 MW of NQR, which ask 9.9 x £4 / 2 = £19.80.

    The NQR rounds down to nothing, so its price costs nothing, and pays all of that at £44. The 9 MW of PQR
    ask £18, and are paid £0.
    """
    offer = basket(unit, parent(0, PQR=0), substitute(4, PQR=10, NQR=1), at=at, **ties)
    return offer, buy("PQR", 9, 20, at=at), buy("NQR", 5, 20, at=at)


def listed(*items):
    found = find_underpayments(result_of(*items).files)
    return [(it.grouping, it.basket_ids, it.surplus.asked, it.surplus.paid) for it in found]


def ids(*baskets):
    return tuple(each.basket_id for each in baskets)


def test_a_loss_that_is_both_a_childs_and_its_baskets_is_listed_once():
    offer, *bids = rounded_down()
    assert listed(offer, *bids) == [("basket", ids(offer), 18, 0)]


def test_a_looped_family_is_judged_as_one_and_its_children_each_alone():
    (first, *bids), (second, *more) = rounded_down(loop="1"), rounded_down(at=1, loop="1")
    assert listed(first, second, *bids, *more) == [
        ("looped family", ids(first, second), 36, 0),
        ("child", ids(first), 18, 0),
        ("child", ids(second), 18, 0),
    ]


def test_twins_that_are_not_looped_are_judged_each_alone_and_their_children_as_one():
    (first, *bids), (second, *more) = rounded_down(), rounded_down(at=1)
    assert listed(first, second, *bids, *more, link("PQR", 0, 1)) == [
        ("basket", ids(first), 18, 0),
        ("child", ids(first, second), 36, 0),
        ("basket", ids(second), 18, 0),
    ]


def test_a_run_is_judged_as_one():
    run = [basket("A", parent(0, PSR=0), substitute(4, PSR=10, NSR=1), at=at, group="1") for at in range(4)]
    bids = [buy(product, mw, 20, at=at) for at in range(4) for product, mw in (("PSR", 9), ("NSR", 5))]
    assert listed(*run, *bids) == [("run", ids(*run), 4 * 18, 0)]


def test_a_basket_whose_loop_carries_its_loss_is_not_listed():
    family = [basket("A", parent(5, PQR=10), at=at, loop="1") for at in (0, 1)]
    bids = buy("PQR", 10, 3.01, paradoxical=False), buy("PQR", 10, 20, at=1)
    # The same unit has MW rounded later: half of 3 MW goes up to 2 MW, at no loss.
    later = basket("A", parent(0, PQR=0), child(4, PQR=10, NQR=3), at=2)
    result = result_of(*family, *bids, later, buy("PQR", 5, 20, at=2), buy("NQR", 5, 20, at=2))
    explanation = explain_basket(result, family[0].basket_id, RunLimits(math.inf))
    assert (explanation.contracted_surplus, explanation.paid_under_ask) == (10 * (3 - 5) / 2, False)
    assert family[0].basket_id not in [
        it for loss in find_underpayments(result.files) for it in loss.basket_ids
    ]


def test_clear_lists_the_loss_and_explain_gives_both_surpluses(run, tmp_path):
    offer, *bids = rounded_down()
    write_folder(tmp_path / "book", write_book(book_of(offer, *bids), RULEBOOK))
    cleared = run("clear", tmp_path / "book", "--out", tmp_path / "result")
    row = f"A basket {offer.basket_id} 23:00-23:30 GMT £18.00 £0.00 £18.00"
    assert row in " ".join(cleared.out.split())

    told = json.loads(run("explain", tmp_path / "result", "--basket", offer.basket_id, "--json").out)
    assert (told["matched_surplus"], told["contracted_surplus"]) == ("0.000", "-18.000")
    assert told["paid_under_ask"] is True
    assert "£0.00 as matched, and -£18.00 as contracted" in told["text"]
    assert "ask £18.00 and are paid £0.00, a loss of £18.00" in told["text"]
    assert "earns a surplus" not in told["text"]


def test_the_api_has_a_table_of_the_losses():
    offer, *bids = rounded_down("=A")
    (row,) = api.Result(result_of(offer, *bids)).paid_under_ask.to_dict("records")
    assert (row["auctionUnit"], row["basketIDs"], row["contractedSurplus"]) == ("=A", offer.basket_id, -18)


def test_a_units_name_stays_text_in_the_file_and_on_the_page():
    files = result_of(*rounded_down("=<b>A,B")).files
    written = write_underpayments(find_underpayments(files))
    assert b'\n"\'=<b>A,B",' in written
    assert [(it.unit, it.surplus.contracted) for it in read_underpayments(written)] == [("=<b>A,B", -18)]
    page = with_pages(files, datetime(2026, 11, 3, tzinfo=UTC))["index.html"].decode()
    section = page.partition('id="under-ask"')[2].partition("</section>")[0]
    assert "=&lt;b&gt;A,B" in section
    assert "-£18.00" in section


def test_provider_results_flags_the_loss(capsys):
    files = result_of(*rounded_down()).files
    sent = {**files, "paid_under_ask.csv": write_underpayments(find_underpayments(files))}
    show_results(sent, DAY, as_json=False)
    assert "contracted at a loss: 1" in capsys.readouterr().out
    show_results(sent, DAY, as_json=True)
    (loss,) = json.loads(capsys.readouterr().out)["paid_under_ask"]
    assert (loss["unit"], Decimal(loss["contracted_surplus"])) == ("A", -18)


def test_results_from_an_earlier_release_do_not_claim_to_have_no_loss(capsys):
    show_results(result_of(*rounded_down()).files, DAY, as_json=True)
    assert json.loads(capsys.readouterr().out)["paid_under_ask"] is None
