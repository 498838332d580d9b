"""Days that are not whole or not real, and slips in what is asked. `days.py` says how to work out answers."""

import pandas as pd
import pytest

from reserve_auction import api
from reserve_auction.formats.file_warnings import InputWarning
from reserve_auction.market.faults import Refusal
from tests.unit.analysis.backtest.days import edit, offer, publish

pytestmark = pytest.mark.slow
FIRST = "2026-10-24"


def words(text):
    return " ".join(text.split())


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    "terms", [{}, {"orders": offer(7)}, {"units": "ME"}, {"strategy": lambda day: offer(7, day.service_day)}]
)
def test_a_day_that_lacks_most_sell_orders_is_left_out(days, tried, terms):
    file = days / FIRST / "sell_orders.csv"
    file.write_text("".join(line for line in file.read_text().splitlines(True) if "RIVAL" not in line))
    with pytest.warns(InputWarning) as warned:
        result = tried(**terms)
    assert any("supply 20 of the 50 MW cleared" in str(each.message) for each in warned)
    assert list(map(str, result.left_out)) == [FIRST] and len(result.days) == 2


def test_a_small_shortfall_is_noted(days, tried):
    edit(days / FIRST / "results_summary.csv", ",50,", ",52,")
    with pytest.warns(InputWarning):
        result = tried(orders=offer(7))
    (note,) = result.notes[result.notes.kind == "orders missing"].note
    assert "supply 50 of the 52 MW" in note and not result.left_out


def test_a_what_if_is_never_passed_off_as_a_real_day(days, tried, run, tmp_path):
    day = tmp_path / "days" / "2026-10-27"
    publish(tmp_path, day.name, 8)
    api.read(tmp_path / day.name).what_if(offer(7, day.name)).write(day)
    with pytest.warns(InputWarning, match="2026-10-27: what-if: its folder is itself a what-if"):
        tried(orders=offer(7), out=tmp_path / "tried")
    assert 'id="what-if"' in (tmp_path / "tried" / "index.html").read_text()
    swept = run("sweep", day, "--unit", "ME", "--shifts=0", "--out", tmp_path / "swept")
    page = (tmp_path / "swept" / "index.html").read_text()
    for text in (swept.out, page, run("explain", day, "--unit", "ME").out):
        assert "itself a what-if" in words(text)


def test_a_sweeps_page_does_not_call_itself_the_published_outcome(days, run, tmp_path):
    run("sweep", days / FIRST, "--unit", "ME", "--shifts=0", "--out", tmp_path / "swept")
    page = (tmp_path / "swept" / "index.html").read_text()
    assert "own result is the published outcome" in page
    assert "This is the published" not in page and "itself a what-if" not in page


@pytest.mark.parametrize("terms", [{}, {"orders": offer(7)}])
def test_a_unit_that_is_nowhere_is_refused_and_nothing_is_written(tried, tmp_path, terms):
    with pytest.raises(Refusal, match=r"RIVL.*the nearest name is RIVAL"):
        tried(units="RIVL", out=tmp_path / "tried", **terms)
    assert not (tmp_path / "tried").exists()


def test_a_unit_that_offers_nothing_does_not_join_the_market(tried):
    with pytest.warns(InputWarning):
        result = tried(strategy=lambda day: None if day.history else offer(1, day.service_day, "NEW"))
    kinds = result.notes.groupby("serviceDay").kind.agg(list)
    assert (kinds.iloc[0], kinds.iloc[-1]) == (["new unit"], ["no offer"])


def test_a_new_units_mw_do_not_dilute_what_was_really_earned(tried, tmp_path):
    with pytest.warns(InputWarning):
        tried(orders=pd.concat([offer(7), offer(1, unit="NEW", mw=10, basket="n")]), out=tmp_path / "tried")
    # £100 in 3 days, on ME's 20 MW, both really and in the baseline.
    assert (tmp_path / "tried" / "index.html").read_text().count("£608/MW/year, on 20 MW") == 2


@pytest.mark.parametrize("manifest", [None, '{"name": "theirs", "resources": []}'])
def test_no_result_overwrites_a_downloaded_day(days, run, manifest):
    source, target = days / FIRST, days / "2026-10-25"
    if manifest:
        (target / "datapackage.json").write_text(manifest)
    before = contents(target)
    for command in (("clear", source), ("replay", source, "--withdraw", "ME")):
        ran = run(*command, "--out", target)
        assert ran.status == 2 and "a published day's tables" in words(ran.err)
    with pytest.raises(Refusal, match="a published day's tables"):
        api.read(source).write(target)
    assert contents(target) == before


def test_our_own_output_is_overwritten_and_a_withdrawal_is_called_one(days, run, tmp_path):
    for _ in range(2):
        api.read(days / FIRST).write(tmp_path / "ours")
    for _ in range(2):
        ran = run("replay", days / FIRST, "--withdraw", "ME", "--out", tmp_path / "ours")
        assert ran.status == 0 and "ME withdrawn" in words(ran.out)


def test_a_baseline_that_differs_only_in_price_claims_no_more_welfare(days, run, tmp_path):
    for file in (days / FIRST).iterdir():
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
        table.replace({"clearingPrice": {"10.00": "11.00"}}).to_csv(file, index=False)
    said = words(run("replay", days / FIRST, "--withdraw", "ME", "--out", tmp_path / "out").out)
    assert "has the same welfare as the published one" in said and "£0.00 more" not in said


@pytest.mark.parametrize("given", ["mine.csv", [{"quantity": 1}], pd.Series([1])])
def test_what_is_no_dataframe_is_refused_by_name(days, given):
    day = api.read(days / FIRST)
    for name, call in {
        "sell_orders": lambda: day.what_if(given),
        "buy_orders": lambda: day.what_if(buy_orders=given),
        "linked_windows": lambda: api.clear(day.sell_orders, day.buy_orders, given),
        "results_summary": lambda: api.audit(day.sell_orders, day.buy_orders, given),
    }.items():
        with pytest.raises(Refusal, match=f"{name} as a pandas DataFrame"):
            call()
