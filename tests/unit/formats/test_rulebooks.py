from importlib import resources

import pytest

from reserve_auction.formats.rulebooks import load_rulebook, parse_rulebook
from reserve_auction.market.faults import Refusal

TOML = (resources.files("reserve_auction") / "rulebooks" / "eac.toml").read_text(encoding="utf-8")


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "rules.toml").write_bytes(text.encode(encoding))
        return load_rulebook(str(tmp_path / "rules.toml"))

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_copy_saved_on_windows_is_the_same_rulebook(load, encoding):
    assert load(f"# Prices in £\n{TOML}".replace("\n", "\r\n"), encoding) == load_rulebook()


def test_a_new_product_and_a_notified_limit_need_no_code(load):
    rulebook = load(TOML.replace('"NQR"]', '"NQR", "XQR"]').replace('"-20.00"', "-30.1"))
    assert rulebook.products["XQR"].name == "Quick Reserve"
    assert rulebook.products["DCL"].min_price_pence == -3010


def test_a_rulebook_survives_json():
    assert parse_rulebook(load_rulebook().model_dump(mode="json"), "f") == load_rulebook()


def test_a_copy_with_other_services_has_their_products():
    eac = load_rulebook()
    assert len(eac.products) == 12
    assert list(eac.model_copy(update={"services": eac.services[1:2]}).products) == ["PQR", "NQR"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version = 1", "format_version = 2", "format_version"),
        ("max_buy_mw = 3000", "", "a setting max_buy_mw"),
        ("max_sell_mw = 300", "max_sell = 300", r'found "services\[2\].max_sell"'),
        ("max_buy_mw = 3000", "max_buy_mw = true", "max_buy_mw: it must be a whole number"),
        ("max_baskets = 25", "max_baskets = 0", r"services\[1\].max_baskets"),
        ("window_minutes = 240", "window_minutes = 45", "window_minutes"),
        ('"-20.00"', '"-20.005"', "min_price"),
        ('"-20.00"', "nan", "min_price"),
        ('"-20.00"', '"1000"', "min_price must not be above max_price"),
        ('"PBR"', '"PQR"', "PQR must be named only once"),
        ("day_starts = 23:00:00", "day_starts = 23:10:00", "on the hour or half hour"),
        ("day_starts = 23:00:00", 'day_starts = "23:00Z"', "no offset"),
        ("at = 14:00:00", "at = 14", "a London time"),
        ("at = 14:00:00", "at = 15:00:00", "in that order"),
        ("days_before = 15", "days_before = 9999999", "days_before"),
        ("days_before = 1, at = 14:45", "days_before = 0, at = 14:45", "before the service day starts"),
        ('name = "eac"', "name = ", "valid TOML.*line 3"),
        pytest.param('name = "eac"', "name = " + "[" * 9999, "valid TOML", id="deep"),
        pytest.param('name = "eac"', "#" * 2**16, "at most 65,536 bytes", id="long"),
    ],
)
def test_a_faulty_rulebook_is_refused_with_the_setting(load, old, new, cause):
    assert old in TOML
    with pytest.raises(Refusal, match=f"rules.toml: .*{cause}") as refused:
        load(TOML.replace(old, new))
    assert len(refused.value.faults) == 1


def test_an_unknown_name_is_refused_with_the_known_ones():
    with pytest.raises(Refusal, match=r'found "eax", expected a rulebook: .*eac'):
        load_rulebook("eax")
