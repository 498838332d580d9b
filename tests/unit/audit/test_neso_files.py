"""Results with no `clearing.json`: noisy ratios, buy ratios after rounding, and excerpts."""

import pytest

from reserve_auction.audit.verdict import audit
from reserve_auction.formats.file_warnings import collected_warnings
from reserve_auction.formats.folders import Folder
from reserve_auction.formats.reports.published import read_result
from tests.reference import shared_path
from tests.unit.audit.results import RUNS, Result, buy, child, parent, simple_result


def neso_verdict(result):
    return audit(read_result(result.neso_files()))


def broken(verdict):
    return {breach.paragraph for breach in verdict.breaches}


def unsupported(verdict):
    return {check.paragraph for check in verdict.unsupported}


def rounded_up(buy_ratio, executed):
    """Two children of 2.5 MW each are contracted for 6 MW, against a bid for 5 MW."""
    children = [child(1, 5, 5, executed=3, ratio=0.5, acceptanceRatio="0.499999974") for _ in range(2)]
    return Result(parent(1, 0, 0), *children, buy(5, acceptanceRatio=buy_ratio, executed=executed), price=5)


def test_a_buy_ratio_may_pass_one_by_the_rounding_residual():
    verdict = neso_verdict(rounded_up("1.199999949856768", 6))
    assert verdict.passed
    assert unsupported(verdict) == {"10.5", "12.2", "clearing.json"}


def test_our_own_buy_ratios_pass_without_their_record():
    assert neso_verdict(rounded_up("1.00000000", 6)).passed


def test_a_buy_ratio_may_not_pass_one_by_more():
    assert broken(neso_verdict(Result(parent(1, 12, 5), buy(10, ratio=1.2), price=5))) == {"10.2.5"}


def test_a_buy_ratio_must_give_the_executed_mw():
    assert broken(neso_verdict(rounded_up("1.1", 6))) == {"10.3"}


def test_noise_on_a_whole_ratio_is_no_curtailment():
    assert neso_verdict(Result(parent(1, 10, 5, acceptanceRatio="0.99999994"), buy(10), price=5)).passed


def test_whole_files_are_held_to_least_cost():
    assert broken(neso_verdict(Result(parent(1, 10, 5), buy(10), price=5.01))) == {"10.4"}


@pytest.mark.parametrize(("code", "breaches"), [(14, set()), (None, {"12.2.4"})])
def test_a_rejection_needs_a_code_but_not_ours(code, breaches):
    result = simple_result()
    result.sell[1]["reasonRejected"] = code
    assert broken(neso_verdict(result)) == breaches


def test_excluded_rows_take_no_part_however_invalid():
    result = simple_result()
    result.sell[1].update(status="EXCLUDED", quantity=9999, acceptanceRatio="", clearingPrice="")
    verdict = neso_verdict(result)
    assert verdict.passed
    assert "Rows left out because they are EXCLUDED: 1." in verdict.remarks


def test_an_excluded_row_cannot_hide_a_contract():
    result = simple_result()
    result.sell[0]["status"] = "EXCLUDED"
    assert broken(neso_verdict(result)) == {"12.2.3"}


def four_markets():
    """The two baskets of a loop, of which the first loses money, and a second seller in each window."""
    looped = [parent(1, 10, 6, unit="A", loop=1), parent(2, 10, 4, unit="A", loop=1, at=1)]
    others = [
        order for at in range(4) for order in (parent(10 + at, 5, 5, at=at), parent(20 + at, 5, 5, at=at))
    ]
    return Result(*looped, *others, *(buy(20 if at < 2 else 10, at=at) for at in range(4)), price=5)


def test_an_excerpt_passes_what_holds_and_says_what_it_cannot_support():
    result = four_markets()
    result.sell = result.sell[:1]
    verdict = neso_verdict(result)
    assert verdict.passed
    assert {"10.2.3", "10.2.12", "10.2.14", "10.2.16", RUNS, "10.4", "13"} <= unsupported(verdict)
    assert any("10 of the 60 MW cleared" in remark for remark in verdict.remarks)


def test_an_excerpt_still_shows_the_breaches_of_its_rows():
    result = four_markets()
    result.sell = [result.sell[2] | {"priceLimit": 5.01}]
    assert broken(neso_verdict(result)) == {"10.2.13"}


@pytest.mark.parametrize(("minimum", "departures"), [(4, set()), (2, {RUNS})])
def test_an_excerpt_is_forgiven_only_the_faults_that_a_cut_can_cause(minimum, departures):
    orphan = child(1, 5, 9, 0, code=21)
    rest_of_group = parent(2, 5, 9, 0, product="PSR", group=1, minimumConsecutiveWindows=minimum, code=11)
    files = Result(orphan, rest_of_group, parent(3, 5, 9, 0, code=11), price={}).neso_files()
    assert {each.fault.paragraph for each in audit(read_result(files)).departures} == {"9.4.5", RUNS}
    files["sell-orders-excerpt.csv"] = files.pop("sell_orders.csv")
    verdict = audit(read_result(files))
    assert verdict.passed
    assert {each.fault.paragraph for each in verdict.departures} == departures


def test_a_shortfall_in_one_market_is_a_breach_and_no_excerpt():
    result = four_markets()
    del result.sell[-1]
    assert broken(neso_verdict(result)) == {"10.2.16", "12.2.6", "13"}


def auction_2948():
    folder = Folder(shared_path("neso"))
    return {name: folder[name] for name in folder if name.startswith("auction-2948")}


def test_auction_2948_passes_alone_and_among_other_files():
    verdict = audit(read_result(auction_2948()))
    assert verdict.passed
    assert {"10.2.14", "10.2.16", "10.4"} <= unsupported(verdict)
    with collected_warnings() as found:
        assert audit(read_result(Folder(shared_path("neso")))) == verdict
    assert "sell-orders-daily-layout.csv" in {warning.file for warning in found}


def test_auction_2948_with_a_changed_volume_fails():
    files = auction_2948()
    name = "auction-2948-results-summary.csv"
    files[name] = files[name].replace(b",1495,", b",1496,", 1)
    assert broken(audit(read_result(files))) == {"12.2.6"}
