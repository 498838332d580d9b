from decimal import Decimal

import pytest

from reserve_auction.market.register import TechnicalParameters
from tests.unit.market.registration.register_store import BOLT, asset, faults, register, stated


def capacities(*rows):
    return {name: unit.capacity_mw for name, unit in register(*rows).units.items()}


def test_shares_may_total_100_percent_or_less_but_no_more():
    first = asset(sharePercent=60)
    assert capacities(first, asset(unit="U2", sharePercent=40)) == {"U1": {"PQR": 30}, "U2": {"PQR": 20}}
    assert capacities(first, asset(unit="U2", sharePercent="10%")) == {"U1": {"PQR": 30}, "U2": {"PQR": 5}}
    assert faults(first, asset(unit="U2", sharePercent="40.01")) == [(3, "sharePercent", "40.01", "6.2")]


def test_shares_are_totalled_for_each_product_and_a_blank_is_the_whole():
    assert capacities(asset(), asset(unit="U2", auctionProduct="NQR")) == {
        "U1": {"PQR": 50},
        "U2": {"NQR": 50},
    }
    assert faults(asset(), asset(unit="U2")) == [(3, "sharePercent", "100", "6.2")]


def test_a_units_capacity_is_the_whole_part_of_the_exact_sum():
    tenths = [asset(f"A{number}", capacity="0.1") for number in range(10)]
    assert capacities(*tenths) == {"U1": {"PQR": 1}}
    assert capacities(*tenths[:9]) == {"U1": {}}
    assert capacities(asset(capacity="2.6"), asset("B", capacity=7, sharePercent=50)) == {"U1": {"PQR": 6}}


def test_a_bm_asset_is_alone_in_its_unit_whatever_the_products_and_makes_it_a_bm_unit():
    bm = asset(bmUnit="t_abcd-1")
    assert register(bm, bm | {"auctionProduct": "NQR"}).units["U1"].bm_unit == "T_ABCD-1"
    assert faults(bm, asset("B", auctionProduct="NQR")) == [(2, "auctionUnit", "U1", "6.1.1")]
    assert faults(bm, asset("B", "U2", bmUnit="T_ABCD-1")) == [(3, "bmUnit", "T_ABCD-1", "6.1.2")]


def test_a_unit_of_several_assets_lies_in_one_gsp_group():
    assert faults(asset(), asset("B", gspGroup="a")) == []
    assert faults(asset(), asset("B", gspGroup="_B")) == [(3, "gspGroup", "_B", "Schedule 2")]
    assert faults(asset(), asset("B", gspGroup="")) == [(3, "gspGroup", "", "Schedule 2")]
    assert faults(asset(gspGroup=""), asset("B", "U2", gspGroup="_B")) == []
    assert faults(asset(gspGroup="_I")) == [(2, "gspGroup", "_I", "Schedule 2")]


def test_a_provider_allocates_only_its_own_assets_to_its_own_units():
    assert faults(asset(), asset("B", **BOLT)) == [(3, "providerID", "bolt", "6.1")]
    taken = asset(unit="U2", auctionProduct="NQR", **BOLT)
    assert faults(asset(), taken) == [(3, "providerID", "bolt", "Schedule 2")]


def test_a_unit_has_assets_or_a_stated_capacity_but_not_both():
    assert faults(stated(auctionProduct="NQR"), asset()) == [(3, "auctionUnit", "U1", "6.4")]


def test_a_unit_is_as_slow_as_its_slowest_asset():
    late = asset(auctionProduct="PSR", capacity=10, noticeMinutes=10, rampMWPerMinute=10, recoveryMinutes=60)
    gradual = asset("B", auctionProduct="PSR", capacity=30, rampMWPerMinute=2, minimumActivationMinutes=30)
    # The second takes 15 minutes, so the unit's 40 MW come in the 5 minutes after its notice.
    assert register(late, gradual).units["U1"].parameters == {
        "PSR": TechnicalParameters(*map(Decimal, (10, 8, 30, 60)))
    }


@pytest.mark.parametrize("status", ["not acceded", "Suspended", "DEREGISTERED"])
def test_only_a_provider_that_has_acceded_and_is_in_good_standing_takes_part(status):
    found = register(asset(providerStatus=status, agents="store"), stated("U2", **BOLT))
    assert (list(found.providers), list(found.units)) == (["bolt"], ["U2"])


def test_an_agent_acts_only_for_those_who_name_it():
    found = register(asset(agents="store; bolt"), stated("U2", agents="store", **BOLT))
    agents = {name: set(provider.agents) for name, provider in found.providers.items()}
    assert agents == {"acme": {"store", "bolt"}, "bolt": {"store"}}
